"""Reads where people live, from a table of places, a layer of points or polygons, or a grid. All become points with
people.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.geography import Area, wrap_deg
from tvws.core.notes import Note
from tvws.core.notes.files import (
    CopiesLeftOut,
    CountedInMultiples,
    DashAsNobody,
    MarkersAsNobody,
    PartsLeftOut,
    PeopleOutside,
    RepeatsCounted,
    TotalsLeftOut,
)
from tvws.core.notes.phrases import listing
from tvws.core.units import Bools, Floats, Ints
from tvws.readers import archives
from tvws.readers.files import InputFile
from tvws.readers.positions.degrees import Positions
from tvws.readers.positions.locating import check_reading, read_positions, strays
from tvws.readers.tables import loading, selection
from tvws.readers.tables.advice import advised, ask_for
from tvws.readers.tables.cells import are_markers, distinct, is_number, tidy
from tvws.readers.tables.framing import TOTAL_WORDS
from tvws.readers.tables.headers import meaning_of_key, says, squash, written_unit
from tvws.readers.tables.loading import read_table
from tvws.readers.tables.mapping import LIST_OPTIONS, POSITION_KEYS, ColumnMapping, Columns, quote
from tvws.readers.tables.selection import DUPLICATE, UNREADABLE, USED, YEAR_WORDS, Account, keeping, yield_of
from tvws.readers.tables.table import Faults, Table

# ----------------------------------------------------------------------------------------------------------------------
# People who are given by area, such as a census tract, spread evenly over its ground.
#
# Each polygon becomes a regular pattern of points, finer than the pixels, which share its people.

_KM_PER_DEGREE = 111.7  # of latitude, at most
_QUICK_POINTS = 400_000
_LEAST_ACROSS = 3


class Spread(NamedTuple):
    """The points that lie inside the region. Each array is [point].

    Attributes
    ----------
    rows
        The index in the table of the row that the point comes from.
    latitude, longitude
        Its place in degrees.
    shares
        Its share of that row's people.
    """

    rows: Ints
    latitude: Floats
    longitude: Floats
    shares: Floats


def spread_over_areas(table: Table, latitude: Floats, longitude: Floats, region: Area | None, cell_km: float) -> Spread:
    """Turn the rows of a population table into points.

    Parameters
    ----------
    table
        The table, with the polygons of the rows that have any.
    latitude, longitude : shape (row,)
        The place of each row, at which one without a polygon stays.
    region
        The region, or None to keep all points.
    cell_km
        The greatest spacing of a polygon's points.

    Returns
    -------
    Spread
        The points.
    """
    points = np.array([np.arange(len(table)), latitude, longitude, np.ones(len(table))])
    if table.areas:
        shapes = shapely.make_valid(np.array([table.areas.get(row) for row in table.row_numbers], dtype=object))
        points = np.column_stack([points[:, ~(shapely.area(shapes) > 0)], _points(table.name, shapes, region, cell_km)])
    kept = region.contains(points[1], points[2]) if region else np.isfinite(points[1] + points[2])
    return Spread(points[0, kept].astype(int), *points[1:, kept])


def _points(name: str, shapes: np.ndarray, region: Area | None, cell_km: float) -> Floats:
    parts, owners = shapely.get_parts(shapes, return_index=True)
    parts, within = shapely.get_parts(parts, return_index=True)
    parts, owners = parts[shapely.area(parts) > 0], owners[within][shapely.area(parts) > 0]
    ground = shapely.area(parts) * np.cos(np.radians(shapely.get_y(shapely.centroid(parts))))
    shares = ground / np.bincount(owners, ground)[owners]
    near = _near(parts, region)
    parts, owners, shares = parts[near], owners[near], shares[near]

    west, south, east, north = shapely.bounds(parts).T
    widest = np.cos(np.radians(np.clip(0, south, north)))
    sides_km = _KM_PER_DEGREE * np.column_stack([(east - west) * widest, north - south])
    # Points closer than was asked keep the lattice from beating against the pixels, where their number allows it.
    step_km = np.clip(np.sqrt(sides_km.prod(axis=1).sum() / _QUICK_POINTS), cell_km / 4, cell_km)
    counts = np.maximum(np.ceil(sides_km / step_km), _LEAST_ACROSS)
    if counts.prod(axis=1).sum() > 3 * limits.POPULATION_POINTS:
        raise InputError(
            f"{name} would make more than {limits.POPULATION_POINTS:,} population points. Give smaller "
            "layout.bounds, or a larger layout.pixel_km."
        )
    found = [np.empty((4, 0))]
    for part, owner, share, (across, down) in zip(parts, owners, shares, counts.astype(int), strict=True):
        latitude, longitude = _lattice(part, across, down)
        weights = np.cos(np.radians(latitude))
        found.append(np.array([np.full(len(weights), owner), latitude, longitude, share * weights / weights.sum()]))
    points = np.concatenate(found, axis=1)
    points[2] = wrap_deg(points[2])
    return points


def _near(parts: np.ndarray, region: Area | None) -> np.ndarray:
    if region is None:
        return np.ones(len(parts), dtype=bool)
    west, south, east, north = shapely.bounds(parts).T
    left, bottom, right, top = region.bounds
    overlaps = ((west - left) % 360 <= (right - left) % 360) | ((left - west) % 360 <= east - west)
    return overlaps & (south <= top) & (north >= bottom)


def _lattice(part: BaseGeometry, across: int, down: int) -> tuple[Floats, Floats]:
    west, south, east, north = part.bounds
    x, y = np.meshgrid(
        west + (np.arange(across) + 0.5) * (east - west) / across,
        south + (np.arange(down) + 0.5) * (north - south) / down,
    )
    shapely.prepare(part)
    if (inside := shapely.contains_xy(part, x, y)).any():
        return y[inside], x[inside]
    point = part.representative_point()
    return np.array([point.y]), np.array([point.x])


# ----------------------------------------------------------------------------------------------------------------------
# Checks that a population table counts nobody twice.
#
# Census tables often repeat the same people: for several years, by sex or age beside a total, or as towns and again as
# their district. Adding up all rows would multiply the demand. What is certain is left out with a note, and what is in
# doubt is put to the user as a question.

TOTAL = "a total"

_TIME = f"{YEAR_WORDS}|date|period|time|census"
_PARTS = "sex|gender|geschlecht|sexe|sexo|age|alter|edad|ethnicity|race|nationality|religion|language|urban|rural"
_TOTAL = re.compile(
    rf"\b(?:{TOTAL_WORDS})\b|^\W*(?:sum|all|all (?:areas|regions|districts|places))\W*$|合計|总计", re.I
)
_ALL = f"{TOTAL_WORDS}|all|both|persons"
_LEVELS = (
    "city|town|village|hamlet|settlement|locality|place|ward|tract|parish|municipality|gemeinde|commune|ppl.{0,2}",
    "county|district|kreis|landkreis|department|departement|adm[2-4]|nuts3",
    "province|region|state|bundesland|oblast|adm1|nuts[12]",
    "country|nation|national|pcli|nuts0",
)
_LARGEST_CITY = 45e6
_MOST_KINDS = 250


def check_categories(table: Table, latitude: Floats, longitude: Floats, people: Floats) -> Faults:
    """Look for a column that sorts the rows into several counts of the same people.

    Parameters
    ----------
    table
        The table.
    latitude, longitude, people : shape (row,)
        Each row's place and people, with NaN where they are unreadable.

    Returns
    -------
    Faults
        The rows that are parts of a total which the table has too, such as men and women beside "Total", with the
        reason for each.

    Raises
    ------
    Question
        If the user must choose a year, a category or a level.
    """
    rows = np.flatnonzero(np.isfinite(latitude + longitude + people))
    sites = pd.factorize(latitude[rows] + 1j * longitude[rows])[0]
    named = table.candidates("name", "label")
    for place in sorted(table.spare(), key=lambda place: not says(table.headers[place], _TIME)):
        if not 1 < len(set(table.cells[place])) <= _MOST_KINDS:
            continue
        header, (kinds, values) = table.headers[place], _kinds(table, place, rows)
        is_time = says(header, _TIME) or all(value[:2] in ("19", "20") and len(value) == 4 for value in values)
        divides = _divides(sites, kinds) or (
            is_time and bool(named) and _divides(_kinds(table, named[0].place, rows)[0], kinds)
        )
        sums = np.bincount(kinds, people[rows])
        totals = [value for value in values if says(value, _ALL) or squash(value) == "t"]
        if divides and len(totals) == 1 and not is_time and sums[values.index(totals[0])] >= sums.max():
            table.consulted.add(place)
            table.note(PartsLeftOut, table.title(place), quote(totals[0]))
            others = np.array([cell.strip() != totals[0] for cell in table.cells[place]])
            return table.blame(others, place, f"which is part of {quote(totals[0])}")
        if divides and (is_time or (not says(header, _PARTS) and 2 * len(values) <= len(rows))):
            what = "year or date" if is_time else "of its values"
            choices = (keeping(table, place, [v]) for v in (sorted(values, reverse=True) if is_time else values)[:6])
            problem = f"gives each place a row for each {what}. If it is ignored, all the rows are added up."
            raise table.doubt([place], problem, *choices)
        levels = [[values[kind]] for kind in _levels(kinds, sums)] or _named_levels(values)
        if levels and not divides:
            problem = "sorts the rows into levels that may hold the same people. If it is ignored, all are added up."
            raise table.doubt([place], problem, *(keeping(table, place, level) for level in levels[:6]))
    return {}


def _kinds(table: Table, place: int, rows: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Return each row's index into the list of a column's distinct values, and that list."""
    codes, cells = pd.factorize(np.array(table.cells[place], dtype=object)[rows])
    merged, values = pd.factorize(np.array([cell.strip() for cell in cells], dtype=object))
    return merged[codes], values.tolist()


