"""Work that runs on this machine's cores, or on a Dask cluster while one is in use. The results are the same."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from tvws.base.errors import TvwsError
from tvws.base.runtime import progress, threads
from tvws.base.runtime.processes import Died

if TYPE_CHECKING:
    from tvws.base.runtime.cluster import Cluster, Version

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")

_cluster: ContextVar["Cluster | None"] = ContextVar("cluster", default=None)


@contextmanager
def using(address: str, version: "Version") -> Iterator[None]:
    """Send this thread's calls of `each` to the scheduler at `address`."""
    from tvws.base.runtime import cluster

    with cluster.quiet(), cluster.connected(address, version) as connection:
        token = _cluster.set(connection)
        try:
            yield
        finally:
            _cluster.reset(token)


def each(work: Callable[[S, T], R], shared: S, items: Sequence[T], stage: str | None = None) -> Iterator[R]:
    """`work(shared, item)` for each item, in order.

    `work` is a function of a module, and changes neither argument. `shared` goes to each worker once for each call.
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
