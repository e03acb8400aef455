"""Where each constraint admits devices."""

import pandas as pd
import streamlit as st

from dashboard import answers, choices, display, maps, shell, work
from dashboard.state import session
from tvws.answers.analysis.outcome import Outcome, stacked
from tvws.answers.analysis.rings import admission_by_distance
from tvws.answers.pipeline.solution import Solution
from tvws.answers.wording import losses
from tvws.answers.wording import results as wording
from tvws.show.figures import layers
from tvws.show.figures.curves import admission_chart


def body() -> None:
    scenario = session().scenario
    with st.container():
        study = work.study(scenario)
        found = answers.comparison(study) if study else answers.Comparison()
    if not (outcomes := found.outcomes):
        return
    display.text("For comparison, the same scenario is solved under each constraint.", "small")
    solutions = {name: outcome.solution for name, outcome in outcomes.items()}

    with st.container(horizontal=True, vertical_alignment="bottom"):
        device, view = choices.device(scenario), maps.controls(scenario, most_height_px=300)
    display.cautions(found.answer or next(iter(outcomes.values())))
    panels = {
        name: maps.Panel(found.title(name), summary(each), layers.admitted(each.solution, device), each.claim)
        for name, each in outcomes.items()
    }
    maps.side_by_side("admitted", panels, view)

    st.subheader("Admission by distance from the tower", anchor=False, help="The paper's Fig. 5.")
    display.chart("admission", admission_chart(solutions.values()))
    display.download_table("rings", lambda: stacked({name: admission_by_distance(s) for name, s in solutions.items()}))

    st.subheader("Totals by device class", anchor=False)
    display.table("classes", stacked({name: solution.by_class for name, solution in solutions.items()}))
    downloads(solutions)
    display.bullets(wording.notes(solutions.values()))


def summary(outcome: Outcome) -> str:
    return f"{wording.brief(outcome)}. {losses.lost(outcome)}"


def downloads(solutions: dict[str, Solution]) -> None:
    def every(table: str) -> pd.DataFrame:
        return stacked({name: getattr(solution, table) for name, solution in solutions.items()})

    with st.container(horizontal=True):
        display.download_table("pixels", lambda: every("pixels"), "Devices in every pixel")
        display.download_table("allocation", lambda: every("allocation"), "Devices on every channel in every pixel")


shell.page("Where each constraint admits devices", body)
