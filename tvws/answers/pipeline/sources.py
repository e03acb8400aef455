"""From a scenario to the model that predicts its TV signals.

This is where a propagation model is chosen: P.1546 over a smooth earth, P.1546 with effective heights from the terrain,
P.1812, or the user's own grids. A new model is named in `modelled`.
"""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from tvws.answers.pipeline import radios
from tvws.answers.storage import cache as store
from tvws.answers.storage.packing import Fields
from tvws.base.errors import InputError
from tvws.base.runtime import memo
from tvws.inputs.containers.file import InputFile
from tvws.inputs.signal_doubts import doubts
from tvws.inputs.signal_meaning import Meaning
from tvws.inputs.stations.station_list import StationList
from tvws.model.layout.given import Beam, Given, SignalGrid
from tvws.model.layout.overground import EffectiveHeights, Surveyed
from tvws.model.layout.signals import SmoothEarth, Source
from tvws.model.terrain.model import Link
from tvws.model.terrain.survey import Survey
from tvws.scenario import Scenario
from tvws.scenario.optional import Signal, Terrain

_LEAST_COVERAGE_PROBABILITY = 0.5
_doubts = memo.reused(doubts)


class _Kept(Surveyed):
    """P.1812 over terrain, whose coverage predictions are kept in the cache under the digests of all that they read."""

    def survey(self, *arguments: Any) -> Survey:
        compute = super().survey

        def packed() -> Fields:
            found = compute(*arguments)
            return {name: pd.DataFrame({name: values}, copy=False) for name, values in vars(found).items()}

        with store.in_memory(False):
            kept = store.get(store.key("survey", memo.key(*arguments)), packed)
        return Survey(*(kept[field.name][field.name].to_numpy() for field in dataclasses.fields(Survey)))


def modelled(scenario: Scenario) -> Source:
    """Choose the model for a study's TV signals.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    Source
        The model, without any of the user's own grids.
    """
    path, terrain = radios.tv_path(scenario), scenario.terrain
    if terrain is None:
        return SmoothEarth(path)
    if terrain.model == "p1546":
        return EffectiveHeights(path, terrain.sample_km)
    floor_dbm = radios.reception(scenario).threshold_dbm(_LEAST_COVERAGE_PROBABILITY)
    return _Kept(path, link(scenario, terrain, terrain.time_percent), terrain.sample_km, floor_dbm)


def link(scenario: Scenario, terrain: Terrain, time_percent: float) -> Link:
    """Collect the settings of P.1812.

    Parameters
    ----------
    scenario, terrain
        The study, and its `[terrain]` table.
    time_percent
        The time percentage, which differs between TV signals and interference.

    Returns
    -------
    Link
        The settings.
    """
    heights_m = scenario.receiver.height_m, scenario.propagation.clutter_height_m
    return Link(*heights_m, terrain.step_km, terrain.delta_n, terrain.n0, terrain.polarisation, time_percent)


def with_own_grids(scenario: Scenario, stations: StationList) -> Source:
    """Return the model that takes some stations from the user's grids, and the rest from `modelled`."""
    sample_km = scenario.terrain.sample_km if scenario.terrain else Terrain.model_fields["sample_km"].default
    return Given(own_grids(scenario, stations), modelled(scenario), radios.tv_path(scenario), sample_km)


def own_grids(scenario: Scenario, stations: StationList) -> tuple[SignalGrid, ...]:
    """Match the user's signal grids to their stations, and check that they are plausible.

    Parameters
    ----------
    scenario, stations
        The study, and its stations as they were read.

    Returns
    -------
    tuple[SignalGrid, ...]
        The grids. One for a station goes before one for its channel.

    Raises
    ------
    InputError
        If a grid names no station within reach, or two name the same one.
    """
    meant = [_meant(signal, f"signals.{n}", stations) for n, signal in enumerate(scenario.signals, 1)]
    named: set[int] = set()
    for n, (signal, own) in enumerate(zip(scenario.signals, meant, strict=True), 1):
        if signal.station is not None:
            if named & own:
                raise InputError(f"signals.{n} is for a station that has a grid already; keep one.")
            named |= own
    return tuple(
        _grid(scenario.file(signal.file), signal, n, stations, sorted(own if signal.station else own - named or own))
        for n, (signal, own) in enumerate(zip(scenario.signals, meant, strict=True), 1)
    )


def _grid(file: InputFile, signal: Signal, number: int, stations: StationList, own: list[int]) -> SignalGrid:
    table, plan, pattern_db = stations.table, stations.plan, stations.pattern_db
    first = table.iloc[own[0]]
    frequency_mhz = plan.centres_mhz[plan.labels.index(first.channel)]
    meaning = Meaning(signal.holds, signal.offset_db, frequency_mhz, float(first.eirp_dbw))
    said = _doubts(
        file, signal.band, meaning, f"signals.{number}", table.iloc[own], table[table.channel == first.channel]
    )
    beam = None
    if signal.holds == "loss" and pattern_db is not None:
        beam = Beam(float(first.latitude), float(first.longitude), pattern_db[own[0]])
    return SignalGrid(file, signal.band, tuple(own), meaning, beam, said)


def _meant(signal: Signal, key: str, stations: StationList) -> set[int]:
    table, chosen = stations.table, np.ones(len(stations.table), bool)
    if signal.station is not None:
        chosen = (table.name.str.strip().str.casefold() == signal.station.strip().casefold()).to_numpy()
        if not chosen.any():
            raise InputError(
                f"{key}.station is {signal.station!r}; no station within reach of the region has that name."
            )
    channels = list(dict.fromkeys(table.channel[chosen]))
    if signal.channel is not None:
        chosen = chosen & (table.channel.str.upper() == str(signal.channel).strip().upper().lstrip("0")).to_numpy()
        if not chosen.any():
            who = (
                f"{signal.station} sends on {', '.join(channels)}" if signal.station else "no station in reach is on it"
            )
            raise InputError(
                f"{key}.channel is {signal.channel!r}, but {who}. Antennas need a station to aim at: add it to "
                "the station file."
            )
    elif len(channels) > 1:
        raise InputError(f"{key}.station {signal.station!r} sends on {', '.join(channels)}; give {key}.channel too.")
    return set(np.flatnonzero(chosen).tolist())
