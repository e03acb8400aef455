"""TV coverage: which channels are covered in each pixel, by which station, how strongly, and where the antennas point.

A channel is covered where the median signal reaches the threshold of docs/model.md, eq. 3 (the paper's eq. 1). The
signals come from a `Source`, so this module is the same for every propagation model. Where whole pixels are protected,
it gives the weakest covered signal and the range of aims within each pixel.
"""

from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from tvws.core.geography import arc_km
from tvws.core.notes import Note
from tvws.core.runtime import progress
from tvws.core.units import Floats, Ints
from tvws.propagation.antenna import turn_deg
from tvws.propagation.links import Antenna
from tvws.tv_coverage.layout import Pairs, Scene
from tvws.tv_coverage.signals import Footprint, Source

_RIVAL_SITES = 8
_KINDS = (np.int32, np.int32, float, np.int32, float, float)
"""The types of the columns of `Pairs`. They are small, since a country has tens of millions of pairs."""
NO_PAIRS = Pairs(*(np.zeros(0, kind) for kind in _KINDS))


class Viewing(NamedTuple):
    """How homes receive TV.

    Attributes
    ----------
    source
        The model that predicts the signals.
    antenna
        The TV antenna.
    at_closest
        Whether antennas point at the closest station of any channel, and not at the one that sends each channel.
    threshold_dbm
        The weakest median signal that counts as covered.
    """

    source: Source
    antenna: Antenna
    at_closest: bool
    threshold_dbm: float


class Coverage(NamedTuple):
    """The result of `cover`.

    Attributes
    ----------
    pairs
        The covered (pixel, channel) pairs.
    radius_km : shape (station,)
        How far each station covers in its strongest direction.
    notes
        What the prediction had to assume.
    """

    pairs: Pairs
    radius_km: Floats
    notes: tuple[Note, ...]


class _Aims(NamedTuple):
    bearing_deg: Floats
    spread_deg: Floats
    only_site: Ints
    """The site that all antennas of a pixel point at, or -1."""


class _Received(NamedTuple):
    station: int
    pixels: Ints
    weakest_dbm: Floats
    strongest_dbm: Floats
    bearing_deg: Floats
    spread_deg: Floats


def cover(scene: Scene, viewing: Viewing) -> Coverage:
    """Predict every station's signal, and find the covered pairs.

    Parameters
    ----------
    scene
        The pixels and the stations.
    viewing
        The propagation model, the antenna and the threshold.

    Returns
    -------
    Coverage
        The covered pairs, each with its strongest station.
    """
    found = [NO_PAIRS]
    channels = scene.transmitters.channel
    radius_km = np.zeros(len(channels))
    footprints, notes = viewing.source.predict(scene, viewing.threshold_dbm)
    if not len(channels):
        return Coverage(found[0], radius_km, notes)
    receivers = _Receivers(scene, viewing)
    for channel, own in groupby(footprints, lambda footprint: int(channels[footprint.station])):
        progress.report("Finding TV coverage", channel / (channels.max() + 1))
        received = []
        for footprint in own:
            radius_km[footprint.station] = max(radius_km[footprint.station], footprint.radius_km)
            received.append(receivers.receive(footprint))
        found.append(receivers.serve(channel, received))
    pairs = Pairs(*(np.concatenate(column) for column in zip(*found, strict=True)))
    return Coverage(pairs, radius_km, notes)


def tower_distance_km(scene: Scene) -> Floats:
    """Return the distance from each pixel's centre to the nearest station.

    Parameters
    ----------
    scene
        The pixels and the stations.

    Returns
    -------
    ndarray
        Distances in km, as [pixel]. They are NaN if there is no station.
    """
    if not len(scene.transmitters.channel):
        return np.full(len(scene.cells), np.nan)
    return _nearest_sites(scene, 1)[0][:, 0]


def _nearest_sites(scene: Scene, count: int) -> tuple[Floats, Ints]:
    """Return the distances in km to the nearest transmitter sites, and their numbers, as [pixel, rank]."""
    grid, sites, pixels = scene.grid, scene.station_frames[scene.transmitters.sites[0]], scene.pixel_frames
    axes = slice(3 if sites.curved else 2)
    tree = KDTree(sites.position_km[axes].T, boxsize=grid.columns * grid.pixel_km if grid.wraps else None)
    distance_km, site = tree.query(pixels.position_km[axes].T, list(range(1, count + 1)))
    return arc_km(distance_km) if sites.curved else distance_km, site


