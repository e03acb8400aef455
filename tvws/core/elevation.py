"""The terrain around a region, as heights on a regular grid of latitudes and longitudes, and the geometry of such
grids.
"""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from rasterio.transform import Affine

from tvws.core.geography import EARTH_RADIUS_KM, LEAST_KM_PER_DEGREE, Area, wrap_deg
from tvws.core.notes import Note
from tvws.core.units import Floats

# ----------------------------------------------------------------------------------------------------------------------
# The terrain around a region: heights and radio-climatic zones on a regular grid of latitudes and longitudes.
#
# This is what the elevation readers produce from any kind of file, and all that the propagation models know of the
# ground.

SEA, COASTAL, INLAND = 1, 3, 4
"""The codes of the radio-climatic zones of ITU-R P.1812: sea, coastal land and inland."""


@dataclass(frozen=True, eq=False)
class ElevationGrid:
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


# ----------------------------------------------------------------------------------------------------------------------
# Bounding boxes and regular grids in degrees, on which elevation files are resampled.
#
# Longitudes are continuous, and run on past 180° where a region crosses that meridian.

KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)
SAME_PLACE_CELLS = 1e-3
"""Places within this share of a cell count as the same, since files give their corners and cell sizes with few
digits.
"""


class Box(NamedTuple):
    """A bounding box, in degrees."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, area: Area, reach_km: float) -> "Box":
        """Return a box that holds every place within `reach_km` of a region."""
        west, south, east, north = area.bounds
        half_deg = (east - west) % 360 / 2
        reach_deg = reach_km / LEAST_KM_PER_DEGREE
        sine = math.sin(math.radians(reach_deg)) / math.cos(math.radians(max(-south, north)))
        half_deg = min(half_deg + math.degrees(math.asin(sine)), 180) if sine < 1 else 180
        middle = area.centre[1]
        return cls(middle - half_deg, max(south - reach_deg, -90), middle + half_deg, min(north + reach_deg, 90))

    @classmethod
    def holding(cls, boxes: "list[Box]") -> "Box":
        """Return the smallest box that holds all of some boxes."""
        west, south, east, north = zip(*boxes, strict=True)
        return cls(min(west), min(south), max(east), max(north))

    def padded(self, reach_km: float) -> "Box":
        """Return a box that holds every place within `reach_km` of this one."""
        pad = reach_km / LEAST_KM_PER_DEGREE
        pad_east = min(pad / math.cos(math.radians(min(max(-self.south, self.north) + pad, 89.9))), 90)
        return Box(self.west - pad_east, self.south - pad, self.east + pad_east, self.north + pad)

    def overlaps(self, other: "Box") -> "list[tuple[int, Box]]":
        """Return the parts of this box within another, each with the multiple of 360° that was added to bring it
        there.
        """
        south, north = max(self.south, other.south), min(self.north, other.north)
        parts = [
            (turn, Box(max(self.west + turn, other.west), south, min(self.east + turn, other.east), north))
            for turn in (0, -360, 360, -720)
        ]
        return [(turn, part) for turn, part in parts if part.west < part.east and south < north]

    def rounded(self) -> tuple[float, float, float, float]:
        """Return the sides rounded outward to a tenth of a degree, with longitudes from -180° to 180°."""
        west, south = (math.floor(10 * side + 1e-6) / 10 for side in self[:2])
        east, north = (math.ceil(10 * side - 1e-6) / 10 for side in self[2:])
        if east - west >= 360:
            west, east = -180, 180
        return round(float(wrap_deg(west)), 1), south, round(float(wrap_deg(east)), 1), north

    def __str__(self) -> str:
        return "west {:g}, south {:g}, east {:g}, north {:g}".format(*self.rounded())


@dataclass(frozen=True)
class DegreeGrid:
    """A regular grid of cell centres, in rows from the south and columns from the west.

    Attributes
    ----------
    west_deg, south_deg
        The centre of the first cell.
    step_east_deg, step_north_deg
        The spacing of the cells.
    rows, columns
        Their numbers.
    """

    west_deg: float
    south_deg: float
    step_east_deg: float
    step_north_deg: float
    rows: int = 1
    columns: int = 1

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def latitudes(self) -> Floats:
        return self.south_deg + self.step_north_deg * np.arange(self.rows)

    @property
    def longitudes(self) -> Floats:
        return self.west_deg + self.step_east_deg * np.arange(self.columns)

    @property
    def box(self) -> Box:
        """The bounding box of the cells' centres."""
        return Box(self.west_deg, self.south_deg, self.longitudes[-1], self.latitudes[-1])

    @property
    def cell_km(self) -> tuple[float, float]:
        """A cell's sides from south to north and from west to east, at the middle latitude."""
        shrink = math.cos(math.radians(self.south_deg + self.step_north_deg * (self.rows - 1) / 2))
        return self.step_north_deg * KM_PER_DEGREE, self.step_east_deg * KM_PER_DEGREE * shrink

    @property
    def transform(self) -> Affine:
        """The affine map from column and row, counted at the cells' corners, to longitude and latitude."""
        east, north = self.step_east_deg, self.step_north_deg
        return Affine(east, 0, self.west_deg - east / 2, 0, north, self.south_deg - north / 2)

    def covering(self, box: Box) -> "DegreeGrid":
        """Return the smallest grid with this one's spacing and alignment whose centres surround a box."""
        first_row, last_row = _around(box.south, box.north, self.south_deg, self.step_north_deg)
        first_column, last_column = _around(box.west, box.east, self.west_deg, self.step_east_deg)
        return DegreeGrid(
            # Rounded, so that the same centres give the same numbers from whichever of them the count began.
            round(self.west_deg + first_column * self.step_east_deg, 10),
            round(self.south_deg + first_row * self.step_north_deg, 10),
            self.step_east_deg,
            self.step_north_deg,
            last_row - first_row + 1,
            last_column - first_column + 1,
        )

    def window(self, box: Box) -> tuple[slice, slice]:
        """Return the rows and the columns that surround a box, as far as the grid has any."""
        rows = _around(box.south, box.north, self.south_deg, self.step_north_deg)
        columns = _around(box.west, box.east, self.west_deg, self.step_east_deg)
        return _clipped(*rows, self.rows), _clipped(*columns, self.columns)

    def part(self, rows: slice, columns: slice) -> "DegreeGrid":
        """Return the grid of the cells in a `window`."""
        steps, shape = (self.step_east_deg, self.step_north_deg), (rows.stop - rows.start, columns.stop - columns.start)
        return DegreeGrid(
            self.west_deg + columns.start * steps[0], self.south_deg + rows.start * steps[1], *steps, *shape
        )


def outline_deg(area: Area, rim_km: float) -> shapely.Geometry:
    """Return a region's outline without its rim.

    Parameters
    ----------
    area
        The region.
    rim_km
        How far to shrink it. It is left whole if nothing would remain.

    Returns
    -------
    shapely.Geometry
        Polygons in longitude and latitude. The longitudes run on from that of the region's centre.
    """

    def to_degrees(points_km: Floats) -> Floats:
        latitude, longitude = area.unproject(*points_km.T)
        return np.column_stack([wrap_deg(longitude, area.centre[1]), latitude])

    inner = area.shape_km.buffer(-rim_km)
    return shapely.transform(shapely.segmentize(area.shape_km if inner.is_empty else inner, 10), to_degrees)


def _around(low: float, high: float, origin: float, step: float) -> tuple[int, int]:
    first = math.floor((low - origin) / step + SAME_PLACE_CELLS)
    return first, max(math.ceil((high - origin) / step - SAME_PLACE_CELLS), first + 1)


def _clipped(first: int, last: int, count: int) -> slice:
    return slice(min(max(first, 0), count), min(max(last + 1, 0), count))
