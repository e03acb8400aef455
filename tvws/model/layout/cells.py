"""Which cells of a grid lie within a region's outline, or within its guard ring.

A country has millions of cells, so only those along the outline are intersected with it one by one. Shapes are on the
study's map, in km.
"""

import numpy as np
import shapely
from scipy import ndimage

from tvws.base.units import Bools, Floats, Ints
from tvws.model.layout.grid import Grid


def share_inside(grid: Grid, shape_km: shapely.Geometry) -> Floats:
    """Return the share of each cell's area that lies within a shape.

    Parameters
    ----------
    grid
        The grid.
    shape_km
        The region's polygons.

    Returns
    -------
    ndarray
        Shares from 0 to 1, as [cell].
    """
    inside, doubtful, squares = _sorted(grid, shape_km)
    part = shapely.contains(shape_km, squares).astype(float)
    cut = shapely.intersects(shape_km, squares) & (part == 0)
    part[cut] = shapely.area(shapely.intersection(shape_km, squares[cut])) / grid.area_km2
    share = inside.astype(float)
    share[doubtful] = np.where(part > 1e-12, np.minimum(part, 1), 0)
    return share


def with_guard_ring(grid: Grid, shape_km: shapely.Geometry, guard_km: float, refine: int) -> Ints:
    """Return the cells that are pixels of the study: those that reach the region or its guard ring.

    Parameters
    ----------
    grid
        The grid, before it is refined.
    shape_km
        The region's polygons.
    guard_km
        The width of the guard ring.
    refine
        Each cell is cut into this many parts a side, and all parts of a kept cell are kept.

    Returns
    -------
    ndarray of int
        The rising numbers of those cells in the refined grid.
    """
    widened = shape_km.buffer(guard_km)
    shapely.prepare(widened)
    kept, doubtful, squares = _sorted(grid, widened)
    kept[doubtful] = shapely.intersects(widened, squares)
    return np.flatnonzero(kept.reshape(grid.rows, grid.columns).repeat(refine, axis=0).repeat(refine, axis=1))


def _sorted(grid: Grid, shape_km: shapely.Geometry) -> tuple[Bools, Ints, np.ndarray]:
    """Return whether each cell is surely inside, and the cells that the outline may touch, with their squares."""
    x_km, y_km = shapely.get_coordinates(shapely.segmentize(shape_km, grid.pixel_km / 2)).T
    column = np.clip((x_km - grid.west_km) // grid.pixel_km, 0, grid.columns - 1).astype(int)
    row = np.clip((y_km - grid.south_km) // grid.pixel_km, 0, grid.rows - 1).astype(int)
    near = np.zeros((grid.rows, grid.columns), bool)
    near[row, column] = True
    near = ndimage.maximum_filter(near, 3)
    patch, count = ndimage.label(~near)  # No edge crosses a patch, so any one of its cells speaks for it.
    sample = np.zeros(count + 1, int)
    sample[patch.ravel()] = np.arange(grid.size)
    within = shapely.contains_xy(shape_km, *grid.centres_km(sample))
    within[0] = False
    doubtful, half_km = np.flatnonzero(near), grid.pixel_km / 2
    x_km, y_km = grid.centres_km(doubtful)
    return within[patch.ravel()], doubtful, shapely.box(x_km - half_km, y_km - half_km, x_km + half_km, y_km + half_km)
