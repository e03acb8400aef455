"""What a result says about one place: which channels may be used there and why, and the path from its station."""

import difflib
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Integral
from typing import NamedTuple

import numpy as np
import pandas as pd

from tvws.answers.analysis.outcome import Outcome
from tvws.answers.editing.presets import is_invented
from tvws.answers.pipeline import permitting, radios
from tvws.answers.pipeline.layouts import bare_layout
from tvws.answers.pipeline.problems import pose_for_rules
from tvws.answers.pipeline.solution import Solution, arrays, permitted_of
from tvws.answers.results.result import RULES
from tvws.core import atlas
from tvws.core.errors import InputError
from tvws.core.runtime.resources import app_folder
from tvws.core.scope import Scope
from tvws.core.units import Bools, Ints
from tvws.propagation.path_profile import Profile, profile
from tvws.propagation.station_paths import REACH_KM
from tvws.propagation.terrain_paths import HeightGrid, antenna_heights, distances_km, places
from tvws.readers.positions.angles import parse_angle, split_pair
from tvws.scenario import Scenario
from tvws.tv_coverage.layout import Layout
from tvws.tv_coverage.terrain_signals import is_vertical, stations_on_terrain

# ----------------------------------------------------------------------------------------------------------------------
# What may be used at one place.
#
# A place is given by a town's name or by a position, and stands for the pixel that holds it. This module finds that
# pixel, and lists its channels with the TV signals on them and the devices that a solution admits.


class Place(NamedTuple):
    """A place that a visitor asked about."""

    name: str
    """The town's name, or the position in words."""
    pixel: int
    position: tuple[float, float]
    """Its latitude and longitude, or on the wrap-around square its x and y in km."""
    namesakes: tuple[str, ...] = ()
    """Smaller towns of the same name in the region, each with its state or country."""


def channels_at(
    solution: Solution,
    latitude: float | None = None,
    longitude: float | None = None,
    *,
    x_km: float | None = None,
    y_km: float | None = None,
) -> pd.DataFrame:
    """List the channels of the pixel that holds a position, with the TV on them and the devices admitted.

    Parameters
    ----------
    solution : Solution
        The result to look into.
    latitude, longitude : float, optional
        The position in degrees (WGS84). Only a region has these.
    x_km, y_km : float, optional
        Instead, the position in km on the study's own map, as in `Solution.pixels`.

    Returns
    -------
    pandas.DataFrame
        A row for each channel, with the columns `pixel`, `channel`, `frequency_mhz`, `status` ("tv", "free", or
        "closed" to devices), `station` and `signal_dbm`. For each device class, `devices: NAME` gives the devices
        that the solution admits on the channel in the whole pixel. At homes, `receiving_share` is the share of the
        pixel's homes that receive the channel, and the signal is their median. In a pixel without homes no TV is
        predicted, and that share is empty. Under a power table, `power_dbm: NAME` is the greatest EIRP that the class
        is permitted, and is empty on a closed channel.

    Raises
    ------
    InputError
        If the position is incomplete, or lies outside the study.

    Examples
    --------
    >>> solution = tvws.solve(tvws.Scenario().replace({"layout.pixel_km": 10}))
    >>> channels = tvws.channels_at(solution, x_km=29, y_km=29)
    >>> int((channels.status == "tv").sum()), int((channels.status == "free").sum())
    (10, 30)
    """
    return channels_of(solution, pixel_at(solution, latitude, longitude, x_km, y_km))


