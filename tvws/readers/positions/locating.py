"""Finds where each row of a table lies, in degrees or on a map grid, and checks that this is plausible."""

import math
import re
from collections.abc import Callable
from functools import partial

import numpy as np
import pyproj
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import UTMConversion

from tvws.core.errors import InputError
from tvws.core.geography import Area, wrap_deg
from tvws.core.notes.files import ForeignGridUnit
from tvws.core.notes.phrases import count
from tvws.core.units import Bools, Floats
from tvws.readers.positions import angles
from tvws.readers.positions.angles import seconds_not_south
from tvws.readers.positions.degrees import (
    Alternative,
    Positions,
    Systems,
    from_degrees,
    from_pairs,
    grid_choice,
    note_rough_shifts,
    read_systems,
    to_degrees,
    whole_number_angles,
)
from tvws.readers.positions.systems import unit_m
from tvws.readers.tables.advice import ask_for
from tvws.readers.tables.cells import are_markers, is_missing, tidy
from tvws.readers.tables.headers import GRID_UNITS, says, squash
from tvws.readers.tables.table import Column, Faults, Table

# ----------------------------------------------------------------------------------------------------------------------
# Read positions that are given on a map grid.
#
# Eastings and northings need the grid's EPSG code, from the scenario or from a column, and each row may have its own
# UTM zone. British and Irish grid references, such as TQ339712, name their grid by their letters.

_BRITISH, _IRISH = 27700, 29903
_SQUARES = "ABCDEFGHJKLMNOPQRSTUVWXYZ"  # five by five, from the top left
_SAME_SITE_DEG = 0.05
_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}


def from_references(table: Table) -> Positions:
    """Read lettered grid references. A row's reference may stand in any of several columns, or in parts across them."""
    column = table.find("grid_reference", several=True)
    assert column
    columns = [table.cells[place] for place in column.places]
    columns += [["".join(cells) for cells in zip(*columns, strict=True)]] * (len(columns) > 1)
    latitude, longitude = np.full((2, len(table)), np.nan)
    faults: Faults = {}
    for place, cells in zip((*column.places, column.place), columns, strict=False):
        codes, x_m, y_m = np.array([parse_reference(cell) for cell in cells]).T
        systems = [(pyproj.CRS.from_epsg(code), np.flatnonzero(codes == code)) for code in (_BRITISH, _IRISH)]
        north, east = _to_degrees(systems, x_m, y_m, "m")
        apart = np.hypot(north - latitude, east - longitude) > _SAME_SITE_DEG
        faults |= table.blame(apart, place, "which lies far from the row's other grid reference")
        latitude, longitude = np.where(np.isnan(latitude), [north, east], [latitude, longitude])
    for place in column.places:
        blamed = np.isnan(latitude) & [place == column.place or bool(cell.strip()) for cell in table.cells[place]]
        faults |= table.blame(blamed, place, "which is not a British or Irish grid reference such as TQ339712")
    latitude[list(faults)] = np.nan
    return Positions(latitude, longitude, faults)


def parse_reference(cell: str) -> tuple[int, float, float]:
    """Return the grid's EPSG code, and the easting and northing in metres of the centre of the square that is named."""
    match = re.fullmatch(r"([HNOSTI]?)([A-HJ-Z])((?:[0-9]{2}){2,5})", re.sub(r"[\s,]", "", tidy(cell).upper()))
    if not match:
        return 0, math.nan, math.nan
    major, minor, digits = match.groups()
    is_irish = major in "I"  # one letter, which British lists write after an I
    major_row, major_column = divmod(_SQUARES.index("S" if is_irish else major), 5)  # both origins lie in SV
    minor_row, minor_column = divmod(_SQUARES.index(minor), 5)
    half = len(digits) // 2
    side_m = 10 ** (5 - half)
    return (
        _IRISH if is_irish else _BRITISH,
        (major_column - 2) * 500_000 + minor_column * 100_000 + (int(digits[:half]) + 0.5) * side_m,
        (3 - major_row) * 500_000 + (4 - minor_row) * 100_000 + (int(digits[half:]) + 0.5) * side_m,
    )


