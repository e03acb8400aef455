"""How the answer moves with one or two parameters, and between the paper's cases A to D."""

import math
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from dashboard import choices, display, forms, shell, waiting, work
from dashboard.jobs import Kind, call
from tvws.answers.editing import measurements, sweeps
from tvws.answers.editing.entries import number_text, value_label
from tvws.answers.editing.presets import CASES
from tvws.answers.pipeline import effort
from tvws.answers.studies.measure import to_show
from tvws.answers.studies.paper import case_findings, case_notes, compare_cases
from tvws.answers.studies.sweep import SWEEP_PRESETS, sweep
from tvws.core.notes.phrases import count
from tvws.report.figures.studies import cases_charts, sweep_charts
from tvws.scenario import Scenario
from tvws.solver.allocation import CONSTRAINTS

OWN = "own"


def vary_parameters(study: work.Study) -> None:
    scenario = study.scenario
    options = {name: preset.title for name, preset in SWEEP_PRESETS.items()} | {OWN: "Your own"}
    chosen = choices.one_of("Vary", options, "sweep", next(iter(options)))
    if chosen == OWN:
        vary = own_values(scenario)
    else:
        vary = dict(SWEEP_PRESETS[chosen].vary)
        st.caption(SWEEP_PRESETS[chosen].description)
    if not vary:
        return
    seconds = effort.sweep_s(scenario, study.size, vary)
    title = f"Solving {count(math.prod(map(len, vary.values())), 'point')}"
    task = study.task("sweep", repr(vary), title, call(sweep, scenario, vary, workers=1), seconds, Kind.SUBPROCESS)
    table = waiting.on_request(task, "Run the sweep")
    if table is not None:
        display.bullets([*measurements.caution_for_sweep(scenario, vary), *sweeps.remarks(table, list(vary))])
        worded = {key: table[key].map(value_label) for key, values in vary.items() if isinstance(values[0], str | bool)}
        display.charts("sweep", sweep_charts(table.assign(**worded), list(vary)))
        show_table("sweep", table, [*vary])


def show_table(name: str, table: pd.DataFrame, keys: list[str]) -> None:
    shown, first = to_show(table), [*keys, "constraint", "admitted", "demand", "admission_ratio", "viewing_lost_share"]
    display.table(name, shown[[*first, *shown.columns.drop(first)]].dropna(axis="columns", how="all"), whole=table)


def own_values(scenario: Scenario) -> dict[str, Any]:
    """Draw the choice of one or two parameters, and return their values. Nothing is returned while any is refused."""
    offered, vary = sweeps.variables(scenario), dict[str, Any]()
    for label in ("First parameter", "Second parameter (optional)"):
        with st.container(horizontal=True):
            keys = [key for key in offered if key not in vary]
            key = st.selectbox(label, keys, None, lambda key: offered[key].label, key=label, persist_state="session")
            if not key:
                continue
            name, suggested = f"values {key}", offered[key].suggested
            if offered[key].is_number:
                first, read = ", ".join(map(number_text, suggested)), partial(sweeps.typed_values, scenario, key)
                vary[key] = forms.read_text("Values", name, read, first)
            else:
                vary[key] = st.multiselect(
                    "Values", suggested, suggested, value_label, key=name, persist_state="session"
                )
    return vary if all(vary.values()) else {}


def cases(study: work.Study) -> None:
    scenario = study.scenario
    st.caption(" · ".join(f"**{letter}** {case.title}" for letter, case in CASES.items()))
    seconds = len(CASES) * study.seconds(*CONSTRAINTS)
    task = study.task("cases", "cases", "Solving four cases", call(compare_cases, scenario), seconds, Kind.SUBPROCESS)
    table = waiting.on_request(task, "Compare the cases")
    if table is not None:
        display.bullets([*case_findings(table), *case_notes(scenario)])
        display.charts("cases", cases_charts(table))
        show_table("cases", table, ["case"])


if __name__ == "__main__":
    shell.tab_of("compare", "Vary parameters")
