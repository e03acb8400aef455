"""Scenarios made from the files that a user uploads.

Each function takes a scenario and some files, and returns a new scenario that holds those files in memory. Such a
scenario has no folder, so it can reach the user's uploads and no file on the server. The module also edits a column
mapping, which is what the user has said about how a table is to be read.
"""

import io
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from tvws.answers.editing.measurements import Measurements, in_archive
from tvws.answers.editing.presets import as_opened, is_invented, to_quote
from tvws.answers.pipeline.layouts import problem_size, region_inputs
from tvws.answers.pipeline.solution import Solution, from_archive
from tvws.answers.storage.format import SUMMARY
from tvws.core.errors import InputError
from tvws.core.geography import Area
from tvws.core.notes.phrases import listing, percent
from tvws.readers import archives
from tvws.readers.files import SIDE_ENDINGS, ElevationSource, InputFile, bundled
from tvws.readers.region import STATION_REACH_KM
from tvws.readers.stations.station_list import StationList
from tvws.readers.tables.headers import meaning_of_key
from tvws.readers.tables.loading import preview
from tvws.readers.tables.mapping import OPTIONS, TO_FILL_IN, Choice, Columns, Question, describe
from tvws.readers.terrain.elevation import what_to_fetch
from tvws.scenario import Scenario
from tvws.scenario.tables import Region

COLUMNS_KEYS = {"stations": "station_columns", "population": "population_columns"}


class Opened(NamedTuple):
    """A stored result. Anyone can write one, so its figures are shared only with those who hold the same archive."""

    solution: Solution
    about: str
    digest: str
    size_bytes: int


class Study(NamedTuple):
    """What an opened scenario file or result archive holds. `news` says in a sentence what was opened."""

    scenario: Scenario
    news: str
    result: Opened | None = None
    measurements: Measurements | None = None


def open_study(files: Sequence[InputFile], held: Mapping[str, ElevationSource]) -> Study:
    """Open a result archive, or a TOML scenario with the files that it names.

    `files` are those that the user chose together. A file that the scenario names is also looked for in `held`, the
    files of the study that was open before. Anything but one whole study raises `InputError`.
    """
    studies = [file for file in files if is_scenario(file)]
    if len(studies) == 1:
        known = {file.name: file for file in held.values()} | dict(held) | bundled(files)
        return Study(as_opened(Scenario.from_toml(studies[0], known)), f"Opened {studies[0].name}.")
    if studies or len(files) != 1 or not files[0].name.lower().endswith(".zip"):
        raise InputError(
            "These files do not hold one study. Give one scenario (.toml) with the files that it names, or one result "
            "archive (.zip)."
        )
    stored = from_archive(files[0])
    name = files[0].name
    return Study(
        stored.scenario,
        f"Opened {name}.",
        opened(stored, name, files[0].digest, len(files[0].data)),
        in_archive(files[0]),
    )


def is_scenario(file: InputFile) -> bool:
    """Say whether a file's name is that of a scenario."""
    return file.name.lower().endswith(".toml")


def with_awaited(earlier: Sequence[InputFile], files: Sequence[InputFile]) -> tuple[InputFile, ...]:
    """Return the files to open, after the `earlier` ones were refused.

    New files join the earlier ones, and replace any of the same name. A new scenario replaces the earlier scenario,
    and a result archive stands alone.
    """
    if len(files) == 1 and _is_result(files[0]):
        return (files[0],)
    names, has_scenario = {file.name for file in files}, any(map(is_scenario, files))
    return (*(file for file in earlier if file.name not in names and not (has_scenario and is_scenario(file))), *files)


def _is_result(file: InputFile) -> bool:
    return archives.is_zip(file) and any(m.name == SUMMARY for m in archives.entries(file.name, io.BytesIO(file.data)))


def opened(stored: Solution, name: str, digest: str, size_bytes: int) -> Opened:
    """Return a stored result with the sentence that says where it comes from. `digest` and `name` are its file's."""
    about = (
        f"The result under the {stored.constraint} constraint ({percent(stored.admission_ratio)} admitted) was read "
        f"from {name}, where tvws {stored.version} stored it. Any other result on these pages is computed now."
    )
    return Opened(stored, about, digest, size_bytes)


