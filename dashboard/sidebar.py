"""The what-if sliders, beside every page. On a phone, style.css shows the dock under the page instead."""

from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dashboard import choices, display, studies
from dashboard.state import Session, button, session, show_refusal
from tvws.answers.editing import links
from tvws.answers.editing.sliders import Slider, sliders

_SCOPES = {"centre": "Centres", "pixel": "Every point", "homes": "Homes"}
_SCRIPT = (
    "<style>div:has(> .st-key-script) { display: none }</style><span></span>"
    f"<script>{Path(__file__).with_name('phone.js').read_text(encoding='utf-8')}</script>"
)


def draw() -> DeltaGenerator:
    """Draw the sidebar, and return the place in it for the study's answer, which is known only after the page."""
    here = session()
    with st.container(key="sliders", gap="xsmall"):
        studies.choice()
        st.header("What if…")
        with st.container():
            studies.cost_of_a_move()
        for slider in sliders(here.scenario, _chosen_class(here)):
            _slider(here, slider, "whatif", slider.title)
        _scope(here, "whatif", "Protect")
        choices.constraint("whatif", "Constraint")
        for_the_answer = st.container()
    with st.container(horizontal=True):
        if not (pinned := here.pinned == here.scenario):
            button("Pin", pin, icon=":material/keep:", key="pin")
        if here.pinned is not None:
            button("Remove pin", unpin, icon=":material/keep_off:", key="unpin")
        study = here.catalogue.origin(here.scenario)
        start = study.name if study else here.catalogue.built_in("sample")
        button("Start again", studies.start, start, icon=":material/restart_alt:")
    studies.way_out()
    if here.pinned is not None and not pinned:
        choices.link("compare", "Pinned scenario", "Compare with the pinned study", ":material/compare_arrows:")
    if links.needs_uploads(here.scenario, here.catalogue):
        st.caption("Your files cannot travel in a link, and are dropped an hour after you leave. Keep the archive.")
        st.page_link("pages/share.py", label="Download the archive", icon=":material/folder_zip:")
    return for_the_answer


def dock() -> None:
    """Draw the foot of the window: the bar that offers Undo, and on a phone the sliders.

    A phone shows one slider at a time, chosen by name, so that the answer stays in sight while it moves.
    """
    here = session()
    devices, offered = here.scenario.devices, {}
    for number, device in enumerate(devices):
        for slider in sliders(here.scenario, number):
            own = len(devices) > 1 and slider.key.startswith("devices.")
            offered[f"{slider.title}: {device.name}" if own else slider.title] = slider
    with st.container(key="script"):
        st.html(_SCRIPT, unsafe_allow_javascript=True)
    _undo(here)
    with st.container(key="dock", gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.markdown("**What if…**", width="content")
            chosen = st.selectbox(
                "What if",
                [*offered, "Protect", "Constraint"],
                key="dock_choice",
                label_visibility="collapsed",
                filter_mode=None,
            )
        if chosen in offered:
            _slider(here, offered[chosen], "dock", f"What if: {offered[chosen].title}", label_visibility="collapsed")
        elif chosen == "Constraint":
            choices.constraint("dock", "What if: constraint", label_visibility="collapsed")
        else:
            _scope(here, "dock", "What if: protect", label_visibility="collapsed")


def pin() -> None:
    session().pinned = session().scenario


def _undo(here: Session) -> None:
    """Say what the last edit dropped, in a bar that stays in sight on every page until it is answered."""
    with st.container(key="undo" if here.undo else "no_undo", horizontal=True, vertical_alignment="center"):
        if here.undo:
            display.text(f"{here.undo.words} Undo brings the study back as it was.")
            button("Undo", here.go_back, key="undo_drop", type="primary", icon=":material/undo:")
            button("Dismiss", here.forget_undo, key="dismiss_drop")


def unpin() -> None:
    session().pinned = None


def _chosen_class(here: Session) -> int:
    names = [device.name for device in here.scenario.devices]
    if len(names) == 1:
        return 0
    return names.index(st.selectbox("Power and demand of", names, key="whatif_class"))


def _slider(here: Session, slider: Slider, place: str, label: str, **options: Any) -> None:
    stops = slider.stops
    shape = (*stops, *slider.changes(slider.value))
    name = f"{place}_{slider.name}"
    key = here.bind(name, slider.value, lambda new: here.attempt(name, here.change, slider.changes(new)), shape)
    st.select_slider(label, stops, slider.value, format_func=slider.label, key=key, help=slider.help, **options)
    show_refusal(name)


def _scope(here: Session, place: str, label: str, **options: Any) -> None:
    scope, in_region = here.scenario.protection.scope.value, here.scenario.layout.kind == "region"
    st.segmented_control(
        label,
        [name for name in _SCOPES if in_region or name != "homes"],
        default=scope,
        required=True,
        format_func=_SCOPES.__getitem__,
        key=here.bind(f"{place}_scope", scope, lambda new: here.change({"protection.scope": new}), in_region),
        help="The map is cut into square pixels. The paper protects the centre of each. Protecting every point is "
        "safer, and admits fewer devices. In a region, the homes themselves can be protected, where people live.",
        wrap=True,
        **options,
    )
