"""The scope "homes" as the solver sees it: its constraints, the range of its total, and the homes that are added to
narrow that.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from tvws.core.notes import study
from tvws.core.runtime import progress, threads
from tvws.core.units import Floats, Ints
from tvws.households.losses import Groups, Part, Sample, q1_of
from tvws.households.programme import Charges, LinearForms
from tvws.households.sample import Communities, Homes
from tvws.households.search import Optimum, Search, refine_with_true_losses
from tvws.interference import exact
from tvws.interference.methods import Found, Method
from tvws.solver import allocation, linear
from tvws.solver.problem import Allocation, Effort, Problem, Sampled
from tvws.solver.programme import Answer, Variables

# ----------------------------------------------------------------------------------------------------------------------
# How far a total at homes depends on its sample, and where more homes would narrow that.
#
# The range comes from half-sample replication. Each replicate keeps a random half of the homes at twice their weight,
# chooses the lost pairs again, and solves again. The replicates' totals then vary about as much as those of wholly new
# samples do. See docs/homes.md, "The range of a total".

NARROW_ENOUGH = 0.05
"""Homes are added while the range is wider than this share of the total, either way."""
_ANOTHER_SAMPLE = 1.96 * np.sqrt(2)
"""Two samples' totals differ by less than this many standard deviations, 19 times in 20."""
_REPLICATES = 8
_PAIRS_FOR_ALL_CORES = 2_000_000
"""A replicate with more pairs keeps all the cores busy by itself. Smaller ones are solved side by side."""
_REPLICATE_GAP = 0.008
_NEAR_ITS_LIMIT = 0.5
_SAME_SHAPE = 2.0
"""A constraint whose load changes by less than this factor in a replicate is scaled, and not written out again."""
_AIM = 0.7
"""Added homes aim at this share of `NARROW_ENOUGH`, since what they will achieve is itself an estimate."""
_LEAST_GROWTH, _MOST_GROWTH = 2.5, 24.0
_WORK_OF_A_SIGNAL = 0.04
"""Of predicting one channel at one home, against the work of a home with its links."""


class SamplingSpread(NamedTuple):
    """The sampling error of a total."""

    width: float
    """Another sample's total lies within a factor of 1 + width of this one, 19 times in 20."""
    shares: Floats
    """[community, channel]: the share of the variance that comes from each constraint's homes."""


def sampling_spread(search: Search, optimum: Optimum) -> SamplingSpread:
    """Estimate the sampling error of an optimum from its own sample."""
    sample, point, y = search.forms.sample, optimum.point, optimum.duals
    groups, total = sample.groups, float(point.x.sum())
    variance = _variances(sample, groups, point.forms, point.charges, y)
    if total <= 0 or not len(y):
        return SamplingSpread(0.0, np.zeros(sample.part_of.shape))
    generators = np.random.default_rng([*sample.parts[0].linked.homes.receivers.seed, 4]).spawn(_REPLICATES)

    def replicate(generator: np.random.Generator) -> tuple[float, Floats]:
        weight = 2 * generator.integers(0, 2, len(sample.pixel), np.int8)[sample.wanted.home]
        allowance = groups.allowance + groups.summed((weight[groups.pair] - 1) * groups.own_allowance)
        halved = groups._replace(allowance=np.maximum(allowance, groups.allowance / 4))
        charges = search.forms.charges(point.forms, sample.people * weight, halved)
        devices, duals = _replicate(search, optimum, halved, charges)
        return max(devices, 1e-3 * total), _variances(sample, halved, point.forms, charges, duals)

    totals = []
    for batch in threads.slices(_REPLICATES, 1 if len(groups.pair) > _PAIRS_FOR_ALL_CORES else _REPLICATES):
        progress.report("Finding the range of the total", batch.start / _REPLICATES)
        for devices, own in threads.each(replicate, generators[batch]):
            totals.append(devices)
            variance += own
    shares = variance.reshape(sample.part_of.shape)
    deviation = float(np.std(np.log(totals), ddof=1))
    # Where within its gap the solver stops also varies from sample to sample.
    return SamplingSpread(
        float(np.hypot(np.expm1(_ANOTHER_SAMPLE * deviation), search.stop.gap)), shares / (shares.sum() or 1)
    )


