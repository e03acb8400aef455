"""Predicted TV signals compared with a user's field measurements, and the calibration fitted to them.

Each measurement is predicted at its own position and height, by every propagation model that the scenario has the
data for. The error of a prediction is the predicted level minus the measured one, in dB. Its mean gives the offset of
the calibration. Its standard deviation, without the shadowing that the model already allows for, gives the prediction
error. docs/readings.md describes the file and the fit.
"""

import math
import os
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from tvws.answers.analysis.censored_normal import CensoredSample, fit, margins
from tvws.answers.pipeline import layouts, radios
from tvws.answers.pipeline.layouts import region_inputs
from tvws.core.errors import InputError
from tvws.core.geography import position_km
from tvws.core.notes import Note
from tvws.core.notes.files import (
    FewPlaces,
    MostlyCensored,
    NearMasts,
    OffsetSuspect,
    OneMast,
    ReadingsOffGround,
    ReadingsOffSignalGrid,
)
from tvws.core.runtime.progress import Progress, listening, report
from tvws.core.units import Floats, Ints, received_dbm
from tvws.propagation.terrain_paths import Stations
from tvws.readers.files import InputFile
from tvws.readers.measurements import Answers, ReadingList, read_readings
from tvws.readers.region import STATION_REACH_KM
from tvws.readers.stations.station_list import StationList
from tvws.scenario import Scenario
from tvws.scenario.fields import parameters
from tvws.tv_coverage.field_meter import Found, Meter, Model, Spots

# ----------------------------------------------------------------------------------------------------------------------
# Statistics of the errors of predicted TV signals against field measurements.
#
# A drive test takes many measurements at one spot, and neighbouring spots have similar errors. Counting each
# measurement as independent would give confidence intervals that are far too narrow. So measurements are first merged
# into places, and the intervals treat compact patches of places as the independent observations. A measurement beyond
# the meter's range is censored: it enters the maximum-likelihood fit of a normal distribution as a bound.

SPOT_M = 50
PATCHES = 20
"""The number of patches of neighbouring places that a confidence interval counts as independent."""
PARTS = 5
"""The number of parts of the map that are left out in turn, to test the fit."""


class Errors(NamedTuple):
    """The mean and standard deviation of predicted minus measured levels, with their 95% confidence intervals.

    `count` is the number of places, and `censored` that of the places beyond the meter's range. A figure is NaN if
    there are too few places to give it.
    """

    count: int  # type: ignore[assignment]
    readings: int
    censored: int
    mean_db: float
    mean_low_db: float
    mean_high_db: float
    sd_db: float
    sd_low_db: float
    sd_high_db: float


class HeldOut(NamedTuple):
    """The root mean square error when each part of the map in turn is left out of the fit."""

    parts: int
    rms_before_db: float
    rms_after_db: float


def place_numbers(latitude: Floats, longitude: Floats) -> Ints:
    """Group measurements into places, and return the number of each measurement's place.

    Going from south to north, a measurement that has no place yet starts one, which takes in all those within `SPOT_M`
    of it. So no edge of a grid cuts a spot in two, and no chain of measurements makes one place of a whole road. The
    arguments are in degrees, and all three arrays have the shape [measurement].
    """
    distinct, which = np.unique(latitude + 1j * longitude, return_inverse=True)
    points_m = 1000 * position_km(distinct.real, distinct.imag).T
    tree, first = KDTree(points_m), np.full(len(distinct), -1)
    alone = np.isinf(tree.query(points_m, [2], distance_upper_bound=SPOT_M)[0][:, 0])
    first[alone] = np.flatnonzero(alone)
    for point in np.flatnonzero(~alone).tolist():
        if first[point] < 0:
            near = np.array(tree.query_ball_point(points_m[point], SPOT_M))
            first[near[first[near] < 0]] = point
    return np.unique(first, return_inverse=True)[1][which]


