"""How long work reports its progress, and how it is stopped: the listener may raise."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Progress = Callable[[str, float], None]
"""Called with what is being done and how much of that is done, from 0 to 1."""

_listener: ContextVar[Progress | None] = ContextVar("listener", default=None)
_latest: ContextVar[tuple[str, float]] = ContextVar("latest", default=("Working", 0.0))


@contextmanager
def listening(listener: Progress | None) -> Iterator[None]:
    """Send this thread's reports to `listener`. With None, an outer listener keeps getting them."""
    token = _listener.set(listener or _listener.get())
    try:
        yield
    finally:
        _listener.reset(token)


def report(stage: str, fraction: float = 0.0) -> None:
    _latest.set((stage, min(max(fraction, 0.0), 1.0)))
    checkpoint()


def checkpoint() -> None:
    """Repeat the latest report, to give the listener a chance to stop the work."""
    if listener := _listener.get():
        listener(*_latest.get())
