"""Repairs to a grid of heights: spikes, zeros that stand for missing ground, lakes and small holes.

Arrays are [row, column], with heights in m and NaN for unknown ground. `cell_km` is a cell's two sides, from south to
north and from west to east. docs/elevation.md lists the repairs for users.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from tvws.base.units import Bools, Ints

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
