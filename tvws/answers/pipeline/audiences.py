"""From a scenario to each station's coverage and audience, with no devices at all.

`coverage` gives the tables and the maps' figures. `audiences` gives the people alone, by the same points and the same
prediction, for the tables of viewers lost; so a station has one audience wherever it is shown. Both are kept in the
cache under all that they depend on, which does not include the devices.
"""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, TypeVar, get_args

import numpy as np
import pandas as pd

from tvws.answers.pipeline import layouts, radios
from tvws.answers.results.homes import HomesCheck
from tvws.answers.results.result import Validation
from tvws.answers.storage import cache as store
from tvws.answers.storage.packing import Fields
from tvws.core.errors import InputError
from tvws.core.notes.study import MultiplexesByChannel, PixelsOffGrid, PlacesOffGrid
from tvws.core.runtime import memo
from tvws.core.runtime import progress as reporting
from tvws.core.runtime.progress import Progress
from tvws.core.units import Floats, Ints
from tvws.propagation.terrain_paths import PathSettings
from tvws.scenario import Scenario
from tvws.scenario.tables import Region
from tvws.tv_coverage import audience, oet69
from tvws.tv_coverage.audience import NOBODY, Points, Service, Weighted
from tvws.tv_coverage.layout import Layout
from tvws.tv_coverage.terrain_signals import contour_km

Check = TypeVar("Check", HomesCheck, Validation)
Method = Literal["receiver", "fcc"]
FCC_COUNTS = ("in_contour", "over_terrain", "interference_free")
_REACH_KM2 = 200_000
_SECONDS_OVER_TERRAIN, _SECONDS_WHEN_FLAT = 1e-7, 3e-8
"""For each pair of a station and a point within that area around it."""


@dataclass(frozen=True, eq=False)
class Coverage:
    """What each TV station of a region reaches when no devices transmit, as `tvws.coverage` returns it.

    Attributes
    ----------
    scenario : Scenario
        The study that was counted.
    method : {"receiver", "fcc"}
        How it was counted.
    stations : pandas.DataFrame
        A row for every station that was read, in the file's order: name, channel, multiplex, people, area_km2,
        latitude, longitude and row (its number in the file). Under "fcc" there are also people_in_contour,
        people_over_terrain, people_interference_free and the three areas, such as area_in_contour_km2; people and
        area_km2 are then the last of the three. Without a population file, people are NaN.
    multiplexes : pandas.DataFrame
        A row for each multiplex: multiplex, stations, channels, and the same counts, with each person counted once.
    people, area_km2 : float
        The people and the land of the whole region. People are None without a population file.
    people_served, area_served_km2 : float
        The part of each that receives at least one station.
    cell_km : float
        The side of the cells in which land is counted and maps are drawn.
    notes : tuple of str
        What a reader of the figures should know about the files and the prediction.
    """

    scenario: Scenario = field(repr=False)
    method: Method
    stations: pd.DataFrame = field(repr=False)
    multiplexes: pd.DataFrame = field(repr=False)
    people: float | None
    area_km2: float
    people_served: float | None
    area_served_km2: float
    cell_km: float
    notes: tuple[str, ...] = field(repr=False)
    _cells: pd.DataFrame = field(repr=False)
    """For each land cell of the map: cell (its number), channels (received) and station (the strongest, or -1)."""
    _signals: pd.DataFrame = field(repr=False)
    """station, cell (a row of `_cells`) and level, wherever a station's signal is strong enough."""


class Audiences(NamedTuple):
    """People served, by the study's own receiver."""

    stations: Floats
    """[station]"""
    multiplexes: pd.Series
    """By the name of the multiplex."""


