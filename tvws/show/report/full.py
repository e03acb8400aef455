"""The report that gets forwarded: a result beside the other constraints, the figure to quote and today's rules."""

from collections.abc import Callable
from typing import TypeVar

from tvws.answers.analysis.areas import Areas
from tvws.answers.analysis.exclusions import exclusion_costs
from tvws.answers.analysis.headline import other_error
from tvws.answers.analysis.outcome import Outcome, checked, judge
from tvws.answers.analysis.readings import ReadingCheck
from tvws.answers.analysis.rule_comparison import compare_rules
from tvws.answers.editing.presets import to_quote
from tvws.answers.pipeline.judging import judge_under
from tvws.answers.pipeline.solution import Solution
from tvws.answers.results.validation import Validation
from tvws.base.errors import InputError, MethodError
from tvws.base.runtime.progress import Progress, listening
from tvws.base.scope import Scope
from tvws.show.report.rules_section import exclusion_lines, section
from tvws.show.report.solution import Beside, render

T = TypeVar("T")
_SAFEST_FIRST = ("exact", "combined", "aci", "cci")


def report(
    solution: Solution,
    validation: Validation | None = None,
    areas: Areas | None = None,
    cache: bool = True,
    progress: Progress | None = None,
    link: str = "",
    readings: ReadingCheck | None = None,
) -> str:
    """Solves what the report sets beside the result. What cannot be solved is named there, with the reason.

    `link` is the study's address on a dashboard. `readings` adds a section on field measurements.
    """
    solution, missing = solution.as_it_stands(), []
    scenario = solution.scenario

    def tried(what: str, work: Callable[..., T], *arguments: object) -> T | None:
        try:
            return work(*arguments, cache=cache)
        except (InputError, MethodError) as error:
            missing.append(f"{what} is left out. {error}")
            return None

    with listening(progress):
        own = checked(solution, cache=cache)
        solution = own.solution
        compared = {solution.constraint: own} if own.claim.as_made else {}
        found = [compared.get(name) or tried(f"The constraint {name}", judge, scenario, name) for name in _SAFEST_FIRST]
        outcomes = [outcome for outcome in found if outcome]
        whole = quoted = erring = None
        if (at_homes := to_quote(scenario)).protection.scope is Scope.HOMES:
            quoted = compared.get("combined") if at_homes is scenario else None
            quoted = quoted or tried("The answer at homes", judge, at_homes, "combined")
        elif not scenario.terrain:
            whole = next((outcome for outcome in outcomes if outcome.constraint == "exact"), None)
        if quoted and (off := other_error(at_homes)):
            erring = tried("The answer under another error of the predictions", judge, off, "combined")
        if whole and scenario.protection.scope is Scope.CENTRE:
            whole = tried(
                "The figure for whole pixels", judge, scenario.replace({"protection.scope": "pixel"}), "exact"
            )
        rules = tried("The comparison with today's rules", compare_rules, scenario)
        costs = tried("The cost of the exclusions", exclusion_costs, scenario) if scenario.exclusions else None
        flat = tried("The answer for flat ground", _on_flat_ground, solution) if scenario.terrain else None
        compared_rules = section(rules) if rules else None
        beside = Beside(
            own, outcomes, whole, missing, compared_rules, exclusion_lines(costs), flat or [], quoted, erring
        )
        return render(solution, validation or solution.validation or own.validation, beside, areas, link, readings)


def _on_flat_ground(solution: Solution, cache: bool) -> list[Outcome]:
    scenario = solution.scenario
    flat = judge(scenario.replace({"terrain": None}), solution.constraint, cache=cache)
    return [flat, checked(judge_under(flat.solution, scenario), cache=cache)]
