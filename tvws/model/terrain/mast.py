"""ITU-R P.1812 from the antennas of one mast to many points, skipping the paths that are proved too weak.

Most of the work in P.1812 is extracting and analysing the terrain profile, and in hills most paths are far too weak to
matter. Two high points of a profile are enough for a lower bound on its loss (`p1812_bound`), and neighbouring
receivers mostly lie behind the same ridges. So each path is first sampled where the previous one had its horizons, and
then at a few points along its length. The whole profile is extracted only if the bound still leaves an antenna within
its limit. Every loss that is returned is therefore the full method's.
"""

import math
from typing import NamedTuple

import numpy as np

from tvws.base.runtime.threads import inlined, kernel
from tvws.base.units import Bools, Floats, Ints
from tvws.base.world.frames import EARTH_RADIUS_KM
from tvws.model.propagation.p1812_bound import Obstacle, by_frequency, least_by_distance, least_loss_db
from tvws.model.propagation.p1812_loss import Band, band, loss_db
from tvws.model.propagation.p1812_path import INLAND, SEA, Radio, analyse, surface
from tvws.model.propagation.p2108 import clutter_loss_db
from tvws.model.terrain.model import Link
from tvws.model.terrain.paths import (
    UNKNOWN,
    Lattice,
    Place,
    Room,
    Track,
    cut,
    distance_km,
    end_height_m,
    mid_latitude,
    out_of_clutter,
    place,
    sample,
    track,
)

_CLIMATE_KM = 60.0
"""A longer stretch of land than this makes ducting no rarer, so the search for a coast stops here."""
_STRIDE = 8
"""The second, coarse look at a profile takes every so many of its points."""
_LOW = -1e30


class Horizons(NamedTuple):
    """The steepest points yet seen from each end, with their slopes."""

    tx_slope: float
    tx: Obstacle
    rx_slope: float
    rx: Obstacle


def losses_db(
    lattice: Lattice,
    mast: Floats,
    antenna_m: Floats,
    frequency_mhz: Floats,
    most_loss_db: Floats,
    points: Floats,
    link: Link,
    reach_km: float,
    vertical: Bools | None = None,
) -> tuple[Floats, Bools]:
    """Return the basic transmission loss of ITU-R P.1812 from each antenna of one mast to each of many points.

    Parameters
    ----------
    lattice : Lattice
        The terrain, as the compiled code reads it.
    mast : array of float, [field]
        Where the mast stands, as a row of `places`.
    antenna_m, frequency_mhz : arrays of float, [antenna]
        Each antenna's height above sea level, and its frequency. Antennas of one height share the analysis of a
        profile if they are listed together.
    most_loss_db : array of float, [antenna]
        A greater loss is of no interest, and is returned as infinite.
    points : array of float, [point, field]
        The receivers, as rows of `places`. The work is quickest if each lies near the one before.
    link : Link
        The receivers' height, the clutter, the atmosphere and the share of time.
    reach_km : float
        The loss to a point that is farther away is returned as infinite.
    vertical : array of bool, [antenna], optional
        Which antennas are vertically polarised. By default all have the polarisation of `link`.

    Returns
    -------
    loss_db : array of float32, [antenna, point]
    bridged : array of bool, [point]
        Whether the path crosses terrain of unknown height, which was taken as a straight slope.
    """
    radio, start = link.radio, Place(*mast)
    upright = np.broadcast_to(radio.vertical if vertical is None else vertical, len(frequency_mhz))
    waves = list(map(band, frequency_mhz.tolist(), upright.tolist()))
    tx_m, up_db = out_of_clutter(lattice, start, antenna_m, frequency_mhz)
    ends_db = up_db, up_db + clutter_loss_db(frequency_mhz, link.rx_height_m, lattice.clutter_m)
    antennas = np.column_stack([waves, [by_frequency(wave, radio) for wave in waves], tx_m, most_loss_db, *ends_db])
    latitude = max(abs(math.degrees(math.asin(start.z))) - math.degrees(reach_km / 2 / EARTH_RADIUS_KM), 0.0)
    least = least_by_distance(int(reach_km) + 1, lattice.step_km, *_land_around_km(lattice, start), latitude, radio)
    losses, bridged = np.full((len(waves), len(points)), np.inf, np.float32), np.zeros(len(points), bool)
    room, figures = Room.up_to(reach_km, lattice), (float(link.rx_height_m), float(reach_km))
    _sweep(lattice, start, antennas, points, least, *figures, radio, room, losses, bridged)
    return losses, bridged


def _land_around_km(lattice: Lattice, start: Place) -> tuple[float, float]:
    """The least distance that any path from here runs over land, and over P.1812's inland zone."""
    row_km = EARTH_RADIUS_KM * lattice.north_rad
    column_km = EARTH_RADIUS_KM * lattice.east_rad * max(start.cosine - _CLIMATE_KM / EARTH_RADIUS_KM, 1e-3)
    window, offsets_km = [], []
    for at, cell_km, size in zip(start[:2], (row_km, column_km), lattice.zone.shape, strict=True):
        first, end = max(int(at - _CLIMATE_KM / cell_km), 0), min(int(at + _CLIMATE_KM / cell_km) + 2, size)
        window.append(slice(first, end))
        offsets_km.append((np.arange(first, end) - at) * cell_km)
    zone, spare_km = lattice.zone[tuple(window)], math.hypot(row_km, column_km) + lattice.step_km
    found = []
    for other in ((zone == SEA) | (zone >= UNKNOWN), zone != INLAND):
        squared = (offsets_km[0][:, None] ** 2 + offsets_km[1] ** 2)[other].min() if other.any() else math.inf
        found.append(max(min(math.sqrt(squared), _CLIMATE_KM) - spare_km, 0.0))
    return found[0], found[1]


