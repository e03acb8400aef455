"""Large linear programmes, solved to a proved gap by the primal-dual hybrid gradient method."""

import math
import time
from typing import NamedTuple

import numpy as np

from tvws.core.runtime import progress, threads
from tvws.core.runtime.threads import kernel, larger, smaller
from tvws.core.units import Bools, Floats
from tvws.solver import approximation
from tvws.solver.approximation import SparseApproximation, repair, trim
from tvws.solver.programme import NEAR_BUDGET, Answer, Programme
from tvws.solver.sparse_blocks import EMPTY, SparseBlock, multiply, multiply_transposed

# ----------------------------------------------------------------------------------------------------------------------
# The primal-dual hybrid gradient method (PDHG), with reflection and Halpern's iteration.
#
# It maximises profit·x subject to matrix·x ≤ room and 0 ≤ x ≤ most. Each step moves the variables x (numbers of
# devices) and then the dual values y (one for each constraint), and needs only one product with the matrix and one with
# its transpose. Halpern's iteration draws step k back towards the starting point with weight 1/(k + 2). See
# docs/solver.md.

_STEPS = 40
"""The number of steps between restarts."""
_PRIMAL_FLOOR = 0.02
_DUAL_FLOOR = 0.1
_DUAL_MARGIN = 0.1
_STEPS_AHEAD = 20
"""A dual value is expected to stay within `_DUAL_MARGIN` of itself, plus this many steps at its present speed."""


class ScaledProgramme(NamedTuple):
    """The linear programme that PDHG works on: a sparse approximation of the true one around the present point."""

    matrix: SparseApproximation
    profit: Floats
    """[variable]: the objective's coefficients, corrected for the approximation's error."""
    room: Floats
    """[constraint]: the right-hand sides, corrected likewise."""
    most: Floats
    """[variable]: the upper bounds, in devices."""


class _Primal(NamedTuple):
    """The variables of one block of columns, with their step sizes and working arrays."""

    x: Floats
    start: Floats
    step: Floats
    profit: Floats
    most: Floats
    nodes: Floats
    loads: Floats
    """What the block adds to the load of each constraint."""


class _Dual(NamedTuple):
    """The dual values, with their starting point, step sizes and right-hand sides, all by constraint."""

    y: Floats
    start: Floats
    step: Floats
    room: Floats


def pdhg_steps(problem: ScaledProgramme, x: Floats, y: Floats, primal_weight: float) -> tuple[Floats, Floats]:
    """Run PDHG from one restart to the next.

    Step sizes u/Aᵀv and v/Au are safe for any positive u and v (Schur's test). With u near x and v near y, every
    variable and dual value moves by a share of itself. That matters, since they span many orders of magnitude.

    Parameters
    ----------
    problem : ScaledProgramme
        The linear programme. Its greatest profit must be about 1.
    x : ndarray [variable]
        The starting numbers of devices.
    y : ndarray [constraint]
        The starting dual values.
    primal_weight : float
        Multiplies the steps in x, and divides those in y.

    Returns
    -------
    x, y : ndarray
        The point after the last step. x is within its bounds, but may still break constraints.
    """
    matrix, profit, room, most = problem
    u = x + _PRIMAL_FLOOR * most
    (reach, squares), loads = matrix.moments(u), matrix.times(x)
    reach = np.maximum(reach, 1e-12)
    # The dual value of a binding constraint is about the number of devices that share it. Slack ones should keep 0.
    sharers = np.minimum(reach, 1) * reach / squares
    v = y + sharers * (_DUAL_FLOOR * np.clip(loads + 1 - room, 0, 1) ** 8 + 1e-9)
    steps, excess = v / reach / primal_weight, loads - room
    free = _may_move(problem, x, y, _DUAL_MARGIN * y + (v - y) + np.abs(np.maximum(_STEPS_AHEAD * steps * excess, -y)))
    small = matrix.restricted(np.ones(len(y), bool), free)
    dual = _Dual(y.copy(), y, steps, small.times(x[free]) - excess)
    u = primal_weight * u[free] / np.maximum(small.transposed(v), 1e-3)
    moved, x = _run(small, x[free], u, profit[free], most[free], dual), x.copy()
    x[free] = moved
    return x, dual.y


def _may_move(problem: ScaledProgramme, x: Floats, y: Floats, dual_range: Floats) -> Bools:
    """Return which variables take part in this run.

    The others lie at a bound, and stay there for any dual values within `dual_range` of y.
    """
    not_held_down = (x > 0) | (problem.profit >= problem.matrix.transposed(y - dual_range))
    return not_held_down & ((x < problem.most) | (problem.profit <= problem.matrix.transposed(y + dual_range)))


def _run(
    matrix: SparseApproximation, start: Floats, steps: Floats, profit: Floats, most: Floats, dual: _Dual
) -> Floats:
    """Take all the steps of one run, with a thread for each block of columns. Return x, and update `dual.y`."""
    x, loads = start.copy(), np.zeros((len(matrix.parts), matrix.rows))
    work = [
        (part, _Primal(x[span], start[span], steps[span], profit[span], most[span], np.zeros(nodes), own))
        for part, span, own in zip(matrix.parts, matrix.spans, loads, strict=True)
        for nodes in [EMPTY + len(part.share) + len(part.children)]
    ]
    if len(work) == 1:
        _all_steps(*work[0], dual, loads, _STEPS)
        return x
    for step in range(_STEPS):
        anchor = 1 / (step + 2) * (step < _STEPS - 1)
        list(threads.each(lambda task: _primal_step(*task), [(*own, dual.y, anchor) for own in work]))
        _dual_step(dual, loads, anchor)
    return x