def find_place(solution: Solution, text: str) -> Place:
    """Find the place that a visitor typed.

    Parameters
    ----------
    solution : Solution
        The result whose pixels are searched.
    text : str
        In a region, a town's name, such as "Boulder" or "Aurora, CO", or a latitude and a longitude in any usual
        notation. On the wrap-around square, the kilometres east and north of its corner.

    Returns
    -------
    Place
        Of several towns with the name, it is the largest.

    Raises
    ------
    InputError
        If the text names no place within the study.
    """
    unclear = InputError(f"“{text:.60}” is not a position. {how_to_give_a_place(solution)}")
    if bare_layout(solution.scenario).area is None:
        if not (found := re.fullmatch(r"(-?\d+(?:\.\d+)?)(?: ?km)?[ ,;]+(-?\d+(?:\.\d+)?)(?: ?km)?", text.strip())):
            raise unclear
        x_km, y_km = map(float, found.groups())
        return Place(f"{x_km:g} km east, {y_km:g} km north", pixel_at(solution, None, None, x_km, y_km), (x_km, y_km))
    if not re.search(r"\d", text):
        return _town(solution, text)
    halves = split_pair(text) or text.split(",")
    angles = [parse_angle(half) for half in halves]
    if len(angles) != 2 or not all(np.isfinite(angle.value) for angle in angles):
        raise unclear
    latitude, longitude = (angle.value for angle in sorted(angles, key=lambda angle: angle.hemisphere in ("E", "W")))
    pixel = pixel_at(solution, latitude, longitude, None, None)
    return Place(f"{latitude:.6g}°, {longitude:.7g}°", pixel, (latitude, longitude))


def how_to_give_a_place(solution: Solution) -> str:
    """Return a sentence on what `find_place` takes for this study, with an example that lies within it."""
    if (area := bare_layout(solution.scenario).area) is None:
        return "Type the kilometres east and north of the square's corner, such as 29, 40."
    return "Type a town's name, or a latitude and a longitude such as {:.2f}, {:.2f}.".format(*area.centre)


def position_text(layout: Layout, x_km: float, y_km: float) -> str:
    """Write a point of the map, given in km, as `find_place` reads it."""
    if layout.area is None:
        return f"{x_km:.2f}, {y_km:.2f}"
    latitude, longitude = layout.area.unproject(np.array([x_km]), np.array([y_km]))
    return f"{latitude[0]:.4f}, {longitude[0]:.4f}"


def _town(solution: Solution, text: str) -> Place:
    area = bare_layout(solution.scenario).area
    assert area is not None
    if is_invented(solution.scenario):
        towns = pd.read_csv(app_folder() / "examples" / "population.csv", comment="#").assign(state="")
        towns["alternatenames"] = [[]] * len(towns)
    else:
        towns = atlas.towns_in(area)
    wanted, _, state = (_plain(part) for part in text.partition(","))
    names = [_plain(name) for name in towns.name]
    found = towns.loc[np.array([name == wanted for name in names], bool)]
    if found.empty and wanted:
        found = towns.loc[np.array([wanted in map(_plain, others) for others in towns.alternatenames], bool)]
    if len(state) == 2:
        found = found.loc[found.state.str.lower() == state]
    if found.empty:
        near = [towns.name[names.index(name)] for name in difflib.get_close_matches(wanted, dict.fromkeys(names), 3)]
        raise InputError(
            f"No town called “{text:.60}” is known in this region. "
            + (f"Did you mean {' or '.join(near)}? " if near else "")
            + "It may lie outside the region. For a place of under 5,000 people, type its latitude and longitude."
        )
    town, *others = found.itertuples()
    labels = dict.fromkeys(f"{each.name}, {each.state}" for each in (town, *others))
    pixel = pixel_at(solution, town.latitude, town.longitude, None, None)
    name, *namesakes = labels
    return Place(name if namesakes or state else town.name, pixel, (town.latitude, town.longitude), tuple(namesakes))


def _plain(name: str) -> str:
    """Without case, accents or punctuation, so that "Siauliai" finds Šiauliai."""
    letters = (char for char in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(char))
    return " ".join(re.findall(r"\w+", "".join(letters)))


def pixel_at(
    solution: Solution, latitude: float | None, longitude: float | None, x_km: float | None, y_km: float | None
) -> int:
    """Return the pixel that holds a position, given either in degrees or in km. Raise InputError if none does."""
    return pixel_in(bare_layout(solution.scenario), latitude, longitude, x_km, y_km)


