"""Make one whole row for each transmitter, in lists that spread a station over several rows.

Registers leave out what a row shares with the one above it. Four kinds of such row are recognised:

- a row with no position, channel, power or height only continues its station, for instance with a second audience;
- a further site has a position of its own, and shares the channel of its licence;
- a further channel has a channel of its own, and shares the position and heights of its site;
- a heading gives a licence's name and channel but no power, and its sites follow.

An empty cell may also be a true omission, and filling it would then invent a transmitter. So cells are filled only
where a licence number or the name ties the rows together, where they hold a ditto mark, or where the scenario says
`empty_cells = "as above"`. The output of the FCC's TVStudy program has all four kinds, and conventions of its own.
"""

import re

import numpy as np

from tvws.base.notes.lists import few
from tvws.base.notes.stations import CellsFromAbove, ReadAsTvStudy
from tvws.base.units import Bools
from tvws.inputs.stations.patterns import ask_about_rows_by_bearing
from tvws.inputs.tables import selection
from tvws.inputs.tables.headers import meaning_of_key, says, squash
from tvws.inputs.tables.long_rows import AZIMUTH_WORDS
from tvws.inputs.tables.mapping import POSITION_KEYS
from tvws.inputs.tables.numerals import is_missing
from tvws.inputs.tables.table import Table

PART_OF_A_STATION = "part of a station"
AS_ABOVE = "as above"

_POSITION = {meaning_of_key(key).quantity for key in POSITION_KEYS}
_TUNING = {"channel", "frequency"}
_POWER = {"erp", "eirp", "power"}
_HEIGHT = {"height", "effective_height", "height_above_sea", "ground_elevation", "height_datum"}
_IDENTITY = {"name", "label", "licence", "analogue", "network", "multiplex"}
_LICENCE = re.compile(
    "(?:licen[sc]e|lic|licencia|licenca|lizenz|fac|facility|authori[sz]ation|permit|assignment|zuteilung|concession)"
    "(?:id|no|nr|num|number|nummer|key|code|ref|reference)?"
)
_SITE_NUMBER = re.compile("(?:dts)?site(?:no|nr|num|number)?")
_DITTO = {'"', "''", "〃", "″", "”", "„", '-"-', "ditto", "do.", "idem", "dito", "same as above", "as above"}

_TVSTUDY_KEYS = {"erp": "erp_kw", "lon": "longitude_west", "lon83": "longitude_west", "lat83": "latitude"}
_TVSTUDY_KEYS |= {"rcamsl": "height_above_sea_m", "haat": "effective_height_m"}
# Its numbers for the types of service, as the FCC's usual codes: full service, Class A and low power, each digital and
# then analogue.
_TVSTUDY_SERVICES = {"1": "DT", "2": "TV", "3": "DC", "4": "CA", "5": "LD", "6": "TX"}


def join_rows(table: Table) -> None:
    """Fill the cells that rows share with their station's first, and set aside the rows that are no transmitters.

    Parameters
    ----------
    table
        The station list, before any of its values is read. It is changed in place, and gets a note on what was filled.
    """
    stated = bool(table.mapping.option("empty_cells", (AS_ABOVE,)))
    is_tvstudy = _adopt_tvstudy(table)
    _adopt_licence(table)
    filled = _fill_ditto_marks(table)
    has = {
        kind: _has_any(table, _places(table, quantities))
        for kind, quantities in (("place", _POSITION), ("channel", _TUNING), ("power", _POWER), ("height", _HEIGHT))
    }
    is_bare = ~np.any(list(has.values()), axis=0)
    has = {kind: rows if rows.any() else ~is_bare for kind, rows in has.items()}  # its column has yet to be named
    whole = has["place"] & has["channel"] & has["power"]
    set_aside = {}
    if not whole.all() and not is_bare.all():
        shared = _places(table, _IDENTITY) + selection.deciding_columns(table)
        for first, *others in _stations(table, is_bare, whole, stated):
            number, sites = table.row_numbers[first], [row for row in others if not is_bare[row]]
            set_aside |= {row: f"it continues the station in row {number}" for row in others if is_bare[row]}
            changed = _fill_station(table, first, sites, has, shared, stated)
            filled += changed
            if changed and not (has["power"][first] or has["height"][first]) and has["power"][sites].all():
                set_aside[first] = "it names a station whose transmitters are in the rows below"
        _check_no_bearings(table, [row for row in set_aside if is_bare[row]])
    if is_tvstudy:
        set_aside |= _distributed_systems(table)
    if filled := sorted(set(filled) - set_aside.keys()):
        table.note(CellsFromAbove, few([table.row_numbers[row] for row in filled]))
    if set_aside:
        table.leave_out(PART_OF_A_STATION, set_aside)


def _places(table: Table, quantities: set[str]) -> list[int]:
    return [place for column in table.columns if column.meaning.quantity in quantities for place in column.places]


def _has_any(table: Table, places: list[int]) -> Bools:
    """Tell which rows have anything in these columns. A dash or "n/a" counts: it does not mean "as above"."""
    found = np.zeros(len(table), bool)
    for place in places:
        found |= [bool(cell.strip()) for cell in table.cells[place]]
    return found


def _texts(table: Table, places: list[int], row: int) -> tuple[str, ...]:
    return tuple(table.cells[place][row].strip().casefold() for place in places)


def _adopt_licence(table: Table) -> None:
    """A column called "Licence" may also hold a status, so its cells must have digits."""
    for place in table.spare():
        cells = [cell for cell in table.cells[place][:200] if not is_missing(cell)]
        if _LICENCE.fullmatch(squash(table.headers[place])) and all(re.search(r"\d", cell) for cell in cells):
            table.adopt("licence", place)
            return


