"""Recommendation ITU-R P.2109-1: the building entry loss of a traditional building, on a horizontal path.

The loss varies widely between buildings. A wanted signal takes its median. Interference adds as power, so it takes the
smaller loss that lets through the same mean power.
"""

from functools import lru_cache

import numpy as np

from tvws.core.units import Floats, db, lin


def _entry_loss_db(frequency_mhz: float, deviate: Floats | float) -> Floats:
    """Return the loss at a standard normal deviate, from the terms of eq. 4 to 9. The elevation term, eq. 10, is 0."""
    log_f = np.log10(frequency_mhz / 1000)
    first = 12.64 + 3.72 * log_f + 0.96 * log_f**2 + deviate * (9.6 + 2 * log_f)
    second = 9.1 - 3 * log_f + deviate * (4.5 - 2 * log_f)
    return db(lin(first) + lin(second) + lin(-3))


def median_wall_db(frequency_mhz: float) -> float:
    """Return the median building entry loss.

    Parameters
    ----------
    frequency_mhz
        The frequency in MHz.

    Returns
    -------
    float
        The loss in dB: 14.0 at 600 MHz.
    """
    return float(_entry_loss_db(frequency_mhz, 0.0))


@lru_cache(maxsize=1024)
def mean_power_wall_db(frequency_mhz: float) -> float:
    """Return the loss that lets through the same mean power as all buildings together.

    Parameters
    ----------
    frequency_mhz
        The frequency in MHz.

    Returns
    -------
    float
        The loss in dB: 10.0 at 600 MHz.
    """
    deviates, weights = np.polynomial.hermite_e.hermegauss(60)
    return -float(db(np.average(lin(-_entry_loss_db(frequency_mhz, deviates)), weights=weights)))
