"""Read a table of a TV receiver's protection ratios.

A protection ratio is the least TV signal less the device's signal, in dB, at which the picture survives. It depends on
the offset between their channels, and is mostly negative.
"""

import math
import re

import numpy as np

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.units import Floats
from tvws.readers.files import InputFile, check_size
from tvws.readers.tables.cells import tidy
from tvws.readers.tables.framing import find_frames
from tvws.readers.tables.headers import FREQUENCY_UNITS, recognise, says
from tvws.readers.tables.loading import read_table
from tvws.readers.tables.mapping import ColumnMapping
from tvws.readers.tables.table import Table

_QUANTITIES = ("offset", "ratio")
_LARGEST_DB = 200


def read_ratios(file: InputFile) -> dict[float, float]:
    """Read the protection ratio for each channel offset.

    Parameters
    ----------
    file
        A table with a column of offsets and a column of ratios.

    Returns
    -------
    dict
        The ratio in dB by offset, in rising order. The offset is the device's centre frequency less the TV channel's,
        in channel widths.

    Raises
    ------
    InputError
        If any row cannot be read, or the columns seem to hold something else, such as offsets in MHz.
    """
    check_size(file.name, len(file.data), limits.RATIO_BYTES)
    table = read_table(file, ColumnMapping("", _unnamed_columns(file)), _QUANTITIES)
    offset, ratio = (table.find(quantity) for quantity in _QUANTITIES)
    assert offset and ratio
    if re.search(r"acir|acs|reject|selectiv", table.headers[ratio.place], re.I):
        raise InputError(
            f"{file.name}: {table.title(ratio.place)} is not a protection ratio, which is the TV signal less the "
            'device\'s in dB and mostly negative. Convert it, and head it "protection_ratio_db".'
        )
    offsets = _offsets(table, offset.place)
    ratios_db = table.numbers(ratio.place, {"db": "db"})[0]
    faults = table.blame(~(np.abs(ratios_db) <= _LARGEST_DB), ratio.place, "which is not a ratio in dB")
    is_marker = np.isin(np.abs(ratios_db), (99, 99.9)) & ~((np.abs(ratios_db) > 75) & (np.abs(ratios_db) < 99)).any()
    faults |= table.blame(is_marker, ratio.place, 'which seems to stand for "not known": leave the row out')
    faults |= table.blame(np.isnan(offsets), offset.place, "which is not a number of channels")
    faults |= table.blame(offsets == 0, offset.place, "but the co-channel ratio is receiver.required_snr_db")
    faults |= table.misshapen
    ratios: dict[float, float] = {}
    for row, (channels, ratio_db) in enumerate(zip(offsets.tolist(), ratios_db.tolist(), strict=True)):
        if row not in faults and not math.isclose(ratios.setdefault(channels, ratio_db), ratio_db):
            faults[row] = f"offset {channels:g} already has the ratio {ratios[channels]:g} dB"
        if row in faults:
            raise InputError(f"{file.name}, row {table.row_numbers[row]}: {faults[row]}.")
    return dict(sorted(ratios.items()))


def _unnamed_columns(file: InputFile) -> dict[str, str | int]:
    """In a table of two columns, those that no header names are the offset and then the ratio."""
    frame = find_frames(file, ColumnMapping("", {}))[0]
    named = {meaning.quantity: i for i, header in enumerate(frame.headers) if (meaning := recognise(header))}
    body = [cells for number, cells in frame.sheet.head if number >= frame.first_row]
    filled = sorted({place for cells in body for place, cell in enumerate(cells) if cell.strip()})
    spare = [place + 1 for place in filled if place not in (named.get("offset"), named.get("ratio"))]
    unnamed = [key for key, quantity in (("offset", "offset"), ("ratio_db", "ratio")) if quantity not in named]
    if unnamed and len(spare) != len(unnamed):
        raise InputError(
            f'{file.name} needs the two columns "offset" and "protection_ratio_db", and a row for each offset.'
        )
    return dict(zip(unnamed, spare, strict=False))


def _offsets(table: Table, place: int) -> Floats:
    if re.search(r"(hz|db)\b", table.headers[place], re.I):
        raise InputError(
            f"{table.name}: {table.title(place)} is not an offset in channels. Give the difference in frequency "
            'divided by the channel width, under the header "offset".'
        )
    table.cells[place] = [re.sub(r"^[Nn] ?(?=[+-])", "", tidy(cell)) for cell in table.cells[place]]  # N+1
    offsets = table.numbers(place)[0]
    is_in_widths = len(set(offsets)) > 1 and any((offsets % width_mhz == 0).all() for width_mhz in (6, 7, 8))
    has_unit = any(table.holds_units(other, FREQUENCY_UNITS) for other in table.spare())
    if (has_unit or is_in_widths) and not says(table.headers[place], "channels?"):
        raise InputError(
            f"{table.name}: {table.title(place)} seems to be a frequency. Divide it by the channel width or, if it is "
            'in channels already, head it "offset (channels)".'
        )
    return offsets
