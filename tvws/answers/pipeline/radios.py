"""From a scenario to the values that describe its TV receivers and radio links, and to the model of its TV signals."""

import dataclasses
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tvws.answers.storage import cache as store
from tvws.answers.storage.packing import Fields
from tvws.core.broadcasting import ETSI_ACLR_DB, ETSI_LEAK_BANDWIDTH_MHZ
from tvws.core.errors import InputError
from tvws.core.runtime import memo
from tvws.core.units import lin
from tvws.interference.aci import AciLinks, Leakage, ratios_db
from tvws.interference.cci import CciLinks
from tvws.interference.reception import Radio, Reception, Requirement
from tvws.propagation.links import COCHANNEL_FIELD_M, AciPath, Antenna, CciPath, LongRange, TvPath
from tvws.propagation.station_paths import StationLosses
from tvws.propagation.terrain_paths import PathSettings
from tvws.readers.files import InputFile
from tvws.readers.signal_grids import Beam, Meaning, SignalGrid, plausibility_notes
from tvws.readers.stations.station_list import StationList
from tvws.scenario import Scenario, checks
from tvws.scenario.sections import Device
from tvws.scenario.tables import Signal, Terrain
from tvws.tv_coverage.layout import Channels
from tvws.tv_coverage.signals import OwnPredictions, SmoothEarth, Source
from tvws.tv_coverage.terrain_signals import EffectiveHeights, P1812Signals

# ----------------------------------------------------------------------------------------------------------------------
# From a scenario to the values that describe its TV receivers and its radio links.
#
# Each value is small and frozen, and holds only what one stage of the model needs, so that it can be part of a cache
# key.


def radio(scenario: Scenario) -> Radio:
    """Describe the receiver and both kinds of interference link.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    Radio
        All that q2 depends on, apart from the layout and the devices' numbers.
    """
    return Radio(reception(scenario), cci_links(scenario), aci_links(scenario))


def reception(scenario: Scenario) -> Reception:
    """Describe what a TV receiver needs for a picture.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    Reception
        Its noise, its required SNR and the TV signal's shadowing.
    """
    return Reception(scenario.receiver.noise_dbm, scenario.receiver.required_snr_db, scenario.propagation.tv_sigma_db)


def requirement(scenario: Scenario) -> Requirement:
    """Describe the protection that TV reception must have.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    Requirement
        The limits on q2 and on each station's loss.
    """
    given = scenario.protection
    return Requirement(given.protected_probability, given.max_drop, given.coverage_probability, given.max_station_loss)


def tv_path(scenario: Scenario) -> TvPath:
    """Describe the path from a station to a TV receiver.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    TvPath
        The antenna, its gain, the clutter and any calibration offset.
    """
    clutter_m, offset_db = scenario.propagation.clutter_height_m, scenario.calibration.tv_offset_db
    return TvPath(antenna(scenario), scenario.receiver.gain_dbi, clutter_m, offset_db)


def cci_links(scenario: Scenario) -> CciLinks:
    """Describe the co-channel links from distant devices.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    CciLinks
        Each class's path and power, with the TV antenna's gain and the shadowing.
    """
    given = scenario.propagation
    paths = tuple(
        CciPath(antenna(scenario), device.height_m, device.indoor, given.clutter_height_m, given.cci_time_percent)
        for device in scenario.devices
    )
    gain_dbi = scenario.receiver.gain_dbi + scenario.calibration.cci_offset_db
    return CciLinks(paths, _power_dbm(scenario), gain_dbi, given.cci_sigma_db)


def aci_links(scenario: Scenario, at_homes: bool = False) -> AciLinks:
    """Return the links from the devices around a receiver. At homes, co-channel ones pass into the far model."""
    given, receiver = scenario.propagation, scenario.receiver
    paths = tuple(
        AciPath(
            antenna=antenna(scenario),
            device_height_m=device.height_m,
            indoor=device.indoor,
            pattern_in_3d=receiver.pattern == "3d",
            roof_height_m=given.roof_height_m,
            street_width_m=given.street_width_m,
            environment=given.environment,
            radius_m=given.aci_radius_m,
            min_separation_m=given.min_separation_m,
            room_radius_m=given.room_radius_m,
        )
        for device in scenario.devices
    )
    over_terrain, offset_db = scenario.terrain is not None, scenario.calibration.cci_offset_db
    cochannel = tuple(
        replace(
            near, radius_m=COCHANNEL_FIELD_M, long_range=LongRange(far, over_terrain, offset_db) if at_homes else None
        )
        for near, far in zip(paths, cci_links(scenario).paths, strict=True)
    )
    ratios = scenario.ratios_db, scenario.flat_ratios, receiver.required_snr_db
    leakage = tuple(map(_leakage, scenario.devices))
    return AciLinks(paths, _power_dbm(scenario), receiver.gain_dbi, given.aci_sigma_db, *ratios, cochannel, leakage)


