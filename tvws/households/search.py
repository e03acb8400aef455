"""The optimum for one sample of homes, under the linear bound on each loss or under the true loss."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from tvws.core.runtime import progress
from tvws.core.units import Floats, Ints
from tvws.households.losses import Groups
from tvws.households.programme import LEFT_OUT, Charges, LinearForms
from tvws.interference import exact
from tvws.solver import linear
from tvws.solver.approximation import ApproximationBuilder, repair
from tvws.solver.explicit import ExplicitProgramme
from tvws.solver.linear import Shared
from tvws.solver.problem import gap
from tvws.solver.programme import Answer

# ----------------------------------------------------------------------------------------------------------------------
# The optimum for one sample of homes.
#
# Which pairs count as lost depends on the allocation, and the allocation on them, so the two are found in turn. Each
# pass chooses the lost pairs, writes out only the constraints that come near their limit, and solves that linear
# programme from the last answer. The choice of the lost pairs is a local search: the proved gap is that of the last
# programme. See docs/homes.md, "How it is solved".

_MOST_PASSES = 10
_FIRST_GAPS = (0.04, 0.015)
"""The first passes stop early, since the next choice of lost pairs will change their programme."""
_EVEN_SHARE = 0.1
_WORTH_WRITING = 0.35
"""A constraint is written out once its load passes this. The others are checked after every pass."""
_SETTLED = 0.003
"""The passes end once choosing the lost pairs again promises less than this share of the objective."""
_MOST_GROWTH = 30.0
_MOST_HARM_STEPS = 4
_HARM_PER_GAP = 10.0
"""A device that does the mean harm loses this many times the allowed gap of its worth."""
_NO_HARM = 1e-6
_WORTH_A_CHANGE, _WORTH_ANOTHER_STEP = 0.98, 0.7
"""The shares of the harm that a step may leave, to be taken at all and to be followed by another."""


class Point(NamedTuple):
    """An allocation, with every pair's linear form there and the lost pairs that suit it best."""

    x: Floats
    forms: Floats
    charges: Charges
    loads: Floats


class Optimum(NamedTuple):
    """A feasible allocation, and the last linear programme that was solved on the way to it."""

    point: Point
    solved: Shared
    """Its `x` is that of `point`, and its dual values are those of `programme`."""
    programme: ExplicitProgramme
    explicit: Ints
    """The numbers, among the sample's constraints, of those in `programme`."""

    @property
    def duals(self) -> Floats:
        """The dual value of each of the sample's constraints."""
        y = np.zeros(len(self.point.loads))
        y[self.explicit] = self.solved.answer.y
        return y


