"""The location probability q2 by Monte Carlo simulation, as an independent check of the other two methods.

It shares the path losses with them, and nothing else. For each (pixel, channel) pair, this module sorts the devices
that can interfere into bins by their median level at the receiver. `trials.run` then draws the TV signal, the devices
and their shadowing, and counts the trials in which the receiver has a picture. The count is binomial, which gives q2
its confidence limits.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from tvws.base.runtime import memo, progress, threads
from tvws.base.units import Floats, Ints, db, lin
from tvws.model.interference import aci
from tvws.model.interference.cci import Block, Cochannel
from tvws.model.interference.geometry import Receivers, Tables, coupling, radius
from tvws.model.interference.overground import Listed
from tvws.model.layout import Layout
from tvws.model.layout.grid import bearing_deg, bearing_spread_deg
from tvws.model.layout.model import Pairs
from tvws.model.probability import survival, trials
from tvws.model.probability.reception import Radio
from tvws.model.probability.trials import BIN_DB, BINS, Shadowing, pool
from tvws.model.propagation.antenna import Pattern
from tvws.model.propagation.links import AciPath

CONFIDENCE = 0.999
"""The confidence level of each one-sided limit on q2."""
_BIAS_IN_STANDARD_ERRORS = 0.05
_TRIALS_PER_TASK = 200_000
_PLACE_BINS = 1200

_Pool = Callable[[Ints], Floats]
"""For some pairs of one channel, the bins of the devices on that channel."""


class Estimate(NamedTuple):
    """The simulated q2 of each pair, with its lower and upper confidence limit."""

    q2: Floats
    low: Floats
    high: Floats
    error_bound: float
    """The greatest distance from any q2 to one of its limits, plus the bound on the simulation's bias."""


class _Far(NamedTuple):
    """The devices on the receivers' own channel."""

    counts: Floats
    level_dbm: Floats
    """[class, |north offset|, east offset + reach], before the pattern."""
    bearing_deg: Floats
    spread_deg: Floats
    pattern: Pattern


class _Near(NamedTuple):
    """The devices around the receivers."""

    level_dbm: Floats
    """[class, channel], before path and pattern."""
    geometry: Ints
    places: Floats
    """[geometry, patch, area in km² or gain in dB]"""


