"""Finds what keeps each pixel from admitting more devices, from the allocation and its dual values.

Where the demand is not met although a channel is free and under its cap, the limit is TV reception. The dual values
then tell on which channel one more device would cost least, and whether ACI or CCI makes most of that cost.
"""

import numpy as np

from tvws.allocate.optimise.problem import Reasons
from tvws.allocate.optimise.programme import Answer, Programme
from tvws.base.units import Bools, Floats

LIMITS = ("no demand", "demand", "no free channel", "channel cap", "aci", "cci")
"""What can limit a pixel, in the order in which they are tested."""


def find(programme: Programme, answer: Answer, allowed: Bools, demand: Floats, tolerance: float) -> Reasons:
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
    aci_cost, cci_cost = programme.prices(answer.y, tolerance)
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
