"""The compiled loops for CCI: the coupling of one pixel to one TV receiver, and products with the matrix of all of
them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tvws.core.runtime.threads import inlined, kernel, larger, smaller, specialised
from tvws.core.units import Floats, Ints

# ----------------------------------------------------------------------------------------------------------------------
# The co-channel coupling of one pixel to one TV receiver: path gain times antenna pattern.
#
# This is the innermost step of every sum of CCI, so it is written for speed. On a flat map it is looked up by the
# offset between the two pixels (`Offsets`). For a large country it is worked out from the two places on the globe
# (`Globe`). Both forms hold only arithmetic, minima, maxima and table look-ups, so that loops over a row of pixels
# vectorise. The module `cci` fills them. Gains are power ratios.

_DROPPED_BITS = 44
"""Dropping this many of a double's 52 bits leaves 256 knots to each doubling of the squared distance."""
_LEAST_KM2, _MOST_KM2 = 2.0**-20, 2.0**26
_FIRST_KNOT, _LAST_KNOT = (np.array([_LEAST_KM2, _MOST_KM2]).view(np.int64) >> _DROPPED_BITS).tolist()
KNOTS_KM = np.sqrt((np.arange(_FIRST_KNOT, _LAST_KNOT + 2) << _DROPPED_BITS).view(np.float64))
"""The distances, in the receiver's level plane, of a `Globe`'s gains. The leading bits of a square give its index."""


class Offsets(NamedTuple):
    """Couplings on a flat map, by the offset in pixels from the receiver to the devices.

    Between its main beam and its floor the antenna pattern is exp(-a·|bearing - aim|). That splits into a factor for
    the offset, which is held here, and a factor for the receiver.

    Attributes
    ----------
    reach
        The greatest offsets east and north, in pixels.
    strongest : shape (k,)
        An upper bound on the coupling of any pixel that is k columns or rows away, or k + 1 pixels in any direction.
    gain
        The path gain, by [|north offset|, east offset + reach].
    clockwise, anticlockwise
        exp(a·bearing) and exp(-a·bearing), by [north offset + reach, east offset + reach].
    floor
        The pattern's least gain.
    """

    reach: tuple[int, int]
    strongest: Floats
    gain: Floats
    clockwise: Floats
    anticlockwise: Floats
    floor: float


class Globe(NamedTuple):
    """Couplings between places on the globe, for a region so large that its map distorts distances.

    Attributes
    ----------
    reach, strongest
        As in `Offsets`.
    gain
        The path gain at `KNOTS_KM`.
    position_km : shape (3, row, column)
        Each cell's position from the earth's centre.
    half_side_km
        Half the side of a square that holds every offset between points of two pixels; 0 between their centres.
    slope
        The fall of the pattern's natural logarithm, per radian.
    fall_rad
        The angle from the edge of the pattern's main beam to its floor.
    """

    reach: tuple[int, int]
    strongest: Floats
    gain: Floats
    position_km: Floats
    half_side_km: float
    slope: float
    fall_rad: float


Tables = Offsets | Globe


class Receivers(NamedTuple):
    """The places and antenna aims of some TV receivers.

    Attributes
    ----------
    column, row : shape (receiver,)
        The receiver's cell on the canvas.
    aim
        For `Offsets` it is [receiver, 4]: the factors that go with its two tables, for the aim and for the aim one turn
        away. For a `Globe` it is [receiver, 14]: column, row, position, east axis, north axis, the aim's sine and
        cosine, and how far to either side of the aim the pattern is flat.
    """

    column: Ints
    row: Ints
    aim: Floats


def _by_offset(tables: Any, aim: Floats, receiver: int, east: int, north: int) -> float:
    r, i, j = np.uint64(receiver), np.uint64(north + tables.reach[1]), np.uint64(east + tables.reach[0])
    one, other = tables.clockwise[i, j], tables.anticlockwise[i, j]
    pattern = larger(smaller(one * aim[r, 0], other * aim[r, 1]), smaller(one * aim[r, 2], other * aim[r, 3]))
    return tables.gain[np.uint64(abs(north)), j] * smaller(larger(pattern, tables.floor), 1.0)


