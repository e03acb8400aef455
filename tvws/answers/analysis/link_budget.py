"""The link budget of one place and one TV channel, as lines that an engineer can add up by hand.

The signal, the noise and the location probabilities are found by the very code that a solve and its checks use, for
this one point. The lines that lead to them are worked out separately from the propagation models, so the budget
explains the study's figures and does not replace them. The point is either the centre of a pixel or a single home,
and the budget says which, since the two have different paths and so different signals.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from tvws.answers.analysis import interferers
from tvws.answers.analysis.place import pixel_in
from tvws.answers.pipeline import layouts, radios
from tvws.answers.pipeline.solution import Solution
from tvws.answers.storage import cache as store
from tvws.core.errors import InputError
from tvws.core.scope import Scope
from tvws.core.units import db, lin
from tvws.interference import aci
from tvws.propagation import p1546
from tvws.propagation.antenna import turn_deg
from tvws.propagation.links import short_range_share
from tvws.propagation.p1411 import free_space_db
from tvws.propagation.path_profile import Profile, profile
from tvws.propagation.terrain_paths import HeightGrid, PathSettings, antenna_heights, places
from tvws.scenario import Scenario
from tvws.tv_coverage.at_points import only_on, points_scene, received_at
from tvws.tv_coverage.grid import bearing_deg
from tvws.tv_coverage.layout import Layout, Pairs, Scene
from tvws.tv_coverage.terrain_signals import effective_height_m, is_vertical, stations_on_terrain

Point = Literal["centre", "home"]
Position = tuple[float, float]
"""Latitude and longitude in degrees, or on the wrap-around square x and y in km."""

_DIPOLE_DBI = 2.15
_FARTHEST_DEVICE_KM = 1000.0
_DEEPEST_DB = 100.0
"""A channel that is not received is searched for a station down to this far under the weakest signal that is."""
_SAME_HOME_KM = 0.015
"""A position that is typed with four decimals lies within this distance of the checked home that it means."""
_NORMAL = np.linspace(-8, 8, 321)


class Line(NamedTuple):
    """One line of a budget. Within a part, each "=" line is the sum of all "+" and "-" lines above it."""

    sign: Literal["+", "-", "=", ""]
    quantity: str
    value: float
    unit: str
    source: str = ""
    """The model, formula or file that gives it."""
    setting: str = ""
    """The scenario's key that it comes from, if there is one."""


@dataclass(frozen=True, eq=False)
class LinkBudget:
    """A link budget in parts, with its totals.

    Attributes
    ----------
    scenario : Scenario
        The study that the settings come from.
    station, channel : str
        The wanted station and its channel.
    point : {"centre", "home"}
        Whether the receiver stands at the centre of its pixel or at the very position that was asked for.
    position : tuple of float
        Where it stands.
    pixel : int
        The pixel that holds it.
    served : bool
        Whether the study counts the channel as received there, and so protects it.
    signal_dbm, q1 : float
        The median signal at the receiver, and the location probability without devices.
    q2 : float or None
        The location probability with the one device, or else with the result's devices, if there are any.
    parts : dict of str to list of Line
        The lines, by the heading of each part.
    interferers : pandas.DataFrame or None
        The strongest sources of interference in a result; see `interferers.COLUMNS`.
    remarks : list of str
        Why another table may give another signal for this position, and what else a reader must know.
    profile, device_profile : Profile or None
        The terrain from the station and from the device, where P.1812 follows it.
    """

    scenario: Scenario
    station: str
    channel: str
    point: Point
    position: Position
    pixel: int
    served: bool
    signal_dbm: float
    q1: float
    q2: float | None = None
    parts: dict[str, list[Line]] = field(default_factory=dict)
    interferers: pd.DataFrame | None = None
    remarks: list[str] = field(default_factory=list)
    profile: Profile | None = None
    device_profile: Profile | None = None

    @property
    def lines(self) -> pd.DataFrame:
        """All lines as one table, with the columns part, sign, quantity, value, unit, source and setting."""
        return pd.DataFrame([{"part": part, **line._asdict()} for part, lines in self.parts.items() for line in lines])


