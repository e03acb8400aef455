"""The format of a stored result: a solution and its checks, to and from named files.

A result is summary.json, scenario.toml, copies of the input files and a CSV file for each table. The summary lists
every file with its digest, so an edit is noticed, and tvws knows which files are its own to replace. Folders and ZIP
archives both use this module. Results of every earlier release must still open. See "Result folder" in docs/results.md.
"""

import csv
import dataclasses
import io
import json
import re
from collections.abc import Callable
from contextlib import suppress
from itertools import zip_longest
from typing import Any, cast, get_args

import pandas as pd
from pydantic import TypeAdapter, ValidationError

from tvws.answers.results.homes import HomesCheck
from tvws.answers.results.result import RULES, TABLE, Result, Validation, check_pairs
from tvws.answers.storage import packing
from tvws.answers.storage.atomic import Written, digest, matches
from tvws.core.errors import InputError
from tvws.core.notes.note import Note, Stated
from tvws.core.notes.study import Changed
from tvws.readers.files import InputFile
from tvws.readers.text import decode
from tvws.scenario import Scenario
from tvws.scenario.scenario import of_result
from tvws.solver.allocation import CONSTRAINTS

# ----------------------------------------------------------------------------------------------------------------------
# Writes and reads the CSV tables of a result.
#
# Names come from users' files, and a spreadsheet would run one that begins with "=" as a formula. Such text is written
# with an apostrophe before it, which is taken off again when the table is read.

TEXT_COLUMNS = ("device", "limit", "limit_channel", "limit_station", "station", "file", "name", "status", "detail")
_GUARDED = r"^(\s*[=+\-@]|[\t\r'])"


def to_csv(table: pd.DataFrame) -> bytes:
    """Return a table as CSV in UTF-8, in which a spreadsheet takes no text for a formula.

    Parameters
    ----------
    table : DataFrame
        The table. Its index is left out.

    Returns
    -------
    bytes
        The file's content. Text that begins like a formula, or with an apostrophe, has an apostrophe put before it.
    """

    def guard(column: pd.Series) -> pd.Series:
        if pd.api.types.is_numeric_dtype(column) or not len(column):
            return column
        is_text = column.notna() if column.dtype == "str" else column.map(lambda cell: isinstance(cell, str))
        text = column.astype("str")
        return column.astype(object).mask(
            is_text.astype(bool) & text.str.contains(_GUARDED.replace("(", "(?:")), "'" + text
        )

    header = guard(pd.Series([str(name) for name in table.columns], dtype="str"))
    guarded = pd.DataFrame({number: guard(table.iloc[:, number]) for number in range(table.shape[1])})
    return guarded.to_csv(index=False, header=list(header), lineterminator="\n").encode()


def from_csv(data: bytes) -> pd.DataFrame:
    """Read what `to_csv` wrote. Only an empty number counts as missing, so that a class called NA keeps its name."""
    names = pd.read_csv(io.BytesIO(data), nrows=0).columns
    text = [name for name in names if name in TEXT_COLUMNS]
    table = pd.read_csv(
        io.BytesIO(data),
        dtype=dict.fromkeys(text, "str"),
        keep_default_na=False,
        na_values={name: [""] for name in names if name not in text},
        low_memory=False,
    )
    return table.assign(**{name: table[name].str.removeprefix("'") for name in text})


def as_written(file: InputFile, first_column: str) -> bytes:
    """Put a table that a spreadsheet or an editor has saved again back into the form that `to_csv` gives.

    Parameters
    ----------
    file : InputFile
        The table. It may have another encoding or separator, decimal commas, or lines above its header.
    first_column : str
        The name of its first column, by which the header is found.

    Returns
    -------
    bytes
        The table as `from_csv` can read it.
    """
    text = decode(file)
    header = re.search(rf'(?im)^[ "]*{first_column}[ "]*([,;\t])', text)
    if not header:
        return text.encode()
    found = csv.reader(io.StringIO(text[header.start() :], newline=""), delimiter=header[1], skipinitialspace=True)
    names, *rows = ([cell.strip() for cell in row] for row in found if any(cell.strip() for cell in row))
    names = [name.lower() for name in names]
    numeric = [place for place, name in enumerate(names) if name not in TEXT_COLUMNS]
    for row in rows:
        for place in (place for place in numeric if place < len(row)):
            row[place] = (row[place] if header[1] == "," else row[place].replace(",", ".")).removesuffix(".0")
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([names, *rows])
    return out.getvalue().encode()


# ----------------------------------------------------------------------------------------------------------------------
# The format of a stored result: a solution and its checks, to and from named files.

