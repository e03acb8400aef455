"""When a TV receiver has a picture, and how often it must have one.

These are the closed forms of the model: q1, the threshold of coverage, the required q2 and the interference budget
(docs/model.md, eq. 2, 3, 5 and 6).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from tvws.core.units import Floats, lin
from tvws.interference import aci
from tvws.interference.aci import AciLinks
from tvws.interference.cci import CciLinks, Cochannel
from tvws.interference.cci_over_terrain import Listed
from tvws.tv_coverage.layout import Layout, Pairs

_FAR_SLACK = 1e-6
"""Across a country, devices that together stay under this share of the noise enter by an upper bound."""


@dataclass(frozen=True)
class Reception:
    """What a TV receiver needs for a picture.

    Attributes
    ----------
    noise_dbm, required_snr_db
        Its noise N, and the signal to noise ratio γ0 that it needs.
    sigma_db
        The standard deviation σS of the TV signal's shadowing.
    """

    noise_dbm: float
    required_snr_db: float
    sigma_db: float

    def q1(self, signal_dbm: Floats) -> Floats:
        """Return the location probability without devices (docs/model.md, eq. 2; the paper's eq. 1).

        Parameters
        ----------
        signal_dbm
            Median wanted signals, of any shape.

        Returns
        -------
        ndarray
            q1, in the same shape.
        """
        return ndtr((signal_dbm - self.required_snr_db - self.noise_dbm) / self.sigma_db)

    def threshold_dbm(self, q1: float) -> float:
        """Return the threshold of coverage (docs/model.md, eq. 3).

        Parameters
        ----------
        q1
            The location probability that is wanted.

        Returns
        -------
        float
            The weakest median signal that gives it, in dBm.
        """
        return float(self.noise_dbm + self.required_snr_db + ndtri(q1) * self.sigma_db)

    def budget_mw(self, signal_dbm: Floats, q2: Floats) -> Floats:
        """Return the interference budget (docs/model.md, eq. 6; the paper's eq. 22, less the noise).

        Parameters
        ----------
        signal_dbm, q2
            Median wanted signals, and the location probabilities that must remain. They broadcast.

        Returns
        -------
        ndarray
            The steady interference in mW that leaves exactly that.
        """
        return lin(signal_dbm - self.required_snr_db - ndtri(q2) * self.sigma_db) - lin(self.noise_dbm)


@dataclass(frozen=True)
class Requirement:
    """The protection that TV reception must have.

    Attributes
    ----------
    floor
        The least acceptable q2, which is q2*.
    max_drop
        The most by which q2 may be under q1, or None for no such limit.
    covered_from
        The least q1 that is protected at all, which is q1*.
    max_station_loss
        At homes, the share of its audience that a station may lose.
    """

    floor: float
    max_drop: float | None
    covered_from: float
    max_station_loss: float | None = None

    def q2(self, q1: Floats | float) -> Floats:
        """Return the required q2 of receivers with this q1 (docs/model.md, eq. 5)."""
        return np.maximum(self.floor, q1 - (self.max_drop or 1))


class Radio(NamedTuple):
    """The TV receiver, and the co-channel and adjacent-channel links that can interfere with it."""

    reception: Reception
    cci: CciLinks
    aci: AciLinks

    def interference(
        self, layout: Layout, counts: Floats, pairs: Pairs, order: int = 1, listed: Listed | None = None
    ) -> tuple[Floats, Floats]:
        """Return the cumulants of the interference at some receivers (docs/model.md, eq. 8 and 9).

        Parameters
        ----------
        layout
            The study's pixels and channels.
        counts : shape (class, channel, pixel)
            The numbers of devices.
        pairs
            The receivers.
        order
            1 for the mean and 2 for the variance.
        listed
            Their co-channel links over terrain, to take the place of those over a smooth earth.

        Returns
        -------
        tuple[Floats, Floats]
            Those of CCI and of ACI, each as [pair], in mW to the power of `order`.
        """
        adjacent = aci.total(aci.cumulants(self.aci, layout, order), counts, pairs.channel, pairs.pixel)
        if listed is not None:
            return listed.cumulant(self.cci.sigma_db, order), adjacent
        cci = Cochannel(self.cci, layout, order)
        return cci.total(counts, pairs, cci.curved * _FAR_SLACK * lin(self.reception.noise_dbm) ** order), adjacent