class _Receiver(NamedTuple):
    """One point, and what the study's own prediction gives there on one channel."""

    scene: Scene
    pair: Pairs
    noise_dbm: float
    served: bool

    @property
    def signal_dbm(self) -> float:
        return float(self.pair.signal_dbm[0])

    @property
    def km(self) -> tuple[np.ndarray, np.ndarray]:
        return self.scene.grid.centres_km(self.scene.cells)


def link_budget(
    study: Scenario | Solution,
    at: Position,
    channel: int | str,
    point: str | None = None,
    device_at: Position | None = None,
    device_channel: int | str | None = None,
    device: str | None = None,
) -> LinkBudget:
    """Work out the link budget of one place on one TV channel.

    Parameters
    ----------
    study : Scenario or Solution
        With a result and no `device_at`, the budget also lists the result's strongest sources of interference.
    at : tuple of float
        Latitude and longitude in degrees, or on the wrap-around square x and y in km.
    channel : int or str
        The TV channel. Its station is the one that the study finds strongest there.
    point : {"centre", "home"}, optional
        By default the kind of point that the study protects, or the checked home if a result has one at `at`.
    device_at, device_channel, device : optional
        One device's position, its channel (by default the TV channel) and the name of its class (by default the first).
    """
    solution, scenario = (study, study.scenario) if isinstance(study, Solution) else (None, study)
    layout = layouts.bare_layout(scenario)
    number = _channel(layout, channel, "The TV channel")
    if device_at is None and (device_channel is not None or device is not None):
        raise InputError("A device's channel or class was given without its position.")
    pixel, at_km = _located(layout, at)
    home = _checked_home(solution, at_km) if point != "centre" else None
    kind = _point(scenario, "home" if home is not None else point)
    if home is not None:
        pixel, at_km = int(home.pixel), (float(home.x_km), float(home.y_km))
    scope = Scope.HOMES if kind == "home" else Scope.CENTRE
    if (receiver := _receive(scenario, layout, pixel, at_km, number, scope)) is None:
        raise InputError(
            f"No station on channel {layout.channels.labels[number]} gives any signal at this place. The study's "
            f"stations send on {', '.join(_on_air(layout)) or 'no channel'}."
        )
    lines, path = _wanted_lines(scenario, layout, receiver, kind)
    counted = receiver
    if kind == "centre" and scenario.protection.scope is Scope.PIXEL:
        whole = _receive(scenario, layout, pixel, at_km, number, Scope.PIXEL)
        if whole and whole.served:
            source = "the weakest signal anywhere in the pixel that is still served"
            lines.append(
                Line(
                    "+",
                    "To the pixel's worst point",
                    whole.signal_dbm - receiver.signal_dbm,
                    "dB",
                    source,
                    "protection.scope",
                )
            )
            lines.append(Line("=", "Signal that the study protects", whole.signal_dbm, "dBm"))
            counted = whole
    reception = _reception_lines(scenario, counted)
    budget = LinkBudget(
        scenario=scenario,
        station=str(layout.stations.name.iloc[receiver.pair.station[0]]),
        channel=str(layout.channels.labels[number]),
        point=kind,
        position=_position(layout, *receiver.km),
        pixel=pixel,
        served=counted.served,
        signal_dbm=counted.signal_dbm,
        q1=reception[-2].value,
        parts={"The wanted signal": lines, "Reception without devices": reception},
        remarks=_other_signals(scenario, solution, layout, pixel, at_km, number, kind),
        profile=path,
    )
    if not counted.served:
        outside = budget.q1 >= scenario.protection.coverage_probability
        why = (
            "it lies outside the station's FCC contour" if outside and scenario.protection.service == "contour" else ""
        )
        budget.remarks.insert(
            0, f"The study does not protect this channel here, since {why or 'its signal is too weak'}."
        )
    if device_at is not None:
        on = number if device_channel is None else _channel(layout, device_channel, "The device's channel")
        return _with_device(budget, scenario, layout, counted, _map_km(layout, device_at), on, _class(scenario, device))
    if solution is not None and counted.served:
        pair = counted.pair._replace(pixel=np.array([pixel], np.int32))
        found = (
            interferers.at_home(solution, pair, at_km, None if home is None else int(home.home))
            if kind == "home"
            else interferers.in_pixel(solution, pair)
        )
        parts = budget.parts | {"Reception with the result's devices": _result_lines(scenario, counted, found)}
        found.remarks.extend(["None of the result's devices disturbs this channel here."] * found.table.empty)
        return replace(
            budget, q2=found.q2, parts=parts, interferers=found.table, remarks=budget.remarks + found.remarks
        )
    return budget


