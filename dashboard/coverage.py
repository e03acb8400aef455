"""The views of TV reception itself: every station's coverage and audience, and the link budget of one place."""

from functools import partial

import pandas as pd
import streamlit as st

from dashboard import choices, display, maps, waiting, work
from dashboard.jobs import call
from tvws.answers.pipeline.audiences import Coverage, coverage, seconds_to_count
from tvws.answers.wording import coverage as wording
from tvws.show.figures import coverage as figures
from tvws.show.report import coverage as files

_MAPS = {"best_server": "Best server", "channels_received": "Channels received", "station": "One station's signal"}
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
