"""Read a file of field measurements, such as the log of a drive test, for the stations of one region.

Each row gives a position, the station or channel that was measured, and a level. Every row is accounted for: it is
used, or left out with a reason. The file is no part of the scenario, so answers about its columns go with the command.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from tvws.core.errors import InputError
from tvws.core.geography import Area
from tvws.core.notes import Note
from tvws.core.notes.files import NamesUnknown, ReadingsLeftOut, UnreadableSkipped
from tvws.core.notes.phrases import count, few
from tvws.core.units import Floats, Ints
from tvws.readers import measured_levels
from tvws.readers.files import InputFile
from tvws.readers.measured_levels import SECTION, UNITS, CommandQuestion, level_meaning, read_levels
from tvws.readers.positions.locating import check_reading, read_positions, strays
from tvws.readers.stations.channels import read_tuning
from tvws.readers.stations.station_list import TOO_FAR, StationList
from tvws.readers.tables import loading, selection
from tvws.readers.tables.advice import advised
from tvws.readers.tables.cells import is_missing
from tvws.readers.tables.framing import clean
from tvws.readers.tables.headers import FREQUENCY_UNITS, LENGTH_UNITS, Meaning, meaning_of_key, recognise, squash
from tvws.readers.tables.loading import read_table
from tvws.readers.tables.mapping import LIST_OPTIONS, POSITION_KEYS, TO_FILL_IN, ColumnMapping, Question, quote
from tvws.readers.tables.selection import UNREADABLE, USED, Account, yield_of
from tvws.readers.tables.table import Faults, Table

Answers = Mapping[str, str | int | float]
"""A column mapping, which may also hold `floor`, `unreadable`, `unlocked` and `bandwidth`."""

NO_STATION = "no such station"
NO_LOCK = "no lock"

_SHARED_KEYS = (
    *POSITION_KEYS,
    "channel",
    *(f"frequency_{unit}" for unit in FREQUENCY_UNITS),
    *(f"height_{unit}" for unit in LENGTH_UNITS),
)
_OWN_KEYS = {"station": Meaning("station"), **{key: Meaning("level", key) for key in UNITS}}
_SETTINGS = ("floor", "unreadable", "unlocked", "bandwidth")
_KEYS = (*_SHARED_KEYS, *_OWN_KEYS, *_SETTINGS, *LIST_OPTIONS)
_QUANTITIES = {"name", "label", "station", "level", *(meaning_of_key(key).quantity for key in _SHARED_KEYS)}

_STATION = re.compile("(?:tv|serving)?(?:station|transmitter|tx|sender|emetteur|call(?:sign)?)(?:name|id)?")
_OF_RECEIVER = re.compile(r"(?i)(?<![a-z])(?:rx|receiver|receiving|receive|measurement|measuring)(?![a-z])")
_HEIGHTS_M = (1, 3000)
_FOOT_M = 0.3048
_FAULTS_SHOWN = 10
_BIAS = "If they are the weak ones, the rest make the signal seem stronger than it is."


@dataclass(frozen=True, eq=False)
class ReadingList:
    """The field measurements of one file that can be used, and what became of every row.

    Attributes
    ----------
    table
        One row for each measurement. Its columns are `row` (its number in the file), `latitude` and `longitude`
        (degrees), `height_m` (above the ground; NaN where none is given), `level_db`, `kind` and `side` as in `Levels`,
        and `source`, which is an index into `sources`.
    sources
        For each source, the rows of the station list that the measurement may be of.
    rows
        The `row`, `name`, `status` and `detail` of every row of data in the file.
    remarks
        The notes on how the file was read.
    """

    table: pd.DataFrame
    sources: tuple[Ints, ...]
    rows: pd.DataFrame
    remarks: tuple[Note, ...]


def read_readings(file: InputFile, answers: Answers, area: Area, stations: StationList, reach_km: float) -> ReadingList:
    """Read a file of field measurements.

    Parameters
    ----------
    file
        A table in any format that tvws reads.
    answers
        What the user says of the file: a column mapping, and any of the settings in docs/readings.md.
    area, reach_km
        The region, and how far outside it a measurement may lie.
    stations
        The scenario's stations, of which each row must name one, or its channel.

    Returns
    -------
    ReadingList
        The measurements that can be used, and what became of every row.

    Raises
    ------
    InputError
        If the file cannot be read or is ambiguous. A `Question` lists the answers that would settle it.
    """
    given = ColumnMapping(SECTION, {key: each if type(each) is int else str(each) for key, each in answers.items()})
    given.check_keys(_KEYS)
    _floor(given)
    try:
        return advised(partial(_read, file, area, stations, reach_km), lambda found: yield_of(found.rows), file, given)
    except Question as question:
        raise CommandQuestion(question.problem, question.choices, question.excerpt) from None


def _read(file: InputFile, area: Area, stations: StationList, reach_km: float, given: ColumnMapping) -> ReadingList:
    floor, skip = _floor(given), bool(given.option("unreadable", ("left out",)))
    table = _table(file, replace(given, entries={k: v for k, v in given.entries.items() if k not in _SETTINGS}))
    selection.apply_only(table)
    account, positions = Account(table), read_positions(table, area)
    unlocked = given.option("unlocked", (measured_levels.LEFT_OUT, measured_levels.UNDER_THE_FLOOR))
    levels = read_levels(table, floor, positions.latitude + 1j * positions.longitude, unlocked)
    height_m, bad_heights = _heights_m(table)
    source, sources, unknown, bad_sources = _sources(table, stations)
    channel_hz = np.where(levels.kind == "loss", np.nan, _digital_widths_hz(stations, sources)[source])
    level_db = levels.level_db + measured_levels.to_whole_channel_db(
        table, levels.place, given.option("bandwidth"), levels.bandwidth_hz, channel_hz
    )

    is_near = partial(area.is_near, reach_km=reach_km)
    near = is_near(positions.latitude, positions.longitude)
    check_reading(table, positions, area, None if near.any() else is_near)
    misplaced = strays(table, positions, is_near, area) | measured_levels.without_position_fix(table) | positions.faults
    account.mark(UNREADABLE, misplaced | table.misshapen)
    account.mark_all(TOO_FAR, ~near, f"the position is more than {reach_km:g} km from the region")
    account.mark(NO_STATION, unknown)
    account.mark(NO_LOCK, levels.no_lock)
    account.mark(UNREADABLE, bad_sources | bad_heights | levels.faults)
    rows = account.frame()
    _settle(table, rows, skip, levels.likely_floor)

    found = {"row": account.row_numbers, "latitude": positions.latitude, "longitude": positions.longitude}
    found |= {"height_m": height_m, "level_db": level_db, "kind": levels.kind, "side": levels.side}
    used = pd.DataFrame(found | {"source": source})[account.having(USED)].reset_index(drop=True)
    return ReadingList(used, sources, rows, table.remarks())


def _digital_widths_hz(stations: StationList, sources: tuple[Ints, ...]) -> Floats:
    """Return the width of each source's channel. It is NaN for analogue TV, whose level is that of one carrier."""
    widths_hz = dict(zip(stations.plan.labels, 1e6 * stations.plan.widths_mhz, strict=True))
    channels, analogue = stations.table.channel.to_numpy(), stations.table.analogue.to_numpy()
    return np.array([np.nan if analogue[rows].all() else widths_hz[channels[rows[0]]] for rows in sources])


