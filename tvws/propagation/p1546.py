"""Recommendation ITU-R P.1546-6: field strength over land, from curves and without a terrain profile.

It is the model for TV signals and for co-channel interference where a study has no terrain. Sections and equations are
those of Annex 5, as the ITU's reference implementation Py1546 numbers them. tvws departs from the Recommendation in
three ways. The curves come from a closed-form fit (p1546_coefficients.csv), which is within 0.2 dB of the tables from
470 MHz and 0.7 dB below. There are no sea paths. The corrections that need terrain data or the transmitter's clutter
(sections 10, 11 and 13) are left out.

Field strengths are in dB(µV/m) for 1 kW ERP. docs/model.md lists the steps.
"""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from tvws.core.errors import InputError
from tvws.core.units import Floats

_FREQUENCIES_MHZ = np.array([100.0, 600.0, 2000.0])
_HEIGHTS_M = np.array([10, 20, 37.5, 75, 150, 300, 600, 1200])
_TIMES_PERCENT = np.array([1.0, 10.0, 50.0])
_K_NU = np.array([1.35, 3.31, 6.0])
_FREE_SPACE_KM = 0.04


def p1546_loss_db(
    frequency_mhz: ArrayLike,
    distance_km: ArrayLike,
    tx_height_m: ArrayLike,
    effective_height_m: ArrayLike | None = None,
    rx_height_m: ArrayLike = 10,
    clutter_height_m: ArrayLike | None = 10,
    time_percent: ArrayLike = 50,
) -> Floats:
    """Return the basic transmission loss of ITU-R P.1546-6 over land, at 50 % of locations.

    The arguments broadcast against each other. The result is within 0.2 dB of the ITU's reference implementation from
    470 MHz, and within 0.7 dB below.

    Parameters
    ----------
    frequency_mhz : float or array_like
        The frequency in MHz, from 30 to 4,000.
    distance_km : float or array_like
        The distance over the ground in km, up to 1,000.
    tx_height_m : float or array_like
        The transmitting antenna's height above the ground, in m.
    effective_height_m : float or array_like, optional
        Its height above the mean ground from 3 to 15 km away, in m, which may be negative. By default it is
        `tx_height_m`.
    rx_height_m : float or array_like
        The receiving antenna's height above the ground in m, from 1.
    clutter_height_m : float, array_like or None
        The height of the buildings around the receiver, in m. `None` stands for open country.
    time_percent : float or array_like
        The percentage of time for which the loss is not exceeded, from 1 to 50.

    Returns
    -------
    float or ndarray
        The loss between isotropic antennas, in dB.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> tvws.p1546_loss_db(frequency_mhz=600, distance_km=[10, 40], tx_height_m=200).round(1)
    array([120.3, 147.3])
    """
    effective_height_m = tx_height_m if effective_height_m is None else effective_height_m
    return loss_db(
        within("frequency_mhz", frequency_mhz, 30, 4000),
        within("distance_km", distance_km, 0, 1000),
        within("tx_height_m", tx_height_m, 0, 10_000),
        within("effective_height_m", effective_height_m, -10_000, 10_000),
        within("rx_height_m", rx_height_m, 1, 3000),
        None if clutter_height_m is None else within("clutter_height_m", clutter_height_m, 0, 1000),
        within("time_percent", time_percent, 1, 50),
    )[()]


