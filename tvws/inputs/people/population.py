"""Reading a population file: a table of places, a layer of points or polygons, or a GeoTIFF grid.

The population gives a region its demand, and says where its homes are. Every row of a table is accounted for as used,
outside the region, a total, a copy or unreadable. docs/columns.md describes the columns for users.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tvws.base.errors import InputError
from tvws.base.notes import Note
from tvws.base.notes.people import (
    CopiesLeftOut,
    CountedInMultiples,
    DashAsNobody,
    MarkersAsNobody,
    PeopleOutside,
    RepeatsCounted,
    TotalsLeftOut,
)
from tvws.base.units import Bools, Floats
from tvws.base.world.geography import Area
from tvws.inputs.containers import archives
from tvws.inputs.containers.file import InputFile
from tvws.inputs.people import areas, census
from tvws.inputs.positions.locating import check_reading, read_positions, strays
from tvws.inputs.positions.placed import Positions
from tvws.inputs.tables import selection, stated_units
from tvws.inputs.tables.accounting import DUPLICATE, UNREADABLE, USED, Account, yield_of
from tvws.inputs.tables.advice import advised
from tvws.inputs.tables.headers import meaning_of_key, says, written_unit
from tvws.inputs.tables.hunches import ask_for
from tvws.inputs.tables.loading import read_table
from tvws.inputs.tables.mapping import LIST_OPTIONS, POSITION_KEYS, ColumnMapping, Columns, quote
from tvws.inputs.tables.markers import are_markers, distinct
from tvws.inputs.tables.numerals import is_number, tidy
from tvws.inputs.tables.table import Faults, Table

_COLUMN_KEYS = ("name", *POSITION_KEYS, "population", "population_thousands", "population_millions")
POPULATION_KEYS = (*_COLUMN_KEYS, *LIST_OPTIONS, "totals", "band", "values", "no_data")
_QUANTITIES = {"label", *(meaning_of_key(key).quantity for key in _COLUMN_KEYS)}

OUTSIDE_AREA = "outside the region"

_PEOPLE = {"": 1, "thousands": 1e3, "millions": 1e6}
_MOST_PEOPLE = 2e9


@dataclass(frozen=True, eq=False)
class Population:
    """The people of a region, as points.

    Attributes
    ----------
    latitude, longitude, people : shape (point,)
        The points inside the region, in degrees, and the people at each.
    gridded
        Whether the points come from a grid or from polygons, and so need no further spreading.
    outside
        The people of the file who live outside the region.
    columns
        The column mapping that was used.
    remarks
        Notes on what was assumed or left out.
    rows
        What became of each row: its row, name, status and detail. It is None for a grid.
    """

    latitude: Floats
    longitude: Floats
    people: Floats
    gridded: bool
    outside: float
    columns: dict[str, str | int]
    remarks: tuple[Note, ...]
    rows: pd.DataFrame | None

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(map(str, self.remarks))


def read_population(
    file: InputFile, columns: Columns, area: Area | None, cell_km: float, skip_unreadable: bool = False
) -> Population:
    """Read a population file of any supported type.

    Parameters
    ----------
    file
        The file.
    columns
        The user's column mapping and options.
    area
        The region, or None to keep all the people.
    cell_km
        A grid or a polygon becomes points at most this far apart.
    skip_unreadable
        Whether unreadable rows are left out, and not refused.

    Returns
    -------
    Population
        The people inside the region.

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous, or has nobody in the region.
    """
    mapping = ColumnMapping("layout.population_columns", columns)
    mapping.check_keys(POPULATION_KEYS)
    file = archives.only_grid(file)
    if file.data.startswith(archives.TIFF_STARTS):
        return _from_grid(file, mapping, area, cell_km)

    def read(mapping: ColumnMapping) -> Population:
        return _from_table(read_table(file, mapping, _QUANTITIES), area, cell_km, skip_unreadable)

    return advised(read, lambda found: yield_of(found.rows), file, mapping)


def _from_grid(file: InputFile, mapping: ColumnMapping, area: Area | None, cell_km: float) -> Population:
    from tvws.inputs.people.grid import read_grid  # rasterio is slow to import

    grid = read_grid(file, mapping, area, cell_km)
    notes = (*grid.notes, *_check_totals(file.name, grid.people.sum(), grid.outside))
    return Population(
        grid.latitude, grid.longitude, grid.people, True, grid.outside, dict(mapping.entries), notes, None
    )


def _from_table(table: Table, area: Area | None, cell_km: float, skip_unreadable: bool) -> Population:
    stated_units.check_mapped(table)
    selection.apply_only(table)
    positions, (people, faults) = read_positions(table, area), _people(table)
    while parts := census.check_categories(table, positions.latitude, positions.longitude, people):
        table.leave_out(selection.NOT_CHOSEN, parts)
        positions, (people, faults) = read_positions(table, area), _people(table)
    account = Account(table)
    account.mark(census.TOTAL, census.find_totals(table, people, np.isfinite(positions.latitude + positions.longitude)))
    counts = pd.DataFrame({"latitude": positions.latitude, "longitude": positions.longitude, "people": people})
    account.mark(DUPLICATE, census.find_copies(table, counts.duplicated(keep=False).to_numpy() & (people > 0)))
    if account.having(DUPLICATE).any():
        table.note(CopiesLeftOut, account.numbers(account.having(DUPLICATE)))
    if account.having(census.TOTAL).any():
        table.note(TotalsLeftOut, account.numbers(account.having(census.TOTAL)))
    points = areas.spread(table, positions.latitude, positions.longitude, area, cell_km)
    share_inside = np.bincount(points.rows, points.shares, len(table))
    outside = _outside(table, positions, area) & (share_inside == 0)
    doubtful = strays(table, positions, area.contains if area else _nowhere, area)
    outside[list(doubtful)] = False
    account.mark(UNREADABLE, faults | doubtful | positions.faults | table.misshapen)
    account.mark_all(OUTSIDE_AREA, outside, "")
    account.settle_unreadable(~outside & (people != 0), skip_unreadable, "people")
    used = account.having(USED)
    repeats = counts.duplicated().to_numpy() & used & (people > 0)
    if repeats.any():
        table.note(RepeatsCounted, account.numbers(repeats))
    kept = used[points.rows]
    inside = (people[points.rows] * points.shares)[kept]
    left_out = float(people[account.having(OUTSIDE_AREA)].sum() + (people * (1 - share_inside).round(9))[used].sum())
    table.notes += _check_totals(table.name, inside.sum(), left_out)
    return Population(
        points.latitude[kept],
        points.longitude[kept],
        inside,
        bool(table.areas),
        left_out,
        table.mapping_used(),
        table.remarks(),
        account.frame(),
    )


def _people(table: Table) -> tuple[Floats, Faults]:
    """Return each row's people, and the faulty rows. A dash, or a marker such as -1, is how a census writes nobody."""
    column = table.find("population")
    if column is None:
        raise ask_for(table, "the population", ["population"])
    values, title = table.numbers(column.place)[0], table.title(column.place)
    if column.meaning.unit:
        table.note(CountedInMultiples, title, column.meaning.unit)
    elif not table.mapping.option("units"):
        _check_title(table, column.place)
    is_marker = are_markers(values)
    nobody = is_marker & (values < 0)
    if nobody.any():
        table.note(MarkersAsNobody, distinct(values[nobody]), title, int(nobody.sum()))
    gaps = np.flatnonzero(np.isnan(values))
    if dashes := [row for row in gaps.tolist() if tidy(table.cells[column.place][row]) == "-"]:
        table.note(DashAsNobody, title, len(dashes))
        nobody[dashes] = True
    people = np.where(nobody, 0, values) * _PEOPLE[column.meaning.unit]
    faults = table.blame(~((people >= 0) & (people <= _MOST_PEOPLE)), column.place, "which is not a number of people")
    if not table.mapping.option("units"):
        faults |= table.blame(is_marker & (values > 9000), column.place, 'which seems to stand for "not known"')
    return people, faults


