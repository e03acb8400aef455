"""The report on one solution, as a single HTML page.

This module gathers the figures, maps and charts, and templates/solution.html lays them out. It solves nothing:
`full.py` supplies what the result is compared with.
"""

from typing import Any, NamedTuple

import pandas as pd

from tvws.answers.analysis.areas import Areas, add_up, by_area, to_show
from tvws.answers.analysis.audience_losses import audience_losses
from tvws.answers.analysis.budgets import budget_shares
from tvws.answers.analysis.outcome import Outcome
from tvws.answers.analysis.position import aci_part_of_full_budgets
from tvws.answers.analysis.readings import ReadingCheck
from tvws.answers.pipeline.audiences import Coverage, with_audiences
from tvws.answers.pipeline.solution import Solution
from tvws.answers.results.claim import claim, needs_homes
from tvws.answers.results.result import check_pairs
from tvws.answers.results.validation import Validation
from tvws.answers.wording import claims, headline, losses
from tvws.answers.wording import households as household_words
from tvws.answers.wording import results as wording
from tvws.answers.wording.questions import area_totals
from tvws.show.figures import areas as area_maps
from tvws.show.figures import layers
from tvws.show.figures.curves import admission_chart, ratio_chart, reception_chart
from tvws.show.report import households, terrain
from tvws.show.report.assumptions import stated
from tvws.show.report.coverage import section as coverage_section
from tvws.show.report.drawing import credit, map_of
from tvws.show.report.page import page
from tvws.show.report.readings import section as measurements

_MOST_STATIONS = 10
_MOST_ROWS = 25


class Beside(NamedTuple):
    """What a result is compared with. All are checked by the same method."""

    own: Outcome
    constraints: list[Outcome]
    asides: dict[str, Outcome]
    """Under the same constraint with one thing changed, by the words that say what."""
    missing: list[str]
    rules: dict[str, Any] | None
    exclusions: list[str]
    flat: list[Outcome]
    """Over terrain: the answer for flat ground, and that answer judged over the terrain."""
    coverage: Coverage | None = None
    """In a region: what each station reaches without devices."""


def render(
    solution: Solution,
    validation: Validation | None = None,
    beside: Beside | None = None,
    areas: Areas | None = None,
    link: str = "",
    readings: ReadingCheck | None = None,
) -> str:
    """Return the report as one HTML page that opens offline.

    The arguments are those of `full.report`, and `beside` holds the results to compare with. Without a validation,
    given or stored, the report says that TV reception was not checked.
    """
    solution = solution.as_it_stands()
    validation, scenario = validation or solution.validation, solution.scenario
    check_pairs(solution, validation)
    found, rows = claim(solution, validation), solution.input_rows
    explained = scenario.devices if found.as_made and found.status != "rule" else ()
    others = [each for each in beside.constraints if each is not beside.own] if beside and found.as_made else []
    drawn = [solution, *(each.solution for each in others)]
    by_pixel = validation is not None and found.scope != "homes"
    unreadable = rows[rows.status == "unreadable"]
    return page(
        "solution.html",
        title="Room for devices in the TV white spaces",
        solution=solution,
        validation=validation,
        words=wording,
        claims=claims,
        headline=headline,
        losses=losses,
        homes=households.section(solution),
        communities=households.communities(solution),
        by_pixel=by_pixel,
        claim=found,
        beside=beside,
        link=link,
        coverage=coverage_section(beside.coverage) if beside and beside.coverage else None,
        measured=readings and measurements(readings),
        terrain=terrain.section(solution, beside.flat[0] if beside and beside.flat else None),
        areas=areas and _areas(solution, validation, areas),
        distance_chart=admission_chart(drawn).update_layout(height=300) if solution.demand else None,
        admitted_map=map_of(solution, layers.admitted(solution)),
        limit_maps={device.name: map_of(solution, layers.limits(solution, device.name)) for device in explained},
        aci_part=aci_part_of_full_budgets(budget_shares(solution)) if solution.constraint == "combined" else None,
        ratio_chart=ratio_chart(scenario.ratios_db) if isinstance(scenario.ratios_db, dict) else None,
        row_counts=rows.groupby(["file", "status"], sort=False).size().items(),
        unreadable=unreadable.head(_MOST_ROWS).to_dict("records"),
        more_unreadable=max(len(unreadable) - _MOST_ROWS, 0),
        credit=credit(scenario),
        **stated(scenario),
        **(_reception(solution, validation) if validation and by_pixel else {}),
    )


def _areas(solution: Solution, validation: Validation | None, areas: Areas) -> dict[str, Any]:
    table = to_show(by_area(solution, areas, validation))
    drawn = map_of(solution, area_maps.layer(solution, areas))
    notes = (*area_totals(add_up(solution, areas)), *areas.notes)
    return {"columns": set(table), "rows": table.to_dict("records"), "map": drawn, "notes": notes}


def _reception(solution: Solution, validation: Validation) -> dict[str, Any]:
    return {
        "violated_map": map_of(solution, layers.violated(solution, validation)),
        "reception_chart": reception_chart({solution.constraint: validation}).update_layout(height=300),
        **({} if solution.homes or needs_homes(solution.scenario) else _by_station(solution, validation)),
    }


def _by_station(solution: Solution, validation: Validation) -> dict[str, Any]:
    """Where there are homes to go by, their tables are shown instead."""
    worst = _worst_stations(with_audiences(validation, solution.scenario)).to_dict("records")
    return {"stations": worst, "station_losses": audience_losses(solution, validation), "said": household_words}


def _worst_stations(validation: Validation) -> pd.DataFrame:
    """By viewers lost. Without a population, only stations with violated pairs are of interest."""
    stations = validation.stations
    if validation.viewers_lost is not None:
        return stations.nlargest(_MOST_STATIONS, "viewers_lost")
    return stations[stations.violated > 0].nlargest(_MOST_STATIONS, "violated")
