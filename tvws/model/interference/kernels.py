"""Compiled loops that multiply by the CCI matrix, and by its transpose, without forming it.

Each receiver sums the pixels of a square around it one by one. What lies beyond is bounded ring by ring: the devices in
a ring, from a table of running sums, times the strongest coupling that any pixel of it can have. The square is as small
as the wanted accuracy allows, and empty ground within it is skipped. See docs/solver.md. All sums here are of devices
times `coupling`; the caller multiplies by the devices' power.
"""

from typing import NamedTuple

import numpy as np

from tvws.base.runtime.threads import inlined, kernel
from tvws.base.units import Floats, Ints
from tvws.model.interference.geometry import Receivers, Tables, coupling

_RING_GROWTH = 1.2
_BRIDGED = 12
"""A shorter stretch of empty pixels is quicker to work through than to skip."""


class Sources(NamedTuple):
    """The devices of one class on one channel, indexed for quick sums.

    Attributes
    ----------
    devices : shape (row, column)
        The number in each cell of the canvas.
    sums : shape (row + 1, column + 1)
        The number of devices south and west of each cell corner.
    starts : shape (row + 1,)
        The index in `runs` of each row's first stretch.
    runs : shape (run, 2)
        The first column and the end of each stretch of cells with devices.
    rings
        The outer radius of each ring in cells, from 0 to one that holds every pixel.
    """

    devices: Floats
    sums: Floats
    starts: Ints
    runs: Ints
    rings: Ints


