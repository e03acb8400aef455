"""Open a file of any format that can hold a table.

The format is told by the content, not by the name. To add a format, write a function that returns `Sheet` objects, and
call it from `_sheets`.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import partial

from tvws.base.errors import InputError
from tvws.base.notes.files import MergedCells
from tvws.base.runtime import limits
from tvws.inputs.containers import archives
from tvws.inputs.containers.file import InputFile
from tvws.inputs.containers.formats import check_members
from tvws.inputs.shapes.reading import SHAPE_ENDINGS, is_shapes, read_layers
from tvws.inputs.tables.delimited import text_sheet
from tvws.inputs.tables.features import layer_sheet
from tvws.inputs.tables.mapping import ColumnMapping, quote
from tvws.inputs.tables.rows import HEAD_ROWS, Row, Sheet, has_content, too_many_rows
from tvws.inputs.tables.workbooks import opening
from tvws.inputs.tables.workbooks.opening import Worksheet, is_workbook, read_workbook

ENDINGS = (".csv", ".tsv", ".tab", ".txt", ".dat", *opening.ENDINGS)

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
