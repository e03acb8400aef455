"""The server's one queue of work. Those who ask for the same work share it, and work that nobody wants is stopped.

Heavy jobs run one at a time. Light ones have a lane of their own, so they never wait for a heavy one. Work that runs
in subprocesses has lanes of its own by kind and length, so that no solve waits for a sweep.
"""

import itertools
import math
import threading
import time
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Any, Generic, TypeVar
from weakref import WeakValueDictionary

from tvws.core.errors import TvwsError
from tvws.core.runtime import processes
from tvws.core.runtime.progress import Progress, listening

T = TypeVar("T")
Work = Callable[[Progress], T]

LONG_S = 6.0
"""Work that is expected to take longer is heavy."""
AT_REST_S = 3.0
"""Work apart begins this long after its client's last change, since to stop it costs its process."""

_LANE_SPAN = 5
"""A solve apart waits only for those that are within this factor of its own length."""
_RECHECK_S = 0.25


class _Unwanted(BaseException):
    """Nobody waits for the job any more. Like Ctrl-C, this passes through code that handles errors."""


class Kind(Enum):
    """How much a page needs a task, which decides where and when it runs."""

    NEEDED = auto()
    """The page has nothing to show without it. It runs in the server, which holds what the last move computed."""
    EXTRA = auto()
    """The page can do without it. If it is light it waits for an empty lane, and if heavy it runs apart."""
    SUBPROCESS = auto()
    """Many solves or a file, which must never hold up a slider."""


@dataclass(frozen=True)
class Task(Generic[T]):
    """A piece of work that a page asks for. `title` is shown while it runs, and `seconds` is its expected length."""

    slot: str
    """A client has one job in each slot, so a new task there supersedes the old one."""
    key: Hashable
    """Everything that the result depends on."""
    title: str
    work: Work[T]
    """Unless it is NEEDED, it must survive pickling, as that of `call` does."""
    seconds: float = 0.0
    kind: Kind = Kind.NEEDED
    basis: str | None = None
    """What the client must go on holding for the work to be of use, such as the digest of its scenario."""

    @property
    def heavy(self) -> bool:
        """Whether it is expected to take longer than `LONG_S`."""
        return self.seconds > LONG_S

    @property
    def in_subprocess(self) -> bool:
        """Whether it runs in a subprocess."""
        return self.kind is Kind.SUBPROCESS or (self.kind is Kind.EXTRA and self.heavy)


def call(function: Callable[..., T], *arguments: Any, **options: Any) -> Work[T]:
    """Return a task's work: a call of a function of tvws, whose reports of progress go to the job."""
    return partial(_listening, function, arguments, options)


def _listening(function: Callable[..., T], arguments: tuple, options: dict[str, Any], progress: Progress) -> T:
    with listening(progress):
        return function(*arguments, **options)


class Job(Generic[T]):
    """One run of a task, shared by all the clients that asked for it. `done` is set once it has ended."""

    def __init__(self, task: Task[T], number: int) -> None:
        self.task, self.place = task, (task.kind is Kind.EXTRA, number)
        self.clients: set[Client] = set()
        self.started: float | None = None
        self.stopping = False
        self.stage, self.fraction = "", 0.0
        self.done = threading.Event()
        self.value: T
        self.error: Exception | None = None

    def result(self) -> T:
        """Return the value of a finished job, or raise its error."""
        if self.error:
            raise self.error.with_traceback(None) if isinstance(self.error, TvwsError) else self.error
        return self.value


class Client:
    """One browser session. `present` says whether it is still there."""

    def __init__(self, present: Callable[[], bool] = lambda: True) -> None:
        self.present = present
        self.jobs: dict[str, tuple[Task, Job]] = {}
        self.changed_s = -math.inf
        self.is_visitor = True
        """False for the server itself, when it solves published studies ahead."""
        self.connected = present
        """Whether its browser is connected at this moment. `present` also allows it some seconds to come back."""

    def job(self, task: Task[T]) -> Job[T] | None:
        """Return this client's job for the task, unless it has none or that is being stopped."""
        asked, job = self.jobs.get(task.slot, (None, None))
        return job if asked and job and asked.key == task.key and not job.stopping else None