def loss_db(
    frequency_mhz: ArrayLike,
    distance_km: ArrayLike,
    mast_m: ArrayLike,
    effective_m: ArrayLike,
    rx_m: ArrayLike,
    clutter_m: ArrayLike | None,
    time_percent: ArrayLike,
    low_tx_m: float | None = None,
) -> Floats:
    """Return the same loss as `p1546_loss_db`, without checking the arguments, which broadcast.

    Parameters
    ----------
    frequency_mhz, distance_km, time_percent
        As for `p1546_loss_db`.
    mast_m, effective_m
        The transmitting antenna's height above the ground and its effective height, in m.
    rx_m
        The receiving antenna's height above the ground, in m.
    clutter_m
        The clutter's height in m, or None for open country.
    low_tx_m
        For a transmitter that is lower than the curves' 10 m: its true height in m. It then takes the receiver's height
        correction (section 9) as well. This extension is not in the Recommendation.

    Returns
    -------
    ndarray
        The basic transmission loss in dB.
    """
    f, d, ha, heff, h2, time = (
        np.asarray(value, dtype=float)
        for value in (frequency_mhz, distance_km, mast_m, effective_m, rx_m, time_percent)
    )
    far_km = np.maximum(d, 1.0)
    h1 = np.minimum(ha + (heff - ha) * np.clip((far_km - 3) / 12, 0, 1), 3000.0)  # section 3, eq. 4, 5 and 7
    field = _field(f, far_km, h1, time)
    for low_m in (h2,) if low_tx_m is None else (h2, np.asarray(low_tx_m)):
        field = field + _height_gain_db(f, np.maximum(d, _FREE_SPACE_KM), h1, low_m, clutter_m)

    def slant_km(ground_km: Floats | float) -> Floats:
        rise_m = (ha if low_tx_m is None else low_tx_m) - h2
        return np.maximum(np.sqrt(ground_km**2 + 1e-6 * rise_m**2), 1e-4)

    field = field + 20 * np.log10(far_km / slant_km(far_km))  # section 14, eq. 37
    near, here = _free_field(slant_km(_FREE_SPACE_KM)), _free_field(slant_km(d))
    share = np.clip((near - here) / (near - _free_field(slant_km(1.0))), 0, 1)
    field = np.where(d <= _FREE_SPACE_KM, here, np.minimum(near + share * (field - near), here))  # section 15, eq. 38
    return 139.3 - field + 20 * np.log10(f)  # section 17, eq. 40


def within(name: str, values: ArrayLike, low: float, high: float) -> Floats:
    """Return an argument of a public function as an array of floats, after checking its range.

    Parameters
    ----------
    name
        The argument's name, for the message.
    values
        Its value or values.
    low, high
        The least and the greatest value allowed.

    Returns
    -------
    ndarray
        The values, in their own shape.

    Raises
    ------
    InputError
        If any value is out of range or is not a number.
    """
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        array = np.asarray(np.nan)
    if not np.all((array >= low) & (array <= high)):
        raise InputError(f"{name} must be from {low:g} to {high:g}.")
    return array


def _free_field(distance_km: Floats) -> Floats:
    """Return the free-space field strength, which is also the greatest that is allowed (section 2, eq. 1a and 2)."""
    return 106.9 - 20 * np.log10(distance_km)


def knife_edge_db(nu: Floats) -> Floats:
    """Return the knife-edge diffraction loss J(ν) = 6.9 + 20 log(√((ν − 0.1)² + 1) + ν − 0.1), as in P.1812-6, eq. 12.

    Parameters
    ----------
    nu
        The dimensionless diffraction parameter ν, of any shape.

    Returns
    -------
    ndarray
        The loss in dB, which is 0 for a path that is clear enough.
    """
    return np.where(nu > -0.7806, 6.9 + 20 * np.arcsinh(nu - 0.1) / np.log(10), 0.0)


def _blend(u: Floats, v: Floats, p: Floats | float) -> Floats:
    """Return a smooth minimum of two field strengths in dB. A smaller `p` gives a sharper corner."""
    scale = np.log(10) / p
    return -np.logaddexp(-u * scale, -v * scale) / scale


@cache
def _coefficients() -> Floats:
    """Return the coefficients of the fit as [time, frequency, coefficient], with times and frequencies rising."""
    lines = (files("tvws.propagation") / "p1546_coefficients.csv").read_text().splitlines()
    table = np.loadtxt(lines, delimiter=",", skiprows=1)
    return table[np.lexsort((table[:, 0], table[:, 1])), 2:].reshape(3, 3, -1)


