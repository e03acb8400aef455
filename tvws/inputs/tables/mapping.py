"""A scenario's word on how to read a file, and the messages that ask for more of it."""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

from tvws.base.errors import InputError
from tvws.inputs.tables.headers import GRID_UNITS, meaning_of_key, recognise, squash
from tvws.inputs.tables.questions import Choice, Excerpt, Question, Setting, toml_value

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
    section: str  # its table in the scenario; empty where a file has none
    entries: Columns
    guessed: bool = False  # its encoding is no word of the user's

    @property
    def columns(self) -> dict[str, str | int]:
        return {key: value for key, value in self.entries.items() if key not in OPTIONS}

    def check_keys(self, allowed: Collection[str]) -> None:
        for key in self.entries:
            if key not in allowed:
                nearest = difflib.get_close_matches(key.lower(), allowed, n=1, cutoff=0)[0]
                raise InputError(f"{self.section}.{key} is not a known key. Did you mean {nearest}?")

    def option(self, key: str, choices: Sequence[str] = ()) -> str | None:
        value = str(self.entries.get(key, ""))
        if value and choices and value.lower() not in choices:
            raise InputError(f"{self.section}.{key} must be {' or '.join(map(quote, choices))}, not {quote(value)}.")
        return (value.lower() if choices else value) or None

    def listed(self, key: str) -> list[str]:
        return [part.strip() for part in (self.option(key) or "").split(AND) if part.strip()]

    def ignoring(self, label: str, name: str | int) -> Choice:
        """The answer that adds a column or a sheet to those that are ignored."""
        return self.choice(label, {"ignore": AND.join([*self.listed("ignore"), str(name)])})

    def whole_number(self, key: str, least: int, most: int) -> int | None:
        value = self.option(key)
        if value is not None and not (re.fullmatch("[0-9]{1,9}", value) and least <= int(value) <= most):
            raise InputError(f"{self.section}.{key} must be a whole number from {least} to {most:,}, not {value}.")
        return None if value is None else int(value)

    def choice(self, label: str, lines: Mapping[str, Setting], complete: bool = True) -> Choice:
        """An answer that sets these keys of the mapping."""
        return Choice(label, {f"{self.section}.{key}": value for key, value in lines.items()}, complete)

    def ask(
        self,
        problem: str,
        *choices: Columns | Choice,
        excerpt: Excerpt | None = None,
        hunches: Iterable[Columns | Choice] = (),
    ) -> InputError:
        """A `Question`, unless the file has no mapping."""
        if not self.section:
            return InputError(f"{problem} Change the file so that it leaves no doubt.")
        return Question(problem, list(map(self.answer, choices)), excerpt, list(map(self.answer, hunches)))

    def answer(self, given: Columns | Choice) -> Choice:
        """One that is given as keys of the mapping is put into words here."""
        if not isinstance(given, Choice):
            given = self.choice(describe(given), given, TO_FILL_IN not in given.values())
        return self._replacing(given)

    def after(self, choice: Choice) -> "ColumnMapping":
        entries = {**self.entries, **{key.rpartition(".")[2]: value for key, value in choice.settings.items()}}
        return replace(self, entries={key: value for key, value in entries.items() if value is not None})

    def known(self, cells: Sequence[str]) -> int:
        """How many kinds of column these cells would name, were they the header."""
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
    """Keys of a mapping in words, such as: "erp" is the ERP in kW."""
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
    """The places of the headers that a mapping's value names: exactly, loosely, or as a pattern with * and ?."""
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
    """Text from a file, kept to one short line."""
    return toml_value(text if len(text) <= 60 else text[:57] + "...")
