"""Read what the meter showed: a field strength, a signal at the receiver or a path loss, and in which unit.

Each level is turned into one of three kinds in decibels. A level at the limit of the meter's range, such as "<40", is
kept as a bound and not as a value, because leaving the weak ones out would make the signal seem stronger than it is.
"""

import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from tvws.base.errors import InputError
from tvws.base.notes.files import AgainstHeader
from tvws.base.notes.readings import FloorSuspected, PlaceholderSuspected
from tvws.base.units import Bools, Floats, Ints
from tvws.inputs.readings import meters
from tvws.inputs.tables.columns import Column
from tvws.inputs.tables.headers import Meaning, says, words
from tvws.inputs.tables.mapping import TO_FILL_IN
from tvws.inputs.tables.markers import are_markers
from tvws.inputs.tables.numerals import is_missing, tidy
from tvws.inputs.tables.questions import Choice
from tvws.inputs.tables.table import UNIT_WORDS, Faults, Table

Kind = Literal["field", "signal", "loss"]
"""In dB(µV/m), in dBm at the scenario's receiver, and in dB."""


class Unit(NamedTuple):
    """A unit of level: its name, its kind, how files spell it, and what turns it into the kind's own unit.

    A `linear` value is an amplitude, of which 20 log is taken before `offset_db` is added.
    """

    words: str
    kind: Kind
    spelling: str = "(?!)"
    offset_db: float = 0.0
    linear: bool = False


_PER_METRE = " ?(?:per )?m(?:et(?:er|re))?"
_MICROVOLTS = "(?:u|micro) ?v(?:olts?)?"
# 1 µV gives −90 − 10 log R dBm in R ohms.
UNITS = {
    "field_dbuv_m": Unit("a field strength in dBµV/m", "field", f"db ?(?:re )?(?:1 )?{_MICROVOLTS}{_PER_METRE}"),
    "signal_dbm": Unit("the power at the scenario's receiver, in dBm", "signal", "db ?mw?"),
    "signal_dbuv": Unit("the voltage at the scenario's receiver, in dBµV across 75 Ω", "signal", offset_db=-108.75),
    "signal_dbuv_50": Unit("the voltage at the scenario's receiver, in dBµV across 50 Ω", "signal", offset_db=-106.99),
    "loss_db": Unit("a path loss in dB", "loss"),
    "signal_dbmv": Unit("the voltage at the scenario's receiver, in dBmV across 75 Ω", "signal", "db ?mv", -48.75),
    "field_dbv_m": Unit("a field strength in dBV/m", "field", f"db ?v{_PER_METRE}", 120),
    "field_dbmv_m": Unit("a field strength in dBmV/m", "field", f"db ?mv{_PER_METRE}", 60),
    # A plane wave has E² = S·120π ohms, so 1 W/m² is 145.76 dBµV/m.
    "flux_dbw_m2": Unit("a power flux density in dBW/m²", "field", f"db ?w{_PER_METRE} 2", 145.76),
    "flux_dbm_m2": Unit("a power flux density in dBm/m²", "field", f"db ?mw?{_PER_METRE} 2", 115.76),
    "field_mv_m": Unit("a field strength in mV/m", "field", f"(?<!db )mv{_PER_METRE}", 60, linear=True),
    "field_uv_m": Unit("a field strength in µV/m", "field", f"(?<!db ){_MICROVOLTS}{_PER_METRE}", linear=True),
    "field_v_m": Unit("a field strength in V/m", "field", f"(?<!db )v(?:olts?)?{_PER_METRE}", 120, linear=True),
}
_DBUV = "dbuv"  # people write this for a voltage, and for a field strength too
_IF_DBUV = ("field_dbuv_m", "signal_dbuv", "signal_dbuv_50")
_RANGES_DB: dict[Kind, tuple[float, float]] = {"field": (-100, 200), "signal": (-250, 60), "loss": (0, 400)}
_MEDIANS_DB: dict[Kind, tuple[float, float]] = {"field": (-10, 200), "signal": (-250, 10), "loss": (0, 400)}

