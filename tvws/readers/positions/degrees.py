"""Reads positions that are given as latitude and longitude, and converts any position to WGS84 degrees."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyproj

from tvws.core.geography import wrap_deg
from tvws.core.notes.files import ReadAsPacked, ReadInGrads, ZeroCoordinate
from tvws.core.notes.phrases import few
from tvws.core.units import Floats
from tvws.readers.positions import angles
from tvws.readers.positions.angles import Axis, add_parts, adopt_parts, angle_column, read_axis
from tvws.readers.positions.systems import declared_crs, full_turn, shift_notes, stated_crs, transformer_to_degrees
from tvws.readers.tables.cells import is_missing
from tvws.readers.tables.headers import DATUMS, Meaning, says, squash
from tvws.readers.tables.mapping import Choice, Columns
from tvws.readers.tables.table import Column, Faults, Table

# ----------------------------------------------------------------------------------------------------------------------
# The positions of a table's rows, and their conversion from any datum or grid to WGS84 degrees.
#
# Rows of one file may be on different systems, so the rows are grouped by system and each group is converted by PROJ.

Systems = list[tuple[pyproj.CRS, np.ndarray]]  # each system with the rows that are on it

_SYSTEM_WORDS = "datum|epsg|srid|srs|crs|(?:coord|coordinate|reference|geodetic) (?:system|sys|ref)|projection"
_MOST_SYSTEMS = 60
_PLAUSIBLE_KM = 100
_ROWS_TRIED = 2_000
_COMMON_GRIDS = (27700, 29903, 2154, 3035, 3857)  # British, Irish, French, European, and that of web maps


@dataclass(frozen=True)
class Alternative:
    """Another way to read the same cells: its words, its mapping keys, and the positions that it gives."""

    description: str
    lines: Columns
    latitude: Floats
    longitude: Floats
    likely: bool = False  # as likely as the way that was taken, so any better fit is enough


@dataclass(frozen=True)
class Positions:
    """The position of every row in WGS84 degrees, with shape [rows], and the other ways to read the same cells."""

    latitude: Floats  # WGS84 degrees, NaN where unreadable
    longitude: Floats
    faults: Faults
    alternatives: tuple[Alternative, ...] = ()
    columns: tuple[int, ...] = ()  # those of the latitude and the longitude, if they were read in degrees


def puts_near(table: Table, latitude: Floats, longitude: Floats) -> bool:
    """Tell whether a way of reading the positions is plausible, and so may be offered as an answer.

    It is if it puts most rows on the globe, and some of them near the region where that is known.
    """
    on_globe = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    if on_globe.mean() < 0.8 or table.region is None:
        return bool(on_globe.mean() >= 0.8)
    return bool(table.region.is_near(latitude[on_globe], wrap_deg(longitude[on_globe]), _PLAUSIBLE_KM).any())


def grid_choice(table: Table, x: Floats, y: Floats, lines: Columns) -> Choice:
    """Return the answer that names a map grid, with an example only if some common grid puts the rows near the region.

    Parameters
    ----------
    table
        The table that is asked about.
    x, y
        The eastings and northings as written, with shape [rows].
    lines
        The other keys of the mapping that the answer needs.
    """
    example = "EPSG:CODE"
    given = np.flatnonzero(np.isfinite(x + y))
    given = given[:: len(given) // _ROWS_TRIED + 1]
    if table.region is not None and len(given):
        latitude, longitude = table.region.centre
        utm = (32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)
        for code in (*_COMMON_GRIDS, utm):
            if puts_near(table, *to_degrees(pyproj.CRS.from_epsg(code), x[given], y[given])):
                example = f"EPSG:{code}"
                break
    return table.mapping.choice("A map grid, by its EPSG code", {**lines, "crs": example}, complete=False)


def to_degrees(crs: pyproj.CRS, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return WGS84 latitudes and longitudes from coordinates in a system's own unit. NaN is off the globe."""
    longitude, latitude = np.array(transformer_to_degrees(crs).transform(x.tolist(), y.tolist()))
    valid = np.isfinite(longitude) & (np.abs(latitude) <= 90)
    return np.where(valid, latitude, np.nan), np.where(valid, longitude, np.nan)


def note_rough_shifts(table: Table, systems: Systems, latitude: Floats, longitude: Floats) -> None:
    """Add a note for each system whose datum cannot be shifted to WGS84 to within 30 m."""
    for crs, rows in systems:
        table.notes += shift_notes(table.name, crs, latitude[rows], longitude[rows])


