"""Read the horizontal radiation pattern of each station's antenna.

Station lists give a pattern in one of four layouts:

- a column for each bearing, with the bearing in its header (``FV_0``, ``FV_10``, ...);
- one cell that lists a value for each bearing, in equal steps clockwise from north;
- pairs of bearing and value, in one cell or in pairs of columns. Such columns may also add points to a pattern in
  one of the other layouts, as in the FCC's files;
- the bearing of the main beam and its half-power beamwidth, from which a pattern is made.

The values may be relative field, relative power, attenuation or gain. A wrong guess would point the beam backwards
or change its depth, so where neither the header nor the values settle which they are, the user is asked. A vertical
pattern, whose angles lie above and below the horizon, is recognised and left unread.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.notes.files import AgainstHeader
from tvws.core.notes.stations import (
    ColumnsInEvenSteps,
    PatternAsAttenuation,
    PatternAsField,
    PatternAsGain,
    PatternAsPower,
    PatternFromBeamwidth,
    PatternInPairs,
    PatternRepeatsNorth,
    ValuesInEvenSteps,
    VerticalPatternUnread,
)
from tvws.core.units import Floats
from tvws.readers.tables.cells import is_missing, parse_number, tidy
from tvws.readers.tables.headers import COMPASS, bearing_deg, meaning_of_key, polarisation, says, written_unit
from tvws.readers.tables.loading import AZIMUTH_WORDS, PATTERN_WORDS, bearing_value_columns
from tvws.readers.tables.mapping import quote
from tvws.readers.tables.table import Column, Faults, Table

PATTERN_KEYS = ("attenuation_db", "relative_field", "relative_power", "gain_db")
BEAM_KEYS = ("azimuth", "beamwidth", "front_to_back_db")
DEFAULT_FRONT_TO_BACK_DB = 20.0

_QUANTITIES = tuple(meaning_of_key(key).quantity for key in PATTERN_KEYS)
_LEAST_BEARINGS = 4
_USUAL_COUNTS = {4, 6, 8, 12, 16, 18, 24, 32, 36, 48, 64, 72, 120, 144, 180, 360, 720}
_LONGEST_CELL = 20_000
_ROWS_SAMPLED = 2_000
_NOT_A_PATTERN = "heff|haat|eff|effective|height|hgt|dist|distance|km|radius|contour|m|ft|tilt|horizon"
_BY_ELEVATION = r"elevation\w*|elev|el|vrp|depression|downtilt|tilt|theta|zenith|(?:below|above) (?:the )?horizon\w*"
_VERTICAL = r"vert|vertical[e]?|vertikal\w*|pionow\w+"
_POLARISED = r"[hv]?pol|polari[sz]\w+"
_GAIN_WORDS = r"gains?|d ?b ?[id]|\w*gewinn|ganancia|ganho|guadagno|directivity"
_ATTENUATION_WORDS = r"att|attn|atten\w*|atenua\w+|loss|down|below|reduction|suppression|discrimination|\w*dampfung"
_ROTATION_WORDS = r"rotation|rot|rotated|turned|\w*drehung|rotacion"
_BEAMWIDTH_WORDS = r"[ha]? ?beam ?widths?|hpbw|hbw|aperture|ouverture|apertura|abertura|halbwertsbreite|offnungswinkel"
_FRONT_TO_BACK_WORDS = "front ?(?:to)? ?back|f ?t?b ?r?|vor ruck\\w*"
_OMNIDIRECTIONAL = re.compile(r"(?i)omni\w*|nd|non[ -]?dir\w*|rundstrahl\w*|0")
_COMPASS_POINT = re.compile(rf"\b({'|'.join(COMPASS)})\b")
_NUMBER = r"(?:(?<![\d°])-)?(?:\d+(?:{0}\d*)?|{0}\d+)(?:[eE][-+]?\d{{1,2}})?"
_WITH_POINT, _WITH_COMMA = re.compile(_NUMBER.format(r"\.")), re.compile(_NUMBER.format(r"(?<=\d),(?=\d)"))


class Curve(NamedTuple):
    """One antenna's pattern as the file tabulates it: `values` at `bearings_deg`, both of shape [points]."""

    bearings_deg: Floats
    values: Floats

    def at(self, bearings_deg: Floats | float) -> Floats:
        """Interpolate the values linearly around the circle."""
        return np.asarray(np.interp(bearings_deg, self.bearings_deg, self.values, period=360))


