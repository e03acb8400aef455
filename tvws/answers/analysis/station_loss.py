"""What one TV station loses to the admitted devices, and which pixels' devices cause that.

The loss comes from the same check as the answer's own figures, so that the stations add up to the study: from the
check at homes where the result has one, and otherwise from its validation by pixel. Interference adds up, so no
viewer's loss belongs to one device. It is divided among the devices in proportion to what each would do alone.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tvws.answers.analysis.blame import loss_by_source
from tvws.answers.analysis.outcome import Outcome
from tvws.answers.pipeline import radios
from tvws.answers.pipeline.solution import arrays
from tvws.base.units import Floats
from tvws.model.interference.cci import Cochannel


@dataclass(frozen=True, eq=False)
class StationLoss:
    """One station's audience and loss, with the loss divided by its cause."""

    name: str
    channel: int | str
    audience: float | None
    """The people who receive it. None without a population."""
    people_lost: float | None
    """The expected number of them who lose it."""
    lost_share: float
    """Of the audience. Without a population, of the covered ground."""
    lost_share_error: float | None
    """The 95 % sampling error of that share. None where it is not from a sample, and NaN where that is one home."""
    homes: int | None
    """How many of the checked homes receive it. None where the figures are by pixel."""
    aci_shares: Floats
    """[pixel]: the share of the loss that each pixel's devices cause from other channels."""
    cci_shares: Floats
    """[pixel]: the same for devices on the station's own channel. The two sum to 1, or to 0 if nothing is lost."""


def stations(outcome: Outcome) -> dict[str, tuple[str, int | str]]:
    """Return the name and channel of each station that is received, by a label, the one that loses most first."""
    table = outcome.solution.homes.stations if outcome.solution.homes else outcome.validation.stations
    return {f"{row.station}, channel {row.channel}": (row.station, row.channel) for row in table.itertuples()}


def station_loss(outcome: Outcome, name: str, channel: int | str) -> StationLoss:
    """Find what a station loses, and to the devices of which pixels.

    Parameters
    ----------
    outcome : Outcome
        The checked result.
    name, channel
        One of `stations`. Transmitters that share both count as one station.

    Returns
    -------
    StationLoss
        The station's figures, and the causes of its loss by pixel.
    """
    if (check := outcome.solution.homes) is None:
        return _by_pixel(outcome, name, channel)
    pairs = check.homes[(check.homes.station == name) & (check.homes.channel.astype(str) == str(channel))]
    rows = check.stations[(check.stations.station == name) & (check.stations.channel.astype(str) == str(channel))]
    receiving, lost, each = pairs.q1.sum(), (pairs.q1 - pairs.q2).clip(lower=0).sum(), check.people_each
    error = np.sqrt(np.sum((rows.lost_share_error.to_numpy() * rows.homes.to_numpy() / rows.homes.sum()) ** 2))
    people = (None, None) if each is None else (each * receiving, each * lost)
    causes = _as_shares(*loss_by_source(outcome.solution, check, pairs))
    return StationLoss(name, channel, *people, lost / receiving, float(error), len(pairs), *causes)


def _by_pixel(outcome: Outcome, name: str, channel: int | str) -> StationLoss:
    """Each pair's loss is divided in proportion to the mean interference power."""
    (layout, counts), radio = arrays(outcome.solution), radios.radio(outcome.solution.scenario)
    own = (layout.stations.name == name) & (layout.stations.channel.astype(str) == str(channel))
    chosen = own.to_numpy()[layout.pairs.station]
    pairs, reception = layout.pairs.take(chosen), outcome.validation.protection[chosen]
    weight = np.ones(len(reception)) if layout.people is None else layout.people[pairs.pixel]
    receiving, lost = weight @ reception.q1.to_numpy(), weight * (reception.q1 - reception.q2).clip(lower=0).to_numpy()
    cci_mw, aci_mw = radio.interference(layout, counts, pairs)
    per_mw = np.divide(lost, cci_mw + aci_mw, out=np.zeros(len(lost)), where=cci_mw + aci_mw > 0)
    by_aci, by_cci = np.bincount(pairs.pixel, per_mw * aci_mw, len(layout.cells)), np.zeros(len(layout.cells))
    slots = np.where(counts > 0, np.arange(counts.size).reshape(counts.shape), -1)
    typical, no_slack = np.ones_like(counts[:, 0]), np.zeros(len(lost))
    for slot, per_device in Cochannel(radio.cci, layout).transposed(per_mw, pairs, slots, typical, no_slack):
        np.add.at(by_cci, slot % len(layout.cells), per_device * counts.flat[slot])
    people = (None, None) if layout.people is None else (float(receiving), float(lost.sum()))
    share = float(lost.sum() / receiving) if receiving else 0.0
    return StationLoss(name, channel, *people, share, None, None, *_as_shares(by_aci, by_cci))


def _as_shares(by_aci: Floats, by_cci: Floats) -> tuple[Floats, Floats]:
    total = (by_aci.sum() + by_cci.sum()) or 1.0
    return by_aci / total, by_cci / total


def causes_table(outcome: Outcome, found: StationLoss) -> pd.DataFrame:
    """Return the pixels whose devices cause a station's loss, the greatest cause first.

    The columns are the pixel, its position, its admitted devices, and its `share_of_loss`, which is the sum of
    `share_by_aci` and `share_by_cci`.
    """
    place = ["x_km", "y_km"] if outcome.solution.scenario.layout.kind == "wraparound" else ["latitude", "longitude"]
    table = outcome.solution.pixels[["pixel", *place, "admitted"]].assign(
        share_of_loss=found.aci_shares + found.cci_shares, share_by_aci=found.aci_shares, share_by_cci=found.cci_shares
    )
    return table[table.share_of_loss > 0].sort_values("share_of_loss", ascending=False, kind="stable")
