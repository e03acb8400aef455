"""Large programmes, solved to a proved gap without forming the matrix.

Each round applies the true matrix and its transpose once. That proves a bound, finds the rows that matter, and measures
how far a sparse stand-in for those rows is off. Restarted, reflected Halpern PDHG then works on the corrected stand-in.
"""

import math
import os
import time

import numpy as np

from tvws import progress
from tvws.optimise import standin
from tvws.optimise.programme import NEAR_BUDGET, Answer, Programme, fit
from tvws.optimise.standin import StandIn, multiply, multiply_transposed
from tvws.threads import kernel
from tvws.units import Floats

E = lambda k, v: float(os.environ.get(k, v))
_STEPS = int(E("STEPS", 40))
_RESTARTS = int(E("RESTARTS", 3))
_MOST_ROUNDS = int(E("ROUNDS", 150))
DX, DY, OM, GROW = E("DX", 0.05), E("DY", 0.05), E("OM", 1), E("GROW", 0.3)


def solve(programme: Programme, weight: Floats, gap: float, deadline: float, start: Answer | None = None) -> Answer:
    variables = programme.variables
    most, count = variables.most.copy(), len(variables)
    x = variables.within_demand(most * (weight > 0)) if start is None else start.x
    y = np.zeros(programme.rows) if start is None else start.y.copy()
    demand_y, working = np.zeros(len(variables.demand)), y > 0
    best = Answer(np.zeros(count), y.copy(), math.inf)
    T = time.time()
    for round_ in range(_MOST_ROUNDS):
        t0 = time.time()
        loads, price = programme.loads(x, y > 0), np.add(*programme.prices(y))
        t1 = time.time()
        working &= (y > 0) | (loads > 0.8)
        working[programme.worst_by_pixel(loads, ~working & (loads > NEAR_BUDGET))] = True
        working[programme.worst_by_pixel(loads, ~working & (loads > 1))] = True
        rows = np.flatnonzero(working)
        matrix = standin.build(programme, rows, x + 0.05 * most)
        tighter = standin.steepest(matrix, np.ones(len(rows)), False)[:count] / 2
        most = np.minimum(most, 1 / np.maximum(tighter, 1e-300))
        bound = programme.upper_bound(y, price, weight, most)
        if bound < best.upper_bound:
            best = best._replace(y=y.copy(), upper_bound=bound)
        shift = np.zeros(len(matrix.starts) - 1)
        shift[: len(rows)] = loads[rows] - matrix.times(x)[: len(rows)]
        trimmed = _trim(matrix, variables.within_demand(x), shift)
        hope = weight @ trimmed
        t2 = time.time()
        late = time.monotonic() >= deadline
        last = late or round_ == _MOST_ROUNDS - 1
        if hope >= (1 - gap) * best.upper_bound or last:
            feasible = repair(programme, trimmed, 0.1 * gap)
            if weight @ feasible > weight @ best.x:
                best = best._replace(x=feasible)
        if E("V", 0):
            print(
                round_,
                "t %.1f" % (time.time() - T),
                np.round([t1 - t0, t2 - t1, time.time() - t2], 2),
                len(rows),
                (y > 0).sum(),
                len(matrix.nodes),
                "raw %.4f hope %.4f feas %.4f bound %.4f maxload %.3f out %.3f"
                % (
                    weight @ x / best.upper_bound,
                    hope / best.upper_bound,
                    weight @ best.x / best.upper_bound,
                    bound / variables.demand.sum(),
                    loads.max(),
                    loads[~working].max(),
                ),
            )
        if weight @ best.x >= (1 - gap) * best.upper_bound:
            return best
        if last:
            break
        shortfall = max(1 - hope / best.upper_bound, gap)
        progress.report(f"Optimising, about {shortfall:.1%} from the bound", math.log(shortfall) / math.log(gap))
        profit = weight - price + matrix.transposed(y[rows], count)
        duals = np.append(y[rows], demand_y)
        x = np.minimum(x, most)
        if round_ == 0 and start is None:
            x = np.minimum(trimmed, most)
        for _ in range(int(_RESTARTS + GROW * round_)):
            x, duals = _restart(matrix, x, duals, profit, 1 - shift, most, float(weight.max()), _STEPS)
            progress.checkpoint()
            if time.monotonic() >= deadline:
                break
        y[rows], demand_y = duals[: len(rows)], duals[len(rows) :]
    return best._replace(timed_out=late)