Curves = list[Curve | None]
"""A pattern for each row of a table, or None for a row that gives none."""


class Beam(NamedTuple):
    """An antenna that is known only by the bearings of its main beams, their width and its front-to-back ratio."""

    azimuths_deg: tuple[float, ...]
    beamwidth_deg: float
    front_to_back_db: float

    def pattern_db(self) -> Floats:
        """Return the gain relative to the peak at each whole degree from north, with shape [360].

        The lobe is the parabola that is usual for a sector antenna, -min(12 (φ / φ3)², F/B) dB, where φ is the angle
        from the beam's axis and φ3 the half-power beamwidth. It is 3 dB down at φ = φ3 / 2.
        """
        off_axis_deg = np.abs((np.arange(360) - np.array(self.azimuths_deg)[:, None] + 180) % 360 - 180).min(axis=0)
        return -np.minimum(12 * (off_axis_deg / self.beamwidth_deg) ** 2, self.front_to_back_db)


@dataclass
class _Tabulated:
    """The patterns in some columns, with their values as written, and how they were laid out."""

    curves: Curves
    faults: Faults = field(default_factory=dict)
    layouts: set[str] = field(default_factory=set)

    def sound(self) -> list[Floats]:
        """Return the values of the different patterns that can be read."""
        found = (curve.values for curve in self.curves[:_ROWS_SAMPLED] if curve is not None)
        return list({values.tobytes(): values for values in found if np.isfinite(values).all()}.values())


def read_patterns(table: Table) -> tuple[dict[str, Curves], Faults]:
    """Read the tabulated patterns of a station list.

    Parameters
    ----------
    table
        The station list. The columns that are read are recorded in it, with notes on how.

    Returns
    -------
    patterns
        For each polarisation ("h", "v", or "" where the file does not say), each row's gain in dB over the power that
        the row states. It is empty if the list has no patterns.
    faults
        Why the patterns of some rows cannot be read.
    """
    pairs = _pair_columns(table)
    _set_vertical_aside(table)
    found = table.candidates(*_QUANTITIES)
    if found and len(found[0].places) == 1 and not found[0].mapped and not _in_one_cell(table, found[0].place).layouts:
        table.columns = [column for column in table.columns if column is not found[0]]  # one figure, such as a loss
    if not table.candidates(*_QUANTITIES):
        _adopt_pattern(table)
    column = table.find(*_QUANTITIES, several=True)
    if column is None:
        return _from_pairs_alone(table, pairs)
    if "attenuation" in table.understood:  # a header may leave out the only unit that there is
        table.understood["attenuation_db"] = table.understood.pop("attenuation")
    _check_header(table, column)
    patterns, faults = {}, Faults()
    for side, places in by_polarisation(table, column).items():
        read = _in_one_cell(table, places[0]) if len(places) == 1 else _in_columns(table, column, places)
        if len(places) == 1 and not read.layouts:
            raise InputError(
                f"{table.name}: {table.title(*places)} is named as an antenna pattern, but no cell in it lists "
                f"{_LEAST_BEARINGS} or more values. Remove the column, or its line in [{table.mapping.section}]."
            )
        if pairs:
            _add_pairs(table, pairs, read)
        _note_layouts(table, places, read.layouts)
        patterns[side] = _in_db(table, column.meaning.quantity, places, read)
        faults |= read.faults
    return patterns, faults


def by_polarisation(table: Table, column: Column) -> dict[str, list[int]]:
    """Group a run of columns by the polarisation that their headers name: "h", "v", or "" for none."""
    sides: dict[str, list[int]] = {}
    for place in column.places:
        sides.setdefault(polarisation(table.headers[place]), []).append(place)
    return sides


def _set_vertical_aside(table: Table) -> None:
    """Leave unread the columns that give a pattern by the angle from the horizon.

    "Vertical" may also name the polarisation. It does where the header says so, or has bearings all around.
    """
    vertical = []
    for i, column in enumerate(table.columns):
        if column.meaning.quantity in _QUANTITIES and not column.mapped:
            places = by_polarisation(table, column).get("v", [])
            if len(places) > 2 and not _go_around(_header_bearings(table, places)):
                vertical += places
            elif len(places) == 1 and _in_one_cell(table, places[0]).layouts:
                vertical += places * _is_by_elevation(table, places, column.meaning.key, column.places)
            table.columns[i] = replace(column, places=tuple(p for p in column.places if p not in vertical))
    if vertical:
        _leave_vertical(table, vertical)


