"""A power table as a part of its result's report, and as a page beside today's rules."""

from typing import Any

from tvws.answers.analysis.outcome import stacked
from tvws.answers.analysis.power_tables import TableComparison, power_curves
from tvws.answers.pipeline.solution import Solution
from tvws.answers.results.result import TABLE
from tvws.answers.wording import claims, results
from tvws.answers.wording import power_tables as wording
from tvws.report.figures import power_tables as figures
from tvws.report.page import credit, map_of, page, stated


def section(solution: Solution, comparison: TableComparison | None = None) -> dict[str, Any]:
    """Return what the template power_table.html shows: one table, with its rivals if there is a comparison."""
    scenario = solution.scenario
    curves = comparison.curves if comparison else stacked({solution.constraint: power_curves(solution)})
    rivals = {name: each.solution for name, each in comparison.outcomes.items()} if comparison else {}
    shown = {solution.constraint: solution} | rivals
    kinds = ("people", "land") if scenario.has_population else ("land",)
    return {
        "words": wording,
        "sentences": [wording.mean(solution), *wording.served(solution), wording.twice_the_demand(solution)],
        "finding": wording.finding(comparison) if comparison else "",
        "table": wording.table(comparison) if comparison else None,
        "classes": {
            device.name: {
                "charts": [figures.served_chart(curves, device.name, of).update_layout(height=300) for of in kinds],
                # The maps of a study with several classes are those of its own table alone, or they would be too many.
                "maps": {
                    wording.NAMES[name]: map_of(each, figures.power_layer(each, device.name))
                    for name, each in list(shown.items())[: 1 if len(scenario.devices) > 1 else None]
                },
            }
            for device in scenario.devices
        },
    }


def tables_page(comparison: TableComparison) -> str:
    """Return the HTML page that `tvws rules --tables` writes."""
    own = comparison.outcomes[TABLE]
    return page(
        "rules_page.html",
        title="The power table beside today's rules",
        study=results.study(own.solution.scenario),
        model=f"{claims.status(own.claim)}. Reception is {claims.checked(own.claim)}. {claims.model(own.claim)}",
        notes=results.notes(each.solution for each in comparison.outcomes.values()),
        power=section(own.solution, comparison),
        rules=None,
        exclusions=[],
        credit=credit(own.solution.scenario),
        **stated(own.solution.scenario),
    )
