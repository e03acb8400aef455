"""The coverage prediction over terrain: the path loss by P.1812 from every station to every pixel that it may serve."""

import math
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from tvws.core import limits
from tvws.core.elevation import ElevationGrid
from tvws.core.errors import InputError
from tvws.core.geography import EARTH_RADIUS_KM, wrap_deg
from tvws.core.runtime import progress, spread, threads
from tvws.core.runtime.threads import inlined, kernel
from tvws.core.units import Bools, Floats, Ints
from tvws.propagation.p1812 import Band, band, loss_db
from tvws.propagation.p1812_bound import Obstacle, by_frequency, least_by_distance, least_loss_db
from tvws.propagation.p1812_path import INLAND, SEA, Radio, analyse, surface
from tvws.propagation.p2108 import clutter_loss_db
from tvws.propagation.terrain_paths import (
    UNKNOWN,
    HeightGrid,
    PathSettings,
    Place,
    Room,
    Stations,
    Track,
    antenna_heights,
    cut,
    distance_km,
    distances_km,
    end_height_m,
    mid_latitude,
    out_of_clutter,
    place,
    places,
    sample,
    track,
)

# ----------------------------------------------------------------------------------------------------------------------
# ITU-R P.1812 from the antennas of one mast to many points, skipping the paths that are proved too weak.
#
# Most of the work in P.1812 is extracting and analysing the terrain profile, and in hills most paths are far too weak
# to matter. Two high points of a profile are enough for a lower bound on its loss (`p1812_bound`), and neighbouring
# receivers mostly lie behind the same ridges. So each path is first sampled where the previous one had its horizons,
# and then at a few points along its length. The whole profile is extracted only if the bound still leaves an antenna
# within its limit. Every loss that is returned is therefore the full method's.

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


def mast_losses_db(
    lattice: HeightGrid,
    mast: Floats,
    antenna_m: Floats,
    frequency_mhz: Floats,
    most_loss_db: Floats,
    points: Floats,
    link: PathSettings,
    reach_km: float,
    vertical: Bools | None = None,
) -> tuple[Floats, Bools]:
    """Return the basic transmission loss of ITU-R P.1812 from each antenna of one mast to each of many points.

    Parameters
    ----------
    lattice : HeightGrid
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
    link : PathSettings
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


def _land_around_km(lattice: HeightGrid, start: Place) -> tuple[float, float]:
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
    lattice: HeightGrid,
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
        terrain = surface(x, h, room.zone[: steps + 1], mid_latitude(way))
        for j in range(left):
            tx = antennas[alive[j], 8]
            if j > 0 and tx == antennas[alive[j - 1], 8]:
                continue
            path = analyse(x, h, g, terrain, tx, h[-1] + end_m, radio)
            tx_km, rx_km, behind_km = path.tx_horizon_km, d - path.rx_horizon_km, path.rx_horizon_km
            for same in range(j, left):
                k = alive[same]
                if antennas[k, 8] != tx:
                    break
                loss = loss_db(path, _wave(antennas, k), radio) + antennas[k, in_clutter]
                if loss <= antennas[k, 9]:
                    losses[k, p], covered = loss, True


# ----------------------------------------------------------------------------------------------------------------------
# The coverage prediction over terrain: the path loss from every station to every pixel that it may cover.
#
# Each loss is that of ITU-R P.1812 on the path's own terrain profile. Stations on one mast share their profiles, and
# neighbouring masts share their list of pixels. This module cuts that work into tasks for this machine's cores or for a
# cluster, and joins the results; `mast_losses_db` does the work of one mast.

REACH_KM = 250.0
STAGE = "Predicting TV signals over the terrain"
_TILE_DEG = 1.5
_PATHS_PER_TASK = 1_000_000
_POINTS_PER_TASK = 200_000


@dataclass(frozen=True)
class Pixels:
    """The pixels to predict for, in degrees.

    If `across` is 1, the arrays are [pixel] and give the centres. Otherwise they are [pixel, corner], in the order SW,
    SE, NW, NE, and `across` by `across` points are spread evenly over each pixel from corner to corner.
    """

    latitude: Floats
    longitude: Floats
    across: int = 1

    def points(self, which: Ints) -> tuple[Floats, Floats]:
        """Latitudes and longitudes, [pixel, point], in an order in which each point is next to the last."""
        if self.across == 1:
            return self.latitude[which, None], self.longitude[which, None]
        east, north = np.meshgrid(*[np.linspace(0, 1, self.across)] * 2)
        east[1::2] = east[1::2, ::-1]
        weights = np.array([(1 - east) * (1 - north), east * (1 - north), (1 - east) * north, east * north])
        longitude = self.longitude[which]
        corners = self.latitude[which], longitude[:, :1] + wrap_deg(longitude - longitude[:, :1])
        latitude, longitude = (np.einsum("pc,cn->pn", values, weights.reshape(4, -1)) for values in corners)
        return latitude, longitude


@dataclass(frozen=True)
class StationLosses:
    """The least and the greatest path loss within a pixel, for each pair of a station and a pixel that it may cover.

    Station s has the pairs from `starts[s]` to `starts[s + 1]`, in order of pixel.
    """

    starts: Ints
    pixel: Ints
    least_db: Floats
    greatest_db: Floats
    """Infinite where some point of the pixel loses more than the station's limit."""
    off_grid: Bools
    """[station]: the ground under it is not known, and it has no pairs."""
    bridged: Bools
    """[station]: some of its paths cross unknown ground, which was taken as a straight line between the known."""


