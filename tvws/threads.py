"""Runs compiled kernels on this machine's cores. How work is cut never depends on their number."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from numba import njit

from tvws import progress

T = TypeVar("T")
R = TypeVar("R")

# Sums may be reordered, so that they vectorise; infinities keep their meaning.
kernel = njit(cache=True, nogil=True, fastmath={"reassoc", "contract", "nsz", "nnan"}, error_model="numpy")
inlined = njit(inline="always")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(cores(), thread_name_prefix=f"tvws-{process}")


def each(work: Callable[[T], R], items: Sequence[T], stage: str | None = None) -> Iterator[R]:
    """The results in order. Only a few items are under way at once, so stopping is quick and memory stays small."""
    if len(items) == 1:
        yield work(items[0])
        progress.checkpoint()
        return
    pool, ahead = _pool(os.getpid()), 2 * cores()
    running: deque[Future[R]] = deque(pool.submit(work, item) for item in items[:ahead])
    try:
        for done in range(len(items)):
            result = running.popleft().result()
            if done + ahead < len(items):
                running.append(pool.submit(work, items[done + ahead]))
            if stage:
                progress.report(stage, (done + 1) / len(items))
            else:
                progress.checkpoint()
            yield result
    finally:
        for future in running:
            future.cancel()


def slices(count: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, count)) for start in range(0, count, max(size, 1))]
