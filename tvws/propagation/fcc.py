"""The FCC's propagation curves (47 CFR 73.699), and the protected contours of 47 CFR 15.712(a)(1).

F(50,50) is the field strength exceeded at 50 % of locations for 50 % of the time, and F(50,10) that for 10 % of the
time. Digital TV is planned with F(50,90), which is 2·F(50,50) − F(50,10) from 15 km on, and F(50,50) nearer. The tables
are in fcc_curves.csv. Field strengths are in dB(µV/m). Bands are numbered 0 (channels 2 to 6), 1 (channels 7 to 13) and
2 (UHF).
"""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import Akima1DInterpolator

from tvws.core.errors import InputError
from tvws.core.units import Floats, Ints, db
from tvws.propagation.antenna import UHF_FROM_MHZ
from tvws.propagation.p1546 import within

_KM_PER_MILE, _M_PER_FOOT = 1.609344, 0.3048
LONGEST_KM = 200 * _KM_PER_MILE
"""The distance at which the F(50,50) curves end."""
_PROTECTED_DBU = np.array([[28.0, 36.0, 41.0], [47.0, 56.0, 64.0]])  # digital, analogue
_FREE_SPACE_KM, _FADING_KM = 1.5, 15.0

# Akima's curves are sampled this finely, and then read linearly: distances are within 0.02 %.
_HEIGHTS_M = np.geomspace(30, 1600, 256)
_DISTANCES_KM = np.sort([*np.geomspace(_FREE_SPACE_KM, LONGEST_KM, 1022), _FADING_KM - 1e-9, _FADING_KM])


def fcc_contour_km(
    channel: ArrayLike, erp_kw: ArrayLike, haat_m: ArrayLike, analogue: bool = False, dbu: ArrayLike | None = None
) -> Floats:
    """Return the distance from a US TV station to its protected contour, or to any other field strength.

    Digital stations take the FCC's F(50,90) curves and analogue ones F(50,50), from 47 CFR 73.699. The numeric
    arguments broadcast against each other.

    Parameters
    ----------
    channel : int or array_like
        The US channel number, from 2 to 69.
    erp_kw : float or array_like
        The effective radiated power in kW, toward the direction of interest.
    haat_m : float or array_like
        The antenna's height above average terrain, in m. It is held within 30 to 1,600 m.
    analogue : bool
        Whether the station is analogue.
    dbu : float or array_like, optional
        The field strength of the contour, in dB(µV/m). By default it is the level that 47 CFR 15.712 protects: 28, 36
        or 41 for a digital station in low VHF, high VHF or UHF, and 47, 56 or 64 for an analogue one.

    Returns
    -------
    float or ndarray
        The distance in km.

    Raises
    ------
    InputError
        If an argument is out of range, or the contour lies beyond 322 km, where the curves end.

    Examples
    --------
    >>> print(f"{tvws.fcc_contour_km(channel=25, erp_kw=100, haat_m=300):.0f} km")
    78 km
    """
    number = within("channel", channel, 2, 69)
    if np.any(number % 1):
        raise InputError("channel must be a whole number from 2 to 69.")
    if not isinstance(analogue, bool | np.bool_):
        raise InputError("analogue must be True or False.")
    band = np.searchsorted([7, 14], number, side="right")
    erp_dbk, height_m = db(within("erp_kw", erp_kw, 1e-6, 1e5)), within("haat_m", haat_m, -10_000, 10_000)
    level_dbu = protected_dbu(band, analogue) if dbu is None else within("dbu", dbu, -50, 200)
    try:
        band, level_dbu, erp_dbk, height_m = np.broadcast_arrays(band, level_dbu, erp_dbk, height_m)
    except ValueError:
        raise InputError("channel, erp_kw, haat_m and dbu must have shapes that broadcast together.") from None
    found = distance_km(band, analogue, level_dbu - erp_dbk, height_m)
    if np.any(found >= LONGEST_KM):
        raise InputError(f"The contour lies beyond {LONGEST_KM:.0f} km, where the FCC's curves end.")
    return found[()]


