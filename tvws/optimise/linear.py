"""One linear programme, by the method that suits its size. The choice depends on the scenario alone."""

from dataclasses import dataclass

import numpy as np

from tvws.optimise import first_order, simplex
from tvws.optimise.programme import Answer, Programme
from tvws.units import Floats

_SIMPLEX_VARIABLES = 3000


@dataclass(frozen=True)
class Stop:
    gap: float
    deadline: float
    """On the clock of time.monotonic."""


def solve(programme: Programme, weight: Floats, stop: Stop, start: Answer | None = None) -> Answer:
    """`weight` is by class. `start` is the answer to a neighbouring programme of the same solve."""
    worth = weight[programme.variables.kind]
    if not worth.any():
        return Answer(np.zeros(len(worth)), np.zeros(programme.rows), 0.0)
    if len(worth) <= _SIMPLEX_VARIABLES and (answer := simplex.solve(programme, worth, stop.deadline)):
        return answer
    return first_order.solve(programme, worth, stop.gap, stop.deadline, start)
