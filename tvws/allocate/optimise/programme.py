"""The packing programme that every solver works on, and its form where the receivers stand in pixels.

Each protection constraint is a load, the interference over its budget, that must stay at or below 1 (eq. 23 of the
paper). No coefficient is negative, so scaling an allocation down always makes it feasible. See docs/solver.md.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from tvws.allocate.optimise.problem import Problem
from tvws.allocate.optimise.variables import Variables
from tvws.base.notes import Note
from tvws.base.runtime import threads
from tvws.base.units import Bools, Floats, Ints, lin
from tvws.model.interference import aci, kernels
from tvws.model.interference.cci import Cochannel
from tvws.model.layout.model import Pairs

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
    def prices(self, y: Floats, slack: float = 0.0) -> tuple[Floats, Floats]:
        """Return what one more device of each variable costs at these dual values, through ACI and through CCI.

        They are never too high. With every demand met, all that they leave out would cost at most `slack`·Σy.
        """

    @abstractmethod
    def written_rows(self) -> sparse.csr_array:
        """Return the whole matrix, which only a small programme can afford."""

    @abstractmethod
    def worst_by_pixel(self, loads: Floats, candidates: Bools, count: int = 1) -> Ints:
        """Return the candidate constraints to take up first: the `count` most loaded of each pixel."""

    def aci_load_by_pixel(self, x: Floats) -> Floats:
        """Return the greatest ACI load among each pixel's own constraints; 0 where constraints belong to no pixel."""
        return np.zeros(self.variables.index.shape[-1])

    def upper_bound(self, y: Floats, price: Floats, weight: Floats, most: Floats) -> float:
        """Return the bound that any dual values y ≥ 0 prove (docs/solver.md, eq. 2).

        Parameters
        ----------
        y : shape (constraint,)
            The dual values.
        price, weight : shape (variable,)
            The cost of one device at those dual values, Aᵀy, and its worth.
        most : shape (variable,)
            Limits that every feasible allocation keeps.

        Returns
        -------
        float
            The bound on the objective.
        """
        return float(y.sum()) + self.variables.best_fill(weight - price, most)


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
    written_cci: list[sparse.csr_array] = field(default_factory=list)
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
        return replace(self, pairs=self.pairs.take(rows), written_cci=[], **own)

    def loads(self, x: Floats, slack: float = 0.0, closely: Bools | None = None) -> Floats:
        loads, slack = self.local_loads(x), slack * self._large
        if self.cci is None:
            return loads
        if self.written_cci:
            return loads + self.cci_scale * (self.written_cci[0] @ x)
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

    def prices(self, y: Floats, slack: float = 0.0) -> tuple[Floats, Floats]:
        priced, variables = np.flatnonzero(y > 0), self.variables
        near, far, pairs = np.zeros(len(variables)), np.zeros(len(variables)), self.pairs.take(priced)
        weights = y[priced] * self.aci_scale[priced]
        _local_prices(self.aci_table, self.aci_row[priced], pairs.pixel, weights, variables.index, near)
        if self.counts_cci and len(priced):
            self._add_cci_prices(y, priced, slack, far)
        near /= variables.count
        far /= variables.count
        return near, far

    def _add_cci_prices(self, y: Floats, priced: Ints, slack: float, out: Floats) -> None:
        assert self.cci is not None
        weights, index = y[priced] * self.cci_scale[priced], self.variables.index
        each = self._large * slack * y[priced].mean() / np.maximum(weights, 1e-200) / len(index)
        for variable, part in self.cci.transposed(weights, self.pairs.take(priced), index, self.variables.even, each):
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

    def written_rows(self) -> sparse.csr_array:
        local = self.local_rows(np.arange(self.rows))
        local.sum_duplicates()
        if not self.counts_cci or not self.rows:
            return local
        if not self.written_cci:
            self.written_cci.append(self._all_cci_rows())
        return local + sparse.csr_array(self.written_cci[0] * self.cci_scale[:, None])

    def _all_cci_rows(self) -> sparse.csr_array:
        parts = [np.arange(part.start, part.stop) for part in threads.slices(self.rows, _WRITTEN_AT_A_TIME)]
        return sparse.vstack(list(threads.each(self._cci_rows, parts)), format="csr")

    def _cci_rows(self, rows: Ints) -> sparse.csr_array:
        variables, cci, dense = self.variables, self.cci, np.zeros((len(rows), len(self.variables)))
        assert cci is not None
        pairs = self.pairs.take(rows)
        for block in cci.blocks(pairs):
            receivers = cci.receivers(pairs, block)
            for kind, strength in enumerate(cci.strength):
                columns = cci.canvas(variables.index[kind, block.channel], -1)
                kernels.write_rows(cci.tables(kind, block.channel), receivers, columns, strength, dense[block.where])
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
        for kind in range(index.shape[0]):
            for channel in range(index.shape[1]):
                for i in range(first, min(first + 512, len(pixel))):
                    variable = index[kind, channel, np.uint64(pixel[i])]
                    if variable >= 0:
                        out[i] += table[np.uint64(table_row[i]), kind, channel] * each[np.uint64(variable)]


@threads.kernel
def _local_prices(table: Floats, table_row: Ints, pixel: Ints, weights: Floats, index: Ints, out: Floats) -> None:
    for first in range(0, len(pixel), 512):
        for kind in range(index.shape[0]):
            for channel in range(index.shape[1]):
                for i in range(first, min(first + 512, len(pixel))):
                    if index[kind, channel, pixel[i]] >= 0:
                        out[index[kind, channel, pixel[i]]] += weights[i] * table[table_row[i], kind, channel]
