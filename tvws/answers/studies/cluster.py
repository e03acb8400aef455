"""Solves the points of a sweep on a dask.distributed cluster.

Each point travels with the contents of its input files, so the workers need no shared disk. Importing this module
imports Dask, which takes a second.
"""

from collections.abc import Callable, Generator, Sequence
from itertools import starmap
from typing import Any

from tvws.answers.pipeline.layouts import self_contained
from tvws.answers.storage.cache import code_version
from tvws.answers.studies.measure import Row, attempt
from tvws.core.errors import TvwsError
from tvws.core.runtime.cluster import connected, quiet
from tvws.core.runtime.processes import Died
from tvws.readers.files import ElevationSource
from tvws.scenario import Scenario

PackedPoint = tuple[dict[str, Any], dict[str, ElevationSource], list[str]] | list[Row]
"""A scenario's settings, its files and the constraints to solve under; or rows of errors, if it cannot be sent."""


def run(
    address: str, work: Sequence[tuple[Scenario, list[str]]], cache: bool, tend: Callable[[int, bool], None]
) -> Generator[tuple[int, list[Row] | Died]]:
    """Solve and validate the points of a sweep on a cluster.

    Parameters
    ----------
    address : str
        The scheduler, as in "tcp://host:8786".
    work : sequence of (Scenario, list of str)
        Each point's scenario, and the constraints to solve it under.
    cache : bool
        Whether the workers use their caches.
    tend : callable
        Called while the work goes on, to report progress. It stops the sweep by raising.

    Yields
    ------
    int, and list of dict or Died
        A point's position in `work` and a row for each of its constraints, in the order in which they finish. If the
        worker died, that stands in place of the rows.
    """
    with quiet(), connected(address, code_version) as cluster:
        yield from cluster.run(solve_point, cache, starmap(_packed, work), len(work), tend)


def _packed(study: Scenario, constraints: list[str]) -> PackedPoint:
    try:
        portable = self_contained(study)
    except TvwsError as error:
        return [{"error": str(error)} for _ in constraints]
    return portable.to_dict(), dict(portable.files), constraints


def solve_point(cache: bool, point: PackedPoint) -> list[Row]:
    """Solve one point on a worker. The scenario has no folder, so nothing is read from the worker's own disk."""
    if isinstance(point, list):
        return point
    data, files, constraints = point
    scenario = Scenario.from_dict(data, files)
    return [attempt(scenario, constraint, cache) for constraint in constraints]