def repair(programme: Programme, x: Floats, allowed_loss: float) -> Floats:
    """A feasible point below `x`: cut what feeds the overloaded rows, and scale away the last of the excess."""
    x = programme.variables.within_demand(x)
    loads = programme.loads(x)
    for _ in range(6):
        if loads.max(initial=0) <= 1 + allowed_loss:
            break
        rows = np.flatnonzero(loads > 1)
        matrix = standin.build(programme, rows, x + 1e-12 * programme.variables.most)
        shift = np.zeros(len(matrix.starts) - 1)
        shift[: len(rows)] = np.maximum(loads[rows] - matrix.times(x)[: len(rows)], -np.inf)
        x = _trim(matrix, x, shift)
        loads = programme.loads(x)
    return fit(x, loads)


def _trim(matrix: StandIn, x: Floats, shift: Floats) -> Floats:
    """Each overloaded row cuts its variables in proportion to their coefficients, which loses the fewest devices."""
    start = matrix.times(x)
    for _ in range(12):
        loads = matrix.times(x)
        excess = (
            loads + np.where(shift > 0, shift * np.where(shift > 0.5, loads / np.maximum(start, 1e-300), 1), shift) - 1
        )
        if excess.max(initial=0) < 1e-6:
            break
        force = np.maximum(excess, 0) / np.maximum(standin.squares(matrix, x), 1e-300)
        force *= np.where(excess > 1, np.log1p(np.maximum(excess, 1)) + 0.31, 1)
        x = x * np.exp(-np.minimum(standin.steepest(matrix, force, True)[: len(x)], 20))
    return x


def _restart(
    matrix: StandIn, x: Floats, y: Floats, profit: Floats, room: Floats, most: Floats, worth: float, steps: int
) -> tuple[Floats, Floats]:
    """Step sizes u/Aᵀv and v/Au are safe for any positive u and v (Schur's test).

    With u near x and v near y every variable and price moves by a share of itself. That matters, since they span many
    orders of magnitude.
    """
    u = x + DX * most
    reach = np.maximum(matrix.times(u), 1e-12)
    loads = np.maximum(matrix.times(x) + 1 - room, 0)
    natural = worth * np.minimum(reach, 1) * reach / np.maximum(standin.squares(matrix, u), 1e-300)
    v = y + DY * natural * np.minimum(loads, 1) ** 8 + 1e-12
    tau, sigma = OM * u / np.maximum(matrix.transposed(v, len(x)), 1e-3 * worth), v / reach / OM
    return _halpern(matrix, x, y, profit, room, most, tau, sigma, steps)


@kernel
def _halpern(
    matrix: StandIn,
    x0: Floats,
    y0: Floats,
    profit: Floats,
    room: Floats,
    most: Floats,
    tau: Floats,
    sigma: Floats,
    steps: int,
) -> tuple[Floats, Floats]:
    x, y, z, loads = x0.copy(), y0.copy(), np.zeros(matrix.size), np.empty(len(y0))
    for step in range(steps):
        pull, last = 1 / (step + 2), step == steps - 1
        z[:] = 0
        multiply_transposed(matrix, y, z)
        for j in range(len(x)):
            moved = min(max(x[j] + tau[j] * (profit[j] - z[j]), 0.0), most[j])
            z[j] = 2 * moved - x[j]
            x[j] = moved if last else z[j] + pull * (x0[j] - z[j])
        z[len(x) :] = 0
        multiply(matrix, z, loads)
        for i in range(len(y)):
            moved = max(y[i] + sigma[i] * (loads[i] - room[i]), 0.0)
            y[i] = moved if last else (1 - pull) * (2 * moved - y[i]) + pull * y0[i]
    return x, y