def _is_by_elevation(table: Table, places: Sequence[int], key: str, both: Sequence[int]) -> bool:
    """Tell whether columns hold a vertical pattern, and ask if they may as well be the vertical polarisation."""
    header = table.headers[places[0]]
    if says(header, _BY_ELEVATION):
        return True
    if says(header, _POLARISED) or not says(header, f"{_VERTICAL}|v|vpat\\w*"):
        return False
    powers = [place for column in table.candidates("erp", "eirp", "power") for place in column.places]
    if says(header, _VERTICAL) and all(polarisation(table.headers[place]) != "v" for place in powers):
        return True
    raise table.doubt(
        places,
        "may give the pattern by bearing for vertical polarisation, or the vertical pattern, by the angle from the "
        "horizon. tvws does not use a vertical pattern, so ignore the column if it is one.",
        *({each: table.reference(*both)} for each in ([key] if key else PATTERN_KEYS[:2])),
    )


def _leave_vertical(table: Table, places: Sequence[int]) -> None:
    table.consulted.update(places)
    table.note(VerticalPatternUnread, table.title(*places))


def _adopt_pattern(table: Table) -> None:
    """Look for a pattern under headers that are not known: bare bearings, or a word such as "Pattern"."""
    families: dict[str, list[int]] = {}
    found: list[list[int]] = []
    for place in table.spare():
        header = table.headers[place]
        if says(header, f"{PATTERN_WORDS}|{_GAIN_WORDS}") and _in_one_cell(table, place).layouts:
            found.append([place])
        elif (bearing := bearing_deg(header)) is not None and bearing <= 360 and not says(header, _NOT_A_PATTERN):
            families.setdefault(re.sub(r"[-−+]?[\d.,]+|^[NSEW]+$", "", header), []).append(place)
    for places in (places for places in families.values() if len(places) > 2):
        bearings, values = _header_bearings(table, places), np.column_stack([table.glance(place) for place in places])
        if len(places) >= _LEAST_BEARINGS and _go_around(bearings):
            found.append(places)
        elif says(table.headers[places[0]], f"{_BY_ELEVATION}|{_VERTICAL}|v"):
            _leave_vertical(table, places)
        elif (bearings % 5 == 0).all() and ((values > 0) & (values < 1)).any() and not (np.abs(values) > 1).any():
            raise table.doubt(
                places, "look like an antenna pattern, but the bearings in their headers do not go all around."
            )
    every = sorted(place for places in found for place in places)
    for places in list(found):
        if _is_by_elevation(table, places, "", every):
            _leave_vertical(table, places)
            found.remove(places)
    if len(found) > len({polarisation(table.headers[places[0]]) for places in found}):
        raise table.ask(
            f"{' and '.join(table.title(*places) for places in found)} could each hold the antenna pattern.",
            *(table.mapping.ignoring(f"Ignore {table.title(*each)}", table.reference(*each)) for each in found[::-1]),
        )
    if found:
        sides = zip(*(_glance_at(table, places).curves[:_ROWS_SAMPLED] for places in found), strict=True)
        both = [Curve(*map(np.concatenate, zip(*filter(None, row), strict=True))) for row in sides if any(row)]
        sound = _Tabulated([*both]).sound()  # only the stronger polarisation need reach the peak
        places = [place for places in found for place in places]
        table.adopt(_kind_of(table, places, sound), *places)


def _glance_at(table: Table, places: list[int]) -> _Tabulated:
    if len(places) == 1:
        return _in_one_cell(table, places[0])
    values, bearings = np.column_stack([table.glance(place) for place in places]), _header_bearings(table, places)
    return _Tabulated([Curve(bearings, row) for row in values[:_ROWS_SAMPLED]])


