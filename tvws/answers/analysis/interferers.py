"""The strongest sources of interference at one receiver, under the devices that a result admits.

Each source is one row of a link budget: its devices, their EIRP, the path loss, the receiving antenna, the protection
ratio and the mean of the shadowing add up to its mean interference, as an equivalent co-channel power. A co-channel
source is the devices of one class in one pixel. An adjacent-channel source is the devices of one class on one channel
around the receiver. Where a source's devices have different paths, its loss is the mean over them, taken as a power.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tvws.answers.pipeline import layouts, radios
from tvws.answers.pipeline.checking import best_method, viewers
from tvws.answers.pipeline.problems import linked_homes
from tvws.answers.pipeline.solution import Solution, backoff_of, counts_of
from tvws.answers.storage import cache as store
from tvws.core.errors import InputError
from tvws.core.scope import Scope
from tvws.core.units import Floats, Ints, db, lin, shadowing_moment
from tvws.households.links import BEARING, DISTANCE, UNIT, WEIGHT, medians_dbm
from tvws.households.losses import q1_of, true_losses
from tvws.households.sample import Purpose, ReceiverSample
from tvws.interference import aci, cci_over_terrain
from tvws.interference.aci import AciLinks
from tvws.interference.methods import Method
from tvws.propagation.antenna import turn_deg
from tvws.scenario import Scenario
from tvws.tv_coverage.grid import bearing_deg, bearing_spread_deg, distance_range
from tvws.tv_coverage.layout import Layout, Pairs

COLUMNS = {
    "source": "Source",
    "channel": "Channel",
    "devices": "Devices",
    "devices_db": "+ 10 log devices",
    "eirp_dbm": "+ EIRP (dBm)",
    "loss_db": "− Loss",
    "gain_dbi": "+ Gain",
    "discrimination_db": "− Discrimination",
    "ratio_db": "+ Protection ratio",
    "required_snr_db": "− Required SNR",
    "shadowing_db": "+ Shadowing's mean",
    "interference_dbm": "= Interference (dBm)",
}
"""The columns of the table of sources, and their headings. All but the first three are in decibels."""
_MOST_LISTED = 4
"""Of each kind, co-channel and adjacent. The rest of each kind share one row."""
_LINKS_OF_A_HOME = 10_000
_TRIALS = 10_000


class Interferers(NamedTuple):
    """The sources at one receiver, and what they leave of its reception."""

    table: pd.DataFrame
    q2: float
    remarks: list[str]


def in_pixel(solution: Solution, pair: Pairs) -> Interferers:
    """Return the sources and the q2 of one covered pair of a pixel and a channel, as a validation finds them."""
    if solution.at_permitted_power:
        raise InputError("A power table is judged at homes, so its link budget is for a home and not a pixel's centre.")
    scenario, counts = solution.scenario, counts_of(solution)
    power_dbm = _power_dbm(solution)
    scope = Scope.PIXEL if scenario.protection.scope is Scope.PIXEL else Scope.CENTRE
    layout, radio, terrain = (
        replace(layouts.bare_layout(scenario), scope=scope),
        radios.radio(scenario),
        scenario.terrain,
    )
    pixel, channel = int(pair.pixel[0]), int(pair.channel[0])
    method = Method("exact") if best_method(scenario) == "exact" else Method("montecarlo", _TRIALS, 1)
    sending = np.flatnonzero(counts.any(axis=(0, 1)))
    east_km, north_km = map(layout.grid.nearest_image, layout.pixel_frames[pixel].towards(layout.pixel_frames[sending]))
    distance_km, side_km = np.hypot(east_km, north_km), 2 * layout.half_km
    off_deg = np.abs(turn_deg(bearing_deg(east_km, north_km) - pair.aim_deg)) - pair.aim_spread_deg
    if side_km:  # A receiver and a device may each stand anywhere in their pixel, and the worst places count.
        off_deg, distance_km = (
            off_deg - bearing_spread_deg(east_km, north_km, side_km),
            distance_range(east_km, north_km, side_km)[0],
        )
    mhz = float(layout.channels.frequency_mhz[channel])
    pattern_db = radios.antenna(scenario).pattern(mhz).gain_db(off_deg)
    if terrain and terrain.cci_model == "p1812":
        link = radios.path_settings(scenario, terrain, scenario.propagation.cci_time_percent)
        method, (_, listed) = (
            method._replace(terrain_link=link),
            next(cci_over_terrain.batches(radio.cci, link, layout, counts, pair)),
        )
        median_dbm = db(listed.median_mw.reshape(len(counts), -1))
    else:
        knots_km = np.append(0, np.geomspace(0.01, 1000, 1500))
        losses_db = [np.interp(distance_km, knots_km, path.loss_db(mhz, knots_km)) for path in radio.cci.paths]
        median_dbm = np.array(radio.cci.power_dbm)[:, None] + radio.cci.gain_dbi - losses_db + pattern_db
    far = [
        _cochannel(
            scenario,
            layout,
            channel,
            device_class,
            sending,
            own[sending] * (sending != pixel),
            power_dbm[device_class, channel, sending],
            median_dbm[device_class],
            pattern_db,
            distance_km,
        )
        for device_class, own in enumerate(counts[:, channel])
    ]
    near = _around(
        radio.aci, scenario, layout, channel, counts[:, :, pixel] / layout.grid.area_km2, power_dbm[:, :, pixel]
    )
    q2 = method.find(radio, layout, counts, pair, scenario.protection.protected_probability).q2[0]
    remarks = ["q2 is estimated by Monte Carlo, since the exact method does not cover so little shadowing."] * bool(
        method.trials
    )
    if scope is Scope.PIXEL and layouts.parts_across(scenario, layouts.problem_size(scenario)) > 1:
        remarks.append(
            "The interference here is a bound for the whole pixel at once. The result's validation bounds it for each "
            "part of the pixel, which is tighter, so its q2 may be higher."
        )
    if scenario.protection.scope is Scope.HOMES:
        remarks.append(
            "This result protects homes, and neither its solve nor its checks look at the centres of pixels."
        )
    return Interferers(_table(pd.concat(far), near), float(q2), remarks)


def at_home(solution: Solution, pair: Pairs, at_km: tuple[float, float], checked: int | None) -> Interferers:
    """Return the sources and the q2 of one channel at one home.

    Parameters
    ----------
    solution : Solution
        The devices.
    pair : Pairs
        One pair: the home's pixel, the channel, and the bearing at which its antenna is aimed.
    at_km : tuple of float
        The home's place on the region's map.
    checked : int or None
        The home's number in the result's check at homes, whose own links are then used.
    """
    scenario, counts, check = solution.scenario, counts_of(solution), solution.homes
    layout, channel, home = layouts.bare_layout(scenario), int(pair.channel[0]), checked or 0
    backoff_db, power_dbm = backoff_of(solution), _power_dbm(solution)
    if check is not None and checked is not None:
        linked = viewers(scenario, check.count, check.seed)
        own = check.homes[
            (check.homes.home == home) & (check.homes.channel.astype(str) == str(layout.channels.labels[channel]))
        ]
        if own.empty or np.hypot(*np.subtract(at_km, _place_km(linked.homes.receivers, home))) > 1e-3:
            return at_home(solution, pair, at_km, None)  # An earlier release drew other homes.
        q2, remark = float(own.q2.iloc[0]), f"This is home {home} of the result's check, with the links of that check."
    else:
        with store.used(False):
            homes = layouts.homes(scenario, _address(scenario, int(pair.pixel[0]), at_km), channel)
            linked = linked_homes(scenario, homes, _LINKS_OF_A_HOME)
        reception = radios.reception(scenario)
        q2 = float((q1_of(reception, homes.wanted) - true_losses(linked, reception, counts, backoff_db).total)[0])
        remark = f"The co-channel interference is estimated from {_LINKS_OF_A_HOME:,} links drawn at random."
    far, pattern = [], radios.antenna(scenario).pattern(layout.channels.frequency_mhz[channel])
    for device_class, links in enumerate(linked.links_at(backoff_db)):
        mine = slice(*links.starts[home : home + 2])
        median_dbm, table, pixel = np.empty(mine.stop - mine.start), UNIT * links.table[:, mine], links.source[mine]
        medians_dbm(links, home, channel, float(pair.aim_deg[0]), median_dbm)
        pattern_db = pattern.gain_db(np.abs(turn_deg(table[BEARING] - pair.aim_deg)))
        devices, distance_km = counts[device_class, channel, pixel] * lin(table[WEIGHT]), lin(table[DISTANCE] / 2)
        levels = power_dbm[device_class, channel, pixel], median_dbm, pattern_db
        far.append(_cochannel(scenario, layout, channel, device_class, pixel, devices, *levels, distance_km))
    per_km2 = counts[:, :, pair.pixel[0]] * linked.homes.receivers.density[home]
    near = _around(linked.aci, scenario, layout, channel, per_km2, power_dbm[:, :, pair.pixel[0]])
    return Interferers(_table(pd.concat(far), near), q2, [remark])


def _power_dbm(solution: Solution) -> Floats:
    """The devices' EIRP, by [class, channel, pixel]."""
    own_dbm, backoff_db = np.array([device.power_dbm for device in solution.scenario.devices]), backoff_of(solution)
    return np.broadcast_to(
        own_dbm[:, None, None] - (0 if backoff_db is None else backoff_db), counts_of(solution).shape
    )


