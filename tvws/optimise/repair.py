"""Making an allocation feasible while losing few devices."""

import numpy as np

from tvws.optimise import standin
from tvws.optimise.programme import Programme, fit
from tvws.optimise.standin import StandIn
from tvws.units import Floats

_TRUE_PASSES = 6
_CUTS = 12


def repair(programme: Programme, x: Floats, allowed_loss: float) -> Floats:
    """A feasible point below `x`: cut what feeds the overloaded rows, and scale away the last of the excess."""
    x = programme.variables.within_demand(x)
    loads = programme.loads(x)
    for _ in range(_TRUE_PASSES):
        if loads.max(initial=0) <= 1 + allowed_loss:
            break
        rows = np.flatnonzero(loads > 1)
        matrix = standin.build(programme, rows, 100 * x + 1e-12 * programme.variables.most)
        room = matrix.room(x, loads[rows])
        room[: len(rows)] *= 1 - np.minimum((loads[rows] - 1) / 2, 0.05)  # Cutting a little more saves a true pass.
        x = trim(matrix, x, room)
        loads = programme.loads(x)
    return fit(x, loads)


def trim(matrix: StandIn, x: Floats, room: Floats) -> Floats:
    """Each overloaded row cuts its variables in proportion to their coefficients, so the heaviest go first."""
    for _ in range(_CUTS):
        loads = matrix.times(x)
        excess = np.maximum(loads - room, 0)
        if excess.max(initial=0) < 1e-6:
            break
        force = loads * np.log1p(excess / np.maximum(room, 1e-3)) / np.maximum(standin.squares(matrix, x), 1e-300)
        x = x * np.exp(-np.minimum(standin.steepest(matrix, force, True)[: len(x)], 20))
    return x
