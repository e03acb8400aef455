"""Recommendation ITU-R P.1812-6: the losses on an analysed path, and the public function for one terrain profile."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tvws.core.errors import InputError
from tvws.core.runtime.threads import kernel
from tvws.core.units import Floats
from tvws.propagation.p1546 import within
from tvws.propagation.p1812_path import (
    COASTAL,
    INLAND,
    LEAST_POINTS,
    RARE_RADIUS_KM,
    SEA,
    SHORTEST_KM,
    Edges,
    Path,
    Radio,
    analyse,
    surface,
)

# ----------------------------------------------------------------------------------------------------------------------
# The losses of ITU-R P.1812-6 on a path that `p1812_path` has analysed, at 50 % of locations.
#
# Four mechanisms are worked out and blended: line of sight, diffraction, troposcatter, and ducting with layer
# reflection. Sections and equations are those of Annex 1, as the ITU's reference implementation Py1812 numbers them. As
# in the Recommendation, `f` is in GHz, `d` is the path's length in km, `p` is the time percentage, and `a` is an
# effective earth radius in km. Losses are in dB.

LIGHT_M_GHZ = 0.2998
_LN10 = math.log(10)


class Band(NamedTuple):
    """The terms that depend on the frequency but not on the path.

    Attributes
    ----------
    f, log_f, cube_root_f
        The frequency in GHz, its base-10 logarithm and its cube root.
    land_k, sea_k
        The surface admittance K of land and of sea (eq. 29), times the cube root of the earth's radius.
    """

    f: float
    log_f: float
    cube_root_f: float
    land_k: float
    sea_k: float


@kernel
def band(frequency_mhz: float, vertical: bool) -> Band:
    """Work out the terms of one frequency once, for use on many paths.

    Parameters
    ----------
    frequency_mhz
        The frequency in MHz.
    vertical
        Whether the polarisation is vertical.

    Returns
    -------
    Band
        The terms.
    """
    f = frequency_mhz / 1000
    return Band(
        f, math.log10(f), f ** (1 / 3), _admittance(f, 22.0, 0.003, vertical), _admittance(f, 80.0, 5.0, vertical)
    )


@kernel
def _admittance(f: float, permittivity: float, conductivity: float, vertical: bool) -> float:
    """Return the normalised surface admittance K (eq. 29a and 29b), for an earth radius of 1 km."""
    lossy = (18 * conductivity / f) ** 2
    k = 0.036 * f ** (-1 / 3) * ((permittivity - 1) ** 2 + lossy) ** -0.25
    return k * math.sqrt(permittivity**2 + lossy) if vertical else k


@kernel
def _log(value: float) -> float:
    return math.log(value) * (1 / _LN10)  # quicker than log10


@kernel
def loss_db(path: Path, wave: Band, radio: Radio) -> float:
    """Return the basic transmission loss that is not exceeded for the time percentage (eq. 57 to 63, and 69).

    Parameters
    ----------
    path
        The analysed profile, from `analyse`.
    wave
        The frequency, from `band`.
    radio
        The atmosphere and the time percentage with which the path was analysed.

    Returns
    -------
    float
        The loss in dB.
    """
    d, p = path.distance_km, radio.time_percent
    free = sight = free_space_db(d, path.rise_m, wave)
    median = diffracted = diffraction_db(path, path.median, radio.radius_km, wave)
    least = free + median  # eq. 42
    if p < 50:
        focusing = 2.6 * (1 - math.exp(-0.1 * (path.tx_horizon_km + path.rx_horizon_km)))
        sight = free + focusing * _log(p / 50)  # eq. 9a and 10
        weight = _normal_quantile(p / 100) / _normal_quantile(path.beta0 / 100) if p > path.beta0 else 1.0
        diffracted = median + weight * (diffraction_db(path, path.rare, RARE_RADIUS_KM, wave) - median)  # eq. 40, 41
        over_land = (1 - path.sea_share) * diffracted
        rare = free + focusing * _log(path.beta0 / 50) + over_land
        least = sight + over_land if p < path.beta0 else least + weight * (rare - least)  # eq. 59
    loss = sight + diffracted  # eq. 43
    ducted = _open_duct_db(path, wave, radio)
    if ducted <= loss:
        ducted = -_soft_least(-ducted - _shielding_db(path, wave), -sight, 2.5)  # eq. 60
        if ducted <= loss:
            loss = ducted + (loss - ducted) * (1 - math.tanh(1.5 * (d - 20) / 20)) / 2  # eq. 58 and 61
    if loss != least:
        loss += (least - loss) * (1 - math.tanh(2.4 * (path.theta_mrad - 0.3) / 0.3)) / 2  # eq. 57 and 62
    return max(sight, _soft_least(loss, scatter_db(d, path.theta_mrad, wave, radio), 5 / _LN10))  # eq. 63 and 69


@kernel
def _soft_least(one: float, other: float, scale: float) -> float:
    """Return a smooth minimum of two losses, which is the form of eq. 60 and 63."""
    return min(one, other) - scale * math.log(1 + math.exp(-abs(one - other) / scale))


@kernel
def _normal_quantile(share: float) -> float:
    """Return the normal deviate that is exceeded with a probability of up to a half (Attachment 2 to Annex 1)."""
    t = math.sqrt(-2 * math.log(share))
    return t - ((0.010328 * t + 0.802853) * t + 2.515516698) / (((0.001308 * t + 0.189269) * t + 1.432788) * t + 1)


@kernel
def free_space_db(distance_km: float, rise_m: float, wave: Band) -> float:
    """Return the free-space loss over the slant distance (eq. 8 and 8a).

    Parameters
    ----------
    distance_km
        The path's length over the ground.
    rise_m
        The difference between the antennas' heights above sea level.
    wave
        The frequency, from `band`.

    Returns
    -------
    float
        The loss in dB.
    """
    return 92.4 + 20 * wave.log_f + 10 * _log(distance_km**2 + (rise_m / 1000) ** 2)


@kernel
def scatter_db(distance_km: float, theta_mrad: float, wave: Band, radio: Radio) -> float:
    """Return the troposcatter loss (section 4.4, eq. 44 and 45), given the path's angular distance `theta_mrad`."""
    by_frequency = 25 * wave.log_f - 2.5 * (wave.log_f - math.log10(2.0)) ** 2
    by_time = 10.125 * _log(50 / radio.time_percent) ** 0.7 if radio.time_percent < 50 else 0.0
    return 190.1 + by_frequency + 20 * _log(distance_km) + 0.573 * theta_mrad - 0.15 * radio.n0 - by_time


