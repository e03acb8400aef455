"""Checks that a population table counts nobody twice.

Census tables often repeat the same people: for several years, by sex or age beside a total, or as towns and again as
their district. Adding up all rows would multiply the demand. What is certain is left out with a note, and what is in
doubt is put to the user as a question.
"""

import re

import numpy as np
import pandas as pd

from tvws.base.notes.lists import listing
from tvws.base.notes.people import PartsLeftOut
from tvws.base.units import Bools, Floats
from tvws.inputs.tables.framing import TOTAL_WORDS
from tvws.inputs.tables.headers import says, squash
from tvws.inputs.tables.mapping import quote
from tvws.inputs.tables.selection import YEAR_WORDS, keeping
from tvws.inputs.tables.table import Faults, Table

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
