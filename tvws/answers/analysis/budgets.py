"""What takes each covered pair's interference budget."""

import pandas as pd

from tvws.answers.pipeline.problems import pose
from tvws.answers.pipeline.solution import Solution, arrays
from tvws.answers.results import tables


def budget_shares(solution: Solution) -> pd.DataFrame:
    """pixel, channel, signal_dbm, q1, budget_mw, cci_share and aci_share, for every covered pair.

    The shares are mean interference over the linear budget, whatever the constraint counted. Their sum can pass 1
    under `cci` and `aci`, which ignore one of them, and under `exact`, which has no linear budget. A pixel that is
    protected in parts has the figures of the most loaded one. At homes there is no budget in mW: the shares are the
    homes' true loss over their allowance, split by what each kind of interference would take alone.
    """
    scenario, (layout, counts) = solution.scenario, arrays(solution)
    problem = pose(scenario, layout, solution.added_homes)
    shares = problem.constraints.budget_shares(problem, counts, scenario.protection.margin_db)
    return tables.covered_pairs(problem).join(shares)
