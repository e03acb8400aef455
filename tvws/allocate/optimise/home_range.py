"""How far a total at homes depends on its sample, and where more homes would narrow that.

The range comes from half-sample replication. Each replicate keeps a random half of the homes at twice their weight,
chooses the lost pairs again, and solves again. The replicates' totals then vary about as much as those of wholly new
samples do. See docs/homes.md, "The range of a total".
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tvws.allocate.optimise import linear
from tvws.allocate.optimise.home_rows import Charges
from tvws.allocate.optimise.home_search import Optimum, Search
from tvws.allocate.optimise.programme import Answer
from tvws.base.runtime import progress
from tvws.base.units import Floats, Ints
from tvws.model.probability.at_homes import Groups, Sample

NARROW_ENOUGH = 0.05
"""Homes are added while the range is wider than this share of the total, either way."""
_ANOTHER_SAMPLE = 1.96 * np.sqrt(2)
"""Two samples' totals differ by less than this many standard deviations, 19 times in 20."""
_REPLICATES = 8
_REPLICATE_GAP = 0.008
_NEAR_ITS_LIMIT = 0.5
_SAME_SHAPE = 2.0
"""A constraint whose load changes by less than this factor in a replicate is scaled, and not written out again."""
_AIM = 0.7
"""Added homes aim at this share of `NARROW_ENOUGH`, since what they will achieve is itself an estimate."""
_LEAST_GROWTH, _MOST_GROWTH = 2.5, 24.0
_WORK_OF_A_SIGNAL = 0.04
"""Of predicting one channel at one home, against the work of a home with its links."""


class Spread(NamedTuple):
    """The sampling error of a total."""

    width: float
    """Another sample's total lies within a factor of 1 + width of this one, 19 times in 20."""
    shares: Floats
    """[community, channel]: the share of the variance that comes from each constraint's homes."""


def spread(search: Search, optimum: Optimum) -> Spread:
    """Estimate the sampling error of an optimum from its own sample."""
    sample, point, y = search.forms.sample, optimum.point, optimum.duals
    groups, total = sample.groups, float(point.x.sum())
    variance = _variances(sample, groups, point.forms, point.charges, y)
    if total <= 0 or not len(y):
        return Spread(0.0, np.zeros(sample.part_of.shape))
    generator, totals = np.random.default_rng([*sample.parts[0].exposure.homes.addresses.seed, 4]), []
    for number in range(_REPLICATES):
        progress.report("Finding the range of the total", number / _REPLICATES)
        weight = 2 * generator.integers(0, 2, len(sample.pixel), np.int8)[sample.heard.home]
        allowance = groups.allowance + groups.summed((weight[groups.pair] - 1) * groups.own_allowance)
        halved = groups._replace(allowance=np.maximum(allowance, groups.allowance / 4))
        charges = search.forms.charges(point.forms, sample.people * weight, halved)
        devices, duals = _replicate(search, optimum, halved, charges)
        totals.append(max(devices, 1e-3 * total))
        variance += _variances(sample, halved, point.forms, charges, duals)
    shares = variance.reshape(sample.part_of.shape)
    deviation = float(np.std(np.log(totals), ddof=1))
    # Where within its gap the solver stops also varies from sample to sample.
    return Spread(float(np.hypot(np.expm1(_ANOTHER_SAMPLE * deviation), search.stop.gap)), shares / (shares.sum() or 1))


def _replicate(search: Search, optimum: Optimum, groups: Groups, charges: Charges) -> tuple[float, Floats]:
    """Return the devices that one half-sample admits, and its dual values."""
    point, y, loads = optimum.point, optimum.duals, charges.loads(groups)
    wanted, factor = (loads > _NEAR_ITS_LIMIT) | (y > 0), loads / np.maximum(point.loads, 1e-300)
    scaled = np.flatnonzero((wanted & (factor < _SAME_SHAPE) & (factor > 1 / _SAME_SHAPE))[optimum.written])
    rows = optimum.written[scaled]
    wanted[rows] = False
    rewritten = np.flatnonzero(wanted)
    programme = optimum.programme.some(scaled).scaled(factor[rows], factor[rows])
    programme = programme.joined(search.forms.programme(charges, rewritten, groups))
    rows, stop = np.append(rows, rewritten), replace(search.stop, gap=_REPLICATE_GAP, deadline=np.inf)
    answer = linear.solve(programme, search.weight, stop, Answer(point.x, y[rows], np.inf))
    # The middle of the gap varies less with where the solver happened to stop.
    middle = (1 + answer.upper_bound / max(search.worth(answer.x), 1e-300)) / 2
    return float(answer.x.sum()) * min(middle, 1 + _REPLICATE_GAP), np.bincount(rows, answer.y, len(y))


def _variances(sample: Sample, groups: Groups, forms: Floats, charges: Charges, y: Floats) -> Floats:
    """Return the squares of the pairs' first-order effects on the objective, summed by community and channel.

    One more lost pair pushes the least exposed of the lost ones back to its linear form. So no pair counts for more
    than that one does, which is the constraint's threshold.
    """
    price, members = y / (groups.allowance - charges.lost), np.flatnonzero(groups.each_member(y > 0))
    pair, group = groups.pair[members], np.flatnonzero(y > 0).repeat(np.diff(groups.starts)[y > 0])
    charged = sample.people[pair] * np.minimum(forms[pair], charges.threshold[group] * sample.q1[pair])
    squares = (price[group] * (charged - groups.own_allowance[members])) ** 2
    # A first-order effect can far exceed the devices that are at stake, and one such would hide all the others.
    excess = np.bincount(group, squares, len(y)) / (0.3 * y.sum() + 1e-100) ** 2
    return np.bincount(sample.cell(pair), squares / np.maximum(excess, 1)[group], sample.part_of.size).astype(float)


def more_homes(sample: Sample, found: Spread, most_work: float) -> tuple[Ints, float]:
    """Choose how many homes to draw anew for each constraint, to narrow the range at the least work.

    This is Neyman's allocation: a constraint's homes go as the root of its variance over the root of their cost. Only
    those homes that receive the channel need links, so a channel that few receive is cheap to sample well.

    Parameters
    ----------
    sample : Sample
        The present sample.
    found : Spread
        Its sampling error.
    most_work : float
        The most work to plan, in homes with their links.

    Returns
    -------
    homes : array of int, [community, channel]
        The size of each constraint's new sample, or 0 where the present one stays.
    work : float
        What those are expected to take.
    """
    drawn, groups = sample.drawn(), sample.groups
    receiving, own = np.zeros(drawn.shape), groups.community >= 0
    receiving[groups.community[own], groups.channel[own]] = np.diff(groups.starts)[own]
    cost = _WORK_OF_A_SIGNAL * drawn + receiving + 1e-9
    wanted = (np.log1p(_AIM * NARROW_ENOUGH) / np.log1p(found.width)) ** 2
    homes, work = np.zeros(drawn.shape, int), 0.0
    for effort in np.geomspace(1, 1e10, 200):
        growth = np.minimum(np.sqrt(effort * found.shares / cost), _MOST_GROWTH)
        growth *= growth >= _LEAST_GROWTH
        if (needed := float(np.sum(growth * cost))) > most_work:
            break
        homes, work = np.ceil(growth * drawn).astype(int), needed
        left = found.shares / np.maximum(growth, 1)
        # Once the greatest causes are sampled as fast as they may grow, the next round knows better what is left.
        if left.sum() <= wanted or left[growth == _MOST_GROWTH].sum() > 0.85 * left.sum():
            break
    return homes, work
