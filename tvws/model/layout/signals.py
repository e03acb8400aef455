"""The interface between propagation models and coverage, and its simplest case: P.1546 over a smooth earth.

A `Source` is a small frozen value that predicts every station's footprint: its median signal at each pixel. To add a
model for TV signals, write a class with the method `predict`, as `SmoothEarth` does.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from tvws.base.notes import Note
from tvws.base.units import Bools, Floats, Ints
from tvws.model.layout.grid import distance_range
from tvws.model.layout.scene import Scene
from tvws.model.propagation.links import TvPath

# Signals are interpolated between these distances, which hold P.1546's kinks; the error is about 0.001 dB.
KNOTS_KM = np.unique([0, 0.01, 0.02, 3, 15, *np.geomspace(0.04, 1, 60), *np.geomspace(1, 1000, 600)])
_BEARINGS_DEG = np.arange(-360.0, 720.0)


class Footprint(NamedTuple):
    """One station's median signal at the input of a receiver that is aimed at it.

    Attributes
    ----------
    station
        The station's index.
    pixels
        The indices of the pixels that it may reach.
    weakest_dbm, strongest_dbm
        The range of the signal over the protected part of each of those pixels. The two are equal for its centre.
    radius_km
        How far the station covers in its best direction.
    """

    station: int
    pixels: Ints
    weakest_dbm: Floats
    strongest_dbm: Floats
    radius_km: float

    def within(self, chosen: Bools) -> "Footprint":
        """Return the footprint at those of its pixels that a mask selects."""
        station, pixels, weakest, strongest, reach_km = self
        return Footprint(station, pixels[chosen], weakest[chosen], strongest[chosen], reach_km)


class Prediction(NamedTuple):
    """The footprints of all stations, in order of channel, and notes on what had to be assumed."""

    footprints: Iterable[Footprint]
    """In order of channel."""
    notes: tuple[Note, ...] = ()


class Source(Protocol):
    """A model for TV signals."""

    def predict(self, scene: Scene, least_dbm: float) -> Prediction:
        """Predict the signal of every station.

        Parameters
        ----------
        scene
            The pixels and the stations.
        least_dbm
            Pixels and stations may be left out, but only where the signal is under this.

        Returns
        -------
        Prediction
            The footprints.
        """


@dataclass(frozen=True)
class SmoothEarth:
    """The signal source without terrain: ITU-R P.1546, with one effective height for each station."""

    path: TvPath

    def predict(self, scene: Scene, least_dbm: float) -> Prediction:
        """Return the footprints of all stations; see `Source.predict`."""
        return Prediction(self.footprints(scene, np.arange(len(scene.transmitters.channel)), least_dbm))

    def footprints(self, scene: Scene, stations: Ints, least_dbm: float) -> Iterator[Footprint]:
        """Yield the footprints of the stations with these indices, in order of channel (docs/model.md, eq. 1)."""
        given = scene.transmitters
        for channel in np.unique(given.channel[stations]):
            own = stations[given.channel[stations] == channel]
            heights_m = given.mast_m[own, None], given.effective_m[own, None]
            gain_db = self.path.gain_db(float(given.frequency_mhz[own[0]]), KNOTS_KM, *heights_m)
            for station, curve_dbm in zip(own.tolist(), given.eirp_dbw[own, None] + 30 + gain_db, strict=True):
                if (reach_km := radius_km(curve_dbm, least_dbm)) > 0:
                    pixels = scene.pixels_near(station, reach_km)
                    view = scene.view(station, pixels)
                    range_km = distance_range(view.east_km, view.north_km, scene.half_km)
                    radiated = with_pattern(scene, station, pixels, *_extremes(KNOTS_KM, curve_dbm, *range_km))
                    yield Footprint(station, pixels, *radiated, reach_km)


def measured(
    scene: Scene, station: int, pixels: Ints, weakest_dbm: Floats, strongest_dbm: Floats, least_dbm: float
) -> Footprint:
    """Make a footprint from signals that are known pixel by pixel, with the farthest covered pixel as its radius."""
    view = scene.view(station, pixels[strongest_dbm >= least_dbm])
    return Footprint(station, pixels, weakest_dbm, strongest_dbm, np.hypot(view.east_km, view.north_km).max(initial=0))


def with_pattern(scene: Scene, station: int, pixels: Ints, weakest: Floats, strongest: Floats) -> tuple[Floats, Floats]:
    """Apply a station's transmitting pattern to the weakest and strongest signals, in dBm, that it gives without
    one.
    """
    pattern_db = scene.transmitters.pattern_db
    if pattern_db is None or not pattern_db[station].any():
        return weakest, strongest
    outward, spread = scene.outward_deg(station, pixels), scene.view(station, pixels).spread_deg
    least_db, most_db = _extremes(_BEARINGS_DEG, np.tile(pattern_db[station], 3), outward - spread, outward + spread)
    return weakest + least_db, strongest + most_db


def radius_km(curve_dbm: Floats, least_dbm: float) -> float:
    """Return the distance at which a signal, given at `KNOTS_KM`, last falls to `least_dbm`; 0 if it never reaches
    it.
    """
    covered = np.flatnonzero(curve_dbm >= least_dbm)
    if not len(covered):
        return 0.0
    edge = slice(covered[-1], covered[-1] + 2)
    return float(np.interp(-least_dbm, -curve_dbm[edge], KNOTS_KM[edge]))


def _extremes(knots: Floats, values: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Return the least and the greatest value of a piecewise linear function over each interval."""
    least = np.interp(low, knots, values)
    if np.array_equal(low, high):
        return least, least
    other = np.interp(high, knots, values)
    least, most = np.minimum(least, other), np.maximum(least, other)
    spans = np.minimum(np.searchsorted(knots, np.column_stack([low, high])), len(knots) - 1)
    inner = spans[:, 1] > spans[:, 0]
    if inner.any():
        least[inner] = np.minimum(least[inner], np.minimum.reduceat(values, spans[inner].ravel())[::2])
        most[inner] = np.maximum(most[inner], np.maximum.reduceat(values, spans[inner].ravel())[::2])
    return least, most