def channels_to_offer(solution: Solution, pixel: int) -> tuple[list[str], str]:
    """Return the labels of the channels that any station sends on, and that of the strongest in a pixel."""
    labels, own = (
        _on_air(layouts.bare_layout(solution.scenario)),
        solution.protection[solution.protection.pixel == pixel],
    )
    return labels, str(own.channel.iloc[own.signal_dbm.argmax()]) if len(own) else "".join(labels[:1])


def _on_air(layout: Layout) -> list[str]:
    return layout.channels.labels[np.unique(layout.transmitters.channel)].astype(str).tolist()


def _channel(layout: Layout, label: int | str, what: str) -> int:
    labels = [each.casefold() for each in layout.channels.labels.astype(str).tolist()]
    if (wanted := str(label).strip().casefold()) not in labels:
        raise InputError(
            f"{what} is {label!r:.40}, but the plan has only {', '.join(layout.channels.labels.astype(str))}."
        )
    return labels.index(wanted)


def _class(scenario: Scenario, name: str | None) -> int:
    names = [each.name for each in scenario.devices]
    if name is not None and name not in names:
        raise InputError(f"The device class is {name!r:.80}, but the scenario has only {', '.join(names)}.")
    return 0 if name is None else names.index(name)


def _point(scenario: Scenario, point: str | None) -> Point:
    if point not in (None, "centre", "home"):
        raise InputError(f"The point is {point!r:.40}; it must be centre or home.")
    if point == "home" and scenario.layout.kind != "region":
        raise InputError("The wrap-around square has no homes, so its link budgets are for the centres of pixels.")
    return "home" if point == "home" or (point is None and scenario.protection.scope is Scope.HOMES) else "centre"


def _map_km(layout: Layout, at: Position) -> Position:
    if layout.area is None:
        if not np.isfinite(at).all():
            raise InputError("A position on the wrap-around square must be two numbers, x and y in km.")
        return at
    if not (abs(at[0]) <= 90 and abs(at[1]) <= 180):
        raise InputError("The latitude must be from -90 to 90, and the longitude from -180 to 180.")
    x_km, y_km = layout.area.project(*at)
    return float(x_km), float(y_km)


def _located(layout: Layout, at: Position) -> tuple[int, Position]:
    return pixel_in(layout, *(*at, None, None) if layout.area else (None, None, *at)), _map_km(layout, at)


def _position(layout: Layout, x_km: np.ndarray, y_km: np.ndarray) -> Position:
    first, second = layout.area.unproject(x_km, y_km) if layout.area else (x_km, y_km)
    return float(first[0]), float(second[0])


def _checked_home(solution: Solution | None, at_km: Position) -> pd.Series | None:
    """The row of the result's check for the home that stands at this place, if there is one."""
    if solution is None or solution.homes is None or solution.homes.homes.empty:
        return None
    homes = solution.homes.homes
    away_km = np.hypot(homes.x_km - at_km[0], homes.y_km - at_km[1]).to_numpy()
    return homes.iloc[away_km.argmin()] if away_km.min() <= _SAME_HOME_KM else None


