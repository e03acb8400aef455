"""The constraints of the scope "homes": one for each community and channel, estimated from a sample of homes.

An optimum is found for the first sample, and its range is estimated. While that is wider than 5 % either way, the
constraints that cause it are sampled again with more homes, up to a stated amount of work. Of the allocations within
the gap, one that loses little viewing is then taken. See docs/homes.md.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tvws.allocate.optimise import home_exact, home_range, linear, optimum
from tvws.allocate.optimise.home_range import NARROW_ENOUGH
from tvws.allocate.optimise.home_rows import LinearForms
from tvws.allocate.optimise.home_search import Optimum, Search
from tvws.allocate.optimise.problem import Allocation, Effort, Problem, Sampled
from tvws.allocate.optimise.variables import Variables
from tvws.base.notes import solving
from tvws.base.runtime import progress
from tvws.base.units import Floats, Ints
from tvws.model.layout.communities import Communities
from tvws.model.layout.homes import Homes
from tvws.model.probability import exact
from tvws.model.probability.at_homes import Part, Sample, q1_of
from tvws.model.probability.methods import Found, Method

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
            spread = home_range.spread(search, best)
            if spread.width <= NARROW_ENOUGH or number > _MOST_ROUNDS or time.monotonic() >= stop.deadline:
                break
            most = work_left if number == _MOST_ROUNDS else _SHARE_OF_THE_WORK * work_left
            homes, work = home_range.more_homes(sample, spread, most)
            if not homes.any():
                homes, work = home_range.more_homes(sample, spread, work_left)
            if not homes.any():
                break
            community, channel = np.nonzero(homes)
            columns = number, channel, community, homes[community, channel]
            added.append(pd.DataFrame(dict(zip(ADDED_COLUMNS, columns, strict=True))))
            earlier = best, sample.groups
            sample, work_left = self._grown(sample, added[-1]), work_left - work
        if constraint == "exact":
            solved, programme = home_exact.refine(search, best)
        else:
            solved, programme = search.with_least_harm(best), best.programme
        made = optimum.allocation(problem, constraint, programme, solved, effort.gap)
        total, demand = float(made.counts.sum()), float(classes.demand.sum())
        low, high = total / (1 + spread.width), max(min(total * (1 + spread.width), demand), total)
        sampled = Sampled(low, high, _table(sample, best), pd.concat(added, ignore_index=True))
        drawn = sum(int(part.drawn.sum()) for part in sample.parts)
        note = solving.WideRange if spread.width > NARROW_ENOUGH else solving.RangeOfTheTotal
        alone = (solving.PixelsAlone(),) * self.communities.single_pixels
        return made._replace(sampled=sampled, notes=(*made.notes, note(drawn, spread.width), *alone))

    def tangents(self, problem: Problem) -> int:
        return 0

    def coverage(self, problem: Problem) -> dict[str, Floats]:
        homes = self.homes
        q1 = homes.summed(q1_of(problem.radio.reception, homes.heard)) / homes.receiving
        return {"q1": q1, "receiving_share": homes.receiving}

    def by_pixel(self) -> dict[str, Ints]:
        return {"community": self.communities.of_pixel.astype(int)}

    def judge(self, problem: Problem, counts: Floats, method: Method) -> tuple[Found, Floats]:
        """A pair's q2 is the mean of its homes. It stands as far from its requirement as its community's constraint."""
        sample, homes, groups = self.sample, self.homes, self.sample.groups
        loss = sample.true_losses(counts).total
        q2 = self.coverage(problem)["q1"] - homes.summed(loss[: len(homes.row)]) / homes.receiving
        spare = (groups.allowance - sample.lost(loss)) / groups.summed(sample.people[groups.pair])
        required = q2 - self._by_pair(problem, spare, np.minimum, np.inf)
        return Found(q2, q2, q2, exact.error_bound(sample.reception.sigma_db)), required.clip(0)

    def budget_shares(self, problem: Problem, counts: Floats, margin_db: float) -> pd.DataFrame:
        """The shares are the community's true loss over its allowance. There is no budget in mW."""
        sample, losses = self.sample, self.sample.true_losses(counts)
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
