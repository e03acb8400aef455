"""Read each station's radiated power: its peak EIRP, and how that varies with the bearing.

A list may give ERP or EIRP, in watts or decibels, for one polarisation or two, and as one figure or as a figure for
each bearing. All become EIRP in dBW here. A power with no unit is never guessed, since kW and W both look plausible.
"""

from dataclasses import dataclass, replace

import numpy as np

from tvws.core.notes.stations import PowerChosen, StrongerPolarisation
from tvws.core.units import Bools, Floats
from tvws.readers.stations import patterns
from tvws.readers.stations.patterns import Beam, Curve, Curves
from tvws.readers.tables.advice import ask_for
from tvws.readers.tables.cells import are_markers
from tvws.readers.tables.headers import POWER_UNITS, Meaning, bearing_deg, polarisation, squash
from tvws.readers.tables.table import Column, Faults, Table

DIPOLE_GAIN_DB = 2.15
_OFFSET_DB = {"kw": 30.0, "w": 0.0, "dbw": 0.0, "dbm": -30.0, "dbk": 30.0, "megawatts": 60.0, "milliwatts": -30.0}
POWER_KEYS = tuple(f"{kind}_{unit}" for kind in ("erp", "eirp") for unit in _OFFSET_DB)

_USUAL_UNITS = ("kw", "w", "dbw", "dbm", "dbk")
_EIRP_RANGE_DBW = (-60.0, 75.0)  # a microwatt, and six times the strongest TV stations
_DEEPEST_NULL_DB = -60.0


@dataclass(frozen=True)
class Power:
    """The radiated power of every row of a station list.

    Attributes
    ----------
    eirp_dbw
        The EIRP on the strongest bearing, with shape [rows].
    curves
        Each row's tabulated pattern in dB relative to that peak, before it is turned. Empty if the list has none.
    rotation_deg
        The angle by which each tabulated pattern is turned clockwise, with shape [rows].
    beams
        The antennas that are given by a bearing and a beamwidth, by row.
    polarisation
        "h" or "v" where the list gives powers by polarisation and that one is the stronger, else "". Shape [rows].
    faults
        Why some rows cannot be read.
    """

    eirp_dbw: Floats
    curves: Curves
    rotation_deg: Floats
    beams: dict[int, Beam]
    polarisation: np.ndarray
    faults: Faults

    @property
    def has_patterns(self) -> bool:
        """Whether the list gives antenna patterns in any layout."""
        return bool(self.curves or self.beams)

    def pattern_db(self, rows: Bools) -> Floats | None:
        """Return the patterns of the rows that are marked, or None if the list has no patterns.

        The result has shape [marked rows, 360]. It is the gain in dB relative to the peak at each whole degree
        clockwise from true north, turned by the row's rotation and interpolated in dB.
        """
        if not self.has_patterns:
            return None
        patterns_db = np.zeros((int(rows.sum()), 360))
        for pattern_db, row in zip(patterns_db, np.flatnonzero(rows).tolist(), strict=True):
            if self.curves and (curve := self.curves[row]):
                pattern_db[:] = Curve(curve.bearings_deg + self.rotation_deg[row], curve.values).at(np.arange(360.0))
            elif row in self.beams:
                pattern_db[:] = self.beams[row].pattern_db()
        return patterns_db


