"""Large linear programmes, solved to a proved gap without forming the matrix.

Each round makes one matrix-free product and one with the transpose. That proves a bound, finds the constraints that
matter, and measures how far a sparse approximation of those constraints is off. The primal-dual hybrid gradient method
(PDHG) then works on the corrected approximation. See "A first-order round" in docs/solver.md.
"""

import math
import time

import numpy as np

from tvws.allocate.optimise import pdhg, standin
from tvws.allocate.optimise.programme import NEAR_BUDGET, Answer, Programme
from tvws.allocate.optimise.repair import repair, trim
from tvws.base.runtime import progress
from tvws.base.units import Floats

_MOST_ROUNDS = 120
_PATIENCE = 12
_GOOD_ENOUGH = 0.009
_SLACK_LOAD = 0.8
_MOST_SLACK = 0.02
_PRICE_SLACK = 40
_MOST_PRICE_SLACK = 0.08
"""Dual values get more slack than loads, since what they leave out costs only a small part of the bound."""
_SMALL_SWING = 0.03
_ROWS_AT_ONCE = 8


def solve(programme: Programme, weight: Floats, gap: float, deadline: float, start: Answer | None = None) -> Answer:
    """Solve a packing programme.

    Parameters
    ----------
    programme
        The programme.
    weight : shape (variable,)
        The worth of one device. The greatest must be 1.
    gap
        The proved gap at which to stop.
    deadline
        When to stop regardless, on the clock of `time.monotonic`.
    start
        The answer to a neighbouring programme of the same solve.

    Returns
    -------
    Answer
        A feasible allocation, with the best bound that was proved.
    """
    search = _Search(programme, weight, start)
    best_x: Floats = np.zeros(len(weight))
    shortfalls: list[float] = []
    for round_ in range(_MOST_ROUNDS):
        problem, trimmed = search.measure(min(max(gap, shortfalls[-1] if shortfalls else 1) / 10, _MOST_SLACK))
        enough, late = (1 - gap) * search.bound, time.monotonic() >= deadline
        shortfalls.append(shortfall := max(1 - float(weight @ trimmed) / search.bound, gap))
        last = late or round_ == _MOST_ROUNDS - 1 or _stalled(shortfalls)
        if weight @ trimmed >= enough or last:
            best_x = max(best_x, repair(search.builder, trimmed, gap / 10, search.overloaded), key=weight.dot)
        if weight @ best_x >= enough or last:
            break
        progress.report(f"Optimising, about {shortfall:.2%} from the bound", math.log(shortfall) / math.log(gap))
        if round_ == 0 and start is None:
            search.x = trimmed
        else:
            search.balance(trimmed)
        del trimmed
        search.advance(problem, 3 + round_ // 6, deadline)
        del problem  # In a country, each of these is a good part of the memory.
    return Answer(best_x, search.best_y, search.bound, timed_out=late and float(weight @ best_x) < enough)


def _stalled(shortfalls: list[float]) -> bool:
    """Return whether the gap is small enough to be useful, at its recent best, and no longer improving."""
    recent, earlier = shortfalls[-_PATIENCE:], shortfalls[-2 * _PATIENCE : -_PATIENCE]
    return len(shortfalls) >= 3 * _PATIENCE and 0.9 * min(earlier) < recent[-1] <= min(*recent, _GOOD_ENOUGH)


class _Search:
    def __init__(self, programme: Programme, weight: Floats, start: Answer | None) -> None:
        self.programme, self.weight, variables = programme, weight, programme.variables
        self.most, self.builder = variables.most, standin.Builder(programme)
        # An even start, and steps that treat equal variables equally, keep ties even.
        self.x = variables.within_demand(self.most * (weight > 0)) if start is None else start.x
        self.y = np.zeros(programme.rows) if start is None else start.y.copy()
        self.demand_y, self.working = np.zeros(len(variables.demand)), self.y > 0
        self.bound, self.best_y, self.primal_weight = math.inf, self.y.copy(), 0.5
        self.gained, self.overloaded = 0.0, np.zeros(0, int)

    def measure(self, slack: float) -> tuple[pdhg.Problem, Floats]:
        """Update the bound. Return the approximate problem around x, and x trimmed to be feasible in it."""
        programme, x, y = self.programme, self.x, self.y
        loads = programme.loads(x, slack, y > 0)
        price = np.add(*programme.prices(y, min(_PRICE_SLACK * slack, _MOST_PRICE_SLACK)))
        self.working &= (y > 0) | (loads > _SLACK_LOAD)
        # At the even start nearly every row is overloaded, and most of those in a pixel say the same.
        for least, count in (NEAR_BUDGET, 1), (1, _ROWS_AT_ONCE if y.any() else 1):
            self.working[programme.worst_by_pixel(loads, ~self.working & (loads > least), count)] = True
        rows = np.flatnonzero(self.working)
        self.overloaded, loads = np.flatnonzero(loads > 1), loads[rows]
        matrix = self.builder.build(rows, x + 0.05 * self.most)
        # Twice what any one row allows, so that the row binds first and carries the price.
        protecting = np.append(np.ones(len(rows)), 0 * self.demand_y)
        self.most = np.minimum(self.most, 2 / np.maximum(matrix.steepest(protecting, False), 1e-300))
        if (bound := programme.upper_bound(y, price, self.weight, self.most)) < self.bound:
            self.bound, self.best_y = bound, y.copy()
        room, profit = matrix.room(x, loads), np.subtract(self.weight, price, out=price)
        profit += matrix.transposed(np.append(y[rows], 0 * self.demand_y))
        trimmed = trim(matrix, programme.variables.within_demand(x), room)
        return pdhg.Problem(matrix, profit, room, self.most), trimmed

    def balance(self, trimmed: Floats) -> None:
        """Adjust the primal weight. Overloads call for quicker dual steps, and a total well under the bound for primal
        ones.
        """
        total, floor = float(self.weight @ self.x), 1e-7 * self.bound
        under, over = max(self.bound - total, floor), max(total - float(self.weight @ trimmed), floor)
        self.primal_weight = float(np.clip(self.primal_weight * np.clip((under / over) ** 0.5, 0.5, 1.2), 0.01, 1))

    def advance(self, problem: pdhg.Problem, restarts: int, deadline: float) -> None:
        x, y = first = np.minimum(self.x, self.most), np.append(self.y[self.working], self.demand_y)
        for _ in range(restarts):
            x, y = pdhg.advance(problem, x, y, self.primal_weight)
            progress.checkpoint()
            if time.monotonic() >= deadline:
                break
        gained = float(self.weight @ (x - first[0]))
        if gained * self.gained < 0 and abs(self.gained) / 3 < abs(gained) < _SMALL_SWING * self.bound:
            # The approximation's error makes rounds overshoot in turn, and the middle is better than either.
            x, y = (x + first[0]) / 2, (y + first[1]) / 2
        self.gained = gained
        self.x, (self.y[self.working], self.demand_y) = x, np.split(y, [np.count_nonzero(self.working)])