def pixel_in(
    layout: Layout, latitude: float | None, longitude: float | None, x_km: float | None, y_km: float | None
) -> int:
    """Return what `pixel_at` does, for a study that need not have been solved."""
    if latitude is not None and longitude is not None and x_km is None and y_km is None:
        if layout.area is None:
            raise InputError("The wrap-around square has no latitude or longitude; give x and y in km.")
        if not (abs(latitude) <= 90 and abs(longitude) <= 180):
            raise InputError("The latitude must be from -90 to 90, and the longitude from -180 to 180.")
        place, named = layout.area.project(np.array([latitude]), np.array([longitude])), f"{latitude:g}, {longitude:g}"
    elif x_km is not None and y_km is not None and latitude is None and longitude is None:
        place, named = (np.array([x_km], float), np.array([y_km], float)), f"x = {x_km:g} km, y = {y_km:g} km"
    else:
        raise InputError("Give either a latitude and a longitude, or x and y in km.")
    pixel = int(layout.pixel_of_cell[layout.grid.cell_at(*place)][0])
    if pixel < 0:
        bounds = "" if layout.area is None else ", ".join(f"{edge:g}" for edge in layout.area.bounds)
        extent = (
            f"west, south, east, north: {bounds}"
            if bounds
            else f"0 to {layout.grid.columns * layout.grid.pixel_km:g} km"
        )
        order = " Give the latitude first." * (latitude is not None)
        raise InputError(f"The position {named} is outside the study ({extent}).{order}")
    return pixel


def has_homes(layout: Layout) -> Bools:
    """Return for each pixel whether TV is predicted there. Only a study at homes leaves uninhabited land out."""
    return np.ones(len(layout.cells), bool) if layout.has_homes is None else layout.has_homes


def channels_of(solution: Solution, pixel: int) -> pd.DataFrame:
    """Return the table of `channels_at` for a pixel that is given by its number."""
    layout, counts = arrays(solution)
    channels, covered = layout.channels, layout.pairs.take(layout.pairs.pixel == pixel)
    status = np.where(channels.usable, "free", "closed")
    station, signal_dbm = np.full(len(status), "", object), np.full(len(status), np.nan)
    status[covered.channel], signal_dbm[covered.channel] = "tv", covered.signal_dbm
    station[covered.channel] = layout.stations.name.to_numpy()[covered.station]
    table = {"pixel": pixel, "channel": channels.labels, "frequency_mhz": channels.frequency_mhz, "status": status}
    devices = {f"devices: {device.name}": counts[n, :, pixel] for n, device in enumerate(solution.scenario.devices)}
    table |= {"station": station, "signal_dbm": signal_dbm}
    if layout.scope is Scope.HOMES:
        shares = np.asarray(layout.receiving)[layout.pairs.pixel == pixel]
        found = np.bincount(covered.channel, shares, len(status))
        table["receiving_share"] = found if has_homes(layout)[pixel] else np.nan
    if solution.at_permitted_power:
        for device, own_dbm in zip(solution.scenario.devices, permitted_of(solution)[:, :, pixel], strict=True):
            table[f"power_dbm: {device.name}"] = np.where(np.isfinite(own_dbm), own_dbm, np.nan)
    return pd.DataFrame(table | devices)


def binding_constraints(solution: Solution) -> pd.DataFrame:
    """Return the constraints of an optimum at homes that bind, the one that turns most devices away first.

    The columns are community (-1 for a station's constraint), its middle as latitude and longitude, station, channel,
    people, receiving_share, allowed_share and dual_value.
    """
    assert solution.constraints is not None
    middles = solution.pixels[solution.pixels.community >= 0].groupby("community")[["latitude", "longitude"]].mean()
    table = solution.constraints[solution.constraints.binds].join(middles.round(3), on="community")
    columns = ["community", "latitude", "longitude", "station", "channel", "people", "receiving_share", "allowed_share"]
    return table.sort_values("dual_value", ascending=False, kind="stable")[[*columns, "dual_value"]]


# ----------------------------------------------------------------------------------------------------------------------
# Which channels a device may use at one place, and why not the others.
#
# `channel_reasons` answers that for a solution, and `rules_at` for each of today's rules.

_LEAST_SHARE = 0.01
"""A channel counts as used if it has one device, or this share of the pixel's devices. Less is the solver's noise."""