_FIELD = r"field\w*|feldst\w+|champ|campo"
_LEVEL = rf"{_FIELD}|signal\w*|level|strength|rssi|rsl|rx|received|reading|measure\w+|\w*pegel|niveau|nivel|livello"
_LOSS = "(?:measured )?(?:(?:basic )?(?:path|transmission|propagation) ?)?loss(?: in)?(?: db)?|(?:pl|lb) db"
_OTHER = (
    "e?i?rp|tx|transmit\\w*|noise|floor|threshold|sensitivity|limit|predict\\w*|model\\w*|calc\\w*|expected|error|gain"
    "|quality|snr|mer|ber|std|sd|sigma|ground|sea|agl|height|antenna height|lat\\w*|lon\\w*|time|date|id|no|freq\\w*"
    f"|channel (?:no|number)|p 1812|p 1546|{UNIT_WORDS}|{meters.LOCK_WORDS}"
)
_CELL = re.compile(r"([<≤>≥]|below|under|above|over)?=? ?(.*?) ?((?:db|[muμ]?v).{0,24})?", re.I | re.S)
_SIDES = {"": 0, **dict.fromkeys(("<", "≤", "below", "under"), -1), **dict.fromkeys((">", "≥", "above", "over"), 1)}
_NO_SIGNAL = re.compile(
    "(?:no|lost) ?(?:signal|sig|lock|reception)|n ?d|not detected|(?:below |under )?(?:noise|floor)"
)
_LEAST_PILE = 5


@dataclass(frozen=True)
class Levels:
    """The level of every row of a log. Each array has shape [rows]."""

    level_db: Floats
    kind: np.ndarray
    place: int
    """The column that was read."""
    bandwidth_hz: Floats
    """The bandwidth that each row's own unit names, as dBm/Hz does, or NaN."""
    side: Ints
    """−1 where the signal is only known to be weaker than the level, 1 where stronger, and else 0."""
    faults: Faults
    no_lock: Faults
    """The rows that are to be left out because the receiver had no lock."""
    likely_floor: float | None
    """The weakest reading as it is written, if some of the faults are cells that say that there was no signal."""


def level_meaning(header: str) -> Meaning | None:
    """Return the meaning of a header that names a measured level, with its unit if it gives one, or else None."""
    header = meters.split_bandwidth(header)[0]
    if says(header, _OTHER):
        return None
    text = words(header)
    unit = "loss_db" if re.fullmatch(_LOSS, text) else _unit_in(header)
    if unit == _DBUV and says(header, _FIELD):
        unit = "field_dbuv_m"
    unit = key if (key := text.replace(" ", "_")) in UNITS else unit
    return Meaning("level", unit) if unit or says(header, f"{_LEVEL}|d ?b ?fs") else None


def _unit_in(text: str) -> str:
    """Return the key of the unit in a text, whatever its bandwidth. Empty if it only begins like one of ours."""
    text = meters.split_bandwidth(text)[0]
    plain = " ".join(re.findall(r"[a-z]+|\d+", unicodedata.normalize("NFKC", text[:200]).lower().replace("μ", "u")))
    plain = re.sub("(?<=[a-z])(?=db[um])", " ", re.sub(r"\bd b", "db", plain))
    spellings = {key: unit.spelling for key, unit in UNITS.items()} | {_DBUV: f"db ?(?:{_MICROVOLTS}|u)"}
    found = (key for key, each in spellings.items() if re.search(rf"\b{each}\b(?! (?:per|[km]?hz|m)\b)", plain))
    return next(found, "")


