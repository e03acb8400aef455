"""Read a regulator's station list for one region, and account for every row.

A station that is left out is an audience that is left unprotected. So a row that cannot be read stops the run, unless
it is known to lie too far away to matter or the user says to skip it.
"""

import datetime
from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from tvws.base.errors import InputError
from tvws.base.notes import Note
from tvws.base.notes.stations import NoStationNear, OutsideThePlan, SignPerhapsLost, Tally, UnreadableButFar
from tvws.base.runtime import limits
from tvws.base.units import Bools, Floats
from tvws.base.world.geography import LEAST_KM_PER_DEGREE, Area
from tvws.base.world.plans import ChannelPlan
from tvws.inputs.containers.file import InputFile
from tvws.inputs.positions.locating import check_reading, read_positions, strays, unstack_points
from tvws.inputs.positions.placed import Positions
from tvws.inputs.stations import multiplexes, sites
from tvws.inputs.stations.channels import Channels, read_tuning
from tvws.inputs.stations.heights import HEIGHT_KEYS, read_heights
from tvws.inputs.stations.patterns import BEAM_KEYS, PATTERN_KEYS, check_patterns_elsewhere
from tvws.inputs.stations.power import POWER_KEYS, read_power
from tvws.inputs.stations.service import (
    read_analogue,
    read_licences,
    read_low_power,
    read_multiplexes,
    read_networks,
    read_polarisations,
)
from tvws.inputs.tables import selection, stated_units
from tvws.inputs.tables.accounting import DUPLICATE, UNREADABLE, USED, Account, yield_of
from tvws.inputs.tables.advice import advised
from tvws.inputs.tables.headers import FREQUENCY_UNITS, meaning_of_key
from tvws.inputs.tables.loading import read_table
from tvws.inputs.tables.mapping import LIST_OPTIONS, POSITION_KEYS, ColumnMapping, Columns
from tvws.inputs.tables.table import Faults, Table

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
    stated_units.check_mapped(table)
    sites.join_rows(table)
    selection.apply_only(table)
    statuses = selection.leave_out_closed(table)
    unstack_points(table)
    multiplexes.unstack(table)
    account = Account(table)
    positions, tuning, power, heights = (
        read_positions(table, area),
        read_tuning(table),
        read_power(table),
        read_heights(table, terrain),
    )
    stated_units.check_unit_columns(table)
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
