"""Judging an allocation under another scenario than the one for which it was solved.

An answer protects TV only under the model that made it. This shows what the same devices do if the assumptions are
wrong, for example over terrain where the solve took the earth as flat.
"""

import time

import numpy as np

from tvws.allocate.optimise.problem import Allocation, Problem, Reasons
from tvws.allocate.optimise.reasons import LIMITS
from tvws.answers.pipeline.layouts import site
from tvws.answers.pipeline.problems import pose
from tvws.answers.pipeline.solution import Solution, counts_of, positions
from tvws.answers.pipeline.solving import fields_of, solution_of
from tvws.answers.results.claim import cci_over_ground
from tvws.base.errors import InputError
from tvws.base.notes.signals import JudgedElsewhere
from tvws.base.runtime.progress import Progress, listening
from tvws.base.units import Floats
from tvws.model.layout import Layout
from tvws.scenario import Scenario


def judge_under(solution: Solution, scenario: Scenario, *, progress: Progress | None = None) -> Solution:
    """Put a solution's devices into another scenario, without solving again.

    `validate` and `check_homes` then say what those devices do to TV reception there.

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
    with listening(progress):
        layout, counts = site(solution.scenario), counts_of(solution)
        _check_pixels(layout, site(scenario))
        problem = pose(scenario)
    order = [names.index(name) for name in others]
    counts = _on_its_channels(counts[order], layout, problem.layout)
    note = JudgedElsewhere(solution.constraint, _model(solution.scenario), _model(scenario))
    objective = float(problem.classes.weight @ counts.sum(axis=(1, 2)))
    made = Allocation(counts, "judged", objective, None, _reasons(solution, problem), (note,))
    return solution_of(scenario, fields_of(scenario, problem, solution.constraint, made, started))


def _check_pixels(made: Layout, judged: Layout) -> None:
    same = made.grid == judged.grid and np.array_equal(made.cells, judged.cells)
    if not (same and np.allclose([made.latitude, made.longitude], [judged.latitude, judged.longitude], 0, 1e-7, True)):
        raise InputError(
            f"The allocation has {len(made.cells):,} pixels of {made.grid.pixel_km:.3g} km, and the scenario to judge "
            f"it under {len(judged.cells):,} of {judged.grid.pixel_km:.3g} km. They must be the same pixels: keep "
            "the layout's kind, bounds, outline, pixel_km and guard_km."
        )


def _on_its_channels(counts: Floats, made: Layout, judged: Layout) -> Floats:
    used = np.flatnonzero(counts.any(axis=(0, 2)))
    there = positions(made.channels.labels[used], judged.channels.labels)
    same = judged.channels.usable[there] & (there >= 0)
    if not same.all():
        raise InputError(
            f"The allocation uses channel {made.channels.labels[used[~same][0]]}, which the scenario to judge it under "
            "does not open to devices. Add it to layout.channels."
        )
    moved = np.zeros((len(counts), *judged.available.shape))
    moved[:, there] = counts[:, used]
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
    return f"terrain by P.{terrain.model[1:]}" + " and CCI over the ground" * cci_over_ground(scenario)
