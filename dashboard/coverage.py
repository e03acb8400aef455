"""The views of TV reception itself: every station's coverage and audience, and the link budget of one place."""

from functools import partial
from html import escape
from typing import Any

import pandas as pd
import streamlit as st

from dashboard import answers, choices, display, maps, place, waiting, work
from dashboard.jobs import call
from tvws.answers.analysis.audience_losses import audience_losses
from tvws.answers.analysis.link_budget import LinkBudget, Position, channels_to_offer, link_budget
from tvws.answers.analysis.outcome import Outcome
from tvws.answers.analysis.place import Place, channels_of, find_place
from tvws.answers.pipeline.audiences import Coverage, coverage, seconds_to_count
from tvws.answers.wording import coverage as wording
from tvws.answers.wording import households
from tvws.core.errors import InputError
from tvws.report import coverage as files
from tvws.report.figures import coverage as figures

_MAPS = {"best_server": "Best server", "channels_received": "Channels received", "station": "One station's signal"}
_POINTS = {"home": "A home at this place", "centre": "The centre of its pixel"}
_SECONDS_FOR_A_BUDGET = 1.0
_ABOUT_METHODS = (
    "The study's receiver gives each home to the station that it receives on each channel. The FCC's way counts the "
    "people within a station's contour, those of them who are served over the terrain, and those free of interference."
)


def audiences(study: work.Study) -> None:
    """Draw the coverage maps and the audiences by station and by multiplex. No solve is needed for them."""
    scenario = study.scenario
    if scenario.layout.kind != "region":
        display.text("The paper's square has no people and no real stations. Audiences are counted for a region.")
        st.page_link("pages/scenario.py", label="Upload your own stations", icon=":material/upload:")
        return
    method = choices.one_of("Count by", wording.METHODS, "coverage_method", "receiver", _ABOUT_METHODS)
    counting, seconds = call(coverage, scenario, method), seconds_to_count(scenario)
    if not (
        found := waiting.announced(
            study.on_coverage(f"audiences {method}", "Counting the audiences", counting, seconds)
        )
    ):
        return
    display.text(wording.finding(found), "lead")
    station = _map(study, found)
    st.subheader("By station", anchor=False)
    _table("stations", found.stations)
    st.subheader("By multiplex", anchor=False)
    display.text(wording.MULTIPLEXES, "small")
    _table("multiplexes", found.multiplexes)
    display.text(wording.basis(found), "small")
    with st.expander(f"Notes on the files and the prediction ({len(found.notes)})"):
        display.bullets(found.notes)
    with st.container(horizontal=True):
        display.download(
            "These maps and tables as a report (HTML)", "coverage.html", partial(files.coverage_page, found, station)
        )
        display.download("All contours as GeoJSON", "contours.geojson", partial(files.contours_geojson, found))


def _map(study: work.Study, found: Coverage) -> int | None:
    """Draw the chosen map with its controls, and return the row of the station if it is one station's."""
    station, rows = None, wording.to_show(found.stations)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        shown = choices.one_of("Map", _MAPS, "coverage_map", "best_server")
        if shown == "station" and len(rows):
            names = {row.Index: f"{row.name}, channel {row.channel}" for row in rows.itertuples()}
            station = st.selectbox("Station", list(names), format_func=names.__getitem__, width=300)
        view = maps.View(choices.look(study.scenario, width_px=820, most_height_px=520, squares=12_000))
    if station is not None:
        layer = figures.station_signal(found, station)
    else:
        layer = figures.channels_received(found) if shown == "channels_received" else figures.best_server(found)
    maps.draw(shown, layer, view)
    display.download(
        "This layer as GeoJSON", f"{shown}.geojson", partial(files.layer_geojson, found, layer, station is None)
    )
    return station


def _table(name: str, table: pd.DataFrame) -> None:
    shown = wording.to_show(table)
    columns = {
        each: st.column_config.NumberColumn(heading, format="%,d") if each.startswith(("people", "area")) else heading
        for each, heading in wording.HEADINGS.items()
    }
    st.dataframe(shown, hide_index=True, column_config=columns, height="content" if len(shown) <= 12 else 350)
    display.download_table(name, lambda: table)


