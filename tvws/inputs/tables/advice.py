"""Try each possible answer on a table before offering it to the user.

When a table cannot be read, the reader raises a question with some answers, and often with candidate mappings that
might help. Each is applied here and the file is read again, so that the message can say "reads 94 of 94 rows" beside
it, put the best first, and drop those that do not work. The trials share a limit of processor time.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

from tvws.base.errors import InputError
from tvws.base.runtime import limits
from tvws.inputs.containers.file import InputFile
from tvws.inputs.tables.mapping import POSITION_KEYS, POSITION_OPTIONS, TO_FILL_IN, ColumnMapping, Columns, describe
from tvws.inputs.tables.questions import Choice, Question, Yield
from tvws.inputs.tables.sheets import kept_open, read_sheets

T = TypeVar("T")

_MOST_HUNCHES = 8
_MOST_QUESTIONS = 3  # that are followed from one answer


class _Trial(NamedTuple):
    """The outcome of reading the file with one answer applied."""

    choice: Choice
    found: Yield | None = None  # None if it ends in a refusal, or was not tried
    questions: int = 0  # that come before that end
    gets_on: bool = False  # it ends in a question about something else, which only the user can answer

    @property
    def works(self) -> bool:
        return self.found is not None and not self.found.mostly_fails

    @property
    def misplaces(self) -> bool:
        """Whether it is a way of reading the positions under which no row is near enough to be used."""
        keys = {key.rpartition(".")[2] for key in self.choice.settings} - {"positions"}
        return (
            self.found is not None and not self.found.used and not keys.isdisjoint({*POSITION_KEYS, *POSITION_OPTIONS})
        )

    def worded(self) -> Choice:
        if self.found is None:
            return self.choice
        after = f"once {'another question is' if self.questions == 1 else 'more questions are'} answered, "
        example = "" if self.choice.complete else "; the value is an example"
        return self.choice._replace(outcome=f"{after * bool(self.questions)}{self.found}{example}")


def advised(
    read: Callable[[ColumnMapping], T], tally: Callable[[T], Yield], file: InputFile, mapping: ColumnMapping
) -> T:
    """Read a table, and if that fails, raise a question whose answers have been tried on the file.

    If only another separator or code page makes sense of the file, it is read that way without asking.

    Parameters
    ----------
    read
        The function that reads the file under a column mapping.
    tally
        The function that counts how many rows a result has read and used.
    file
        The file.
    mapping
        The user's column mapping.

    Returns
    -------
    object
        What `read` returns.

    Raises
    ------
    InputError
        If the file cannot be read. It is a `Question` if there are answers to offer, with the best first.
    """
    with kept_open():
        try:
            return read(mapping)
        except InputError as error:
            refusal = error.with_traceback(None)  # which would hold on to the whole table
        trials = _Trials(read, tally, mapping, time.thread_time() + limits.ADVICE_CPU_S)
        question = refusal if isinstance(refusal, Question) else Question(str(refusal), ())
        own = [trials.of(choice) for choice in question.choices]
        hunches = list(question.hunches)
        if not any(trial.works and trial.choice.complete for trial in own):
            for lines in _rivals(file, mapping, refusal):
                with suppress(InputError):
                    rival = replace(mapping, entries={**mapping.entries, **lines}, guessed="encoding" in lines)
                    if trials.have_time() and (found := tally(result := read(rival))).used and not found.mostly_fails:
                        return result
                hunches.append(mapping.choice(describe(lines), lines))
            if question.found is None or question.found.mostly_fails:
                hunches += _retractions(mapping)
        better = _better(question, [trials.of(hunch) for hunch in hunches])
    choices = _ranked(better, own)
    if not choices:
        raise refusal
    raise Question(question.problem, choices, question.excerpt, found=question.found)


def _rivals(file: InputFile, mapping: ColumnMapping, refusal: InputError) -> list[Columns]:
    """Return the other separators and code pages to try. A code page can be at fault only if the message quotes more
    than ASCII.
    """
    try:
        return [lines for sheet in read_sheets(file, mapping)[:5] for lines in sheet.rivals(not str(refusal).isascii())]
    except InputError:
        return []


def _retractions(mapping: ColumnMapping) -> Iterator[Choice]:
    for key, value in mapping.entries.items():
        yield mapping.choice(f"Take back: {describe({key: value})}", {key: None})


def _better(question: Question, hunches: list[_Trial]) -> list[_Trial]:
    """Keep the candidates that read more rows, or find a missing column. Of the code pages, keep only the likeliest."""
    before = question.found.read if question.found else 0
    suggested = {hunch.label for hunch in question.hunches}
    kept: dict[object, _Trial] = {}
    for trial in hunches:
        finds_column = trial.gets_on and not question.found and trial.choice.label in suggested
        if finds_column or (trial.works and trial.found and trial.found.read > before):
            settings = trial.choice.settings
            kept.setdefault(tuple((key, key.endswith(".encoding") or settings[key]) for key in settings), trial)
    return sorted(kept.values(), key=lambda trial: trial.questions)[:_MOST_HUNCHES]


def _ranked(hunches: list[_Trial], own: list[_Trial]) -> list[Choice]:
    """Put the answers in order, the best first. One under which most rows fail is dropped, if another does better."""
    trials = [*(hunch for hunch in hunches if all(hunch.choice.settings != t.choice.settings for t in own)), *own]
    if any(trial.works for trial in trials):
        trials = [trial for trial in trials if trial.works or trial.found is None]
    if any(trial.works and trial.found and trial.found.used for trial in trials):
        trials = [trial for trial in trials if not trial.misplaces]
    trials.sort(key=lambda trial: (not trial.found.used, trial.found.unreadable) if trial.found else (2, 0))
    return [trial.worded() for trial in trials]


@dataclass(frozen=True)
class _Trials(Generic[T]):
    read: Callable[[ColumnMapping], T]
    tally: Callable[[T], Yield]
    mapping: ColumnMapping
    deadline_s: float

    def have_time(self) -> bool:
        return time.thread_time() < self.deadline_s

    def of(self, choice: Choice) -> _Trial:
        """Where one question leads to another, the first answer to that is taken."""
        if not self._can_try(choice):
            return _Trial(choice)
        mapping, answer = self.mapping, choice
        for questions in range(_MOST_QUESTIONS + 1):
            if not self.have_time():
                break
            try:
                return _Trial(choice, self.tally(self.read(mapping := mapping.after(answer))), questions)
            except Question as question:
                if question.found:
                    return _Trial(choice, question.found, questions)
                answers = [each for each in (*question.choices, *question.hunches) if self._can_try(each)]
                asked = {key for each in question.choices for key in each.settings} - self._lists()
                if (is_undone := bool(asked & choice.settings.keys())) or not answers:
                    return _Trial(choice._replace(outcome="leads to another question"), gets_on=not is_undone)
                answer = answers[0]
            except InputError as error:
                return _Trial(choice._replace(outcome=f"then stops: {str(error).splitlines()[0]:.200}"))
        return _Trial(choice._replace(outcome="not tried to the end"))

    def _can_try(self, choice: Choice) -> bool:
        """An example of a height shows as much as the true one would. An example of a map grid does not."""
        section, settings = self.mapping.section, choice.settings
        is_open = TO_FILL_IN in settings.values() or (not choice.complete and f"{section}.crs" in settings)
        return not is_open and all(key.startswith(f"{section}.") for key in settings)

    def _lists(self) -> set[str]:
        """The keys to which a later answer adds, without undoing an earlier one."""
        return {f"{self.mapping.section}.{key}" for key in ("ignore", "only")}
