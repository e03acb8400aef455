"""A packing programme whose matrix is explicit and sparse, as it is at homes.

Between pixel centres a coefficient follows from a table by pixel offset, and the matrix is never formed. At homes each
coefficient is a sum over sampled links, so it is worked out once and kept.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tvws.core.runtime import threads
from tvws.core.units import Bools, Floats, Ints
from tvws.solver.programme import Programme
from tvws.solver.sparse_blocks import Entries

_WORTH_APPROXIMATING = 1e-4
"""The sparse approximation keeps the coefficients that are expected to take this much of their constraint."""
_ENTRIES_PER_TASK = 1_000_000


class SparseRows(NamedTuple):
    """The coefficients of one device class. Constraint i has those from `spans[i, 0]` to `spans[i, 1]`."""

    spans: Ints
    variable: Ints
    value: Floats

    @property
    def entries(self) -> int:
        return int(np.diff(self.spans).sum())


@dataclass(frozen=True, eq=False)
class ExplicitProgramme(Programme):
    """Constraint i is `cci_scale[i]` times its CCI coefficients, plus `aci_scale[i]` times its ACI coefficients.

    `cci` and `aci` are each the sum of their members, such as one for each device class, and `cci` is empty if the
    constraint ignores CCI. Each variable is one class, channel and pixel. Every product is exact, so the `slack` that
    a caller allows is not used.
    """

    cci: tuple[SparseRows, ...]
    aci: tuple[SparseRows, ...]
    cci_scale: Floats
    aci_scale: Floats

    @property
    def rows(self) -> int:
        return len(self.aci_scale)

    @property
    def counts_cci(self) -> bool:
        return bool(self.cci)

    @property
    def _scaled(self) -> list[tuple[SparseRows, Floats]]:
        return [(own, self.cci_scale) for own in self.cci] + [(own, self.aci_scale) for own in self.aci]

    def cci_entries(self) -> int:
        return sum(own.entries for own in self.cci)

    def some(self, rows: Ints) -> "ExplicitProgramme":
        cci, aci = (tuple(own._replace(spans=own.spans[rows]) for own in side) for side in (self.cci, self.aci))
        return replace(self, cci=cci, aci=aci, cci_scale=self.cci_scale[rows], aci_scale=self.aci_scale[rows])

    def scaled(self, cci_factor: Floats, aci_factor: Floats) -> "ExplicitProgramme":
        """Return the programme with each constraint's CCI and ACI coefficients multiplied by these factors."""
        return replace(self, cci_scale=self.cci_scale * cci_factor, aci_scale=self.aci_scale * aci_factor)

    def joined(self, other: "ExplicitProgramme") -> "ExplicitProgramme":
        """Return the programme with another's constraints after its own. No coefficient is copied."""

        def side(own: tuple[SparseRows, ...], others: tuple[SparseRows, ...]) -> tuple[SparseRows, ...]:
            padded = [(rows, (0, other.rows)) for rows in own] + [(rows, (self.rows, 0)) for rows in others]
            return tuple(rows._replace(spans=np.pad(rows.spans, (width, (0, 0)))) for rows, width in padded)

        scales = np.append(self.cci_scale, other.cci_scale), np.append(self.aci_scale, other.aci_scale)
        return ExplicitProgramme(self.variables, side(self.cci, other.cci), side(self.aci, other.aci), *scales)

    def loads(self, x: Floats, slack: float = 0.0, closely: Bools | None = None) -> Floats:
        return self.local_loads(x) + self.cci_scale * self._times(self.cci, x)

    def local_loads(self, x: Floats) -> Floats:
        return self.aci_scale * self._times(self.aci, x)

    def _times(self, side: tuple[SparseRows, ...], x: Floats) -> Floats:
        def add(part: slice) -> None:
            for own in side:
                _times(own, part.start, x, loads[part])

        loads, entries = np.zeros(self.rows), sum(own.entries for own in side)
        list(threads.each(add, threads.slices(self.rows, self.rows * _ENTRIES_PER_TASK // (entries + 1) + 1)))
        return loads

    def dual_costs(self, y: Floats, slack: float = 0.0) -> tuple[Floats, Floats]:
        def costed(side: tuple[tuple[SparseRows, ...], Floats]) -> Floats:
            out = np.zeros(len(self.variables))
            for own in side[0]:
                _add_transposed(own, y * side[1], out)
            return out

        near, far = threads.each(costed, [(self.aci, self.aci_scale), (self.cci, self.cci_scale)])
        return near, far

    def explicit_matrix(self) -> sparse.csr_array:
        size, total = len(self.variables), sparse.csr_array((self.rows, len(self.variables)))
        for own, scale in self._scaled:
            _, starts, variable, value = _strong(own, np.arange(self.rows), scale, np.ones(size), 0.0, 0, size, 0)
            total = total + sparse.csr_array((value.astype(float), variable.astype(np.int32), starts), total.shape)
        return total

    def worst_by_pixel(self, loads: Floats, candidates: Bools, count: int = 1) -> Ints:
        """Return all the candidates. Each constraint sums homes of its own, so none can speak for the others."""
        return np.flatnonzero(candidates)

    def strong(self, rows: Ints, expected: Floats, first: int, end: int, by: int) -> list[Entries]:
        """Return the coefficients that matter in these constraints, of the variables from `first` to `end`.

        `expected` is a guess at the variables. In the entries a variable's node is `by` further on.
        """

        def one(task: tuple[SparseRows, Floats]) -> Entries:
            return _strong(task[0], rows, task[1], expected, _WORTH_APPROXIMATING, first, end, by)

        return list(threads.each(one, self._scaled))


@threads.kernel
def _times(own: SparseRows, first: int, x: Floats, out: Floats) -> None:
    spans, variable, value = own
    for row in range(len(out)):
        total = 0.0
        for entry in range(np.uint64(spans[first + row, 0]), np.uint64(spans[first + row, 1])):
            total += value[entry] * x[variable[entry]]
        out[row] += total


@threads.kernel
def _add_transposed(own: SparseRows, y: Floats, out: Floats) -> None:
    spans, variable, value = own
    for row in range(len(y)):
        if y[row] > 0:
            for entry in range(np.uint64(spans[row, 0]), np.uint64(spans[row, 1])):
                out[variable[entry]] += y[row] * value[entry]


@threads.kernel
def _strong(
    own: SparseRows, rows: Ints, scale: Floats, expected: Floats, least: float, first: int, end: int, by: int
) -> Entries:
    spans, variable, value = own
    size, used = (spans[rows, 1] - spans[rows, 0]).sum() + 1, 0
    starts, nodes, values = np.zeros(len(rows) + 1, np.int64), np.empty(size, np.uint32), np.empty(size, np.float32)
    for i in range(len(rows)):
        for entry in range(np.uint64(spans[rows[i], 0]), np.uint64(spans[rows[i], 1])):
            column = np.int64(variable[entry])
            nodes[used], values[used] = column + by, scale[rows[i]] * value[entry]
            used += (values[used] * expected[column] >= least) & (first <= column) & (column < end)
        starts[i + 1] = used
    return Entries(np.arange(len(rows)).astype(np.uint32), starts, nodes[:used].copy(), values[:used].copy())
