"""The inputs of a prediction over terrain, apart from the terrain itself: the transmitters, and the settings of P.1812.

Both are small frozen values, so that they can be part of a cache key.
"""

from dataclasses import dataclass

from tvws.base.units import Floats
from tvws.model.propagation.p1812_path import Radio


@dataclass(frozen=True)
class Stations:
    """The transmitting antennas. Each array is [station].

    Attributes
    ----------
    latitude, longitude
        Their places in degrees.
    mast_m
        Their heights above the ground.
    above_sea_m
        Their heights above sea level, or NaN where that is not known.
    """

    latitude: Floats
    longitude: Floats
    mast_m: Floats
    above_sea_m: Floats


@dataclass(frozen=True)
class Link:
    """The settings that all paths of a prediction by P.1812 share.

    Attributes
    ----------
    rx_height_m, clutter_m
        The heights of the receiving antenna and of the clutter, above the ground.
    step_km
        The longest step of a terrain profile.
    delta_n, n0
        The fall of refractivity through the lowest kilometre, and the refractivity at sea level, in N-units.
    polarisation
        "horizontal" or "vertical".
    time_percent
        The percentage of time for which the loss is not exceeded.
    """

    rx_height_m: float = 10.0
    clutter_m: float = 10.0
    step_km: float = 0.5
    delta_n: float = 45.0
    n0: float = 325.0
    polarisation: str = "horizontal"
    time_percent: float = 50.0

    @property
    def radio(self) -> Radio:
        """The atmosphere, polarisation and time percentage, in the form that compiled code takes."""
        return Radio.of(self.delta_n, self.n0, self.polarisation, self.time_percent)