def _place_km(receivers: ReceiverSample, home: int) -> tuple[float, float]:
    return receivers.x_km[home], receivers.y_km[home]


def _address(scenario: Scenario, pixel: int, at_km: tuple[float, float]) -> ReceiverSample:
    """One home, with the share of its pixel's devices that the study puts in each km² around it."""
    layout, patches = layouts.bare_layout(scenario), layouts.patches(scenario)
    side_km = layout.grid.pixel_km / patches.across
    place = np.subtract(at_km, layout.grid.centres_km(layout.cells[pixel])) / side_km + patches.across / 2
    patch = np.abs(patches.corners + 0.5 - place).max(axis=1).argmin()
    columns = np.array([pixel], np.int32), np.array(at_km[:1]), np.array(at_km[1:])
    return ReceiverSample(
        *columns, patches.devices[pixel, [patch]] / side_km**2, (scenario.sampling.seed, int(Purpose.VIEWERS))
    )


def _cochannel(
    scenario: Scenario,
    layout: Layout,
    channel: int,
    device_class: int,
    pixel: Ints,
    devices: Floats,
    power_dbm: Floats,
    median_dbm: Floats,
    pattern_db: Floats,
    distance_km: Floats,
) -> pd.DataFrame:
    """One row for each pixel, from links that each stand for some of its devices. All arrays are [link]."""
    links, power_mw = radios.cci_links(scenario), devices * lin(median_dbm)
    each = {"devices": devices, "mw": power_mw, "head_on_mw": power_mw / lin(pattern_db), "km": power_mw * distance_km}
    sums = pd.DataFrame(each)[power_mw > 0].groupby(pixel[power_mw > 0]).sum()
    eirp_dbm = pd.Series(power_dbm).groupby(pixel).first()[sums.index]
    named = f" ({scenario.devices[device_class].name})" * (len(scenario.devices) > 1)
    table = {
        "source": [f"Pixel {number}, {km:,.1f} km away{named}" for number, km in (sums.km / sums.mw).items()],
        "channel": str(layout.channels.labels[channel]),
        "devices": sums.devices,
        "eirp_dbm": eirp_dbm,
        "loss_db": eirp_dbm + links.gain_dbi - db(sums.head_on_mw / sums.devices),
        "gain_dbi": links.gain_dbi,
        "discrimination_db": db(sums.head_on_mw / sums.mw),
        "ratio_db": scenario.receiver.required_snr_db,
        "required_snr_db": scenario.receiver.required_snr_db,
        "shadowing_db": db(shadowing_moment(links.sigma_db)),
    }
    return pd.DataFrame(table, sums.index)


