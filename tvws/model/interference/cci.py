"""Co-channel interference (CCI) from the devices of every other pixel, however far away.

The coupling of all pixels to all receivers is a dense matrix for each channel, far too large to store for a country.
`Cochannel` multiplies by it, and by its transpose, without forming it. Paths are over a smooth earth. See
docs/model.md, eq. 7 and 8, the paper's eq. 5 to 10, and docs/solver.md.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from tvws.base.runtime import spread, threads
from tvws.base.units import Floats, Ints, lin, shadowing_moment
from tvws.base.world import frames
from tvws.model.interference import kernels, tables
from tvws.model.interference.geometry import Receivers, Tables
from tvws.model.layout import Layout
from tvws.model.layout.model import Pairs
from tvws.model.propagation.antenna import Pattern
from tvws.model.propagation.links import CciPath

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
        self.reach, self.curved = tables.reach(grid), not (layout.area is None or layout.area.is_flat)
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

    def tables(self, kind: int, channel: int) -> Tables:
        """Return the look-up tables of path gain and antenna pattern for the compiled loops.

        Parameters
        ----------
        kind, channel
            The indices of the device class and of the channel.

        Returns
        -------
        Tables
            The tables, which are made once and kept.
        """
        key = self.links.paths[kind], float(self._channels.frequency_mhz[channel])
        if key not in self._tables:
            link = tables.Link(self.grid, self._side, *key, self.pattern(channel), self.order)
            self._tables[key] = tables.globe(link, *self._globe[1:]) if self._globe else tables.flat(link)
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
            return tables.aimed_on_globe(column, row, self._globe[0][pixel], aim_deg, spread_deg, pattern)
        return tables.aimed(column + self.pad, row + self.pad, aim_deg, spread_deg, pattern, self.order)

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
            (pairs.take(b.where), kind, index[kind, b.channel], typical[kind], weights[b.where], slack[b.where])
            for b in blocks
            for kind in kinds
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
    position_km[:, others] = frames.position_km(*layout.area.unproject(*grid.centres_km(others)))
    return position_km.reshape(3, grid.rows, grid.columns)


def _total(cci: Cochannel, task: tuple[Pairs, Floats, Floats, Floats]) -> Floats:
    pairs, counts, slack, enough = task
    block, used = Block(int(pairs.channel[0]), slice(None)), np.flatnonzero(counts.any(axis=1)).tolist()
    classes = [(cci.strength[kind], cci.tables(kind, block.channel), cci.canvas(counts[kind])) for kind in used]
    return _gather(classes, cci.receivers(pairs, block), slack, enough)


def _transposed(cci: Cochannel, task: tuple[Pairs, int, Ints, Floats, Floats, Floats]) -> tuple[Ints, Floats]:
    pairs, kind, index, typical, weights, slack = task
    block, variable, unit = Block(int(pairs.channel[0]), slice(None)), cci.canvas(index, -1), cci.strength[kind]
    live, sources = variable >= 0, kernels.sources(cci.canvas(typical * (index >= 0)))
    own = cci.tables(kind, block.channel), cci.receivers(pairs, block), sources
    return variable[live], kernels.scatter(*own, unit * weights, slack / unit)[live]


def _gather(classes: list[tuple[float, Tables, Floats]], receivers: Receivers, slack: Floats, enough: Floats) -> Floats:
    """Sum the CCI of all classes, which share the slack equally. Each is its strength, tables and canvas of devices."""
    total, found = np.zeros(len(slack)), [(unit, own, kernels.sources(devices)) for unit, own, devices in classes]
    for unit, own, sources in found:
        total += unit * kernels.gather(own, receivers, sources, slack / len(found) / unit, enough / len(found) / unit)
    if len(found) > 1 and (again := (total > enough) & (enough > 0)).any():  # A class under its share stopped early.
        total[again] = _gather(classes, Receivers(*(part[again] for part in receivers)), slack[again], 0 * slack[again])
    return total