def _divides(sites: np.ndarray, kinds: np.ndarray) -> bool:
    """Return whether a third of the rows or more are at places that occur with several of a column's values."""
    pairs = np.unique(sites * (_MOST_KINDS + 1) + kinds)
    return bool(len(sites)) and 3 * (np.bincount(pairs // (_MOST_KINDS + 1))[sites] > 1).sum() >= len(sites)


def _levels(kinds: np.ndarray, sums: Floats) -> list[int]:
    """Return the categories with the same sum in different numbers of rows, like districts and provinces, finest
    first.
    """
    sizes = np.bincount(kinds)
    if not 1 < len(sums) <= 6 or sizes.max() < 3:
        return []
    same = np.flatnonzero(np.isclose(sums, sums.max(), rtol=1e-4, atol=0))
    return sorted(same.tolist(), key=lambda kind: -sizes[kind]) if len(set(sizes[same])) > 1 else []


def _named_levels(values: list[str]) -> list[list[str]]:
    """Group the values by the administrative level that they name, the finest first, if they name several."""
    levels = [[value for value in values if re.fullmatch(names, squash(value))] for names in _LEVELS]
    levels = [level for level in levels if level]
    return levels if len(levels) > 1 else []


def find_copies(table: Table, repeats: Bools) -> Faults:
    """Find the rows that have a name and repeat an earlier row in every cell.

    Parameters
    ----------
    table
        The table.
    repeats : shape (row,)
        The rows that share their place and population with another.

    Returns
    -------
    Faults
        The copies, with the reason for each.
    """
    named, firsts = table.candidates("name", "label"), dict[tuple[str, ...], int]()
    if not named or len(table.cells) < len(table.headers):
        return {}
    return {
        row: f"the same in every cell as row {table.row_numbers[first]}"
        for row in np.flatnonzero(repeats).tolist()
        if (first := firsts.setdefault(tuple(cells[row] for cells in table.cells.values()), row)) != row
        and table.cells[named[0].place][row].strip()
    }


def find_totals(table: Table, people: Floats, placed: Bools) -> Faults:
    """Find the rows that add up other rows.

    Parameters
    ----------
    table
        The table.
    people, placed : shape (row,)
        Each row's people, and whether it has a position.

    Returns
    -------
    Faults
        The rows to leave out: those that are called a total and are one, and those that the user has said to leave out.

    Raises
    ------
    Question
        If a row may be a total, and the user has not said.
    """
    named = [place for column in table.candidates("name", "label") for place in column.places][:1] or table.spare()[:3]
    called = {cell for place in named for cell in set(table.cells[place]) if _TOTAL.search(cell[:100])}
    labelled = np.zeros(len(table), dtype=bool)
    for place in named if called else ():
        labelled |= [cell in called for cell in table.cells[place]]
    labelled &= 2 * labelled.sum() <= len(table)  # or else the word is a category
    values = np.nan_to_num(np.maximum(people, 0))
    adds_up = _subtotals(np.where(labelled, 0, values)) | _grand_total(np.where(labelled, 0, values))
    adds_up |= ~labelled & (values > max(_LARGEST_CITY, values.sum() / 2)) & (len(values) > 1)  # the whole country
    unsure = adds_up | (labelled & placed & ~_sums_of_others(values, labelled))
    answer = table.mapping.option("totals", ("left out", "counted"))
    if unsure.any() and not answer:
        rows = np.flatnonzero(unsure).tolist()
        names = table.names()
        raise table.mapping.ask(
            f"{table.name}: {listing([f'row {table.row_numbers[row]} ({quote(names[row])})' for row in rows], 5)} "
            "may be the total of other rows, whose people would then count twice.",
            {"totals": "left out"},
            {"totals": "counted"},
            excerpt=table.excerpt([], rows),
        )
    totals = labelled & ~placed if answer == "counted" else labelled | unsure
    return dict.fromkeys(np.flatnonzero(totals).tolist(), "it adds up other rows")


def _sums_of_others(values: Floats, labelled: Bools) -> Bools:
    """Return the rows called totals that equal all other rows, or those since the last total or up to the next."""
    running = np.cumsum(np.where(labelled, 0, values))
    steps = np.diff(running[labelled], prepend=0, append=running[-1])
    sums = np.array([steps[:-1], steps[1:], np.full(labelled.sum(), running[-1])])
    found = labelled.copy()
    found[labelled] = np.isclose(values[labelled], sums, rtol=0.01).any(axis=0)
    return found


def _grand_total(values: Floats) -> Bools:
    """Return the row that equals the sum of all others, allowing for rounding. A few round numbers may do so by
    chance.
    """
    parts = (values > 0).sum() - 1
    digits = len(f"{values.max():.12g}".replace(".", "").strip("0"))
    if parts < 2 or parts + digits < 5:
        return np.zeros(len(values), dtype=bool)
    return np.isclose(2 * values, values.sum(), rtol=2e-5 * min(parts, 50), atol=0)


def _subtotals(values: Floats) -> Bools:
    """Return the rows that equal the run of rows after them, or before them, if such runs hold most of the people."""
    for order in (slice(None), slice(None, None, -1)):
        running = np.cumsum(values[order])
        ends = np.searchsorted(running, running + values[order] - 1e-6).clip(max=len(values) - 1)
        heads = (np.abs(running[ends] - running - values[order]) < 1e-6) & (ends > np.arange(len(values)) + 1)
        heads &= values[order] > 0
        starts = np.flatnonzero(heads)
        # Among equal or tiny counts, runs add up by chance, and overlap as they do.
        apart = (starts[1:] > ends[starts[:-1]]) | (ends[starts[1:]] <= ends[starts[:-1]])
        if len(starts) > 1 and apart.mean() > 0.9 and values[order][heads].sum() > 0.42 * values.sum():
            return heads[order]
    return np.zeros(len(values), dtype=bool)


# ----------------------------------------------------------------------------------------------------------------------
# Reading a population file: a table of places, a layer of points or polygons, or a GeoTIFF grid.
#
# The population gives a region its demand, and says where its homes are. Every row of a table is accounted for as used,
# outside the region, a total, a copy or unreadable. docs/columns.md describes the columns for users.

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
    from tvws.readers.population_grid import read_grid  # rasterio is slow to import

    grid = read_grid(file, mapping, area, cell_km)
    notes = (*grid.notes, *_check_totals(file.name, grid.people.sum(), grid.outside))
    return Population(
        grid.latitude, grid.longitude, grid.people, True, grid.outside, dict(mapping.entries), notes, None
    )


def _from_table(table: Table, area: Area | None, cell_km: float, skip_unreadable: bool) -> Population:
    loading.check_mapped(table)
    selection.apply_only(table)
    positions, (people, faults) = read_positions(table, area), _people(table)
    while parts := check_categories(table, positions.latitude, positions.longitude, people):
        table.leave_out(selection.NOT_CHOSEN, parts)
        positions, (people, faults) = read_positions(table, area), _people(table)
    account = Account(table)
    account.mark(TOTAL, find_totals(table, people, np.isfinite(positions.latitude + positions.longitude)))
    counts = pd.DataFrame({"latitude": positions.latitude, "longitude": positions.longitude, "people": people})
    account.mark(DUPLICATE, find_copies(table, counts.duplicated(keep=False).to_numpy() & (people > 0)))
    if account.having(DUPLICATE).any():
        table.note(CopiesLeftOut, account.numbers(account.having(DUPLICATE)))
    if account.having(TOTAL).any():
        table.note(TotalsLeftOut, account.numbers(account.having(TOTAL)))
    points = spread_over_areas(table, positions.latitude, positions.longitude, area, cell_km)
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
