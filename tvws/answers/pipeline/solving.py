"""From a scenario to a solution: by solving it, here or on a cluster, or by judging another scenario's allocation
under it.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial

import numpy as np

from tvws.answers.pipeline import permitting, radios
from tvws.answers.pipeline.layouts import bare_layout, problem_size, region_inputs
from tvws.answers.pipeline.problems import pose, pose_for_rules
from tvws.answers.pipeline.solution import Solution, counts_of, permitted_of, positions
from tvws.answers.results import result
from tvws.answers.results.claim import cci_over_terrain
from tvws.answers.results.result import RULES, TABLE
from tvws.answers.storage import cache as store
from tvws.answers.storage.cache import code_version
from tvws.answers.storage.packing import Fields
from tvws.core.broadcasting import mismatch
from tvws.core.errors import InputError
from tvws.core.notes import Note
from tvws.core.notes.stations import NetworksNotNamed
from tvws.core.notes.study import JudgedElsewhere, NothingLeaks
from tvws.core.runtime import spread, threads
from tvws.core.runtime.progress import Progress, listening
from tvws.core.units import Floats
from tvws.interference import exact
from tvws.scenario import Scenario
from tvws.solver.allocation import CONSTRAINTS, LIMITS
from tvws.solver.problem import Allocation, Effort, Problem, Reasons, TableFigures, notes_on
from tvws.tv_coverage.layout import Layout

# ----------------------------------------------------------------------------------------------------------------------
# `solve`: from a scenario to a solution.
#
# It poses the problem, gives it to the optimiser or the rule that `ALLOCATORS` names for the constraint, and turns the
# allocation into tables and notes. The result is cached, unless a time limit cut it short.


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
    TABLE: permitting.power_table,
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
        nothing. "table" finds a power table, the greatest EIRP by class, pixel and channel that is safe for the whole
        demand at once. A table is for a region, and is solved at homes whatever the scenario's scope.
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
    scenario = as_solved(scenario, constraint)
    with listening(progress), store.used(cache):
        key = _key(scenario, constraint)
        found = store.get(key, lambda: _solve(scenario, constraint), lambda done: done["status"] != "time_limit")
    return solution_of(scenario, found)


def as_solved(scenario: Scenario, constraint: str) -> Scenario:
    """Return the scenario that a solve works on. It is the one given, except that a power table is always at homes."""
    is_table = constraint == TABLE or (constraint in RULES and scenario.rules.as_table)
    return permitting.for_a_table(scenario) if is_table else scenario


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
    return store.holds(_key(as_solved(scenario, constraint), constraint))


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
            *notes_on(problem),
            *made.notes,
            *permitting.exclusion_notes(scenario, problem.layout),
        ),
        **result.of_solution(problem, made),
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
        if ideal := radios.cleaner_than_any_class(scenario, bare_layout(scenario).channels):
            yield NothingLeaks(ideal)


# ----------------------------------------------------------------------------------------------------------------------
# Judging an allocation under another scenario than the one for which it was solved.
#
# An answer protects TV only under the model that made it. This shows what the same devices do if the assumptions are
# wrong, for example over terrain where the solve took the earth as flat.


def judge_under(solution: Solution, scenario: Scenario, *, progress: Progress | None = None) -> Solution:
    """Put a solution's devices into another scenario, without solving again.

    `validate` and `check_homes` then say what those devices do to TV reception there. The devices of a power table
    keep their permitted powers, up to their class's own, and are judged at homes.

    Parameters
    ----------
    solution : Solution
        The allocation.
    scenario : Scenario
        The other assumptions. It must have the same pixels and the same names of device classes.
    progress : callable, optional
        It is called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    Solution
        The same allocation under `scenario`, with the status `"judged"`.

    Raises
    ------
    InputError
        If the pixels or the classes differ, or the allocation uses a channel that `scenario` does not open to devices.

    Examples
    --------
    What if the TV receivers reject other channels 10 dB less well than was assumed?

    >>> scenario = tvws.Scenario().replace({"layout.pixel_km": 8})
    >>> worse = scenario.replace({"receiver.protection_ratio_db": -35})
    >>> judged = tvws.judge_under(tvws.solve(scenario), worse)
    >>> judged.status, tvws.validate(judged).min_q2 < 0.94
    ('judged', True)
    """
    if not (isinstance(solution, Solution) and isinstance(scenario, Scenario)):
        raise InputError("judge_under needs a Solution and a Scenario.")
    started, names = time.perf_counter(), [device.name for device in solution.scenario.devices]
    if sorted(names) != sorted(others := [device.name for device in scenario.devices]):
        raise InputError(
            f"The allocation is for the device classes {', '.join(names)}, but the scenario to judge it under has "
            f"{', '.join(others)}. They must have the same names."
        )
    scenario = permitting.for_a_table(scenario) if solution.at_permitted_power else scenario
    with listening(progress):
        layout, counts = bare_layout(solution.scenario), counts_of(solution)
        _check_pixels(layout, bare_layout(scenario))
        problem = pose(scenario)
    order = [names.index(name) for name in others]
    counts = _on_its_channels(counts[order], layout, problem.layout)
    note = JudgedElsewhere(solution.constraint, _model(solution.scenario), _model(scenario))
    objective = float(problem.classes.weight @ counts.sum(axis=(1, 2)))
    made = Allocation(counts, "judged", objective, None, _reasons(solution, problem), (note,))
    if solution.at_permitted_power:
        own_dbm = np.array(problem.radio.cci.power_dbm)[:, None, None]
        permitted_dbm = _on_its_channels(permitted_of(solution)[order], layout, problem.layout, -np.inf)
        made = made._replace(permitted_dbm=np.minimum(permitted_dbm, own_dbm), table=TableFigures(None))
    return solution_of(scenario, fields_of(scenario, problem, solution.constraint, made, started))


def _check_pixels(made: Layout, judged: Layout) -> None:
    same = made.grid == judged.grid and np.array_equal(made.cells, judged.cells)
    if not (same and np.allclose([made.latitude, made.longitude], [judged.latitude, judged.longitude], 0, 1e-7, True)):
        raise InputError(
            f"The allocation has {len(made.cells):,} pixels of {made.grid.pixel_km:.3g} km, and the scenario to judge "
            f"it under {len(judged.cells):,} of {judged.grid.pixel_km:.3g} km. They must be the same pixels: keep "
            "the layout's kind, bounds, outline, pixel_km and guard_km."
        )


def _on_its_channels(values: Floats, made: Layout, judged: Layout, none: float = 0.0) -> Floats:
    """Move devices or powers by [class, channel, pixel] to the channels of another layout."""
    used = np.flatnonzero((values != none).any(axis=(0, 2)))
    there = positions(made.channels.labels[used], judged.channels.labels)
    same = judged.channels.usable[there] & (there >= 0)
    if not same.all():
        raise InputError(
            f"The allocation uses channel {made.channels.labels[used[~same][0]]}, which the scenario to judge it under "
            "does not open to devices. Add it to layout.channels."
        )
    moved = np.full((len(values), *judged.available.shape), none)
    moved[:, there] = values[:, used]
    return moved


def _reasons(solution: Solution, problem: Problem) -> Reasons:
    """Return what limited the devices in the scenario for which the allocation was made."""
    table, found = solution.classes, np.zeros((2, *problem.classes.demand.shape), int)
    found[:, positions(table.device, problem.classes.name), table.pixel] = (
        positions(table.limit, LIMITS),
        positions(table.limit_channel, problem.layout.channels.labels),
    )
    return Reasons(*found)


def _model(scenario: Scenario) -> str:
    if (terrain := scenario.terrain) is None:
        return "no terrain"
    return f"terrain by P.{terrain.model[1:]}" + " and CCI over the ground" * cci_over_terrain(scenario)


# ----------------------------------------------------------------------------------------------------------------------
# Solving on more than one machine, through a Dask cluster. See docs/sweeps.md.


def on_cluster(scheduler: str | None) -> AbstractContextManager[None]:
    """Return a context in which solves spread their largest steps over a Dask cluster.

    The answers are the same as on one machine.

    Parameters
    ----------
    scheduler : str or None
        The address of the cluster's scheduler, such as `"tcp://scheduler:8786"`. With `None`, all work stays on this
        machine.

    Returns
    -------
    context manager
        The context, for a `with` statement.

    Examples
    --------
    >>> address = None  # Put your scheduler's address here.
    >>> with tvws.on_cluster(address):
    ...     solution = tvws.solve(tvws.Scenario())
    >>> print(f"{solution.admission_ratio:.1%}")
    30.0%
    """
    return nullcontext() if scheduler is None else spread.using(scheduler, code_version)