def read_levels(table: Table, floor: float | None, spots: np.ndarray, unlocked: str | None) -> Levels:
    """Read the level of every row.

    Parameters
    ----------
    table
        The log.
    floor
        The weakest level that the meter can tell, in the column's own unit, or None if the user gave none.
    spots
        Each row's position as a complex number, with shape [rows], to tell one place from another.
    unlocked
        What the user said of the rows in which the receiver had no lock: "left out" or "under the floor".

    Returns
    -------
    Levels
        The levels as they were measured. They are not yet corrected for a narrow bandwidth.
    """
    place, stated, mapped = _column(table)
    meters.check_absolute(table, place)
    parts = {cell: _parts(cell) for cell in set(table.cells[place])}
    marks, numbers, written = zip(*(parts[cell] for cell in table.cells[place]), strict=True)
    in_db = Column(Meaning("level", "db"), (place,), mapped)  # so that 55.120 is not taken for thousands
    values = replace(table, cells=table.cells | {place: list(numbers)}, columns=[in_db, *table.columns]).numbers(place)[
        0
    ]
    table.consulted.add(place)
    units = _units(table, place, stated, mapped, np.array(written, object), np.isfinite(values))
    known = [(UNITS[key], units == key) for key in set(units) & UNITS.keys()]
    kind = np.full(len(table), "", "U6")
    for unit, rows in known:
        kind[rows] = unit.kind

    stronger = np.where(kind == "loss", -1, 1)
    side = np.array(marks) * stronger
    silent = {cell for cell, (_, number, _) in parts.items() if _NO_SIGNAL.fullmatch(words(number))}
    nothing = np.array([cell in silent for cell in table.cells[place]]) | _are_markers(values)
    no_lock = meters.without_lock(table, place, unlocked)
    is_unlocked = np.isin(np.arange(len(table)), list(no_lock))
    values, nothing = np.where(is_unlocked, np.nan, values), nothing & ~is_unlocked
    if floor is None:
        values = np.where(nothing, np.nan, values)
        _note_pile(table, values * stronger, stronger, (side == 0) & np.isfinite(values), spots)
    else:
        if len(known) > 1:
            raise InputError(f"{table.name} has readings in several units, so one floor cannot hold. Write <40 in it.")
        at_floor = nothing | (values * stronger <= floor * stronger)
        values, side = np.where(at_floor, floor, values), np.where(at_floor, -1, side)

    level_db = np.full(len(table), np.nan)
    for unit, rows in known:
        with np.errstate(divide="ignore", invalid="ignore"):
            found = (20 * np.log10(values[rows]) if unit.linear else values[rows]) + unit.offset_db
        low, high = _MEDIANS_DB[unit.kind]
        if not mapped and 2 * ((found < low) | (found > high)).sum() > np.isfinite(found).sum():
            raise _ask_unit(table, place, f"holds values that are unlikely for {unit.words}.")
        low, high = _RANGES_DB[unit.kind]
        level_db[rows] = np.where((found > low) & (found < high), found, np.nan)
    faults = table.blame(np.isnan(level_db) & ~is_unlocked, place, "which is not a reading")
    wants_floor = floor is None and nothing.any() and np.isfinite(level_db).any()
    weakest = float(values[np.nanargmin(level_db * stronger)]) if wants_floor else None
    bandwidth_hz = _bandwidths_hz(table, place)
    if unlocked == meters.UNDER_THE_FLOOR and np.isfinite(level_db).any():
        least = np.nanargmin(level_db * stronger)
        for each in (level_db, kind, bandwidth_hz):
            each[is_unlocked] = each[least]
        side, no_lock = np.where(is_unlocked, -1, side), {}
    return Levels(level_db, kind, place, bandwidth_hz, side, faults, no_lock, weakest)


def _bandwidths_hz(table: Table, place: int) -> Floats:
    width_hz = np.full(len(table), np.nan)
    for other in (place, *(other for other in table.consulted if says(table.headers[other], UNIT_WORDS))):
        widths = {
            cell: meters.split_bandwidth(cell)[1] if _unit_in(cell) else np.nan
            for cell in set(table.cells[other])
            if "z" in cell.lower()
        }
        width_hz = np.fmin(width_hz, [widths.get(cell, np.nan) for cell in table.cells[other]])
    return width_hz


def _column(table: Table) -> tuple[int, str, bool]:
    """Its place, the unit that its header or its key gives, and whether the user named it."""
    found = table.candidates("level")
    found = [column for column in found if column.meaning.unit] or found
    units = {place: column.meaning.unit for column in found for place in column.places if table.values(place)}
    absolute = {place: unit for place, unit in units.items() if not meters.is_relative(table.headers[place])}
    units = absolute or dict(list(units.items())[:1])
    if found and not units:
        raise InputError(
            f"{table.name}: {table.title(*found[0].places)} should hold the measured levels, but is empty."
        )
    if not units:
        choices = (table.mapping.choice(f"A column is {UNITS[key].words}", {key: TO_FILL_IN}, False) for key in UNITS)
        headers = table.title(*range(len(table.headers)))
        raise table.ask(f"no column was recognised as the measured level. The file has {headers}.", *list(choices)[:5])
    if len(units) > 1:
        keys = {place: unit if unit in UNITS else "field_dbuv_m" for place, unit in list(units.items())[:8]}
        raise table.ask(
            f"{table.title(*units)} could each hold the readings.",
            *(_choice(table, place, key) for place, key in keys.items()),
        )
    ((place, unit),) = units.items()
    said = level_meaning(table.headers[place])
    if said and said.unit in UNITS and said.unit != unit:
        table.note(AgainstHeader, table.title(place), unit)
    return place, unit, found[0].mapped


