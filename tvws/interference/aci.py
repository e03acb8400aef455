"""Adjacent-channel interference (ACI) from the devices around each TV receiver.

The devices are a Poisson field with the density of the receiver's own pixel, out to the ACI radius. Their power is
weighted by the protection ratio, which makes it an equivalent co-channel power that can be added to noise and CCI. See
docs/model.md, eq. 9, and the paper's eq. 12 and 13.
"""

from typing import NamedTuple

import numpy as np

from tvws.core.runtime import memo
from tvws.core.units import Floats, Ints, db, lin, shadowing_moment
from tvws.propagation.antenna import UHF_FROM_MHZ, Pattern
from tvws.propagation.links import AciPath
from tvws.tv_coverage.layout import Channels, Layout

_RINGS = 1500
_AZIMUTH_STEP_DEG = 1.0


class Leakage(NamedTuple):
    """What a class of devices emits into other channels, where no TV receiver can reject it.

    Attributes
    ----------
    aclr_db
        The adjacent-channel leakage ratio, which is the device's power over its leak; or a table by channel offset.
    bandwidth_mhz
        The bandwidth in which that leak is measured, or None for the whole TV channel.
    """

    aclr_db: float | dict[float, float]
    bandwidth_mhz: float | None = None

    def whole_channel_db(self, channels: Channels) -> Floats:
        """Return the ACLR against the leak into a whole TV channel, as [TV channel, device channel]."""
        wider_db = db(channels.width_mhz / self.bandwidth_mhz)[:, None] if self.bandwidth_mhz else 0.0
        return (_by_offset(self.aclr_db, channels) - wider_db).clip(0)


class AciLinks(NamedTuple):
    """All that describes the links from devices to the TV receivers around them.

    Attributes
    ----------
    paths, power_dbm
        The path model and the EIRP of each device class.
    gain_dbi
        The TV antenna's gain.
    sigma_db
        The standard deviation of each link's shadowing.
    ratios_db
        One protection ratio for all other channels, or a table of them by channel offset.
    flat_ratios
        Whether the ratio is the same at every offset.
    cochannel_ratio_db
        The co-channel protection ratio γ0, which is the required SNR.
    """

    paths: tuple[AciPath, ...]
    power_dbm: tuple[float, ...]
    gain_dbi: float
    sigma_db: float
    ratios_db: float | dict[float, float]
    flat_ratios: bool
    cochannel_ratio_db: float
    cochannel_paths: tuple[AciPath, ...]
    """By class, from the devices around a receiver that use its own channel. The ACI radius does not govern these."""
    leakage: tuple[Leakage | None, ...]
    """By class, or None where nothing leaks."""


class Places(NamedTuple):
    """The disc around a TV antenna, cut into thin rings and sectors for numerical integration.

    Attributes
    ----------
    area_km2, path_gain : shape (ring,)
        Each ring's area, and the path gain from it as a power ratio.
    pattern_gain : shape (ring or 1, azimuth)
        The antenna's relative gain as a power ratio. Each azimuth has an equal part of its ring's area.
    """

    area_km2: Floats
    path_gain: Floats
    pattern_gain: Floats


def ratios_db(links: AciLinks, channels: Channels, device_class: int) -> Floats:
    """Return the protection ratio of every TV channel against devices of one class on every channel.

    A device's leak falls in the TV's own channel, so it adds to what the receiver fails to reject. The ratio that
    counts is 10·log(10^(protection ratio / 10) + 10^((γ0 - ACLR) / 10)); see docs/power.md, "Emission classes".

    The diagonal is the co-channel ratio. It applies where a covered point has devices on its own channel all around it:
    at homes, under a rule, under `refine`, or in an allocation that was made under another model.

    Parameters
    ----------
    links
        The links, with the scenario's ratios.
    channels
        The study's channels.
    device_class
        The index of the class.

    Returns
    -------
    ndarray
        Ratios in dB, as [TV channel, device channel]. They are minus infinity between VHF and UHF.
    """
    ratios = _by_offset(links.ratios_db, channels)
    if (leakage := links.leakage[device_class]) is not None:
        ratios = db(lin(ratios) + lin(links.cochannel_ratio_db - leakage.whole_channel_db(channels)))
    uhf = channels.frequency_mhz >= UHF_FROM_MHZ
    ratios[uhf != uhf[:, None]] = -np.inf
    np.fill_diagonal(ratios, links.cochannel_ratio_db)
    return ratios


def _by_offset(given_db: float | dict[float, float], channels: Channels) -> Floats:
    """Spread one ratio, or a table of them by offset, over [TV channel, device channel]."""
    if isinstance(given_db, dict):
        return ratio_curve_db(given_db, channels.offsets)
    return np.full(channels.offsets.shape, float(given_db))


def ratio_curve_db(table: dict[float, float], offsets: Floats) -> Floats:
    """Read a table of protection ratios at any channel offsets.

    It is interpolated in dB within each side, and holds its outermost values. A table with one side is mirrored.

    Parameters
    ----------
    table
        Ratios in dB by offset.
    offsets
        The device's centre frequency less the TV channel's, in channel widths, of any shape.

    Returns
    -------
    ndarray
        Ratios in dB, shaped like `offsets`.
    """
    upper = {offset: ratio for offset, ratio in sorted(table.items()) if offset > 0}
    lower = {-offset: ratio for offset, ratio in sorted(table.items(), reverse=True) if offset < 0}
    above, below = (
        np.interp(abs(offsets), list(side), list(side.values())) for side in (upper or lower, lower or upper)
    )
    return np.where(offsets > 0, above, below)


