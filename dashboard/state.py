"""What one browser session holds, and the one way in which a user's action changes it.

The scenario is the only truth. A widget shows a value of it, and a change of the widget replaces the scenario with an
edited one. Widgets never edit directly: `Session.bind` and `Session.ask` note the edit, and `Session.take_edits` makes
all of them at the start of the next run of the page. That is also where a refused value is noted for the control that
it came from, and where an edit that drops an uploaded file is offered for undoing.
"""

import itertools
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import RerunException, StopException, get_script_run_ctx

from dashboard import display
from dashboard.host import HOST
from dashboard.jobs import QUEUE, Client, Task
from dashboard.keeping import Keeper, Kept
from tvws.answers.editing import links, measurements
from tvws.answers.editing.catalogue import Catalogue
from tvws.answers.editing.differences import coverage_key
from tvws.answers.editing.sliders import Changes
from tvws.answers.editing.uploads import Opened, named
from tvws.core.errors import InputError
from tvws.readers.files import InputFile
from tvws.scenario import Scenario

_RECONNECT_S = 15
_TAB = "tab"
_edited: ContextVar["Session | None"] = ContextVar("edited", default=None)


@dataclass
class _Binding:
    key: str
    shown: Any
    shape: Hashable
    edit: Callable[[Any], object]

    def take(self, value: Any) -> None:
        before, self.shown = self.shown, value
        try:
            self.edit(value)
        except (StopException, RerunException):
            self.shown = before  # The next run makes the edit.
            raise


class Refusal(NamedTuple):
    """Why the last use of a control changed nothing."""

    error: InputError
    entered: str | None = None
    """What was typed, which a text box goes on showing. None for a button, a slider or an upload."""
    instead_of: str | None = None
    """What the text box showed before, and the scenario still has."""


class Work(NamedTuple):
    """The parts of a session that an edit can lose, as they were at one moment. The names are those of `Session`."""

    scenario: Scenario
    pinned: Scenario | None
    opened: Opened | None
    unplaced: dict[str, InputFile | None]
    areas: InputFile | None
    readings: InputFile | None
    reading_answers: dict[str, str | int]

    def uploads(self, catalogue: Catalogue, with_pinned: bool = True) -> dict[str, InputFile]:
        """Return the user's own files by their digests. Those of an unchanged preset or published study are not."""
        scenarios = (self.scenario, self.pinned if with_pinned else None)
        held = [
            file for each in scenarios if each and links.needs_uploads(each, catalogue) for file in each.files.values()
        ]
        held += [file for file in (*self.unplaced.values(), self.areas, self.readings) if file]
        return {file.digest: file for file in held if isinstance(file, InputFile)}


class Undo(NamedTuple):
    """What an edit dropped, in words, and the work as it was before that edit."""

    words: str
    before: Work