def _kind_of(table: Table, places: list[int], patterns: list[Floats]) -> str:
    """Return the mapping key that fits the header and the values of a pattern, or else ask.

    Positive decibels may be attenuations or gains. They are taken as attenuations only if the header says so, or
    if their least value is 0 at north or in several different patterns, which gains would hardly be.
    """
    header, title = table.headers[places[0]], table.title(*places)
    patterns = [values for values in patterns if values.any()] or patterns
    least, most = np.array([[values.min(), values.max()] for values in patterns or [np.array([np.nan])]]).T
    in_db, is_power = says(header, "db|d ?b ?[id]"), written_unit(header, "erp") or says(header, "power|erp|eirp")
    is_share = not in_db and (least >= 0).all() and (np.abs(most - 0.95) <= 0.0501).all()
    is_percent = not in_db and (least >= 0).all() and (np.abs(most - 95) <= 5.01).all()
    is_share |= is_percent and ("%" in header or says(header, "percent|pct|field"))
    has_zero = ((least >= 0) & (least < 1)).all() and 3 < most.max() < 99
    if says(header, _GAIN_WORDS):
        if in_db or (least < 0).any():
            table.note(PatternAsGain, title)
            return "gain_db"
    elif is_share and says(header, "power") and not written_unit(header, "erp"):
        table.note(PatternAsPower, title)
        return "relative_power"
    elif is_share and not is_power and not says(header, _ATTENUATION_WORDS):
        table.note(PatternAsField, title)
        return "relative_field"
    elif not is_power and (
        ((most <= 0) & (most > -1)).all()
        or (says(header, _ATTENUATION_WORDS) and (least >= 0).all() and not is_share)
        or (has_zero and (len(patterns) > 2 or all(values[0] == 0 for values in patterns)))
    ):
        table.note(PatternAsAttenuation, title)
        return "attenuation_db"
    keys = ["relative_field", "relative_power"] * bool(is_share or is_percent or not (most > 1.02).any())
    keys += ["attenuation_db"] * (not (least > 3).all() and not says(header, _GAIN_WORDS)) + ["gain_db"]
    keys += ["erp_dbw", "erp_kw", "effective_height_m"] * (len(places) > 2)
    raise table.doubt(
        places,
        "may hold an antenna pattern, but the file does not say what the values are. With an attenuation, the least "
        "value is the main beam; with a gain, a relative field or a relative power, the greatest is.",
        *({key: table.reference(*places)} for key in keys),
    )


def _check_header(table: Table, column: Column) -> None:
    """Hold what the scenario says of a pattern against what its header says."""
    header, title, key = table.headers[column.place], table.title(*column.places), column.meaning.key
    if not column.mapped:
        return
    is_backwards = (
        key == "attenuation_db"
        and says(header, _GAIN_WORDS)
        and not says(header, _ATTENUATION_WORDS)
        and any((values > 0).any() for values in _glance_at(table, list(column.places)).sound())
    )
    if is_backwards and not table.mapping.option("units", ("as mapped",)):
        raise table.ask(
            f"the scenario takes {title} for an attenuation, but the file calls it a gain. Read as an attenuation, a "
            "gain points the beam backwards.",
            {"gain_db": table.reference(*column.places)},
            {"units": "as mapped"},
        )
    if is_backwards or says(header, _BY_ELEVATION):
        table.note(AgainstHeader, title, key)


def _in_one_cell(table: Table, place: int) -> _Tabulated:
    """Read a column whose cells each list a whole pattern. It has no `layouts` if no cell does."""
    cells = table.cells[place]
    if sum(map(len, cells)) > 4 * limits.TABLE_CELLS:
        raise InputError(f"{table.name}: {table.title(place)} holds more than {4 * limits.TABLE_CELLS:,} characters.")
    parsed = {cell: _parse_cell(cell) for cell in set(cells)}
    counts = Counter(len(curve.values) for cell in cells if (curve := parsed[cell][0]) is not None)
    commonest = max(counts, key=lambda number: (counts[number], number in _USUAL_COUNTS), default=0)
    read = _Tabulated([None] * len(cells))
    for row, cell in enumerate(cells):
        curve, layout, problem = parsed[cell]
        if curve is not None and layout == "steps" and len(curve.values) not in {commonest, *_USUAL_COUNTS}:
            problem = f"which has {len(curve.values)} values where most rows have {commonest}"
        if problem:
            read.faults[row] = f"{table.title(place)} has {quote(cell.strip())}, {problem}"
        else:
            read.curves[row] = curve
        read.layouts |= {layout} - {""}
    return read


