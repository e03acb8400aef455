"""The cells of a table: the rows of text into which every format is read, and numbers as people write them."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np
from shapely.geometry.base import BaseGeometry

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.notes import Note
from tvws.core.units import Bools, Floats

# ----------------------------------------------------------------------------------------------------------------------
# The form that every table is read into, whatever its file format: numbered rows of text cells.
#
# A reader of a new format need only return `Sheet` objects. Headers, units and numbers are judged later, once for all
# formats.

Row = tuple[int, list[str]]  # its number in the file, from 1, and its cells

HEAD_ROWS = 200


@dataclass(frozen=True)
class Sheet:
    """The rows of a text file, a worksheet or a GIS layer. In a layer, the attributes' names are row 0."""

    name: str  # empty where the file can hold no other
    read: Callable[[], Iterator[Row]]  # without the empty rows
    separator: str = ""
    notes: tuple[Note, ...] = ()
    hidden: bool = False
    lines: int = 0  # where they can be counted without reading them
    placed: bool = False  # its last two columns are WGS84 degrees, from its shapes
    areas: Mapping[int, BaseGeometry] = field(default_factory=dict)  # by row, the shapes that are no points
    # The options that would read it another way, with or without other code pages.
    rivals: Callable[[bool], Iterable[Mapping[str, str | int]]] = field(default=lambda _: ())

    @cached_property
    def head(self) -> list[Row]:
        """The first rows, among which the header is looked for."""
        return list(islice(self.read(), HEAD_ROWS))


def has_content(name: str, number: int, cells: list[str], trim: bool) -> bool:
    """Tell whether a row holds anything, and refuse one that is too wide. With `trim`, drop its trailing empty
    cells.
    """
    if trim or len(cells) > limits.TABLE_COLUMNS:
        while cells and not cells[-1].strip():
            cells.pop()
    if len(cells) > limits.TABLE_COLUMNS:
        raise InputError(f"{name}, row {number} has {len(cells):,} columns; the limit is {limits.TABLE_COLUMNS:,}.")
    return any(map(str.strip, cells))


def too_many_rows(name: str) -> InputError:
    """Return the error for a file with more rows than the limit."""
    return InputError(f"{name} has more rows than the limit of {limits.TABLE_ROWS:,}.")


# ----------------------------------------------------------------------------------------------------------------------
# Read numbers as people write them.
#
# A cell may use either decimal mark, group its thousands with spaces, points or apostrophes, and have a unit beside the
# digits. Only the likes of 1,234 are ambiguous, and for those the caller says which mark is the decimal one.

_DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒", "-") | dict.fromkeys("\u200b\u200e\u200f"))
_LARGEST = 1e30  # no value of any column comes near, and sums and products of such stay finite
_MISSING = {"", "-", "--", "n/a", "na", "n.a.", "nan", "null", "none", "#n/a", "\\n"}
_NUMBER = re.compile(r"([+-]?) ?([.,]?\d(?:[\d.,'’ ]{0,30}\d)?\.?)(e[+-]?\d{1,3})?(-?) ?([^\W\d_]{1,10})?", re.I)
_PADDING = re.compile(r"(?<!\s)\s+(?=[^\W\d_])|(?<=^[+-])\s+")  # before a unit, or after a sign
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,'’ ])(?:\d{2,3}\1)*\d{3})")

# 1,234 is a thousand and more in London and little over one in Paris.
EITHER_WAY = re.compile(r"(?<![\d.,])(?<!\d[ '’\xa0\u202f])[1-9]\d{0,2}[.,]\d{3}(?![\d.,]|[eE][+-]?\d)")
# 10.000,000 is ten thousand in Paris, and ten where the digits after the point are grouped too.
GROUPED_EITHER_WAY = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(?:\.\d{3},|,\d{3}\.)\d{3}(?![\d.,])")
_GROUPED_FRACTION = re.compile(r"(\d+)([.,])(\d{3}(?:(?!\2)[.,' ]\d{3})*(?!\2)[.,' ]\d{1,3})")
_SHOWS_MARK = {
    mark: re.compile(
        rf"[{mark}](?:\d{{1,2}}(?![\d.,])|\d{{4}})|(?:\d{{4}}|(?<!\d)0|\d[ '’\xa0\u202f{other}]\d{{3}})[{mark}]\d"
        rf"|[{other}]\d{{3}}[{other}]\d{{3}}"
    )
    for mark, other in (".,", ",.")
}


def tidy(cell: str) -> str:
    """Return a cell with plain digits, spaces and minus signs in place of their typographic forms."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_DASHES)
    return cell.strip().removeprefix("'")


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty or says that it has no value, as "n/a" and a dash do."""
    return tidy(cell).lower() in _MISSING


