"""The terrain profile between a TV station and the centre of a pixel, for the maps' pages and the report.

It shows why a place has the signal that it has. `link_budget` gives the same path as lines that can be added up.
"""

from dataclasses import dataclass, replace

import numpy as np

from tvws.answers.analysis.lookup import channels_of, pixel_at
from tvws.answers.pipeline import radios, sources
from tvws.answers.pipeline.solution import Solution, arrays
from tvws.base.errors import InputError
from tvws.base.units import Ints
from tvws.model.layout import Layout
from tvws.model.layout.overground import is_vertical, stations_on_ground
from tvws.model.terrain.heights import antenna_heights
from tvws.model.terrain.paths import Lattice, distances_km, places
from tvws.model.terrain.profile import Profile, profile
from tvws.model.terrain.survey import REACH_KM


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
    ground, given, labels = layout.ground, layout.transmitters, layout.channels.labels.astype(str)
    if ground is None or scenario.terrain is None:
        raise InputError("A profile needs an elevation grid: give terrain.elevation in the scenario.")
    if channel is not None and str(channel) not in labels:
        raise InputError(f"channel is {channel!r:.40}; the plan has {', '.join(labels)}.")
    place = layout.latitude[pixel], layout.longitude[pixel]
    if np.isnan(ground.height_at(*place)):
        raise InputError("The elevation grid has no height for this place, so there is no profile.")

    pairs = layout.pairs.take(layout.pairs.pixel == pixel)
    if channel is not None:
        pairs = pairs.take(labels[pairs.channel] == str(channel))
    stations, end = stations_on_ground(layout), places(ground, *place)[0]
    starts, antenna_m = places(ground, stations.latitude, stations.longitude), antenna_heights(ground, stations)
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

    link, receiver = sources.link(scenario, scenario.terrain, scenario.terrain.time_percent), radios.tv_path(scenario)
    lattice = Lattice.of(ground, link)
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
