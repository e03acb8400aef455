"""Latitudes and longitudes in the notations that station lists use."""

import math
import re
from dataclasses import dataclass

import numpy as np

from tvws.inputs.numerals import parse_number, tidy
from tvws.units import Floats

_WORDS = {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W", "DEG": "°", "MIN": "'"}
_PART = r"\d{1,3}(?:[.,]\d+)?"
_DIVIDED = re.compile(rf"""({_PART})(?: ?[°D:*-] ?| )({_PART})(?:(?: ?['M:-] ?| )({_PART}) ?(?:"|'')?| ?['M])?""")
_LETTER_INSIDE = re.compile(r"""(\d{1,3}) ?([NSEW]) ?(\d\d)[ ']{0,2}(\d\d(?:[.,]\d+)?)?"?""")  # the ITU's 024E0021
_MARKS = str.maketrans({"º": "°", "˚": "°", "’": "'", "‘": "'", "′": "'", "´": "'", "`": "'", "″": '"', "”": '"'})


@dataclass(frozen=True)
class Angle:
    value: float = math.nan  # signed
    hemisphere: str = ""
    divided: bool = False  # written with minutes, so the value is surely in degrees


def parse_angle(cell: str) -> Angle:
    """A single number is returned as it stands, since only its column can show whether it is packed."""
    if len(cell) > 60:
        return Angle()
    text = " ".join(tidy(cell.translate(_MARKS)).upper().split())
    text = re.sub("|".join(_WORDS), lambda word: _WORDS[word[0]], text)
    text = re.sub(r"(M ?[\d.,]+ ?)S|SEC", r'\1"', text)  # seconds, not south
    if inside := _LETTER_INSIDE.fullmatch(text):
        text = f"{inside[1]} {inside[3]} {inside[4] or 0}{inside[2]}"
    match = re.fullmatch(r"([NSEW]?) ?([+-]?) ?(.*?) ?([NSEW]?)", text)
    if not match:
        return Angle()
    before, sign, body, after = match.groups()
    hemisphere = before or after
    if (before and after) or sign + hemisphere in ("-N", "-E", "+S", "+W"):
        return Angle()
    value, divided = _magnitude(body)
    if value < 0 and (sign or hemisphere):
        return Angle()
    return Angle(-value if sign == "-" or hemisphere in ("S", "W") else value, hemisphere, divided)


def _magnitude(body: str) -> tuple[float, bool]:
    if parts := _DIVIDED.fullmatch(body):
        written = [part for part in parts.groups() if part]
        degrees, minutes, seconds = (float(part.replace(",", ".")) for part in parts.groups("0"))
        if not all(part.isdecimal() for part in written[:-1]):
            return math.nan, True
        return float(from_parts(degrees, minutes, seconds)), True
    value, unit = parse_number(body.rstrip(" °"), "," if "," in body else ".")
    return (math.nan if unit else value), body.endswith("°")


def from_parts(degrees: Floats | float, minutes: Floats | float, seconds: Floats | float) -> Floats:
    """The sign is that of the degrees, even of -0. Rounding leaves 60 seconds in real lists, so that is let through."""
    valid = (minutes >= 0) & (minutes < 60) & (seconds >= 0) & (seconds <= 60)
    return np.where(valid, np.copysign(np.abs(degrees) + minutes / 60 + seconds / 3600, degrees), np.nan)


def unpack(values: Floats, notation: str) -> Floats:
    """Degrees from numbers written as "ddmmss", "ddmm" or "dd.mmss"."""
    digits = np.minimum(np.abs(values), 1e12)
    if notation == "ddmm":
        return from_parts(np.copysign(digits // 100, values), digits % 100, 0.0)
    if notation == "dd.mmss":
        digits = np.round(digits * 1e4, 6)
    return from_parts(np.copysign(digits // 10_000, values), digits // 100 % 100, digits % 100)


def parse_grid_reference(cell: str) -> tuple[float, float]:
    """Easting and northing in metres of a British National Grid reference such as TQ 339 712: its square's centre."""
    match = re.fullmatch(r"([HNOST])([A-HJ-Z])((?:[0-9]{2}){2,5})", "".join(tidy(cell).upper().split()))
    if not match:
        return math.nan, math.nan
    # Each letter picks a square from a 5 by 5 alphabet without I, counted from the top left. The origin is SV.
    (major_row, major_column), (minor_row, minor_column) = (
        divmod("ABCDEFGHJKLMNOPQRSTUVWXYZ".index(letter), 5) for letter in match.groups()[:2]
    )
    half = len(match[3]) // 2
    side_m = 10 ** (5 - half)
    return (
        (major_column - 2) * 500_000 + minor_column * 100_000 + (int(match[3][:half]) + 0.5) * side_m,
        (3 - major_row) * 500_000 + (4 - minor_row) * 100_000 + (int(match[3][half:]) + 0.5) * side_m,
    )
