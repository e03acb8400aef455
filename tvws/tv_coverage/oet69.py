"""A station's audience as the FCC counts it, after OET Bulletin 69 and with ITU-R P.1812 in the place of Longley-Rice.

There are three counts, each a part of the one before: the points within the station's contour; those of them where the
field over the terrain reaches the contour's level; and those of them where no other station breaks its protection
ratio. The receiver is the bulletin's, 10 m above bare ground, so none of the study's receiver settings count. Without
an elevation grid, and for a station that stands outside it, the field is that of P.1546 over open country.

Fields are in dB(µV/m), written dbu. Bands are numbered 0 (channels 2 to 6), 1 (7 to 13) and 2 (UHF).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from tvws.core.geography import EARTH_RADIUS_KM, on_sphere_km
from tvws.core.notes import Note
from tvws.core.notes.study import StationsOffGrid
from tvws.core.runtime import spread, threads
from tvws.core.units import Bools, Floats, Ints, db, lin
from tvws.propagation import fcc, p1546, station_paths
from tvws.propagation.terrain_paths import HeightGrid, PathSettings, antenna_heights, distances_km, places
from tvws.tv_coverage.audience import Points, Service
from tvws.tv_coverage.layout import Layout, Transmitters
from tvws.tv_coverage.signals import KNOTS_KM
from tvws.tv_coverage.terrain_signals import BEARINGS_DEG, contour_km, is_vertical, stations_on_terrain

_RECEIVER_M = 10.0
_LOW_POWER_DBU = np.array([[43.0, 48.0, 51.0], [62.0, 68.0, 74.0]])
"""[digital or analogue, band]: the protected level of a Class A or low-power station, 47 CFR 73.6010 (2016)."""
_DIPOLE_MHZ = 615.0
"""In UHF a level holds at this frequency, and rises with it as a dipole's aperture shrinks."""
_FRONT_TO_BACK_DB = np.array([[10.0, 12.0, 14.0], [6.0, 6.0, 6.0]])
"""[digital or analogue, band]: of the receiving antenna."""
_DEPRESSIONS_DEG = (0.75, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 9, 10)
_VERTICAL_FIELD = np.array(
    [
        [1, 1, 0.99, 0.98, 0.97, 0.95, 0.93, 0.88, 0.82, 0.74, 0.637, 0.57, 0.48],
        [1, 0.97, 0.94, 0.89, 0.82, 0.73, 0.65, 0.47, 0.33, 0.28, 0.28, 0.28, 0.25],
        [1, 0.88, 0.69, 0.46, 0.26, 0.235, 0.21, 0.2, 0.15, 0.15, 0.15, 0.15, 0.15],
    ]
)
"""[band, angle below the horizontal]: the relative field of the bulletin's typical digital transmitting antenna.
A low-power station's antenna has a wider beam, so its figures are doubled, up to 1."""
_RATIOS_DB = np.array([[[-28.0, 15.0, -26.0], [-48.0, 2.0, -49.0]], [[-14.0, 34.0, -17.0], [-3.0, 28.0, -13.0]]])
"""[wanted digital or analogue, unwanted digital or analogue, unwanted on the channel below, the same or above]."""
_THRESHOLD_SNR_DB, _MOST_RISE_DB = 15.19, 8.0
_ANALOGUE_RISE_DB = (16.0, 17.35, 18.35, 19.35, 20.35, 22.35, 25.0), (19.0, 15.69, 14.44, 5.19, 2.69, 0.94, 0.0)
"""Signal-to-noise ratios, and how far the co-channel ratio against an analogue station then lies above 2 dB."""
_REACH_KM = np.array([100.0, 300.0, 100.0])
"""An unwanted station farther than this from a point is left out: on the channel below, the same and above."""
_FIELD_OF_1_W_DBU = 107.21
"""P.1812 gives the field of 1 kW ERP as 199.36 + 20 log f(GHz) - loss. This is the same for 1 W EIRP and MHz."""
_STEP_DB = 15.0
"""An unwanted station's paths are taken in groups this wide, by the loss beyond which they do no harm."""
_STATIONS_PER_TASK = 8


class Counts(NamedTuple):
    """The pairs of a station and a point that pass each of the three tests."""

    in_contour: Service
    """Its level is NaN where the field falls short."""
    over_terrain: Service
    interference_free: Service
    notes: tuple[Note, ...]