def read_power(table: Table) -> Power:
    """Read the radiated power and the antenna pattern of every row.

    Of two polarisations the stronger counts on each bearing, since a viewer's antenna receives only one.

    Parameters
    ----------
    table
        The station list. The columns that are read are recorded in it, with notes on how.

    Returns
    -------
    Power
        A row that cannot be read has NaN for its power, or is listed in the faults.
    """
    column = _power_column(table)
    sides = patterns.by_polarisation(table, column)
    levels_dbw, faults = _levels_by_side(table, column, sides)
    is_by_bearing = any(len(places) > 1 for places in sides.values())
    radiated: list[list[Curve]] = []
    if is_by_bearing:
        bearings = {side: patterns.read_bearings(table, column, places) for side, places in sides.items()}
        radiated = [[Curve(bearings[side], levels_dbw[side][row]) for side in sides] for row in range(len(table))]
    else:
        gains_db, pattern_faults = patterns.read_patterns(table)
        faults = pattern_faults | faults
        radiated = [_radiated(levels_dbw, gains_db, row) for row in range(len(table) if gains_db else 0)]
    peaks_dbw = np.array([level.max(axis=1) for level in levels_dbw.values()])
    peak_dbw = peaks_dbw.max(axis=0)
    curves: Curves = [None] * len(radiated)
    for row, each in enumerate(radiated):
        if each and np.isfinite(peak_dbw[row]):
            peak_dbw[row], curves[row] = _envelope(each)
    low, high = _EIRP_RANGE_DBW
    unreal = (peak_dbw < low) | (peak_dbw > high)
    faults = table.blame(unreal, column.place, f"which as {column.meaning.key} is not a plausible power") | faults
    rotation_deg = np.zeros(len(table))
    if curves:
        rotation_deg, rotation_faults = patterns.read_rotation(table, curves, is_by_bearing)
        faults = rotation_faults | faults
    beams, beam_faults = patterns.read_beams(table, [curve is None for curve in curves] or [True] * len(table))
    stronger = np.array(list(sides))[peaks_dbw.argmax(axis=0)]
    return Power(peak_dbw, curves, rotation_deg, beams, stronger, beam_faults | faults)


def _radiated(levels_dbw: dict[str, Floats], gains_db: dict[str, Curves], row: int) -> list[Curve]:
    """Return one row's EIRP by bearing for each polarisation, or nothing if the row has no pattern.

    A power that names no polarisation goes with every pattern that the row gives.
    """
    given = {side: curve for side, curves in gains_db.items() if (curve := curves[row])}
    all_around = Curve(np.zeros(1), np.zeros(1))
    return [
        Curve(curve.bearings_deg, curve.values + level_dbw[row, 0])
        for side, level_dbw in (levels_dbw.items() if given else ())
        for curve in ([given.get(side, all_around)] if side in gains_db else given.values())
    ]


def _envelope(curves: list[Curve]) -> tuple[float, Curve]:
    """Return the peak of some curves of EIRP, and the strongest of them on each bearing, in dB relative to it."""
    peak_dbw = max(curve.values.max() for curve in curves)
    relative = [Curve(each.bearings_deg, np.maximum(each.values - peak_dbw, _DEEPEST_NULL_DB)) for each in curves]
    if len(relative) == 1:
        return peak_dbw, relative[0]
    bearings_deg = np.unique(np.concatenate([curve.bearings_deg for curve in relative]) % 360)
    return peak_dbw, Curve(bearings_deg, np.max([curve.at(bearings_deg) for curve in relative], axis=0))


def _power_column(table: Table) -> Column:
    found = table.candidates("erp", "eirp") or table.candidates("power")
    if not found:
        raise ask_for(table, "the radiated power", *([key] for key in POWER_KEYS[:3]), ["eirp_dbw"])
    column = max(found, key=lambda column: (len(column.places) > 1, bool(column.meaning.unit)))
    column = _without_peak_column(table, column)
    kind, unit = column.meaning.quantity, column.meaning.unit
    reference, title = table.reference(*column.places), table.title(*column.places)
    if kind == "power" and _kinds_column(table) is None:
        raise table.ask(
            f"{title} does not say whether it is ERP or EIRP{'' if unit else ', and has no unit'}. A transmitter's "
            "output power is neither.",
            *({f"{kind}_{each}": reference} for kind in ("erp", "eirp") for each in ([unit] if unit else _USUAL_UNITS)),
        )
    kind = "erp" if kind == "power" else kind
    if not unit:
        read = [table.numbers(place, POWER_UNITS) for place in column.places]
        units = np.concatenate([written[~np.isnan(values)] for values, written in read])
        if not len(units) or (units == "").any():
            verb = "has" if len(column.places) == 1 else "have"
            raise table.ask(f"{title} {verb} no unit.", *({f"{kind}_{each}": reference} for each in _USUAL_UNITS))
        unit = str(max(units))
    taken = replace(column, meaning=Meaning(kind, unit))
    if len(found) > 1:
        _check_agreement(table, taken, [other for other in found if other.meaning != column.meaning])
        table.note(PowerChosen, title)
    table.understood[taken.meaning.key] = reference
    return taken


