"""Where people and land are counted, and how many of them each TV station reaches.

A solve looks at a sample of homes. An audience is instead counted over everybody: at the population file's own points,
or in every inhabited square kilometre where the study spreads its people. Land is counted in the cells of a map of
about a kilometre. This module chooses those points, finds what the study's own receiver gets at them, and adds people
and land up by station and by multiplex. The FCC's way of judging the same points is in `oet69`.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tvws.core.notes import Note
from tvws.core.units import Bools, Floats, Ints
from tvws.tv_coverage.at_points import Noise, points_scene, received_at
from tvws.tv_coverage.covered import Viewing
from tvws.tv_coverage.grid import Grid, share_inside
from tvws.tv_coverage.layout import Layout, Scene
from tvws.tv_coverage.patches import Patches, on_land
from tvws.tv_coverage.signals import Footprint, Prediction, Source
from tvws.tv_coverage.terrain_signals import without_floor

MOST_POINTS = 400_000
"""A map's cells are made larger than a kilometre to stay under this number, and so are groups of people."""


class Weighted(NamedTuple):
    """Points on the region's map, each with the people or the km² of land that it stands for. All are [point]."""

    x_km: Floats
    y_km: Floats
    weight: Floats


NOBODY = Weighted(np.zeros(0), np.zeros(0), np.zeros(0))


class Points(NamedTuple):
    """The distinct points at which reception is judged."""

    scene: Scene
    """It has one pixel for each point."""
    people: Floats
    """[point]"""
    area_km2: Floats
    """[point]"""
    of_cell: Ints
    """[map cell]: the point at its centre."""


class Service(NamedTuple):
    """Pairs of a station and a point, each with the station's signal there. All are [pair]."""

    station: Ints
    point: Ints
    level: Floats
    """In dBm at the study's receiver, or in dB(µV/m) for the FCC's counts."""

    def take(self, chosen: Ints | Bools) -> "Service":
        """Return the chosen pairs."""
        return Service(*(column[chosen] for column in self))

    @classmethod
    def joined(cls, parts: list[tuple[int, Ints, Floats]]) -> "Service":
        """Return the pairs of several stations, each given as its number, its points and its signals there."""
        station = np.repeat(np.array([part[0] for part in parts], np.int32), [len(part[1]) for part in parts])
        point = np.concatenate([np.zeros(0, np.int32), *(part[1] for part in parts)], dtype=np.int32)
        return cls(station, point, np.concatenate([np.zeros(0), *(part[2] for part in parts)], dtype=np.float32))