def _parse_cell(cell: str) -> tuple[Curve | None, str, str]:
    """Return the pattern in a cell, its layout ("steps", "closed" or "pairs"), and what is wrong with it."""
    text = tidy(cell[: _LONGEST_CELL + 1])
    if is_missing(text) or _OMNIDIRECTIONAL.fullmatch(text):
        return None, "", ""
    if len(text) > _LONGEST_CELL:
        return None, "", f"which is longer than the limit of {_LONGEST_CELL:,} characters"
    text = _COMPASS_POINT.sub(lambda point: f" {22.5 * COMPASS.index(point[0]):g} ", text)
    readings = [np.array(_WITH_POINT.findall(text), float)]
    if "," in text and "." not in text and re.search(r"\d[^\d,]+\d", text):  # the comma may be the decimal mark
        readings.insert(0, np.array([number.replace(",", ".") for number in _WITH_COMMA.findall(text)], float))
    for numbers in readings:
        for first in (0, 1) if len(numbers) >= 6 and len(numbers) % 2 == 0 else ():
            bearings, values = numbers[first::2], numbers[1 - first :: 2]
            if _go_around(bearings) and np.abs(values).max() <= 101:
                return Curve(bearings, values), "pairs", ""
    values, count = readings[0], len(readings[0])
    if count < _LEAST_BEARINGS:
        return None, "", f"which is no list of {_LEAST_BEARINGS} or more values"
    if len(re.findall("[:=@°]", text)) > 1 and re.search(r"[;,| ]", text):
        return None, "pairs", "whose pairs of bearing and value do not go all around the compass"
    layout = "steps"
    if count - 1 in _USUAL_COUNTS and abs(values[0] - values[-1]) <= 0.02 * np.ptp(values):
        values, layout = values[:-1], "closed"
    elif count not in _USUAL_COUNTS and 360 % count:
        return None, layout, f"whose {count} values make no equal steps around 360°, nor does the last repeat north"
    return Curve(np.linspace(0, 360, len(values), endpoint=False), values), layout, ""


def _in_columns(table: Table, column: Column, places: list[int]) -> _Tabulated:
    bearings = read_bearings(table, column, places)
    values = np.column_stack([table.numbers(place, {"db": "db[id]?"})[0] for place in places])
    empty = np.all([table.missing(place, values[:, i]) for i, place in enumerate(places)], axis=0)
    return _Tabulated([None if is_empty else Curve(bearings, row) for is_empty, row in zip(empty, values, strict=True)])


def _pair_columns(table: Table) -> list[int]:
    """Find the columns that alternate between a bearing and its value, and keep them from any other reading."""
    places = bearing_value_columns(table)
    mapped = {place for column in table.columns if column.mapped for place in column.places}
    if not places or not table.dismissed.isdisjoint(places[:2]) or not mapped.isdisjoint(places[::2]):
        return []
    if len(places) == 2 and not table.overflow and not says(table.headers[places[0]], r"extra\w*|add|additional"):
        return []  # the main beam and its gain
    named = [column for column in table.columns if column.mapped and column.meaning.quantity in _QUANTITIES]
    table.columns = [column for column in table.columns if column.mapped or set(column.places).isdisjoint(places)]
    for column in named:
        if set(column.places) <= set(places):  # the scenario says what the values of the pairs are
            table.columns.remove(column)
            table.understood[column.meaning.key] = table.reference(*column.places)
    table.consulted.update(places)
    return places


def _read_pairs(table: Table, places: list[int]) -> _Tabulated:
    read = _Tabulated([None] * len(table), layouts={"pairs"})
    for row, number in enumerate(table.row_numbers):
        cells = [table.cells[place][row] for place in places] + table.overflow.get(number, [])
        given = [pair for pair in zip(cells[::2], [*cells[1::2], ""], strict=False) if not all(map(is_missing, pair))]
        if given:
            bearings, values = np.array([[_number(cell) for cell in pair] for pair in given]).T
            if (np.abs(bearings) <= 360).all() and np.isfinite(values).all():
                read.curves[row] = Curve(bearings, values)
            else:
                read.faults[row] = f"{table.title(*places)} do not hold pairs of a bearing and a value"
    return read


