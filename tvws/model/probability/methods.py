"""The three methods for the location probability q2, behind one call.

`Method.find` takes the exact method, Monte Carlo or Fenton-Wilkinson, with CCI over a smooth earth or over terrain. See
"Location probability" in docs/model.md.
"""

from typing import NamedTuple

import numpy as np

from tvws.base.units import Floats, Ints
from tvws.model.interference import overground
from tvws.model.interference.overground import Listed
from tvws.model.layout import Layout
from tvws.model.layout.model import Pairs
from tvws.model.probability import fenton, montecarlo
from tvws.model.probability.exact import ExactModel
from tvws.model.probability.reception import Radio
from tvws.model.terrain.model import Link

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
    ground_link
        The settings of P.1812, if CCI is to be followed over the terrain.
    """

    name: str
    trials: int | None = None
    seed: int | None = None
    ground_link: Link | None = None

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
            q2 = model.q2(counts, pairs, listed) if model else fenton.q2(radio, layout, counts, pairs, listed)
            return Found(q2, q2, q2, model.error_bound if model else None)

        if self.ground_link is None or not len(pairs.pixel):
            return some(pairs)
        figures, bounds = np.zeros((3, len(pairs.pixel))), []
        batches = overground.batches(radio.cci, self.ground_link, layout, counts, pairs)
        for batch, (chosen, listed) in enumerate(batches):
            found = some(pairs.take(chosen), listed, batch)
            figures[:, chosen] = found[:3]
            bounds += [] if found.error_bound is None else [found.error_bound]
        return Found(figures[0], figures[1], figures[2], max(bounds, default=None))
