"""Notes on how a population file was read: which rows were left out, and which values were read as nobody.

Each class is one kind of note, and its `__str__` says what it means.
"""

from tvws.base.notes.files import OnFile
from tvws.base.notes.ground import UndeclaredNoData
from tvws.base.notes.lists import Few, count, either, numbered


class PeopleOutside(OnFile, severity="info"):
    outside: float
    total: float

    def __str__(self) -> str:
        return (
            f"{self.file}: {self.outside:,.0f} of {self.total:,.0f} people live outside the region and were left out."
        )


class CountedInMultiples(OnFile, severity="info"):
    column: str
    multiple: str

    def __str__(self) -> str:
        return f"{self.file}: {self.column} was read in {self.multiple}."


class MarkersAsNobody(OnFile):
    markers: tuple[float, ...]
    column: str
    rows: int

    def __str__(self) -> str:
        return f"{self.file}: {either(self.markers)} in {self.column} was read as nobody, in {count(self.rows, 'row')}."


class DashAsNobody(OnFile):
    column: str
    rows: int

    def __str__(self) -> str:
        return f"{self.file}: a dash in {self.column} was read as nobody, in {count(self.rows, 'row')}."


class CopiesLeftOut(OnFile):
    rows: Few[int]

    def __str__(self) -> str:
        return f"{self.file}: exact copies of an earlier row were left out ({numbered(self.rows)})."


class RepeatsCounted(OnFile):
    rows: Few[int]

    def __str__(self) -> str:
        return (
            f"{self.file}: rows that repeat an earlier place and population were counted too ({numbered(self.rows)})."
        )


class TotalsLeftOut(OnFile):
    rows: Few[int]

    def __str__(self) -> str:
        return f"{self.file}: totals of other rows were left out ({numbered(self.rows)})."


class PartsLeftOut(OnFile):
    column: str
    whole: str

    def __str__(self) -> str:
        return (
            f"{self.file}: only rows where {self.column} is {self.whole} were counted, since the other rows divide up "
            "the same people."
        )


class CellsWithoutData(UndeclaredNoData):
    """The name under which earlier results stored `UndeclaredNoData` for a population grid."""


class TooLargeToTotal(OnFile, severity="info"):
    def __str__(self) -> str:
        return (
            f"{self.file} is too large to total, so the number of people left out covers only those just outside the "
            "region. The people inside it are all counted."
        )
