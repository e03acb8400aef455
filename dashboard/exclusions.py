"""The tab of exclusions, which are typed in, uploaded or clicked on the map, and listed with the devices they cost."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from dashboard import display, forms, maps, questions, waiting, work
from dashboard.jobs import call
from dashboard.state import button, session
from tvws.answers.analysis.rule_comparison import exclusion_costs
from tvws.answers.editing import exclusions
from tvws.answers.editing.uploads import one_file
from tvws.answers.wording import rules as wording
from tvws.core.errors import InputError
from tvws.core.runtime import memo
from tvws.readers.files import InputFile
from tvws.readers.tables.mapping import Question
from tvws.report.figures import rules as figures
from tvws.tv_coverage.layout import Layout

_FILE_HELP = (
    "A table of points, or GeoJSON, KML, a GeoPackage or a zipped shapefile. A column headed “Radius (km)” or "
    "“Channels” gives each zone its own. The radius and channels above hold for the other zones."
)
_POSITION, _MAP = "exclusion position", "exclusion map"


def draw(study: work.Study) -> None:
    """Draw the form and the map that add exclusions, and the list of those that the study has."""
    display.text(wording.EXCLUSIONS)
    with st.container():
        layout = study.layout()
    if layout is None:
        return
    with st.grid(2, min_column_width=420, gap="medium"):
        left, right = st.container(gap="xsmall"), st.container()
    with right:
        _form(layout)
    st.subheader("What each costs", anchor=False)
    costs = st.container()
    # The list comes before the map, so that an exclusion which cannot be placed can still be removed.
    with costs:
        _costs(study)
    with left:
        _map(study, layout)


def _add(layout: Layout, control: str, place: dict[str, Any], file: InputFile | None = None) -> None:
    """Add an exclusion with the form's name, radius and channels. A query about it is drawn under `control`."""
    typed = st.session_state
    given = {
        "name": typed.exclusion_name.strip() or None,
        "radius_km": exclusions.typed_number("radius_km", typed.exclusion_radius_km),
        "channels": exclusions.typed_channels(layout, typed.exclusion_channels) or None,
    }
    _try(layout, control, given | place, file)


def _try(layout: Layout, control: str, given: dict[str, Any], file: InputFile | None, anyway: bool = False) -> None:
    here = session()
    try:
        here.revise(exclusions.added(here.scenario, layout, given, file, anyway))
    except exclusions.IdleExclusion as query:
        raise _Queried(query, partial(_try, layout, control, given, file, True)) from None
    except Question as question:

        def answer(settings: dict[str, Any]) -> None:
            columns = given.get("columns", {}) | {key.rpartition(".")[2]: value for key, value in settings.items()}
            here.attempt(control, _try, layout, control, given | {"columns": columns}, file)

        raise _Queried(question, answer) from None


class _Queried(InputError):
    """An exclusion that waits for a word from the user, with the edit that takes that word."""

    def __init__(self, query: InputError, answer: Callable[..., None]) -> None:
        super().__init__(str(query))
        self.query, self.answer = query, answer


def _show(error: InputError) -> None:
    if not isinstance(error, _Queried):
        display.refusal(error)
    elif isinstance(error.query, Question):
        questions.offer(error.query, None, error.answer)
    else:
        display.notice(str(error), "caution")
        button("Add it anyway", error.answer, key=f"anyway_{id(error)}")


def _show_under(control: str) -> None:
    if refused := session().refusals.get(control):
        _show(refused.error)


def _add_typed(layout: Layout, names: list[str]) -> None:
    place = {name: exclusions.typed_number(name, st.session_state[f"exclusion_{name}"]) for name in names}
    if None in place.values():
        raise InputError("Fill in both parts of the position, or click the map instead.")
    _add(layout, _POSITION, place)


def _form(layout: Layout) -> None:
    here = session()
    with st.container(horizontal=True):
        forms.read_text("Name", "exclusion_name", str, placeholder="Exclusion", max_chars=80)
        forms.read_text("Radius (km)", "exclusion_radius_km", partial(exclusions.typed_number, "radius_km"), "5")
        channels = partial(exclusions.typed_channels, layout)
        forms.read_text("Channels", "exclusion_channels", channels, placeholder="all, or 14, 16-18")
    st.caption("Then click the map, give a position, or upload a file.")
    labels = {"x_km": "East (km)", "y_km": "North (km)"}
    if layout.area:
        labels = {"latitude": "Latitude (°)", "longitude": "Longitude (°)"}
    with st.form("exclusion_place", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        for name, label in labels.items():
            st.text_input(label, key=f"exclusion_{name}")
        edit = (here.attempt, _POSITION, _add_typed, layout, list(labels))
        st.form_submit_button("Add here", on_click=here.ask, args=edit)
    _show_under(_POSITION)

    def take(files: list[InputFile]) -> None:
        _add(layout, "upload_exclusions", {}, one_file(files))

    forms.uploads("Exclusion file", "exclusions", take, _FILE_HELP, show=_show)


def _map(study: work.Study, layout: Layout) -> None:
    def clicked(place_km: tuple[float, float]) -> None:
        session().attempt(_MAP, _add, layout, _MAP, exclusions.place(layout, *place_km))

    view = maps.controls(study.scenario, squares=25_000, clickable=True)
    placing = study.task("barred", "barred", "Placing the exclusions", call(figures.barred, study.scenario), 0.2)
    if layer := waiting.announced(placing):
        # A new name ends the selection, so that the same pixel can be clicked again.
        maps.draw(f"exclusions_{len(study.scenario.exclusions)}", layer, view, clicked=clicked)
    _show_under(_MAP)


def _costs(study: work.Study) -> None:
    here, scenario = session(), study.scenario
    if not scenario.exclusions:
        display.text("There are no exclusions yet.")
        return
    rows = []
    for number, exclusion in enumerate(scenario.exclusions, 1):
        with st.container(horizontal=True, vertical_alignment="center"):
            remove = partial(exclusions.removed, scenario, number)
            # With a key of its own, the second click of a double click cannot remove the next one.
            button("Remove", here.adopt, remove, key=f"remove_exclusion_{number}_{memo.key(exclusion.name)}")
            rows.append(st.container())
    seconds, costing = (len(rows) + 1) * study.seconds("combined"), call(exclusion_costs, scenario)
    costs = waiting.results([study.task("costs", "exclusion costs", "Costing the exclusions", costing, seconds)])[0]
    for number, (row, exclusion) in enumerate(zip(rows, scenario.exclusions, strict=True)):
        with row:
            cost = "Finding its cost…" if costs is None else wording.cost(costs.iloc[number])
            display.text(f"{wording.exclusion(scenario, exclusion)}. {cost}")
    if costs is not None:
        display.text(wording.COSTS, "small")
        display.download_table("exclusion_costs", lambda: costs)