@kernel
def ducting_db(path: Path, wave: Band, radio: Radio) -> float:
    """Return the loss by ducting and layer reflection (section 4.5, eq. 46)."""
    return _open_duct_db(path, wave, radio) + _shielding_db(path, wave)


@kernel
def _open_duct_db(path: Path, wave: Band, radio: Radio) -> float:
    """Return the ducting loss without site shielding: the coupling, and the terms of angle and time (eq. 50 to 52)."""
    tx_km, rx_km = path.tx_horizon_km, path.rx_horizon_km
    angle = 1000 * path.distance_km / radio.radius_km
    angle += min(path.tx_angle_mrad, 0.1 * tx_km) + min(path.rx_angle_mrad, 0.1 * rx_km)
    return coupling_db(tx_km + rx_km, wave.f) + 5e-5 * radio.radius_km * wave.cube_root_f * angle + path.duct_time_db


@kernel
def coupling_db(horizons_km: float, f: float) -> float:
    """Return the fixed loss into and out of a duct (eq. 47 and 47a), given the sum of the two horizon distances."""
    return 102.45 + 20 * _log(f * horizons_km) + (45.375 - 137 * f + 92.5 * f**2 if f < 0.5 else 0.0)


@kernel
def _shielding_db(path: Path, wave: Band) -> float:
    """Return the site-shielding losses of both ends together (eq. 48 and 48a)."""
    total = 0.0
    for angle, horizon_km in ((path.tx_angle_mrad, path.tx_horizon_km), (path.rx_angle_mrad, path.rx_horizon_km)):
        excess = angle - 0.1 * horizon_km
        if excess > 0:
            total += 20 * _log(1 + 0.361 * excess * math.sqrt(wave.f * horizon_km)) + 0.264 * excess * wave.cube_root_f
    return total


@kernel
def diffraction_db(path: Path, edges: Edges, radius_km: float, wave: Band) -> float:
    """Return the delta-Bullington diffraction loss for one effective earth radius (section 4.3.4, eq. 39).

    Parameters
    ----------
    path
        The analysed profile.
    edges, radius_km
        Its knife edges, and the earth radius for which they were found.
    wave
        The frequency, from `band`.

    Returns
    -------
    float
        The loss in dB, beyond that of free space.
    """
    d, per_root_wavelength = path.distance_km, math.sqrt(wave.f / LIGHT_M_GHZ)
    loss, sphere = bullington_db(edges.real * per_root_wavelength, d), _sphere_db(path, radius_km, wave)
    if sphere > 0:
        loss += max(0.0, sphere - bullington_db(edges.smooth * per_root_wavelength, d))
    return loss