def by_place(readings: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each place and station, with the medians of its measurements.

    A row is censored if at least half of its measurements are. Its `side` is then 1 if the true error is greater than
    the one given, and −1 if it is less.
    """
    keys, sides = ["place", "sender"], {"above": readings.side > 0, "below": readings.side < 0}
    groups = readings.assign(**sides).groupby(keys)
    shares = groups[list(sides)].mean()
    found = groups[["x_km", "y_km", "distance_km", "predicted_dbm", "error_db"]].median()
    side = (shares.above >= 0.5).astype(int) - (shares.below >= 0.5)
    return found.assign(side=side, readings=groups.size()).reset_index()


def errors(places: pd.DataFrame) -> Errors:
    """Fit the errors in rows of `by_place`. A place counts once, however many stations were measured there."""
    sample, place = _sample(places)
    count, found = place.max(initial=-1) + 1, fit(sample)
    of_mean, of_log_sd = margins(sample, found, _patches(places, place, PATCHES)) if count else (math.nan, math.nan)
    sd_db = _unbiased(found.sd, count)
    mean_db, factor = found.mean, math.exp(min(of_log_sd, 10))
    counts = int(count), int(places.readings.sum()), round(sample.weight[sample.side != 0].sum())
    return Errors(*counts, mean_db, mean_db - of_mean, mean_db + of_mean, sd_db, sd_db / factor, sd_db * factor)


def by_row(readings: pd.DataFrame) -> dict[str, float]:
    """Fit the errors with every measurement counted once, as most published comparisons do."""
    found = fit(CensoredSample(readings.error_db.to_numpy(), readings.side.to_numpy(), np.ones(len(readings))))
    return {"row_mean_db": found.mean, "row_sd_db": _unbiased(found.sd, len(readings))}


def held_out(places: pd.DataFrame) -> HeldOut | None:
    """Test the fitted offset by spatial cross-validation. Return None if there are too few places for that."""
    sample, place = _sample(places)
    part = _patches(places, place, PARTS)
    if part.max(initial=0) + 1 < PARTS:
        return None
    offsets_db = np.array([fit(sample[part != number]).mean for number in range(PARTS)])
    if np.isnan(offsets_db).any():
        return None
    return HeldOut(
        PARTS, fit(sample).rms, fit(CensoredSample(sample.value - offsets_db[part], sample.side, sample.weight)).rms
    )


def _unbiased(sd: float, count: int) -> float:
    """Apply Bessel's correction, which a maximum-likelihood estimate lacks."""
    return sd * math.sqrt(count / (count - 1)) if count > 1 else math.nan


def _sample(places: pd.DataFrame) -> tuple[CensoredSample, Ints]:
    _, place, senders = np.unique(places.place, return_inverse=True, return_counts=True)
    return CensoredSample(places.error_db.to_numpy(), places.side.to_numpy(), 1 / senders[place]), place


def _patches(places: pd.DataFrame, place: Ints, most: int) -> Ints:
    """Give each row a patch. The map is cut across its longer side until it has `most` patches of equal count."""
    points_km = np.zeros((place.max(initial=-1) + 1, 2))
    points_km[place] = np.column_stack([places.x_km, places.y_km])
    patch = np.zeros(len(points_km), int)

    def cut(members: Ints, first: int, parts: int) -> None:
        if parts < 2:
            patch[members] = first
            return
        along_km = points_km[members, np.ptp(points_km[members], axis=0).argmax()]
        lower, upper = np.split(members[np.argsort(along_km, kind="stable")], [len(members) * (parts // 2) // parts])
        cut(lower, first, parts // 2)
        cut(upper, first + parts // 2, parts - parts // 2)

    cut(np.arange(len(patch)), 0, min(most, len(patch)))
    return patch[place]


# ----------------------------------------------------------------------------------------------------------------------
# Field measurements and their predictions, brought to one scale.
#
# A file may hold field strengths, received powers or path losses. Each is converted to the power in dBm that the
# scenario's TV receiver would get with its antenna aimed at the station. The same quantity is then predicted at the
# measurement's own position and height, by every model that the scenario has the data for.

_STAGE = "Predicting the measured signals"


class Signals(NamedTuple):
    """Measured and predicted levels. Every array has the shape [measurement]."""

    measured_dbm: Floats
    height_m: Floats
    predicted: dict[str, Found]
    """By model. The first is the one that the scenario solves with."""
    remarks: tuple[Note, ...]


def measured_and_predicted(scenario: Scenario, stations: StationList, readings: ReadingList) -> Signals:
    """Convert each measurement to dBm in the scenario's receiver, and predict it. Predictions include the TV offset."""
    table, terrain, elevation = readings.table, scenario.terrain, layouts.elevation_grid(scenario)
    height_m = table.height_m.fillna(scenario.receiver.height_m).to_numpy()
    meter = _meter(scenario, stations, Spots(table.latitude.to_numpy(), table.longitude.to_numpy(), height_m))
    models: dict[str, Model] = {}
    if terrain and elevation:
        if terrain.model == "p1546":
            models["p1546_terrain"] = meter.by_effective_heights(elevation)
        models["p1812"] = meter.over(elevation, radios.path_settings(scenario, terrain, terrain.time_percent))
    models["p1546"] = meter.flat

    source, choices, predicted = table.source.to_numpy(), readings.sources, {}
    is_loss = (table.kind == "loss").to_numpy()
    for name, model in models.items():
        predicted[name] = found = meter.strongest(model, source, choices, _STAGE)
        # A loss is of one path, so the other models get no choice of station.
        source = np.where(is_loss, len(readings.sources) + found.station, source)
        choices = (*readings.sources, *np.arange(len(stations.table))[:, None])
    own, level_db, remarks = next(iter(predicted.values())), table.level_db.to_numpy(), list[Note]()
    from_field = received_dbm(level_db + meter.gain_db[own.station], meter.frequency_mhz[own.station], 0)
    measured_dbm = np.select([is_loss, table.kind == "field"], [own.lossless_dbm - level_db, from_field], level_db)

    if elevation and (off := meter.off_ground(elevation, predicted["p1812"].station)).any():
        remarks.append(ReadingsOffGround(int(off.sum()), len(off)))
    if scenario.signals:
        signal_dbm = own.signal_dbm.copy()
        for grid in radios.own_grids(scenario, stations):
            remarks += grid.warnings
            if len(spots := np.flatnonzero(np.isin(own.station, grid.stations))):
                signal_dbm[spots] = meter.from_grid(grid, spots)
        predicted = {"signals": own._replace(signal_dbm=signal_dbm)} | predicted
        remarks += [ReadingsOffSignalGrid(int(np.isnan(signal_dbm).sum()))] * bool(np.isnan(signal_dbm).any())
    offset_db = scenario.calibration.tv_offset_db
    moved = {name: found._replace(signal_dbm=found.signal_dbm + offset_db) for name, found in predicted.items()}
    return Signals(measured_dbm, height_m, moved, tuple(remarks))


def _meter(scenario: Scenario, stations: StationList, spots: Spots) -> Meter:
    table, centres_mhz = stations.table, dict(zip(stations.plan.labels, stations.plan.centres_mhz, strict=True))
    masts = Stations(*table[["latitude", "longitude", "height_m", "height_above_sea_m"]].to_numpy(float).T)
    sending = table.channel.map(centres_mhz), table.eirp_dbw, table.effective_height_m
    frequency_mhz, eirp_dbw, effective_m = (column.to_numpy(float) for column in sending)
    path = replace(radios.tv_path(scenario), offset_db=0.0)  # it moves the predictions, and not what was measured
    return Meter(masts, frequency_mhz, eirp_dbw, effective_m, stations.pattern_db, path, spots)


# ----------------------------------------------------------------------------------------------------------------------
# Predicted TV signals compared with a user's field measurements, and the calibration fitted to them.

_BANDS_KM = (0, 1, 2, 5, 10, 20, 50, 100, 200, math.inf)
_ENOUGH_PLACES = 30
_NEARLY_ALL = 0.9
_NEAR_KM = 10
_ONE_MAST_KM = 0.5
_USUAL_OFFSET_DB = 15


@dataclass(frozen=True, eq=False)
class ReadingCheck:
    """The result of `check_readings`: how far the predicted TV signals are from the measured ones.

    An error is the predicted level, including the scenario's TV offset, minus the measured level, in dB. A positive
    error means that the prediction is too strong. Measurements within 50 m of each other form one place.

    Attributes
    ----------
    scenario : Scenario
        The scenario whose predictions were checked.
    file : str
        The name of the file of measurements.
    model : str
        The model with which the scenario is solved: "p1546", "p1546_terrain", "p1812" or "signals". All attributes
        but `models` and `readings` describe this model alone.
    models : dict
        For each model, the numbers of places (`count`), of measurements (`readings`) and of places beyond the meter's
        range (`censored`); the mean error `mean_db` and its standard deviation `sd_db`; and their 95% confidence
        intervals, from `mean_low_db` to `mean_high_db` and from `sd_low_db` to `sd_high_db`. `row_mean_db` and
        `row_sd_db` count every measurement, and not every place. A figure that the data cannot give is None.
    readings : pandas.DataFrame
        One row for each measurement, with each model's prediction in dBm and its error in dB.
    places : pandas.DataFrame
        One row for each place and station, with the median error of its measurements.
    by_station, by_distance : pandas.DataFrame
        The mean and the standard deviation of the error, for each station and for each band of distances.
    input_rows : pandas.DataFrame
        What became of each row of the file.
    calibration : dict
        The fitted `calibration.tv_offset_db` and `calibration.tv_error_db`, ready for `Scenario.replace`. It is empty
        if the measurements are too few, or if the values are outside the ranges that a scenario allows.
    held_out : HeldOut or None
        The root mean square error at places that were left out of the fit: `rms_before_db` and `rms_after_db`.
    cautions : tuple of str
        Reasons why the calibration may not hold for the whole region.
    notes : tuple of str
        Remarks on how the file was read.

    Examples
    --------
    >>> check = tvws.check_readings(tvws.Scenario.load("examples/terrain.toml"), "examples/readings.csv")
    >>> check.model, round(check.models["p1812"]["sd_db"], 1)
    ('p1812', 8.6)
    """

    scenario: Scenario = field(repr=False)
    file: str
    model: str
    models: dict[str, dict[str, Any]]
    readings: pd.DataFrame = field(repr=False)
    places: pd.DataFrame = field(repr=False)
    by_station: pd.DataFrame = field(repr=False)
    by_distance: pd.DataFrame = field(repr=False)
    input_rows: pd.DataFrame = field(repr=False)
    calibration: dict[str, float]
    held_out: HeldOut | None
    cautions: tuple[str, ...]
    notes: tuple[str, ...] = field(repr=False)

    def summary(self) -> dict[str, Any]:
        """Return the figures, without the tables, as the plain values that summary.json holds."""
        fitted = {key.removeprefix("calibration."): value for key, value in self.calibration.items()}
        found = {"format_version": 1, "model": self.model, "models": self.models, "calibration": fitted}
        found["held_out"] = self.held_out and self.held_out._asdict()
        return found | {"cautions": list(self.cautions), "notes": list(self.notes)}


def check_readings(
    scenario: Scenario,
    file: str | os.PathLike[str] | InputFile,
    floor: float | None = None,
    columns: Answers | None = None,
    progress: Progress | None = None,
) -> ReadingCheck:
    """Compare a scenario's predicted TV signals with field measurements, and fit a calibration to them.

    Parameters
    ----------
    scenario : Scenario
        A real region, with its stations.
    file : str or path
        A drive test or a survey: a table, workbook or GIS file. Each row needs a position, a channel or a station,
        and a field strength in dB(µV/m), a received power in dBm or a path loss in dB.
    floor : float, optional
        The weakest level that the meter can measure, in the file's own unit. A value at or below it is taken to mean
        only that the signal was no stronger.
    columns : mapping, optional
        How to read the file where its headers do not say, as in `{"signal_dbm": "Level"}`.
    progress : callable, optional
        Called from time to time with the name of the current stage and the fraction of it that is done.

    Returns
    -------
    ReadingCheck
        The errors of the predictions, and the calibration that would correct them.

    Raises
    ------
    InputError
        If the scenario is not a region, or if the file cannot be read without doubt.

    Examples
    --------
    >>> scenario = tvws.Scenario.load("examples/terrain.toml")
    >>> check = tvws.check_readings(scenario, "examples/readings.csv")
    >>> check.calibration
    {'calibration.tv_offset_db': -3.3, 'calibration.tv_error_db': 7.3}
    >>> calibrated = scenario.replace(check.calibration)
    """
    if scenario.layout.kind != "region":
        raise InputError('Field measurements need a real region: kind = "region" under [layout].')
    answers = dict(columns or {}) | ({} if floor is None else {"floor": floor})
    with listening(progress):
        return _check(scenario, file if isinstance(file, InputFile) else InputFile.read(Path(file)), answers)


def _check(scenario: Scenario, file: InputFile, answers: Answers) -> ReadingCheck:
    inputs = region_inputs(scenario)
    report("Reading the measurements")
    read = read_readings(file, answers, inputs.area, inputs.stations, STATION_REACH_KM)
    found, stations = measured_and_predicted(scenario, inputs.stations, read), inputs.stations.table
    report("Fitting the errors")
    latitude, longitude = read.table.latitude.to_numpy(), read.table.longitude.to_numpy()
    x_km, y_km = inputs.area.project(latitude, longitude)
    spots = pd.DataFrame({"place": place_numbers(latitude, longitude), "x_km": x_km, "y_km": y_km})
    model, own = next(iter(found.predicted.items()))
    readings = read.table[["row", "latitude", "longitude"]].assign(
        height_m=found.height_m,
        place=spots.place,
        station=stations.name.to_numpy()[own.station],
        channel=stations.channel.to_numpy()[own.station],
        distance_km=own.distance_km.round(3),
        measured_dbm=found.measured_dbm.round(2),
        censored=np.array(["", "stronger", "weaker"])[read.table.side],
    )
    grouped, rowwise = {}, {}
    for name, each in found.predicted.items():
        error_db = each.signal_dbm - found.measured_dbm
        readings[f"{name}_dbm"], readings[f"{name}_error_db"] = each.signal_dbm.round(2), error_db.round(2)
        rows = spots.assign(sender=each.station, distance_km=each.distance_km, side=-read.table.side)
        rows = rows.assign(predicted_dbm=each.signal_dbm, error_db=error_db).dropna()
        grouped[name], rowwise[name] = by_place(rows), by_row(rows)
    places, overall = grouped[model], {name: errors(each) for name, each in grouped.items()}
    names = stations[["name", "channel"]].rename(columns={"name": "station"})
    sites = np.column_stack(inputs.area.project(stations.latitude, stations.longitude))
    return ReadingCheck(
        scenario=scenario,
        file=file.name,
        model=model,
        models={name: _plain(each._asdict() | rowwise[name]) for name, each in overall.items()},
        readings=readings,
        places=places.join(names, "sender"),
        by_station=names.join(_table(places, places.sender), how="right").reset_index(drop=True),
        by_distance=_by_distance(places),
        input_rows=read.rows.drop(columns="name"),
        calibration=_calibration(scenario, overall[model]),
        held_out=held_out(places),
        cautions=tuple(map(str, _cautions(scenario, overall[model], places, sites, names.station))),
        notes=tuple(map(str, (*read.remarks, *found.remarks))),
    )


def _plain(found: dict[str, float]) -> dict[str, Any]:
    return {name: None if math.isnan(value) else round(value, 3) for name, value in found.items()}


def _table(places: pd.DataFrame, keys: Any) -> pd.DataFrame:
    rows = {key: errors(part) for key, part in places.groupby(keys)}
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), int), list(Errors._fields)).round(3)


def _by_distance(places: pd.DataFrame) -> pd.DataFrame:
    bands = pd.DataFrame(pairwise(_BANDS_KM), columns=["from_km", "to_km"])
    table = _table(places, np.digitize(places.distance_km, _BANDS_KM) - 1)
    return bands.join(table, how="right").reset_index(drop=True)


def _calibration(scenario: Scenario, found: Errors) -> dict[str, float]:
    """Return the offset and the prediction error that make the model's signals agree with the measured ones.

    The offset replaces the scenario's own, which the errors already include. Each measurement holds the shadowing at
    its spot, which the model adds by itself. The two are independent, so their variances add, and only the rest of the
    measured variance is prediction error.
    """
    error_db = float(np.sqrt(np.maximum(found.sd_db**2 - scenario.propagation.tv_sigma_db**2, 0)))
    fitted = {"tv_offset_db": scenario.calibration.tv_offset_db - found.mean_db, "tv_error_db": error_db}
    known = parameters(type(scenario.calibration))
    if not all((known[key].low or 0) <= value <= (known[key].high or 0) for key, value in fitted.items()):
        return {}
    return {f"calibration.{key}": round(value, 1) + 0.0 for key, value in fitted.items()}


def _cautions(
    scenario: Scenario, found: Errors, places: pd.DataFrame, sites: np.ndarray, names: pd.Series
) -> list[Note]:
    if not found.count:
        return []
    commonest, offset_db = places.sender.mode()[0], scenario.calibration.tv_offset_db - found.mean_db
    same_mast = np.hypot(*(sites[places.sender] - sites[commonest]).T) <= _ONE_MAST_KM
    cases = {
        FewPlaces(found.count, _ENOUGH_PLACES): found.count < _ENOUGH_PLACES,
        OneMast(names[commonest]): same_mast.mean() >= _NEARLY_ALL,
        NearMasts(_NEAR_KM): (places.distance_km <= _NEAR_KM).mean() >= _NEARLY_ALL,
        MostlyCensored(found.censored / found.count): 2 * found.censored > found.count,
        OffsetSuspect(offset_db): abs(offset_db) > _USUAL_OFFSET_DB,
    }
    return [note for note, holds in cases.items() if holds]
