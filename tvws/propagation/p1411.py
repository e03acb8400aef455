"""Recommendation ITU-R P.1411: the loss on short outdoor paths among buildings.

These are the paths from a device to a TV antenna nearby: over the roofs to a rooftop antenna, or along the street to a
set-top antenna. The functions give medians, and shadowing is added elsewhere.
"""

import numpy as np
from numpy.typing import ArrayLike

from tvws.core.units import Floats

_URBAN_DB = {"suburban": 0.0, "urban": 6.8, "dense-urban": 2.3}
_SIGHT_M, _NO_SIGHT_M = 44.2, 64.2
"""The transition from line of sight starts at 79.2 − 70·p metres, with p = 0.5 (P.1411-11, eq. 64), and is 20 m
long.
"""


def free_space_db(frequency_mhz: float, distance_m: ArrayLike) -> Floats:
    """Return the free-space basic transmission loss, 20 log(4πd/λ).

    Parameters
    ----------
    frequency_mhz
        The frequency in MHz.
    distance_m
        Straight-line distances in m, of any shape.

    Returns
    -------
    ndarray
        The loss in dB, in the same shape.
    """
    return 20 * np.log10(4 * np.pi * np.asarray(distance_m) * frequency_mhz / 299.792458)


def over_rooftop_db(
    frequency_mhz: float, slant_m: ArrayLike, antenna_m: float, device_m: float, roof_m: float, street_m: float
) -> Floats:
    """Return the loss of the suburban over-rooftop model (P.1411-12, Annex 1, section 4.2.2.2).

    The direct wave dominates nearest to the antenna, then waves that are reflected across the street, and then the wave
    that is diffracted over the roofs. The street is at right angles to the path. The Recommendation gives the model
    from 800 MHz, for 10 m to 5 km, a device 4 to 10 m below the roofs, and streets of 10 to 25 m. Like the paper, tvws
    uses it at lower frequencies too.

    Parameters
    ----------
    frequency_mhz
        The frequency in MHz.
    slant_m
        Straight-line distances between the two antennas in m, of any shape.
    antenna_m, device_m
        The heights of the TV antenna and the device above the ground, in m.
    roof_m
        The height of the roofs in m. It is held at least 1 m below the TV antenna.
    street_m
        The width of the device's street in m.

    Returns
    -------
    ndarray
        The basic transmission loss in dB, shaped like `slant_m`. It is that of free space for a device at or above the
        roofs.
    """
    d = np.asarray(slant_m, dtype=float)
    roof_m = min(roof_m, antenna_m - 1)
    if device_m >= roof_m:
        return free_space_db(frequency_mhz, d)
    rise_m, k = antenna_m - device_m, np.arange(32)
    reflected_m = street_m * rise_m * (2 * k + 1) / (2 * (roof_m - device_m))
    d_k = np.hypot(reflected_m - k * street_m, rise_m)
    loss_k = free_space_db(frequency_mhz, np.hypot(reflected_m, rise_m)) - 20 * k * np.log10(0.4)
    d_rd = np.dot([-0.16, -0.35, 0.25, 0.25], d_k[1:5]) * np.log10(frequency_mhz / 1000)
    d_rd = max(d_rd + np.dot([0.25, 0.56, 0.10, 0.10], d_k[1:5]), d_k[0])
    beyond = np.interp(np.minimum(d, d_rd), d_k, loss_k) + 32.1 * np.log10(np.maximum(d / d_rd, 1))
    return np.where(d < d_k[0], free_space_db(frequency_mhz, d), beyond)


def street_level_db(frequency_mhz: float, distance_m: ArrayLike, environment: str = "suburban") -> Floats:
    """Return the median loss between two terminals below the roofs (P.1411-11, section 4.3.1, the site-general model).

    It is eq. 58 in line of sight, eq. 61 out of it, and linear in distance between the two.

    Parameters
    ----------
    frequency_mhz
        The frequency in MHz.
    distance_m
        Straight-line distances in m, of any shape.
    environment
        "suburban", "urban" or "dense-urban".

    Returns
    -------
    ndarray
        The basic transmission loss in dB, shaped like `distance_m`.
    """
    d, log_f = np.asarray(distance_m, dtype=float), np.log10(frequency_mhz)
    sight = 32.45 + 20 * log_f + 20 * np.log10(np.minimum(d, _SIGHT_M) / 1000)
    no_sight = 9.5 + 45 * log_f + 40 * np.log10(np.maximum(d, _NO_SIGHT_M) / 1000) + _URBAN_DB[environment]
    return sight + (no_sight - sight) * np.clip((d - _SIGHT_M) / (_NO_SIGHT_M - _SIGHT_M), 0, 1)
