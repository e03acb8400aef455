"""The constraint `exact` at pixels, by successive linear programmes.

It starts from the optimum of `combined`. Each round replaces the limit on q2 by its tangent at the present allocation,
and solves that. The allocations that keep q2 are not a convex set, so the result is a local optimum with no bound.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from tvws.allocate.optimise import linear, shares
from tvws.allocate.optimise.problem import Problem
from tvws.allocate.optimise.programme import PixelProgramme, Programme, fit
from tvws.allocate.optimise.repair import repair
from tvws.allocate.optimise.shares import Shared
from tvws.allocate.optimise.standin import Builder
from tvws.allocate.optimise.tangent import tangent
from tvws.base.runtime import progress
from tvws.base.units import Floats
from tvws.model.probability.exact import ExactModel

_MOST_ROUNDS = 16
_SETTLED = 1e-3
_STEP_GAP = 4e-3
_SHARE_IN_HAND = 1.002


def solve(
    problem: Problem, weight: Floats, least: Floats, stop: linear.Stop, start: Floats | None = None
) -> tuple[Shared, Programme]:
    """Find an allocation that keeps the true q2 at its requirement.

    Parameters
    ----------
    problem
        The problem.
    weight, least : shape (class,)
        The worth of one device, and the number that must be admitted.
    stop
        The gap of each linear programme, and the deadline.
    start : shape (variable,)
        A first point in place of the optimum of `combined`. It need not be feasible.

    Returns
    -------
    tuple[Shared, Programme]
        The best feasible allocation that was met, and the last tangent programme, to which its dual values belong.
    """
    combined = PixelProgramme.linear(problem, "combined")
    q1 = problem.radio.reception.q1(combined.pairs.signal_dbm)
    tangent_at = partial(tangent, ExactModel(problem.radio, problem.layout), combined, q1 - problem.requirement.q2(q1))
    variables, stop = combined.variables, linear.Stop(max(stop.gap, _STEP_GAP), stop.deadline)
    settled = _SETTLED if linear.suits_simplex(combined) else stop.gap
    worth, asked = weight[variables.kind], least > 0

    def merit(x: Floats) -> tuple[float, float]:
        met = np.min(np.bincount(variables.kind, x, len(least))[asked] / least[asked], initial=1)
        return (1.0 if met >= 1 - 1e-6 else round(float(met), 3)), float(worth @ x)

    answer = shares.solve(combined, weight, least * _SHARE_IN_HAND, stop).answer
    x, best, step, excess, promised = answer.x if start is None else start, 0 * answer.x, 1.0, np.inf, np.inf
    for round_ in range(_MOST_ROUNDS):
        progress.report("Refining against the exact probability", round_ / 6)
        programme, loads = tangent_at(x)
        best = max(best, _feasible(tangent_at, programme, x, loads, settled), key=merit)
        late = time.monotonic() >= stop.deadline
        if late or (round_ > 1 and worth @ best >= (1 - settled) * promised):
            break
        if round_ > 1 and loads.max(initial=0) - 1 > excess / 2:  # Full steps can cycle between two vertices.
            step = max(step / 2, 0.1)
        excess = loads.max(initial=0) - 1
        answer = shares.solve(programme, weight, least * _SHARE_IN_HAND, stop, answer._replace(x=x)).answer
        x, promised = x + step * (answer.x - x), float(worth @ answer.x)
    return Shared(answer._replace(x=best, timed_out=late), merit(best)[0]), programme


def _feasible(
    tangent_at: Callable[[Floats], tuple[Programme, Floats]],
    programme: Programme,
    x: Floats,
    loads: Floats,
    allowed_loss: float,
) -> Floats:
    """Cut an allocation until it keeps q2. That cannot fail, since a load is the exact factor by which it must
    shrink.
    """
    if loads.max(initial=0) > 1 + allowed_loss / 2:
        x = repair(Builder(programme), x, allowed_loss / 4)
        loads = tangent_at(x)[1]
    return fit(x, loads)
