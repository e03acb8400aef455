"""The grid of square cells on which a study is laid out: its geometry, the cells within a region, and their people."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from tvws.core.runtime import progress, threads
from tvws.core.units import Bools, Floats, Ints
from tvws.propagation.antenna import turn_deg

# ----------------------------------------------------------------------------------------------------------------------
# The rectangle of square cells on which a study is laid out, and plane geometry on it.
#
# Coordinates are in km east (x) and north (y) on the study's map. Bearings are in degrees clockwise from the map's
# north. A cell is a pixel of the study if it reaches the region or its guard ring.


@dataclass(frozen=True)
class Grid:
    """A rectangle of square cells, which are numbered row by row from the south-west corner.

    Attributes
    ----------
    columns, rows
        The number of cells across and up.
    pixel_km
        The side of a cell.
    west_km, south_km
        The position of the south-west corner on the map.
    wraps
        Whether opposite edges are joined, as on the wrap-around square.
    """

    columns: int
    rows: int
    pixel_km: float
    west_km: float = 0.0
    south_km: float = 0.0
    wraps: bool = False

    @property
    def size(self) -> int:
        """The number of cells."""
        return self.columns * self.rows

    @property
    def area_km2(self) -> float:
        """The area of one cell."""
        return self.pixel_km**2

    def centres_km(self, cells: Ints) -> tuple[Floats, Floats]:
        """Return the centres of some cells.

        Parameters
        ----------
        cells
            Cell numbers, of any shape.

        Returns
        -------
        tuple[Floats, Floats]
            x and y in km, each in the same shape.
        """
        row, column = np.divmod(cells, self.columns)
        return self.west_km + (column + 0.5) * self.pixel_km, self.south_km + (row + 0.5) * self.pixel_km

    def cell_at(self, x_km: Floats, y_km: Floats) -> Ints:
        """Return the cell that holds each point.

        Parameters
        ----------
        x_km, y_km
            Points on the map, of the same shape.

        Returns
        -------
        ndarray of int
            Cell numbers, with -1 for a point off the grid.
        """
        column, row = np.floor((x_km - self.west_km) / self.pixel_km), np.floor((y_km - self.south_km) / self.pixel_km)
        within = (column >= 0) & (column < self.columns) & (row >= 0) & (row < self.rows)
        return np.where(within, row * self.columns + column, -1).astype(np.int64)

    def cells_near(self, x_km: float, y_km: float, reach_km: float) -> Ints:
        """Return the numbers of the cells of which any part is within `reach_km` of a point, and perhaps some more."""
        if self.wraps:
            return np.arange(self.size)

        def span(from_edge_km: float, count: int) -> Ints:
            first, last = (int((from_edge_km + side * reach_km) // self.pixel_km) for side in (-1, 1))
            return np.arange(max(first, 0), min(last + 1, count))

        rows, columns = span(y_km - self.south_km, self.rows), span(x_km - self.west_km, self.columns)
        return (rows[:, None] * self.columns + columns).ravel()

    def nearest_image(self, offset_km: Floats) -> Floats:
        """Return offsets along one axis, in km, taken the short way round if the grid wraps."""
        side_km = self.columns * self.pixel_km
        return (offset_km + side_km / 2) % side_km - side_km / 2 if self.wraps else offset_km

    def refined(self, factor: int) -> "Grid":
        """Return the same rectangle with each cell cut into `factor` parts a side."""
        columns, rows, pixel_km = self.columns * factor, self.rows * factor, self.pixel_km / factor
        return Grid(columns, rows, pixel_km, self.west_km, self.south_km, self.wraps)


def bearing_deg(east: Floats, north: Floats) -> Floats:
    """Return the bearings of offsets.

    Parameters
    ----------
    east, north
        The offsets, in any one unit. They broadcast.

    Returns
    -------
    ndarray
        Degrees clockwise from north, from -180 to 180.
    """
    return np.degrees(np.arctan2(east, north))


def distance_range(east: Floats, north: Floats, half_side: float) -> tuple[Floats, Floats]:
    """Return the distances from the origin to the nearest and the farthest point of some squares.

    Parameters
    ----------
    east, north
        The squares' centres. They broadcast.
    half_side
        Half the side of each square, in the same unit.

    Returns
    -------
    tuple[Floats, Floats]
        The least and the greatest distances, in that unit.
    """
    east, north = np.abs(east), np.abs(north)
    nearest = np.hypot(np.maximum(east - half_side, 0), np.maximum(north - half_side, 0))
    return nearest, np.hypot(east + half_side, north + half_side)


def bearing_spread_deg(east: Floats, north: Floats, half_side: float) -> Floats:
    """Return how far any point of each square lies off the bearing of its centre, as seen from the origin.

    Parameters
    ----------
    east, north, half_side
        As for `distance_range`.

    Returns
    -------
    ndarray
        Angles in degrees, and 180 for a square that holds the origin.
    """
    half_side *= 1 - 1e-7  # The origin may be a corner, whose own bearing means nothing.
    centre = bearing_deg(east, north)
    corners = [bearing_deg(east + i * half_side, north + j * half_side) for i in (-1, 1) for j in (-1, 1)]
    spread = np.max([np.abs(turn_deg(corner - centre)) for corner in corners], axis=0)
    return np.where(np.maximum(np.abs(east), np.abs(north)) < half_side, 180.0, spread)


# ----------------------------------------------------------------------------------------------------------------------
# Which cells of a grid lie within a region's outline, or within its guard ring.
#
# A country has millions of cells, so only those along the outline are intersected with it one by one. Shapes are on the
# study's map, in km.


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


# ----------------------------------------------------------------------------------------------------------------------
# From a population file's points to the people in each pixel, with the total conserved.
#
# A census point stands for an area. If its people stayed at the point, all their demand would fall into one pixel, and
# the devices admitted would fall without end as pixels shrink. So they are spread over the ground around it.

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
