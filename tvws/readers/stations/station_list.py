"""Read a regulator's station list for one region, and account for every row.

A station that is left out is an audience that is left unprotected. So a row that cannot be read stops the run, unless
it is known to lie too far away to matter or the user says to skip it.
"""

import datetime
import re
from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from tvws.core import limits
from tvws.core.broadcasting import ChannelPlan
from tvws.core.errors import InputError
from tvws.core.geography import LEAST_KM_PER_DEGREE, Area
from tvws.core.notes import Note
from tvws.core.notes.phrases import few
from tvws.core.notes.stations import (
    CellsFromAbove,
    NoStationNear,
    OutsideThePlan,
    PolarisationUnknown,
    ReadAsTvStudy,
    SignPerhapsLost,
    Tally,
    UnreadableButFar,
)
from tvws.core.units import Bools, Floats
from tvws.readers.files import InputFile
from tvws.readers.positions.degrees import Positions
from tvws.readers.positions.locating import check_reading, read_positions, strays, unstack_points
from tvws.readers.stations.channels import Channels, read_tuning, unstack
from tvws.readers.stations.heights import HEIGHT_KEYS, read_heights
from tvws.readers.stations.patterns import BEAM_KEYS, PATTERN_KEYS, ask_about_rows_by_bearing, check_patterns_elsewhere
from tvws.readers.stations.power import POWER_KEYS, read_power
from tvws.readers.tables import loading, selection
from tvws.readers.tables.advice import advised
from tvws.readers.tables.cells import is_missing, tidy
from tvws.readers.tables.framing import clean
from tvws.readers.tables.headers import FREQUENCY_UNITS, meaning_of_key, says, squash
from tvws.readers.tables.loading import AZIMUTH_WORDS, read_table
from tvws.readers.tables.mapping import LIST_OPTIONS, POSITION_KEYS, ColumnMapping, Columns, quote
from tvws.readers.tables.selection import DUPLICATE, UNREADABLE, USED, Account, yield_of
from tvws.readers.tables.table import NO, YES, Faults, Table

# ----------------------------------------------------------------------------------------------------------------------
# Make one whole row for each transmitter, in lists that spread a station over several rows.
#
# Registers leave out what a row shares with the one above it. Four kinds of such row are recognised:
#
# - a row with no position, channel, power or height only continues its station, for instance with a second audience;
# - a further site has a position of its own, and shares the channel of its licence;
# - a further channel has a channel of its own, and shares the position and heights of its site;
# - a heading gives a licence's name and channel but no power, and its sites follow.
#
# An empty cell may also be a true omission, and filling it would then invent a transmitter. So cells are filled only
# where a licence number or the name ties the rows together, where they hold a ditto mark, or where the scenario says
# `empty_cells = "as above"`. The output of the FCC's TVStudy program has all four kinds, and conventions of its own.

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
    set_aside: dict[int, str] = {}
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


# ----------------------------------------------------------------------------------------------------------------------
# Read what a station list says of each station's service.
#
# That is whether it is analogue, its polarisation, and the groups to which it belongs: its licence, its multiplex and
# its single-frequency network. All are optional, and none makes a row unreadable.

_ANALOGUE = re.compile(r"analog\w*|atv|ntsc\w?|\w?pal\w{0,3}|secam\w{0,3}|аналог\w*")
_FCC_ANALOGUE = {"tx", "ca", "tv"}
_FCC_TYPES = _FCC_ANALOGUE | {"dt", "ld", "dc", "dd", "ds", "dx", "dts", "dtv", "dca", "lpd", "lpt"}
_FCC_LOW_POWER = {"tx", "ca", "ld", "dc", "dca", "lpd", "lpt"}
_MULTIPLEX = re.compile("(?:multiplex|multipleks|multiplexe|mux|bouquet)(?:id|name|no|nr|number|code)?")
_POLARISATION = re.compile(
    r"(?:antenna|ant|tx|aerial)?(?:pol|polar|polari[sz]\w*|polarity|polaryzacja|поляризация)(?:hv)?"
)
_POLARISATIONS = {
    "horizontal": r"h|hp|hpol|hor|hori[sz]\w*|orizzontale|pozioma|г|гор\w*",
    "vertical": r"v|vp|vpol|ver|vert\w*|pionowa|в|вер\w*",
    "mixed": r"[cemx]|[cer]p|[lr]h?cp|hv|vh|circ\w*|ellip\w*|mix\w*|dual|both|slant\w*|cross\w*",
}


