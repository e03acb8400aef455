"""Runs tasks on an existing Dask cluster, for a sweep or for the heavy steps of one large study.

It checks that every worker runs the same code as this machine, survives the loss of workers, and turns Dask's failures
into messages for the user. Import it only when a cluster is wanted, since Dask takes a second to load.
"""

import asyncio
import logging
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask
from distributed import Client, Future, KilledWorker, Security, get_worker
from distributed.comm import connect, get_address_host_port

from tvws.core.errors import InputError, TvwsError
from tvws.core.runtime.processes import Died

CONNECT_S = 5
NO_WORKERS_S = 60
_ANSWER_S = 60
_FETCH_S = 3
_POLL_S = 0.1
_MOST_PLACEHOLDERS = 1000
_DASK_LOGS = ("distributed", "distributed.client", "distributed.gc")
"""Dask gives each of these a level of its own."""
_SAME_CODE = "The scheduler and every worker need the same tvws as this machine; restart them after installing it."

Version = Callable[[], str]
"""A function, importable on the workers, that names the code which they run."""


@dataclass
class Cluster:
    """A connection to a Dask scheduler, as `connected` makes it."""

    client: Client
    address: str
    version: Version
    patience_s: float = _FETCH_S
    """How long to wait for one result. It doubles after each failure, so that a large one arrives over a slow line."""

    def run(
        self,
        work: Callable[[Any, Any], Any],
        shared: Any,
        items: Iterable[Any],
        count: int,
        tend: Callable[[int, bool], None],
    ) -> Iterator[tuple[int, Any]]:
        """Call `work(shared, item)` on the workers for each item, and yield the results as they finish.

        Only as many tasks are submitted as the cluster has threads. That bounds the copies of the items, and when a
        worker is lost Dask has only those tasks to run again. For each task that is held back, a placeholder is
        submitted that no worker can take, so that an adaptive cluster sees all the work and grows.

        Parameters
        ----------
        work : callable
            A function that the workers can import.
        shared : object
            Data that every task needs. It is sent to each worker once.
        items : iterable
            The argument of each task.
        count : int
            The number of items.
        tend : callable
            Called several times a second with the number of finished tasks, and whether there is any worker.

        Yields
        ------
        tuple of int and object
            The item's position and its result. An item that killed every worker that took it gives a `Died`.
        """
        waiting, running, done = enumerate(items), dict[Future, tuple[int, str]](), 0
        due = next(waiting, None)
        staffed, news = time.monotonic(), threading.Event()
        # A task's output outlives its worker, since the scheduler can run the task again; scattered data would not.
        common = self._submit("shared", partial(_Opaque, shared))
        placeholders: list[Future] = []
        try:
            while due or running:
                threads = Counter(self._threads())
                staffed = time.monotonic() if threads else staffed
                if time.monotonic() > staffed + NO_WORKERS_S:
                    raise TvwsError(f"The Dask scheduler at {self.address} has had no worker for {NO_WORKERS_S} s.")
                tend(done, bool(threads))
                for worker in (threads - Counter(worker for _, worker in running.values())).elements():
                    if due:
                        at, item = due
                        task = partial(_checked, self.version, self.version(), work, item)
                        future = self._submit("task", task, common, workers=[worker], allow_other_workers=True)
                        future.add_done_callback(lambda _: news.set())
                        running[future], due = (at, worker), next(waiting, None)
                held = min(count - done - len(running), _MOST_PLACEHOLDERS)
                while len(placeholders) < held:
                    placeholders.append(self._submit("task", int, resources={"tvws-held-back": 1}))
                while len(placeholders) > held:
                    placeholders.pop().release()
                news.wait(_POLL_S)
                news.clear()
                for future in [future for future in running if future.status not in ("pending", "lost")]:
                    for result in self._fetch(future):
                        yield running.pop(future)[0], result
                        future.release()
                        done += 1
        finally:
            for future in (*running, *placeholders, common):
                future.release()

    def _submit(self, kind: str, task: Callable[..., Any], *inputs: Future, **where: Any) -> Future:
        """Submit one task. Plain arguments must be bound to it first, or Dask would search them for keys and tasks.

        Dask expects a task to take as long as the earlier ones of the same `kind`.
        """
        return self.client.submit(task, *inputs, key=f"tvws-{kind}-{uuid.uuid4().hex}", **where)

    def _fetch(self, future: Future) -> list[Any]:
        """Return a finished task's result in a list. It is empty if Dask has to repeat the task."""
        try:
            return [future.result(self.patience_s)]
        except TimeoutError:
            self.patience_s *= 2
            return []
        except KilledWorker:
            return [Died()]
        except TvwsError:
            raise
        except (CancelledError, OSError):
            raise self._lost() from None
        except Exception as error:
            raise _cannot_run(error) from None

    def _threads(self) -> dict[str, int]:
        """Return the threads of each worker. Dask's blocking call for that may log a traceback on Ctrl-C."""

        async def ask() -> dict[str, int]:
            return await self.client.nthreads(asynchronous=True)

        # A client that closes meanwhile drops its scheduler.
        with suppress(OSError, AttributeError, RuntimeError, CancelledError):
            if self.client.status == "running":
                loop = self.client.loop.asyncio_loop  # type: ignore[union-attr]
                return asyncio.run_coroutine_threadsafe(ask(), loop).result(_ANSWER_S)
        raise self._lost()

    def _lost(self) -> TvwsError:
        return TvwsError(f"The Dask scheduler at {self.address} was lost, or cancelled the work.")


