"""Compiles the numerical kernels with Numba, and runs them on this machine's processor cores.

A kernel is a function of numbers and arrays that is turned into machine code. Kernels release Python's interpreter
lock, so a pool of threads can run several at once. Work is always cut into the same pieces, whatever the number of
cores, so that a study gives the same result on a laptop as on a server.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, wraps
from typing import Any, TypeVar, cast

import psutil
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic, overload
from threadpoolctl import ThreadpoolController

from tvws.core.runtime import progress
from tvws.core.runtime.kernel_cache import KernelCache

# ----------------------------------------------------------------------------------------------------------------------
# The maximum of two numbers, for use inside compiled kernels.
#
# A loop that calls Python's own `max` is not vectorised by the compiler, and takes three times as long.


@intrinsic
def _larger(_context: Any, _one: Any, _other: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        double = arguments[0].type
        function = builder.module.declare_intrinsic("llvm.maxnum", [double], ir.FunctionType(double, [double, double]))
        return builder.call(function, arguments, fastmath=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), generate


larger = cast(Callable[[float, float], float], _larger)
"""Return the larger of two numbers, neither of which may be NaN. Only kernels can call this."""


# ----------------------------------------------------------------------------------------------------------------------
# Compiles the numerical kernels with Numba, and runs them on this machine's processor cores.

T = TypeVar("T")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

_ARITHMETIC: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz", "nnan"}, "error_model": "numpy"}
_INLINED: Any = {"forceinline": True, **_ARITHMETIC}
_blas_lock = threading.Lock()
_blas_limits: list[Any] = []


def kernel(function: F) -> F:
    """Make a function a kernel, which is compiled on first use and then kept on disk by `kernel_cache`.

    The compiler may reorder sums, and assumes that no value is NaN.

    Parameters
    ----------
    function : callable
        A function of numbers, arrays and named tuples of them, in the part of Python that Numba can compile.

    Returns
    -------
    callable
        The kernel, which Python and other kernels can call.
    """
    compiled = njit(nogil=True, **_ARITHMETIC)(function)
    compiled._cache = KernelCache(compiled)
    return cast(F, compiled)


inlined = njit(**_INLINED)
"""Marks a small function that is compiled into each kernel that calls it, so that the call costs nothing."""


@inlined
def smaller(one: float, other: float) -> float:
    """Return the smaller of two numbers, neither of them NaN. Unlike `min`, it lets a kernel's loop be vectorised."""
    return -larger(-one, -other)


def specialised(versions: dict[type, Callable[..., Any]]) -> Callable[[F], F]:
    """Give a function one implementation for each type of its first argument, to be chosen when a kernel is compiled.

    Parameters
    ----------
    versions : dict
        Maps each class of named tuple to the implementation for it.

    Returns
    -------
    callable
        A decorator for the function that kernels call. That function's own body is never run.
    """

    def register(function: F) -> F:
        @wraps(next(iter(versions.values())), assigned=())
        def choose(first: Any, *_: Any) -> Callable[..., Any]:
            return versions[first.instance_class]

        overload(function, jit_options=_INLINED)(choose)
        vars(function)["compiled_from"] = versions, _INLINED  # The cache of kernels must see these too.
        return function

    return register


def cores() -> int:
    """Return the number of processor cores that this process may use. On macOS, which sets no limit, that is all."""
    return len(psutil.Process().cpu_affinity()) if hasattr(psutil.Process, "cpu_affinity") else os.cpu_count() or 1


_POOL_NAME = "tvws-pool-"


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Return the pool of threads of one process. Each process needs its own, since threads do not survive a fork."""
    return ThreadPoolExecutor(cores(), thread_name_prefix=f"{_POOL_NAME}{process}")


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def repeatable() -> Iterator[None]:
    """Hold the linear algebra library (BLAS) to one thread, since its rounding depends on how many threads it uses."""
    with _blas_lock:
        _blas_limits.append(_libraries().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _blas_lock:
            _blas_limits.pop().restore_original_limits()


def each(work: Callable[[T], R], items: Sequence[T], stage: str | None = None) -> Iterator[R]:
    """Apply a function to each item on the pool of threads, and yield the results in the order of the items.

    Only a few items are under way at once, so the work can be stopped quickly and needs little memory.

    Parameters
    ----------
    work : callable
        The function to apply. It gains from the threads only while it runs kernels or NumPy.
    items : sequence
        The pieces of work.
    stage : str, optional
        The name under which progress is reported to the user.

    Yields
    ------
    object
        The result for each item.
    """
    # Work that already runs on the pool must not wait for the pool, or all its threads could end up waiting.
    if len(items) == 1 or threading.current_thread().name.startswith(_POOL_NAME):
        for item in items:
            yield work(item)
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
    """Cut the range from 0 to `count` into consecutive slices of `size` items, of which the last may be shorter."""
    return [slice(start, min(start + size, count)) for start in range(0, count, max(size, 1))]
