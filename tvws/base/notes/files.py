"""Notes on how a user's file was read, whatever it holds."""

from tvws.base.notes.lists import Few, count, listed, listing, numbered
from tvws.base.notes.note import Note


class OnFile(Note):
    """Text from the file comes quoted, and columns come as `Table.title` names them."""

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
    encoding: str

    def __str__(self) -> str:
        return f"{self.file} is not UTF-8 and was read as {self.encoding}. If names look wrong, set encoding."


class MergedCells(OnFile, severity="info"):
    sheet: str
    cells: int

    def __str__(self) -> str:
        return f"{self.file}: in {self.sheet}, {count(self.cells, 'cell')} took the value of a merged cell above."


class SheetsStacked(OnFile, severity="info"):
    """`row` is the number given to row 2 of the second sheet."""

    sheets: Few[str]
    row: int

    def __str__(self) -> str:
        return (
            f"{self.file}: the sheets {listed(self.sheets)} were read as one table, in which row {self.row} is row 2 "
            f"of {self.sheets.first[1]}. To read one alone, set sheet."
        )


class Footer(OnFile, severity="info"):
    """The rows come with their text."""

    rows: Few[tuple[int, str]]
    _ROW = "row {} ({})"

    def __str__(self) -> str:
        rows = listed(self.rows, lambda row: self._ROW.format(*row))
        return f"{self.file}: totals and remarks below the table were left out: {rows}."


class SheetFooters(Footer, severity="info"):
    """The rows come with their sheets."""

    _ROW = "row {} of {}"


class HeadersSupplied(OnFile, severity="info"):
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
    views: Few[str]

    def __str__(self) -> str:
        return f"{self.file}: layers that are views, not tables, were not read: {listed(self.views)}."


class ColumnChosen(OnFile):
    read: str
    unread: str

    def __str__(self) -> str:
        return f"{self.file}: {self.read} was read, and {self.unread} was not."


class AgainstHeader(OnFile):
    column: str
    key: str

    def __str__(self) -> str:
        return f"{self.file}: {self.column} was read as {self.key}, against its header."


class ThousandsInferred(OnFile):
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
    left_out: int
    condition: str

    def __str__(self) -> str:
        return f"{self.file}: {count(self.left_out, 'row')} left out, to keep only {self.condition}."


LOSSES = {
    "stations": "A station left out is a TV audience left unprotected.",
    "people": "People left out lower the demand.",
    "zones": "Each row stands for somebody who must be protected.",
}


class UnreadableSkipped(OnFile, severity="warning"):
    """`consequence` is a key of `LOSSES`. Results of format 1 hold the sentence itself."""

    skipped: int
    rows: Few[int]
    consequence: str

    def __str__(self) -> str:
        loss = LOSSES.get(self.consequence, self.consequence)
        return f"{self.file}: {count(self.skipped, 'unreadable row')} skipped ({numbered(self.rows)}). {loss}"


class NoPolygons(OnFile):
    features: int

    def __str__(self) -> str:
        return f"{self.file}: {self.features:,} features are no polygons, and are left out."
