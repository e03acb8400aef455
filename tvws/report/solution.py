"""The report on one solution, as a single HTML page.

This module gathers the figures, maps and charts, and templates/solution.html lays them out. It solves nothing:
`full.py` supplies what the result is compared with.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tvws.answers.analysis.areas import Areas, add_up, by_area, to_show
from tvws.answers.analysis.audience_losses import audience_losses
from tvws.answers.analysis.loss_sources import loss_causes
from tvws.answers.analysis.measurements import ReadingCheck
from tvws.answers.analysis.outcome import Outcome
from tvws.answers.analysis.place import aci_part_of_full_budgets, binding_constraints, profile_of
from tvws.answers.analysis.power_tables import TableComparison
from tvws.answers.analysis.summaries import budget_shares, by_home
from tvws.answers.pipeline.audiences import Coverage, with_audiences
from tvws.answers.pipeline.solution import Solution, arrays
from tvws.answers.results.claim import claim, needs_homes
from tvws.answers.results.result import Validation, check_pairs
from tvws.answers.wording import claims, headline, measurements
from tvws.answers.wording import households as household_words
from tvws.answers.wording import results as wording
from tvws.answers.wording.coverage import path_description, paths_from_devices
from tvws.answers.wording.questions import area_totals
from tvws.core.errors import InputError
from tvws.report.coverage import section as coverage_section
from tvws.report.figures import areas as area_maps
from tvws.report.figures import households as figures
from tvws.report.figures import layers
from tvws.report.figures.coverage import profile_chart
from tvws.report.figures.curves import admission_chart, homes_chart, ratio_chart, reception_chart
from tvws.report.figures.measurements import caption, error_map, scatter_chart
from tvws.report.page import credit, map_of, page, stated
from tvws.report.power_tables import section as power_section

# ----------------------------------------------------------------------------------------------------------------------
# What a report shows of protection at homes: the communities, and the check at other homes.

_MOST_STATIONS_AT_HOMES, _MOST_CONSTRAINTS = 40, 15


def communities_section(solution: Solution) -> dict[str, Any] | None:
    """Return what the template communities.html shows, or None unless the result is an optimum at homes."""
    if solution.constraints is None:
        return None
    binding = binding_constraints(solution)
    return {
        "map": map_of(solution, figures.communities_layer(solution)),
        "rows": binding.head(_MOST_CONSTRAINTS).to_dict("records"),
        "more": max(len(binding) - _MOST_CONSTRAINTS, 0),
    }


def homes_section(solution: Solution) -> dict[str, Any] | None:
    """Return what the template homes.html shows, or None if there is no check or no checked home receives TV."""
    check, required_q2 = solution.homes, solution.scenario.protection.protected_probability
    if check is None or check.homes.empty:
        return None
    worst, losses, causes = by_home(check).iloc[0], audience_losses(solution, None), None
    stations = losses.stations[losses.stations.homes > 0]
    with suppress(InputError):  # A stored check's links may no longer be found.
        causes = loss_causes(solution, check, int(worst.home))
    path = figures.path(causes) if causes else None
    return {
        "words": household_words,
        "check": check,
        "map": map_of(solution, figures.layer(solution, check, causes)),
        "worst": household_words.home(worst, required_q2),
        "causes": household_words.causes(causes) if causes else [],
        "path": path and path.update_layout(height=320),
        "about_path": paths_from_devices(causes.profile) if causes and causes.profile else "",
        "curve": homes_chart(check, solution.constraint, required_q2).update_layout(height=320),
        "stations_chart": figures.stations_chart(check),
        "losses": losses,
        "stations": stations.head(_MOST_STATIONS_AT_HOMES).to_dict("records"),
        "more_stations": max(len(stations) - _MOST_STATIONS_AT_HOMES, 0),
    }


# ----------------------------------------------------------------------------------------------------------------------
# What a report shows of the terrain: a channel's signal over it, and one path.


def terrain_section(solution: Solution, flat: Outcome | None) -> dict[str, Any] | None:
    """Return what the template terrain.html shows, for the channel with the most viewers, or None if none has any.

    `flat` is the answer on flat ground, whose maps are set beside those over the terrain.
    """
    layout = arrays(solution)[0]
    pairs = layout.pairs
    viewers = (layout.inside if layout.people is None else layout.people)[pairs.pixel] * layout.receiving
    if layout.terrain is None or not viewers.any():
        return None
    channel = int(np.bincount(pairs.channel, viewers).argmax())
    label = layout.channels.labels.tolist()[channel]
    models = {"Over the terrain.": solution} | ({"On flat ground.": flat.solution} if flat else {})
    signals = {caption: map_of(each, layers.signal(arrays(each)[0], label)) for caption, each in models.items()}
    flat_map = flat and map_of(solution, layers.admitted(flat.solution))
    busiest = int(pairs.pixel[np.where(pairs.channel == channel, viewers, -1).argmax()])
    return {"channel": label, "signals": signals, "flat_map": flat_map} | _path(solution, busiest, label)


def _path(solution: Solution, pixel: int, label: int | str) -> dict[str, Any]:
    place = solution.pixels.iloc[pixel]
    try:
        path = profile_of(solution, pixel, label)
    except InputError as error:
        return {"place": place, "profile": None, "caption": str(error)}
    return {"place": place, "profile": profile_chart(path).update_layout(height=340), "caption": path_description(path)}


# ----------------------------------------------------------------------------------------------------------------------
# The comparison with field measurements in HTML: as a section of a study's report, and as a page of its own.


def measurements_section(check: ReadingCheck) -> dict[str, Any]:
    """Return what the template measurements.html shows."""
    charts = [scatter_chart(check), error_map(check)]
    return {"check": check, "wording": measurements, "charts": charts, "caption": caption(check)}


def readings_page(check: ReadingCheck) -> str:
    """Return one HTML file that opens offline, with the errors, the calibration and the scenario's assumptions."""
    title = f"The predictions against {check.file}"
    return page("readings.html", title=title, measured=measurements_section(check), **stated(check.scenario))


# ----------------------------------------------------------------------------------------------------------------------
# The report on one solution, as a single HTML page.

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
    tables: TableComparison | None = None
    """For a power table: today's rules, used as tables too."""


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
    explained = scenario.devices if found.as_made and solution.permitted is None else ()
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
        homes=homes_section(solution),
        communities=communities_section(solution),
        power=power_section(solution, beside.tables if beside else None) if solution.at_permitted_power else None,
        by_pixel=by_pixel,
        claim=found,
        beside=beside,
        link=link,
        coverage=coverage_section(beside.coverage) if beside and beside.coverage else None,
        measured=readings and measurements_section(readings),
        terrain=terrain_section(solution, beside.flat[0] if beside and beside.flat else None),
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
    drawn = map_of(solution, area_maps.area_layer(solution, areas))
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
