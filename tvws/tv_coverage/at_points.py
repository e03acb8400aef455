"""TV reception at single points, such as sampled homes or the places where an audience is counted.

Each point is treated as a pixel a metre wide, so every propagation model serves it as it serves any pixel. Unlike a
pixel, a point may also count the other stations on its channel as noise. See docs/homes.md, "Homes and devices".
"""

from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from tvws.core.runtime import progress
from tvws.core.scope import Scope
from tvws.core.units import Floats, Ints, db, lin
from tvws.propagation.antenna import turn_deg
from tvws.tv_coverage.covered import Coverage, Viewing, cover
from tvws.tv_coverage.grid import Grid
from tvws.tv_coverage.layout import Layout, Pairs, Scene, Transmitters
from tvws.tv_coverage.signals import Source

_SPOT_KM = 0.001
_SILENT_DBW = -300.0
_RIVALS_UNDER_NOISE_DB = 12
"""A station that is weaker than the noise by more than this, even in the antenna's main lobe, adds nothing."""
_CROSSED_DB = 16
"""ITU-R BT.419-3: a rooftop antenna's whole discrimination against the other polarisation, from any direction."""


class Noise(NamedTuple):
    """What a home's wanted signal must rise above: the receiver's noise in dBm, and perhaps other stations."""

    receiver_dbm: float
    other_stations: Source | None
    """Where their signals come from, if they add to it."""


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


def points_scene(layout: Layout, x_km: Floats, y_km: Floats) -> Scene:
    """Return a scene with one pixel, a metre wide, at each point. The points must be in order of their grid cell."""
    grid = layout.grid.refined(max(round(layout.grid.pixel_km / _SPOT_KM), 1))
    coarse = np.maximum.accumulate(layout.grid.cell_at(x_km, y_km))  # Rounding can put a point on an edge next door.
    starts, cells = np.searchsorted(coarse, np.arange(layout.grid.size + 1)), grid.cell_at(x_km, y_km)
    return _Spots(grid, cells, layout.transmitters, Scope.HOMES, layout.area, layout.terrain, layout.grid, starts)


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


def _rivals_mw(spots: Scene, pairs: Pairs, viewing: Viewing, noise: Noise) -> Floats:
    """Return, for each pair, the summed median power in mW of the channel's other networks, through the antenna."""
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
