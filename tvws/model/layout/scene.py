"""A study's pixels and transmitters before any signal is known, and the distances and bearings between them.

A propagation model is given a `Scene`. It hides whether the study is the wrap-around square, a flat map, or a country
so large that distances must be taken on the globe.
"""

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
    """The stations of a study. Each array is [station] unless it says otherwise.

    Attributes
    ----------
    channel, frequency_mhz
        The index of the station's channel, and its centre.
    x_km, y_km
        The position on the map.
    eirp_dbw
        The EIRP in the antenna's strongest direction.
    mast_m, effective_m
        The antenna's height above the ground, and its effective height.
    pattern_db : shape (station, 360)
        The gain relative to `eirp_dbw`, by true bearing in whole degrees.
    north_deg
        The bearing on the map of true north at the station.
    above_sea_m
        The antenna's height above sea level, or NaN where it is not known.
    analogue
        Whether the station is analogue.
    network
        A number that is equal for the stations of one single-frequency network.
    """

    channel: Ints
    frequency_mhz: Floats
    x_km: Floats
    y_km: Floats
    eirp_dbw: Floats
    mast_m: Floats
    effective_m: Floats
    pattern_db: Floats | None = None
    north_deg: Floats | None = None
    above_sea_m: Floats | None = None
    analogue: Bools | bool = False
    network: Ints | None = None
    polarisation: np.ndarray | None = None
    """[station]: "horizontal", "vertical", or empty where the station file does not say."""

    def crossed(self, station: int, others: Ints) -> Bools:
        """Return whether each of `others` is known to send in the polarisation that `station` does not."""
        if self.polarisation is None or not self.polarisation[station]:
            return np.zeros(len(others), bool)
        return self.polarisation[others] == ("vertical" if self.polarisation[station] == "horizontal" else "horizontal")

    @cached_property
    def sites(self) -> tuple[Ints, Ints]:
        """The first station at each transmitter site, as [site], and each station's site, as [station]."""
        _, first, site = np.unique(np.column_stack([self.x_km, self.y_km]), True, True, axis=0)
        return first, site


class View(NamedTuple):
    """Where a station lies as seen from some pixels' centres. Each array is [pixel].

    Attributes
    ----------
    east_km, north_km, bearing_deg
        The offset to the station, and its bearing on the map.
    spread_deg
        How far to either side that bearing varies within the pixel.
    """

    east_km: Floats
    north_km: Floats
    bearing_deg: Floats
    spread_deg: Floats


@dataclass(frozen=True, eq=False)
class Scene:
    """A study's pixels and transmitters.

    Attributes
    ----------
    grid
        The rectangle of cells.
    cells : shape (pixel,)
        The grid cell of each pixel. A region leaves out the cells beyond its guard ring.
    transmitters
        The stations.
    scope
        Which points of a pixel are protected.
    area
        The region and its map, or None on the wrap-around square.
    ground
        The terrain, or None for a smooth earth.
    """

    grid: Grid
    cells: Ints
    transmitters: Transmitters
    scope: Scope
    area: "Area | None"
    ground: Ground | None

    @cached_property
    def pixel_of_cell(self) -> Ints:
        """The pixel of each cell, or -1 for a cell that is no pixel. An extra last entry lets cell -1 stand for no
        cell.
        """
        pixel = np.full(self.grid.size + 1, -1)
        pixel[self.cells] = np.arange(len(self.cells))
        return pixel

    @property
    def stretch(self) -> float:
        """The greatest factor by which the map makes a distance longer or shorter."""
        return self.area.stretch if self.area else 1.0

    @property
    def half_km(self) -> float:
        """Half the side of the square on the ground that holds the protected part of a pixel; 0 for its centre."""
        return self.scope.side * self.stretch * self.grid.pixel_km / 2

    def sample_offsets_km(self, sample_km: float) -> tuple[Floats, Floats]:
        """Return the points of a pixel at which a signal is predicted.

        Parameters
        ----------
        sample_km
            Their greatest spacing, where whole pixels are protected.

        Returns
        -------
        tuple[Floats, Floats]
            Their offsets east and north of the centre on the map, in km, each as [point].
        """
        across = points_across(self.grid.pixel_km * self.stretch, sample_km)
        steps_km = np.linspace(-0.5, 0.5, across) * self.grid.pixel_km if self.scope.side else np.zeros(1)
        return np.tile(steps_km, len(steps_km)), steps_km.repeat(len(steps_km))

    def frames(self, x_km: Floats, y_km: Floats) -> Frames:
        """Return points of the map in the form that gives true distances and bearings between them."""
        return self.area.frames(x_km, y_km) if self.area else Frames.flat(x_km, y_km)

    @cached_property
    def pixel_frames(self) -> Frames:
        return self.frames(*self.grid.centres_km(self.cells))

    @cached_property
    def station_frames(self) -> Frames:
        return self.frames(self.transmitters.x_km, self.transmitters.y_km)

    def pixels_near(self, station: int, reach_km: float) -> Ints:
        """Return the pixels of which any part is within `reach_km` of a station, and perhaps some more."""
        x_km, y_km = self.transmitters.x_km[station], self.transmitters.y_km[station]
        pixels = self.pixel_of_cell[self.grid.cells_near(x_km, y_km, reach_km * self.stretch)]
        return pixels[pixels >= 0]

    def view(self, station: int | Ints, pixels: Ints) -> View:
        """Return where a station lies as seen from some pixels.

        Parameters
        ----------
        station
            The index of one station, or of one for each pixel.
        pixels : shape (pixel,)
            The indices of the pixels.

        Returns
        -------
        View
            The offsets and bearings.
        """
        offsets_km = self.pixel_frames[pixels].towards(self.station_frames[station])
        east, north = map(self.grid.nearest_image, offsets_km)
        spread = bearing_spread_deg(east, north, self.half_km) if self.half_km else np.zeros_like(east)
        return View(east, north, bearing_deg(east, north), spread)

    def outward_deg(self, station: int, pixels: Ints) -> Floats:
        """Return the directions in which a region's station sends toward some pixels.

        Parameters
        ----------
        station
            The station's index.
        pixels : shape (pixel,)
            The indices of the pixels.

        Returns
        -------
        ndarray
            True bearings in degrees, from 0 to 360.
        """
        assert self.transmitters.north_deg is not None
        east, north = self.station_frames[station].towards(self.pixel_frames[pixels])
        return (bearing_deg(0 - east, 0 - north) + 180 - self.transmitters.north_deg[station]) % 360
