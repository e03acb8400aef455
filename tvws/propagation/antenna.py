"""The directivity of a rooftop TV antenna, after Recommendation ITU-R BT.419-3.

A TV antenna that is aimed at its station rejects devices in other directions, by up to 16 dB in UHF. The UHF pattern
and the depths of the VHF patterns agree with public implementations. The VHF angles have not been checked against the
Recommendation.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tvws.core.units import Floats

UHF_FROM_MHZ = 470.0


class Pattern(NamedTuple):
    """An antenna's discrimination: a flat main beam, a slope that is linear in dB, and a floor.

    Attributes
    ----------
    flat_deg
        The angle off the axis, in degrees, up to which the antenna has its full gain.
    floor_deg
        The angle from which the discrimination is greatest.
    depth_db
        That greatest discrimination, as a positive number of dB.
    """

    flat_deg: float
    floor_deg: float
    depth_db: float

    def gain_db(self, off_axis_deg: ArrayLike) -> Floats:
        """Return the gain relative to the main beam.

        Parameters
        ----------
        off_axis_deg
            Angles from the antenna's axis, in degrees, of any shape. A negative angle counts as on the axis.

        Returns
        -------
        ndarray
            The relative gain in dB, from 0 down to `-depth_db`, in the same shape.
        """
        return np.interp(np.asarray(off_axis_deg, float), [self.flat_deg, self.floor_deg], [0.0, -self.depth_db])


OMNIDIRECTIONAL = Pattern(0.0, 180.0, 0.0)


def rooftop_pattern(frequency_mhz: float) -> Pattern:
    """Return the BT.419-3 pattern for the band that holds a frequency.

    Parameters
    ----------
    frequency_mhz
        The TV channel's centre, in MHz.

    Returns
    -------
    Pattern
        That of band I below 174 MHz, of band III below 470 MHz, and otherwise of bands IV and V.
    """
    if frequency_mhz < 174:
        return Pattern(50.0, 70.0, 6.0)
    return Pattern(26.5, 60.0, 12.0) if frequency_mhz < UHF_FROM_MHZ else Pattern(20.0, 60.0, 16.0)


def turn_deg(angle_deg: Floats) -> Floats:
    """Return the same angles, written from -180° up to 180°.

    Parameters
    ----------
    angle_deg
        Angles in degrees, of any shape.

    Returns
    -------
    ndarray
        The angles in degrees, in the same shape.
    """
    return (angle_deg + 180) % 360 - 180
