"""The FCC's rule: a device may use a channel wherever it keeps its distance from the stations' protected contours.

This follows 47 CFR 15.709 and 15.712 in the edition of 1 October 2020. `contours` measures the distances, and
`separations` holds the rule's tables. docs/rules.md lists the parts of the regulation that are left out.
"""

from collections.abc import Iterator

import numpy as np

from tvws.allocate.optimise.problem import Problem
from tvws.allocate.rules import contours, separations
from tvws.base.notes import Note
from tvws.base.notes.lists import few
from tvws.base.notes.permissions import (
    ContoursWithoutGround,
    CountsAsFixed,
    FccEdition,
    HeldTo4W,
    LessCongestedOnly,
    TooLoudForTheFcc,
)
from tvws.base.units import Bools, Floats, Ints
from tvws.base.world.plans import still_tv
from tvws.model.layout import service
from tvws.model.propagation.fcc import band_of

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
    layout, tables = problem.layout, [separations.of(*device, serves_mode_i) for device in _devices(problem)]
    usable, frequency_mhz = layout.channels.usable, layout.channels.frequency_mhz
    counted, band = usable | still_tv(frequency_mhz), band_of(frequency_mhz)
    any_fixed = any(table.power_dbm[-1] > separations.CONGESTED_DBM for table in tables)
    reach_km = max(float(table.cochannel_km[-1]) for table in tables)
    clearance_km = contours.clearance_km(layout, reach_km, counted if any_fixed else usable)
    adjacent_km = np.array(
        [clearance_km[beside].min(axis=0, initial=np.inf) for beside in contours.neighbours(layout).T]
    )
    found = np.array([table.permitted_dbm(clearance_km, adjacent_km) for table in tables])
    if problem.barred is not None:
        found[:, problem.barred] = -np.inf
    for table, own in zip(tables, found, strict=True):
        over_4_w = own > separations.CONGESTED_DBM
        own[over_4_w & (_congested(over_4_w, band, counted) | _held_to_4_w(frequency_mhz)[:, None])] = table.power_dbm[
            -2
        ]
    return np.where(usable[:, None], found, -np.inf)


def _held_to_4_w(frequency_mhz: Floats) -> Bools:
    lowest_mhz, highest_mhz = separations.HELD_TO_4_W_MHZ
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
        if power_dbm > separations.MOST_DBM:
            yield TooLoudForTheFcc(name, power_dbm)
        elif power_dbm > separations.PORTABLE_DBM:
            yield CountsAsFixed(name, power_dbm, height_m)
            if power_dbm > separations.CONGESTED_DBM:
                yield LessCongestedOnly(name, power_dbm)
                if held:
                    yield HeldTo4W(name, few(held))
    haat_m = service.haat_m(problem.layout)
    if haat_m is not None and (stations := int(np.isnan(haat_m).any(axis=1).sum())):
        yield ContoursWithoutGround(stations)


def _devices(problem: Problem) -> list[tuple[float, float]]:
    links = problem.radio.cci
    return [(power_dbm, path.device_height_m) for power_dbm, path in zip(links.power_dbm, links.paths, strict=True)]