def _leakage(device: Device) -> Leakage | None:
    if device.emission_class is not None:
        return Leakage(ETSI_ACLR_DB[device.emission_class], ETSI_LEAK_BANDWIDTH_MHZ)
    aclr_db = checks.leakage(device)
    return None if aclr_db is None else Leakage(aclr_db)


def cleaner_than_any_class(scenario: Scenario, channels: Channels) -> tuple[str, ...]:
    """Name the classes that leak nothing, if the cleanest emission class would outweigh a protection ratio."""
    links = aci_links(scenario)
    cleanest = links._replace(leakage=(None, Leakage(ETSI_ACLR_DB[1], ETSI_LEAK_BANDWIDTH_MHZ)))
    without, with_leak = (lin(ratios_db(cleanest, channels, number)) for number in (0, 1))
    if not (with_leak > 2 * without)[:, channels.usable].any():
        return ()
    return tuple(each.name for each, leak in zip(scenario.devices, links.leakage, strict=True) if leak is None)


def antenna(scenario: Scenario) -> Antenna:
    """Describe the TV antenna.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    Antenna
        Its type, its height and the loss of a wall.
    """
    return Antenna(scenario.receiver.antenna == "settop", scenario.receiver.height_m, scenario.propagation.wall_loss_db)


def _power_dbm(scenario: Scenario) -> tuple[float, ...]:
    return tuple(device.power_dbm for device in scenario.devices)


# ----------------------------------------------------------------------------------------------------------------------
# From a scenario to the model that predicts its TV signals.
#
# This is where a propagation model is chosen: P.1546 over a smooth earth, P.1546 with effective heights from the
# terrain, P.1812, or the user's own grids. A new model is named in `signal_model`.

_LEAST_COVERAGE_PROBABILITY = 0.5
_doubts = memo.reused(plausibility_notes)


class _Kept(P1812Signals):
    """P.1812 over terrain, whose coverage predictions are kept in the cache under the digests of all that they read."""

    def station_losses(self, *arguments: Any) -> StationLosses:
        compute = super().station_losses

        def packed() -> Fields:
            found = compute(*arguments)
            return {name: pd.DataFrame({name: values}, copy=False) for name, values in vars(found).items()}

        with store.in_memory(False):
            kept = store.get(store.key("station losses", memo.key(*arguments)), packed)
        return StationLosses(*(kept[field.name][field.name].to_numpy() for field in dataclasses.fields(StationLosses)))


def signal_model(scenario: Scenario) -> Source:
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
    path, terrain = tv_path(scenario), scenario.terrain
    if terrain is None:
        return SmoothEarth(path)
    if terrain.model == "p1546":
        return EffectiveHeights(path, terrain.sample_km)
    floor_dbm = reception(scenario).threshold_dbm(_LEAST_COVERAGE_PROBABILITY)
    return _Kept(path, path_settings(scenario, terrain, terrain.time_percent), terrain.sample_km, floor_dbm)


def path_settings(scenario: Scenario, terrain: Terrain, time_percent: float) -> PathSettings:
    """Collect the settings of P.1812.

    Parameters
    ----------
    scenario, terrain
        The study, and its `[terrain]` table.
    time_percent
        The time percentage, which differs between TV signals and interference.

    Returns
    -------
    PathSettings
        The settings.
    """
    heights_m = scenario.receiver.height_m, scenario.propagation.clutter_height_m
    return PathSettings(*heights_m, terrain.step_km, terrain.delta_n, terrain.n0, terrain.polarisation, time_percent)


def with_own_grids(scenario: Scenario, stations: StationList) -> Source:
    """Return the model that takes some stations from the user's grids, and the rest from `signal_model`."""
    sample_km = scenario.terrain.sample_km if scenario.terrain else Terrain.model_fields["sample_km"].default
    return OwnPredictions(own_grids(scenario, stations), signal_model(scenario), tv_path(scenario), sample_km)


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
