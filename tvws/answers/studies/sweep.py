"""Sweeps: one study solved and checked at every combination of some parameters' values.

The points are independent of each other, so they are shared among processes on this machine or sent to a Dask cluster.
Finished rows can be written to a journal, from which an interrupted sweep goes on. docs/sweeps.md has examples.
"""

import itertools
import json
import logging
import math
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import psutil

from tvws.answers.pipeline.layouts import problem_size
from tvws.answers.pipeline.solving import ALLOCATORS, is_cached
from tvws.answers.storage import cache as store
from tvws.answers.storage import source
from tvws.answers.studies.measure import FAULT, Row, attempt, step, table_of
from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.runtime import processes, threads
from tvws.core.runtime.progress import Progress, listening, report
from tvws.scenario import Scenario, parsing
from tvws.scenario.parsing import plain, unknown_key
from tvws.scenario.tables import MODELS, REPEATED
from tvws.solver.allocation import CONSTRAINTS
from tvws.tv_coverage.size import GIB, memory_limit_bytes

# ----------------------------------------------------------------------------------------------------------------------
# The points of a sweep: every combination of the varied values, checked before any is solved.


class Point(NamedTuple):
    """One combination of values, with its scenario, or else with the reason why those values are refused."""

    values: dict[str, Any]
    """As they stand in the table: a list or a table of ratios is one cell of JSON."""
    scenario: Scenario | None
    error: str = ""


def points(scenario: Scenario, vary: Mapping[str, Sequence[Any]]) -> list[Point]:
    """Return the scenario at every combination of the values in `vary`, which lists them by dotted key.

    The last key changes fastest. A value that the scenario refuses spoils only its own points. An unknown key, or too
    many points, raises `InputError`.
    """
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('A sweep needs keys with their values, as in {"devices.power_dbm": [20, 30, 40]}.')
    for key, values in vary.items():
        _check_key(scenario, str(key))
        if isinstance(values, str | bytes | Mapping) or not isinstance(values, Collection) or not len(values):
            raise InputError(f"{key} needs a list of one or more values to take.")
    if (count := math.prod(map(len, vary.values()))) > limits.SWEEP_POINTS:
        raise InputError(f"The sweep has {count:,} points; the limit is {limits.SWEEP_POINTS:,}.")
    combinations = itertools.product(*(plain(list(values)) for values in vary.values()))
    return [_point(scenario, dict(zip(vary, values, strict=True))) for values in combinations]


def _point(scenario: Scenario, changes: dict[str, Any]) -> Point:
    cells = {key: json.dumps(v, default=str) if isinstance(v, dict | list) else v for key, v in changes.items()}
    try:
        return Point(cells, scenario.replace(changes))
    except InputError as error:
        return Point(cells, None, str(error))


def _check_key(scenario: Scenario, key: str) -> None:
    parsing.locate(scenario.to_dict(), key)
    section, *rest = key.strip().split(".")
    fields = MODELS.get(section, type(scenario.layout)).model_fields
    if not rest:
        raise InputError(f"{key} is a whole section. Vary one of its keys: {', '.join(fields)}.")
    name = rest[-1] if section in REPEATED else rest[0]
    if name not in fields:
        raise InputError(unknown_key(f"{section}.{name}", fields))


# ----------------------------------------------------------------------------------------------------------------------
# Records the rows of a sweep in a file as they are finished, so that an interrupted sweep can be resumed.

_log = logging.getLogger("tvws")


class Journal:
    """The finished rows of a sweep, as one line of JSON each. With a path of None, nothing is recorded.

    Each line carries a hash of the row, its scenario, its constraint and the source of tvws. A line that was cut short
    or edited, or that comes from another scenario or release, is therefore never used.
    """

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._lines: dict[str, tuple[str, Row]] = {}
        if path is not None:
            with suppress(OSError), path.open("rb") as file:
                for line in file:
                    with suppress(ValueError, TypeError, RecursionError):
                        name, seal, row = json.loads(line)
                        self._lines[name] = seal, row

    def find(self, scenario: Scenario, constraint: str) -> Row | None:
        """Return the recorded row for this scenario and constraint, or None."""
        name = _name(scenario, constraint)
        seal, row = self._lines.get(name, ("", {}))
        return row if seal == store.key(name, row) else None

    def add(self, scenario: Scenario, constraint: str, row: Row) -> None:
        """Record a row, unless it is an error or was cut short by a time limit: another try may do better."""
        if self._path is None or "error" in row or row["status"] == "time_limit":
            return
        name, row = _name(scenario, constraint), json.loads(json.dumps(row))
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", newline="\n") as file:
                file.write("\n" + json.dumps([name, store.key(name, row), row]))
        except OSError as error:
            _log.warning(
                "%s cannot be written (%s), so this sweep cannot be resumed if it is interrupted.",
                self._path,
                error.strerror,
            )
            self._path = None


def is_journal(path: Path) -> bool:
    """Return whether the file is a sweep's journal, even one that was cut short, and so is safe to remove."""
    with suppress(OSError):
        lines = path.read_bytes().split(b"\n") if path.is_file() and not path.is_symlink() else [b"other"]
        return not lines[0] and all(re.match(rb'\["[0-9a-f]{64}", |(\[("[0-9a-f]*"?,?)?)?$', line) for line in lines)
    return False


_whole_source = cache(source.whole_digest)
"""A row holds the text of notes, and figures worked out by the sweep, which the cache's own key does not cover."""


def _name(scenario: Scenario, constraint: str) -> str:
    return store.key("sweep row", _whole_source(), scenario.digest, constraint)


# ----------------------------------------------------------------------------------------------------------------------
# Sweeps: one study solved and checked at every combination of some parameters' values.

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