def _around(
    links: AciLinks, scenario: Scenario, layout: Layout, channel: int, per_km2: Floats, power_dbm: Floats
) -> pd.DataFrame:
    """One row for each class and channel with devices around the receiver. Both arrays are [class, channel]."""
    frequency_mhz = layout.channels.frequency_mhz
    ratios_db, pattern = (
        np.array([aci.ratios_db(links, layout.channels, number)[channel] for number in range(len(per_km2))]),
        links.paths[0].antenna.pattern(frequency_mhz[channel]),
    )
    rows = []
    for device_class, on in np.argwhere((per_km2 > 0) & np.isfinite(ratios_db)).tolist():
        path = (links.cochannel_paths if on == channel else links.paths)[device_class]
        area_km2, path_gain, pattern_gain = aci.places(path, frequency_mhz[on], pattern)
        head_on, named = area_km2 @ path_gain, f" ({scenario.devices[device_class].name})" * (len(per_km2) > 1)
        if head_on > 0:
            row = {
                "source": f"Within {path.radius_m:g} m{named}",
                "channel": str(layout.channels.labels[on]),
                "devices": per_km2[device_class, on] * area_km2.sum(),
                "eirp_dbm": power_dbm[device_class, on],
                "loss_db": db(area_km2.sum() / head_on),
                "gain_dbi": links.gain_dbi,
                "discrimination_db": db(head_on / (area_km2 @ (path_gain * pattern_gain.mean(axis=1)))),
                "ratio_db": ratios_db[device_class, on],
                "required_snr_db": links.cochannel_ratio_db,
                "shadowing_db": db(shadowing_moment(links.sigma_db)),
            }
            rows.append(row)
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(dict.fromkeys(list(COLUMNS)[2:], float))


def _table(far: pd.DataFrame, near: pd.DataFrame) -> pd.DataFrame:
    """The strongest rows of each kind, with their sums, and a row for the rest of that kind."""
    parts = []
    for rows, rest in ((far, "All other pixels"), (near, "Nearby, on all other channels")):
        rows = rows.assign(devices_db=db(rows.devices))
        gains_db = rows.devices_db + rows.eirp_dbm + rows.gain_dbi + rows.ratio_db + rows.shadowing_db
        rows = rows.assign(interference_dbm=gains_db - rows.loss_db - rows.discrimination_db - rows.required_snr_db)
        rows = rows.sort_values("interference_dbm", ascending=False, kind="stable")
        parts.append(rows.head(_MOST_LISTED))
        if len(left := rows.iloc[_MOST_LISTED:]):
            together = {"devices": left.devices.sum(), "interference_dbm": float(db(lin(left.interference_dbm).sum()))}
            parts.append(pd.DataFrame([{"source": rest, "channel": ""} | together]))
    return pd.concat(parts, ignore_index=True)[list(COLUMNS)]
