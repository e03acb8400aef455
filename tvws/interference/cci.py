"""Co-channel interference (CCI) from the devices of every other pixel, however far away.

The coupling of all pixels to all receivers is a dense matrix for each channel, far too large to store for a country.
`Cochannel` multiplies by it, and by its transpose, without forming it. Paths are over a smooth earth. See
docs/model.md, eq. 7 and 8, the paper's eq. 5 to 10, and docs/solver.md.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from tvws.core import geography
from tvws.core.geography import EARTH_RADIUS_KM, Frames
from tvws.core.runtime import memo, spread, threads
from tvws.core.units import NEPER_PER_DB, Floats, Ints, lin, shadowing_moment
from tvws.interference import cci_kernels
from tvws.interference.cci_kernels import KNOTS_KM, Globe, Offsets, Receivers, Tables
from tvws.propagation.antenna import Pattern
from tvws.propagation.links import CciPath
from tvws.tv_coverage.grid import Grid, bearing_deg, bearing_spread_deg, distance_range
from tvws.tv_coverage.layout import Layout, Pairs

# ----------------------------------------------------------------------------------------------------------------------
# The look-up tables of path gain and antenna pattern from which CCI is summed.
#
# These functions fill the structures that `cci_kernels` defines, for a flat map or for the globe. Where whole pixels
# are protected, each entry is the worst case between any two points of the two pixels: the shortest path and the least
# antenna discrimination.

_KNOTS = 3000
_GLOBE_STRIDE = 8
"""The path loss is worked out at every so many knots, about 1 % apart, and interpolated in decibels between them."""


class GainTable(NamedTuple):
    """The co-channel links from the devices of one class to the receivers on one channel.

    Attributes
    ----------
    grid
        The study's grid.
    side
        The side, in pixels, of the square that is protected: 0 for a pixel's centre and 1 for all of it.
    path, frequency_mhz, pattern
        The path model, the channel's centre and the TV antenna's pattern.
    order
        The power to which the gains are raised: 1 for the mean of the CCI and 2 for its variance.
    """

    grid: Grid
    side: int
    path: CciPath
    frequency_mhz: float
    pattern: Pattern
    order: int


def table_reach(grid: Grid) -> tuple[int, int]:
    """Return the greatest offsets east and north between two pixels of a grid, in pixels."""
    return (grid.columns // 2, grid.columns // 2) if grid.wraps else (grid.columns - 1, grid.rows - 1)


def flat_table(link: GainTable) -> Offsets:
    """Return the couplings by pixel offset, for the wrap-around square or a region whose map is true enough."""
    gain, strongest = _gain(link.grid, link.side, link.path, link.frequency_mhz, link.order)
    turns = _turns(link.grid, link.side, _slope(link.pattern, link.order))
    return Offsets(table_reach(link.grid), strongest, gain, *turns, float(lin(-link.order * link.pattern.depth_db)))


def aimed_table(
    column: Ints, row: Ints, aim_deg: Floats, spread_deg: Floats, pattern: Pattern, order: int
) -> Receivers:
    """Return receivers for a flat map, given their cells, their aims and how far to either side the aims may lie."""
    other = aim_deg - np.copysign(360, aim_deg)
    angles = np.column_stack([-aim_deg, aim_deg, -other, other]) + spread_deg[:, None]
    return Receivers(column, row, np.exp(_slope(pattern, order) * (angles + pattern.flat_deg)))


def globe_table(link: GainTable, position_km: Floats, stretch: float) -> Globe:
    """Return the couplings on the globe. `stretch` is the most by which the map makes a distance longer or shorter."""
    grid, pattern = link.grid, link.pattern
    gain = _gain_on_globe(link.side, link.path, link.frequency_mhz, link.order)
    half_side_km = link.side * stretch * grid.pixel_km
    turn = np.minimum(np.arange(max(grid.columns, grid.rows)) * grid.pixel_km / stretch / EARTH_RADIUS_KM, math.pi / 2)
    nearest_km = EARTH_RADIUS_KM * np.sin(turn) - math.sqrt(2) * half_side_km
    strongest = _falling(gain)[np.maximum(np.searchsorted(KNOTS_KM, nearest_km) - 1, 0)]
    slope, fall_rad = math.degrees(_slope(pattern, link.order)), math.radians(pattern.floor_deg - pattern.flat_deg)
    return Globe(table_reach(grid), strongest, gain, position_km, half_side_km, slope, fall_rad)


def aimed_globe_table(
    column: Ints, row: Ints, frames: Frames, aim_deg: Floats, spread_deg: Floats, pattern: Pattern
) -> Receivers:
    """Return receivers for the globe, given what `aimed_table` takes and their positions and axes."""
    angles = np.sin(np.radians(aim_deg)), np.cos(np.radians(aim_deg)), np.radians(spread_deg + pattern.flat_deg)
    return Receivers(
        column, row, np.column_stack([column, row, *frames.position_km, *frames.east, *frames.north, *angles])
    )


def _slope(pattern: Pattern, order: int) -> float:
    """Return the fall of the pattern's natural logarithm, per degree."""
    return order * NEPER_PER_DB * pattern.depth_db / (pattern.floor_deg - pattern.flat_deg)


