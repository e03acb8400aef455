"""Repairs to a grid of heights, and the plausibility checks on it."""

import math
import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from tvws.core import atlas
from tvws.core.elevation import DegreeGrid, ElevationGrid
from tvws.core.geography import destination
from tvws.core.notes import Note
from tvws.core.notes.grids import GroundDisagrees, GroundInFeet, GroundTooSteep, SeaAboveZero
from tvws.core.units import Bools, Ints

# ----------------------------------------------------------------------------------------------------------------------
# Repairs to a grid of heights: spikes, zeros that stand for missing ground, lakes and small holes.
#
# Arrays are [row, column], with heights in m and NaN for unknown ground. `cell_km` is a cell's two sides, from south to
# north and from west to east. docs/elevation.md lists the repairs for users.

Heights = NDArray[np.float32]

SMALL_HOLE_KM = 2.0
"""A hole is small if no cell of it is further than this, or than two cells, from known ground along rows or columns."""

_SPIKE_M = 300
_SPIKE_SLOPE = 0.5
_HIGH_RIM_M = 100
_INLET_KM2 = 300
_FLAT_M = 0.01
_LOWER_PERCENT = 10
_MOST_FILLED_CELLS = 1_000_000
_SIDES = np.array([(-1, 0), (1, 0), (0, -1), (0, 1)])
_AROUND = np.array([*_SIDES, (-1, -1), (-1, 1), (1, -1), (1, 1)])


def level_spikes(cells: Heights, cell_m: float) -> Ints:
    """Give each lone spike or pit the median of its neighbours, in place.

    A spike stands clear of all its neighbours by their own spread, plus 300 m or half a cell's width if that is more. A
    summit does not, since the ground around it is rough too.

    Parameters
    ----------
    cells
        The heights.
    cell_m
        A cell's width.

    Returns
    -------
    ndarray of int
        The cells that were changed, as [spike, (row, column)].
    """
    least_m = max(_SPIKE_M, _SPIKE_SLOPE * cell_m)
    suspect = ~np.isnan(cells)
    with np.errstate(invalid="ignore"):
        gentle = np.abs(np.diff(cells, axis=1)) <= least_m
    suspect[:, 1:] &= ~gentle
    suspect[:, :-1] &= ~gentle
    row, column = np.divmod(np.flatnonzero(suspect), cells.shape[1])
    around = _neighbours(cells, row, column, _AROUND)
    low, high, own = np.fmin.reduce(around), np.fmax.reduce(around), cells[row, column]
    lone = (np.maximum(own - high, low - own) > least_m + high - low) & (np.isfinite(around).sum(axis=0) >= 3)
    if lone.any():
        cells[row[lone], column[lone]] = np.nanmedian(around[:, lone], axis=0)
    return np.column_stack([row[lone], column[lone]])


def false_zeros(height_m: Heights, zeros: Bools, by_the_sea: Bools, cell_km2: float) -> Bools:
    """Find the patches of zeros that stand for missing ground: those whose rim is mostly more than 100 m up.

    Ground that is really at sea level rises from it gently. Two kinds of patch are kept all the same. A plain that runs
    to the grid's edge and ends at a wall of one height was drawn, not clipped. A patch of under 300 km² near the sea is
    a fjord or a tidal lake that the coastline lacks.

    Parameters
    ----------
    height_m
        The heights.
    zeros, by_the_sea
        The cells of land that hold exactly 0, and those of them that are near the sea.
    cell_km2
        A cell's area.

    Returns
    -------
    ndarray of bool
        The cells that are to be read as missing.
    """
    if not zeros.any():
        return zeros
    patch, count = ndimage.label(zeros)
    row, column = np.divmod(np.flatnonzero(zeros & ~_eroded(zeros, 1, 1, beyond=False)), zeros.shape[1])
    around = _neighbours(height_m, row, column, _SIDES)
    owner = np.broadcast_to(patch[row, column], around.shape)
    rim = np.isfinite(around) & (around != 0)
    is_open = np.bincount(owner[np.isnan(around)], minlength=count + 1) > 0
    owner, rim_m = owner[rim], around[rim]
    steep = 2 * np.bincount(owner, rim_m > _HIGH_RIM_M, count + 1) > np.bincount(owner, minlength=count + 1)
    low, high = np.full(count + 1, np.inf), np.full(count + 1, -np.inf)
    np.minimum.at(low, owner, rim_m)
    np.maximum.at(high, owner, rim_m)
    is_inlet = np.bincount(patch[zeros], minlength=count + 1) * cell_km2 < _INLET_KM2
    is_inlet &= np.bincount(patch[by_the_sea], minlength=count + 1) > 0
    false = steep & ((high > low) | ~is_open) & ~is_inlet
    return false[patch] if false.any() else np.zeros_like(zeros)