def rules_at(scenario: Scenario, pixel: int) -> pd.DataFrame:
    """List what each of today's rules permits in one pixel, channel by channel.

    Parameters
    ----------
    scenario : Scenario
        The study. Nothing needs to be solved.
    pixel : int
        The pixel's number, as in `Solution.pixels` or the result of `channels_at`.

    Returns
    -------
    pandas.DataFrame
        A row for each `channel`. A column named after each rule holds its verdict: "yes", "no", or with several device
        classes "only" and the names of those that may use the channel. `RULE_dbm` is the greatest power that the rule
        permits. If the scenario has exclusions, `exclusion` names those that bar the channel.

    Examples
    --------
    >>> table = tvws.rules_at(tvws.Scenario().replace({"layout.pixel_km": 10}), 0)
    >>> len(table), set(table.fcc) <= {"yes", "no"}
    (40, True)
    """
    if not isinstance(scenario, Scenario):
        raise InputError("rules_at needs a Scenario, such as tvws.Scenario() or a solution's scenario.")
    problem = pose_for_rules(scenario)
    layout, names = problem.layout, np.array([device.name for device in scenario.devices])
    if isinstance(pixel, bool) or not isinstance(pixel, Integral) or not 0 <= pixel < len(layout.cells):
        raise InputError(f"pixel is {pixel!r:.40}; it must be a whole number from 0 to {len(layout.cells) - 1}.")
    power_dbm = np.array([device.power_dbm for device in scenario.devices])
    table: dict[str, object] = {"channel": layout.channels.labels}
    for rule in RULES:
        permitted_dbm = permitting.permitted_dbm(scenario, problem, rule)[:, :, pixel]
        table[rule] = [
            "yes" if may.all() else f"only {', '.join(names[may])}" if may.any() else "no"
            for may in power_dbm <= permitted_dbm.T
        ]
        table[f"{rule}_dbm"] = np.where(np.isfinite(permitted_dbm).any(axis=0), permitted_dbm.max(axis=0), np.nan)
    if scenario.exclusions:
        table["exclusion"] = _exclusions_at(scenario, replace(layout, scope=scenario.protection.scope), pixel)
    return pd.DataFrame(table)


def _exclusions_at(scenario: Scenario, layout: Layout, pixel: int) -> list[str]:
    """For each channel, the names of the exclusions that bar it in the pixel."""
    barring = [barred[:, pixel] for barred in permitting.barred_by_each(scenario, layout)]
    return [
        ", ".join(given.name for given, bars in zip(scenario.exclusions, barring, strict=True) if bars[channel])
        for channel in range(len(layout.channels.labels))
    ]


def channel_reasons(solution: Solution, pixel: int) -> pd.DataFrame:
    """Say for each channel whether a solution lets devices use it in one pixel, and if not, why not.

    Parameters
    ----------
    solution : Solution
        The result whose allocation is explained.
    pixel : int
        The pixel's number.

    Returns
    -------
    pandas.DataFrame
        The table of `channels_at`, with these further columns. `devices` is the number admitted, of all classes.
        `exclusion` names the exclusions that bar the channel. `nearest_station` and `nearest_km` are those of the
        nearest station that is received on the channel anywhere in the study. `reason` is "usable" where devices are
        admitted, and otherwise the first that applies of "closed" (the study opens the channel to no device),
        "excluded", "tv" (it is received here), and the limit of the pixel's first class with unmet demand, as in
        `Solution.classes`.
    """
    (layout, counts), table = arrays(solution), channels_of(solution, pixel)
    devices = counts[:, :, pixel].sum(axis=0)
    usable = (devices > 0) & (devices >= min(1.0, _LEAST_SHARE * devices.sum()))
    exclusion = np.array(_exclusions_at(solution.scenario, layout, pixel))
    limits = solution.classes.limit[solution.classes.pixel == pixel].tolist()
    unmet = [limit for limit in limits if limit not in ("demand", "no demand")]
    limit = unmet[0] if unmet else "demand" if "demand" in limits else "no demand"
    tests = [usable, ~layout.channels.usable, exclusion != "", table.status == "tv"]
    reason = np.select(tests, ["usable", "closed", "excluded", "tv"], limit)

    received = layout.stations.iloc[np.unique(layout.pairs.station)]
    centre_km = np.ravel(layout.grid.centres_km(layout.cells[pixel]))
    apart_km = np.abs(received[["x_km", "y_km"]].to_numpy() - centre_km)
    if layout.grid.wraps:
        apart_km = np.minimum(apart_km, layout.grid.columns * layout.grid.pixel_km - apart_km)
    received = received.assign(km=np.hypot(*apart_km.T), label=received.channel.astype(str))
    nearest = received.sort_values("km").drop_duplicates("label").set_index("label").reindex(table.channel.astype(str))
    return table.assign(
        devices=devices,
        reason=reason,
        exclusion=exclusion,
        nearest_station=nearest.name.fillna("").to_numpy(),
        nearest_km=nearest.km.to_numpy(),
    )


