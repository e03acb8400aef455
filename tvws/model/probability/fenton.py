"""The location probability q2 by the Fenton-Wilkinson approximation.

Noise plus interference is taken as one log-normal variable with the same mean and variance (docs/model.md, eq. 13; the
paper's eq. 15 to 19). ACI has a far heavier tail than that, so the result is only a rough guide. It is here to check
the paper's argument.
"""

import numpy as np
from scipy.special import ndtr

from tvws.base.units import NEPER_PER_DB, Floats, db, lin
from tvws.model.interference.overground import Listed
from tvws.model.layout import Layout
from tvws.model.layout.model import Pairs
from tvws.model.probability.reception import Radio


def cumulants(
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


def q2(radio: Radio, layout: Layout, counts: Floats, pairs: Pairs, listed: Listed | None = None) -> Floats:
    """Return the approximate location probability with devices transmitting.

    Parameters
    ----------
    radio, layout, counts, pairs, listed
        As for `cumulants`.

    Returns
    -------
    ndarray
        q2, as [pair].
    """
    mean, variance = cumulants(radio, layout, counts, pairs, listed)
    spread = np.log1p(variance / mean**2)
    median_dbm = db(mean) - spread / 2 / NEPER_PER_DB
    sigma_db = np.sqrt(spread / NEPER_PER_DB**2 + radio.reception.sigma_db**2)
    return ndtr((pairs.signal_dbm - radio.reception.required_snr_db - median_dbm) / sigma_db)
