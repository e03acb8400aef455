"""The unknowns of the linear programme, and the limits on them that do not come from TV reception.

Those limits are the demand of each pixel and the channel cap. Where the layout is symmetric, equivalent pairs of a
pixel and a channel share one variable, which makes the programme much smaller.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from tvws.allocate.optimise.problem import Problem
from tvws.base.runtime.threads import kernel
from tvws.base.units import Floats, Ints
from tvws.model.layout.model import Symmetry

_NEGLIGIBLE_DEVICES = 1e-100
"""Fewer devices get no variable, since its inverse or its square would leave the range of a float."""


@dataclass(frozen=True, eq=False)
class Variables:
    """The variables of a linear programme, and how they map to [class, channel, pixel].

    A variable is the total number of devices of one class in a set of equivalent pairs that devices may use. A group is
    the variables that draw on one demand. Without symmetry, a variable is one pair and a group is one pixel.
    """

    index: Ints
    """The variable of each [class, channel, pixel], or -1."""
    count: Floats
    """How many pairs share each variable."""
    kind: Ints
    """The device class of each variable."""
    class_cap: Floats
    """By class: the most devices on one channel of one pixel."""
    group: Ints
    """The group of each variable."""
    demand: Floats
    """By group: the number of devices that want to transmit."""

    @classmethod
    def of(cls, problem: Problem, symmetry: Symmetry) -> "Variables":
        """Make a variable for each class and each set of equivalent pairs that is allowed and has demand."""
        demand, cap = problem.classes.demand, problem.classes.cap
        classes, pixels = demand.shape
        wanted, allowed = np.minimum(demand, cap[:, None]) > _NEGLIGIBLE_DEVICES, problem.allowed.ravel()
        keys = np.arange(classes)[:, None] * pixels + symmetry.pixel
        index, found, used = np.full((classes, *symmetry.slot.shape), -1, np.int32), [], 0
        for device_class in range(classes):
            for channel, slots in enumerate(symmetry.slot):  # No pair comes before its first equivalent.
                is_first = slots == channel * pixels + np.arange(pixels)
                first = np.flatnonzero(wanted[device_class] & allowed[slots] & is_first)
                index[device_class, channel, first] = used + np.arange(len(first))
                index[device_class, channel] = index[device_class].ravel()[slots]
                found.append(keys[device_class, first])
                used += len(first)
        key = np.concatenate(found)
        count = np.bincount(index[index >= 0], minlength=used).astype(np.float32)
        drawn_on = np.bincount(key, minlength=keys.size) > 0
        group, pooled = (
            np.cumsum(drawn_on, dtype=np.int32)[key] - 1,
            np.bincount(keys.ravel(), demand.ravel(), keys.size),
        )
        return cls(index, count, (key // pixels).astype(np.int8), cap, group, pooled[drawn_on])

    def __len__(self) -> int:
        return len(self.count)

    @property
    def cap(self) -> Floats:
        """By variable: the most devices that the channel cap allows."""
        return self.class_cap[self.kind] * self.count

    def each(self, x: Floats) -> Floats:
        """Return the devices in one pair of each variable, with a last 0 that the index -1 picks out."""
        each = np.zeros(len(self) + 1)
        np.divide(x, self.count, out=each[:-1])
        return each

    def expand(self, x: Floats) -> Floats:
        """Return the devices by [class, channel, pixel], from those by variable."""
        return self.each(x)[self.index]

    def by_group(self, x: Floats) -> Floats:
        """Return the devices of each group, from those by variable."""
        return np.bincount(self.group, x, len(self.demand))

    def within_demand(self, x: Floats) -> Floats:
        """Return `x` with every group that exceeds its demand scaled down to it."""
        return x / np.maximum(self.by_group(x) / self.demand, 1)[self.group]

    @cached_property
    def most(self) -> Floats:
        """By variable: the upper bound, which is the smaller of its cap and its group's demand."""
        return np.minimum(self.cap, self.demand[self.group])

    @cached_property
    def even(self) -> Floats:
        """[class, pixel]: the devices on each of its channels if its demand is met as far as the caps allow."""
        return np.maximum(self.each(self.within_demand(self.most))[self.index.max(axis=1)], 1e-200)

    def demand_rows(self) -> sparse.csr_array:
        """Return the demand constraints as a [group, variable] matrix, scaled so that each must be at most 1."""
        entries = (1 / self.demand[self.group], (self.group, np.arange(len(self), dtype=np.int32)))
        return sparse.csr_array(entries, shape=(len(self.demand), len(self)))

    @cached_property
    def _members(self) -> tuple[Ints, Ints]:
        rows = self.demand_rows()
        return rows.indptr, rows.indices

    def best_fill(self, profit: Floats, most: Floats) -> float:
        """Return the greatest profit·x within the demands and 0 ≤ x ≤ most, ignoring TV reception.

        Each group fills its most profitable variables first. The upper bound on the optimum is built on this.
        """
        return _best_fill(*self._members, self.demand, profit, most)


@kernel
def _best_fill(starts: Ints, members: Ints, demand: Floats, profit: Floats, most: Floats) -> float:
    total = 0.0
    for group in range(len(demand)):
        own, left = members[starts[group] : starts[group + 1]], demand[group]
        taken = np.zeros(len(own), np.bool_)
        while left > 0:
            best, best_profit = -1, 0.0
            for i in range(len(own)):
                if not taken[i] and profit[own[i]] > best_profit:
                    best, best_profit = i, profit[own[i]]
            if best < 0:
                break
            taken[best] = True
            total += best_profit * min(left, most[own[best]])
            left -= most[own[best]]
    return total
