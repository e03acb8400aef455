"""The co-channel path loss over terrain from devices to TV receivers, by P.1812: at homes, and between pixel
centres.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from tvws.core.elevation import ElevationGrid
from tvws.core.runtime import threads
from tvws.core.runtime.threads import kernel
from tvws.core.units import Floats, Ints
from tvws.propagation import station_paths
from tvws.propagation.p1812 import LIGHT_M_GHZ, Band, band, loss_db
from tvws.propagation.p1812_path import INLAND, LEAST_POINTS, SHORTEST_KM, Radio, analyse, surface
from tvws.propagation.p2108 import clutter_loss_db
from tvws.propagation.station_paths import Pixels
from tvws.propagation.terrain_paths import (
    LEAST_ANTENNA_M,
    UNKNOWN,
    HeightGrid,
    PathSettings,
    Room,
    Track,
    cut,
    distance_km,
    distances_km,
    mid_latitude,
    place,
    places,
    sample,
    track,
)

# ----------------------------------------------------------------------------------------------------------------------
# ITU-R P.1812 between any two points, for the co-channel links from devices to homes.
#
# Both ends are at the top of the clutter or above it; P.2108 takes them down elsewhere. Unlike a station's paths, these
# share no end and no profile. So there is also an estimate that is ten times as quick, by which the sample of links is
# thinned before any profile is cut.

_GUESS_GHZ = 0.6
_STRIDE = 2.5


def losses_db(
    lattice: HeightGrid,
    starts: Floats,
    start: Ints,
    ends: Floats,
    start_m: float,
    frequency_mhz: Floats,
    link: PathSettings,
) -> Floats:
    """Return the basic transmission loss of many paths.

    Parameters
    ----------
    lattice
        The elevation grid.
    starts, ends
        Rows of `places`. There is one end for each path.
    start : shape (path,)
        Each path's row in `starts`.
    start_m
        The starts' height above the ground.
    frequency_mhz : shape (frequency,)
        The frequencies, which share each profile.
    link
        The settings of P.1812, with the ends' height.

    Returns
    -------
    ndarray
        The loss in dB, as [path, frequency].
    """
    longest_km = 2e4 if not len(ends) else 7000 * np.linalg.norm(ends[:, 2:5] - starts[start, 2:5], axis=1).max()
    waves = np.array([band(mhz, link.radio.vertical) for mhz in frequency_mhz.tolist()])
    heights_m, room = (float(start_m), float(link.rx_height_m)), Room.up_to(longest_km, lattice)
    return _losses_db(lattice, starts, start, ends, *heights_m, waves, link.radio, room)


@kernel
def _losses_db(
    lattice: HeightGrid,
    starts: Floats,
    start: Ints,
    ends: Floats,
    start_m: float,
    end_m: float,
    waves: Floats,
    radio: Radio,
    room: Room,
) -> Floats:
    losses = np.empty((len(ends), len(waves)))
    for i in range(len(ends)):
        one, other = place(starts, start[i]), place(ends, i)
        way = track(lattice, one, other, distance_km(one, other))
        count = way.steps + 1
        if cut(lattice, way, room):
            _level_the_start(lattice, way, room)
        x, h = room.x[:count], room.h[:count]
        terrain = surface(x, h, room.zone[:count], mid_latitude(way))
        path = analyse(x, h, room.g[:count], terrain, h[0] + start_m, h[-1] + end_m, radio)
        for k in range(len(waves)):
            losses[i, k] = loss_db(path, Band(waves[k, 0], waves[k, 1], waves[k, 2], waves[k, 3], waves[k, 4]), radio)
    return losses


@kernel
def _level_the_start(lattice: HeightGrid, way: Track, room: Room) -> None:
    """Take the ground as level up to the first known point, for a home in the guard ring that stands beyond the
    grid.
    """
    known = 0
    while known < way.steps and sample(lattice.height_m, lattice.zone, way, known)[1] >= UNKNOWN:
        known += 1
    for i in range(known):
        room.g[i] += room.h[known] - room.h[i]
        room.h[i] = room.h[known]


@kernel
def guesses_db(
    lattice: HeightGrid, starts: Floats, start: Ints, ends: Floats, start_m: float, end_m: float, radius_km: float
) -> Floats:
    """Estimate the loss at 600 MHz, from the main terms of P.1812 and a few points of each profile.

    It decides which links are kept, and enters no result.

    Parameters
    ----------
    lattice, starts, start, ends, start_m
        As for `losses_db`.
    end_m
        The ends' height above the ground.
    radius_km
        The effective earth radius.

    Returns
    -------
    ndarray
        The estimate in dB, as [path].
    """
    height_m, zone, bulge, guesses = lattice.height_m, lattice.zone, 500 / radius_km, np.empty(len(ends))
    for i in range(len(ends)):
        one, other = place(starts, start[i]), place(ends, i)
        way = track(lattice, one, other, distance_km(one, other))
        d, steps = way.distance_km, way.steps
        tx, rx = sample(height_m, zone, way, 0)[0] + start_m, sample(height_m, zone, way, steps)[0] + end_m
        slope, offset = (rx - tx) / d, 1.0
        from_tx = from_rx = tx_horizon = rx_horizon = lowest = highest = 0.0
        while 2 * offset <= steps:
            for at in (int(offset), steps - int(offset)):
                near = at * d / steps
                far, over = d - near, sample(height_m, zone, way, at)[0] - tx - slope * near
                bare, top = over / (near * far) + bulge, (over + lattice.clutter_m) / (near * far) + bulge
                from_tx, from_rx = max(from_tx, top * far), max(from_rx, top * near)
                tx_horizon, rx_horizon = max(tx_horizon, bare * far), max(rx_horizon, bare * near)
                lowest, highest = min(lowest, over), max(highest, over)
            offset *= _STRIDE
        # Over a smooth earth the sphere takes more than its knife edge, and less so the higher the antennas stand.
        sphere = (8 + 0.4 * d) / (1 + (highest - lowest) / 40) - 3
        edge = 10 * math.log10(1 + 20 * 0.002 * _GUESS_GHZ / LIGHT_M_GHZ * d * from_tx * from_rx)
        diffraction = edge + min(edge, 10 + 0.02 * d) + max(sphere, 0.0)
        guesses[i] = 88 + 20 * math.log10(d) + min(diffraction, 47 + 0.573 * (tx_horizon + rx_horizon))
    return guesses


# ----------------------------------------------------------------------------------------------------------------------
# The co-channel path loss over terrain between pixel centres, by ITU-R P.1812 and P.2108.
#
# Validation uses it when `terrain.cci_model = "p1812"`. P.1812 is the same in both directions, so each TV receiver is
# treated as a transmitter site, whose channels share their terrain profiles.

REACH_KM = 300.0
"""Beyond this distance the ground is taken as level."""
_KNOTS_KM = np.geomspace(SHORTEST_KM, 3000, 300)
_RECEIVERS_PER_TASK = 4


def cochannel_loss_db(
    terrain: ElevationGrid,
    sources: Pixels,
    receivers: Pixels,
    receiver: Ints,
    frequency_mhz: Floats,
    link: PathSettings,
    source_height_m: float | None = None,
) -> Floats:
    """Return the loss from the devices' pixels to TV receivers, with the clutter loss of an end that is within it.

    Beyond `REACH_KM`, and for a receiver on unknown ground, the ground is taken as level.

    Parameters
    ----------
    terrain
        The terrain.
    sources, receivers
        The centres of the pixels with devices, and of those with TV receivers.
    receiver, frequency_mhz : shape (pair,)
        Each pair's index into `receivers`, and its frequency.
    link
        The settings of P.1812, with the TV antenna's height.
    source_height_m
        The devices' height above the ground. By default they are at the top of the clutter.

    Returns
    -------
    ndarray
        The basic transmission loss in dB, as [pair, source].
    """
    source_m = max(link.clutter_m if source_height_m is None else source_height_m, LEAST_ANTENNA_M)
    rx_m, frequency_mhz = max(link.rx_height_m, LEAST_ANTENNA_M), np.asarray(frequency_mhz, float)
    # P.1812 is the same both ways, so each receiver is taken as a mast whose frequencies share the profiles.
    reverse, lattice = replace(link, rx_height_m=source_m), HeightGrid.of(terrain, link)
    points, masts = (places(terrain, pixels.latitude, pixels.longitude) for pixels in (sources, receivers))
    antenna_m = terrain.height_at(receivers.latitude, receivers.longitude) + rx_m
    latitude = min(round(abs(terrain.south_deg + terrain.step_north_deg * len(terrain.zone) / 2)), 80)
    level_db = {mhz: _level_db(mhz, rx_m, latitude, reverse) for mhz in np.unique(frequency_mhz).tolist()}
    losses = np.empty((len(receiver), len(points)), np.float32)
    order = np.argsort(receiver, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(receiver[order])) + 1) if len(order) else []

    def fill(some: slice) -> None:
        for pairs in groups[some]:
            at, mhz = receiver[pairs[0]], frequency_mhz[pairs]
            found = np.full((len(pairs), len(points)), np.inf, np.float32)
            if not np.isnan(antenna_m[at]):
                antennas = np.full(len(pairs), antenna_m[at]), mhz, np.full(len(pairs), 1e9)
                found = station_paths.mast_losses_db(lattice, masts[at], *antennas, points, reverse, REACH_KM)[0]
            level = np.flatnonzero(found[0] == np.inf)
            knot = np.interp(distances_km(masts[at], points[level]), _KNOTS_KM, np.arange(len(_KNOTS_KM)))
            below = np.minimum(knot.astype(int), len(_KNOTS_KM) - 2)
            curves = np.array([level_db[one] for one in mhz.tolist()])
            found[:, level] = curves[:, below] + (knot - below) * np.diff(curves)[:, below]
            losses[pairs] = found

    list(threads.each(fill, threads.slices(len(groups), _RECEIVERS_PER_TASK)))
    return losses


@lru_cache(maxsize=256)
def _level_db(frequency_mhz: float, tx_height_m: float, latitude: float, link: PathSettings) -> Floats:
    """Return the loss of P.1812 and P.2108 over level inland ground, at the distances `_KNOTS_KM`."""
    losses, heights_m = [], (tx_height_m, link.rx_height_m)
    tx_m, rx_m = (float(max(height_m, link.clutter_m)) for height_m in heights_m)
    for length_km in _KNOTS_KM:
        x = np.linspace(0, length_km, max(int(np.ceil(length_km / link.step_km)) + 1, LEAST_POINTS))
        h = np.zeros(len(x))
        terrain = surface(x, h, np.full(len(x), INLAND, np.uint8), float(latitude))
        path = analyse(x, h, h + link.clutter_m, terrain, tx_m, rx_m, link.radio)
        losses.append(loss_db(path, band(frequency_mhz, link.radio.vertical), link.radio))
    return np.array(losses) + clutter_loss_db(frequency_mhz, heights_m, link.clutter_m).sum()
