"""Reproduces the sample study of the paper that tvws follows, and checks the paper's claims against the results.

The paper is Shi, Sung and Zander, "Secondary Spectrum Access in TV-Bands with Combined Co-Channel and Adjacent Channel
Interference Constraints"; see docs/paper.md. Its description of the TV antenna can be interpreted in three ways, so
everything is solved for each of these variants.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tvws.allocate.optimise.optimum import CONSTRAINTS
from tvws.answers.analysis.budgets import budget_shares
from tvws.answers.analysis.outcome import Outcome, judge, stacked
from tvws.answers.analysis.rings import admission_by_distance
from tvws.answers.pipeline.problems import pose
from tvws.answers.pipeline.solution import Solution, arrays
from tvws.answers.studies import claims, remarks
from tvws.answers.studies.claims import CLAIMS, POWER_DBM, RATIO_DB, Measurements
from tvws.answers.studies.measure import aci_budget_share, figures, step
from tvws.base.runtime.progress import Progress, listening, report
from tvws.base.units import NEPER_PER_DB, Floats
from tvws.model.probability import fenton
from tvws.scenario import Scenario

VARIANTS: dict[str, dict[str, str]] = {
    "default": {},
    "closest": {"receiver.pointing": "closest"},
    "3d": {"receiver.pattern": "3d"},
}
"""The interpretations of the paper's TV antenna, as changes to the default scenario."""
_POINTS = list(
    dict.fromkeys(
        [(power, RATIO_DB) for power in (*claims.LOW_POWERS_DBM, *claims.POWERS_DBM)]
        + [(POWER_DBM, ratio) for ratio in claims.RATIOS_DB]
    )
)

Sample = dict[str, Outcome]
"""The sample study under each constraint."""


@dataclass(frozen=True, eq=False)
class Reproduction:
    """What `reproduce` returns: the verdicts on the paper's claims, and the figures behind them."""

    claims: pd.DataFrame
    """A row for each claim and variant: claim, statement, paper, measured, verdict, variant, rule and why.

    The verdict is "holds", "partly" or "fails", and `why` gives the cause where it is not "holds".
    """
    notes: tuple[str, ...]
    """What a reader of the verdicts must know about how they were reached."""
    tables: dict[str, pd.DataFrame] = field(repr=False)
    """runs (Figs. 7 and 8), rings (Fig. 5) and budgets (Fig. 3), each with a column `variant`."""
    sample: Sample = field(repr=False)
    """The sample study under each constraint, in the default variant, for Figs. 4 to 6."""

    @property
    def verdicts(self) -> pd.DataFrame:
        """The verdicts as one row for each claim: claim, statement, and a column for each variant."""
        wide = self.claims.pivot(index=["claim", "statement"], columns="variant", values="verdict")
        return wide.loc[list(CLAIMS), list(VARIANTS)].rename_axis(columns=None).reset_index()


def reproduce(*, cache: bool = True, progress: Progress | None = None) -> Reproduction:
    """Solve the paper's sample study again, and check each of the paper's sixteen claims.

    This takes about eighty small solves. The claims are about the paper's three constraints, so `exact` is solved
    only for the figures.

    Parameters
    ----------
    cache : bool, default True
        Whether to read and write the cache of results.
    progress : callable, optional
        Called now and then with the name of the stage and the fraction done.

    Returns
    -------
    Reproduction
        `verdicts` has a row for each claim, and a column for each interpretation of the paper's TV antenna. `claims`
        adds each claim's rule and what was measured, `tables` has the data of the paper's figures, and `notes` says how
        the verdicts were reached.

    Examples
    --------
    >>> import tvws
    >>> verdicts = tvws.reproduce().verdicts.set_index("claim")
    >>> verdicts.loc["C1", "statement"], verdicts.loc["C1", "default"]
    ('the coverage radius is about 40 km', 'holds')
    """
    with listening(progress):
        runs, samples = _solve_all(cache)
        with step("Checking the paper's claims", 1, 1):
            rings = stacked({variant: _rings(sample) for variant, sample in samples.items()}, "variant")
            budgets = stacked(
                {variant: budget_errors(s["combined"].solution) for variant, s in samples.items()}, "variant"
            )
            tables = {"runs": runs, "rings": rings, "budgets": budgets}
            measured = {
                variant: _measurements(variant, tables, s["combined"].solution) for variant, s in samples.items()
            }
        report("Finished", 1)
    return Reproduction(verdicts_of(measured), remarks.NOTES, tables, samples["default"])


