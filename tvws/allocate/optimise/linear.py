"""Solves one linear programme, by the method that suits its size.

A small one goes to the simplex method, and a large one to the first-order method. The choice depends on the scenario
alone, and never on the machine, so a scenario has one answer.
"""

import time
from dataclasses import dataclass

import numpy as np

from tvws.allocate.optimise import first_order, simplex
from tvws.allocate.optimise.problem import Effort
from tvws.allocate.optimise.programme import Answer, Programme
from tvws.allocate.optimise.written import Written
from tvws.base.units import Floats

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
    most = _SIMPLEX_VARIABLES // (_PASSES_AT_HOMES if isinstance(programme, Written) else 1)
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
    return maximise(programme, weight[programme.variables.kind], stop, start)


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