class _Paths(NamedTuple):
    """All that a field depends on. `masts` and `points` are rows of `places`."""

    stations: Transmitters
    masts: Floats
    points: Floats
    lattice: HeightGrid | None
    link: PathSettings
    antenna_m: Floats
    """[station], above sea level, or NaN where P.1546 stands in."""
    ground_m: Floats
    """[point], above sea level, or NaN where it is not known."""
    vertical: Bools
    low_power: Bools

    def bearings_deg(self, station: int, which: Ints) -> Floats:
        """The true bearings of these points from a station."""
        x, y, z, cosine = self.masts[station, 2:]
        towards = self.points[which, 2:5] @ np.array([[-y, x, 0], [-z * x, -z * y, cosine**2]]).T
        return np.degrees(np.arctan2(*towards.T))

    def lossless_dbu(self, station: int, which: Ints) -> Floats:
        """The field towards these points, through both of the antenna's patterns, before the path loss."""
        given = self.stations
        field_dbu = np.full(len(which), given.eirp_dbw[station] + 2 * db(given.frequency_mhz[station]))
        if given.pattern_db is not None and given.pattern_db[station].any():
            field_dbu += _by_bearing(given.pattern_db[station], self.bearings_deg(station, which))
        above_m = self.antenna_m[station] - self.ground_m[which]
        above_m = np.where(np.isnan(above_m), given.effective_m[station], above_m) - _RECEIVER_M
        distance_km = np.maximum(distances_km(self.masts[station], self.points[which]), 1e-3)
        down_deg = np.degrees(np.arctan(above_m / 1000 / distance_km + distance_km / 2 / self.link.radio.radius_km))
        relative_field = _VERTICAL_FIELD[fcc.band_of(given.frequency_mhz[station])] * (1 + self.low_power[station])
        return (
            field_dbu + np.minimum(np.interp(down_deg, _DEPRESSIONS_DEG, 2 * db(relative_field)), 0) + _FIELD_OF_1_W_DBU
        )

    def loss_db(self, station: int, which: Ints, time_percent: float, most_db: float) -> Floats:
        """The loss that is not exceeded for this share of the time. Beyond `most_db` it may be given as infinite."""
        given, start, ends, own = self.stations, self.masts[station], self.points[which], [station]
        if self.lattice is None or np.isnan(self.antenna_m[station]):
            heights_m = given.mast_m[station], given.effective_m[station], _RECEIVER_M, None
            curve_db = p1546.loss_db(given.frequency_mhz[station], KNOTS_KM, *heights_m, time_percent)
            return np.interp(distances_km(start, ends), KNOTS_KM, curve_db)
        antennas = self.antenna_m[own], given.frequency_mhz[own], np.array([most_db])
        link = replace(self.link, time_percent=time_percent)
        return station_paths.mast_losses_db(
            self.lattice, start, *antennas, ends, link, fcc.LONGEST_KM + 1, self.vertical[own]
        )[0][0]


class _Wanted(NamedTuple):
    """What the first two counts need."""

    paths: _Paths
    tree: KDTree
    radius_km: Floats
    level_dbu: Floats


class _Unwanted(NamedTuple):
    """What the third count needs. Station s has the pairs of `served` from `starts[s]` to `starts[s + 1]`."""

    paths: _Paths
    served: Service
    starts: Ints
    farthest_km: Floats
    offsets: Floats


def service_level_dbu(stations: Transmitters, low_power: Bools | bool) -> Floats:
    """Return the field at which each station's service ends, as [station].

    It is 28, 36 or 41 dB(µV/m) by band for a full-power digital station, and higher for analogue and for low-power
    ones. In UHF, 20 log(f / 615 MHz) is added.
    """
    band, analogue = fcc.band_of(stations.frequency_mhz), np.asarray(stations.analogue, int)
    level_dbu = np.where(low_power, _LOW_POWER_DBU[analogue, band], fcc.protected_dbu(band, analogue))
    return level_dbu + (band == 2) * 2 * db(stations.frequency_mhz / _DIPOLE_MHZ)