def one_file(files: Sequence[InputFile]) -> InputFile:
    """Return the only file of those chosen together, or a shapefile from its parts, under the name of its .shp."""
    found = bundled(files)
    if len(found) != 1 or any(name.lower().endswith(SIDE_ENDINGS) for name in found):
        raise InputError(
            f"Choose one file, or all the parts of one shapefile (.shp, .dbf, .prj) at once, not {named(files)}."
        )
    return next(iter(found.values()))


def named(files: Sequence[ElevationSource]) -> str:
    """Return the names of the first few files, and the number of the others."""
    return listing([file.name for file in files], 5)


def _held(scenario: Scenario, files: Sequence[InputFile], replaced: Sequence[str] = ()) -> dict[str, InputFile]:
    """Name files as the user did, so that a saved scenario finds them beside it. A taken name goes into a folder."""
    taken = {name: scenario.files[name].digest for key, name in scenario.file_names.items() if key not in replaced}
    held = {}
    for file in files:
        own = re.sub(r"(?<=\.shp)\.zip$", "", file.name, flags=re.I)
        name = own if taken.setdefault(own, file.digest) == file.digest else f"{file.digest[:8]}/{own}"
        held[name] = file
    return held


def _is_fresh(scenario: Scenario, files: Mapping[str, InputFile | None]) -> bool:
    return scenario.layout.kind != "region" or (is_invented(scenario) and any(files.values()))


def _layout_with(
    scenario: Scenario, files: Mapping[str, InputFile | None]
) -> tuple[dict[str, Any], dict[str, InputFile]]:
    """Return the layout and the files to hold. A region keeps its settings, but not the mapping of a changed file."""
    fresh = _is_fresh(scenario, files)
    layout = {"kind": "region"} if fresh else scenario.to_dict()["layout"]
    replaced = [key for key in scenario.file_names if key.startswith("layout.") and (fresh or key[7:] in files)]
    held = _held(scenario, [file for file in files.values() if file], replaced)
    for role, file in files.items():
        if role in COLUMNS_KEYS and file != scenario.files.get(layout.get(role) or ""):
            layout.pop(COLUMNS_KEYS[role], None)
            layout.pop("skip_unreadable", None)
        layout[role] = next((name for name in held if held[name] == file), None)
    return layout, held


def make_a_region(scenario: Scenario, files: Mapping[str, InputFile | None]) -> bool:
    """Say whether, with these files, there are stations and something that says where the region is."""
    layout = _layout_with(scenario, files)[0]
    return bool(layout.get("stations")) and any(layout.get(key) for key in ("population", "outline", "bounds"))


def with_files(scenario: Scenario, files: Mapping[str, InputFile | None], bounds: Any = None) -> Scenario:
    """Return the scenario with other "stations", "population" or "outline" files; None takes one away."""
    layout, held = _layout_with(scenario, files)
    layout |= {"bounds": bounds} if bounds else {}
    unused = ["devices.density_per_km2" if layout.get("population") else "devices.per_person"]
    unused += ["terrain", "signals", "exclusions"] if _is_fresh(scenario, files) else []
    return scenario.replace({"layout": layout} | dict.fromkeys(unused), held)


def without_elevation(scenario: Scenario, digests: Collection[str]) -> Scenario:
    """Return the scenario without the elevation files that have these digests. It loses its terrain with the last."""
    present = {key: name for key, name in scenario.file_names.items() if key.startswith("terrain.elevation")}
    kept = [name for name in present.values() if scenario.files[name].digest not in digests]
    return scenario if len(kept) == len(present) else scenario.replace({"terrain.elevation": kept or None})


def check_layout(scenario: Scenario, key: str) -> None:
    """Raise the `InputError` that laying the scenario out would, if that error blames the dotted `key`.

    A list of channels or a pixel size can be judged only against the region's files. Any other fault of those files
    is left for the page that reads them.
    """
    try:
        problem_size(scenario).check()
        if isinstance(scenario.layout, Region):
            region_inputs(scenario).stations.plan.usable(scenario.layout.channels)
    except InputError as error:
        if str(error).startswith(key):
            raise


