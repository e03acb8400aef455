"""From a solver's answer to an allocation: its status, its proved bound, and what limits each pixel."""

from collections.abc import Iterator

import numpy as np

from tvws.core.notes import Note, study
from tvws.core.units import Bools, Floats
from tvws.solver.linear import Shared
from tvws.solver.problem import Allocation, Classes, Problem, Reasons, gap
from tvws.solver.programme import Answer, Programme

# ----------------------------------------------------------------------------------------------------------------------
# Finds what keeps each pixel from admitting more devices, from the allocation and its dual values.
#
# Where the demand is not met although a channel is free and under its cap, the limit is TV reception. The dual values
# then tell on which channel one more device would cost least, and whether ACI or CCI makes most of that cost.

LIMITS = ("no demand", "demand", "no free channel", "channel cap", "aci", "cci")
"""What can limit a pixel, in the order in which they are tested."""


def limiting_reasons(programme: Programme, answer: Answer, allowed: Bools, demand: Floats, tolerance: float) -> Reasons:
    """Return the limiting factor of every device class in every pixel.

    Parameters
    ----------
    programme : Programme
        The linear programme that was solved.
    answer : Answer
        Its allocation and dual values.
    allowed : ndarray of bool [channel, pixel]
        Where devices may transmit.
    demand : ndarray [class, pixel]
        The number of devices that want to transmit.
    tolerance : float
        A demand or a cap counts as reached within this share of it.

    Returns
    -------
    Reasons
        By [class, pixel]: an index into `LIMITS`, and the channel concerned.
    """
    variables, x = programme.variables, answer.x
    aci_cost, cci_cost = programme.dual_costs(answer.y, tolerance)
    cost = np.append(np.where(x < (1 - tolerance) * variables.cap, aci_cost + cci_cost, np.inf), np.inf)
    channel, cheapest, admitted = np.zeros(demand.shape, int), variables.index[:, 0], np.zeros(demand.shape)
    each = variables.each(x)
    for number, own in enumerate(variables.index.transpose(1, 0, 2)):
        cheaper = cost[own] < cost[cheapest]
        channel[cheaper], cheapest = number, np.where(cheaper, own, cheapest)
        admitted += each[own]
    by_aci = np.append(aci_cost > cci_cost, False)[cheapest] | (not programme.counts_cci)
    # Dual values that an early stop left at 0 say nothing. The loads of the pixel's own constraints then decide.
    by_aci |= (cost[cheapest] == 0) & (programme.aci_load_by_pixel(x) > 0.9)
    tests = [
        demand == 0,
        admitted >= (1 - tolerance) * demand,
        np.broadcast_to(~allowed.any(axis=0), demand.shape),
        np.isinf(cost[cheapest]),
        by_aci,
    ]
    limit = np.select(tests, list(range(len(tests))), len(tests))
    return Reasons(limit, np.where(limit >= LIMITS.index("aci"), channel, -1))


# ----------------------------------------------------------------------------------------------------------------------
# From a solver's answer to an allocation: its status, its proved bound, and what limits each pixel.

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
    objective = float(weight[programme.variables.device_class] @ answer.x)
    bound = None if constraint == "exact" else max(answer.upper_bound * (1 + 1e-12), objective)
    proved = gap(objective, bound or 0.0)
    optimal = bound is not None and proved <= OPTIMAL_GAP
    status = "optimal" if optimal else "time_limit" if answer.timed_out else "local" if bound is None else "within_gap"
    found = limiting_reasons(programme, answer, problem.allowed, classes.demand, 1e-4 if optimal else 0.02)
    counts = programme.variables.expand(answer.x)
    notes = (
        *answer.notes,
        *_short_of_the_optimum(status, proved, asked_gap),
        *_short_of_the_shares(classes, counts, met),
    )
    return Allocation(counts, status, objective, bound, found, notes)


def _short_of_the_optimum(status: str, proved: float, asked: float) -> Iterator[Note]:
    if status == "time_limit":
        yield study.TimeLimit(proved)
    elif proved > asked:
        yield study.WideGap(proved, asked)


def _short_of_the_shares(classes: Classes, counts: Floats, met: float) -> Iterator[Note]:
    if met < 1 - 1e-6:
        reached = counts.sum(axis=(1, 2)) / np.maximum(classes.demand.sum(axis=1), 1e-300)
        each = zip(classes.name, reached.tolist(), classes.least_share.tolist(), strict=True)
        yield study.SharesNotMet(met, tuple((name, share, least) for name, share, least in each if share < least))
