"""Sources of TV signals that use an elevation grid, and service that is protected only within the FCC's contours."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tvws.core.notes import Note
from tvws.core.notes.study import PathsBridged, PixelsOffGrid, StationsOffGrid
from tvws.core.runtime import memo, threads
from tvws.core.units import Bools, Floats
from tvws.propagation import fcc
from tvws.propagation.links import TvPath
from tvws.propagation.station_paths import Pixels, StationLosses, points_across, predict_losses
from tvws.propagation.terrain_paths import PathSettings, Stations, effective_heights
from tvws.tv_coverage.grid import bearing_deg, distance_range
from tvws.tv_coverage.layout import Scene, Transmitters
from tvws.tv_coverage.signals import (
    KNOTS_KM,
    Footprint,
    Prediction,
    SmoothEarth,
    Source,
    measured,
    radius_km,
    with_pattern,
)

# ----------------------------------------------------------------------------------------------------------------------
# The two sources of TV signals that use an elevation grid.
#
# `P1812Signals` follows each path over its terrain profile with ITU-R P.1812. `EffectiveHeights` uses ITU-R P.1546, and
# takes from the terrain only each station's height above the mean ground in the direction of the receiver. Both turn
# path losses into the median signal in the study's receiver, with the station's power and antenna pattern.

_BEARINGS_DEG = np.arange(0.0, 360, 5)
_POINTS_AT_ONCE = 200_000
_DEEPER_DB = 9
"""A prediction that must go below the floor does so in steps of this size, so that it too serves many requests."""


def is_vertical(stations: Transmitters, link: PathSettings) -> Bools:
    """Return which stations are vertically polarised. Where the station file does not say, `link` decides."""
    given = np.full(len(stations.channel), "") if stations.polarisation is None else stations.polarisation
    return np.where(given == "", link.polarisation, given) == "vertical"


def effective_height_m(scene: Scene, station: int, bearing_deg: float) -> float:
    """Return the effective height that `EffectiveHeights` takes for a station towards one true bearing."""
    assert scene.terrain
    masts = Stations(*(values[[station]] for values in vars(stations_on_terrain(scene)).values()))
    heights_m = effective_heights(scene.terrain, masts, _BEARINGS_DEG)[0]
    if not (known := ~np.isnan(heights_m)).any():
        return float(scene.transmitters.effective_m[station])
    return float(np.interp(bearing_deg, _BEARINGS_DEG[known], heights_m[known], period=360))


def stations_on_terrain(scene: Scene) -> Stations:
    """Return a region's stations with their positions in degrees, as the terrain models take them."""
    given = scene.transmitters
    assert scene.area and given.above_sea_m is not None
    return Stations(*scene.area.unproject(given.x_km, given.y_km), given.mast_m, given.above_sea_m)


@dataclass(frozen=True)
class P1812Signals:
    """TV signals by P.1812. Where the terrain under a station or a pixel is not known, P.1546 stands in."""

    path: TvPath
    link: PathSettings
    sample_km: float
    floor_dbm: float | None
    """Signals are predicted down to this level whatever counts as covered, so that one prediction can be reused."""

    def predict(self, scene: Scene, least_dbm: float) -> Prediction:
        """Return each station's signal in dBm, at least wherever it reaches `least_dbm`, in order of channel."""
        assert scene.terrain and scene.area
        given, pixels = scene.transmitters, _pixels(scene, self.sample_km)
        heights_m = scene.terrain.height_at(pixels.latitude, pixels.longitude)
        unknown = np.isnan(heights_m.reshape(len(scene.cells), -1).sum(axis=1))
        known = np.flatnonzero(~unknown)
        lossless_dbm = given.eirp_dbw + 30 + [self.path.receiver_gain_db(mhz) for mhz in given.frequency_mhz]
        asked = Pixels(pixels.latitude[known], pixels.longitude[known], pixels.across)
        floor_dbm = least_dbm if self.floor_dbm is None else self.floor_dbm
        found = self.station_losses(
            scene.terrain,
            stations_on_terrain(scene),
            given.frequency_mhz,
            lossless_dbm - floor_dbm + _DEEPER_DB * math.ceil(max(floor_dbm - least_dbm, 0) / _DEEPER_DB),
            asked,
            self.link,
            is_vertical(given, self.link),
        )

        def predicted() -> Iterator[Footprint]:
            for station in np.argsort(given.channel, kind="stable").tolist():
                own = slice(*found.starts[station : station + 2])
                if len(at := known[found.pixel[own]]):
                    levels_dbm = (lossless_dbm[station] - loss[own] for loss in (found.greatest_db, found.least_db))
                    yield measured(scene, station, at, *with_pattern(scene, station, at, *levels_dbm), least_dbm)

        smooth = partial(SmoothEarth(self.path).footprints, scene, least_dbm=least_dbm)
        on_grid = smooth(np.flatnonzero(~found.off_grid & unknown.any()))
        edge = (each.within(unknown[each.pixels])._replace(radius_km=0.0) for each in on_grid)
        parts = predicted(), smooth(np.flatnonzero(found.off_grid)), edge
        counts = (found.off_grid, StationsOffGrid), (unknown, PixelsOffGrid), (found.bridged, PathsBridged)
        notes: tuple[Note, ...] = tuple(kind(int(which.sum()), len(which)) for which, kind in counts if which.any())
        return Prediction(heapq.merge(*parts, key=lambda each: given.channel[each.station]), notes)

    def station_losses(self, *arguments: Any) -> StationLosses:
        """Return the path losses. A subclass may take them from a cache."""
        return predict_losses(*arguments)


