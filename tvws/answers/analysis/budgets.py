"""How much of each receiver's interference budget the devices take, and whether by CCI or by ACI."""

import pandas as pd

from tvws.answers.pipeline.problems import pose
from tvws.answers.pipeline.solution import Solution, arrays
from tvws.answers.results import tables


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
    problem = pose(scenario, layout, solution.added_homes)
    shares = problem.constraints.budget_shares(problem, counts, scenario.protection.margin_db)
    return tables.covered_pairs(problem).join(shares)