@kernel
def bullington_db(nu: float, distance_km: float) -> float:
    """Return the Bullington loss for the diffraction parameter ν of its knife edge (section 4.3.1, eq. 12 and 21)."""
    if nu <= -0.78:
        return 0.0
    edge = 6.9 + 20 * _log(math.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1)
    return edge + (1 - math.exp(-edge / 6)) * (10 + 0.02 * distance_km)


@kernel
def _sphere_db(path: Path, a: float, wave: Band) -> float:
    """Return the spherical-earth diffraction loss (section 4.3.2, eq. 22 to 27)."""
    d, et, er = path.distance_km, path.tx_effective_m, path.rx_effective_m
    roots = math.sqrt(et) + math.sqrt(er)
    if d >= math.sqrt(0.002 * a) * roots:
        return _first_term_db(path, a, wave)
    c, m = (et - er) / (et + er), 250 * d**2 / (a * (et + er))
    turn = math.acos(max(-1.0, min(1.0, 1.5 * c * math.sqrt(3 * m / (m + 1) ** 3))))
    d1 = d / 2 * (1 + 2 * math.sqrt((m + 1) / (3 * m)) * math.cos(math.pi / 3 + turn / 3))
    d1 = min(max(d1, 1e-9 * d), (1 - 1e-9) * d)
    d2 = d - d1
    clearance = ((et - 500 * d1**2 / a) * d2 + (er - 500 * d2**2 / a) * d1) / d
    needed = 17.456 * math.sqrt(d1 * d2 * LIGHT_M_GHZ / (wave.f * d))
    if clearance >= needed:
        return 0.0
    return (1 - clearance / needed) * max(0.0, _first_term_db(path, 500 * (d / roots) ** 2, wave))


@kernel
def _first_term_db(path: Path, a: float, wave: Band) -> float:
    """Return the first-term part of spherical-earth diffraction, over land and sea (section 4.3.3, eq. 28 to 36)."""
    total, cube_root_a = 0.0, a ** (1 / 3)
    for share, admittance in ((1 - path.sea_share, wave.land_k), (path.sea_share, wave.sea_k)):
        if share > 0:
            k = admittance / cube_root_a
            beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
            x = 21.88 * beta * wave.cube_root_f / cube_root_a**2 * path.distance_km
            gain = 11 + 10 * _log(x) - 17.6 * x if x >= 1.6 else -20 * _log(x) - 5.6488 * x**1.425
            per_m, floor = 0.9575 * beta**2 * wave.cube_root_f**2 / cube_root_a, 2 + 20 * _log(k)
            for y in (per_m * path.tx_effective_m, per_m * path.rx_effective_m):
                raised = 17.6 * math.sqrt(y - 1.1) - 5 * _log(y - 1.1) - 8 if y > 2 else 20 * _log(y + 0.1 * y**3)
                gain += max(raised, floor)
            total -= share * gain
    return total


# ----------------------------------------------------------------------------------------------------------------------
# Recommendation ITU-R P.1812-6 for one terrain profile: the public function, which checks its arguments.
#
# The work is in three compiled modules. `p1812_path` analyses the profile, this module turns that into a loss at a
# frequency, and `p1812_bound` gives a quick lower bound by which hopeless paths are skipped. Their equation numbers are
# those that the ITU's reference implementation, Py1812, gives for this edition. Left out are the over-sea coupling into
# ducts within 5 km of a coast (eq. 49), location variability, which tvws adds as shadowing, and building entry.

POLARISATIONS = ("horizontal", "vertical")


