"""Load a file into a `Table` of text cells.

This is the entry to the package. It picks the sheet, holds the cells of every column, removes totals and remarks below
the data, and marks rows that have more cells than the header. No cell is turned into a number yet.
"""

import re
from collections import deque
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.notes.files import AgainstHeader, Footer, HeadersSupplied, RowsRunOn
from tvws.core.notes.phrases import few, listing
from tvws.readers.files import InputFile
from tvws.readers.tables.cells import Row, is_missing, is_number, parse_number
from tvws.readers.tables.framing import (
    Frame,
    are_parts,
    clean,
    find_frames,
    headers_agree,
    is_remark,
    is_total,
    stacked,
)
from tvws.readers.tables.headers import (
    ABOVE_SEA,
    FREQUENCY_UNITS,
    LENGTH_UNITS,
    POWER_UNITS,
    Meaning,
    recognise,
    says,
    unit_of,
    written_unit,
)
from tvws.readers.tables.mapping import ColumnMapping, Columns, Excerpt, quote
from tvws.readers.tables.table import UNIT_WORDS, Column, Recogniser, Table, find_columns

# ----------------------------------------------------------------------------------------------------------------------
# Decide what a row of delimited text means when it has more cells than the header.
#
# There are two causes, with opposite cures. A value in the middle may hold the separator, as a decimal comma does. Then
# every later cell has moved, and the row must not be read. Or the row ends in a list that runs on past the header, such
# as further bearings of an antenna pattern or a remark with a comma. Then the row is sound. A row is taken as sound
# only on evidence from the header and from the other rows, or when the scenario says `long_rows = "run on"`.

PATTERN_WORDS = r"\w*patterns?|\w*diagram\w*|[hv]rp|[hv]pat|attenuations?|attn|relative (?:field|power)"
AZIMUTH_WORDS = r"azimuths?|azimute?|azi?|azm|bearings?|orientation|heading|direction|beam|boresight|\w*richtung"
RUN_ON = "run on"

_FIELD_WORDS = "fv|field"
_VALUE_WORDS = rf"{_FIELD_WORDS}|att|attn|atten\w*|gain|value|val|db|rel|relative"
_ROWS_SAMPLED = 200


def bearing_value_columns(table: Table) -> list[int]:
    """Return the first run of columns that alternate between a bearing and its value, such as Az, FV, Az, FV.

    Columns with no header that follow the run to the end of the table belong to it.
    """
    headers = table.own_headers()
    places: list[int] = []
    for place in range(len(headers) - 1):
        if places and place != places[-1] + 1:
            continue
        is_pair = says(headers[place], f"{AZIMUTH_WORDS}|angle") and says(headers[place + 1], _VALUE_WORDS)
        if is_pair and not says(headers[place + 1], "beam ?width|front|back"):
            places += [place, place + 1]
    if places and not any(headers[places[-1] + 1 :]):
        places += range(places[-1] + 1, len(headers))
    return places if all(place in table.cells for place in places) else []


def settle_long_rows(table: Table) -> None:
    """Clear the rows of `table.misshapen` whose extra cells only continue the last columns.

    Further pairs of bearing and value stay in `table.overflow`. Any other cells are joined to the last column's.
    """
    stated = table.mapping.option("long_rows", (RUN_ON,))
    if not table.misshapen:
        return
    last, pairs = len(table.headers) - 1, bearing_value_columns(table)
    regular = [row for row in range(len(table)) if row not in table.misshapen][:_ROWS_SAMPLED]
    usual = {place: {_kind(cells[row]) for row in regular} - {""} for place, cells in table.cells.items()}
    ends_in_pairs = bool(pairs) and pairs[-1] == last
    sound = []
    for row in list(table.misshapen):
        number = table.row_numbers[row]
        extra = table.overflow.pop(number, [])
        if ends_in_pairs:
            is_sound = _are_pairs(table, pairs, [table.cells[place][row] for place in pairs] + extra)
        else:
            is_sound = last in table.cells and _continues_last(table, [table.cells[last][row], *extra], usual[last])
        in_place = all(
            _kind(cells[row]) in {"", *usual[place]} or not usual[place]
            for place, cells in table.cells.items()
            if place != last
        )
        if stated or (is_sound and in_place):
            sound.append(number)
            del table.misshapen[row]
            if ends_in_pairs:
                table.overflow[number] = extra
            elif last in table.cells:
                table.cells[last][row] = "; ".join(filter(str.strip, [table.cells[last][row], *extra]))
    if sound:
        table.note(RowsRunOn, few(sound), table.title(*(pairs[-2:] if ends_in_pairs else [last])))


