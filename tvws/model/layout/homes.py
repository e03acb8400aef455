"""The wanted signals of sampled homes: which channels each receives, from which station and how strongly.

Maps and tables show these by pixel, so the homes of a pixel that receive a channel are also summed into one covered
pair. See docs/homes.md, "Homes and devices".
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from tvws.base.notes import Note
from tvws.base.notes.signals import PixelsOffGrid
from tvws.base.runtime import memo, progress
from tvws.base.scope import Scope
from tvws.base.units import Floats, Ints, db, lin
from tvws.model.layout.addresses import Addresses
from tvws.model.layout.coverage import Coverage, Viewing, cover
from tvws.model.layout.grid import Grid
from tvws.model.layout.model import Layout, Pairs
from tvws.model.layout.scene import Scene, Transmitters
from tvws.model.layout.signals import Source
from tvws.model.propagation.antenna import turn_deg

_SPOT_KM = 0.001
_SILENT_DBW = -300.0
_RIVALS_UNDER_NOISE_DB = 12
"""A station that is weaker than the noise by more than this, even in the antenna's main lobe, adds nothing."""
_CROSSED_DB = 16
"""ITU-R BT.419-3: a rooftop antenna's whole discrimination against the other polarisation, from any direction."""


class Heard(NamedTuple):
    """The pairs of a home and a channel that it receives, by home and then by channel."""

    home: Ints
    channel: Ints
    signal_dbm: Floats
    noise_dbm: Floats
    station: Ints
    aim_deg: Floats

    def take(self, chosen: Ints | slice) -> "Heard":
        return Heard(*(column[chosen] for column in self))


_KINDS = (np.int32, np.int16, np.float32, np.float32, np.int32, np.float32)


class Noise(NamedTuple):
    receiver_dbm: float
    other_stations: Source | None
    """Where their signals come from, if they add to it."""


@dataclass(frozen=True, eq=False)
class Homes:
    addresses: Addresses
    heard: Heard
    row: Ints
    """For each of `heard`, its place among `rows`."""
    rows: Pairs
    """Each has the median signal of its homes, with that home's station and aim."""
    radius_km: Floats
    notes: tuple[Note, ...]

    def of(self, homes: slice) -> slice:
        """Their part of `heard`."""
        return slice(*np.searchsorted(self.heard.home, np.array([homes.start, homes.stop], np.int32)).tolist())

    def with_tv(self) -> "Homes":
        """Return only the homes that receive a channel. The others need no interference links."""
        kept, home = np.unique(self.heard.home, return_inverse=True)
        return replace(self, addresses=self.addresses.take(kept), heard=self.heard._replace(home=home.astype(np.int32)))

    @cached_property
    def sampled(self) -> Ints:
        """By row, the homes of its pixel."""
        return np.bincount(self.addresses.pixel)[self.rows.pixel]

    @cached_property
    def receiving(self) -> Floats:
        """By row, the share of its pixel's homes that receive its channel."""
        return self.summed(np.ones(len(self.row)))

    def summed(self, values: Floats) -> Floats:
        """By row, Σ w·values over its homes, with w the share of the pixel's homes that each stands for."""
        return np.bincount(self.row, values, len(self.rows.pixel)) / self.sampled


@dataclass(frozen=True, eq=False)
class _Spots(Scene):
    """Homes as pixels a metre wide, so that every source of signals serves them as it serves any pixel."""

    coarse: Grid
    starts: Ints
    """The first home of each coarse cell."""

    def pixels_near(self, station: int, reach_km: float) -> Ints:
        x_km, y_km = self.transmitters.x_km[station], self.transmitters.y_km[station]
        cells = self.coarse.cells_near(x_km, y_km, reach_km * self.stretch)
        first, count = self.starts[cells], self.starts[cells + 1] - self.starts[cells]
        return np.arange(count.sum()) + np.repeat(first - np.cumsum(count) + count, count)


def points_scene(site: Layout, x_km: Floats, y_km: Floats) -> Scene:
    """Return a scene with one pixel, a metre wide, at each point. The points must be in order of their grid cell."""
    grid = site.grid.refined(max(round(site.grid.pixel_km / _SPOT_KM), 1))
    coarse = np.maximum.accumulate(site.grid.cell_at(x_km, y_km))  # Rounding can put a point on an edge next door.
    starts, cells = np.searchsorted(coarse, np.arange(site.grid.size + 1)), grid.cell_at(x_km, y_km)
    return _Spots(grid, cells, site.transmitters, Scope.HOMES, site.area, site.ground, site.grid, starts)


def only_on(stations: Transmitters, channel: int) -> Transmitters:
    """Return the stations with all that are not on the channel with this index silenced, so that they cost no work."""
    return replace(stations, eirp_dbw=np.where(stations.channel == channel, stations.eirp_dbw, _SILENT_DBW))


