"""Recommendation ITU-R P.2108, section 3.1: the loss from the top of the clutter down to a terminal within it.

Over terrain, P.1812 takes a path as far as the top of the buildings, and this correction takes it down to a device or a
set-top antenna. The equation numbers are those of the ITU's reference implementation, which names no edition for this
section.
"""

import numpy as np
from numpy.typing import ArrayLike

from tvws.core.units import Floats
from tvws.propagation.p1546 import knife_edge_db

_STREET_M = 27.0
_AT_THE_TOP_M = 1e-3  # heights that were added to the ground's come back with rounding errors


def clutter_loss_db(frequency_mhz: ArrayLike, height_m: ArrayLike, clutter_m: ArrayLike) -> Floats:
    """Return the height-gain correction for built-up or wooded clutter (eq. 2a, with 2c to 2e and 2g).

    The street has the Recommendation's default width of 27 m. The arguments broadcast.

    Parameters
    ----------
    frequency_mhz
        The frequency in MHz.
    height_m, clutter_m
        The heights of the terminal and of the clutter's top, in m above the same level.

    Returns
    -------
    ndarray
        The added loss in dB. It is 0 for a terminal at or above the clutter.
    """
    depth_m = np.maximum(np.subtract(clutter_m, height_m), 0.0)
    nu = 0.342 * np.sqrt(np.asarray(frequency_mhz) / 1000 * depth_m * np.degrees(np.arctan(depth_m / _STREET_M)))
    return (knife_edge_db(nu) - 6.03) * (depth_m > _AT_THE_TOP_M)