class _Opaque:
    """Wraps shared data, so that Dask does not search it for keys and tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _checked(version: Version, expected: str, work: Callable[[Any, Any], Any], item: Any, shared: _Opaque) -> Any:
    if version() != expected:
        raise _other_code(get_worker().address)
    try:
        return work(shared.content, item)
    except TvwsError:
        raise
    except Exception as error:
        failure = f"{error!r:.1000}"
    # As text and without its context, since a client can wait for ever on an exception that does not travel.
    raise TvwsError(f"A task failed on the Dask worker at {get_worker().address}: {failure}")


@contextmanager
def quiet() -> Iterator[None]:
    """Silence Dask's log, which records every connection, and tracebacks for failures that tvws explains itself."""
    levels = {log: log.level for log in map(logging.getLogger, _DASK_LOGS)}
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)


@contextmanager
def connected(address: str, version: Version) -> Iterator[Cluster]:
    """Connect to a Dask scheduler for the length of a `with` block.

    Parameters
    ----------
    address : str
        The scheduler's address, such as tcp://HOST:8786.
    version : callable
        Returns a digest of the code. It must give the same on every worker as here.

    Yields
    ------
    Cluster
        The connection.
    """
    try:
        get_address_host_port(address)
    except Exception:
        raise InputError(f"scheduler is {address!r:.80}, not an address such as tcp://HOST:8786.") from None
    _check_scheduler(address)
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
        client = Client(address, timeout=_ANSWER_S, set_as_default=False)
        try:
            _refuse_other_code(client, version)
            yield Cluster(client, address, version)
        finally:
            with suppress(OSError):
                client.close(timeout=CONNECT_S)


def _check_scheduler(address: str) -> None:
    """Raise an error unless a Dask scheduler answers. A `Client` would wait for ever on a port of another program."""

    async def greet() -> None:
        greeting = connect(address, CONNECT_S, **Security().get_connection_args("client"))
        (await asyncio.wait_for(greeting, CONNECT_S)).abort()

    try:
        with ThreadPoolExecutor(1) as aside:  # A notebook's thread already has an event loop.
            aside.submit(asyncio.run, greet()).result()
    except Exception as error:
        reason = "" if isinstance(error, OSError) else f" ({error})"
        raise TvwsError(
            f"No Dask scheduler answered at {address} within {CONNECT_S} s{reason}. Check the address, or start one "
            "with `dask scheduler`. Without a scheduler, tvws uses this machine's cores."
        ) from None


def _refuse_other_code(client: Client, version: Version) -> None:
    """Raise an error if a worker has other code. Workers that join later are checked by their first task."""
    try:
        versions = client.run(version, on_error="return")
    except Exception as error:
        raise _cannot_run(error) from None
    for worker, found in versions.items():
        if found != version() and not isinstance(found, OSError):  # That is a worker just lost.
            raise _other_code(worker)


def _other_code(worker: str) -> TvwsError:
    return TvwsError(f"The Dask worker at {worker} has other code, so its figures could differ. {_SAME_CODE}")


def _cannot_run(error: Exception) -> TvwsError:
    return TvwsError(f"The Dask cluster cannot run tvws ({error}). {_SAME_CODE}")