def _check_title(table: Table, place: int) -> None:
    """Ask whether the people are in thousands or millions, if a title or another column suggests it."""
    texts = [*table.above, *(min(table.values(each)) for each in table.spare() if len(table.words(each, 2)) == 1)]
    for each in table.spare():
        if says(table.headers[each], "mult|multiplier|scale|scaling") and table.words(each) - {"0", "1", "units"}:
            keys = (f"population_{unit}" for unit in _PEOPLE if unit)
            raise table.doubt([each], "may scale the population.", *({key: table.reference(place)} for key in keys))
    for text in texts:
        unit = written_unit(text, "population")
        if (
            unit
            and not is_number(text)
            and not says(text, "over|above|least|than|under|below|per (?:1|thousand|million)\\w*|km|miles")
        ):
            reference = table.reference(place)
            raise table.ask(
                f"{quote(text)} may mean that {table.title(place)} is in {unit}.",
                {f"population_{unit}": reference},
                table.mapping.choice("It counts single people", {"units": "as mapped"}),
            )


def _nowhere(latitude: Floats, longitude: Floats) -> Bools:
    return np.zeros(len(latitude), dtype=bool)


def _outside(table: Table, positions: Positions, area: Area | None) -> Bools:
    placed = np.isfinite(positions.latitude + positions.longitude)
    placed[list(table.misshapen)] = False
    if area is None:
        return np.zeros(len(table), dtype=bool)
    inside = area.contains(positions.latitude, positions.longitude)
    check_reading(table, positions, area, None if inside.any() else area.contains)
    return placed & ~inside


def _check_totals(name: str, inside: float, outside: float) -> tuple[Note, ...]:
    if inside <= 0:
        elsewhere = f" All its {outside:,.0f} people live outside it: check layout.bounds." if outside else ""
        raise InputError(f"{name} has no people in the region.{elsewhere}")
    return (PeopleOutside(name, outside, float(inside + outside)),) if outside >= 0.5 else ()
