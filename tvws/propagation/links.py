"""The three radio paths that end at a TV antenna: from the station, from a distant device, and from a nearby device.

Each path chooses among the ITU-R models by the heights of its ends and the walls between them, so that it serves any
of the paper's cases A to D. At homes, a co-channel path passes from the short-range model to the long-range one
between 250 m and 1 km, where both are given. See docs/model.md and docs/homes.md.
"""

from dataclasses import dataclass

import numpy as np

from tvws.core.units import Floats
from tvws.propagation import p1411, p1546, p2108, p2109
from tvws.propagation.antenna import OMNIDIRECTIONAL, Pattern, rooftop_pattern
from tvws.propagation.p1812 import p1812_loss_db

HANDOVER_M = 250.0, 1000.0
"""ITU-R P.1812 is given from the first of these distances, and the curves of P.1546 begin at the second."""
COCHANNEL_FIELD_M = 500.0
"""Co-channel devices within this distance of a TV antenna are counted as a Poisson field, and beyond it by links."""
_CURVE_HEIGHT_M = 10.0
_LONGEST_PATH_KM = 1000.0
_FAR_STATION = 30.0, 150.0, 150.0
"""Distance in km, and heights in m. From any such station the height loss is much the same."""


@dataclass(frozen=True)
class Antenna:
    """The TV antenna, at which every path ends."""

    settop: bool
    height_m: float
    wall_loss_db: float | None
    """Of any one wall; None for P.2109."""

    def pattern(self, frequency_mhz: float) -> Pattern:
        return OMNIDIRECTIONAL if self.settop else rooftop_pattern(frequency_mhz)

    def walls_db(self, frequency_mhz: float, from_indoors: bool) -> float:
        """Between a device and this antenna."""
        walls, given_db = from_indoors + self.settop, self.wall_loss_db
        return walls * (p2109.mean_power_wall_db(frequency_mhz) if walls and given_db is None else given_db or 0.0)


@dataclass(frozen=True)
class TvPath:
    """The path from a TV station to the receiver."""

    antenna: Antenna
    gain_dbi: float
    clutter_height_m: float
    offset_db: float = 0.0
    """Added to every prediction."""

    def receiver_gain_db(self, frequency_mhz: float) -> float:
        """From an isotropic antenna outdoors to the receiver, when that is aimed at the station."""
        if not self.antenna.settop:
            return self.gain_dbi + self.offset_db
        given_db = self.antenna.wall_loss_db
        return self.gain_dbi + self.offset_db - (p2109.median_wall_db(frequency_mhz) if given_db is None else given_db)

    def gain_from_rooftop_db(self, frequency_mhz: float) -> float:
        """`receiver_gain_db`, for a field that is given at rooftop height."""
        heights_m = np.array([self.antenna.height_m if self.antenna.settop else _CURVE_HEIGHT_M, _CURVE_HEIGHT_M])
        own_db, rooftop_db = p1546.loss_db(frequency_mhz, *_FAR_STATION, heights_m, self.clutter_height_m, 50)
        return self.receiver_gain_db(frequency_mhz) - float(own_db - rooftop_db)

    def gain_db(
        self, frequency_mhz: float, distance_km: Floats, mast_m: Floats | float, effective_m: Floats | float
    ) -> Floats:
        """From a station's EIRP to the median power in the receiver, by P.1546."""
        heights_m = mast_m, effective_m, self.antenna.height_m, self.clutter_height_m
        return self.receiver_gain_db(frequency_mhz) - p1546.loss_db(frequency_mhz, distance_km, *heights_m, 50)


@dataclass(frozen=True)
class CciPath:
    """The path from a distant device on the receiver's own channel."""

    antenna: Antenna
    device_height_m: float
    indoor: bool
    clutter_height_m: float
    time_percent: float

    def loss_db(self, frequency_mhz: float, distance_km: Floats) -> Floats:
        """P.1546 with the higher terminal as its transmitter, and the walls on the way.

        Beyond the Recommendation's 1000 km the loss is held, which is cautious.
        """
        low_m, high_m = sorted((self.device_height_m, self.antenna.height_m))
        both_low = self.antenna.settop and high_m < _CURVE_HEIGHT_M
        mast_m = _CURVE_HEIGHT_M if both_low else high_m
        loss = p1546.loss_db(
            frequency_mhz,
            np.minimum(distance_km, _LONGEST_PATH_KM),
            mast_m,
            mast_m,
            low_m,
            self.clutter_height_m,
            self.time_percent,
            low_tx_m=high_m if both_low else None,
        )
        return loss + self.antenna.walls_db(frequency_mhz, self.indoor)

    def clutter_and_walls_db(self, frequency_mhz: float) -> float:
        """Return what adds to P.1812 between the tops of the clutter: the walls, and P.2108 section 3.1 at each end."""
        ends_m = [self.device_height_m, self.antenna.height_m]
        clutter_db = float(p2108.clutter_loss_db(frequency_mhz, ends_m, self.clutter_height_m).sum())
        return clutter_db + self.antenna.walls_db(frequency_mhz, self.indoor)


