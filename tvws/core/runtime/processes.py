"""Runs work in subprocesses of this machine, which end when this process does.

There are three uses: `run` keeps long work from slowing the dashboard, `confined` protects tvws from a library that may
crash on a bad file, and `each` spreads a sweep over the cores. The work and its result must be picklable.

The usual libraries do not fit. multiprocessing and Pebble import the caller's script again, which then needs a
`__main__` guard. loky does not, but like them it cannot start from a Dask worker, which has to read workbooks too.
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

from tvws.core.errors import TvwsError
from tvws.core.runtime import child
from tvws.core.runtime.progress import Progress, checkpoint

T = TypeVar("T")
R = TypeVar("R")

_POLL_S = 0.1
_TRIES = 3
_NICENESS = 10
_IDLE_S = 300
"""One idle subprocess of `run` waits this long for more work. Then it ends, and its memory is free again."""

_idle: dict["_Process", threading.Timer] = {}
_lock = threading.Lock()


class Died(TvwsError):
    """The process ended before its work did."""

    def __str__(self) -> str:
        return "The process that did this work ended, perhaps for lack of memory. Try again."


class _Process:
    def __init__(self, errors: int | None = None) -> None:
        """Start the subprocess in a process group of its own, so that Ctrl-C reaches only the parent."""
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
    """Do some work in a subprocess of low priority, and wait for its result.

    Parameters
    ----------
    work : callable
        Called in the subprocess, with a function to which it can report its progress.
    progress : callable
        Called here several times a second with that progress. If it raises an exception, the work ends at once.

    Returns
    -------
    object
        What `work` returned. If the subprocess ends first, `Died` is raised.
    """
    with _lock:
        process, timer = _idle.popitem() if _idle else (None, None)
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
        timer = _idle[process] = threading.Timer(_IDLE_S * (not _idle), _retire, [process])
    timer.daemon = True
    timer.start()
    return future.result()


def _retire(process: _Process) -> None:
    with _lock:
        if _idle.pop(process, None):
            process.end()


def confined(work: Callable[[], T], memory_bytes: int, cpu_s: int) -> T:
    """Call a library that may crash or run away in a subprocess of its own. What it prints is dropped.

    Parameters
    ----------
    work : callable
        The call, without arguments.
    memory_bytes, cpu_s : int
        The most memory and processor time that it may take.

    Returns
    -------
    object
        What `work` returned. If it crashes or passes a limit, `Died` is raised.
    """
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
    """Apply a function to each item in several subprocesses, each of which has its own share of the cores.

    A subprocess that dies is replaced, and its item is tried up to three times in all.

    Parameters
    ----------
    work : callable
        The function.
    items : sequence
        Its arguments.
    count : int
        The number of subprocesses.
    tend : callable
        Called several times a second with the number of finished items.

    Yields
    ------
    tuple of int and object
        The item's position and its result, in the order in which they finish. It is a `Died` if every try failed.
    """
    waiting, tries, done = deque(range(len(items))), Counter[int](), 0
    processes, running = dict[int, _Process](), dict[Future[R], tuple[int, int]]()
    try:
        while waiting or running:
            for slot in sorted(set(range(count)) - {slot for slot, _ in running.values()})[: len(waiting)]:
                if slot not in processes:
                    processes[slot] = _Process()
                    with suppress(AttributeError, psutil.Error, OSError):  # macOS has no such setting.
                        cores = psutil.Process().cpu_affinity()
                        processes[slot].system.cpu_affinity(cores[slot % len(cores) :: count])
                at = waiting.popleft()
                running[processes[slot].submit(partial(work, items[at]))] = slot, at
                tries[at] += 1
            tend(done)
            for future in wait(running, _POLL_S, FIRST_COMPLETED).done:
                slot, at = running.pop(future)
                if died := isinstance(future.exception(), Died):
                    processes.pop(slot).end()
                if died and tries[at] < _TRIES:
                    waiting.appendleft(at)
                else:
                    yield at, Died() if died else future.result()
                    done += 1
    finally:
        for process in processes.values():
            process.end()
