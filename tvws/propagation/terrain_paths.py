"""Paths over terrain: the antennas at their ends, the profiles between them, and P.1812 from point to point."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter

from tvws.core.elevation import ElevationGrid
from tvws.core.geography import EARTH_RADIUS_KM, arc_km, destination, on_sphere_km
from tvws.core.runtime import threads
from tvws.core.runtime.threads import inlined, kernel, larger
from tvws.core.units import Floats, Ints
from tvws.propagation.p1812 import band, loss_db
from tvws.propagation.p1812_path import LEAST_POINTS, SEA, SHORTEST_KM, Radio, analyse, surface
from tvws.propagation.p2108 import clutter_loss_db

# ----------------------------------------------------------------------------------------------------------------------
# The inputs of a prediction over terrain, apart from the terrain itself: the transmitters, and the settings of P.1812.
#
# Both are small frozen values, so that they can be part of a cache key.


@dataclass(frozen=True)
class Stations:
    """The transmitting antennas. Each array is [station].

    Attributes
    ----------
    latitude, longitude
        Their places in degrees.
    mast_m
        Their heights above the ground.
    above_sea_m
        Their heights above sea level, or NaN where that is not known.
    """

    latitude: Floats
    longitude: Floats
    mast_m: Floats
    above_sea_m: Floats


@dataclass(frozen=True)
class PathSettings:
    """The settings that all paths of a prediction by P.1812 share.

    Attributes
    ----------
    rx_height_m, clutter_m
        The heights of the receiving antenna and of the clutter, above the ground.
    step_km
        The longest step of a terrain profile.
    delta_n, n0
        The fall of refractivity through the lowest kilometre, and the refractivity at sea level, in N-units.
    polarisation
        "horizontal" or "vertical".
    time_percent
        The percentage of time for which the loss is not exceeded.
    """

    rx_height_m: float = 10.0
    clutter_m: float = 10.0
    step_km: float = 0.5
    delta_n: float = 45.0
    n0: float = 325.0
    polarisation: str = "horizontal"
    time_percent: float = 50.0

    @property
    def radio(self) -> Radio:
        """The atmosphere, polarisation and time percentage, in the form that compiled code takes."""
        return Radio.of(self.delta_n, self.n0, self.polarisation, self.time_percent)


# ----------------------------------------------------------------------------------------------------------------------
# Terrain profiles cut from the elevation grid along great circles, and P.1812 from point to point over them.
#
# `track` lays a path over the grid, and `cut` reads its heights into arrays that are reused from one path to the next.
# A path to an antenna within the clutter ends at the clutter's top, and P.2108 takes it down from there. Otherwise the
# profile's last step would be the nearest obstacle, and its length would set the loss. See docs/terrain.md.

UNKNOWN = 8
"""A flag that is added to the zone of a cell at or beside which the height is not known."""


class HeightGrid(NamedTuple):
    """The elevation grid as compiled code reads it: without NaN, and within a border of unknown cells.

    Attributes
    ----------
    height_m, zone : shape (row, column)
        The heights above sea level, and the radio-climatic zones with the flag `UNKNOWN`.
    north_rad, east_rad
        The angles from one row to the next, and from one column to the next.
    step_km, clutter_m
        The longest step of a profile, and the clutter's height on land.
    """

    height_m: Floats
    zone: Ints
    north_rad: float
    east_rad: float
    step_km: float
    clutter_m: float

    @classmethod
    def of(cls, terrain: ElevationGrid, link: PathSettings) -> "HeightGrid":
        """Prepare terrain for paths with the settings of `link`."""
        height_m = np.pad(terrain.height_m.astype(np.float32, copy=False), 1, "edge")
        zone, missing = np.pad(terrain.zone.astype(np.uint8, copy=False), 1, "edge"), np.isnan(height_m)
        if missing.any():
            height_m[missing] = 0
            zone[maximum_filter(missing, 3)] |= UNKNOWN
        zone[[0, -1]] |= UNKNOWN
        zone[:, [0, -1]] |= UNKNOWN
        steps_rad = math.radians(terrain.step_north_deg), math.radians(terrain.step_east_deg)
        arrays = np.ascontiguousarray(height_m), np.ascontiguousarray(zone)
        return cls(*arrays, *steps_rad, float(link.step_km), float(link.clutter_m))


class Place(NamedTuple):
    """A point, by its fractional row and column on the grid, its place on the unit sphere and its latitude's cosine."""

    row: float
    column: float
    x: float
    y: float
    z: float
    cosine: float


