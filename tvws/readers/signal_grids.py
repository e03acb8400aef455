"""Reads a user's own signal predictions from a GeoTIFF as field strength, and checks that they are plausible."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple, assert_never

import numpy as np
import pandas as pd
import rasterio
from numpy.typing import ArrayLike
from rasterio.windows import Window

from tvws.core.errors import InputError
from tvws.core.geography import Frames, arc_km, destination, on_sphere_km
from tvws.core.notes import Note
from tvws.core.notes.grids import BeyondSignalGrid, SignalGridDoubted, SignalGridElsewhere, UndeclaredNoData
from tvws.core.runtime import progress
from tvws.core.units import Floats, Ints, db, dbuv_per_dbm
from tvws.readers.archives import TIFF_STARTS
from tvws.readers.files import InputFile
from tvws.readers.positions.systems import shift_notes
from tvws.readers.rasters import SURE_MARKERS, Placement, between, is_picture, opened, stored_values
from tvws.readers.tables.mapping import Choice, Question, toml_value

# ----------------------------------------------------------------------------------------------------------------------
# What the values of a user's signal grid are, and how they are converted to field strength.
#
# Planning tools export field strength, received power or path loss. All three become dB(µV/m) here, so that the rest of
# tvws knows only that.

Holds = Literal["unstated", "field strength", "received power", "loss"]


class Meaning(NamedTuple):
    """What a grid's values are.

    Attributes
    ----------
    holds, offset_db
        The scenario's settings: the quantity, and what is added to each value.
    frequency_mhz
        The channel's centre, which is needed for power and for loss.
    eirp_dbw
        The station's peak EIRP, which is needed for loss.
    """

    holds: Holds = "unstated"
    offset_db: float = 0.0
    frequency_mhz: float = np.nan
    eirp_dbw: float = np.nan

    def field_dbuv(self, values: Floats) -> Floats:
        """Convert a grid's values to field strength in dB(µV/m). A loss is from the antenna's peak, and may have either
        sign.
        """
        values = values + self.offset_db
        match self.holds:
            case "unstated" | "field strength":
                return values
            case "received power":
                return values + dbuv_per_dbm(self.frequency_mhz)
            case "loss":
                return self.eirp_dbw + 30 - np.abs(values) + dbuv_per_dbm(self.frequency_mhz)
            case _:
                assert_never(self.holds)

    def __str__(self) -> str:
        words = {"received power": "received power in dBm", "loss": "path loss in dB"}
        offset = f" with an offset of {self.offset_db:g} dB" * bool(self.offset_db)
        return words.get(self.holds, "field strength in dB(µV/m)") + offset


# ----------------------------------------------------------------------------------------------------------------------
# Reading a user's own signal predictions, from a GeoTIFF, as field strength at any places.
#
# The grid may be in any coordinate system, and only the blocks that hold the wanted places are read. See "Your own
# signal grids" in docs/elevation.md.

_LEAST_DBUV, _MOST_DBUV = -150, 200
_CHUNK = 256
_MOST_MARKERS = 3
_PROBES_ACROSS = 20
_AS_FIELD = Meaning()


def field_strength_dbuv(
    file: InputFile, band: int | None, latitude: ArrayLike, longitude: ArrayLike, meaning: Meaning = _AS_FIELD
) -> tuple[Floats, tuple[Note, ...]]:
    """Read a signal grid at some places.

    Values are interpolated bilinearly between the cells that have data, so a gap never weakens the signal beside it.

    Parameters
    ----------
    file, band
        The GeoTIFF, and which of its bands to read, from 1. None will do for a file with one band.
    latitude, longitude
        The places in degrees. They broadcast.
    meaning
        What the grid's values are.

    Returns
    -------
    tuple[Floats, tuple[Note, ...]]
        The field strength in dB(µV/m), and notes. It is minus infinity off the grid, and where a place's own cell has
        no data.
    """
    latitude, longitude = np.broadcast_arrays(np.asarray(latitude, float), np.asarray(longitude, float))
    with _grid(file, band, meaning) as grid:
        row, column = grid.placement.cells(latitude.ravel(), longitude.ravel())
        field, on_grid = grid.at(row, column), np.flatnonzero(grid.placement.holds(row, column))
    notes: list[Note] = [UndeclaredNoData(file.name, value) for value in sorted(grid.undeclared)]
    notes += shift_notes(file.name, grid.placement.crs, latitude.ravel()[on_grid], longitude.ravel()[on_grid])
    if field.size and np.isinf(field).all():
        notes.append(SignalGridElsewhere(file.name, str(grid.placement.box)))
    elif len(on_grid) < field.size:
        notes.append(BeyondSignalGrid(file.name, 1 - len(on_grid) / field.size))
    return field.reshape(latitude.shape), tuple(notes)


class Beam(NamedTuple):
    """A station's place and its transmitting antenna's pattern, `pattern_db`, by true bearing in whole degrees."""

    latitude: float
    longitude: float
    pattern_db: Floats
    """By true bearing in whole degrees."""

    def gain_db(self, latitude: Floats, longitude: Floats) -> Floats:
        """Return the antenna's gain in dB, relative to its peak, toward places that are given in degrees."""
        here = Frames.on_globe(np.array([self.latitude]), np.array([self.longitude]), np.zeros(1))
        there = Frames.on_globe(np.ravel(latitude), np.ravel(longitude), np.zeros(np.size(latitude)))
        outward_deg = np.degrees(np.arctan2(*here.towards(there))).reshape(np.shape(latitude))
        return np.interp(outward_deg, np.arange(360), self.pattern_db, period=360)


