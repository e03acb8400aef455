"""Field measurements, and the calibration fitted to them, as parts of a study that is being edited.

A file of measurements is no part of a scenario, since no answer depends on it. It still belongs to one place, and
travels with that study's archive. A calibration fitted to it does change the answer, and holds only for the stations
and the propagation model with which it was fitted. This module says when each of the two stops applying.
"""

import io
import json
import re
import zipfile
from collections.abc import Iterable, Mapping
from functools import cache
from typing import NamedTuple

from tvws.answers.editing.differences import dotted
from tvws.answers.pipeline import effort
from tvws.answers.pipeline.solution import Solution, to_store
from tvws.answers.results.result import Validation
from tvws.answers.storage.folder import to_archive
from tvws.answers.storage.format import SUMMARY
from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.runtime.resources import app_folder
from tvws.readers import archives
from tvws.readers.files import InputFile
from tvws.readers.measured_levels import SECTION
from tvws.scenario import Scenario

_BYTES_PER_S = 700_000
_FOLDER = "measurements/"
_ANSWERS = "measurements.json"
_FITTED = ("calibration.tv_offset_db", "calibration.tv_error_db")
_FITTED_FOR = {
    "other stations": ("layout.kind", "layout.stations", "layout.station_columns"),
    "other elevation data": ("terrain.elevation",),
    "other signal grids": ("signals.",),
    "another propagation model": (
        *(f"terrain.{name}" for name in ("model", "step_km", "time_percent", "polarisation", "delta_n", "n0")),
        *(f"propagation.{name}" for name in ("clutter_height_m", "tv_sigma_db")),
    ),
}
"""How the keys begin on which a fit depends, by the words that say what has changed."""


class Measurements(NamedTuple):
    """A file of field measurements, with the user's answers on how to read it."""

    file: InputFile
    answers: dict[str, str | int]


@cache
def example() -> InputFile:
    """Return the invented measurements that go with the preset "terrain", under a name that says so in reports."""
    return InputFile("invented-readings.csv", InputFile.read(app_folder() / "examples" / "readings.csv").data)


def answered(answers: Mapping[str, str | int], changes: Mapping[str, str | int | None]) -> dict[str, str | int]:
    """Return the answers with the settings of one more choice. A setting of None takes an answer away."""
    merged = {**answers, **{key.removeprefix(f"{SECTION}."): value for key, value in changes.items()}}
    return {key: value for key, value in merged.items() if value is not None}


def comparison_s(scenario: Scenario, file: InputFile) -> float:
    """Estimate how many seconds it takes to check the scenario's predictions against a file of measurements."""
    return effort.reading_s(scenario) + len(file.data) / _BYTES_PER_S


def same_place(before: Scenario, after: Scenario) -> bool:
    """Say whether measurements made for one scenario are of use to the other.

    They are if both are regions, and share a station file, a population file, an outline or their bounds.
    """

    def marks(scenario: Scenario) -> set[object]:
        files = {scenario.files[name].digest for key, name in scenario.file_names.items() if key.startswith("layout.")}
        return (files | {getattr(scenario.layout, "bounds", None)}) - {None}

    return bool(marks(before) & marks(after))


def without_stale_fit(before: Scenario, after: Scenario, has_measurements: bool = False) -> tuple[Scenario, str]:
    """Take a TV calibration out of an edited scenario if it was fitted to predictions that the edit has changed.

    Parameters
    ----------
    before, after : Scenario
        The scenario before and after one edit.
    has_measurements : bool
        Whether the study has field measurements. Without them, a TV error with no offset is an assumption of the
        user's and no fit, so it stays.

    Returns
    -------
    scenario : Scenario
        `after`, with its TV offset and TV error at 0 dB if they no longer apply.
    notice : str
        A sentence that says what was taken out and why. It is empty if nothing was.
    """
    offset_db, error_db = fitted = [before.get(key) for key in _FITTED]
    if not (offset_db or (error_db and has_measurements)) or fitted != [after.get(key) for key in _FITTED]:
        return after, ""
    changed = [words for words, keys in _FITTED_FOR.items() if _settings(before, keys) != _settings(after, keys)]
    if not changed:
        return after, ""
    on_flat_ground = after.terrain and not before.terrain and changed[0] != "other stations"
    return after.replace(dict.fromkeys(_FITTED)), (
        f"The calibration (a TV offset of {offset_db:+g} dB and a TV error of {error_db:g} dB) was taken out, because "
        f"it was made for {'flat ground' if on_flat_ground else changed[0]}. "
        "Fit it again to field measurements of this study."
    )


def caution_for_sweep(scenario: Scenario, keys: Iterable[str]) -> list[str]:
    """Return a caution if a sweep varies, under a TV calibration, one of the keys on which that depends."""
    beginnings = tuple(beginning for group in _FITTED_FOR.values() for beginning in group)
    if not (scenario.calibration.tv_offset_db and any(key.startswith(beginnings) for key in keys)):
        return []
    return [
        f"Every point keeps the TV offset of {scenario.calibration.tv_offset_db:+g} dB, although this sweep changes "
        "the predictions that it was fitted to."
    ]


def _settings(scenario: Scenario, beginnings: tuple[str, ...]) -> dict[str, object]:
    """Return the values of the keys that begin so. A file counts by its content, and not by its name."""
    files = {key: scenario.files[name].digest for key, name in scenario.file_names.items()}
    return {key: value for key, value in (dotted(scenario) | files).items() if key.startswith(beginnings)}


def archive_with(solution: Solution, validation: Validation | None, measurements: Measurements | None) -> bytes:
    """Return a result's ZIP archive. Any measurements go into a folder of their own, with how they are to be read."""
    buffer = io.BytesIO(to_archive(*to_store(solution, validation)))
    if measurements is None:
        return buffer.getvalue()
    name = re.sub(r'[\x00-\x1f\\/:*?"<>|]', "_", measurements.file.name)[-100:].strip(". ") or "file"
    with zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED, compresslevel=3) as opened:
        opened.writestr(_FOLDER + name, measurements.file.data)
        opened.writestr(_ANSWERS, json.dumps({"file": _FOLDER + name, "columns": measurements.answers}, indent=2))
    return buffer.getvalue()


def in_archive(archive: InputFile) -> Measurements | None:
    """Return the measurements that `archive_with` put into a result archive, or None if it has none."""
    members = {member.path: member for member in archives.members(archive, limits.UNPACKED_BYTES)}
    path = min((path for path in members if path.rpartition("/")[2] == _ANSWERS), key=len, default="")
    if not path or path.removesuffix(_ANSWERS) + SUMMARY not in members:
        return None
    try:
        said = json.loads(members[path].read())
        member, answers = members[path.removesuffix(_ANSWERS) + said["file"]], said["columns"]
        if all(isinstance(value, str | int) for value in answers.values()):
            return Measurements(InputFile(member.name, member.read()), answers)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        pass
    raise InputError(f"{archive.name}: {_ANSWERS} is damaged, or the file of measurements that it names is missing.")
