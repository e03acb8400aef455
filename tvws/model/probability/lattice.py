"""Tables of what one source of interference adds to the exponents of the exact method.

That is 1 - E exp(-t·Y), where Y is the source's power with its shadowing and t is a rate of the fit in `survival`
(docs/model.md, eq. 12). It is tabulated by the source's level, which is its median power over the wanted signal divided
by γ0.

Shadowing, place and level are each rounded to equal steps in dB, in a way that keeps the mean power. The tables are
then the exact transforms of a slightly different interference, so the fit's large signed weights amplify no error.
"""

from typing import NamedTuple

import numpy as np

from tvws.base.runtime.threads import inlined
from tvws.base.units import NEPER_PER_DB, Floats, db, lin
from tvws.model.interference.aci import Places
from tvws.model.probability.survival import STRIDE, Fit

_TOP_DB = 260.0


class Lattice(NamedTuple):
    """The levels at which the tables are given: level n is `weakest`·exp(n·step), for n up to `last`."""

    weakest: float
    step: float
    last: int

    @classmethod
    def of(cls, fit: Fit, weakest: float) -> "Lattice":
        """Return the levels from `weakest`, a power ratio, up to 260 dB, in the steps that go with a fit."""
        return cls(weakest, fit.step_db * NEPER_PER_DB, int((_TOP_DB - db(weakest)) / fit.step_db))


def table(lattice: Lattice, fit: Fit, sigma_db: float, places: Places | None = None) -> tuple[Floats, float]:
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
def add(lattice: Lattice, values: Floats, level: float, count: float, out: Floats) -> None:
    """Add some sources of one level to a receiver's exponents.

    Parameters
    ----------
    lattice, values
        The levels and their `table`.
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
