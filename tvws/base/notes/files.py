"""Notes on how a user's file was read, whatever it holds.

They say which encoding, sheet or column was chosen where the file left a choice, and what was left out. Their class
names and fields are stored with results, so only their wording may change.
"""

from tvws.base.notes.lists import Few, count, listed, listing, numbered
from tvws.base.notes.note import Note


class OnFile(Note):
    """A note about one file. Text from the file is stored quoted, and columns as `Table.title` names them."""

    file: str


class Ignored(OnFile, severity="info"):
    """The columns and sheets that hold something and had no part in the answer."""

    columns: tuple[str, ...]
    sheets: tuple[str, ...]

    def __str__(self) -> str:
        kinds = (("column", self.columns), ("sheet", self.sheets))
        lists = [f"{kind}{'s' * (len(names) > 1)} {listing(names, 60)}" for kind, names in kinds if names]
        return f"{self.file}: ignored {'; '.join(lists)}."


class EncodingGuessed(OnFile):
    """The file is not UTF-8, and its code page was guessed."""

    encoding: str

    def __str__(self) -> str:
        return f"{self.file} is not UTF-8 and was read as {self.encoding}. If names look wrong, set encoding."


class MergedCells(OnFile, severity="info"):
    """Merged cells of a worksheet were filled with their value."""

    sheet: str
    cells: int

    def __str__(self) -> str:
        return f"{self.file}: in {self.sheet}, {count(self.cells, 'cell')} took the value of a merged cell above."


class SheetsStacked(OnFile, severity="info"):
    """Several sheets were read as one table. `row` is the number that row 2 of the second sheet was given."""

    sheets: Few[str]
    row: int

    def __str__(self) -> str:
        return (
            f"{self.file}: the sheets {listed(self.sheets)} were read as one table, in which row {self.row} is row 2 "
            f"of {self.sheets.first[1]}. To read one alone, set sheet."
        )


class Footer(OnFile, severity="info"):
    """Totals and remarks below the table were left out. Each row comes with its text."""

    rows: Few[tuple[int, str]]
    _ROW = "row {} ({})"

    def __str__(self) -> str:
        rows = listed(self.rows, lambda row: self._ROW.format(*row))
        return f"{self.file}: totals and remarks below the table were left out: {rows}."


class SheetFooters(Footer, severity="info"):
    """The same for several sheets. Each row comes with its sheet's name."""

    _ROW = "row {} of {}"


class HeadersSupplied(OnFile, severity="info"):
    """A file with no header was recognised as a well-known list."""

    title: str

    def __str__(self) -> str:
        return f"{self.file} has no header, and was read as {self.title}. If it is something else, set header_row = 0."


class RowsRunOn(OnFile, severity="info"):
    """Some rows have more cells than the header, and the extra cells were taken to continue the last columns."""

    rows: Few[int]
    columns: str

    def __str__(self) -> str:
        return (
            f"{self.file}: in {numbered(self.rows)}, the cells past the header were taken to continue {self.columns}."
        )


class ViewsUnread(OnFile):
    """Layers of a database that are views were not read."""

    views: Few[str]

    def __str__(self) -> str:
        return f"{self.file}: layers that are views, not tables, were not read: {listed(self.views)}."


class ColumnChosen(OnFile):
    """Of several columns for one quantity, one was read."""

    read: str
    unread: str

    def __str__(self) -> str:
        return f"{self.file}: {self.read} was read, and {self.unread} was not."


class AgainstHeader(OnFile):
    """The scenario overrules what a header says."""

    column: str
    key: str

    def __str__(self) -> str:
        return f"{self.file}: {self.column} was read as {self.key}, as you said, although its header says otherwise."


class ThousandsInferred(OnFile):
    """A number such as 1,234 was read as thousands."""

    cell: str
    column: str
    row: int
    number: str

    def __str__(self) -> str:
        return (
            f"{self.file}: {self.cell} in {self.column}, row {self.row} was read as {self.number}, going by the other "
            "columns' decimals."
        )


class OnlyKept(OnFile, severity="info"):
    """Rows were left out by the option `only`."""

    left_out: int
    condition: str

    def __str__(self) -> str:
        return f"{self.file}: {count(self.left_out, 'row')} left out, because you keep only {self.condition}."


LOSSES = {
    "stations": "A station left out is a TV audience left unprotected.",
    "people": "People left out lower the demand.",
    "zones": "Each row stands for somebody who must be protected.",
}


class UnreadableSkipped(OnFile, severity="warning"):
    """Unreadable rows were skipped. `consequence` is a key of `LOSSES`, or else the sentence itself."""

    skipped: int
    rows: Few[int]
    consequence: str

    def __str__(self) -> str:
        loss = LOSSES.get(self.consequence, self.consequence)
        return f"{self.file}: {count(self.skipped, 'unreadable row')} skipped ({numbered(self.rows)}). {loss}"


class NoPolygons(OnFile):
    """Features of a GIS file were left out because they are not polygons."""

    features: int

    def __str__(self) -> str:
        return f"{self.file}: {self.features:,} features are not polygons, and were left out."
