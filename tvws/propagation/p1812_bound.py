"""A quick lower bound on the loss of ITU-R P.1812-6, from any two points of the terrain profile.

Most paths from a station end in places that it cannot cover. The coverage prediction skips a path when even this bound
leaves the signal too weak, so no covered place is lost. The bound is tvws's own, and is not in the Recommendation.

It holds because more points can only raise the horizons. Higher horizons raise the Bullington loss (eq. 21), which the
full diffraction loss (eq. 39) is never under, and also the angles on which troposcatter (eq. 44) and ducting (eq. 46)
depend. Every other term is taken at its most favourable.
"""

import math
from typing import NamedTuple

import numpy as np

from tvws.core.runtime.threads import inlined, kernel
from tvws.core.units import Floats
from tvws.propagation.p1812 import LIGHT_M_GHZ, Band, coupling_db, free_space_db, scatter_db
from tvws.propagation.p1812_path import LEAST_POINTS, RARE_RADIUS_KM, SHORTEST_KM, Radio, anomaly_db, climate

_ROUNDING_DB = 0.02
_STEPS_PER_NU = 16
_EDGE_DB = 6.9 + 20 * np.arcsinh(np.arange(4096) / _STEPS_PER_NU - 0.1) / np.log(10)
_EDGE_WEIGHT = 1 - np.exp(-_EDGE_DB / 6)


class Obstacle(NamedTuple):
    """A point between the ends of a terrain profile.

    Attributes
    ----------
    distance_km
        Its distance from the transmitter.
    ground_m, top_m
        The heights of the ground and of the clutter's top, above sea level.
    """

    distance_km: float
    ground_m: float
    top_m: float


@kernel
def least_by_distance(
    count: int, step_km: float, land_km: float, inland_km: float, latitude: float, radio: Radio
) -> Floats:
    """Tabulate the least value of those terms of the loss that depend on neither frequency nor angle.

    Parameters
    ----------
    count
        The number of rows, one for each whole km from 0.
    step_km
        The longest step of any profile.
    land_km, inland_km
        The lengths of land and of inland with which every path starts.
    latitude
        In degrees. No path has its middle nearer to the equator.
    radio
        The atmosphere and the time percentage.

    Returns
    -------
    ndarray
        Losses in dB, as [whole km, (line of sight, troposcatter, ducting)].
    """
    table, unit, p = np.empty((count, 3)), Band(1.0, 0.0, 1.0, 0.0, 0.0), radio.time_percent
    for km in range(count):
        d = max(float(km), SHORTEST_KM)
        log_beta = math.log10(climate(min(land_km, d), min(inland_km, d), latitude)[1])
        horizons_km = 2 * min(d / (LEAST_POINTS - 1), step_km * d / (d + step_km))
        anomaly = min(anomaly_db(d, log_beta, p), anomaly_db(km + 1.0, log_beta, p))
        table[km, 0] = free_space_db(d, 0.0, unit) + 2.6 * math.log10(p / 50)
        table[km, 1] = scatter_db(d, 0.0, unit, radio)
        table[km, 2] = coupling_db(horizons_km, 1.0) + anomaly
    return table


@kernel
def by_frequency(wave: Band, radio: Radio) -> tuple[float, float, float]:
    """Return what the frequency adds to each column of `least_by_distance`.

    Parameters
    ----------
    wave
        The frequency, from `band`.
    radio
        The atmosphere and the time percentage.

    Returns
    -------
    tuple[float, float, float]
        The terms for line of sight, troposcatter and ducting, in dB.
    """
    unit = Band(1.0, 0.0, 1.0, 0.0, 0.0)
    scatter = scatter_db(1.0, 0.0, wave, radio) - scatter_db(1.0, 0.0, unit, radio)
    return 20 * wave.log_f, scatter, coupling_db(1.0, wave.f) - coupling_db(1.0, 1.0)


@inlined
def least_loss_db(
    least_db: tuple[float, float, float],
    d: float,
    tx: float,
    rx: float,
    one: Obstacle,
    other: Obstacle,
    wave: Band,
    radio: Radio,
) -> float:
    """Return a loss that the path's true basic transmission loss is never under.

    Parameters
    ----------
    least_db
        The row of `least_by_distance` for this distance, plus `by_frequency`.
    d
        The path's length in km.
    tx, rx
        The heights of the antennas above sea level, in m.
    one, other
        Two points of the profile. The bound is tightest when they are its horizons.
    wave
        The frequency, from `band`.
    radio
        The atmosphere and the time percentage.

    Returns
    -------
    float
        The bound in dB.
    """
    sight, scatter, duct = least_db
    slope, bulge = (rx - tx) / d, 500 / radio.radius_km
    least_bulge = bulge if radio.time_percent == 50 else 500 / RARE_RADIUS_KM
    from_tx = from_rx = tx_horizon = rx_horizon = 0.0
    for point in (one, other):
        near, far = point.distance_km, d - point.distance_km
        line, per_span = tx + slope * near, 1 / (near * far)
        top, bare = (point.top_m - line) * per_span + least_bulge, (point.ground_m - line) * per_span + bulge
        from_tx, from_rx = max(from_tx, top * far), max(from_rx, top * near)
        tx_horizon, rx_horizon = max(tx_horizon, bare * far), max(rx_horizon, bare * near)
    theta = 2 * bulge * d
    per_mrad = 5e-5 * radio.radius_km * wave.cube_root_f
    duct += per_mrad * theta
    for rise in (tx_horizon + slope - bulge * d, rx_horizon - slope - bulge * d):
        down, up = min(rise, 0.0), 0.97 * min(max(rise, 0.0), 300.0)  # together, never above the arc tangent
        theta += down + up
        duct += per_mrad * down + 0.264 * wave.cube_root_f * up
    if from_tx == 0 or (radio.time_percent < 50 and theta < 1.5):  # At such angles the sea can cancel diffraction.
        return sight - _ROUNDING_DB
    nu = math.sqrt(0.002 / LIGHT_M_GHZ * wave.f * d * from_tx * from_rx)
    at = np.uint32(min(nu * _STEPS_PER_NU, len(_EDGE_DB) - 1.0))
    guided = min(sight + _EDGE_DB[at] + _EDGE_WEIGHT[at] * (10 + 0.02 * d), duct)
    scatter += 0.573 * theta
    blended = min(guided, scatter) - max(1.51 - 0.2 * abs(guided - scatter), 0.1)
    return max(sight, blended) - _ROUNDING_DB
