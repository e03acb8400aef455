"""The check at homes, arranged for reading: by home, as a distribution of q2, and by station.

`audience_losses` sets these stations' shares against their audiences, and gives the same by multiplex.
"""

import numpy as np
import pandas as pd

from tvws.answers.pipeline.checking import check_homes
from tvws.answers.pipeline.solution import Solution, with_check
from tvws.answers.results.claim import needs_homes
from tvws.answers.results.homes import FEWEST_HOMES, HomesCheck
from tvws.model.probability import exact


def with_homes(solution: Solution, cache: bool = True) -> Solution:
    """Return the result with a check at homes added, if what is said of it needs one and it has none."""
    scenario = solution.scenario
    if solution.homes or not (needs_homes(scenario) and exact.applies(scenario.propagation.tv_sigma_db)):
        return solution
    return with_check(solution, check_homes(solution, cache=cache))


def by_home(check: HomesCheck) -> pd.DataFrame:
    """Return each home that receives TV, on the channel that loses most there, the worst home first.

    Added are that channel's drop (q1 - q2), and over all the home's channels its viewing (Σq1) and what is lost.
    """
    pairs = check.homes.assign(drop=check.homes.q1 - check.homes.q2)
    sums = pairs.groupby("home")[["q1", "drop"]].sum().set_axis(["viewing", "lost"], axis="columns")
    worst = pairs.sort_values("drop", ascending=False, kind="stable").drop_duplicates("home")
    return worst.join(sums, on="home").reset_index(drop=True)


def nearest(homes: pd.DataFrame, position_km: tuple[float, float] | None) -> int:
    """Return the index of the home that lies nearest to x and y in km, or without a position that of the first."""
    away_km = np.hypot(homes.x_km - position_km[0], homes.y_km - position_km[1]) if position_km else [0]
    return int(homes.index[np.argmin(away_km)])


def distribution(chances: pd.Series, points: int = 400) -> pd.DataFrame:
    """Return values of q2, each with the share at or below it. The values lie closest together among the lowest."""
    q2 = np.sort(chances.to_numpy())
    kept = np.unique(q2[np.geomspace(1, len(q2), points).round().astype(int) - 1]) if len(q2) else q2
    return pd.DataFrame({"q2": kept, "share": np.searchsorted(q2, kept, side="right") / max(len(q2), 1)})


def by_station(check: HomesCheck) -> pd.DataFrame:
    """Return the check's table of stations. Where the scenario limits a station's loss, `against_limit` is added.

    That column says "over" or "under" where the whole 95 % interval of the loss is, and otherwise "too close to call"
    or "too few homes".
    """
    table = check.stations.drop(columns=["audience", "viewers_lost"] * (check.people_each is None))
    if (limit := check.station_limit) is None:
        return table
    low, high = (table.lost_share + side * table.lost_share_error for side in (-1, 1))
    tests = [table.homes < FEWEST_HOMES, low > limit, high <= limit]
    return table.assign(against_limit=np.select(tests, ["too few homes", "over", "under"], "too close to call"))