def _kinds_column(table: Table) -> int | None:
    """The column that says for each row whether its power is ERP or EIRP."""
    for place in table.cells:
        if (found := table.words(place)) and found <= {"erp", "eirp"} and place not in table.dismissed:
            table.consulted.add(place)
            return place
    return None


def _check_agreement(table: Table, column: Column, others: list[Column]) -> None:
    """The same power in two units must be the same, give or take rounding."""
    for other in others:
        if other.meaning.unit and len(other.places) == len(column.places) == 1 and other.meaning.quantity != "power":
            with np.errstate(invalid="ignore"):
                gap_db = _level_dbw(table, column, column.place)[0] - _level_dbw(table, other, other.place)[0]
            sides = {polarisation(table.headers[each.place]) for each in (column, other)}
            if len(sides) == 1 and 2 * (np.abs(gap_db) > 3).sum() > np.isfinite(gap_db).sum():
                raise table.ask(
                    f"{table.title(column.place, other.place)} give different powers.",
                    *({each.meaning.key: table.reference(each.place)} for each in (column, other)),
                )


def _without_peak_column(table: Table, column: Column) -> Column:
    """A pattern, or the two polarisations, often stand beside a column for their maximum or total."""
    by_bearing = tuple(place for place in column.places if bearing_deg(table.headers[place]) is not None)
    if len(by_bearing) >= max(4, len(column.places) - 3):
        return replace(column, places=by_bearing)
    polarised = tuple(place for place in column.places if polarisation(table.headers[place]))
    return replace(column, places=polarised) if len(polarised) == 2 and not column.mapped else column


def _levels_by_side(table: Table, column: Column, sides: dict[str, list[int]]) -> tuple[dict[str, Floats], Faults]:
    """EIRP [rows, columns] for each polarisation. One that is left empty sends nothing."""
    levels_dbw, faults, unused = {}, Faults(), []
    for side, places in sides.items():
        levels, empties = zip(*(_level_dbw(table, column, place) for place in places), strict=True)
        unused.append(np.all(empties, axis=0) & (len(sides) > 1))
        for place, level in zip(places, levels, strict=True):
            faults = table.blame(np.isnan(level) & ~unused[-1], place, "which is not a power") | faults
        levels_dbw[side] = np.where(unused[-1][:, None], -np.inf, np.column_stack(levels))
    if len(sides) > 1 and (np.sum([level.max(axis=1) > -np.inf for level in levels_dbw.values()], axis=0) > 1).any():
        table.note(StrongerPolarisation)
    return levels_dbw, faults | table.blame(np.all(unused, axis=0), column.place, "which is not a power")


def _level_dbw(table: Table, column: Column, place: int) -> tuple[Floats, np.ndarray]:
    """EIRP, and where the cell is empty or a marker. A unit in a cell goes before that of the column."""
    values, units = table.numbers(place, POWER_UNITS)
    units = np.where(units == "", column.meaning.unit, units)
    in_db = np.char.startswith(units, "db")
    is_marker = are_markers(values) & np.where(in_db, np.abs(values) >= 99, (values < 0) | (values > 9000))
    with np.errstate(divide="ignore", invalid="ignore"):
        level = np.where(is_marker, np.nan, np.where(in_db, values, 10 * np.log10(values)))
    for unit, offset_db in _OFFSET_DB.items():
        level[units == unit] += offset_db
    is_erp = np.full(len(table), column.meaning.quantity == "erp")
    if (kinds := _kinds_column(table)) is not None:
        said = np.array([squash(cell) for cell in table.cells[kinds]])
        is_erp = (said == "erp") | (is_erp & (said != "eirp"))
    return level + DIPOLE_GAIN_DB * is_erp, table.missing(place, values) | is_marker
