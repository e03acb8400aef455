"""One path over terrain as P.1812 sees it, for drawing and for explaining a loss.

A coverage prediction keeps only each path's loss. This module works one path out again and keeps its terrain profile,
line of sight and Fresnel zone.
"""

from dataclasses import dataclass

import numpy as np

from tvws.core.units import Bools, Floats
from tvws.propagation import p1812, terrain_paths
from tvws.propagation.p1812_path import SEA, analyse, surface
from tvws.propagation.p2108 import clutter_loss_db
from tvws.propagation.terrain_paths import HeightGrid, PathSettings, Place, Room


@dataclass(frozen=True, eq=False)
class Profile:
    """One path, from the transmitter to the receiver.

    Attributes
    ----------
    distance_km, ground_m : shape (point,)
        Each point's distance from the transmitter, and the ground's height above sea level.
    clutter_m, sea : shape (point,)
        The clutter's height above the ground, and whether the point is at sea.
    tx_m, rx_m
        The heights above sea level at which the path starts and ends: the antenna, or the top of the clutter around it.
    frequency_mhz
        The frequency.
    earth_radius_km
        The effective earth radius, over which rays are straight.
    loss_db, free_space_db
        The basic transmission loss, and what it would be in free space.
    bridged
        Whether some of the ground is unknown, and was taken as a straight line.
    in_clutter_db
        The part of `loss_db` between the path's ends and the antennas below them.
    """

    distance_km: Floats
    ground_m: Floats
    clutter_m: Floats
    sea: Bools
    tx_m: float
    rx_m: float
    frequency_mhz: float
    earth_radius_km: float
    loss_db: float
    free_space_db: float
    bridged: bool
    in_clutter_db: float = 0.0
    diffraction_db: float = 0.0
    """The part of `loss_db` that is the median diffraction loss over the ground and its clutter."""

    @property
    def length_km(self) -> float:
        """The path's length over the ground."""
        return float(self.distance_km[-1])

    @property
    def bulge_m(self) -> Floats:
        """The earth's bulge at each point: how far sea level rises above the chord between the ends."""
        return 500 * self.distance_km * (self.length_km - self.distance_km) / self.earth_radius_km

    def sight_m(self, distance_km: Floats) -> Floats:
        """Return the height of the line of sight above that chord, at distances from the transmitter."""
        return self.tx_m + (self.rx_m - self.tx_m) * distance_km / self.length_km

    def fresnel_m(self, distance_km: Floats) -> Floats:
        """Return the radius of the first Fresnel zone, √(λ·d1·d2 / d), at distances from the transmitter."""
        wavelength_m = 1000 * p1812.LIGHT_M_GHZ / self.frequency_mhz
        return np.sqrt(1000 * wavelength_m * distance_km * (self.length_km - distance_km) / self.length_km)

    @property
    def clearance(self) -> float:
        """The least clearance of the line of sight over the clutter, in Fresnel radii. It is negative on a blocked
        path.
        """
        inner_km, top_m = self.distance_km[1:-1], (self.ground_m + self.clutter_m + self.bulge_m)[1:-1]
        return float(np.min((self.sight_m(inner_km) - top_m) / self.fresnel_m(inner_km)))


def profile(
    lattice: HeightGrid, start: Floats, antenna_m: float, frequency_mhz: float, end: Floats, link: PathSettings
) -> Profile:
    """Work out one path.

    Parameters
    ----------
    lattice
        The elevation grid.
    start, end
        The transmitter's and the receiver's rows of `places`.
    antenna_m
        The transmitting antenna's height above sea level.
    frequency_mhz
        Its frequency.
    link
        The settings of P.1812, with the receiver's height.

    Returns
    -------
    Profile
        The profile, with the same loss as the coverage prediction finds.
    """
    ends = Place(*start), Place(*end)
    way = terrain_paths.track(lattice, *ends, terrain_paths.distance_km(*ends))
    room = Room.up_to(way.distance_km, lattice)
    bridged = terrain_paths.cut(lattice, way, room)
    x, h, g, zone = (values[: way.steps + 1] for values in room)
    mhz, radio = float(frequency_mhz), link.radio
    top_m, up_db = terrain_paths.out_of_clutter(lattice, ends[0], antenna_m, mhz)
    end_m = terrain_paths.end_height_m(float(link.rx_height_m), lattice.clutter_m, zone[-1])
    tx_m, rx_m = float(top_m), float(h[-1] + end_m)
    in_clutter_db = float(up_db + clutter_loss_db(mhz, link.rx_height_m, end_m))
    path = analyse(x, h, g, surface(x, h, zone, terrain_paths.mid_latitude(way)), tx_m, rx_m, radio)
    wave = p1812.band(mhz, radio.vertical)
    losses_db = (
        p1812.loss_db(path, wave, radio) + in_clutter_db,
        p1812.free_space_db(x[-1], path.rise_m, wave),
    )
    clutter_m = np.pad((g - h)[1:-1], 1)
    parts_db = in_clutter_db, p1812.diffraction_db(path, path.median, radio.radius_km, wave)
    return Profile(x, h, clutter_m, zone == SEA, tx_m, rx_m, mhz, radio.radius_km, *losses_db, bridged, *parts_db)
