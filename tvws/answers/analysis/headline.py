"""Which solve is the answer of a study, and which others are set beside it for comparison.

A study has one answer. It is fixed by the scenario, which includes the scope, and by a constraint. `choose_answer`
picks the constraint, and every page and download of the dashboard opens on the result. The other functions give
scenarios that differ from the study in exactly one thing, so that the difference in the total has a single cause.
"""

from collections.abc import Callable

from tvws.answers.analysis.outcome import Outcome, best_constraint
from tvws.answers.editing.presets import to_quote
from tvws.base.scope import Scope
from tvws.scenario import Scenario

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
