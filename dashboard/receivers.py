"""The choice of the TV receivers' standard, such as ATSC or DVB-T, which sets their noise, required SNR and gain."""

from contextlib import suppress

import streamlit as st

from dashboard import display, work
from dashboard.state import session
from tvws.answers.editing.presets import receiver_changes
from tvws.answers.pipeline.layouts import region_inputs
from tvws.core.broadcasting import RECEIVERS, mismatch, receiver_for, receiver_with
from tvws.core.errors import InputError


def follow_plan() -> None:
    """Give newly uploaded stations the receivers that go with their channel plan, before any page solves.

    Figures that the user has typed stay, and so does a standard that already goes with the plan.
    """
    here = session()
    if not here.awaits_plan or here.scenario.layout.kind != "region":
        return
    with suppress(InputError):  # The page says what is wrong.
        if inputs := work.reading(here.scenario, "inputs", region_inputs, here.scenario, announce=False):
            plan, given = inputs.stations.plan.name, here.scenario.receiver
            here.awaits_plan = False
            if mismatch(plan, given.noise_dbm, given.required_snr_db) and (usual := receiver_for(plan)):
                here.ask(_use, usual)
                here.take_edits()


def choose(plan: str | None = None) -> None:
    """Draw the list of standards, and warn if the chosen one does not go with the channel plan named `plan`."""
    here = session()
    given, names = here.scenario.receiver, list(RECEIVERS)
    current = receiver_with(given.noise_dbm, given.required_snr_db)
    st.selectbox(
        "TV receivers",
        names,
        None if current is None else names.index(current),
        format_func=lambda name: RECEIVERS[name].title,
        placeholder="Your own figures",
        key=here.bind("receiver_preset", current, _use),
    )
    if plan and (foreign := mismatch(plan, given.noise_dbm, given.required_snr_db)):
        display.notice(f"The {plan} channel plan goes with {foreign.usual}, not {foreign.given}.", "error")
    if current:
        usual = plan and current == receiver_for(plan)
        lead = f"{RECEIVERS[current].title} goes with the {plan} channel plan. " if usual else ""
        display.text(lead + RECEIVERS[current].source, "small")


def _use(name: str | None) -> None:
    here = session()
    if name:
        here.awaits_plan = False
        here.change(receiver_changes(here.scenario, name))