def from_eastings(table: Table) -> Positions:
    """Read positions from a column of eastings and a column of northings."""
    east, north = table.require("easting"), table.require("northing")
    _adopt_zone(table)
    systems, faults = read_systems(table, (east.place, north.place), on_grid=True)
    if not systems:
        raise _ask_for_grid(table, east.place, north.place)
    systems, zone_faults = _by_zone(table, systems)
    (x, unit), (y, other_unit) = _values(table, east), _values(table, north)
    if unit and other_unit and unit != other_unit:
        raise InputError(f"{table.name}: {table.title(east.place, north.place)} are not in the same unit.")
    unit = unit or other_unit
    latitude, longitude = _to_degrees(systems, x, y, unit)
    crs = systems[0][0]
    faults = (
        table.blame(np.isnan(latitude), east.place, f"which is not a position in {crs.name}") | faults | zone_faults
    )
    for place, values in ((north.place, y), (east.place, x)):
        faults |= table.blame(np.isnan(values), place, "which is not a number")
        is_apart = (np.abs(values[values != 0]) > 50_000).all() and (values != 0).any()
        is_marker = (are_markers(values) & (values < 0)) | ((values == 0) & (is_apart | ((x == 0) & (y == 0))))
        faults |= table.blame(is_marker, place, 'which seems to stand for "not known"')
    latitude[list(faults)] = np.nan
    note_rough_shifts(table, systems, latitude, longitude)
    if unit and crs.is_projected and not math.isclose(_METRES[unit], unit_m(crs), rel_tol=1e-5):
        table.note(ForeignGridUnit, unit, _unit_name(crs))

    title, references = table.title(east.place, north.place), [table.reference(c.place) for c in (east, north)]
    # Surveyors call the northing X on many grids, and GIS programs never do.
    x_may_be_north = crs.axis_info[0].direction == "north" and says(table.headers[east.place], "x")
    lines = {east.meaning.key: references[1], north.meaning.key: references[0]}
    others = [Alternative(f"with {title} swapped", lines, *_to_degrees(systems, y, x, unit), x_may_be_north)]
    for other in () if unit or crs.is_geographic else _METRES:
        lines = {f"easting_{other}": references[0], f"northing_{other}": references[1]}
        description = f"with {title} in {other} and not in the grid's {_unit_name(crs)}"
        if not math.isclose(_METRES[other], unit_m(crs), rel_tol=1e-5):
            others.append(Alternative(description, lines, *_to_degrees(systems, x, y, other), other == "m"))
    return Positions(latitude, longitude, faults, tuple(others))


def _unit_name(crs: pyproj.CRS) -> str:
    return crs.axis_info[0].unit_name


def _values(table: Table, column: Column) -> tuple[Floats, str]:
    """The values, and their unit if the header or the cells give one. A cell in another unit has no value."""
    values, units = table.numbers(column.place, GRID_UNITS)
    unit = column.meaning.unit or max(units.tolist())
    return np.where((units == "") | (units == unit), values, np.nan), unit


def _to_degrees(systems: Systems, x: Floats, y: Floats, unit: str) -> tuple[Floats, Floats]:
    """Without a unit, values are in the system's own. "Feet" on a grid in feet are that grid's kind of foot."""
    latitude, longitude = np.full((2, len(x)), np.nan)
    for crs, rows in systems:
        scale = _METRES[unit] / unit_m(crs) if unit and crs.is_projected else 1.0
        scale = 1.0 if math.isclose(scale, 1, rel_tol=1e-5) else scale
        if len(rows):
            latitude[rows], longitude[rows] = to_degrees(crs, x[rows] * scale, y[rows] * scale)
    return latitude, longitude


def _ask_for_grid(table: Table, east: int, north: int) -> InputError:
    problem = f"{table.title(east, north)} do not say which map grid they are on."
    zones = [
        zone for column in table.candidates("zone") for cell in table.values(column.place) if (zone := _zone(cell))
    ]
    if zones:
        return table.ask(
            f"{problem} Give the EPSG code of any one UTM zone, and each row's own zone is taken from "
            f"{table.title(table.candidates('zone')[0].place)}.",
            table.mapping.choice("UTM on WGS84, north of the equator", {"crs": f"EPSG:{32600 + min(zones)[0]}"}),
            table.mapping.choice("UTM on WGS84, south of the equator", {"crs": f"EPSG:{32700 + min(zones)[0]}"}),
        )
    x, y = table.glance(east), table.glance(north)
    as_degrees = {"longitude": table.reference(east), "latitude": table.reference(north)}
    scaled = [{**as_degrees, **lines} for lines in whole_number_angles(table, y, x)]
    fits = (np.abs(y) <= 360) & (np.abs(x) <= 360)
    return table.ask(
        f"{problem} Give the grid's EPSG code, unless they are degrees, with or without their decimal point.",
        *[as_degrees] * bool(fits.any()),
        grid_choice(table, x, y, {}),
        *scaled,
    )


