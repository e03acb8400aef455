"""When a TV has a picture, how often it must have one, and all that can take it away."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from tvws.base.units import Floats, lin
from tvws.model.interference import aci
from tvws.model.interference.aci import AciLinks
from tvws.model.interference.cci import CciLinks, Cochannel
from tvws.model.interference.overground import Listed
from tvws.model.layout import Layout
from tvws.model.layout.model import Pairs

_FAR_SLACK = 1e-6
"""Across a country, devices that together stay under this share of the noise enter by an upper bound."""


@dataclass(frozen=True)
class Reception:
    noise_dbm: float
    required_snr_db: float
    sigma_db: float
    """Of the TV signal's shadowing."""

    def q1(self, signal_dbm: Floats) -> Floats:
        """The chance of a picture without devices (eq. 1)."""
        return ndtr((signal_dbm - self.required_snr_db - self.noise_dbm) / self.sigma_db)

    def threshold_dbm(self, q1: float) -> float:
        """The weakest median signal that gives it."""
        return float(self.noise_dbm + self.required_snr_db + ndtri(q1) * self.sigma_db)

    def budget_mw(self, signal_dbm: Floats, q2: Floats) -> Floats:
        """The steady interference that leaves this chance (eq. 22, less the noise)."""
        return lin(signal_dbm - self.required_snr_db - ndtri(q2) * self.sigma_db) - lin(self.noise_dbm)


@dataclass(frozen=True)
class Requirement:
    """What q2 a covered pair is owed."""

    floor: float
    max_drop: float | None
    covered_from: float
    """The least q1 that is owed anything."""
    max_station_loss: float | None = None
    """At homes, the share of its audience that a station may lose."""

    def q2(self, q1: Floats | float) -> Floats:
        return np.maximum(self.floor, q1 - (self.max_drop or 1))


class Radio(NamedTuple):
    reception: Reception
    cci: CciLinks
    aci: AciLinks

    def interference(
        self, layout: Layout, counts: Floats, pairs: Pairs, order: int = 1, listed: Listed | None = None
    ) -> tuple[Floats, Floats]:
        """The cumulants of CCI and of ACI in these pairs, in mW to their order."""
        adjacent = aci.total(aci.cumulants(self.aci, layout, order), counts, pairs.channel, pairs.pixel)
        if listed is not None:
            return listed.cumulant(self.cci.sigma_db, order), adjacent
        cci = Cochannel(self.cci, layout, order)
        return cci.total(counts, pairs, cci.curved * _FAR_SLACK * lin(self.reception.noise_dbm) ** order), adjacent