def _falling(values: Floats) -> Floats:
    """Return the greatest of each value and all those after it."""
    return np.maximum.accumulate(values[::-1])[::-1].copy()


def _offsets(grid: Grid, southward: bool) -> list[Floats]:
    east, north = table_reach(grid)
    return list(np.meshgrid(np.arange(-east, east + 1.0), np.arange(-north * southward, north + 1.0)))


@memo.reused
def _turns(grid: Grid, side: int, slope: float) -> tuple[Floats, Floats]:
    east, north = _offsets(grid, southward=True)
    bearing = bearing_deg(east, north)
    spread = bearing_spread_deg(east, north, 1.0) if side else 0.0
    return np.exp(slope * (spread + bearing)), np.exp(slope * (spread - bearing))


@memo.reused
def _distances(grid: Grid, side: int) -> tuple[Floats, Ints]:
    """Return the distinct distances between pixels in km, rising, and which of them each offset has."""
    east, north = _offsets(grid, southward=False)
    nearest = distance_range(east, north, float(side))[0]
    squared, which = np.unique(np.rint(nearest**2), return_inverse=True)
    return np.sqrt(squared) * grid.pixel_km, which


@memo.reused
def _gain(grid: Grid, side: int, path: CciPath, frequency_mhz: float, order: int) -> tuple[Floats, Floats]:
    """Return the path gain by offset, and the strongest gain from each number of columns or rows on."""
    distance_km, which = _distances(grid, side)
    knots = distance_km
    if len(knots) > _KNOTS:  # The far ones are interpolated, to within 0.0001 dB.
        knots = np.append(knots[: _KNOTS // 2], np.geomspace(knots[_KNOTS // 2], knots[-1], _KNOTS // 2))
    loss_db = path.loss_db(frequency_mhz, knots)
    if side:
        loss_db = -_falling(-loss_db)
    by_distance = lin(-np.interp(distance_km, knots, loss_db))
    nearest_km = (np.arange(max(table_reach(grid)) + 1) - side - 1e-6) * grid.pixel_km
    strongest = _falling(by_distance)[np.searchsorted(distance_km, nearest_km)]
    gain = by_distance[which]
    gain[0, table_reach(grid)[0]] = 0
    if grid.wraps and not side:  # Images that tie share the power.
        gain[-1] /= 2
        gain[:, [0, -1]] /= 2
    return gain**order, strongest**order


@memo.reused
def _gain_on_globe(side: int, path: CciPath, frequency_mhz: float, order: int) -> Floats:
    ground_km = EARTH_RADIUS_KM * np.arcsin(np.minimum(KNOTS_KM / EARTH_RADIUS_KM, 1))
    some_km = ground_km[::_GLOBE_STRIDE]
    gain = lin(-order * np.interp(np.log(ground_km), np.log(some_km), path.loss_db(frequency_mhz, some_km)))
    return _falling(gain) if side else gain


# ----------------------------------------------------------------------------------------------------------------------
# Co-channel interference (CCI) from the devices of every other pixel, however far away.

T = TypeVar("T")
R = TypeVar("R")

_WORTH_SENDING = 3e8
"""A product with fewer coefficients than this is over before a cluster could answer."""
_PRODUCTS_PER_TASK = 1e8
_CELLS_PER_RECEIVER = 20
"""A task reads its whole canvas once, so on a large one it must have many receivers."""


class CciLinks(NamedTuple):
    """All that describes the links from devices to the TV receivers of other pixels.

    Attributes
    ----------
    paths, power_dbm
        The path model and the EIRP of each device class.
    gain_dbi
        The TV antenna's gain, with any offset that calibrates the predictions.
    sigma_db
        The standard deviation of each link's shadowing.
    """

    paths: tuple[CciPath, ...]
    power_dbm: tuple[float, ...]
    gain_dbi: float
    sigma_db: float


class Block(NamedTuple):
    """A run of (pixel, channel) pairs on one channel, which one task works through."""

    channel: int
    where: slice


class Cochannel:
    """The matrix from numbers of devices to a cumulant of the CCI at each receiver.

    Devices are laid on a canvas, [row, column]. That is the grid itself, or for the wrap-around square the grid with
    half of its next images on each side. Each receiver then sees every pixel once, at its nearest image.

    Parameters
    ----------
    links
        The links.
    layout
        The study's pixels and channels.
    order
        1 for the mean and 2 for the variance. Results are in mW to this power.
    """

    def __init__(self, links: CciLinks, layout: Layout, order: int = 1) -> None:
        self.links, self.layout, self.order, self.grid = links, layout, order, layout.grid
        grid = layout.grid
        self.pad = grid.columns // 2 if grid.wraps else 0
        self.reach, self.curved = table_reach(grid), not (layout.area is None or layout.area.is_flat)
        self.canvas_pixel = np.pad(layout.pixel_of_cell[:-1].reshape(grid.rows, grid.columns), self.pad, "wrap")
        self.median_mw = lin(np.array(links.power_dbm) + links.gain_dbi)
        """By class, before path and pattern."""
        self.strength = self.median_mw**order * shadowing_moment(links.sigma_db, order)
        self._cells, self._side, self._channels = layout.cells, layout.scope.side, layout.channels
        self._globe = (layout.pixel_frames, _position_km(layout), layout.stretch) if self.curved else None
        self._tables: dict[tuple[CciPath, float], Tables] = {}

    def __getstate__(self) -> dict[str, object]:
        """Leave the layout and the tables out of a copy, since a worker needs no more than the geometry."""
        return {name: value for name, value in vars(self).items() if name != "layout"} | {"_tables": {}}

    def canvas(self, by_pixel: np.ndarray, empty: int = 0) -> np.ndarray:
        """Lay values by pixel out on the canvas.

        Parameters
        ----------
        by_pixel : shape (pixel,)
            The values.
        empty
            The value for a cell that is no pixel.

        Returns
        -------
        ndarray
            The values as [row, column].
        """
        return np.append(by_pixel, np.array(empty, by_pixel.dtype))[self.canvas_pixel]

    def pattern(self, channel: int) -> Pattern:
        """Return the TV antenna's pattern on the channel with this index."""
        return self.links.paths[0].antenna.pattern(self._channels.frequency_mhz[channel])

    def tables(self, device_class: int, channel: int) -> Tables:
        """Return the look-up tables of path gain and antenna pattern for the compiled loops.

        Parameters
        ----------
        device_class, channel
            The indices of the device class and of the channel.

        Returns
        -------
        Tables
            The tables, which are made once and kept.
        """
        key = self.links.paths[device_class], float(self._channels.frequency_mhz[channel])
        if key not in self._tables:
            link = GainTable(self.grid, self._side, *key, self.pattern(channel), self.order)
            self._tables[key] = globe_table(link, *self._globe[1:]) if self._globe else flat_table(link)
        return self._tables[key]

    def blocks(self, pairs: Pairs, most: int | None = None) -> list[Block]:
        """Cut pairs into tasks. Channels that no device may use are left out.

        Parameters
        ----------
        pairs
            Covered pairs, in order of channel.
        most
            The most pairs in a task. By default it suits the size of the grid.

        Returns
        -------
        list[Block]
            The tasks.
        """
        size = self.layout.grid.size
        most = most or max(int(_PRODUCTS_PER_TASK / size), size // _CELLS_PER_RECEIVER)
        starts = np.searchsorted(pairs.channel, np.arange(len(self.layout.channels.labels) + 1))
        return [
            Block(channel, slice(start, min(start + most, starts[channel + 1])))
            for channel in np.flatnonzero(self.layout.channels.usable).tolist()
            for start in range(starts[channel], starts[channel + 1], most)
        ]

    def receivers(self, pairs: Pairs, block: Block) -> Receivers:
        """Return the places and aims of one task's receivers, in the form that the compiled loops take.

        Parameters
        ----------
        pairs
            The pairs that were cut into tasks.
        block
            One of those tasks.

        Returns
        -------
        Receivers
            One receiver for each of its pairs.
        """
        pixel, aim_deg, spread_deg = (column[block.where] for column in (pairs.pixel, *pairs[-2:]))
        row, column = np.divmod(self._cells[pixel], self.grid.columns)
        pattern = self.pattern(block.channel)
        if self._globe:
            return aimed_globe_table(column, row, self._globe[0][pixel], aim_deg, spread_deg, pattern)
        return aimed_table(column + self.pad, row + self.pad, aim_deg, spread_deg, pattern, self.order)

    def total(self, counts: Floats, pairs: Pairs, slack: Floats | float = 0.0, enough: Floats | float = 0.0) -> Floats:
        """Return the cumulant of the CCI at each pair. Distant devices may enter by an upper bound, so it is never too
        low.

        Parameters
        ----------
        counts : shape (class, channel, pixel)
            The numbers of devices.
        pairs
            The receivers.
        slack : scalar or shape (pair,)
            By how much the result may be too high. With 0, every pixel is summed.
        enough : scalar or shape (pair,)
            A result that is no higher than this needs no further accuracy.

        Returns
        -------
        ndarray
            The cumulants, as [pair], in mW to the order, as are `slack` and `enough`.
        """
        slack, enough = (np.broadcast_to(limit, len(pairs.pixel)) for limit in (slack, enough))
        total, blocks = np.zeros(len(pairs.pixel)), self.blocks(pairs)
        tasks = [(pairs.take(b.where), counts[:, b.channel], slack[b.where], enough[b.where]) for b in blocks]
        for block, values in zip(blocks, self._each(_total, tasks, pairs), strict=True):
            total[block.where] = values
        return total

    def transposed(
        self, weights: Floats, pairs: Pairs, index: Ints, typical: Floats, slack: Floats
    ) -> Iterator[tuple[Ints, Floats]]:
        """Multiply by the transposed matrix: sum the pairs' coefficients, with weights, for each variable of the
        solver.

        Parameters
        ----------
        weights : shape (pair,)
            The weight of each pair, such as its dual value over its budget.
        pairs
            The receivers.
        index : shape (class, channel, pixel)
            The number of each variable, or -1 where there is none.
        typical : shape (class, pixel)
            A positive number of devices that is typical of each pixel.
        slack : shape (pair,)
            A pair leaves out far pixels that would bring it at most this much if each held its typical number.

        Returns
        -------
        Iterator[tuple[Ints, Floats]]
            Parts of the sum: numbers of variables, which may repeat, and what is to be added to each.
        """
        blocks, kinds = self.blocks(pairs), range(len(self.strength))
        tasks = [
            (
                pairs.take(b.where),
                device_class,
                index[device_class, b.channel],
                typical[device_class],
                weights[b.where],
                slack[b.where],
            )
            for b in blocks
            for device_class in kinds
        ]
        return self._each(_transposed, tasks, pairs)

    def _each(self, work: Callable[["Cochannel", T], R], tasks: list[T], pairs: Pairs) -> Iterator[R]:
        if len(pairs.pixel) * self.grid.size < _WORTH_SENDING:
            return threads.each(partial(work, self), tasks)
        return spread.each(work, self, tasks)


def _position_km(layout: Layout) -> Floats:
    """Return every cell's position as [3, row, column].

    Cells that are no pixel hold no devices, but a cell of the solver's quadtree can have its middle in one.
    """
    assert layout.area is not None
    grid = layout.grid
    position_km, others = np.empty((3, grid.size)), np.flatnonzero(layout.pixel_of_cell[:-1] < 0)
    position_km[:, layout.cells] = layout.pixel_frames.position_km
    position_km[:, others] = geography.position_km(*layout.area.unproject(*grid.centres_km(others)))
    return position_km.reshape(3, grid.rows, grid.columns)


def _total(cci: Cochannel, task: tuple[Pairs, Floats, Floats, Floats]) -> Floats:
    pairs, counts, slack, enough = task
    block, used = Block(int(pairs.channel[0]), slice(None)), np.flatnonzero(counts.any(axis=1)).tolist()
    classes = [
        (cci.strength[device_class], cci.tables(device_class, block.channel), cci.canvas(counts[device_class]))
        for device_class in used
    ]
    return _gather(classes, cci.receivers(pairs, block), slack, enough)


def _transposed(cci: Cochannel, task: tuple[Pairs, int, Ints, Floats, Floats, Floats]) -> tuple[Ints, Floats]:
    pairs, device_class, index, typical, weights, slack = task
    block, variable, unit = Block(int(pairs.channel[0]), slice(None)), cci.canvas(index, -1), cci.strength[device_class]
    live, sources = variable >= 0, cci_kernels.sources(cci.canvas(typical * (index >= 0)))
    own = cci.tables(device_class, block.channel), cci.receivers(pairs, block), sources
    return variable[live], cci_kernels.scatter(*own, unit * weights, slack / unit)[live]


def _gather(classes: list[tuple[float, Tables, Floats]], receivers: Receivers, slack: Floats, enough: Floats) -> Floats:
    """Sum the CCI of all classes, which share the slack equally. Each is its strength, tables and canvas of devices."""
    total, found = np.zeros(len(slack)), [(unit, own, cci_kernels.sources(devices)) for unit, own, devices in classes]
    for unit, own, sources in found:
        total += unit * cci_kernels.gather(
            own, receivers, sources, slack / len(found) / unit, enough / len(found) / unit
        )
    if len(found) > 1 and (again := (total > enough) & (enough > 0)).any():  # A class under its share stopped early.
        total[again] = _gather(classes, Receivers(*(part[again] for part in receivers)), slack[again], 0 * slack[again])
    return total
