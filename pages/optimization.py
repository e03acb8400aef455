"""Where each constraint admits devices."""

import pandas as pd
import streamlit as st

from dashboard import answers, choices, display, maps, shell, work
from dashboard.state import session
from tvws.answers.analysis.outcome import Outcome, stacked
from tvws.answers.analysis.place import binding_constraints
from tvws.answers.analysis.summaries import admission_by_distance
from tvws.answers.pipeline.solution import Solution
from tvws.answers.wording import claims, headline
from tvws.answers.wording import results as wording
from tvws.report.figures import layers
from tvws.report.figures.curves import admission_chart
from tvws.report.figures.households import communities_layer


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

    if found.answer and found.answer.solution.constraints is not None:
        communities(found.answer, view)

    st.subheader("Totals by device class", anchor=False)
    display.table("classes", stacked({name: solution.by_class for name, solution in solutions.items()}))
    downloads(solutions)
    display.bullets(wording.notes(solutions.values()))


def communities(answer: Outcome, view: maps.View) -> None:
    solution = answer.solution
    st.subheader("The communities, and the constraints that bind", anchor=False)
    display.text(headline.communities(solution))
    with st.grid(2, min_column_width=420, gap="medium"):
        with st.container(gap="xsmall"):
            maps.draw("communities", communities_layer(solution), view, answer.claim)
        with st.container(gap="xsmall"):
            if len(binding := binding_constraints(solution).drop(columns="dual_value")):
                display.text("The constraints that bind. The first turns most devices away.", "small")
                display.table(
                    "binding", binding if binding.station.astype(bool).any() else binding.drop(columns="station")
                )


def summary(outcome: Outcome) -> str:
    lost = outcome.claim.viewing_lost_share
    return f"{wording.brief(outcome)}." + f" {claims.loss_share(lost)} of TV viewing is lost." * (lost is not None)


def downloads(solutions: dict[str, Solution]) -> None:
    def every(table: str) -> pd.DataFrame:
        return stacked({name: getattr(solution, table) for name, solution in solutions.items()})

    with st.container(horizontal=True):
        display.download_table("pixels", lambda: every("pixels"), "Devices in every pixel")
        display.download_table("allocation", lambda: every("allocation"), "Devices on every channel in every pixel")


shell.page("Where each constraint admits devices", body)
