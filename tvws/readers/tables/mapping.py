"""What a scenario says about how to read a file, and the question that a reader raises when only the user can settle
that.
"""

import difflib
import json
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from tvws.core.errors import InputError
from tvws.core.notes.phrases import count
from tvws.readers.tables.headers import GRID_UNITS, meaning_of_key, recognise, squash

# ----------------------------------------------------------------------------------------------------------------------
# The question that a reader raises when only the user can settle what a file means.
#
# A `Question` is an InputError that carries its possible answers as data. The command prints them as lines for the
# scenario, and the dashboard shows them as buttons.

Setting = str | int | bool | None


class Choice(NamedTuple):
    """One answer, in words and as changes to the scenario by dotted key. None takes a key away."""

    label: str
    settings: Mapping[str, Setting]
    complete: bool = True  # False where a value only shows what the user must type, such as a header or a code
    outcome: str = ""  # of trying it on the file


class Excerpt(NamedTuple):
    """A few rows of the columns in doubt, as they stand in the file. The first column is the row's number."""

    headers: tuple[str, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()


class Yield(NamedTuple):
    """How many of a file's rows there are, and how many one way of reading it can read, cannot read, and uses."""

    rows: int
    read: int
    unreadable: int
    used: int

    @property
    def mostly_fails(self) -> bool:
        """Whether more rows are unreadable than read."""
        return self.unreadable > self.read

    def __str__(self) -> str:
        return f"reads {self.read:,} of {count(self.rows, 'row')}" + f", and uses {self.used:,}" * (
            self.used < self.read
        )


class Question(InputError):
    """A doubt about a file, with the answers that would settle it.

    Its message is the problem, followed by the scenario's lines for each answer.

    Attributes
    ----------
    problem
        What is in doubt, in full sentences and without the answers.
    choices
        The answers, whose settings all lie in one table of the scenario.
    excerpt
        A few rows of the columns in doubt.
    candidates
        Candidate answers, which are offered only once they have been tried and seen to work.
    found
        How many rows were read, if the question is about unreadable rows.
    """

    def __init__(
        self,
        problem: str,
        choices: Sequence[Choice],
        excerpt: Excerpt | None = None,
        candidates: Sequence[Choice] = (),
        found: Yield | None = None,
    ) -> None:
        lead = "Add this to the scenario" if len(choices) == 1 else "Add whichever of these is true to the scenario"
        super().__init__(f"{problem} {lead}:\n\n{_lines(choices)}" if choices else problem)
        self.problem, self.choices, self.excerpt = problem, tuple(choices), excerpt or Excerpt()
        self.candidates, self.found = tuple(candidates), found

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.problem, self.choices, self.excerpt, self.candidates, self.found)


def _lines(choices: Sequence[Choice]) -> str:
    blocks, section = [], ""
    for choice in choices:
        lines = []
        for dotted, value in choice.settings.items():
            table, _, key = re.sub(r"\.\d+\.", ".", dotted).rpartition(".")  # as it is written under [[exclusions]]
            lines += [f"[{table}]"] * (table != section)
            lines.append(f"# take out {key}" if value is None else f"{key} = {toml_value(value)}")
            section = table
        blocks.append("\n".join(lines) + f"  # {choice.outcome}" * bool(choice.outcome))
    return "\n# or\n".join(blocks)


def toml_value(value: Setting) -> str:
    """Write a value as it stands in a TOML file."""
    return json.dumps(value, ensure_ascii=False)


# ----------------------------------------------------------------------------------------------------------------------
# The column mapping: what a scenario says about how to read a file.
#
# A mapping is a table such as `[layout.station_columns]`. Most of its keys name a quantity and a unit, with a column as
# their value, as in `erp_kw = "Power"`. The others, listed in `OPTIONS`, are settings such as `separator`. This module
# also turns a change to the mapping into an answer that a question can offer.

Columns = Mapping[str, str | int]

