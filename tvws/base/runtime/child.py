"""What a process that `processes` has started does. It imports little, so that it starts at once.

Both ends of its pipes are tvws's own: no user's bytes are unpickled.
"""

import os
import pickle
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import IO, TypeVar

from tvws.base.errors import TvwsError

T = TypeVar("T")

STARTING = "Starting", 0.0
_BEAT_S = 0.25
_turn = threading.Lock()
_latest: tuple[str, float] | None = None


def send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def note(stage: str, fraction: float) -> None:
    """The `Progress` of work in such a process."""
    global _latest
    _latest = stage, fraction


def within(memory_bytes: int, cpu_s: int, work: Callable[[], T]) -> T:
    """The parent watches these limits on every system. Linux holds them at once, and after the parent has gone."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (cpu_s, cpu_s))
        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))
    return work()


def _beat(answers: IO[bytes]) -> None:
    """Repeats the progress, which fails once the parent has gone, however it ended.

    Waiting for the parent's pipe to close would do as well, but on Windows a read that blocks keeps SciPy from loading.
    """
    while True:
        time.sleep(_BEAT_S)
        with _turn:
            if _latest:
                _answer(answers, "progress", _latest)


def _answer(answers: IO[bytes], kind: str, content: object) -> None:
    try:
        send(answers, (kind, content))
    except OSError:
        os._exit(0)


def serve() -> None:
    global _latest
    orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # Whatever a library reads or prints stays out of the pipes.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    _answer(answers, "progress", STARTING)
    threading.Thread(target=_beat, args=(answers,), daemon=True).start()
    while orders.peek(1):
        note(*STARTING)
        try:
            answer = "value", pickle.loads(pickle.load(orders))()
        except TvwsError as error:
            answer = "error", error
        except Exception:
            answer = "error", RuntimeError(traceback.format_exc())
        with _turn:
            _latest = None
            _answer(answers, *answer)
        del answer
    os._exit(0)
