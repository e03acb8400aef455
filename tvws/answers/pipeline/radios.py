"""From a scenario to the values that describe its TV receivers and its radio links.

Each value is small and frozen, and holds only what one stage of the model needs, so that it can be part of a cache key.
"""

from dataclasses import replace

from tvws.base.units import lin
from tvws.base.world.receivers import ETSI_ACLR_DB, ETSI_LEAK_BANDWIDTH_MHZ
from tvws.model.interference.aci import AciLinks, Leakage, ratios_db
from tvws.model.interference.cci import CciLinks
from tvws.model.layout.model import Channels
from tvws.model.probability.reception import Radio, Reception, Requirement
from tvws.model.propagation.links import COCHANNEL_FIELD_M, AciPath, Antenna, CciPath, LongRange, TvPath
from tvws.scenario import Scenario, checks
from tvws.scenario.sections import Device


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