def _add_pairs(table: Table, places: list[int], read: _Tabulated) -> None:
    """Add further points to each pattern. They are taken to turn with it, and to be of the same kind."""
    extra = _read_pairs(table, places)
    read.faults |= extra.faults
    for row, (curve, more) in enumerate(zip(read.curves, extra.curves, strict=True)):
        if curve is not None and more is not None:
            kept = ~np.isin(curve.bearings_deg % 360, more.bearings_deg % 360)
            read.curves[row] = Curve(*(np.append(old[kept], new) for old, new in zip(curve, more, strict=True)))
        elif more is not None and _go_around(more.bearings_deg):
            read.curves[row] = more


def _from_pairs_alone(table: Table, places: list[int]) -> tuple[dict[str, Curves], Faults]:
    """Read pairs of columns as the whole pattern, if the bearings of some row go all around."""
    read = _read_pairs(table, places) if places else _Tabulated([])
    partial = [curve is not None and not _go_around(curve.bearings_deg) for curve in read.curves]
    if all(curve is None or is_partial for curve, is_partial in zip(read.curves, partial, strict=True)):
        table.consulted.difference_update(places)
        return {}, {}
    for row in np.flatnonzero(partial).tolist():
        read.curves[row], read.faults[row] = None, f"the bearings in {table.title(*places)} do not go all around"
    values = [place for place in places[1::2] if table.headers[place]]
    key = next((key for key in PATTERN_KEYS if key in table.understood), "") or _kind_of(table, values, read.sound())
    _note_layouts(table, places, read.layouts)
    return {"": _in_db(table, meaning_of_key(key).quantity, values[:1], read)}, read.faults


def _in_db(table: Table, quantity: str, places: list[int], read: _Tabulated) -> Curves:
    """Turn the values as written into dB over the row's stated power, and add the faults of those that cannot be.

    The stated power is that of the peak of a gain, of a relative field or power of 1, and of an attenuation of 0.
    """
    greatest = max((curve.values.max() for curve in read.curves if curve and curve.values.max() > 0), default=0)
    problem = {
        "attenuation": "which is not an attenuation in dB",
        "gain": "which is not a gain in dB",
        "relative_field": "which is not a relative field from 0 to 1",
        "relative_power": "which is not a relative power from 0 to 1",
    }[quantity]
    curves: Curves = [None] * len(read.curves)
    for row, curve in enumerate(read.curves):
        if curve is None or not curve.values.any():  # lists fill the pattern of an omnidirectional antenna with zeros
            continue
        if quantity == "attenuation":
            gain_db = -curve.values if greatest > 0 else curve.values
        elif quantity == "gain":
            gain_db = np.where(curve.values <= 100, curve.values, np.nan)
            gain_db = gain_db - np.fmax.reduce(gain_db)
        else:
            with np.errstate(divide="ignore", invalid="ignore"):
                gain_db = np.log10(curve.values / (100 if greatest > 50 else 1))
            gain_db *= 20 if quantity == "relative_field" else 10
            gain_db[(gain_db > 0) & (gain_db < 0.1)] = 0
        if (gain_db <= 0).all():
            curves[row] = Curve(curve.bearings_deg, gain_db)
        else:
            read.faults[row] = table.fault(row, places[min(int((gain_db <= 0).argmin()), len(places) - 1)], problem)
    return curves


def _note_layouts(table: Table, places: list[int], layouts: set[str]) -> None:
    for layout, note in (("steps", ValuesInEvenSteps), ("closed", PatternRepeatsNorth), ("pairs", PatternInPairs)):
        if layout in layouts:
            table.note(note, table.title(*places))


def read_bearings(table: Table, column: Column, places: list[int]) -> Floats:
    """Return the bearing in degrees of each of some columns, with shape [columns].

    The bearings come from the headers. In a file with no header they are equal steps clockwise from north, of which
    the last is north again if the columns are one more than a usual number and it repeats the first.
    """
    title = table.title(*places)
    if not any(table.headers):
        is_closed = len(places) - 1 in _USUAL_COUNTS and table.cells[places[0]] == table.cells[places[-1]]
        table.note(PatternRepeatsNorth if is_closed else ColumnsInEvenSteps, title)
        return np.linspace(0, 360, len(places), endpoint=is_closed)
    bearings = _header_bearings(table, places)
    if not _go_around(bearings):
        raise table.ask(
            f"{title} give no pattern, since their headers lack bearings all around, such as ERP_0 ... ERP_350.",
            *({column.meaning.key: table.reference(place)} for place in places[:4]),
        )
    return bearings