def without_floor(source: Source) -> Source:
    """Return a source, or one that wraps others, that predicts only as deep as it is asked to, which is quicker."""
    if isinstance(source, P1812Signals):
        return replace(source, floor_dbm=None)
    wrapped = {name: without_floor(value) for name, value in vars(source).items() if hasattr(value, "predict")}
    return replace(source, **wrapped)  # type: ignore[type-var]


@dataclass(frozen=True)
class EffectiveHeights:
    """P.1546, with each station's height above the mean ground in the direction of the receiver."""

    path: TvPath
    sample_km: float

    def predict(self, scene: Scene, least_dbm: float) -> Prediction:
        """Return each station's signal in dBm, at least wherever it reaches `least_dbm`, in order of channel."""
        assert scene.terrain
        given = scene.transmitters
        heights_m = effective_heights(scene.terrain, stations_on_terrain(scene), _BEARINGS_DEG)
        off_grid = np.isnan(heights_m).all(axis=1)
        heights_m[off_grid] = given.effective_m[off_grid, None]
        order = np.argsort(given.channel, kind="stable").tolist()
        footprints = (self._footprint(scene, station, heights_m[station], least_dbm) for station in order)
        return Prediction(footprints, (StationsOffGrid(int(off_grid.sum()), len(order)),) * bool(off_grid.any()))

    def _footprint(self, scene: Scene, station: int, heights_m: Floats, least_dbm: float) -> Footprint:
        given, known = scene.transmitters, ~np.isnan(heights_m)

        def signal_dbm(distance_km: Floats, effective_m: Floats) -> Floats:
            gain_db = self.path.gain_db(given.frequency_mhz[station], distance_km, given.mast_m[station], effective_m)
            return given.eirp_dbw[station] + 30 + gain_db

        reach_km = radius_km(signal_dbm(KNOTS_KM, heights_m[known].max()), least_dbm)
        pixels, (east_km, north_km) = scene.pixels_near(station, reach_km), scene.sample_offsets_km(self.sample_km)
        weakest, strongest = np.zeros((2, len(pixels)))
        for part in threads.slices(len(pixels), _POINTS_AT_ONCE // len(east_km)):
            view = scene.view(station, pixels[part])
            east, north = view.east_km[:, None] - east_km, view.north_km[:, None] - north_km
            outward = (scene.outward_deg(station, pixels[part]) - view.bearing_deg)[:, None] + bearing_deg(east, north)
            effective_m = np.interp(outward, _BEARINGS_DEG[known], heights_m[known], period=360)
            found_dbm = signal_dbm(np.minimum(np.hypot(east, north), KNOTS_KM[-1]), effective_m)
            weakest[part], strongest[part] = found_dbm.min(axis=1), found_dbm.max(axis=1)
        return Footprint(station, pixels, *with_pattern(scene, station, pixels, weakest, strongest), reach_km)


def _pixels(scene: Scene, sample_km: float) -> Pixels:
    assert scene.area
    x_km, y_km = scene.grid.centres_km(scene.cells)
    if not scene.scope.side:
        return Pixels(*scene.area.unproject(x_km, y_km))
    east_km, north_km = scene.grid.pixel_km / 2 * np.array([[-1, 1, -1, 1], [-1, -1, 1, 1]])
    corners = scene.area.unproject(x_km[:, None] + east_km, y_km[:, None] + north_km)
    return Pixels(*corners, points_across(scene.grid.pixel_km * scene.stretch, sample_km))


# ----------------------------------------------------------------------------------------------------------------------
# The stations' protected contours by the FCC's method, and TV service that is protected only within them.
#
# The rule `fcc` keeps devices away from these contours (47 CFR 15.712), and `protection.service = "contour"` limits any
# study's protection to them. A contour follows the station's pattern, and over terrain its height above average terrain
# (HAAT) on eight radials. See docs/rules.md.

BEARINGS_DEG = np.arange(360.0)
_RADIALS_DEG = np.arange(0.0, 360, 45)
_HAAT_KM = (3.2, 16.1)
"""The stretch of each radial over which the terrain is averaged."""
_DIPOLE_DBI = 2.15
_STATIONS_PER_TASK = 200

_effective_heights = memo.reused(effective_heights)


def haat_m(scene: Scene) -> Floats | None:
    """Return each antenna's height above the mean ground from 3.2 to 16.1 km away.

    Parameters
    ----------
    scene
        The stations and the terrain.

    Returns
    -------
    Floats | None
        Heights in m as [station, radial], with eight radials from true north and NaN where the ground is not known. It
        is None without terrain.
    """
    if scene.terrain is None:
        return None
    return _effective_heights(scene.terrain, stations_on_terrain(scene), _RADIALS_DEG, *_HAAT_KM)


def contour_km(scene: Scene) -> Floats:
    """Return the distance from each station to its protected contour.

    Parameters
    ----------
    scene
        The stations and the terrain.

    Returns
    -------
    ndarray
        Distances over the ground in km, as [station, true bearing in whole degrees].
    """
    return _contour_km(scene.transmitters, haat_m(scene))


@memo.reused
def _contour_km(stations: Transmitters, radials_m: Floats | None) -> Floats:
    """Draw the contours. Where a radial's HAAT is not known, the station's effective height stands for it."""
    band = fcc.band_of(stations.frequency_mhz)[:, None]
    analogue = np.broadcast_to(stations.analogue, len(band))[:, None]
    needed_dbu = fcc.protected_dbu(band, analogue) - (stations.eirp_dbw[:, None] - _DIPOLE_DBI - 30)

    def radii_km(part: slice) -> Floats:
        height_m = stations.effective_m[part, None]
        if radials_m is not None:
            height_m = _by_bearing(np.where(np.isnan(radials_m[part]), height_m, radials_m[part]))
        pattern_db = 0.0 if stations.pattern_db is None else stations.pattern_db[part]
        return fcc.distance_km(band[part], analogue[part], needed_dbu[part] - pattern_db, height_m)

    radius_km, parts = np.zeros((len(band), len(BEARINGS_DEG))), threads.slices(len(band), _STATIONS_PER_TASK)
    for part, found in zip(parts, threads.each(radii_km, parts, "Drawing the FCC's contours"), strict=True):
        radius_km[part] = found
    return radius_km


def _by_bearing(radials: Floats) -> Floats:
    before, share = np.divmod(BEARINGS_DEG * radials.shape[1] / 360, 1)
    before = before.astype(int)
    return (1 - share) * radials[:, before] + share * np.roll(radials, -1, axis=1)[:, before]


@dataclass(frozen=True)
class WithinContours:
    """A signal source that cuts off the signals of another `source` at each station's contour.

    A whole pixel counts if any of it may lie within the contour.
    """

    source: Source

    def predict(self, scene: Scene, least_dbm: float) -> Prediction:
        """Return the footprints within the contours; see `Source.predict`."""
        found, radius_km = self.source.predict(scene, least_dbm), contour_km(scene)

        def within(footprint: Footprint) -> Footprint:
            station, pixels, own_km = footprint.station, footprint.pixels, radius_km[footprint.station]
            view, reach_km = scene.view(station, pixels), own_km.max()
            if own_km.min() < reach_km:
                outward = scene.outward_deg(station, pixels)
                turns = (side * view.spread_deg for side in np.linspace(-1, 1, 1 + 8 * scene.scope.side))
                reach_km = np.max([np.interp(outward + turn, BEARINGS_DEG, own_km, period=360) for turn in turns], 0)
            inside = distance_range(view.east_km, view.north_km, scene.half_km)[0] <= reach_km
            return footprint.within(inside)._replace(radius_km=min(footprint.radius_km, own_km.max()))

        return found._replace(footprints=map(within, found.footprints))