def _receive(
    scenario: Scenario, layout: Layout, pixel: int, at_km: Position, channel: int, scope: Scope
) -> _Receiver | None:
    """Run the study's own prediction for one point and one channel. None if no station is within any reach."""
    quiet = only_on(layout.transmitters, channel)
    scene, settings = (
        Scene(layout.grid, layout.cells[[pixel]], quiet, scope, layout.area, layout.terrain),
        layouts.at_centre,
    )
    if scope is Scope.HOMES:
        scene = replace(points_scene(layout, np.array(at_km[:1]), np.array(at_km[1:])), transmitters=quiet)
        settings = layouts.at_home
    for served in (True, False):
        viewing, noise = settings(scenario if served else scenario.replace({"protection.service": "received"}))
        viewing = viewing._replace(threshold_dbm=viewing.threshold_dbm - (0 if served else _DEEPEST_DB))
        with store.used(False):
            (pairs, _, _), noise_dbm = received_at(scene, viewing, noise)
        if len(own := np.flatnonzero(pairs.channel == channel)):
            return _Receiver(scene, pairs.take(own), float(noise_dbm[own[0]]), served)
    return None


def _wanted_lines(
    scenario: Scenario, layout: Layout, receiver: _Receiver, point: Point
) -> tuple[list[Line], Profile | None]:
    scene, given, station = receiver.scene, layout.transmitters, int(receiver.pair.station[0])
    first, mhz, path = np.zeros(1, int), float(given.frequency_mhz[station]), radios.tv_path(scenario)
    view = scene.view(station, first)
    outward_deg = float(scene.outward_deg(station, first)[0] if layout.area else (view.bearing_deg[0] + 180) % 360)
    pattern_db = 0.0
    if given.pattern_db is not None:
        pattern_db = float(np.interp(outward_deg, np.arange(360), given.pattern_db[station], period=360))
    erp_dbw, key = float(given.eirp_dbw[station]) - _DIPOLE_DBI, "layout.stations" if layout.area else "layout.eirp_dbw"
    lines = [
        Line("+", "Peak ERP", erp_dbw, "dBW", f"{lin(erp_dbw - 30):.4g} kW at {mhz:g} MHz", key),
        Line("+", "Transmitting pattern", pattern_db, "dB", f"towards {outward_deg:.1f}°", key),
        Line("=", "ERP towards the place", erp_dbw + pattern_db, "dBW"),
        Line("+", "From ERP in dBW to EIRP in dBm", 30 + _DIPOLE_DBI, "dB", "30 dB, and a dipole's gain of 2.15 dB"),
    ]
    distance_km = float(np.hypot(view.east_km, view.north_km)[0])
    losses, terrain = _tv_path_lines(scenario, layout, receiver, distance_km, outward_deg)
    lines += [*losses, _gain_line(scenario)]
    if path.antenna.settop:
        wall_db = path.gain_dbi + path.offset_db - path.receiver_gain_db(mhz)
        source = "ITU-R P.2109, its median" if path.antenna.wall_loss_db is None else ""
        lines.append(Line("-", "Wall loss", wall_db, "dB", source, "propagation.wall_loss_db"))
    if scenario.receiver.pointing == "closest":
        off_deg = abs(float(turn_deg(view.bearing_deg - receiver.pair.aim_deg)[0]))
        lines.append(_discrimination_line(scenario, mhz, off_deg)._replace(setting="receiver.pointing"))
    if path.offset_db:
        lines.append(Line("+", "Calibration offset", path.offset_db, "dB", "", "calibration.tv_offset_db"))
    drawn, own_grid = point == "home" and scenario.calibration.tv_error_db > 0, False
    if scenario.signals:
        grids = radios.own_grids(scenario, layouts.region_inputs(scenario).stations)
        own_grid = any(station in grid.stations for grid in grids)
    if rest_db := (drawn or own_grid) * (receiver.signal_dbm - _total(lines)):
        what = " and ".join(
            ["your signal grid's difference from this"] * own_grid + ["this home's prediction error"] * drawn
        )
        lines.append(
            Line("+", what.capitalize(), rest_db, "dB", "", "signals" if own_grid else "calibration.tv_error_db")
        )
    return [*lines, Line("=", "Median signal at the receiver", receiver.signal_dbm, "dBm")], terrain


def _total(lines: list[Line]) -> float:
    return sum(line.value * {"+": 1, "-": -1}.get(line.sign, 0) for line in lines)


