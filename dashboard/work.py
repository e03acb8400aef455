"""The computations that pages ask for, as tasks for the server's queue.

A page never solves anything itself. It gets a `Study` from `study`, and asks that for outcomes. Each request returns
what is ready, and notes the rest as awaited, so that the page is drawn again when it arrives. The estimates from
`effort` decide whether a task runs in the server or in a separate process.
"""

import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from dashboard import waiting
from dashboard.jobs import LONG_S, QUEUE, Kind, Task, Work, call
from dashboard.state import session
from tvws.answers.analysis.outcome import Outcome, checked, judge
from tvws.answers.analysis.summaries import budget_shares
from tvws.answers.editing.differences import coverage_key
from tvws.answers.editing.uploads import Opened
from tvws.answers.pipeline import effort
from tvws.answers.pipeline.checking import validate
from tvws.answers.pipeline.layouts import build_layout, problem_size
from tvws.answers.pipeline.problems import first_sample
from tvws.answers.pipeline.solution import Solution
from tvws.answers.pipeline.solving import is_cached
from tvws.answers.results.claim import needs_homes
from tvws.answers.results.result import RULES, Validation
from tvws.answers.storage import cache as store
from tvws.answers.wording import results as wording
from tvws.core.runtime.progress import Progress
from tvws.core.scope import Scope
from tvws.report.figures.style import LABELS
from tvws.scenario import Scenario
from tvws.solver.allocation import CONSTRAINTS
from tvws.tv_coverage.layout import Layout
from tvws.tv_coverage.size import Size

T = TypeVar("T")

_VERY_LONG_S = 15.0
"""A solve that is expected to take longer is a country's, and runs in a subprocess even if the page needs it."""
_NOT_WORTH_STORING_S = 0.5
_FROM_THE_CACHE_S = 1.0
_QUICK_S = 3.0
"""A solve that is expected to take no longer is started even by a page that only states its total."""
_compiled = threading.Event()