@dataclass
class Session:
    """One visitor's study, uploads and pending edits."""

    scenario: Scenario
    client: Client
    problems: list[str] = field(default_factory=list)
    """What could not be used of the link, or of a host's changed study. These stand at the top of the page."""
    refusals: dict[str, Refusal] = field(default_factory=dict)
    """By the name of the control beside which each is shown."""
    refused_files: set[str] = field(default_factory=set)
    """The digests of uploads that could not be read. To replace one of them loses nothing."""
    undo: Undo | None = None
    """The last edit that dropped an upload or a calibration, until it is undone or dismissed."""
    news: str = ""
    """What was opened, until the scenario next changes."""
    pinned: Scenario | None = None
    catalogue: Catalogue = field(default_factory=Catalogue)
    """The published studies, as they were when the page was last drawn."""
    has_page: bool = True
    """False for the server's own session, which draws nothing and starts no work, but notes what is awaited."""
    unplaced: dict[str, InputFile | None] = field(default_factory=dict)
    """Uploads that do not yet make a region, by their role."""
    awaiting_files: tuple[InputFile, ...] = ()
    """A scenario file that could not be opened, with the files that came with it."""
    opened: Opened | None = None
    """The result of an archive, while its scenario is the present or the pinned one."""
    awaits_plan: bool = False
    """Whether the receivers are still to be chosen from the channel plan of uploaded stations."""
    kept: Kept["Session"] | None = None
    view: dict[str, str] = field(default_factory=dict)
    """What the visitor is looking at, by the keys of `links.CHOICES`. Replaced whole, never changed in place."""
    areas: InputFile | None = None
    """The outlines by which results are added up."""
    readings: InputFile | None = None
    """The user's field measurements."""
    reading_answers: dict[str, str | int] = field(default_factory=dict)
    """How to read that file. The dictionary is replaced whole, and never changed in place."""
    awaited: list[Task] = field(default_factory=list)
    """What the page on screen still lacks."""
    bindings: dict[str, _Binding] = field(default_factory=dict)
    numbers: Iterator[int] = field(default_factory=itertools.count)
    _taken_out: str = field(default="", init=False)
    _clicks: deque[Callable[[], object]] = field(default_factory=deque, init=False)
    _editing: threading.Lock = field(default_factory=threading.Lock, init=False)

    def __post_init__(self) -> None:
        self.client.is_visitor = self.has_page
        if self.has_page:
            self.client.connected = _connection()

    def adopt(self, make: Callable[[], Scenario]) -> None:
        """Go over to the scenario that `make` returns, as it stands.

        Raises
        ------
        InputError
            If the scenario is refused. The present one then stays.
        """
        scenario = self.catalogue.permit(make())
        self.news = ""
        if scenario.folder is not None:
            raise ValueError("The dashboard holds no scenario that can read the server's files.")
        if scenario != self.scenario:
            held = [each for each in (scenario, self.pinned) if each]
            QUEUE.move_on(self.client, {basis for each in held for basis in (each.digest, coverage_key(each))})
            if not measurements.same_place(self.scenario, scenario):
                self.readings, self.reading_answers = None, {}
        self.scenario, self.problems, self.refusals = scenario, [], {}
        if self.opened and self.opened.solution.scenario not in (scenario, self.pinned):
            self.opened = None

    def revise(self, edited: Scenario) -> None:
        """Adopt an edited form of the present scenario, without any calibration that the edit has made stale."""
        scenario, taken_out = measurements.without_stale_fit(self.scenario, edited, self.readings is not None)
        still_typed = {name: each for name, each in self.refusals.items() if each.entered is not None}
        self.adopt(lambda: scenario)
        self.refusals, self._taken_out = still_typed, taken_out

    def change(self, changes: Changes) -> None:
        """Revise the scenario by dotted keys, as `Scenario.replace` takes them."""
        self.revise(self.scenario.replace(changes))
        self.awaits_plan |= "layout.channel_plan" in changes

    def attempt(self, control: str, edit: Callable[..., object], *arguments: object) -> bool:
        """Make an edit, and say whether it was accepted. If not, the reason is kept for the control of that name."""
        try:
            edit(*arguments)
        except InputError as error:
            self.refusals[control] = Refusal(error.with_traceback(None))
            return False
        self.refusals.pop(control, None)
        return True

    def go_back(self) -> None:
        """Undo the edit that `undo` describes, and all that were made since."""
        if undo := self.undo:
            self.adopt(lambda: undo.before.scenario)
            vars(self).update(undo.before._asdict(), undo=None, awaits_plan=False)

    def forget_undo(self) -> None:
        """Let go of the files that were kept for `go_back`."""
        self.undo = None

    def _work(self) -> Work:
        return Work(*(getattr(self, name) for name in Work._fields))

    def _make(self, edit: Callable[[], object]) -> None:
        """Make one edit. If it drops an upload or a calibration, keep what there was before."""
        before, self._taken_out = self._work(), ""
        try:
            edit()
        except InputError as error:  # Its control has no place of its own for the message.
            self.problems = [str(error)]
        if words := " ".join([*self._dropped_since(before), self._taken_out]).strip():
            self.undo = Undo(words, before)

    def _dropped_since(self, before: Work) -> Iterator[str]:
        """Say which of the user's files the study has lost, and then which were lost with the pinned study."""
        now = self._work()
        if all(old is new for old, new in zip(before, now, strict=True)):
            return
        spared = {
            *self.refused_files,
            measurements.example().digest,
            *(file.digest for file in now.scenario.files.values()),
        }
        for with_pinned, subject in ((False, "This study"), (True, "The pinned study")):
            spared |= now.uploads(self.catalogue, with_pinned).keys()
            had = before.uploads(self.catalogue, with_pinned)
            if dropped := [file for digest, file in had.items() if digest not in spared]:
                yield f"{subject} no longer has {named(dropped)}."
            spared |= had.keys()

    def follow(self, catalogue: Catalogue) -> None:
        """Go over to the published studies as they now are, so that no answer is of files that have changed."""
        old, self.catalogue = self.catalogue, catalogue
        scenario, problems = links.carried_over(self.scenario, old, catalogue)
        earlier = (self.undo.before.scenario, self.undo.before.pinned) if self.undo else ()
        if any(each and links.carried_over(each, old, catalogue)[0] is not each for each in earlier):
            self.undo = None  # It would bring back files that the host has withdrawn.
        if self.pinned:
            pinned, lost = links.carried_over(self.pinned, old, catalogue)
            self.pinned = None if lost else pinned
        if scenario is not self.scenario:
            changed = scenario != self.scenario
            self.adopt(lambda: scenario)
            self.problems = problems
            if changed and not problems:
                self.news = "The host has changed this study. These figures are for its files as they are now."

    def stored(self, scenario: Scenario) -> Opened | None:
        """Return the result that an archive or a published folder holds for this very scenario, if there is one."""
        study = self.catalogue.origin(scenario)
        found = (self.opened, study.opened if study else None)
        return next((each for each in found if each and each.solution.scenario == scenario), None)

    def bind(self, name: str, value: Any, edit: Callable[[Any], object], shape: Hashable = None) -> str:
        """Return the key for a widget that shows `value`, and whose new values go to `edit`.

        When the value or the widget's `shape` has changed elsewhere, the key is new. A message that the browser sent
        before it heard of that then cannot undo the change.
        """
        old = self.bindings.get(name)
        key = old.key if old and (old.shown, old.shape) == (value, shape) else f"{name}_{next(self.numbers)}"
        self.bindings[name] = _Binding(key, value, shape, edit)
        return key

    def ask(self, edit: Callable[..., object], *arguments: object) -> None:
        """Leave an edit for `take_edits`. This is all that a widget's callback may do."""
        self._clicks.append(partial(edit, *arguments))

    def take_edits(self) -> None:
        """Make all pending edits, one at a time. None is lost when a second one interrupts the run.

        Streamlit starts the next run at once, so that waits here. It stops this one at its next use of `st`, so an
        edit uses `st` only before it changes anything, and `session` does not use it meanwhile.
        """
        with self._editing, acting_for(self):
            for binding in list(self.bindings.values()):
                if (value := st.session_state.get(binding.key, binding.shown)) != binding.shown:
                    self._make(partial(binding.take, value))
            while self._clicks:
                try:
                    self._make(self._clicks[0])
                except Exception:  # It would fail again in every run. A stop is no Exception, and keeps the edit.
                    self._clicks.popleft()
                    raise
                self._clicks.popleft()
            if (catalogue := HOST.catalogue()) is not self.catalogue:
                self.follow(catalogue)