def _adopt_zone(table: Table) -> None:
    for place in () if table.candidates("zone") else table.spare():
        zones = [_zone(word) for word in table.words(place)]
        is_titled = says(table.headers[place], "utm|zone|zona|zn|mga|gzd")
        if zones and all(zone and (is_titled or zone[1]) for zone in zones) and np.ptp([z[0] for z in zones if z]) < 10:
            table.adopt("zone", place)
            return


def _by_zone(table: Table, systems: Systems) -> tuple[Systems, Faults]:
    """A row's own zone replaces that of its system, which still gives the datum."""
    found = table.candidates("zone")
    if not found or not table.values(found[0].place):
        return systems, {}
    kinds = {cell: _zone(cell) for cell in set(table.cells[found[0].place])}
    if not all(_utm_hemisphere(crs) for crs, _ in systems) or not any(kinds.values()):
        if found[0].mapped or (len(table.values(found[0].place)) > 1 and any(kinds.values())):
            raise table.doubt([found[0].place], f"gives several zones, but {systems[0][0].name} is not a UTM zone.")
        return systems, {}
    place = table.require("zone").place
    zones = [kinds[cell] for cell in table.cells[place]]
    letters = {zone[1] for zone in kinds.values() if zone}
    zoned: Systems = []
    for crs, rows in systems:
        groups: dict[tuple[int, str] | None, list[int]] = {}
        for row in rows.tolist():
            zone = zones[row]
            groups.setdefault(zone and (zone[0], _hemisphere(zone[1], letters) or _utm_hemisphere(crs)), []).append(row)
        for zone, members in groups.items():
            own = zone and ProjectedCRS(UTMConversion(str(zone[0]), zone[1]), crs.name, geodetic_crs=crs.geodetic_crs)
            zoned.append((own or crs, np.array(members)))
    several = len(set(kinds.values()) - {None}) > 1
    wrong = [
        not zone and (several or not is_missing(cell)) for zone, cell in zip(zones, table.cells[place], strict=True)
    ]
    return zoned, table.blame(np.array(wrong), place, "which is not a UTM zone")


def _zone(cell: str) -> tuple[int, str] | None:
    match = re.fullmatch("(?:utm|zone|z)*([0-9]{1,2})([c-x]?|north|south)", squash(tidy(cell).removesuffix(".0")))
    return (int(match[1]), match[2]) if match and 1 <= int(match[1]) <= 60 else None


def _hemisphere(letter: str, letters: set[str]) -> str:
    """Bands C to M are south. S is the band of Spain and Japan as well as the south, so alone it settles nothing."""
    if letter == "s":
        return "S" if "n" in letters else ""
    return "" if not letter else "S" if letter == "south" or letter < "n" else "N"


def _utm_hemisphere(crs: pyproj.CRS) -> str:
    """Empty unless the system is a UTM zone, under that name or another such as Australia's MGA."""
    values = (
        {each.code: float(each.value) for each in crs.coordinate_operation.params} if crs.coordinate_operation else {}
    )
    if (values.get("8805"), values.get("8806")) != (0.9996, 500_000) or values.get("8802", 0) % 6 != 3:
        return ""
    return {0.0: "N", 1e7: "S"}.get(values.get("8807", 1), "")


# ----------------------------------------------------------------------------------------------------------------------
# Find where each row of a table lies, and check that this is plausible.
#
# The commonest faults in a list of positions are a lost minus sign, swapped columns, and 0 or 99 for "not known". Each
# gives a valid position in the wrong place. So the positions are compared with the region, and with each other.

Fits = Callable[[Floats, Floats], Bools]  # from latitude and longitude

_MARKERS_DEG = (0, 1, 9, 90, 99, 99.9, 99.99, 99.999, 99.9999, 180)
_BETWEEN = re.compile(r"[;|\n]")
_BEYOND_DEG = 15  # further than any station reaches
_POSITION_WORDS = r"coords?|co?ord[ieo]\w+|koordinat\w+|position|location|geom|geometry|wkt|point|gps|lat|latl\w+"


