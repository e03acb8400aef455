"""The terrain around a region: heights and radio-climatic zones on a regular grid of latitudes and longitudes.

This is what the elevation readers produce from any kind of file, and all that the propagation models know of the
ground.
"""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tvws.base.notes import Note
from tvws.base.units import Floats
from tvws.base.world.geography import wrap_deg

SEA, COASTAL, INLAND = 1, 3, 4
"""The codes of the radio-climatic zones of ITU-R P.1812: sea, coastal land and inland."""


@dataclass(frozen=True, eq=False)
class Ground:
    """Terrain on a grid of at least 2 by 2 cells, with rows from the south and columns from the west.

    Attributes
    ----------
    height_m : shape (row, column)
        The height above sea level, or NaN where it is unknown. The sea is never below 0, nor a large lake below its
        level.
    zone : shape (row, column)
        `SEA`, `COASTAL` or `INLAND`.
    west_deg, south_deg
        The centre of the first cell. Longitudes may run past 180°.
    step_east_deg, step_north_deg
        The spacing of the cells.
    notes
        What was repaired or doubted in reading it.
    """

    height_m: NDArray[np.float32] = field(repr=False)
    zone: NDArray[np.uint8] = field(repr=False)
    west_deg: float
    south_deg: float
    step_east_deg: float
    step_north_deg: float
    notes: tuple[Note, ...] = ()

    @cached_property
    def digest(self) -> str:
        """A hash of the grid and its values, for cache keys."""
        lattice = [*self.height_m.shape, self.west_deg, self.south_deg, self.step_east_deg, self.step_north_deg]
        content = hashlib.sha256()
        for values in (np.array(lattice, float), self.height_m, self.zone):
            content.update(np.ascontiguousarray(values).data)
        return content.hexdigest()

    def place(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        """Locate points on the grid.

        Parameters
        ----------
        latitude, longitude
            The points in degrees. They broadcast.

        Returns
        -------
        tuple[Floats, Floats]
            Their rows and columns, which are whole numbers at the cells' centres.
        """
        middle_deg = self.west_deg + self.step_east_deg * (self.height_m.shape[1] - 1) / 2
        row = (np.asarray(latitude, dtype=float) - self.south_deg) / self.step_north_deg
        column = (wrap_deg(longitude, middle_deg) - self.west_deg) / self.step_east_deg
        row, column = np.broadcast_arrays(row, column)
        return row, column

    def height_at(self, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
        """Return the height of the ground, interpolated bilinearly between the cells' centres.

        Parameters
        ----------
        latitude, longitude
            The points in degrees. They broadcast.

        Returns
        -------
        ndarray
            Heights above sea level in m. They are NaN beyond the outermost centres, and next to land of unknown height.
        """
        row, column = self.place(latitude, longitude)
        rows, columns = self.height_m.shape
        inside = (row >= 0) & (row <= rows - 1) & (column >= 0) & (column <= columns - 1)
        i = np.minimum(np.where(inside, row, 0).astype(int), rows - 2)
        j = np.minimum(np.where(inside, column, 0).astype(int), columns - 2)
        north, east, h = row - i, column - j, self.height_m
        lower = h[i, j] + east * (h[i, j + 1].astype(float) - h[i, j])
        upper = h[i + 1, j] + east * (h[i + 1, j + 1].astype(float) - h[i + 1, j])
        return np.where(inside, lower + north * (upper - lower), np.nan)

    def zone_at(self, latitude: ArrayLike, longitude: ArrayLike) -> NDArray[np.uint8]:
        """Return the radio-climatic zone of the cell that is nearest to each point, given in degrees."""
        row, column = self.place(latitude, longitude)
        rows, columns = self.zone.shape
        return self.zone[np.rint(row).clip(0, rows - 1).astype(int), np.rint(column).clip(0, columns - 1).astype(int)]
