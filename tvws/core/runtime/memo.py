"""Keeps the results of the stages of a solve in memory, so that a small change to a study repeats only what it affects.

A function that is marked `@reused` has its result stored under a digest of its arguments. Moving the slider for device
power, for example, then finds the TV coverage and the path losses already computed. Nothing here touches the disk.
"""

import dataclasses
import functools
import hashlib
import threading
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar
from weakref import WeakValueDictionary

import numpy as np
import pandas as pd
from cachetools import LRUCache

from tvws.core.limits import MIB
from tvws.core.runtime import progress

T = TypeVar("T")
P = ParamSpec("P")


def key(*values: Any) -> str:
    """Return a digest of everything that some values hold, which is the same in every process.

    Parameters
    ----------
    *values
        Numbers, text, arrays, tables, dataclasses, objects that have a `digest`, and collections of these.

    Returns
    -------
    str
        The SHA-256 digest in hexadecimal.
    """
    return hashlib.sha256(repr(_plain(values)).encode()).hexdigest()


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float | np.generic):
        return value.item() if isinstance(value, np.generic) else value
    if hasattr(value, "digest"):
        return type(value).__name__, getattr(value, "name", None), value.digest
    if isinstance(value, bytes):
        return hashlib.sha256(value).digest()
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, _plain(value.tolist() if value.dtype == object else value.tobytes())
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return _plain(list(value.items()))
    if isinstance(value, pd.DataFrame):
        return _plain({name: column.to_numpy() for name, column in value.items()})
    if dataclasses.is_dataclass(value):
        return type(value).__name__, _plain([getattr(value, field.name) for field in dataclasses.fields(value)])
    if type(value).__reduce__ is not object.__reduce__:  # It says itself what it is made of, as shapes do.
        return type(value).__name__, _plain(value.__reduce__()[1])
    raise TypeError(f"A stage cannot take a {type(value).__name__}: no key can be made from it.")


def size_bytes(value: Any) -> int:
    """Estimate the memory that a value takes, counting its arrays, tables and bytes."""
    if isinstance(value, np.ndarray):
        return value.nbytes + 200
    if isinstance(value, pd.DataFrame):
        return 8 * value.size + 2000
    if isinstance(value, bytes):
        return len(value) + 200
    if isinstance(value, dict):
        return size_bytes(tuple(value.values()))
    if isinstance(value, tuple | list):
        return sum(map(size_bytes, value)) + 200
    if dataclasses.is_dataclass(value):
        return sum(size_bytes(getattr(value, field.name)) for field in dataclasses.fields(value))
    return 200


class Memo:
    """A store in memory that threads can share. When it is full, the least recently used values are dropped.

    Parameters
    ----------
    most_bytes : int
        The greatest total size of the values, as `size_bytes` estimates it.
    """

    def __init__(self, most_bytes: int) -> None:
        self._values: LRUCache[Hashable, Any] = LRUCache(most_bytes, getsizeof=size_bytes)
        self._in_use: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
        """A value that was too large to keep is still found while someone else holds it."""
        self._lock = threading.Lock()

    def peek(self, key: Hashable) -> Any:
        """Return the value that is stored under a key, or None."""
        with self._lock:
            found = self._values.get(key)
            return self._in_use.get(key) if found is None else found

    def put(self, key: Hashable, value: Any) -> None:
        """Store a value under a key."""
        with self._lock:
            with suppress(TypeError):
                self._in_use[key] = value
            with suppress(ValueError):  # It is larger than all that may be kept.
                if self._values.get(key) is not value:
                    self._values[key] = value

    def clear(self) -> None:
        """Drop every value."""
        with self._lock:
            self._values.clear()
            self._in_use.clear()


geometry = Memo(512 * MIB)
"""The results of the stages, such as layouts and tables of path loss."""
held: dict[str, Any] = {}
"""The results of the stages that ran within `holding`. Other work never pushes them out."""
_holding = ContextVar("holding", default=False)


@contextmanager
def holding() -> Iterator[None]:
    """Keep the results of the stages that run within this block for as long as the process lives."""
    token = _holding.set(True)
    try:
        yield
    finally:
        _holding.reset(token)


def reused(stage: Callable[P, T]) -> Callable[P, T]:
    """Make a function remember its results. If several threads ask for the same one at once, only one computes it.

    Parameters
    ----------
    stage : callable
        A function whose result depends only on its arguments, which must be values that `key` accepts. Callers share
        the result, so none of them may change it.

    Returns
    -------
    callable
        The function, with the same signature.
    """
    locks = [threading.RLock() for _ in range(64)]

    @functools.wraps(stage)
    def remembering(*args: P.args, **kwargs: P.kwargs) -> T:
        name = key(stage.__module__, stage.__qualname__, args, kwargs)
        if (value := held.get(name)) is None:
            value = recent(name, functools.partial(stage, *args, **kwargs))
            if _holding.get():
                held[name] = value
        return value

    def recent(name: str, compute: Callable[[], T]) -> T:
        if (value := geometry.peek(name)) is not None:
            return value
        lock = locks[int(name, 16) % len(locks)]
        while not lock.acquire(timeout=0.1):
            progress.checkpoint()
        try:
            if (value := geometry.peek(name)) is None:
                geometry.put(name, value := compute())
            return value
        finally:
            lock.release()

    return remembering
