"""Load a file into a `Table` of text cells.

This is the entry to the package. It picks the sheet, holds the cells of every column, removes totals and remarks below
the data, and marks rows that have more cells than the header. No cell is turned into a number yet.
"""

from collections import deque
from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from tvws.base.errors import InputError
from tvws.base.notes.files import Footer, HeadersSupplied
from tvws.base.notes.lists import few, listing
from tvws.base.runtime import limits
from tvws.inputs.containers.file import InputFile
from tvws.inputs.tables.columns import Recogniser, find_columns
from tvws.inputs.tables.framing import Frame, clean, find_frames, is_remark, is_total
from tvws.inputs.tables.headers import recognise
from tvws.inputs.tables.long_rows import settle_long_rows
from tvws.inputs.tables.mapping import ColumnMapping, Columns, quote
from tvws.inputs.tables.questions import Excerpt
from tvws.inputs.tables.rows import Row
from tvws.inputs.tables.stacking import are_parts, headers_agree, stacked
from tvws.inputs.tables.table import Table

_FOOTER_ROWS = 50
_SPARE_CELLS = 2_000_000


def read_table(
    file: InputFile, mapping: ColumnMapping, quantities: Collection[str], recognise: Recogniser = recognise
) -> Table:
    """Read the table in a file.

    Parameters
    ----------
    file
        Delimited text, a workbook or a GIS file, alone or in an archive.
    mapping
        The user's column mapping.
    quantities
        The quantities whose headers are to be recognised, such as "latitude" and "erp".
    recognise
        The function that gives a header its meaning.

    Returns
    -------
    Table
        Its cells as text, with the columns that were named or recognised.

    Raises
    ------
    InputError
        If the file holds no table, or is past a limit. It is a `Question` if several sheets could be meant.
    """
    frames = find_frames(file, mapping)
    of_people = "population" in quantities  # two sheets may count the same people, as towns and as districts
    frame = frames[0] if len(frames) == 1 else _together(file.name, frames, mapping, unasked=not of_people)
    if frame.sheet.areas and not of_people and "latitude" not in mapping.columns:
        raise InputError(
            f"{file.name}, feature {min(frame.sheet.areas)}: several points, an area or a line, where a point is "
            "needed. Give each point a feature of its own."
        )
    columns = find_columns(file.name, frame.headers, mapping, quantities, recognise)
    table = Table(file.name, mapping, list(frame.headers), columns, frame.sheet.separator)
    table.above, table.passed_over, table.areas = frame.above, frame.passed_over, frame.sheet.areas
    table.placed = frame.sheet.placed
    table.notes += frame.sheet.notes
    if frame.published:
        table.note(HeadersSupplied, frame.published)
    if frame.sheet.name:
        table.understood["sheet"] = frame.sheet.name
    if frame.sheet.placed and "crs" in mapping.entries:  # it has been applied to the shapes
        table.mapping = replace(mapping, entries={key: value for key, value in mapping.entries.items() if key != "crs"})
        table.understood["crs"] = mapping.entries["crs"]
    _fill(table, frame)
    if not len(table):
        raise InputError(f"{file.name} has no rows of data.")
    return table


def _together(name: str, frames: list[Frame], mapping: ColumnMapping, unasked: bool) -> Frame:
    """Sheets are read as one where a pattern names them, or where they are plainly parts of one list."""
    wanted, agree = mapping.option("sheet"), headers_agree(frames)
    if agree and (wanted or (unasked and are_parts(frames))):
        return stacked(name, frames)
    names = [frame.sheet.name for frame in frames]
    every = [mapping.choice(f"All {len(names)} sheets, as one table", {"sheet": "*"})] if agree else []
    firsts = [next((cells for n, cells in frame.sheet.head if n >= frame.first_row), []) for frame in frames[:5]]
    raise mapping.ask(
        f"{name}: more than one sheet could hold the table: {listing([quote(each) for each in names])}."
        + ("" if agree else " To be read as one, they would need the same headers."),
        *every,
        *(mapping.choice(f"Only {quote(each)}", {"sheet": each}) for each in names[:10]),
        excerpt=Excerpt(
            ("sheet", "its first row"),
            tuple((each, clean(", ".join(cells))[:100]) for each, cells in zip(names, firsts, strict=False)),
        ),
    )


