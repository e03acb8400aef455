"""One path over the ground, as P.1812 sees it."""

from dataclasses import dataclass

import numpy as np

from tvws.base.units import Bools, Floats
from tvws.model.propagation import p1812_loss
from tvws.model.propagation.p1812_path import SEA, analyse, surface
from tvws.model.propagation.p2108 import clutter_loss_db
from tvws.model.terrain import paths
from tvws.model.terrain.model import Link
from tvws.model.terrain.paths import Lattice, Place, Room


@dataclass(frozen=True, eq=False)
class Profile:
    """From the transmitter. Heights are above sea level."""

    distance_km: Floats
    ground_m: Floats
    clutter_m: Floats
    """Above the ground."""
    sea: Bools
    tx_m: float
    rx_m: float
    """Where the path ends, as `tx_m` is where it starts: at the antenna, or at the top of the clutter around it."""
    frequency_mhz: float
    earth_radius_km: float
    """The effective one, over which rays are straight."""
    loss_db: float
    free_space_db: float
    bridged: bool
    """Some of the ground is not known, and was taken as a straight line."""
    in_clutter_db: float = 0.0
    """The part of `loss_db` between the path's ends and the antennas below them."""
    diffraction_db: float = 0.0
    """The part of `loss_db` that is the median diffraction loss over the ground and its clutter."""

    @property
    def length_km(self) -> float:
        return float(self.distance_km[-1])

    @property
    def bulge_m(self) -> Floats:
        """How far sea level rises over the chord between the ends."""
        return 500 * self.distance_km * (self.length_km - self.distance_km) / self.earth_radius_km

    def sight_m(self, distance_km: Floats) -> Floats:
        """The straight line between the antennas, above that chord."""
        return self.tx_m + (self.rx_m - self.tx_m) * distance_km / self.length_km

    def fresnel_m(self, distance_km: Floats) -> Floats:
        """The radius of the first Fresnel zone."""
        wavelength_m = 1000 * p1812_loss.LIGHT_M_GHZ / self.frequency_mhz
        return np.sqrt(1000 * wavelength_m * distance_km * (self.length_km - distance_km) / self.length_km)

    @property
    def clearance(self) -> float:
        """The least room between the line of sight and the clutter, in Fresnel radii. Negative if it is blocked."""
        inner_km, top_m = self.distance_km[1:-1], (self.ground_m + self.clutter_m + self.bulge_m)[1:-1]
        return float(np.min((self.sight_m(inner_km) - top_m) / self.fresnel_m(inner_km)))


def profile(
    lattice: Lattice, start: Floats, antenna_m: float, frequency_mhz: float, end: Floats, link: Link
) -> Profile:
    """`start` and `end` are rows of `places`, and the antenna is above sea level."""
    ends = Place(*start), Place(*end)
    way = paths.track(lattice, *ends, paths.distance_km(*ends))
    room = Room.up_to(way.distance_km, lattice)
    bridged = paths.cut(lattice, way, room)
    x, h, g, zone = (values[: way.steps + 1] for values in room)
    mhz, radio = float(frequency_mhz), link.radio
    top_m, up_db = paths.out_of_clutter(lattice, ends[0], antenna_m, mhz)
    end_m = paths.end_height_m(float(link.rx_height_m), lattice.clutter_m, zone[-1])
    tx_m, rx_m = float(top_m), float(h[-1] + end_m)
    in_clutter_db = float(up_db + clutter_loss_db(mhz, link.rx_height_m, end_m))
    path = analyse(x, h, g, surface(x, h, zone, paths.mid_latitude(way)), tx_m, rx_m, radio)
    wave = p1812_loss.band(mhz, radio.vertical)
    losses_db = (
        p1812_loss.loss_db(path, wave, radio) + in_clutter_db,
        p1812_loss.free_space_db(x[-1], path.rise_m, wave),
    )
    clutter_m = np.pad((g - h)[1:-1], 1)
    parts_db = in_clutter_db, p1812_loss.diffraction_db(path, path.median, radio.radius_km, wave)
    return Profile(x, h, clutter_m, zone == SEA, tx_m, rx_m, mhz, radio.radius_km, *losses_db, bridged, *parts_db)
