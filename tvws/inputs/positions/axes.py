"""Read one coordinate of a position, with any parts of it that stand in other columns.

Many lists give degrees, minutes, seconds and hemisphere a column each, often under bare headers such as "Min" and
"Dir". A hemisphere that was overlooked would move a station across the globe, so a column that may be one is asked
about.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from tvws.base.units import Bools, Floats
from tvws.inputs.positions import angles
from tvws.inputs.tables.columns import Column
from tvws.inputs.tables.headers import ANGLE_PARTS, Meaning, says, squash
from tvws.inputs.tables.numerals import plain_numbers
from tvws.inputs.tables.table import Table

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
    parsed = [angles.parse_angle(cell) for cell in cells]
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
        values = angles.from_parts(values, _part(table, minutes), _part(table, seconds) if seconds else 0.0)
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
