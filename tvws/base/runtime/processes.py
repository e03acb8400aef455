"""Work in other processes of this machine, which end when this one does. It and its result must survive pickling.

multiprocessing and Pebble import the caller's script again, which needs a __main__ guard there. loky does not, but
like them it cannot start from a Dask worker, which reads workbooks too.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import psutil

from tvws.base.errors import TvwsError
from tvws.base.runtime import child
from tvws.base.runtime.progress import Progress, checkpoint

T = TypeVar("T")
R = TypeVar("R")

_POLL_S = 0.1
_TRIES = 3
_NICENESS = 10
_REST_S = 300
"""One process of `run` waits this long for more work. Then it ends, and its memory is free again."""

_resting: dict["_Process", threading.Timer] = {}
_lock = threading.Lock()


class Died(TvwsError):
    """The process ended before its work did."""

    def __str__(self) -> str:
        return "The process that did this work ended, perhaps for lack of memory. Try again."


class _Process:
    def __init__(self, errors: int | None = None) -> None:
        """In a group of its own, so that Ctrl-C reaches only this process."""
        python = sys.executable
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)}
        options: dict[str, Any] = {"process_group": 0}
        if sys.platform == "win32":
            # A virtual environment's python.exe only starts the real one, which is the one to watch and to end.
            python, environment["__PYVENV_LAUNCHER__"] = sys._base_executable, python
            options = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        options |= {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": errors, "env": environment}
        self.system = psutil.Popen([python, "-P", "-c", f"import {child.__name__} as c; c.serve()"], **options)
        self.latest = child.STARTING
        self._started = False
        self._talk: threading.Thread | None = None

    def submit(self, work: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        self.latest = child.STARTING
        self._talk = threading.Thread(target=self._ask, args=(pickle.dumps(work), future), daemon=True)
        self._talk.start()
        return future

    def _ask(self, order: bytes, future: Future) -> None:
        try:
            child.send(self.system.stdin, order)
            while (answer := pickle.load(self.system.stdout))[0] == "progress":
                self.latest, self._started = answer[1], True
        except (EOFError, OSError, pickle.UnpicklingError):
            failed = not self._started and self.system.wait() == 1
            answer = (
                "error",
                TvwsError(f"tvws cannot start a second process of {sys.executable}.") if failed else Died(),
            )
        except Exception as error:
            answer = "error", error
        (future.set_result if answer[0] == "value" else future.set_exception)(answer[1])

    def end(self) -> None:
        with suppress(psutil.Error):
            self.system.kill()
        if self._talk:
            self._talk.join()
        with suppress(OSError):  # Part of an order may be left in the pipe.
            self.system.__exit__(None, None, None)


def run(work: Callable[[Progress], T], progress: Progress) -> T:
    """At low priority, so that it takes no turn from this process. If `progress` raises, the work ends at once."""
    with _lock:
        process, timer = _resting.popitem() if _resting else (None, None)
    if timer:
        timer.cancel()
    if process is None or process.system.poll() is not None:
        process = _Process()
        with suppress(psutil.Error):
            process.system.nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", process.system.nice() + _NICENESS))
    try:
        future = process.submit(partial(work, child.note))
        while not wait([future], _POLL_S).done:
            progress(*process.latest)
        if isinstance(future.exception(), Died):
            raise Died
    except BaseException:
        process.end()
        raise
    with _lock:
        timer = _resting[process] = threading.Timer(_REST_S * (not _resting), _retire, [process])
    timer.daemon = True
    timer.start()
    return future.result()


def _retire(process: _Process) -> None:
    with _lock:
        if _resting.pop(process, None):
            process.end()


def confined(work: Callable[[], T], memory_bytes: int, cpu_s: int) -> T:
    """For a library that may crash or run away. What it prints is dropped, and past a limit it has `Died`."""
    process, deadline = _Process(subprocess.DEVNULL), time.monotonic() + 20 * cpu_s
    try:
        before_s = sum(process.system.cpu_times()[:2])  # About 0, but Wine gives this process's time for any other's.
        future = process.submit(partial(child.within, memory_bytes, cpu_s, work))
        while not wait([future], _POLL_S).done:
            checkpoint()
            with suppress(psutil.Error):
                memory, spent_s = process.system.memory_info(), sum(process.system.cpu_times()[:2]) - before_s
                taken_bytes = getattr(memory, "pagefile", memory.rss)  # Windows also counts what is only promised.
                if taken_bytes > memory_bytes or spent_s > cpu_s or time.monotonic() > deadline:
                    raise Died
        return future.result()
    finally:
        process.end()


def each(
    work: Callable[[T], R], items: Sequence[T], count: int, tend: Callable[[int], None]
) -> Generator[tuple[int, R | Died]]:
    """Each item's position and `work(item)`, as `count` processes finish them, each on its own share of the cores.

    `tend` is called several times a second, with the number done. A process that dies is replaced, and its item is
    tried again.
    """
    waiting, tries, done = deque(range(len(items))), Counter[int](), 0
    processes, running = dict[int, _Process](), dict[Future[R], tuple[int, int]]()
    try:
        while waiting or running:
            for seat in sorted(set(range(count)) - {seat for seat, _ in running.values()})[: len(waiting)]:
                if seat not in processes:
                    processes[seat] = _Process()
                    with suppress(AttributeError, psutil.Error, OSError):  # macOS has no such setting.
                        cores = psutil.Process().cpu_affinity()
                        processes[seat].system.cpu_affinity(cores[seat % len(cores) :: count])
                at = waiting.popleft()
                running[processes[seat].submit(partial(work, items[at]))] = seat, at
                tries[at] += 1
            tend(done)
            for future in wait(running, _POLL_S, FIRST_COMPLETED).done:
                seat, at = running.pop(future)
                if died := isinstance(future.exception(), Died):
                    processes.pop(seat).end()
                if died and tries[at] < _TRIES:
                    waiting.appendleft(at)
                else:
                    yield at, Died() if died else future.result()
                    done += 1
    finally:
        for process in processes.values():
            process.end()