class _Job(NamedTuple):
    terrain: ElevationGrid
    lattice: HeightGrid
    link: PathSettings
    pixels: Pixels
    anchors: Floats
    """One point of each pixel, on the unit sphere."""
    pixel_km: float
    """No point of a pixel is further from its anchor."""
    masts: Floats
    antenna_m: Floats
    frequency_mhz: Floats
    most_loss_db: Floats
    vertical: Bools


class _Task(NamedTuple):
    """Neighbouring masts, each as its stations by height, and one of the equal parts of the pixels around them."""

    masts: list[Ints]
    part: int
    parts: int


class _Footprint(NamedTuple):
    pixel: Ints
    least_db: Floats
    greatest_db: Floats
    bridged: bool


_NOWHERE = _Footprint(np.zeros(0, np.int32), np.zeros(0, np.float32), np.zeros(0, np.float32), False)


def points_across(pixel_km: float, sample_km: float) -> int:
    """How many points along a pixel's side, both corners included, are at most `sample_km` apart."""
    return max(math.ceil(pixel_km / sample_km - 1e-9), 1) + 1


def predict_losses(
    terrain: ElevationGrid,
    stations: Stations,
    frequency_mhz: Floats,
    most_loss_db: Floats,
    pixels: Pixels,
    link: PathSettings,
    vertical: Bools | None = None,
) -> StationLosses:
    """Predict the path loss from every station to the pixels within `REACH_KM` of it.

    Parameters
    ----------
    terrain : ElevationGrid
        The terrain.
    stations : Stations
        The masts' positions and heights.
    frequency_mhz, most_loss_db : arrays of float, [station]
        A pixel is left out if all of its points lose more than `most_loss_db`. A station whose limit is not above
        0 dB reaches nothing, and costs no work.
    pixels : Pixels
        The receivers' places.
    link : PathSettings
        The receivers' height, the clutter, the atmosphere and the share of time.
    vertical : array of bool, [station], optional
        Which stations are vertically polarised. By default all have the polarisation of `link`.

    Returns
    -------
    StationLosses
    """
    progress.report(STAGE)
    antenna_m = antenna_heights(terrain, stations)
    off_grid, found = np.isnan(antenna_m), [list[_Footprint]() for _ in antenna_m]
    if len(pixels.latitude) and not off_grid.all():
        corners = places(terrain, pixels.latitude, pixels.longitude).reshape(len(pixels.latitude), -1, 6)[..., 2:5]
        pixel_km = EARTH_RADIUS_KM * np.linalg.norm(corners - corners[:, :1], axis=-1).max() * 1.01
        mhz, most_db = (
            np.broadcast_to(np.asarray(each, float), antenna_m.shape) for each in (frequency_mhz, most_loss_db)
        )
        given = mhz, most_db, np.broadcast_to(link.radio.vertical if vertical is None else vertical, antenna_m.shape)
        masts, anchors = places(terrain, stations.latitude, stations.longitude), np.ascontiguousarray(corners[:, 0])
        job = _Job(terrain, HeightGrid.of(terrain, link), link, pixels, anchors, pixel_km, masts, antenna_m, *given)
        tasks = _tasks(job, stations, np.flatnonzero(~off_grid & (most_db > 0)))
        for footprints in spread.each(_predict_masts, job, tasks, STAGE):
            for station, footprint in footprints.items():
                found[station].append(footprint)
    starts = np.cumsum([0, *(sum(len(part.pixel) for part in parts) for parts in found)])
    pixel, least_db, greatest_db, _ = zip(_NOWHERE, *chain.from_iterable(found), strict=True)
    least = np.concatenate(least_db)
    greatest = least if pixels.across == 1 else np.concatenate(greatest_db)
    bridged = np.array([any(part.bridged for part in parts) for parts in found], bool)
    return StationLosses(starts, np.concatenate(pixel), least, greatest, off_grid, bridged)


