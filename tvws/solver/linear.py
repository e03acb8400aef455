"""Solves one linear programme by the method that suits its size, with each device class given its least share."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, linprog

from tvws.core.errors import TvwsError
from tvws.core.units import Floats
from tvws.solver import first_order, simplex
from tvws.solver.explicit import ExplicitProgramme
from tvws.solver.problem import Effort
from tvws.solver.programme import Answer, Programme

# ----------------------------------------------------------------------------------------------------------------------
# Solves one linear programme, by the method that suits its size.
#
# A small one goes to the simplex method, and a large one to the first-order method. The choice depends on the scenario
# alone, and never on the machine, so a scenario has one answer.

_SIMPLEX_VARIABLES = 6000
_SIMPLEX_CCI_ENTRIES = 800_000
_PASSES_AT_HOMES = 12
"""A solve at homes takes about this many programmes, so each must be that much smaller."""


@dataclass(frozen=True)
class Stop:
    """When the solver may stop: once its optimality gap is at most `gap`, or at the deadline."""

    gap: float
    deadline: float
    """In seconds, on the clock of `time.monotonic`."""

    @classmethod
    def after(cls, effort: Effort) -> "Stop":
        """Return the stopping rule for a solve that starts now."""
        return cls(effort.gap, time.monotonic() + (effort.time_limit_s or np.inf))


def suits_simplex(programme: Programme) -> bool:
    """Return whether the programme is small enough for HiGHS to solve in about a second."""
    most = _SIMPLEX_VARIABLES // (_PASSES_AT_HOMES if isinstance(programme, ExplicitProgramme) else 1)
    few = len(programme.variables) <= most
    return few and (not programme.counts_cci or programme.cci_entries() <= _SIMPLEX_CCI_ENTRIES)


def solve(programme: Programme, weight: Floats, stop: Stop, start: Answer | None = None) -> Answer:
    """Maximise the weighted number of devices under a programme's constraints.

    If the simplex method fails, the first-order method takes over, and the answer carries a note that says so.

    Parameters
    ----------
    programme : Programme
        The variables and the protection constraints.
    weight : ndarray [class]
        The worth of one admitted device.
    stop : Stop
        The gap and the time at which to stop.
    start : Answer, optional
        The answer to a similar programme of the same solve, from which the first-order method starts.

    Returns
    -------
    Answer
        A feasible allocation, with the dual values that prove an upper bound on the optimum.
    """
    return maximise(programme, weight[programme.variables.device_class], stop, start)


def maximise(programme: Programme, worth: Floats, stop: Stop, start: Answer | None = None) -> Answer:
    """As `solve`, with the `worth` of one device given for each variable."""
    if not worth.any():
        return Answer(np.zeros(len(worth)), np.zeros(programme.rows), 0.0)
    unit = float(worth.max())
    worth = worth / unit
    answer = simplex.solve(programme, worth, stop.deadline) if suits_simplex(programme) else None
    if not isinstance(answer, Answer):
        notes = (answer,) if answer else ()
        start = start and start._replace(y=start.y / unit)
        answer = first_order.solve(programme, worth, stop.gap, stop.deadline, start)._replace(notes=notes)
    return answer._replace(y=answer.y * unit, upper_bound=answer.upper_bound * unit)


# ----------------------------------------------------------------------------------------------------------------------
# Gives each device class at least its share of its demand (`least_share`).
#
# These are the only lower limits in the problem. They are kept out of the main linear programme, so that scaling down
# always makes an allocation feasible there. Instead that programme is solved for several sets of class weights, and a
# small master programme mixes the answers (Dantzig-Wolfe decomposition). A mixture of feasible allocations is feasible.

_MOST_ROUNDS = 40
_FINEST_GAP = 3e-4
_BACK_OFF = 0.999
"""Where the shares cannot all be met, this fraction of the most that is possible is asked for.

At the very limit their dual values are unbounded, and the other classes get nothing.
"""


class Shared(NamedTuple):
    """An answer, and how far it meets the classes' least shares."""

    answer: Answer
    met: float
    """The greatest common fraction of the least numbers that was found feasible, up to 1."""


