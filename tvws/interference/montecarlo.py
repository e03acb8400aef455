"""The location probability q2 by Monte Carlo simulation, as an independent check of the other two methods.

It shares the path losses with them, and nothing else. For each (pixel, channel) pair, this module sorts the devices
that can interfere into bins by their median level at the receiver. `run_trials` then draws the TV signal, the devices
and their shadowing, and counts the trials in which the receiver has a picture. The count is binomial, which gives q2
its confidence limits.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from tvws.core.runtime import memo, progress, threads
from tvws.core.runtime.threads import inlined, kernel
from tvws.core.units import NEPER_PER_DB, Floats, Ints, db, lin
from tvws.interference import aci, laplace_tables
from tvws.interference.cci import Block, Cochannel
from tvws.interference.cci_kernels import Receivers, Tables, coupling, radius
from tvws.interference.cci_over_terrain import Listed
from tvws.interference.reception import Radio
from tvws.propagation.antenna import Pattern
from tvws.propagation.links import AciPath
from tvws.tv_coverage.grid import bearing_deg, bearing_spread_deg
from tvws.tv_coverage.layout import Layout, Pairs

# ----------------------------------------------------------------------------------------------------------------------
# Monte Carlo trials for one receiver: draw the signal, the devices and their shadowing, and count pictures.
#
# Levels are in dB relative to the median TV signal less the required signal-to-noise ratio. Sources of nearly the same
# median level are pooled in bins. Every device whose shadowed power is above a threshold is drawn; the rest enter by
# their mean.

BIN_DB = 0.25
LOWEST_DB = -170.0
BINS = 1200
_MOST_DRAWS = 5000.0


class Shadowing(NamedTuple):
    """The shadowing of one kind of link, in the form in which the compiled trials draw it."""

    tv_db: float
    links_db: Floats
    """Of CCI and ACI."""
    split: Floats
    """[link, what, bins from a source up to the threshold + BINS]: see `split_tables`."""
    curvature: float
    flat_below: float
    """The second derivative of the signal's survival function at y is under curvature / max(y, flat_below)²."""


@inlined
def _below(deviate: float) -> float:
    return 0.5 * math.erfc(-deviate / math.sqrt(2))


@kernel
def split_tables(links_db: Floats) -> Floats:
    """For one device: the chance to be above the threshold, and its first two moments below it, over its median."""
    split = np.zeros((2, 3, 2 * BINS))
    for link in range(2):
        s = NEPER_PER_DB * links_db[link]
        for i in range(2 * BINS):
            deviate = (i - BINS - 0.5) * BIN_DB / links_db[link]
            split[link, 0, i] = _below(-deviate)
            for order in (1, 2):
                split[link, order, i] = math.exp((order * s) ** 2 / 2) * _below(deviate - order * s)
    return split


@inlined
def pool_sources(bins: Floats, level_db: float, count: float) -> None:
    """`bins` holds each bin's number of devices, and the sum of their levels."""
    level_db = min(max(level_db, LOWEST_DB), LOWEST_DB + BIN_DB * (BINS - 0.5))
    b = int((level_db - LOWEST_DB) / BIN_DB)
    bins[b, 0] += count
    bins[b, 1] += count * level_db


@kernel
def _threshold(sources: Floats, noise: float, shadowing: Shadowing, allowed_bias: float) -> tuple[float, float]:
    """The highest threshold whose lost variance changes q2 by no more than allowed, and that change."""
    low, high, bias = 0, BINS, 0.0
    while high - low > 1:
        middle, draws, mean, variance = (low + high) // 2, 0.0, noise, 0.0
        for source in sources:
            link, i, count, power = int(source[0]), middle - int(source[1]) + BINS, source[2], source[4]
            draws += count * shadowing.split[link, 0, i]
            mean += count * power * shadowing.split[link, 1, i]
            variance += count * power**2 * shadowing.split[link, 2, i]
        lost = shadowing.curvature * variance / 2 / max(mean, shadowing.flat_below) ** 2
        if lost <= allowed_bias or draws > _MOST_DRAWS:
            low, bias = middle, lost
        else:
            high = middle
    if bias > allowed_bias:
        low = high
    return LOWEST_DB + BIN_DB * low, min(bias, 1.0)


@inlined
def _normal_above(least: float) -> float:
    """Robert's sampler for the tail of a normal distribution."""
    rate = (least + math.sqrt(least**2 + 4)) / 2
    while True:
        if least < 0:
            deviate = np.random.standard_normal()
            if deviate > least:
                return deviate
        else:
            deviate = least + np.random.standard_exponential() / rate
            if 2 * np.random.standard_exponential() > (deviate - rate) ** 2:
                return deviate


