"""Parse a latitude or a longitude in the notations that station lists use.

These include 52.51, 52°30'36"N, N 52 30 36, 52:30:36 and the ITU's 52N3036. The functions here look at one cell at a
time. Whether 523036 is packed degrees, minutes and seconds can only be told from its whole column, which `degrees`
does.
"""

import math
import re
from dataclasses import dataclass

import numpy as np

from tvws.base.units import Floats
from tvws.inputs.tables.numerals import parse_number, tidy

_WORDS = {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W", "DEG": "°", "MIN": "'"}
_PART = r"\d{1,3}(?:[.,]\d+)?"
_DIVIDED = re.compile(rf"""({_PART})(?: ?[°D:*-] ?| )({_PART})(?:(?: ?['M:-] ?| )({_PART}) ?(?:"|'')?| ?['M])?""")
_LETTER_INSIDE = re.compile(r"""(\d{1,3}) ?([NSEW]) ?(\d\d)[ ']{0,2}(\d\d(?:[.,]\d+)?)?"?""")  # the ITU's 024E0021
_BETWEEN = (
    r" ?[;/|] ?",
    ", ",
    r"(?<=[\d\"'°NSEW]) +(?=[-+\dNSEW]\S*$)",
    r",(?=[^,]*\.)",
    r"(?<=[NSEW]),? ?(?=\d)",
    " (?=[NSEW])",
)
_BETWEEN_POINTS = (r"[;|\n]", r"(?<=[)\]]),? ?(?=[(\[Pp])", ", ", "/")
_MOST_POINTS = 1000
# A spreadsheet takes 51:15:27 for a duration, and writes it as so many days, or as a day in January 1900.
_DAYS_AND_TIME = re.compile(
    r"(?:(\d) DAYS?,?|1900-01-0(\d)|0?1[/.]0?(\d)[/.]1900|0?(\d)[/.]0?1[/.]1900)[ T](?P<hours>\d\d?)(?P<rest>:[\d:.]+)"
)
_MARKS = str.maketrans(
    {
        "度": "°",
        "分": "'",
        "秒": '"',
        "º": "°",
        "˚": "°",
        "’": "'",
        "‘": "'",
        "′": "'",
        "´": "'",
        "`": "'",
        "″": '"',
        "”": '"',
    }
)


@dataclass(frozen=True)
class Angle:
    """One angle as it was written: its signed value, any hemisphere letter, and whether it had minutes."""

    value: float = math.nan  # signed
    hemisphere: str = ""
    divided: bool = False  # written with minutes, so the value is surely in degrees


def parse_angle(cell: str) -> Angle:
    """Parse one cell. A single number is returned as it stands, and a cell that is no angle gives NaN."""
    if len(cell) > 60:
        return Angle()
    text = " ".join(tidy(cell.translate(_MARKS)).upper().split())
    if time := _DAYS_AND_TIME.fullmatch(text):
        text = f"{24 * int(max(filter(None, time.groups()[:-2]))) + int(time['hours'])}{time['rest']}"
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
    """Return degrees from degrees, minutes and seconds. The sign is that of the degrees, even of -0.

    Rounding leaves 60 seconds in real lists, so that is let through. Other parts out of range give NaN.
    """
    valid = (minutes >= 0) & (minutes < 60) & (seconds >= 0) & (seconds <= 60)
    return np.where(valid, np.copysign(np.abs(degrees) + minutes / 60 + seconds / 3600, degrees), np.nan)


def unpack(values: Floats, notation: str) -> Floats:
    """Return degrees from numbers that are written as "ddmmss", "ddmm", "dd.mmss" or "dd.mm"."""
    digits = np.minimum(np.abs(values), 1e12)
    if notation == "ddmm":
        return from_parts(np.copysign(digits // 100, values), digits % 100, 0.0)
    if notation == "dd.mm":
        return from_parts(np.copysign(digits // 1, values), np.round(digits % 1 * 100, 8), 0.0)
    if notation == "dd.mmss":
        digits = np.round(digits * 1e4, 6)
    return from_parts(np.copysign(digits // 10_000, values), digits // 100 % 100, digits % 100)


def is_angle(cell: str) -> bool:
    """Tell whether a cell can be parsed as an angle."""
    return not math.isnan(parse_angle(cell).value)


def split_pair(cell: str, reverse: bool = False) -> tuple[str, str] | None:
    """Return the latitude and the longitude of a cell that holds just these, or else None.

    Hemisphere letters give the order, and so does well-known text, which has the longitude first. Otherwise the
    latitude is first, unless `reverse` is set.
    """
    text = " ".join(tidy(cell.translate(_MARKS)).split())
    if len(text) > 130:
        return None
    if point := re.fullmatch(r"(?:SRID=4326;)?POINT ?Z? ?\( ?(\S+) (\S+)(?: \S+)? ?\)", text, re.I):
        return (point[2], point[1]) if is_angle(point[1]) and is_angle(point[2]) else None
    text = text.strip("()[] ")
    for between in _BETWEEN:
        parts = re.split(between, text)
        if len(parts) == 2 and all(map(is_angle, parts)):
            letter = parse_angle(parts[0]).hemisphere
            return (parts[1], parts[0]) if (letter in "EW" if letter else reverse) else (parts[0], parts[1])
    return None


def split_points(cell: str) -> list[str]:
    """Return the positions in a cell that holds one or more, each as `split_pair` takes it, or else an empty list."""
    if split_pair(cell):
        return [cell]
    if several := re.fullmatch(r"\s*(?:SRID=4326;)?MULTIPOINT ?Z? ?\((.*)\)\s*", cell, re.I | re.S):
        ways = [[f"POINT ({part.strip('() ')})" for part in several[1].split(",")]]
    else:
        ways = [re.split(between, cell.strip().rstrip(";|")) for between in _BETWEEN_POINTS]
        numbers = cell.split()
        if len(numbers) % 2 == 0 and all("." in number for number in numbers):  # as GML lists them
            ways.append([f"{first} {second}" for first, second in zip(numbers[::2], numbers[1::2], strict=True)])
    return next((parts for parts in ways if 0 < len(parts) <= _MOST_POINTS and all(map(split_pair, parts))), [])