def may_run_on(table: Table) -> bool:
    """Tell whether the last column could hold a list. One that is read as a single number, such as a height, cannot."""
    last = len(table.own_headers()) - 1
    lists = ("channel", "frequency", "attenuation", "relative_field", "relative_power", "gain", "name", "label")
    return all(column.meaning.quantity in lists for column in table.columns if last in column.places)


def _kind(cell: str) -> str:
    return "" if is_missing(cell) else "number" if is_number(cell) else "text"


def _are_pairs(table: Table, places: list[int], cells: list[str]) -> bool:
    """Tell whether cells are bearings, each followed by a value that its header allows."""
    while cells and not cells[-1].strip():
        cells.pop()
    numbers = np.array([parse_number(cell, "," if "," in cell else ".")[0] for cell in cells])
    greatest = 1.02 if says(table.headers[places[1]], _FIELD_WORDS) else 60
    is_whole = len(cells) > len(places) and len(cells) % 2 == 0
    return bool(is_whole and (np.abs(numbers[::2]) <= 360).all() and (np.abs(numbers[1::2]) <= greatest).all())


def _continues_last(table: Table, cells: list[str], usual: set[str]) -> bool:
    """Tell whether cells are the values of a pattern, or the parts of a remark, under a last header that says so."""
    header, kinds = table.headers[-1], [_kind(cell) for cell in cells]
    if says(header, PATTERN_WORDS):  # a cell that has moved here would change the number of values
        return set(kinds) <= {"number", ""} and kinds.count("number") in (8, 12, 16, 18, 24, 36, 72, 360)
    is_remark = says(
        header, r"remarks?|notes?|comments?|description|address|bemerkung\w*|observa\w+|programmes|services"
    )
    return is_remark and kinds[0] == "text" and "number" not in usual


# ----------------------------------------------------------------------------------------------------------------------
# Load a file into a `Table` of text cells.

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


# ----------------------------------------------------------------------------------------------------------------------
# Check the units that a scenario gives to columns against those that the file states.
#
# A scenario is often reused with a newer file, whose units may differ. A header, a title or a column of units that
# contradicts the mapping therefore gives a note or a question.

# A scenario may have the nearest key for these by oversight, even where the header needs no mapping.
_EASILY_MISSED = {"dbk", "megawatts", "milliwatts", "thousands", "millions"}
_TITLE_WORDS = {"erp": "erp|powers?", "eirp": "eirp|powers?", "height": "heights?", "effective_height": "heights?|haat"}
_MULTIPLE = r"(?i)(?<![a-z])(?:[x×*] ?10+(?!\d)|hundreds?|tens|tenths|lakhs?|crores?)(?![a-z])|['(]00s?\)|万"
_OTHER_QUANTITY = {
    "height": (f"m?(?:{ABOVE_SEA})|sea|sealevel", "a height above sea level"),
    "population": ("density|densite|densidad|dichte|km 2|sqkm|sq km|percent|share", "a density or a share"),
    "channel": ("virtual|psip|lcn|display", "the number that viewers dial"),
    "erp": ("eirp|pire", "EIRP"),
    "eirp": ("erp", "ERP"),
}


