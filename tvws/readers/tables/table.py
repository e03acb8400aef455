"""The `Table` from which the readers of stations, people and measurements take their values.

It holds every cell as text, and knows which columns have which meaning. It turns a column into numbers on request,
settling the decimal mark and the units. It also words the messages that name a column or a cell, so that all readers
name them alike. A row is known by its index among the rows that are still held, and `row_numbers` gives its number in
the file.
"""

import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Concatenate, ParamSpec

import numpy as np
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.geography import Area
from tvws.core.notes.files import ColumnChosen, Ignored, ThousandsInferred
from tvws.core.notes.note import Note
from tvws.core.notes.phrases import listing
from tvws.core.units import Bools, Floats
from tvws.readers.tables.cells import (
    EITHER_WAY,
    GROUPED_EITHER_WAY,
    decimal_marks,
    is_bare_unit,
    is_missing,
    parse_number,
    plain_numbers,
)
from tvws.readers.tables.framing import clean
from tvws.readers.tables.headers import Meaning, bearing_deg, meaning_of_key, recognise, says, squash, unit_of, words
from tvws.readers.tables.mapping import AND, OPTIONS, Choice, ColumnMapping, Columns, Excerpt, matching_columns, quote

# ----------------------------------------------------------------------------------------------------------------------
# Decide which of a table's columns hold what.
#
# The scenario's column mapping goes first. The remaining columns are recognised by their headers. A column is known by
# its place, which is its index from 0.

Recogniser = Callable[[str], Meaning | None]


@dataclass(frozen=True)
class Column:
    """One column, or a run of columns with one meaning, such as a power for each bearing.

    Attributes
    ----------
    meaning
        The quantity and its unit.
    places
        The indices of the columns, from 0.
    mapped
        Whether the scenario names it. Otherwise it was recognised from its header or its cells.
    by_multiplex
        Whether it is a run with one column for each multiplex.
    """

    meaning: Meaning
    places: tuple[int, ...]
    mapped: bool  # named by the scenario, not recognised from its header
    by_multiplex: bool = False

    @property
    def place(self) -> int:
        """The index of the first column."""
        return self.places[0]


def find_columns(
    name: str,
    headers: list[str],
    mapping: ColumnMapping,
    quantities: Collection[str],
    recognise: Recogniser = recognise,
) -> list[Column]:
    """Give a meaning to each column that the mapping names or whose header is recognised.

    Parameters
    ----------
    name
        The file's name, for messages.
    headers
        The table's headers.
    mapping
        The user's column mapping.
    quantities
        The quantities that the reader has a use for. Headers that name others are passed over.
    recognise
        The function that gives a header its meaning.

    Returns
    -------
    list of Column
        The mapped columns, and then the recognised ones.
    """
    columns = [
        Column(meaning_of_key(key), mapped_places(name, headers, f"{mapping.section}.{key}", value), mapped=True)
        for key, value in mapping.columns.items()
    ]
    taken = {place for column in columns for place in column.places} | ignored_places(headers, mapping)
    recognised: dict[Meaning, list[int]] = {}
    for place, header in enumerate(headers):
        if place not in taken and (meaning := recognise(header)) and meaning.quantity in quantities:
            recognised.setdefault(meaning, []).append(place)
    return columns + [Column(meaning, tuple(places), mapped=False) for meaning, places in recognised.items()]


def ignored_places(headers: list[str], mapping: ColumnMapping) -> set[int]:
    """Return the columns that `ignore` names. A name that matches no column is let pass, since it may be a sheet's."""
    return {place for name in mapping.listed("ignore") for place in _named_places(headers, name)}


def _named_places(headers: list[str], value: str | int) -> tuple[int, ...]:
    if isinstance(value, str) and (places := matching_columns(clean(value), headers)):
        return tuple(places)
    if run := re.fullmatch(r"([0-9]{1,9})(?::([0-9]{1,9}))?", str(value)):
        first, last = int(run[1]), int(run[2] or run[1])
        return tuple(range(first - 1, last)) if first >= 1 and last <= len(headers) else ()
    parts = [_named_places(headers, part) for part in str(value).split(AND)] if AND in str(value) else []
    return sum(parts, ()) if all(parts) else ()


