"""TV signals from the user's own prediction grids, in place of those of tvws for some stations.

A scenario's `[[signals]]` tables name GeoTIFFs from another planning tool. `Given` is the signal source that reads them
at the pixels, and leaves all other stations to the scenario's own model. See docs/elevation.md.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tvws.base.notes import Note
from tvws.base.notes.signals import OwnSignals, SignalsLowered
from tvws.base.units import Floats, Ints
from tvws.base.world.frames import Frames
from tvws.inputs.containers.file import InputFile
from tvws.inputs.signal_grids import field_strength_dbuv, received_dbm
from tvws.inputs.signal_meaning import Meaning
from tvws.model.layout.grid import bearing_deg
from tvws.model.layout.scene import Scene
from tvws.model.layout.signals import Footprint, Prediction, SmoothEarth, Source, measured
from tvws.model.propagation.links import TvPath


class Beam(NamedTuple):
    """A station's place and its transmitting antenna's pattern, `pattern_db`, by true bearing in whole degrees."""

    latitude: float
    longitude: float
    pattern_db: Floats
    """By true bearing in whole degrees."""

    def gain_db(self, latitude: Floats, longitude: Floats) -> Floats:
        """Return the antenna's gain in dB, relative to its peak, toward places that are given in degrees."""
        here = Frames.on_globe(np.array([self.latitude]), np.array([self.longitude]), np.zeros(1))
        there = Frames.on_globe(np.ravel(latitude), np.ravel(longitude), np.zeros(np.size(latitude)))
        outward_deg = bearing_deg(*here.towards(there)).reshape(np.shape(latitude))
        return np.interp(outward_deg, np.arange(360), self.pattern_db, period=360)


class SignalGrid(NamedTuple):
    """One of the user's grids, with all that is needed to read it as field strength.

    Attributes
    ----------
    file, band
        The GeoTIFF, and which of its bands to read.
    stations
        The indices of the stations that it stands for, all on one channel.
    meaning
        What its values are.
    beam
        The station's pattern, for a grid of path loss, which does not include it.
    doubts
        The warnings of the plausibility checks.
    """

    file: InputFile
    band: int | None
    stations: tuple[int, ...]
    meaning: Meaning
    beam: Beam | None
    doubts: tuple[Note, ...]

    def field_dbuv(self, latitude: Floats, longitude: Floats) -> tuple[Floats, tuple[Note, ...]]:
        """Read the grid at some places.

        Parameters
        ----------
        latitude, longitude
            The places in degrees, of the same shape.

        Returns
        -------
        tuple[Floats, tuple[Note, ...]]
            The field strength in dB(µV/m), which is minus infinity where the grid has none, and notes on the grid.
        """
        field_dbuv, notes = field_strength_dbuv(self.file, self.band, latitude, longitude, self.meaning)
        return field_dbuv + (self.beam.gain_db(latitude, longitude) if self.beam else 0), (*self.doubts, *notes)


@dataclass(frozen=True)
class Given:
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
