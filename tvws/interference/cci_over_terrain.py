"""Co-channel interference over terrain, link by link, for validating an answer at pixels.

With `terrain.cci_model = "p1812"`, each link takes P.1812 between the two pixel centres and P.2108 down to the device.
Such losses follow no pattern by offset, so the links are listed, a batch of receivers at a time.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.runtime import progress, threads
from tvws.core.units import Floats, Ints, lin, shadowing_moment
from tvws.interference.cci import CciLinks
from tvws.propagation.antenna import turn_deg
from tvws.propagation.device_paths import cochannel_loss_db
from tvws.propagation.p2108 import clutter_loss_db
from tvws.propagation.station_paths import Pixels
from tvws.propagation.terrain_paths import PathSettings
from tvws.tv_coverage.grid import bearing_deg
from tvws.tv_coverage.layout import Layout, Pairs

_LINKS_AT_A_TIME = 4_000_000


class Listed(NamedTuple):
    """Every co-channel link to some (pixel, channel) pairs.

    Attributes
    ----------
    median_mw : shape (pair, link)
        The median power that the receiver gets from one device.
    devices : shape (pair, link)
        The mean number of devices on that link.
    """

    median_mw: Floats
    devices: Floats

    def cumulant(self, sigma_db: float, order: int = 1) -> Floats:
        """Return a cumulant of the CCI at each pair (docs/model.md, eq. 8).

        Parameters
        ----------
        sigma_db
            The standard deviation of each link's shadowing.
        order
            1 for the mean and 2 for the variance.

        Returns
        -------
        ndarray
            The cumulants in mW to that power, as [pair].
        """
        return np.sum(self.devices * self.median_mw**order, axis=1) * shadowing_moment(sigma_db, order)


def batches(
    links: CciLinks, link: PathSettings, layout: Layout, counts: Floats, pairs: Pairs
) -> Iterator[tuple[Ints, Listed]]:
    """List the links of all pairs, in batches that fit in memory. The pairs of a pixel come together and share its
    paths.

    Parameters
    ----------
    links
        The devices' powers and heights, and the TV antenna.
    link
        The settings of P.1812.
    layout
        The study's pixels and terrain.
    counts : shape (class, channel, pixel)
        The numbers of devices.
    pairs
        The receivers.

    Yields
    ------
    tuple[Ints, Listed]
        The rising indices of some of the pairs, and their links.

    Raises
    ------
    InputError
        If there are more links than the limit.
    """
    sources = np.flatnonzero(counts.any(axis=(0, 1)))
    width = len(counts) * len(sources)
    if width * len(pairs.pixel) > limits.LINKS_OVER_TERRAIN:
        raise InputError(
            f'terrain.cci_model = "p1812" would follow {width * len(pairs.pixel):.2g} links over terrain; the limit '
            f"is {limits.LINKS_OVER_TERRAIN:.0g}. Use larger pixels, a smaller region, or a smaller --refine."
        )
    by_pixel, counts = np.argsort(pairs.pixel, kind="stable"), counts[:, :, sources]
    for part in threads.slices(len(by_pixel), _LINKS_AT_A_TIME // max(width, 1)):
        progress.report("Following CCI over terrain", part.start / len(by_pixel))
        chosen = np.sort(by_pixel[part])
        some = pairs.take(chosen)
        devices = counts[:, some.channel].transpose(1, 0, 2).reshape(len(chosen), width)
        yield chosen, Listed(_medians_mw(links, link, layout, sources, some).reshape(devices.shape), devices)


def _medians_mw(links: CciLinks, link: PathSettings, layout: Layout, sources: Ints, pairs: Pairs) -> Floats:
    """Return one device's median power as [pair, class, source]. The receiver's own pixel counts with ACI, and is 0."""
    assert layout.terrain
    pixels, receiver = np.unique(pairs.pixel, return_inverse=True)
    starts, ends = (Pixels(layout.latitude[which], layout.longitude[which]) for which in (sources, pixels))
    frequency_mhz = layout.channels.frequency_mhz[pairs.channel]
    losses_db = {
        top_m: cochannel_loss_db(layout.terrain, starts, ends, receiver, frequency_mhz, link, top_m)
        for top_m in {max(path.device_height_m, link.clutter_m) for path in links.paths}
    }
    frames, antenna = layout.pixel_frames, links.paths[0].antenna
    around = frames[sources]
    bearings = np.array([bearing_deg(*frames[pixel].towards(around)) for pixel in pixels])
    off_axis_deg = np.abs(turn_deg(bearings[receiver] - pairs.aim_deg[:, None])) - pairs.aim_spread_deg[:, None]
    level_dbm = np.empty((len(receiver), len(links.paths), len(sources)))
    for mhz in np.unique(frequency_mhz).tolist():
        own = frequency_mhz == mhz
        gain_db = links.gain_dbi + antenna.pattern(mhz).gain_db(off_axis_deg[own])
        for device_class, (path, power_dbm) in enumerate(zip(links.paths, links.power_dbm, strict=True)):
            ends_db = clutter_loss_db(mhz, path.device_height_m, link.clutter_m) + antenna.walls_db(mhz, path.indoor)
            path_db = losses_db[max(path.device_height_m, link.clutter_m)][own]
            level_dbm[own, device_class] = power_dbm - ends_db + gain_db - path_db
    return lin(level_dbm) * (sources != pairs.pixel[:, None])[:, None]