def estimate(
    radio: Radio,
    layout: Layout,
    counts: Floats,
    pairs: Pairs,
    target: float,
    count: int,
    seed: int,
    listed: Listed | None = None,
) -> Estimate:
    """Simulate reception in some pairs.

    Parameters
    ----------
    radio : Radio
        The receiver, and the co-channel and adjacent-channel links.
    layout : Layout
        The pixels and channels.
    counts : ndarray, shape (classes, channels, pixels)
        The mean number of devices.
    pairs : Pairs
        The covered pairs to simulate, in order of channel.
    target : float
        The required q2. Weak interferers enter by their mean, and the bias that this causes is held well under the
        sampling error of a q2 of this size.
    count : int
        The number of trials for each pair.
    seed : int
        The same seed gives the same result, on any number of threads.
    listed : Listed, optional
        Co-channel links that were followed over the terrain, to be used in place of those over flat ground.

    Returns
    -------
    Estimate
        Arrays of shape (pairs,), and one error bound for all of them.
    """
    receiver, links_db = radio.reception, np.maximum([radio.cci.sigma_db, radio.aci.sigma_db], 1e-6)
    peak, relative = survival.curvature(receiver.sigma_db)
    shadowing = Shadowing(
        receiver.sigma_db, links_db, trials.split_tables(links_db), relative, (relative / peak) ** 0.5
    )
    allowed_bias = _BIAS_IN_STANDARD_ERRORS * math.sqrt(target * (1 - target) / count)
    cci, geometries = Cochannel(radio.cci, layout), aci.paths(radio.aci, layout.channels)
    places = np.array([_places(*kind) for kind in geometries.kinds] or [np.zeros((1, 2))])
    near_dbm = np.maximum(db(aci.levels(radio.aci, layout.channels)), -1e3)
    wanted_dbm = pairs.signal_dbm - receiver.required_snr_db
    if listed is None:
        pools = (_pools_on_globe if cci.curved else _pools_on_map)(cci, counts, pairs, wanted_dbm)
    else:
        pools = _listed_pools(listed, wanted_dbm)
    seeds = np.random.SeedSequence(seed).generate_state(len(wanted_dbm)).astype(np.int64)
    pictures, bias = np.zeros(len(wanted_dbm)), np.zeros(len(wanted_dbm))
    for channel in np.unique(pairs.channel):
        far = pools(channel)
        near, own = (
            _Near(near_dbm[channel], geometries.geometry[channel], places),
            np.flatnonzero(pairs.channel == channel),
        )

        def simulate(chosen: Ints, far: _Pool = far, near: _Near = near) -> None:
            density = np.ascontiguousarray(counts[:, :, pairs.pixel[chosen]].transpose(2, 0, 1)) / layout.grid.area_km2
            pictures[chosen], bias[chosen] = _simulate(
                wanted_dbm[chosen],
                far(chosen),
                near,
                density,
                receiver.noise_dbm,
                shadowing,
                count,
                seeds[chosen],
                allowed_bias,
            )

        tasks = [own[part] for part in threads.slices(len(own), max(1, min(64, _TRIALS_PER_TASK // count)))]
        for chosen, _ in zip(tasks, threads.each(simulate, tasks), strict=True):
            progress.report("Simulating reception", (chosen[-1] + 1) / len(wanted_dbm))
    q2, (low, high) = pictures / count, limits(pictures, count)
    return Estimate(q2, low, high, float((np.maximum(q2 - low, high - q2) + bias).max(initial=0)))


def _pools_on_map(cci: Cochannel, counts: Floats, pairs: Pairs, wanted_dbm: Floats) -> Callable[[int], _Pool]:
    """Return, for each channel, the function that bins its devices as seen from some receivers on a flat map."""
    east, north = np.meshgrid(*(np.arange(-reach, reach + 1.0) for reach in cci.reach))
    angles = bearing_deg(east, north), bearing_spread_deg(east, north, 1.0) * cci.layout.scope.side
    row, column = np.divmod(cci.layout.cells[pairs.pixel], cci.layout.grid.columns)
    receivers = np.column_stack([column + cci.pad, row + cci.pad, pairs.aim_deg, pairs.aim_spread_deg, wanted_dbm])

    def of(channel: int) -> _Pool:
        gains = [mw * cci.tables(kind, channel).gain for kind, mw in enumerate(cci.median_mw)]
        canvases = np.array([cci.canvas(devices) for devices in counts[:, channel]])
        far = _Far(canvases, np.maximum(db(gains), -1e3), *angles, cci.pattern(channel))

        def pooled(chosen: Ints) -> Floats:
            bins = np.zeros((len(chosen), BINS, 2))
            for own, receiver in zip(bins, receivers[chosen], strict=True):
                _add_far(own, far, receiver)
            return bins

        return pooled

    return of


def _pools_on_globe(cci: Cochannel, counts: Floats, pairs: Pairs, wanted_dbm: Floats) -> Callable[[int], _Pool]:
    def of(channel: int) -> _Pool:
        canvases = [cci.canvas(devices) for devices in counts[:, channel]]

        def pooled(chosen: Ints) -> Floats:
            bins = np.zeros((len(chosen), BINS, 2))
            receivers = cci.receivers(pairs.take(chosen), Block(channel, slice(None)))
            for kind, median_mw in enumerate(cci.median_mw):
                scale = median_mw * lin(-wanted_dbm[chosen])
                _add_on_globe(bins, cci.tables(kind, channel), receivers, canvases[kind], scale)
            return bins

        return pooled

    return of


def _listed_pools(listed: Listed, wanted_dbm: Floats) -> Callable[[int], _Pool]:
    def pooled(chosen: Ints) -> Floats:
        bins = np.zeros((len(chosen), BINS, 2))
        _add_listed(bins, db(listed.median_mw[chosen] + 1e-300) - wanted_dbm[chosen, None], listed.devices[chosen])
        return bins

    return lambda _: pooled


def limits(pictures: Floats, count: int) -> tuple[Floats, Floats]:
    """Return the Clopper-Pearson lower and upper limits on q2, given the number of pictures in `count` trials."""
    hits, which = np.unique(pictures, return_inverse=True)
    low = np.where(hits > 0, betaincinv(np.maximum(hits, 1), count - hits + 1, 1 - CONFIDENCE), 0.0)
    high = np.where(hits < count, betaincinv(hits + 1, np.maximum(count - hits, 1), CONFIDENCE), 1.0)
    return low[which], high[which]


@memo.reused
def _places(path: AciPath, frequency_mhz: float, pattern: Pattern) -> Floats:
    """Where a device can stand around the antenna, pooled by the gain of its path."""
    edges_m, drop_m = path.ring_edges_m(1000), path.drop_m
    slant_m, azimuth = (edges_m[1:, None] + edges_m[:-1, None]) / 2, np.radians(np.arange(1, 180, 2))
    ground_m = np.sqrt(np.maximum(slant_m**2 - drop_m**2, 0))
    ahead, aside = ground_m * np.cos(azimuth), ground_m * np.sin(azimuth)
    off_axis = np.arctan2(np.hypot(aside, drop_m if path.pattern_in_3d else 0), ahead)
    gain_db = pattern.gain_db(np.degrees(off_axis)) - path.loss_db(frequency_mhz, slant_m)
    area_km2 = (np.pi * np.diff(edges_m**2) / 1e6 / len(azimuth)).repeat(len(azimuth))
    patch = np.minimum((gain_db.max() - gain_db.ravel()) // BIN_DB, _PLACE_BINS - 1).astype(int)
    area, power = (np.bincount(patch, mass, _PLACE_BINS) for mass in (area_km2, area_km2 * lin(gain_db.ravel())))
    return np.column_stack([area, db(np.divide(power, area, out=np.ones_like(area), where=area > 0))])


@threads.kernel
def _add_far(bins: Floats, far: _Far, receiver: Floats) -> None:
    x, y, aim_deg, aim_spread_deg, wanted_dbm = (
        int(receiver[0]),
        int(receiver[1]),
        receiver[2],
        receiver[3],
        receiver[4],
    )
    reach_y, reach_x = far.bearing_deg.shape[0] // 2, far.bearing_deg.shape[1] // 2
    flat_deg, floor_deg, depth_db = far.pattern
    for kind in range(far.counts.shape[0]):
        for row in range(max(0, y - reach_y), min(far.counts.shape[1], y + reach_y + 1)):
            for column in range(max(0, x - reach_x), min(far.counts.shape[2], x + reach_x + 1)):
                i, j = row - y + reach_y, column - x + reach_x
                count, level_db = far.counts[kind, row, column], far.level_dbm[kind, abs(row - y), j] - wanted_dbm
                if count > 0 and level_db > trials.LOWEST_DB:
                    turn_deg = abs(far.bearing_deg[i, j] - aim_deg)
                    off_deg = min(turn_deg, 360 - turn_deg) - far.spread_deg[i, j] - aim_spread_deg
                    fall = min(max((off_deg - flat_deg) / (floor_deg - flat_deg), 0.0), 1.0)
                    pool(bins, level_db - depth_db * fall, count)


@threads.kernel
def _add_on_globe(bins: Floats, tables: Tables, receivers: Receivers, counts: Floats, scale: Floats) -> None:
    least, aim = 10 ** (trials.LOWEST_DB / 10), receivers.aim
    for r in range(len(scale)):
        x, y, own = receivers.column[r], receivers.row[r], bins[r]
        farthest = radius(tables.strongest, least / scale[r])
        for row in range(max(0, y - farthest), min(counts.shape[0], y + farthest + 1)):
            for column in range(max(0, x - farthest), min(counts.shape[1], x + farthest + 1)):
                if counts[row, column] > 0:
                    level = scale[r] * coupling(tables, aim, r, column - x, row - y)
                    if level > least:
                        pool(own, 10 * math.log10(level), counts[row, column])


@threads.kernel
def _add_listed(bins: Floats, level_db: Floats, devices: Floats) -> None:
    for r in range(len(bins)):
        for link in range(level_db.shape[1]):
            if devices[r, link] > 0 and level_db[r, link] > trials.LOWEST_DB:
                pool(bins[r], level_db[r, link], devices[r, link])


@threads.kernel
def _add_near(bins: Floats, near: _Near, density: Floats, wanted_dbm: float) -> None:
    for kind in range(density.shape[0]):
        for channel in range(density.shape[1]):
            if density[kind, channel] > 0:
                places, level_db = near.places[near.geometry[kind, channel]], near.level_dbm[kind, channel] - wanted_dbm
                for patch in range(len(places)):
                    if places[patch, 0] > 0 and level_db + places[patch, 1] > trials.LOWEST_DB:
                        pool(bins, level_db + places[patch, 1], density[kind, channel] * places[patch, 0])


@threads.kernel
def _simulate(
    wanted: Floats,
    far: Floats,
    near: _Near,
    density: Floats,
    noise_dbm: float,
    shadowing: Shadowing,
    count: int,
    seeds: Ints,
    allowed_bias: float,
) -> tuple[Floats, Floats]:
    pictures, bias = np.zeros(len(seeds)), np.zeros(len(seeds))
    for r in range(len(seeds)):
        bins, wanted_dbm = np.zeros((2, BINS, 2)), wanted[r]
        bins[0] = far[r]
        _add_near(bins[1], near, density[r], wanted_dbm)
        noise = 10 ** ((noise_dbm - wanted_dbm) / 10)
        pictures[r], bias[r] = trials.run(bins, noise, shadowing, count, seeds[r], allowed_bias)
    return pictures, bias
