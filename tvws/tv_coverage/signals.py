"""Sources of TV signals: their interface, P.1546 over a smooth earth, a prediction error, and the user's own grids."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtri

from tvws.core.notes import Note
from tvws.core.notes.study import OwnSignals, SignalsLowered
from tvws.core.units import Bools, Floats, Ints, received_dbm
from tvws.propagation.links import TvPath
from tvws.propagation.p1411 import free_space_db
from tvws.readers.signal_grids import SignalGrid
from tvws.tv_coverage.grid import distance_range
from tvws.tv_coverage.layout import Scene

# ----------------------------------------------------------------------------------------------------------------------
# The interface between propagation models and coverage, and its simplest case: P.1546 over a smooth earth.
#
# A `Source` is a small frozen value that predicts every station's footprint: its median signal at each pixel. To add a
# model for TV signals, write a class with the method `predict`, as `SmoothEarth` does.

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


# ----------------------------------------------------------------------------------------------------------------------
# Predicted TV signals with a random prediction error added.
#
# A model's median is off by some 10 dB at any one place, so some homes receive a station that the prediction says they
# cannot. With `calibration.tv_error_db`, each home draws one error for each transmitter site, before it is judged to
# receive a channel. See "When the prediction is off" in docs/homes.md.

_REACH_SIGMAS = 3
"""A signal that would need a greater error to count is left out."""


@dataclass(frozen=True)
class WithPredictionError:
    """A signal source that adds a normal error, in dB, to the signals of another. No error lifts one above free space.

    Attributes
    ----------
    source
        The model whose predictions are off.
    path
        The TV antenna and its gain.
    sigma_db
        The error's standard deviation.
    """

    source: Source
    path: TvPath
    sigma_db: float

    def predict(self, scene: Scene, least_dbm: float) -> Prediction:
        """Return the footprints with their errors; see `Source.predict`."""
        found, given = self.source.predict(scene, least_dbm - _REACH_SIGMAS * self.sigma_db), scene.transmitters

        def drawn(footprint: Footprint) -> Footprint:
            station, mhz = footprint.station, float(given.frequency_mhz[footprint.station])
            predicted = footprint.strongest_dbm
            signal_dbm = predicted + self.sigma_db * _normal(scene.cells[footprint.pixels], given.sites[1][station])
            pixels, predicted, signal_dbm = (
                each[signal_dbm >= least_dbm] for each in (footprint.pixels, predicted, signal_dbm)
            )
            slant_m = np.maximum(1000 * np.hypot(*scene.view(station, pixels)[:2]), 1)
            lossless_dbm = given.eirp_dbw[station] + 30 + self.path.receiver_gain_db(mhz) - self.path.offset_db
            free_dbm = with_pattern(scene, station, pixels, *[lossless_dbm - free_space_db(mhz, slant_m)] * 2)[0]
            signal_dbm = np.minimum(signal_dbm, np.maximum(predicted, free_dbm))
            return measured(scene, station, pixels, signal_dbm, signal_dbm, least_dbm)

        return found._replace(footprints=map(drawn, found.footprints))


def _normal(place: Ints, site: int) -> Floats:
    """Return a standard normal draw that depends on the place and the site alone, by SplitMix64's mixing function."""
    bits = (place.astype(np.uint64) * np.uint64(1 << 17) + np.uint64(site + 1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    return ndtri(((bits >> np.uint64(32)) + 0.5) / 2**32)


# ----------------------------------------------------------------------------------------------------------------------
# TV signals from the user's own prediction grids, in place of those of tvws for some stations.
#
# A scenario's `[[signals]]` tables name GeoTIFFs from another planning tool. `OwnPredictions` is the signal source that
# reads them at the pixels, and leaves all other stations to the scenario's own model. See docs/elevation.md.


@dataclass(frozen=True)
class OwnPredictions:
    """A signal source that takes some stations from the user's grids.

    Attributes
    ----------
    grids
        The grids.
    otherwise
        The source for all other stations.
    path
        The TV antenna and its gain.
    sample_km
        The greatest spacing of the points at which a whole pixel is read.
    """

    grids: tuple[SignalGrid, ...]
    otherwise: Source
    path: TvPath
    sample_km: float

    def predict(self, scene: Scene, least_dbm: float) -> Prediction:
        """Return the footprints of all stations; see `Source.predict`."""
        assert scene.area
        ours, given = self.otherwise.predict(scene, least_dbm), scene.transmitters
        modelled, replaced = list(ours.footprints), {station for grid in self.grids for station in grid.stations}
        footprints = [each for each in modelled if each.station not in replaced]
        notes: list[Note] = [*ours.notes, OwnSignals(len(self.grids), len(replaced))]
        notes += [SignalsLowered()] * self.path.antenna.settop
        x_km, y_km = scene.grid.centres_km(scene.cells[:, None])
        east_km, north_km = scene.sample_offsets_km(self.sample_km)
        places = scene.area.unproject(x_km + east_km, y_km + north_km)
        for grid in self.grids:
            field_dbuv, said = grid.field_dbuv(*places)
            frequency_mhz = float(given.frequency_mhz[grid.stations[0]])
            signal_dbm = received_dbm(field_dbuv, frequency_mhz, self.path.gain_from_rooftop_db(frequency_mhz))
            weakest, strongest = signal_dbm.min(axis=1), signal_dbm.max(axis=1)
            for station, at in self._served(scene, grid.stations, modelled, np.flatnonzero(strongest >= least_dbm)):
                footprints.append(measured(scene, station, at, weakest[at], strongest[at], least_dbm))
            notes += said
        return Prediction(sorted(footprints, key=lambda each: given.channel[each.station]), tuple(notes))

    def _served(
        self, scene: Scene, stations: tuple[int, ...], modelled: list[Footprint], pixels: Ints
    ) -> Iterator[tuple[int, Ints]]:
        """Share a grid's pixels among its stations.

        Each pixel goes to the station that the scenario's model finds strongest, or P.1546 where that has no signal.
        """
        serving = np.full(len(scene.cells), stations[0])
        if len(stations) > 1:
            everywhere = SmoothEarth(self.path).footprints(scene, np.array(stations), -np.inf)
            for footprints in (everywhere, (each for each in modelled if each.station in stations)):
                best_dbm = np.full(len(serving), -np.inf)
                for station, at, _, strongest_dbm, _ in footprints:
                    wins = strongest_dbm > best_dbm[at]
                    serving[at[wins]], best_dbm[at[wins]] = station, strongest_dbm[wins]
        for station in stations:
            yield station, pixels[serving[pixels] == station]
