"""Each TV station: its audience, what it loses to the devices, and which devices cause that."""

from functools import partial

import streamlit as st

from dashboard import answers, choices, coverage, display, maps, shell, waiting, work
from dashboard.jobs import call
from dashboard.state import session
from tvws.answers.analysis import loss_sources
from tvws.answers.analysis.outcome import Outcome
from tvws.answers.wording import households as wording
from tvws.answers.wording import questions
from tvws.report.figures import households as figures
from tvws.report.figures import layers


def body() -> None:
    views = {"Loss to devices": loss, "Coverage": coverage.audiences, "Link budget": coverage.link}
    choices.tabs("stations", {label: work.on_study(view) for label, view in views.items()})


def loss(study: work.Study) -> None:
    with st.container():
        answer = answers.answer(study)
    if not answer:
        return
    if not (stations := loss_sources.stations(answer)):
        display.text("No station is received anywhere in this study, so none loses anything.")
        return
    display.cautions(answer)
    with st.grid(2, min_column_width=420, gap="medium"):
        with st.container():
            label = choose(list(stations))
            key, finding = (
                ("station", *work.identity(answer), label),
                call(loss_sources.station_loss, answer, *stations[label]),
            )
            found = waiting.announced(study.task("station", key, "Tracing the station's loss", finding, 1.0))
            if found:
                display.text(questions.station_loses(found), "lead")
                display.text(questions.station_loses_to(found))
                display.download_table(
                    "causes", partial(loss_sources.causes_table, answer, found), "Every pixel's share of the loss"
                )
        with st.container(gap="xsmall"):
            with st.container(horizontal=True, vertical_alignment="bottom"):
                view = maps.controls(study.scenario, stations[label][1])
            if found:
                maps.draw("causes", layers.causes(answer.solution, found), view, answer.claim)
    every_station(study, answer)


def choose(labels: list[str]) -> str:
    """A link may name a station by its label, or by its name alone."""
    here = session()
    asked = here.view.get("station", "")
    named = [label for label in labels if asked.casefold() in (label.casefold(), label.rpartition(",")[0].casefold())]
    chosen = (named or labels)[0]
    key = here.bind("station", chosen, lambda label: choices.remember(station=label), tuple(labels))
    st.selectbox("Station (type to search; the greatest loss is first)", labels, labels.index(chosen), key=key)
    if asked and not named:
        display.notice(f"No viewer who was checked in this study receives {asked}, so another station is shown.")
    return chosen


def every_station(study: work.Study, answer: Outcome) -> None:
    st.subheader("Every station", anchor=False)
    if check := answer.solution.homes:
        display.text(f"{wording.stations(check)} {wording.STATION_ERRORS}")
        if chart := figures.stations_chart(check):
            display.chart("audiences", chart)
    coverage.losses(study, answer)


shell.page("Whom does each TV station reach, and what does it lose?", body)