def band_of(frequency_mhz: Floats) -> Ints:
    """Return the number of the FCC's band that holds each frequency.

    Parameters
    ----------
    frequency_mhz
        Channel centres in MHz, of any shape.

    Returns
    -------
    ndarray of int
        0 below 174 MHz, 1 below 470 MHz and otherwise 2, in the same shape.
    """
    return np.searchsorted([174.0, UHF_FROM_MHZ], frequency_mhz, side="right")


def protected_dbu(band: Ints, analogue: ArrayLike) -> Floats:
    """Return the field strength of the protected contour, from 47 CFR 15.712(a)(1).

    Parameters
    ----------
    band
        Band numbers, as `band_of` gives them.
    analogue
        Whether each station is analogue. It broadcasts against `band`.

    Returns
    -------
    ndarray
        The field strength in dB(µV/m).
    """
    return _PROTECTED_DBU[np.asarray(analogue, int), band]


def distance_km(band: Ints, analogue: ArrayLike, dbu_1kw: Floats, haat_m: Floats) -> Floats:
    """Return the greatest distance at which 1 kW ERP gives a field strength. The arguments broadcast, and are not
    checked.

    Parameters
    ----------
    band
        Band numbers, as `band_of` gives them.
    analogue
        True for the F(50,50) curves, and False for F(50,90).
    dbu_1kw
        The wanted field strength in dB(µV/m), less the station's ERP in dBk.
    haat_m
        The height above average terrain in m, which is held within 30 to 1,600 m.

    Returns
    -------
    ndarray
        The distance in km, at most `LONGEST_KM`. Within 1.5 km it is that of free space.
    """
    fields, count = _fields().ravel(), len(_DISTANCES_KM)
    place = np.interp(haat_m, _HEIGHTS_M, np.arange(len(_HEIGHTS_M)))
    row = np.minimum(place.astype(int), len(_HEIGHTS_M) - 2)
    start, share = ((3 * np.asarray(analogue, int) + band) * len(_HEIGHTS_M) + row) * count, place - row

    def field(knot: Ints) -> Floats:
        return (1 - share) * fields[start + knot] + share * fields[start + count + knot]

    knot = np.zeros(np.broadcast(start, dbu_1kw).shape, int)
    for step in 2 ** np.arange(count.bit_length() - 1)[::-1]:
        knot += step * (field(knot + step) >= dbu_1kw)
    knot = np.minimum(knot, count - 2)
    near, far = field(knot), field(knot + 1)
    on_curve_km = np.interp(knot + (near - dbu_1kw) / np.maximum(near - far, 1e-12), np.arange(count), _DISTANCES_KM)
    free_space_km = np.minimum(10 ** ((106.92 - dbu_1kw) / 20), _FREE_SPACE_KM)
    return np.where(near >= dbu_1kw, on_curve_km, free_space_km)


@cache
def _fields() -> Floats:
    """Return the greatest field of 1 kW at or beyond each distance, as [digital or analogue, band, height,
    distance].
    """
    header, *lines = (files("tvws.propagation") / "fcc_curves.csv").read_text().splitlines()[2:]
    heights_m, table = np.array(header.split(",")[3:], float) * _M_PER_FOOT, np.loadtxt(lines, delimiter=",")

    def curve(band: int, time_percent: int) -> Floats:
        rows = table[(table[:, 0] == band) & (table[:, 1] == time_percent)]
        by_height = Akima1DInterpolator(heights_m, rows[:, 3:], axis=1)(_HEIGHTS_M, extrapolate=True)
        return Akima1DInterpolator(rows[:, 2] * _KM_PER_MILE, by_height.T, axis=1)(_DISTANCES_KM, extrapolate=True)

    median, tenth = (np.array([curve(band, time_percent) for band in range(3)]) for time_percent in (50, 10))
    fields = np.array([np.where(_DISTANCES_KM < _FADING_KM, median, 2 * median - tenth), median])
    return np.ascontiguousarray(np.maximum.accumulate(fields[..., ::-1], axis=-1)[..., ::-1])
