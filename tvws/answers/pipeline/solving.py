"""`solve`: from a scenario to a solution.

It poses the problem, gives it to the optimiser or the rule that `ALLOCATORS` names for the constraint, and turns the
allocation into tables and notes. The result is cached, unless a time limit cut it short.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from tvws.allocate.optimise import caveats
from tvws.allocate.optimise.optimum import CONSTRAINTS
from tvws.allocate.optimise.problem import Allocation, Effort, Problem
from tvws.answers.pipeline import permitting, radios
from tvws.answers.pipeline.layouts import problem_size, region_inputs, site
from tvws.answers.pipeline.problems import pose, pose_for_rules
from tvws.answers.pipeline.solution import Solution
from tvws.answers.results import tables
from tvws.answers.results.result import RULES
from tvws.answers.storage import cache as store
from tvws.answers.storage.packing import Fields
from tvws.base.errors import InputError
from tvws.base.notes import Note
from tvws.base.notes.receivers import NothingLeaks
from tvws.base.notes.stations import NetworksNotNamed
from tvws.base.runtime import threads
from tvws.base.runtime.progress import Progress, listening
from tvws.base.world.receivers import mismatch
from tvws.model.probability import exact
from tvws.scenario import Scenario


def _optimum(constraint: str, scenario: Scenario, problem: Problem) -> Allocation:
    if constraint == "exact":
        replace(problem_size(scenario), tangents=problem.constraints.tangents(problem)).check()
    # A ratio table breaks most of the square's symmetry, and the last tenth of its gap would take minutes.
    on_the_square = 1e-4 if problem.radio.aci.flat_ratios else 1e-3
    if problem.barred is not None and len(set(problem.symmetry().pixel.tolist())) == len(problem.layout.cells):
        on_the_square = 1e-2  # An exclusion breaks its mirrors too, and half this gap takes ten times as long.
    gap = scenario.solver.gap or (on_the_square if problem.layout.grid.wraps else 5e-3)
    effort = Effort(gap, scenario.solver.time_limit_s)
    return problem.constraints.optimise(problem, constraint, scenario.protection.margin_db, effort)


def _by_rule(rule: str, scenario: Scenario, problem: Problem) -> Allocation:
    return permitting.allocate(rule, scenario, pose_for_rules(scenario, problem))


ALLOCATORS: dict[str, Callable[[Scenario, Problem], Allocation]] = {
    **{name: partial(_optimum, name) for name in CONSTRAINTS},
    **{name: partial(_by_rule, name) for name in RULES},
}


def solve(
    scenario: Scenario, constraint: str = "combined", *, cache: bool = True, progress: Progress | None = None
) -> Solution:
    """Find the most devices that TV reception allows, or those that one of today's rules admits.

    Parameters
    ----------
    scenario : Scenario
        The study. Its `protection.scope` says where reception is protected.
    constraint : str
        "combined" counts co-channel and adjacent-channel interference together, and "cci" and "aci" one of them alone.
        "exact" holds the true location probability to its requirement. "fcc" and "single" are rules, and optimise
        nothing.
    cache : bool
        Whether to read and write the cache.
    progress : callable, optional
        Called with a stage and a fraction from 0 to 1. It may raise to stop the work, which leaves the cache whole.

    Returns
    -------
    Solution
        The devices by pixel and channel, with the status and the notes that belong with them.

    Raises
    ------
    InputError
        If a file cannot be understood, or the study is past a limit.
    MethodError
        If "exact" cannot hold its error bound at this TV shadowing.

    Examples
    --------
    >>> solution = tvws.solve(tvws.Scenario(), "combined")
    >>> round(solution.admission_ratio, 2)
    0.3
    """
    if not isinstance(scenario, Scenario):
        raise InputError("solve needs a Scenario, such as tvws.Scenario() or tvws.Scenario.load(path).")
    if constraint not in ALLOCATORS:
        raise InputError(f"constraint is {constraint!r}; it must be one of {', '.join(ALLOCATORS)}.")
    if constraint == "exact":
        exact.require(scenario.propagation.tv_sigma_db)
    with listening(progress), store.used(cache):
        key = _key(scenario, constraint)
        found = store.get(key, lambda: _solve(scenario, constraint), lambda done: done["status"] != "time_limit")
    return solution_of(scenario, found)


def solution_of(scenario: Scenario, found: Fields) -> Solution:
    """Make a solution from its scenario and the fields that `fields_of` gave, or that the cache kept."""
    found["remarks"] = (*scenario.remarks, *found["remarks"])
    return Solution(scenario, notes=(), **found)


def is_cached(scenario: Scenario, constraint: str) -> bool:
    """Say whether a solve would be answered from the cache.

    Parameters
    ----------
    scenario, constraint
        As for `solve`.

    Returns
    -------
    bool
        True if the cache holds its result.
    """
    return store.holds(_key(scenario, constraint))


def _key(scenario: Scenario, constraint: str) -> str:
    return store.key("solution", scenario.digest, constraint)


@threads.repeatable()
def _solve(scenario: Scenario, constraint: str) -> Fields:
    started = time.perf_counter()
    problem = pose(scenario)
    made = ALLOCATORS[constraint](scenario, problem)
    return fields_of(scenario, problem, constraint, made, started)


def fields_of(scenario: Scenario, problem: Problem, constraint: str, made: Allocation, started: float) -> Fields:
    """Return a solution's figures, notes and tables by name. `started` is the `time.perf_counter` at which work
    began.
    """
    return {
        "constraint": constraint,
        "status": made.status,
        "admitted": float(made.counts.sum()),
        "demand": float(problem.classes.demand.sum()),
        "objective": made.objective,
        "upper_bound": made.upper_bound,
        "remarks": (
            *_of_the_plan(scenario),
            *caveats.of_problem(problem),
            *made.notes,
            *permitting.exclusion_notes(scenario, problem.layout),
        ),
        **tables.of_solution(problem, made),
        "seconds": time.perf_counter() - started,
    }


def _of_the_plan(scenario: Scenario) -> Iterator[Note]:
    if scenario.layout.kind == "region":
        stations, receiver = region_inputs(scenario).stations, scenario.receiver
        if note := mismatch(stations.plan.name, receiver.noise_dbm, receiver.required_snr_db):
            yield note
        unnamed = stations.plan.name != "us" and not stations.table.network.astype(bool).any()
        shared = int((stations.table.channel.value_counts() > 1).sum())
        if scenario.protection.other_stations and unnamed and shared:  # ATSC 1.0 alone rarely has such networks.
            yield NetworksNotNamed(shared)
        if ideal := radios.cleaner_than_any_class(scenario, site(scenario).channels):
            yield NothingLeaks(ideal)