def read_analogue(table: Table) -> Bools:
    """Tell which rows are analogue stations. A station is digital unless some column says otherwise."""
    analogue = np.zeros(len(table), dtype=bool)
    for column in table.candidates("analogue"):
        for place in column.places:
            words = {cell: squash(cell) for cell in set(table.cells[place])}
            codes = _codes(squash(table.headers[place]), set(words.values()) - {""}, column.mapped)
            says = {cell: word in codes or bool(_ANALOGUE.fullmatch(word)) for cell, word in words.items()}
            if any(says.values()):
                analogue |= [says[cell] for cell in table.cells[place]]
                if place not in table.aliases:
                    table.understood["analogue"] = table.reference(place)
    return analogue


def read_low_power(table: Table) -> Bools:
    """Tell which rows are Class A, low-power or translator stations, by the FCC's codes for the type of service."""
    low_power = np.zeros(len(table), dtype=bool)
    for place in (place for column in table.candidates("analogue") for place in column.places):
        if 2 * len(table.words(place) & _FCC_TYPES) > len(table.words(place)):
            low_power |= [squash(cell) in _FCC_LOW_POWER for cell in table.cells[place]]
    return low_power


def _codes(header: str, words: set[str], mapped: bool) -> set[str]:
    """The short words that stand for analogue in a column with these words. "TV" alone may be as against radio."""
    if 2 * len(words & _FCC_TYPES) > len(words) and (mapped or words - {"tv"} or header == "txtype"):
        return _FCC_ANALOGUE
    if words == {"a", "d"} or (mapped and words == {"a"}):
        return {"a"}
    return YES if mapped or "analog" in header else set()


def read_networks(table: Table) -> list[str]:
    """Return the name of each row's single-frequency network, which is empty for a station in none."""
    return _group_names(table, "network", (*NO, "mfn"))


def read_multiplexes(table: Table) -> list[str]:
    """Return the name of each row's multiplex, which is empty where the list gives none."""
    _adopt_by_header(table, "multiplex", _MULTIPLEX)
    return _group_names(table, "multiplex")


def read_licences(table: Table) -> list[str]:
    """Return the number of each row's licence or facility, which is empty where the list gives none."""
    return _group_names(table, "licence")


def read_polarisations(table: Table, stronger: np.ndarray) -> list[str]:
    """Return each row's polarisation: "horizontal", "vertical", "mixed", or empty where it is not known.

    Parameters
    ----------
    table
        The station list.
    stronger
        "h", "v" or "" for each row, as in `Power.polarisation`. It counts where no column names the polarisation.
    """
    _adopt_by_header(table, "polarisation", _POLARISATION)
    cells = [""] * len(table)
    if found := table.candidates("polarisation"):
        table.understood["polarisation"] = table.reference(found[0].place)
        cells = table.cells[found[0].place]
    named = {
        cell: next((name for name, words in _POLARISATIONS.items() if re.fullmatch(words, squash(cell))), "")
        for cell in {*cells, *stronger.tolist()}
    }
    if unknown := sorted(cell.strip() for cell in set(cells) if not named[cell] and not is_missing(cell)):
        table.note(PolarisationUnknown, table.title(found[0].place), few([quote(cell) for cell in unknown], 5))
    return [named[cell] or named[side] for cell, side in zip(cells, stronger.tolist(), strict=True)]


