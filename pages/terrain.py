"""TV signals over the ground, beside what a flat earth would give."""

from functools import partial

import streamlit as st

from dashboard import answers, choices, display, maps, place, shell, work
from dashboard.state import button, session
from tvws.answers.analysis import model_comparison
from tvws.answers.editing.presets import is_invented, preset
from tvws.answers.pipeline.solution import arrays
from tvws.answers.wording import headline as wording
from tvws.report.figures import layers
from tvws.scenario import Scenario

SIGNAL, FREE, ADMITTED = "TV signal on one channel", "Free channels", "Demand admitted"


def body() -> None:
    scenario = session().scenario
    if scenario.terrain is None:
        offer(scenario)
        return
    if is_invented(scenario):
        st.caption("The stations and towns of this example are invented, as is the landscape that comes with it.")
    with st.container():
        study = work.study(scenario)
        hilly = study and answers.answer(study)
        on_flat_ground = hilly and work.study(model_comparison.flat(scenario), "flat")
        flat = hilly and on_flat_ground and on_flat_ground.outcome(hilly.constraint)
    if not (hilly and flat):
        return
    display.text(wording.terrain_effect(flat, hilly), "lead")
    display.cautions(hilly)
    outcomes = {"flat": flat, "terrain": hilly}
    layouts = [arrays(outcome.solution)[0] for outcome in outcomes.values()]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        shown = st.selectbox("Map", [SIGNAL, FREE, ADMITTED], key="terrain_layer", persist_state="session", width=240)
        channel = choices.channel_on_air(*reversed(layouts))
        view = maps.controls(scenario, channel, squares=12_000, clickable=True, most_height_px=300)
    if shown == ADMITTED:
        drawn = [layers.admitted(outcome.solution) for outcome in outcomes.values()]
    elif shown == SIGNAL and channel is not None:
        drawn = [layers.signal(layout, channel) for layout in layouts]
    else:
        drawn = [layers.free_channels(layout, *layouts) for layout in layouts]
    pixel = place.pixel(hilly.solution)
    titles = [
        ("Flat ground, for comparison", "ITU-R P.1546"),
        ("Over terrain (the answer)", f"ITU-R P.{scenario.terrain.model[1:]}"),
    ]
    panels = {
        name: maps.Panel(*title, layer, outcome.claim, pixel)
        for (name, outcome), title, layer in zip(outcomes.items(), titles, drawn, strict=True)
    }
    maps.side_by_side("ground", panels, view, place.move_to)
    place.profile(hilly.solution, pixel, channel)
    place.fields(hilly.solution)
    choices.link("validation", "Another model", "See what the flat answer does over terrain", ":material/rule:")


def offer(scenario: Scenario) -> None:
    if scenario.layout.kind == "region":
        display.text(
            "This study takes the ground as flat. Give it an elevation grid to follow TV signals over the hills."
        )
        choices.link("scenario", "Your files", "Add an elevation grid on the Scenario page", ":material/upload:")
    else:
        display.text("The paper's square has no hills. In a real region they decide where TV can be received.")
    here = session()
    button("Open the example with hills", here.adopt, partial(preset, "terrain"), type="primary")
    st.caption("It takes the place of the present study. Its landscape is invented.")


if __name__ == "__main__":
    shell.tab_of("channels", "Terrain")
