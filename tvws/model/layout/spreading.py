"""From a population file's points to the people in each pixel, with the total conserved.

A census point stands for an area. If its people stayed at the point, all their demand would fall into one pixel, and
the devices admitted would fall without end as pixels shrink. So they are spread over the ground around it.
"""

import math

import numpy as np
import shapely
from scipy.spatial import KDTree

from tvws.base.runtime import progress, threads
from tvws.base.units import Floats, Ints
from tvws.model.layout.grid import Grid

_SAMPLE_KM = 0.5
_MOST_SAMPLES = 8_000_000
_PROBES = 100


def people_by_cell(
    grid: Grid, inside: Floats, shape_km: shapely.Geometry, points_km: Floats, people: Floats, spread_km: float
) -> Floats:
    """Spread each point's people evenly over the ground that is nearer to it than to any other point.

    The ground is sampled about every 500 m. A point that is nearest to no sample stays in its own cell.

    Parameters
    ----------
    grid
        The grid.
    inside : shape (cell,)
        The share of each cell that lies within the region.
    shape_km
        The region's polygons on the map. Nobody is put outside them.
    points_km : shape (point, 2)
        The points on the map.
    people : shape (point,)
        The people at each.
    spread_km
        Nobody is put further than this from their point. With 0 the points are kept.

    Returns
    -------
    ndarray
        The people in each cell, as [cell].
    """
    cells = np.flatnonzero(inside > 0)
    if not len(people):
        return np.zeros(grid.size)
    points_km, same = np.unique(points_km, axis=0, return_inverse=True)
    people = np.bincount(same.ravel(), people)
    total = np.zeros(grid.size)
    if spread_km > 0:
        cell, owner = _samples(grid, cells, inside, shape_km, KDTree(points_km), spread_km)
        count = np.bincount(owner, minlength=len(people))
        total += np.bincount(cell, people[owner] / count[owner], grid.size)
        points_km, people = points_km[count == 0], people[count == 0]
    home = grid.cell_at(*points_km.T)
    astray = (home < 0) | (inside[home] == 0)  # A point on the very edge can be projected a hair outside.
    if astray.any():
        home[astray] = cells[KDTree(np.column_stack(grid.centres_km(cells))).query(points_km[astray])[1]]
    return total + np.bincount(home, people, grid.size)


def inhabited_share(grid: Grid, points_km: Floats, spread_km: float) -> float:
    """Estimate the share of the grid that `people_by_cell` gives any people, from a fixed number of its cells."""
    if not len(points_km):
        return 0.0
    across = (np.arange(_PROBES) + 0.5) / _PROBES * grid.pixel_km
    x_km, y_km = np.meshgrid(grid.west_km + across * grid.columns, grid.south_km + across * grid.rows)
    tree = KDTree(points_km, balanced_tree=False, compact_nodes=False)
    distance_km = tree.query(
        np.column_stack([x_km.ravel(), y_km.ravel()]), distance_upper_bound=spread_km + grid.pixel_km * 0.71
    )[0]
    return float(np.isfinite(distance_km).mean())


def _samples(
    grid: Grid, cells: Ints, inside: Floats, shape_km: shapely.Geometry, points: KDTree, spread_km: float
) -> tuple[Ints, Ints]:
    """Return the cell and the nearest population point of every sample of inhabited ground."""
    cells = cells[points.query(np.column_stack(grid.centres_km(cells)))[0] < spread_km + grid.pixel_km * 0.71]
    wanted = math.ceil(grid.pixel_km / min(_SAMPLE_KM, spread_km / 4))
    across = max(1, min(wanted, math.isqrt(_MOST_SAMPLES // max(len(cells), 1))))
    east, north = np.meshgrid(*[((np.arange(across) + 0.5) / across - 0.5) * grid.pixel_km] * 2)
    found = [(cells[:0], cells[:0])]
    for part in threads.slices(len(cells), max(1, 200_000 // across**2)):
        progress.report("Spreading the population", part.start / len(cells))
        x_km, y_km = grid.centres_km(cells[part, None])
        x_km, y_km, cell = (x_km + east.ravel()).ravel(), (y_km + north.ravel()).ravel(), cells[part].repeat(east.size)
        distance, owner = points.query(np.column_stack([x_km, y_km]), distance_upper_bound=spread_km, workers=-1)
        keep = np.isfinite(distance)
        edge = keep & (inside[cell] < 1)
        keep[edge] = shapely.contains_xy(shape_km, x_km[edge], y_km[edge])
        found.append((cell[keep], owner[keep]))
    return np.concatenate([cell for cell, _ in found]), np.concatenate([owner for _, owner in found])