def _header_bearings(table: Table, places: list[int]) -> Floats:
    """A dash is a minus sign where only some of the headers have one, as in bearings from -180 to 180."""
    headers = [table.headers[place] for place in places]
    dashed = np.array([re.search(r"[-−]\d", header) is not None for header in headers])
    return np.array([bearing_deg(header) for header in headers], dtype=float) * np.where(dashed & ~dashed.all(), -1, 1)


def _go_around(bearings: Floats) -> bool:
    """Tell whether bearings differ and leave no half of the compass empty, as the angles of a vertical pattern do."""
    gaps = np.diff(np.sort(bearings), append=bearings.min() + 360)
    is_spread = gaps.max() < 180 or (len(bearings) == 2 and gaps.max() == 180)
    return bool((np.abs(bearings) <= 360).all() and (gaps[:-1] > 0).all() and gaps[-1] >= 0 and is_spread)


def _number(cell: str) -> float:
    return parse_number(cell.strip().removesuffix("°"), "," if "," in cell else ".")[0]


def _angle_deg(cell: str) -> float:
    """Read 45, 45°, 45 deg, 045T or NE. Anything else is NaN."""
    text = re.sub(r"(?i)(?<=\d) ?(?:[°º]|deg\w*)? ?(?:t|true)?$", "", tidy(cell[:40]).replace("o", "°"))
    if text.upper() in COMPASS:
        return 22.5 * COMPASS.index(text.upper())
    value, unit = parse_number(text, "," if "," in text else ".")
    return value if abs(value) <= 360 and not unit else np.nan


def _angles_deg(table: Table, place: int) -> Floats:
    parsed = {cell: _angle_deg(cell) for cell in set(table.cells[place])}
    return np.array([parsed[cell] for cell in table.cells[place]])


def read_rotation(table: Table, curves: Curves, is_power: bool) -> tuple[Floats, Faults]:
    """Read the angle by which each row's pattern is to be turned clockwise.

    Parameters
    ----------
    table
        The station list.
    curves
        Each row's pattern in dB relative to its peak, before it is turned.
    is_power
        Whether the patterns were given as a power for each bearing. Those may be turned already, so the user is asked.
        The user is also asked about a column such as "Azimuth", unless the patterns already peak where it points.

    Returns
    -------
    rotation_deg
        Degrees, with shape [rows]. It is 0 where the row gives none.
    faults
        Why the rotation of some rows cannot be read.
    """
    found = table.candidates("pattern_rotation")
    unsure = [found[0].place] if found and is_power and not found[0].mapped else []
    if not found:
        unsure += [place for place in table.spare() if _says_azimuth(table.headers[place], _ROTATION_WORDS)]
        unsure += [column.place for column in table.candidates("azimuth")]
    directional = np.array([curve is not None and curve.values.min() < 0 for curve in curves])
    for place in unsure:
        aim_deg = _angles_deg(table, place)
        aimed = [(curves[row], aim_deg[row]) for row in np.flatnonzero(directional & (aim_deg % 360 > 0))]
        off_peak = [curve.at(aim) < -1 for curve, aim in aimed[:_ROWS_SAMPLED] if curve and curve.values.min() < -1]
        if (off_peak and says(table.headers[place], _ROTATION_WORDS)) or 4 * sum(off_peak) > len(off_peak):
            problem = "may be the angle by which each antenna pattern is to be turned clockwise."
            raise table.doubt([place], problem, {"pattern_rotation": table.reference(place)})
    if unsure or not found:
        return np.zeros(len(table)), {}
    place = table.require("pattern_rotation").place
    rotation_deg = _angles_deg(table, place)
    rotation_deg[table.missing(place, rotation_deg) | ~directional] = 0
    wrong = np.isnan(rotation_deg)
    return np.where(wrong, 0, rotation_deg), table.blame(wrong, place, "which is not an angle in degrees")


def _says_azimuth(header: str, also: str = "(?!)") -> bool:
    is_other = says(header, f"{_BEAMWIDTH_WORDS}|{_BY_ELEVATION}|pattern(?! (?:rot|orient|az|bear|dir))")
    return says(header, f"{AZIMUTH_WORDS}|{also}") and not (is_other and not says(header, also))


