"""The `Layout`: a study's pixels, transmitters and covered channels, as both kinds of study hand them to the later
stages.
"""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from tvws.core.elevation import ElevationGrid
from tvws.core.geography import Frames
from tvws.core.notes import Note
from tvws.core.runtime import memo
from tvws.core.scope import Scope
from tvws.core.units import Bools, Floats, Ints
from tvws.propagation.station_paths import points_across
from tvws.tv_coverage.grid import Grid, bearing_deg, bearing_spread_deg

if TYPE_CHECKING:
    from tvws.core.geography import Area


# ----------------------------------------------------------------------------------------------------------------------
# A study's pixels and transmitters before any signal is known, and the distances and bearings between them.
#
# A propagation model is given a `Scene`. It hides whether the study is the wrap-around square, a flat map, or a country
# so large that distances must be taken on the globe.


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
    terrain
        The terrain, or None for a smooth earth.
    """

    grid: Grid
    cells: Ints
    transmitters: Transmitters
    scope: Scope
    area: "Area | None"
    terrain: ElevationGrid | None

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


# ----------------------------------------------------------------------------------------------------------------------
# The `Layout`: what the wrap-around square and a real region both give the later stages.
#
# It holds the pixels, the channels, and the covered (pixel, channel) pairs with their signals. Arrays elsewhere in the
# model are indexed as here: a channel is a position in `Channels`, not its number in the channel plan, and a pixel is a
# position in `Layout.cells`.


@dataclass(frozen=True)
class Channels:
    """The study's channels, by rising frequency.

    Attributes
    ----------
    labels : shape (channel,)
        Their numbers in the channel plan, as text where the plan has a channel such as 9A.
    frequency_mhz : shape (channel,)
        Their centres.
    offsets : shape (TV channel, device channel)
        The device's centre less the TV channel's, in channel widths.
    usable : shape (channel,)
        Whether devices may use the channel at all.
    width_mhz : shape (channel,)
        Their widths.
    """

    labels: np.ndarray
    frequency_mhz: Floats
    offsets: Floats
    usable: Bools
    width_mhz: Floats


class Pairs(NamedTuple):
    """Covered pairs of a pixel and a channel, ordered by channel and then by pixel. Each array is [pair].

    Attributes
    ----------
    channel, pixel
        The pair's indices.
    signal_dbm
        The median wanted signal at the receiver's input.
    station
        The index of the serving station.
    aim_deg
        The bearing on the map in which the TV antenna points.
    aim_spread_deg
        How far to either side the antennas of the pixel may point; 0 when only its centre is protected.
    """

    channel: Ints
    pixel: Ints
    signal_dbm: Floats
    station: Ints
    aim_deg: Floats
    aim_spread_deg: Floats

    def take(self, chosen: Ints | Bools | slice) -> "Pairs":
        """Return the pairs that an array of indices, a mask or a slice selects."""
        return Pairs(*(column[chosen] for column in self))


class Symmetry(NamedTuple):
    """Which pixels and channels are equivalent, so that the solver needs only one of each set.

    Attributes
    ----------
    pixel : shape (pixel,)
        The first pixel that is equivalent to each.
    slot : shape (channel, pixel)
        The first equivalent of each (channel, pixel), as a flat index.
    needs_flat_ratios
        Whether it holds only when the protection ratio is the same at every channel offset.
    """

    pixel: Ints
    slot: Ints
    needs_flat_ratios: bool = False

    def holds_for(self, values: np.ndarray) -> bool:
        """Return whether values, as [..., channel, pixel], are equal wherever the symmetry says that they must be."""
        return np.array_equal(values.reshape(*values.shape[:-2], -1)[..., self.slot], values)

    def among_equal_channels(self, values: np.ndarray) -> "Symmetry":
        """Return the part of a symmetry of channels alone that holds for values, given as [..., channel, pixel]."""
        firsts: dict[tuple[int, bytes], int] = {}
        alike = [(slots[0], values[..., channel, :].tobytes()) for channel, slots in enumerate(self.slot)]
        first = np.array([firsts.setdefault(kind, channel) for channel, kind in enumerate(alike)])
        return self._replace(slot=first[:, None] * len(self.pixel) + self.pixel)


@dataclass(frozen=True, eq=False)
class Layout(Scene):
    """A study's pixels, stations and TV coverage. It adds these to the attributes of `Scene`.

    Attributes
    ----------
    inside : shape (pixel,)
        The share of each pixel that lies within the region; 0 in the guard ring.
    tower_distance_km : shape (pixel,)
        The distance to the nearest station.
    channels, pairs
        The channels, and the covered (pixel, channel) pairs.
    stations
        A row for each station, with name, channel, x_km, y_km, latitude, longitude, eirp_dbw, height_m,
        effective_height_m and coverage_radius_km.
    latitude, longitude : shape (pixel,)
        The pixels' centres in degrees; NaN on the wrap-around square.
    people : shape (pixel,)
        The people in each pixel, or None without a population file.
    input_rows
        What became of every row of the station file and the population file.
    notes
        What was assumed or repaired on the way.
    symmetries
        The layout's symmetries, the strongest first.
    receiving : scalar or shape (pair,)
        The share of the pixel's homes that receive the channel. Only a sample of homes tells them apart.
    has_homes : shape (pixel,)
        Whether the pixel has homes, or None where TV is predicted whether or not anyone lives there.
    """

    inside: Floats
    tower_distance_km: Floats
    channels: Channels
    pairs: Pairs
    stations: pd.DataFrame
    latitude: Floats
    longitude: Floats
    people: Floats | None = None
    input_rows: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    symmetries: tuple[Symmetry, ...] = ()
    receiving: Floats | float = 1.0
    has_homes: Bools | None = None

    @cached_property
    def digest(self) -> str:
        """A hash of all that a stage can read, for cache keys. `input_rows` is only reported, and is left out."""
        return memo.key([getattr(self, each.name) for each in fields(self) if each.name != "input_rows"])

    @cached_property
    def available(self) -> Bools:
        """The white space, as [channel, pixel]: True where a channel is usable and is not covered."""
        free = np.repeat(self.channels.usable[:, None], len(self.cells), axis=1)
        free[self.pairs.channel, self.pairs.pixel] = False
        return free

    def covered(self, pairs: Pairs, radius_km: Floats, notes: tuple[Note, ...]) -> "Layout":
        """Return a copy with the pairs, the stations' coverage radii and the notes that `cover` found."""
        stations = self.stations.assign(coverage_radius_km=radius_km)
        return replace(self, pairs=pairs, stations=stations, notes=(*self.notes, *notes))

    def symmetry(self, flat_ratios: bool, kept: np.ndarray | None = None) -> Symmetry:
        """Return the strongest symmetry that holds for a problem.

        Parameters
        ----------
        flat_ratios
            Whether the protection ratio is the same at every channel offset.
        kept : shape (..., channel, pixel)
            Values that must be equal among equivalent pairs, such as which are barred.

        Returns
        -------
        Symmetry
            The symmetry. If none holds, each pair is equivalent only to itself.
        """
        for offered in self.symmetries:
            if (flat_ratios or not offered.needs_flat_ratios) and (kept is None or offered.holds_for(kept)):
                return offered
        if self.symmetries and flat_ratios and kept is not None:
            return self.symmetries[-1].among_equal_channels(kept)
        slots = np.arange(self.available.size, dtype=np.int32).reshape(self.available.shape)
        return Symmetry(np.arange(len(self.cells)), slots)

    def distinct_pairs(self, symmetry: Symmetry) -> tuple[Ints, Ints]:
        """Choose one representative of each set of equivalent pairs.

        Parameters
        ----------
        symmetry
            Which pairs are equivalent.

        Returns
        -------
        tuple[Ints, Ints]
            The indices of the representatives, and for every pair the position of its own among them.
        """
        every = np.arange(len(self.pairs.pixel))
        if not self.symmetries:
            return every, every
        labels, first = symmetry.slot[self.pairs.channel, self.pairs.pixel], np.full(symmetry.slot.size, len(every))
        np.minimum.at(first, labels, every)
        taken = first < len(every)
        return first[taken], np.cumsum(taken)[labels] - 1


