"""Turns an allocation that breaks some protection constraints into one that keeps them all, losing few devices.

Scaling the whole allocation down would do, but one overloaded receiver would then cost devices everywhere. So the
devices that load the overloaded constraints most are cut first, and only the last of the excess is scaled away.
"""

import numpy as np

from tvws.allocate.optimise.programme import fit
from tvws.allocate.optimise.standin import Builder, StandIn
from tvws.base.units import Floats, Ints

_MOST_EXACT_CHECKS = 6
_CUTS = 12


def repair(builder: Builder, x: Floats, allowed_loss: float, doubtful: Ints | None = None) -> Floats:
    """Return a feasible allocation that has nowhere more devices than `x`.

    Parameters
    ----------
    builder : Builder
        Holds the linear programme, and makes its sparse approximations.
    x : ndarray [variable]
        The numbers of devices.
    allowed_loss : float
        The share of the devices that may be lost to the final scaling.
    doubtful : ndarray of int, optional
        The only constraints to check. The others must be known to hold at `x`, or at some point above it.

    Returns
    -------
    ndarray [variable]
        The numbers of devices, checked against the true constraints.
    """
    programme, slack = builder.programme, allowed_loss / 2
    x = programme.variables.within_demand(x)
    if doubtful is None:
        loads = programme.loads(x, slack)
    else:
        loads = np.zeros(programme.rows)
        loads[doubtful] = programme.some(doubtful).loads(x, slack)
    for _ in range(_MOST_EXACT_CHECKS):
        if loads.max(initial=0) <= 1 + allowed_loss:
            break
        rows = np.flatnonzero(loads > 1)
        matrix = builder.build(rows, 100 * x + 1e-12 * programme.variables.most, with_demand=False)
        room = matrix.room(x, loads[rows])
        room *= 1 - np.minimum((loads[rows] - 1) / 2, 0.05)  # Cutting a little more saves a check.
        x = trim(matrix, x, room)
        # No load can have grown, so only the constraints that were overloaded need another look.
        loads[rows] = np.minimum(loads[rows], programme.some(rows).loads(x, slack))
    return fit(x, loads)


def trim(matrix: StandIn, x: Floats, room: Floats) -> Floats:
    """Cut `x` until the sparse approximation's loads are about within the right-hand sides `room`, and return it.

    Each overloaded constraint cuts its variables in proportion to their coefficients, so the devices that interfere
    most go first.
    """
    over = matrix.times(x) > room + 1e-6
    feeding = (x > 0) & (matrix.steepest(over * 1.0, True) > 0)
    matrix, left, x = matrix.restricted(over, feeding), x[feeding], x.copy()
    for _ in range(_CUTS):
        loads, squares = matrix.moments(left)
        excess = np.maximum(loads - room, 0) * over
        if excess.max(initial=0) < 1e-6:
            break
        force = loads * np.log1p(excess / np.maximum(room, 1e-3)) / squares
        left *= np.exp(-np.minimum(matrix.steepest(force, True), 20))
    x[feeding] = left
    return x
