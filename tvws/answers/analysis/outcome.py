"""A solution together with the check of it, and the tables that set several side by side.

Pages and reports never show a solution alone. They show an `Outcome`, which also holds the validation and, where the
verdict needs one, the check at homes. This module also measures the three validation methods against each other.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import bdtrc, ndtri

from tvws.answers.analysis.households import with_homes
from tvws.answers.pipeline.solution import Solution
from tvws.answers.pipeline.solving import solve
from tvws.answers.pipeline.validating import best_method, validate
from tvws.answers.results.claim import Claim, claim
from tvws.answers.results.validation import Validation
from tvws.base.runtime import limits
from tvws.base.runtime.progress import Progress, listening
from tvws.model.probability import exact
from tvws.model.probability.montecarlo import CONFIDENCE
from tvws.scenario import Scenario

LINEAR = ("cci", "aci", "combined")
_TOTALS = ("constraint", "admission_ratio", "admitted", "admitted_low", "admitted_high", "demand")
_RECEPTION = (
    *("method", "scope", "violated_share", "undecided_share", "violated_pixel_share", "min_q2", "mean_shortfall"),
    *("error_bound", "people_in_violated_pixels"),
)
AT_HOMES = ("viewers_lost_low", "viewers_lost_high", "ruined_share", "overrun_share")


@dataclass(frozen=True, eq=False)
class Outcome:
    """A solution with its validation. `claim` is what may be said of the two."""

    solution: Solution
    validation: Validation

    @property
    def constraint(self) -> str:
        return self.solution.constraint

    @cached_property
    def claim(self) -> Claim:
        return claim(self.solution, self.validation)


def judge(scenario: Scenario, constraint: str, progress: Progress | None = None, cache: bool = True) -> Outcome:
    """Solve a scenario under a constraint or rule, and check the result as `checked` does."""
    return checked(solve(scenario, constraint, cache=cache, progress=progress), progress, cache)


def checked(solution: Solution, progress: Progress | None = None, cache: bool = True) -> Outcome:
    """Validate a solution by the best method that applies, and check it at homes if its verdict needs that.

    Checks that are stored with the solution are used where they are of that kind.
    """
    validation, method = solution.validation, best_method(solution.scenario)
    if validation is None or (validation.method, validation.refine) != (method, 1):
        validation = validate(solution, method, cache=cache, progress=progress)
    with listening(progress):
        return Outcome(with_homes(solution, cache), validation)


def best_constraint(scenario: Scenario) -> str:
    """Return the constraint that admits the most devices while it counts both CCI and ACI."""
    return "exact" if best_method(scenario) == "exact" else "combined"


def summary_table(outcomes: Iterable[Outcome]) -> pd.DataFrame:
    """Return a row of headline figures for each outcome. Figures that none of them has are left out."""
    rows = [
        {name: getattr(outcome.solution, name) for name in _TOTALS}
        | {name: getattr(outcome.validation, name) for name in _RECEPTION}
        | {name: getattr(outcome.claim, name) for name in ("viewing_lost_share", "viewers_lost")}
        | {name: getattr(outcome.solution.homes, name, None) for name in AT_HOMES}
        | {"status": outcome.claim.status, "gap": outcome.claim.gap}
        for outcome in outcomes
    ]
    return pd.DataFrame(rows).dropna(axis="columns", how="all")


def stacked(tables: dict[str, pd.DataFrame], label: str = "constraint") -> pd.DataFrame:
    """Join tables with the same columns into one, whose first column `label` says which each row came from."""
    return pd.concat(tables, names=[label]).reset_index(level=0).reset_index(drop=True)


def q2_distribution(validation: Validation, points: int = 400) -> pd.DataFrame:
    """Return the cumulative distribution of q2 over the covered pairs (the paper's Fig. 6), as columns q2 and share.

    It is thinned to at most twice `points` rows, and always keeps the lowest pair.
    """
    q2 = np.sort(validation.protection.q2.to_numpy())
    if not len(q2):
        return pd.DataFrame({"q2": [], "share": []})
    by_rank = q2[np.linspace(0, len(q2) - 1, points).astype(int)]
    by_value = q2[np.searchsorted(q2, np.linspace(q2[0], q2[-1], points)).clip(max=len(q2) - 1)]
    kept = np.unique(np.concatenate([by_rank, by_value]))
    return pd.DataFrame({"q2": kept, "share": np.searchsorted(q2, kept, side="right") / len(q2)})


def method_differences(validations: dict[str, Validation]) -> pd.DataFrame:
    """Return a row for each method, with how far its q2 lies from the first method's over the same pairs."""
    reference = next(iter(validations.values())).protection.q2.to_numpy()
    rows = []
    for method, validation in validations.items():
        pairs = validation.protection
        apart = np.abs(pairs.q2.to_numpy() - reference)
        row = {
            name: getattr(validation, name) for name in ("violated_share", "undecided_share", "min_q2", "error_bound")
        }
        row["mean_difference"] = apart.mean() if len(apart) else 0.0
        row["largest_difference"] = apart.max(initial=0.0)
        rows.append({"method": method} | row)
    return pd.DataFrame(rows)


@dataclass(frozen=True)
class Agreement:
    """How a Monte Carlo validation stands to the exact one of the same allocation."""

    agrees: bool
    """Whether no more pairs lie outside their confidence intervals than chance explains."""
    enough_trials: bool
    outside_share: float
    """Of the covered pairs, those whose exact q2 lies outside Monte Carlo's confidence interval."""
    largest_difference: float
    error_bound: float


def trials_needed(scenario: Scenario) -> int:
    """Return how many Monte Carlo trials make the error of q2 as small as the loss allowed at the coverage edge.

    This is the normal approximation to the binomial distribution, at the required q2.
    """
    covered, required = scenario.protection.coverage_probability, scenario.protection.protected_probability
    needed = required * (1 - required) * (ndtri(CONFIDENCE) / max(covered - required, 1e-3)) ** 2
    return int(min(np.ceil(needed / 100) * 100, limits.TRIALS))


def compare_with_exact(scenario: Scenario, by_formula: Validation, simulated: Validation) -> Agreement:
    """Test whether a Monte Carlo validation agrees with the exact one of the same allocation.

    A pair's exact q2 falls outside the confidence interval by chance in 2 cases of 1,000. The methods disagree if so
    many pairs fall outside that this would happen by chance less than once in 1,000 validations. Pairs that symmetry
    makes equal share one simulation, so they count once.
    """
    pairs = simulated.protection[["q2", "q2_low", "q2_high"]].assign(exact=by_formula.protection.q2.to_numpy())
    pairs["outside"] = ~pairs.exact.between(pairs.q2_low - exact.TOLERANCE, pairs.q2_high + exact.TOLERANCE)
    distinct = pairs.drop_duplicates()
    outside = int(distinct.outside.sum())
    return Agreement(
        agrees=not outside or bool(bdtrc(outside - 1, len(distinct), 2 * (1 - CONFIDENCE)) > 1 - CONFIDENCE),
        enough_trials=(simulated.trials or 0) >= trials_needed(scenario),
        outside_share=float(pairs.outside.mean()) if len(pairs) else 0.0,
        largest_difference=float(np.abs(pairs.q2 - pairs.exact).to_numpy().max(initial=0.0)),
        error_bound=simulated.error_bound or 0.0,
    )