FORMAT_VERSION = 1
SUMMARY = "summary.json"
SCENARIO = "scenario.toml"
_INPUTS = "inputs/"
Reader = Callable[[str], bytes]
"""A function from a file's name to its content. It raises InputError if there is no such file."""
Theirs = Callable[[str], bytes | None]
"""The content of a file that tvws may not replace (empty if it is no part of the result), or None if it may."""

_COLUMNS = {
    "pixels.csv": "pixel x_km y_km latitude longitude area_km2 tower_distance_km demand admitted free_channels people",
    "allocation.csv": "pixel channel device admitted",
    "protection.csv": "pixel channel signal_dbm q1",
    "classes.csv": "pixel device demand admitted limit limit_channel",
    "input_rows.csv": "file row name status detail",
    "permitted.csv": "pixel channel power_dbm",
    "validation_protection.csv": "pixel channel signal_dbm q1 q2 violated",
    "validation_pixels.csv": "pixel x_km y_km latitude longitude area_km2 people covered violated min_q2",
    "validation_stations.csv": "station channel pairs violated min_q2 people people_violated viewers_lost",
    "constraints.csv": "community station channel people homes allowed_share load dual_value binds",
    "added_homes.csv": "round channel community homes",
    "homes.csv": "home latitude longitude pixel channel signal_dbm q1 q2 station x_km y_km",
    "homes_stations.csv": "station channel homes audience viewers_lost lost_share lost_share_error",
}
"""What a table must have to be opened. Columns that came after the first release do not belong here."""
_WHOLE = ("pixel", "home", "community", "round", "homes")
_TAKEN = {"scope", *(field.name for field in dataclasses.fields(Result))}


def _validation_key(name: str) -> str:
    return f"validation_{name}" if name in _TAKEN else name


def _validation_file(table: str, refine: int) -> str:
    return "protection.csv" if table == "protection" and refine == 1 else f"validation_{table}.csv"


def _homes_file(table: str) -> str:
    return "homes.csv" if table == "homes" else f"homes_{table}.csv"


def _figures_and_tables(value: Result | Validation | HomesCheck) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    absent = {field.name for field in dataclasses.fields(value) if _is_table(field)}
    figures, tables = packing.split(packing.fields(value))
    return {name: figure for name, figure in figures.items() if name not in absent}, tables


def summary(result: Result, validation: Validation | None) -> dict[str, Any]:
    """Collect the figures of summary.json.

    Parameters
    ----------
    result, validation
        The result, and its validation if it has one.

    Returns
    -------
    dict[str, Any]
        The figures, in the types of JSON.
    """
    figures: dict[str, Any] = {"format_version": FORMAT_VERSION, "scope": result.scenario.protection.scope}
    figures |= _figures_and_tables(result)[0]
    figures |= {"admission_ratio": result.admission_ratio, "gap": result.gap, "pixels": len(result.pixels)}
    if validation is not None:
        figures |= {_validation_key(name): value for name, value in _figures_and_tables(validation)[0].items()}
    if result.homes is not None:
        figures["homes"] = _figures_and_tables(result.homes)[0] | {"viewing_lost_share": result.homes.lost_share}
    return json.loads(json.dumps(figures, default=packing.plain), parse_constant=lambda _: None)


def encode(result: Result, validation: Validation | None, theirs: Theirs = lambda _: None) -> dict[str, bytes]:
    """Turn a result into the files to write.

    A file of the user's that already says the same is listed as `kept`, and is not written. A copy of an input file
    goes elsewhere if its place is taken.

    Parameters
    ----------
    result, validation
        The result, and a validation of it. By default that is the one stored with the result.
    theirs
        What stands in the destination that tvws may not replace.

    Returns
    -------
    dict[str, bytes]
        The content of each file by its name, with the summary last.
    """
    result = result.as_it_stands()
    validation = validation or result.validation
    check_pairs(result, validation)
    scenario, inputs = _with_copies(result._to_store(), theirs)
    tables = {f"{name}.csv": table for name, table in _figures_and_tables(result)[1].items()}
    if validation is not None:
        judged = _figures_and_tables(validation)[1]
        tables |= {_validation_file(name, validation.refine): table for name, table in judged.items()}
        if validation.refine > 1:
            worst = validation.protection.groupby(["parent_pixel", "channel"]).q2.min()
            tables["protection.csv"] = result.protection.join(worst, on=["pixel", "channel"])
    if result.homes is not None:
        tables |= {_homes_file(name): table for name, table in _figures_and_tables(result.homes)[1].items()}
    files = {SCENARIO: scenario.to_toml().encode()} | {name: file.data for name, file in inputs.items()}
    files |= {name: to_csv(table) for name, table in tables.items()}

    def says_the_same(name: str, data: bytes) -> bool:
        with suppress(InputError):
            if name == SCENARIO:
                stated = of_result(InputFile(name, data), inputs)
                return stated == scenario and stated.about.date <= scenario.about.date  # Later, a licence may be over.
            return data == files[name] or to_csv(_table(name, data, resaved=True)) == files[name]
        return False

    kept = {name: data for name in files if (data := theirs(name)) and says_the_same(name, data)}
    figures = summary(result, validation)
    figures |= {"files": {name: digest(data) for name, data in (files | kept).items()}, "kept": list(kept)}
    text = json.dumps(figures | {"seal": _seal(figures)}, indent=2) + "\n"
    return {name: data for name, data in files.items() if name not in kept} | {SUMMARY: text.encode()}


