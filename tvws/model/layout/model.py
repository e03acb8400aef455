"""The `Layout`: what the wrap-around square and a real region both give the later stages.

It holds the pixels, the channels, and the covered (pixel, channel) pairs with their signals. Arrays elsewhere in the
model are indexed as here: a channel is a position in `Channels`, not its number in the channel plan, and a pixel is a
position in `Layout.cells`.
"""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from tvws.base.notes import Note
from tvws.base.runtime import memo
from tvws.base.units import Bools, Floats, Ints
from tvws.model.layout.scene import Scene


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