def solve_with_shares(
    programme: Programme, weight: Floats, least: Floats, stop: Stop, start: Answer | None = None
) -> Shared:
    """Maximise the weighted number of devices, with at least a given number in each class.

    Parameters
    ----------
    programme : Programme
        The variables and the protection constraints.
    weight : ndarray [class]
        The worth of one admitted device.
    least : ndarray [class]
        The least number of devices. If these cannot all be met, all are reduced by the same factor.
    stop : linear.Stop
        The gap and the time at which to stop.
    start : Answer, optional
        The answer to a similar programme, to start from.

    Returns
    -------
    Shared
        A feasible answer with a proved upper bound, and the fraction of the least numbers that it meets.
    """
    mixture = _Mixture(programme, stop, start)
    first = mixture.add(weight)
    if np.all(mixture.totals[0] >= least):
        return Shared(first, 1.0)
    met = _greatest_feasible_fraction(mixture, least)
    met = met if met >= 1 - 1e-7 else met * _BACK_OFF
    floor, best, value = met * least * (1 - 1e-9), first, 0.0
    unit = max(first.upper_bound, 1e-300)
    for _ in range(_MOST_ROUNDS):
        totals, bound = np.array(mixture.totals), floor > 0
        master = _maximise(totals @ weight / unit, -(totals[:, bound] / floor[bound]).T, -np.ones(bound.sum()))
        stalled, value = -master.fun * unit <= value * (1 + 1e-9), -master.fun * unit
        if value >= (1 - stop.gap) * best.upper_bound or mixture.last.timed_out:
            break
        subsidy = np.zeros(len(weight))
        subsidy[bound] = -master.ineqlin.marginals[1:] * unit / floor[bound]
        if stalled and mixture.tried(weight + subsidy):
            break
        # The subsidy is taken out of the bound again, which magnifies the gap.
        finer = max(stop.gap / 2 * value / max(value + float(subsidy @ floor), 1e-300), min(stop.gap, _FINEST_GAP))
        answer = mixture.add(weight + subsidy, finer)
        if (proved := answer.upper_bound - float(subsidy @ floor)) < best.upper_bound:
            best = answer._replace(upper_bound=proved)
    mix = np.maximum(master.x, 0) / max(np.maximum(master.x, 0).sum(), 1)
    x = np.sum(
        [share * point for share, point in zip(mix, mixture.points, strict=False) if share > 0] or [first.x], axis=0
    )
    return Shared(best._replace(x=x, timed_out=mixture.last.timed_out), met)


class _Mixture:
    """The allocations found so far, each optimal for one set of class weights, and their totals by class."""

    def __init__(self, programme: Programme, stop: Stop, start: Answer | None) -> None:
        self.programme, self.stop, self._start = programme, stop, start
        self.points: list[Floats] = []
        self.totals: list[Floats] = []
        self._weights: list[Floats] = []

    def add(self, weight: Floats, gap: float | None = None) -> Answer:
        stop = Stop(gap or self.stop.gap, self.stop.deadline)
        self.last = solve(self.programme, weight, stop, self._start)
        self.points.append(self.last.x)
        self.totals.append(np.bincount(self.programme.variables.device_class, self.last.x, len(weight)))
        self._weights.append(weight)
        return self.last

    def tried(self, weight: Floats) -> bool:
        return any(np.allclose(weight, earlier, rtol=1e-6, atol=0) for earlier in self._weights)


def _greatest_feasible_fraction(mixture: _Mixture, least: Floats) -> float:
    """Return the greatest fraction, up to 1, of all the `least` numbers that some mixture reaches together."""
    asked, ceiling = least > 0, np.inf
    for _ in range(_MOST_ROUNDS):
        reached = (np.array(mixture.totals)[:, asked] / least[asked]).T
        master = _maximise(np.zeros(reached.shape[1]), -reached, np.zeros(asked.sum()), common=True)
        met = float((reached @ master.x[:-1]).min())
        weight = np.zeros(len(least))
        weight[asked] = np.maximum(-master.ineqlin.marginals[1:], 0) / least[asked]
        weight /= weight.max()
        if met >= min(1, (1 - mixture.stop.gap) * ceiling) or mixture.tried(weight) or mixture.last.timed_out:
            break
        ceiling = min(ceiling, mixture.add(weight).upper_bound / float(weight @ least))
    return min(max(met, 0.0), 1.0)


def _maximise(worth: Floats, rows: Floats, limits: Floats, common: bool = False) -> OptimizeResult:
    """Solve the master programme: the mixture of greatest worth with rows·mixture ≤ limits and Σ mixture ≤ 1.

    With `common`, one more variable is added to each of `rows`, and that variable is maximised.
    """
    rows = np.vstack([np.ones(len(worth)), rows])
    if common:
        worth, rows = np.append(worth, 1), np.column_stack([rows, np.arange(len(rows)) > 0])
    found = linprog(-worth, A_ub=rows, b_ub=np.append(1, limits))
    if not found.success:
        raise TvwsError(
            f"The solver failed while it was giving each device class its least share of the demand: {found.message} "
            "Try smaller values of devices.least_share."
        )
    return found
