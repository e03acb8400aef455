"""From a solver's answer to an allocation: its status, its proved bound, and what limits each pixel."""

from collections.abc import Iterator

import numpy as np

from tvws.allocate.optimise import reasons
from tvws.allocate.optimise.problem import Allocation, Classes, Problem, gap
from tvws.allocate.optimise.programme import Programme
from tvws.allocate.optimise.shares import Shared
from tvws.base.notes import Note, solving
from tvws.base.units import Floats

CONSTRAINTS = ("cci", "aci", "combined", "exact")
OPTIMAL_GAP = 1e-5
"""An answer that is proved this close to its bound is called optimal."""


def allocation(problem: Problem, constraint: str, programme: Programme, solved: Shared, asked_gap: float) -> Allocation:
    """Describe a solver's answer.

    Parameters
    ----------
    problem : Problem
        What was solved.
    constraint : str
        One of `CONSTRAINTS`. The answer of "exact" is a local optimum, and has no bound.
    programme : Programme
        The last programme that was solved, to which the answer's dual values belong.
    solved : Shared
        The answer, and how much of the classes' least shares it meets.
    asked_gap : float
        The gap at which the solver was allowed to stop.
    """
    (answer, met), classes, weight = solved, problem.classes, problem.classes.weight
    objective = float(weight[programme.variables.kind] @ answer.x)
    bound = None if constraint == "exact" else max(answer.upper_bound * (1 + 1e-12), objective)
    proved = gap(objective, bound or 0.0)
    optimal = bound is not None and proved <= OPTIMAL_GAP
    status = "optimal" if optimal else "time_limit" if answer.timed_out else "local" if bound is None else "within_gap"
    found = reasons.find(programme, answer, problem.allowed, classes.demand, 1e-4 if optimal else 0.02)
    counts = programme.variables.expand(answer.x)
    notes = (
        *answer.notes,
        *_short_of_the_optimum(status, proved, asked_gap),
        *_short_of_the_shares(classes, counts, met),
    )
    return Allocation(counts, status, objective, bound, found, notes)


def _short_of_the_optimum(status: str, proved: float, asked: float) -> Iterator[Note]:
    if status == "time_limit":
        yield solving.TimeLimit(proved)
    elif proved > asked:
        yield solving.WideGap(proved, asked)


def _short_of_the_shares(classes: Classes, counts: Floats, met: float) -> Iterator[Note]:
    if met < 1 - 1e-6:
        reached = counts.sum(axis=(1, 2)) / np.maximum(classes.demand.sum(axis=1), 1e-300)
        each = zip(classes.name, reached.tolist(), classes.least_share.tolist(), strict=True)
        yield solving.SharesNotMet(met, tuple((name, share, least) for name, share, least in each if share < least))