TABLE_OPTIONS = ("sheet", "header_row", "encoding", "separator", "decimal")
POSITION_OPTIONS = ("crs", "angles", "implied_decimals", "positions")
LIST_OPTIONS = (*POSITION_OPTIONS, "ignore", "only", "units", "long_rows", *TABLE_OPTIONS)  # for stations and people
OPTIONS = (*LIST_OPTIONS, "totals", "assumed_height_m", "empty_cells", "band", "values", "no_data")
POSITION_KEYS = (
    *("latitude", "longitude", "latitude_south", "longitude_west", "easting", "northing", "grid_reference"),
    *("position", "position_reversed", "zone", "datum"),
    *(f"{axis}_{unit}" for axis in ("easting", "northing") for unit in GRID_UNITS),
    *(f"{axis}_{part}" for axis in ("latitude", "longitude") for part in ("minutes", "seconds", "hemisphere")),
)
AND = " | "  # between the columns or values of a list
TO_FILL_IN = "HEADER OR COLUMN NUMBER"

_OPTION_WORDS: dict[tuple[str, str | int], str] = {
    ("decimal", "."): "The point is the decimal mark",
    ("decimal", ","): "The comma is the decimal mark",
    ("angles", "degrees"): "Decimal degrees: 51.45 is 51°27′",
    ("angles", "dd.mmss"): "Minutes and seconds after the point: 51.45 is 51°45′",
    ("angles", "ddmm"): "Degrees and minutes: 5145 is 51°45′",
    ("angles", "ddmmss"): "Degrees, minutes and seconds: 5145 is 0°51′45″",
    ("angles", "dd.mm"): "Minutes after the point: 51.455 is 51°45.5′",
    ("angles", "grads"): "Grads, of which a circle has 400",
    ("angles", "radians"): "Radians",
    ("angles", "days"): "Times that a spreadsheet turned into days: 2.125 is 51°",
    ("angles", "arcseconds"): "Seconds of arc, of which a degree has 3,600",
    ("angles", "milliarcseconds"): "Thousandths of a second of arc",
    ("angles", "semicircles"): "Semicircles, as GPS receivers store them: 2³¹ are 180°",
    ("units", "as mapped"): "The file is wrong: read the column as the scenario says",
    ("long_rows", "run on"): "The extra cells continue the last column, and the other cells are in their places",
    ("empty_cells", "as above"): "An empty position, channel or power repeats that of the row above",
    ("totals", "left out"): "These rows are totals: leave them out",
    ("totals", "counted"): "These rows are places of their own: count them",
}


