"""Read numbers as people write them.

A cell may use either decimal mark, group its thousands with spaces, points or apostrophes, and have a unit beside the
digits. Only the likes of 1,234 are ambiguous, and for those the caller says which mark is the decimal one.
"""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from tvws.base.units import Floats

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
