"""The model's three links (TV, CCI, ACI) for any of the paper's cases A to D."""

import numpy as np

from tvws.propagation import p1411, p1546, p2109
from tvws.propagation.antenna import OMNIDIRECTIONAL, Pattern, rooftop_pattern
from tvws.scenario import Scenario
from tvws.scenario.sections import Device
from tvws.units import Floats

_CURVE_HEIGHT_M = 10.0
_LONGEST_PATH_KM = 1000.0


def pattern(scenario: Scenario, frequency_mhz: float) -> Pattern:
    return rooftop_pattern(frequency_mhz) if scenario.receiver.antenna == "rooftop" else OMNIDIRECTIONAL


def tv_gain_db(
    scenario: Scenario, frequency_mhz: float, distance_km: Floats, mast_m: Floats | float, effective_m: Floats | float
) -> Floats:
    """From a station's EIRP to the median power in a receiver that is aimed at it."""
    receiver, paths = scenario.receiver, scenario.propagation
    loss = p1546.loss_db(frequency_mhz, distance_km, mast_m, effective_m, receiver.height_m, paths.clutter_height_m, 50)
    if receiver.antenna == "settop":
        loss = loss + (p2109.median_wall_db(frequency_mhz) if paths.wall_loss_db is None else paths.wall_loss_db)
    return receiver.gain_dbi - loss


def cci_loss_db(scenario: Scenario, device: Device, frequency_mhz: float, distance_km: Floats) -> Floats:
    """P.1546 with the higher terminal as its transmitter, and the walls on the way.

    Beyond the Recommendation's 1000 km the loss is held, which is cautious.
    """
    paths, settop = scenario.propagation, scenario.receiver.antenna == "settop"
    low_m, high_m = sorted((device.height_m, scenario.receiver.height_m))
    both_low = settop and high_m < _CURVE_HEIGHT_M
    mast_m = _CURVE_HEIGHT_M if both_low else high_m
    loss = p1546.loss_db(
        frequency_mhz,
        np.minimum(distance_km, _LONGEST_PATH_KM),
        mast_m,
        mast_m,
        low_m,
        paths.clutter_height_m,
        paths.cci_time_percent,
        low_tx_m=high_m if both_low else None,
    )
    return loss + _walls_db(scenario, device, frequency_mhz)


def aci_loss_db(scenario: Scenario, device: Device, frequency_mhz: float, slant_m: Floats) -> Floats:
    paths, walls_db = scenario.propagation, _walls_db(scenario, device, frequency_mhz)
    if scenario.receiver.antenna == "rooftop":
        heights_m = scenario.receiver.height_m, device.height_m, paths.roof_height_m
        return p1411.over_rooftop_db(frequency_mhz, slant_m, *heights_m, paths.street_width_m) + walls_db
    street_db = p1411.street_level_db(frequency_mhz, slant_m, paths.environment) + walls_db
    in_the_room = device.indoor & (slant_m <= paths.room_radius_m)
    return np.where(in_the_room, p1411.free_space_db(frequency_mhz, slant_m), street_db)


def aci_ring_edges_m(scenario: Scenario, device: Device, rings: int) -> Floats:
    """Slant distances that cut the ACI disc into thin rings, with an edge at the room's wall, where the loss jumps."""
    paths = scenario.propagation
    nearest_m = max(abs(scenario.receiver.height_m - device.height_m), paths.min_separation_m)
    farthest_m = max(paths.aci_radius_m, nearest_m)
    edges = np.append(np.geomspace(nearest_m, farthest_m, rings), np.clip(paths.room_radius_m, nearest_m, farthest_m))
    return np.sort(edges)


def _walls_db(scenario: Scenario, device: Device, frequency_mhz: float) -> float:
    walls = device.indoor + (scenario.receiver.antenna == "settop")
    given_db = scenario.propagation.wall_loss_db
    return walls * (p2109.mean_power_wall_db(frequency_mhz) if walls and given_db is None else given_db or 0.0)
