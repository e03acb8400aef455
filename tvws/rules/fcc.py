"""The FCC's rule: a device may use a channel wherever it keeps its distance from the stations' protected contours.

This follows 47 CFR 15.709 and 15.712 in the edition of 1 October 2020. `contours` measures the distances, and
`separations` holds the rule's tables. docs/rules.md lists the parts of the regulation that are left out.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tvws.core.broadcasting import still_tv
from tvws.core.notes import Note
from tvws.core.notes.phrases import few
from tvws.core.notes.stations import (
    ContoursWithoutGround,
    CountsAsFixed,
    FccEdition,
    HeldTo4W,
    LessCongestedOnly,
    TooLoudForTheFcc,
)
from tvws.core.units import Bools, Floats, Ints, db
from tvws.propagation.fcc import band_of
from tvws.rules import zones
from tvws.solver.problem import Problem
from tvws.tv_coverage import terrain_signals

# ----------------------------------------------------------------------------------------------------------------------
# The powers and separation distances of the FCC's rule for white space devices.
#
# The source is 47 CFR Part 15, Subpart H, in the edition of 1 October 2020: section 15.709(a) for the greatest powers,
# and the tables of section 15.712(a)(2) for the distance that a device must keep outside a station's protected contour.
# The amendment of January 2021 (86 FR 2278), which added 16 W and higher sites, is left out.

PORTABLE_DBM, MOST_DBM = 20.0, 40.0
"""The greatest EIRP of a personal/portable device, and of a fixed one."""

# The tables head each column with a power in both units, and we accept the greater of the two: 40 mW is 16.02 dBm.
_POWERS_DBM = np.array([16.0, PORTABLE_DBM, 24, 28, 32, 36, MOST_DBM])
_POWERS_MW = np.array([40, 100, 250, 625, 1600, 4000, 10_000])
_LIMITS_DBM = np.maximum(_POWERS_DBM, np.ceil(1000 * db(_POWERS_MW)) / 1000)
CONGESTED_DBM = float(_LIMITS_DBM[-2])
"""More than 4 W is permitted only in less congested areas."""
HELD_TO_4_W_MHZ = 602, 620
"""In this band, around channel 37, no device may exceed 4 W even in a less congested area."""
# For a fixed device lower than each height in m: the co-channel separation in km at each power, and the
# adjacent-channel separation from the second power on.
_FIXED_KM = {
    3: ((1.3, 1.7, 2.1, 2.7, 3.3, 4.0, 4.5), (0.1, 0.1, 0.1, 0.1, 0.2, 0.2)),
    10: ((2.4, 3.1, 3.8, 4.8, 6.1, 7.3, 8.5), (0.1, 0.2, 0.2, 0.2, 0.3, 0.4)),
    30: ((4.2, 5.1, 6.0, 7.1, 8.9, 11.1, 13.9), (0.2, 0.3, 0.3, 0.4, 0.5, 0.6)),
    50: ((5.4, 6.5, 7.7, 9.2, 11.5, 14.3, 19.1), (0.3, 0.3, 0.4, 0.5, 0.7, 0.8)),
    75: ((6.6, 7.9, 9.4, 11.1, 13.9, 18.0, 23.8), (0.3, 0.4, 0.5, 0.7, 0.8, 0.9)),
    100: ((7.7, 9.2, 10.9, 12.8, 17.2, 21.1, 27.2), (0.4, 0.5, 0.6, 0.8, 1.0, 1.1)),
    150: ((9.4, 11.1, 13.2, 16.5, 21.4, 25.3, 32.3), (0.5, 0.6, 0.8, 0.9, 1.2, 1.3)),
}
_PORTABLE_KM = (1.3, 1.7), (0.1,)
_SERVING_MODE_I_KM = (2.6, 3.4), (0.2,)


class Separations(NamedTuple):
    """The separations that one kind of device must keep from the protected contours.

    Attributes
    ----------
    power_dbm : ndarray, shape (powers,)
        The EIRP of each column of the rule's table, in rising order.
    cochannel_km, adjacent_km : ndarray, shape (powers,)
        The least distance outside the contours on the device's own channel, and on the two adjacent channels.
    """

    power_dbm: Floats
    cochannel_km: Floats
    adjacent_km: Floats

    def permitted_dbm(self, cochannel_km: Floats, adjacent_km: Floats) -> Floats:
        """Return the greatest EIRP that is permitted at these distances outside the contours, or minus infinity."""
        kept = np.minimum(
            np.searchsorted(self.cochannel_km, cochannel_km, side="right"),
            np.searchsorted(self.adjacent_km, adjacent_km, side="right"),
        )
        return np.append(-np.inf, self.power_dbm)[kept]


def separations_for(power_dbm: float, height_m: float, serves_mode_i: bool = False) -> Separations:
    """Return the separations for a device class.

    Parameters
    ----------
    power_dbm : float
        The EIRP. Up to 20 dBm the device counts as portable, and above that as fixed.
    height_m : float
        The antenna's height above the ground, at most 100 m. It stands for the height above average terrain.
    serves_mode_i : bool
        Whether a portable device serves Mode I devices, which do not know their own position. That doubles its
        separations, since those devices may be nearer to the contour than it is.

    Returns
    -------
    Separations
        The row of the rule's table that applies.
    """
    fixed = next(rows for under_m, rows in _FIXED_KM.items() if height_m < under_m)
    portable = _SERVING_MODE_I_KM if serves_mode_i else _PORTABLE_KM
    cochannel_km, adjacent_km = portable if power_dbm <= PORTABLE_DBM else fixed
    powers_dbm = np.where((power_dbm > _POWERS_DBM) & (power_dbm <= _LIMITS_DBM), power_dbm, _POWERS_DBM)
    return Separations(powers_dbm[: len(cochannel_km)], np.array(cochannel_km), np.array([0.0, *adjacent_km]))


# ----------------------------------------------------------------------------------------------------------------------
# The FCC's rule: a device may use a channel wherever it keeps its distance from the stations' protected contours.

EDITION = "47 CFR 15.709 and 15.712, in the edition of 1 October 2020"


def permitted_dbm(problem: Problem, serves_mode_i: bool) -> Floats:
    """Return the greatest EIRP that the FCC's rule permits to each device class, on each channel and in each pixel.

    The rule goes by the contours alone, and does not ask whether our own prediction finds TV on the channel.

    Parameters
    ----------
    problem : Problem
        The stations, the pixels, the device classes and what the exclusions bar.
    serves_mode_i : bool
        Whether portable devices serve Mode I devices, which doubles their separations.

    Returns
    -------
    ndarray, shape (classes, channels, pixels)
        The EIRP in dBm, or minus infinity where the channel is closed.
    """
    layout, tables = problem.layout, [separations_for(*device, serves_mode_i) for device in _devices(problem)]
    usable, frequency_mhz = layout.channels.usable, layout.channels.frequency_mhz
    counted, band = usable | still_tv(frequency_mhz), band_of(frequency_mhz)
    any_fixed = any(table.power_dbm[-1] > CONGESTED_DBM for table in tables)
    reach_km = max(float(table.cochannel_km[-1]) for table in tables)
    clearance_km = zones.clearance_km(layout, reach_km, counted if any_fixed else usable)
    adjacent_km = np.array([clearance_km[beside].min(axis=0, initial=np.inf) for beside in zones.neighbours(layout).T])
    found = np.array([table.permitted_dbm(clearance_km, adjacent_km) for table in tables])
    if problem.barred is not None:
        found[:, problem.barred] = -np.inf
    for table, own in zip(tables, found, strict=True):
        over_4_w = own > CONGESTED_DBM
        own[over_4_w & (_congested(over_4_w, band, counted) | _held_to_4_w(frequency_mhz)[:, None])] = table.power_dbm[
            -2
        ]
    return np.where(usable[:, None], found, -np.inf)


def _held_to_4_w(frequency_mhz: Floats) -> Bools:
    lowest_mhz, highest_mhz = HELD_TO_4_W_MHZ
    return (lowest_mhz <= frequency_mhz) & (frequency_mhz <= highest_mhz)


def _congested(opened: Bools, band: Ints, counted: Bools) -> Bools:
    """Return, by channel and pixel, whether fewer than half of the TV channels in the channel's band are open."""
    bands = [counted & (band == each) for each in range(band.max() + 1)]
    return np.array([2 * opened[own].sum(axis=0) < own.sum() for own in bands])[band]


def notes(problem: Problem) -> Iterator[Note]:
    """Yield the notes that say which edition of the rule this is, and how each device class is treated under it."""
    yield FccEdition(EDITION)
    channels = problem.layout.channels
    held = [str(label) for label in channels.labels[channels.usable & _held_to_4_w(channels.frequency_mhz)]]
    for name, (power_dbm, height_m) in zip(problem.classes.name, _devices(problem), strict=True):
        if power_dbm > MOST_DBM:
            yield TooLoudForTheFcc(name, power_dbm)
        elif power_dbm > PORTABLE_DBM:
            yield CountsAsFixed(name, power_dbm, height_m)
            if power_dbm > CONGESTED_DBM:
                yield LessCongestedOnly(name, power_dbm)
                if held:
                    yield HeldTo4W(name, few(held))
    haat_m = terrain_signals.haat_m(problem.layout)
    if haat_m is not None and (stations := int(np.isnan(haat_m).any(axis=1).sum())):
        yield ContoursWithoutGround(stations)


def _devices(problem: Problem) -> list[tuple[float, float]]:
    links = problem.radio.cci
    return [(power_dbm, path.device_height_m) for power_dbm, path in zip(links.power_dbm, links.paths, strict=True)]
