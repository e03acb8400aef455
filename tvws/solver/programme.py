"""The packing programme that every solver works on, and its form where the receivers stand in pixels.

Each protection constraint is a load, the interference over its budget, that must stay at or below 1 (eq. 23 of the
paper). No coefficient is negative, so scaling an allocation down always makes it feasible. See docs/solver.md.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from tvws.core.notes import Note
from tvws.core.runtime import threads
from tvws.core.runtime.threads import kernel
from tvws.core.units import Bools, Floats, Ints, lin
from tvws.interference import aci, cci_kernels
from tvws.interference.cci import Cochannel
from tvws.solver.problem import Problem
from tvws.tv_coverage.layout import Pairs, Symmetry

# ----------------------------------------------------------------------------------------------------------------------
# The unknowns of the linear programme, and the limits on them that do not come from TV reception.
#
# Those limits are the demand of each pixel and the channel cap. Where the layout is symmetric, equivalent pairs of a
# pixel and a channel share one variable, which makes the programme much smaller.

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
    device_class: Ints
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
        return self.class_cap[self.device_class] * self.count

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


# ----------------------------------------------------------------------------------------------------------------------
# The packing programme that every solver works on, and its form where the receivers stand in pixels.

NEAR_BUDGET = 0.9
_WRITTEN_AT_A_TIME = 500
_DIRECT_PRODUCTS = 1e8
_ROWS_PER_TASK = 50_000
_ROWS_AT_A_TIME = 4_000_000
"""A product holds the devices of only those channels that so many constraints are on."""


class Answer(NamedTuple):
    """An allocation `x` that keeps every constraint, with the dual values `y` that prove `upper_bound`."""

    x: Floats
    y: Floats
    upper_bound: float
    timed_out: bool = False
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, eq=False)
class Programme(ABC):
    """What a solver may ask of a packing programme. `x` is by variable, and loads and dual values `y` by constraint."""

    variables: Variables

    @property
    @abstractmethod
    def rows(self) -> int:
        """The number of protection constraints."""

    @property
    @abstractmethod
    def counts_cci(self) -> bool:
        """Whether the constraints have co-channel terms."""

    @abstractmethod
    def cci_entries(self) -> int:
        """Return how many co-channel coefficients the matrix has."""

    @abstractmethod
    def some(self, rows: Ints) -> Self:
        """Return the programme with these constraints alone, which must be in rising order."""

    @abstractmethod
    def loads(self, x: Floats, slack: float = 0.0, closely: Bools | None = None) -> Floats:
        """Return the load of every constraint: never too low, and too high by at most `slack`·max(1, load).

        With any slack, a constraint that is not wanted `closely` may get a looser bound that is well under 1.
        """

    @abstractmethod
    def local_loads(self, x: Floats) -> Floats:
        """Return the part of each load that is ACI."""

    @abstractmethod
    def dual_costs(self, y: Floats, slack: float = 0.0) -> tuple[Floats, Floats]:
        """Return what one more device of each variable costs at these dual values, through ACI and through CCI.

        They are never too high. With every demand met, all that they leave out would cost at most `slack`·Σy.
        """

    @abstractmethod
    def explicit_matrix(self) -> sparse.csr_array:
        """Return the whole matrix, which only a small programme can afford."""

    @abstractmethod
    def worst_by_pixel(self, loads: Floats, candidates: Bools, count: int = 1) -> Ints:
        """Return the candidate constraints to take up first: the `count` most loaded of each pixel."""

    def aci_load_by_pixel(self, x: Floats) -> Floats:
        """Return the greatest ACI load among each pixel's own constraints; 0 where constraints belong to no pixel."""
        return np.zeros(self.variables.index.shape[-1])

    def upper_bound(self, y: Floats, dual_cost: Floats, weight: Floats, most: Floats) -> float:
        """Return the bound that any dual values y ≥ 0 prove (docs/solver.md, eq. 2).

        Parameters
        ----------
        y : shape (constraint,)
            The dual values.
        dual_cost, weight : shape (variable,)
            The cost of one device at those dual values, Aᵀy, and its worth.
        most : shape (variable,)
            Limits that every feasible allocation keeps.

        Returns
        -------
        float
            The bound on the objective.
        """
        return float(y.sum()) + self.variables.best_fill(weight - dual_cost, most)


