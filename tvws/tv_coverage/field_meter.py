"""TV signals predicted at single points, each at its own height: what a field strength meter would read there.

This is the prediction that field measurements are compared with. It uses the same models as a solve, but at the
measured places and not at pixels. `Meter.strongest` does the work, and `Meter.flat`, `Meter.by_effective_heights` and
`Meter.over` are the models that it can be given.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from tvws.core.elevation import ElevationGrid
from tvws.core.geography import Frames
from tvws.core.runtime import threads
from tvws.core.units import Bools, Floats, Ints, received_dbm
from tvws.propagation.links import TvPath
from tvws.propagation.station_paths import REACH_KM
from tvws.propagation.terrain_paths import (
    HeightGrid,
    PathSettings,
    Stations,
    antenna_heights,
    effective_heights,
    places,
    point_to_point_db,
)
from tvws.readers.signal_grids import SignalGrid
from tvws.tv_coverage.grid import bearing_deg
from tvws.tv_coverage.signals import KNOTS_KM

_BEARINGS_DEG = np.arange(0.0, 360, 5)
_PATHS_PER_TASK = 20_000
_PAIRS_AT_ONCE = 2_000_000


class Spots(NamedTuple):
    """The points, in degrees, and the height of the receiving antenna above the ground at each. Each array is
    [spot].
    """

    latitude: Floats
    longitude: Floats
    height_m: Floats


class Paths(NamedTuple):
    """The paths from one station to some points of the same antenna height.

    Attributes
    ----------
    station, spots
        The indices of the station and of the points.
    height_m
        The receiving antenna's height above the ground.
    distance_km, outward_deg
        Each path's length, and its true bearing from the station.
    """

    station: int
    spots: Ints
    height_m: float
    distance_km: Floats
    outward_deg: Floats


Model = Callable[[Paths], Floats]
"""A propagation model: it gives the gain in dB from the EIRP toward each point to the median power in the receiver."""


class Found(NamedTuple):
    """The strongest station at each point. Each array is [spot].

    Attributes
    ----------
    station, distance_km
        The station's index and its distance.
    signal_dbm
        Its median signal at the receiver's input.
    lossless_dbm
        What the receiver would get over a path without loss.
    """

    station: Ints
    signal_dbm: Floats
    distance_km: Floats
    lossless_dbm: Floats


@dataclass(frozen=True, eq=False)
class Meter:
    """The scenario's TV receiver, taken to each point and aimed at the station.

    Attributes
    ----------
    stations
        The stations' places and heights.
    frequency_mhz, eirp_dbw, effective_m : shape (station,)
        Their frequencies, peak EIRPs and effective heights.
    pattern_db : shape (station, 360)
        Their relative gains by true bearing, or None.
    path
        The receiving antenna, its gain and the clutter.
    spots
        The points.
    """

    stations: Stations
    frequency_mhz: Floats
    eirp_dbw: Floats
    effective_m: Floats
    pattern_db: Floats | None
    path: TvPath
    spots: Spots

    def strongest(self, model: Model, source: Ints, sources: tuple[Ints, ...], stage: str) -> Found:
        """Predict the strongest of the candidate stations at each point.

        Parameters
        ----------
        model
            The propagation model.
        source : shape (spot,)
            Each point's index into `sources`.
        sources
            Sets of candidates, such as all the stations on one channel.
        stage
            The name under which progress is reported.

        Returns
        -------
        Found
            The station and its signal at each point.
        """

        def predict(task: tuple[int, Ints, float]) -> tuple[Ints, Found]:
            paths = self._paths(*task)
            sent_dbm = self._sent_dbm(paths)
            station = np.full(len(sent_dbm), paths.station)
            lossless_dbm = sent_dbm + self.gain_db[paths.station]
            return paths.spots, Found(station, sent_dbm + model(paths), paths.distance_km, lossless_dbm)

        best = Found(np.zeros(len(source), int), *np.full((3, len(source)), -np.inf))
        for spots, found in threads.each(predict, list(self._tasks(source, sources)), stage):
            wins = found.signal_dbm > best.signal_dbm[spots]
            for kept, new in zip(best, found, strict=True):
                kept[spots[wins]] = new[wins]
        return best

    @cached_property
    def gain_db(self) -> Floats:
        """The receiver's gain on each station's frequency, as [station]."""
        return np.array([self.path.receiver_gain_db(mhz) for mhz in self.frequency_mhz.tolist()])

    def flat(self, paths: Paths) -> Floats:
        """Return the gains in dB by P.1546, with one effective height for each station. This method is a `Model`."""
        if len(paths.spots) < len(KNOTS_KM):
            return self._p1546(paths, paths.distance_km, self.effective_m[paths.station])
        return np.interp(paths.distance_km, KNOTS_KM, self._p1546(paths, KNOTS_KM, self.effective_m[paths.station]))

    def by_effective_heights(self, terrain: ElevationGrid) -> Model:
        """Return the model that is P.1546 with the station's height above the mean terrain toward each point."""
        heights_m = effective_heights(terrain, self.stations, _BEARINGS_DEG)

        def model(paths: Paths) -> Floats:
            if not (known := ~np.isnan(own_m := heights_m[paths.station])).any():
                return self.flat(paths)
            effective_m = np.interp(paths.outward_deg, _BEARINGS_DEG[known], own_m[known], period=360)
            return self._p1546(paths, paths.distance_km, effective_m)

        return model

    def over(self, terrain: ElevationGrid, link: PathSettings) -> Model:
        """Return the model that is P.1812 over this terrain. It uses P.1546 where the ground under either end is
        unknown.
        """
        lattice, antenna_m = HeightGrid.of(terrain, link), antenna_heights(terrain, self.stations)
        starts, ends = (places(terrain, each.latitude, each.longitude) for each in (self.stations, self.spots))
        on_ground = ~np.isnan(terrain.height_at(self.spots.latitude, self.spots.longitude))

        def model(paths: Paths) -> Floats:
            at, known = paths.station, on_ground[paths.spots] & ~np.isnan(antenna_m[paths.station])
            gain_db = np.empty(len(known)) if known.all() else self.flat(paths)
            if known.any():
                sender = lattice, starts[at], antenna_m[at], self.frequency_mhz[at]
                loss_db = point_to_point_db(
                    *sender, ends[paths.spots[known]], replace(link, rx_height_m=paths.height_m)
                )
                gain_db[known] = self.gain_db[at] - loss_db
            return gain_db

        return model

    def off_ground(self, terrain: ElevationGrid, station: Ints) -> Bools:
        """Return whether the ground is unknown under each point or under its `station`, as [spot]."""
        heights_m = terrain.height_at(self.spots.latitude, self.spots.longitude)
        return np.isnan(heights_m + antenna_heights(terrain, self.stations)[station])

    def from_grid(self, grid: SignalGrid, spots: Ints) -> Floats:
        """Read one of the user's signal grids, which is for rooftop height, and correct it to each point's own height.

        Parameters
        ----------
        grid
            The grid.
        spots
            The indices of the points.

        Returns
        -------
        ndarray
            The signal at the receiver's input in dBm, or NaN where the grid has none.
        """
        field_dbuv, _ = grid.field_dbuv(self.spots.latitude[spots], self.spots.longitude[spots])
        mhz, antenna = self.frequency_mhz[grid.stations[0]], self.path.antenna
        heights_m, which = np.unique(self.spots.height_m[spots].round(1), return_inverse=True)

        def at_db(height_m: float) -> float:
            return replace(self.path, antenna=replace(antenna, settop=True, height_m=height_m)).gain_from_rooftop_db(
                mhz
            )

        raised_db = np.array([at_db(height_m) for height_m in heights_m.tolist()])[which] - at_db(antenna.height_m)
        signal_dbm = received_dbm(field_dbuv, mhz, self.path.gain_from_rooftop_db(mhz)) + raised_db
        return np.where(np.isinf(signal_dbm), np.nan, signal_dbm)

    def _p1546(self, paths: Paths, distance_km: Floats, effective_m: Floats | float) -> Floats:
        path = replace(self.path, antenna=replace(self.path.antenna, height_m=paths.height_m))
        mhz, mast_m = self.frequency_mhz[paths.station], self.stations.mast_m[paths.station]
        return path.gain_db(mhz, np.minimum(distance_km, KNOTS_KM[-1]), mast_m, effective_m)

    def _tasks(self, source: Ints, sources: tuple[Ints, ...]) -> Iterator[tuple[int, Ints, float]]:
        """Cut the paths into tasks. As in a solve, a station counts within `REACH_KM`; the nearest counts at any
        distance.
        """
        keys = pd.DataFrame({"source": source, "height_m": self.spots.height_m.round(1)})
        masts_km, spots_km = (frames.position_km.T for frames in self._frames)
        for (number, height_m), alike in keys.groupby(["source", "height_m"]).indices.items():
            stations = sources[number]
            for part in threads.slices(len(alike), min(_PATHS_PER_TASK, _PAIRS_AT_ONCE // len(stations))):
                apart_km = cdist(masts_km[stations], spots_km[alike[part]])
                for station, near in zip(
                    stations.tolist(), apart_km <= apart_km.min(axis=0).clip(REACH_KM), strict=True
                ):
                    if near.any():
                        yield station, alike[part][near], height_m

    @cached_property
    def _frames(self) -> tuple[Frames, Frames]:
        masts, spots = (
            Frames.on_globe(at.latitude, at.longitude, 0 * at.latitude) for at in (self.stations, self.spots)
        )
        return masts, spots

    def _paths(self, station: int, spots: Ints, height_m: float) -> Paths:
        east_km, north_km = self._frames[0][station].towards(self._frames[1][spots])
        return Paths(station, spots, height_m, np.hypot(east_km, north_km), bearing_deg(east_km, north_km))

    def _sent_dbm(self, paths: Paths) -> Floats:
        peak_dbm = np.full(len(paths.spots), self.eirp_dbw[paths.station] + 30)
        if self.pattern_db is None:
            return peak_dbm
        return peak_dbm + np.interp(paths.outward_deg, np.arange(360), self.pattern_db[paths.station], period=360)
