"""What one slider move can reuse from the last: the results of stages, under keys made from their arguments."""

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

from tvws.base.runtime import progress
from tvws.base.runtime.limits import MIB

T = TypeVar("T")
P = ParamSpec("P")


def key(*values: Any) -> str:
    """A hash of all that the values hold, the same in every process."""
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
    def __init__(self, most_bytes: int) -> None:
        self._values: LRUCache[Hashable, Any] = LRUCache(most_bytes, getsizeof=size_bytes)
        self._in_use: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
        """A value that was too large to keep is still found while someone else holds it."""
        self._lock = threading.Lock()

    def peek(self, key: Hashable) -> Any:
        with self._lock:
            found = self._values.get(key)
            return self._in_use.get(key) if found is None else found

    def put(self, key: Hashable, value: Any) -> None:
        with self._lock:
            with suppress(TypeError):
                self._in_use[key] = value
            with suppress(ValueError):  # It is larger than all that may be kept.
                if self._values.get(key) is not value:
                    self._values[key] = value

    def clear(self) -> None:
        with self._lock:
            self._values.clear()
            self._in_use.clear()


geometry = Memo(512 * MIB)
"""Layouts and path-loss tables."""
held: dict[str, Any] = {}
"""What stages returned within `holding`. No other work pushes it out."""
_holding = ContextVar("holding", default=False)


@contextmanager
def holding() -> Iterator[None]:
    token = _holding.set(True)
    try:
        yield
    finally:
        _holding.reset(token)


def reused(stage: Callable[P, T]) -> Callable[P, T]:
    """Keep what a stage returns, which nobody may change. Of threads that ask at once, one computes."""
    turns = [threading.RLock() for _ in range(64)]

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
        turn = turns[int(name, 16) % len(turns)]
        while not turn.acquire(timeout=0.1):
            progress.checkpoint()
        try:
            if (value := geometry.peek(name)) is None:
                geometry.put(name, value := compute())
            return value
        finally:
            turn.release()

    return remembering
