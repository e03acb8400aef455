"""One result arranged for reading: by home, by station, by share of the budget, and by distance from a tower."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tvws.answers.pipeline.checking import check_homes
from tvws.answers.pipeline.problems import pose
from tvws.answers.pipeline.solution import Solution, arrays, backoff_of, with_check
from tvws.answers.results import result
from tvws.answers.results.claim import needs_homes
from tvws.answers.results.homes import FEWEST_HOMES, HomesCheck
from tvws.interference import exact

# ----------------------------------------------------------------------------------------------------------------------
# The check at homes, arranged for reading: by home, as a distribution of q2, and by station.
#
# `audience_losses` sets these stations' shares against their audiences, and gives the same by multiplex.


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


def nearest_home(homes: pd.DataFrame, position_km: tuple[float, float] | None) -> int:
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


# ----------------------------------------------------------------------------------------------------------------------
# How much of each receiver's interference budget the devices take, and whether by CCI or by ACI.


def budget_shares(solution: Solution) -> pd.DataFrame:
    """Find what takes each covered pair's interference budget.

    The shares are mean interference over the linear budget, whatever the constraint counted. Their sum can pass 1 under
    `cci` and `aci`, which ignore one of them, and under `exact`, which has no linear budget. A pixel that is protected
    in parts has the figures of its most loaded part. At homes there is no budget in mW: the shares are the homes' true
    loss over their allowance, split by what each kind of interference would take alone.

    Parameters
    ----------
    solution : Solution
        The allocation.

    Returns
    -------
    DataFrame
        A row for each covered pair, with pixel, channel, signal_dbm, q1, budget_mw, cci_share and aci_share.

    Examples
    --------
    >>> shares = tvws.budget_shares(tvws.solve(tvws.Scenario()))
    >>> pair = shares.query("pixel == 1586 and channel == 1").iloc[0]
    >>> print(f"CCI {pair.cci_share:.1%}, ACI {pair.aci_share:.1%}")
    CCI 0.5%, ACI 99.5%
    """
    scenario, (layout, counts) = solution.scenario, arrays(solution)
    problem = replace(pose(scenario, layout, solution.added_homes), backoff_db=backoff_of(solution))
    shares = problem.constraints.budget_shares(problem, counts, scenario.protection.margin_db)
    return result.covered_pairs(problem).join(shares)


# ----------------------------------------------------------------------------------------------------------------------
# The share of the demand that is admitted, against the distance from the nearest tower: the paper's Fig. 5.


def admission_by_distance(solution: Solution, ring_km: float | None = None) -> pd.DataFrame:
    """Sum the demand and the admitted devices in rings around the towers.

    Parameters
    ----------
    solution
        The result.
    ring_km
        The rings' width. By default it is a whole number of km, and at least a pixel.

    Returns
    -------
    pd.DataFrame
        A row for each ring that has demand, with distance_km (its middle), demand, admitted and admission_ratio.
    """
    pixels = solution.pixels[(solution.pixels.demand > 0) & solution.pixels.tower_distance_km.notna()]
    ring_km = ring_km or float(np.ceil(np.sqrt(solution.pixels.area_km2.iloc[0]) - 1e-9))
    middle_km = ((pixels.tower_distance_km // ring_km + 0.5) * ring_km).rename("distance_km")
    rings = pixels.groupby(middle_km)[["demand", "admitted"]].sum().reset_index()
    return rings.assign(admission_ratio=rings.admitted / rings.demand)