def _fill_ditto_marks(table: Table) -> list[int]:
    """A mark that is its row's only one, and stands for the name, is more likely a stray quotation mark."""
    marked = {}
    for place, cells in table.cells.items():
        if marks := {cell for cell in set(cells) if cell.strip().lower() in _DITTO}:
            marked[place] = [row for row in range(1, len(cells)) if cells[row] in marks]
    names = _places(table, {"name", "label"})
    filled = {row for place, rows in marked.items() if place not in names for row in rows}
    for place, rows in marked.items():
        for row in (row for row in rows if row in filled):
            table.cells[place][row] = table.cells[place][row - 1]
    return list(filled)


def _stations(table: Table, is_bare: Bools, whole: Bools, stated: bool) -> list[list[int]]:
    """Group the rows into stations, each with its first row first. Only groups with an incomplete row are given."""
    licences = _places(table, {"licence"})[:1]
    names = [column.place for column in table.candidates("name") or table.candidates("label")][:1]
    groups: list[list[int]] = []
    by_licence: dict[tuple[str, ...], list[int]] = {}
    above: list[int] = []
    for row in range(len(table)):
        licence, name = _texts(table, licences, row), _texts(table, names, row)
        group = by_licence.get(licence, []) if any(licence) else above
        is_named_alike = bool(group) and name == _texts(table, names, group[0])
        belongs = is_named_alike if any(name) else bool(group) and (any(licence) or is_bare[row])
        if stated and not (belongs or whole[row] or is_bare[row]) and above:
            group, belongs = above, True
        if row in table.misshapen or not belongs:
            groups.append(group := [])
        group.append(row)
        above = group if row not in table.misshapen else []
        if any(licence):
            by_licence[licence] = above
    return [group for group in groups if len(group) > 1 and not whole[group].all()]


def _fill_station(
    table: Table, first: int, rows: list[int], has: dict[str, Bools], shared: list[int], stated: bool
) -> list[int]:
    """Fill what the later rows of one station leave out, and return the rows that took a position or a channel.

    Unless the scenario says so, a channel is taken only by another site, and only if the station has just one. At the
    same site, an empty cell is more likely a multiplex whose channel was left out.
    """
    position, tuning = _places(table, _POSITION), _places(table, _TUNING)
    site = position + [place for place in table.cells if _SITE_NUMBER.fullmatch(squash(table.headers[place]))]
    tuned = [row for row in (first, *rows) if has["channel"][row]]
    is_heading = has["channel"][first] and not has["power"][first]
    one_channel = len({_texts(table, tuning, row) for row in tuned}) == 1
    tuned_sites = {_texts(table, site, row) for row in tuned}
    filled, above = [], first
    for row in rows:
        taken: list[tuple[list[int], int]] = []
        is_elsewhere = _texts(table, site, row) not in tuned_sites
        if not has["place"][row] and (has["channel"][row] or stated):
            taken.append((position + _places(table, _HEIGHT) * (not has["height"][row]), above))
        if not has["channel"][row] and stated:
            taken.append((tuning, above))
        elif not has["channel"][row] and has["place"][row] and is_heading:
            taken.append((tuning, first))
        elif not has["channel"][row] and has["place"][row] and one_channel and is_elsewhere:
            taken.append((tuning, tuned[0]))
        if not has["power"][row] and stated:
            taken.append((_places(table, _POWER), above))
        filled += [row] * bool(taken)
        for places, source in (*taken, (shared, above if stated else first)):
            for cells in (table.cells[place] for place in places):
                cells[row] = cells[row] if cells[row].strip() else cells[source]
        above = row
    return filled


def _check_no_bearings(table: Table, rows: list[int]) -> None:
    """Rows that continue a station with a bearing each are its antenna pattern, which must not be dropped unasked."""
    for place in table.spare():
        if says(table.headers[place], AZIMUTH_WORDS) and sum(bool(table.cells[place][row].strip()) for row in rows) > 2:
            raise ask_about_rows_by_bearing(table, place)


def _adopt_tvstudy(table: Table) -> bool:
    """Give TVStudy's columns their units, which its parameters file does not state. The scenario's word goes first."""
    if not (table.above and table.above[0].lower().startswith("tvstudy v")):
        return False
    for place, header in enumerate(table.own_headers()):
        is_mapped = any(column.mapped and place in column.places for column in table.columns)
        if (key := _TVSTUDY_KEYS.get(squash(header))) and not is_mapped and place not in table.dismissed:
            table.columns = [column for column in table.columns if column.places != (place,)]
            table.adopt(key, place)
    table.note(ReadAsTvStudy)
    return True


def _distributed_systems(table: Table) -> dict[int, str]:
    """Name the networks and services of a TVStudy file, and return the rows that are no transmitters.

    For a distributed transmission system, TVStudy writes the station, then as site 0 the single "reference facility"
    whose contour bounds the service area, and then the transmitters, as sites 1 and up.
    """
    places = {squash(header): place for place, header in enumerate(table.own_headers()) if place in table.cells}
    if not {"dtskey", "srckey", "site", "type"} <= places.keys():
        return {}
    system, own, site, kind = (table.cells[places[name]] for name in ("dtskey", "srckey", "site", "type"))
    networks = [f"{name} (DTS {key})" if key else "" for name, key in zip(table.names(), system, strict=True)]
    table.adopt("network", table.derive("network", networks, places["dtskey"]))
    services = [_TVSTUDY_SERVICES.get(cell, "") for cell in kind]
    table.adopt("analogue", table.derive("tx_type", services, places["type"]))
    table.consulted.add(places["site"])
    return {
        row: "it is the reference facility of a distributed station, whose transmitters are in the rows below"
        for row in range(len(table))
        if system[row] and site[row] == "0" and own[row] != system[row]
    }