def read_systems(table: Table, places: tuple[int, int], on_grid: bool) -> tuple[Systems, Faults]:
    """Group the rows by coordinate system: that in the row's own cell, else the scenario's, else that in the
    headers.
    """
    usual = stated_crs(table.mapping)
    if usual is not None and (on_grid or usual.is_geographic):
        table.understood["crs"] = usual.to_string()
    else:
        usual = None if on_grid else _datum_in(table.headers[places[0]]) or _datum_in(table.headers[places[1]])
    _adopt_datum(table, on_grid)
    column = table.find("datum")
    if column is None:
        return [(usual, np.arange(len(table)))] if usual else [], {}
    cells = np.array(table.cells[column.place])
    kinds = np.unique(cells).tolist()[:_MOST_SYSTEMS]
    named = {cell: usual if is_missing(cell) else _system(cell, on_grid) for cell in kinds}
    unknown = ~np.isin(cells, [cell for cell, crs in named.items() if crs or is_missing(cell)])
    faults = table.blame(unknown, column.place, "which is not a datum or EPSG code that fits these columns")
    return [(crs, np.flatnonzero(cells == cell)) for cell, crs in named.items() if crs], faults


def _adopt_datum(table: Table, on_grid: bool) -> None:
    """Only the cells can tell, since a "Datum" is a date in many languages."""
    for place in table.spare():
        titled, kinds = says(table.headers[place], _SYSTEM_WORDS), table.words(place, _MOST_SYSTEMS)
        if not kinds or not (titled or all(_datum_in(kind) and len(kind) < 12 for kind in kinds)):
            continue
        values = table.values(place)
        if any(_system(value, on_grid) for value in values):
            table.adopt("datum", place)
            return
        if len(values) > 1 and titled and not any(re.search(r"\d[./-]\d|^\d+$", value) for value in values):
            raise table.doubt([place], "gives the rows different coordinate systems. Write each as an EPSG code.")


def _system(cell: str, on_grid: bool) -> pyproj.CRS | None:
    code = re.fullmatch("(?:epsg)?([0-9]{4,5})", squash(cell.removesuffix(".0")))
    crs = declared_crs(f"EPSG:{code[1]}") if code else _datum_in(cell)
    return crs if crs and crs.is_projected == on_grid else None


def _datum_in(text: str) -> pyproj.CRS | None:
    code = next((code for name, code in DATUMS.items() if name in squash(text)), None)
    return pyproj.CRS.from_epsg(code) if code else None


# ----------------------------------------------------------------------------------------------------------------------
# Read positions that are given as latitude and longitude.
#
# They may stand in one column, two or more, in any notation and on any datum. The notation is told from the whole
# column: 523036 can only be packed, and decimals that never reach .60 are likely to be minutes. Where more than one
# notation fits, the user is asked.

_DEGREES_IN = {"grads": 0.9, "radians": 180 / np.pi, "days": 24.0}  # a spreadsheet keeps 51:15:27 as 2.1357 days
_WHOLE_UNITS = {"arcseconds": 1 / 3600, "milliarcseconds": 1 / 3.6e6, "semicircles": 180 / 2**31}
_DEGREES_IN |= _WHOLE_UNITS
_MOST_DECIMALS = 9
_NOTATIONS = ("degrees", "ddmmss", "ddmm", "dd.mmss", "dd.mm", *_DEGREES_IN)
_LETTERS = {"latitude": ("N", "S"), "longitude": ("E", "W")}
_REVERSED = {"latitude": "latitude_south", "longitude": "longitude_west"}
_SEXAGESIMAL_DIGITS = 16  # each stays below 6 by chance 60 % of the time, and so many do once in 3,500 lists


def from_degrees(table: Table) -> Positions:
    """Read positions from a column of latitudes and a column of longitudes."""
    columns = {quantity: angle_column(table, quantity) for quantity in _LETTERS}
    if table.placed and all(table.headers[column.place] in _LETTERS for column in columns.values()):
        north, east = (read_axis(table, column) for column in columns.values())
        latitude = np.where(np.abs(north.values) <= 90, _signed(north), np.nan)
        faults = table.blame(np.isnan(latitude + east.values), north.column.place, "which is not a place")
        others = tuple(_alternatives(table, north, east))
        return Positions(latitude, wrap_deg(_signed(east)), faults, others, (north.column.place, east.column.place))
    adopt_parts(table, columns)
    return _from_axes(table, *(add_parts(table, read_axis(table, column)) for column in columns.values()))


