"""What may be used at one place, and why no more."""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from dashboard import answers, choices, coverage, display, maps, place, shell, waiting, work
from dashboard.jobs import call
from pages import areas, power, terrain
from tvws.answers.analysis.outcome import Outcome
from tvws.answers.analysis.place import Place, channel_reasons, channel_table, rules_at
from tvws.answers.pipeline.solution import arrays
from tvws.answers.wording import questions
from tvws.answers.wording import results as wording
from tvws.report.exports import to_geojson
from tvws.report.figures import layers
from tvws.rules.fcc import EDITION

TITLE = "What may be used where?"
LIMITS, CHANNEL, SIGNAL = "What stops more devices", "Devices on one channel", "TV signal on one channel"
Layers = dict[str, Callable[[Outcome, pd.DataFrame, str | None], layers.Layer]]
LAYERS: Layers = {
    LIMITS: lambda outcome, _, device: layers.limits(outcome.solution, device),
    "Free channels": lambda outcome, *_: layers.free_channels(arrays(outcome.solution)[0]),
    "Demand": lambda outcome, _, device: layers.demand(outcome.solution, device),
    "Admitted": lambda outcome, _, device: layers.admitted(outcome.solution, device),
    "Violated": lambda outcome, *_: layers.violated(outcome.solution, outcome.validation),
    "Budget taken by ACI": lambda outcome, budgets, _: layers.budget(outcome.solution, budgets, "aci"),
    "Budget taken by CCI": lambda outcome, budgets, _: layers.budget(outcome.solution, budgets, "cci"),
}


def body(first: str | None = None) -> None:
    views = {"Channels at a place": work.on_study(channels), "Areas": areas.body, "Terrain": terrain.body}
    choices.tabs("channels", views, first)


def channels(study: work.Study) -> None:
    scenario = study.scenario
    with st.container():
        outcome = answers.answer(study)
        budgets = outcome and study.budgets(outcome)
    if outcome is None or budgets is None:
        return
    found = place.chosen(outcome.solution)
    with st.grid(2, min_column_width=420, gap="medium"):
        with st.container(gap="xsmall"):
            place.fields(outcome.solution)
            if found.namesakes:
                display.text(f"The region also has: {'; '.join(found.namesakes)}.", "small")
            if outcome.solution.at_permitted_power:
                power.at_place(outcome, found)
            else:
                assigned(outcome, found)
            display.cautions(outcome)
        with st.container(gap="xsmall"):
            channel = draw_map(outcome, budgets, found.pixel)
    if scenario.layout.kind == "region" and not outcome.solution.at_permitted_power:
        database(study, found)
    st.subheader("This pixel's channels in figures", anchor=False)
    display.bullets(wording.budgets(budgets, found.pixel))
    permissions(study, channel_table(outcome, budgets, found.pixel), found.pixel)
    if scenario.terrain:
        st.subheader("The terrain from the station to this pixel", anchor=False)
        place.profile(outcome.solution, found.pixel, channel)
    coverage.at_place(study, outcome, found)
    exports(outcome, budgets)


def assigned(outcome: Outcome, found: Place) -> None:
    """Draw the channels that the answer assigns at a place, and why it assigns no others."""
    reasons = channel_reasons(outcome.solution, found.pixel)
    display.text(questions.usable_channels(found, reasons), "lead")
    display.text(" ".join(wording.why(outcome.solution, found.pixel)))
    display.bullets(questions.other_channels(reasons))
    pixel_km = outcome.solution.scenario.layout.pixel_km
    display.text(
        f"These are the channels that the study's answer assigns in the {pixel_km:.3g} km pixel that holds the place. "
        "They are a plan, not a permission to transmit.",
        "small",
    )


def database(study: work.Study, found: Place) -> None:
    """Draw what the study's power table permits at a place. It is another solve, so the visitor asks for it."""
    st.subheader("For comparison: what a database could permit here, and at what power", anchor=False)
    about = "The power table lowers each channel's power until the whole demand can use it without harm."
    if st.toggle("Ask the power table", key="ask_table", help=about, persist_state="session"):
        with st.container():
            if table := power.solved(study):
                power.at_place(table, found)


def draw_map(outcome: Outcome, budgets: pd.DataFrame, pixel: int) -> int | str | None:
    """Draw the map with its controls, and return the channel that it shows, if it shows one."""
    scenario, layout, channel = outcome.solution.scenario, arrays(outcome.solution)[0], None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        shown = st.selectbox("Map", [*LAYERS, CHANNEL, SIGNAL], key="layer", persist_state="session", width=240)
        device = choices.device(scenario, every=shown != LIMITS)
        if shown == CHANNEL:
            labels, first = layout.channels.labels.tolist(), int(layout.channels.usable.argmax())
            channel = st.selectbox("Channel", labels, first, key="channel", width=120)
            layer = layers.channel(outcome.solution, channel, device)
        elif shown == SIGNAL:
            channel = choices.channel_on_air(layout)
            layer = layers.coverage(layout) if channel is None else layers.signal(layout, channel)
        else:
            layer = LAYERS[shown](outcome, budgets, device)
        view = maps.controls(scenario, channel, squares=25_000, clickable=True)
    maps.draw("channels", layer, view, outcome.claim, pixel, place.move_to)
    return channel


def permissions(study: work.Study, table: pd.DataFrame, pixel: int) -> None:
    """The table, with what today's rules say of each channel once that is known."""
    asking, seconds = call(rules_at, study.scenario, pixel), study.size.seconds / 3
    (rules,) = waiting.results([study.task("rules here", ("rules at", pixel), "Asking today's rules", asking, seconds)])
    if rules is not None:
        table = table[["channel", "status"]].merge(rules, "left", "channel").merge(table, on=["channel", "status"])
    display.table("channels", table.sort_values("status", key=lambda status: status == "closed", kind="stable"))
    st.caption(
        "For comparison, the columns of today's rules say whether your device may use the channel, "
        f"and the greatest power that it permits, however many devices there are. The FCC rule is {EDITION}."
    )


def exports(outcome: Outcome, budgets: pd.DataFrame) -> None:
    with st.container(horizontal=True):
        display.download_table("budgets", lambda: budgets, "Every budget's shares")
        display.download_table("limits", lambda: outcome.solution.classes, "What limits every pixel")
        if outcome.solution.scenario.layout.kind == "region":
            display.download("GeoJSON", "pixels.geojson", lambda: to_geojson(outcome.solution, outcome.validation))


if __name__ == "__main__":
    shell.page(TITLE, body)