class Track(NamedTuple):
    """A great-circle path as a parabola on the grid.

    Point i, from 0 to `steps`, is in row `row + i * (row_step + i * row_bend)`, and likewise for its column.
    """

    distance_km: float
    steps: int
    latitude: float
    """The sine of the latitude of the middle of the path."""
    row: float
    row_step: float
    row_bend: float
    column: float
    column_step: float
    column_bend: float


class Room(NamedTuple):
    """Buffers that hold one terrain profile after another.

    They are the distances `x` in km, the heights in m without clutter (`h`) and with it (`g`), and the zones.
    """

    x: Floats
    h: Floats
    g: Floats
    zone: Ints

    @classmethod
    def up_to(cls, distance_km: float, lattice: HeightGrid) -> "Room":
        """Return buffers that are large enough for any path of up to this length."""
        size = math.ceil(distance_km / lattice.step_km) + LEAST_POINTS + 1
        return cls(np.empty(size), np.empty(size), np.empty(size), np.empty(size, np.uint8))


def places(terrain: ElevationGrid, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Locate points on the elevation grid.

    Parameters
    ----------
    terrain
        The terrain.
    latitude, longitude
        The points in degrees. They broadcast.

    Returns
    -------
    ndarray
        A row for each point, with the fields of `Place` as its columns.
    """
    row, column = terrain.place(latitude, longitude)
    x, y, z = np.moveaxis(on_sphere_km(latitude, longitude) / EARTH_RADIUS_KM, -1, 0)
    return np.stack([row + 1, column + 1, x, y, z, np.hypot(x, y)], axis=-1).reshape(-1, len(Place._fields))


def distances_km(start: Floats, ends: Floats) -> Floats:
    """Return the great-circle distances from one point to many.

    Parameters
    ----------
    start, ends
        One row of `places`, and a table of them.

    Returns
    -------
    ndarray
        The distances in km, as [point].
    """
    return arc_km(EARTH_RADIUS_KM * np.linalg.norm(ends[:, 2:5] - start[2:5], axis=1))


@inlined
def place(table: Floats, i: int) -> Place:
    """Take one point out of a table, in compiled code.

    Parameters
    ----------
    table, i
        The result of `places`, and the point's row in it.

    Returns
    -------
    Place
        The point.
    """
    return Place(table[i, 0], table[i, 1], table[i, 2], table[i, 3], table[i, 4], table[i, 5])


@kernel
def distance_km(start: Place, end: Place) -> float:
    """Return a path's length by a series, which is within a metre up to 2,000 km.

    Parameters
    ----------
    start, end
        The path's ends.

    Returns
    -------
    float
        The length in km, but at least the 0.25 km at which P.1812 starts.
    """
    squared = (end.x - start.x) ** 2 + (end.y - start.y) ** 2 + (end.z - start.z) ** 2
    return max(EARTH_RADIUS_KM * math.sqrt(squared) * (1 + squared * (1 / 24 + squared * (3 / 640))), SHORTEST_KM)


@kernel
def track(lattice: HeightGrid, start: Place, end: Place, d: float) -> Track:
    """Lay a path of `d` km over the grid in equal steps. Its bend is that of the geodesic equation at mid-path."""
    steps = max(math.ceil(d / lattice.step_km), LEAST_POINTS - 1)
    share, sine, cosine = 1 / steps, (start.z + end.z) / 2, (start.cosine + end.cosine) / 2
    rows, columns = end.row - start.row, end.column - start.column
    row_bend = -sine * cosine * columns**2 * (lattice.east_rad**2 / lattice.north_rad / 2)
    column_bend = sine / cosine * rows * columns * lattice.north_rad
    return Track(
        d,
        steps,
        sine,
        start.row,
        (rows - row_bend) * share,
        row_bend * share**2,
        start.column,
        (columns - column_bend) * share,
        column_bend * share**2,
    )


@inlined
def _position(way: Track, i: float, rows: int, columns: int) -> tuple[float, float]:
    row, column = (
        way.row + i * (way.row_step + i * way.row_bend),
        way.column + i * (way.column_step + i * way.column_bend),
    )
    return -larger(-larger(row, 0.0), 1.001 - rows), -larger(-larger(column, 0.0), 1.001 - columns)


@inlined
def _read(height_m: Floats, zone: Ints, row: float, column: float) -> tuple[float, int]:
    south, west, one = np.uint32(row), np.uint32(column), np.uint32(1)  # Unsigned indices need no check for wrapping.
    up, across = row - np.floor(row), column - np.floor(column)
    a, b = np.float64(height_m[south, west]), np.float64(height_m[south + one, west])
    lower, upper = a + across * (height_m[south, west + one] - a), b + across * (height_m[south + one, west + one] - b)
    return lower + up * (upper - lower), zone[np.uint32(row + 0.5), np.uint32(column + 0.5)]


@inlined
def sample(height_m: Floats, zone: Ints, way: Track, i: int) -> tuple[float, int]:
    """Return the ground's height in m and the zone at point `i` of a path."""
    row, column = _position(way, float(i), height_m.shape[0], height_m.shape[1])
    return _read(height_m, zone, row, column)


@kernel
def cut(lattice: HeightGrid, way: Track, room: Room) -> bool:
    """Read a terrain profile into the first `way.steps + 1` entries of the buffers.

    Parameters
    ----------
    lattice
        The elevation grid.
    way
        The path, whose start must be on known ground.
    room
        The buffers.

    Returns
    -------
    bool
        True if some ground was unknown, and was replaced by a straight line.
    """
    height_m, zones, (x, h, g, zone) = lattice.height_m, lattice.zone, room
    count, step_km, seen = way.steps + 1, way.distance_km / way.steps, 0
    for i in range(count):  # Apart from the reading, since only this part is vectorised.
        x[i], g[i] = _position(way, float(np.int32(i)), height_m.shape[0], height_m.shape[1])
    for i in range(count):
        h[i], kind = _read(height_m, zones, x[i], g[i])
        zone[i] = kind
        seen |= kind
    if seen & UNKNOWN:
        _bridge(h, zone, count)
    for i in range(count):
        x[i] = np.int32(i) * step_km
        g[i] = h[i] + (lattice.clutter_m if zone[i] != SEA else 0.0)
    return seen >= UNKNOWN


@kernel
def _bridge(h: Floats, zone: Ints, count: int) -> None:
    """Draw a straight line over each gap in a profile, and level ground after its last known point."""
    last = 0
    for i in range(count):
        if zone[i] & UNKNOWN:
            zone[i] -= UNKNOWN
            h[i] = h[last]
            continue
        for j in range(last + 1, i):
            h[j] = h[last] + (h[i] - h[last]) * (j - last) / (i - last)
        last = i


@kernel
def mid_latitude(way: Track) -> float:
    """Return the latitude of the middle of a path, in degrees."""
    return math.degrees(math.asin(way.latitude))


@inlined
def end_height_m(antenna_m: float, clutter_m: float, zone: int) -> float:
    """Return how far above the ground a path ends. If that is above the antenna, `clutter_loss_db` must be added."""
    return antenna_m if zone % UNKNOWN == SEA else max(antenna_m, clutter_m)


@kernel
def _ground_at(lattice: HeightGrid, at: Place) -> tuple[float, int]:
    return sample(lattice.height_m, lattice.zone, track(lattice, at, at, SHORTEST_KM), 0)


def out_of_clutter(
    lattice: HeightGrid, at: Place, antenna_m: ArrayLike, frequency_mhz: ArrayLike
) -> tuple[Floats, Floats]:
    """Raise transmitting antennas that are within the clutter to its top.

    Parameters
    ----------
    lattice
        The elevation grid.
    at
        Their site.
    antenna_m, frequency_mhz
        Their heights above sea level, and their frequencies. They broadcast.

    Returns
    -------
    tuple[Floats, Floats]
        The heights above sea level in m at which their paths start, and the P.2108 loss in dB up to there.
    """
    ground_m, zone = _ground_at(lattice, at)
    top_m = np.maximum(antenna_m, -np.inf if zone % UNKNOWN == SEA else ground_m + lattice.clutter_m)
    return top_m, clutter_loss_db(frequency_mhz, antenna_m, top_m)


def point_to_point_db(
    lattice: HeightGrid, start: Floats, antenna_m: float, frequency_mhz: float, ends: Floats, link: PathSettings
) -> Floats:
    """Return the loss from one transmitting antenna to many points. Every path is worked out in full.

    Parameters
    ----------
    lattice
        The elevation grid.
    start
        The transmitter's row of `places`.
    antenna_m
        Its height above sea level.
    frequency_mhz
        Its frequency.
    ends
        The receivers' rows of `places`.
    link
        The settings of P.1812, with the receivers' height.

    Returns
    -------
    ndarray
        The basic transmission loss in dB, with the clutter loss at both ends, as [point].
    """
    room = Room.up_to(distances_km(start, ends).max(initial=0), lattice)
    tx_m, up_db = out_of_clutter(lattice, Place(*start), antenna_m, frequency_mhz)
    down_db = clutter_loss_db(frequency_mhz, link.rx_height_m, lattice.clutter_m)
    figures = float(tx_m), float(link.rx_height_m), float(down_db), float(frequency_mhz)
    return up_db + _point_to_point(lattice, Place(*start), ends, *figures, link.radio, room)


@kernel
def _point_to_point(
    lattice: HeightGrid,
    start: Place,
    ends: Floats,
    tx: float,
    rx_m: float,
    down_db: float,
    mhz: float,
    radio: Radio,
    room: Room,
) -> Floats:
    losses, wave = np.empty(len(ends)), band(mhz, radio.vertical)
    for i in range(len(ends)):
        end = place(ends, i)
        way = track(lattice, start, end, distance_km(start, end))
        cut(lattice, way, room)
        count = way.steps + 1
        x, h = room.x[:count], room.h[:count]
        terrain = surface(x, h, room.zone[:count], mid_latitude(way))
        end_m = end_height_m(rx_m, lattice.clutter_m, room.zone[way.steps])
        path = analyse(x, h, room.g[:count], terrain, tx, h[-1] + end_m, radio)
        losses[i] = loss_db(path, wave, radio) + down_db * (end_m > rx_m)
    return losses


# ----------------------------------------------------------------------------------------------------------------------
# The heights of transmitting antennas, from the terrain: above sea level, and above the mean ground around them.
#
# P.1812 needs the first. The second is the effective height of P.1546-6 (Annex 5, section 3), and with other distances
# the FCC's height above average terrain.

LEAST_ANTENNA_M = 1.0
"""The lowest antenna for which P.1812 is valid."""
_POINTS = 50
_RADIALS_PER_TASK = 2000


def antenna_heights(terrain: ElevationGrid, stations: Stations) -> Floats:
    """Return the antennas' heights above sea level.

    The station file's height is taken, but never less than the mast above the grid, since grids shave summits.

    Parameters
    ----------
    terrain
        The terrain.
    stations
        The stations.

    Returns
    -------
    ndarray
        Heights in m, as [station], and NaN for a station off the grid.
    """
    on_mast_m = terrain.height_at(stations.latitude, stations.longitude) + np.maximum(stations.mast_m, LEAST_ANTENNA_M)
    return np.where(stations.above_sea_m > on_mast_m, stations.above_sea_m, on_mast_m)


def effective_heights(
    terrain: ElevationGrid, stations: Stations, bearings_deg: ArrayLike, from_km: float = 3.0, to_km: float = 15.0
) -> Floats:
    """Return the antennas' heights above the mean ground along radials.

    Parameters
    ----------
    terrain
        The terrain.
    stations
        The stations.
    bearings_deg : shape (radial,)
        The true bearings of the radials.
    from_km, to_km
        The stretch of each radial over which the ground is averaged.

    Returns
    -------
    ndarray
        Heights in m, as [station, radial], and NaN where any of that ground is unknown.
    """
    bearings = np.asarray(bearings_deg, dtype=float)
    along = (np.arange(_POINTS) + 0.5) / _POINTS

    def mean_ground_m(some: slice) -> Floats:
        start = stations.latitude[some, None], stations.longitude[some, None]
        near, far = (destination(*start, bearings, distance_km)[..., None] for distance_km in (from_km, to_km))
        return terrain.height_at(*(near + along * (far - near))).mean(axis=-1)

    tasks = threads.slices(len(stations.latitude), _RADIALS_PER_TASK // max(len(bearings), 1) + 1)
    means_m = np.vstack([np.zeros((0, len(bearings))), *threads.each(mean_ground_m, tasks)])
    return antenna_heights(terrain, stations)[:, None] - means_m
