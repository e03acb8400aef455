"""From the stored values of a population grid to numbers of people.

Grids mark empty cells with values such as -9999 or 65535, and often do not declare them. A value that cannot be people
is read as empty, with a note. One that could be either is put to the user as a question.
"""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from tvws.base.errors import InputError
from tvws.base.notes import Note
from tvws.base.notes.ground import UndeclaredNoData
from tvws.base.units import Bools, Floats
from tvws.inputs.rasters.opening import MARKERS, TYPE_ENDS
from tvws.inputs.tables.mapping import ColumnMapping

_MOST_PEOPLE = 1e10
_NONE = "none"
_USUAL = [marker for marker in MARKERS if marker < 0 or marker in TYPE_ENDS]
_SUSPECTS = [marker for marker in MARKERS if marker > 0]  # markers in some grids, people in others


@dataclass
class GridValues:
    """The conversion of one grid's values. It sees the grid a piece at a time, and counts the suspect values on the
    way.
    """

    name: str
    mapping: ColumnMapping
    scale: float
    offset: float
    dropped: set[float] = field(default_factory=set)
    at: Counter[int] = field(default_factory=Counter)  # how many cells hold each suspect
    about: Counter[int] = field(default_factory=Counter)  # and how many hold a tenth less, or anything more

    def people(self, stored: np.ndarray, absent: Bools) -> Floats:
        """Convert a piece of the grid.

        Parameters
        ----------
        stored, absent : shape (row, column)
            The values in the file, and which of them it declares to have no data.

        Returns
        -------
        ndarray
            The values after the file's scale and offset, with 0 for empty cells.
        """
        valid = ~absent
        stated = self.mapping.option("no_data")
        if stated and stated.lower() != _NONE:
            valid &= ~np.isclose(stored.astype(float), self._number(stated), rtol=1e-7, atol=0)
        values = np.where(valid, stored, 0).astype(float)
        with np.errstate(over="ignore", invalid="ignore"):
            people = np.where(valid, values * self.scale + self.offset, 0)
        if self.offset:  # packing rounds an empty cell to just under 0
            people[(people < 0) & (people >= -abs(self.scale) / 2)] = 0
        odd = ~((people >= 0) & (people <= _MOST_PEOPLE))
        # A grid that is packed with an offset uses its type's whole range.
        if not (stated or self.offset) and stored.dtype.kind in "iu" and np.iinfo(stored.dtype).max in TYPE_ENDS:
            odd |= values == np.iinfo(stored.dtype).max
        if odd.any():
            self._drop(values[odd])
            people[odd] = 0
        if not stated:
            self._count(values[(values > 200) & ~odd])
        return people

    def check(self) -> None:
        """Ask about a value that is far commoner than all those near or above it, since that is unlikely to be a
        count.
        """
        for value, cells in self.at.items():
            if cells > (self.about[value] * 3 + 2 if value < 2**31 - 1 else 0):
                raise self.mapping.ask(
                    f"{self.name} has {cells:,} cells of {value}, which often stands for no data.",
                    self.mapping.choice(f"Cells of {value} are empty", {"no_data": value}),
                    self.mapping.choice("They count people", {"no_data": _NONE}),
                )

    def notes(self) -> list[Note]:
        """Return a note for each undeclared value that was read as no data."""
        return [UndeclaredNoData(self.name, value) for value in sorted(self.dropped)]

    def _count(self, values: Floats) -> None:
        for value in _SUSPECTS:
            values = values[values >= 0.9 * value]
            cells = int((values == value).sum())
            self.at[value] += cells
            self.about[value] += len(values) - cells

    def _drop(self, values: Floats) -> None:
        self.dropped.update(np.unique(values)[: len(_USUAL)].tolist())
        if len(self.dropped) > 1 and any(value not in _USUAL and abs(value) < 1e30 for value in self.dropped):
            listed = " and ".join(f"{value:.10g}" for value in sorted(self.dropped)[:3])
            scaled = "" if (self.scale, self.offset) == (1, 0) else " with its scale and offset"
            raise InputError(f"{self.name} has cells of {listed}, which are not numbers of people{scaled}.")

    def _number(self, stated: str) -> float:
        try:
            return float(stated)
        except ValueError:
            raise InputError(f'{self.mapping.section}.no_data must be a number or "{_NONE}".') from None
