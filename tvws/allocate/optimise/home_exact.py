"""The `exact` constraint at homes: the true loss of the pairs in place of their linear forms.

It starts from the optimum of `combined`, and keeps that one's lost pairs charged in full. Each round finds the true
losses, scales every linear constraint so that it agrees with them, and solves again. The answer is a local optimum.
"""

import time
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tvws.allocate.optimise import shares
from tvws.allocate.optimise.home_rows import Charges
from tvws.allocate.optimise.home_search import Optimum, Search
from tvws.allocate.optimise.programme import Answer
from tvws.allocate.optimise.repair import repair
from tvws.allocate.optimise.shares import Shared
from tvws.allocate.optimise.standin import Builder
from tvws.allocate.optimise.written import Written
from tvws.base.runtime import progress
from tvws.base.units import Floats, Ints
from tvws.model.probability import exact

_MOST_ROUNDS = 6
_STEP_GAP = 4e-3
_SHARE_IN_HAND = 1.01
_WORTH_WRITING = 0.15
_POWERS = 0.5, 3.0
"""A constraint's loss is taken to grow as a power of the number of devices, with an exponent between these."""
_MOST_CUTS = 8


@dataclass(frozen=True, eq=False)
class _Exact:
    search: Search
    charges: Charges

    @cached_property
    def room(self) -> Floats:
        """What each constraint's other pairs may truly lose. The exact method's error bound is kept in hand."""
        sample = self.search.forms.sample
        room = sample.groups.allowance - self.charges.lost
        error = exact.error_bound(sample.reception.sigma_db) * sample.groups.summed(self.charges.weight)
        return np.maximum(room - error, room / 2)

    def measure(self, x: Floats) -> tuple[Floats, Floats]:
        """Return by how much `x` must be divided to fill each constraint, and CCI's share of the growth of its loss."""
        sample, weight = self.search.forms.sample, self.charges.weight
        losses = sample.true_losses(self.search.forms.variables.expand(x))
        loss, cci, aci = (sample.groups.summed(weight * own[sample.groups.pair]).clip(1e-300) for own in losses[:3])
        return (loss / self.room) ** (1 / np.clip((cci + aci) / loss, *_POWERS)), cci / (cci + aci)

    def programme(self, x: Floats, loads: Floats, cci_share: Floats, rows: Ints) -> Written:
        """Return these linear constraints, scaled so that at `x` they have the true `loads`."""
        programme = self.search.forms.programme(self.charges, rows)
        near = programme.local_loads(x)
        linear = np.array([np.maximum(programme.loads(x) - near, 0), near]).clip(1e-300)
        # A part that is small at x says little of its slope once it grows, so the two scales stay close.
        relative = np.clip([cci_share[rows], 1 - cci_share[rows]] / (linear / linear.sum(axis=0)).clip(1e-9), 0.7, 1.4)
        scales = relative * loads[rows] / (relative * linear).sum(axis=0)
        return programme.scaled(*np.where(linear.sum(axis=0) > 1e-3, scales, 1.0))

    def feasible(self, x: Floats, measured: tuple[Floats, Floats] | None = None) -> Floats:
        """Return a point at or below `x` whose true losses keep every constraint. It cuts deeper at each attempt."""
        for attempt in range(_MOST_CUTS):
            loads, cci_share = measured if measured and not attempt else self.measure(x)
            if not len(over := np.flatnonzero(loads > 1)):
                return x
            deeper = loads ** (1.3 + attempt) * (1 + 2e-3 * 3**attempt)
            x = repair(Builder(self.programme(x, deeper, cci_share, over)), x, 1e-4)
        return 0 * x


def refine(search: Search, combined: Optimum) -> tuple[Shared, Written]:
    """Return the best allocation that was found to keep the true constraints, and the last programme.

    `combined` is the optimum of the linear forms without a margin. It keeps the true constraints too.
    """
    true, stop = _Exact(search, combined.point.charges), replace(search.stop, gap=max(search.stop.gap, _STEP_GAP))
    x, y, promised = combined.point.x, combined.duals, 0.0
    chosen = np.zeros(len(y), bool)
    for number in range(_MOST_ROUNDS + 1):
        progress.report("Refining against the exact probability", number / _MOST_ROUNDS)
        loads, cci_share = measured = true.measure(x)
        chosen |= (loads > _WORTH_WRITING) | (y > 0)
        programme = true.programme(x, loads, cci_share, rows := np.flatnonzero(chosen))
        if number == _MOST_ROUNDS or time.monotonic() >= stop.deadline:
            break
        start = Answer(x, y[rows], np.inf)
        answer = shares.solve(programme, search.weight, search.least * _SHARE_IN_HAND, stop, start).answer
        y, settled = np.bincount(rows, answer.y, len(y)), abs(search.worth(answer.x) - promised) <= stop.gap * promised
        if settled and loads.max(initial=0) < 1.1:
            break
        # Full steps can cycle between two vertices.
        x, promised = x + (answer.x - x) / (1 + (number > 1)), search.worth(answer.x)
    best = max(combined.point.x, true.feasible(x, measured), key=search.merit)
    floor = (1 - stop.gap) * search.worth(best)
    best = search.least_harm(programme, Answer(best, y[rows], np.inf), floor, true.feasible)
    return Shared(Answer(best, y[rows], np.inf, time.monotonic() >= stop.deadline), search.merit(best)[0]), programme
