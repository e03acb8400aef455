"""The rectangle of square cells on which a study is laid out, and plane geometry on it.

Coordinates are in km east (x) and north (y) on the study's map. Bearings are in degrees clockwise from the map's north.
A cell is a pixel of the study if it reaches the region or its guard ring.
"""

from dataclasses import dataclass

import numpy as np

from tvws.base.units import Floats, Ints
from tvws.model.propagation.antenna import turn_deg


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
