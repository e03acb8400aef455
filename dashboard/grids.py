"""The part of "Your files" that takes a region's elevation data and the user's own predictions of the TV signal."""

from functools import partial

import streamlit as st

from dashboard import display, forms, shell, work
from dashboard.state import session
from tvws.answers.editing import uploads
from tvws.answers.pipeline.layouts import elevation_grid
from tvws.answers.pipeline.radios import own_grids
from tvws.core.errors import InputError
from tvws.core.notes import Note
from tvws.readers.files import InputFile
from tvws.readers.region import RegionInputs
from tvws.readers.terrain.repairs import against_stations
from tvws.scenario import Scenario
from tvws.scenario.fields import parameters
from tvws.scenario.tables import Signal, Terrain


def draw(inputs: RegionInputs | None) -> None:
    """Draw the boxes for both kinds of grid. `inputs` is None while the region's files are not understood."""
    with st.grid(2, min_column_width=420, gap="medium"):
        with st.container():
            is_sound = _elevation(session().scenario, inputs)
        with st.container():
            _signals(session().scenario, inputs, is_sound)


def _elevation(scenario: Scenario, inputs: RegionInputs | None) -> bool:
    """Draw the elevation files, and return False if they were refused."""
    st.subheader("Elevation", anchor=False)
    help = "GeoTIFF, SRTM or DTED tiles, or zips of them. Where they overlap, the first counts."
    forms.uploads("Elevation files (optional)", "elevation", _add_elevation, help)
    if not scenario.terrain:
        display.text("Without elevation the ground is taken as flat, so no hill weakens or strengthens a signal.")
        if inputs:
            display.text(uploads.elevation_to_fetch(scenario, inputs.area))
        return True
    read, error = None, None
    try:
        read = work.reading(scenario, "ground", elevation_grid, scenario) if inputs else None
    except InputError as raised:
        error = raised
    # Files that cover only a part of the region are sound, and wait for the rest.
    too_few = inputs is not None and uploads.elevation_to_fetch(scenario, inputs.area) in str(error)
    marks = {file: forms.standing(file, read, None if too_few else error) for file in scenario.elevation}
    for mark in dict.fromkeys(marks.values()):
        files = [file for file in marks if marks[file] == mark]
        remove = partial(_remove_elevation, {file.digest for file in files})
        forms.held(uploads.named(files), f"remove_elevation_{mark}", remove, "partial" if too_few else mark)
    forms.field(parameters(Terrain)["elevation_unit"], "terrain.elevation_unit", scenario.terrain.elevation_unit)
    if error:
        shell.explain(error)
    elif inputs and read:
        _say([*against_stations(read, inputs.stations.table), *read.notes], "The elevation covers the region.")
    return error is None


def _say(notes: list[Note], *first: str) -> None:
    for note in notes:
        if note.severity == "warning":
            display.notice(str(note), "caution")
    display.bullets([*first, *(str(note) for note in notes if note.severity != "warning")])


def _add_elevation(files: list[InputFile]) -> None:
    here = session()
    here.revise(uploads.with_elevation(uploads.without_elevation(here.scenario, here.refused_files), files))


def _remove_elevation(digests: set[str]) -> None:
    here = session()
    here.revise(uploads.without_elevation(here.scenario, digests))


def _signals(scenario: Scenario, inputs: RegionInputs | None, may_ask: bool) -> None:
    """Draw the signal grids. They are read only if `may_ask`, since a page holds one question at a time."""
    st.subheader("Your own signal grids", anchor=False)
    if inputs:
        targets = uploads.signal_targets(inputs.stations)
        target = st.selectbox("A grid for", targets, None, key="signal_for", placeholder="a channel or a station")
        use = partial(_add_signal, targets.get(target or "", {}))
        forms.upload("Signal grid (optional)", "signal", use, parameters(Signal)["file"].help, disabled=not target)
    grids, error = None, None
    try:
        if inputs and scenario.signals and may_ask:
            grids = work.reading(scenario, "signals", own_grids, scenario, inputs.stations)
    except InputError as raised:
        error = raised
    for number, signal in enumerate(scenario.signals, 1):
        words = f"{scenario.file(signal.file).name}, for {signal.station or f'channel {signal.channel}'}"
        file, remove = scenario.file(signal.file), partial(session().change, {f"signals.{number}": None})
        forms.held(words, f"remove_signal_{number}_{file.digest[:8]}", remove, forms.standing(file, grids, error))
        with st.grid(3, min_column_width=130):
            for name in ("holds", "offset_db", "band"):
                forms.field(parameters(Signal)[name], f"signals.{number}.{name}", getattr(signal, name))
    if error:
        shell.explain(error)
    _say([note for grid in grids or () for note in grid.warnings])


def _add_signal(target: dict[str, str], file: InputFile) -> None:
    here = session()
    here.revise(uploads.with_signal(here.scenario, target, file))


def settings() -> None:
    """Draw the controls of the tab "Terrain"."""
    scenario = session().scenario
    if scenario.terrain:
        forms.section(scenario.terrain, "terrain", ("elevation", "elevation_unit"))
    else:
        display.text("This study takes the ground as flat. To add elevation to a real region, open the tab Your files.")
