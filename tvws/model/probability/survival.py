"""The chance that a log-normal TV signal exceeds a level, fitted by a signed sum of exponentials.

This is the first step of the exact method (docs/model.md, eq. 11). The mean of an exponential of the interference is
its Laplace transform, which is known, so the fit turns q2 into a short sum. It depends on the TV shadowing alone, and
its error is measured on more points than it was fitted to.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from tvws.base.units import NEPER_PER_DB, Floats, lin

STRIDE = 30
"""The number of steps of level from one rate to the next. It is whole, so that one table serves all rates."""


class Fit(NamedTuple):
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
def fit(sigma_db: float) -> Fit:
    """Fit the sum of exponentials by regularised least squares.

    Narrow shadowing needs larger weights, so the regularisation is eased until the fit is good.

    Parameters
    ----------
    sigma_db
        The standard deviation of the TV signal's shadowing.

    Returns
    -------
    Fit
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
        fits.append(Fit(rates, weights, step_db, float(np.abs(check_basis @ weights - check_truth).max() + rounding)))
        if fits[-1].error <= 5e-6:
            break
    return min(fits, key=lambda found: found.error)
