"""Monte Carlo trials for one receiver: draw the signal, the devices and their shadowing, and count pictures.

Levels are in dB relative to the median TV signal less the required signal-to-noise ratio.
 Sources of nearly the same median level are pooled in bins. Every
device whose shadowed power is above a threshold is drawn; the rest enter by their mean.
"""

import math
from typing import NamedTuple

import numpy as np

from tvws.base.runtime.threads import inlined, kernel
from tvws.base.units import NEPER_PER_DB, Floats

BIN_DB = 0.25
LOWEST_DB = -170.0
BINS = 1200
_MOST_DRAWS = 5000.0


class Shadowing(NamedTuple):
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
def pool(bins: Floats, level_db: float, count: float) -> None:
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
def run(bins: Floats, noise: float, shadowing: Shadowing, trials: int, seed: int, bias: float) -> tuple[int, float]:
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