def coverage(
    scenario: Scenario, method: str = "receiver", *, cache: bool = True, progress: Progress | None = None
) -> Coverage:
    """Count the people and the land that each TV station and each multiplex serves, with no devices.

    Everybody within the region is counted, at the place where the study puts them. With
    `layout.population_spread_km = 0` that is the population file's own point.

    Parameters
    ----------
    scenario : Scenario
        A real region, flat or over terrain. Its devices do not matter.
    method : {"receiver", "fcc"}
        "receiver" gives each home to the station that the study's own receiver gets on each channel. "fcc" makes the
        three counts of the FCC's OET Bulletin 69: within the contour, served over terrain, and free of interference.
    cache : bool
        Whether to read and write the cache.
    progress : callable, optional
        Called now and then with the name of the stage and the share of it that is done.

    Returns
    -------
    Coverage
        Its `stations` and `multiplexes` are tables with the columns people and area_km2.

    Examples
    --------
    >>> found = tvws.coverage(tvws.Scenario.load("examples/region.toml"))
    >>> found.stations.nlargest(1, "people").name.item()
    'West Ridge A'
    """
    if not isinstance(scenario, Scenario):
        raise InputError("coverage needs a Scenario, such as tvws.Scenario.load('study.toml').")
    if method not in get_args(Method):
        raise InputError(f"method is {method!r:.40}; it must be receiver or fcc.")
    if not isinstance(scenario.layout, Region):
        raise InputError(
            'Coverage is counted for the stations of a real region: set kind = "region" under [layout]. The '
            "wrap-around square has no people and no named stations."
        )
    chosen: Method = "fcc" if method == "fcc" else "receiver"
    with reporting.listening(progress), store.used(cache):
        layout = layouts.bare_layout(scenario)
        settings = _fcc_link(scenario) if chosen == "fcc" else layouts.at_home(scenario)
        key = store.key("coverage", chosen, memo.key(layout, _spread_km(scenario), scenario.files, settings))
        found = store.get(key, lambda: _count(scenario, layout, chosen))
    by_channel = [MultiplexesByChannel()] * bool(len(layout.stations) and not _named_multiplexes(layout).any())
    notes = (*scenario.notes, *layout.notes, *found.pop("notes"), *by_channel)
    return Coverage(scenario, chosen, notes=tuple(dict.fromkeys(map(str, notes))), **found)


def audiences(scenario: Scenario) -> Audiences:
    """Return the people of `coverage` by the study's own receiver, without the work of the land and the maps.

    The scenario must be a region with a population file.
    """
    layout, at_home = layouts.bare_layout(scenario), layouts.at_home(scenario)
    names, group = multiplexes_of(layout)

    def count() -> Fields:
        points = audience.points_of(layout, _people(scenario, layout), NOBODY)
        served, stations = audience.by_receiver(points, *at_home)[0], len(group)
        return {
            "stations": pd.DataFrame({"people": audience.totals(served, points, np.arange(stations), stations)[0]}),
            "multiplexes": pd.DataFrame({"people": audience.totals(served, points, group, len(names))[0]}),
        }

    found = store.get(store.key("audiences", memo.key(layout, _spread_km(scenario), scenario.files, at_home)), count)
    return Audiences(found["stations"].people.to_numpy(), pd.Series(found["multiplexes"].people.to_numpy(), names))


def with_audiences(check: Check, scenario: Scenario) -> Check:
    """Return a validation or a check at homes whose table of stations has the audiences of `coverage`.

    A check finds the share of a station's audience that is lost, from its sampled homes or its pixels. How many people
    those stand for is only a rough count of the audience, so the one that was counted over everybody takes its place.
    At homes, the viewers lost become that share of it. A validation's stay its sum over the pixels, which adds up to
    its total. Without a population file nothing changes.
    """
    if not scenario.has_population or check.stations.empty:
        return check
    table = check.stations
    people = audiences(scenario).stations[stations_in(table, layouts.bare_layout(scenario))]
    if isinstance(check, HomesCheck):
        table = table.assign(audience=people, viewers_lost=people * table.lost_share)
    else:
        violated = (table.people_violated / table.people).fillna(0.0)
        table = table.assign(people=people, people_violated=people * violated, lost_share=lost_shares(check))
    return replace(check, stations=table.sort_values("viewers_lost", ascending=False, kind="stable", ignore_index=True))


