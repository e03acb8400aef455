"""Opens a file of any format that can hold a table: delimited text, a workbook or a GIS layer. A new format is added
here.
"""

import csv
import json
import math
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import NamedTuple

import numpy as np
import shapely

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.geography import wrap_deg
from tvws.core.notes.files import EncodingGuessed, MergedCells
from tvws.core.runtime import processes
from tvws.readers import archives
from tvws.readers.files import InputFile, check_members
from tvws.readers.shapes.formats import Geometries
from tvws.readers.shapes.reading import SHAPE_ENDINGS, Shapes, is_shapes, read_layers
from tvws.readers.tables import workbook_worker
from tvws.readers.tables.cells import EITHER_WAY, HEAD_ROWS, Row, Sheet, has_content, is_number, too_many_rows
from tvws.readers.tables.headers import recognise
from tvws.readers.tables.mapping import ColumnMapping, Columns, quote
from tvws.readers.text import decode_and_guess, other_encodings

# ----------------------------------------------------------------------------------------------------------------------
# Split delimited text, such as CSV, into rows of cells.
#
# The file's ending says little about its separator, so each usual separator and way of quoting is tried on the first
# lines. The one that gives a header that is understood, and rows of equal width, is taken. A stray quotation mark
# spoils at most its own cell.

_LINE_CHARACTERS = 2**20
_SAMPLE_CHARACTERS, _SAMPLE_CELLS = 200_000, 100
_SEPARATORS = "\t;,| "
_RARE_SEPARATORS = "^~:¦\x1f"  # taken only on the word of a header
# Other ways to write a line, each turned into the usual one, with the separators that may go with it.
_REWRITES: tuple[tuple[Callable[[str], str], str], ...] = (
    (partial(re.compile(r'^"(.*)"$').sub, lambda whole: whole[1].replace('""', '"')), "\t;,|"),  # saved as one cell
    (partial(re.compile(r"""(?<![^\t;,|])'([^'"\n]*)'(?![^\t;,|\n])""").sub, r'"\1"'), "\t;,|"),
    (lambda line: line.replace('\\"', '""'), "\t;,|"),
    (lambda line: re.sub(r"[ \t]{2,}", "\t", line.lstrip(" ")), "\t"),  # aligned, with single spaces inside cells
)
_LIST = re.compile(r"\s*[-+]?[\d.]+([;,| ]) *(?:[-+]?[\d.]+\1 *)+[-+]?[\d.]+\s*")
_UNDIVIDED = re.compile(r"[\t;,|] ?-?\d|\d ?[\t;,|]|\d {1,9}-?\d")


class _Division(NamedTuple):
    """How a sample of the lines looks under one separator."""

    separator: str
    width: int  # of most rows
    sense: float  # highest if all rows are that wide, and no cell holds numbers that another separator would set free
    known: int  # kinds of column that a header names
    rewrite: Callable[[str], str] = str


def text_sheet(file: InputFile, mapping: ColumnMapping) -> Sheet:
    """Open a text file as one sheet.

    Parameters
    ----------
    file
        The file.
    mapping
        The user's column mapping, whose `encoding` and `separator` go before any guess.

    Returns
    -------
    Sheet
        Its rows, with the other separators and code pages that could be tried.
    """
    if file.data.count(b"\n") > limits.TABLE_ROWS + HEAD_ROWS:
        raise too_many_rows(file.name)
    encoding, stated = mapping.option("encoding"), mapping.option("separator")
    text, guess = decode_and_guess(file, encoding)
    if (lines := text.count("\n")) > limits.TABLE_ROWS + HEAD_ROWS:
        raise too_many_rows(file.name)
    if re.match(r'\s*(<[?!a-z]|\{\s*"|\[\s*\{)', text, re.I):
        raise InputError(f"{file.name} holds HTML, XML or JSON, not a table. Save the table as CSV or XLSX.")
    if re.match(r'\s*(```|//|/\*).{0,2000}?\{\s*"', text, re.S):
        raise InputError(f"{file.name} is JSON with a comment or a code fence before it. Take that out.")
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.I)
    stated = stated or (declared[1] if declared else None)
    if stated and (len(stated) != 1 or stated in '"\n\r'):
        raise InputError(f'{file.name}: the separator must be one character, such as ";" or "\\t".')
    best, *others = _divisions(text, stated, mapping)

    def rivals(with_code_pages: bool) -> Iterator[Columns]:
        likely = (other for other in others if other.width > 1 and (other.known or not best.known))
        yield from (
            {"separator": mark} for mark in dict.fromkeys(o.separator for o in likely) if mark != best.separator
        )
        yield from ({"encoding": page} for page in (other_encodings(file) if guess and with_code_pages else ()))

    guess = encoding if mapping.guessed else guess
    notes = (EncodingGuessed(file.name, guess),) if guess else ()
    read = partial(_text_rows, file.name, text, best)
    return Sheet("", read, best.separator, notes, lines=lines, rivals=rivals)