def _tasks(job: _Job, stations: Stations, which: Ints) -> list[_Task]:
    """Group the masts in tiles of the map, and cut each tile's paths into tasks of similar size."""
    position = np.column_stack([stations.latitude, stations.longitude])[which]
    tiles: dict[tuple[float, float], dict[tuple[float, float], list[int]]] = {}
    for at in np.argsort(job.antenna_m[which], kind="stable"):
        north, east = position[at]
        tiles.setdefault((north // _TILE_DEG, east // _TILE_DEG), {}).setdefault((north, east), []).append(which[at])
    tasks, paths, thinning = [], 0, len(job.anchors) // 5000 + 1
    for tile in sorted(tiles):
        masts = [np.array(own) for own in tiles[tile].values()]
        pixels = thinning * (len(_near(job.anchors[::thinning], job.masts[masts[0][0]], REACH_KM)) + 1)
        points = pixels * job.pixels.across**2
        paths += points * len(masts)
        if paths > limits.PREDICTED_PATHS:
            key = "layout.pixel_km" if job.pixels.across <= 2 else "terrain.sample_km"
            raise InputError(
                f"The coverage prediction over terrain would follow more than {limits.PREDICTED_PATHS:,} paths, "
                f"which is the limit. Raise {key}, or take a smaller region."
            )
        parts = min(points // _POINTS_PER_TASK + 1, pixels)
        for some in threads.slices(len(masts), _PATHS_PER_TASK * parts // points + 1):
            tasks += [_Task(masts[some], part, parts) for part in range(parts)]
    return tasks


def _near(anchors: Floats, start: Floats, reach_km: float) -> Ints:
    return np.flatnonzero(np.einsum("pc,c->p", anchors, start[2:5]) >= math.cos(reach_km / EARTH_RADIUS_KM))


def _predict_masts(job: _Job, task: _Task) -> dict[int, _Footprint]:
    starts, per_pixel = job.masts[[own[0] for own in task.masts]], job.pixels.across**2
    near = _near(job.anchors, starts[0], REACH_KM + job.pixel_km + distances_km(starts[0], starts).max() + 0.01)
    pixel = np.array_split(near.astype(np.int32), task.parts)[task.part]
    points, found = places(job.terrain, *job.pixels.points(pixel)), {}
    for start, own in zip(starts, task.masts, strict=True):
        antennas = job.antenna_m[own], job.frequency_mhz[own], job.most_loss_db[own]
        losses, bridged = mast_losses_db(job.lattice, start, *antennas, points, job.link, REACH_KM, job.vertical[own])
        for station, own_db in zip(own.tolist(), losses.reshape(len(own), len(pixel), per_pixel), strict=True):
            least_db = own_db.min(axis=1) if per_pixel > 1 else own_db[:, 0]
            kept = np.flatnonzero(least_db < np.inf)
            extremes_db = (least_db[kept], own_db[kept].max(axis=1)) if per_pixel > 1 else (least_db[kept],) * 2
            found[station] = _Footprint(pixel[kept], *extremes_db, bool(bridged.reshape(-1, per_pixel)[kept].any()))
    return found