def _adopt_by_header(table: Table, key: str, header: re.Pattern[str]) -> None:
    places = [place for place in table.spare() if header.fullmatch(squash(table.headers[place]))]
    if places and not table.candidates(key):
        table.adopt(key, places[0])


def _group_names(table: Table, quantity: str, for_none: tuple[str, ...] = ()) -> list[str]:
    """Names that differ only in how they are typed take the first spelling."""
    found = table.candidates(quantity)
    if not found:
        return [""] * len(table)
    place = max(table.likeliest(found[0]).places, key=lambda place: len(table.values(place)))
    if found[0].mapped or place not in table.aliases or found[0].by_multiplex:
        table.understood[quantity] = table.reference(place)
    spellings = dict.fromkeys(for_none, "")
    names = ["" if is_missing(cell) else clean(cell[:200]) for cell in table.cells[place]]
    return [spellings.setdefault(tidy(name).casefold().rstrip("."), name) for name in names]


# ----------------------------------------------------------------------------------------------------------------------
# Read a regulator's station list for one region, and account for every row.

_FREQUENCY_KEYS = tuple(f"frequency_{unit}" for unit in FREQUENCY_UNITS)
_COLUMN_KEYS = (
    "name",
    *POSITION_KEYS,
    "channel",
    *_FREQUENCY_KEYS,
    *POWER_KEYS,
    *PATTERN_KEYS,
    "pattern_rotation",
    *BEAM_KEYS,
    "polarisation",
    *HEIGHT_KEYS,
    "height_datum",
    "analogue",
    "network",
    "multiplex",
    "licence",
)
STATION_KEYS = (*_COLUMN_KEYS, "assumed_height_m", "empty_cells", *LIST_OPTIONS)
_QUANTITIES = {"label", "power", *(meaning_of_key(key).quantity for key in _COLUMN_KEYS)}

TOO_FAR = "too far"
OUTSIDE_PLAN = "outside the plan"