def _divisions(text: str, stated: str | None, mapping: ColumnMapping) -> list[_Division]:
    """The likeliest first. A header that is understood counts most, then having the columns that are numbered."""
    lines = [line[:100_000] for line in text[:_SAMPLE_CHARACTERS].split("\n") if line.strip()][:HEAD_ROWS]
    found = [_division(lines, separator, mapping) for separator in stated or _SEPARATORS]
    if not stated and found[0].known > 2:  # the header is understood between tabs, so its spaces only part words
        found = [each for each in found if each.separator != " "]
    rare = [_division(lines, mark, mapping) for mark in _RARE_SEPARATORS if not stated and mark in "".join(lines[:20])]
    found += [each for each in rare if each.known]
    for rewrite, separators in _REWRITES:
        if (changed := list(map(rewrite, lines))) != lines:
            allowed = (mark for mark in separators if stated in (None, mark))
            found += [_division(changed, mark, mapping)._replace(rewrite=rewrite) for mark in allowed]
    least_sense = max(each.sense for each in found) / 4  # below it, the words of a title were taken for a header
    last = max((value for value in mapping.columns.values() if isinstance(value, int)), default=0)
    return sorted(
        found, key=lambda each: (each.known * (each.sense >= least_sense), each.width >= last, each.sense), reverse=True
    )


