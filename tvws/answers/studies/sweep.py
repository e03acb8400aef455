"""Sweeps: one study solved and checked at every combination of some parameters' values.

The points are independent of each other, so they are shared among processes on this machine or sent to a Dask cluster.
Finished rows can be written to a journal, from which an interrupted sweep goes on. docs/sweeps.md has examples.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import psutil

from tvws.allocate.optimise.optimum import CONSTRAINTS
from tvws.answers.pipeline.layouts import problem_size
from tvws.answers.pipeline.solving import ALLOCATORS, is_cached
from tvws.answers.studies.journal import Journal
from tvws.answers.studies.measure import FAULT, Row, attempt, step, table_of
from tvws.answers.studies.points import Point, points
from tvws.base.errors import InputError
from tvws.base.runtime import processes, threads
from tvws.base.runtime.progress import Progress, listening, report
from tvws.model.layout.size import GIB, memory_limit_bytes
from tvws.scenario import Scenario

Work = dict[Scenario, list[str]]
"""The constraints that are still to be solved at each point."""
Finished = Iterator[tuple[Scenario, str, Row]]

_WORKER_CACHE_BYTES = 0.75 * GIB


class SweepPreset(NamedTuple):
    """A ready-made sweep. `vary` holds its values by dotted key."""

    title: str
    description: str
    vary: dict[str, tuple[float, ...]]


SWEEP_PRESETS = {
    "fig7": SweepPreset(
        "Device power (Fig. 7)", "The paper's three device powers.", {"devices.power_dbm": (20, 30, 40)}
    ),
    "fig8": SweepPreset(
        "Protection ratio (Fig. 8)",
        "From a poor TV receiver to one better than any on sale when the paper was written.",
        {"receiver.protection_ratio_db": (-35, -45, -55, -75)},
    ),
    "pixel": SweepPreset(
        "Pixel size",
        "This shows how much the answer depends on the size of the pixels.",
        {"layout.pixel_km": (8, 4, 2, 1)},
    ),
}


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Sequence[Any]],
    constraints: Sequence[str] = CONSTRAINTS,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    cache: bool = True,
    progress: Progress | None = None,
    resume: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Solve a scenario, and check its TV reception, at every combination of some parameters' values.

    Parameters
    ----------
    scenario : Scenario
        The study from which every point is made.
    vary : mapping
        The values to take, by dotted key, as in `{"devices.power_dbm": [20, 30, 40]}`. The last key changes fastest.
    constraints : sequence of str
        Those under which each point is solved: any of "cci", "aci", "combined" and "exact", and the rules "fcc" and
        "single". By default, the four constraints.
    scheduler : str, optional
        The address of a Dask scheduler, whose cluster then does the work.
    workers : int, optional
        The most processes to use on this machine, if there is no scheduler. By default there is one for each core.
        With 1, no other process is started.
    cache : bool
        Whether to read and write the cache of results on the disk.
    progress : callable, optional
        Called from time to time with the name of the current stage and the fraction of the work that is done.
    resume : str or path, optional
        A file in which finished rows are noted. A sweep that is run again with it does not compute those rows again.

    Returns
    -------
    pandas.DataFrame
        One row for each point and constraint. It holds the varied keys, `constraint`, the number of devices `admitted`
        out of the `demand`, their ratio `admission_ratio`, and the figures of the check, such as `viewing_lost_share`,
        `violated_share` and `min_q2`. At homes, `admitted_low` and `admitted_high` give the range of the total. A point
        that failed has its reason in `error`, which is otherwise empty.

    Examples
    --------
    >>> coarse = tvws.Scenario().replace({"layout.pixel_km": 10})
    >>> table = tvws.sweep(coarse, {"devices.power_dbm": [20, 40]}, ["combined"], workers=1)
    >>> table["devices.power_dbm"].tolist(), table.admitted.is_monotonic_decreasing
    ([20, 40], True)
    """
    if not isinstance(scenario, Scenario):
        raise InputError("sweep needs a Scenario, such as tvws.Scenario() or tvws.Scenario.load(path).")
    constraints = _checked(constraints, scheduler, workers)
    grid, journal = points(scenario, vary), Journal(None if resume is None else Path(resume))
    wanted = [(point.scenario, name) for point in grid if point.scenario for name in constraints]
    found = {pair: journal.find(*pair) for pair in wanted}
    work: Work = {}
    for (study, constraint), row in found.items():
        if row is None:
            work.setdefault(study, []).append(constraint)
    with listening(progress), closing(_finished(work, scheduler, workers, cache)) as finished:  # type: ignore[type-var]
        for study, constraint, row in finished:
            journal.add(study, constraint, row)
            found[study, constraint] = row
        report("Sweep finished", 1)
    labels = [point.values | {"constraint": name} for point in grid for name in constraints]
    rows = [
        _row(point, found[point.scenario, name] if point.scenario else None) for point in grid for name in constraints
    ]
    return pd.DataFrame(labels).join(table_of(rows))