@dataclass(frozen=True)
class ColumnMapping:
    """One file's column mapping, with the name of its table in the scenario."""

    section: str  # its table in the scenario; empty where a file has none
    entries: Columns
    guessed: bool = False  # its encoding is no word of the user's

    @property
    def columns(self) -> dict[str, str | int]:
        """The entries that name columns, without the options."""
        return {key: value for key, value in self.entries.items() if key not in OPTIONS}

    def check_keys(self, allowed: Collection[str]) -> None:
        """Raise an InputError for a key that is not allowed, and suggest the nearest that is."""
        for key in self.entries:
            if key not in allowed:
                nearest = difflib.get_close_matches(key.lower(), allowed, n=1, cutoff=0)[0]
                raise InputError(f"{self.section}.{key} is not a known key. Did you mean {nearest}?")

    def option(self, key: str, choices: Sequence[str] = ()) -> str | None:
        """Return an option's value as text, or None. If `choices` are given, it must be one of them."""
        value = str(self.entries.get(key, ""))
        if value and choices and value.lower() not in choices:
            raise InputError(f"{self.section}.{key} must be {' or '.join(map(quote, choices))}, not {quote(value)}.")
        return (value.lower() if choices else value) or None

    def listed(self, key: str) -> list[str]:
        """Return the items of an option that is a list, such as `ignore = "A | B"`."""
        return [part.strip() for part in (self.option(key) or "").split(AND) if part.strip()]

    def ignoring(self, label: str, name: str | int) -> Choice:
        """Return the answer that adds a column or a sheet to those that are ignored."""
        return self.choice(label, {"ignore": AND.join([*self.listed("ignore"), str(name)])})

    def whole_number(self, key: str, least: int, most: int) -> int | None:
        """Return an option that must be a whole number from `least` to `most`, or None if it is not set."""
        value = self.option(key)
        if value is not None and not (re.fullmatch("[0-9]{1,9}", value) and least <= int(value) <= most):
            raise InputError(f"{self.section}.{key} must be a whole number from {least} to {most:,}, not {value}.")
        return None if value is None else int(value)

    def choice(self, label: str, lines: Mapping[str, Setting], complete: bool = True) -> Choice:
        """Return an answer that sets these keys. It is not `complete` if a value is only an example."""
        return Choice(label, {f"{self.section}.{key}": value for key, value in lines.items()}, complete)

    def ask(
        self,
        problem: str,
        *choices: Columns | Choice,
        excerpt: Excerpt | None = None,
        candidates: Iterable[Columns | Choice] = (),
    ) -> InputError:
        """Return a `Question` with these answers, or a plain InputError for a file that can have no mapping."""
        if not self.section:
            return InputError(f"{problem} Change the file so that it leaves no doubt.")
        return Question(problem, list(map(self.answer, choices)), excerpt, list(map(self.answer, candidates)))

    def answer(self, given: Columns | Choice) -> Choice:
        """Turn keys of the mapping into an answer with a label, which also takes back whatever they contradict."""
        if not isinstance(given, Choice):
            given = self.choice(describe(given), given, TO_FILL_IN not in given.values())
        return self._replacing(given)

    def after(self, choice: Choice) -> "ColumnMapping":
        """Return the mapping as it would be with an answer applied."""
        entries = {**self.entries, **{key.rpartition(".")[2]: value for key, value in choice.settings.items()}}
        return replace(self, entries={key: value for key, value in entries.items() if value is not None})

    def known(self, cells: Sequence[str]) -> int:
        """Count the kinds of column that these cells would name, if they were the header."""
        words = [cell for cell in cells if re.search(r"[^\W\d]", cell)]
        named = [value for value in self.columns.values() if isinstance(value, str) and value.strip("*?")]
        kinds = {meaning.quantity for word in words if (meaning := recognise(word))}
        return len(kinds) + sum(bool(matching_columns(value, words)) for value in named)

    def _replacing(self, choice: Choice) -> Choice:
        """An answer takes away what the mapping said before of the same column or quantity."""
        keys = {key.removeprefix(f"{self.section}."): value for key, value in choice.settings.items()}
        new = {key: value for key, value in keys.items() if key not in OPTIONS and "." not in key}
        stale = {
            f"{self.section}.{old}": None
            for old, was in self.columns.items()
            for key, value in new.items()
            if old not in new and (was == value != "" or meaning_of_key(old).quantity == meaning_of_key(key).quantity)
        }
        return choice._replace(settings=stale | dict(choice.settings))


def describe(lines: Columns) -> str:
    """Put keys of a mapping into words, such as: Column "erp" is the ERP in kW."""
    return "; ".join(_described(key, value) for key, value in lines.items())


def _described(key: str, value: str | int) -> str:
    if key == "implied_decimals":
        return f"The last {value} digits of each latitude and longitude stand after the decimal point"
    if key in OPTIONS:
        return _OPTION_WORDS.get(
            (key, value), f"{key.replace('_', ' ').capitalize()}: {toml_value(value) if key == 'separator' else value}"
        )
    meaning = meaning_of_key(key)
    if value == "":
        return f"No column is the {meaning.words}"
    column = "A column of your choice" if value == TO_FILL_IN else f"Column {toml_value(value)}"
    return f"{column} is the {meaning}"


def matching_columns(value: str, headers: Sequence[str]) -> list[int]:
    """Return the indices of the headers that a mapping's value names: exactly, loosely, or by a pattern with * and
    ?.
    """
    pattern = " ".join(value.split()).casefold()
    folded = [" ".join(header.split()).casefold() for header in headers]
    places = [place for place, header in enumerate(folded) if header == pattern]
    if places:
        return places
    if AND in value:
        parts = [matching_columns(part, headers) for part in value.split(AND)]
        return list(dict.fromkeys(place for part in parts for place in part)) if all(parts) else []
    if "*" in pattern or "?" in pattern:
        return [place for place, header in enumerate(folded) if fnmatchcase(header, pattern.replace("[", "[[]"))]
    return [place for place, header in enumerate(headers) if squash(header) == squash(value) != ""]


def quote(text: str) -> str:
    """Quote text from a file for a message, kept to one short line."""
    return toml_value(text if len(text) <= 60 else text[:57] + "...")
