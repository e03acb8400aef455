"""The check at homes as a value: what an allocation costs homes that its solve did not see, and the verdict on that.

The verdict follows from a few tests of the protection that the scenario asks for. Each has a figure, a 95 % interval
and a limit, so it can pass, fail, or be undecided because the sample is too small. See docs/homes.md, "The check".
"""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import pandas as pd

OUTAGE_Q2 = 0.5
"""A home loses a channel, or is in outage on it, when its location probability falls below this."""
TOLERATED_MULTIPLE = 2.0
"""An optimum fills many allowances, so other homes find some of them a little exceeded. This many times is not that."""
MOST_OVERRUN_SHARE = 0.02
"""The share of the constraints that may lose over twice their allowance. The solve's and the check's own sampling
errors leave a few in a thousand there."""
FEWEST_FOR_A_VERDICT = 100
FEWEST_HOMES = 30
"""With fewer sampled homes, even the sampling error is too rough to go by."""
Z_95 = 1.96

Finding = Literal["passed", "failed", "undecided"]


class Criterion(NamedTuple):
    """One test of a check at homes."""

    name: Literal["communities", "together", "station"]
    """The share of the communities' constraints over twice their allowance, the share of all viewing that is lost, or
    the share of its audience that the worst-hit station loses."""
    figure: float
    low: float
    high: float
    """The figure's 95 % interval."""
    limit: float | None
    """None where a check that was stored by an earlier release did not record it."""
    finding: Finding
    station: str = ""


def wilson(share: float, count: float) -> tuple[float, float]:
    """Return the 95 % score interval of a share among `count` independent draws (Wilson, JASA 22, 1927)."""
    if count <= 0:
        return 0.0, 1.0
    spare = Z_95**2 / count
    half = math.sqrt(spare * share * (1 - share) + spare**2 / 4)
    return max((share + spare / 2 - half) / (1 + spare), 0.0), min((share + spare / 2 + half) / (1 + spare), 1.0)


