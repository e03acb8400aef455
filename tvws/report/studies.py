"""The pages that sweeps, the paper's check and the cases write beside their tables."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from tvws.answers.studies.measure import remarks_of, to_show
from tvws.answers.studies.paper import case_findings, case_notes
from tvws.report.figures.studies import cases_charts, paper_figures, sweep_charts
from tvws.report.page import page, stated
from tvws.scenario import Scenario

if TYPE_CHECKING:
    from tvws.answers.studies.paper import Reproduction


def sweep_page(scenario: Scenario, table: pd.DataFrame, keys: list[str]) -> str:
    """Return the HTML page of a sweep, from the table of `tvws.sweep` and the keys that were varied."""
    drawable = len(keys) <= 2 and table.admission_ratio.notna().any()
    return _study(
        scenario,
        table,
        keys,
        title=f"Sweep over {' and '.join(keys)}",
        charts=sweep_charts(table, keys) if drawable else [],
        findings=[],
        notes=remarks_of(table, keys),
    )


def cases_page(scenario: Scenario, table: pd.DataFrame) -> str:
    """Return the HTML page of the paper's cases A to D, from the table of `tvws.compare_cases`."""
    return _study(
        scenario,
        table,
        ["case"],
        title="The paper's cases A to D",
        charts=cases_charts(table),
        findings=case_findings(table),
        notes=[*case_notes(scenario), *remarks_of(table, ["case"])],
    )


def paper_page(reproduction: "Reproduction") -> str:
    """Return the HTML page of the paper's claims and figures, from the result of `tvws.reproduce`."""
    return page(
        "paper.html",
        title="The paper, checked",
        charts=paper_figures(reproduction).values(),
        verdicts=reproduction.verdicts,
        claims=[rows.to_dict("records") for _, rows in reproduction.claims.groupby("claim", sort=False)],
        notes=reproduction.notes,
    )


def _study(scenario: Scenario, table: pd.DataFrame, keys: list[str], **content: Any) -> str:
    rows = to_show(table).to_dict("records")
    return page("study.html", rows=rows, keys=keys, **stated(scenario), **content)