def service_contour_km(layout: Layout) -> Floats:
    """Return the distance to each station's contour at `service_level_dbu`, as [station, true bearing in degrees]."""
    given = layout.transmitters
    usual_dbu = fcc.protected_dbu(fcc.band_of(given.frequency_mhz), given.analogue)
    raised_db = service_level_dbu(given, layout.stations.low_power.to_numpy(bool)) - usual_dbu
    # A level that is so much higher is reached where a station that is so much weaker reaches the usual one.
    return contour_km(replace(layout, transmitters=replace(given, eirp_dbw=given.eirp_dbw - raised_db)))


def count(layout: Layout, points: Points, link: PathSettings) -> Counts:
    """Put every point to the three tests, for every station whose contour holds it.

    Parameters
    ----------
    layout : Layout
        The region's stations and terrain.
    points : Points
        Where people and land are counted.
    link : PathSettings
        The profile step and the atmosphere. Its receiver height, clutter and share of time are not used.
    """
    given, paths = layout.transmitters, _paths(layout, points, replace(link, rx_height_m=_RECEIVER_M, clutter_m=0.0))
    stations, radius_km = len(given.channel), service_contour_km(layout)
    tasks = [range(stations)[some] for some in threads.slices(stations, _STATIONS_PER_TASK)]
    level_dbu = service_level_dbu(given, paths.low_power)
    wanted = _Wanted(paths, KDTree(paths.points[:, 2:5]), radius_km, level_dbu)
    found = spread.each(_fields_within_contours, wanted, tasks, "Finding each station's field within its contour")
    in_contour = Service.joined([part for parts in found for part in parts])
    served = in_contour.take(~np.isnan(in_contour.level))
    starts = np.searchsorted(served.station, np.arange(stations + 1))
    unwanted = _Unwanted(paths, served, starts, radius_km.max(axis=1), layout.channels.offsets)
    free = np.ones(len(served.point), bool)
    for broken in spread.each(_interfered, unwanted, tasks, "Finding the interference between stations"):
        free[broken] = False
    off_grid = int(np.isnan(paths.antenna_m).sum()) if layout.terrain else 0
    return Counts(in_contour, served, served.take(free), (StationsOffGrid(off_grid, stations),) * bool(off_grid))


def _paths(layout: Layout, points: Points, link: PathSettings) -> _Paths:
    assert layout.area
    stations, terrain = stations_on_terrain(layout), layout.terrain
    ends = (
        (stations.latitude, stations.longitude),
        layout.area.unproject(*points.scene.grid.centres_km(points.scene.cells)),
    )
    kinds = is_vertical(layout.transmitters, link), layout.stations.low_power.to_numpy(bool)
    if terrain:
        masts, rows = (places(terrain, *each) for each in ends)
        lattice, antenna_m = HeightGrid.of(terrain, link), antenna_heights(terrain, stations)
        return _Paths(layout.transmitters, masts, rows, lattice, link, antenna_m, terrain.height_at(*ends[1]), *kinds)
    units = [on_sphere_km(*each) / EARTH_RADIUS_KM for each in ends]
    masts, rows = (np.column_stack([np.zeros((len(unit), 2)), unit, np.hypot(*unit.T[:2])]) for unit in units)
    antenna_m, ground_m = (np.full(len(each), np.nan) for each in (masts, rows))
    return _Paths(layout.transmitters, masts, rows, None, link, antenna_m, ground_m, *kinds)


def _by_bearing(values: Floats, bearings_deg: Floats) -> Floats:
    return np.interp(bearings_deg % 360, np.append(BEARINGS_DEG, 360), np.append(values, values[0]))


def _fields_within_contours(job: _Wanted, stations: range) -> list[tuple[int, Ints, Floats]]:
    """Each station, the points within its contour, and its field there, or NaN where that falls short.

    A digital station must reach its level for 90 % of the time. P.1812 stops at 50 %, so the loss for 90 % is taken
    as 2·L50 - L10, as the FCC makes its F(50,90) curves. An analogue station must reach it for 50 %.
    """
    paths, found = job.paths, []
    analogue = np.broadcast_to(paths.stations.analogue, len(paths.masts))
    for station in stations:
        start, radius_km = paths.masts[station], job.radius_km[station]
        near = np.array(
            job.tree.query_ball_point(start[2:5], radius_km.max() / EARTH_RADIUS_KM, return_sorted=True), int
        )
        near = near[
            distances_km(start, paths.points[near]) <= _by_bearing(radius_km, paths.bearings_deg(station, near))
        ]
        if not len(near):
            continue
        lossless_dbu, level_dbu = paths.lossless_dbu(station, near), job.level_dbu[station]
        most_db = lossless_dbu.max() - level_dbu
        loss_db = paths.loss_db(station, near, 50, most_db)
        if not analogue[station] and len(open_ := np.flatnonzero(lossless_dbu - loss_db >= level_dbu)):
            loss_db[open_] += np.maximum(loss_db[open_] - paths.loss_db(station, near[open_], 10, most_db), 0)
        field_dbu = lossless_dbu - loss_db
        found.append((station, near, np.where(field_dbu >= level_dbu, field_dbu, np.nan)))
    return found