def _replicate(search: Search, optimum: Optimum, groups: Groups, charges: Charges) -> tuple[float, Floats]:
    """Return the devices that one half-sample admits, and its dual values."""
    point, y, loads = optimum.point, optimum.duals, charges.loads(groups)
    wanted, factor = (loads > _NEAR_ITS_LIMIT) | (y > 0), loads / np.maximum(point.loads, 1e-300)
    scaled = np.flatnonzero((wanted & (factor < _SAME_SHAPE) & (factor > 1 / _SAME_SHAPE))[optimum.explicit])
    rows = optimum.explicit[scaled]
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
    dual_cost, members = y / (groups.allowance - charges.lost), np.flatnonzero(groups.each_member(y > 0))
    pair, group = groups.pair[members], np.flatnonzero(y > 0).repeat(np.diff(groups.starts)[y > 0])
    charged = sample.people[pair] * np.minimum(forms[pair], charges.threshold[group] * sample.q1[pair])
    squares = (dual_cost[group] * (charged - groups.own_allowance[members])) ** 2
    # A first-order effect can far exceed the devices that are at stake, and one such would hide all the others.
    excess = np.bincount(group, squares, len(y)) / (0.3 * y.sum() + 1e-100) ** 2
    return np.bincount(sample.cell(pair), squares / np.maximum(excess, 1)[group], sample.part_of.size).astype(float)


