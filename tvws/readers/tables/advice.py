"""Finds candidate mappings for a table that cannot be read as it is, and tries each before it is offered to
the user.
"""

import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Generic, NamedTuple, TypeVar

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.notes.phrases import listing
from tvws.readers.files import InputFile
from tvws.readers.tables.headers import Meaning, meaning_of_key, words
from tvws.readers.tables.mapping import (
    POSITION_KEYS,
    POSITION_OPTIONS,
    TO_FILL_IN,
    Choice,
    ColumnMapping,
    Columns,
    Question,
    Yield,
    describe,
    quote,
)
from tvws.readers.tables.sheets import kept_open, read_sheets
from tvws.readers.tables.table import Column, Table

# ----------------------------------------------------------------------------------------------------------------------
# Try each possible answer on a table before offering it to the user.
#
# When a table cannot be read, the reader raises a question with some answers, and often with candidate mappings that
# might help. Each is applied here and the file is read again, so that the message can say "reads 94 of 94 rows" beside
# it, put the best first, and drop those that do not work. The trials share a limit of processor time.

T = TypeVar("T")

_MOST_CANDIDATES = 8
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
        candidates = list(question.candidates)
        if not any(trial.works and trial.choice.complete for trial in own):
            for lines in _rivals(file, mapping, refusal):
                with suppress(InputError):
                    rival = replace(mapping, entries={**mapping.entries, **lines}, guessed="encoding" in lines)
                    if trials.have_time() and (found := tally(result := read(rival))).used and not found.mostly_fails:
                        return result
                candidates.append(mapping.choice(describe(lines), lines))
            if question.found is None or question.found.mostly_fails:
                candidates += _retractions(mapping)
        better = _better(question, [trials.of(candidate) for candidate in candidates])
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


def _better(question: Question, candidates: list[_Trial]) -> list[_Trial]:
    """Keep the candidates that read more rows, or find a missing column. Of the code pages, keep only the likeliest."""
    before = question.found.read if question.found else 0
    suggested = {candidate.label for candidate in question.candidates}
    kept: dict[object, _Trial] = {}
    for trial in candidates:
        finds_column = trial.gets_on and not question.found and trial.choice.label in suggested
        if finds_column or (trial.works and trial.found and trial.found.read > before):
            settings = trial.choice.settings
            kept.setdefault(tuple((key, key.endswith(".encoding") or settings[key]) for key in settings), trial)
    return sorted(kept.values(), key=lambda trial: trial.questions)[:_MOST_CANDIDATES]


def _ranked(candidates: list[_Trial], own: list[_Trial]) -> list[Choice]:
    """Put the answers in order, the best first. One under which most rows fail is dropped, if another does better."""
    trials = [
        *(candidate for candidate in candidates if all(candidate.choice.settings != t.choice.settings for t in own)),
        *own,
    ]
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
                answers = [each for each in (*question.choices, *question.candidates) if self._can_try(each)]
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


# ----------------------------------------------------------------------------------------------------------------------
# Suggest column mappings for a table that cannot be read as it is.
#
# The suggestions come from headers that resemble the quantity that is wanted. They are only candidates: `advice` tries
# each on the file, and offers those that work.

_LIKE = {
    "latitude": r"lat|\by\b",
    "longitude": r"lon|lng|\bx\b",
    "position": "coord|koord|pos|loc|geo|point|wkt|gps",
    "grid_reference": r"gr\b|grid|ref",
    "channel": r"\bch|ch\b|[ck]anal|\brf\b|mux",
    "frequency": "fre[qck]|hz",
    "erp": r"erp|power|pwr|\bk?w\b|\bdbw\b|poten|puiss|leist|\bmoc\b",
    "eirp": "eirp|pire",
    "height": r"height|hgt|\bht?\b|agl|mast|ho(?:e?h|ogt)e|hauteur|altura|altezza|wysok",
    "effective_height": "haat|eff",
    "height_above_sea": r"sl\b|sea",
    "population": "pop|pob|habit|einw|people|person|resid|bev|ludn",
}
_UNITS = {"erp": ("kw", "w", "dbw", "dbm"), "eirp": ("kw", "w", "dbw", "dbm"), "height": ("m", "ft")}
_OPTIONAL = ("frequency", "channel", "effective_height", "height", "datum", "height_datum", "zone", "attenuation")


def alike(table: Table, quantity: str, places: Sequence[int]) -> list[int]:
    """Return those of the columns whose headers resemble a quantity."""
    return [place for place in places if re.search(_LIKE.get(quantity, "(?!)"), words(table.headers[place]))]


def ask_for(table: Table, what: str, *choices: Sequence[str], last: Sequence[Choice] = ()) -> InputError:
    """Return the question to raise when no column was found for something that is needed.

    Parameters
    ----------
    table
        The table.
    what
        The thing that is needed, in words.
    choices
        For each way to give it, the keys of the mapping that would name its columns.
    last
        Further answers, to be listed at the end.
    """
    if any(table.headers):
        found = f"Its headers are {listing([quote(header) for header in table.own_headers() if header], 40)}."
    else:
        found = "It has no header, so give each column's number, from 1."
    lines = [dict.fromkeys(keys, TO_FILL_IN) for keys in choices]
    candidates = [candidate for keys in choices for candidate in _for_missing(table, keys)]
    return table.ask(f"no column was recognised as {what}. {found}", *lines, *last, candidates=candidates)


def _for_missing(table: Table, keys: Sequence[str]) -> Iterator[Columns]:
    """Yield the unread columns whose headers resemble these keys: each alone, and all together."""
    values = []
    for key in keys:
        places = alike(table, meaning_of_key(key).quantity, table.spare())
        together = [table.reference(*places)] if len(places) > 1 and len(keys) == 1 else []
        values.append([*together, *map(table.reference, places[:3])])
    return (dict(zip(keys, chosen, strict=True)) for chosen in islice(product(*values), 6))


def for_unreadable(table: Table, column: Column, mostly: bool) -> Iterator[Columns]:
    """Yield candidates for a column with unreadable cells: another column, or if most rows fail, another unit or
    none.
    """
    key, quantity = column.meaning.key, column.meaning.quantity
    if not column.meaning.unit:
        key = next((each for each in table.understood if each.rpartition("_")[0] == quantity in _UNITS), key)
    unread = [place for other in table.columns if other.meaning.quantity == quantity for place in other.places]
    others = [place for place in (*unread, *alike(table, quantity, table.spare())) if place not in column.places]
    for place in others[:3]:
        if quantity == "grid_reference":
            yield {key: table.reference(*sorted((*column.places, place)))}
        if mostly:
            yield {key: table.reference(place)}
    if mostly:
        units = (unit for unit in _UNITS.get(quantity, ()) if unit != column.meaning.unit)
        yield from ({Meaning(quantity, unit).key: table.reference(*column.places)} for unit in units)
        yield from ({"decimal": mark} for mark in ".,")
        if quantity in _OPTIONAL:
            yield {key: ""}