def _with_copies(scenario: Scenario, theirs: Theirs) -> tuple[Scenario, dict[str, InputFile]]:
    """Point a scenario at copies of its files. A copy keeps its name, so one whose place is taken gets a numbered
    folder.
    """
    copies: dict[str, str] = {}
    inputs: dict[str, InputFile] = {}
    for name in dict.fromkeys(scenario.file_names.values()):
        file = scenario.file(name)
        safe = re.sub(r'[\x00-\x1f\\/:*?"<>|]', "_", file.name)[-100:].strip(". ") or "file"
        places = [f"{_INPUTS}{safe}", *(f"{_INPUTS}{number}/{safe}" for number in range(2, len(inputs) + 100))]
        taken = {other.casefold() for other in inputs}
        usable = (place for place in places if place.casefold() not in taken and theirs(place) in (None, file.data))
        copies[name] = next(usable, places[0])
        inputs[copies[name]] = InputFile(safe, file.data)
    return scenario.replace({key: copies[name] for key, name in scenario.file_names.items()}, inputs), inputs


def _seal(figures: dict[str, Any]) -> str:
    return digest(
        json.dumps({name: value for name, value in figures.items() if name != "seal"}, sort_keys=True).encode()
    )


def _is_sealed(figures: dict[str, Any]) -> bool:
    """Return whether a summary is as tvws wrote it. The first release wrote no seal, and its summaries pass."""
    return figures.get("seal", _seal(figures)) == _seal(figures)


def written(read: Reader) -> Written:
    """Return the digests of the files of a stored result that tvws itself wrote, by name.

    The first release listed a user's input file as its own if it equalled the copy, so none of its inputs counts.
    """
    figures = read_summary(read)
    kept = figures.get("kept", [name for name in figures["files"] if name.startswith(_INPUTS)])
    ours = {name: recorded for name, recorded in figures["files"].items() if name not in kept and _is_part(name)}
    return ours | {SUMMARY: digest(read(SUMMARY)) if _is_sealed(figures) else ""}


def _is_part(name: str) -> bool:
    return name == SCENARIO or name.startswith(_INPUTS) or bool(re.fullmatch(r"\w+\.csv", name))


def read_summary(read: Reader) -> dict[str, Any]:
    """Read summary.json, and refuse one that is damaged or has another format version."""
    text = decode(InputFile(SUMMARY, read(SUMMARY)))
    try:
        figures = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{SUMMARY} is damaged: {error}.") from None
    version = figures.get("format_version") if isinstance(figures, dict) else None
    if version != FORMAT_VERSION:
        raise InputError(f"{SUMMARY} has format_version {version!r:.20}; this release of tvws reads {FORMAT_VERSION}.")
    if not isinstance(figures.get("files"), dict) or not isinstance(figures.get("kept", []), list):
        raise InputError(f"{SUMMARY} is damaged: it has no list of files.")
    return figures


