"""The full report on a result, which is the one that gets forwarded.

It opens on the result that it was given. For comparison, this module solves the same study under the other constraints,
under another scope, under today's rules, and over terrain on flat ground.
"""

from collections.abc import Callable
from typing import TypeVar

from tvws.answers.analysis.areas import Areas
from tvws.answers.analysis.measurements import ReadingCheck
from tvws.answers.analysis.outcome import Outcome, checked, judge, other_error, other_scope
from tvws.answers.analysis.power_tables import compare_tables
from tvws.answers.analysis.rule_comparison import compare_rules, exclusion_costs
from tvws.answers.pipeline.audiences import coverage
from tvws.answers.pipeline.solution import Solution
from tvws.answers.pipeline.solving import judge_under
from tvws.answers.results.result import Validation
from tvws.answers.wording import headline
from tvws.core.errors import InputError, MethodError
from tvws.core.runtime.progress import Progress, listening
from tvws.report.rules import exclusion_lines, section
from tvws.report.solution import Beside, render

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
    """Write the report on a result, after solving all that it is compared with.

    A comparison that cannot be solved is named in the report, with the reason.

    Parameters
    ----------
    solution : Solution
        The subject of the report.
    validation : Validation, optional
        By default the stored one, or else one that is made now.
    areas : Areas, optional
        Adds a table and a map by area.
    cache : bool
        Whether to use the cache on the disk.
    progress : callable, optional
        Called with a stage and a fraction, as for `tvws.solve`.
    link : str
        The study's address on a dashboard.
    readings : ReadingCheck, optional
        Adds a section on field measurements.

    Returns
    -------
    str
        One HTML page that opens offline.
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
        if solution.at_permitted_power:  # Totals at full power say nothing of it, so it is compared with other tables.
            tables = compare_tables(scenario, cache=cache) if own.claim.as_made else None
            beside = Beside(own, [], {}, [], None, [], [], coverage(scenario, cache=cache), tables)
            return render(solution, validation or solution.validation or own.validation, beside, areas, link, readings)
        compared = {solution.constraint: own} if own.claim.as_made else {}
        found = [compared.get(name) or tried(f"The constraint {name}", judge, scenario, name) for name in _SAFEST_FIRST]
        outcomes = [outcome for outcome in found if outcome]
        others = {headline.PROTECTING[(other := other_scope(scenario)).protection.scope]: other}
        if with_error := other_error(scenario):
            others[headline.if_off(with_error)] = with_error
        solved = {
            title: tried(f"The comparison “{title}”", judge, each, solution.constraint)
            for title, each in others.items()
            if own.claim.as_made
        }
        asides = {title: outcome for title, outcome in solved.items() if outcome}
        rules = tried("The comparison with today's rules", compare_rules, scenario)
        costs = tried("The cost of the exclusions", exclusion_costs, scenario) if scenario.exclusions else None
        flat = tried("The answer for flat ground", _on_flat_ground, solution) if scenario.terrain else None
        reached = (
            tried("The coverage of each station", coverage, scenario) if scenario.layout.kind == "region" else None
        )
        compared_rules = section(rules) if rules else None
        beside = Beside(own, outcomes, asides, missing, compared_rules, exclusion_lines(costs), flat or [], reached)
        return render(solution, validation or solution.validation or own.validation, beside, areas, link, readings)


def _on_flat_ground(solution: Solution, cache: bool) -> list[Outcome]:
    scenario = solution.scenario
    flat = judge(scenario.replace({"terrain": None}), solution.constraint, cache=cache)
    return [flat, checked(judge_under(flat.solution, scenario), cache=cache)]