def p1812_loss_db(
    frequency_mhz: ArrayLike,
    distance_km: ArrayLike,
    height_m: ArrayLike,
    tx_height_m: float,
    rx_height_m: float = 10,
    clutter_m: ArrayLike = 10,
    zone: ArrayLike = INLAND,
    latitude: float = 45,
    time_percent: float = 50,
    polarisation: str = "horizontal",
    delta_n: float = 45,
    n0: float = 325,
) -> Floats:
    """Return the basic transmission loss of ITU-R P.1812-6 over one terrain profile, at 50 % of locations.

    It combines line of sight, diffraction, troposcatter and ducting. The antennas stand where they are put, as in the
    ITU's validation set, and no P.2108 correction is added. So for an antenna within the clutter, the length of the
    nearest step sets the loss. A path shorter than 0.25 km is stretched to that length.

    Parameters
    ----------
    frequency_mhz : float or array_like
        One frequency or several, in MHz, from 30 to 6,000.
    distance_km : array_like, shape (points,)
        The distance of each point from the transmitter, in km. There must be at least five, rising from 0.
    height_m : float or array_like, shape (points,)
        The height of the ground above sea level, in m.
    tx_height_m, rx_height_m : float
        The heights of the two antennas above the ground, in m, from 1 to 3,000.
    clutter_m : float or array_like, shape (points,)
        The height of buildings and trees above the ground, in m. A single figure holds on land only.
    zone : int or array_like, shape (points,)
        The radio-climatic zone: 1 for sea, 3 for coastal land and 4 for inland.
    latitude : float
        The latitude of the middle of the path, in degrees.
    time_percent : float
        The percentage of time for which the loss is not exceeded, from 1 to 50.
    polarisation : str
        `"horizontal"` or `"vertical"`.
    delta_n : float
        ΔN, the fall of refractivity through the lowest kilometre, in N-units/km.
    n0 : float
        N0, the refractivity at sea level, in N-units.

    Returns
    -------
    float or ndarray
        The loss between isotropic antennas in dB, shaped like `frequency_mhz`.

    Raises
    ------
    InputError
        If an argument is out of range, or the profile's arrays do not match.

    Examples
    --------
    A path of 30 km from a mast of 200 m, over a plain and then with a ridge of 200 m at 20 km:

    >>> import numpy as np
    >>> distance_km = np.linspace(0, 30, 61)
    >>> ridge_m = np.interp(distance_km, [18, 20, 22], [0, 200, 0])
    >>> [round(tvws.p1812_loss_db(600, distance_km, ground_m, tx_height_m=200)) for ground_m in (0, ridge_m)]
    [127, 152]
    """
    frequencies = within("frequency_mhz", frequency_mhz, 30, 6000)
    x = np.array(within("distance_km", distance_km, 0, 3000))
    if x.ndim != 1 or len(x) < LEAST_POINTS or x[0] != 0 or not np.all(np.diff(x) > 0):
        raise InputError(f"distance_km must be at least {LEAST_POINTS} distances that start at 0 and rise.")
    h = _along("height_m", within("height_m", height_m, -500, 9000), x)
    zones = _along("zone", within("zone", zone, SEA, INLAND), x)
    if not np.isin(zones, (SEA, COASTAL, INLAND)).all():
        raise InputError("zone must be 1 (sea), 3 (coastal land) or 4 (inland).")
    clutter = within("clutter_m", clutter_m, 0, 1000)
    g = h + (_along("clutter_m", clutter, x) if clutter.ndim else clutter * (zones != SEA))
    if not isinstance(polarisation, str) or polarisation not in POLARISATIONS:
        raise InputError('polarisation must be "horizontal" or "vertical".')
    radio = Radio.of(
        _one("delta_n", delta_n, 0, 100),
        _one("n0", n0, 200, 500),
        polarisation,
        _one("time_percent", time_percent, 1, 50),
    )
    tx, rx = h[0] + _one("tx_height_m", tx_height_m, 1, 3000), h[-1] + _one("rx_height_m", rx_height_m, 1, 3000)
    x *= max(1.0, SHORTEST_KM / x[-1])
    ground = surface(x, h, zones.astype(np.uint8), _one("latitude", latitude, -80, 80))
    path = analyse(x, h, g, ground, tx, rx, radio)
    losses = [loss_db(path, band(frequency, radio.vertical), radio) for frequency in frequencies.ravel().tolist()]
    return np.reshape(losses, frequencies.shape)[()]


def _one(name: str, value: float, low: float, high: float) -> float:
    array = within(name, value, low, high)
    if array.ndim:
        raise InputError(f"{name} must be one number, from {low:g} to {high:g}.")
    return float(array)


def _along(name: str, values: Floats, x: Floats) -> Floats:
    if values.shape not in ((), x.shape):
        raise InputError(f"{name} must be one number, or one for each of the {len(x)} points of distance_km.")
    return np.array(np.broadcast_to(values, x.shape))
