"""Lets long work report its progress, and lets the user stop it.

The work calls `report` from time to time. Whoever started it listens, and shows a progress bar or the like. To stop the
work, the listener raises an exception, which then passes up through the work's own code.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Progress = Callable[[str, float], None]
"""A listener. It is called with the name of the current stage, and the share of that which is done, from 0 to 1."""

_listener: ContextVar[Progress | None] = ContextVar("listener", default=None)
_latest: ContextVar[tuple[str, float]] = ContextVar("latest", default=("Working", 0.0))


@contextmanager
def listening(listener: Progress | None) -> Iterator[None]:
    """Send this thread's reports to `listener` within the block. With None, any outer listener keeps getting them."""
    token = _listener.set(listener or _listener.get())
    try:
        yield
    finally:
        _listener.reset(token)


def report(stage: str, fraction: float = 0.0) -> None:
    """Tell the listener which stage is under way, in words for the user, and what share of it is done, from 0 to 1."""
    _latest.set((stage, min(max(fraction, 0.0), 1.0)))
    checkpoint()


def checkpoint() -> None:
    """Repeat the latest report, to give the listener a chance to stop the work."""
    if listener := _listener.get():
        listener(*_latest.get())
