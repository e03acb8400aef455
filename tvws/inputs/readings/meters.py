"""Recognise what a meter's log says about how its levels were measured.

A log can hold numbers that look like the level of a TV channel and are something else:

- a level on a relative scale, such as percent or dBFS, which no constant turns into dBm;
- the level of a narrow slice of the channel, as a spectrum analyser shows it;
- a placeholder that a receiver writes when it has no lock;
- the altitude from a GPS receiver, under a header that would also fit the antenna's height.

Each would shift the fitted calibration by 10 dB or more. They are corrected here where the file says enough, and
otherwise the user is asked.
"""

import math
import re

import numpy as np

from tvws.base.errors import InputError
from tvws.base.notes.readings import ScaledToChannel
from tvws.base.units import Bools, Floats
from tvws.inputs.tables.columns import Column
from tvws.inputs.tables.headers import FREQUENCY_UNITS, says, squash, written_unit
from tvws.inputs.tables.mapping import matching_columns, quote
from tvws.inputs.tables.numerals import is_missing, parse_number
from tvws.inputs.tables.table import NO, UNIT_WORDS, YES, Faults, Table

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