def read_beams(table: Table, wanted: Sequence[bool]) -> tuple[dict[int, Beam], Faults]:
    """Read the main beam's bearing and width, for the rows that have no tabulated pattern.

    Parameters
    ----------
    table
        The station list.
    wanted
        For each row, whether it lacks a tabulated pattern.

    Returns
    -------
    beams
        By row. A row whose beamwidth is empty, 0 or 360 is omnidirectional, and has none.
    faults
        Why the beams of some rows cannot be read.
    """
    for key, pattern in (("beamwidth", _BEAMWIDTH_WORDS), ("front_to_back_db", _FRONT_TO_BACK_WORDS)):
        named = [place for place in table.spare() if says(table.headers[place], pattern)]
        if places := [p for p in named if not says(table.headers[p], f"{_BY_ELEVATION}|{_VERTICAL}|v")]:
            table.adopt(key, *places)
    if not (any(wanted) and table.candidates("beamwidth")):
        return {}, {}
    aims = [place for place in table.spare() if _says_azimuth(table.headers[place])]
    if aims := aims or [column.place for column in table.candidates("pattern_rotation")]:
        table.adopt("azimuth", *aims)
    width = table.require("beamwidth").place
    if not table.candidates("azimuth"):
        raise table.doubt(
            [width],
            "gives a beamwidth, but no column was recognised as the bearing of the main beam. If it is ignored, each "
            "station radiates its full power all around.",
            candidates=({"azimuth": table.reference(place)} for place in table.spare()[:8] if place != width),
        )
    aim, ratio = table.require("azimuth").place, table.find("front_to_back")
    width_deg = _angles_deg(table, width)
    ratio_db = np.abs(table.numbers(ratio.place, {"db": "db"})[0]) if ratio else np.full(len(table), np.nan)
    beams, faults = {}, Faults()
    for row in np.flatnonzero(wanted).tolist():
        cells = [table.cells[place][row].strip() for place in (width, aim)]
        if is_missing(cells[0]) or width_deg[row] in (0, 360) or _OMNIDIRECTIONAL.fullmatch(cells[0]):
            continue
        azimuths_deg = tuple(map(_angle_deg, re.split(r"[;/|&+]|, |,(?=\d{3})", cells[1])[:12]))
        if not width_deg[row] >= 1:
            faults[row] = table.fault(row, width, "which is not a beamwidth from 1° to 360°")
        elif np.isnan(azimuths_deg).any():
            faults[row] = table.fault(row, aim, "which is not a bearing in degrees")
        elif ratio and not ratio_db[row] <= 60 and not is_missing(table.cells[ratio.place][row]):
            faults[row] = table.fault(row, ratio.place, "which is not a front-to-back ratio of up to 60 dB")
        else:
            beams[row] = Beam(
                azimuths_deg, width_deg[row], ratio_db[row] if ratio_db[row] > 0 else DEFAULT_FRONT_TO_BACK_DB
            )
    if beams:
        assumed = sum(not ratio_db[row] > 0 for row in beams)
        table.note(PatternFromBeamwidth, table.title(aim, width), len(beams), assumed, DEFAULT_FRONT_TO_BACK_DB)
    return beams, faults


def check_patterns_elsewhere(table: Table, sites: list[tuple]) -> None:
    """Ask about patterns in a layout that is not read: on another sheet, or with a row for each bearing.

    `sites` has a value for each row that tells the stations apart, such as its position and channel.
    """
    for sheet in table.passed_over:
        if says(sheet, f"{PATTERN_WORDS}|antennas?") and sheet not in table.mapping.listed("ignore"):
            raise table.ask(
                f"sheet {quote(sheet)} may hold antenna patterns, which are read only from the stations' own rows, "
                "with a column for each bearing. Without them, each station radiates its full power all around.",
                table.mapping.ignoring(f"Ignore sheet {quote(sheet)}", sheet),
            )
    for place in (place for place in table.spare() if says(table.headers[place], AZIMUTH_WORDS)):
        if len(set(zip(sites, table.cells[place], strict=True))) >= 8 * len(set(sites)):
            raise ask_about_rows_by_bearing(table, place)


def ask_about_rows_by_bearing(table: Table, place: int) -> InputError:
    """Return the question about a column of bearings that gives each station many rows."""
    return table.doubt(
        [place],
        "seems to give a pattern with a row for each bearing. Give each station one row, with a column for each "
        "bearing. If the column is ignored, each station radiates all around.",
    )