def mapped_places(name: str, headers: list[str], key: str, value: str | int) -> tuple[int, ...]:
    """Return the columns that one value of a mapping names, or raise an InputError that lists the headers."""
    if value == "":
        return ()
    if places := _named_places(headers, value):
        return places
    if re.fullmatch(r"-?[0-9]{1,9}(:[0-9]{1,9})?", str(value)):
        raise InputError(f"{key} = {value}, but the columns of {name} are numbered from 1 to {len(headers)}.")
    found = listing([quote(header) for header in headers if header], 40)
    advice = f"Its headers are {found}." if found else "It has no header, so give the column's number, from 1."
    raise InputError(f"{key}: {name} has no column {quote(str(value))}. {advice}")


# ----------------------------------------------------------------------------------------------------------------------
# The `Table` from which the readers of stations, people and measurements take their values.

Faults = dict[int, str]  # why rows cannot be read, by their place in the table

P = ParamSpec("P")

YES = {"1", "y", "yes", "true", "x", "ja", "oui", "si", "sim"}
NO = {"0", "n", "no", "false", "nein", "non", "nao"}
UNIT_WORDS = "units?|uom|einheit|unite|unidad|unidade|unita|jednostka"

_MORE_EXACT = {
    "channel": "rf|physical|transmit|actual|output|tx|fisico",
    "height": "antenna|ant|aerial|radiation|rcagl",
    "network": "sfn|single",
}
_ROWS_SHOWN, _COLUMNS_SHOWN = 5, 12