class Queue:
    """All unfinished jobs. Each has a thread, which waits until the job's lane has room."""

    def __init__(self, light_jobs: int = 2, light_s: float = 4.0) -> None:
        """A light job that has run for `light_s` was misjudged. It runs on, but counts as heavy."""
        self._light_jobs, self._light_s = light_jobs, light_s
        self._changed = threading.Condition()
        self._by_key: WeakValueDictionary[Hashable, Job] = WeakValueDictionary()
        self._unfinished: list[Job] = []
        self._numbers = itertools.count()

    def submit(self, client: Client, task: Task[T]) -> Job[T]:
        """Return the job for a task, and start one if nobody has asked for the same work."""
        with self._changed:
            job = self._by_key.get(task.key)
            if job is None or job.stopping or (job.error and job is not client.job(task)):
                job = self._by_key[task.key] = Job(task, next(self._numbers))
                self._unfinished.append(job)
                threading.Thread(target=self._run, args=(job,), name="dashboard-job", daemon=True).start()
            if not job.done.is_set():
                job.clients.add(client)
            client.jobs[task.slot] = task, job
            self._changed.notify_all()
            return job

    def has_result(self, task: Task) -> bool:
        """Say whether some client holds a finished job for the task, which `submit` would return at once."""
        with self._changed:
            job = self._by_key.get(task.key)
        return job is not None and job.done.is_set() and not job.error

    def withdraw(self, client: Client, chosen: Callable[[Task], bool]) -> None:
        """Give up the client's tasks for which `chosen` is true. A job that no client wants is stopped."""
        with self._changed:
            client.jobs = {slot: entry for slot, entry in client.jobs.items() if not chosen(entry[0])}
            self._changed.notify_all()

    def move_on(self, client: Client, bases: Collection[str]) -> None:
        """After a change, the client keeps only the work that has one of these bases, or none."""
        client.changed_s = time.monotonic()
        self.withdraw(client, lambda task: task.basis is not None and task.basis not in bases)

    def ahead(self, job: Job, client: Client) -> int:
        """Count the jobs of other visitors that run or wait before a job that has not started.

        Work that the server does ahead is nobody's, and neither is that of a tab that was closed or reloaded.
        """
        with self._changed:
            theirs = [other.clients for other in self._before(job) if client not in other.clients]
            return sum(any(each.is_visitor and each.connected() for each in clients) for clients in theirs)

    def others(self, client: Client) -> int:
        """Count the other clients that wait for work in this process."""
        with self._changed:
            return len(
                {each for job in self._unfinished if not job.task.in_subprocess for each in job.clients} - {client}
            )

    def _lane(self, job: Job) -> Hashable:
        task = job.task
        if task.in_subprocess:
            graded = task.kind is Kind.EXTRA
            return task.kind, int(math.log(task.seconds / LONG_S, _LANE_SPAN)) if graded else task.heavy
        return task.heavy or (job.started is not None and time.monotonic() - job.started > self._light_s)

    def _may_start(self, job: Job) -> bool:
        """What is not needed starts only in an empty lane, since jobs side by side slow each other."""
        task = job.task
        if task.in_subprocess and all(time.monotonic() - client.changed_s < AT_REST_S for client in job.clients):
            return False
        return len(self._before(job)) < (1 if task.heavy or task.kind is Kind.EXTRA else self._light_jobs)

    def _before(self, job: Job) -> list[Job]:
        lane = [other for other in self._unfinished if other is not job and self._lane(other) == self._lane(job)]
        return [other for other in lane if other.started is not None or other.place < job.place]

    def _stop_if_unwanted(self, job: Job) -> None:
        with self._changed:
            holders = (client for client in job.clients if any(held is job for _, held in client.jobs.values()))
            job.stopping = job.stopping or not any(client.present() for client in holders)
        if job.stopping:
            raise _Unwanted

    def _await_turn(self, job: Job) -> None:
        with self._changed:
            self._stop_if_unwanted(job)
            while not self._may_start(job):
                self._changed.wait(_RECHECK_S)
                self._stop_if_unwanted(job)
            job.started = time.monotonic()

    def _run(self, job: Job) -> None:
        def progress(stage: str, fraction: float) -> None:
            job.stage, job.fraction = stage, fraction
            self._stop_if_unwanted(job)

        try:
            self._await_turn(job)
            job.value = processes.run(job.task.work, progress) if job.task.in_subprocess else job.task.work(progress)
        except _Unwanted:
            job.error = TvwsError("The work was stopped. Change anything, or reload the page, to start it again.")
        except Exception as error:  # It is raised again for each client that asks for the result.
            job.error = error
        finally:
            with self._changed:
                self._unfinished.remove(job)
                job.clients.clear()
                job.done.set()
                self._changed.notify_all()


QUEUE = Queue()
