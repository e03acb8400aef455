"""Turns the power that a rule permits into a number of admitted devices, to be compared with the optimum.

A rule sets no limit on the number of devices, so every device that finds a permitted channel is admitted, up to the
channel cap of its class.
"""

import numpy as np

from tvws.core.notes import Note
from tvws.core.units import Floats
from tvws.solver.allocation import LIMITS
from tvws.solver.problem import Allocation, Problem, Reasons


def admit(problem: Problem, permitted_dbm: Floats, notes: tuple[Note, ...] = ()) -> Allocation:
    """Spread each pixel's demand evenly over the channels on which a rule permits its power, up to their caps.

    Parameters
    ----------
    problem : Problem
        The device classes, with their demand, power and channel cap.
    permitted_dbm : ndarray, shape (classes, channels, pixels)
        The greatest EIRP that the rule permits, in dBm. It is minus infinity where the channel is closed.
    notes : tuple of Note
        Notes to pass on with the allocation.

    Returns
    -------
    Allocation
        The admitted devices, with the status "rule" and no upper bound.
    """
    demand, cap = problem.classes.demand, problem.classes.cap[:, None]
    opened = permitted_dbm >= np.array(problem.radio.cci.power_dbm)[:, None, None]
    channels = opened.sum(axis=1)
    counts = opened * np.minimum(demand / np.maximum(channels, 1), cap)[:, None]
    limits = {"no demand": demand == 0, "demand": channels * cap >= demand, "no free channel": channels == 0}
    limit = np.select(list(limits.values()), list(map(LIMITS.index, limits)), LIMITS.index("channel cap"))
    objective = float(problem.classes.weight @ counts.sum(axis=(1, 2)))
    reasons = Reasons(limit, np.full(limit.shape, -1))
    return Allocation(counts, "rule", objective, None, reasons, notes, permitted_dbm.max(axis=0))
