"""Maps on a page, each with the same controls, legend, caption and download.

A map shows one `Layer` of a result. It is drawn either as a picture, or by deck.gl, which can zoom and has tooltips.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from html import escape
from typing import Any

import streamlit as st

from dashboard import choices, display, waiting, work
from dashboard.jobs import call
from dashboard.state import session
from tvws.answers.analysis.rule_comparison import contour_lines, exclusion_lines
from tvws.answers.results.claim import Claim
from tvws.report.exports import layer_geotiff
from tvws.report.figures.layers import Layer
from tvws.report.figures.maps import Look, clicked_km, layer_map
from tvws.report.figures.overlays import Outline
from tvws.report.figures.still import still_map
from tvws.scenario import Scenario

_CONTOUR_COLOUR, _EXCLUSION_COLOUR = "#FF5A1F", "#00B8D9"

Clicked = Callable[[tuple[float, float]], object]
"""Called with x and y in km."""


@dataclass(frozen=True)
class View:
    """How the maps of a page are drawn: their background, and the lines on top of them."""

    look: Look
    outlines: tuple[Outline, ...] = ()
    moves: bool = True
    """Whether it zooms and has tooltips. A picture costs a browser far less."""


@dataclass(frozen=True)
class Panel:
    """One of several maps on one scale."""

    title: str
    remark: str
    layer: Layer
    claim: Claim | None = None
    marked: int | None = None


def controls(scenario: Scenario, channel: object = None, **options: Any) -> View:
    """Draw the controls of a map, and return what they are set to.

    `options` are those of `Look`. If `channel` is a channel's label, only that channel's contours are drawn.
    """
    return View(choices.look(scenario, **options), outlines(scenario, channel))


def pictures_first(scenario: Scenario) -> View:
    """Draw the controls of maps that are pictures until the user asks to zoom, and return what they are set to."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if st.toggle("Zoom and point", key="zoom", persist_state="session"):
            return controls(scenario)
        return View(choices.plain_look(scenario), outlines(scenario), moves=False)


def outlines(scenario: Scenario, channel: object = None) -> tuple[Outline, ...]:
    """Draw the switch for contours, and return those contours and exclusions that are ready to be drawn."""
    about = "Where today's US rule protects TV: the edge of each station's service, by the FCC's curves."
    contours = st.session_state.get("contours", False)
    key = session().bind("contours", contours, lambda on: st.session_state.update(contours=on))
    st.toggle("FCC contours", contours, key=key, help=about)
    if not (contours or scenario.exclusions) or not (study := work.study(scenario)):
        return ()
    wanted = {}
    if contours:
        task = study.on_coverage(
            f"contours {channel}", "Drawing the contours", call(contour_lines, scenario, channel), 0
        )
        name = "FCC contours" if channel is None else f"FCC contours, channel {channel}"
        wanted[Outline(name, None, _CONTOUR_COLOUR)] = task
    if scenario.exclusions:
        task = study.task("zones", "zones", "Drawing the exclusions", call(exclusion_lines, scenario), 0)
        wanted[Outline("Exclusions", None, _EXCLUSION_COLOUR, 2, dashed=True)] = task
    found = zip(wanted, waiting.results(list(wanted.values())), strict=True)
    return tuple(replace(outline, shapes_km=lines) for outline, lines in found if lines)


def still(layer: Layer, view: View, description: str) -> str:
    """Draw a layer as a picture with its legend, and return its caption. `description` is for screen readers."""
    caption = _picture(layer, view, description)
    display.legend(layer.outlined(*view.outlines))
    return caption


def _picture(layer: Layer, view: View, description: str) -> str:
    uri, caption = still_map(layer.outlined(*view.outlines), view.look)
    st.html(f'<img class="still" alt="{escape(description)}" src="{uri}">')
    return caption


def draw(
    name: str,
    layer: Layer,
    view: View,
    claim: Claim | None = None,
    marked: int | None = None,
    clicked: Clicked | None = None,
) -> None:
    """Draw a layer as a map that can be zoomed, with its legend, caption and download.

    `name` is unique on the page, and names the GeoTIFF, which states `claim`. `marked` is a pixel to point out.
    """
    caption = _deck(name, layer, view, layer.scale.title, marked, clicked)
    display.legend(layer.outlined(*view.outlines))
    display.text(caption, "small")
    _download(name, layer, claim)


def side_by_side(name: str, panels: Mapping[str, Panel], view: View, clicked: Clicked | None = None) -> None:
    """Draw several maps, two to a row, under one legend."""
    display.legend(*(panel.layer.outlined(*view.outlines) for panel in panels.values()))
    with st.grid(2, min_column_width=420):
        for key, panel in panels.items():
            with st.container(gap="xxsmall"):
                st.html(f'<p class="map-title"><b>{escape(panel.title)}</b>: {escape(panel.remark)}</p>')
                described = f"{panel.layer.scale.title}, {panel.title}"
                if view.moves:
                    caption = _deck(f"{name}_{key}", panel.layer, view, described, panel.marked, clicked)
                else:
                    caption = _picture(panel.layer, view, described)
                _download(f"{name}_{key}", panel.layer, panel.claim)
    display.text(caption, "small")


def _deck(name: str, layer: Layer, view: View, described: str, marked: int | None, clicked: Clicked | None) -> str:
    def selected() -> None:
        for rows in st.session_state[f"map_{name}"]["selection"]["objects"].values():
            if clicked:
                session().ask(clicked, clicked_km(layer, view.look, rows[0]))

    drawn = layer_map(layer.outlined(*view.outlines), view.look, marked)
    display.deck(name, drawn, described, on_select=selected if clicked else "ignore")
    return drawn.caption


def _download(name: str, layer: Layer, claim: Claim | None) -> None:
    if layer.layout.area:
        display.download("This layer as GeoTIFF", f"{name}.tif", lambda: layer_geotiff(layer, claim))
