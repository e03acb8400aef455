"""The powers and separation distances of the FCC's rule for white space devices.

The source is 47 CFR Part 15, Subpart H, in the edition of 1 October 2020: section 15.709(a) for the greatest powers,
and the tables of section 15.712(a)(2) for the distance that a device must keep outside a station's protected contour.
The amendment of January 2021 (86 FR 2278), which added 16 W and higher sites, is left out.
"""

from typing import NamedTuple

import numpy as np

from tvws.base.units import Floats, db

PORTABLE_DBM, MOST_DBM = 20.0, 40.0
"""The greatest EIRP of a personal/portable device, and of a fixed one."""

# The tables head each column with a power in both units, and we accept the greater of the two: 40 mW is 16.02 dBm.
_POWERS_DBM = np.array([16.0, PORTABLE_DBM, 24, 28, 32, 36, MOST_DBM])
_POWERS_MW = np.array([40, 100, 250, 625, 1600, 4000, 10_000])
_LIMITS_DBM = np.maximum(_POWERS_DBM, np.ceil(1000 * db(_POWERS_MW)) / 1000)
CONGESTED_DBM = float(_LIMITS_DBM[-2])
"""More than 4 W is permitted only in less congested areas."""
HELD_TO_4_W_MHZ = 602, 620
"""In this band, around channel 37, no device may exceed 4 W even in a less congested area."""
# For a fixed device lower than each height in m: the co-channel separation in km at each power, and the
# adjacent-channel separation from the second power on.
_FIXED_KM = {
    3: ((1.3, 1.7, 2.1, 2.7, 3.3, 4.0, 4.5), (0.1, 0.1, 0.1, 0.1, 0.2, 0.2)),
    10: ((2.4, 3.1, 3.8, 4.8, 6.1, 7.3, 8.5), (0.1, 0.2, 0.2, 0.2, 0.3, 0.4)),
    30: ((4.2, 5.1, 6.0, 7.1, 8.9, 11.1, 13.9), (0.2, 0.3, 0.3, 0.4, 0.5, 0.6)),
    50: ((5.4, 6.5, 7.7, 9.2, 11.5, 14.3, 19.1), (0.3, 0.3, 0.4, 0.5, 0.7, 0.8)),
    75: ((6.6, 7.9, 9.4, 11.1, 13.9, 18.0, 23.8), (0.3, 0.4, 0.5, 0.7, 0.8, 0.9)),
    100: ((7.7, 9.2, 10.9, 12.8, 17.2, 21.1, 27.2), (0.4, 0.5, 0.6, 0.8, 1.0, 1.1)),
    150: ((9.4, 11.1, 13.2, 16.5, 21.4, 25.3, 32.3), (0.5, 0.6, 0.8, 0.9, 1.2, 1.3)),
}
_PORTABLE_KM = (1.3, 1.7), (0.1,)
_SERVING_MODE_I_KM = (2.6, 3.4), (0.2,)


class Separations(NamedTuple):
    """The separations that one kind of device must keep from the protected contours.

    Attributes
    ----------
    power_dbm : ndarray, shape (powers,)
        The EIRP of each column of the rule's table, in rising order.
    cochannel_km, adjacent_km : ndarray, shape (powers,)
        The least distance outside the contours on the device's own channel, and on the two adjacent channels.
    """

    power_dbm: Floats
    cochannel_km: Floats
    adjacent_km: Floats

    def permitted_dbm(self, cochannel_km: Floats, adjacent_km: Floats) -> Floats:
        """Return the greatest EIRP that is permitted at these distances outside the contours, or minus infinity."""
        kept = np.minimum(
            np.searchsorted(self.cochannel_km, cochannel_km, side="right"),
            np.searchsorted(self.adjacent_km, adjacent_km, side="right"),
        )
        return np.append(-np.inf, self.power_dbm)[kept]


def of(power_dbm: float, height_m: float, serves_mode_i: bool = False) -> Separations:
    """Return the separations for a device class.

    Parameters
    ----------
    power_dbm : float
        The EIRP. Up to 20 dBm the device counts as portable, and above that as fixed.
    height_m : float
        The antenna's height above the ground, at most 100 m. It stands for the height above average terrain.
    serves_mode_i : bool
        Whether a portable device serves Mode I devices, which do not know their own position. That doubles its
        separations, since those devices may be nearer to the contour than it is.

    Returns
    -------
    Separations
        The row of the rule's table that applies.
    """
    fixed = next(rows for under_m, rows in _FIXED_KM.items() if height_m < under_m)
    portable = _SERVING_MODE_I_KM if serves_mode_i else _PORTABLE_KM
    cochannel_km, adjacent_km = portable if power_dbm <= PORTABLE_DBM else fixed
    powers_dbm = np.where((power_dbm > _POWERS_DBM) & (power_dbm <= _LIMITS_DBM), power_dbm, _POWERS_DBM)
    return Separations(powers_dbm[: len(cochannel_km)], np.array(cochannel_km), np.array([0.0, *adjacent_km]))
