"""Predicted TV signals with a random prediction error added.

A model's median is off by some 10 dB at any one place, so some homes receive a station that the prediction says they
cannot. With `calibration.tv_error_db`, each home draws one error for each transmitter site, before it is judged to
receive a channel. See "When the prediction is off" in docs/homes.md.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from tvws.base.units import Floats, Ints
from tvws.model.layout.scene import Scene
from tvws.model.layout.signals import Footprint, Prediction, Source, measured, with_pattern
from tvws.model.propagation.links import TvPath
from tvws.model.propagation.p1411 import free_space_db

_REACH_SIGMAS = 3
"""A signal that would need a greater error to count is left out."""


@dataclass(frozen=True)
class Erring:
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
