"""The storage of a sparse approximation, in blocks of columns, and the compiled kernels that multiply by it.

An entry of a block refers to a node. The first four nodes are always 0. Then comes a node for each variable, which
holds the variable's devices in one of its pixels. The rest are quadtree cells, each the sum of four earlier nodes.
Blocks share no node, so threads can take one each.
"""

from typing import NamedTuple

import numpy as np

from tvws.base.runtime.threads import inlined, kernel
from tvws.base.units import Bools, Floats, Ints

EMPTY = 4
"""The number of nodes that are always 0: one for each child of a cell, so that additions to them do not queue."""


class Entries(NamedTuple):
    """A sparse matrix in compressed rows. A row may be left out, or come in several pieces.

    Piece i belongs to row `rows[i]`, and has the `nodes` and `values` from `starts[i]` to `starts[i + 1]`.
    """

    rows: Ints
    starts: Ints
    nodes: Ints
    values: Floats


class Part(NamedTuple):
    """One block of consecutive columns of a sparse approximation."""

    share: Floats
    """By variable: one over the number of pixels that it stands for."""
    children: Ints
    """[cell, 4]: the nodes that each cell sums."""
    entries: Entries


def join(share: Floats, pieces: list[tuple[Entries, Ints]]) -> Part:
    """Join sets of entries, each with the children of its own cells, into one block.

    Each set numbers its cells as if it were the only one, so they are numbered again here.
    """
    first_cell, cells, used = EMPTY + len(share), 0, 0
    nodes = np.concatenate([entries.nodes for entries, _ in pieces])
    children, starts = np.concatenate([own for _, own in pieces]), [np.zeros(1, np.int64)]
    for entries, own in pieces:
        if cells and len(own):
            _shift(nodes[used : used + len(entries.nodes)], first_cell, cells)
            _shift(children[cells : cells + len(own)].reshape(-1), first_cell, cells)
        starts.append(used + entries.starts[1:])
        cells, used = cells + len(own), used + len(entries.nodes)
    rows, values = (np.concatenate([getattr(entries, name) for entries, _ in pieces]) for name in ("rows", "values"))
    return Part(share, children, Entries(rows, np.concatenate(starts), nodes, values))


@kernel
def _shift(nodes: Ints, first: int, by: int) -> None:
    for i in range(len(nodes)):
        nodes[i] += by * (nodes[i] >= first)


@inlined
def blank(part: Part) -> Floats:
    """Return a 0 for each node of the block."""
    return np.zeros(EMPTY + len(part.share) + len(part.children))


@inlined
def _sum_cells(children: Ints, z: Floats) -> None:
    first = len(z) - len(children)
    for c in range(len(children)):
        z[np.uint64(first + c)] = z[children[c, 0]] + z[children[c, 1]] + z[children[c, 2]] + z[children[c, 3]]


@kernel
def multiply(part: Part, z: Floats, out: Floats) -> None:
    """Add the block's product with the nodes `z` to the loads `out`.

    `z` must hold the empty nodes and the variables' nodes. Its cells are filled in here.
    """
    rows, starts, nodes, values = part.entries
    _sum_cells(part.children, z)
    for i in range(len(rows)):
        total = 0.0
        for entry in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            total += values[entry] * z[nodes[entry]]
        out[rows[i]] += total


@kernel
def multiply_transposed(part: Part, y: Floats, z: Floats) -> None:
    """Fill `z` with the transposed product: what one device at each node costs at the dual values `y`."""
    (rows, starts, nodes, values), children = part.entries, part.children
    z[:] = 0
    for i in range(len(rows)):
        dual = y[rows[i]]
        if dual != 0:
            for entry in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                z[nodes[entry]] += dual * values[entry]
    first = len(z) - len(children)
    for c in range(len(children) - 1, -1, -1):
        dual = z[np.uint64(first + c)]
        for k in range(4):
            z[children[np.uint64(c), k]] += dual
    z[:EMPTY] = 0


@kernel
def moments(part: Part, x: Floats, first: Floats, second: Floats) -> None:
    """Add each constraint's Σ coefficient·x to `first`, and its Σ coefficient²·x to `second`."""
    (rows, starts, nodes, values), z, w = part.entries, blank(part), blank(part)
    for j in range(len(x)):
        z[EMPTY + j], w[EMPTY + j] = x[j] * part.share[j], x[j] * part.share[j] ** 2
    _sum_cells(part.children, z)
    _sum_cells(part.children, w)
    for i in range(len(rows)):
        total = squares = 0.0
        for entry in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            value = np.float64(values[entry])
            total, squares = total + value * z[nodes[entry]], squares + value * value * w[nodes[entry]]
        first[rows[i]] += total
        second[rows[i]] += squares


@kernel
def steepest(part: Part, y: Floats, through_cells: bool, out: Floats) -> None:
    """Fill `out` with the greatest y·coefficient of each variable. Cells count only if `through_cells` is set."""
    (rows, starts, nodes, values), children, z = part.entries, part.children, blank(part)
    for i in range(len(rows)):
        dual = y[rows[i]]
        if dual > 0:
            for entry in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                z[nodes[entry]] = max(z[nodes[entry]], dual * values[entry])
    for c in range(len(children) - 1 if through_cells else -1, -1, -1):
        for k in range(4):
            z[children[c, k]] = max(z[children[c, k]], z[len(z) - len(children) + c])
    for j in range(len(out)):
        out[j] = z[EMPTY + j] * part.share[j]


@kernel
def restrict(part: Part, wanted: Bools, kept: Bools) -> Part:
    """Return the block with only the `wanted` constraints and the `kept` variables.

    Cells that are left with one child or none are removed.
    """
    (rows, starts, nodes, values), children = part.entries, part.children
    first = EMPTY + len(kept)
    new, share, count = np.zeros(first + len(children), np.uint32), np.empty(len(kept) + 1), 0
    for j in range(len(kept)):
        new[EMPTY + j], share[count] = kept[j] * (EMPTY + count), part.share[j]
        count += kept[j]
    new_children, cells = np.empty((len(children), 4), np.uint32), 0
    for c in range(len(children)):
        alive = last = 0
        for k in range(4):
            child = new[children[c, k]]
            new_children[cells, k] = max(child, k)
            alive, last = alive + (child > 0), max(last, child)
        new[first + c] = EMPTY + count + cells if alive > 1 else last
        cells += alive > 1
    new_rows, new_starts = np.empty(len(rows), np.uint32), np.zeros(len(rows) + 1, np.int64)
    new_nodes, new_values = np.empty(len(nodes) + 1, np.uint32), np.empty(len(nodes) + 1, np.float32)
    place, pieces, used = np.full(EMPTY + count + cells, -1), 0, 0
    for i in range(len(rows)):
        if not wanted[rows[i]]:
            continue
        begun = used
        for entry in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            node = new[nodes[entry]]
            if place[node] >= begun and node:  # Mirror images of a pixel meet in one entry.
                new_values[place[node]] += values[entry]
            else:
                new_nodes[used], new_values[used], place[node] = node, values[entry], used if node else -1
                used += node > 0
        if used > begun:
            new_rows[pieces], new_starts[pieces + 1] = rows[i], used
            pieces += 1
    entries = Entries(new_rows[:pieces], new_starts[: pieces + 1], new_nodes[:used], new_values[:used])
    return Part(share[:count], new_children[:cells], entries)