def verdicts_of(measured: dict[str, Measurements]) -> pd.DataFrame:
    """Apply every claim's rule to the figures of every variant, and return the table `Reproduction.claims`."""
    rows = []
    for name, claim in CLAIMS.items():
        for variant, measurements in measured.items():
            checks = claim.checks(measurements)
            verdict = claims.verdict(checks)
            rows.append(
                {
                    "claim": name,
                    "statement": claim.statement,
                    "paper": claim.paper,
                    "measured": claims.describe(checks),
                    "verdict": verdict,
                    "variant": variant,
                    "rule": claim.rule,
                    "why": "" if verdict == "holds" else remarks.why(name, variant),
                }
            )
    return pd.DataFrame(rows)


def budget_ratio_db(spread_db: Floats, tv_sigma_db: float, required_q2: float) -> Floats:
    """Return the Fenton-Wilkinson budget (the paper's eq. 21) over the linear budget (its eq. 22).

    Both are limits on the mean of noise plus interference.

    Parameters
    ----------
    spread_db : ndarray
        The standard deviation of the log-normal that is fitted to noise plus interference.
    tv_sigma_db : float
        The standard deviation of the TV signal's shadowing.
    required_q2 : float
        The location probability that must be kept.

    Returns
    -------
    ndarray
        The ratio in dB. Below 0, the linear budget allows more interference than Fenton-Wilkinson does.
    """
    widening_db = np.hypot(spread_db, tv_sigma_db) - tv_sigma_db
    return NEPER_PER_DB * spread_db**2 / 2 - ndtri(required_q2) * widening_db


def budget_errors(solution: Solution) -> pd.DataFrame:
    """Return the error of the linear budget at each distinct covered pair of a solution (the paper's Fig. 3).

    The columns are signal_dbm; spread_db and ratio_db, as in `budget_ratio_db`; load, the share of the linear budget
    that is used; and pairs, the number of equivalent pairs that the row stands for.
    """
    scenario, (layout, counts) = solution.scenario, arrays(solution)
    problem = pose(scenario, layout)
    first, same = problem.distinct_pairs(counts)
    mean, variance = fenton.cumulants(problem.radio, layout, counts, layout.pairs.take(first))
    spread_db = np.sqrt(np.log1p(variance / mean**2)) / NEPER_PER_DB
    shares = budget_shares(solution).iloc[first]
    ratio_db = budget_ratio_db(spread_db, scenario.propagation.tv_sigma_db, scenario.protection.protected_probability)
    return pd.DataFrame(
        {
            "signal_dbm": shares.signal_dbm.to_numpy(),
            "spread_db": spread_db,
            "ratio_db": ratio_db,
            "load": (shares.cci_share + shares.aci_share).to_numpy(),
            "pairs": np.bincount(same),
        }
    )


def _solve_all(cache: bool) -> tuple[pd.DataFrame, dict[str, Sample]]:
    plan = [
        (variant, power, ratio, constraint)
        for variant in VARIANTS
        for power, ratio in _POINTS
        for constraint in CONSTRAINTS
        if constraint != "exact" or (variant == "default" and power in claims.POWERS_DBM)
    ]
    rows, samples = [], {variant: Sample() for variant in VARIANTS}
    for done, (variant, power, ratio, constraint) in enumerate(plan):
        changes = VARIANTS[variant] | {"devices.power_dbm": power, "receiver.protection_ratio_db": ratio}
        with step(f"Solving {done + 1} of {len(plan)}", done, len(plan)):
            result = judge(Scenario().replace(changes), constraint, cache=cache)
        where = {"variant": variant, "power_dbm": power, "ratio_db": ratio, "constraint": constraint}
        rows.append(where | figures(result))
        if (power, ratio) == (POWER_DBM, RATIO_DB):
            samples[variant][constraint] = result
    return pd.DataFrame(rows), samples


def _rings(sample: Sample) -> pd.DataFrame:
    rings = {constraint: admission_by_distance(outcome.solution, 1) for constraint, outcome in sample.items()}
    return stacked(rings, "constraint")


def _measurements(variant: str, tables: dict[str, pd.DataFrame], combined: Solution) -> Measurements:
    own = {name: table[table.variant == variant] for name, table in tables.items()}
    return Measurements(
        radius_km=float(arrays(combined)[0].stations.coverage_radius_km.iloc[0]),
        runs=own["runs"],
        rings=own["rings"],
        budget_error_db=(own["budgets"].ratio_db.min(), own["budgets"].ratio_db.max()),
        aci_budget_share=aci_budget_share(combined),
    )
