"""Notes on how a user's tables were read: any file, its positions, a population file, and field measurements."""

from tvws.core.notes.grids import UndeclaredNoData
from tvws.core.notes.note import Note
from tvws.core.notes.phrases import Few, count, either, listed, listing, numbered

# ----------------------------------------------------------------------------------------------------------------------
# Notes on how a user's file was read, whatever it holds.
#
# They say which encoding, sheet or column was chosen where the file left a choice, and what was left out. Their class
# names and fields are stored with results, so only their wording may change.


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


# ----------------------------------------------------------------------------------------------------------------------
# Notes on how positions were read, and on the map projection that they are drawn on.


class ZeroCoordinate(OnFile):
    """A latitude or longitude is exactly 0."""

    column: str
    rows: Few[int]

    def __str__(self) -> str:
        return f"{self.file}: {self.column} has exactly 0 in row {listed(self.rows)}: check that it is a true value."


class ReadInGrads(OnFile):
    """Angles were read in grads."""

    columns: str

    def __str__(self) -> str:
        return f'{self.file}: {self.columns} were read in grads. If they are degrees, set angles = "degrees".'


class ReadAsPacked(OnFile):
    """Angles were read as packed degrees, minutes and seconds."""

    columns: str

    def __str__(self) -> str:
        return (
            f"{self.file}: {self.columns} were read as packed degrees, minutes and seconds (DDMMSS). If they are "
            "degrees without their decimal point, set implied_decimals."
        )


class ForeignGridUnit(OnFile):
    """Eastings and northings are in another unit than their grid's."""

    stated: str
    own: str

    def __str__(self) -> str:
        return (
            f"{self.file}: the positions were read in {self.stated}, as stated; the grid's own unit is the {self.own}."
        )


class RoughDatumShift(OnFile):
    """A datum cannot be shifted accurately to WGS84."""

    system: str
    error_m: float | None

    def __str__(self) -> str:
        shift = "no datum shift is known" if self.error_m is None else "only a rough datum shift is known"
        error = "several hundred metres" if self.error_m is None else f"{self.error_m:g} m"
        return f"{self.file}: {shift} from {self.system} to WGS84 here, so positions may be off by {error}."


class AcrossTheAntimeridian(OnFile, severity="info"):
    """A shape was taken to cross the 180th meridian."""

    def __str__(self) -> str:
        return f"{self.file}: edges between the far east and the far west were taken to cross the 180th meridian."


class EdgePixelsSmaller(Note):
    """A region is so large that its projection shrinks the pixels at its edge."""

    radius_km: float
    share: float

    def __str__(self) -> str:
        return (
            f"The region reaches {self.radius_km:,.0f} km from its centre, so pixels at its edge cover up to "
            f"{100 * self.share:.2f} % less ground than their stated area. Distances are true."
        )


# ----------------------------------------------------------------------------------------------------------------------
# Notes on how a population file was read: which rows were left out, and which values were read as nobody.
#
# Each class is one kind of note, and its `__str__` says what it means.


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


# ----------------------------------------------------------------------------------------------------------------------
# Notes on a file of field measurements, and on how far a calibration that is fitted to them can be trusted.


class ReadingsLeftOut(OnFile):
    """Rows were left out. `first` gives the reason for the first of them."""

    rows: Few[int]
    first: str

    def __str__(self) -> str:
        return f"{self.file}: {numbered(self.rows)} left out. In row {self.rows.first[0]}, {self.first}."


class NamesUnknown(OnFile):
    """The column of stations names none of the scenario's."""

    column: str
    names: Few[str]

    def __str__(self) -> str:
        return (
            f"{self.file}: {self.column} names no station of the scenario ({listed(self.names)}), so each reading is "
            "taken to be of the strongest station on its channel."
        )


class FloorSuspected(OnFile, severity="warning"):
    """Many readings share the weakest level, which may be the meter's floor."""

    level: float
    readings: int

    def __str__(self) -> str:
        return (
            f"{self.file}: {self.readings:,} readings are exactly {self.level:g}, and none is weaker. They were "
            f"used as true levels. If the meter cannot measure anything weaker, name {self.level:g} as its floor."
        )


class PlaceholderSuspected(OnFile, severity="warning"):
    """One level stands at far more places than any other, though it is not the weakest."""

    level: float
    readings: int

    def __str__(self) -> str:
        return (
            f"{self.file}: {self.readings:,} readings at different places are exactly {self.level:g}. They were used "
            "as they stand. If the meter writes that value when it has no lock or is overloaded, replace it with a "
            f"bound such as <{self.level:g}, or remove those rows."
        )


class ScaledToChannel(OnFile):
    """Levels in a narrow bandwidth were raised to those of the whole channel. The figures are of the narrowest."""

    column: str
    bandwidth_khz: float
    correction_db: float

    def __str__(self) -> str:
        return (
            f"{self.file}: {self.column} was read as the level in a bandwidth of {self.bandwidth_khz:g} kHz, and "
            f"{self.correction_db:.1f} dB was added to give that of the whole channel. This holds for the mean level "
            "of a digital signal, and not for a peak detector's or a pilot's."
        )


class ReadingsOffGround(Note):
    """Some readings lie outside the elevation grid."""

    readings: int
    total: int

    def __str__(self) -> str:
        return (
            f"The elevation grid has no height under {self.readings:,} of {count(self.total, 'reading')}, or under "
            "their stations. Those are predicted by P.1546 over a smooth earth, as they would be in a solve."
        )


class ReadingsOffSignalGrid(Note):
    """Some readings lie outside the user's signal grids."""

    readings: int

    def __str__(self) -> str:
        return f"Your signal grids have no value at {count(self.readings, 'reading')}, which their figures leave out."


class FewPlaces(Note, severity="warning"):
    """There are too few places for a calibration."""

    places: int
    wanted: int

    def __str__(self) -> str:
        return (
            f"Too few places were measured: a calibration from {self.places} may not hold for the whole region. "
            f"Measure at {self.wanted} or more places, well apart."
        )


class OneMast(Note, severity="warning"):
    """Nearly all readings are of one mast."""

    station: str

    def __str__(self) -> str:
        return (
            f"All or nearly all readings are of one mast ({self.station}). Any error in its listed power or "
            "antenna pattern is part of the calibration, which may therefore not hold for the other stations."
        )


class NearMasts(Note, severity="warning"):
    """Nearly all readings are close to their masts."""

    within_km: float

    def __str__(self) -> str:
        return (
            f"Nine places in ten lie within {self.within_km:.0f} km of their mast. The calibration may not hold "
            "at the edge of coverage, which is where the number of devices is decided."
        )


class MostlyCensored(Note, severity="warning"):
    """Most readings are only bounds."""

    share: float

    def __str__(self) -> str:
        return (
            f"{self.share:.0%} of the places are beyond the meter's range, so the fit rests on the errors being "
            "normally distributed."
        )


class OffsetSuspect(Note, severity="warning"):
    """The fitted offset is implausibly large."""

    offset_db: float

    def __str__(self) -> str:
        return (
            f"An offset of {self.offset_db:+.0f} dB is more than the terrain usually explains. Check the readings' "
            "unit and height, and the stations' powers and patterns, before you use it."
        )
