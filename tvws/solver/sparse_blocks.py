"""The blocks in which a sparse approximation is stored, and the quadtree that shortens their CCI constraints."""

from typing import NamedTuple

import numpy as np

from tvws.core.runtime.threads import inlined, kernel
from tvws.core.units import Bools, Floats, Ints
from tvws.interference.cci_kernels import Receivers, Tables, coupling

# ----------------------------------------------------------------------------------------------------------------------
# The storage of a sparse approximation, in blocks of columns, and the compiled kernels that multiply by it.
#
# An entry of a block refers to a node. The first four nodes are always 0. Then comes a node for each variable, which
# holds the variable's devices in one of its pixels. The rest are quadtree cells, each the sum of four earlier nodes.
# Blocks share no node, so threads can take one each.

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


class SparseBlock(NamedTuple):
    """One block of consecutive columns of a sparse approximation."""

    share: Floats
    """By variable: one over the number of pixels that it stands for."""
    children: Ints
    """[cell, 4]: the nodes that each cell sums."""
    entries: Entries


def join(share: Floats, pieces: list[tuple[Entries, Ints]]) -> SparseBlock:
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
    return SparseBlock(share, children, Entries(rows, np.concatenate(starts), nodes, values))


@kernel
def _shift(nodes: Ints, first: int, by: int) -> None:
    for i in range(len(nodes)):
        nodes[i] += by * (nodes[i] >= first)


@inlined
def blank(part: SparseBlock) -> Floats:
    """Return a 0 for each node of the block."""
    return np.zeros(EMPTY + len(part.share) + len(part.children))


@inlined
def _sum_cells(children: Ints, z: Floats) -> None:
    first = len(z) - len(children)
    for c in range(len(children)):
        z[np.uint64(first + c)] = z[children[c, 0]] + z[children[c, 1]] + z[children[c, 2]] + z[children[c, 3]]


@kernel
def multiply(part: SparseBlock, z: Floats, out: Floats) -> None:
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
def multiply_transposed(part: SparseBlock, y: Floats, z: Floats) -> None:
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
def moments(part: SparseBlock, x: Floats, first: Floats, second: Floats) -> None:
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
def steepest(part: SparseBlock, y: Floats, through_cells: bool, out: Floats) -> None:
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
def restrict(part: SparseBlock, wanted: Bools, kept: Bools) -> SparseBlock:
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
    return SparseBlock(share[:count], new_children[:cells], entries)


# ----------------------------------------------------------------------------------------------------------------------
# The quadtree that shortens a receiver's CCI constraint, as in a Barnes-Hut simulation.
#
# Pixels near the receiver keep their own coefficients. Farther away, the devices of a whole cell share the coefficient
# of their centre of mass, and the cells double in size with distance.

_OPENING = 0.4
"""A cell is split while its side is more than this share of its distance."""
_WORTH_SPLITTING = 4e-3
"""Unless it lies right beside the receiver, a cell is split only if it may take more than this share of the budget."""
_WORTH_KEEPING = 1e-4
"""A cell that is not expected to take this share of the interference budget is left out."""


class Tree(NamedTuple):
    """All levels of a quadtree over the grid of one channel, from the pixels up, in flat arrays.

    Level n has `heights[n]` by `widths[n]` cells, which are numbered row by row from `starts[n]`.
    """

    starts: Ints
    widths: Ints
    heights: Ints
    node: Ints
    """By cell: its node in the block of the sparse approximation, or 0 where it has no devices."""
    moments: Floats
    """[cell, 3]: the devices expected in it, and their mean column and row."""
    children: Ints
    """[cell that has a node of its own, 4]: the nodes that it sums."""
    first_cell: int
    """A cell with a single pixel of devices has that variable's node, which is below this."""


