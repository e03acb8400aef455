"""The one-device rule: the greatest power at which a device, if it were the only one, would harm no TV reception.

This is our reading of the principle of ECC Report 159, and not the method of any country's database. The permitted
power leaves every covered pair of pixel and channel its required location probability, q2. Co-channel interference is
taken between pixels, with shadowing. Adjacent-channel interference is taken at a fixed reference distance, in free
space. The rule ignores that the interference of many devices adds up, and allows for that only by a fixed margin.
"""

import math

import numpy as np
from scipy.special import ndtr

from tvws.core.runtime import memo, threads
from tvws.core.units import Floats, Ints, db, lin
from tvws.interference import aci
from tvws.interference.cci import Block, Cochannel
from tvws.interference.cci_kernels import Receivers, Tables, coupling, radius
from tvws.propagation.p1411 import free_space_db
from tvws.solver.problem import Problem

NO_LIMIT_DBM = 100.0
"""This is far above the power of any device. It stands for every greater power, and for no limit at all."""
_KNOTS = 400
_TILE = 8
_MARGIN_STEP_DB = 20
"""The limits are computed once for all margins within a step of this size."""


def permitted_dbm(problem: Problem, reference_distance_m: float, margin_db: float) -> Floats:
    """Return the greatest EIRP that the one-device rule permits to each device class, by channel and pixel.

    Parameters
    ----------
    problem : Problem
        The TV coverage, the receivers and the device classes.
    reference_distance_m : float
        The distance along the ground from a device to the nearest TV antenna, for adjacent-channel interference.
    margin_db : float
        The multiple-device margin, which is taken off every power.

    Returns
    -------
    ndarray, shape (classes, channels, pixels)
        The EIRP in dBm, at most `NO_LIMIT_DBM`. It is minus infinity where the channel is not available.
    """
    most_dbm = NO_LIMIT_DBM + _MARGIN_STEP_DB * math.ceil(margin_db / _MARGIN_STEP_DB) + 1
    return np.minimum(_limits_dbm(problem, reference_distance_m, most_dbm) - margin_db, NO_LIMIT_DBM)


@memo.reused
def _limits_dbm(problem: Problem, reference_distance_m: float, most_dbm: float) -> Floats:
    """Return the permitted powers before the margin, up to `most_dbm`.

    The work is done in loads. A load is one over a permitted power in mW, so the greatest load sets the limit.
    """
    layout, links = problem.layout, problem.radio.cci
    budget_mw = np.maximum(problem.budget_mw(layout.pairs.signal_dbm), 1e-30)
    weights, cci = lin(links.gain_dbi) / _shadowed_mw(problem, budget_mw), Cochannel(links, layout)
    loads, floor = np.empty((len(links.paths), *layout.available.shape)), float(lin(-most_dbm))
    alike = list(zip(links.paths, problem.radio.aci.leakage, strict=True))
    for device_class, path in enumerate(links.paths):
        if (first := alike.index(alike[device_class])) < device_class:
            loads[device_class] = loads[first]
            continue
        slant_m = math.hypot(reference_distance_m, path.antenna.height_m - path.device_height_m)
        loads[device_class] = np.where(
            problem.allowed, _adjacent_loads(problem, device_class, budget_mw, slant_m).clip(floor), np.inf
        )
        _add_cochannel(cci, device_class, weights, floor, loads[device_class])
    return -db(loads)


def _shadowed_mw(problem: Problem, budget_mw: Floats) -> Floats:
    """Return, for each covered pair, the median power of one shadowed link that takes q2 down to its required value.

    There is no closed form. The ratio of this power to the interference budget varies slowly with the wanted signal, so
    that ratio is found by bisection at a few hundred signal levels, and interpolated between them.
    """
    reception, sigma_db, signal_dbm = (
        problem.radio.reception,
        problem.radio.cci.sigma_db,
        problem.layout.pairs.signal_dbm,
    )
    if not len(signal_dbm):
        return budget_mw
    knots_dbm = signal_dbm.min() + np.ptp(signal_dbm) * np.linspace(0, 1, _KNOTS) ** 2
    steady_mw, required = problem.budget_mw(knots_dbm)[:, None], problem.required_q2(knots_dbm)
    # The trapezium rule is all but exact for a smooth integrand, if its step resolves the signal's own spread.
    z = np.linspace(-7, 7, 1 + 28 * math.ceil(min(max(sigma_db / reception.sigma_db, 1), 30)))
    chance, ratio_db = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum(), np.zeros(_KNOTS)
    for step_db in 64 / 2 ** np.arange(20):
        level_dbm = db(lin(reception.noise_dbm) + steady_mw * lin(ratio_db[:, None] + sigma_db * z))
        q2 = ndtr((knots_dbm[:, None] - reception.required_snr_db - level_dbm) / reception.sigma_db) @ chance
        ratio_db += np.where(q2 > required, step_db, -step_db)
    return budget_mw * lin(np.interp(signal_dbm, knots_dbm, ratio_db))


