"""Terrain profiles cut from the elevation grid along great circles, and P.1812 from point to point over them.

`track` lays a path over the grid, and `cut` reads its heights into arrays that are reused from one path to the next. A
path to an antenna within the clutter ends at the clutter's top, and P.2108 takes it down from there. Otherwise the
profile's last step would be the nearest obstacle, and its length would set the loss. See docs/terrain.md.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter

from tvws.base.runtime.extremes import larger
from tvws.base.runtime.threads import inlined, kernel
from tvws.base.units import Floats, Ints
from tvws.base.world.frames import EARTH_RADIUS_KM, arc_km, on_sphere_km
from tvws.base.world.ground import Ground
from tvws.model.propagation.p1812_loss import band, loss_db
from tvws.model.propagation.p1812_path import LEAST_POINTS, SEA, SHORTEST_KM, Radio, analyse, surface
from tvws.model.propagation.p2108 import clutter_loss_db
from tvws.model.terrain.model import Link

UNKNOWN = 8
"""A flag that is added to the zone of a cell at or beside which the height is not known."""


class Lattice(NamedTuple):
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
    def of(cls, ground: Ground, link: Link) -> "Lattice":
        """Prepare terrain for paths with the settings of `link`."""
        height_m = np.pad(ground.height_m.astype(np.float32, copy=False), 1, "edge")
        zone, missing = np.pad(ground.zone.astype(np.uint8, copy=False), 1, "edge"), np.isnan(height_m)
        if missing.any():
            height_m[missing] = 0
            zone[maximum_filter(missing, 3)] |= UNKNOWN
        zone[[0, -1]] |= UNKNOWN
        zone[:, [0, -1]] |= UNKNOWN
        steps_rad = math.radians(ground.step_north_deg), math.radians(ground.step_east_deg)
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
    def up_to(cls, distance_km: float, lattice: Lattice) -> "Room":
        """Return buffers that are large enough for any path of up to this length."""
        size = math.ceil(distance_km / lattice.step_km) + LEAST_POINTS + 1
        return cls(np.empty(size), np.empty(size), np.empty(size), np.empty(size, np.uint8))


def places(ground: Ground, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Locate points on the elevation grid.

    Parameters
    ----------
    ground
        The terrain.
    latitude, longitude
        The points in degrees. They broadcast.

    Returns
    -------
    ndarray
        A row for each point, with the fields of `Place` as its columns.
    """
    row, column = ground.place(latitude, longitude)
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
def track(lattice: Lattice, start: Place, end: Place, d: float) -> Track:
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
def cut(lattice: Lattice, way: Track, room: Room) -> bool:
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
def _ground_at(lattice: Lattice, at: Place) -> tuple[float, int]:
    return sample(lattice.height_m, lattice.zone, track(lattice, at, at, SHORTEST_KM), 0)


def out_of_clutter(
    lattice: Lattice, at: Place, antenna_m: ArrayLike, frequency_mhz: ArrayLike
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
    lattice: Lattice, start: Floats, antenna_m: float, frequency_mhz: float, ends: Floats, link: Link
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
    lattice: Lattice,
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
        ground = surface(x, h, room.zone[:count], mid_latitude(way))
        end_m = end_height_m(rx_m, lattice.clutter_m, room.zone[way.steps])
        path = analyse(x, h, room.g[:count], ground, tx, h[-1] + end_m, radio)
        losses[i] = loss_db(path, wave, radio) + down_db * (end_m > rx_m)
    return losses