def beside(cells: Bools, cell_km: tuple[float, float]) -> Bools:
    """Return a mask widened by the reach of a small hole."""
    down, across = (max(math.floor(SMALL_HOLE_KM / side_km), 2) for side_km in cell_km)
    return ~_eroded(~cells, down, across, beyond=True)


def flood(height_m: Heights, water: Bools, cell_km: tuple[float, float]) -> int:
    """Raise a large lake to its level, in place, and return how many of its cells had no data.

    Most grids hold the lake's surface, which is flat. Where one holds its floor, 0 or nothing, the lower shores give
    the level.
    """
    known = water & np.isfinite(height_m) & (height_m != 0)
    flat_m = height_m[:, 1:][known[:, 1:] & (np.abs(np.diff(height_m, axis=1)) < _FLAT_M)]
    shore_m = height_m[beside(water, cell_km) & ~water & np.isfinite(height_m)]
    shore_m = shore_m[shore_m != 0] if shore_m.any() else shore_m
    levels_m = [np.percentile(found, _LOWER_PERCENT) for found in (flat_m, shore_m) if len(found)]
    is_surface = 2 * len(flat_m) > np.count_nonzero(known) and levels_m[0] > levels_m[-1] - _HIGH_RIM_M
    if not (is_surface or len(shore_m)):
        return 0
    level_m, missing = levels_m[0 if is_surface else -1], int(np.count_nonzero(water & np.isnan(height_m)))
    height_m[water] = np.where(known[water], np.maximum(height_m[water], level_m), level_m)
    return missing


def level_lakes(height_m: Heights, lakes: Bools, cell_km: tuple[float, float]) -> int:
    """Give the unknown cells of each lake the height of its lower shores, if most are known. Return their number."""
    patch, levelled = ndimage.label(lakes & np.isnan(height_m))[0], 0
    pad = max(math.floor(SMALL_HOLE_KM / min(cell_km)), 2)
    for number, found in enumerate(ndimage.find_objects(patch), 1):
        window = tuple(slice(max(side.start - pad, 0), side.stop + pad) for side in found)
        water = patch[window] == number
        shore_m = height_m[window][beside(water, cell_km) & ~water]
        if 2 * np.isfinite(shore_m).sum() > len(shore_m):
            height_m[window][water] = np.nanpercentile(shore_m, _LOWER_PERCENT)
            levelled += int(np.count_nonzero(water))
    return levelled


def small_holes(missing: Bools, cell_km: tuple[float, float], needed: tuple[slice, slice]) -> Bools:
    """Return the missing cells that may be filled.

    A sliver along the grid's edge is only where the files end. It counts only if it reaches the `needed` window.
    """
    if not missing.any():
        return missing
    deep = ~beside(~missing, cell_km)
    patch, count = ndimage.label(missing)
    small = np.ones(count + 1, bool)
    small[patch[[0, -1]]] = small[patch[:, [0, -1]]] = False
    small[patch[needed][missing[needed]]] = True
    small[0] = small[patch[deep]] = False
    holes = small[patch]
    return holes if np.count_nonzero(holes) <= _MOST_FILLED_CELLS else np.zeros_like(missing)


