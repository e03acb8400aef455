"""Reads the levels in a file of field measurements: what the meter showed, in which unit, and how it was measured."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from tvws.core.errors import InputError
from tvws.core.notes.files import AgainstHeader, FloorSuspected, PlaceholderSuspected, ScaledToChannel
from tvws.core.units import Bools, Floats, Ints
from tvws.readers.tables.cells import are_markers, is_missing, parse_number, tidy
from tvws.readers.tables.headers import FREQUENCY_UNITS, Meaning, says, squash, words, written_unit
from tvws.readers.tables.mapping import TO_FILL_IN, Choice, Question, matching_columns, quote, toml_value
from tvws.readers.tables.table import NO, UNIT_WORDS, YES, Column, Faults, Table

# ----------------------------------------------------------------------------------------------------------------------
# Recognise what a meter's log says about how its levels were measured.
#
# A log can hold numbers that look like the level of a TV channel and are something else:
#
# - a level on a relative scale, such as percent or dBFS, which no constant turns into dBm;
# - the level of a narrow slice of the channel, as a spectrum analyser shows it;
# - a placeholder that a receiver writes when it has no lock;
# - the altitude from a GPS receiver, under a header that would also fit the antenna's height.
#
# Each would shift the fitted calibration by 10 dB or more. They are corrected here where the file says enough, and
# otherwise the user is asked.

OCCUPIED_SHARE = 0.95
"""The share of its channel that a digital TV signal fills: 7.61 MHz of 8 for DVB-T."""
LEFT_OUT, UNDER_THE_FLOOR = "left out", "under the floor"
WHOLE_CHANNEL = "channel"
LOCK_WORDS = r"\w*lock(?:ed)?|sync\w*|valid|validity|decoded|detected|present"
BANDWIDTH_WORDS = r"rbw|ifbw|bw|band ?width|bandbreite|resolution"

_HZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_WIDEST_SLICE_HZ = 5e6
_WIDTH = r"(\d+(?:[.,]\d+)?)?[ _]?([km]?hz)(?![a-z])"
_PER_WIDTH = re.compile(
    rf"(?i)(?:/|(?<![a-z])(?:per|in|@|rbw|bw)[ _:=]*|(?<=db[mv])[ _]|(?<=[ _(\[,])(?=\d)) ?{_WIDTH}"
)
_WIDTH_IN_TITLE = re.compile(rf"(?i)\b(?:{BANDWIDTH_WORDS})\b\W{{0,5}}(?:(\d+(?:[.,]\d+)?)\W{{0,3}}([km]?hz)\b)?")
_RELATIVE_WORDS = (
    r"percent\w*|pct|prozent|d ?b ?fs|full scale|dbr|dbc|bars?|s ?meter|s units?|asu|a u|arb|arbitrary|raw|adc|counts"
    "|relative|rel|uncalibrated|normali[sz]ed|0 (?:to )?(?:100|255|65535)"
)
_UNLOCKED = re.compile("(?:no|un|not|lost|outof)(?:lock(?:ed)?|sync(?:ed)?)|(?:lock|sync)lost|searching|invalid")
_QUALITY_WORDS = "mer|snr|cnr|c n|s n|quality|snq|seq"
_GPS_WORDS = r"gps|gnss|[hvp]dop|sat|sats|satellites?|speed|fix|accuracy|course|heading"
_ALTITUDE_WORDS = r"gps|gnss|alt|altitude|elevation|ellips\w+|geoid\w*"
_USUAL_HEIGHT_M = 50
_TALL_MAST_M = 15


def is_relative(text: str) -> bool:
    """Tell whether a header or a unit names a scale that has no absolute reference."""
    return "%" in text or says(text, _RELATIVE_WORDS)


def check_absolute(table: Table, place: int) -> None:
    """Refuse a column of levels on a relative scale, unless the scenario insists on its unit."""
    units = [other for other in table.spare() if says(table.headers[other], UNIT_WORDS)]
    texts = [table.headers[place], *table.cells[place][:50], *(cell for p in units for cell in table.cells[p][:50])]
    if (said := next(filter(is_relative, texts), None)) and not table.mapping.option("units", ("as mapped",)):
        raise InputError(
            f"{table.name}: the levels in {table.title(place)} are on a relative scale, going by "
            f"{quote(said.strip())}. "
            "A level in percent, or in dB below the receiver's full scale, differs from one receiver to the next, so "
            "it cannot be compared with a prediction. Calibrate the receiver against a signal of known strength, and "
            "add a column with the calibrated level."
        )


def split_bandwidth(text: str) -> tuple[str, float]:
    """Split a header or a unit such as "dBm/100kHz" into the rest and the bandwidth in Hz, which is NaN if it has none.

    A frequency of more than 5 MHz is no slice of a channel, and is left in the text.
    """
    for match in _PER_WIDTH.finditer(text[:200]):
        if 0 < (width_hz := _hertz(match[1] or "1", match[2])) <= _WIDEST_SLICE_HZ:
            return f"{text[: match.start()]} {text[match.end() :]}".strip(), width_hz
    return text, math.nan


def _hertz(number: str, unit: str) -> float:
    return float(number.replace(",", ".")) * _HZ[unit.lower()]


def to_whole_channel_db(
    table: Table, place: int, stated: str | None, in_cells_hz: Floats, channel_hz: Floats
) -> Floats:
    """Return what must be added to each level so that it is that of the whole channel.

    A digital TV signal has a flat spectrum, so a slice of bandwidth b holds the share b / B of its power, where B is
    the bandwidth that the signal occupies. The correction is 10 log(B / b) dB.

    Parameters
    ----------
    table, place
        The log, and its column of levels.
    stated
        The user's `bandwidth`: a width such as "100 kHz", the header of a column of widths, or "channel".
    in_cells_hz
        The bandwidth in the unit of each row's cell, or NaN, with shape [rows].
    channel_hz
        The width of each row's channel, with shape [rows]. It is NaN where no correction applies.

    Returns
    -------
    ndarray
        The correction in dB, with shape [rows].
    """
    width_hz = np.where(np.isnan(in_cells_hz), split_bandwidth(table.headers[place])[1], in_cells_hz)
    if stated is not None:
        width_hz = np.broadcast_to(_stated_hz(table, stated), len(table))
    elif np.isnan(width_hz).all() and np.isfinite(channel_hz).any():
        _ask_about_bandwidth(table, place)
    correction_db = np.fmax(10 * np.log10(OCCUPIED_SHARE * channel_hz / width_hz), 0)
    if correction_db.any():
        most = correction_db.argmax()
        table.note(ScaledToChannel, table.title(place), float(width_hz[most] / 1e3), float(correction_db[most]))
    return correction_db


def _stated_hz(table: Table, stated: str) -> Floats | float:
    if stated.lower() == WHOLE_CHANNEL:
        return math.nan
    if (match := re.fullmatch(_WIDTH, stated.strip(), re.I)) and match[1] and _hertz(match[1], match[2]) >= 1:
        return _hertz(match[1], match[2])
    places = [place for place in matching_columns(stated, table.headers) if place in table.cells]
    if len(places) == 1 and np.isfinite(width_hz := _column_hz(table, places[0])).all():
        table.consulted.add(places[0])
        return width_hz
    raise InputError(
        f'{table.mapping.section}.bandwidth must be a width with its unit, such as "100 kHz", or "{WHOLE_CHANNEL}", or '
        f"a column of {table.name} that gives a width and its unit for every row. It is {quote(stated)}."
    )


def _column_hz(table: Table, place: int) -> Floats:
    values, units = table.numbers(place, FREQUENCY_UNITS)
    unit = written_unit(table.headers[place], "frequency")
    width_hz = values * np.array([_HZ.get(written or unit, np.nan) for written in units.tolist()])
    return np.where(width_hz >= 1, width_hz, np.nan)


def _ask_about_bandwidth(table: Table, place: int) -> None:
    """An analyser that states its resolution bandwidth may still have added up the whole channel."""
    if says(table.headers[place], r"(?:channel|ch|band|total) ?(?:power|pwr)|integrated|kanalleistung"):
        return
    whole = table.mapping.choice("The levels are those of the whole channel", {"bandwidth": WHOLE_CHANNEL})
    example = table.mapping.choice("The levels are measured in this bandwidth", {"bandwidth": "100 kHz"}, False)
    found = []
    for other in (other for other in table.spare() if says(table.headers[other], BANDWIDTH_WORDS)):
        width_hz, reference = _column_hz(table, other), table.headers[other]
        if np.isfinite(width_hz).all() and (width_hz <= _WIDEST_SLICE_HZ).any():
            found.append(
                (
                    table.title(other),
                    table.mapping.choice(
                        f"The levels are measured in the bandwidth of {table.title(other)}", {"bandwidth": reference}
                    ),
                )
            )
        elif (
            np.isnan(width_hz).any() and not np.isin(table.glance(other), (6, 7, 8, 6e3, 7e3, 8e3, 6e6, 7e6, 8e6)).any()
        ):
            found.append((table.title(other), example))
    for line in table.above:
        match = _WIDTH_IN_TITLE.search(line)
        if match and not match[1]:
            found.append((f"the line {quote(line)}", example))
        elif match and _hertz(match[1], match[2]) <= _WIDEST_SLICE_HZ:
            width = f"{match[1]} {match[2]}"
            choice = table.mapping.choice(f"The levels are measured in {width}", {"bandwidth": width})
            found.append((f"the line {quote(line)}", choice))
    if found:
        raise table.ask(
            f"{found[0][0]} gives a bandwidth, so {table.title(place)} may be the level of a slice of the channel, and "
            "not of all of it. In 100 kHz, the difference is 19 dB.",
            found[0][1],
            whole,
        )


def without_lock(table: Table, place: int, stated: str | None) -> Faults:
    """Find the rows in which the receiver had no lock on the signal, and ask what their levels mean.

    Parameters
    ----------
    table, place
        The log, and its column of levels.
    stated
        The user's answer, `unlocked`, if there is one.

    Returns
    -------
    Faults
        For each such row, the cell that shows it. It is empty if the user ignores that column.
    """
    rows, shown_by = Faults(), []
    for other in table.spare():
        if not says(table.headers[other], _GPS_WORDS) and (unlocked := _unlocked(table, other, place)) is not None:
            rows |= table.blame(unlocked, other, "so the receiver had no lock")
            table.consulted.add(other)
            shown_by += [other] * bool(unlocked.any())
    if rows and stated is None:
        raise table.ask(
            f"{table.title(*shown_by)} shows that the receiver had no lock in {len(rows):,} of {len(table):,} rows. "
            "Many receivers then write a placeholder, or repeat the last level. Leaving those rows out makes the "
            "signal seem stronger than it is, if they are the weak ones.",
            table.mapping.choice(
                "The signal there was weaker than the weakest that had a lock", {"unlocked": UNDER_THE_FLOOR}
            ),
            table.mapping.choice("Leave those rows out", {"unlocked": LEFT_OUT}),
            table.mapping.ignoring("The meter measures the true level without a lock", table.reference(*shown_by)),
        )
    return rows


def _unlocked(table: Table, place: int, levels: int) -> Bools | None:
    """Return the rows that a column shows to have no lock, or None if it is no such column."""
    header, cells = table.headers[place], table.cells[place]
    words = {cell: "" if is_missing(cell) else squash(cell.removesuffix(".0")) for cell in set(cells)}
    lost = {cell for cell, word in words.items() if _UNLOCKED.fullmatch(word)}
    if _UNLOCKED.fullmatch(squash(header)):
        lost = {cell for cell, word in words.items() if word in YES} | lost
    elif says(header, LOCK_WORDS) and not says(header, "clock|block|time"):
        if len(words) > 12:
            return None
        lost |= {cell for cell, word in words.items() if word in {"", "off", "fail", "failed", "lost", *NO}}
    elif says(header, _QUALITY_WORDS):  # no quality, and always the same level
        lost = {cell for cell in words if not parse_number(cell.rstrip("% "), ".")[0] > 0}
        shown = [level for cell, level in zip(cells, table.cells[levels], strict=True) if cell in lost]
        if not (
            1 < len(shown) < len(cells) and len(set(shown)) == 1 and not math.isnan(parse_number(shown[0], ".")[0])
        ):
            return None
    elif not lost:
        return None
    return np.array([cell in lost for cell in cells])


def without_position_fix(table: Table) -> Faults:
    """Return the rows in which the GPS receiver had no fix, so that the position is an old one or none."""
    faults = Faults()
    for place in table.spare():
        header = table.headers[place]
        if says(header, "fix") or (says(header, "gps|gnss") and says(header, f"{LOCK_WORDS}|status")):
            lost = [
                squash(cell) in {"nofix", "none", "void", *NO} or bool(_UNLOCKED.fullmatch(squash(cell)))
                for cell in table.cells[place]
            ]
            if not all(lost):
                faults |= table.blame(np.array(lost), place, "so the position is not known")
                table.consulted.add(place)
    return faults


def check_not_altitude(table: Table, column: Column, height_m: Floats) -> None:
    """Ask about a column of heights that behaves like the altitude from a GPS receiver.

    An antenna stands at one height or a few, and seldom above 15 m. An altitude differs from one place to the next.
    """
    header, reference = table.headers[column.place], table.reference(column.place)
    given = height_m[np.isfinite(height_m)]
    if column.mapped:
        if says(header, _ALTITUDE_WORDS) and not says(header, "agl|ground") and not table.mapping.option("units"):
            raise table.ask(
                f"{table.title(column.place)} seems to be an altitude above the sea, and not the antenna's height "
                "above the ground.",
                table.mapping.choice("Use the height of the scenario's receiver", {column.meaning.key: None}),
                {"units": "as mapped"},
            )
        return
    if not len(given):
        return
    different = len(np.unique(given.round(1)))
    has_gps = any(says(table.headers[place], _GPS_WORDS) for place in table.spare())
    varies = different > 2 if has_gps else different > 4 and (np.median(given) > _TALL_MAST_M or header != "height_m")
    is_named = says(header, r"\w*agl|ground|antenna|ant|aerial|mast")
    if np.median(given) > _USUAL_HEIGHT_M:
        problem = "is high for a meter's antenna above the ground. It may be an altitude, or the station's mast."
    elif varies and not is_named:
        problem = (
            f"changes from place to place ({given.min():g} to {given.max():g} m), as the altitude from a GPS receiver "
            "does. tvws needs the height of the antenna above the ground."
        )
    else:
        return
    raise table.ask(
        f"{table.title(column.place)} {problem}",
        table.mapping.ignoring("It is not the antenna's height: use that of the scenario's receiver", reference),
        {f"height_{column.meaning.unit or 'm'}": reference},
    )


# ----------------------------------------------------------------------------------------------------------------------
# Read what the meter showed: a field strength, a signal at the receiver or a path loss, and in which unit.
#
# Each level is turned into one of three kinds in decibels. A level at the limit of the meter's range, such as "<40", is
# kept as a bound and not as a value, because leaving the weak ones out would make the signal seem stronger than it is.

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
    f"|channel (?:no|number)|p 1812|p 1546|{UNIT_WORDS}|{LOCK_WORDS}"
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
    header = split_bandwidth(header)[0]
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
    text = split_bandwidth(text)[0]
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
    check_absolute(table, place)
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
    no_lock = without_lock(table, place, unlocked)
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
    if unlocked == UNDER_THE_FLOOR and np.isfinite(level_db).any():
        least = np.nanargmin(level_db * stronger)
        for each in (level_db, kind, bandwidth_hz):
            each[is_unlocked] = each[least]
        side, no_lock = np.where(is_unlocked, -1, side), {}
    return Levels(level_db, kind, place, bandwidth_hz, side, faults, no_lock, weakest)


def _bandwidths_hz(table: Table, place: int) -> Floats:
    width_hz = np.full(len(table), np.nan)
    for other in (place, *(other for other in table.consulted if says(table.headers[other], UNIT_WORDS))):
        widths = {
            cell: split_bandwidth(cell)[1] if _unit_in(cell) else np.nan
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
    absolute = {place: unit for place, unit in units.items() if not is_relative(table.headers[place])}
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


# ----------------------------------------------------------------------------------------------------------------------
# Word the questions about a file of field measurements.
#
# That file is no part of the scenario, so the answers are given as flags of the command.

SECTION = "columns"


class CommandQuestion(Question):
    """A `Question` whose message gives each answer as command-line flags, and not as lines for the scenario."""

    def __str__(self) -> str:
        lead = "Add this" if len(self.choices) == 1 else "Add whichever of these is true"
        lines = "".join(
            f"\n  {_flags(choice)}\n      {choice.label}" + f" ({choice.outcome})" * bool(choice.outcome)
            for choice in self.choices
        )
        return f"{self.problem} {lead} to the command, or to the call in Python:\n{lines}" if lines else self.problem


def _flags(choice: Choice) -> str:
    flags = []
    for dotted, value in choice.settings.items():
        key = dotted.removeprefix(f"{SECTION}.")
        flag = f"--floor {value}" if key == "floor" else f"--columns {key}={toml_value(value)}"
        flags.append(f"(without {key})" if value is None else flag)
    return " ".join(flags)
