"""Plausibility checks on a user's signal grid, against the stations that it stands for.

A grid of path loss that is read as field strength gives a wrong answer without any error. Two facts catch that: no
field is much stronger than in free space, and fields fall with distance. The grid is tested on rings around its
stations and at points all over it.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from tvws.base.errors import InputError
from tvws.base.notes import Note
from tvws.base.notes.ground import SignalGridDoubted
from tvws.base.units import Floats, db
from tvws.base.world.frames import arc_km, destination, on_sphere_km
from tvws.inputs.containers.file import InputFile
from tvws.inputs.signal_grids import Probed, probe
from tvws.inputs.signal_meaning import Holds, Meaning
from tvws.inputs.tables.questions import Choice, Question, toml_value

_FIELD_UNIT = re.compile(r"db(u|µ|μ|micro)(v(olts?)?(/?m.*|perm.*)?)?|unknown|none|")
_FIELD_AT_1_KM_DB = 74.8
"""The free-space field strength at 1 km from an EIRP of 1 W, in dB(µV/m)."""
_RINGED_STATIONS, _RINGS_KM, _BEARINGS_DEG = 32, np.geomspace(1, 100, 16), np.arange(0.0, 360, 30)
_LEAST_PROBES = 10
_REFLECTED_DB = 6
"""The most that a reflection from the ground adds to free space."""
_NEAR_KM, _FAINT_DB = 5, -30
"""Some of the places this near to a station are in sight of it and in its beam, and lose less than this."""
_IMPOSSIBLE_DB, _MOST_DB = 30, 400


class _Probes(NamedTuple):
    """The grid's values at the tested places, and what free space would give there.

    Attributes
    ----------
    values
        The grid's own values.
    own_dbuv
        The free-space field strength of the grid's stations.
    most_dbuv
        That of all the channel's stations, at the nearest that the cell may lie to them.
    are_near
        Whether enough of the places are close to a station.
    """

    values: Floats
    own_dbuv: Floats
    most_dbuv: Floats
    are_near: bool


class _Fit(NamedTuple):
    """How one reading of the grid compares with free space.

    Attributes
    ----------
    trend
        1 if the signal clearly rises with distance, -1 if it clearly falls, and else 0.
    median_db, top_db
        The excess over free space that half of the places reach, and that 3 in 100 reach.
    is_faint
        Whether the signal is far too weak even beside a station.
    """

    trend: int
    median_db: float
    top_db: float
    is_faint: bool

    @property
    def is_possible(self) -> bool:
        return self.trend <= 0 and self.top_db <= _REFLECTED_DB and not self.is_faint


def doubts(
    file: InputFile, band: int | None, meaning: Meaning, key: str, own: pd.DataFrame, cochannel: pd.DataFrame
) -> tuple[Note, ...]:
    """Check that a grid can be what the scenario says that it is.

    Parameters
    ----------
    file, band
        The GeoTIFF, and which of its bands to read.
    meaning
        What its values are said to be.
    key
        Its dotted key in the scenario, for messages.
    own, cochannel
        The rows of a `StationList` that the grid stands for, and all those on their channel.

    Returns
    -------
    tuple[Note, ...]
        A warning if the grid is implausible, and else nothing.

    Raises
    ------
    InputError
        If its values are not decibels; or, as a question, if `holds` is unstated and it cannot be field strength.
    """
    if meaning.holds == "loss" and len(own) > 1:
        raise InputError(
            f"{key} holds path loss, which is from one station, but its channel has {len(own)}. "
            f"Name the station in {key}.station."
        )
    sites = own.nlargest(_RINGED_STATIONS, "eirp_dbw")[["latitude", "longitude"]].to_numpy(float)
    rings = destination(sites[:, :1, None], sites[:, 1:, None], _BEARINGS_DEG[:, None], _RINGS_KM)
    found = probe(file, band, *rings.reshape(2, -1))
    probes = _around_stations(found, own, cochannel)
    fit, unit = _fit(probes, meaning), re.sub(r"[\s()_\[\]]", "", found.unit.lower())
    doubt = SignalGridDoubted(file.name, key, str(meaning), fit.trend > 0, round(fit.top_db))
    if not (_FIELD_UNIT.fullmatch(unit) or "db" in unit or "decibel" in unit):
        raise InputError(f"{file.name} says that its values are in {found.unit!r:.40}. They must be in decibels.")
    if len(probes.values) and np.percentile(np.abs(probes.values + meaning.offset_db), 90) > _MOST_DB:
        raise InputError(
            f"{file.name} holds values such as {max(probes.values, key=abs):g}, which cannot be decibels. If they "
            "are scaled, state the scale in the file: gdal_edit -scale 0.1 FILE."
        )
    problem = None
    if meaning.holds == "unstated":
        field_dbuv = meaning.field_dbuv(found.values)
        if not _FIELD_UNIT.fullmatch(unit):
            problem = f"{file.name} says that its values are in {found.unit!r:.40}, not in a unit of field strength."
        elif len(field_dbuv) and field_dbuv.max() < 0:
            problem = f"{file.name} holds {field_dbuv.min():g} to {field_dbuv.max():g}, which look like dBm."
        elif (fit.trend > 0 and fit.median_db > 0) or (fit.trend < 0 and fit.median_db > _IMPOSSIBLE_DB):
            problem = doubt.problem
    if problem:
        raise _AboutGrid(problem, _choices(key, probes, meaning, unit, len(own) == 1))
    return () if fit.is_possible else (doubt,)


def _around_stations(found: Probed, own: pd.DataFrame, cochannel: pd.DataFrame) -> _Probes:
    """Keep the places near the stations. Further away, a grid may hold stations that are out of reach and not
    listed.
    """
    points_km = on_sphere_km(found.latitude, found.longitude)

    def distances_km(stations: pd.DataFrame) -> Floats:
        sites_km = on_sphere_km(stations.latitude.to_numpy(float), stations.longitude.to_numpy(float))
        return np.array([arc_km(np.linalg.norm(points_km - site_km, axis=1)) for site_km in sites_km])

    def free_space_dbuv(stations: pd.DataFrame, distance_km: Floats) -> Floats:
        eirp_w = 10 ** (stations.eirp_dbw.to_numpy(float)[:, None] / 10)
        return db((eirp_w / np.maximum(distance_km, 0.01) ** 2).sum(axis=0)) + _FIELD_AT_1_KM_DB

    own_km = distances_km(own)
    nearest_km = own_km.min(axis=0)
    kept = nearest_km <= max(_RINGS_KM[-1], np.percentile(nearest_km, 25) if len(nearest_km) else 0)
    are_near = np.count_nonzero(nearest_km + found.cell_km <= _NEAR_KM) >= _LEAST_PROBES
    most_dbuv = free_space_dbuv(cochannel, distances_km(cochannel) - found.cell_km)
    own_dbuv = free_space_dbuv(own, np.hypot(own_km, found.cell_km / 2))
    return _Probes(found.values[kept], own_dbuv[kept], most_dbuv[kept], bool(are_near))


def _fit(probes: _Probes, meaning: Meaning) -> _Fit:
    if len(probes.values) < _LEAST_PROBES:
        return _Fit(0, 0, 0, False)
    field_dbuv, trend = meaning.field_dbuv(probes.values), 0
    # Hills can outweigh distance within a patch over which free space changes little.
    if probes.own_dbuv.std() > 3 and field_dbuv.std() > 0.01:
        together = pd.Series(field_dbuv).rank().corr(pd.Series(probes.own_dbuv).rank())
        trend = int(together < -0.5 and field_dbuv.std() > probes.own_dbuv.std() / 2) - int(together > 0.5)
    median_db, top_db = np.percentile(field_dbuv - probes.most_dbuv, [50, 97]).tolist()
    best_db = float(np.percentile(field_dbuv - probes.own_dbuv, 98))
    is_faint = probes.are_near and best_db < (_FAINT_DB if trend < 0 else 2 * _FAINT_DB)
    return _Fit(trend, median_db, best_db if is_faint else top_db, is_faint)


def _choices(key: str, probes: _Probes, given: Meaning, unit: str, is_one_station: bool) -> list[Choice]:
    """Return what the grid can hold, the likeliest first. An offset is only suggested: the user must look it up."""
    kinds: tuple[Holds, ...] = ("field strength", "received power", "loss")
    kinds = kinds[1:2] if unit in ("dbm", "dbw") else kinds
    fits = {kind: _fit(probes, given._replace(holds=kind)) for kind in kinds}
    ranked = sorted((kind for kind in kinds if fits[kind].trend <= 0), key=lambda kind: abs(fits[kind].top_db))
    choices = []
    for kind in ranked:
        label, settings = f"It holds {given._replace(holds=kind)}", dict[str, str | int](holds=kind)
        needs_station = kind == "loss" and not is_one_station
        if fits[kind].is_possible:
            settings |= {"station": "NAME"} if needs_station else {}
            choices.append(Choice(label + " from one station" * needs_station, settings, not needs_station))
    kind = min(kinds if is_one_station else kinds[:2], key=lambda kind: (fits[kind].trend, abs(fits[kind].top_db)))
    if not fits[kind].is_possible and fits[kind].trend <= 0:
        about_db = 10 * round((fits[kind].top_db + 10) / 10) * (1 if kind == "loss" else -1) + round(given.offset_db)
        label = f"It holds {kind}, with an offset to add"
        choices.append(Choice(label, {"holds": kind, "offset_db": int(np.clip(about_db, -300, 300))}, complete=False))
    if not _fit(probes, given).is_possible:
        choices.append(Choice("It holds field strength all the same", {"holds": "field strength"}))
    return [each._replace(settings={f"{key}.{name}": to for name, to in each.settings.items()}) for each in choices]


class _AboutGrid(Question):
    """A question whose answers go into a [[signals]] table that the scenario already has."""

    def __str__(self) -> str:
        lines = [f"{self.problem} Add whichever of these is true to its [[signals]] table:"]
        for choice in self.choices:
            lines.append(f"\n# {choice.label}")
            lines += [f"{key.rpartition('.')[2]} = {toml_value(value)}" for key, value in choice.settings.items()]
        return "\n".join(lines)