@kernel
def run_trials(
    bins: Floats, noise: float, shadowing: Shadowing, trials: int, seed: int, bias: float
) -> tuple[int, float]:
    """Simulate one receiver, and return the number of trials with a picture and a bound on the bias of q2.

    `bins` has the shape (2, BINS, 2): for CCI and ACI and each bin of level, the mean number of devices and the sum of
    their levels in dB. `noise` is a power ratio on the same scale, and `bias` is the most that is allowed.
    """
    sources, used = np.empty((2 * BINS, 5)), 0
    for link in range(2):
        for b in range(BINS):
            if bins[link, b, 0] > 0:
                level_db = bins[link, b, 1] / bins[link, b, 0]
                sources[used] = float(link), float(b), bins[link, b, 0], level_db, math.exp(NEPER_PER_DB * level_db)
                used += 1
    threshold_db, bias = _threshold(sources[:used], noise, shadowing, bias)
    spread, least, cumulative = np.empty(used), np.empty(used), np.empty(used)
    steady, rate = noise, 0.0
    for i in range(used):
        sigma_db = shadowing.links_db[int(sources[i, 0])]
        spread[i], least[i] = NEPER_PER_DB * sigma_db, (threshold_db - sources[i, 3]) / sigma_db
        steady += sources[i, 2] * sources[i, 4] * math.exp(spread[i] ** 2 / 2) * _below(least[i] - spread[i])
        rate += sources[i, 2] * _below(-least[i])
        cumulative[i] = rate
    np.random.seed(seed)
    pictures = 0
    for _ in range(trials):
        room = math.exp(NEPER_PER_DB * shadowing.tv_db * np.random.standard_normal()) - steady
        for _ in range(np.random.poisson(rate) if room >= 0 else 0):
            i = min(int(np.searchsorted(cumulative, rate * np.random.random(), side="right")), used - 1)
            room -= sources[i, 4] * math.exp(spread[i] * _normal_above(least[i]))
            if room < 0:
                break
        pictures += int(room >= 0)
    return pictures, bias


# ----------------------------------------------------------------------------------------------------------------------
# The location probability q2 by Monte Carlo simulation, as an independent check of the other two methods.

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
    peak, relative = laplace_tables.curvature(receiver.sigma_db)
    shadowing = Shadowing(receiver.sigma_db, links_db, split_tables(links_db), relative, (relative / peak) ** 0.5)
    allowed_bias = _BIAS_IN_STANDARD_ERRORS * math.sqrt(target * (1 - target) / count)
    cci, geometries = Cochannel(radio.cci, layout), aci.paths(radio.aci, layout.channels)
    places = np.array([_places(*own) for own in geometries.kinds] or [np.zeros((1, 2))])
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
        gains = [mw * cci.tables(device_class, channel).gain for device_class, mw in enumerate(cci.median_mw)]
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
            for device_class, median_mw in enumerate(cci.median_mw):
                scale = median_mw * lin(-wanted_dbm[chosen])
                _add_on_globe(bins, cci.tables(device_class, channel), receivers, canvases[device_class], scale)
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
    for device_class in range(far.counts.shape[0]):
        for row in range(max(0, y - reach_y), min(far.counts.shape[1], y + reach_y + 1)):
            for column in range(max(0, x - reach_x), min(far.counts.shape[2], x + reach_x + 1)):
                i, j = row - y + reach_y, column - x + reach_x
                count, level_db = (
                    far.counts[device_class, row, column],
                    far.level_dbm[device_class, abs(row - y), j] - wanted_dbm,
                )
                if count > 0 and level_db > LOWEST_DB:
                    turn_deg = abs(far.bearing_deg[i, j] - aim_deg)
                    off_deg = min(turn_deg, 360 - turn_deg) - far.spread_deg[i, j] - aim_spread_deg
                    fall = min(max((off_deg - flat_deg) / (floor_deg - flat_deg), 0.0), 1.0)
                    pool_sources(bins, level_db - depth_db * fall, count)


@threads.kernel
def _add_on_globe(bins: Floats, tables: Tables, receivers: Receivers, counts: Floats, scale: Floats) -> None:
    least, aim = 10 ** (LOWEST_DB / 10), receivers.aim
    for r in range(len(scale)):
        x, y, own = receivers.column[r], receivers.row[r], bins[r]
        farthest = radius(tables.strongest, least / scale[r])
        for row in range(max(0, y - farthest), min(counts.shape[0], y + farthest + 1)):
            for column in range(max(0, x - farthest), min(counts.shape[1], x + farthest + 1)):
                if counts[row, column] > 0:
                    level = scale[r] * coupling(tables, aim, r, column - x, row - y)
                    if level > least:
                        pool_sources(own, 10 * math.log10(level), counts[row, column])


@threads.kernel
def _add_listed(bins: Floats, level_db: Floats, devices: Floats) -> None:
    for r in range(len(bins)):
        for link in range(level_db.shape[1]):
            if devices[r, link] > 0 and level_db[r, link] > LOWEST_DB:
                pool_sources(bins[r], level_db[r, link], devices[r, link])


@threads.kernel
def _add_near(bins: Floats, near: _Near, density: Floats, wanted_dbm: float) -> None:
    for device_class in range(density.shape[0]):
        for channel in range(density.shape[1]):
            if density[device_class, channel] > 0:
                places, level_db = (
                    near.places[near.geometry[device_class, channel]],
                    near.level_dbm[device_class, channel] - wanted_dbm,
                )
                for patch in range(len(places)):
                    if places[patch, 0] > 0 and level_db + places[patch, 1] > LOWEST_DB:
                        pool_sources(
                            bins, level_db + places[patch, 1], density[device_class, channel] * places[patch, 0]
                        )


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
        pictures[r], bias[r] = run_trials(bins, noise, shadowing, count, seeds[r], allowed_bias)
    return pictures, bias
