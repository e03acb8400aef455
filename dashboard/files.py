"""The tab "Your files": a region's uploads, how their columns were understood, and what became of every row."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from dashboard import choices, display, forms, grids, receivers, shell, waiting, work
from dashboard.jobs import call
from dashboard.state import button, session
from tvws.answers.analysis.measurements import ReadingCheck, check_readings
from tvws.answers.editing import entries, uploads
from tvws.answers.editing.entries import column_label
from tvws.answers.editing.measurements import Measurements, comparison_s
from tvws.answers.editing.presets import is_invented
from tvws.answers.pipeline.layouts import region_inputs
from tvws.answers.wording import results as wording
from tvws.core.errors import InputError
from tvws.readers import region
from tvws.readers.files import InputFile
from tvws.readers.population import POPULATION_KEYS
from tvws.readers.stations.station_list import STATION_KEYS, StationList
from tvws.readers.tables.mapping import Columns
from tvws.report.figures.coverage import pattern_chart, pattern_labels
from tvws.report.figures.maps import stations_map
from tvws.scenario import Scenario
from tvws.scenario.fields import parameters
from tvws.scenario.tables import Region

_MEANINGS = {"stations": STATION_KEYS, "population": POPULATION_KEYS}
_ROLES = {"stations": "Station file", "population": "Population file (optional)", "outline": "Outline file (optional)"}


def draw() -> None:
    """Draw the upload boxes, and under them either what is still missing or how the files were read."""
    here, scenario = session(), session().scenario
    boxes: dict[str, Any] = {}
    with st.grid(3, min_column_width=230):
        for role, label in _ROLES.items():
            with boxes.setdefault(role, st.container()):
                forms.upload(label, role, partial(_place, role), parameters(Region)[role].help)
    inputs, error = None, None
    if isinstance(scenario.layout, Region) and not here.unplaced:
        try:
            inputs = work.reading(scenario, "inputs", region_inputs, scenario)
        except InputError as raised:
            error = raised
    for role, box in boxes.items():
        with box:
            _held(scenario, role, inputs, error)
    if here.unplaced:
        _ask_for_the_rest()
    elif isinstance(scenario.layout, Region):
        if error:
            shell.explain(error)
        _understanding(scenario, scenario.layout, inputs)
    else:
        st.caption(
            "Upload a regulator's station list as it is, and a population file: CSV, XLSX, XLS, ODS, GeoJSON, KML, "
            "GeoPackage, a shapefile with its parts, a GeoTIFF of people, or a zip. Only this browser can see them. "
            "They survive a reload, and are dropped an hour after you leave."
        )


def measurement_check(study: work.Study, measurements: Measurements) -> ReadingCheck | None:
    """Return the study's predictions compared with its field measurements, or None while that is being computed."""
    file, answers = measurements
    key, checking = (
        ("readings", file.digest, *answers.items()),
        call(check_readings, study.scenario, file, None, answers),
    )
    seconds = comparison_s(study.scenario, file)
    return waiting.announced(study.task("readings", key, "Checking the measurements", checking, seconds))


def _held(scenario: Scenario, role: str, inputs: region.RegionInputs | None, error: InputError | None) -> None:
    unplaced = session().unplaced
    file = unplaced.get(role) if unplaced else scenario.files.get(scenario.file_names.get(f"layout.{role}", ""))
    if file:
        remove = partial(_place, role, None) if role != "stations" or unplaced else None
        forms.held(file.name, f"remove_{role}", remove, forms.standing(file, inputs, error))


def _place(role: str | None, file: InputFile | None, bounds: Any = None) -> None:
    """Take a file into the scenario, or hold it until there are both stations and something that bounds the region."""
    here = session()
    files = here.unplaced | ({role: file} if role else {})
    if bounds or uploads.make_a_region(here.scenario, files):
        here.revise(uploads.with_files(here.scenario, files, bounds))
        here.unplaced, here.awaits_plan = {}, here.awaits_plan or "stations" in files
    elif file is None and not here.unplaced:
        raise InputError("Only this file says where the region is. Fill in the bounds before you remove it.")
    else:
        here.unplaced = {name: held for name, held in files.items() if held}


def _ask_for_the_rest() -> None:
    here = session()
    if "stations" not in here.unplaced:
        display.notice("Now add the station file.")
        return
    display.notice("Now say where the region is: add a population file or an outline, or give its bounds.")
    label, example = "Bounds: west, south, east, north (degrees)", "20.9, 53.9, 26.9, 56.5"
    forms.entry(label, "new_bounds", "", lambda text: _place(None, None, entries.bounds(text)), placeholder=example)


