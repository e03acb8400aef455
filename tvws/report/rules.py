"""Today's rules beside the optimum, as a part of a report or as a page of its own."""

from typing import Any

import pandas as pd

from tvws.answers.analysis.rule_comparison import RuleComparison
from tvws.answers.wording import claims, results
from tvws.answers.wording import rules as wording
from tvws.report.figures import rules as figures
from tvws.report.page import credit, map_of, page, stated


def section(comparison: RuleComparison) -> dict[str, Any]:
    """Return what the template rules.html shows."""
    return {
        "words": wording,
        "comparison": comparison,
        "table": wording.table(comparison),
        "chart": figures.tradeoff(comparison).update_layout(height=340),
        "maps": {
            rule: map_of(comparison.optimum.solution, figures.differences(comparison, rule))
            for rule in comparison.rules
        },
    }


def exclusion_lines(costs: pd.DataFrame | None) -> list[str]:
    """Return a sentence for each row of the table of `tvws.exclusion_costs`."""
    return [] if costs is None else [f"{row.exclusion}: {wording.cost(row)}" for _, row in costs.iterrows()]


def rules_page(comparison: RuleComparison, costs: pd.DataFrame | None) -> str:
    """Return the HTML page that `tvws rules` writes."""
    optimum = comparison.optimum
    scenario = optimum.solution.scenario
    return page(
        "rules_page.html",
        title="Today's rules beside the optimum",
        study=results.study(scenario),
        model=f"Reception is {claims.checked(optimum.claim)}. {claims.model(optimum.claim)}",
        notes=[*claims.cautions(optimum.claim), *results.notes(each.solution for each in comparison.outcomes.values())],
        rules=section(comparison),
        power=None,
        credit=credit(scenario),
        exclusions=exclusion_lines(costs),
        **stated(scenario),
    )