def _floor(given: ColumnMapping) -> float | None:
    if (text := given.option("floor")) is None:
        return None
    floor = float(text.replace(",", ".")) if re.fullmatch(r"[+-]?[0-9]{1,6}([.,][0-9]*)?", text) else math.nan
    if not -250 < floor < 400:
        raise InputError(f"The floor must be a number from -250 to 400, in the unit of the readings, not {text:.30}.")
    return floor


def _table(file: InputFile, mapping: ColumnMapping) -> Table:
    table = read_table(file, mapping, _QUANTITIES, _recognise)
    own = {meaning_of_key(key): meaning for key, meaning in _OWN_KEYS.items()}
    named = [replace(each, meaning=own[each.meaning]) for each in table.columns if each.mapped and each.meaning in own]
    table.columns = [each for each in table.columns if not (each.mapped and each.meaning in own)]
    loading.check_mapped(table)
    table.columns += named
    return table


def _recognise(header: str) -> Meaning | None:
    if _STATION.fullmatch(squash(header)):
        return Meaning("station")
    if re.match("(?i)tx|transmitter", header) and (meaning := recognise(header)):
        return meaning if meaning.quantity in ("channel", "frequency") else None  # the rest describes the other end
    shared = recognise(_OF_RECEIVER.sub("", header))
    return shared if shared and shared.quantity in _QUANTITIES else level_meaning(header)


def _heights_m(table: Table) -> tuple[Floats, Faults]:
    if (column := table.find("height")) is None:
        return np.full(len(table), np.nan), {}
    values, written = table.numbers(column.place, LENGTH_UNITS)
    height_m = values * np.where(np.where(written == "", column.meaning.unit, written) == "ft", _FOOT_M, 1)
    measured_levels.check_not_altitude(table, column, height_m)
    low_m, high_m = _HEIGHTS_M
    wrong = ~((height_m >= low_m) & (height_m <= high_m)) & ~table.missing(column.place, values)
    return height_m, table.blame(wrong, column.place, f"which is not a height from {low_m} to {high_m} m")