def read_positions(table: Table, region: Area | None = None) -> Positions:
    """Read the position of every row of a table.

    The columns that the scenario names are read. Otherwise degrees go before eastings and northings, and those before
    lettered grid references.

    Parameters
    ----------
    table
        The table. The columns that are read are recorded in it, with notes on how.
    region
        Where the rows are expected to lie, if that is known. It only decides which answers a question offers.

    Returns
    -------
    Positions
        WGS84 degrees, with NaN and a fault for each row that cannot be read.
    """
    table.region = region
    ways: dict[Callable[[Table], Positions], tuple[str, ...]] = {
        from_degrees: ("latitude", "longitude"),
        from_pairs: ("position",),
        from_eastings: ("easting", "northing"),
        from_references: ("grid_reference",),
    }
    seconds_not_south(table)
    _adopt_by_cells(table)
    found = {way: [table.candidates(quantity) for quantity in quantities] for way, quantities in ways.items()}
    complete = [way for way in ways if all(found[way])]
    if not complete:
        degrees = [axis for axis in ("latitude", "longitude") if not table.candidates(axis)]
        raise ask_for(
            table, f"the {' and '.join(degrees)}", degrees, ["easting", "northing"], ["position"], ["grid_reference"]
        )
    if from_references in complete and from_eastings in complete and not table.mapping.option("crs"):
        complete.append(complete.pop(complete.index(from_eastings)))  # the letters say which grid it is
    return max(complete, key=lambda way: any(columns[0].mapped for columns in found[way]))(table)


def _adopt_by_cells(table: Table) -> None:
    """A column such as "Coordinates" or "Location" may hold both angles, or a grid reference."""
    if table.candidates("position") or (table.candidates("latitude") and table.candidates("longitude")):
        return
    labels = [place for column in table.candidates("label") for place in column.places]
    for place in (*table.spare(), *labels):
        cells = [cell for cell in table.cells[place][:50] if cell.strip()]
        if says(table.headers[place], _POSITION_WORDS):
            if 2 * sum(bool(angles.split_points(cell)) for cell in cells) > len(cells):
                table.adopt("position", place)
                return
            if 2 * sum(parse_reference(cell)[0] > 0 for cell in cells) > len(cells):
                table.adopt("grid_reference", place)
                return


def unstack_points(table: Table) -> None:
    """Give each point a row of its own, where a row's cells hold several."""
    _adopt_by_cells(table)
    for quantities, split in (
        (("position",), angles.split_points),
        (("latitude", "longitude"), partial(_parts, angles.is_angle)),
        (("grid_reference",), partial(_parts, lambda part: parse_reference(part)[0] > 0)),
    ):
        places = [found[0].place for quantity in quantities if (found := table.candidates(quantity))]
        if len(places) < len(quantities) or (split is not angles.split_points and not _has_lists(table, places)):
            continue
        entries = []
        for row, cells in enumerate(zip(*(table.cells[place] for place in places), strict=True)):
            parts = list(map(split, cells))
            is_list = len(parts[0]) > 1 and len(parts[0]) == len(parts[-1])
            entries += [(row, point) for point in (zip(*parts, strict=True) if is_list else [cells])]
        table.repeat([row for row, _ in entries])
        for i, place in enumerate(places):
            table.cells[place] = [point[i] for _, point in entries]
        return


def _has_lists(table: Table, places: list[int]) -> bool:
    return _BETWEEN.search("".join(table.cells[places[0]])) is not None


def _parts(is_one: Callable[[str], bool], cell: str) -> list[str]:
    """Whole numbers side by side may be degrees, minutes and seconds."""
    parts = _BETWEEN.split(cell.strip())
    return parts if all(is_one(part) and not part.strip("+- ").isdecimal() for part in parts) else []