def _interfered(job: _Unwanted, stations: range) -> Ints:
    """The pairs of `job.served` whose ratio one of these stations breaks by itself, for 10 % of the time."""
    paths, broken = job.paths, [np.zeros(0, int)]
    for station in stations:
        pair, tolerated_dbu = _tolerated(job, station)
        point = job.served.point[pair]
        harmless_db = paths.lossless_dbu(station, point) - tolerated_dbu
        # No path loses less than free space, with the 1.8 dB of focusing that P.1812 allows for 10 % of the time.
        distance_km = np.maximum(distances_km(paths.masts[station], paths.points[point]), 1e-3)
        at_risk = harmless_db > 30.5 + 2 * db(paths.stations.frequency_mhz[station] * distance_km)
        step = np.ceil(harmless_db / _STEP_DB)
        for own in np.unique(step[at_risk]):
            some = np.flatnonzero(at_risk & (step == own))
            broken.append(pair[some[paths.loss_db(station, point[some], 10, own * _STEP_DB) < harmless_db[some]]])
    return np.concatenate(broken)


def _tolerated(job: _Unwanted, unwanted: int) -> tuple[Ints, Floats]:
    """The served pairs that a station could disturb, and the strongest field from it that each can bear.

    Stations of one single-frequency network do not disturb each other on their own channel.
    """
    paths, given = job.paths, job.paths.stations
    assert given.network is not None
    analogue, start = np.broadcast_to(given.analogue, len(paths.masts)).astype(int), paths.masts[unwanted]
    offset = np.rint(job.offsets[given.channel, given.channel[unwanted]])
    side = offset.clip(-1, 1).astype(int) + 1
    near = distances_km(start, paths.masts) <= _REACH_KM[side] + job.farthest_km
    wanted = np.flatnonzero((np.abs(offset) <= 1) & near & ((given.network != given.network[unwanted]) | (side != 1)))
    pair = np.concatenate([np.zeros(0, int), *(np.arange(*job.starts[each : each + 2]) for each in wanted)])
    here = paths.points[job.served.point[pair]]
    in_reach = distances_km(start, here) <= _REACH_KM[side[job.served.station[pair]]]
    pair, here = pair[in_reach], here[in_reach, 2:5]
    station, field_dbu = job.served.station[pair], job.served.level[pair].astype(float)

    # Near the edge of service, noise has used up some of what a digital receiver can bear on its own channel.
    margin_db = field_dbu - service_level_dbu(given, False)[station]
    if analogue[unwanted]:
        rise_db = np.interp(margin_db + _THRESHOLD_SNR_DB, *_ANALOGUE_RISE_DB)
    else:
        rise_db = np.minimum(-db(1 - lin(-np.maximum(margin_db, 1e-3))), _MOST_RISE_DB)
    ratio_db = _RATIOS_DB[analogue[station], analogue[unwanted], side[station]]
    ratio_db += rise_db * ((side[station] == 1) & (analogue[station] == 0))

    # The antenna is aimed at the wanted station, and its field pattern is cos⁴ down to the front-to-back ratio.
    aimed, other = (
        towards - here * np.einsum("pc,pc->p", towards, here)[:, None]
        for towards in (paths.masts[station, 2:5] - here, start[2:5] - here)
    )
    lengths = np.sqrt(np.einsum("pc,pc->p", aimed, aimed) * np.einsum("pc,pc->p", other, other))
    cosine = np.einsum("pc,pc->p", aimed, other) / np.maximum(lengths, 1e-30)
    depth_db = _FRONT_TO_BACK_DB[analogue, fcc.band_of(given.frequency_mhz)][station]
    return pair, field_dbu - ratio_db + np.minimum(-8 * db(np.maximum(cosine, 1e-3)), depth_db)