@dataclass(frozen=True)
class Study:
    """A scenario whose files have been read, and whose grid fits this machine.

    `role` keeps the work for several scenarios on one page apart, such as the "current" and the "pinned" one.
    """

    scenario: Scenario
    size: Size
    role: str = "current"
    opened: Opened | None = None
    """A stored result for this very scenario."""

    @property
    def _held(self) -> Scenario:
        """The session's scenario that this one is, or is made from."""
        here = session()
        return here.pinned if self.role == "pinned" and here.pinned else here.scenario

    def task(
        self, slot: str, key: Hashable, title: str, work: Work[T], seconds: float, kind: Kind = Kind.NEEDED
    ) -> Task[T]:
        """Return a task for work on this scenario, which is stopped when the visitor changes the scenario.

        Parameters
        ----------
        slot : str
            A new task in the same slot replaces the old one.
        key : hashable
            All that the result depends on besides the scenario. Visitors with the same key share one job.
        title : str
            What the progress bar says.
        work : callable
            The computation, from `jobs.call`.
        seconds : float
            How long it is expected to take.
        kind : Kind
            Whether the page needs it or can do without it.

        Returns
        -------
        Task
            To be given to one of the functions in `waiting`.
        """
        whole_key = (self.scenario.digest, self.opened and self.opened.digest, key)
        return Task(f"{self.role} {slot}", whole_key, title, work, seconds, kind, self._held.digest)

    def on_coverage(self, name: str, title: str, work: Work[T], seconds: float, kind: Kind = Kind.NEEDED) -> Task[T]:
        """Return a task that depends only on `name` and the TV coverage, and so goes on while device sliders move."""
        key = f"{name} {coverage_key(self.scenario)}"
        return Task(key, key, title, work, seconds, kind, coverage_key(self._held))

    def seconds(self, *constraints: str) -> float:
        """Estimate how many seconds it takes to solve and check these constraints."""
        return sum(effort.outcome_s(self.scenario, self.size, name) for name in constraints if not self._stored(name))

    def _left_s(self, constraint: str) -> float:
        seconds = self.seconds(constraint)
        return min(seconds, _FROM_THE_CACHE_S) if is_cached(self.scenario, constraint) else seconds

    def outcomes(self, *constraints: str, wait: bool = True) -> dict[str, Outcome]:
        """Ask for outcomes, and return those that are ready, by constraint.

        With `wait`, this waits a moment for quick solves. Without it, it waits only for what the cache holds.
        """
        cached = all(self._stored(name) or is_cached(self.scenario, name) for name in constraints)
        patience_s = waiting.PATIENCE_S if cached or (wait and _compiled.is_set()) else 0
        if not cached and not self._predicted(wait, patience_s):
            return {}
        tasks = [self._solving(name, wait or cached) for name in constraints]
        found = zip(constraints, waiting.results(tasks, patience_s), strict=True)
        return {name: outcome for name, outcome in found if outcome}

    def outcome(self, constraint: str) -> Outcome | None:
        """Return the outcome under one constraint. While it is being solved, say so on the page and return None."""
        found = self.outcomes(constraint).get(constraint)
        if found is None:
            self.announce(constraint)
        return found

    def outcome_at_hand(self, constraint: str) -> Outcome | None:
        """Return the outcome if it is solved already. If it is not, ask for it only where it is quick to solve."""
        if QUEUE.has_result(task := self._solving(constraint, True)):
            return waiting.results([task])[0]
        quick = not needs_homes(self.scenario) and self.seconds(constraint) <= _QUICK_S
        if quick or self._stored(constraint) or is_cached(self.scenario, constraint):
            return self.outcomes(constraint, wait=not session().awaited).get(constraint)
        return None

    def announce(self, *constraints: str) -> None:
        """Say on the page that these constraints are being solved, and how long that takes if it is long."""
        seconds = sum(map(self._left_s, constraints))
        if (prediction := self._predicting(True)) and prediction.key in (task.key for task in session().awaited):
            seconds += prediction.seconds
        text = "Solving."
        if seconds > LONG_S:
            text = (
                f"With {self.size.pixels:,} pixels this will take {wording.duration(seconds)}. Results appear as they "
                "are ready, and a change of scenario stops the work. Larger pixels are quicker."
            )
        if not _compiled.is_set():
            text += " If the installation has not compiled the numerical code, that adds up to a minute, once."
        waiting.say(text)

    def _stored(self, constraint: str) -> Solution | None:
        return self.opened.solution if self.opened and self.opened.solution.constraint == constraint else None

    def _solving(self, constraint: str, needed: bool) -> Task[Outcome]:
        title, seconds = f"Solving ({LABELS[constraint]})", self._left_s(constraint)
        task = self.task(
            constraint, constraint, title, partial(self._judge, constraint), seconds, _kind(needed, seconds)
        )
        return replace(task, work=call(judge, self.scenario, constraint)) if task.in_subprocess else task

    def _judge(self, constraint: str, progress: Progress) -> Outcome:
        if stored := self._stored(constraint):
            return checked(stored, progress)
        with store.in_memory(self.seconds(constraint) < _NOT_WORTH_STORING_S and not self.scenario.terrain):
            outcome = judge(self.scenario, constraint, progress)
        _compiled.set()
        return outcome

    def layout(self) -> Layout | None:
        """Return the layout with its TV coverage, or None while that is being predicted."""
        return waiting.announced(self._laying_out())

    def _laying_out(self) -> Task[Layout]:
        name, work = f"layout {self.scenario.protection.scope}", call(build_layout, self.scenario)
        return self.on_coverage(name, "Finding the TV coverage", work, self.size.seconds / 2)

    def _predicting(self, needed: bool) -> Task[bool] | None:
        """The long work that no device slider repeats, if there is any. It runs where the solves do."""
        solve_s, scope = effort.outcome_s(self.scenario, self.size, "combined"), self.scenario.protection.scope
        if not (self.scenario.terrain or scope is Scope.HOMES or solve_s > _VERY_LONG_S):
            return None
        title = "Predicting TV coverage over the terrain" if self.scenario.terrain else "Predicting TV coverage"
        seconds = effort.prediction_s(self.scenario, self.size)
        return self.on_coverage(
            f"prediction {scope}", title, call(_predict, self.scenario), seconds, _kind(needed, solve_s)
        )

    def _predicted(self, needed: bool, patience_s: float) -> bool:
        """After a prediction in a subprocess, the server lays the study out too, from the cache, for the maps."""
        if not (task := self._predicting(needed)):
            return True
        tasks: list[Task[Any]] = [task, self._laying_out()] if needed and task.in_subprocess else [task]
        return all(waiting.results([each], patience_s)[0] is not None for each in tasks)

    def budgets(self, outcome: Outcome) -> pd.DataFrame | None:
        """Return the outcome's table from `tvws.budget_shares`, or None while it is being computed."""
        work, key = call(budget_shares, outcome.solution), ("budgets", *identity(outcome))
        return waiting.announced(
            self.task("budgets", key, "Finding what uses the interference budgets", work, self.size.seconds / 3)
        )

    def validation(self, outcome: Outcome, method: str, trials: int, seed: int, refine: int = 1) -> Task[Validation]:
        """Return the task that validates an outcome, with the arguments of `tvws.validate`."""
        sampling = (trials, seed) if method == "montecarlo" else ()
        return self.task(
            f"validation {outcome.constraint} {method}",
            ("validation", *identity(outcome), method, sampling, refine),
            f"Checking {LABELS[outcome.constraint]} ({wording.METHODS[method]})",
            call(validate, outcome.solution, method, trials, seed, refine),
            effort.validation_s(self.size, method, trials, refine),
            Kind.EXTRA,
        )