def check_reading(table: Table, positions: Positions, area: Area, is_near: Fits | None) -> None:
    """Raise a question if another reading of the columns fits the region far better.

    Near Greenwich or the equator, a wrong sign still leaves rows near the region, but few inside it. So rows inside are
    counted, unless none is even near.

    Parameters
    ----------
    table, positions
        The table and its positions as they were read.
    area
        The region.
    is_near
        The test for being near the region. It is given only when no row passes it.
    """
    if table.mapping.option("positions", ("as written",)):
        return
    fits, where = (is_near, "near") if is_near else (area.contains, "in")
    as_written = int(fits(positions.latitude, positions.longitude).sum())
    placed = np.isfinite(positions.latitude + positions.longitude).sum()
    better = [
        (number, other)
        for other in positions.alternatives
        if np.isfinite(other.latitude + other.longitude).sum() >= 0.95 * placed  # or it makes nonsense of other rows
        and (number := int(fits(other.latitude, other.longitude).sum()))
        > (as_written if other.likely or is_near else 2 + 2 * as_written)
    ]
    if better:
        number, best = max(better, key=lambda found: found[0])
        written = f"only {as_written:,} of {len(table):,} rows lie" if as_written else "no row lies"
        raise table.ask(
            f"as written, {written} {where} the region, but {best.description}, {count(number, 'row')} would. "
            "If the file is right, check layout.bounds.",
            best.lines,
            table.mapping.choice("They are right as written", {"positions": "as written"}),
        )


def strays(table: Table, positions: Positions, fits: Fits, area: Area | None = None) -> Faults:
    """Find rows that lie far from the region and from most other rows, and whose values look like a marker or a slip.

    Parameters
    ----------
    table, positions
        The table and its positions as they were read.
    fits
        The test for being near enough to matter. A row that passes it is never doubted.
    area
        The region, if it is known.

    Returns
    -------
    Faults
        The reason for doubting each such row.
    """
    latitude, longitude = positions.latitude, positions.longitude
    if not positions.columns or table.mapping.option("positions", ("as written",)):
        return {}
    placed = np.isfinite(latitude + longitude)
    marked = [np.isin(np.abs(values).round(4), _MARKERS_DEG) & placed for values in (latitude, longitude)]
    sound = placed & ~(marked[0] | marked[1])
    if not sound.any():
        return {}
    faults: Faults = {}
    if area:  # a row is out of reach if its other coordinate says so
        left, bottom, right, top = area.bounds
        half_deg = (right - left) % 360 / 2
        on_parallel = np.abs(latitude - (top + bottom) / 2) < (top - bottom) / 2 + _BEYOND_DEG
        on_meridian = np.abs(wrap_deg(longitude - left - half_deg)) < half_deg + _BEYOND_DEG
        marked = [marked[0] & (marked[1] | on_meridian), marked[1] & (marked[0] | on_parallel)]
    if _reaches_the_pole(latitude[sound], longitude[sound]):
        marked = [is_marked & (np.abs(np.abs(latitude) - 90) > 1e-3) for is_marked in marked]
    for place, values, is_marked in zip(positions.columns, (latitude, longitude), marked, strict=True):
        for value in np.unique(values[is_marked]):
            if np.abs(wrap_deg(values[sound] - value)).min() > 3:
                faults |= table.blame(is_marked & (values == value), place, 'which seems to stand for "not known"')
    middle = np.median(latitude[sound]), np.median(longitude[sound])
    distance_deg = np.maximum(np.abs(latitude - middle[0]), np.abs(wrap_deg(longitude - middle[1])))
    apart = np.flatnonzero(distance_deg > 10 + 2 * np.quantile(distance_deg[sound], 0.75, method="lower"))
    north, east = latitude[apart], longitude[apart]
    slips = {
        "which may have the wrong sign": [(0, -north, east), (1, north, -east)],
        "which may have changed places with the longitude": [(0, np.where(np.abs(east) <= 90, east, np.nan), north)],
    }
    for problem, readings in slips.items() if len(apart) else ():
        for axis, *other in readings:
            rows = np.isin(np.arange(len(table)), apart[fits(*other)])
            faults |= table.blame(rows, positions.columns[axis], f"{problem}: the other rows lie far from there")
    doubted = np.array(list(faults), dtype=int)
    return {row: faults[row] for row in doubted[~fits(latitude[doubted], longitude[doubted])].tolist()}


def _reaches_the_pole(latitude: Floats, longitude: Floats) -> bool:
    """In a list of the whole world, a pole is a place. No wrong sign or swap spreads a list so."""
    spread_deg = np.ptp(np.sort(np.abs([latitude, longitude]), axis=0), axis=1).max()
    return bool(spread_deg > 60 and latitude.min() < -30)
