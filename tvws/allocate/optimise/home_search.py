"""The optimum for one sample of homes.

Which pairs count as lost depends on the allocation, and the allocation on them, so the two are found in turn. Each pass
chooses the lost pairs, writes out only the constraints that come near their limit, and solves that linear programme
from the last answer. The choice of the lost pairs is a local search: the proved gap is that of the last programme.
See docs/homes.md, "How it is solved".
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tvws.allocate.optimise import linear, shares
from tvws.allocate.optimise.home_rows import LEFT_OUT, Charges, LinearForms
from tvws.allocate.optimise.problem import gap
from tvws.allocate.optimise.programme import Answer
from tvws.allocate.optimise.repair import repair
from tvws.allocate.optimise.shares import Shared
from tvws.allocate.optimise.standin import Builder
from tvws.allocate.optimise.written import Written
from tvws.base.runtime import progress
from tvws.base.units import Floats, Ints
from tvws.model.probability.at_homes import Groups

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
    programme: Written
    written: Ints
    """The numbers, among the sample's constraints, of those in `programme`."""

    @property
    def duals(self) -> Floats:
        """The dual value of each of the sample's constraints."""
        y = np.zeros(len(self.point.loads))
        y[self.written] = self.solved.answer.y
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
        return float(self.weight[self.forms.variables.kind] @ x)

    def point(self, x: Floats) -> Point:
        """Evaluate every constraint at `x`."""
        charges = self.forms.charges(forms := self._forms_at(x))
        return Point(x, forms, charges, charges.loads(self.forms.sample.groups))

    def feasible(self, point: Point) -> Point:
        """Return a point at or below this one that keeps every constraint, losing as few devices as it can."""
        if len(over := np.flatnonzero(point.loads > 1)):
            return self.point(repair(Builder(self.forms.programme(point.charges, over)), point.x, self.stop.gap / 20))
        return point

    def optimum(self, earlier: tuple[Optimum, Groups] | None = None) -> Optimum:
        """Start from the demand spread evenly over the channels, and repeat the passes until the total settles.

        `earlier` is the optimum of a sample that differs only in some constraints, with its groups. The search then
        starts from there, with some of the even spread added so that a channel that was closed can open.
        """
        variables, groups = self.forms.variables, self.forms.sample.groups
        x = variables.within_demand(variables.most * (self.weight[variables.kind] > 0))
        y, chosen, first = np.zeros(len(groups.allowance)), np.zeros(len(groups.allowance), bool), 0
        if earlier:
            x, first = earlier[0].point.x + _EVEN_SHARE * x * earlier[0].point.x.sum() / (x.sum() or 1), 1
            y = pd.Series(earlier[0].duals, earlier[1].names()).reindex(groups.names(), fill_value=0.0).to_numpy()
        point = self.point(x)
        for number in range(first, _MOST_PASSES):
            progress.report(f"Optimising at homes, pass {number + 1}", number / 6)
            chosen = (point.loads > _WORTH_WRITING) | (y > 0) | chosen & (point.loads > _WORTH_WRITING / 5)
            written, charges = np.flatnonzero(chosen), point.charges
            programme = self.forms.programme(charges, written)
            stop = replace(self.stop, gap=max((*_FIRST_GAPS, 0)[min(number, len(_FIRST_GAPS))], self.stop.gap * 0.6))
            start = Answer(point.x, y[written], np.inf) if number else None
            solved = shares.solve(programme, self.weight, self.least, stop, start)
            point, y = self.point(solved.answer.x), np.zeros(len(y))
            y[written] = solved.answer.y
            last = number == _MOST_PASSES - 1 or time.monotonic() >= self.stop.deadline
            before = np.bincount(written, programme.loads(point.x), len(y))
            if last or self._settled(point, y, before):
                kept = self.feasible(point)
                if last or gap(self.worth(kept.x), solved.answer.upper_bound) <= self.stop.gap:
                    break
        late = time.monotonic() >= self.stop.deadline
        answer = solved.answer._replace(x=kept.x, timed_out=solved.answer.timed_out or late)
        return Optimum(kept, solved._replace(answer=answer), programme, written)

    def _settled(self, point: Point, y: Floats, before: Floats) -> bool:
        """Whether the new choice of lost pairs frees too little room to be worth another pass."""
        growth = np.minimum(before / np.maximum(point.loads, 1e-300), _MOST_GROWTH) - 1
        return bool(y @ ((growth - LEFT_OUT) * before).clip(0) <= _SETTLED * self.worth(point.x))

    def merit(self, x: Floats) -> tuple[float, float]:
        """Return how much of the classes' least numbers `x` meets, up to 1, and then its objective."""
        asked, admitted = self.least > 0, np.bincount(self.forms.variables.kind, x, len(self.least))
        met = np.min(admitted[asked] / self.least[asked], initial=1)
        return (1.0 if met >= 1 - 1e-6 else round(float(met), 3)), self.worth(x)

    def with_least_harm(self, found: Optimum) -> Shared:
        """Return the optimum's answer, with an allocation that is still within the gap and loses less viewing."""
        answer = found.solved.answer
        floor = min((1 - 0.95 * self.stop.gap) * answer.upper_bound, self.worth(answer.x))
        x = self.least_harm(found.programme, answer, floor, lambda x: self.feasible(self.point(x)).x)
        return found.solved._replace(answer=answer._replace(x=x))

    def least_harm(
        self, programme: Written, answer: Answer, floor: float, feasible: Callable[[Floats], Floats]
    ) -> Floats:
        """Move devices to where they take less viewing, while the objective stays at or above `floor`.

        Each step takes a little off the worth of a device, by the harm that it does, and solves `programme` again. The
        harm is not linear, so this is a local search too. `feasible` returns a point at or below its argument that
        keeps all the constraints, including those that the programme leaves out.
        """
        sample, variables = self.forms.sample, self.forms.variables
        worth, stop = self.weight[variables.kind], replace(self.stop, gap=self.stop.gap / 3)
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
