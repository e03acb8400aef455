"""Format 1 of a result: a solution and its validation, to and from named files."""

import csv
import dataclasses
import hashlib
import json
import re
from collections.abc import Callable
from typing import Any, cast

import pandas as pd
from pydantic import TypeAdapter, ValidationError

from tvws.errors import InputError
from tvws.inputs.file import InputFile
from tvws.inputs.text import decode
from tvws.optimise.optimum import CONSTRAINTS
from tvws.results import packing
from tvws.results.csvtext import TEXT_COLUMNS, as_written, from_csv, to_csv
from tvws.results.solution import Solution
from tvws.results.validation import Validation
from tvws.scenario import Scenario

FORMAT_VERSION = 1
SUMMARY = "summary.json"
Reader = Callable[[str], bytes]
"""From a file's name to its content. Raises InputError if there is no such file."""

_SOLUTION_TABLES = {
    "pixels": "pixel x_km y_km latitude longitude area_km2 tower_distance_km demand admitted free_channels people",
    "allocation": "pixel channel device admitted",
    "protection": "pixel channel signal_dbm q1",
    "classes": "pixel device demand admitted limit limit_channel",
    "input_rows": "file row name status detail",
}
_VALIDATION_TABLES = {
    "protection": "pixel channel signal_dbm q1 q2 violated",
    "pixels": "pixel x_km y_km latitude longitude area_km2 people covered violated min_q2",
    "stations": "station channel pairs violated min_q2 people people_violated viewers_lost",
}


def _validation_file(table: str, refine: int) -> str:
    return "protection.csv" if table == "protection" and refine == 1 else f"validation_{table}.csv"


def summary(solution: Solution, validation: Validation | None) -> dict[str, Any]:
    figures: dict[str, Any] = {"format_version": FORMAT_VERSION, "scope": solution.scenario.protection.scope}
    figures |= packing.split(packing.fields(solution))[0]
    figures |= {"admission_ratio": solution.admission_ratio, "gap": solution.gap, "pixels": len(solution.pixels)}
    if validation is not None:
        judged = packing.split(packing.fields(validation))[0]
        figures |= {"validation_scope" if name == "scope" else name: value for name, value in judged.items()}
    return figures


def encode(solution: Solution, validation: Validation | None) -> dict[str, bytes]:
    """The summary comes last."""
    scenario = solution.scenario
    copies: dict[str, str] = {}
    for key, name in scenario.file_names.items():
        copies[key] = _copy_name(scenario.files[name].name, key, set(copies.values()))
    inputs = {copies[key]: scenario.files[name] for key, name in scenario.file_names.items()}
    tables = {f"{name}.csv": getattr(solution, name) for name in _SOLUTION_TABLES}
    if validation is not None:
        tables |= {_validation_file(name, validation.refine): getattr(validation, name) for name in _VALIDATION_TABLES}
        if validation.refine > 1:
            worst = validation.protection.groupby(["parent_pixel", "channel"]).q2.min()
            tables["protection.csv"] = solution.protection.join(worst, on=["pixel", "channel"])
    files = {"scenario.toml": scenario.replace(copies, inputs).to_toml().encode()}
    files |= {name: file.data for name, file in inputs.items()} | {
        name: to_csv(table) for name, table in tables.items()
    }
    figures = summary(solution, validation) | {"files": {name: _digest(data) for name, data in files.items()}}
    return files | {SUMMARY: (json.dumps(figures, indent=2, allow_nan=False) + "\n").encode()}


def read_summary(read: Reader) -> dict[str, Any]:
    text = decode(InputFile(SUMMARY, read(SUMMARY)))
    try:
        figures = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{SUMMARY} is damaged: {error}.") from None
    version = figures.get("format_version") if isinstance(figures, dict) else None
    if version != FORMAT_VERSION:
        raise InputError(f"{SUMMARY} has format_version {version!r:.20}; this release of tvws reads {FORMAT_VERSION}.")
    if not isinstance(figures.get("files"), dict):
        raise InputError(f"{SUMMARY} is damaged: it has no list of files.")
    return figures


def decode_result(read: Reader) -> Solution:
    """The scenario is built from the result's own copies of its files, and can name no other."""
    figures = read_summary(read)
    files = {name: read(name) for name in figures["files"]}

    changed = [
        name
        for name, data in files.items()
        if figures["files"][name] not in (_digest(data), _digest(data.replace(b"\r\n", b"\n")))
    ]

    def content(name: str) -> bytes:
        return files[name] if name in files else read(name)

    inputs = {
        name: InputFile(name.rpartition("/")[2], data) for name, data in files.items() if name.startswith("inputs/")
    }
    scenario = Scenario.from_toml(InputFile("scenario.toml", content("scenario.toml")), inputs)
    tables = {name: _table(f"{name}.csv", content, columns, changed) for name, columns in _SOLUTION_TABLES.items()}
    validation = None
    if "method" in figures:
        judged = _figures(Validation, figures | {"scope": figures.get("validation_scope")})
        for name, columns in _VALIDATION_TABLES.items():
            file = _validation_file(name, judged["refine"])
            judged[name] = _table(file, content, columns, changed)
        validation = Validation(**judged)
    tables["protection"] = tables["protection"][_SOLUTION_TABLES["protection"].split()]
    solved = _figures(Solution, figures)
    if solved["constraint"] not in CONSTRAINTS:
        raise InputError(f"{SUMMARY}: constraint must be one of {', '.join(CONSTRAINTS)}.")
    solved["notes"] += tuple(
        f"{name} was changed after it was saved, so the stored figures and status may no longer describe it."
        for name in changed
    )
    return Solution(scenario, **solved, **tables, validation=validation)


def _figures(kind: type, figures: dict[str, Any]) -> dict[str, Any]:
    found = {}
    for field in dataclasses.fields(kind):
        if field.type is not pd.DataFrame and field.name not in ("scenario", "validation"):
            try:
                found[field.name] = TypeAdapter[Any](cast(Any, field.type)).validate_python(figures[field.name])
            except (KeyError, ValidationError):
                raise InputError(f"{SUMMARY} is damaged: {field.name} is missing or has the wrong type.") from None
    return found


def _table(name: str, read: Reader, columns: str, changed: list[str]) -> pd.DataFrame:
    data = read(name)
    try:
        table = from_csv(as_written(InputFile(name, data), columns.split()[0]) if name in changed else data)
    except (ValueError, csv.Error) as error:
        raise InputError(f"{name} is not a CSV table as tvws writes them: {str(error).strip():.200}") from None
    for column in columns.split():
        if column not in table:
            raise InputError(f"{name} has no column {column}. It must keep the columns that tvws wrote.")
        if column not in (*TEXT_COLUMNS, "channel"):
            numbers = pd.to_numeric(table[column], errors="coerce")
            wrong = numbers.isna() & table[column].notna() | (column == "pixel") & (numbers % 1 != 0)
            if wrong.any():
                raise InputError(f"{name}, row {wrong.argmax() + 2}: {column} must be a number.")
            table[column] = numbers.astype(int) if column == "pixel" else numbers
    return table


def _copy_name(name: str, key: str, taken: set[str]) -> str:
    safe = re.sub(r'[\x00-\x1f\\/:*?"<>|]', "_", name)[-100:].strip(". ") or "file"
    clash = f"inputs/{safe}".lower() in {other.lower() for other in taken}
    return f"inputs/{key.rpartition('.')[2]}-{safe}" if clash else f"inputs/{safe}"


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
