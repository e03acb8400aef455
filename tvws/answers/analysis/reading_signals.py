"""Field measurements and their predictions, brought to one scale.

A file may hold field strengths, received powers or path losses. Each is converted to the power in dBm that the
scenario's TV receiver would get with its antenna aimed at the station. The same quantity is then predicted at the
measurement's own position and height, by every model that the scenario has the data for.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tvws.answers.pipeline import layouts, radios, sources
from tvws.base.notes import Note
from tvws.base.notes.readings import ReadingsOffGround, ReadingsOffSignalGrid
from tvws.base.units import Floats
from tvws.inputs.readings.reading_list import ReadingList
from tvws.inputs.signal_grids import received_dbm
from tvws.inputs.stations.station_list import StationList
from tvws.model.layout.spots import Found, Meter, Model, Spots
from tvws.model.terrain.model import Stations
from tvws.scenario import Scenario

_STAGE = "Predicting the measured signals"


class Signals(NamedTuple):
    """Measured and predicted levels. Every array has the shape [measurement]."""

    measured_dbm: Floats
    height_m: Floats
    predicted: dict[str, Found]
    """By model. The first is the one that the scenario solves with."""
    remarks: tuple[Note, ...]


def signals(scenario: Scenario, stations: StationList, readings: ReadingList) -> Signals:
    """Convert each measurement to dBm in the scenario's receiver, and predict it. Predictions include the TV offset."""
    table, terrain, ground = readings.table, scenario.terrain, layouts.ground(scenario)
    height_m = table.height_m.fillna(scenario.receiver.height_m).to_numpy()
    meter = _meter(scenario, stations, Spots(table.latitude.to_numpy(), table.longitude.to_numpy(), height_m))
    models: dict[str, Model] = {}
    if terrain and ground:
        if terrain.model == "p1546":
            models["p1546_terrain"] = meter.by_effective_heights(ground)
        models["p1812"] = meter.over(ground, sources.link(scenario, terrain, terrain.time_percent))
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

    if ground and (off := meter.off_ground(ground, predicted["p1812"].station)).any():
        remarks.append(ReadingsOffGround(int(off.sum()), len(off)))
    if scenario.signals:
        signal_dbm = own.signal_dbm.copy()
        for grid in sources.own_grids(scenario, stations):
            remarks += grid.doubts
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
