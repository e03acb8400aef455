"""An upper bound on a home's loss of location probability that is linear in the numbers of devices.

Let s be the least slope such that q1 - q(I) ≤ s·I for every interference I. Since a loss is also at most 1,

    q1 - q2 ≤ Σ over sources x·E min(1, s·Y)

where Y is the power from one device, with its shadowing. So a device counts for at most one picture, however near it
is. The constraints at homes are sums of this form. The bound is tvws's own; see docs/homes.md.
"""

from functools import lru_cache

import numpy as np
from scipy.signal import fftconvolve
from scipy.special import log_ndtr, ndtr

from tvws.base.runtime import memo
from tvws.base.runtime.threads import inlined
from tvws.base.units import NEPER_PER_DB, Floats, db, lin
from tvws.model.interference import aci
from tvws.model.layout.homes import Heard
from tvws.model.probability.reception import Reception
from tvws.model.propagation.antenna import Pattern
from tvws.model.propagation.links import AciPath

_STEPS_PER_DB = 64
_LOWEST_DB, _HIGHEST_DB = -130.0, 160.0
_LEVELS_DB = np.arange(_LOWEST_DB * _STEPS_PER_DB, _HIGHEST_DB * _STEPS_PER_DB + 1) / _STEPS_PER_DB
"""The levels of s times a median power at which the tables are given. They are read at the next level up."""


def slope_db(reception: Reception, heard: Heard) -> Floats:
    """Return the slope s of each pair of a home and a channel.

    Parameters
    ----------
    reception
        The required SNR and the TV signal's shadowing.
    heard
        The pairs, with their wanted signals and their noise.

    Returns
    -------
    ndarray
        s in dB over 1/mW, as [pair]. Adding a power in dBm gives the level at which to `read` a table.
    """
    wanted_dbm = heard.signal_dbm.astype(float) - reception.required_snr_db
    spare_db, slopes_db = _slopes_db(reception.sigma_db)
    return slopes_db[np.searchsorted(spare_db[1:], wanted_dbm - heard.noise_dbm)] - wanted_dbm


@lru_cache(maxsize=16)
def _slopes_db(sigma_db: float) -> tuple[Floats, Floats]:
    """Return steps of the margin over the noise in dB, and for each step the greatest s times the signal over γ0, in
    dB.
    """
    spare_db = np.union1d(sigma_db * np.arange(0, 8, 0.01), np.geomspace(0.01, 200, 300))[:, None]
    sigma, z = NEPER_PER_DB * sigma_db, np.linspace(-8, 8, 801)
    z_noise, noise = -spare_db / sigma_db, lin(-spare_db)
    secants = (ndtr(z) - ndtr(z_noise)) / np.maximum(np.exp(sigma * z) - noise, 1e-300) * (z > z_noise + 1e-6)
    at_zero = np.exp(-(z_noise**2) / 2) / (np.sqrt(2 * np.pi) * sigma * noise)
    slopes = np.maximum(secants.max(axis=1), at_zero[:, 0]) * 1.001  # More than the steps in z can miss.
    return spare_db[:, 0], db(np.maximum(slopes, np.append(slopes[1:], 0)))


def _capped(level_db: Floats, sigma_db: float) -> Floats:
    """Return E min(1, s·Y) for a log-normal Y, given the level of s times its median."""
    log_level, sigma = NEPER_PER_DB * level_db, max(NEPER_PER_DB * sigma_db, 1e-9)
    return ndtr(log_level / sigma) + np.exp(log_level + sigma**2 / 2 + log_ndtr(-log_level / sigma - sigma))


@memo.reused
def of_link(sigma_db: float) -> Floats:
    """Tabulate what one device on a co-channel link counts for.

    Parameters
    ----------
    sigma_db
        The standard deviation of the link's shadowing.

    Returns
    -------
    ndarray
        E min(1, s·Y) by level, for `read`.
    """
    return _capped(_LEVELS_DB, sigma_db).astype(np.float32)


@memo.reused
def of_field(sigma_db: float, path: AciPath, frequency_mhz: float, pattern: Pattern) -> Floats:
    """Tabulate what a field of one device per km² around a home counts for.

    Parameters
    ----------
    sigma_db
        The standard deviation of each link's shadowing.
    path, frequency_mhz, pattern
        The path model, the devices' frequency and the TV antenna's pattern.

    Returns
    -------
    ndarray
        The loss by a device's level before path and pattern, for `read`.
    """
    area_km2, path_gain, pattern_gain = aci.places(path, frequency_mhz, pattern)
    steps = np.floor(-db(path_gain[:, None] * pattern_gain) * _STEPS_PER_DB).astype(int)
    spread = np.bincount((steps - steps.min()).ravel(), np.repeat(area_km2 / steps.shape[1], steps.shape[1]))
    level_db = _LOWEST_DB + (np.arange(len(_LEVELS_DB) + len(spread) - 1) - steps.max()) / _STEPS_PER_DB
    # Over the level, the values span few decades where they matter, and the transform's rounding cannot drown them.
    tilt, weak = lin(np.arange(len(spread)) / -_STEPS_PER_DB), _capped(level_db, sigma_db) / lin(level_db)
    when_weak = fftconvolve(weak, spread * tilt, "valid") * lin(level_db[len(spread) - 1 :])
    when_strong = fftconvolve(_capped(level_db, sigma_db), spread, "valid")
    return np.where(when_strong > 1e-7 * area_km2.sum(), when_strong, when_weak).astype(np.float32)


@inlined
def read(table: Floats, level_db: float) -> float:
    """Look a level up, in compiled code.

    Parameters
    ----------
    table, level_db
        The result of `of_link` or `of_field`, and s times the median power, in dB.

    Returns
    -------
    float
        The bound on the loss of location probability.
    """
    return table[np.uint32(min(max((level_db - _LOWEST_DB) * _STEPS_PER_DB + 1, 0.0), len(table) - 1.0))]
