"""The co-channel path loss over terrain between pixel centres, by ITU-R P.1812 and P.2108.

Validation uses it when `terrain.cci_model = "p1812"`. P.1812 is the same in both directions, so each TV receiver is
treated as a transmitter site, whose channels share their terrain profiles.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from tvws.base.runtime import threads
from tvws.base.units import Floats, Ints
from tvws.base.world.ground import Ground
from tvws.model.propagation.p1812_loss import band, loss_db
from tvws.model.propagation.p1812_path import INLAND, LEAST_POINTS, SHORTEST_KM, analyse, surface
from tvws.model.propagation.p2108 import clutter_loss_db
from tvws.model.terrain import mast
from tvws.model.terrain.heights import LEAST_ANTENNA_M
from tvws.model.terrain.model import Link
from tvws.model.terrain.paths import Lattice, distances_km, places
from tvws.model.terrain.survey import Pixels

REACH_KM = 300.0
"""Beyond this distance the ground is taken as level."""
_KNOTS_KM = np.geomspace(SHORTEST_KM, 3000, 300)
_RECEIVERS_PER_TASK = 4


def cochannel_loss_db(
    ground: Ground,
    sources: Pixels,
    receivers: Pixels,
    receiver: Ints,
    frequency_mhz: Floats,
    link: Link,
    source_height_m: float | None = None,
) -> Floats:
    """Return the loss from the devices' pixels to TV receivers, with the clutter loss of an end that is within it.

    Beyond `REACH_KM`, and for a receiver on unknown ground, the ground is taken as level.

    Parameters
    ----------
    ground
        The terrain.
    sources, receivers
        The centres of the pixels with devices, and of those with TV receivers.
    receiver, frequency_mhz : shape (pair,)
        Each pair's index into `receivers`, and its frequency.
    link
        The settings of P.1812, with the TV antenna's height.
    source_height_m
        The devices' height above the ground. By default they are at the top of the clutter.

    Returns
    -------
    ndarray
        The basic transmission loss in dB, as [pair, source].
    """
    source_m = max(link.clutter_m if source_height_m is None else source_height_m, LEAST_ANTENNA_M)
    rx_m, frequency_mhz = max(link.rx_height_m, LEAST_ANTENNA_M), np.asarray(frequency_mhz, float)
    # P.1812 is the same both ways, so each receiver is taken as a mast whose frequencies share the profiles.
    reverse, lattice = replace(link, rx_height_m=source_m), Lattice.of(ground, link)
    points, masts = (places(ground, pixels.latitude, pixels.longitude) for pixels in (sources, receivers))
    antenna_m = ground.height_at(receivers.latitude, receivers.longitude) + rx_m
    latitude = min(round(abs(ground.south_deg + ground.step_north_deg * len(ground.zone) / 2)), 80)
    level_db = {mhz: _level_db(mhz, rx_m, latitude, reverse) for mhz in np.unique(frequency_mhz).tolist()}
    losses = np.empty((len(receiver), len(points)), np.float32)
    order = np.argsort(receiver, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(receiver[order])) + 1) if len(order) else []

    def fill(some: slice) -> None:
        for pairs in groups[some]:
            at, mhz = receiver[pairs[0]], frequency_mhz[pairs]
            found = np.full((len(pairs), len(points)), np.inf, np.float32)
            if not np.isnan(antenna_m[at]):
                antennas = np.full(len(pairs), antenna_m[at]), mhz, np.full(len(pairs), 1e9)
                found = mast.losses_db(lattice, masts[at], *antennas, points, reverse, REACH_KM)[0]
            level = np.flatnonzero(found[0] == np.inf)
            knot = np.interp(distances_km(masts[at], points[level]), _KNOTS_KM, np.arange(len(_KNOTS_KM)))
            below = np.minimum(knot.astype(int), len(_KNOTS_KM) - 2)
            curves = np.array([level_db[one] for one in mhz.tolist()])
            found[:, level] = curves[:, below] + (knot - below) * np.diff(curves)[:, below]
            losses[pairs] = found

    list(threads.each(fill, threads.slices(len(groups), _RECEIVERS_PER_TASK)))
    return losses


@lru_cache(maxsize=256)
def _level_db(frequency_mhz: float, tx_height_m: float, latitude: float, link: Link) -> Floats:
    """Return the loss of P.1812 and P.2108 over level inland ground, at the distances `_KNOTS_KM`."""
    losses, heights_m = [], (tx_height_m, link.rx_height_m)
    tx_m, rx_m = (float(max(height_m, link.clutter_m)) for height_m in heights_m)
    for distance_km in _KNOTS_KM:
        x = np.linspace(0, distance_km, max(int(np.ceil(distance_km / link.step_km)) + 1, LEAST_POINTS))
        h = np.zeros(len(x))
        ground = surface(x, h, np.full(len(x), INLAND, np.uint8), float(latitude))
        path = analyse(x, h, h + link.clutter_m, ground, tx_m, rx_m, link.radio)
        losses.append(loss_db(path, band(frequency_mhz, link.radio.vertical), link.radio))
    return np.array(losses) + clutter_loss_db(frequency_mhz, heights_m, link.clutter_m).sum()
