"""What the values of a user's signal grid are, and how they are converted to field strength.

Planning tools export field strength, received power or path loss. All three become dB(µV/m) here, so that the rest of
tvws knows only that.
"""

from typing import Literal, NamedTuple, assert_never

import numpy as np
from numpy.typing import ArrayLike

from tvws.base.units import Floats

Holds = Literal["unstated", "field strength", "received power", "loss"]


def dbuv_per_dbm(frequency_mhz: ArrayLike) -> Floats:
    """Return what must be added to the power in an isotropic antenna to give the field strength around it.

    It is 20 log f + 77.2, which follows from the antenna's effective area λ²/4π and the impedance of free space.

    Parameters
    ----------
    frequency_mhz
        Frequencies in MHz, of any shape.

    Returns
    -------
    ndarray
        The difference in dB from dBm to dB(µV/m).
    """
    return 20 * np.log10(frequency_mhz) + 77.2


class Meaning(NamedTuple):
    """What a grid's values are.

    Attributes
    ----------
    holds, offset_db
        The scenario's settings: the quantity, and what is added to each value.
    frequency_mhz
        The channel's centre, which is needed for power and for loss.
    eirp_dbw
        The station's peak EIRP, which is needed for loss.
    """

    holds: Holds = "unstated"
    offset_db: float = 0.0
    frequency_mhz: float = np.nan
    eirp_dbw: float = np.nan

    def field_dbuv(self, values: Floats) -> Floats:
        """Convert a grid's values to field strength in dB(µV/m). A loss is from the antenna's peak, and may have either
        sign.
        """
        values = values + self.offset_db
        match self.holds:
            case "unstated" | "field strength":
                return values
            case "received power":
                return values + dbuv_per_dbm(self.frequency_mhz)
            case "loss":
                return self.eirp_dbw + 30 - np.abs(values) + dbuv_per_dbm(self.frequency_mhz)
            case _:
                assert_never(self.holds)

    def __str__(self) -> str:
        words = {"received power": "received power in dBm", "loss": "path loss in dB"}
        offset = f" with an offset of {self.offset_db:g} dB" * bool(self.offset_db)
        return words.get(self.holds, "field strength in dB(µV/m)") + offset