def _division(lines: list[str], separator: str, mapping: ColumnMapping) -> _Division:
    rows = [_cells(iter([_spaced(line, separator).rstrip(" ")]), separator) for line in lines]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return _Division(separator, 1, 0, 0)
    width = max(widths, key=lambda width: (widths[width], width))
    sample = [row[:_SAMPLE_CELLS] for row in rows if len(row) > 1]
    sense = widths[width] / len(rows) * fmean(map(_sense, sample[:: len(sample) // 20 + 1]))
    sense *= 0.7 if separator == " " else 1  # which also parts words, and takes in tabs
    headers = [row[:_SAMPLE_CELLS] for row in rows if width / 2 <= len(row) <= 2 * width][:5]
    known = max(map(mapping.known, headers))
    return _Division(separator, width, sense, known if known > 1 else 0)


def _sense(row: list[str]) -> float:
    """More than a few numbers are no better: they may be one cell's list, or a pattern."""
    texts = [cell[:200] for cell in row if not is_number(cell)]
    numbers = min(len(row) - len(texts), 4)
    undivided = sum(0.25 if _LIST.match(text) else 1 for text in texts if _UNDIVIDED.search(text))
    return (numbers + 0.5) / (numbers + undivided + 1)


def _cells(lines: Iterator[str], separator: str, **dialect: int) -> list[str]:
    """Of the next row."""
    return next(csv.reader(lines, delimiter=separator, skipinitialspace=True, **dialect), [])  # type: ignore[arg-type]


def _spaced(line: str, separator: str) -> str:
    return line.replace("\t", " ").lstrip(" ") if separator == " " else line


def _lines(name: str, text: str, division: _Division) -> Iterator[str]:
    for number, match in enumerate(re.finditer(r"[^\n]*\n|[^\n]+", text), 1):
        if match.end() - match.start() > _LINE_CHARACTERS:
            raise InputError(f"{name}, row {number}: a row may have at most {_LINE_CHARACTERS:,} characters.")
        yield _spaced(division.rewrite(match[0]), division.separator) or "\n"


def _text_rows(name: str, text: str, division: _Division) -> Iterator[Row]:
    """A quotation mark that would spoil a row is part of its cell, if the row has the usual width that way."""
    separator, width = division.separator, division.width
    lines, again, taken = _lines(name, text, division), deque[str](), list[str]()

    def source() -> Iterator[str]:
        while line := again.popleft() if again else next(lines, ""):
            taken.append(line)
            yield line

    number, reader = 1, csv.reader(source(), delimiter=separator, skipinitialspace=True)
    while True:
        try:
            cells = next(reader)
            runs_on = len(taken) > 1 and _swallows_rows(cells, separator, width)
        except StopIteration:
            return
        except csv.Error:
            cells, runs_on = [], True
        if runs_on or (len(cells) != width and '"' in taken[0] and _is_misquoted(taken, separator)):
            plain = _unquoted(taken[0], separator)
            if len(plain) == width:
                again.extendleft(reversed(taken[1:]))
                del taken[1:]
                cells, reader = plain, csv.reader(source(), delimiter=separator, skipinitialspace=True)
            elif runs_on:
                raise InputError(
                    f'{name}, row {number}: a quotation mark (") opens a cell and is not closed, or a cell is far too '
                    "long."
                )
        is_rule = "---" in taken[0] and not taken[0].strip("-=+:|,; \t\n")
        if not is_rule and has_content(name, number, cells, trim=separator == " "):
            yield number, cells
        number += len(taken)
        taken.clear()


def _swallows_rows(cells: list[str], separator: str, width: int) -> bool:
    """Whether a cell that runs over several lines holds what look like the cells of other rows."""
    long = (cell[:50_000].split(separator) for cell in cells if "\n" in cell)
    return any(
        (len(parts) >= width > 2 and separator in "\t|") or sum(map(is_number, parts[:200])) >= 2 for parts in long
    )


def _is_misquoted(lines: list[str], separator: str) -> bool:
    """A tab is hardly ever part of a cell, however it is quoted."""
    try:
        return any("\t" in cell for cell in _cells(iter(lines), separator, strict=True)) and separator == "\t"
    except csv.Error:
        return True


def _unquoted(line: str, separator: str) -> list[str]:
    """Split at every separator. Only a cell that is quoted whole loses its marks."""
    try:
        cells = _cells(iter([line]), separator, quoting=csv.QUOTE_NONE)
    except csv.Error:
        return []
    return [cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell for cell in cells]


# ----------------------------------------------------------------------------------------------------------------------
# Present a layer of a GIS file as a table.
#
# Each feature is a row. Its attributes are the columns, and its shape adds a latitude and a longitude. So a shapefile
# or a GeoPackage is read by the same code as a spreadsheet.

_POSITION = re.compile("latitude|longitude|position|easting|northing|grid_|zone|utm|hemisphere")


def layer_sheet(layer: Shapes) -> Sheet:
    """Return a layer as a sheet. Its shapes give the positions, so attributes that name a position are set aside."""
    headers = [str(field) for field in layer.attributes]
    columns = [layer.attributes[field].tolist() for field in layer.attributes]
    placed = bool(shapely.is_geometry(layer.geometries).any())
    if placed:
        headers = [f"attribute {header}" if _is_position(header) else header for header in headers]
        headers += ["latitude", "longitude"]
        columns += _places(layer.geometries)

    def read() -> Iterator[Row]:
        if headers:
            yield 0, list(headers)
        for number, values in enumerate(zip(*columns, strict=True), 1):
            if any(cells := list(map(_text, values))):
                yield number, cells

    extended = np.flatnonzero(shapely.get_num_coordinates(layer.geometries) > 1).tolist()
    areas = {place + 1: layer.geometries[place] for place in extended}
    return Sheet(layer.layer, read, notes=layer.notes, placed=placed, areas=areas)


def _is_position(header: str) -> bool:
    meaning = recognise(header)
    return meaning is not None and _POSITION.match(meaning.quantity) is not None


def _places(geometries: Geometries) -> list[list[float]]:
    points = shapely.point_on_surface(geometries)
    points[shapely.is_empty(points)] = None
    longitude = shapely.get_x(points)
    return [shapely.get_y(points).tolist(), np.where(np.abs(longitude) > 180, wrap_deg(longitude), longitude).tolist()]


def _text(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, list):  # such as a site's channels
        return "; ".join(str(item) for item in value)
    if isinstance(value, float):  # a stored 1.234 is in no doubt, and 1.2340 shows that
        return f"{value}0" if EITHER_WAY.search(str(value)) else str(value).removesuffix(".0")
    return "" if isinstance(value, bytes) else str(value).encode(errors="replace").decode()


# ----------------------------------------------------------------------------------------------------------------------
# A workbook's sheets as rows of text.

WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

_XLS_START = b"\xd0\xcf\x11\xe0"
_MAIN_PARTS = {"[content_types].xml", "xl/workbook.xml", "xl/sharedstrings.xml", "content.xml"}


class Worksheet(NamedTuple):
    """One sheet of a workbook, with its rows as text."""

    name: str
    hidden: bool
    rows: list[tuple[int, list[str]]]  # those that are not empty, by their number from 1
    merged: int  # how many cells took their number from a merged cell above


def is_workbook(file: InputFile) -> bool:
    """Tell from its content whether a file is a spreadsheet workbook."""
    if archives.is_zip(file):
        return any(member.path.lower() in _MAIN_PARTS for member in archives.members(file))
    return file.data.startswith(_XLS_START)


def read_workbook(file: InputFile) -> list[Worksheet]:
    """Return the worksheets of a workbook. It is opened in a subprocess with limits on memory and time."""
    if archives.is_zip(file):
        size = sum(member.size for member in archives.members(file))
        if size > limits.WORKBOOK_UNPACKED_BYTES:
            raise InputError(
                f"{file.name} unpacks to {size / limits.MIB:,.0f} MiB; the limit for a workbook is "
                f"{limits.WORKBOOK_UNPACKED_BYTES // limits.MIB} MiB. Save the table as CSV."
            )
    work = partial(workbook_worker.read, file.data, limits.WORKBOOK_SHEETS, limits.TABLE_CELLS, limits.FILE_BYTES)
    try:
        answer = json.loads(processes.confined(work, limits.WORKBOOK_MEMORY_BYTES, limits.WORKBOOK_CPU_S))
    except processes.Died:
        raise _refusal(file.name, "size") from None
    if "refusal" in answer:
        raise _refusal(file.name, answer["refusal"])
    return [Worksheet(**sheet) for sheet in answer["sheets"]]


def _refusal(name: str, cause: str) -> InputError:
    problem = {
        "damage": "is damaged, or is not an XLSX, XLS or ODS workbook. Save the table as XLSX or CSV.",
        "password": "is protected by a password. Save it without one.",
        "sheets": f"has more sheets than the limit of {limits.WORKBOOK_SHEETS}.",
        "size": f"is damaged or too large: the limit for a sheet is {limits.TABLE_CELLS:,} cells. Delete any stray "
        "cell far from the table, or save the table as CSV.",
    }
    return InputError(f"{name} {problem[cause]}")


# ----------------------------------------------------------------------------------------------------------------------
# Open a file of any format that can hold a table.
#
# The format is told by the content, not by the name. To add a format, write a function that returns `Sheet` objects,
# and call it from `_sheets`.

ENDINGS = (".csv", ".tsv", ".tab", ".txt", ".dat", *WORKBOOK_ENDINGS)

_ABOUT = re.compile(r"(read.?me|licen[cs]e|copyright|terms|citation|metadata)\b.*\.txt", re.I)
_OPEN: ContextVar[dict[tuple[object, ...], list[Sheet]]] = ContextVar("open sheets")


@contextmanager
def kept_open() -> Iterator[None]:
    """Within this block, a file that is read again under the same options is not opened again."""
    token = _OPEN.set({})
    try:
        yield
    finally:
        _OPEN.reset(token)


def read_sheets(file: InputFile, mapping: ColumnMapping) -> list[Sheet]:
    """Return the sheets of a file. The files of an archive, and the layers of a GIS file, count as sheets."""
    kept, key = _OPEN.get({}), (file, mapping.guessed, *map(mapping.option, ("encoding", "separator", "crs")))
    if key not in kept:
        sheets = (_archived if archives.is_archive(file) and not is_workbook(file) else _sheets)(file, mapping)
        if len(kept) > 1:  # the first and the last are enough
            kept.popitem()
        kept[key] = sheets
    return kept[key]


def _sheets(file: InputFile, mapping: ColumnMapping) -> list[Sheet]:
    if is_workbook(file):
        return [_worksheet(file.name, sheet) for sheet in read_workbook(file)]
    if is_shapes(file):
        return [layer_sheet(layer) for layer in read_layers(file, mapping)]
    return [text_sheet(file, mapping)]


def _archived(file: InputFile, mapping: ColumnMapping) -> list[Sheet]:
    found = archives.members(file)
    tables = [member for member in found if member.ending in ENDINGS and not _ABOUT.fullmatch(member.name)]
    sheets = []
    # Beside a table, a .json is taken for a description of the data.
    if any(member.ending in SHAPE_ENDINGS and not (tables and member.ending == ".json") for member in found):
        sheets = _sheets(file, mapping)
    elif len(found) == 1 and not found[0].ending:
        tables = found
    elif not tables:
        check_members(file.name, (member.name for member in found))
        raise archives.nothing_in(file, found, "table or shapes")
    if len(tables) > limits.WORKBOOK_SHEETS:
        raise InputError(f"{file.name} has {len(tables):,} tables; the limit is {limits.WORKBOOK_SHEETS}.")
    unpacked = 0
    for member in tables:
        inner = InputFile(f"{member.name} in {file.name}", member.read())
        unpacked += sum(part.size for part in archives.members(inner)) if archives.is_archive(inner) else 0
        archives.check_unpacked(file.name, unpacked, limits.WORKBOOK_UNPACKED_BYTES)
        for sheet in _sheets(inner, mapping):
            name = f"{member.path}/{sheet.name}".rstrip("/") if len(found) > 1 else sheet.name
            sheets.append(replace(sheet, name=name))
    return sheets


def _worksheet(name: str, sheet: Worksheet) -> Sheet:
    if len(sheet.rows) > limits.TABLE_ROWS + HEAD_ROWS:
        raise too_many_rows(name)
    notes = (MergedCells(name, quote(sheet.name), sheet.merged),) if sheet.merged else ()
    return Sheet(sheet.name, partial(_worksheet_rows, name, sheet), notes=notes, hidden=sheet.hidden)


def _worksheet_rows(name: str, sheet: Worksheet) -> Iterator[Row]:
    for number, stored in sheet.rows:
        if has_content(name, number, cells := list(stored), trim=True):
            yield number, cells