def _sources(table: Table, stations: StationList) -> tuple[Ints, tuple[Ints, ...], Faults, Faults]:
    """Each row's source, the stations of each source, the rows of no known station, and the unreadable ones."""
    names, channels = np.array([_plain(name) for name in stations.table.name]), stations.table.channel.to_numpy(str)
    tuned = bool(table.candidates("channel") or table.candidates("frequency"))
    place = _station_column(table, set(names), tuned)
    if place is None and not tuned and len(names) != 1:
        raise table.ask(
            "no column was recognised as the channel, the frequency or the name of a station of the scenario.",
            *({key: TO_FILL_IN} for key in ("channel", "frequency_mhz")),
            table.mapping.choice("A column of your choice is the station", {"station": TO_FILL_IN}, False),
        )
    cells = table.cells[place] if place is not None else [""] * len(table)
    labels, unknown, faults = np.full(len(table), ""), Faults(), Faults()
    if tuned:
        read = read_tuning(table).in_plan(stations.plan)
        columns = [column.place for quantity in ("channel", "frequency") for column in table.candidates(quantity)]
        labels, unknown = read.labels, dict(read.outside)
        faults = {
            row: why
            for row, why in read.faults.items()
            if is_missing(cells[row]) or not all(is_missing(table.cells[each][row]) for each in columns)
        }
    source, kinds = pd.MultiIndex.from_arrays([cells, labels]).factorize()
    sources, lacking, unclear = [], {}, {}
    for number, (cell, label) in enumerate(kinds):
        name = "" if is_missing(cell) else _plain(cell)
        sources.append(np.flatnonzero(((names == name) | (not name)) & ((channels == label) | (not label))))
        which = f" called {quote(cell.strip())}" * bool(name) + f" on channel {label}" * bool(label)
        if not len(sources[-1]):
            lacking[number] = f"the scenario has no station{which}"
        elif len(set(channels[sources[-1]])) > 1:
            unclear[number] = f"a channel is needed, since the stations{which} send on several"
    unknown = {row: lacking[kind] for row, kind in enumerate(source.tolist()) if kind in lacking} | unknown
    faults = {row: unclear[kind] for row, kind in enumerate(source.tolist()) if kind in unclear} | faults
    return source, tuple(sources), unknown, faults


def _station_column(table: Table, names: set[str], tuned: bool) -> int | None:
    """A name or a site is more often the reading's own, so it counts only where nothing else tells the station."""
    plainly = table.find("station")
    others = [] if tuned else [place for column in table.candidates("name", "label") for place in column.places]
    for place in (*(plainly.places if plainly else ()), *others):
        if (plainly and plainly.mapped) or any(_plain(cell) in names for cell in table.values(place)):
            table.consulted.add(place)
            return place
    if plainly and (cells := table.values(plainly.place)):
        if not tuned:
            return plainly.place
        table.note(NamesUnknown, table.title(plainly.place), few(sorted(map(quote, cells)), 3))
    return None


def _plain(name: str) -> str:
    return clean(name[:200]).casefold()


def _settle(table: Table, rows: pd.DataFrame, skip: bool, likely_floor: float | None) -> None:
    """Stops for unreadable rows, unless the user said to leave them out, and notes every row that is not used."""
    bad = rows[rows.status == UNREADABLE]
    if len(bad) and not skip:
        lines = "".join(f"\n  row {each.row}: {each.detail}" for each in bad.head(_FAULTS_SHOWN).itertuples())
        floor = table.mapping.choice(
            "They are under the meter's floor, which is", {"floor": f"{likely_floor or 0:g}"}, False
        )
        raise table.ask(
            f"{count(len(bad), 'row')} cannot be read.{lines}\n{_BIAS}",
            *[floor] * (likely_floor is not None),
            table.mapping.choice("Leave these rows out", {"unreadable": "left out"}),
        )
    if not (rows.status == USED).any():
        raise InputError(f"{table.name} has no reading to check. In row {rows.row.iloc[0]}, {rows.detail.iloc[0]}.")
    if len(bad):
        table.note(UnreadableSkipped, len(bad), few(bad.row.tolist()), _BIAS)
    for status in (TOO_FAR, NO_STATION, NO_LOCK):
        if len(out := rows[rows.status == status]):
            table.note(ReadingsLeftOut, few(out.row.tolist()), out.detail.iloc[0])