def more_homes(sample: Sample, found: SamplingSpread, most_work: float) -> tuple[Ints, float]:
    """Choose how many homes to draw anew for each constraint, to narrow the range at the least work.

    This is Neyman's allocation: a constraint's homes go as the root of its variance over the root of their cost. Only
    those homes that receive the channel need links, so a channel that few receive is cheap to sample well.

    Parameters
    ----------
    sample : Sample
        The present sample.
    found : SamplingSpread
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


# ----------------------------------------------------------------------------------------------------------------------
# The constraints of the scope "homes": one for each community and channel, estimated from a sample of homes.
#
# An optimum is found for the first sample, and its range is estimated. While that is wider than 5 % either way, the
# constraints that cause it are sampled again with more homes, up to a stated amount of work. Of the allocations within
# the gap, one that loses little viewing is then taken. See docs/homes.md.

ADDED_COLUMNS = ["round", "channel", "community", "homes"]
_MOST_ROUNDS = 4
_SHARE_OF_THE_WORK = 0.5
"""One round takes at most this share of the work that is left, unless it is the last."""
_FULL = 0.97
"""A constraint binds if it is at least this full, and has a dual value."""


@dataclass(frozen=True, eq=False)
class AtHomes:
    """The `Constraints` at homes.

    Attributes
    ----------
    homes : Homes
        What the first sample's homes receive. The layout's covered pairs are their sums.
    communities : Communities
        Which pixels share an allowance.
    first : callable
        Returns the first sample with its links. Only an optimum or a validation needs them.
    draw : callable
        Returns a further part of the sample, from the round's number, a channel, and the homes by community.
    most_work : int
        The most work that added homes may take, in homes with their links.
    added : DataFrame or None
        The homes that a solve added, with `ADDED_COLUMNS` and channels as indices. An allocation is judged with them.
    """

    homes: Homes
    communities: Communities
    first: Callable[[], Sample]
    draw: Callable[[int, int, Ints], Part]
    most_work: int
    added: pd.DataFrame | None = None

    @cached_property
    def sample(self) -> Sample:
        """The first sample together with the added homes."""
        return self.first() if self.added is None else self._grown(self.first(), self.added)

    def _grown(self, sample: Sample, added: pd.DataFrame) -> Sample:
        parts, part_of = list(sample.parts), sample.part_of.copy()
        batches = added.groupby(["round", "channel"])
        for done, ((number, channel), rows) in enumerate(batches):
            progress.report("Adding homes to the constraints that bind", done / len(batches))
            homes = np.bincount(rows.community, rows.homes, len(part_of)).astype(int)
            parts.append(self.draw(int(number), int(channel), homes))
            part_of[rows.community, channel] = len(parts) - 1
        return replace(sample, parts=parts, part_of=part_of)

    def optimise(self, problem: Problem, constraint: str, margin_db: float, effort: Effort) -> Allocation:
        sample, variables, classes = self.first(), Variables.of(problem, problem.ties()), problem.classes
        stop, work_left, earlier = linear.Stop.after(effort), float(self.most_work), None
        terms = ("combined", 0.0) if constraint == "exact" else (constraint, margin_db)
        added = [pd.DataFrame(np.zeros((0, 4), int), columns=ADDED_COLUMNS)]
        for number in range(1, _MOST_ROUNDS + 2):
            search = Search(LinearForms(sample, variables, *terms), classes.weight, classes.least, stop)
            best = search.optimum(earlier)
            spread = sampling_spread(search, best)
            if spread.width <= NARROW_ENOUGH or number > _MOST_ROUNDS or time.monotonic() >= stop.deadline:
                break
            most = work_left if number == _MOST_ROUNDS else _SHARE_OF_THE_WORK * work_left
            homes, work = more_homes(sample, spread, most)
            if not homes.any():
                homes, work = more_homes(sample, spread, work_left)
            if not homes.any():
                break
            community, channel = np.nonzero(homes)
            columns = number, channel, community, homes[community, channel]
            added.append(pd.DataFrame(dict(zip(ADDED_COLUMNS, columns, strict=True))))
            earlier = best, sample.groups
            sample, work_left = self._grown(sample, added[-1]), work_left - work
        if constraint == "exact":
            solved, programme = refine_with_true_losses(search, best)
        else:
            solved, programme = search.with_least_harm(best), best.programme
        made = allocation.allocation(problem, constraint, programme, solved, effort.gap)
        total, demand = float(made.counts.sum()), float(classes.demand.sum())
        low, high = total / (1 + spread.width), max(min(total * (1 + spread.width), demand), total)
        sampled = Sampled(low, high, _table(sample, best), pd.concat(added, ignore_index=True))
        drawn = sum(int(part.drawn.sum()) for part in sample.parts)
        note = study.WideRange if spread.width > NARROW_ENOUGH else study.RangeOfTheTotal
        alone = (study.PixelsAlone(),) * self.communities.single_pixels
        return made._replace(sampled=sampled, notes=(*made.notes, note(drawn, spread.width), *alone))

    def tangents(self, problem: Problem) -> int:
        return 0

    def coverage(self, problem: Problem) -> dict[str, Floats]:
        homes = self.homes
        q1 = homes.summed(q1_of(problem.radio.reception, homes.wanted)) / homes.receiving
        return {"q1": q1, "receiving_share": homes.receiving}

    def by_pixel(self) -> dict[str, Ints]:
        return {"community": self.communities.of_pixel.astype(int)}

    def judge(self, problem: Problem, counts: Floats, method: Method) -> tuple[Found, Floats]:
        """A pair's q2 is the mean of its homes. It stands as far from its requirement as its community's constraint."""
        sample, homes, groups = self.sample, self.homes, self.sample.groups
        loss = sample.true_losses(counts, problem.backoff_db).total
        q2 = self.coverage(problem)["q1"] - homes.summed(loss[: len(homes.row)]) / homes.receiving
        spare = (groups.allowance - sample.lost(loss)) / groups.summed(sample.people[groups.pair])
        required = q2 - self._by_pair(problem, spare, np.minimum, np.inf)
        return Found(q2, q2, q2, exact.error_bound(sample.reception.sigma_db)), required.clip(0)

    def budget_shares(self, problem: Problem, counts: Floats, margin_db: float) -> pd.DataFrame:
        """The shares are the community's true loss over its allowance. There is no budget in mW."""
        sample, losses = self.sample, self.sample.true_losses(counts, problem.backoff_db)
        own = (sample.groups.community >= 0) / sample.groups.allowance
        cci, aci = (own * sample.lost(losses.total * part) for part in (losses.cci_part, 1 - losses.cci_part))
        found = {"cci_share": cci, "aci_share": aci}
        shares = {name: self._by_pair(problem, values, np.maximum, 0.0) for name, values in found.items()}
        return pd.DataFrame({"budget_mw": np.nan} | shares)

    def _by_pair(self, problem: Problem, values: Floats, worse: np.ufunc, none: float) -> Floats:
        """Give each covered pair the worse of the values of its community's constraint and of its station's."""
        groups, pairs, of_community = self.sample.groups, problem.layout.pairs, self.sample.groups.community >= 0
        by_community, by_station = np.full(self.sample.part_of.shape, none), np.full(len(problem.layout.stations), none)
        by_community[groups.community[of_community], groups.channel[of_community]] = values[of_community]
        by_station[groups.station[~of_community]] = values[~of_community]
        return worse(by_community[self.communities.of_pixel[pairs.pixel], pairs.channel], by_station[pairs.station])


def _table(sample: Sample, best: Optimum) -> pd.DataFrame:
    """Return a row for each constraint, as `Solution.constraints` describes them, from the linear optimum."""
    groups, charges, y = sample.groups, best.point.charges, best.duals
    of_community = groups.community >= 0
    homes = np.where(of_community, sample.drawn()[groups.community, groups.channel], np.diff(groups.starts))
    columns = {
        "community": groups.community,
        "station": groups.station,
        "channel": groups.channel,
        "people": groups.people,
        "homes": homes,
        "receiving_share": np.where(of_community, groups.summed(sample.people[groups.pair]) / groups.people, 1.0),
        "allowed_share": groups.allowance / groups.people,
        "lost_load": charges.lost / groups.allowance,
        "load": (charges.lost + charges.linear) / groups.allowance,
        "dual_value": y,
        "binds": (y > 0) & (best.point.loads >= _FULL),
    }
    return pd.DataFrame(columns)
