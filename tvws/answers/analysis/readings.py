"""Predicted TV signals compared with a user's field measurements, and the calibration fitted to them.

Each measurement is predicted at its own position and height, by every propagation model that the scenario has the
data for. The error of a prediction is the predicted level minus the measured one, in dB. Its mean gives the offset of
the calibration. Its standard deviation, without the shadowing that the model already allows for, gives the prediction
error. docs/readings.md describes the file and the fit.
"""

import math
import os
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tvws.answers.analysis.reading_errors import Errors, HeldOut, by_place, by_row, errors, held_out, place_numbers
from tvws.answers.analysis.reading_signals import signals
from tvws.answers.pipeline.layouts import region_inputs
from tvws.base.errors import InputError
from tvws.base.notes import Note
from tvws.base.notes.readings import FewPlaces, MostlyCensored, NearMasts, OffsetSuspect, OneMast
from tvws.base.runtime.progress import Progress, listening, report
from tvws.inputs.containers.file import InputFile
from tvws.inputs.readings.reading_list import Answers, read_readings
from tvws.model.layout.region import STATION_REACH_KM
from tvws.scenario import Scenario
from tvws.scenario.parameters import parameters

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
    found, stations = signals(scenario, inputs.stations, read), inputs.stations.table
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