def _curves(distance_km: Floats, first_time: int) -> Floats:
    """Return the nominal curves as [time, frequency, height, distance], for the times from `first_time` on."""
    terms = np.moveaxis(_coefficients()[first_time:], -1, 0)[..., None, None]
    a, b, c, d = terms[:4], terms[4:12], terms[12:19], terms[19:]
    k, x = np.log2(_HEIGHTS_M / 9.375)[:, None], np.log10(distance_km)
    near = (a[0] * k**2 + a[1] * k + a[2]) * x + 0.1995 * k**2 + 1.8671 * k + a[3]
    far = b[0] * np.expm1(-b[4] * 10 ** (x ** b[5])) + b[1] * np.exp(-(((x - b[2]) / b[3]) ** 2)) - b[6] * x + b[7]
    offset = c[0] / 2 * k * (1 - np.tanh(c[1] * (x - c[2] - c[3] ** k / c[4]))) + c[5] * k ** c[6]
    curves = _blend(_blend(near, far + offset, d[0] + d[1] * np.sqrt(k)), _free_field(distance_km), 8.0)
    return np.maximum.accumulate(curves[::-1], axis=0)[::-1]


def _bracket(knots: Floats, values: Floats) -> tuple[np.ndarray, Floats]:
    """Return the lower of the two knots to interpolate or extrapolate from, and the share of the way to the upper."""
    lower = np.clip(np.searchsorted(knots, values, side="right") - 1, 0, len(knots) - 2)
    return lower, (values - knots[lower]) / (knots[lower + 1] - knots[lower])


def _field(f: Floats, d: Floats, h1: Floats, time: Floats) -> Floats:
    """Return the field strength at the clutter's height, interpolated between the nominal curves.

    The order is height (section 4.1, with the rules for antennas under 10 m and under 0 m), then frequency (section 6,
    eq. 14), and then time (section 7, eq. 16).
    """
    median_only = bool(np.all(time == 50))
    curves = _curves(d.ravel(), 2 if median_only else 0)
    at, ceiling = np.arange(d.size).reshape(d.shape), _free_field(d)
    low_h, share_h = _bracket(np.log(_HEIGHTS_M), np.log(np.maximum(h1, 10)))
    low_f, share_f = _bracket(np.log(_FREQUENCIES_MHZ), np.log(f))

    def at_height(t: np.ndarray | int, n: np.ndarray) -> Floats:
        lower, upper = curves[t, n, low_h, at], curves[t, n, low_h + 1, at]
        field = np.minimum(lower + share_h * (upper - lower), ceiling)
        if np.all(h1 >= 10):
            return field

        def shadow_db(height_m: Floats | float) -> Floats:
            return 6.03 - knife_edge_db(_K_NU[n] * np.degrees(np.arctan(-height_m / 9000)))

        ground = lower + (lower - upper + shadow_db(-10.0)) / 2
        return np.where(h1 >= 10, field, ground + np.where(h1 >= 0, 0.1 * h1 * (lower - ground), shadow_db(h1)))

    def at_frequency(t: np.ndarray | int) -> Floats:
        lower = at_height(t, low_f)
        return lower + share_f * (at_height(t, low_f + 1) - lower)

    if median_only:
        return at_frequency(0) + np.zeros_like(time)
    low_t, share_t = _bracket(ndtri(_TIMES_PERCENT / 100), ndtri(time / 100))
    lower = at_frequency(low_t)
    return lower + share_t * (at_frequency(low_t + 1) - lower)


def _height_gain_db(f: Floats, d: Floats, h1: Floats, h2: Floats, clutter_m: ArrayLike | None) -> Floats:
    """Return the correction for the receiving antenna's height and its clutter (section 9, eq. 27 to 29)."""
    slope = 3.2 + 6.2 * np.log10(f)
    if clutter_m is None:
        return slope * np.log10(h2 / 10)
    seen_m = np.maximum(1.0, (1000 * d * np.asarray(clutter_m) - 15 * h1) / (1000 * d - 15))
    depth_m = np.maximum(seen_m - h2, 0)
    below = 6.03 - knife_edge_db(0.0108 * np.sqrt(f * depth_m * np.degrees(np.arctan(depth_m / 27))))
    return np.where(h2 < seen_m, below, slope * np.log10(h2 / seen_m)) - slope * np.log10(np.maximum(10 / seen_m, 1))
