"""A solution together with the check of it, and the choice of the one outcome that is a study's answer."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import bdtrc, ndtri

from tvws.answers.analysis.summaries import with_homes
from tvws.answers.editing.presets import to_quote
from tvws.answers.pipeline.checking import best_method, validate
from tvws.answers.pipeline.solution import Solution
from tvws.answers.pipeline.solving import solve
from tvws.answers.results.claim import Claim, claim
from tvws.answers.results.result import Validation
from tvws.core import limits
from tvws.core.runtime.progress import Progress, listening
from tvws.core.scope import Scope
from tvws.interference import exact
from tvws.interference.montecarlo import CONFIDENCE
from tvws.scenario import Scenario

# ----------------------------------------------------------------------------------------------------------------------
# A solution together with the check of it, and the tables that set several side by side.
#
# Pages and reports never show a solution alone. They show an `Outcome`, which also holds the validation and, where the
# verdict needs one, the check at homes. This module also measures the three validation methods against each other.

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


# ----------------------------------------------------------------------------------------------------------------------
# Which solve is the answer of a study, and which others are set beside it for comparison.
#
# A study has one answer. It is fixed by the scenario, which includes the scope, and by a constraint. `choose_answer`
# picks the constraint, and every page and download of the dashboard opens on the result. The other functions give
# scenarios that differ from the study in exactly one thing, so that the difference in the total has a single cause.

USUAL_ERROR_DB = 10.0
"""The standard deviation by which ITU-R P.1812 usually differs from field measurements (docs/measurements.md)."""


def candidates(scenario: Scenario, constraint: str | None = None) -> tuple[str, ...]:
    """Return the constraints from which `choose_answer` picks, in the order in which it tries them."""
    if constraint:
        return (constraint,)
    if scenario.terrain:
        return ("combined",)
    return {
        Scope.HOMES: ("combined",),
        Scope.PIXEL: (best_constraint(scenario),),
        Scope.CENTRE: tuple(dict.fromkeys(("combined", best_constraint(scenario)))),
    }[scenario.protection.scope]


def choose_answer(
    scenario: Scenario, constraint: str | None, outcome_of: Callable[[str], Outcome | None]
) -> Outcome | None:
    """Return the one answer of a study.

    Unless the user has chosen a constraint, the answer at homes or over terrain is that of `combined`, since `exact`
    is slow there and no guarantee. On flat ground, the answer for whole pixels is that of `exact`, which alone is a
    guarantee. For pixel centres it is that of `combined`, the paper's constraint, unless that harms TV reception, in
    which case it is that of `exact`.

    Parameters
    ----------
    scenario : Scenario
        The study, with its scope.
    constraint : str or None
        The constraint that the user chose, or that of a stored result. None leaves the choice to this function.
    outcome_of : callable
        Gives the solved and checked result of the scenario under a constraint, or None while that is being solved.

    Returns
    -------
    Outcome or None
        The answer, or None while a solve that the choice depends on is not ready.
    """
    for name in candidates(scenario, constraint):
        outcome = outcome_of(name)
        if outcome is None or outcome.claim.protection != "violated":
            break
    return outcome


def other_scope(scenario: Scenario) -> Scenario:
    """Return the scenario with the scope that is most worth comparing with its own.

    Over terrain that is homes. On flat ground, pixel centres are compared with whole pixels. Every other scope is
    compared with pixel centres, which is what the paper protects.
    """
    if (at_homes := to_quote(scenario)) is not scenario:
        return at_homes
    return scenario.replace({"protection.scope": "pixel" if scenario.protection.scope is Scope.CENTRE else "centre"})


def other_error(scenario: Scenario) -> Scenario | None:
    """Return the scenario with the usual prediction error if it allows for none, and otherwise with none.

    Only a study at homes over terrain has this comparison. For any other, the result is None.
    """
    if not (scenario.terrain and scenario.protection.scope is Scope.HOMES):
        return None
    error_db = 0.0 if scenario.calibration.tv_error_db or scenario.calibration.cci_error_db else USUAL_ERROR_DB
    return scenario.replace({"calibration.tv_error_db": error_db, "calibration.cci_error_db": error_db})