def levels(links: AciLinks, channels: Channels) -> Floats:
    """Return one device's equivalent co-channel power at the receiver, before path loss and antenna pattern.

    Parameters
    ----------
    links
        The links.
    channels
        The study's channels.

    Returns
    -------
    ndarray
        Powers in mW, as [TV channel, class, device channel].
    """
    power_dbm = np.array(links.power_dbm)[:, None]
    ratios = np.stack([ratios_db(links, channels, number) for number in range(len(power_dbm))], axis=1)
    return lin(ratios + power_dbm + links.gain_dbi - links.cochannel_ratio_db)


def places(path: AciPath, frequency_mhz: float, pattern: Pattern) -> Places:
    """Cut the disc within the ACI radius into rings and sectors, and find the gains from each.

    Parameters
    ----------
    path
        The path model of one device class.
    frequency_mhz
        The device's frequency in MHz.
    pattern
        The TV antenna's pattern.

    Returns
    -------
    Places
        The areas and gains.
    """
    edges_m = path.ring_edges_m(_RINGS)
    slant_m = np.sqrt(edges_m[1:] * edges_m[:-1])
    off_axis_deg = np.arange(_AZIMUTH_STEP_DEG / 2, 180, _AZIMUTH_STEP_DEG)[None]
    if path.pattern_in_3d:
        level = np.sqrt(np.maximum(1 - (path.drop_m / slant_m) ** 2, 0))
        off_axis_deg = np.degrees(np.arccos(level[:, None] * np.cos(np.radians(off_axis_deg))))
    loss_db = path.loss_db(frequency_mhz, slant_m)
    return Places(np.pi * np.diff(edges_m**2) * 1e-6, lin(-loss_db), lin(pattern.gain_db(off_axis_deg)))


class Paths(NamedTuple):
    """The distinct ACI geometries of a study, so that each is integrated only once.

    Attributes
    ----------
    kinds
        The arguments of `places` for each geometry.
    geometry : shape (TV channel, class, device channel)
        The index into `kinds`.
    """

    kinds: list[tuple[AciPath, float, Pattern]]
    geometry: Ints


def paths(links: AciLinks, channels: Channels) -> Paths:
    """List the distinct geometries. Path loss is taken at the device's frequency, and the pattern at the TV channel's.

    Parameters
    ----------
    links
        The links.
    channels
        The study's channels.

    Returns
    -------
    Paths
        The geometries, and which combinations of channels and class have each.
    """
    patterns = [links.paths[0].antenna.pattern(frequency) for frequency in channels.frequency_mhz]
    kinds: dict[tuple[AciPath, float, Pattern], int] = {}
    uhf = channels.frequency_mhz >= UHF_FROM_MHZ
    geometry = np.zeros((len(patterns), len(links.paths), len(patterns)), np.int64)
    for pattern in dict.fromkeys(patterns):
        victims = np.array([other == pattern for other in patterns])
        for number, path in enumerate(links.paths):
            for channel in np.flatnonzero(channels.usable & np.isin(uhf, uhf[victims])).tolist():
                kind = path, float(channels.frequency_mhz[channel]), pattern
                geometry[victims, number, channel] = kinds.setdefault(kind, len(kinds))
    for channel in np.flatnonzero(channels.usable).tolist():
        for number, path in enumerate(links.cochannel_paths):
            kind = path, float(channels.frequency_mhz[channel]), patterns[channel]
            geometry[channel, number, channel] = kinds.setdefault(kind, len(kinds))
    return Paths(list(kinds), geometry)


def cumulants(links: AciLinks, layout: Layout, order: int = 1) -> Floats:
    """Return what one device in a pixel adds to a cumulant of the ACI at that pixel's receivers (docs/model.md, eq. 9).

    Parameters
    ----------
    links
        The links.
    layout
        The study's pixels and channels.
    order
        1 for the mean and 2 for the variance.

    Returns
    -------
    ndarray
        Cumulants in mW to the power of `order`, as [TV channel, class, device channel].
    """
    found = paths(links, layout.channels)
    integrals = [_integral(*kind, order) for kind in found.kinds]
    per_km2 = np.array([*integrals, 0.0])[found.geometry] * levels(links, layout.channels) ** order
    return per_km2 * layout.channels.usable * shadowing_moment(links.sigma_db, order) / layout.grid.area_km2


@memo.reused
def _integral(path: AciPath, frequency_mhz: float, pattern: Pattern, order: int) -> float:
    area_km2, path_gain, pattern_gain = places(path, frequency_mhz, pattern)
    return float(np.sum(area_km2 * path_gain**order * np.mean(pattern_gain**order, axis=1)))


def total(cumulant: Floats, counts: Floats, channel: Ints, pixel: Ints) -> Floats:
    """Sum the ACI of an allocation at some (pixel, channel) pairs.

    Parameters
    ----------
    cumulant : shape (TV channel, class, device channel)
        The result of `cumulants`.
    counts : shape (class, channel, pixel)
        The numbers of devices.
    channel, pixel : shape (pair,)
        The indices of each pair.

    Returns
    -------
    ndarray
        The cumulant at each pair, in the unit of `cumulant`.
    """
    return (cumulant.reshape(len(cumulant), -1) @ counts.reshape(-1, counts.shape[-1]))[channel, pixel]