@dataclass(frozen=True, eq=False)
class PixelProgramme(Programme):
    """One constraint for each covered pair of a pixel and a channel.

    Constraint i is cci_scale[i]·(mean CCI) + aci_scale[i]·aci_table[aci_row[i]]·(the devices of its own pixel).
    """

    pairs: Pairs
    cci: Cochannel | None
    cci_scale: Floats
    aci_table: Floats
    aci_row: Ints
    aci_scale: Floats
    explicit_cci: list[sparse.csr_array] = field(default_factory=list)
    """The mean CCI, once it has been written out. Programmes that differ only in their scales share it."""

    @classmethod
    def linear(cls, problem: Problem, constraint: str, margin_db: float = 0.0) -> "PixelProgramme":
        """Write a problem as the linear programme of docs/model.md, eq. 10.

        Parameters
        ----------
        problem
            The problem.
        constraint
            "cci", "aci" or "combined".
        margin_db
            The safety margin that is taken off every budget.

        Returns
        -------
        PixelProgramme
            The programme, with one constraint for each set of equivalent pairs.
        """
        layout, pairs = problem.layout, problem.layout.pairs
        if layout.symmetries:
            pairs = pairs.take(layout.distinct_pairs(problem.symmetry(with_aci=constraint != "cci"))[0])
        scale = 1 / (problem.budget_mw(pairs.signal_dbm) * lin(-margin_db))
        cci = None if constraint == "aci" else Cochannel(problem.radio.cci, layout)
        table = aci.cumulants(problem.radio.aci, layout) * (constraint != "cci")
        return cls(
            Variables.of(problem, problem.ties(with_aci=constraint != "cci")),
            pairs,
            cci,
            scale,
            table,
            pairs.channel,
            scale,
        )

    @property
    def rows(self) -> int:
        return len(self.pairs.pixel)

    @property
    def counts_cci(self) -> bool:
        return self.cci is not None

    def cci_entries(self) -> int:
        index, (channels, rows) = self.variables.index, np.unique(self.pairs.channel, return_counts=True)
        return int(rows @ [len(np.unique(index[:, channel])) - 1 for channel in channels])

    @property
    def _large(self) -> bool:
        """Whether slack saves any time worth having."""
        return self.cci is not None and self.rows * self.cci.grid.size > _DIRECT_PRODUCTS

    def some(self, rows: Ints) -> Self:
        own = {name: getattr(self, name)[rows] for name in ("cci_scale", "aci_row", "aci_scale")}
        return replace(self, pairs=self.pairs.take(rows), explicit_cci=[], **own)

    def loads(self, x: Floats, slack: float = 0.0, closely: Bools | None = None) -> Floats:
        loads, slack = self.local_loads(x), slack * self._large
        if self.cci is None:
            return loads
        if self.explicit_cci:
            return loads + self.cci_scale * (self.explicit_cci[0] @ x)
        each, index = self.variables.each(x), self.variables.index
        for part in threads.slices(self.rows, _ROWS_AT_A_TIME):
            pairs, scale, counts = self.pairs.take(part), self.cci_scale[part], np.zeros(index.shape)
            for channel in range(pairs.channel[0], pairs.channel[-1] + 1):  # The others are never touched.
                counts[:, channel] = each[index[:, channel]]
            enough = (NEAR_BUDGET - loads[part]) * (slack > 0) * (True if closely is None else ~closely[part])
            loads[part] += scale * self.cci.total(counts, pairs, slack * loads[part].clip(1) / scale, enough / scale)
        return loads

    def local_loads(self, x: Floats) -> Floats:
        loads, each, index = np.zeros(self.rows), self.variables.each(x), self.variables.index

        def add(part: slice) -> None:
            _local_loads(self.aci_table, self.aci_row[part], self.pairs.pixel[part], each, index, loads[part])

        list(threads.each(add, threads.slices(self.rows, _ROWS_PER_TASK)))
        loads *= self.aci_scale
        return loads

    def dual_costs(self, y: Floats, slack: float = 0.0) -> tuple[Floats, Floats]:
        costed, variables = np.flatnonzero(y > 0), self.variables
        near, far, pairs = np.zeros(len(variables)), np.zeros(len(variables)), self.pairs.take(costed)
        weights = y[costed] * self.aci_scale[costed]
        _local_dual_costs(self.aci_table, self.aci_row[costed], pairs.pixel, weights, variables.index, near)
        if self.counts_cci and len(costed):
            self._add_cci_dual_costs(y, costed, slack, far)
        near /= variables.count
        far /= variables.count
        return near, far

    def _add_cci_dual_costs(self, y: Floats, costed: Ints, slack: float, out: Floats) -> None:
        assert self.cci is not None
        weights, index = y[costed] * self.cci_scale[costed], self.variables.index
        each = self._large * slack * y[costed].mean() / np.maximum(weights, 1e-200) / len(index)
        for variable, part in self.cci.transposed(weights, self.pairs.take(costed), index, self.variables.even, each):
            np.add.at(out, variable, part)

    def aci_load_by_pixel(self, x: Floats) -> Floats:
        greatest = super().aci_load_by_pixel(x)
        np.maximum.at(greatest, self.pairs.pixel, self.local_loads(x))
        return greatest

    def local_rows(self, rows: Ints) -> sparse.csr_array:
        """Return the ACI coefficients of these constraints, as [constraint, variable]."""
        variables, width = self.variables, self.aci_table[:1].size
        parts = [sparse.csr_array((0, len(variables)))]
        for part in threads.slices(len(rows), 2_000_000 // max(width, 1)):
            chosen = rows[part]
            column = variables.index.reshape(width, -1)[:, self.pairs.pixel[chosen]].T
            value = self.aci_table.reshape(-1, width)[self.aci_row[chosen]] * self.aci_scale[chosen, None]
            keep = (column >= 0) & (value > 0)
            starts = np.append(0, np.cumsum(keep.sum(axis=1))).astype(np.int32)
            entries = (value[keep] / variables.count[column[keep]], column[keep], starts)
            parts.append(sparse.csr_array(entries, shape=(len(chosen), len(variables))))
        return sparse.vstack(parts, format="csr")

    def explicit_matrix(self) -> sparse.csr_array:
        local = self.local_rows(np.arange(self.rows))
        local.sum_duplicates()
        if not self.counts_cci or not self.rows:
            return local
        if not self.explicit_cci:
            self.explicit_cci.append(self._all_cci_rows())
        return local + sparse.csr_array(self.explicit_cci[0] * self.cci_scale[:, None])

    def _all_cci_rows(self) -> sparse.csr_array:
        parts = [np.arange(part.start, part.stop) for part in threads.slices(self.rows, _WRITTEN_AT_A_TIME)]
        return sparse.vstack(list(threads.each(self._cci_rows, parts)), format="csr")

    def _cci_rows(self, rows: Ints) -> sparse.csr_array:
        variables, cci, dense = self.variables, self.cci, np.zeros((len(rows), len(self.variables)))
        assert cci is not None
        pairs = self.pairs.take(rows)
        for block in cci.blocks(pairs):
            receivers = cci.receivers(pairs, block)
            for device_class, strength in enumerate(cci.strength):
                columns = cci.canvas(variables.index[device_class, block.channel], -1)
                cci_kernels.write_rows(
                    cci.tables(device_class, block.channel), receivers, columns, strength, dense[block.where]
                )
        return sparse.csr_array(dense / variables.count)

    def worst_by_pixel(self, loads: Floats, candidates: Bools, count: int = 1) -> Ints:
        rows = np.flatnonzero(candidates)
        rows = rows[np.lexsort((-loads[rows], self.pairs.pixel[rows]))]
        pixel = self.pairs.pixel[rows]
        return np.sort(rows[np.append(np.full(count, -1), pixel)[: len(rows)] != pixel])


def fit(x: Floats, loads: Floats) -> Floats:
    """Scale an allocation down until none of its loads is over 1. That always works, since no coefficient is
    negative.
    """
    return x / max(1.0, loads.max(initial=0) * (1 + 1e-12))


@threads.kernel
def _local_loads(table: Floats, table_row: Ints, pixel: Ints, each: Floats, index: Ints, out: Floats) -> None:
    for first in range(0, len(pixel), 512):  # In runs, so that both arrays are read from the cache.
        for device_class in range(index.shape[0]):
            for channel in range(index.shape[1]):
                for i in range(first, min(first + 512, len(pixel))):
                    variable = index[device_class, channel, np.uint64(pixel[i])]
                    if variable >= 0:
                        out[i] += table[np.uint64(table_row[i]), device_class, channel] * each[np.uint64(variable)]


@threads.kernel
def _local_dual_costs(table: Floats, table_row: Ints, pixel: Ints, weights: Floats, index: Ints, out: Floats) -> None:
    for first in range(0, len(pixel), 512):
        for device_class in range(index.shape[0]):
            for channel in range(index.shape[1]):
                for i in range(first, min(first + 512, len(pixel))):
                    if index[device_class, channel, pixel[i]] >= 0:
                        out[index[device_class, channel, pixel[i]]] += (
                            weights[i] * table[table_row[i], device_class, channel]
                        )
