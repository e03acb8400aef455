"""Chooses the rows of a table that count, and keeps account of what became of every row."""

import datetime
import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from tvws.core.errors import InputError
from tvws.core.notes.files import LOSSES, OnlyKept, UnreadableSkipped
from tvws.core.notes.phrases import Few, count, few, listing, numbered
from tvws.core.notes.stations import OffTheAir
from tvws.core.units import Bools
from tvws.readers.tables.advice import for_unreadable
from tvws.readers.tables.cells import is_missing
from tvws.readers.tables.framing import clean
from tvws.readers.tables.headers import says, squash, words
from tvws.readers.tables.loading import RUN_ON, may_run_on
from tvws.readers.tables.mapping import AND, Choice, Columns, Question, Yield, matching_columns, quote
from tvws.readers.tables.table import NO, Faults, Table

# ----------------------------------------------------------------------------------------------------------------------
# Choose the rows of a table that count.
#
# The scenario may pick rows with `only`. In a station list, rows whose status says that the station is gone for good
# are left out. Whether a planned, silent or expired station is to be protected is a matter of policy, so the user is
# asked.

NOT_CHOSEN = "not chosen"
OFF_AIR = "off the air"

_STATUS = "status|statut|estado|stato|situacao|etat|статус|record type|banner"
_WHETHER_ON = "active|on ?air|in ?service|operational|operating|licen[sc]ed|in ?betrieb|aktiv"
YEAR_WORDS = "year|yr|jahr|annee|ano|anno|rok|jaar|ar|год|vintage"
_END = (
    "end|ending|stop|closure|closing|close|cancell?ation|off ?air|switch ?off|shut ?down|cessation|revocation"
    "|termination|withdrawal|deletion|decommissioning|exp|fin|baja|final"
)
# Words that say by themselves that a station or its licence has ended.
_GONE = (
    "cancell?ed|expired|revoked|surrendered|lapsed|deleted|closed(?! ?caption)(?: ?down)?|decommissioned|dismantled"
    "|dismissed|withdrawn|terminated|ceased|discontinued|switched ?off|shut ?down|stillgelegt|abgeschaltet"
    "|cancelad[oa]"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ENDED = (
    f"(?:{_END}) ?(?:date|dt|year)|(?:date|fecha|data) ?(?:of |de |di )?(?:{_END}|ended|off)|{_GONE}|off ?air"
    "|(?:licen[sc]e|lic|permit|service|validity) ?(?:ends?|exp)|end of (?:licen[sc]e|service|validity)"
    "|(?:licen[sc]e)?(?:expiry|expiration|expires?)(?:date)?|(?:valid|licen[sc]ed|in force|effective) ?(?:to|until|till"
    "|thru|through)|gue?ltig bis|ablauf(?:datum)?|enddatum|echeance|fin de validite|caducidad|vencimi?ento|validade"
    "|scadenza|(?:data|termin) waznosci"
)
_LIVE = re.compile(
    "lic|licen|licen[sc]ed|active?|activ[oa]|actif|aktiv|ativo|attivo|onair|operational|operating|inoperation|op|live"
    "|inservice|enservice|inbetrieb|inuse|issued|granted|current|valid|vigente|authori[sz]ed|existing|recorded|on|ok|"
)
_DEAD = re.compile(f"(?:licen[sc]e)?(?:{_GONE})|lican")
_NOT_SENDING = (
    "planned|proposed|pending|application|applied|construction permit|under construction|silent|inactive|suspended"
    f"|off air|off the air|not (?:in use|in service|on air|built|yet)|out of service|geplant|{_GONE}"
)


def apply_only(table: Table) -> None:
    """Keep the rows that meet every condition of the option `only`, such as "Year = 2021; Sex = Men | Women"."""
    for condition in _conditions(table):
        _, equals, wanted = (part.strip() for part in condition.partition("="))
        places = _columns_of(table, condition)
        if not equals or len(places) != 1:
            raise InputError(
                f'{table.mapping.section}.only needs a column of {table.name} and its values, as in "Year = 2021" '
                f'or "Status = Licensed | Planned", not {quote(condition.strip())}.'
            )
        (place,) = places
        values = {_plain(value) for value in wanted.split("|")}
        is_other = {cell: _plain(cell) not in values for cell in set(table.cells[place])}
        others = np.array([is_other[cell] for cell in table.cells[place]])
        others[list(table.misshapen)] = False
        if others.all():
            found = listing([quote(value) for value in sorted(table.values(place))])
            raise InputError(f"{table.mapping.section}.only leaves no row: {table.title(place)} has {found}.")
        table.consulted.add(place)
        if others.any():
            table.note(OnlyKept, int(others.sum()), quote(condition.strip()))
            table.leave_out(NOT_CHOSEN, table.blame(others, place, "which the scenario does not keep"))


def _columns_of(table: Table, condition: str) -> list[int]:
    name = condition.partition("=")[0].strip()
    numbered = [int(name) - 1] if re.fullmatch("[0-9]{1,4}", name) else []
    return [place for place in matching_columns(name, table.headers) or numbered if place in table.cells]


def deciding_columns(table: Table) -> list[int]:
    """Return the columns that decide whether a station counts: those that `only` names, and those of its status."""
    return [place for condition in _conditions(table) for place in _columns_of(table, condition)] + _statuses(table)


def _statuses(table: Table) -> list[int]:
    return [
        place
        for place in table.spare()
        if says(table.headers[place], f"{_STATUS}|{_WHETHER_ON}|{_ENDED}")
        or (table.words(place) and any(_not_sending(table.headers[place], value) for value in table.values(place)))
    ]


def keeping(table: Table, place: int, values: Sequence[str]) -> Choice:
    """Return the answer that keeps only the rows with these values in a column."""
    name = re.sub("[;=]", " ", str(table.reference(place)))
    condition = f"{name} = {AND.join(map(_written, values))}".strip()
    label = f"Only rows where {table.title(place)} is {' or '.join(quote(v) if v else 'empty' for v in values)}"
    return table.mapping.choice(label, {"only": "; ".join([*_conditions(table), condition])})


def _conditions(table: Table) -> list[str]:
    return [part for part in (table.mapping.option("only") or "").split(";") if part.strip()]


def _written(value: str) -> str:
    return clean(re.sub("[;|]", " ", value))


def _plain(value: str) -> str:
    return "" if is_missing(value) else _written(value).casefold().removesuffix(".0")


def leave_out_closed(table: Table) -> list[int]:
    """Leave out the stations whose status says that they are gone for good, and return the columns that give a
    status.
    """
    places = _statuses(table)
    for place in places:
        if not says(table.headers[place], _ENDED) and any(
            word and _LIVE.fullmatch(word) for word in table.words(place)
        ):
            gone = {cell for cell in set(table.cells[place]) if _DEAD.fullmatch(squash(cell))}
            rows = np.array([cell in gone for cell in table.cells[place]])
            table.consulted.add(place)
            if gone:
                cells, numbers = few(sorted(map(quote, gone))), few(np.array(table.row_numbers)[rows].tolist())
                table.note(OffTheAir, table.title(place), cells, numbers, quote(str(table.reference(place))))
                table.leave_out(OFF_AIR, table.blame(rows, place, "so it sends no more"))
    return places


def check_status(table: Table, places: list[int], near: Bools, date: datetime.date) -> None:
    """Ask about stations that are planned, silent or expired by `date`, among the rows marked in `near`."""
    for place in places:
        cells = Counter(cell.strip() for cell, is_near in zip(table.cells[place], near, strict=True) if is_near)
        live = [cell for cell in cells if _is_live(table.headers[place], cell, date)]
        others = [cell for cell, _ in cells.most_common() if cell not in live]
        one_kind = len(set(table.cells[place])) == 1 and not any(_DEAD.fullmatch(squash(cell)) for cell in others)
        if others and not one_kind:
            choices = [live] if any(live) or not says(table.headers[place], _STATUS) else [[v] for v in others[:4]]
            choices = [values for values in choices if values]
            when = f" on the study's date, {date}" if says(table.headers[place], _ENDED) else ""
            raise table.doubt(
                [place],
                f"has {listing([quote(cell) for cell in others], 5)} for stations near the region, which may not be "
                f"on the air{when}. If it is ignored, all are protected.",
                *(keeping(table, place, values) for values in choices),
            )


def _not_sending(header: str, cell: str) -> bool:
    """The whole cell says so, or the start of a remark: there is a Silent Valley, and a new mast may be planned."""
    rest = "(?: .*)?" if says(header, "remarks?|notes?|comments?|state|licen[sc]e") else r"(?: (?:in |since )?[\d ]+)?"
    return re.fullmatch(f"(?:{_NOT_SENDING}){rest}", words(cell)) is not None


def _is_live(header: str, cell: str, date: datetime.date) -> bool:
    """Return whether a cell says that its station is on the air. A licence still holds on the day on which it ends."""
    word = "" if is_missing(cell) else squash(cell)
    if says(header, _ENDED):
        return word in {"", *NO} or "9999" in word or _last_day(cell) >= (date.year, date.month, date.day)
    if says(header, _STATUS):
        return _LIVE.fullmatch(word) is not None
    return not (_not_sending(header, cell) or (word in NO and says(header, _WHETHER_ON)))


def _last_day(cell: str) -> tuple[int, int, int]:
    """Return the latest year, month and day that a cell can mean, or zeros if it has no year."""
    text = re.sub(r"(?<!\d)(20\d\d)([01]\d)([0-3]\d)(?!\d)", r"\1-\2-\3", cell.lower())
    text = re.sub(r"\d\d?:\d\d\S*", "", text)  # the time of day
    years = re.findall(r"(?<!\d)[2-9]\d{3}(?!\d)", text)
    if len(years) != 1:
        return (max(map(int, years)), 12, 31) if years else (0, 0, 0)
    numbers = [int(number) for number in re.findall(r"(?<!\d)\d\d?(?!\d)", text)]
    if named := [month for month, name in enumerate(_MONTHS, 1) if re.search(f"(?<![a-z]){name}", text)]:
        readings = [(named[-1], max(numbers, default=31))]
    elif len(numbers) == 2:
        first, second = numbers
        readings = [(first, second)] if text.strip().startswith(years[0]) else [(first, second), (second, first)]
    else:
        readings = []
    return int(years[0]), *max((reading for reading in readings if reading[0] <= 12), default=(12, 31))


def check_editions(table: Table, sites: np.ndarray) -> None:
    """Ask about a list that gives nearly every site a row for each year. `sites` tells the rows' positions apart."""
    for place in table.spare():
        if re.fullmatch(f"{YEAR_WORDS}|edition|snapshot|asof|asofdate|version", squash(table.headers[place])):
            years = sorted(table.values(place), reverse=True)
            pairs = len(set(zip(sites.tolist(), table.cells[place], strict=True)))
            if len(years) > 1 and pairs >= 0.8 * len(years) * len(set(sites.tolist())) > 2:
                problem = "gives each site a row for each of its values. If it is ignored, all rows are protected."
                raise table.doubt([place], problem, *(keeping(table, place, [year]) for year in years[:6]))


# ----------------------------------------------------------------------------------------------------------------------
# Keep account of what became of every row of a table.
#
# No row is dropped in silence. Each ends with a status, such as "used", "duplicate" or "unreadable", and a reason. The
# account is shown in the dashboard and stored with a result.

USED = "used"
DUPLICATE = "duplicate"
UNREADABLE = "unreadable"


class Account:
    """The status of each row of one table. A row starts as used, and keeps the first other status that it is given."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.names = np.array(table.names(), dtype=object)
        self.row_numbers = np.array(table.row_numbers)
        self._status = np.full(len(table), USED, dtype=object)
        self._detail = np.full(len(table), "", dtype=object)

    def having(self, status: str) -> Bools:
        """Tell which rows have this status. The result has shape [rows]."""
        return self._status == status

    def mark(self, status: str, details: Faults) -> None:
        """Give a status to the rows in `details`, each with its own reason, unless they already have another."""
        for row, detail in details.items():
            if self._status[row] == USED:
                self._status[row], self._detail[row] = status, detail

    def mark_all(self, status: str, rows: Bools, detail: str) -> None:
        """Give a status and one reason to the rows that are marked in `rows`, unless they already have another."""
        rows = rows & self.having(USED)
        self._status[rows], self._detail[rows] = status, detail

    def settle_unreadable(self, may_matter: Bools, skip: bool | None, holds: str) -> None:
        """Stop with a question about unreadable rows that may matter, or note them if the user said to skip them.

        Parameters
        ----------
        may_matter
            Which rows could affect the region, with shape [rows].
        skip
            Whether the user said to skip unreadable rows. It is None where no row may be skipped.
        holds
            What the rows are, as a key of `LOSSES`, so that the message can say what leaving one out would cost.
        """
        table, rows = self._table, np.flatnonzero(self.having(UNREADABLE) & may_matter)
        if not len(rows):
            return
        if skip:
            table.note(UnreadableSkipped, len(rows), self.numbers(rows), holds)
            return
        found, numbers = yield_of(self.frame()), self.numbers(rows)
        details = dict(zip(self.row_numbers[rows].tolist(), self._detail[rows], strict=True))
        lines = [f"  row {number}: {details[number]}" for number in numbers.first]
        if numbers.length > len(lines):
            lines.append(f"  and {numbered(few(sorted(details)[len(lines) :]))}")
        section, leave_out = f"[{table.mapping.section}]", []
        if found.mostly_fails:
            advice = f"Most rows fail, so the fault is likely in how tvws reads the file. Say how in {section}."
        else:
            advice = f"{LOSSES.get(holds, holds)} Correct the file or {section}."
            if skip is not None:
                leave_out = [Choice("Leave these rows out", {"layout.skip_unreadable": True}, outcome=str(found))]
        raise Question(
            f"{table.name}: {count(numbers.length, 'row')} that may matter to the region cannot be read.\n"
            + "\n".join([*lines, advice]),
            leave_out,
            table.excerpt([column.place for column in table.columns if column.places], list(rows)),
            list(map(table.mapping.answer, self._candidates(rows, found.mostly_fails, holds))),
            found,
        )

    def _candidates(self, rows: np.ndarray, mostly: bool, holds: str) -> Iterator[Columns]:
        """Yield mappings that might mend the columns that the faults name. They are tried before they are offered."""
        faults = "\n".join(self._detail[rows[:100]])
        if self._table.misshapen and may_run_on(self._table):
            yield {"long_rows": RUN_ON}
        for column in self._table.columns:
            if column.places and any(f"{self._table.title(place)} " in faults for place in column.places):
                yield from for_unreadable(self._table, column, mostly)
        if holds == "stations" and " is empty" in faults:
            yield {"empty_cells": "as above"}

    def numbers(self, rows: np.ndarray) -> Few[int]:
        """Return the numbers in the file of the first few of these rows, and how many there are."""
        return few(np.unique(self.row_numbers[rows]).tolist())

    def frame(self) -> pd.DataFrame:
        """Return the `row`, `name`, `status` and `detail` of every row, including those that were set aside."""
        rows = pd.DataFrame(
            {"row": self.row_numbers, "name": self.names, "status": self._status, "detail": self._detail}
        )
        if not self._table.set_aside:
            return rows
        aside = pd.DataFrame(self._table.set_aside, columns=rows.columns)
        return pd.concat([rows, aside]).sort_values("row", kind="stable", ignore_index=True)


def yield_of(rows: pd.DataFrame) -> Yield:
    """Count the rows that were read, from `Account.frame`. A row counts once, however many stations it gives."""
    numbers, status = rows.row.to_numpy(), rows.status.to_numpy()
    unreadable = set(numbers[status == UNREADABLE])
    read = set(numbers[status != NOT_CHOSEN]) - unreadable
    return Yield(len(set(numbers)), len(read), len(unreadable), len(read & set(numbers[status == USED])))