def _on_globe(tables: Any, aim: Floats, receiver: int, east: int, north: int) -> float:
    r, position = np.uint64(receiver), tables.position_km
    i, j = np.uint64(np.int64(aim[r, 1]) + north), np.uint64(np.int64(aim[r, 0]) + east)
    x, y, z = position[0, i, j] - aim[r, 2], position[1, i, j] - aim[r, 3], position[2, i, j] - aim[r, 4]
    east_km = x * aim[r, 5] + y * aim[r, 6] + z * aim[r, 7]
    north_km = x * aim[r, 8] + y * aim[r, 9] + z * aim[r, 10]
    half_km, centres_km2 = tables.half_side_km, east_km**2 + north_km**2
    ahead, aside = east_km * aim[r, 11] + north_km * aim[r, 12], abs(east_km * aim[r, 12] - north_km * aim[r, 11])
    off_axis = math.pi / 4 + _arctan((aside - abs(ahead)) / (aside + abs(ahead) + 1e-30))
    off_axis = off_axis if ahead > 0 else math.pi - off_axis
    width = half_km * (abs(east_km) + abs(north_km))
    spread = width / larger(centres_km2 - width, 1e-30)  # At least the angle between the square's centre and a corner.
    pattern = _decay(tables.slope * smaller(larger(off_axis - spread - aim[r, 13], 0.0), tables.fall_rad))
    nearest_km2 = larger(abs(east_km) - half_km, 0.0) ** 2 + larger(abs(north_km) - half_km, 0.0) ** 2
    bits = np.float64(smaller(larger(nearest_km2, _LEAST_KM2), _MOST_KM2)).view(np.int64)
    knot, share = (bits >> _DROPPED_BITS) - _FIRST_KNOT, np.int32((bits >> (_DROPPED_BITS - 24)) & 0xFFFFFF) / 2**24
    below, above = tables.gain[np.uint64(knot)], tables.gain[np.uint64(knot + 1)]
    return (below + share * (above - below)) * (pattern if centres_km2 > _LEAST_KM2 else 0.0)


@specialised({Offsets: _by_offset, Globe: _on_globe})
def coupling(tables: Tables, aim: Floats, receiver: int, east: int, north: int) -> float:
    """Return the path gain times the antenna pattern, from one pixel to one receiver. Only compiled code can call it.

    Parameters
    ----------
    tables
        The look-up tables of one device class and channel.
    aim
        `Receivers.aim`.
    receiver
        The receiver's index in it.
    east, north
        The offset from the receiver to the devices, in pixels.

    Returns
    -------
    float
        A power ratio. It is 0 for the receiver's own pixel.
    """
    raise NotImplementedError("Only kernels can call this.")


@inlined
def _arctan(t: float) -> float:
    """Return the arc tangent, within 1.2e-5 for |t| ≤ 1 (Abramowitz and Stegun, 4.4.47)."""
    s = t * t
    return t * (0.9998660 + s * (-0.3302995 + s * (0.1801410 + s * (-0.0851330 + s * 0.0208351))))


@inlined
def _decay(z: float) -> float:
    """Return exp(-z), within a relative 3e-7 up to 3.7 (16 dB) and 3e-5 up to twice that."""
    t = z * (-1 / 16)
    value = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120 + t * (1 / 720))))))
    return (((value * value) ** 2) ** 2) ** 2


@inlined
def radius(strongest: Floats, weakest: float) -> int:
    """Return how far around a receiver a coupling can be above a given level.

    Parameters
    ----------
    strongest
        The bounds of `Offsets.strongest`.
    weakest
        The level, as a power ratio.

    Returns
    -------
    int
        A number of columns or rows. No pixel that is further away couples more strongly than `weakest`.
    """
    low, high = 0, len(strongest)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if strongest[middle] > weakest else (low, middle)
    return low


# ----------------------------------------------------------------------------------------------------------------------
# Compiled loops that multiply by the CCI matrix, and by its transpose, without forming it.
#
# Each receiver sums the pixels of a square around it one by one. What lies beyond is bounded ring by ring: the devices
# in a ring, from a table of running sums, times the strongest coupling that any pixel of it can have. The square is as
# small as the wanted accuracy allows, and empty ground within it is skipped. See docs/solver.md. All sums here are of
# devices times `coupling`; the caller multiplies by the devices' power.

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