def fill(height_m: Heights, holes: Bools) -> None:
    """Fill holes in place, so that each cell is the mean of its four neighbours, as a membrane over the hole would
    lie.
    """
    flat = np.flatnonzero(holes)
    if not len(flat):
        return
    row, column = np.divmod(flat, holes.shape[1])
    around = _neighbours(height_m, row, column, _SIDES)
    side, cell = np.nonzero(_neighbours(holes, row, column, _SIDES) == 1)
    other = np.searchsorted(flat, flat[cell] + (_SIDES @ [holes.shape[1], 1])[side])
    links = sparse.csc_array((np.ones(len(cell)), (cell, other)), shape=(len(flat), len(flat)))
    neighbours = np.isfinite(around).sum(axis=0) + np.bincount(cell, minlength=len(flat))
    system = sparse.diags_array(neighbours.astype(float), format="csc") - links
    height_m[row, column] = spsolve(system, np.nansum(around, axis=0, dtype=float))


def _eroded(cells: Bools, down: int, across: int, beyond: bool) -> Bools:
    """Return where all cells up to so many rows and columns away are True. It is many times quicker than ndimage."""
    kept = np.pad(cells, ((down, down), (across, across)), constant_values=beyond)
    for _ in range(2 * down):
        kept = kept[1:] & kept[:-1]
    for _ in range(2 * across):
        kept = kept[:, 1:] & kept[:, :-1]
    return kept


def _neighbours(values: np.ndarray, row: Ints, column: Ints, steps: Ints) -> Heights:
    """Return the values at these steps from some cells, as [step, cell], with NaN beyond the edge."""
    i, j = row + steps[:, :1], column + steps[:, 1:]
    inside = (i >= 0) & (i < values.shape[0]) & (j >= 0) & (j < values.shape[1])
    return np.where(inside, values[i * inside, j * inside], np.float32(np.nan))


# ----------------------------------------------------------------------------------------------------------------------
# Plausibility checks on an elevation grid.
#
# A grid in feet, or a picture of shaded relief, reads without error and gives a wrong answer. So the heights are
# compared with what real ground looks like, and with the stations that stand on it. The checks give warnings, and
# change nothing.

_NAMED_AS_SHADING = re.compile("hill_?shad|shaded", re.I)
_FLAT_SHADE = 255 * math.sin(math.radians(45))
"""The shade of level ground, with the sun at the 45° where shading tools put it."""
_PROBES = 40_000
_STEEP_SHARE = 0.1
_OFFSHORE_KM, _RAISED_SEA_M = 3, 10
_FOOT_M = 0.3048
_TALL_MAST_M = 350
"""A station file may give the antenna above sea level and no mast, so the ground may be this far below it."""
_SUMMIT_KM = np.array([0, 1, 2, 3])
"""A coarse grid shaves summits and a list rounds positions, so the ground this near to a station counts too."""