def from_pairs(table: Table) -> Positions:
    """Read positions from a column with both angles in each cell."""
    column = table.require("position")
    header, reverse = table.headers[column.place], column.meaning.unit == "reversed"
    reverse |= not column.mapped and re.search("(?i)(lon|lng).*lat|x.?y|reversed", header) is not None
    pairs = [angles.split_pair(cell, reverse) or ("", "") for cell in table.cells[column.place]]
    unread = np.array([not latitude for latitude, _ in pairs])
    several = unread.copy()
    several[unread] = [bool(angles.split_points(table.cells[column.place][row])) for row in np.flatnonzero(unread)]
    faults = table.blame(unread, column.place, "which is not a latitude and a longitude")
    faults |= table.blame(several, column.place, "which holds several points: give each a row of its own")
    key = table.understood.pop(column.meaning.key)
    table.understood["position_reversed" if reverse else "position"] = key
    north, east = (
        read_axis(table, Column(Meaning(quantity), (table.derive(header, list(cells), column.place),), False))
        for quantity, cells in zip(_LETTERS, zip(*pairs, strict=True), strict=True)
    )
    positions = _from_axes(table, north, east)
    lines = {"position" if reverse else "position_reversed": key}
    latitude = np.where(np.abs(east.values) <= 90, east.values, np.nan)
    other = Alternative(f"with {table.title(column.place)} in the other order", lines, latitude, north.values, True)
    return replace(positions, faults=positions.faults | faults, alternatives=(other,))


def _from_axes(table: Table, north: Axis, east: Axis) -> Positions:
    places = (north.column.place, east.column.place)
    systems, faults = read_systems(table, places, on_grid=False)
    in_grads = _in_grads(table, systems, north)
    unit = "grads" if in_grads else table.mapping.option("angles", _NOTATIONS) or ""
    north, east = (replace(axis, values=axis.values * _DEGREES_IN.get(unit, 1)) for axis in _unpack(table, north, east))
    latitude = np.where(np.abs(north.values) <= 90, _signed(north), np.nan)
    longitude = _longitudes(_signed(east))
    for axis, values in ((north, latitude), (east, longitude)):
        values[~np.isin(axis.letters, ["", *_LETTERS[axis.column.meaning.quantity]])] = np.nan
    faults |= table.blame(np.isnan(longitude), east.column.place, "which is not a longitude")
    faults |= table.blame(np.isnan(latitude), north.column.place, "which is not a latitude")
    nowhere = (latitude == 0) & (longitude == 0)
    faults |= table.blame(nowhere, north.column.place, "as has the longitude, which stands for an unknown place")
    latitude[nowhere] = np.nan
    for axis, values in ((north, latitude), (east, longitude)):
        if (values == 0).any() and (np.round(values * 100, 6) % 1 > 0).mean() > 0.3:
            rows = few(np.array(table.row_numbers)[values == 0].tolist())
            table.note(ZeroCoordinate, table.title(axis.column.place), rows)
    others = list(_alternatives(table, north, east))
    if in_grads and "angles" not in table.mapping.entries:
        table.note(ReadInGrads, table.title(*places))
        other = _on_wgs84(systems, latitude / 0.9, longitude / 0.9)
        others.append(Alternative("in degrees and not in grads", {"angles": "degrees"}, *other, likely=True))
    for name in () if unit or north.divided.any() else ("radians", "days"):
        if not (np.abs(latitude) * _DEGREES_IN[name] > 90).any():
            scaled = latitude * _DEGREES_IN[name], wrap_deg(longitude * _DEGREES_IN[name])
            others.append(Alternative(f"in {name} and not in degrees", {"angles": name}, *scaled))
    latitude, longitude = _on_wgs84(systems, latitude, longitude)
    note_rough_shifts(table, systems, latitude, longitude)
    return Positions(latitude, longitude, faults, tuple(others), places)