def map_grid(layout: Layout) -> Grid:
    """Return the grid of the coverage maps: the study's pixels, divided into cells of about a kilometre.

    A large region gets larger cells, but never larger than its pixels.
    """
    return layout.grid.refined(max(min(round(layout.grid.pixel_km), math.isqrt(MOST_POINTS // layout.grid.size)), 1))


def land(layout: Layout) -> tuple[Ints, Weighted]:
    """Return the cells of `map_grid` whose centre is on land, and their centres with their km² within the region."""
    assert layout.area
    grid = map_grid(layout)
    inside = share_inside(grid, layout.area.shape_km)
    cells = np.flatnonzero(inside)
    cells = cells[on_land(layout, *grid.centres_km(cells))]
    return cells, Weighted(*grid.centres_km(cells), inside[cells] * grid.area_km2)


def spread_people(layout: Layout, patches: Patches) -> Weighted:
    """Return the centre of every inhabited patch of about a square kilometre, with its people.

    Where those are more than `MOST_POINTS`, neighbouring patches with few people are counted at one of them.
    """
    assert layout.people is not None
    pixel, patch = np.nonzero(patches.devices)
    people = layout.people[pixel] * patches.devices[pixel, patch]
    if len(people) > MOST_POINTS:
        # Patches that follow each other lie close together, so a run of them is a neighbourhood.
        running = np.cumsum(people)
        group = (running - people) // (running[-1] / MOST_POINTS)
        first = np.flatnonzero(np.append(True, (np.diff(group) != 0) | (np.diff(pixel) != 0)))
        totals = np.add.reduceat(people, first)
        middle = np.searchsorted(running, running[first] - people[first] + totals / 2).clip(first, len(people) - 1)
        pixel, patch, people = pixel[middle], patch[middle], totals
    grid, (east, north) = layout.grid.refined(patches.across), patches.corners[patch].astype(int).T
    row, column = np.divmod(layout.cells[pixel], layout.grid.columns)
    cells = (row * patches.across + north) * grid.columns + column * patches.across + east
    return Weighted(*grid.centres_km(cells), people)


def points_of(layout: Layout, people: Weighted, cells: Weighted) -> Points:
    """Join the people's points and the map's cells, so that a place that is in both is predicted once."""
    grid, margin_km = layout.grid, 1e-6
    x_km, y_km = np.append(people.x_km, cells.x_km), np.append(people.y_km, cells.y_km)
    x_km = x_km.clip(grid.west_km + margin_km, grid.west_km + grid.columns * grid.pixel_km - margin_km)
    y_km = y_km.clip(grid.south_km + margin_km, grid.south_km + grid.rows * grid.pixel_km - margin_km)
    distinct, point = np.unique(y_km + 1j * x_km, return_inverse=True)
    order = np.argsort(grid.cell_at(distinct.imag, distinct.real), kind="stable")
    of_people, of_cell = np.split(np.argsort(order)[point], [len(people.weight)])
    return Points(
        points_scene(layout, distinct.imag[order], distinct.real[order]),
        np.bincount(of_people, people.weight, len(distinct)),
        np.bincount(of_cell, cells.weight, len(distinct)),
        of_cell,
    )


@dataclass(frozen=True)
class _Recorded:
    """A source of signals that keeps each station's, where it is strong enough, as they are read."""

    source: Source
    kept: list[tuple[int, Ints, Floats]] = field(default_factory=list)

    def predict(self, scene: Scene, least_dbm: float) -> Prediction:
        def keep(footprint: Footprint) -> Footprint:
            strong = footprint.within(footprint.strongest_dbm >= least_dbm)
            self.kept.append((strong.station, strong.pixels.astype(np.int32), strong.strongest_dbm.astype(np.float32)))
            return footprint

        found = self.source.predict(scene, least_dbm)
        return found._replace(footprints=map(keep, found.footprints))


def by_receiver(points: Points, viewing: Viewing, noise: Noise) -> tuple[Service, Service, tuple[Note, ...]]:
    """Judge every point as a home with the study's own receiver.

    Returns
    -------
    served : Service
        For each point and each channel that it receives, the one station that serves it.
    signals : Service
        Every station's signal in an antenna aimed at it, wherever that is strong enough, whichever station serves.
    notes : tuple of Note
        What the prediction has to say of itself.
    """
    if not len(points.people):
        return Service.joined([]), Service.joined([]), ()
    recorded = _Recorded(without_floor(viewing.source))
    (pairs, _, notes), _ = received_at(points.scene, viewing._replace(source=recorded), noise)
    return (
        Service(pairs.station, pairs.pixel, pairs.signal_dbm.astype(np.float32)),
        Service.joined(recorded.kept),
        notes,
    )


def totals(service: Service, points: Points, group: Ints, count: int) -> tuple[Floats, Floats]:
    """Add up the people and the km² that each group of stations serves, counting each point once in a group.

    Parameters
    ----------
    service : Service
        The pairs of a station and a point that count as served.
    points : Points
        The points' people and land.
    group : array of int, [station]
        Each station's group, from 0, or -1 for a station in none.
    count : int
        The number of groups.

    Returns
    -------
    people, area_km2 : arrays of float, [group]
    """
    own, point = group[service.station], service.point
    own, point = own[own >= 0], point[own >= 0]
    if np.bincount(group[group >= 0]).max(initial=0) > 1:
        keys = np.sort(own.astype(np.int64) * len(points.people) + point)
        own, point = np.divmod(keys[np.diff(keys, prepend=-1) > 0], max(len(points.people), 1))
    people, area_km2 = (np.bincount(own, each[point], count).astype(float) for each in (points.people, points.area_km2))
    return people, area_km2