def _row(point: Point, row: Row | None) -> Row:
    """The note that a key has no effect is lost on the way to a worker, along with that key, so it is put back."""
    if point.scenario is None or row is None:
        return {"error": point.error}
    return row | {"notes": list(dict.fromkeys([*point.scenario.notes, *row.get("notes", ())]))}


def _checked(constraints: Sequence[str], scheduler: str | None, workers: int | None) -> list[str]:
    names = list(dict.fromkeys([constraints] if isinstance(constraints, str) else constraints))
    for name in names or [""]:
        if name not in ALLOCATORS:
            raise InputError(f"constraint is {name!r:.60}; it must be one of {', '.join(ALLOCATORS)}.")
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers is {workers!r:.60}; it must be a whole number from 1.")
    if workers is not None and scheduler is not None:
        raise InputError("Give a scheduler or a number of workers, not both: a cluster has its own workers.")
    return names


def _finished(work: Work, scheduler: str | None, workers: int | None, cache: bool) -> Finished:
    count = 0 if scheduler is not None else local_workers(work, workers, cache)
    if count == 1 or not work:
        yield from _in_this_process(work, cache)
        return

    def watch(done: int, staffed: bool = True) -> None:
        report(f"{done} of {len(work)} points done" if staffed else "Waiting for a worker", done / len(work))

    todo = list(work.items())
    if scheduler is None:
        found = processes.each(partial(_rows, cache), todo, count, watch)
    else:
        from tvws.answers.studies import cluster  # Dask takes a second to import.

        found = cluster.run(scheduler, todo, cache, watch)
    with closing(found):
        for at, rows in found:
            study, constraints = todo[at]
            if isinstance(rows, processes.Died):
                error = f"{FAULT}every worker that took this point died, perhaps for lack of memory."
                rows = [{"error": error}] * len(constraints)
            yield from ((study, constraint, row) for constraint, row in zip(constraints, rows, strict=True))


def _rows(cache: bool, point: tuple[Scenario, list[str]]) -> list[Row]:
    return [attempt(point[0], constraint, cache) for constraint in point[1]]


def _in_this_process(work: Work, cache: bool) -> Finished:
    for done, (study, constraints) in enumerate(work.items()):
        for constraint in constraints:
            with step(f"Point {done + 1} of {len(work)}", done, len(work)):
                row = attempt(study, constraint, cache)
            yield study, constraint, row


def local_workers(work: Work, most: int | None, cache: bool) -> int:
    """Choose how many processes to use: no more than there are points, nor than fit into the memory that is free."""
    if most == 1:
        return 1
    needs_bytes = []
    for study, constraints in work.items():
        if not (cache and all(is_cached(study, constraint) for constraint in constraints)):
            with suppress(InputError):  # Such a point is refused before it takes any memory.
                size = problem_size(study)
                size.check()
                needs_bytes.append(size.memory_bytes + _WORKER_CACHE_BYTES)
    fitting = min(memory_limit_bytes(), psutil.virtual_memory().available) // max(needs_bytes, default=1)
    return max(1, min(most or threads.cores(), len(needs_bytes), int(fitting)))
