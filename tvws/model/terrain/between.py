"""ITU-R P.1812 between any two points, for the co-channel links from devices to homes.

Both ends are at the top of the clutter or above it; P.2108 takes them down elsewhere. Unlike a station's paths, these
share no end and no profile. So there is also an estimate that is ten times as quick, by which the sample of links is
thinned before any profile is cut.
"""

import math

import numpy as np

from tvws.base.runtime.threads import kernel
from tvws.base.units import Floats, Ints
from tvws.model.propagation.p1812_loss import LIGHT_M_GHZ, Band, band, loss_db
from tvws.model.propagation.p1812_path import Radio, analyse, surface
from tvws.model.terrain.model import Link
from tvws.model.terrain.paths import UNKNOWN, Lattice, Room, Track, cut, distance_km, mid_latitude, place, sample, track

_GUESS_GHZ = 0.6
_STRIDE = 2.5


def losses_db(
    lattice: Lattice, starts: Floats, start: Ints, ends: Floats, start_m: float, frequency_mhz: Floats, link: Link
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
    lattice: Lattice,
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
        ground = surface(x, h, room.zone[:count], mid_latitude(way))
        path = analyse(x, h, room.g[:count], ground, h[0] + start_m, h[-1] + end_m, radio)
        for k in range(len(waves)):
            losses[i, k] = loss_db(path, Band(waves[k, 0], waves[k, 1], waves[k, 2], waves[k, 3], waves[k, 4]), radio)
    return losses


@kernel
def _level_the_start(lattice: Lattice, way: Track, room: Room) -> None:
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
    lattice: Lattice, starts: Floats, start: Ints, ends: Floats, start_m: float, end_m: float, radius_km: float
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