@contextmanager
def acting_for(here: Session) -> Iterator[None]:
    """Make `session` return this session within the block, without asking Streamlit."""
    token = _edited.set(here)
    try:
        yield
    finally:
        _edited.reset(token)


KEEPER: Keeper[Session] = Keeper()


def session() -> Session:
    """Return the visitor's session. A new one goes on from its tab's before a reload, or starts from its address."""
    if edited := _edited.get():
        return edited
    if "session" not in st.session_state:
        query = st.query_params.to_dict()
        if kept := KEEPER.find(query.pop(_TAB, ""), st.context.cookies):
            st.session_state.session = _resumed(kept)
        else:
            catalogue = HOST.catalogue()
            (scenario, problems), (pinned, more) = links.from_query(query, catalogue), links.pinned_in(query, catalogue)
            view, unknown = links.choices_in(query)
            st.session_state.session = Session(
                scenario, Client(_presence()), problems + more + unknown, pinned=pinned, catalogue=catalogue, view=view
            )
    return st.session_state.session


def _resumed(kept: Kept[Session]) -> Session:
    """Streamlit holds a closed session for a while, so the very object is taken over, and nothing stale is held."""
    old = kept.value
    if kept.connected():  # The tab was duplicated.
        own = {"unplaced": dict(old.unplaced), "refused_files": set(old.refused_files), "refusals": {}, "bindings": {}}
        return replace(old, client=Client(_presence()), kept=None, **own)  # type: ignore[arg-type]
    kept.connected, old.client.present, old.bindings = _connection(), _presence(), {}
    old.client.connected = kept.connected
    return old