def _in_grads(table: Table, systems: Systems, north: Axis) -> bool:
    """A system's own unit holds unless the file or the scenario gives another. "Grad" is German for degree."""
    header, stated = table.headers[north.column.place], table.mapping.option("angles", _NOTATIONS)
    if stated or says(header, "gon|grads|grades|gradians"):
        return stated in (None, "grads")
    in_degrees = north.divided.any() or "°" in header or says(header, "deg|degrees?|dd|dms")
    return not in_degrees and any(full_turn(crs) == 400 for crs, _ in systems)


def _on_wgs84(systems: Systems, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
    latitude, longitude = latitude.copy(), longitude.copy()
    for crs, rows in systems:
        scale = full_turn(crs) / 360
        latitude[rows], longitude[rows] = to_degrees(crs, longitude[rows] * scale, latitude[rows] * scale)
    return latitude, longitude


def _unpack(table: Table, north: Axis, east: Axis) -> list[Axis]:
    if decimals := table.mapping.whole_number("implied_decimals", 0, _MOST_DECIMALS):
        north, east = (
            replace(
                axis, values=np.where(axis.divided | (axis.values % 1 > 0), axis.values, axis.values / 10**decimals)
            )
            for axis in (north, east)
        )
    notation = table.mapping.option("angles", _NOTATIONS) or _notation(table, north, east)
    if notation in ("degrees", *_DEGREES_IN):
        return [north, east]
    table.understood["angles"] = notation
    if notation == "ddmmss":  # so close to 0° 0° is open sea: these are plain degrees among packed ones
        plain = (np.abs(north.values) <= 90) & (np.abs(east.values) <= 360) & ~north.divided
        north = replace(north, values=np.where(plain, np.nan, north.values))
    return [
        replace(axis, values=np.where(axis.divided, axis.values, angles.unpack(axis.values, notation)))
        for axis in (north, east)
    ]


def _notation(table: Table, north: Axis, east: Axis) -> str:
    single = ~(north.divided | east.divided | np.isnan(north.values + east.values))
    pairs = np.abs(np.column_stack([north.values, east.values])[single])
    title = table.title(north.column.place, east.column.place)
    large = pairs.max(axis=1) > 360
    if 2 * large.sum() <= len(pairs):
        if notation := _sexagesimal(pairs, table.headers[north.column.place]):
            problem = f"no fraction in {title} reaches .60, so the decimals look like minutes."
            raise table.ask(problem, {"angles": notation}, {"angles": "degrees"})
        return "degrees"
    if (pairs[large] <= [9_000, 18_000]).all():
        raise table.ask(
            f"{title} are too large for degrees. They may be degrees and minutes written together, or degrees without "
            "their decimal point.",
            *_plausible_packings(table, north, east),
            *whole_number_angles(table, north.values, east.values),
        )
    if (angles.unpack(pairs[large], "ddmmss") <= 180).all(axis=1).mean() < 0.8:
        lines = {"easting": table.reference(east.column.place), "northing": table.reference(north.column.place)}
        raise table.ask(
            f"{title} hold neither degrees nor packed DDMMSS. They may be degrees with an implied decimal point. If "
            "they are on a map grid, give its EPSG code.",
            *whole_number_angles(table, north.values, east.values),
            grid_choice(table, east.values, north.values, lines),
        )
    table.note(ReadAsPacked, title)
    return "ddmmss"


def whole_number_angles(table: Table, north: Floats, east: Floats) -> list[Columns]:
    """Return the settings under which large whole numbers are plausible latitudes and longitudes.

    They may be degrees or packed DDMMSS with an implied decimal point, or counts of some small angle. `north` and
    `east` are the numbers as written, with shape [rows].
    """
    given = np.isfinite(north + east)
    north, east = north[given], east[given]
    if not given.any() or (np.append(north, east) % 1 > 0).mean() > 0.2 or np.abs([north, east]).max() <= 360:
        return []
    ways: list[tuple[Columns, Floats, Floats]] = []
    for decimals in range(1, _MOST_DECIMALS + 1):
        latitude, longitude = north / 10**decimals, east / 10**decimals
        ways.append(({"implied_decimals": decimals}, latitude, longitude))
        for packing in ("ddmmss", "ddmm") if table.region else ():
            unpacked = (angles.unpack(values, packing) for values in (latitude, longitude))
            ways.append(({"implied_decimals": decimals, "angles": packing}, *unpacked))  # type: ignore[arg-type]
    ways += [({"angles": name}, north * size, east * size) for name, size in _WHOLE_UNITS.items() if table.region]
    found = [lines for lines, latitude, longitude in ways if _is_near_with_any_sign(table, latitude, longitude)]
    return found[: 3 if table.region else 1]  # with no region to go by, the fewest decimals that fit the globe


def _is_near_with_any_sign(table: Table, latitude: Floats, longitude: Floats) -> bool:
    """Lists of whole numbers often leave out the sign too. That is asked about next."""
    return any(puts_near(table, up * latitude, right * longitude) for up in (1, -1) for right in (1, -1))


def _plausible_packings(table: Table, north: Axis, east: Axis) -> list[Columns]:
    packings = ("ddmm", "ddmmss")
    unpacked = {name: [angles.unpack(axis.values, name) for axis in (north, east)] for name in packings}
    plausible = [name for name in packings if _is_near_with_any_sign(table, *unpacked[name])]
    has_others = plausible or whole_number_angles(table, north.values, east.values)
    return [{"angles": name} for name in (plausible if has_others else packings)]


def _sexagesimal(pairs: Floats, header: str) -> str | None:
    """The notation that the decimals suggest, if so many of them stay below 60 that it is hardly chance.

    The minutes count only if they come close to 60 on both axes, since a small region has few fractions anyway.
    """
    axes = [np.unique(values[np.round(values * 100, 6) % 10 > 0]) for values in pairs.T]
    values = np.concatenate(axes)
    if not len(values) or (np.round(pairs % 1, 6) >= 0.6).any() or says(header, "dec|decimal"):
        return None
    with_seconds = (np.round(values * 1e4, 6) % 100 > 0).sum()
    spread = all(len(axis) and (axis % 1).max() >= 0.5 for axis in axes) or len(np.unique(values // 1)) > 3
    if np.isnan(angles.unpack(values, "dd.mmss")).any():
        wide = len(np.unique(values // 1)) > 3
        return "dd.mm" if wide and len(values) >= 1.5 * _SEXAGESIMAL_DIGITS else None
    is_named = says(header, "dms|dd mm|mmss|d?ddmmss|gms")
    return "dd.mmss" if is_named or with_seconds + spread * len(values) >= _SEXAGESIMAL_DIGITS else None


def _signed(axis: Axis) -> Floats:
    """A column of south latitudes or west longitudes counts the other way, except where a cell has its letter."""
    return np.where((axis.letters == "") & bool(axis.column.meaning.unit), -axis.values, axis.values)


def _longitudes(values: Floats) -> Floats:
    """A value past 180 is a slip, unless the column runs across that meridian or counts up to 360."""
    size = np.abs(values)
    runs_on = ((size > 170) & (size <= 180)).any() or 2 * (size > 180).sum() > np.isfinite(size).sum()
    if not (values < 0).any():  # across Greenwich, or around the world
        runs_on |= ((values > 330).any() and (values < 30).any()) or len(np.unique(values[values > 180] // 1)) > 2
    return wrap_deg(np.where(size <= (360 if runs_on else 180), values, np.nan))


def _alternatives(table: Table, north: Axis, east: Axis) -> Iterator[Alternative]:
    has_o = "O" in table.cells[east.column.place][0]
    for first, second in ((north, east), (east, north)):
        for latitude_key, latitude in _signs(first, "latitude"):
            for longitude_key, longitude in _signs(second, "longitude"):
                keys = {latitude_key: first.column, longitude_key: second.column}
                changed = {key: column.place for key, column in keys.items() if key != column.meaning.key}
                if changed:
                    yield Alternative(
                        "with " + " and ".join(f"{table.title(p)} as {_plural(key)}" for key, p in changed.items()),
                        {key: table.reference(place) for key, place in changed.items()},
                        np.where(np.abs(latitude) <= 90, latitude, np.nan),
                        np.where(np.abs(longitude) <= 360, longitude, np.nan),
                        likely=has_o and changed.keys() == {"longitude_west"},
                    )


def _signs(axis: Axis, quantity: str) -> Iterator[tuple[str, Floats]]:
    """A column with letters or with many of either sign has stated its hemispheres."""
    yield quantity, axis.values
    rarer = min((axis.values < 0).sum(), (axis.values > 0).sum())
    if (axis.letters == "").all() and rarer <= 0.05 * len(axis.values):
        yield _REVERSED[quantity], -axis.values


def _plural(key: str) -> str:
    quantity, _, side = key.partition("_")
    return f"{side} {quantity}s".strip()
