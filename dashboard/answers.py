"""The study's one answer, and the solves that pages set beside it for comparison.

`tvws.answers.analysis.outcome.choose_answer` decides which solve is the answer. This module feeds it with results
from the server's queue, and orders the work so that the answer arrives before anything that is only compared with it.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from dashboard import choices, rough, waiting, work
from dashboard.jobs import LONG_S, Kind, call
from dashboard.state import session
from dashboard.work import Study
from tvws.answers.analysis.outcome import LINEAR, Outcome, candidates, choose_answer, judge, other_error, other_scope
from tvws.answers.pipeline import effort
from tvws.answers.pipeline.layouts import parts_across
from tvws.answers.pipeline.solving import is_cached
from tvws.answers.results.result import RULES, TABLE
from tvws.answers.wording import headline
from tvws.core.errors import MethodError, TvwsError
from tvws.core.scope import Scope
from tvws.interference import exact
from tvws.report.figures.style import LABELS
from tvws.solver.allocation import CONSTRAINTS

SOLVING = "Solving…"
_WORTH_A_PREVIEW_S = 60.0
"""While a longer coverage prediction at homes runs, the comparison at pixel centres is solved first."""


def chosen_constraint(study: Study) -> str | None:
    """Return the constraint that the visitor chose, or else that of a stored result, or else None.

    A power table is the answer only of a study at homes.
    """
    here, stored = session(), study.opened.solution.constraint if study.opened else None
    if stored in (*RULES, TABLE) and "constraint" not in here.view:
        # No automatic choice comes back to a rule, so the link and the next slider would give another kind of answer.
        choices.remember(constraint=stored)
    chosen = here.view.get("constraint") or stored
    return None if chosen == TABLE and study.scenario.protection.scope is not Scope.HOMES else chosen


def answer(study: Study) -> Outcome | None:
    """Return the study's answer. While it is being solved, say so on the page and return None."""
    return choose_answer(study.scenario, chosen_constraint(study), study.outcome)


def answer_at_hand() -> Outcome | None:
    """Return the answer of the session's study if that takes no long work, and otherwise None. This draws nothing."""
    with suppress(TvwsError):  # The page that needs the answer says what is wrong.
        if study := work.study_at_hand(session().scenario):
            return choose_answer(study.scenario, chosen_constraint(study), study.outcome_at_hand)
    return None


@dataclass
class Comparison:
    """The study under each constraint."""

    outcomes: dict[str, Outcome] = field(default_factory=dict)
    """Those that are ready, by constraint."""
    refusals: dict[str, str] = field(default_factory=dict)
    """Why a constraint has no outcome to come."""
    answer: Outcome | None = None
    """The one of them that is the study's answer, once it is ready."""

    def title(self, constraint: str) -> str:
        """Return a constraint's name, marked if it gives the study's answer."""
        return LABELS[constraint] + " (the answer)" * (self.answer is not None and self.answer.constraint == constraint)


def comparison(study: Study, first: Callable[[Outcome], bool] = lambda _: True) -> Comparison:
    """Solve the study under all four constraints, the answer first, and return what is ready.

    `first` is called with the answer. It asks for other work that comes before the slow constraints, and says whether
    that is done. At homes every constraint is slow; elsewhere only Exact is.
    """
    scenario, chosen, found = study.scenario, chosen_constraint(study), Comparison()
    at_homes = scenario.protection.scope is Scope.HOMES
    if not at_homes:
        found.outcomes = rough.linear_outcomes(study)
    linear_first = not at_homes and len(found.outcomes) < len(LINEAR)

    def outcome_of(name: str) -> Outcome | None:
        if name not in found.outcomes and not linear_first:
            found.outcomes |= study.outcomes(name)
        return found.outcomes.get(name)

    found.answer = choose_answer(scenario, chosen, outcome_of)
    try:
        exact.require(scenario.propagation.tv_sigma_db)
    except MethodError as error:
        found.refusals["exact"] = str(error)
    if found.answer and not linear_first and (first(found.answer) or not at_homes):
        found.outcomes |= study.outcomes(*(name for name in LINEAR[::-1] if name not in found.outcomes), wait=False)
        if found.outcomes.keys() >= set(LINEAR) and "exact" not in found.outcomes | found.refusals:
            found.outcomes |= study.outcomes("exact", wait=False)
    missing = [name for name in CONSTRAINTS if name not in found.outcomes | found.refusals]
    if at_homes:
        if not found.answer:
            study.announce(*candidates(scenario, chosen))
    elif linear_first or study.seconds(*missing) > LONG_S:
        study.announce(*missing)
    order = dict.fromkeys(("combined", "aci", "cci", "exact", *found.outcomes))
    found.outcomes = {name: found.outcomes[name] for name in order if name in found.outcomes}
    return found


@dataclass
class Aside:
    """A figure under the answer. It has the same constraint, and its scenario differs in one thing."""

    title: str
    outcome: Outcome | str = SOLVING
    """The figure, or what to say in its place."""
    closer_to_come: bool = False
    """Whether it will be replaced by a figure for which each pixel is subdivided."""


def first_page(study: Study) -> tuple[Comparison, dict[str, Aside]]:
    """Return all that the first page shows: the four constraints with the answer, and the figures under the answer.

    Those are for another "scope", and at homes over terrain also for another prediction "error".
    """
    scenario = study.scenario
    others = {"scope": Study(other_scope(scenario), study.size, "other scope")}
    asides = {"scope": Aside(headline.PROTECTING[others["scope"].scenario.protection.scope])}
    if with_error := other_error(scenario):
        others["error"], asides["error"] = (
            Study(with_error, study.size, "other error"),
            Aside(headline.if_off(with_error)),
        )

    def ask(constraint: str, *names: str) -> bool:
        for name in names:
            try:
                outcome = _compared(others[name], constraint)
            except TvwsError as error:  # The answer stands without it.
                asides[name].outcome = str(error)
            else:
                asides[name].outcome = outcome or SOLVING
                asides[name].closer_to_come = outcome is not None and outcome.solution.scenario != others[name].scenario
        return all(aside.outcome != SOLVING for aside in asides.values())

    found = comparison(study, lambda outcome: ask(outcome.constraint, *asides))
    slow = scenario.protection.scope is Scope.HOMES and effort.prediction_s(scenario, study.size) > _WORTH_A_PREVIEW_S
    if slow and not found.answer:
        ask(candidates(scenario, chosen_constraint(study))[0], "scope")
    return found, asides


def _compared(other: Study, constraint: str) -> Outcome | None:
    """Subdivided pixels take ten times as long, so undivided ones stand in for them until the sliders are at rest."""
    scenario = other.scenario
    solving, seconds = call(judge, scenario, constraint), other.seconds(constraint)
    closer = other.task(constraint, constraint, "Subdividing the pixels", solving, seconds, Kind.SUBPROCESS)
    at_hand = is_cached(scenario, constraint) and not session().client.job(closer)
    if scenario.protection.scope is not Scope.PIXEL or at_hand or parts_across(scenario, other.size) == 1:
        return other.outcomes(constraint, wait=False).get(constraint)
    undivided = Study(scenario.replace({"protection.subdivisions": 1}), other.size, "undivided")
    found = undivided.outcomes(constraint, wait=False).get(constraint)
    return found and (waiting.results([closer], 0)[0] or found)
