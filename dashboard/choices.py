"""Controls that choose what a page shows, without changing the scenario.

They keep their values from page to page. The constraint and the open tab are also carried by the address, through
`Session.view`, so that a link opens on what its sender saw.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import streamlit as st

from dashboard.state import session
from tvws.answers.analysis.outcome import LINEAR, best_constraint
from tvws.answers.editing.presets import is_invented
from tvws.answers.results.result import TABLE
from tvws.core.scope import Scope
from tvws.report.figures import layers
from tvws.report.figures.maps import Look
from tvws.report.figures.style import LABELS
from tvws.scenario import Scenario
from tvws.tv_coverage.layout import Layout

_AUTOMATIC = "automatic"
_ABOUT_CONSTRAINTS = (
    "How the interference of all devices is counted. Every page and download follows this choice. Automatic takes "
    "Combined, which is the paper's. On flat ground it takes Exact when every point is protected, or when Combined "
    "would harm TV reception at pixel centres. A stored result keeps its own."
)


def remember(**choices: str | None) -> None:
    """Put choices into the address, by the keys of `links.CHOICES`. None removes one."""
    here = session()
    here.view = {key: value for key, value in (here.view | choices).items() if value}


def one_of(label: str, options: Mapping[str, str], key: str, default: str, help: str | None = None) -> str:
    """Draw a row of buttons of which one is pressed, and return its value. `options` gives each value's label."""
    if st.session_state.get(key, default) not in options:
        del st.session_state[key]
    chosen = st.segmented_control(
        label,
        list(options),
        default=default,
        required=True,
        format_func=options.__getitem__,
        key=key,
        help=help,
        persist_state="session",
        wrap=True,
    )
    return chosen or default


def constraint(place: str, label: str, **options: Any) -> None:
    """Draw the study's one choice of constraint. `place` tells the sidebar's copy from the phone's."""
    here = session()
    chosen = here.view.get("constraint", _AUTOMATIC)
    if chosen == TABLE and here.scenario.protection.scope is not Scope.HOMES:
        chosen = _AUTOMATIC
    names = list(dict.fromkeys((_AUTOMATIC, "combined", best_constraint(here.scenario), *reversed(LINEAR), chosen)))

    def choose(name: str) -> None:
        remember(constraint=None if name == _AUTOMATIC else name)

    st.selectbox(
        label,
        names,
        names.index(chosen),
        format_func=lambda name: LABELS.get(name, "Automatic"),
        key=here.bind(f"{place}_constraint", chosen, choose, tuple(names)),
        help=_ABOUT_CONSTRAINTS,
        filter_mode=None,
        **options,
    )


def device(scenario: Scenario, every: bool = True) -> str | None:
    """Draw the choice of a device class, if there are several, and return its name, or None for all of them."""
    names = [each.name for each in scenario.devices]
    if len(names) == 1:
        return None
    return st.selectbox(
        "Device class",
        names,
        index=None if every else 0,
        placeholder="All classes",
        key=f"device_{every}",
        persist_state="session",
        width=240,
    )


def channel_on_air(*layouts: Layout) -> int | str | None:
    """Draw the choice of a TV channel, and return its label, or None if none of the layouts has any TV.

    It starts on the channel that covers most pixels of the first layout.
    """
    labels = list(dict.fromkeys(label for layout in layouts for label in layers.channels_on_air(layout)))
    if not labels:
        return None
    first = layouts[0]
    widest = np.bincount(first.pairs.channel).argmax() if len(first.pairs.channel) else None
    index = 0 if widest is None else labels.index(first.channels.labels.tolist()[widest])
    return st.selectbox("TV channel", labels, index, key="on_air", persist_state="session", width=120)


def plain_look(scenario: Scenario, **options: Any) -> Look:
    """Return a map's look without drawing controls. An invented region gets no real place names."""
    return Look(place_names=scenario.layout.kind == "region" and not is_invented(scenario), **options)


def look(scenario: Scenario, **options: Any) -> Look:
    """Draw the choice of a map's background, where there is one, and return the look. `options` are `Look`'s."""
    if not (plain := plain_look(scenario, **options)).place_names:
        return plain
    help = "The street map needs the internet. Your browser fetches it from CARTO, which so learns where you look."
    terrain = one_of(
        "Background", {"names": "Place names", "streets": "Streets", "none": "None"}, "ground", "names", help
    )
    return Look(place_names=terrain == "names", streets=terrain == "streets", **options)


def tab_name(label: str) -> str:
    """Return the name under which the address carries a tab."""
    return "-".join(re.findall(r"\w+", label.lower().replace("'", "")))


def tab(name: str, labels: list[str], first: str | None = None) -> tuple[str, Any]:
    """Draw a page's tabs, and return the label and the container of the open one.

    The address says which is open. If it names none of these, `first` is, or else the leftmost.
    """
    here, key = session(), f"tab_{name}_{tab_name(' '.join(labels))}"  # Other labels are a new widget to the browser.
    label = next((each for each in labels if tab_name(each) == here.view.get("view")), first or labels[0])
    if st.session_state.get(key) != label:
        st.session_state[key] = label

    def opened() -> None:
        here.ask(lambda chosen: remember(view=tab_name(chosen)), st.session_state[key])

    return label, st.tabs(labels, key=key, on_change=opened)[labels.index(label)]


def tabs(name: str, views: Mapping[str, Callable[[], None]], first: str | None = None) -> None:
    """Draw a page's tabs, and in the open one its view. The other views cost nothing."""
    label, container = tab(name, list(views), first)
    with container:
        views[label]()


def link(page: str, tab: str, label: str, icon: str | None = None) -> None:
    """Draw a link to one tab of a page."""
    if st.button(label, type="tertiary", icon=icon):
        remember(view=tab_name(tab))
        st.switch_page(f"pages/{page}.py")