# ----------------------------------------------------------------------------------------------------------------------
# What a result says about one pixel, channel by channel, for the page on which a place is chosen.

_FULL = 0.99


def chosen_pixel(solution: Solution, position_km: tuple[float, float] | None) -> int:
    """Choose the pixel to show.

    Parameters
    ----------
    solution
        The result.
    position_km
        The position on the map that the user chose, if any.

    Returns
    -------
    int
        The pixel there. Without a position in the study, it is the one that admits most, though not all of its demand.
    """
    if position_km:
        with suppress(InputError):
            return pixel_at(solution, None, None, *position_km)
    pixels = solution.pixels
    return int((pixels.admitted * np.where(pixels.admitted < 0.9 * pixels.demand, 1, 1e-6)).argmax())


def channel_table(outcome: Outcome, budgets: pd.DataFrame, pixel: int) -> pd.DataFrame:
    """Tabulate one pixel's channels.

    Parameters
    ----------
    outcome
        The solution with its validation.
    budgets
        Its `budget_shares`.
    pixel
        The pixel.

    Returns
    -------
    pd.DataFrame
        The table of `channels_at`, with q1, q2 and the budget shares of the channels that carry TV.
    """
    pairs = outcome.validation.protection
    reception = pairs.loc[pairs.pixel == pixel, ["channel", "q1", "q2"]]
    shares = budgets.loc[budgets.pixel == pixel, ["channel", "cci_share", "aci_share"]]
    table = channels_of(outcome.solution, pixel).merge(reception, "left", "channel").merge(shares, "left", "channel")
    devices = [name for name in table if name.startswith(("power_dbm: ", "devices: "))]
    first = ["channel", "status", *["receiving_share"] * ("receiving_share" in table), *devices, "station"]
    return table[[*first, *(name for name in table if name not in first and name != "pixel")]]


def aci_part_of_full_budgets(budgets: pd.DataFrame) -> float | None:
    """Find which kind of interference limits an answer.

    Parameters
    ----------
    budgets
        Its `budget_shares`.

    Returns
    -------
    float | None
        ACI's mean share of the interference in the pairs whose budget is used up, or None if there are none.
    """
    used = budgets.cci_share + budgets.aci_share
    full = used >= _FULL
    return float((budgets.aci_share / used)[full].mean()) if full.any() else None


# ----------------------------------------------------------------------------------------------------------------------
# The terrain profile between a TV station and the centre of a pixel, for the maps' pages and the report.
#
# It shows why a place has the signal that it has. `link_budget` gives the same path as lines that can be added up.


@dataclass(frozen=True)
class SignalPath:
    """The path from a station to the centre of a pixel, with its terrain profile and its signal."""

    station: str
    channel: str
    profile: Profile
    signal_dbm: float
    """By P.1812 on this path, in a receiver that is aimed at the station."""
    threshold_dbm: float
    """The weakest signal that counts as covered."""
    protected_dbm: float | None
    """The signal that the answer protects in this pixel, or None if it has no TV on the channel there."""
    receiving_share: float | None = None
    """At homes, the share of the pixel's that receive the channel, of which that signal is the median. NaN if none."""


def profile_at(solution: Solution, latitude: float, longitude: float, channel: int | str | None = None) -> SignalPath:
    """Find the terrain profile to the pixel that holds a position, from the station that serves it on a channel.

    Parameters
    ----------
    solution : Solution
        A result for a region with an elevation grid.
    latitude, longitude : float
        The position in degrees. The path ends at the centre of its pixel.
    channel : int or str, optional
        By default, the strongest channel there. If the channel carries no TV there, its strongest station is taken.

    Returns
    -------
    SignalPath
        It has `station`, `channel`, `signal_dbm` and `profile`. The profile has the arrays `distance_km` and
        `ground_m`, the P.1812 loss as `loss_db`, and the least `clearance` over the clutter, which is in first Fresnel
        radii and is negative on a blocked path.

    Examples
    --------
    >>> scenario = tvws.Scenario.load("examples/terrain.toml").replace({"protection.scope": "centre"})
    >>> path = tvws.profile_at(tvws.solve(scenario), 50.1, 9.7, channel=21)
    >>> path.station, round(path.profile.length_km)
    ('West Ridge A', 11)
    """
    return profile_of(solution, pixel_at(solution, latitude, longitude, None, None), channel)


