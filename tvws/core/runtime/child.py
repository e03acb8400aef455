"""The main loop of a subprocess that `processes` has started.

The subprocess reads pickled functions from its standard input, calls them one at a time, and writes their progress and
their results to its standard output. This module imports little, so that the subprocess starts at once. Both ends of
the pipes belong to tvws, so no bytes from a user are ever unpickled.
"""

import os
import pickle
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import IO, TypeVar

from tvws.core.errors import TvwsError

T = TypeVar("T")

STARTING = "Starting", 0.0
_HEARTBEAT_S = 0.25
_sending = threading.Lock()
_latest: tuple[str, float] | None = None


def send(pipe: IO[bytes], message: object) -> None:
    """Write one message to a pipe between the two processes."""
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def note(stage: str, fraction: float) -> None:
    """Record the progress of the current work, which another thread then sends to the parent."""
    global _latest
    _latest = stage, fraction


def within(memory_bytes: int, cpu_s: int, work: Callable[[], T]) -> T:
    """Call `work` under limits on memory and processor time, where the operating system can enforce them.

    The parent watches the same limits on every system. Linux also enforces them at once, and after the parent has gone.
    """
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (cpu_s, cpu_s))
        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))
    return work()


def _send_heartbeats(answers: IO[bytes]) -> None:
    """Send the latest progress several times a second. That fails once the parent has gone, and ends this process.

    Waiting for the parent's pipe to close would do as well, but on Windows a read that blocks keeps SciPy from loading.
    """
    while True:
        time.sleep(_HEARTBEAT_S)
        with _sending:
            if _latest:
                _answer(answers, "progress", _latest)


def _answer(answers: IO[bytes], kind: str, content: object) -> None:
    try:
        send(answers, (kind, content))
    except OSError:
        os._exit(0)


def serve() -> None:
    """Carry out the parent's requests until it closes the pipe."""
    global _latest
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # Whatever a library reads or prints stays out of the pipes.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    _answer(answers, "progress", STARTING)
    threading.Thread(target=_send_heartbeats, args=(answers,), daemon=True).start()
    while requests.peek(1):
        note(*STARTING)
        try:
            answer = "value", pickle.loads(pickle.load(requests))()
        except TvwsError as error:
            answer = "error", error
        except Exception:
            answer = "error", RuntimeError(traceback.format_exc())
        with _sending:
            _latest = None
            _answer(answers, *answer)
        del answer
    os._exit(0)