# ----------------------------------------------------------------------------------------------------------------------
# Pixels cut into smaller parts, over which their devices are spread evenly.
#
# Protecting a whole pixel means taking the worst case within it, which is very cautious for a large pixel. So the
# constraints are set on its parts, while the devices are still counted by pixel. `validate --refine` uses the same
# mapping. See "Scope" in docs/model.md.


@dataclass(frozen=True, eq=False)
class Subdivision:
    """One study laid out twice: `coarse` has its pixels, and `fine` their parts."""

    coarse: Layout
    fine: Layout

    @property
    def across(self) -> int:
        """The number of parts along a pixel's side."""
        return self.fine.grid.columns // self.coarse.grid.columns

    @cached_property
    def parent(self) -> Ints:
        """The pixel that holds each part, as [part]."""
        return self.coarse.pixel_of_cell[self.coarse.grid.cell_at(*self.fine.grid.centres_km(self.fine.cells))]

    @cached_property
    def first_part(self) -> Ints:
        """The first part of each pixel, as [pixel]."""
        return np.unique(self.parent, return_index=True)[1]

    def spread(self, by_pixel: Floats) -> Floats:
        """Share amounts equally among the parts of each pixel.

        Parameters
        ----------
        by_pixel : shape (..., pixel)
            The amounts, such as numbers of devices.

        Returns
        -------
        ndarray
            The amounts as [..., part].
        """
        return np.ascontiguousarray(by_pixel[..., self.parent] / self.across**2)

    def tied(self, symmetry: Symmetry) -> Symmetry:
        """Carry a symmetry of the pixels over to their parts, and make the parts of each pixel equivalent too."""
        channel, pixel = np.divmod(symmetry.slot, len(self.coarse.cells))
        slot = channel * len(self.fine.cells) + self.first_part[pixel]
        return Symmetry(self.first_part[symmetry.pixel[self.parent]], slot[:, self.parent])

    def least(self, values: Floats) -> Ints:
        """Find the worst part of each covered pair.

        Parameters
        ----------
        values : shape (pair of the fine layout,)
            Values such as q2.

        Returns
        -------
        ndarray of int
            For each pair of the coarse layout, the index of the pair of its parts with the least value; -1 if it has
            none.
        """
        size, coarse, fine = len(self.coarse.cells), self.coarse.pairs, self.fine.pairs
        order, found = np.argsort(values, kind="stable"), np.full(self.coarse.available.size, -1)
        slots, first = np.unique((fine.channel * size + self.parent[fine.pixel])[order], return_index=True)
        found[slots] = order[first]
        return found[coarse.channel * size + coarse.pixel]