def decode_result(read: Reader) -> Result:
    """Open a stored result. Its scenario is built from the result's own copies of its files, and can name no other.

    Parameters
    ----------
    read
        The function that reads its files.

    Returns
    -------
    Result
        The result with its checks. Its status is "edited" if its allocation, scenario, inputs or summary were changed.
    """
    figures = read_summary(read)
    files = {name: read(name) for name in figures["files"]}
    changed = [name for name, data in files.items() if not matches(data, figures["files"][name])]
    inputs = {
        name: InputFile(name.rpartition("/")[2], data) for name, data in files.items() if name.startswith(_INPUTS)
    }
    scenario = of_result(InputFile(SCENARIO, files[SCENARIO] if SCENARIO in files else read(SCENARIO)), inputs)

    def table(name: str) -> pd.DataFrame:
        resaved = name in changed or name in figures.get("kept", ())
        found = _table(name, files[name] if name in files else read(name), resaved)
        if name in changed and digest(to_csv(found)) == figures["files"][name]:
            changed.remove(name)
        return found

    def tables(kind: type, file_of: Callable[[str], str]) -> dict[str, pd.DataFrame]:
        fields = filter(_is_table, dataclasses.fields(kind))
        return {f.name: table(file_of(f.name)) for f in fields if file_of(f.name) in files or not _has_default(f)}

    solved = _figures(Result, figures, str) | tables(Result, "{}.csv".format)
    if solved["constraint"] not in (known := (*CONSTRAINTS, *RULES, TABLE)):
        raise InputError(f"{SUMMARY}: constraint must be one of {', '.join(known)}.")
    if "method" in figures:
        judged = _figures(Validation, figures, _validation_key)
        judged |= tables(Validation, lambda name: _validation_file(name, judged["refine"]))
        _require_columns("protection.csv", judged["protection"], "validation_protection.csv")
        solved["validation"] = Validation(**judged)
    if "homes" in figures:
        solved["homes"] = HomesCheck(**_figures(HomesCheck, figures["homes"], str), **tables(HomesCheck, _homes_file))
    solved["protection"] = solved["protection"].filter([*_COLUMNS["protection.csv"].split(), "receiving_share"])
    changed += [] if _is_sealed(figures) else [SUMMARY]
    if "remarks" not in figures:
        # The first release kept only a sentence of an edit, once it had saved the folder again.
        changed += [name for name in files if str(Changed(name)) in solved["notes"]]
    stored = zip_longest(solved["notes"], solved.get("remarks", ())[: len(solved["notes"])])
    remarks = {text: remark or Stated(text) for text, remark in stored} | {str(n): n for n in map(Changed, changed)}
    solved |= {"notes": (), "remarks": tuple(remarks.values())}
    result = Result(scenario, **solved)
    deciding = ("allocation.csv", SCENARIO, SUMMARY, *["permitted.csv"] * result.at_permitted_power)
    decisive = any(name in deciding or name.startswith(_INPUTS) for name in changed)
    return result.edited() if decisive else result


def _is_table(field: dataclasses.Field) -> bool:
    return pd.DataFrame in (field.type, *get_args(field.type))


def _has_default(field: dataclasses.Field) -> bool:
    return (field.default, field.default_factory) != (dataclasses.MISSING, dataclasses.MISSING)


def _figures(kind: type, figures: dict[str, Any], key_of: Callable[[str], str]) -> dict[str, Any]:
    """Read a class's figures from the summary. A field with a default may be absent, as it is from earlier releases."""
    found: dict[str, Any] = {}
    for field in dataclasses.fields(kind):
        key = key_of(field.name)
        if _is_table(field) or field.name in packing.REFERENCES or (key not in figures and _has_default(field)):
            continue
        try:
            if field.type == tuple[Note, ...]:
                notes = tuple(map(_note, figures[key]))
                found[field.name] = notes if kind is Result else tuple(filter(None, notes))
            else:
                found[field.name] = TypeAdapter[Any](cast(Any, field.type)).validate_python(figures[key])
        except (KeyError, TypeError, ValidationError):
            raise InputError(f"{SUMMARY} is damaged: {key} is missing or has the wrong type.") from None
    return found


def _note(stored: Any) -> Note | None:
    """Return a stored note, or None for a kind that this release does not have, or figures that it cannot word."""
    with suppress(Exception):
        note = Note.from_dict(stored)
        str(note)
        return note
    return None


def _table(name: str, data: bytes, resaved: bool) -> pd.DataFrame:
    columns = _COLUMNS.get(name, "").split()
    try:
        table = from_csv(as_written(InputFile(name, data), columns[0]) if resaved and columns else data)
    except (ValueError, csv.Error) as error:
        raise InputError(f"{name} is not a CSV table as tvws writes them: {str(error).strip():.200}") from None
    _require_columns(name, table, name)
    return table


def _require_columns(name: str, table: pd.DataFrame, kind: str) -> None:
    for column in _COLUMNS.get(kind, "").split():
        if column not in table:
            raise InputError(f"{name} has no column {column}. It must keep the columns that tvws wrote.")
        if column not in (*TEXT_COLUMNS, "channel"):
            numbers = pd.to_numeric(table[column], errors="coerce")
            wrong = numbers.isna() & table[column].notna() | (column in _WHOLE) & (numbers % 1 != 0)
            if wrong.any():
                raise InputError(f"{name}, row {wrong.argmax() + 2}: {column} must be a number.")
            table[column] = numbers.astype(int) if column in _WHOLE else numbers