class SignalGrid(NamedTuple):
    """One of the user's grids, with all that is needed to read it as field strength.

    Attributes
    ----------
    file, band
        The GeoTIFF, and which of its bands to read.
    stations
        The indices of the stations that it stands for, all on one channel.
    meaning
        What its values are.
    beam
        The station's pattern, for a grid of path loss, which does not include it.
    warnings
        The warnings of the plausibility checks.
    """

    file: InputFile
    band: int | None
    stations: tuple[int, ...]
    meaning: Meaning
    beam: Beam | None
    warnings: tuple[Note, ...]

    def field_dbuv(self, latitude: Floats, longitude: Floats) -> tuple[Floats, tuple[Note, ...]]:
        """Read the grid at some places.

        Parameters
        ----------
        latitude, longitude
            The places in degrees, of the same shape.

        Returns
        -------
        tuple[Floats, tuple[Note, ...]]
            The field strength in dB(µV/m), which is minus infinity where the grid has none, and notes on the grid.
        """
        field_dbuv, notes = field_strength_dbuv(self.file, self.band, latitude, longitude, self.meaning)
        return field_dbuv + (self.beam.gain_db(latitude, longitude) if self.beam else 0), (*self.warnings, *notes)


class Probed(NamedTuple):
    """A grid's raw values at the tested places that have data.

    Attributes
    ----------
    latitude, longitude, values : shape (place,)
        The cells' centres in degrees, and their values.
    unit
        The unit that the file states, or empty.
    cell_km
        The longer side of a cell.
    """

    latitude: Floats
    longitude: Floats
    values: Floats
    unit: str
    cell_km: float


def probe(file: InputFile, band: int | None, latitude: Floats, longitude: Floats) -> Probed:
    """Read the raw values at some places, and at others all over the grid, for the plausibility checks."""
    with _grid(file, band, None) as grid:
        placement = grid.placement
        spread = np.meshgrid(
            *(np.linspace(0, count - 1, _PROBES_ACROSS) for count in (placement.rows, placement.columns))
        )
        row, column = np.rint(np.hstack([placement.cells(latitude, longitude), np.reshape(spread, (2, -1))]))
        values, unit = grid.at(row, column), grid.dataset.units[grid.band - 1] or ""
    for beyond in (values > _MOST_DBUV, values < _LEAST_DBUV):
        values[beyond & (len(np.unique(values[beyond])) <= _MOST_MARKERS)] = np.nan
    row, column, values = np.array([row, column, values])[:, np.isfinite(values)]
    found = np.array([*placement.degrees(row, column), values])
    cell_km = np.fmax.reduce(placement.sides_km(row[:1], column[:1]), axis=None, initial=placement.cell_km)
    latitude, longitude, values = found[:, np.isfinite(found).all(axis=0)]
    return Probed(latitude, longitude, values, unit, float(cell_km))