@dataclass
class Table:
    """The cells of one file, and what has been made of them so far.

    A reader adds to `notes` and `understood` as it takes columns. Whatever it leaves is listed as ignored.
    """

    name: str
    mapping: ColumnMapping
    headers: list[str]
    columns: list[Column]
    separator: str
    row_numbers: list[int] = field(default_factory=list)
    cells: dict[int, list[str]] = field(default_factory=dict)
    misshapen: Faults = field(default_factory=dict)
    overflow: dict[int, list[str]] = field(default_factory=dict)  # by row number, the cells past the header
    aliases: dict[int, str | int] = field(default_factory=dict)  # mapping values of columns made from several
    notes: list[Note] = field(default_factory=list)
    understood: dict[str, str | int] = field(default_factory=dict)

    consulted: set[int] = field(default_factory=set)  # columns that were read, but have no key in the mapping
    set_aside: list[tuple[int, str, str, str]] = field(default_factory=list)  # row, name, status, detail
    region: Area | None = None  # where the rows are expected to lie, if that is known
    placed: bool = False  # its latitude and longitude come from shapes, and are WGS84 degrees
    above: tuple[str, ...] = ()  # the lines of title
    passed_over: tuple[str, ...] = ()  # the other sheets that hold something
    areas: Mapping[int, BaseGeometry] = field(default_factory=dict)  # by row number, in a file of shapes

    def __len__(self) -> int:
        return len(self.row_numbers)

    def candidates(self, *quantities: str) -> list[Column]:
        """Return the columns that the scenario names for these quantities, or else those whose headers name them."""
        found = [column for column in self.columns if column.meaning.quantity in quantities]
        mapped = [column for column in found if column.mapped]
        if len(mapped) > 1:
            keys = " and ".join(column.meaning.key for column in mapped)
            raise InputError(f"{self.mapping.section} has both {keys}. Keep one of them.")
        return [column for column in mapped or found if column.places]

    def find(self, *quantities: str, several: bool = False) -> Column | None:
        """Return the column to read for one of these quantities, or None, and record it as understood.

        Of the same quantity in two units, the first is taken. Several columns with one meaning raise a question, unless
        `several` allows them.
        """
        found = self.candidates(*quantities)
        if not found:
            return None
        column = next((column for column in found if column.meaning.unit), found[0])
        column = self.likeliest(column)
        if len(column.places) > 1 and not several:
            raise self.ask(
                f"{self.title(*column.places)} could each be the {column.meaning.quantity.replace('_', ' ')}.",
                *({column.meaning.key: self.reference(place)} for place in column.places[:5]),
            )
        if len(found) > 1:
            others = [place for other in found if other is not column for place in other.places]
            self.note(ColumnChosen, self.title(*column.places), self.title(*others))
        self.understood[column.meaning.key] = self.reference(*column.places)
        return column

    def require(self, quantity: str) -> Column:
        """Return the column for a quantity that is known to have one."""
        column = self.find(quantity)
        assert column is not None
        return column

    def likeliest(self, column: Column) -> Column:
        """Narrow several columns with one meaning to the one whose header is the more exact, or to any if all are
        equal.
        """
        by_bearing = sum(bearing_deg(self.headers[place]) is not None for place in column.places) > 2
        if column.mapped or len(column.places) < 2 or by_bearing:
            return column
        exact = _MORE_EXACT.get(column.meaning.quantity, "(?!)")
        filled = [place for place in column.places if self.values(place)] or [column.place]
        places = [place for place in filled if says(self.headers[place], exact)] or filled
        alike = all(self.cells[place] == self.cells[places[0]] for place in places)
        return replace(column, places=(places[0],)) if alike else column

    def values(self, place: int) -> set[str]:
        """Return the different texts in a column, without those that stand for no value."""
        return {cell.strip() for cell in set(self.cells[place]) if not is_missing(cell)}

    def words(self, place: int, most: int = 60) -> set[str]:
        """Return the different texts in a column as `squash` gives them. A column with more than `most` gives none."""
        cells = set(self.cells[place])
        return set() if len(cells) > most else {squash(cell) for cell in cells if not is_missing(cell)}

    @cached_property
    def dismissed(self) -> set[int]:
        """The columns that the scenario says to ignore."""
        return ignored_places(self.own_headers(), self.mapping)

    def is_flag(self, place: int) -> bool:
        """Tell whether a column says only yes or no, and yes at least once."""
        found = self.words(place)
        return bool(found & YES) and found <= YES | NO

    def spare(self) -> list[int]:
        """Return the columns that hold something, and that have not been given a meaning, read or ignored."""
        known = {place for column in self.columns for place in column.places} | self.consulted | set(self.aliases)
        known |= self.dismissed
        return [place for place, cells in self.cells.items() if place not in known and any(cells)]

    def adopt(self, key: str, *places: int) -> None:
        """Give columns the meaning of a mapping key, unless the scenario names a column for that quantity."""
        meaning = meaning_of_key(key)
        if not any(column.mapped and column.meaning.quantity == meaning.quantity for column in self.columns):
            self.columns.append(Column(meaning, places, mapped=False))

    def derive(self, header: str, cells: list[str], *sources: int) -> int:
        """Add a column that is made from the columns in `sources`, and return its index."""
        place = len(self.headers)
        self.aliases[place] = self.reference(*sources)
        self.headers.append(header)
        self.cells[place] = cells
        self.consulted.update(sources)
        return place

    def keep(self, rows: Sequence[int]) -> None:
        """Leave the table with these rows, in this order. A row may come more than once."""
        self.misshapen = {new: self.misshapen[old] for new, old in enumerate(rows) if old in self.misshapen}
        self.row_numbers = [self.row_numbers[row] for row in rows]
        self.cells = {place: [cells[row] for row in rows] for place, cells in self.cells.items()}

    def repeat(self, rows: Sequence[int]) -> None:
        """Do as `keep` does, for rows that each stand for several, and refuse a result past the limit."""
        most = min(limits.TABLE_ROWS, limits.TABLE_CELLS // len(self.cells))
        if len(rows) > max(most, len(self)):
            raise InputError(f"{self.name} holds {len(rows):,} entries; the limit is {most:,} for a table this wide.")
        self.keep(rows)

    def leave_out(self, status: str, details: Faults) -> None:
        """Take rows out before they are read, so that they affect nothing. They stay in the account, with this
        status.
        """
        names = self.names()
        self.set_aside += [(self.row_numbers[row], names[row], status, detail) for row, detail in details.items()]
        self.keep([row for row in range(len(self)) if row not in details])

    def ignored(self) -> Ignored | None:
        """Once all is read, return the note on the columns and sheets that hold something and were not read."""
        headers = self.own_headers()
        read = self.consulted.union(
            *(mapped_places(self.name, headers, k, v) for k, v in self.understood.items() if k not in OPTIONS)
        )
        unread = [place for place in range(len(headers)) if place not in read and any(self.cells.get(place, "?"))]
        columns = tuple(quote(headers[place]) if headers[place] else str(place + 1) for place in unread)
        sheets = tuple(map(quote, self.passed_over))
        return Ignored(self.name, columns, sheets) if columns or sheets else None

    def remarks(self) -> tuple[Note, ...]:
        """Once all is read, return every note on the file, each once."""
        return tuple(dict.fromkeys(filter(None, [*self.notes, self.ignored()])))

    def own_headers(self) -> list[str]:
        """Return the file's headers, without those of columns that `derive` added."""
        return self.headers[: len(self.headers) - len(self.aliases)]

    def names(self) -> list[str]:
        """Return each row's name, or else its number in words, such as "row 5"."""
        found = self.candidates("name") or self.candidates("label")
        if not found:
            return [f"row {number}" for number in self.row_numbers]
        self.understood["name"] = self.reference(found[0].place)
        cells = zip(self.cells[found[0].place], self.row_numbers, strict=True)
        return [clean(cell[:200]) or f"row {number}" for cell, number in cells]

    def numbers(self, place: int, units: dict[str, str] | None = None) -> tuple[Floats, NDArray[np.str_]]:
        """Read a column as numbers.

        Parameters
        ----------
        place
            The column's index.
        units
            The units that a cell, or a column of units, may state. A cell with any other has no value.

        Returns
        -------
        values
            The numbers as written, with shape [rows]. NaN where there is none.
        written
            The key in `units` of the unit that each row states, or an empty text, with shape [rows].
        """
        values, written = self._numbers(place, units)
        if units and (beside := self._unit_column(place, units)) is not None:
            self.consulted.add(beside)
            stated = {cell: unit_of(squash(cell), units) or "" for cell in set(self.cells[beside])}
            written = np.where(written == "", [stated[cell] for cell in self.cells[beside]], written)
            foreign = {cell for cell, unit in stated.items() if not unit and not is_missing(cell)}
            values = np.where([cell in foreign for cell in self.cells[beside]], np.nan, values)
        return values, written

    def glance(self, place: int) -> Floats:
        """Read a column of unknown meaning as numbers, without a note or a question. Here 1,234 is a little over
        one.
        """
        if (values := plain_numbers(self.cells[place])) is not None:
            return values
        parsed = {cell: parse_number(cell, "," if "," in cell else ".")[0] for cell in set(self.cells[place])}
        return np.array([parsed[cell] for cell in self.cells[place]])

    def _unit_column(self, place: int, units: dict[str, str]) -> int | None:
        """A column of units counts for the one that its header names, or else for its neighbour on the left."""
        quantity = next((column.meaning.quantity for column in self.columns if place in column.places), "")
        for other in sorted({*self.spare(), *self.consulted}):
            header = self.headers[other]
            if says(header, UNIT_WORDS):
                if not any(unit_of(word, units) for word in self.words(other)):
                    continue
            elif other != place + 1 or not self.holds_units(other, units):
                continue
            subject = re.sub(rf"\b(?:{UNIT_WORDS})\b", "", words(header)).strip()
            named = subject and (subject in words(self.headers[place]) or recognise(subject) == Meaning(quantity))
            if named or (other == place + 1 and (says(header, UNIT_WORDS) or self.words(other) - {"m", "w"})):
                return other
        return None

    def holds_units(self, place: int, units: dict[str, str]) -> bool:
        """Tell whether a column holds nothing but these units."""
        found = self.words(place)
        return bool(found) and all(unit_of(word, units) for word in found)

    def _numbers(self, place: int, units: dict[str, str] | None) -> tuple[Floats, NDArray[np.str_]]:
        cells = self.cells[place]
        decimal = self._decimal_mark(place)
        if decimal == "." and (values := plain_numbers(cells)) is not None:
            return values, np.full(len(cells), "")
        parsed = {}
        for cell in set(cells):
            value, written = parse_number(cell, decimal)
            unit = unit_of(written, units or {}) if written else ""
            parsed[cell] = (np.nan, "") if unit is None else (value, unit)
        return np.array([parsed[cell][0] for cell in cells]), np.array([parsed[cell][1] for cell in cells])

    def missing(self, place: int, values: Floats) -> Bools:
        """Tell which of the rows that are NaN in `values` have a cell that is empty, or says that it has no value."""
        empty = np.isnan(values)
        cells = (self.cells[place][row] for row in np.flatnonzero(empty))
        empty[empty] = [is_missing(cell) or is_bare_unit(cell) for cell in cells]
        return empty

    def fault(self, row: int, place: int, problem: str) -> str:
        """Say what is wrong with one cell. `problem` is a clause such as "which is not a power"."""
        title, cell = self.title(place), self.cells[place][row].strip()
        return f"{title} has {quote(cell)}, {problem}" if cell else f"{title} is empty"

    def blame(self, rows: Bools, place: int, problem: str) -> Faults:
        """Return the same `fault` for each of the rows that are marked in `rows`, which has shape [rows]."""
        return {row: self.fault(row, place, problem) for row in np.flatnonzero(rows).tolist()}

    def title(self, *places: int) -> str:
        """Return the words by which a message names columns, such as: column "ERP"."""
        names = [quote(self.headers[place]) if self.headers[place] else str(place + 1) for place in places]
        if len(names) == 1:
            return f"column {names[0]}"
        return f"columns {names[0]} ... {names[-1]}" if len(names) > 4 else f"columns {', '.join(names)}"

    def reference(self, *places: int) -> str | int:
        """Return the value that names these columns in a mapping."""
        if places[0] in self.aliases:
            return self.aliases[places[0]]
        headers = [self.headers[place] for place in places]
        start = _common_start(headers)
        end = _common_start([header[len(start) :][::-1] for header in headers])[::-1]
        shared = [f"{start}*{end}", f"{start}?*{end}"] if len(start + end) > 2 or len(places) > 3 else []
        for value in (headers[0], *shared, *self.mapping.columns.values()):
            if value and isinstance(value, str) and matching_columns(value, self.own_headers()) == list(places):
                return value
        if len(places) == 1:
            return places[0] + 1
        if (len(places) > 3 or not all(headers)) and list(places) == list(range(places[0], places[-1] + 1)):
            return f"{places[0] + 1}:{places[-1] + 1}"
        return AND.join(str(self.reference(place)) for place in places)

    def mapping_used(self) -> dict[str, str | int]:
        """Return a mapping that reads the file as it was read, with the scenario's own options."""
        entries = self.mapping.entries.items()
        return self.understood | {key: value for key, value in entries if key in OPTIONS or value == ""}

    def note(self, kind: Callable[Concatenate[str, P], Note], *figures: P.args, **named: P.kwargs) -> None:
        """Add a note of this kind. The file's name is put before its other fields."""
        self.notes.append(kind(self.name, *figures, **named))

    def ask(self, problem: str, *choices: Columns | Choice, candidates: Iterable[Columns | Choice] = ()) -> InputError:
        """Return a question about this file, with an excerpt of the columns that the problem names."""
        named = [place for place in self.cells if self.headers[place] and quote(self.headers[place]) in problem]
        return self.mapping.ask(f"{self.name}: {problem}", *choices, excerpt=self.excerpt(named), candidates=candidates)

    def doubt(
        self, places: Sequence[int], problem: str, *choices: Columns | Choice, candidates: Iterable[Columns] = ()
    ) -> InputError:
        """Return a question about unread columns that could change the meaning of others. The last answer ignores
        them.
        """
        title = self.title(*places)
        leave = self.mapping.ignoring(f"Ignore {title}", self.reference(*places))
        return self.ask(f"{title} {problem}", *choices, leave, candidates=candidates)

    def excerpt(self, places: Sequence[int], rows: Sequence[int] = range(_ROWS_SHOWN)) -> Excerpt:
        """Return a few rows of some columns, as they stand in the file."""
        places = [place for place in places or self.cells if place in self.cells][:_COLUMNS_SHOWN]
        shown = [row for row in rows if row < len(self)][:_ROWS_SHOWN]
        return Excerpt(
            ("row", *(self.headers[place] or f"column {place + 1}" for place in places)),
            tuple((str(self.row_numbers[row]), *(clean(self.cells[p][row][:60]) for p in places)) for row in shown),
        )

    def _decimal_mark(self, place: int) -> str:
        """How to read the likes of 1,234: as the scenario says, or as the column shows, or as the others do."""
        text = "\n".join(self.cells[place])
        stated = self.mapping.option("decimal", (".", ","))
        if not stated and (grouped := GROUPED_EITHER_WAY.search(text)):
            if (decimal_marks(text) or self._marks_elsewhere() or {grouped[0][-4]}) == {grouped[0][-4]}:
                return grouped[0][-4]
            problem = f"{quote(grouped[0])} in {self.title(place)} has two marks, and either may be the decimal one."
            raise self.ask(problem, {"decimal": "."}, {"decimal": ","})
        if stated or not (doubtful := EITHER_WAY.search(text)):
            return stated or "."
        if len(marks := decimal_marks(text)) == 1:
            return marks.pop()
        marks, mark = marks or self._marks_elsewhere(), doubtful[0][-4]
        cell, title = quote(doubtful[0]), self.title(place)
        row = next(n for n, each in zip(self.row_numbers, self.cells[place], strict=True) if doubtful[0] in each)
        if len(marks) != 1 or (mark in marks and self._may_count_thousands(place, text)):
            problem = f"{cell} in {title}, row {row} has either a decimal mark or a thousands separator."
            raise self.ask(problem, {"decimal": "."}, {"decimal": ","})
        if mark not in marks:
            self.note(ThousandsInferred, cell, title, row, doubtful[0].replace(mark, ""))
        return marks.pop()

    def _may_count_thousands(self, place: int, text: str) -> bool:
        """Whatever the other columns do: nobody counts thousandths of people or watts, or writes 10.000 beside 100."""
        meaning = next((column.meaning for column in self.columns if place in column.places), Meaning(""))
        if meaning.quantity == "population":
            return True
        whole = re.findall(r"(?<![\d.,])[1-9]\d*(?![\d.,])", text)
        if meaning.unit.startswith("db") or any(len(digits) > 3 for digits in whole):
            return False
        in_watts = meaning.unit == "w" or re.search(r"(?i)[.,]\d{3}\s*w\b", text) is not None
        return in_watts or (bool(whole) and any(number.endswith("0") for number in EITHER_WAY.findall(text)))

    def _marks_elsewhere(self) -> set[str]:
        marks: set[str] = set()
        for column in self.columns:
            text = "\n".join(cell for place in column.places for cell in self.cells[place][:1000])
            if column.meaning.quantity in ("latitude", "longitude"):  # degrees never reach a thousand
                marks |= {number[-4] for number in EITHER_WAY.findall(text)}
            if column.meaning.quantity not in ("name", "label"):
                marks |= decimal_marks(text)
        return marks or ({"."} if self.separator == "," else set())


def _common_start(texts: list[str]) -> str:
    """Without any digits at its end, which are part of a number that differs."""
    return os.path.commonprefix(texts).rstrip("0123456789")  # noqa: RUF071