def preview(file: InputFile, columns: Columns, rows: int = 20) -> pd.DataFrame:
    """Return the first rows of a file as text, indexed by row number, under its headers or else the columns'
    numbers.
    """
    frame = find_frames(file, ColumnMapping("columns", columns))[0]
    body = [row for row in frame.sheet.head if row[0] >= frame.first_row][:rows]
    width = max([len(frame.headers), *(len(cells) for _, cells in body)])
    headers = frame.headers + [""] * (width - len(frame.headers))
    labels = [header if header and headers.count(header) == 1 else str(n) for n, header in enumerate(headers, 1)]
    cells = [[clean(cell) for cell in cells] + [""] * (width - len(cells)) for _, cells in body]
    return pd.DataFrame(cells, pd.Index([number for number, _ in body], name="row"), labels, dtype=str)


def _fill(table: Table, frame: Frame) -> None:
    """Every column is held, since one with an unknown header may qualify another; in a vast table, not for long."""
    table.cells = {place: [] for place in range(len(frame.headers))}
    known = {place for column in table.columns for place in column.places}
    most_rows = min(limits.TABLE_ROWS, limits.TABLE_CELLS // max(len(known), 1))
    thin_at = _SPARE_CELLS // max(len(table.cells) - len(known), 1)
    width, checks_width = len(frame.headers), bool(table.separator) and frame.has_header
    last_rows: deque[Row] = deque(maxlen=_FOOTER_ROWS)
    for number, cells in frame.data_rows():
        if len(table) >= most_rows or frame.sheet.lines > 2 * most_rows:
            raise InputError(f"{table.name} has more rows than the limit of {most_rows:,} for a table this wide.")
        if checks_width and (len(cells) > frame.most_cells or any(map(str.strip, cells[width:]))):
            table.misshapen[len(table)] = (
                f"it has {len(cells)} cells where the header has {width}. Either a list at its end runs on past the "
                f"header, or a value was split at a {quote(table.separator)} and the later ones have moved"
            )
            table.overflow[number] = cells[width:]
        cells += [""] * (width - len(cells))
        table.row_numbers.append(number)
        last_rows.append((number, cells))
        for place, column in table.cells.items():
            column.append(cells[place])
        if len(table) == thin_at:
            _thin(table, known)
    _drop_footer(table, last_rows)
    settle_long_rows(table)


def _thin(table: Table, known: set[int]) -> None:
    """Of the unknown columns, a few with few values stay: a hemisphere, a year or a status is one of those."""
    kinds = {place: len(set(cells)) for place, cells in table.cells.items() if place not in known}
    few = [place for place, number in kinds.items() if number <= 100 and any(table.cells[place])][:10]
    table.cells = {place: cells for place, cells in table.cells.items() if place in known or place in few}


def _drop_footer(table: Table, last_rows: deque[Row]) -> None:
    dropped: list[tuple[int, str]] = []
    # Where the upper rows say "Total" too, the word is a category, as in a census by sex.
    has_totals = not any(is_total(cells) for _, cells in list(last_rows)[: (len(last_rows) + 1) // 2])
    while last_rows and (is_remark(last_rows[-1][1]) or (has_totals and is_total(last_rows[-1][1]))):
        number, cells = last_rows.pop()
        dropped.insert(0, (number, quote(clean(" ".join(cells)))))
        table.row_numbers.pop()
        table.misshapen.pop(len(table), None)
        for column in table.cells.values():
            column.pop()
    if dropped:
        table.note(Footer, few(dropped, 5))
