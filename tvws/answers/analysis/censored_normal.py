"""A normal distribution, fitted by maximum likelihood to values of which some are only bounds.

Field measurements are censored: where a signal is under the meter's noise floor, only a bound on the prediction error
is known. Dropping those places would bias the mean, so they enter the likelihood by the probability beyond their bound.
Values may be in any unit, and in tvws they are in dB.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr, stdtrit

from tvws.core.units import Bools, Floats, Ints

_LEAST_SD, _MOST_SD = 0.01, 1000.0


@dataclass(frozen=True)
class CensoredSample:
    """Observations, some of them censored. Each array has one entry for each observation.

    Attributes
    ----------
    value
        The observed value, or its bound.
    side
        1 where the true value is only known to be above `value`, −1 where it is below, and otherwise 0.
    weight
        Its share of one independent observation.
    """

    value: Floats
    side: Ints
    weight: Floats

    def __getitem__(self, chosen: Bools | Ints) -> "CensoredSample":
        return CensoredSample(self.value[chosen], self.side[chosen], self.weight[chosen])


class Normal(NamedTuple):
    """A normal distribution's mean and standard deviation."""

    mean: float
    sd: float

    @property
    def rms(self) -> float:
        """The root mean square of its values."""
        return math.hypot(self.mean, self.sd)


def fit(sample: CensoredSample) -> Normal:
    """Fit a normal distribution to a censored sample.

    Parameters
    ----------
    sample
        The observations.

    Returns
    -------
    Normal
        The mean and standard deviation. Each is NaN if the sample cannot determine it: bounds alone fix neither, and a
        spread takes two values.
    """
    exact = sample.side == 0
    if not exact.any() or (exact.sum() < 2 and not exact.all()):
        return Normal(math.nan, math.nan)
    mean = float(np.average(sample.value, weights=sample.weight))
    sd = math.sqrt(np.average((sample.value - mean) ** 2, weights=sample.weight))
    if exact.all():
        return Normal(mean, sd if len(exact) > 1 else math.nan)
    share, unit = sample.weight / sample.weight.sum(), max(sd, 1.0)

    def cost(at: Floats) -> tuple[float, Floats]:
        likelihood, scores, _ = _terms(sample, Normal(at[0] * unit, math.exp(at[1])))
        return -share @ likelihood, -(scores @ share) * [unit, 1]

    bounds = [(None, None), (math.log(_LEAST_SD), math.log(_MOST_SD))]
    best = minimize(cost, [mean / unit, math.log(unit)], jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-12).x
    return Normal(float(best[0] * unit), math.exp(best[1]))


def margins(sample: CensoredSample, found: Normal, cluster: Ints) -> tuple[float, float]:
    """Return the half-widths of the 95 % confidence intervals of a fit.

    Each is the wider of the cluster-robust sandwich estimate (Liang and Zeger) and the estimate for independent values,
    since with few clusters the first is now and then far too narrow.

    Parameters
    ----------
    sample
        The observations.
    found
        Their `fit`.
    cluster : shape (observation,)
        The cluster of each, numbered from 0. The errors within a cluster may be correlated.

    Returns
    -------
    tuple[float, float]
        The half-widths for the mean and for the natural logarithm of the standard deviation. They are NaN with fewer
        than two clusters.
    """
    clusters = int(cluster.max()) + 1
    if clusters < 2 or math.isnan(found.sd):
        return math.nan, math.nan
    if found.sd <= _LEAST_SD * 1.001:
        return 0.0, 0.0
    _, scores, curvature = _terms(sample, found)
    independent = np.linalg.pinv(-(curvature @ sample.weight))
    pulls = independent @ np.array([np.bincount(cluster, score * sample.weight) for score in scores])
    variance = np.maximum((pulls**2).sum(axis=1), independent.diagonal()) * clusters / (clusters - 1)
    of_mean, of_log_sd = stdtrit(clusters - 1, 0.975) * np.sqrt(variance)
    return float(of_mean), float(of_log_sd)


def _terms(sample: CensoredSample, at: Normal) -> tuple[Floats, Floats, Floats]:
    """Return each value's log likelihood, and its first and second derivatives by the mean and by log sd."""
    z, exact = (sample.value - at.mean) / at.sd, sample.side == 0
    likelihood, slope, bend = -(z**2) / 2 - math.log(at.sd), -z, np.full(len(z), -1.0)
    side = sample.side[~exact]
    u = -side * z[~exact]
    likelihood[~exact] = log_ndtr(u)
    hazard = np.exp(-(u**2) / 2 - likelihood[~exact]) / math.sqrt(2 * math.pi)
    slope[~exact], bend[~exact] = -side * hazard, -hazard * (u + hazard)
    mixed = bend * z + slope
    scores = np.array([-slope / at.sd, -slope * z - exact])
    return likelihood, scores, np.array([[bend / at.sd**2, mixed / at.sd], [mixed / at.sd, mixed * z]])
