"""Reads one latitude or longitude, in any notation and with any parts of it that stand in other columns."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from tvws.core.units import Bools, Floats
from tvws.readers.tables.cells import parse_number, plain_numbers, tidy
from tvws.readers.tables.headers import ANGLE_PARTS, Meaning, says, squash
from tvws.readers.tables.table import Column, Table

# ----------------------------------------------------------------------------------------------------------------------
# Parse a latitude or a longitude in the notations that station lists use.
#
# These include 52.51, 52°30'36"N, N 52 30 36, 52:30:36 and the ITU's 52N3036. The functions here look at one cell at a
# time. Whether 523036 is packed degrees, minutes and seconds can only be told from its whole column, which `degrees`
# does.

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


# ----------------------------------------------------------------------------------------------------------------------
# Read one coordinate of a position, with any parts of it that stand in other columns.
#
# Many lists give degrees, minutes, seconds and hemisphere a column each, often under bare headers such as "Min" and
# "Dir". A hemisphere that was overlooked would move a station across the globe, so a column that may be one is asked
# about.

_SIDES = {
    "latitude": {"n", "s", "north", "south", "nord", "sud", "norte", "sur", "sul"},
    "longitude": {"e", "w", "o", "east", "west", "est", "ost", "ouest", "este", "oeste", "ovest"},
}
_QUADRANTS = {"ne", "nw", "se", "sw"}
_NO_HEMISPHERE = "units?|region|area|zone|district|type|class|pol|polari[sz]ation|antenna|ant|beam"
_BARE_PARTS = {"minutes": "|['’′]", "seconds": "|s|[\"”″]|''", "hemisphere": "|h|[nsew]|eo"}


@dataclass(frozen=True)
class Axis:
    """The latitudes or the longitudes of a table: each row's value, its hemisphere letter, and whether it had
    minutes.
    """

    column: Column
    values: Floats
    letters: np.ndarray
    divided: Bools


def seconds_not_south(table: Table) -> None:
    """Read a header such as "Lat S" as the seconds, and not as south, where it follows the minutes."""
    after = {(column.place + 1,) for column in table.candidates("latitude_minutes")}
    for i, column in enumerate(table.columns):
        if column.meaning == Meaning("latitude", "south") and column.places in after and not column.mapped:
            table.columns[i] = replace(column, meaning=Meaning("latitude_seconds"))


def angle_column(table: Table, quantity: str) -> Column:
    """Return the column of the latitude or the longitude. Of two that agree, the more precise is taken."""
    found = table.candidates(quantity)
    if len(found) == 1 and len(found[0].places) == 2 and not found[0].mapped:
        columns = [replace(found[0], places=(place,)) for place in found[0].places]
        first, second = (read_axis(table, column).values for column in columns)
        if np.isfinite(first).any() and np.isfinite(second).any() and _agree(np.abs(first), np.abs(second)):
            rank = [
                (np.isfinite(values).sum(), (values % 1 > 0).any(), (values < 0).any()) for values in (first, second)
            ]
            table.columns[table.columns.index(found[0])] = columns[rank.index(max(rank))]
    return table.require(quantity)


def _agree(first: Floats, second: Floats) -> bool:
    whole = not ((first % 1 > 0).any() and (second % 1 > 0).any())
    return not (np.abs(first - second) > (1 if whole else 0.001)).any()


def read_axis(table: Table, column: Column) -> Axis:
    """Parse every cell of a column of angles."""
    cells = table.cells[column.place]
    if (values := plain_numbers(cells)) is not None:
        return Axis(column, values, np.full(len(cells), ""), np.zeros(len(cells), dtype=bool))
    if column.meaning.quantity == "longitude" and any("O" in cell for cell in cells):
        meant = _meaning_of_o({letter for letter in "EW" if any(letter in cell for cell in cells)})
        cells = [re.sub(r"(?<![A-Za-z])O(?![A-Za-z])", meant, cell) for cell in cells]
    parsed = [parse_angle(cell) for cell in cells]
    fields = (np.array([getattr(angle, name) for angle in parsed]) for name in ("value", "hemisphere", "divided"))
    return Axis(column, *fields)


def adopt_parts(table: Table, columns: dict[str, Column]) -> None:
    """Recognise the columns beside an angle whose headers do not repeat its name, such as "Mins" or "Dir"."""
    unsure: dict[str, int] = {}
    for quantity, column in columns.items():
        last, values = column.place, read_axis(table, column).values
        is_whole = (values % 1 > 0).mean() < 0.5 and not (np.abs(values) > 360).any()
        for part in ("minutes", "seconds") if is_whole else ():
            key = f"{quantity}_{part}"
            if found := table.candidates(key):
                last = found[0].place
            elif last + 1 in table.spare() and last + 1 not in unsure.values():
                header, fits = table.headers[last + 1], (np.abs(table.glance(last + 1) - 30) <= 30).mean()
                if _is_part(header, part) and (fits > 0.5 or len(header) > 2):
                    table.adopt(key, last := last + 1)
                elif fits > 0.9:
                    unsure[key] = last = last + 1
        named = [
            place
            for place in table.spare()
            if says(table.headers[place], "mins?|minutes?") and place not in unsure.values()
        ]
        if (
            is_whole
            and named
            and not table.candidates(f"{quantity}_minutes")
            and (np.abs(table.glance(named[0]) - 30) <= 30).all()
        ):
            unsure.setdefault(f"{quantity}_minutes", named[0])
        if not table.candidates(f"{quantity}_hemisphere"):
            _adopt_hemisphere(table, column, values, (last + 1, column.place - 1))
    if {"latitude_minutes", "longitude_minutes"} <= unsure.keys() or any(
        table.candidates(key.replace("seconds", "minutes")) for key in unsure if key.endswith("seconds")
    ):
        lines = {key: table.reference(place) for key, place in unsure.items()}
        raise table.doubt(list(unsure.values()), "may hold the minutes or seconds of the positions.", lines)


def _is_part(header: str, part: str) -> bool:
    """An empty header stands under a merged one. Programs number a header that comes twice."""
    bare = re.sub(r"(?i)^(lat|lon)[a-z]*[._ ]+|[._ ]?\(?\d\)?$", "", header.strip())
    return (
        any(re.fullmatch(ANGLE_PARTS[part] + _BARE_PARTS[part], text) for text in (bare, squash(bare) or bare))
        or not bare
    )


def _adopt_hemisphere(table: Table, column: Column, values: Floats, beside: tuple[int, int]) -> None:
    """ "North" may also be a region, and "W" the way that an antenna points."""
    quantity = column.meaning.quantity
    key = f"{quantity}_hemisphere"
    for place in sorted(table.spare(), key=lambda place: (place != beside[0], place != beside[1])):
        header, found = table.headers[place], table.words(place)
        sides = found & _SIDES[quantity]
        is_named = says(header, "hem|hemi|hemisphere|n s|ns|e w|ew|lat|latitude|lon|long|longitude")
        is_alone = not found & (_SIDES["latitude"] | _SIDES["longitude"] | _QUADRANTS) - sides
        if sides and is_alone and len(found) < 7 and (is_named or (place in beside and _is_part(header, "hemisphere"))):
            table.adopt(key, place)
            return
        # Far from where the sign changes, a wrong one leaves no row near the region, and is caught by that.
        may_cross = ((np.abs(values) < 20) | (np.abs(values) > 160)).any() and not (values < 0).any()
        if column.meaning.unit or not may_cross or re.search("[A-Za-z]", table.cells[column.place][0]):
            continue
        if found and found == sides and any(word[0] in "swo" for word in found) and not says(header, _NO_HEMISPHERE):
            raise table.doubt([place], f"may give the hemisphere of the {quantity}.", {key: table.reference(place)})
        is_quadrant = found and found <= _QUADRANTS and (place in beside or says(header, "quad|quadrant|hemispheres?"))
        if (is_quadrant and not says(header, _NO_HEMISPHERE)) or (
            says(header, "south" if quantity == "latitude" else "west") and table.is_flag(place)
        ):
            raise table.doubt([place], f"may give the hemisphere of the {quantity}. If so, write its letter alone.")


def add_parts(table: Table, axis: Axis) -> Axis:
    """Add the minutes, seconds and hemisphere that stand in columns of their own."""
    values, letters, quantity = axis.values, axis.letters, axis.column.meaning.quantity
    fractional = values % 1 > 0
    if fractional.mean() < 0.5 and (minutes := table.find(f"{quantity}_minutes")):
        values = np.where(fractional, np.nan, values)
        seconds = table.find(f"{quantity}_seconds")
        values = from_parts(values, _part(table, minutes), _part(table, seconds) if seconds else 0.0)
        axis = replace(axis, divided=np.ones(len(values), dtype=bool))
    if hemisphere := table.find(f"{quantity}_hemisphere"):
        letters = _letters(table, hemisphere.place, axis.column)
        values = np.where(np.isin(letters, ["S", "W"]), -np.abs(values), np.where(values < 0, np.nan, values))
    return replace(axis, values=values, letters=letters)


def _part(table: Table, column: Column) -> Floats:
    table.cells[column.place] = [cell.strip().rstrip("'’′\"”″") for cell in table.cells[column.place]]
    return table.glance(column.place)


def _meaning_of_o(letters: set[str]) -> str:
    """O is east in German and west in the Romance languages: whichever of the two the column lacks, if only one."""
    lacking = {"E", "W"} - letters
    return lacking.pop() if len(lacking) == 1 else ""


def _letters(table: Table, place: int, angle: Column) -> np.ndarray:
    spelt = {"ost": "E", "ouest": "W", "oeste": "W", "ovest": "W", "+": "NE", "-": "SW"}
    letters = {
        cell: spelt.get(cell.strip().lower(), cell.strip()[:1].upper() or "?") for cell in set(table.cells[place])
    }
    found = set(letters.values())
    if "O" in found and not _meaning_of_o(found):
        west = table.mapping.ignoring("O is west", table.reference(place))
        settings = {**west.settings, f"{table.mapping.section}.longitude_west": table.reference(angle.place)}
        problem = 'has "O", which is west, or else east as in the German "Ost".'
        raise table.doubt([place], problem, west._replace(settings=settings))
    is_longitude = angle.meaning.quantity == "longitude"
    meant = {"O": _meaning_of_o(found), "NE": "NE"[is_longitude], "SW": "SW"[is_longitude]}
    return np.array([meant.get(letters[cell], letters[cell]) for cell in table.cells[place]])