def _connection() -> Callable[[], bool]:
    context = get_script_run_ctx(suppress_warning=True)
    if context is None or not runtime.exists():
        return lambda: True
    return partial(runtime.get_instance().is_active_session, context.session_id)


def _presence() -> Callable[[], bool]:
    """Return a function that says whether this session's browser is connected, or was a moment ago."""
    connected, seen = _connection(), time.monotonic()

    def present() -> bool:
        nonlocal seen
        if connected():
            seen = time.monotonic()
        return time.monotonic() - seen < _RECONNECT_S

    return present


def button(label: str, edit: Callable[..., object], *arguments: object, **options: Any) -> None:
    """Draw a button that calls `edit(*arguments)`, and after it the reason if that was refused.

    `options` are those of `st.button`.
    """
    here, control = session(), f"button {options.get('key', label)}"
    st.button(label, on_click=here.ask, args=(here.attempt, control, edit, *arguments), **options)
    show_refusal(control)


def show_refusal(control: str) -> None:
    """Draw the reason why the last use of a control was refused, if it was."""
    if refusal := session().refusals.get(control):
        display.refusal(refusal.error)


def write_address() -> None:
    """Write the study into the page's address.

    A session that holds more than a link can carry is also kept on the server, and its address then names its tab.
    """
    here = session()
    query = links.to_query(here.scenario, here.catalogue, here.pinned) | here.view
    own = [each for each in (here.scenario, here.pinned) if each and links.needs_uploads(each, here.catalogue)]
    loose = [each for each in (*vars(here).values(), *here.unplaced.values()) if isinstance(each, InputFile)]
    files = [*loose, *(file for each in own for file in each.files.values() if isinstance(file, InputFile))]
    files += here.undo.before.uploads(here.catalogue).values() if here.undo else ()
    if files or here.opened:
        here.kept = here.kept or Kept(here, _connection())
        here.kept.size_bytes = sum({file.digest: len(file.data) for file in files}.values()) + (
            here.opened.size_bytes if here.opened else 0
        )
        KEEPER.keep(here.kept)
        query[_TAB] = here.kept.tab
    elif here.kept:
        KEEPER.forget(here.kept)
        here.kept = None
    with st.container(key="cookie"):
        hidden = "<style>div:has(> .st-key-cookie) { display: none }</style><span></span>"
        st.html(hidden + (here.kept.script() if here.kept else ""), unsafe_allow_javascript=True)
    if query != st.query_params.to_dict():
        st.query_params.from_dict(query)