class _Receivers:
    """Bounds on the signals and aims over the protected part of each pixel. They are exact when that is its centre."""

    def __init__(self, scene: Scene, viewing: Viewing) -> None:
        self.scene, self.viewing = scene, viewing
        self.first_at_site, self.site = scene.transmitters.sites
        self.closest = self._closest() if viewing.at_closest else None

    def _closest(self) -> _Aims:
        half_km, sites = self.scene.half_km, len(self.first_at_site)
        count = min(_RIVAL_SITES, sites) if half_km else 1
        site = _nearest_sites(self.scene, count)[1]
        view = self.scene.view(self.first_at_site[site.ravel()], np.arange(len(site)).repeat(count))
        east, north, bearing, spread = (values.reshape(site.shape) for values in view)
        squared = east**2 + north**2
        # A site is closer than the first somewhere in the square if it is at one of the corners.
        slack = 2 * half_km * (np.abs(east - east[:, :1]) + np.abs(north - north[:, :1]))
        rival = squared - squared[:, :1] < slack - 1e-9
        rival[:, 0] = True
        turned = turn_deg(bearing - bearing[:, :1])
        left = np.min(turned - spread, axis=1, where=rival, initial=0)
        right = np.max(turned + spread, axis=1, where=rival, initial=0)
        more = (count < sites) & (np.sqrt(squared[:, -1]) < np.sqrt(squared[:, 0]) + 8**0.5 * half_km)
        only_site = np.where((rival.sum(axis=1) == 1) & ~more, site[:, 0], -1)
        return _Aims(bearing[:, 0] + (left + right) / 2, np.where(more, 180.0, (right - left) / 2), only_site)

    def receive(self, footprint: Footprint) -> _Received:
        """Return where a station covers, once antennas that point at another station are allowed for."""
        station, least_dbm = footprint.station, self.viewing.threshold_dbm
        pixels, weakest, strongest = (values[footprint.strongest_dbm >= least_dbm] for values in footprint[1:4])
        _, _, bearing, spread = self.scene.view(station, pixels)
        if self.closest is not None:
            elsewhere = self.closest.only_site[pixels] != self.site[station]
            off_axis = elsewhere * np.abs(turn_deg(bearing - self.closest.bearing_deg[pixels]))
            doubt = elsewhere * (spread + self.closest.spread_deg[pixels])
            gain_db = self.viewing.antenna.pattern(self.scene.transmitters.frequency_mhz[station]).gain_db
            weakest, strongest = weakest + gain_db(off_axis + doubt), strongest + gain_db(off_axis - doubt)
        keep = strongest >= least_dbm
        return _Received(station, pixels[keep], weakest[keep], strongest[keep], bearing[keep], spread[keep])

    def serve(self, channel: int, received: list[_Received]) -> Pairs:
        """Return one channel's covered pairs, each served by its strongest station."""
        size = len(self.scene.cells)
        signal, best, station = np.full(size, self.viewing.threshold_dbm), np.full(size, -np.inf), np.full(size, -1)
        aim, left, right = np.zeros((3, size))
        for area in received:
            signal[area.pixels] = np.maximum(signal[area.pixels], area.weakest_dbm)
            wins = area.strongest_dbm > best[area.pixels]
            won = area.pixels[wins]
            best[won], station[won], aim[won] = area.strongest_dbm[wins], area.station, area.bearing_deg[wins]
        for area in received if self.scene.scope.side else ():
            may_serve = area.strongest_dbm >= signal[area.pixels]
            where, spread = area.pixels[may_serve], area.spread_deg[may_serve]
            turned = turn_deg(area.bearing_deg[may_serve] - aim[where])
            left[where], right[where] = (
                np.minimum(left[where], turned - spread),
                np.maximum(right[where], turned + spread),
            )
        aim, spread = (aim + (left + right) / 2, (right - left) / 2) if self.closest is None else self.closest[:2]
        at = np.flatnonzero(station >= 0)
        columns = np.full(len(at), channel), at, signal[at], station[at], turn_deg(aim[at]), np.minimum(spread[at], 180)
        return Pairs(*map(np.asarray, columns, _KINDS))