def _gain_line(scenario: Scenario) -> Line:
    return Line(
        "+", "Receiving antenna's gain", scenario.receiver.gain_dbi, "dBi", "less its cable", "receiver.gain_dbi"
    )


def _discrimination_line(scenario: Scenario, mhz: float, off_deg: float) -> Line:
    antenna = radios.antenna(scenario)
    source = "a set-top antenna has none" if antenna.settop else f"ITU-R BT.419, {off_deg:.1f}° off its axis"
    loss_db = 0 - float(antenna.pattern(mhz).gain_db(off_deg))
    return Line("-", "Receiving antenna's discrimination", loss_db, "dB", source, "receiver.antenna")


def _tv_path_lines(
    scenario: Scenario, layout: Layout, receiver: _Receiver, distance_km: float, outward_deg: float
) -> tuple[list[Line], Profile | None]:
    """The path by the scenario's model. Where the terrain at either end is not known, that is P.1546, as in a solve."""
    given, station, terrain, elevation = (
        layout.transmitters,
        int(receiver.pair.station[0]),
        scenario.terrain,
        layout.terrain,
    )
    mhz, mast_m, effective_m = (float(each[station]) for each in (given.frequency_mhz, given.mast_m, given.effective_m))
    if terrain and elevation and terrain.model == "p1546":
        effective_m = effective_height_m(layout, station, outward_deg)
    elif terrain and elevation:
        masts, end = stations_on_terrain(layout), _position(layout, *receiver.km)
        antenna_m = float(antenna_heights(elevation, masts)[station])
        if not np.isnan(antenna_m + elevation.height_at(*end)):
            link = radios.path_settings(scenario, terrain, terrain.time_percent)
            link = replace(link, polarisation="vertical" if is_vertical(given, link)[station] else "horizontal")
            start = float(masts.latitude[station]), float(masts.longitude[station])
            return _p1812_lines(layout, start, antenna_m, mhz, end, link, "terrain.time_percent")
    clutter_m, rx_m = scenario.propagation.clutter_height_m, scenario.receiver.height_m
    open_db, loss_db = (
        float(p1546.loss_db(mhz, distance_km, mast_m, effective_m, height_m, around_m, 50))
        for height_m, around_m in ((10.0, None), (rx_m, clutter_m))
    )
    free_db = float(free_space_db(mhz, max(math.hypot(1000 * distance_km, mast_m - rx_m), 0.1)))
    curves = f"ITU-R P.1546, 50% of time; mast {mast_m:.0f} m, effective height {effective_m:.0f} m"
    receiving = f"ITU-R P.1546, for {rx_m:g} m in clutter of {clutter_m:g} m"
    return [
        Line("", "Path length", distance_km, "km"),
        Line("-", "Free-space loss", free_db, "dB", "32.45 + 20 log MHz + 20 log km"),
        Line("-", "Further loss over land, to 10 m", open_db - free_db, "dB", curves),
        Line("-", "Receiver's height and clutter", loss_db - open_db, "dB", receiving, "receiver.height_m"),
        Line("", "Path loss, these three together", loss_db, "dB"),
    ], None


def _p1812_lines(
    layout: Layout, start: Position, antenna_m: float, mhz: float, end: Position, link: PathSettings, time_key: str
) -> tuple[list[Line], Profile]:
    assert layout.terrain
    origin, target = (places(layout.terrain, *each)[0] for each in (start, end))
    path = profile(HeightGrid.of(layout.terrain, link), origin, antenna_m, mhz, target, link)
    rest_db = path.loss_db - path.free_space_db - path.diffraction_db - path.in_clutter_db
    heights = f"antennas {antenna_m:.0f} m and {path.ground_m[-1] + link.rx_height_m:.0f} m above sea level"
    weather = f"ITU-R P.1812, {link.time_percent:g}% of time"
    return [
        Line("", "Path length", path.length_km, "km", heights),
        Line("-", "Free-space loss", path.free_space_db, "dB", "92.4 + 20 log GHz + 20 log km"),
        Line("-", "Diffraction", path.diffraction_db, "dB", f"ITU-R P.1812, {link.polarisation}", "terrain.elevation"),
        Line("-", "Scatter, ducting and focusing", rest_db, "dB", weather, time_key),
        Line(
            "-", "Antennas below the clutter", path.in_clutter_db, "dB", "ITU-R P.2108", "propagation.clutter_height_m"
        ),
        Line("", "Path loss, these four together", path.loss_db, "dB"),
    ], path