def lost_shares(validation: Validation) -> pd.Series:
    """Return, for each of a validation's stations, the share of the people in its pixels who lose it."""
    table = validation.stations
    return table.lost_share if "lost_share" in table else table.viewers_lost / table.people


def stations_in(table: pd.DataFrame, layout: Layout) -> Ints:
    """Return the place among a layout's stations of each row of a table with the columns station and channel.

    The column `number` tells apart stations that share a name and a channel. Without it, the first of them is taken.
    """
    known, asked = (
        pd.MultiIndex.from_arrays([names.astype(str), each.channel.astype(str)])
        for names, each in ((layout.stations.name, layout.stations), (table.station, table))
    )
    if "number" in table and table.number.between(1, len(known)).all() and known[table.number - 1].equals(asked):
        return table.number.to_numpy() - 1
    first = np.flatnonzero(~known.duplicated())
    if ((found := known[first].get_indexer(asked)) < 0).any():
        raise InputError("This result's check names a station that its station file does not have. Check it again.")
    return first[found]


def seconds_to_count(scenario: Scenario) -> float:
    """Return roughly how long `coverage` takes on two cores with an empty cache, once the files have been read."""
    inputs = layouts.region_inputs(scenario)
    area_km2 = inputs.area.shape_km.area
    pairs = min(area_km2, audience.MOST_POINTS) * len(inputs.stations.table) * min(_REACH_KM2 / area_km2, 1)
    return pairs * (_SECONDS_OVER_TERRAIN if scenario.terrain else _SECONDS_WHEN_FLAT)


def contours_km(found: Coverage) -> Floats:
    """Return the distance to each station's contour, as [station, true bearing in whole degrees].

    Under the FCC's method it is the contour that was counted in. Otherwise it is the one of the rule for devices.
    """
    layout = layouts.bare_layout(found.scenario)
    return oet69.service_contour_km(layout) if found.method == "fcc" else contour_km(layout)


def station_named(found: Coverage, name: str) -> int:
    """Return the row of `found.stations` that a name means. A name on several channels is written NAME:CHANNEL."""
    table, wanted = found.stations, name.strip().casefold()
    names = table.name.str.strip().str.casefold()
    rows = table[(names == wanted) | (names + ":" + table.channel.astype(str).str.casefold() == wanted)]
    if rows.empty:
        raise InputError(f"No station within reach of the region is called {name!r:.80}.")
    if rows.channel.nunique() > 1:
        choices = ", ".join(f"{rows.name.iloc[0]}:{channel}" for channel in rows.channel.unique())
        raise InputError(f"{name} sends on several channels. Name one of them: {choices}.")
    return int(rows.area_km2.idxmax())


def multiplexes_of(layout: Layout) -> tuple[list[str], Ints]:
    """Return the names of a region's multiplexes, and each station's place among them, or -1 if it is in none.

    A station's multiplex is the value in its file's multiplex column, or else in its network column. If the file
    names none at all, each channel stands for one.
    """
    given = _named_multiplexes(layout)
    if not given.any():
        channels, group = np.unique(layout.transmitters.channel, return_inverse=True)
        return [f"Channel {label}" for label in layout.channels.labels[channels]], group
    group, names = pd.factorize(pd.Series(given).mask(given == ""))
    return list(names), group


def _named_multiplexes(layout: Layout) -> np.ndarray:
    table = layout.stations
    return table.multiplex.where(table.multiplex != "", table.network).to_numpy(object)


def _spread_km(scenario: Scenario) -> float:
    assert isinstance(scenario.layout, Region)
    return scenario.layout.population_spread_km


def _fcc_link(scenario: Scenario) -> PathSettings:
    return radios.path_settings(scenario, scenario.terrain, 50) if scenario.terrain else PathSettings()


