"""What pages say of a published study, and the way from one to another."""

from functools import partial

import streamlit as st

from dashboard import choices, display, work
from dashboard.host import HOST
from dashboard.jobs import LONG_S
from dashboard.state import button, session
from tvws.answers.editing.differences import differences, stops_of
from tvws.answers.wording.results import duration
from tvws.core.notes.phrases import listing
from tvws.scenario import Scenario

_MOST_CHANGES = 4


def heading(described: bool) -> None:
    """Name the published study, with what the visitor has changed, so that it cannot pass for the host's own."""
    here = session()
    if study := here.catalogue.origin(here.scenario):
        changes = _changes(study.scenario, here.scenario)
        display.text(f"{study.title}, changed: {listing(changes, _MOST_CHANGES)}" if changes else study.title, "lead")
        if described and study.scenario.about.description:
            display.text(study.scenario.about.description)
    if opened := here.stored(here.scenario):
        display.text(opened.about, "small")


def _changes(published: Scenario, scenario: Scenario) -> list[str]:
    if published == scenario:
        return []
    return [f"{row.parameter} {row.current}" for row in differences(published, scenario).itertuples()]


def start(name: str | None) -> None:
    """Open a published study or a preset in place of the present scenario."""
    here = session()
    if name:
        here.adopt(partial(here.catalogue.open, name))
        choices.remember(constraint=None, place=None, station=None)


def choice() -> None:
    """Draw the choice among the published studies, if there is one to go to."""
    here = session()
    names, study = list(here.catalogue.studies), here.catalogue.origin(here.scenario)
    if len(names) > (study is not None):
        st.selectbox(
            "Study",
            names,
            names.index(study.name) if study else None,
            format_func=lambda name: here.catalogue.studies[name].title,
            placeholder="Open a published study",
            label_visibility="collapsed",
            key=here.bind("study", study and study.name, start),
        )


def way_out() -> None:
    """Draw the button that leads from a published study to the paper's sample study."""
    here = session()
    if here.catalogue.origin(here.scenario):
        sample = here.catalogue.built_in("sample")
        button("The paper's sample study", start, sample, type="tertiary", icon=":material/science:")


def cost_of_a_move() -> None:
    """Say which slider values are solved already and how long any other takes, where a solve is slow."""
    here = session()
    study = here.catalogue.origin(here.scenario)
    if study is None or (seconds := work.first_figure_s(here.scenario)) <= LONG_S:
        return
    ready = [stop for _, stop in stops_of(study.scenario, HOST.stops) if stop.digest in HOST.solved]
    named = "; ".join(change for stop in ready for change in _changes(study.scenario, stop))
    words = f"Solved ahead, each on its own: {named}. Any other move" if named else "A move"
    display.text(f"{words} takes {duration(seconds)} to its first figure.", "small")
