"""Conversions between decibels and power ratios, and the names of the array types.

Throughout tvws a name ends in its unit, as in `power_dbm`, `distance_km` and `budget_mw`. Powers are added in
milliwatts, never in decibels.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The names are for the reader: NumPy's stubs lose the type of an array's items in too many calls to hold them to it.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[np.bool_]

NEPER_PER_DB = math.log(10) / 10
"""The factor from decibels to the natural logarithm of a power ratio: β in docs/model.md."""


def lin(value_db: ArrayLike) -> Floats:
    """Convert decibels to a power ratio, or dBm to mW.

    Parameters
    ----------
    value_db
        Values in dB, of any shape.

    Returns
    -------
    ndarray
        10^(value/10), in the same shape.
    """
    return np.exp(NEPER_PER_DB * np.asarray(value_db, dtype=float))


def db(value: ArrayLike) -> Floats:
    """Convert a power ratio to decibels, or mW to dBm.

    Parameters
    ----------
    value
        Values of any shape.

    Returns
    -------
    ndarray
        10 log(value), in the same shape. It is minus infinity for 0.
    """
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.asarray(value, dtype=float))


def shadowing_moment(sigma_db: float, order: int = 1) -> float:
    """Return a moment of log-normal shadowing whose median is 1: exp((order·β·σ)² / 2), as in docs/model.md, eq. 8.

    Parameters
    ----------
    sigma_db
        The shadowing's standard deviation σ, in dB.
    order
        1 for the mean power, and 2 for the mean of its square.

    Returns
    -------
    float
        The moment, as a ratio. For 6 dB the mean is 2.6.
    """
    return math.exp((order * NEPER_PER_DB * sigma_db) ** 2 / 2)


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


def received_dbm(field_dbuv: ArrayLike, frequency_mhz: ArrayLike, gain_dbi: float) -> Floats:
    """Convert field strength to the power at a receiver's input: E − 20 log f − 77.2 + G.

    Parameters
    ----------
    field_dbuv
        The field strength E in dB(µV/m), of any shape.
    frequency_mhz
        The frequency f, which broadcasts against it.
    gain_dbi
        The antenna's gain G, less the cable's loss.

    Returns
    -------
    ndarray
        The power in dBm.
    """
    return np.asarray(field_dbuv, float) - dbuv_per_dbm(frequency_mhz) + gain_dbi
