"""The positions of a table's rows, and their conversion from any datum or grid to WGS84 degrees.

Rows of one file may be on different systems, so the rows are grouped by system and each group is converted by PROJ.
"""

import re
from dataclasses import dataclass

import numpy as np
import pyproj

from tvws.base.units import Floats
from tvws.base.world.geography import wrap_deg
from tvws.inputs.positions.systems import declared_crs, shift_notes, stated_crs, transformer_to_degrees
from tvws.inputs.tables.headers import DATUMS, says, squash
from tvws.inputs.tables.mapping import Columns
from tvws.inputs.tables.numerals import is_missing
from tvws.inputs.tables.questions import Choice
from tvws.inputs.tables.table import Faults, Table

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
