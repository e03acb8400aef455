"""Find where each row of a table lies, and check that this is plausible.

The commonest faults in a list of positions are a lost minus sign, swapped columns, and 0 or 99 for "not known". Each
gives a valid position in the wrong place. So the positions are compared with the region, and with each other.
"""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from tvws.base.notes.lists import count
from tvws.base.units import Bools, Floats
from tvws.base.world.geography import Area, wrap_deg
from tvws.inputs.positions import angles
from tvws.inputs.positions.axes import seconds_not_south
from tvws.inputs.positions.degrees import from_degrees, from_pairs
from tvws.inputs.positions.eastings import from_eastings, from_references, parse_reference
from tvws.inputs.positions.placed import Positions
from tvws.inputs.tables.headers import says
from tvws.inputs.tables.hunches import ask_for
from tvws.inputs.tables.table import Faults, Table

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