def _parts(cell: str) -> tuple[int, str, str]:
    """The side, the number and the unit in the likes of "<40 dBµV/m". A unit that is not known stays in the number."""
    match = _CELL.fullmatch(tidy(cell[:100]))
    assert match
    mark, number, written = match.groups("")
    if (unit := _unit_in(written)) or written.lower() in ("", "db"):
        return _SIDES[mark.lower()], number, unit
    return 0, cell, ""


def _units(table: Table, place: int, stated: str, mapped: bool, written: np.ndarray, filled: Bools) -> np.ndarray:
    """A unit in a cell goes before one in a column of units, and that before the header's."""
    for other in table.spare():
        if says(table.headers[other], UNIT_WORDS) or other == place + 1:
            said = {cell: _unit_in(cell) for cell in table.values(other)} if table.words(other) else {}
            if any(said.values()):
                beside = [said.get(cell.strip()) or ("" if is_missing(cell) else "?") for cell in table.cells[other]]
                written = np.where(written == "", np.array(beside, object), written)
                table.consulted.add(other)
    if stated in _IF_DBUV and (mapped or stated != "field_dbuv_m" or says(table.headers[place], _FIELD)):
        written[written == _DBUV] = stated
    others = set(written) - {"", "?"}
    stated = stated or (others.pop() if len(others) == 1 else "")
    units = np.where(written == "", stated, written)
    if (units[filled] == _DBUV).any():
        raise _ask_unit(table, place, "is in dBµV, which may be a voltage or stand for dBµV/m.", _IF_DBUV)
    if (units[filled] == "").any():
        raise _ask_unit(
            table,
            place,
            "does not give its unit. If it is on a relative scale, such as percent, it cannot be used until the "
            "receiver is calibrated.",
        )
    return units


def _ask_unit(table: Table, place: int, problem: str, keys: tuple[str, ...] = tuple(UNITS)[:5]) -> InputError:
    """Only the units in which the values are plausible are offered."""
    values = table.glance(place)
    if np.isfinite(values).any():
        middle = np.nanmedian(values)
        ranges = {key: _MEDIANS_DB[UNITS[key].kind] for key in keys}
        keys = tuple(key for key, (low, high) in ranges.items() if low < middle + UNITS[key].offset_db < high) or keys
    return table.ask(f"{table.title(place)} {problem}", *(_choice(table, place, key) for key in keys))


def _choice(table: Table, place: int, key: str) -> Choice:
    return table.mapping.choice(f"Read {table.title(place)} as {UNITS[key].words}", {key: table.reference(place)})


def _are_markers(values: Floats) -> Bools:
    """Loggers write 0 too, which is a level only where others come near it."""
    others = np.abs(values[np.isfinite(values) & (values != 0)])
    return are_markers(values) | ((values == 0) & (others.min(initial=np.inf) > 15))


def _note_pile(table: Table, strength: Floats, sign: Ints, exact: Bools, spots: np.ndarray) -> None:
    """Note a floor or a placeholder that nobody named. It shows as one value at far more positions than others."""
    pairs = np.unique(np.column_stack([strength, spots.real, spots.imag])[exact], axis=0)
    levels, counts = np.unique(pairs[:, 0], return_counts=True)
    if len(levels) > 1 and counts[0] >= max(_LEAST_PILE, 3 * counts[1:4].max()):
        piled = exact & (strength == levels[0])
        table.note(FloorSuspected, float(levels[0] * sign[piled][0]), int(piled.sum()))
    elif len(levels) > 1 and counts.max() >= max(4 * np.sort(counts)[-2], len(pairs) / 10):
        piled = exact & (strength == levels[counts.argmax()])
        table.note(PlaceholderSuspected, float((strength * sign)[piled][0]), int(piled.sum()))