@kernel
def grow_tree(variable: Ints, devices: Floats, first: int, end: int, tied: bool) -> Tree:
    """Build the quadtree of one device class on one channel.

    Parameters
    ----------
    variable : ndarray of int [row, column]
        The variable of each pixel of the grid, or -1.
    devices : ndarray [variable]
        The devices that are expected in one pixel of each variable.
    first, end : int
        The range of the variables of the block that the tree belongs to.
    tied : bool
        Whether several pixels share a variable, by symmetry. Cells with the same children then share a node.

    Returns
    -------
    Tree
        The cells, with their nodes and centres of mass.
    """
    levels = int(np.ceil(np.log2(max(variable.shape[0], variable.shape[1], 2)))) + 1
    heights, widths, starts = np.empty(levels, np.int64), np.empty(levels, np.int64), np.zeros(levels + 1, np.int64)
    for level in range(levels):
        heights[level], widths[level] = ((variable.shape[0] - 1) >> level) + 1, ((variable.shape[1] - 1) >> level) + 1
        starts[level + 1] = starts[level] + heights[level] * widths[level]
    node, moments = np.zeros(starts[-1], np.uint32), np.zeros((starts[-1], 3))
    for row in range(heights[0]):
        for column in range(widths[0]):
            if variable[row, column] >= 0:
                at = row * widths[0] + column
                node[at] = EMPTY + variable[row, column] - first
                moments[at, 0], moments[at, 1], moments[at, 2] = devices[variable[row, column]], column, row
    first_cell, most_cells, count = EMPTY + end - first, starts[-1] - starts[1], 0
    children = np.empty((most_cells, 4), np.uint32)
    seen = np.full(tied * (2 * most_cells + 1), -1, np.int32)
    for level in range(1, levels):
        for row in range(heights[level]):
            for column in range(widths[level]):
                at, alive, code = starts[level] + row * widths[level] + column, 0, 0
                total = x = y = 0.0
                for below in range(2 * row, min(2 * row + 2, heights[level - 1])):
                    for beside in range(2 * column, min(2 * column + 2, widths[level - 1])):
                        child = starts[level - 1] + below * widths[level - 1] + beside
                        if node[child]:
                            mass, place = moments[child, 0], alive
                            total, x, y = total + mass, x + mass * moments[child, 1], y + mass * moments[child, 2]
                            while tied and place and children[count, place - 1] > node[child]:
                                children[count, place] = children[count, place - 1]
                                place -= 1
                            children[count, place], alive = node[child], alive + 1
                            code += int(node[child]) * 40503
                if not alive:
                    continue
                moments[at, 0], moments[at, 1], moments[at, 2] = total, x / total, y / total
                for place in range(alive, 4):
                    children[count, place] = place
                cell = _first_equal_cell(children, count, seen, code) if tied and alive > 1 else count
                node[at] = first_cell + cell if alive > 1 else children[count, 0]
                count += alive > 1 and cell == count
    return Tree(starts, widths, heights, node, moments, children[:count].copy(), first_cell)


@inlined
def _first_equal_cell(children: Ints, cell: int, seen: Ints, code: int) -> int:
    """Return the first cell that has the same children as this one, from the hash table `seen`."""
    at = code % len(seen)
    while seen[at] >= 0:
        differences = 0
        for k in range(4):
            differences += children[seen[at], k] != children[cell, k]
        if not differences:
            return seen[at]
        at = (at + 1) % len(seen)
    seen[at] = cell
    return cell


@kernel
def short_rows(tree: Tree, tables: Tables, receivers: Receivers, scale: Floats, first_row: int) -> Entries:
    """Return the receivers' CCI constraints as entries over the tree's nodes.

    `scale` turns each receiver's path gain into a share of its interference budget. The constraints are numbered from
    `first_row`.
    """
    (reach_x, reach_y), aim = tables.reach, receivers.aim
    level_starts, widths, heights, node, moments, _, first_cell = tree
    starts, used = np.zeros(len(scale) + 1, np.int64), 0
    nodes, values = np.empty(500 * len(scale) + 4000, np.uint32), np.empty(500 * len(scale) + 4000, np.float32)
    stack = np.empty((200, 3), np.int64)
    for r in range(len(scale)):
        x, y, depth = receivers.column[r], receivers.row[r], 1
        stack[0, 0], stack[0, 1], stack[0, 2] = len(widths) - 1, 0, 0
        while depth and used < len(nodes):
            depth -= 1
            level, row, column = stack[depth, 0], stack[depth, 1], stack[depth, 2]
            at, side = np.uint64(level_starts[level] + row * widths[level] + column), 1 << level
            seen_x = min((column + 1) * side, x + reach_x + 1) - max(column * side, x - reach_x)
            seen_y = min((row + 1) * side, y + reach_y + 1) - max(row * side, y - reach_y)
            if not node[at] or seen_x <= 0 or seen_y <= 0:
                continue
            squared = ((column + 0.5) * side - 0.5 - x) ** 2 + ((row + 0.5) * side - 0.5 - y) ** 2
            lone = node[at] < first_cell and seen_x * seen_y < side**2  # A variable must get its true coefficient.
            split, value, expected = level > 0 and (lone or side**2 > squared), 0.0, 0.0
            if not split:
                east = min(max(int(moments[at, 1] + 0.5) - x, -reach_x), reach_x)
                north = min(max(int(moments[at, 2] + 0.5) - y, -reach_y), reach_y)
                value = scale[r] * coupling(tables, aim, r, east, north)
                expected = value * moments[at, 0]
                split = level > 0 and side**2 > _OPENING**2 * squared and expected > _WORTH_SPLITTING
            if split:
                for below in range(2 * row, min(2 * row + 2, heights[level - 1])):
                    for beside in range(2 * column, min(2 * column + 2, widths[level - 1])):
                        stack[depth, 0], stack[depth, 1], stack[depth, 2] = level - 1, below, beside
                        depth += 1
            elif expected > _WORTH_KEEPING:
                if reach_x < widths[0] - 1:  # On the wrap-around square, part of it may be another image.
                    value *= seen_x * seen_y / side**2
                nodes[used], values[used] = node[at], value
                used += 1
        starts[r + 1] = used
    rows = np.arange(first_row, first_row + len(scale)).astype(np.uint32)
    return Entries(rows, starts, nodes[:used].copy(), values[:used].copy())
