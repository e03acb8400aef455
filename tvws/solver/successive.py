"""The constraint `exact` at pixels, by successive linear programmes.

It starts from the optimum of `combined`. Each round replaces the limit on q2 by its tangent at the present allocation,
and solves that. The allocations that keep q2 are not a convex set, so the result is a local optimum with no bound.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from tvws.core.runtime import progress, threads
from tvws.core.units import Floats, Ints
from tvws.interference.exact import ExactModel
from tvws.solver import linear
from tvws.solver.approximation import ApproximationBuilder, repair
from tvws.solver.linear import Shared
from tvws.solver.problem import Problem
from tvws.solver.programme import PixelProgramme, Programme, fit

# ----------------------------------------------------------------------------------------------------------------------
# The limits on the true q2, made linear around one allocation.
#
# For each receiver, the allocation is scaled up or down until q2 is exactly at its requirement. The tangent there is
# that receiver's linear constraint. The constraint `exact` solves a series of such programmes.

_PAIRS_AT_A_TIME = 100_000


def tangent(model: ExactModel, programme: PixelProgramme, spare: Floats, x: Floats) -> tuple[PixelProgramme, Floats]:
    """Linearise the constraints on q2.

    The exact method's error bound is kept in hand, so a load of 1 protects the true q2 too.

    Parameters
    ----------
    model
        The tables of the exact method.
    programme
        The programme of `combined`, which gives the receivers and the variables.
    spare : shape (constraint,)
        How far each receiver's q2 may fall below its q1.
    x : shape (variable,)
        The allocation.

    Returns
    -------
    tuple[PixelProgramme, Floats]
        The tangent programme, and each constraint's load. The allocation divided by a load leaves that receiver exactly
        its required q2.
    """
    counts, allowed = programme.variables.expand(x), np.maximum(spare - model.error_bound, spare / 2)
    loads, cci_scale = np.zeros(programme.rows), programme.cci_scale.copy()
    table = programme.aci_table[programme.aci_row] * programme.aci_scale[:, None, None]
    for part in threads.slices(programme.rows, _PAIRS_AT_A_TIME):
        rows: Ints = np.arange(part.start, part.stop)
        noise, cci, aci, mean_cci_mw = model.exponents(counts, programme.pairs.take(rows))
        terms, exponents = model.fit.weights * np.exp(-noise), cci + aci
        loads[part] = _all_loads(terms, exponents, allowed[part])
        terms *= np.exp(-exponents / np.maximum(loads[part], 1e-200)[:, None])
        pairs, cci_loss = programme.pairs.take(rows), np.sum(terms * cci, axis=1).clip(0)
        # All CCI links of a row get one slope, so that it keeps the shape of the linear row: their mean slope, or a
        # weak link's if that is more. One overwhelming link takes only one picture, and must not make the others cheap.
        mean_slope = np.divide(cci_loss, mean_cci_mw, out=np.zeros(len(rows)), where=mean_cci_mw > 0)
        cci_slope = np.maximum(mean_slope, terms @ model.fit.rates / model.wanted_mw(pairs))
        slopes = model.aci_slopes(pairs, terms)
        along = cci_loss + np.einsum("rck,ckr->r", slopes, counts[:, :, pairs.pixel])
        known = (along > 0) & (loads[part] > 0)
        scale = loads[part][known] / along[known]
        cci_scale[rows[known]], table[rows[known]] = cci_slope[known] * scale, slopes[known] * scale[:, None, None]
    every = np.arange(programme.rows, dtype=np.int32)
    return replace(programme, cci_scale=cci_scale, aci_table=table, aci_row=every, aci_scale=np.ones(len(every))), loads


def _all_loads(terms: Floats, exponents: Floats, allowed: Floats) -> Floats:
    def some(part: slice) -> Floats:
        starts = np.arange(len(allowed[part]) + 1) * terms.shape[1]
        return _loads(terms[part].ravel(), exponents[part].ravel(), starts, allowed[part])

    return np.concatenate(list(threads.each(some, threads.slices(len(allowed), 4096))))


@threads.kernel
def _loads(terms: Floats, exponents: Floats, starts: Ints, allowed: Floats) -> Floats:
    """Return 1/λ where each loss Σ terms·(1 - exp(-λ·exponents)) reaches what is allowed, by a guarded Newton
    search.
    """
    loads = np.zeros(len(allowed))
    for r in range(len(allowed)):
        largest = exponents[starts[r] : starts[r + 1]].max()
        if largest < 1e-100:
            continue
        low, high, scale = 0.0, 1e300, max(1.0, 1 / largest)
        for _ in range(400):
            loss = slope = 0.0
            for m in range(starts[r], starts[r + 1]):
                lost = -np.expm1(-scale * exponents[m])
                loss += terms[m] * lost
                slope += terms[m] * (1 - lost) * exponents[m]
            if loss <= allowed[r]:
                low = scale
                if loss >= allowed[r] * (1 - 1e-7):
                    break
            else:
                high = scale
            if high <= low * (1 + 1e-9):
                break
            step = scale + (allowed[r] * (1 - 5e-8) - loss) / max(slope, 1e-300)
            floor, ceiling = max(low, scale / 16), min(high, scale * 16)
            scale = step if floor < step < ceiling else np.sqrt(floor * ceiling)
        loads[r] = 1 / max(low, 1e-300)
    return loads


# ----------------------------------------------------------------------------------------------------------------------
# The constraint `exact` at pixels, by successive linear programmes.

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
    worth, asked = weight[variables.device_class], least > 0

    def merit(x: Floats) -> tuple[float, float]:
        met = np.min(np.bincount(variables.device_class, x, len(least))[asked] / least[asked], initial=1)
        return (1.0 if met >= 1 - 1e-6 else round(float(met), 3)), float(worth @ x)

    answer = linear.solve_with_shares(combined, weight, least * _SHARE_IN_HAND, stop).answer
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
        answer = linear.solve_with_shares(programme, weight, least * _SHARE_IN_HAND, stop, answer._replace(x=x)).answer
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
        x = repair(ApproximationBuilder(programme), x, allowed_loss / 4)
        loads = tangent_at(x)[1]
    return fit(x, loads)