@kernel
def _all_steps(part: SparseBlock, primal: _Primal, dual: _Dual, loads: Floats, steps: int) -> None:
    for step in range(steps):
        anchor = 1 / (step + 2) * (step < steps - 1)
        _primal_step(part, primal, dual.y, anchor)
        _dual_step(dual, loads, anchor)


@kernel
def _primal_step(part: SparseBlock, primal: _Primal, y: Floats, anchor: float) -> None:
    """Move one block's variables, and store the loads of the reflected point.

    `anchor` is Halpern's weight on the starting point. It is 0 in the last step, which so ends within the bounds.
    """
    x, start, step, profit, most, nodes, loads = primal
    multiply_transposed(part, y, nodes)
    z, share = nodes[EMPTY:], part.share
    for j in range(len(x)):
        moved = smaller(larger(x[j] + step[j] * (profit[j] - share[j] * z[j]), 0.0), most[j])
        reflected = 2 * moved - x[j]
        x[j], z[j] = reflected + anchor * (start[j] - reflected) if anchor else moved, share[j] * reflected
    loads[:] = 0
    multiply(part, nodes, loads)


@kernel
def _dual_step(dual: _Dual, loads: Floats, anchor: float) -> None:
    """Move the dual values, given the loads by [block, constraint]."""
    y, start, step, room = dual
    total = loads[0]
    for part in range(1, len(loads)):
        for i in range(len(y)):
            total[i] += loads[part, i]
    for i in range(len(y)):
        moved = larger(y[i] + step[i] * (total[i] - room[i]), 0.0)
        y[i] = (1 - anchor) * (2 * moved - y[i]) + anchor * start[i] if anchor else moved


# ----------------------------------------------------------------------------------------------------------------------
# Large linear programmes, solved to a proved gap without forming the matrix.
#
# Each round makes one matrix-free product and one with the transpose. That proves a bound, finds the constraints that
# matter, and measures how far a sparse approximation of those constraints is off. The primal-dual hybrid gradient
# method (PDHG) then works on the corrected approximation. See "A first-order round" in docs/solver.md.

_MOST_ROUNDS = 120
_PATIENCE = 12
_GOOD_ENOUGH = 0.009
_SLACK_LOAD = 0.8
_MOST_SLACK = 0.02
_COST_SLACK = 40
_MOST_COST_SLACK = 0.08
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
        self.most, self.builder = variables.most, approximation.ApproximationBuilder(programme)
        # An even start, and steps that treat equal variables equally, keep ties even.
        self.x = variables.within_demand(self.most * (weight > 0)) if start is None else start.x
        self.y = np.zeros(programme.rows) if start is None else start.y.copy()
        self.demand_y, self.working = np.zeros(len(variables.demand)), self.y > 0
        self.bound, self.best_y, self.primal_weight = math.inf, self.y.copy(), 0.5
        self.gained, self.overloaded = 0.0, np.zeros(0, int)

    def measure(self, slack: float) -> tuple[ScaledProgramme, Floats]:
        """Update the bound. Return the approximate problem around x, and x trimmed to be feasible in it."""
        programme, x, y = self.programme, self.x, self.y
        loads = programme.loads(x, slack, y > 0)
        dual_cost = np.add(*programme.dual_costs(y, min(_COST_SLACK * slack, _MOST_COST_SLACK)))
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
        if (bound := programme.upper_bound(y, dual_cost, self.weight, self.most)) < self.bound:
            self.bound, self.best_y = bound, y.copy()
        room, profit = matrix.room(x, loads), np.subtract(self.weight, dual_cost, out=dual_cost)
        profit += matrix.transposed(np.append(y[rows], 0 * self.demand_y))
        trimmed = trim(matrix, programme.variables.within_demand(x), room)
        return ScaledProgramme(matrix, profit, room, self.most), trimmed

    def balance(self, trimmed: Floats) -> None:
        """Adjust the primal weight. Overloads call for quicker dual steps, and a total well under the bound for primal
        ones.
        """
        total, floor = float(self.weight @ self.x), 1e-7 * self.bound
        under, over = max(self.bound - total, floor), max(total - float(self.weight @ trimmed), floor)
        self.primal_weight = float(np.clip(self.primal_weight * np.clip((under / over) ** 0.5, 0.5, 1.2), 0.01, 1))

    def advance(self, problem: ScaledProgramme, restarts: int, deadline: float) -> None:
        x, y = first = np.minimum(self.x, self.most), np.append(self.y[self.working], self.demand_y)
        for _ in range(restarts):
            x, y = pdhg_steps(problem, x, y, self.primal_weight)
            progress.checkpoint()
            if time.monotonic() >= deadline:
                break
        gained = float(self.weight @ (x - first[0]))
        if gained * self.gained < 0 and abs(self.gained) / 3 < abs(gained) < _SMALL_SWING * self.bound:
            # The approximation's error makes rounds overshoot in turn, and the middle is better than either.
            x, y = (x + first[0]) / 2, (y + first[1]) / 2
        self.gained = gained
        self.x, (self.y[self.working], self.demand_y) = x, np.split(y, [np.count_nonzero(self.working)])