def _snr_line(scenario: Scenario) -> Line:
    return Line("-", "Required SNR", scenario.receiver.required_snr_db, "dB", "", "receiver.required_snr_db")


def _reception_lines(scenario: Scenario, receiver: _Receiver) -> list[Line]:
    """It ends with q1, and with the least q1 that counts as served."""
    noise_dbm, sigma_db = scenario.receiver.noise_dbm, scenario.propagation.tv_sigma_db
    lines = [
        Line("+", "Signal", receiver.signal_dbm, "dBm"),
        Line("-", "Noise", noise_dbm, "dBm", "", "receiver.noise_dbm"),
    ]
    if scenario.protection.other_stations and receiver.scene.scope is Scope.HOMES:
        rise_db = receiver.noise_dbm - noise_dbm
        lines.append(Line("-", "Rise from other stations", rise_db, "dB", "", "protection.other_stations"))
    margin_db = _total(lines := [*lines, _snr_line(scenario)])
    return [
        *lines,
        Line("=", "Margin", margin_db, "dB"),
        Line("", "Shadowing of the TV signal, σ", sigma_db, "dB", "", "propagation.tv_sigma_db"),
        Line("", "Location probability, q1", float(ndtr(margin_db / sigma_db)), "", "Φ(margin / σ)"),
        Line(
            "",
            "Least q1 that is served",
            scenario.protection.coverage_probability,
            "",
            "",
            "protection.coverage_probability",
        ),
    ]


def _required_line(scenario: Scenario, receiver: _Receiver) -> Line:
    required = float(radios.requirement(scenario).q2(_reception_lines(scenario, receiver)[-2].value))
    shared = "on average over the homes that share an allowance" * (receiver.scene.scope is Scope.HOMES)
    return Line("", "Required q2", required, "", shared, "protection.protected_probability")