@dataclass(frozen=True, eq=False)
class Search:
    """The search for the best allocation under some linear forms.

    Attributes
    ----------
    forms : LinearForms
        The sample's constraints.
    weight, least : arrays of float, [class]
        The worth of one device, and the number of devices that must be admitted.
    stop : linear.Stop
        The gap and the time at which to stop.
    """

    forms: LinearForms
    weight: Floats
    least: Floats
    stop: linear.Stop
    _last: list[Floats] = field(default_factory=list, init=False)

    def worth(self, x: Floats) -> float:
        """Return the objective at the variables `x`."""
        return float(self.weight[self.forms.variables.device_class] @ x)

    def point(self, x: Floats) -> Point:
        """Evaluate every constraint at `x`."""
        charges = self.forms.charges(forms := self._forms_at(x))
        return Point(x, forms, charges, charges.loads(self.forms.sample.groups))

    def feasible(self, point: Point) -> Point:
        """Return a point at or below this one that keeps every constraint, losing as few devices as it can."""
        if len(over := np.flatnonzero(point.loads > 1)):
            return self.point(
                repair(ApproximationBuilder(self.forms.programme(point.charges, over)), point.x, self.stop.gap / 20)
            )
        return point

    def optimum(self, earlier: tuple[Optimum, Groups] | None = None) -> Optimum:
        """Start from the demand spread evenly over the channels, and repeat the passes until the total settles.

        `earlier` is the optimum of a sample that differs only in some constraints, with its groups. The search then
        starts from there, with some of the even spread added so that a channel that was closed can open.
        """
        variables, groups = self.forms.variables, self.forms.sample.groups
        x = variables.within_demand(variables.most * (self.weight[variables.device_class] > 0))
        y, chosen, first = np.zeros(len(groups.allowance)), np.zeros(len(groups.allowance), bool), 0
        if earlier:
            x, first = earlier[0].point.x + _EVEN_SHARE * x * earlier[0].point.x.sum() / (x.sum() or 1), 1
            y = pd.Series(earlier[0].duals, earlier[1].names()).reindex(groups.names(), fill_value=0.0).to_numpy()
        point = self.point(x)
        for number in range(first, _MOST_PASSES):
            progress.report(f"Optimising at homes, pass {number + 1}", number / 6)
            chosen = (point.loads > _WORTH_WRITING) | (y > 0) | chosen & (point.loads > _WORTH_WRITING / 5)
            explicit, charges = np.flatnonzero(chosen), point.charges
            programme = self.forms.programme(charges, explicit)
            stop = replace(self.stop, gap=max((*_FIRST_GAPS, 0)[min(number, len(_FIRST_GAPS))], self.stop.gap * 0.6))
            start = Answer(point.x, y[explicit], np.inf) if number else None
            solved = linear.solve_with_shares(programme, self.weight, self.least, stop, start)
            point, y = self.point(solved.answer.x), np.zeros(len(y))
            y[explicit] = solved.answer.y
            last = number == _MOST_PASSES - 1 or time.monotonic() >= self.stop.deadline
            before = np.bincount(explicit, programme.loads(point.x), len(y))
            if last or self._settled(point, y, before):
                kept = self.feasible(point)
                if last or gap(self.worth(kept.x), solved.answer.upper_bound) <= self.stop.gap:
                    break
        late = time.monotonic() >= self.stop.deadline
        answer = solved.answer._replace(x=kept.x, timed_out=solved.answer.timed_out or late)
        return Optimum(kept, solved._replace(answer=answer), programme, explicit)

    def _settled(self, point: Point, y: Floats, before: Floats) -> bool:
        """Whether the new choice of lost pairs frees too little room to be worth another pass."""
        growth = np.minimum(before / np.maximum(point.loads, 1e-300), _MOST_GROWTH) - 1
        return bool(y @ ((growth - LEFT_OUT) * before).clip(0) <= _SETTLED * self.worth(point.x))

    def merit(self, x: Floats) -> tuple[float, float]:
        """Return how much of the classes' least numbers `x` meets, up to 1, and then its objective."""
        asked, admitted = self.least > 0, np.bincount(self.forms.variables.device_class, x, len(self.least))
        met = np.min(admitted[asked] / self.least[asked], initial=1)
        return (1.0 if met >= 1 - 1e-6 else round(float(met), 3)), self.worth(x)

    def with_least_harm(self, found: Optimum) -> Shared:
        """Return the optimum's answer, with an allocation that is still within the gap and loses less viewing."""
        answer = found.solved.answer
        floor = min((1 - 0.95 * self.stop.gap) * answer.upper_bound, self.worth(answer.x))
        x = self.least_harm(found.programme, answer, floor, lambda x: self.feasible(self.point(x)).x)
        return found.solved._replace(answer=answer._replace(x=x))

    def least_harm(
        self, programme: ExplicitProgramme, answer: Answer, floor: float, feasible: Callable[[Floats], Floats]
    ) -> Floats:
        """Move devices to where they take less viewing, while the objective stays at or above `floor`.

        Each step takes a little off the worth of a device, by the harm that it does, and solves `programme` again. The
        harm is not linear, so this is a local search too. `feasible` returns a point at or below its argument that
        keeps all the constraints, including those that the programme leaves out.
        """
        sample, variables = self.forms.sample, self.forms.variables
        worth, stop = self.weight[variables.device_class], replace(self.stop, gap=self.stop.gap / 3)
        full = variables.by_group(answer.x) >= (1 - self.stop.gap) * variables.demand
        best, forms = answer.x, self._forms_at(answer.x)
        for number in range(_MOST_HARM_STEPS):
            progress.report("Choosing the allocation that loses least viewing", number / _MOST_HARM_STEPS)
            harm = self._harm(forms)
            if harm <= _NO_HARM * (sample.people @ sample.q1) or time.monotonic() >= stop.deadline:
                break
            # A pair that is already lost keeps some weight, or nothing would ever win it back.
            each = self.forms.gradient(sample.people / (1 + forms / sample.q1))
            discount = _HARM_PER_GAP * self.stop.gap * each / np.maximum(worth, 1e-300) * (worth @ best) / (each @ best)
            answer = linear.maximise(programme, worth * (1 - discount / (1 + 2 * discount)), stop, answer)
            # The solver stops a little short, and a demand that was met should stay met.
            refill = np.where(full, variables.demand / np.maximum(variables.by_group(answer.x), 1e-300), 1.0)
            x = feasible(np.minimum(answer.x * np.minimum(refill, 1.1)[variables.group], variables.most))
            if (short := floor - worth @ x) > 0:
                x = feasible(x + min(1.02 * short / max(worth @ (best - x), 1e-300), 1) * (best - x))
            forms = self._forms_at(x)
            kept = self._harm(forms) / harm
            if kept > _WORTH_A_CHANGE or worth @ x < floor or self.merit(x)[0] < self.merit(best)[0]:
                break
            best = x
            if kept > _WORTH_ANOTHER_STEP or short > 0:
                break
        return best

    def _harm(self, forms: Floats) -> float:
        """Return about the people who lose a channel, from the pairs' linear forms."""
        sample = self.forms.sample
        return float(-(sample.people * sample.q1) @ np.expm1(-forms / sample.q1))

    def _forms_at(self, x: Floats) -> Floats:
        """The last forms are kept, since one allocation is often asked about twice."""
        if not (self._last and self._last[0] is x):
            self._last[:] = x, self.forms.at(x)
        return self._last[1]


