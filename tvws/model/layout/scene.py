"""Pixels and transmitters before any signal is known, and how they lie to each other."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tvws.base.scope import Scope
from tvws.base.units import Bools, Floats, Ints
from tvws.base.world.frames import Frames
from tvws.base.world.ground import Ground
from tvws.model.layout.grid import Grid, bearing_deg, bearing_spread_deg
from tvws.model.terrain.survey import points_across

if TYPE_CHECKING:
    from tvws.base.world.geography import Area


@dataclass(frozen=True, eq=False)
class Transmitters:
    channel: Ints
    frequency_mhz: Floats
    x_km: Floats
    y_km: Floats
    eirp_dbw: Floats
    mast_m: Floats
    effective_m: Floats
    pattern_db: Floats | None = None
    """[station, true bearing in whole degrees], relative to `eirp_dbw`."""
    north_deg: Floats | None = None
    """The grid bearing of true north."""
    above_sea_m: Floats | None = None
    """The antenna's height, or NaN where it is not known."""
    analogue: Bools | bool = False
    network: Ints | None = None
    """Equal for the stations of one single-frequency network."""
    polarisation: np.ndarray | None = None
    """[station]: "horizontal", "vertical", or empty where the station file does not say."""

    def crossed(self, station: int, others: Ints) -> Bools:
        """Return whether each of `others` is known to send in the polarisation that `station` does not."""
        if self.polarisation is None or not self.polarisation[station]:
            return np.zeros(len(others), bool)
        return self.polarisation[others] == ("vertical" if self.polarisation[station] == "horizontal" else "horizontal")

    @cached_property
    def sites(self) -> tuple[Ints, Ints]:
        """The first station at each place that has any, and each station's place among those."""
        _, first, site = np.unique(np.column_stack([self.x_km, self.y_km]), True, True, axis=0)
        return first, site


class View(NamedTuple):
    """A station as some pixels' centres see it."""

    east_km: Floats
    north_km: Floats
    bearing_deg: Floats
    spread_deg: Floats
    """How far the bearing varies within each pixel."""


@dataclass(frozen=True, eq=False)
class Scene:
    grid: Grid
    cells: Ints
    """The grid cell of each pixel. A region leaves out the cells beyond its guard ring."""
    transmitters: Transmitters
    scope: Scope
    area: "Area | None"
    ground: Ground | None

    @cached_property
    def pixel_of_cell(self) -> Ints:
        """-1 for a cell that is no pixel. The extra last entry lets -1 stand for no cell."""
        pixel = np.full(self.grid.size + 1, -1)
        pixel[self.cells] = np.arange(len(self.cells))
        return pixel

    @property
    def stretch(self) -> float:
        return self.area.stretch if self.area else 1.0

    @property
    def half_km(self) -> float:
        """Half the side of the square on the ground that holds all that counts of a pixel."""
        return self.scope.side * self.stretch * self.grid.pixel_km / 2

    def sample_offsets_km(self, sample_km: float) -> tuple[Floats, Floats]:
        """East and north of a pixel's centre on the map: the points that count, at most `sample_km` apart."""
        across = points_across(self.grid.pixel_km * self.stretch, sample_km)
        steps_km = np.linspace(-0.5, 0.5, across) * self.grid.pixel_km if self.scope.side else np.zeros(1)
        return np.tile(steps_km, len(steps_km)), steps_km.repeat(len(steps_km))

    def frames(self, x_km: Floats, y_km: Floats) -> Frames:
        return self.area.frames(x_km, y_km) if self.area else Frames.flat(x_km, y_km)

    @cached_property
    def pixel_frames(self) -> Frames:
        return self.frames(*self.grid.centres_km(self.cells))

    @cached_property
    def station_frames(self) -> Frames:
        return self.frames(self.transmitters.x_km, self.transmitters.y_km)

    def pixels_near(self, station: int, reach_km: float) -> Ints:
        """At least those of which any part is within reach."""
        x_km, y_km = self.transmitters.x_km[station], self.transmitters.y_km[station]
        pixels = self.pixel_of_cell[self.grid.cells_near(x_km, y_km, reach_km * self.stretch)]
        return pixels[pixels >= 0]

    def view(self, station: int | Ints, pixels: Ints) -> View:
        """Of one station, or of one for each pixel."""
        offsets_km = self.pixel_frames[pixels].towards(self.station_frames[station])
        east, north = map(self.grid.nearest_image, offsets_km)
        spread = bearing_spread_deg(east, north, self.half_km) if self.half_km else np.zeros_like(east)
        return View(east, north, bearing_deg(east, north), spread)

    def outward_deg(self, station: int, pixels: Ints) -> Floats:
        """The true bearings, from 0 to 360, in which a region's station sees these pixels."""
        assert self.transmitters.north_deg is not None
        east, north = self.station_frames[station].towards(self.pixel_frames[pixels])
        return (bearing_deg(0 - east, 0 - north) + 180 - self.transmitters.north_deg[station]) % 360