def _with_device(
    budget: LinkBudget,
    scenario: Scenario,
    layout: Layout,
    receiver: _Receiver,
    at_km: Position,
    channel: int,
    device_class: int,
) -> LinkBudget:
    """Add the lines of one device: the power that it brings to the receiver, and the q2 that it leaves."""
    radio, wanted, labels = radios.radio(scenario), int(receiver.pair.channel[0]), layout.channels.labels
    ratio_db = float(aci.ratios_db(radio.aci, layout.channels, device_class)[wanted, channel])
    if math.isinf(ratio_db):
        raise InputError(
            f"Channels {labels[wanted]} and {labels[channel]} lie in different bands, VHF and UHF, and the model has "
            "no interference between those."
        )
    there = np.array(at_km[:1]), np.array(at_km[1:])
    east_km, north_km = map(layout.grid.nearest_image, layout.frames(*receiver.km).towards(layout.frames(*there)))
    around = radios.aci_links(scenario, at_homes=budget.point == "home")
    distance_km = float(np.hypot(east_km, north_km)[0])
    if not distance_km <= _FARTHEST_DEVICE_KM:
        raise InputError(f"The device is {distance_km:,.0f} km from the receiver; paths are predicted up to 1,000 km.")
    near = (around.cochannel_paths if channel == wanted else around.paths)[device_class]
    off_deg = abs(float(turn_deg(bearing_deg(east_km, north_km) - receiver.pair.aim_deg)[0]))
    mhz, slant_m = (
        float(layout.channels.frequency_mhz[channel]),
        max(math.hypot(1000 * distance_km, near.drop_m), near.min_separation_m),
    )
    remarks, path, key = list(budget.remarks), None, f"devices.{device_class + 1}"
    lines = [
        Line(
            "+",
            "EIRP",
            scenario.devices[device_class].power_dbm,
            "dBm",
            f"on channel {labels[channel]}",
            f"{key}.power_dbm",
        )
    ]
    if is_near := slant_m <= near.radius_m:
        outdoors = replace(near, antenna=replace(near.antenna, wall_loss_db=0.0))
        loss_db, with_walls_db = (float(each.short_range_db(mhz, np.array(slant_m))) for each in (outdoors, near))
        walls_db, handover_db = with_walls_db - loss_db, float(near.loss_db(mhz, np.array(slant_m))) - with_walls_db
        model = f"ITU-R P.1411, {'between low antennas' if near.antenna.settop else 'over the rooftops'}"
        lines += [
            Line("", "Path length", slant_m / 1000, "km", "slant"),
            Line("-", "Path loss", loss_db, "dB", model, "propagation.aci_radius_m"),
        ]
        if near.pattern_in_3d:
            level = math.sqrt(max(1 - (near.drop_m / slant_m) ** 2, 0))
            off_deg = math.degrees(math.acos(level * math.cos(math.radians(off_deg))))
    else:
        walls_db = near.antenna.walls_db(mhz, near.indoor)
        far, path = _far_device_lines(
            scenario, layout, receiver, _position(layout, *there), distance_km, mhz, device_class
        )
        lines += far
        handover_db = 0.0
        if near.long_range:
            far_db = walls_db - _total(far) - scenario.calibration.cci_offset_db
            handover_db = float(
                short_range_share(np.array(1000 * distance_km)) * (near.short_range_db(mhz, np.array(slant_m)) - far_db)
            )
        if channel != wanted:
            remarks.append(
                f"A solve counts devices on other channels only within {near.radius_m:g} m of the receiver, so it "
                "would leave this one out."
            )
    source = "from 250 m to 1 km, the loss passes from P.1411 to the long-range model"
    lines += [Line("-", "Change of model with distance", handover_db, "dB", source)] * bool(handover_db)
    lines += [Line("-", "Wall loss", walls_db, "dB", "", "propagation.wall_loss_db")] * bool(walls_db)
    lines += [
        _gain_line(scenario),
        _discrimination_line(scenario, float(layout.channels.frequency_mhz[wanted]), off_deg),
    ]
    if not is_near and scenario.calibration.cci_offset_db:
        lines.append(
            Line("+", "Calibration offset", scenario.calibration.cci_offset_db, "dB", "", "calibration.cci_offset_db")
        )
    ratio_key = "receiver.required_snr_db" if channel == wanted else "receiver.protection_ratio_db"
    lines += [
        Line("=", "Median power at the receiver", _total(lines), "dBm"),
        Line(
            "+",
            "Protection ratio",
            ratio_db,
            "dB",
            f"for an offset of {layout.channels.offsets[wanted, channel]:g} channels",
            ratio_key,
        ),
        _snr_line(scenario),
        Line("+", "Number of devices", 0.0, "dB", "10 log 1"),
    ]
    interference_dbm, sigma_key = _total(lines), f"propagation.{'aci' if is_near else 'cci'}_sigma_db"
    lines.append(Line("=", "Equivalent co-channel interference", interference_dbm, "dBm"))
    sigma_db, reception = scenario.get(sigma_key), _margin_lines(scenario, receiver, interference_dbm, "median")
    margins_db = (
        receiver.signal_dbm
        - scenario.receiver.required_snr_db
        - db(lin(receiver.noise_dbm) + lin(interference_dbm + sigma_db * _NORMAL))
    )
    q2 = float(np.average(ndtr(margins_db / radio.reception.sigma_db), weights=np.exp(-(_NORMAL**2) / 2)))
    reception += [
        Line("", "Shadowing of the interference", sigma_db, "dB", "", sigma_key),
        Line("", "Location probability, q2", q2, "", "Φ(margin / σ), averaged over that shadowing"),
        _required_line(scenario, receiver),
    ]
    parts = budget.parts | {"One device": lines, "Reception with that device": reception}
    return replace(budget, q2=q2, parts=parts, remarks=remarks, device_profile=path)


