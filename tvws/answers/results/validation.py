"""The result of validation: how TV reception fares under an allocation."""

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd


@dataclass(frozen=True, eq=False)
class Validation:
    """The location probability with the devices transmitting (q2) at every protected receiver, as `validate` returns
    it.

    A pair is one pixel on one channel. It is violated when its q2 is more than 0.0001 below what is required.

    `viewing_lost_share` is the share of all viewing that is lost.

    Attributes
    ----------
    method, trials, seed, refine
        The arguments of `validate`. `trials` and `seed` are `None` except under Monte Carlo.
    scope : str
        Where the figures hold: at each pixel's `"centre"`, at the worst point of each `"pixel"`, at `"refined"`
        centres, or at the solve's own `"homes"`. In `summary.json` it is `validation_scope`.
    required_q2 : float
        The least q2 that is acceptable. Under `max_drop`, pairs with a strong signal must keep more.
    violated_share : float
        The share of the covered pairs that are violated. Under Monte Carlo, only those count that are clearly below the
        requirement.
    undecided_share : float
        Under Monte Carlo, the share of the pairs whose confidence interval holds the requirement; otherwise 0.
    violated_pixel_share : float
        Of the pixels with any coverage, the share with a violated channel.
    covered_channel_share : float
        Of the admitted devices, the share on a channel that carries TV where they stand.
    min_q2 : float or None
        The lowest q2, or `None` when nothing is covered.
    mean_shortfall : float
        By how much q2 falls short of the requirement, as a mean over the violated pairs.
    error_bound : float or None
        The most by which a q2 can be off. Under Monte Carlo it is the largest distance from a q2 to its 99.9 %
        confidence limit, plus the bias. Fenton-Wilkinson has none.
    people_in_violated_pixels, viewers_lost : float or None
        The people in pixels with a violated channel, and Σ people·(q1 − q2), in which a person counts once for each
        channel. Both are `None` without a population. Over terrain, quote the `HomesCheck`.
    protection : DataFrame
        A row for each covered pair: pixel, channel, signal_dbm, q1, q2 and violated. Monte Carlo adds q2_low, q2_high
        and undecided.
    pixels : DataFrame
        A row for each pixel: pixel, x_km, y_km, latitude, longitude, area_km2, people, the numbers of channels that are
        covered and violated, and min_q2.
    stations : DataFrame
        A row for each station: station, channel, number (its row in the stations of `coverage`, from 1), pairs,
        violated, min_q2, people (its audience, as `coverage` counts it), people_violated and viewers_lost. With a
        population file there is also lost_share, the share of the people in its pixels who lose it.

    Examples
    --------
    >>> validation = tvws.validate(tvws.solve(tvws.Scenario(), constraint="cci"))
    >>> print(f"{validation.violated_share:.1%} violated, lowest q2 {validation.min_q2:.2f}")
    45.8% violated, lowest q2 0.49
    """

    method: str
    scope: str
    refine: int
    trials: int | None
    seed: int | None
    required_q2: float
    violated_share: float
    undecided_share: float
    violated_pixel_share: float
    min_q2: float | None
    mean_shortfall: float
    error_bound: float | None
    people_in_violated_pixels: float | None
    viewers_lost: float | None
    protection: pd.DataFrame = field(repr=False)
    pixels: pd.DataFrame = field(repr=False)
    stations: pd.DataFrame = field(repr=False)
    covered_channel_share: float = 0.0

    @cached_property
    def viewing_lost_share(self) -> float:
        """Σ people·(q1 - q2) over Σ people·q1 in the covered pairs. Without a population, each pixel counts alike."""
        pairs = self.protection
        people = self.pixels.people.fillna(1.0).to_numpy()[pairs.pixel] * pairs.get("receiving_share", 1.0)
        return max(float((people * (pairs.q1 - pairs.q2)).sum() / ((people * pairs.q1).sum() or 1)), 0.0)