@dataclass(frozen=True, eq=False)
class StationList:
    """The stations of a list that matter to a region, and what became of every row of the file.

    Attributes
    ----------
    plan
        The channel plan by which the channels were read.
    table
        One row for each transmitter and channel. Its columns are `row` (the number of its row in the file), `name`,
        `latitude` and `longitude` (WGS84 degrees), `channel` (the plan's label), `height_m` (above the ground),
        `effective_height_m` (above average terrain), `eirp_dbw` (on the strongest bearing), `height_above_sea_m` (the
        antenna's; NaN where it is not known), `analogue`, `low_power` (the FCC's Class A, low-power and translator
        stations), and four texts that are empty where the file gives none: `network` (single-frequency), `multiplex`,
        `licence`, and `polarisation` ("horizontal", "vertical" or "mixed").
    pattern_db
        The gain in dB relative to the peak, at each whole degree clockwise from true north, with shape
        [stations, 360]. It is None if the file has no antenna patterns.
    rows
        The `row`, `name`, `status` and `detail` of every row of data in the file, whether or not it was used.
    columns
        A column mapping that reads the file as it was read here.
    remarks
        The notes on how the file was read.
    """

    plan: ChannelPlan
    table: pd.DataFrame
    pattern_db: Floats | None
    rows: pd.DataFrame
    columns: dict[str, str | int]
    remarks: tuple[Note, ...]

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes as sentences."""
        return tuple(map(str, self.remarks))


def read_stations(
    file: InputFile,
    columns: Columns,
    area: Area,
    plan: ChannelPlan | None,
    skip_unreadable: bool,
    reach_km: float = 300,
    terrain: bool = False,
    date: datetime.date | None = None,
) -> StationList:
    """Read the stations that lie within reach of a region.

    Parameters
    ----------
    file
        The station list, in any format that tvws reads.
    columns
        The scenario's column mapping, `layout.station_columns`.
    area
        The region.
    plan
        The channel plan. If it is None, the one that fits the file and the place is taken.
    skip_unreadable
        Whether unreadable rows are left out with a warning, and not refused.
    reach_km
        How far outside the region a station still counts.
    terrain
        Whether the study has an elevation grid. If so, a list may give heights above sea level alone.
    date
        The day on which a licence must still hold. The default is today.

    Returns
    -------
    StationList
        The stations, and what became of every row.

    Raises
    ------
    InputError
        If the file cannot be read or is ambiguous. A `Question` lists the answers that would settle it.
    """
    mapping = ColumnMapping("layout.station_columns", columns)
    mapping.check_keys(STATION_KEYS)

    def read(mapping: ColumnMapping) -> StationList:
        table = read_table(file, mapping, _QUANTITIES)
        return _from_table(table, area, plan, skip_unreadable, reach_km, terrain, date or datetime.date.today())

    return advised(read, lambda found: yield_of(found.rows), file, mapping)


def _from_table(
    table: Table,
    area: Area,
    plan: ChannelPlan | None,
    skip_unreadable: bool,
    reach_km: float,
    terrain: bool,
    date: datetime.date,
) -> StationList:
    loading.check_mapped(table)
    join_rows(table)
    selection.apply_only(table)
    statuses = selection.leave_out_closed(table)
    unstack_points(table)
    unstack(table)
    account = Account(table)
    positions, tuning, power, heights = (
        read_positions(table, area),
        read_tuning(table),
        read_power(table),
        read_heights(table, terrain),
    )
    loading.check_unit_columns(table)
    near, far, doubtful = _near_and_far(table, positions, area, reach_km)
    selection.check_status(table, statuses, near, date)
    plan = plan or tuning.fitting_plan(area, near)
    channels = tuning.in_plan(plan)
    _check_plan(table, plan, channels, near)
    selection.check_editions(table, positions.latitude + 1j * positions.longitude)
    if not power.has_patterns:
        check_patterns_elsewhere(
            table, list(zip(positions.latitude, positions.longitude, channels.labels, strict=True))
        )

    account.mark(UNREADABLE, table.misshapen)
    account.mark(OUTSIDE_PLAN, {row: why for row, why in channels.outside.items() if not far[row]})
    account.mark(UNREADABLE, heights.faults | power.faults | channels.faults | doubtful | positions.faults)
    account.mark_all(TOO_FAR, far, f"more than {reach_km:g} km from the region")
    _note_lost_signs(table, account, positions, area, reach_km)
    account.settle_unreadable(~far, skip_unreadable, "stations")

    stations = pd.DataFrame(
        {
            "row": account.row_numbers,
            "name": account.names,
            "latitude": positions.latitude,
            "longitude": positions.longitude,
            "channel": channels.labels,
            "height_m": heights.mast_m,
            "effective_height_m": heights.effective_m,
            "eirp_dbw": power.eirp_dbw,
        }
    )
    readable = account.having(USED)
    pattern_db = power.pattern_db(readable)
    firsts = _first_alike(stations[readable], pattern_db)
    same = "the same place, channel, heights and power as row"
    account.mark(DUPLICATE, {row: f"{same} {table.row_numbers[first]}" for row, first in firsts.items()})
    above_sea_m, analogue = heights.above_sea_m.copy(), read_analogue(table)
    low_power = read_low_power(table)
    texts = {"network": read_networks(table), "multiplex": read_multiplexes(table), "licence": read_licences(table)}
    texts["polarisation"] = read_polarisations(table, power.polarisation)
    for row, first in firsts.items():  # the one that is kept reaches as far as either
        above_sea_m[first] = np.fmax(above_sea_m[first], above_sea_m[row])
        analogue[first] &= analogue[row]
        low_power[first] &= low_power[row]
        for cells in texts.values():
            cells[first] = cells[first] or cells[row]
    stations = stations.assign(height_above_sea_m=above_sea_m, analogue=analogue, low_power=low_power, **texts)
    used = account.having(USED)
    _note_outcome(table, account, plan, far, reach_km)
    table.notes += heights.notes(table.name, used)
    table.notes += filter(None, [tuning.foreign(plan, area, channels.labels[used])])
    stations = stations[used].reset_index(drop=True)
    pattern_db = None if pattern_db is None else pattern_db[used[readable]]
    return StationList(plan, stations, pattern_db, account.frame(), table.mapping_used(), table.remarks())


def _near_and_far(table: Table, positions: Positions, area: Area, reach_km: float) -> tuple[Bools, Bools, Faults]:
    """Tell which rows are near and which are far. A row whose position is in doubt is neither, unless its latitude
    settles it.
    """
    is_near = partial(area.is_near, reach_km=reach_km)
    latitude = positions.latitude.copy()
    latitude[list(table.misshapen)] = np.nan
    near = is_near(latitude, positions.longitude)
    check_reading(table, positions, area, None if near.any() else is_near)
    if near.sum() > limits.STATIONS:
        raise InputError(f"{table.name} has {near.sum():,} stations near the region; the limit is {limits.STATIONS:,}.")
    doubtful = strays(table, positions, is_near, area)
    latitude[list(doubtful)] = np.nan
    _, south, _, north = area.bounds
    beyond = np.maximum(south - latitude, latitude - north) * LEAST_KM_PER_DEGREE > reach_km
    return near, ~near & (np.isfinite(latitude + positions.longitude) | (beyond & near.any())), doubtful


def _note_lost_signs(table: Table, account: Account, positions: Positions, area: Area, reach_km: float) -> None:
    """A far row whose sign nearly all others contradict, and which is near with theirs, may be a slip."""
    places = np.array([positions.latitude, positions.longitude])
    odd = np.where((places < 0).mean(axis=1, keepdims=True) > 0.5, places > 0, places < 0)
    odd &= odd.mean(axis=1, keepdims=True) <= 0.2
    suspect = odd.any(axis=0) & account.having(TOO_FAR)
    latitude, longitude = np.where(odd, -places, places)[:, suspect]
    suspect[suspect] = area.is_near(latitude, longitude, reach_km)
    if suspect.any():
        table.note(SignPerhapsLost, account.numbers(suspect))


def _check_plan(table: Table, plan: ChannelPlan, channels: Channels, near: Bools) -> None:
    if near.any() and len(channels.outside) == len(table):
        raise InputError(
            f"{table.name}: no row is in the {plan.name} plan, which has channels {plan.summary()}. In row "
            f"{table.row_numbers[0]}, {channels.outside[0]}. Check layout.channel_plan and the column's unit."
        )


def _first_alike(stations: pd.DataFrame, pattern_db: Floats | None) -> dict[int, int]:
    """Map each row that differs from an earlier one in nothing but the name to that one."""
    shapes = [b""] * len(stations) if pattern_db is None else [(each.round(7) + 0.0).tobytes() for each in pattern_db]
    firsts: dict[tuple, int] = {}
    alike = {
        place: firsts.setdefault((*values, shape), place)
        for (place, _, _, *values), shape in zip(stations.round(7).itertuples(), shapes, strict=True)
    }
    return {place: first for place, first in alike.items() if first != place}


def _note_outcome(table: Table, account: Account, plan: ChannelPlan, far: Bools, reach_km: float) -> None:
    counts = {status: account.having(status).sum() for status in (USED, DUPLICATE, TOO_FAR, OUTSIDE_PLAN, UNREADABLE)}
    counts |= Counter(status for _, _, status, _ in table.set_aside)
    table.note(Tally, tuple((status, int(number)) for status, number in counts.items() if number or status == USED))
    if counts[OUTSIDE_PLAN]:
        table.note(OutsideThePlan, plan.name, account.numbers(account.having(OUTSIDE_PLAN)))
    if (harmless := account.having(UNREADABLE) & far).any():
        table.note(UnreadableButFar, account.numbers(harmless))
    if not counts[USED]:
        table.note(NoStationNear, reach_km)
