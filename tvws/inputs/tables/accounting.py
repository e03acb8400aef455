"""Keep account of what became of every row of a table.

No row is dropped in silence. Each ends with a status, such as "used", "duplicate" or "unreadable", and a reason. The
account is shown in the dashboard and stored with a result.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tvws.base.notes.files import LOSSES, UnreadableSkipped
from tvws.base.notes.lists import Few, count, few, numbered
from tvws.base.units import Bools
from tvws.inputs.tables.hunches import for_unreadable
from tvws.inputs.tables.long_rows import RUN_ON, may_run_on
from tvws.inputs.tables.mapping import Columns
from tvws.inputs.tables.questions import Choice, Question, Yield
from tvws.inputs.tables.selection import NOT_CHOSEN
from tvws.inputs.tables.table import Faults, Table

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
            list(map(table.mapping.answer, self._hunches(rows, found.mostly_fails, holds))),
            found,
        )

    def _hunches(self, rows: np.ndarray, mostly: bool, holds: str) -> Iterator[Columns]:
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
