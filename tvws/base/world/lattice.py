"""Bounding boxes and regular grids in degrees, on which elevation files are resampled.

Longitudes are continuous, and run on past 180° where a region crosses that meridian.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from rasterio.transform import Affine

from tvws.base.units import Floats
from tvws.base.world.geography import EARTH_RADIUS_KM, LEAST_KM_PER_DEGREE, Area, wrap_deg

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
class Lattice:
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

    def covering(self, box: Box) -> "Lattice":
        """Return the smallest grid with this one's spacing and alignment whose centres surround a box."""
        first_row, last_row = _around(box.south, box.north, self.south_deg, self.step_north_deg)
        first_column, last_column = _around(box.west, box.east, self.west_deg, self.step_east_deg)
        return Lattice(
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

    def part(self, rows: slice, columns: slice) -> "Lattice":
        """Return the grid of the cells in a `window`."""
        steps, shape = (self.step_east_deg, self.step_north_deg), (rows.stop - rows.start, columns.stop - columns.start)
        return Lattice(self.west_deg + columns.start * steps[0], self.south_deg + rows.start * steps[1], *steps, *shape)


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
