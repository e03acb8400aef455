"""Solves the published studies before visitors ask. It opens the first page as a visitor would, and never leaves.

The queue gives a finished job to whoever asks for the same, so all visitors share one copy of each answer.
"""

import logging
import time
from dataclasses import replace
from functools import partial
from typing import TypeVar

from dashboard import answers, preview, work
from dashboard.host import Host
from dashboard.jobs import QUEUE, Client, Work
from dashboard.state import Session, acting_for
from tvws.answers.analysis.outcome import Outcome
from tvws.answers.editing import differences
from tvws.answers.storage import cache as store
from tvws.core.errors import TvwsError
from tvws.core.runtime import memo
from tvws.core.runtime.progress import Progress
from tvws.tv_coverage.size import memory_limit_bytes

T = TypeVar("T")

_MEMORY_SHARE = 0.4
"""Of the limit on memory. The answers of further stops are read from the disk when they are asked for."""
_LOOK_S = 2.0

_log = logging.getLogger("tvws")


class Ahead:
    """Solves the first page of each published study, and of each slider value that the host named."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._held: dict[str, Session] = {}
        self._room_bytes = 0.0

    def run(self) -> None:
        """Solve now, and again whenever a study's files change. This never returns."""
        while self._host.changed.wait():
            self.solve()

    def solve(self) -> None:
        """Solve every study's answer, and then the rest of each first page. Unchanged studies are not solved again."""
        self._host.changed.clear()
        catalogue = self._host.catalogue()
        studies = {name: study.scenario for name, study in catalogue.studies.items() if not study.fault}
        wanted = studies | {
            f"{name} at {words}": stop
            for name, scenario in studies.items()
            for words, stop in differences.stops_of(scenario, self._host.stops)
        }
        self._held = {name: visitor for name, visitor in self._held.items() if visitor.scenario == wanted.get(name)}
        memo.held.clear()
        for whole in (False, True):
            self._room_bytes = _MEMORY_SHARE * memory_limit_bytes()
            for name, scenario in wanted.items():
                try:
                    self._prepare(name, Session(scenario, Client(), catalogue=catalogue, has_page=False), whole)
                except Exception as error:  # The other studies are still solved.
                    unforeseen = not isinstance(error, TvwsError)
                    _log.warning("%s could not be solved ahead: %s", name, error, exc_info=unforeseen)

    def _prepare(self, name: str, visitor: Session, whole: bool) -> None:
        started_s = time.monotonic()
        if not (lead := self._visit(visitor, whole)):
            return
        self._room_bytes -= _size_bytes(visitor)
        self._held.pop(name, None)
        if fits := name in visitor.catalogue.studies or self._room_bytes > 0:
            self._held[name] = visitor
            with memo.holding():
                drawn = preview.answer_html(lead)
            if study := visitor.catalogue.studies.get(name):
                self._host.previews[study] = drawn
        self._host.solved.add(visitor.scenario.digest)
        took = f"{time.monotonic() - started_s:.0f} s" + ("" if fits else "; on the disk, for lack of memory")
        print(f"{'Ready' if whole else 'First figure'}: {name} ({took})", flush=True)

    def _visit(self, visitor: Session, whole: bool) -> Outcome | None:
        """Return the answer, and if `whole` only once the page lacks nothing. None if the files change meanwhile."""
        name = visitor.scenario.about.origin
        while True:
            visitor.awaited = []
            with acting_for(visitor):
                lead = answers.first_page(study)[0].answer if (study := work.study(visitor.scenario)) else None
            if not visitor.awaited or (lead and not whole):
                return lead
            tasks = [replace(task, work=partial(_reserving, task.work)) for task in visitor.awaited]
            for job in [QUEUE.submit(visitor.client, task) for task in tasks]:
                while not job.done.wait(_LOOK_S):
                    if self._host.catalogue().studies.get(name) is not visitor.catalogue.studies[name]:
                        QUEUE.withdraw(visitor.client, lambda _: True)
                        return None


def _size_bytes(visitor: Session) -> int:
    values = [job.value for _, job in visitor.client.jobs.values() if job.done.is_set() and not job.error]
    return sum(memo.size_bytes((vars(each.solution), each.validation)) for each in values if isinstance(each, Outcome))


def _reserving(given: Work[T], progress: Progress) -> T:
    with store.reserving():
        return given(progress)
