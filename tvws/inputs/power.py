"""Each station's peak EIRP and its pattern by bearing."""

from dataclasses import dataclass

import numpy as np

from tvws.inputs.headers import POWER_UNITS, Meaning, bearing_deg
from tvws.inputs.table import Column, Faults, Table
from tvws.units import Floats

DIPOLE_GAIN_DB = 2.15
POWER_KEYS = tuple(f"{kind}_{unit}" for kind in ("erp", "eirp") for unit in ("kw", "w", "dbw", "dbm"))

_OFFSET_DB = {"w": 0.0, "kw": 30.0, "dbw": 0.0, "dbm": -30.0}
_EIRP_RANGE_DBW = (-60.0, 75.0)  # a microwatt, and six times the strongest TV stations
_DEEPEST_NULL_DB = -60.0


@dataclass(frozen=True)
class Power:
    eirp_dbw: Floats  # the peak
    bearings_deg: Floats
    relative_db: Floats  # [rows, bearings]; no bearings where the file has no pattern
    faults: Faults

    def pattern_db(self, rows: np.ndarray) -> Floats | None:
        """[rows, 360]: interpolated in dB around the circle."""
        if not len(self.bearings_deg):
            return None
        steps = [
            np.interp(np.arange(360), self.bearings_deg, unit, period=360) for unit in np.eye(len(self.bearings_deg))
        ]
        return self.relative_db[rows] @ np.array(steps)


def read_power(table: Table) -> Power:
    column = _power_column(table)
    levels_dbw, faults = _levels_dbw(table, column)
    peak_dbw = levels_dbw.max(axis=1)
    low, high = _EIRP_RANGE_DBW
    unreal = (peak_dbw < low) | (peak_dbw > high)
    faults = table.blame(unreal, column.place, f"which as {column.meaning.key} is no TV station's power") | faults
    if len(column.places) > 1:
        relative_db = levels_dbw - np.where(np.isfinite(peak_dbw), peak_dbw, 0)[:, None]
        return Power(peak_dbw, _bearings_deg(table, column), np.maximum(relative_db, _DEEPEST_NULL_DB), faults)
    if (attenuation := table.find("attenuation", several=True)) and len(attenuation.places) > 1:
        return _attenuated(table, attenuation, peak_dbw, faults)
    table.understood.pop("attenuation_db", None)
    return Power(peak_dbw, np.empty(0), np.empty((len(table), 0)), faults)


def _power_column(table: Table) -> Column:
    found = table.candidates("erp", "eirp") or table.candidates("power")
    if not found:
        raise table.ask_for("the radiated power", *([key] for key in POWER_KEYS[:3]), ["eirp_dbw"])
    column = max(found, key=lambda column: (len(column.places) > 1, bool(column.meaning.unit)))
    column = _without_peak_column(table, column)
    kind, unit = column.meaning.quantity, column.meaning.unit
    reference, title = table.reference(*column.places), table.title(*column.places)
    if kind == "power":
        keys = [key for key in POWER_KEYS if key.endswith(f"_{unit}") or not unit]
        raise table.ask(
            f"{title} does not say whether it is ERP or EIRP{'' if unit else ', and has no unit'}. A transmitter's "
            "output power is neither.",
            *({key: reference} for key in keys),
        )
    if not unit:
        values, units = table.numbers(column.place, POWER_UNITS)
        if (units[~np.isnan(values)] == "").any() or (units == "").all():
            keys = [key for key in POWER_KEYS if key.startswith(kind)]
            verb = "has" if len(column.places) == 1 else "have"
            raise table.ask(f"{title} {verb} no unit.", *({key: reference} for key in keys))
        column = Column(Meaning(kind, str(max(units))), column.places, column.mapped)
    if len(found) > 1:
        table.note(f"of the columns that give a power, only {title} was read.")
    table.understood[column.meaning.key] = reference
    return column


def _without_peak_column(table: Table, column: Column) -> Column:
    """A pattern often stands beside a column for its maximum, which adds nothing."""
    by_bearing = tuple(place for place in column.places if bearing_deg(table.headers[place]) is not None)
    if len(by_bearing) >= max(4, len(column.places) - 1):
        return Column(column.meaning, by_bearing, column.mapped)
    return column


def _levels_dbw(table: Table, column: Column) -> tuple[Floats, Faults]:
    """EIRP [rows, columns]. A unit in a cell goes before that of the column."""
    levels = []
    faults: Faults = {}
    for place in reversed(column.places):
        values, units = table.numbers(place, POWER_UNITS)
        units = np.where(units == "", column.meaning.unit, units)
        with np.errstate(divide="ignore", invalid="ignore"):
            level = np.where(np.isin(units, ["w", "kw"]), 10 * np.log10(values), values)
        for unit, offset_db in _OFFSET_DB.items():
            level[units == unit] += offset_db
        faults |= table.blame(np.isnan(level), place, "which is not a power")
        levels.append(level + (DIPOLE_GAIN_DB if column.meaning.quantity == "erp" else 0))
    return np.column_stack(levels[::-1]), faults


def _attenuated(table: Table, column: Column, peak_dbw: Floats, faults: Faults) -> Power:
    """A pattern given in dB below the station's power, with either sign. A row with no pattern radiates evenly."""
    losses_db = np.column_stack([table.numbers(place, {"db": "db"})[0] for place in column.places])
    empty = np.all([table.missing(place, losses_db[:, i]) for i, place in enumerate(column.places)], axis=0)
    losses_db[empty] = 0
    if not (losses_db > 0).any():
        losses_db = -losses_db
    for i, place in enumerate(column.places):
        faults = table.blame(~(losses_db[:, i] >= 0), place, "which is not an attenuation in dB") | faults
    least_db = losses_db.min(axis=1)
    relative_db = np.maximum(least_db[:, None] - losses_db, _DEEPEST_NULL_DB)
    return Power(peak_dbw - least_db, _bearings_deg(table, column), relative_db, faults)


def _bearings_deg(table: Table, column: Column) -> Floats:
    """From the headers; without any, in even steps clockwise from north."""
    title = table.title(*column.places)
    if not any(table.headers):
        table.note(f"{title} were read as bearings in even steps clockwise from north.")
        return np.linspace(0, 360, len(column.places), endpoint=False)
    bearings = np.array([bearing_deg(table.headers[place]) for place in column.places], dtype=float)
    gaps = np.diff(np.sort(bearings), append=bearings.min() + 360)
    if not ((bearings <= 360).all() and (gaps[:-1] > 0).all() and gaps.max() <= 180):
        raise table.ask(
            f"{title} are no pattern, since their headers do not give bearings all around, such as ERP_0 ... ERP_350.",
            *({column.meaning.key: table.reference(place)} for place in column.places[:4]),
        )
    return bearings