def short_range_share(distance_m: Floats) -> Floats:
    """Return the weight of P.1411 in a co-channel loss in dB: 1 up to 250 m, falling in log distance to 0 at 1 km."""
    nearest_m, farthest_m = HANDOVER_M
    return np.clip(np.log(farthest_m / distance_m) / np.log(farthest_m / nearest_m), 0, 1)


@dataclass(frozen=True)
class LongRange:
    """The model of a home's co-channel links, as it is over the level ground within 500 m of the home."""

    path: CciPath
    over_terrain: bool
    """Whether links take P.1812. Otherwise they take P.1546."""
    offset_db: float
    """The calibration, which is added to the predicted signal."""

    def loss_db(self, frequency_mhz: float, distance_m: Floats) -> Floats:
        """Return the loss in dB, with the walls, for distances from 250 to 500 m. Others are held at those ends."""
        path, knots_km = self.path, np.geomspace(HANDOVER_M[0], COCHANNEL_FIELD_M, 5) / 1000
        if self.over_terrain:
            clutter_m, steps = path.clutter_height_m, np.linspace(0, 1, 5)
            ends_m = max(path.antenna.height_m, clutter_m), max(path.device_height_m, clutter_m)
            knots_db = np.array([p1812_loss_db(frequency_mhz, km * steps, 0, *ends_m, clutter_m) for km in knots_km])
            knots_db += path.clutter_and_walls_db(frequency_mhz)
        else:
            knots_db = path.loss_db(frequency_mhz, knots_km)
        return np.interp(np.log(distance_m / 1000), np.log(knots_km), knots_db) - self.offset_db


@dataclass(frozen=True)
class AciPath:
    """The path from a device in the field around a TV antenna, by ITU-R P.1411."""

    antenna: Antenna
    device_height_m: float
    indoor: bool
    pattern_in_3d: bool
    roof_height_m: float
    street_width_m: float
    environment: str
    radius_m: float
    min_separation_m: float
    room_radius_m: float
    long_range: LongRange | None = None
    """For devices on a home's own channel, the model to which the loss passes from 250 m on."""

    @property
    def drop_m(self) -> float:
        return self.antenna.height_m - self.device_height_m

    def loss_db(self, frequency_mhz: float, slant_m: Floats) -> Floats:
        """Return the median loss in dB, with the walls, at slant distances in metres within the field."""
        loss_db = self.short_range_db(frequency_mhz, slant_m)
        if self.long_range is None:
            return loss_db
        return loss_db + (1 - short_range_share(slant_m)) * (self.long_range.loss_db(frequency_mhz, slant_m) - loss_db)

    def short_range_db(self, frequency_mhz: float, slant_m: Floats) -> Floats:
        """Return the loss in dB by P.1411 alone: over the rooftops, or along streets to a set-top antenna."""
        walls_db = self.antenna.walls_db(frequency_mhz, self.indoor)
        if not self.antenna.settop:
            heights_m = self.antenna.height_m, self.device_height_m, self.roof_height_m
            return p1411.over_rooftop_db(frequency_mhz, slant_m, *heights_m, self.street_width_m) + walls_db
        street_db = p1411.street_level_db(frequency_mhz, slant_m, self.environment) + walls_db
        in_the_room = self.indoor & (slant_m <= self.room_radius_m)
        return np.where(in_the_room, p1411.free_space_db(frequency_mhz, slant_m), street_db)

    def ring_edges_m(self, rings: int) -> Floats:
        """Slant distances that cut the disc into thin rings, with an edge at the room's wall, where the loss jumps."""
        nearest_m = max(abs(self.drop_m), self.min_separation_m)
        farthest_m = max(self.radius_m, nearest_m)
        wall_m = np.clip(self.room_radius_m, nearest_m, farthest_m)
        return np.sort(np.append(np.geomspace(nearest_m, farthest_m, rings), wall_m))
