"""The three methods for the location probability q2, behind one call.

`Method.find` takes the exact method, Monte Carlo or Fenton-Wilkinson, with CCI over a smooth earth or over terrain. See
"Location probability" in docs/model.md.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from tvws.core.units import NEPER_PER_DB, Floats, Ints, db, lin
from tvws.interference import cci_over_terrain, montecarlo
from tvws.interference.cci_over_terrain import Listed
from tvws.interference.exact import ExactModel
from tvws.interference.reception import Radio
from tvws.propagation.terrain_paths import PathSettings
from tvws.tv_coverage.layout import Layout, Pairs

# ----------------------------------------------------------------------------------------------------------------------
# The location probability q2 by the Fenton-Wilkinson approximation.
#
# Noise plus interference is taken as one log-normal variable with the same mean and variance (docs/model.md, eq. 13;
# the paper's eq. 15 to 19). ACI has a far heavier tail than that, so the result is only a rough guide. It is here to
# check the paper's argument.


def interference_cumulants(
    radio: Radio, layout: Layout, counts: Floats, pairs: Pairs, listed: Listed | None = None
) -> tuple[Floats, Floats]:
    """Return the mean and the variance of noise plus interference, for Poisson numbers of devices.

    Parameters
    ----------
    radio
        The receiver and the interference links.
    layout
        The study's pixels and channels.
    counts : shape (class, channel, pixel)
        The numbers of devices.
    pairs
        The receivers.
    listed
        Their co-channel links over terrain, to take the place of those over a smooth earth.

    Returns
    -------
    tuple[Floats, Floats]
        The mean in mW and the variance in mW², each as [pair].
    """
    mean, variance = (np.add(*radio.interference(layout, counts, pairs, order, listed)) for order in (1, 2))
    return mean + lin(radio.reception.noise_dbm), variance


def fenton_wilkinson_q2(
    radio: Radio, layout: Layout, counts: Floats, pairs: Pairs, listed: Listed | None = None
) -> Floats:
    """Return the approximate location probability with devices transmitting.

    Parameters
    ----------
    radio, layout, counts, pairs, listed
        As for `interference_cumulants`.

    Returns
    -------
    ndarray
        q2, as [pair].
    """
    mean, variance = interference_cumulants(radio, layout, counts, pairs, listed)
    spread = np.log1p(variance / mean**2)
    median_dbm = db(mean) - spread / 2 / NEPER_PER_DB
    sigma_db = np.sqrt(spread / NEPER_PER_DB**2 + radio.reception.sigma_db**2)
    return ndtr((pairs.signal_dbm - radio.reception.required_snr_db - median_dbm) / sigma_db)


# ----------------------------------------------------------------------------------------------------------------------
# The three methods for the location probability q2, behind one call.

METHODS = ("exact", "montecarlo", "fenton-wilkinson")


class Found(NamedTuple):
    """The location probability of some pairs.

    Attributes
    ----------
    q2 : shape (pair,)
        The estimate.
    low, high : shape (pair,)
        Monte Carlo's confidence limits. Under the other methods both are q2 itself.
    error_bound
        The most by which a q2 can be off, or None where the method has no bound.
    """

    q2: Floats
    low: Floats
    high: Floats
    error_bound: float | None

    def take(self, chosen: Ints) -> "Found":
        return Found(self.q2[chosen], self.low[chosen], self.high[chosen], self.error_bound)


class Method(NamedTuple):
    """A method with its settings.

    Attributes
    ----------
    name
        One of `METHODS`.
    trials, seed
        Those of Monte Carlo, and None for the other methods.
    terrain_link
        The settings of P.1812, if CCI is to be followed over the terrain.
    """

    name: str
    trials: int | None = None
    seed: int | None = None
    terrain_link: PathSettings | None = None

    def find(self, radio: Radio, layout: Layout, counts: Floats, pairs: Pairs, floor: float) -> Found:
        """Work out q2.

        Parameters
        ----------
        radio, layout
            The receiver and the interference links, and the study's pixels and channels.
        counts : shape (class, channel, pixel)
            The numbers of devices.
        pairs
            The receivers.
        floor
            The q2 near which Monte Carlo must be unbiased.

        Returns
        -------
        Found
            q2 for each pair, with its uncertainty.
        """
        model = ExactModel(radio, layout) if self.name == "exact" else None

        def some(pairs: Pairs, listed: Listed | None = None, batch: int = 0) -> Found:
            if self.trials is not None and self.seed is not None:
                seed = self.seed + (batch << 64)
                return Found(*montecarlo.estimate(radio, layout, counts, pairs, floor, self.trials, seed, listed))
            q2 = model.q2(counts, pairs, listed) if model else fenton_wilkinson_q2(radio, layout, counts, pairs, listed)
            return Found(q2, q2, q2, model.error_bound if model else None)

        if self.terrain_link is None or not len(pairs.pixel):
            return some(pairs)
        figures, bounds = np.zeros((3, len(pairs.pixel))), []
        batches = cci_over_terrain.batches(radio.cci, self.terrain_link, layout, counts, pairs)
        for batch, (chosen, listed) in enumerate(batches):
            found = some(pairs.take(chosen), listed, batch)
            figures[:, chosen] = found[:3]
            bounds += [] if found.error_bound is None else [found.error_bound]
        return Found(figures[0], figures[1], figures[2], max(bounds, default=None))
