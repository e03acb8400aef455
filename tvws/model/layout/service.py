"""The stations' protected contours by the FCC's method, and TV service that is protected only within them.

The rule `fcc` keeps devices away from these contours (47 CFR 15.712), and `protection.service = "contour"` limits any
study's protection to them. A contour follows the station's pattern, and over terrain its height above average terrain
(HAAT) on eight radials. See docs/rules.md.
"""

from dataclasses import dataclass

import numpy as np

from tvws.base.runtime import memo, threads
from tvws.base.units import Floats
from tvws.model.layout.grid import distance_range
from tvws.model.layout.overground import stations_on_ground
from tvws.model.layout.scene import Scene, Transmitters
from tvws.model.layout.signals import Footprint, Prediction, Source
from tvws.model.propagation import fcc
from tvws.model.terrain.heights import effective_heights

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
    if scene.ground is None:
        return None
    return _effective_heights(scene.ground, stations_on_ground(scene), _RADIALS_DEG, *_HAAT_KM)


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