def is_bare_unit(cell: str) -> bool:
    """Tell whether a cell holds a unit and no value, as in lists of fixed width."""
    return re.fullmatch(r"-*\s*(?:[km]?w|db[kmw]?|k?m|ft|[km]hz)", cell.strip()[:40], re.I) is not None


def is_number(cell: str) -> bool:
    """Tell whether a cell holds a number, with or without a unit."""
    return not math.isnan(parse_number(cell, ".")[0])


def decimal_marks(text: str) -> set[str]:
    """Return the decimal marks that some number in a text shows beyond doubt."""
    return {mark for mark, pattern in _SHOWS_MARK.items() if pattern.search(GROUPED_EITHER_WAY.sub("", text))}


def parse_number(cell: str, decimal: str) -> tuple[float, str]:
    """Read the number in a cell.

    Parameters
    ----------
    cell
        The cell's text.
    decimal
        The decimal mark, "." or ",". It settles only the likes of 1,234.

    Returns
    -------
    tuple of float and str
        The value, which is NaN if there is none, and the unit that is written beside it.
    """
    text = tidy(cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    match = _NUMBER.fullmatch(_PADDING.sub(" ", text))
    if not match or (match[1] and match[4]):
        return math.nan, ""
    sign, digits, exponent, sign_after, unit = match.groups("")
    plain = _plain_digits(digits, decimal, bool(exponent))
    value = float(sign + sign_after + plain + exponent) if plain else math.nan
    return (value, unit) if abs(value) < _LARGEST else (math.nan, "")


def _plain_digits(digits: str, decimal: str, has_exponent: bool) -> str:
    if EITHER_WAY.fullmatch(digits) and not has_exponent:
        return digits.replace(decimal, ".") if decimal in digits else re.sub("[.,]", "", digits)
    if grouped := _GROUPED_FRACTION.fullmatch(digits):
        is_sure = grouped[1] == "0" or len(grouped[1]) > 3 or not re.search("[.,]", grouped[3])
        if is_sure or (grouped[2] == decimal and GROUPED_EITHER_WAY.fullmatch(digits)):
            return f"{grouped[1]}.{re.sub('[^0-9]', '', grouped[3])}"
    place = max(digits.rfind("."), digits.rfind(","))
    whole, fraction = digits, ""
    if place >= 0 and digits.count(digits[place]) == 1:
        whole, fraction = digits[:place], digits[place + 1 :]
    if _GROUPED.fullmatch(whole):
        whole = re.sub(r"\D", "", whole)
    return f"{whole}.{fraction}" if (whole + fraction).isdecimal() else ""


def plain_numbers(cells: Sequence[str]) -> Floats | None:
    """Read a column quickly if it holds only digits, points, signs and empty cells. Otherwise return None."""
    if re.search(r"[^0-9.+-]", "".join(cells)):
        return None
    try:
        values = np.array([cell or "nan" for cell in cells], dtype=float)
    except ValueError:
        return None
    return np.where(np.abs(values) < _LARGEST, values, np.nan)


# ----------------------------------------------------------------------------------------------------------------------
# Recognise numbers that stand for "not known".
#
# Databases fill an unknown value with the likes of -999 or 32767. Some of these can also be true values, so each is
# judged beside the other values of its column.

_NINES = [10**digits - step for digits in range(3, 10) for step in (1, 0.1, 0.01)]
_LARGE = [*_NINES, 8888, 2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1]
_SMALL = [-1, -9, -99, -99.9, -99.99]


def are_markers(values: Floats) -> Bools:
    """Tell which of a column's values stand for "not known". Both arrays have shape [rows].

    -999 and 99999 always do. A smaller one, such as 999 or -1, does only if it stands apart from the other values or is
    commoner than any of them.
    """
    large, small = np.isin(np.abs(values), _LARGE), np.isin(values, _SMALL)
    rest = values[np.isfinite(values) & ~large & ~small]
    if not len(rest):
        return large & (values != 999)
    found = (large & ((values < 0) | (values >= 99_999) | (values > 1.5 * rest.max()))) | (small & (rest.min() >= 0))
    for value in np.unique(values[large & ~found & (values >= 9999)]):
        if (values == value).sum() > np.unique(rest[rest != 0], return_counts=True)[1].max(initial=1):
            found |= values == value
    return found


def distinct(markers: Floats) -> tuple[float, ...]:
    """Return the first few different markers, for a note to name."""
    return tuple(np.unique(markers)[:4].tolist())