def _adjacent_loads(problem: Problem, device_class: int, budget_mw: Floats, slant_m: float) -> Floats:
    """Return, by channel and pixel, the load on the TV sets of the device's own pixel at the reference distance."""
    layout, links, pairs = problem.layout, problem.radio.aci, problem.layout.pairs
    loss_db = np.array([free_space_db(frequency_mhz, slant_m) for frequency_mhz in layout.channels.frequency_mhz])
    ratios_db = aci.ratios_db(links, layout.channels, device_class)
    gain = lin(links.gain_dbi + ratios_db - problem.radio.reception.required_snr_db - loss_db)
    load = np.zeros(layout.available.shape)
    for channel in np.unique(pairs.channel):
        own = slice(*np.searchsorted(pairs.channel, [channel, channel + 1]))
        load[:, pairs.pixel[own]] = np.maximum(load[:, pairs.pixel[own]], gain[channel, :, None] / budget_mw[own])
    return load


def _add_cochannel(cci: Cochannel, device_class: int, weights: Floats, floor: float, load: Floats) -> None:
    """Raise `load`, by channel and pixel, to the greatest load of one device on any co-channel receiver."""
    layout = cci.layout

    def limit(block: Block) -> None:
        tables, own = cci.tables(device_class, block.channel), weights[block.where]
        if layout.grid.wraps and not layout.scope.side:  # Images that tie share a device's power: one stands for all.
            tables = tables._replace(gain=tables.gain.copy())
            tables.gain[-1] *= 2
            tables.gain[:, [0, -1]] *= 2
        out = np.append(load[block.channel], np.inf)[cci.canvas_pixel]
        _raise_loads(tables, cci.receivers(layout.pairs, block), own, np.argsort(-own), floor, out)
        real = cci.canvas_pixel >= 0
        np.maximum.at(load[block.channel], cci.canvas_pixel[real], out[real])

    list(threads.each(limit, cci.blocks(layout.pairs, len(layout.cells)), "Finding the permitted powers"))


@threads.kernel
def _raise_loads(tables: Tables, receivers: Receivers, weights: Floats, order: Ints, floor: float, out: Floats) -> None:
    """Raise the load of each pixel in `out`, from `floor` or more, to its greatest weighted coupling to a receiver.

    Pixels are taken in square tiles, and a tile whose least load no link of this receiver can reach is skipped.
    """
    reach_x, reach_y = tables.reach
    rows, columns = out.shape
    least = np.full(((rows + _TILE - 1) // _TILE, (columns + _TILE - 1) // _TILE), floor)
    for r in order:
        x, y, farthest = receivers.column[r], receivers.row[r], radius(tables.strongest, floor / weights[r])
        across, along = min(farthest, reach_x), min(farthest, reach_y)
        for i in range(max(y - along, 0) // _TILE, min((y + along) // _TILE + 1, least.shape[0])):
            north = max(i * _TILE - y, y - (i + 1) * _TILE + 1, 0)
            for j in range(max(x - across, 0) // _TILE, min((x + across) // _TILE + 1, least.shape[1])):
                east = max(j * _TILE - x, x - (j + 1) * _TILE + 1, 0)
                apart = min(max(north, east, int(math.sqrt(north**2 + east**2)) - 1), farthest)
                if weights[r] * tables.strongest[apart] <= least[i, j]:
                    continue
                lowest = np.inf
                for row in range(i * _TILE, min((i + 1) * _TILE, rows)):
                    for column in range(j * _TILE, min((j + 1) * _TILE, columns)):
                        if abs(row - y) <= reach_y and abs(column - x) <= reach_x:
                            link = weights[r] * coupling(tables, receivers.aim, r, column - x, row - y)
                            out[row, column] = max(out[row, column], link)
                        lowest = min(lowest, out[row, column])
                least[i, j] = lowest