@contextmanager
def _grid(file: InputFile, band: int | None, meaning: Meaning | None) -> Iterator["_Grid"]:
    if file.data[:4] not in TIFF_STARTS:
        raise InputError(f"{file.name} is not a GeoTIFF. Convert it, as with gdal_translate FILE signal.tif.")
    with opened(file.name, file.data) as dataset:
        yield _Grid(file.name, dataset, band, meaning)


def _by_chunk(places: Ints, row: Floats, column: Floats) -> Iterator[Ints]:
    chunk = row[places].astype(np.int64) // _CHUNK * 2**31 + column[places].astype(np.int64) // _CHUNK
    order = np.argsort(chunk, kind="stable")
    yield from filter(len, np.split(places[order], np.flatnonzero(np.diff(chunk[order])) + 1))


class _Grid:
    def __init__(self, name: str, dataset: rasterio.DatasetReader, band: int | None, meaning: Meaning | None) -> None:
        """Take an open grid. Without a `meaning`, its values are not converted."""
        if is_picture(dataset):
            raise InputError(f"{name} is a picture in colours. Export the field strengths themselves, in dB(µV/m).")
        bands = sum(colour.name != "alpha" for colour in dataset.colorinterp)
        if (band is None and bands > 1) or (band or 1) > bands:
            raise InputError(f"{name} has {bands} band{'s' * (bands > 1)}. Set band to a number from 1 to {bands}.")
        self.name, self.dataset, self.band, self.meaning = name, dataset, band or 1, meaning
        self.placement = Placement.of(name, dataset)
        self.undeclared: set[float] = set()

    def at(self, row: Floats, column: Floats) -> Floats:
        found = np.full(len(row), -np.inf)
        for chosen in _by_chunk(np.flatnonzero(self.placement.holds(row, column)), row, column):
            progress.checkpoint()
            found[chosen] = self._within_chunk(row[chosen], column[chosen])
        return found

    def _within_chunk(self, row: Floats, column: Floats) -> Floats:
        (i0, i1, down), (j0, j1, across) = between(row, self.placement.rows), between(column, self.placement.columns)
        top, left = int(i0.min()), int(j0.min())
        cells = self._cells(Window(left, top, int(j1.max()) + 1 - left, int(i1.max()) + 1 - top))
        corners = cells[np.array([i0, i0, i1, i1]) - top, np.array([j0, j1, j0, j1]) - left]
        weights = np.array([1 - down, 1 - down, down, down], float) * [1 - across, across, 1 - across, across]
        known = ~np.isnan(corners)
        has_data = (known & (weights == weights.max(axis=0))).any(axis=0)
        total = np.nansum(weights * corners, axis=0)
        return np.divide(total, (weights * known).sum(axis=0), out=np.full(len(row), -np.inf), where=has_data)

    def _cells(self, window: Window) -> Floats:
        stored, absent = stored_values(self.dataset, self.band, window)
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.astype(float) * self.dataset.scales[self.band - 1] + self.dataset.offsets[self.band - 1]
        odd = ~(np.abs(values) < 1e30) | np.isin(stored, SURE_MARKERS) | ((stored == 255) & (stored.dtype == np.uint8))
        # Planning tools write 0 where they computed nothing, and a true 0 dB(µV/m) covers nobody either.
        values[absent | odd | (values == 0)] = np.nan
        if self.meaning is None:
            return values
        cells = self.meaning.field_dbuv(values)
        self.undeclared.update(np.unique(stored[~absent & (odd | (cells > _MOST_DBUV))])[:9].tolist())
        if len(self.undeclared) > _MOST_MARKERS:
            raise InputError(
                f"{self.name} holds values such as {max(self.undeclared):g}, which cannot be {self.meaning}. "
                "If they are scaled, state the scale in the file: gdal_edit -scale 0.1 FILE."
            )
        cells[(cells > _MOST_DBUV) | (cells < _LEAST_DBUV)] = np.nan
        return cells


# ----------------------------------------------------------------------------------------------------------------------
# Plausibility checks on a user's signal grid, against the stations that it stands for.
#
# A grid of path loss that is read as field strength gives a wrong answer without any error. Two facts catch that: no
# field is much stronger than in free space, and fields fall with distance. The grid is tested on rings around its
# stations and at points all over it.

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


def plausibility_notes(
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