def received_at(spots: Scene, viewing: Viewing, noise: Noise) -> tuple[Coverage, Floats]:
    """Return the channels that each point of a scene receives, and the noise in dBm of each such pair."""
    pairs, radius_km, notes = cover(spots, viewing)
    noise_dbm = np.full(len(pairs.pixel), noise.receiver_dbm, np.float32)
    if noise.other_stations:
        added_db = db(1 + _rivals_mw(spots, pairs, viewing, noise) / lin(noise.receiver_dbm))
        still = pairs.signal_dbm - added_db >= viewing.threshold_dbm
        pairs, noise_dbm = pairs.take(still), (noise_dbm + added_db)[still]
    return Coverage(pairs, radius_km, notes), noise_dbm


@memo.reused
def receiving(site: Layout, addresses: Addresses, viewing: Viewing, noise: Noise, channel: int | None = None) -> Homes:
    """Predict the TV signals at each home, and keep those that it can receive.

    Parameters
    ----------
    site : Layout
        The region's pixels, stations and terrain.
    addresses : Addresses
        Where the homes stand.
    viewing, noise
        The model of the TV signals, and what the receiver needs.
    channel : int, optional
        An index into the layout's channels. Only that channel is then predicted, which is many times as quick.
    """
    spots = points_scene(site, addresses.x_km, addresses.y_km)
    if channel is not None:
        spots = replace(spots, transmitters=only_on(site.transmitters, channel))
    (pairs, radius_km, notes), noise_dbm = received_at(spots, viewing, noise)
    if channel is not None:  # A user's own signal grid does not depend on the station's power.
        pairs, noise_dbm = pairs.take(pairs.channel == channel), noise_dbm[pairs.channel == channel]
    rows, row = _rows(pairs, addresses.pixel[pairs.pixel])
    order = np.argsort(pairs.pixel, kind="stable")
    columns = pairs.pixel, pairs.channel, pairs.signal_dbm, noise_dbm, pairs.station, pairs.aim_deg
    heard = Heard(*(column.astype(kind)[order] for column, kind in zip(columns, _KINDS, strict=True)))
    return Homes(addresses, heard, row[order], rows, radius_km, tuple(_in_pixels(note, site) for note in notes))


def _rows(pairs: Pairs, pixel: Ints) -> tuple[Pairs, Ints]:
    begins = np.append(True, (np.diff(pixel) != 0) | (np.diff(pairs.channel) != 0))[: len(pixel)]
    row, first = np.cumsum(begins, dtype=np.int32) - 1, np.flatnonzero(begins)
    by_signal = np.argsort(row * 1e3 + pairs.signal_dbm.clip(-400, 400), kind="stable")
    middle = by_signal[first + (np.diff(first, append=len(pixel)) - 1) // 2]
    return pairs.take(middle)._replace(pixel=pixel[middle]), row


def _rivals_mw(spots: Scene, pairs: Pairs, viewing: Viewing, noise: Noise) -> Floats:
    """The medians of the channel's other networks, through the antenna's pattern."""
    assert noise.other_stations and spots.transmitters.network is not None
    sending, network, total = spots.transmitters, spots.transmitters.network, np.zeros(len(pairs.pixel))
    least_dbm = noise.receiver_dbm - _RIVALS_UNDER_NOISE_DB
    footprints = noise.other_stations.predict(spots, least_dbm).footprints
    for channel, own in groupby(footprints, lambda footprint: int(sending.channel[footprint.station])):
        progress.report("Adding other stations to the noise", channel / (sending.channel.max() + 1))
        pair_of, on_it = np.full(len(spots.cells), -1), np.flatnonzero(pairs.channel == channel)
        pair_of[pairs.pixel[on_it]] = on_it
        for each in own:
            each = each.within((pair_of[each.pixels] >= 0) & (each.strongest_dbm >= least_dbm))
            each = each.within(network[pairs.station[pair_of[each.pixels]]] != network[each.station])
            at, pattern = pair_of[each.pixels], viewing.antenna.pattern(sending.frequency_mhz[each.station])
            off_axis_deg = np.abs(turn_deg(spots.view(each.station, each.pixels).bearing_deg - pairs.aim_deg[at]))
            crossed = sending.crossed(each.station, pairs.station[at]) & (not viewing.antenna.settop)
            total[at] += lin(each.strongest_dbm + np.where(crossed, -_CROSSED_DB, pattern.gain_db(off_axis_deg)))
    return total


def _in_pixels(note: Note, site: Layout) -> Note:
    """A source counts the homes that are off the grid of heights, and users know pixels."""
    if not isinstance(note, PixelsOffGrid) or site.ground is None:
        return note
    return PixelsOffGrid(
        max(int(np.isnan(site.ground.height_at(site.latitude, site.longitude)).sum()), 1), len(site.cells)
    )