def _far_device_lines(
    scenario: Scenario,
    layout: Layout,
    receiver: _Receiver,
    start: Position,
    distance_km: float,
    mhz: float,
    device_class: int,
) -> tuple[list[Line], Profile | None]:
    """The path from beyond the ACI radius, without walls. It follows the terrain where the study's checks do."""
    terrain, path, key = (
        scenario.terrain,
        radios.cci_links(scenario).paths[device_class],
        "propagation.cci_time_percent",
    )
    if terrain and layout.terrain and (receiver.scene.scope is Scope.HOMES or terrain.cci_model == "p1812"):
        if np.isnan(ground_m := float(layout.terrain.height_at(*start))):
            raise InputError(
                "The elevation grid has no height at the device's position, so its path cannot be followed."
            )
        link, end = radios.path_settings(scenario, terrain, path.time_percent), _position(layout, *receiver.km)
        return _p1812_lines(layout, start, ground_m + path.device_height_m, mhz, end, link, key)
    loss_db = float(path.loss_db(mhz, np.array(distance_km))) - path.antenna.walls_db(mhz, path.indoor)
    model = f"ITU-R P.1546 over flat ground, {path.time_percent:g}% of time, from {path.device_height_m:g} m"
    return [Line("", "Path length", distance_km, "km"), Line("-", "Path loss", loss_db, "dB", model, key)], None


def _margin_lines(scenario: Scenario, receiver: _Receiver, interference_dbm: float, average: str) -> list[Line]:
    both_dbm = float(db(lin(receiver.noise_dbm) + lin(interference_dbm)))
    lines = [
        Line("+", "Signal", receiver.signal_dbm, "dBm"),
        Line("-", "Noise and interference", both_dbm, "dBm", "the two added as powers"),
        _snr_line(scenario),
    ]
    steady = float(ndtr(_total(lines) / scenario.propagation.tv_sigma_db))
    return [
        *lines,
        Line("=", "Margin", _total(lines), "dB"),
        Line("", f"q2 if the interference stayed at its {average}", steady, "", "Φ(margin / σ)"),
    ]


_OVER_ALL_PLACES = (
    "over the devices' random places and shadowing. It is far higher than the line above where the mean comes from the "
    "rare case of a device right beside the antenna"
)


def _result_lines(scenario: Scenario, receiver: _Receiver, found: interferers.Interferers) -> list[Line]:
    total_dbm = float(db(lin(found.table.interference_dbm).sum()))
    mean = Line("", "Mean interference of all devices", total_dbm, "dBm", "the sources' last column, added as powers")
    return [
        *[mean] * bool(len(found.table)),
        *_margin_lines(scenario, receiver, total_dbm, "mean"),
        Line("", "Location probability, q2", found.q2, "", _OVER_ALL_PLACES),
        _required_line(scenario, receiver),
    ]


def _other_signals(
    scenario: Scenario,
    solution: Solution | None,
    layout: Layout,
    pixel: int,
    at_km: Position,
    channel: int,
    point: Point,
) -> list[str]:
    """Why the study's other tables give other signals for the same position."""
    if layout.area is None:
        return []
    away_km = float(np.hypot(*np.subtract(layout.grid.centres_km(layout.cells[pixel]), at_km)))
    said, scope = [], Scope.CENTRE if point == "home" else Scope.HOMES
    if away_km > _SAME_HOME_KM and (other := _receive(scenario, layout, pixel, at_km, channel, scope)):
        who = "The centre of this pixel" if point == "home" else "A home at the position that you gave"
        said.append(
            f"{who} lies {away_km:.2f} km away and has a path of its own. Its signal is {other.signal_dbm:.2f} dBm."
        )
    if solution is not None and scenario.protection.scope is Scope.HOMES:
        rows = solution.protection[solution.protection.pixel == pixel]
        for signal_dbm in rows.signal_dbm[rows.channel.astype(str) == str(layout.channels.labels[channel])]:
            said.append(
                f"The result's tables by pixel give {signal_dbm:.2f} dBm here. That is the median over those of the "
                "pixel's sampled homes that receive the channel."
            )
    return said