def _people(scenario: Scenario, layout: Layout) -> Weighted:
    """At the file's own points if the study keeps them, and otherwise in the patches over which it spreads them."""
    inputs = layouts.region_inputs(scenario)
    if (given := inputs.population) is None:
        return NOBODY
    reporting.report("Placing the people")
    if len(given.people) <= audience.MOST_POINTS if given.gridded else not _spread_km(scenario):
        return Weighted(*inputs.area.project(given.latitude, given.longitude), given.people)
    return audience.spread_people(layout, layouts.patches(scenario))


def _count(scenario: Scenario, layout: Layout, method: Method) -> Fields:
    cells, land = audience.land(layout)
    points = audience.points_of(layout, _people(scenario, layout), land)
    if method == "fcc":
        *nested, notes = oet69.count(layout, points, _fcc_link(scenario))
        counts, served, signals = dict(zip(FCC_COUNTS, nested, strict=True)), nested[2], nested[1]
    else:
        counts, (served, signals, notes) = {}, audience.by_receiver(points, *layouts.at_home(scenario))
    reporting.report("Adding up the audiences")
    reached, peopled = np.bincount(served.point, minlength=len(points.people)) > 0, layout.people is not None
    cell_of = np.full(len(points.people), -1, np.int32)
    cell_of[points.of_cell] = np.arange(len(cells))
    signals = signals.take(cell_of[signals.point] >= 0)
    return {
        **_tables(layout, points, served, counts),
        "people": float(points.people.sum()) if peopled else None,
        "area_km2": float(points.area_km2.sum()),
        "people_served": float(points.people[reached].sum()) if peopled else None,
        "area_served_km2": float(points.area_km2[reached].sum()),
        "cell_km": audience.map_grid(layout).pixel_km,
        "notes": tuple(PlacesOffGrid(n.count, n.pixels) if isinstance(n, PixelsOffGrid) else n for n in notes),
        "_cells": _by_point(layout, served, len(points.people))
        .iloc[points.of_cell]
        .assign(cell=cells)
        .reset_index(drop=True),
        "_signals": pd.DataFrame({"station": signals.station, "cell": cell_of[signals.point], "level": signals.level}),
    }


def _tables(layout: Layout, points: Points, served: Service, nested: dict[str, Service]) -> Fields:
    """The table of stations and that of multiplexes."""

    def counted(group: Ints, count: int) -> dict[str, Floats]:
        found = {"": served} | {f"_{name}": service for name, service in nested.items()}
        sums = {name: audience.totals(service, points, group, count) for name, service in found.items()}
        people = {f"people{name}": each[0] * (np.nan if layout.people is None else 1) for name, each in sums.items()}
        areas = {f"area{name}_km2": each[1] for name, each in sums.items()}
        return {"people": people["people"], "area_km2": areas["area_km2"]} | people | areas

    given, (names, group) = layout.stations, multiplexes_of(layout)
    stations = given[["name", "channel"]].assign(
        multiplex=np.array([*names, ""])[group], **counted(np.arange(len(given)), len(given))
    )
    members = [np.flatnonzero(group == number) for number in range(len(names))]
    channels = [layout.channels.labels[np.unique(layout.transmitters.channel[own])].astype(str) for own in members]
    multiplexes = {"multiplex": names, "stations": list(map(len, members)), "channels": list(map(" ".join, channels))}
    return {
        "stations": stations.join(given[["latitude", "longitude", "row"]]),
        "multiplexes": pd.DataFrame(multiplexes | counted(group, len(names))),
    }


def _by_point(layout: Layout, served: Service, count: int) -> pd.DataFrame:
    """The number of channels that each point receives, and its strongest station, or -1."""
    received = np.zeros((len(layout.channels.labels), count), bool)
    received[layout.transmitters.channel[served.station], served.point] = True
    strongest, station = np.full(count, -np.inf, np.float32), np.full(count, -1, np.int32)
    np.maximum.at(strongest, served.point, served.level)
    best = served.take(served.level == strongest[served.point])
    station[best.point] = best.station
    return pd.DataFrame({"channels": received.sum(axis=0, dtype=np.int16), "station": station})