@inlined
def _wave(antennas: Floats, k: int) -> Band:
    return Band(antennas[k, 0], antennas[k, 1], antennas[k, 2], antennas[k, 3], antennas[k, 4])


@inlined
def _look(
    height_m: Floats,
    zone: Ints,
    clutter_m: float,
    way: Track,
    i: int,
    tx: float,
    rx: float,
    bulge: float,
    seen: Horizons,
) -> Horizons:
    """Sample point i of the profile, and keep it as either end's horizon if it is steeper than the one seen so far."""
    h, kind = sample(height_m, zone, way, i)
    near = i * (way.distance_km / way.steps)
    far, point = way.distance_km - near, Obstacle(near, h, h + (clutter_m if kind != SEA else 0.0))
    per_span = 1 / (near * far)
    from_tx, from_rx = ((point.top_m - tx) * per_span + bulge) * far, ((point.top_m - rx) * per_span + bulge) * near
    if kind < UNKNOWN and from_tx > seen.tx_slope:
        seen = Horizons(from_tx, point, seen.rx_slope, seen.rx)
    if kind < UNKNOWN and from_rx > seen.rx_slope:
        seen = Horizons(seen.tx_slope, seen.tx, from_rx, point)
    return seen


@kernel
def _sweep(
    lattice: Lattice,
    start: Place,
    antennas: Floats,
    points: Floats,
    least: Floats,
    rx_m: float,
    reach_km: float,
    radio: Radio,
    room: Room,
    losses: Floats,
    bridged: Bools,
) -> None:
    """Fill `losses` and `bridged` for every point.

    The columns of `antennas` are: 0 to 4, the fields of `Band`; 5 to 7, the terms of `by_frequency`; 8, the height
    above sea level; 9, the greatest loss of interest; 10 and 11, the clutter loss at the mast and at both ends.
    """
    height_m, zone, clutter_m, bulge = lattice.height_m, lattice.zone, lattice.clutter_m, 500 / radio.radius_km
    highest = antennas[0, 8]
    for k in range(len(antennas)):
        highest = max(highest, antennas[k, 8])
    alive, probes = np.empty(len(antennas), np.int64), np.empty(len(room.x) + 8, np.int64)
    tx_km = rx_km = behind_km = 0.0
    covered = False
    for p in range(len(points)):
        end = place(points, p)
        d = distance_km(start, end)
        if d > reach_km:
            continue
        way = track(lattice, start, end, d)
        steps, per_km, km = way.steps, way.steps / d, np.uint32(d)
        ground_m, kind = sample(height_m, zone, way, steps)
        end_m = end_height_m(rx_m, clutter_m, kind)
        in_clutter = 11 if end_m > rx_m else 10
        rx, nothing, left = ground_m + end_m, Obstacle(d / 2, _LOW, _LOW), len(antennas)
        seen = Horizons(_LOW, nothing, _LOW, nothing)
        for k in range(left):
            alive[k] = k
        for attempt in range(0 if kind >= UNKNOWN else 1 if covered else 2):
            if attempt == 0:
                probes[0], probes[1] = int(tx_km * per_km + 0.5), int(rx_km * per_km + 0.5)
                probes[2], count = steps - int(behind_km * per_km + 0.5), 3
            else:
                probes[0], probes[1], probes[2], probes[3], probes[4], count = 1, 3, steps - 1, steps - 2, steps - 4, 5
                for i in range(steps - _STRIDE, 3, -_STRIDE):
                    probes[count] = i
                    count += 1
            for j in range(count):
                i = min(max(probes[j], 1), steps - 1)
                seen = _look(height_m, zone, clutter_m, way, i, highest, rx, bulge, seen)
            count, left = left, 0
            for j in range(count):
                k = alive[j]
                terms = least[km, 0] + antennas[k, 5], least[km, 1] + antennas[k, 6], least[km, 2] + antennas[k, 7]
                bound = least_loss_db(terms, d, antennas[k, 8], rx, seen.tx, seen.rx, _wave(antennas, k), radio)
                alive[left] = k
                left += bound + antennas[k, in_clutter] <= antennas[k, 9]
            if not left:
                break
        covered = False
        if not left:
            tx_km, rx_km, behind_km = seen.tx.distance_km, seen.rx.distance_km, d - seen.rx.distance_km
            continue
        bridged[p] = cut(lattice, way, room)
        x, h, g = room.x[: steps + 1], room.h[: steps + 1], room.g[: steps + 1]
        ground = surface(x, h, room.zone[: steps + 1], mid_latitude(way))
        for j in range(left):
            tx = antennas[alive[j], 8]
            if j > 0 and tx == antennas[alive[j - 1], 8]:
                continue
            path = analyse(x, h, g, ground, tx, h[-1] + end_m, radio)
            tx_km, rx_km, behind_km = path.tx_horizon_km, d - path.rx_horizon_km, path.rx_horizon_km
            for same in range(j, left):
                k = alive[same]
                if antennas[k, 8] != tx:
                    break
                loss = loss_db(path, _wave(antennas, k), radio) + antennas[k, in_clutter]
                if loss <= antennas[k, 9]:
                    losses[k, p], covered = loss, True
