"""The place that the visitor is looking at. It stays the same from page to page, and the address carries it."""

from contextlib import suppress

import streamlit as st

from dashboard import choices, display
from dashboard.state import session
from tvws.answers.analysis import place
from tvws.answers.analysis.place import profile_of
from tvws.answers.pipeline.layouts import bare_layout
from tvws.answers.pipeline.solution import Solution
from tvws.answers.wording.coverage import path_description
from tvws.core.errors import InputError
from tvws.report.figures.coverage import profile_chart


def chosen(solution: Solution) -> place.Place:
    """Return the visitor's place. Until there is one within the study, return that of a typical pixel."""
    if text := session().view.get("place"):
        with suppress(InputError):
            return place.find_place(solution, text)
    typical = solution.pixels.iloc[place.chosen_pixel(solution, None)]
    return place.find_place(solution, place.position_text(bare_layout(solution.scenario), typical.x_km, typical.y_km))


def pixel(solution: Solution) -> int:
    """Return the pixel that holds the visitor's place."""
    return chosen(solution).pixel


def move_to(position_km: tuple[float, float]) -> None:
    """Go to the point of the map that was clicked, given as x and y in km."""
    choices.remember(place=place.position_text(bare_layout(session().scenario), *position_km))


def fields(solution: Solution, beside_map: bool = True) -> None:
    """Draw the one box that takes a town's name or both numbers of a position, with the reason if it is refused."""
    here, hint = session(), place.how_to_give_a_place(solution)
    text = here.view.get("place", "")
    key = here.bind("place", text, lambda typed: choices.remember(place=typed.strip()))
    st.text_input("Place", text, key=key, max_chars=200, placeholder=hint, icon=":material/search:")
    try:
        if text:
            place.find_place(solution, text)
    except InputError as error:
        display.notice(f"{error} Another place is shown meanwhile.", "error")
    else:
        display.text(hint + " You can also click the map, on which a ring marks the place." * beside_map, "small")


def profile(solution: Solution, pixel: int, channel: int | str | None = None) -> None:
    """Draw the terrain profile from a channel's station to a pixel. By default it is the strongest signal's."""
    try:
        path = profile_of(solution, pixel, channel)
    except InputError as error:
        display.notice(str(error))
        return
    display.chart("profile", profile_chart(path))
    display.text(path_description(path))
