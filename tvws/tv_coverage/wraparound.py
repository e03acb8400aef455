"""The layout of the paper's sample study: four TV towers on a square whose opposite edges are joined.

The square behaves as an endless regular network, so no result depends on a border. Tower t = 0…3 sends channels t + 1,
t + 5 and so on. All channels take their path loss at one frequency, which makes the layout highly symmetric and quick
to solve.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tvws.core.scope import Scope
from tvws.core.units import Ints
from tvws.tv_coverage.covered import Viewing, cover, tower_distance_km
from tvws.tv_coverage.grid import Grid
from tvws.tv_coverage.layout import Channels, Layout, Pairs, Scene, Symmetry, Transmitters

_TOWERS = np.arange(4)


@dataclass(frozen=True)
class Square:
    """All that decides the wrap-around layout. Its counterpart for a real region is `Territory`.

    Attributes
    ----------
    tower_spacing_km
        The distance between neighbouring towers, which is half the square's side.
    pixel_km
        The side of a pixel, before it is shrunk to fit.
    channels_per_tower, eirp_dbw, mast_height_m
        What each tower sends, and from what height.
    frequency_mhz
        The frequency at which all path losses are taken.
    """

    tower_spacing_km: float
    pixel_km: float
    channels_per_tower: int
    eirp_dbw: float
    mast_height_m: float
    frequency_mhz: float

    def grid(self) -> Grid:
        """Return the grid. It has an even number of pixels to a spacing, so that the towers stand on pixel corners."""
        per_spacing = 2 * math.ceil(round(self.tower_spacing_km / (2 * self.pixel_km), 9))
        return Grid(2 * per_spacing, 2 * per_spacing, self.tower_spacing_km / per_spacing, wraps=True)

    def channel_count(self) -> int:
        """Return the number of channels of all four towers."""
        return 4 * self.channels_per_tower

    def lay_out(self, viewing: Viewing, refine: int, scope: Scope) -> Layout:
        """Return the layout with its TV coverage.

        Parameters
        ----------
        viewing
            The propagation model, the antenna and the threshold of coverage.
        refine
            Each pixel is cut into this many parts a side.
        scope
            Which points of a pixel are protected.

        Returns
        -------
        Layout
            The layout, with its symmetries.
        """
        grid, number = self.grid().refined(refine), np.arange(self.channel_count())
        cells, nowhere = np.arange(grid.size), np.full(grid.size, np.nan)
        towers = Scene(grid, cells, self._sending(_TOWERS), scope, None, None)
        first = cover(towers, viewing)
        repeated = Pairs(*(np.tile(column, self.channels_per_tower) for column in first.pairs))
        repeat = np.arange(self.channels_per_tower, dtype=np.int32).repeat(len(first.pairs.pixel))
        channel = repeated.channel + 4 * repeat
        transmitters, offsets = self._sending(number), (number - number[:, None]) * 1.0
        stations = {
            "name": [f"Tower {tower + 1}" for tower in number % 4],
            "channel": number + 1,
            "x_km": transmitters.x_km,
            "y_km": transmitters.y_km,
            "latitude": np.nan,
            "longitude": np.nan,
            "eirp_dbw": self.eirp_dbw,
            "height_m": self.mast_height_m,
            "effective_height_m": self.mast_height_m,
            "analogue": False,
            "network": "",
            "coverage_radius_km": first.radius_km[number % 4],
        }
        return Layout(
            grid=grid,
            cells=cells,
            transmitters=transmitters,
            scope=scope,
            area=None,
            terrain=None,
            inside=np.ones(grid.size),
            tower_distance_km=tower_distance_km(towers),
            channels=Channels(
                number + 1, transmitters.frequency_mhz, offsets, np.ones(len(number), bool), np.full(len(number), 8.0)
            ),
            pairs=repeated._replace(channel=channel, station=channel),
            stations=pd.DataFrame(stations),
            latitude=nowhere,
            longitude=nowhere,
            symmetries=_symmetries(grid, number),
        )

    def _sending(self, channel: Ints) -> Transmitters:
        x_km, y_km = ((place + 0.5) * self.tower_spacing_km for place in (channel % 2, channel % 4 // 2))
        frequency_mhz, eirp_dbw, mast_m = (
            np.full(len(channel), value) for value in (self.frequency_mhz, self.eirp_dbw, self.mast_height_m)
        )
        return Transmitters(channel, frequency_mhz, x_km, y_km, eirp_dbw, mast_m, mast_m)


def _symmetries(grid: Grid, channel: Ints) -> tuple[Symmetry, ...]:
    """Return the square's symmetries, the strongest first.

    Mirrors through the towers always hold. With one protection ratio for all channel offsets, so do the diagonal mirror
    and any exchange of channels.
    """
    side, spacing = grid.columns, grid.columns // 2
    row, column = np.divmod(np.arange(grid.size), side)

    def mirrored(index: Ints, period: int) -> Ints:
        return np.minimum(index % period, (spacing - 1 - index) % period)

    def folded(a: Ints, b: Ints) -> Ints:
        return np.minimum(a, b) * side + np.maximum(a, b)

    pixel = mirrored(row, side) * side + mirrored(column, side)
    by_tower = np.array(
        [folded(mirrored(row - t // 2 * spacing, side), mirrored(column - t % 2 * spacing, side)) for t in _TOWERS]
    )
    return (
        Symmetry(folded(mirrored(row, spacing), mirrored(column, spacing)), by_tower[channel % 4], True),
        Symmetry(pixel, channel[:, None] * grid.size + pixel),
        Symmetry(np.arange(grid.size), channel[:, None] % 4 * grid.size + np.arange(grid.size), True),
    )
