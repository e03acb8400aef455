"""Decide what a row of delimited text means when it has more cells than the header.

There are two causes, with opposite cures. A value in the middle may hold the separator, as a decimal comma does. Then
every later cell has moved, and the row must not be read. Or the row ends in a list that runs on past the header, such
as further bearings of an antenna pattern or a remark with a comma. Then the row is sound. A row is taken as sound
only on evidence from the header and from the other rows, or when the scenario says `long_rows = "run on"`.
"""

import numpy as np

from tvws.base.notes.files import RowsRunOn
from tvws.base.notes.lists import few
from tvws.inputs.tables.headers import says
from tvws.inputs.tables.numerals import is_missing, is_number, parse_number
from tvws.inputs.tables.table import Table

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
