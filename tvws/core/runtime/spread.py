"""Spreads the heavy steps of one solve over this machine's cores, or over a Dask cluster while one is in use.

The model calls `each` without knowing which it will be. The results are the same either way.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from tvws.core.errors import TvwsError
from tvws.core.runtime import progress, threads
from tvws.core.runtime.processes import Died

if TYPE_CHECKING:
    from tvws.core.runtime.cluster import Cluster, Version

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")

_cluster: ContextVar["Cluster | None"] = ContextVar("cluster", default=None)


@contextmanager
def using(address: str, version: "Version") -> Iterator[None]:
    """Send this thread's calls of `each` to a Dask cluster within the block.

    Parameters
    ----------
    address : str
        The scheduler's address, such as tcp://HOST:8786.
    version : callable
        Returns a digest of the code, by which workers with other code are refused.
    """
    from tvws.core.runtime import cluster

    with cluster.quiet(), cluster.connected(address, version) as connection:
        token = _cluster.set(connection)
        try:
            yield
        finally:
            _cluster.reset(token)


def each(work: Callable[[S, T], R], shared: S, items: Sequence[T], stage: str | None = None) -> Iterator[R]:
    """Call `work(shared, item)` for each item, and yield the results in the order of the items.

    Parameters
    ----------
    work : callable
        A function at the top level of a module, which changes neither of its arguments.
    shared : object
        Data that every call needs. On a cluster it is sent to each worker once.
    items : sequence
        The pieces of work.
    stage : str, optional
        The name under which progress is reported to the user.

    Yields
    ------
    object
        The result for each item.
    """
    connection = _cluster.get()
    if connection is None:
        yield from threads.each(partial(work, shared), items, stage)
        return

    def watch(done: int, staffed: bool) -> None:
        if stage:
            progress.report(stage if staffed else "Waiting for a worker", done / len(items))
        else:
            progress.checkpoint()

    early, due = dict[int, R](), 0
    for at, result in connection.run(partial(_repeatably, work), shared, items, len(items), watch):
        if isinstance(result, Died):
            raise TvwsError("Every Dask worker that took one of the tasks died, perhaps for lack of memory.")
        early[at] = result
        while due in early:
            yield early.pop(due)
            due += 1


def _repeatably(work: Callable[[S, T], R], shared: S, item: T) -> R:
    with threads.repeatable():
        return work(shared, item)
