"""The coverage prediction over terrain: the path loss from every station to every pixel that it may cover.

Each loss is that of ITU-R P.1812 on the path's own terrain profile. Stations on one mast share their profiles, and
neighbouring masts share their list of pixels. This module cuts that work into tasks for this machine's cores or for a
cluster, and joins the results; `mast` does the work of one mast.
"""

import math
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from tvws.base.errors import InputError
from tvws.base.runtime import limits, progress, spread, threads
from tvws.base.units import Bools, Floats, Ints
from tvws.base.world.frames import EARTH_RADIUS_KM
from tvws.base.world.geography import wrap_deg
from tvws.base.world.ground import Ground
from tvws.model.terrain import mast
from tvws.model.terrain.heights import antenna_heights
from tvws.model.terrain.model import Link, Stations
from tvws.model.terrain.paths import Lattice, distances_km, places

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
class Survey:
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
    ground: Ground
    lattice: Lattice
    link: Link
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


def survey(
    ground: Ground,
    stations: Stations,
    frequency_mhz: Floats,
    most_loss_db: Floats,
    pixels: Pixels,
    link: Link,
    vertical: Bools | None = None,
) -> Survey:
    """Predict the path loss from every station to the pixels within `REACH_KM` of it.

    Parameters
    ----------
    ground : Ground
        The terrain.
    stations : Stations
        The masts' positions and heights.
    frequency_mhz, most_loss_db : arrays of float, [station]
        A pixel is left out if all of its points lose more than `most_loss_db`. A station whose limit is not above
        0 dB reaches nothing, and costs no work.
    pixels : Pixels
        The receivers' places.
    link : Link
        The receivers' height, the clutter, the atmosphere and the share of time.
    vertical : array of bool, [station], optional
        Which stations are vertically polarised. By default all have the polarisation of `link`.

    Returns
    -------
    Survey
    """
    progress.report(STAGE)
    antenna_m = antenna_heights(ground, stations)
    off_grid, found = np.isnan(antenna_m), [list[_Footprint]() for _ in antenna_m]
    if len(pixels.latitude) and not off_grid.all():
        corners = places(ground, pixels.latitude, pixels.longitude).reshape(len(pixels.latitude), -1, 6)[..., 2:5]
        pixel_km = EARTH_RADIUS_KM * np.linalg.norm(corners - corners[:, :1], axis=-1).max() * 1.01
        mhz, most_db = (
            np.broadcast_to(np.asarray(each, float), antenna_m.shape) for each in (frequency_mhz, most_loss_db)
        )
        given = mhz, most_db, np.broadcast_to(link.radio.vertical if vertical is None else vertical, antenna_m.shape)
        masts, anchors = places(ground, stations.latitude, stations.longitude), np.ascontiguousarray(corners[:, 0])
        job = _Job(ground, Lattice.of(ground, link), link, pixels, anchors, pixel_km, masts, antenna_m, *given)
        tasks = _tasks(job, stations, np.flatnonzero(~off_grid & (most_db > 0)))
        for footprints in spread.each(_survey_masts, job, tasks, STAGE):
            for station, footprint in footprints.items():
                found[station].append(footprint)
    starts = np.cumsum([0, *(sum(len(part.pixel) for part in parts) for parts in found)])
    pixel, least_db, greatest_db, _ = zip(_NOWHERE, *chain.from_iterable(found), strict=True)
    least = np.concatenate(least_db)
    greatest = least if pixels.across == 1 else np.concatenate(greatest_db)
    bridged = np.array([any(part.bridged for part in parts) for parts in found], bool)
    return Survey(starts, np.concatenate(pixel), least, greatest, off_grid, bridged)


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
        if paths > limits.SURVEY_PATHS:
            key = "layout.pixel_km" if job.pixels.across <= 2 else "terrain.sample_km"
            raise InputError(
                f"The coverage prediction over terrain would follow more than {limits.SURVEY_PATHS:,} paths, "
                f"which is the limit. Raise {key}, or take a smaller region."
            )
        parts = min(points // _POINTS_PER_TASK + 1, pixels)
        for some in threads.slices(len(masts), _PATHS_PER_TASK * parts // points + 1):
            tasks += [_Task(masts[some], part, parts) for part in range(parts)]
    return tasks


def _near(anchors: Floats, start: Floats, reach_km: float) -> Ints:
    return np.flatnonzero(np.einsum("pc,c->p", anchors, start[2:5]) >= math.cos(reach_km / EARTH_RADIUS_KM))


def _survey_masts(job: _Job, task: _Task) -> dict[int, _Footprint]:
    starts, per_pixel = job.masts[[own[0] for own in task.masts]], job.pixels.across**2
    near = _near(job.anchors, starts[0], REACH_KM + job.pixel_km + distances_km(starts[0], starts).max() + 0.01)
    pixel = np.array_split(near.astype(np.int32), task.parts)[task.part]
    points, found = places(job.ground, *job.pixels.points(pixel)), {}
    for start, own in zip(starts, task.masts, strict=True):
        antennas = job.antenna_m[own], job.frequency_mhz[own], job.most_loss_db[own]
        losses, bridged = mast.losses_db(job.lattice, start, *antennas, points, job.link, REACH_KM, job.vertical[own])
        for station, loss_db in zip(own.tolist(), losses.reshape(len(own), len(pixel), per_pixel), strict=True):
            least_db = loss_db.min(axis=1) if per_pixel > 1 else loss_db[:, 0]
            kept = np.flatnonzero(least_db < np.inf)
            extremes_db = (least_db[kept], loss_db[kept].max(axis=1)) if per_pixel > 1 else (least_db[kept],) * 2
            found[station] = _Footprint(pixel[kept], *extremes_db, bool(bridged.reshape(-1, per_pixel)[kept].any()))
    return found
