"""The heights of transmitting antennas, from the terrain: above sea level, and above the mean ground around them.

P.1812 needs the first. The second is the effective height of P.1546-6 (Annex 5, section 3), and with other distances
the FCC's height above average terrain.
"""

import numpy as np
from numpy.typing import ArrayLike

from tvws.base.runtime import threads
from tvws.base.units import Floats
from tvws.base.world.frames import destination
from tvws.base.world.ground import Ground
from tvws.model.terrain.model import Stations

LEAST_ANTENNA_M = 1.0
"""The lowest antenna for which P.1812 is valid."""
_POINTS = 50
_RADIALS_PER_TASK = 2000


def antenna_heights(ground: Ground, stations: Stations) -> Floats:
    """Return the antennas' heights above sea level.

    The station file's height is taken, but never less than the mast above the grid, since grids shave summits.

    Parameters
    ----------
    ground
        The terrain.
    stations
        The stations.

    Returns
    -------
    ndarray
        Heights in m, as [station], and NaN for a station off the grid.
    """
    on_mast_m = ground.height_at(stations.latitude, stations.longitude) + np.maximum(stations.mast_m, LEAST_ANTENNA_M)
    return np.where(stations.above_sea_m > on_mast_m, stations.above_sea_m, on_mast_m)


def effective_heights(
    ground: Ground, stations: Stations, bearings_deg: ArrayLike, from_km: float = 3.0, to_km: float = 15.0
) -> Floats:
    """Return the antennas' heights above the mean ground along radials.

    Parameters
    ----------
    ground
        The terrain.
    stations
        The stations.
    bearings_deg : shape (radial,)
        The true bearings of the radials.
    from_km, to_km
        The stretch of each radial over which the ground is averaged.

    Returns
    -------
    ndarray
        Heights in m, as [station, radial], and NaN where any of that ground is unknown.
    """
    bearings = np.asarray(bearings_deg, dtype=float)
    along = (np.arange(_POINTS) + 0.5) / _POINTS

    def mean_ground_m(some: slice) -> Floats:
        start = stations.latitude[some, None], stations.longitude[some, None]
        near, far = (destination(*start, bearings, distance_km)[..., None] for distance_km in (from_km, to_km))
        return ground.height_at(*(near + along * (far - near))).mean(axis=-1)

    tasks = threads.slices(len(stations.latitude), _RADIALS_PER_TASK // max(len(bearings), 1) + 1)
    means_m = np.vstack([np.zeros((0, len(bearings))), *threads.each(mean_ground_m, tasks)])
    return antenna_heights(ground, stations)[:, None] - means_m