def warm_up() -> None:
    """Load the compiled kernels, by solving what the pages open with."""
    with store.in_memory(), suppress(RuntimeError):  # The server may be stopped meanwhile, and with it the threads.
        for constraint in (*reversed(CONSTRAINTS), *RULES):
            judge(Scenario(), constraint)
    _compiled.set()


def _kind(needed: bool, seconds: float) -> Kind:
    return Kind.NEEDED if needed and seconds <= _VERY_LONG_S else Kind.EXTRA


def _predict(scenario: Scenario) -> bool:
    build_layout(scenario)
    if scenario.protection.scope is Scope.HOMES:
        first_sample(scenario)
    return True


def identity(outcome: Outcome) -> tuple[str, float]:
    """Return what tells an outcome from others of its scenario. A time limit can give it different allocations."""
    return outcome.constraint, outcome.solution.objective


def reading(
    scenario: Scenario, name: str, function: Callable[..., T], *arguments: object, announce: bool = True
) -> T | None:
    """Return `function(*arguments)`, which reads the scenario's files, or None while it runs."""
    key, work = f"{name} {scenario.digest}", call(function, *arguments)
    task = Task(key, key, "Reading the files", work, effort.reading_s(scenario), basis=scenario.digest)
    return waiting.announced(task) if announce else waiting.results([task])[0]


def _size(scenario: Scenario, role: str) -> Size | None:
    """A region's is kept while sliders move, so that large files do not send each move through the heavy lane."""
    if scenario.layout.kind == "wraparound":
        return problem_size(scenario)
    return waiting.announced(_sizing(scenario, role))


def _sizing(scenario: Scenario, role: str) -> Task[Size]:
    seconds, key = effort.reading_s(scenario), ("size", coverage_key(scenario), len(scenario.devices))
    return Task(f"{role} size", key, "Reading the files", call(problem_size, scenario), seconds)


def study_at_hand(scenario: Scenario) -> Study | None:
    """Return the study if its files have been read already, and otherwise None. This starts no work."""
    ready = scenario.layout.kind == "wraparound" or QUEUE.has_result(_sizing(scenario, "current"))
    return study(scenario) if ready else None


def first_figure_s(scenario: Scenario) -> float:
    """Return how many seconds a solve of this size takes, or 0 until the files have been read."""
    task = _sizing(scenario, "current")
    size = waiting.results([task])[0] if QUEUE.has_result(task) else None
    return effort.outcome_s(scenario, size, "combined") if size else 0.0


def on_study(view: Callable[[Study], None]) -> Callable[[], None]:
    """Wrap the view of a tab, so that it is drawn with the session's study once the files have been read."""

    def draw() -> None:
        with st.container():
            found = study(session().scenario)
        if found:
            view(found)

    return draw


def study(scenario: Scenario, role: str = "current") -> Study | None:
    """Return the study of a scenario, or None while its files are being read.

    This raises InputError if they cannot be read, or if the grid is too large.
    """
    size = _size(scenario, role)
    if size is None:
        return None
    size.check()
    return Study(scenario, size, role, session().stored(scenario))