def _understanding(scenario: Scenario, layout: Region, inputs: region.RegionInputs | None) -> None:
    if inputs:
        _preview(scenario, inputs)
    with st.grid(3, min_column_width=230):
        for name in ("bounds", "channel_plan", "skip_unreadable"):
            forms.field(parameters(Region)[name], f"layout.{name}", scenario.get(f"layout.{name}"))
    for role in uploads.COLUMNS_KEYS:
        if getattr(layout, role):
            st.subheader(_ROLES[role].removesuffix(" (optional)"), anchor=False)
            _one_file(scenario, role, inputs and getattr(inputs, role))
    grids.draw(inputs)
    display.download("Save the scenario with these answers (TOML)", "scenario.toml", scenario.to_toml, "secondary")


def _preview(scenario: Scenario, inputs: region.RegionInputs) -> None:
    with st.grid(2, min_column_width=420):
        with st.container(gap="xsmall"):
            drawn = stations_map(inputs, choices.look(scenario, most_height_px=320))
            display.deck("stations", drawn, "The stations as they were read")
            display.text(drawn.caption, "small")
        with st.container():
            invented = ["These files are invented, and describe no real place."] if is_invented(scenario) else []
            people = inputs.population.notes if inputs.population else ()
            display.bullets(
                [*invented, *map(str, inputs.area.remarks), *inputs.stations.notes, *people, wording.receiver(scenario)]
            )
            receivers.choose(inputs.stations.plan.name)
            st.page_link("pages/optimization.py", label="Solve it and see the maps", icon=":material/arrow_forward:")


def _one_file(scenario: Scenario, role: str, read: Any) -> None:
    """`read` is the station list or the population, or None while the files are not understood."""
    key = f"layout.{uploads.COLUMNS_KEYS[role]}"
    file, mapping = uploads.tables(scenario)[key]
    start = work.reading(scenario, f"start of {key}", uploads.first_rows, file, mapping)
    if read:
        display.text(f"Read as: {uploads.describe_columns(read.columns)}")
    if isinstance(read, StationList):
        _patterns(read)
    if start is not None:
        _corrections(role, key, mapping, list(start.columns[1:]))
        if len(start):
            with st.expander("The first rows, as they stand in the file"):
                display.table(f"{role}_first_rows", start, headings=False)
    if read and read.rows is not None:
        _account(role, read.rows)


def _patterns(stations: StationList) -> None:
    """Draw the antenna pattern of a station of the user's choice, or say that the file gives none."""
    if not (labels := pattern_labels(stations)):
        display.text("No station has an antenna pattern, so each radiates its full power all around.", "small")
        return
    with st.grid(2, min_column_width=340):
        with st.container():
            index = st.selectbox("Antenna pattern of", labels, format_func=labels.__getitem__, key="pattern_of")
            display.text(
                f"Stations with a directional antenna: {len(labels):,} of {len(stations.table):,}. The chart shows "
                "the pattern as it was read, in dB below its peak, with true north at the top. Check that the beam "
                "points where you expect. If it does not, correct how the columns are read, below.",
                "small",
            )
        display.chart("antenna_pattern", pattern_chart(stations, index))


def _corrections(role: str, key: str, mapping: Columns, headers: list[str]) -> None:
    here = session()
    for number, (entry, given) in enumerate(mapping.items()):
        with st.container(horizontal=True, vertical_alignment="center"):
            rest = {key: {other: value for other, value in mapping.items() if other != entry}}
            display.text(f"You said: {uploads.describe_columns({entry: given})}")
            button("Undo", here.change, rest, key=f"undo_{role}_{number}", type="tertiary")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        meaning = st.selectbox(
            "To correct that, read",
            _MEANINGS[role],
            None,
            column_label,
            key=f"meaning_{role}",
            placeholder="a quantity or a setting",
        )
        column = st.selectbox(
            "from",
            headers,
            None,
            key=f"column_{role}",
            placeholder="a column",
            accept_new_options=True,
            help="A header, a column's number, or a pattern such as `ERP_*`. For a setting, type its value.",
        )
        changes = {key: uploads.mapped(mapping, meaning, column)} if meaning and column else {}
        button("Apply", here.change, changes, key=f"apply_{role}", disabled=not changes)


def _account(role: str, rows: pd.DataFrame) -> None:
    with st.expander(f"What became of each row ({len(rows):,} in all)", key=f"rows_{role}", on_change="rerun") as box:
        if box.open:
            display.table(f"{role}_rows", rows)