@kernel
def sources(devices: Floats) -> Sources:
    """Index a canvas of devices, [row, column], for `gather` and `scatter`."""
    rows, columns = devices.shape
    sums, starts = np.zeros((rows + 1, columns + 1)), np.zeros(rows + 1, np.int64)
    runs, count = np.empty((rows * (columns // _BRIDGED + 1), 2), np.int64), 0
    for row in range(rows):
        total = 0.0
        for column in range(columns):
            if devices[row, column] > 0:
                total += devices[row, column]
                if count == starts[row] or column - runs[count - 1, 1] >= _BRIDGED:
                    runs[count, 0] = column
                    count += 1
                runs[count - 1, 1] = column + 1
            sums[row + 1, column + 1] = sums[row, column + 1] + total
        starts[row + 1] = count
    rings, count = np.zeros(200, np.int64), 1
    while rings[count - 1] < max(rows, columns):
        rings[count] = max(rings[count - 1] + 1, int(rings[count - 1] * _RING_GROWTH))
        count += 1
    return Sources(devices, sums, starts, runs, rings[:count])


@inlined
def _bound_beyond(strongest: Floats, sums: Floats, rings: Ints, x: int, y: int, beyond: Floats) -> None:
    """Fill `beyond` with an upper bound on the sum over the pixels outside each ring around cell (x, y).

    Summing by parts leaves positive multiples of the devices outside each ring, so their rounding is easy to allow for.
    """
    rows, columns = sums.shape[0] - 1, sums.shape[1] - 1
    everything, bound, outside, gain = sums[rows, columns], 0.0, 0.0, 0.0
    rounding = 1e-15 * (rows + columns) * everything
    beyond[len(rings) - 1] = 0
    for k in range(len(rings) - 2, -1, -1):
        south, north = np.uint64(max(y - rings[k], 0)), np.uint64(min(y + rings[k] + 1, rows))
        west, east = np.uint64(max(x - rings[k], 0)), np.uint64(min(x + rings[k] + 1, columns))
        within = (sums[north, east] - sums[north, west]) - (sums[south, east] - sums[south, west])
        gain = strongest[rings[k] + 1] if rings[k] + 1 < len(strongest) else 0.0
        bound += gain * max(everything - within - outside, 0.0)
        outside = max(everything - within, outside)
        beyond[k] = bound + gain * rounding


@inlined
def _first_ring(beyond: Floats, slack: float) -> int:
    ring = 0
    while beyond[ring] > slack:
        ring += 1
    return ring


@inlined
def _first_run(starts: Ints, runs: Ints, row: int, west: int) -> int:
    low, high = starts[row], starts[row + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if runs[middle, 1] > west else (middle + 1, high)
    return low


@kernel
def gather(tables: Tables, receivers: Receivers, found: Sources, slack: Floats, enough: Floats) -> Floats:
    """Multiply by the matrix: return an upper bound on the sum over all devices at each receiver.

    Parameters
    ----------
    tables, receivers, found
        The couplings, the receivers and the devices.
    slack : shape (receiver,)
        By how much a result may be too high.
    enough : shape (receiver,)
        A result that is no higher than this needs no further accuracy.

    Returns
    -------
    ndarray
        The sums, as [receiver].
    """
    devices, sums, starts, runs, rings = found
    total, beyond, aim = np.zeros(len(slack)), np.empty(len(rings)), receivers.aim
    for r in range(len(total)):
        x, y = receivers.column[r], receivers.row[r]
        _bound_beyond(tables.strongest, sums, rings, x, y, beyond)
        near, ring = 0.0, 0
        while beyond[ring] > slack[r] and near + beyond[ring] > enough[r]:
            ring = _first_ring(beyond, max(slack[r], (enough[r] - near) / 4))
            across, along, near = min(rings[ring], tables.reach[0]), min(rings[ring], tables.reach[1]), 0.0
            for row in range(max(0, y - along), min(devices.shape[0], y + along + 1)):
                for run in range(_first_run(starts, runs, row, x - across), starts[row + 1]):
                    first, end = max(runs[run, 0], x - across), min(runs[run, 1], x + across + 1)
                    if first >= end:
                        break
                    for column in range(first, end):
                        count = devices[np.uint64(row), np.uint64(column)]
                        near += count * coupling(tables, aim, r, column - x, row - y)
        total[r] = near + beyond[ring]
    return total


@kernel
def scatter(tables: Tables, receivers: Receivers, found: Sources, weights: Floats, slack: Floats) -> Floats:
    """Multiply by the transposed matrix: return a lower bound on the weighted sum over all receivers at each cell.

    Parameters
    ----------
    tables, receivers, found
        The couplings, the receivers and the devices. The result is complete only where there are devices.
    weights : shape (receiver,)
        The weight of each receiver.
    slack : shape (receiver,)
        A receiver leaves out pixels whose devices together would bring it no more than this.

    Returns
    -------
    ndarray
        The sums, as [row, column].
    """
    devices, sums, starts, runs, rings = found
    out, beyond, aim = np.zeros(devices.shape), np.empty(len(rings)), receivers.aim
    for r in range(len(weights)):
        x, y, weight = receivers.column[r], receivers.row[r], weights[r]
        _bound_beyond(tables.strongest, sums, rings, x, y, beyond)
        ring = _first_ring(beyond, slack[r])
        across, along = min(rings[ring], tables.reach[0]), min(rings[ring], tables.reach[1])
        for row in range(max(0, y - along), min(devices.shape[0], y + along + 1)):
            for run in range(_first_run(starts, runs, row, x - across), starts[row + 1]):
                first, end = max(runs[run, 0], x - across), min(runs[run, 1], x + across + 1)
                if first >= end:
                    break
                for column in range(first, end):
                    out[np.uint64(row), np.uint64(column)] += weight * coupling(tables, aim, r, column - x, row - y)
    return out


@kernel
def write_rows(tables: Tables, receivers: Receivers, variable: Ints, scale: float, out: Floats) -> None:
    """Write the matrix out, for a problem that is small enough.

    Parameters
    ----------
    tables, receivers
        The couplings and the receivers.
    variable : shape (row, column)
        The number of each cell's variable, or -1 where it has none.
    scale
        A factor on every coefficient.
    out : shape (receiver, variable)
        The coefficients are added to this.
    """
    reach_x, reach_y = tables.reach
    for r in range(len(receivers.row)):
        x, y = receivers.column[r], receivers.row[r]
        for row in range(max(0, y - reach_y), min(variable.shape[0], y + reach_y + 1)):
            for column in range(max(0, x - reach_x), min(variable.shape[1], x + reach_x + 1)):
                if variable[row, column] >= 0:
                    out[r, variable[row, column]] += scale * coupling(tables, receivers.aim, r, column - x, row - y)