def losses(study: work.Study, outcome: Outcome) -> None:
    """Draw what every station and every multiplex loses to the answer's devices, against its audience."""
    check, in_region = outcome.solution.homes, study.scenario.layout.kind == "region"
    key = ("losses", outcome.solution.scenario.digest, *work.identity(outcome), check and check.count)
    counting, seconds = (
        call(audience_losses, outcome.solution, outcome.validation),
        seconds_to_count(study.scenario) / 3 if in_region else 0,
    )
    if not (found := waiting.announced(study.task("losses", key, "Counting the audiences", counting, seconds))):
        return
    display.table("stations", found.stations)
    display.text(households.basis(found), "small")
    if len(found.multiplexes):
        st.subheader("Every multiplex", anchor=False)
        display.table("multiplexes", found.multiplexes)


def link(study: work.Study) -> None:
    """Draw the link budget of the visitor's place, with the answer's devices or with one device of their own."""
    with st.container():
        outcome = answers.answer(study)
    if not outcome:
        return
    solution, device = outcome.solution, {}
    place.fields(solution, beside_map=False)
    here = place.chosen(solution)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        channel = _channel(outcome, here.pixel)
        usual = "home" if solution.scenario.protection.scope == "homes" else "centre"
        point = (
            choices.one_of("Receiver", _POINTS, "link_point", usual)
            if study.scenario.layout.kind == "region"
            else usual
        )
        about = "Give its place as you give the receiver's. Left empty, the budget shows the answer's devices instead."
        typed = st.text_input(
            "One device at", key="link_device", max_chars=200, help=about, persist_state="session", width=220
        )
        if typed.strip() and channel is not None:
            labels = channels_of(solution, here.pixel).channel.astype(str).tolist()
            device["device_channel"] = st.selectbox("Device's channel", labels, labels.index(channel), width=130)
            device["device"] = choices.device(study.scenario, every=False)
    try:
        device |= {"device_at": find_place(solution, typed).position} if device else {}
    except InputError as error:
        display.notice(str(error), "error")
        device = {}
    if channel is not None:
        budget(study, outcome, here.position, channel, point, **device)


def at_place(study: work.Study, outcome: Outcome, here: Place) -> None:
    """Draw the link budget of a place that another page has chosen, once the visitor asks for it."""
    asked = st.toggle("Show the link budget of this place", key="link_here", persist_state="session")
    if asked and (channel := _channel(outcome, here.pixel)) is not None:
        budget(study, outcome, here.position, channel)


def at_home(study: work.Study, outcome: Outcome, home: pd.Series) -> None:
    """Draw the link budget of one row of a check at homes, once the visitor asks for it."""
    if st.toggle("Show the link budget of this home", key="link_home", persist_state="session"):
        budget(study, outcome, (float(home.latitude), float(home.longitude)), str(home.channel), "home")


def _channel(outcome: Outcome, pixel: int) -> str | None:
    labels, strongest = channels_to_offer(outcome.solution, pixel)
    if not labels:
        display.text("No station is within reach of this region, so there is no link to add up.")
        return None
    return st.selectbox("TV channel", labels, labels.index(strongest), width=120)


def budget(
    study: work.Study, outcome: Outcome, at: Position, channel: str, point: str | None = None, **device: Any
) -> None:
    """Draw one link budget with its terrain profiles. The arguments are those of `link_budget`."""
    check = outcome.solution.homes
    key = (
        "link",
        outcome.solution.scenario.digest,
        *work.identity(outcome),
        check and check.count,
        at,
        channel,
        point,
        *device.items(),
    )
    adding = call(link_budget, outcome.solution, at, channel, point, **device)
    try:
        found = waiting.announced(study.task("link", key, "Adding up the link", adding, _SECONDS_FOR_A_BUDGET))
    except InputError as error:
        display.notice(str(error))
        return
    if found:
        _lines(found)


def _lines(found: LinkBudget) -> None:
    display.text(wording.link_heading(found), "lead")
    display.bullets(found.remarks)
    with st.grid(2, min_column_width=480, gap="medium"):
        for part, rows in wording.link_rows(found, keys=False).items():
            st.html(f'<table class="link-budget"><caption>{escape(part)}</caption>{"".join(map(_row, rows))}</table>')
    display.text(wording.ADDING_UP, "small")
    if found.interferers is not None and len(found.interferers):
        st.subheader("The strongest sources", anchor=False)
        st.dataframe(wording.interferer_rows(found.interferers), hide_index=True, height="content")
        display.text(wording.INTERFERERS, "small")
    display.charts("link", figures.link_profiles(found))
    with st.container(horizontal=True):
        display.download_table("link", lambda: found.lines, "These lines as CSV")
        display.download("This budget as a report (HTML)", "link.html", partial(files.link_page, found))


def _row(cells: tuple[str, ...]) -> str:
    total = ' class="total"' * (cells[0] == "=")
    return f"<tr{total}>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"
