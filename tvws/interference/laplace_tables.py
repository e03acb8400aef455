"""The tables behind the exact method for q2: a sum of exponentials for the TV signal, and what each source adds to
them.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from tvws.core.runtime.threads import inlined
from tvws.core.units import NEPER_PER_DB, Floats, db, lin
from tvws.interference.aci import Places

# ----------------------------------------------------------------------------------------------------------------------
# The chance that a log-normal TV signal exceeds a level, fitted by a signed sum of exponentials.
#
# This is the first step of the exact method (docs/model.md, eq. 11). The mean of an exponential of the interference is
# its Laplace transform, which is known, so the fit turns q2 into a short sum. It depends on the TV shadowing alone, and
# its error is measured on more points than it was fitted to.

STRIDE = 30
"""The number of steps of level from one rate to the next. It is whole, so that one table serves all rates."""


class SurvivalFit(NamedTuple):
    """The fit P(S/median ≥ y) ≈ Σ weights·exp(-rates·y), where S is the TV signal's power.

    Attributes
    ----------
    rates, weights : shape (rate,)
        The rates rise geometrically, and the weights have both signs.
    step_db
        The step between the levels of the tables that go with it.
    error
        The greatest error that was found for any y ≥ 0.
    """

    rates: Floats
    weights: Floats
    step_db: float
    error: float


@lru_cache(maxsize=64)
def curvature(sigma_db: float) -> tuple[float, float]:
    """Return the greatest |F''(y)| and y²·|F''(y)| of F(y) = P(S/median ≥ y).

    They bound how much q2 can change when some of the interference's variance is lost to rounding.
    """
    s, z = NEPER_PER_DB * sigma_db, np.linspace(-14, 8, 4000)
    relative = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) * np.abs(z + s) / s**2
    return float(np.max(relative * np.exp(-2 * s * z))), float(relative.max())


@lru_cache(maxsize=64)
def fit_survival(sigma_db: float) -> SurvivalFit:
    """Fit the sum of exponentials by regularised least squares.

    Narrow shadowing needs larger weights, so the regularisation is eased until the fit is good.

    Parameters
    ----------
    sigma_db
        The standard deviation of the TV signal's shadowing.

    Returns
    -------
    SurvivalFit
        The best fit that was found.
    """
    width_db = max(sigma_db, 3.0)
    step_db = min(width_db, 8.0) / 100
    rates = lin(np.arange(-5 * width_db, max(5.5 * width_db, 21), STRIDE * step_db))

    def basis_and_truth(points: int, widths: float) -> tuple[Floats, Floats]:
        level_db = np.append(-np.inf, np.linspace(-widths - 2, widths, points) * width_db)
        return np.exp(-np.outer(lin(level_db), rates)), ndtr(-level_db / sigma_db)

    (basis, truth), (check_basis, check_truth) = basis_and_truth(3000, 7), basis_and_truth(20_011, 10)
    fits = []
    for ridge in (1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11):
        stacked = np.vstack([basis, ridge * np.eye(len(rates))])
        weights = np.linalg.lstsq(stacked, np.append(truth, np.zeros(len(rates))), rcond=1e-16)[0]
        rounding = 2e-15 * np.abs(weights).sum()
        fits.append(
            SurvivalFit(rates, weights, step_db, float(np.abs(check_basis @ weights - check_truth).max() + rounding))
        )
        if fits[-1].error <= 5e-6:
            break
    return min(fits, key=lambda found: found.error)


# ----------------------------------------------------------------------------------------------------------------------
# Tables of what one source of interference adds to the exponents of the exact method.
#
# That is 1 - E exp(-t·Y), where Y is the source's power with its shadowing and t is a rate of the fit above
# (docs/model.md, eq. 12). It is tabulated by the source's level, which is its median power over the wanted signal
# divided by γ0.
#
# Shadowing, place and level are each rounded to equal steps in dB, in a way that keeps the mean power. The tables are
# then the exact transforms of a slightly different interference, so the fit's large signed weights amplify no error.

_TOP_DB = 260.0


class ExponentTable(NamedTuple):
    """The levels at which the tables are given: level n is `weakest`·exp(n·step), for n up to `last`."""

    weakest: float
    step: float
    last: int

    @classmethod
    def of(cls, fit: SurvivalFit, weakest: float) -> "ExponentTable":
        """Return the levels from `weakest`, a power ratio, up to 260 dB, in the steps that go with a fit."""
        return cls(weakest, fit.step_db * NEPER_PER_DB, int((_TOP_DB - db(weakest)) / fit.step_db))


def exponent_table(
    lattice: ExponentTable, fit: SurvivalFit, sigma_db: float, places: Places | None = None
) -> tuple[Floats, float]:
    """Tabulate the exponents of one device, or of a field of one device per km².

    Parameters
    ----------
    lattice
        The levels.
    fit
        The rates.
    sigma_db
        The standard deviation of the link's shadowing.
    places
        For a field of devices, the disc around the receiver. The level is then that of its strongest place.

    Returns
    -------
    tuple[Floats, float]
        The table, with the values of level n at [n % STRIDE, n // STRIDE:], and the path gain that a level must
        include.
    """
    deviates = np.linspace(-7, 7 + NEPER_PER_DB * sigma_db, 20_001)
    density = np.exp(-(deviates**2) / 2)
    weights, first = _on_lattice(deviates * sigma_db / fit.step_db, density / density.sum(), lattice.step)
    strongest = 1.0
    if places is not None:
        gain = places.path_gain[:, None] * places.pattern_gain
        strongest, area = float(gain.max()), np.broadcast_to(places.area_km2[:, None] / gain.shape[1], gain.shape)
        spread, lowest = _on_lattice(np.log(gain / strongest).ravel() / lattice.step, area.ravel(), lattice.step)
        weights, first = np.convolve(weights, spread), first + lowest
    columns = lattice.last // STRIDE + len(fit.rates) + 1
    steps = first + np.arange(columns * STRIDE + len(weights))
    values = np.correlate(-np.expm1(-fit.rates[0] * lattice.weakest * np.exp(steps * lattice.step)), weights)
    return values[np.arange(STRIDE + 1)[:, None] + STRIDE * np.arange(columns)], strongest


def _on_lattice(position: Floats, mass: Floats, step: float) -> tuple[Floats, int]:
    below = np.floor(position).astype(int)
    upper, first = np.expm1((position - below) * step) / np.expm1(step), int(below.min())
    size = below.max() - first + 2
    return np.bincount(below - first, mass * (1 - upper), size) + np.bincount(
        below + 1 - first, mass * upper, size
    ), first


def weakest_level(peak_curvature: float, sigma_db: float, error: float) -> float:
    """Return the level below which links can enter by their mean and change q2 by at most `error`."""
    second_over_first_moment = float(lin(1.5 * NEPER_PER_DB * sigma_db**2))
    return 2 * error / (peak_curvature * second_over_first_moment)


@inlined
def add_exponents(lattice: ExponentTable, values: Floats, level: float, count: float, out: Floats) -> None:
    """Add some sources of one level to a receiver's exponents.

    Parameters
    ----------
    lattice, values
        The levels and their `exponent_table`.
    level
        The median power of one source, over the wanted signal divided by γ0.
    count
        The mean number of sources, or for a field its devices per km².
    out : shape (rate,)
        The exponents, which are changed in place.
    """
    if level <= lattice.weakest:
        n, lower, upper = 0, count * level / lattice.weakest, 0.0
    else:
        position = min(np.log(level / lattice.weakest) / lattice.step, float(lattice.last))
        n, part = int(position), position - int(position)
        upper = count * part * (1 + lattice.step * (part - 1) / 2)
        lower = count - upper
    one, other = values[n % STRIDE, n // STRIDE :], values[n % STRIDE + 1, n // STRIDE :]
    for m in range(len(out)):
        out[m] += lower * one[m] + upper * other[m]