@dataclass(frozen=True, eq=False)
class HomesCheck:
    """What an allocation costs TV viewers at homes that its solve did not see, from `check_homes`.

    It is evidence with a sampling error, and no guarantee. `viewing_lost_share` and `ruined_share` are the figures to
    quote. `criteria` lists the tests of the scenario's protection, and `harmful` says whether any of them failed.

    Attributes
    ----------
    count : int
        The homes that were drawn by people within the region, or without a population evenly over its land. It is 0
        in a region that has neither.
    seed : int
        The seed of the sample.
    people_each : float or None
        How many people each of those homes stands for. None without a population file.
    viewers_lost, viewers_lost_low, viewers_lost_high : float or None
        Σ people·(q1 - q2), and its 95 % interval. This counts a person once for each channel, so it is a number of
        person-channels and can exceed the population.
    lost_share, lost_share_error : float
        Σ(q1 - q2) over Σq1, the share of all viewing that is lost, and its error either way at 95 %.
    allowed_share : float or None
        The share of all viewing that the scenario's allowances come to.
    over_allowance : bool
        Whether these homes together clearly lose more than that.
    ruined_share : float
        The share of the homes that lose a channel: one that they received has a q2 under 0.5.
    overrun_share, overrun_low, overrun_high : float
        In communities drawn at random, the share of the constraints that lose over twice their allowance, and its
        95 % interval.
    rows, communities, row_pixels : int
        How many such constraints were checked, in how many communities, and in how many pixels.
    worst_row_loss : float
        The greatest share of one community's homes that lose one channel.
    station_limit : float or None
        The scenario's `protection.max_station_loss`.
    doubled_lost_share, doubled_ruined_share, doubled_overrun_share, doubled_finding
        Of a power table: `lost_share`, `ruined_share`, `overrun_share` and `finding` at the same homes, if twice the
        demand used the same table. Otherwise None.
    homes : DataFrame
        home, latitude, longitude, pixel, channel, signal_dbm, q1, q2, station, x_km and y_km, for each channel that
        each home receives.
    stations : DataFrame
        station, channel, number (its row in the stations of `coverage`, from 1), homes (sampled), lost_share and
        lost_share_error (95 %). audience is the people that `coverage` counts, and viewers_lost is that share of them.

    Examples
    --------
    >>> scenario = tvws.Scenario.load("examples/region.toml").replace({"layout.pixel_km": 20})
    >>> check = tvws.check_homes(tvws.solve(scenario, "fcc"), homes=100)
    >>> check.count, check.criteria[0].name
    (100, 'communities')
    """

    count: int
    seed: int
    people_each: float | None
    viewers_lost: float | None
    viewers_lost_low: float | None
    viewers_lost_high: float | None
    lost_share: float
    over_allowance: bool
    ruined_share: float
    overrun_share: float
    rows: int
    row_pixels: int
    worst_row_loss: float
    homes: pd.DataFrame = field(repr=False)
    stations: pd.DataFrame = field(repr=False)
    lost_share_error: float | None = None
    allowed_share: float | None = None
    overrun_low: float | None = None
    overrun_high: float | None = None
    communities: int | None = None
    station_limit: float | None = None
    doubled_lost_share: float | None = None
    doubled_ruined_share: float | None = None
    doubled_overrun_share: float | None = None
    doubled_finding: Finding | None = None

    @property
    def viewing_lost_share(self) -> float:
        """The share of all viewing that is lost, which is `lost_share`."""
        return self.lost_share

    @property
    def lost_share_range(self) -> tuple[float, float]:
        """The 95 % interval of the share of viewing that is lost."""
        error = self.lost_share_error
        if error is None:
            known = self.viewers_lost and self.viewers_lost_high
            error = self.lost_share * ((self.viewers_lost_high or 0) / (self.viewers_lost or 1) - 1) if known else 0.0
        return max(self.lost_share - error, 0.0), min(self.lost_share + error, 1.0)

    @property
    def criteria(self) -> tuple[Criterion, ...]:
        """The tests that apply, each with its figure, its 95 % interval, its limit and its finding."""
        return tuple(filter(None, (self._of_communities(), self._together(), self._of_stations())))

    @property
    def finding(self) -> Finding:
        """The worst finding among the `criteria`: "failed", "undecided" or "passed"."""
        findings = {each.finding for each in self.criteria}
        return "failed" if "failed" in findings else "undecided" if "undecided" in findings else "passed"

    @property
    def harmful(self) -> bool:
        """Whether any of the `criteria` failed."""
        return self.finding == "failed"

    def _of_communities(self) -> Criterion | None:
        if not self.rows:
            return None
        low, high = wilson(self.overrun_share, self.rows)
        if self.overrun_low is not None and self.overrun_high is not None:
            low, high = self.overrun_low, self.overrun_high
        finding = against(low, high, MOST_OVERRUN_SHARE)
        return Criterion("communities", self.overrun_share, low, high, MOST_OVERRUN_SHARE, finding)

    def _together(self) -> Criterion | None:
        if not self.count or (self.homes.empty and self.count >= FEWEST_FOR_A_VERDICT):
            return None
        (low, high), allowed = self.lost_share_range, self.allowed_share
        finding: Finding = "failed" if self.over_allowance else "passed"
        if self.count < FEWEST_FOR_A_VERDICT or (
            not self.over_allowance and allowed and high > TOLERATED_MULTIPLE * allowed
        ):
            finding = "undecided"
        return Criterion("together", self.lost_share, low, high, allowed, finding)

    def _of_stations(self) -> Criterion | None:
        table = self.stations[self.stations.homes >= FEWEST_HOMES]
        if self.station_limit is None or table.empty:
            return None
        worst = table.loc[(table.lost_share - table.lost_share_error).idxmax()]
        share, error, limit = (
            float(worst.lost_share),
            float(worst.lost_share_error),
            TOLERATED_MULTIPLE * self.station_limit,
        )
        finding: Finding = "failed" if share - error > limit else "passed" if share <= limit else "undecided"
        return Criterion("station", share, max(share - error, 0), share + error, limit, finding, str(worst.station))


def against(low: float, high: float, limit: float) -> Finding:
    """Return whether an interval lies wholly at or under an upper limit, wholly over it, or across it."""
    return "failed" if low > limit else "passed" if high <= limit else "undecided"