def profile_of(solution: Solution, pixel: int, channel: int | str | None = None) -> SignalPath:
    """Return what `profile_at` does, for a pixel's number."""
    scenario, layout = solution.scenario, arrays(solution)[0]
    terrain, given, labels = layout.terrain, layout.transmitters, layout.channels.labels.astype(str)
    if terrain is None or scenario.terrain is None:
        raise InputError("A profile needs an elevation grid: give terrain.elevation in the scenario.")
    if channel is not None and str(channel) not in labels:
        raise InputError(f"channel is {channel!r:.40}; the plan has {', '.join(labels)}.")
    place = layout.latitude[pixel], layout.longitude[pixel]
    if np.isnan(terrain.height_at(*place)):
        raise InputError("The elevation grid has no height for this place, so there is no profile.")

    pairs = layout.pairs.take(layout.pairs.pixel == pixel)
    if channel is not None:
        pairs = pairs.take(labels[pairs.channel] == str(channel))
    stations, end = stations_on_terrain(layout), places(terrain, *place)[0]
    starts, antenna_m = places(terrain, stations.latitude, stations.longitude), antenna_heights(terrain, stations)
    if len(pairs.pixel):
        chosen = pairs.station[[pairs.signal_dbm.argmax()]]
        if np.isnan(antenna_m[chosen[0]]):
            raise InputError("The station that serves this place stands outside the elevation grid: it has no profile.")
    else:
        on_channel = True if channel is None else labels[given.channel] == str(channel)
        chosen = np.flatnonzero(on_channel & ~np.isnan(antenna_m) & (distances_km(end, starts) <= REACH_KM))
        if not len(chosen):
            which = "" if channel is None else f" on channel {channel}"
            raise InputError(f"No station{which} stands on the elevation grid within {REACH_KM:g} km of this place.")

    link, receiver = (
        radios.path_settings(scenario, scenario.terrain, scenario.terrain.time_percent),
        radios.tv_path(scenario),
    )
    lattice = HeightGrid.of(terrain, link)
    links = [
        replace(link, polarisation="vertical" if each else "horizontal") for each in is_vertical(given, link)[chosen]
    ]
    profiles = [
        profile(lattice, starts[at], antenna_m[at], given.frequency_mhz[at], end, own)
        for at, own in zip(chosen, links, strict=True)
    ]
    gains_db = [receiver.receiver_gain_db(path.frequency_mhz) - path.loss_db for path in profiles]
    signals_dbm = _eirp_dbm(layout, chosen, pixel) + gains_db
    best, receiving = int(np.argmax(signals_dbm)), channels_of(solution, pixel).get("receiving_share")
    return SignalPath(
        str(layout.stations.name.iloc[chosen[best]]),
        str(labels[given.channel[chosen[best]]]),
        profiles[best],
        float(signals_dbm[best]),
        radios.reception(scenario).threshold_dbm(scenario.protection.coverage_probability),
        float(pairs.signal_dbm.max()) if len(pairs.pixel) else None,
        None if receiving is None else float(receiving[given.channel[chosen[best]]]),
    )


def _eirp_dbm(layout: Layout, stations: Ints, pixel: int) -> np.ndarray:
    """The EIRP of each of these stations towards the pixel's centre."""
    given = layout.transmitters
    eirp_dbm = given.eirp_dbw[stations] + 30
    if given.pattern_db is not None:
        for n, station in enumerate(stations.tolist()):
            outward_deg = layout.outward_deg(station, np.array([pixel]))[0]
            eirp_dbm[n] += np.interp(outward_deg, np.arange(360), given.pattern_db[station], period=360)
    return eirp_dbm