def with_elevation(scenario: Scenario, files: Sequence[InputFile]) -> Scenario:
    """Return the scenario with more elevation files. They follow those it has, and replace any of the same name."""
    new = {file.name for file in files}
    present = {key: name for key, name in scenario.file_names.items() if key.startswith("terrain.elevation")}
    replaced = [key for key, name in present.items() if scenario.files[name].name in new]
    held = _held(scenario, files, replaced)
    names = [*(name for key, name in present.items() if key not in replaced), *held]
    changed = scenario.replace({"terrain.elevation": names if len(names) > 1 else names[0]}, held)
    return changed if scenario.terrain else to_quote(changed)


def elevation_to_fetch(scenario: Scenario, area: Area) -> str:
    """Return a sentence that says which elevation data the region needs, and where they can be had."""
    return what_to_fetch(area, STATION_REACH_KM + scenario.get("layout.guard_km"))


def signal_targets(stations: StationList) -> dict[str, dict[str, str]]:
    """Return each channel and station that a signal grid can be for: by its name, the keys that say so."""
    used = stations.table.sort_values("name")
    channels = [label for label in stations.plan.labels if label in set(used.channel)]
    return {f"Channel {label}": {"channel": label} for label in channels} | {
        f"{name}, channel {label}": {"station": name, "channel": label}
        for name, label in zip(used.name, used.channel, strict=True)
    }


def with_signal(scenario: Scenario, target: Mapping[str, str], file: InputFile) -> Scenario:
    """Return the scenario with a signal grid for one of `signal_targets`. It replaces any other for that target."""
    targets = [(each.station, str(each.channel)) for each in scenario.signals]
    wanted = (target.get("station"), str(target.get("channel")))
    number = (targets.index(wanted) if wanted in targets else len(targets)) + 1
    held = _held(scenario, [file], [f"signals.{number}.file"])
    return scenario.replace({f"signals.{number}": {"file": next(iter(held)), **target}}, held)


def tables(scenario: Scenario) -> dict[str, tuple[InputFile, Columns]]:
    """Return each file that can have a column mapping, with that mapping, by the mapping's dotted key."""
    keys = {f"layout.{role}": f"layout.{columns}" for role, columns in COLUMNS_KEYS.items()}
    keys |= {f"exclusions.{n}.file": f"exclusions.{n}.columns" for n in range(1, len(scenario.exclusions) + 1)}
    names = scenario.file_names
    return {
        columns: (scenario.file(names[key]), scenario.get(columns) or {})
        for key, columns in keys.items()
        if key in names
    }


def table_in_question(scenario: Scenario, question: Question) -> str | None:
    """Return the dotted key of the column mapping that a reader's question is about, if it is about one."""
    sections = {key.rpartition(".")[0] for choice in question.choices for key in choice.settings}
    return next((key for key in tables(scenario) if key in sections), None)


def first_rows(file: InputFile, mapping: Columns) -> pd.DataFrame:
    """Return the first rows of a table, with their numbers. A file that is no table, such as a grid, gives none."""
    try:
        return preview(file, mapping).reset_index(names="(row)", allow_duplicates=True)
    except InputError:
        return pd.DataFrame()


def describe_columns(mapping: Columns) -> str:
    """Return a column mapping as a sentence."""
    return f"{describe(mapping) or 'A grid of people'}."


def entered(typed: str) -> str | int:
    """Return a typed answer as a whole number if it is one, such as a column's number, and else as it is."""
    return int(typed) if re.fullmatch("-?[0-9]{1,9}", typed) else typed


def mapped(mapping: Columns, key: str, typed: str) -> dict[str, str | int]:
    """Return a column mapping with one more entry, and without any that it had for that column or quantity."""
    value = entered(typed)

    def clashes(old: str) -> bool:
        both_columns = old not in OPTIONS and key not in OPTIONS
        return both_columns and (mapping[old] == value or meaning_of_key(old).quantity == meaning_of_key(key).quantity)

    return {old: column for old, column in mapping.items() if not clashes(old)} | {key: value}


def left_open(choice: Choice) -> list[str]:
    """Return the keys of a choice that the user must fill in: its columns, or else its last, which is an example."""
    columns = [key for key, value in choice.settings.items() if value == TO_FILL_IN]
    return columns or ([] if choice.complete else list(choice.settings)[-1:])
