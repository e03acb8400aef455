"""The primal-dual hybrid gradient method (PDHG), with reflection and Halpern's iteration.

It maximises profit·x subject to matrix·x ≤ room and 0 ≤ x ≤ most. Each step moves the variables x (numbers of devices)
and then the dual values y (one for each constraint), and needs only one product with the matrix and one with its
transpose. Halpern's iteration draws step k back towards the starting point with weight 1/(k + 2). See docs/solver.md.
"""

from typing import NamedTuple

import numpy as np

from tvws.allocate.optimise.parts import EMPTY, Part, multiply, multiply_transposed
from tvws.allocate.optimise.standin import StandIn
from tvws.base.runtime import threads
from tvws.base.runtime.extremes import larger
from tvws.base.runtime.threads import kernel, smaller
from tvws.base.units import Bools, Floats

_STEPS = 40
"""The number of steps between restarts."""
_PRIMAL_FLOOR = 0.02
_DUAL_FLOOR = 0.1
_DUAL_MARGIN = 0.1
_STEPS_AHEAD = 20
"""A dual value is expected to stay within `_DUAL_MARGIN` of itself, plus this many steps at its present speed."""


class Problem(NamedTuple):
    """The linear programme that PDHG works on: a sparse approximation of the true one around the present point."""

    matrix: StandIn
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


def advance(problem: Problem, x: Floats, y: Floats, primal_weight: float) -> tuple[Floats, Floats]:
    """Run PDHG from one restart to the next.

    Step sizes u/Aᵀv and v/Au are safe for any positive u and v (Schur's test). With u near x and v near y, every
    variable and dual value moves by a share of itself. That matters, since they span many orders of magnitude.

    Parameters
    ----------
    problem : Problem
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


def _may_move(problem: Problem, x: Floats, y: Floats, dual_range: Floats) -> Bools:
    """Return which variables take part in this run.

    The others lie at a bound, and stay there for any dual values within `dual_range` of y.
    """
    not_held_down = (x > 0) | (problem.profit >= problem.matrix.transposed(y - dual_range))
    return not_held_down & ((x < problem.most) | (problem.profit <= problem.matrix.transposed(y + dual_range)))


def _run(matrix: StandIn, start: Floats, steps: Floats, profit: Floats, most: Floats, dual: _Dual) -> Floats:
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
def _all_steps(part: Part, primal: _Primal, dual: _Dual, loads: Floats, steps: int) -> None:
    for step in range(steps):
        anchor = 1 / (step + 2) * (step < steps - 1)
        _primal_step(part, primal, dual.y, anchor)
        _dual_step(dual, loads, anchor)


@kernel
def _primal_step(part: Part, primal: _Primal, y: Floats, anchor: float) -> None:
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
