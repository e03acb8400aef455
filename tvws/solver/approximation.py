"""A sparse approximation of a linear programme's constraints, and the repair of an allocation that breaks the true
ones.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from tvws.core.runtime import threads
from tvws.core.units import Bools, Floats, Ints
from tvws.interference.cci import Block
from tvws.solver import sparse_blocks
from tvws.solver.explicit import ExplicitProgramme
from tvws.solver.programme import PixelProgramme, Programme, fit
from tvws.solver.sparse_blocks import EMPTY, Entries, SparseBlock

# ----------------------------------------------------------------------------------------------------------------------
# A sparse approximation of some constraints of a linear programme, cheap enough to apply thousands of times.
#
# The true CCI matrix is dense, since every device reaches every receiver on its channel. The approximation keeps ACI
# exactly, and sums distant co-channel devices in the cells of a quadtree. It only guides the search: every answer is
# checked with the true matrix.

T = TypeVar("T")

_PARTS_FROM_VARIABLES = (300_000, 1_500_000, 8_000_000)
"""The blocks of columns double in number at each of these numbers of variables."""
_NO_CELLS = np.zeros((0, 4), np.uint32)


@dataclass(frozen=True, eq=False)
class SparseApproximation:
    """A sparse matrix that holds the chosen protection constraints, and after them the demand constraints.

    Its columns are cut into consecutive blocks, so that each thread can work on one.
    """

    parts: list[SparseBlock]
    rows: int
    """The number of constraints."""

    @cached_property
    def spans(self) -> list[slice]:
        """The variables of each block."""
        ends = np.cumsum([len(part.share) for part in self.parts]).tolist()
        return [slice(end - len(part.share), end) for part, end in zip(self.parts, ends, strict=True)]

    def _each(self, work: Callable[[SparseBlock, slice], T]) -> list[T]:
        return list(threads.each(lambda i: work(self.parts[i], self.spans[i]), range(len(self.parts))))

    def times(self, x: Floats) -> Floats:
        """Return the loads A·x by constraint, from devices by variable."""

        def one(part: SparseBlock, span: slice) -> Floats:
            z, out = np.zeros(EMPTY + len(part.share) + len(part.children)), np.zeros(self.rows)
            np.multiply(x[span], part.share, out=z[EMPTY : EMPTY + len(part.share)])
            sparse_blocks.multiply(part, z, out)
            return out

        return np.sum(self._each(one), axis=0)

    def transposed(self, y: Floats) -> Floats:
        """Return Aᵀ·y by variable, from dual values by constraint."""

        def one(part: SparseBlock, span: slice) -> None:
            z = np.empty(EMPTY + len(part.share) + len(part.children))
            sparse_blocks.multiply_transposed(part, y, z)
            np.multiply(z[EMPTY : EMPTY + len(part.share)], part.share, out=out[span])

        out = np.empty(self.spans[-1].stop)
        self._each(one)
        return out

    def moments(self, x: Floats) -> tuple[Floats, Floats]:
        """Return each constraint's load, and its Σ coefficient²·x.

        The load squared, divided by the second, is about the number of devices that share the constraint.
        """

        def one(part: SparseBlock, span: slice) -> Floats:
            out = np.zeros((2, self.rows))
            sparse_blocks.moments(part, x[span], out[0], out[1])
            return out

        loads, squares = np.sum(self._each(one), axis=0)
        return loads, np.maximum(squares, 1e-300)

    def steepest(self, y: Floats, through_cells: bool) -> Floats:
        """Return the greatest y·coefficient of each variable.

        Unless `through_cells` is set, only exact coefficients count, and not those of quadtree cells.
        """
        out = np.empty(self.spans[-1].stop)
        self._each(lambda part, span: sparse_blocks.steepest(part, y, through_cells, out[span]))
        return out

    def restricted(self, rows: Bools, variables: Bools) -> "SparseApproximation":
        """Return the matrix over the chosen variables alone. Constraints that are not chosen become empty."""
        return SparseApproximation(
            self._each(lambda part, span: sparse_blocks.restrict(part, rows, variables[span])), self.rows
        )

    def room(self, x: Floats, true_loads: Floats) -> Floats:
        """Return right-hand sides that cancel the approximation's error at x, given the true loads there.

        The error of an overloaded constraint is scaled down, since it will shrink with the load.
        """
        room = np.ones(self.rows)
        room[: len(true_loads)] -= (true_loads - self.times(x)[: len(true_loads)]) / np.maximum(true_loads, 1)
        return room


class ApproximationBuilder:
    """Makes sparse approximations of one linear programme, for whichever constraints are needed."""

    def __init__(self, programme: Programme) -> None:
        self.programme, variables = programme, programme.variables
        self.index = variables.index.reshape(-1, variables.index.shape[-1])
        ends = self.index.max(axis=1) + 1
        firsts = np.min(self.index, axis=1, where=self.index >= 0, initial=len(variables))
        cuts = np.array([end for end in np.unique(ends) if not np.any((firsts < end) & (end < ends))])
        wanted = np.linspace(0, len(variables), 2 ** np.searchsorted(_PARTS_FROM_VARIABLES, len(variables)) + 1)
        self.edges = np.unique([0, *cuts[np.abs(cuts - wanted[1:, None]).argmin(axis=1)]])
        self.part_of = np.where(ends > 0, np.searchsorted(self.edges, ends) - 1, -1)
        """By class and channel together: the block that holds all its variables, or -1 if it has none."""
        self.share = np.divide(1, variables.count, dtype=float)
        self.tied = bool(variables.count.max() > 1)

    @cached_property
    def _demand_rows(self) -> list[Entries]:
        """For each block, the demand constraints that can bind, each divided by its demand."""
        variables, found = self.programme.variables, []
        binds = variables.by_group(variables.most) > variables.demand
        binding = variables.demand_rows()[np.flatnonzero(binds)]
        for first, end in zip(self.edges[:-1], self.edges[1:], strict=True):
            rows = binding[:, first:end]
            values = (rows.data * variables.count[first + rows.indices]).astype(np.float32)
            nodes = (rows.indices + EMPTY).astype(np.uint32)
            found.append(Entries(np.flatnonzero(binds).astype(np.uint32), rows.indptr.astype(np.int64), nodes, values))
        return found

    def build(self, rows: Ints, expected: Floats, with_demand: bool = True) -> SparseApproximation:
        """Build the sparse approximation of some protection constraints.

        Parameters
        ----------
        rows : ndarray of int
            The numbers of the constraints, in rising order.
        expected : ndarray [variable]
            A positive guess at the devices. It decides where the quadtrees need detail.
        with_demand : bool
            Whether to append the demand constraints.

        Returns
        -------
        SparseApproximation
            The matrix, whose first rows are the chosen constraints.
        """
        pieces: list[list[tuple[Entries, Ints]]] = [[] for _ in self.edges[1:]]
        if isinstance(programme := self.programme, ExplicitProgramme):
            for own, first, end in zip(pieces, self.edges[:-1].tolist(), self.edges[1:].tolist(), strict=True):
                own += [(entries, _NO_CELLS) for entries in programme.strong(rows, expected, first, end, EMPTY - first)]
        else:
            assert isinstance(programme, PixelProgramme)
            for part, entries, children in self._by_pixel_offset(programme, rows, expected):
                pieces[part].append((entries, children))
        for own, demand in zip(pieces, self._demand_rows if with_demand else (), strict=False):
            own.append((demand._replace(rows=demand.rows + np.uint32(len(rows))), _NO_CELLS))
        joined = [sparse_blocks.join(share, pieces.pop(0)) for share in np.split(self.share, self.edges[1:-1])]
        return SparseApproximation(joined, len(rows) + with_demand * len(programme.variables.demand))

    def _by_pixel_offset(
        self, programme: PixelProgramme, rows: Ints, expected: Floats
    ) -> list[tuple[int, Entries, Ints]]:
        """Return pieces of the parts: the exact ACI coefficients, and CCI with distant pixels joined into cells."""
        cci = programme.cci
        table, per_pair = programme.aci_table.reshape(-1, len(self.index)), expected * self.share
        local = programme.aci_row[rows], programme.aci_scale[rows], programme.pairs.pixel[rows]

        def adjacent(part: int) -> tuple[int, Entries, Ints]:
            slots = np.flatnonzero(self.part_of == part)
            return part, _aci_entries(table, *local, self.index, slots, EMPTY - int(self.edges[part])), _NO_CELLS

        def cochannel(task: tuple[int, int, Block]) -> tuple[int, Entries, Ints]:
            assert cci is not None
            device_class, slot, block = task
            first, end = self.edges[self.part_of[slot] :][:2].tolist()
            variable = cci.canvas(self.index[slot], -1)
            grown = sparse_blocks.grow_tree(variable, per_pair, first, end, self.tied)
            receivers, scale = (
                cci.receivers(pairs, block),
                cci.strength[device_class] * programme.cci_scale[rows[block.where]],
            )
            entries = sparse_blocks.short_rows(
                grown, cci.tables(device_class, block.channel), receivers, scale, block.where.start
            )
            return self.part_of[slot], entries, grown.children

        classes, channels = programme.variables.index.shape[:2]
        pairs = programme.pairs.take(rows)
        blocks = cci.blocks(pairs, len(rows) + 1) if cci else []
        tasks = [
            (device_class, device_class * channels + block.channel, block)
            for block in blocks
            for device_class in range(classes)
        ]
        return [
            *threads.each(adjacent, range(len(self.edges) - 1)),
            *threads.each(cochannel, [task for task in tasks if self.part_of[task[1]] >= 0]),
        ]


@threads.kernel
def _aci_entries(
    table: Floats, table_row: Ints, scale: Floats, pixel: Ints, index: Ints, slots: Ints, by: int
) -> Entries:
    """Return the constraints' ACI entries from the classes and channels in `slots`. Variable j is node j + `by`."""
    starts, used = np.zeros(len(pixel) + 1, np.int64), 0
    nodes, values = np.empty(len(pixel) * len(slots), np.uint32), np.empty(len(pixel) * len(slots), np.float32)
    for row in range(len(pixel)):
        for slot in slots:
            variable, value = index[slot, pixel[row]], table[table_row[row], slot] * scale[row]
            if variable >= 0 and value > 0:
                nodes[used], values[used] = variable + by, value
                used += 1
        starts[row + 1] = used
    return Entries(np.arange(len(pixel)).astype(np.uint32), starts, nodes[:used], values[:used])


# ----------------------------------------------------------------------------------------------------------------------
# Turns an allocation that breaks some protection constraints into one that keeps them all, losing few devices.
#
# Scaling the whole allocation down would do, but one overloaded receiver would then cost devices everywhere. So the
# devices that load the overloaded constraints most are cut first, and only the last of the excess is scaled away.

_MOST_EXACT_CHECKS = 6
_CUTS = 12


def repair(builder: ApproximationBuilder, x: Floats, allowed_loss: float, doubtful: Ints | None = None) -> Floats:
    """Return a feasible allocation that has nowhere more devices than `x`.

    Parameters
    ----------
    builder : ApproximationBuilder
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


def trim(matrix: SparseApproximation, x: Floats, room: Floats) -> Floats:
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
