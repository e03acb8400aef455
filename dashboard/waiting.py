"""How a page gets results without blocking.

A page asks for tasks, and draws those results that are ready. Each one that is not is noted in the session. At the end
of the run, `watch` starts the noted tasks, shows their progress, and runs the page again when they finish.
"""

import itertools
import time
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import streamlit as st

from dashboard import display
from dashboard.jobs import QUEUE, Job, Task
from dashboard.state import session
from tvws.answers.wording import results as wording
from tvws.core.notes.phrases import count

T = TypeVar("T")

PATIENCE_S = 4.0
"""For light work. Until then the old figures stay, faded, which spares the browser a page without any."""

_POLL_S = 0.4
_SLOW_POLL_S = 1.5
"""For long work, and while other users wait too: every look costs the server and the browser a run."""
_GATHER_S = 1.2
"""Results that come this soon after a run wait for the rest, to save the server and the browser a run."""


def results(tasks: Sequence[Task[T]], patience_s: float = PATIENCE_S) -> list[T | None]:
    """Return each task's result, or None if it is not ready within `patience_s` seconds.

    Heavy tasks are never waited for. With no patience, work starts only once the page has been drawn.
    """
    here, deadline = session(), time.monotonic() + patience_s
    begun = [task for task in tasks if (patience_s and here.has_page) or QUEUE.has_result(task)]
    for job in [QUEUE.submit(here.client, task) for task in begun]:
        job.done.wait(0 if job.task.heavy else max(deadline - time.monotonic(), 0))
    found: list[T | None] = []
    for task in tasks:
        held = here.client.job(task)
        if held and held.done.is_set():
            found.append(held.result())
        else:
            here.awaited.append(task)
            found.append(None)
    return found


def say(words: str) -> None:
    """Draw a notice, unless the session is the server's own and has no page."""
    if session().has_page:
        display.notice(words)


def all_announced(tasks: Sequence[Task[T]]) -> list[T | None]:
    """Return `results`, and say on the page how long those that are missing will take."""
    found = results(tasks)
    if missing := [task for task, each in zip(tasks, found, strict=True) if each is None]:
        more = f", and {len(missing) - 1} more," if len(missing) > 1 else ""
        say(f"{missing[0].title}{more} will take {wording.duration(sum(task.seconds for task in missing))}.")
    return found


def announced(task: Task[T]) -> T | None:
    """Return one task's result, or None after saying on the page how long it will take."""
    return all_announced([task])[0]


def on_request(task: Task[T], label: str) -> T | None:
    """Return a task's result, or None. Heavy work starts with a button, and can be stopped with one."""
    if not task.heavy:
        return announced(task)
    client = session().client
    if client.job(task) is None:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button(label, key=f"start {task.slot}", type="primary", on_click=_start, args=(task,))
            st.caption(f"It takes {wording.duration(task.seconds)}.")
        return None
    found = announced(task)
    if found is None:
        same_slot = (client, lambda other: other.slot == task.slot)
        st.button("Stop", key=f"stop {task.slot}", on_click=QUEUE.withdraw, args=same_slot)
    return found


def download(task: Task[Any], label: str, name: str, kind: str = "tertiary") -> None:
    """Offer a file that takes work. A quick one is made on the click. A slow one is first prepared, on request."""
    client = session().client
    if not task.heavy:
        display.download(label, name, lambda: _finished(QUEUE.submit(client, task)), kind)
    elif (made := on_request(task, f"Prepare: {label}")) is not None:
        display.download(label, name, lambda: made, kind)


def _finished(job: Job[T]) -> T:
    job.done.wait()
    return job.result()


def _start(task: Task) -> None:
    QUEUE.submit(session().client, task)


def watch() -> None:
    """Start what the page lacks, and show its progress."""
    here = session()
    jobs = [QUEUE.submit(here.client, task) for task in here.awaited]
    if jobs:
        brisk = any(not (job.task.heavy or job.task.in_subprocess) for job in jobs) and QUEUE.others(here.client) < 2
        st.fragment(_progress, run_every=_POLL_S if brisk else _SLOW_POLL_S)(jobs, time.monotonic(), itertools.count())


def _progress(jobs: list[Job], drawn: float, calls: Iterator[int]) -> None:
    """The first call must let the page's run end, since only that clears what is left of the run before."""
    left = [job for job in jobs if not job.done.is_set()]
    if next(calls) and (not left or (len(left) < len(jobs) and time.monotonic() - drawn > _GATHER_S)):
        st.rerun()
    job = min(left or jobs, key=lambda job: (job.started is None, job.place))
    with st.container(key="progress"):
        st.progress(job.fraction, _doing(job) + (f" ({len(left) - 1} more to come)" if len(left) > 1 else ""))


def _doing(job: Job) -> str:
    if job.started is None:
        others = QUEUE.ahead(job, session().client)
        behind = f"its turn, behind {count(others, 'job')} of other users" if others else "to start"
        return f"{job.task.title}: waiting {behind}"
    stage = job.stage[:1].lower() + job.stage[1:] or "starting"
    return f"{job.task.title}: {stage}, {time.monotonic() - job.started:.0f}\u00a0s"