def check_mapped(table: Table) -> None:
    """Check each mapped column against its header, and against any title above the table.

    A key with no unit takes the header's. A header that would be understood without a mapping is taken to be overruled
    on purpose, and gets a note. Any other header that contradicts its key raises a question.
    """
    insists = table.mapping.option("units", ("as mapped",))
    for i, column in enumerate(table.columns):
        if not (column.mapped and column.places):
            continue
        quantity, title = column.meaning.quantity, table.title(*column.places)
        headers = [table.headers[place] for place in column.places]
        units = {written_unit(header, quantity) for header in headers} - {"", column.meaning.unit}
        said = recognise(headers[0])
        if column.meaning.unit and not written_unit(headers[0], quantity):
            units |= _units_in_title(table, quantity) - {column.meaning.unit}
        if quantity in ("erp", "eirp") and not insists:
            _check_gain(table, column)
        if len(units) == 1 and not column.meaning.unit and not insists:
            table.columns[i] = replace(column, meaning=Meaning(quantity, *units))
        elif said and said.contradicts(column.meaning) and not units & _EASILY_MISSED:
            table.note(AgainstHeader, title, column.meaning.key)
        elif units or any(_otherwise(header, column.meaning) for header in headers):
            if not insists:
                raise _ask(table, column, units)
            table.note(AgainstHeader, title, column.meaning.key)


def _check_gain(table: Table, column: Column) -> None:
    header = table.headers[column.place]
    if says(header, "tpo|output|input|transmitter|tx") and not says(header, r"\w*rp|radiated"):
        for place in table.spare():
            if says(table.headers[place], "gain|gewinn|ganancia|ganho"):
                raise table.doubt(
                    [place],
                    f"is not applied, and {table.title(column.place)} seems to be the power before the antenna. Add "
                    "a column with the radiated power.",
                )


def _units_in_title(table: Table, quantity: str) -> set[str]:
    """Such as "ERP in kW; heights in feet". It counts only where the title names one unit for the quantity."""
    parts = [part for text in table.above for part in re.split(r"[;,.] | and ", text)]
    named = [
        part for part in parts if says(part, f"{_TITLE_WORDS.get(quantity, '(?!)')}") and not re.search(r"\d", part)
    ]
    units = {written_unit(part, quantity) for part in named} - {""}
    return units if len(units) == 1 else set()


def _otherwise(header: str, meaning: Meaning) -> str:
    """What a header says its column is, where no key reads that. Empty if it says nothing against the meaning."""
    if (
        meaning.quantity in (*_TITLE_WORDS, "population")
        and re.search(_MULTIPLE, header)
        and not written_unit(header, "population")
    ):
        return "that it counts in a multiple, which must be converted in the file"
    if meaning.unit in ("w", "kw") and says(header, "db"):
        return "decibels"
    marks, what = _OTHER_QUANTITY.get(meaning.quantity, ("(?!)", ""))
    return what if says(header, marks) else ""


def _ask(table: Table, column: Column, units: set[str]) -> InputError:
    meanings = [Meaning(column.meaning.quantity, unit) for unit in sorted(units)]
    others = (_otherwise(table.headers[place], column.meaning) for place in column.places)
    stated = f"the {meanings[0]}" if meanings else max(others)
    return table.ask(
        f"the scenario takes {table.title(*column.places)} for the {column.meaning}, but the file says {stated}.",
        *({meaning.key: table.reference(*column.places)} for meaning in meanings if meaning.unit != "km"),
        {"units": "as mapped"},
    )


def check_unit_columns(table: Table) -> None:
    """Once all is read, ask about a column of units that belongs to no other and differs from what was assumed."""
    assumed = {key.rpartition("_")[2] for key in table.understood}
    for place in table.spare():
        if not says(table.headers[place], UNIT_WORDS):
            continue
        if place - 1 in table.spare() and np.isfinite(table.glance(place - 1)).any():
            continue  # it serves a column that is not read either
        for units in (POWER_UNITS, LENGTH_UNITS, FREQUENCY_UNITS):
            stated = {unit_of(word, units) for word in table.words(place)}
            if table.holds_units(place, units) and len(stated | (assumed & units.keys())) > 1:
                raise table.doubt([place], "gives units, but not for which column. Put it right after that column.")
