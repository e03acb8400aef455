"""Recommendation ITU-R P.1812-6 for one terrain profile: the public function, which checks its arguments.

The work is in three compiled modules. `p1812_path` analyses the profile, `p1812_loss` turns that into a loss at a
frequency, and `p1812_bound` gives a quick lower bound by which hopeless paths are skipped. Their equation numbers are
those that the ITU's reference implementation, Py1812, gives for this edition. Left out are the over-sea coupling into
ducts within 5 km of a coast (eq. 49), location variability, which tvws adds as shadowing, and building entry.
"""

import numpy as np
from numpy.typing import ArrayLike

from tvws.base.errors import InputError
from tvws.base.units import Floats
from tvws.model.propagation.p1546 import within
from tvws.model.propagation.p1812_loss import band, loss_db
from tvws.model.propagation.p1812_path import COASTAL, INLAND, LEAST_POINTS, SEA, SHORTEST_KM, Radio, analyse, surface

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