# ----------------------------------------------------------------------------------------------------------------------
# The `exact` constraint at homes: the true loss of the pairs in place of their linear forms.
#
# It starts from the optimum of `combined`, and keeps that one's lost pairs charged in full. Each round finds the true
# losses, scales every linear constraint so that it agrees with them, and solves again. The answer is a local optimum.

_MOST_ROUNDS = 6
_STEP_GAP = 4e-3
_SHARE_IN_HAND = 1.01
_WORTH_A_TANGENT = 0.15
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

    def programme(self, x: Floats, loads: Floats, cci_share: Floats, rows: Ints) -> ExplicitProgramme:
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
            x = repair(ApproximationBuilder(self.programme(x, deeper, cci_share, over)), x, 1e-4)
        return 0 * x


def refine_with_true_losses(search: Search, combined: Optimum) -> tuple[Shared, ExplicitProgramme]:
    """Return the best allocation that was found to keep the true constraints, and the last programme.

    `combined` is the optimum of the linear forms without a margin. It keeps the true constraints too.
    """
    true, stop = _Exact(search, combined.point.charges), replace(search.stop, gap=max(search.stop.gap, _STEP_GAP))
    x, y, promised = combined.point.x, combined.duals, 0.0
    chosen = np.zeros(len(y), bool)
    for number in range(_MOST_ROUNDS + 1):
        progress.report("Refining against the exact probability", number / _MOST_ROUNDS)
        loads, cci_share = measured = true.measure(x)
        chosen |= (loads > _WORTH_A_TANGENT) | (y > 0)
        programme = true.programme(x, loads, cci_share, rows := np.flatnonzero(chosen))
        if number == _MOST_ROUNDS or time.monotonic() >= stop.deadline:
            break
        start = Answer(x, y[rows], np.inf)
        answer = linear.solve_with_shares(programme, search.weight, search.least * _SHARE_IN_HAND, stop, start).answer
        y, settled = np.bincount(rows, answer.y, len(y)), abs(search.worth(answer.x) - promised) <= stop.gap * promised
        if settled and loads.max(initial=0) < 1.1:
            break
        # Full steps can cycle between two vertices.
        x, promised = x + (answer.x - x) / (1 + (number > 1)), search.worth(answer.x)
    best = max(combined.point.x, true.feasible(x, measured), key=search.merit)
    floor = (1 - stop.gap) * search.worth(best)
    best = search.least_harm(programme, Answer(best, y[rows], np.inf), floor, true.feasible)
    return Shared(Answer(best, y[rows], np.inf, time.monotonic() >= stop.deadline), search.merit(best)[0]), programme