def is_picture_of_relief(name: str, cells: Heights, stored: np.dtype) -> bool:
    """Return whether values that are meant as heights look like a picture of them.

    Heights that were stretched to bytes use the whole range from 0 to 255. Shaded relief is 180 on level ground, and
    has no slopes of its own: cells eight apart differ little more than neighbours do, whereas ground goes on rising.

    Parameters
    ----------
    name
        The file's name, which may say so.
    cells : shape (row, column)
        Some of its values.
    stored
        Their type in the file.

    Returns
    -------
    bool
        True if they look like a picture.
    """
    low, high = np.fmin.reduce(cells, axis=None), np.fmax.reduce(cells, axis=None)
    if not 0 <= low < high <= 255:
        return False
    lines = cells[:: len(cells) // 100 + 1]
    near, far = (_mean(np.abs(lines[:, apart:] - lines[:, :-apart])) for apart in (1, 8))
    is_rough, from_flat = near > 8 and far < 1.8 * near, abs(np.nanmedian(cells[cells > 0][:_PROBES]) - _FLAT_SHADE)
    if stored == np.uint8:
        is_drawn = high >= 254 or is_rough or from_flat < 3
    else:
        is_drawn = high >= 254 and is_rough and from_flat < 30
    return bool(is_drawn or _NAMED_AS_SHADING.search(name))


def _mean(values: Heights) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else math.nan


def of_shape(height_m: Heights, lattice: DegreeGrid, land: Bools, shore: atlas.Shore) -> list[Note]:
    """Check that the land is no steeper, and the open sea no higher, than they are on earth.

    Parameters
    ----------
    height_m, land : shape (row, column)
        The heights, and which cells are land.
    lattice, shore
        Their grid, and its coastline.

    Returns
    -------
    list[Note]
        A warning for each check that fails.
    """
    stride, notes = math.isqrt(height_m.size // _PROBES) + 1, list[Note]()
    row, column = (each.ravel() for each in np.mgrid[: len(land) - 1 : stride, : land.shape[1] - 1 : stride])
    own_m, is_land = height_m[row, column], land[row, column]
    rises_m = np.array([height_m[row + 1, column], height_m[row, column + 1]]) - own_m
    slope = np.hypot(*rises_m / 1000 / np.array(lattice.cell_km)[:, None])[is_land]
    slope = slope[~np.isnan(slope)]
    # Over shorter steps, cliffs and walls are that steep.
    if min(lattice.cell_km) >= 0.2 and len(slope) >= 100 and (share := np.mean(slope > 1)) > _STEEP_SHARE:
        notes.append(GroundTooSteep(round(float(share), 3)))
    at_sea = np.flatnonzero(~is_land & ~np.isnan(own_m))
    sea_m = own_m[at_sea[shore.distance_km(row[at_sea], column[at_sea], _OFFSHORE_KM) == np.inf]]
    if len(sea_m) >= 20 and np.median(sea_m) >= _RAISED_SEA_M:
        notes.append(SeaAboveZero(round(float(np.median(sea_m)))))
    return notes


def against_stations(ground: ElevationGrid | None, stations: pd.DataFrame) -> tuple[Note, ...]:
    """Compare the terrain with the heights above sea level in the station file.

    Any list has some wrong rows, so it takes half of the sites to give a warning, or a quarter and at least three.

    Parameters
    ----------
    ground
        The terrain, or None for a smooth earth.
    stations
        The table of a `StationList`.

    Returns
    -------
    tuple[Note, ...]
        One warning if the grid seems to be in feet or otherwise disagrees, and else nothing.
    """
    if ground is None:
        return ()
    sites = stations.dropna(subset="height_above_sea_m").drop_duplicates(["latitude", "longitude"])
    sites = sites[~np.isnan(ground.height_at(sites.latitude, sites.longitude))]
    latitude, longitude, antenna_m, mast_m = (
        sites[name].to_numpy(float) for name in ("latitude", "longitude", "height_above_sea_m", "height_m")
    )
    grid_m, foot_m = ground.height_at(latitude, longitude), antenna_m - mast_m
    around = destination(
        latitude[:, None], longitude[:, None], np.arange(0, 360, 30).repeat(4), np.tile(_SUMMIT_KM, 12)
    )
    highest_m = np.fmax.reduce(ground.height_at(*around), axis=1)

    # A grid that buries the antenna is wrong however tall the mast. Short of that, feet must fit closely.
    is_buried, as_feet_m = grid_m > antenna_m + 20, np.abs(_FOOT_M * grid_m - foot_m)
    in_feet = (grid_m > foot_m + 30) & (as_feet_m < np.where(is_buried, 0.3 * foot_m + 15, 0.15 * foot_m))
    too_high = grid_m > antenna_m + 100 + 0.1 * np.abs(antenna_m)
    too_low = highest_m < np.minimum(antenna_m - np.maximum(mast_m, _TALL_MAST_M) - 100, 0.7 * foot_m)
    for wrong, kind, given_m in (
        (in_feet, GroundInFeet, foot_m),
        (in_feet | too_high | too_low, GroundDisagrees, antenna_m),
    ):
        count = int(wrong.sum())
        if count and count >= len(sites) / (4 if count >= 3 else 2):
            at = np.flatnonzero(wrong)[np.argsort(grid_m[wrong])[count // 2]]
            return (kind(count, len(sites), f"{sites.name.iloc[at]:.60}", round(grid_m[at]), round(given_m[at])),)
    return ()
