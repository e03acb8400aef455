"""Turns the power that a rule permits into a number of admitted devices, to be compared with the optimum.

A rule sets no limit on the number of devices, so every device that finds a permitted channel is admitted, up to the
channel cap of its class.
"""

from collections.abc import Sequence

import numpy as np

from tvws.core.units import Bools, Floats
from tvws.solver.allocation import LIMITS
from tvws.solver.problem import Allocation, Classes, Problem, Reasons


def spread_evenly(classes: Classes, opened: Bools) -> Floats:
    """Return the devices by [class, channel, pixel] when each demand is shared among its `opened` channels."""
    each = np.minimum(classes.demand / np.maximum(opened.sum(axis=1), 1), classes.cap[:, None])
    return opened * each[:, None]


def backoff_db(permitted_dbm: Floats, power_dbm: Sequence[float]) -> Floats:
    """Return how far a table by [class, channel, pixel] lies under each class's own power; 0 where it is closed."""
    return np.where(np.isfinite(permitted_dbm), np.array(power_dbm)[:, None, None] - permitted_dbm, 0.0)


def admit(problem: Problem, permitted_dbm: Floats, opened: Bools | None = None) -> Allocation:
    """Spread each pixel's demand evenly over the channels that a rule opens to it, up to their caps.

    Parameters
    ----------
    problem : Problem
        The device classes, with their demand, power and channel cap.
    permitted_dbm : ndarray, shape (classes, channels, pixels)
        The greatest EIRP that the rule permits, in dBm. It is minus infinity where the channel is closed.
    opened : ndarray of bool, of the same shape, optional
        The channels that devices use. By default, those on which their class's own power is permitted.

    Returns
    -------
    Allocation
        The admitted devices, with the status "rule" and no upper bound.
    """
    demand, cap = problem.classes.demand, problem.classes.cap[:, None]
    power_dbm = np.array(problem.radio.cci.power_dbm)[:, None, None]
    opened = permitted_dbm >= power_dbm if opened is None else opened
    channels, counts = opened.sum(axis=1), spread_evenly(problem.classes, opened)
    limits = {"no demand": demand == 0, "demand": channels * cap >= demand, "no free channel": channels == 0}
    limit = np.select(list(limits.values()), list(map(LIMITS.index, limits)), LIMITS.index("channel cap"))
    objective = float(problem.classes.weight @ counts.sum(axis=(1, 2)))
    reasons = Reasons(limit, np.full(limit.shape, -1))
    return Allocation(counts, "rule", objective, None, reasons, permitted_dbm=np.minimum(permitted_dbm, power_dbm))
