"""Co-channel links from devices to sampled homes. Weighted sums over them estimate those over all devices.

Each home draws its links' pixels, the near and the populous more often, and then a place by the pixel's demand. Most
links are far too weak to matter. So a large sample is thinned at random, by a guess at each link's loss, and those that
stay weigh more for it. No sum is biased by that, and nothing here depends on a device's power.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tvws.base.runtime import memo, spread
from tvws.base.runtime.threads import kernel
from tvws.base.units import Floats, Ints, db, lin
from tvws.base.world.frames import arc_km
from tvws.model.layout import Layout
from tvws.model.layout.addresses import Addresses, Purpose
from tvws.model.layout.grid import bearing_deg
from tvws.model.layout.patches import Patches
from tvws.model.propagation import p1546
from tvws.model.terrain import between
from tvws.model.terrain.model import Link
from tvws.model.terrain.paths import Lattice, places

REACH_KM = 1000.0
"""Where P.1546 ends."""
UNIT = 0.01
"""Of the columns of a table of links, in dB or in degrees."""
WEIGHT, BEARING, DISTANCE, LOSS = range(4)
"""The columns: how many links it stands for, in dB; its bearing from the home; 20 log km; a loss for each frequency."""

_DRAWS_PER_TASK = 100_000
_PEOPLE_PER_KM2 = 100.0
"""What an even demand counts as."""
_BY_PEOPLE = 0.5
"""A pixel is drawn in proportion to its people to this power, over its distance to the power 1.8."""
_FADING_KM = 200.0
"""Beyond this only scatter is left, and the paths are long to cut, so draws grow rare more quickly."""
_RAREST = 0.02
_KEPT_SHARE = 1 / 3
"""Of a home's links, unless the whole sample would then keep fewer than the next figures."""
_QUICK_OVER_GROUND, _QUICK_WHEN_FLAT = 600_000, 10_000_000
_GOLDEN = (math.sqrt(5) - 1) / 2
_KNOTS_KM = np.geomspace(0.001, REACH_KM, 100)


class Links(NamedTuple):
    starts: Ints
    """Home h has the links from `starts[h]` to `starts[h + 1]`."""
    source: Ints
    """The devices' pixel."""
    table: Ints
    """[column, link], in units of `UNIT`."""


class OverGround(NamedTuple):
    link: Link
    device_m: float
    """The height at which a path leaves the devices: theirs, or the top of the clutter."""


@dataclass(frozen=True, eq=False)
class Drawing:
    """All that some homes' links depend on."""

    site: Layout
    patches: Patches
    addresses: Addresses
    count: int
    """Drawn for each home, before any are thinned."""
    nearest_km: float
    """Nearer devices are the field around the home."""
    over_ground: OverGround | None
    """Without it a link's loss follows from its distance, and is not stored."""

    @cached_property
    def frequency_mhz(self) -> Floats:
        """Losses are interpolated in log f between these: at most an octave apart, and at P.1546's kink."""
        usable = self.site.channels.frequency_mhz[self.site.channels.usable]
        low, high = (min(usable), max(max(usable), 1.01 * min(usable))) if len(usable) else (470.0, 700.0)
        knots = np.geomspace(low, high, math.ceil(math.log2(high / low)) + 1)
        return knots if self.over_ground or not low < 600 < high else np.union1d(knots, [600.0])

    def links(self, homes: slice, stage: str) -> Links:
        tasks = self.addresses.runs(max(_DRAWS_PER_TASK // self.count, 1), homes)
        counts, source, table = zip(*spread.each(_links, self._job, tasks, stage), strict=True)
        return Links(np.append(0, np.cumsum(np.concatenate(counts))), np.concatenate(source), np.hstack(table))

    @cached_property
    def _job(self) -> "_Job":
        site, grid, patches = self.site, self.site.grid, self.patches
        assert site.area
        east, north = np.meshgrid(np.arange(grid.columns + 1), np.arange(grid.rows + 1))
        corners_km = grid.west_km + east.ravel() * grid.pixel_km, grid.south_km + north.ravel() * grid.pixel_km
        frames, ground = site.frames(*corners_km), None
        if self.over_ground and site.ground:
            link, device_m = self.over_ground
            nodes = places(site.ground, *site.area.unproject(*corners_km)).reshape(*east.shape, -1)
            ends = replace(link, rx_height_m=device_m), max(link.rx_height_m, link.clutter_m)
            ground = _Ground(_lattice(site.ground, replace(link, time_percent=50)), nodes, *ends)
        people = site.inside * grid.area_km2 * _PEOPLE_PER_KM2 if site.people is None else site.people
        appeal = np.append(people**_BY_PEOPLE * patches.devices.any(axis=1), 0)[site.pixel_of_cell[:-1]]
        offsets = np.arange(min(math.ceil(REACH_KM / grid.pixel_km), max(grid.rows, grid.columns)) + 1)
        apart = np.hypot(offsets[:, None], np.append(offsets[:0:-1], offsets))
        far_off = np.maximum(apart - 1.5, 0) * grid.pixel_km
        nearness = np.maximum(apart, 0.7) ** -1.8 / (1 + (far_off / _FADING_KM) ** 4) * (far_off <= REACH_KM)
        drawn_from = _Sources(
            appeal.reshape(grid.rows, grid.columns),
            nearness,
            site.pixel_of_cell,
            np.cumsum(patches.devices, axis=1),
            patches.corners / patches.across,
            1 / patches.across,
        )
        at = self.addresses
        # Added homes come in many small batches, which together are a large sample.
        quick = 0 if at.seed[1] == Purpose.ADDED else _QUICK_OVER_GROUND if ground else _QUICK_WHEN_FLAT
        return _Job(
            drawn_from,
            site.cells[at.pixel],
            np.column_stack([at.x_km - grid.west_km, at.y_km - grid.south_km]) / grid.pixel_km,
            np.ascontiguousarray(np.vstack([frames.position_km, frames.east, frames.north]).T).reshape(
                *east.shape, 3, 3
            ),
            frames.curved,
            db(people),
            ground,
            self.frequency_mhz,
            self.count,
            max(_KEPT_SHARE * self.count, quick / max(len(at), 1)),
            self.nearest_km,
            at.seed,
        )


_lattice = memo.reused(Lattice.of)


class _Sources(NamedTuple):
    appeal: Floats
    """[row, column] of the grid."""
    nearness: Floats
    """[rows apart, columns to the east plus the greatest]"""
    pixel_of_cell: Ints
    devices: Floats
    """[pixel, patch], cumulative."""
    corners: Floats
    side: float
    """Of a patch, in pixels, as `corners` are."""


class _Ground(NamedTuple):
    lattice: Lattice
    places: Floats
    """[row, column, field] at the corners of the pixels."""
    link: Link
    home_m: float


class _Job(NamedTuple):
    sources: _Sources
    cell: Ints
    position: Floats
    """[home, (column, row)] on the grid."""
    frames: Floats
    """[row, column, (position, east, north), axis] at the corners of the pixels."""
    curved: bool
    people_db: Floats
    ground: _Ground | None
    frequency_mhz: Floats
    each: int
    kept: float
    nearest_km: float
    seed: tuple[int, ...]


def _links(job: _Job, homes: slice) -> tuple[Ints, Ints, Ints]:
    """How many each home has, their pixels, and their table."""
    generator, size = np.random.default_rng([*job.seed, 2, homes.start]), homes.stop - homes.start
    chance = generator.random((size * job.each, 2))
    home, source, weight, position = _draw(job.sources, job.cell[homes], job.each, generator.random((size, 3)), chance)
    frames = _interpolated(job.frames.reshape(*job.frames.shape[:2], 9), job.position[homes]).reshape(size, 3, 3)
    chord_km = _interpolated(job.frames[:, :, 0], position) - frames[home, 0]
    distance_km = np.sqrt(np.einsum("ij,ij->i", chord_km, chord_km)).clip(1e-3)
    distance_km = arc_km(distance_km) if job.curved else distance_km
    far, weight_db = np.flatnonzero(distance_km > job.nearest_km), db(weight)

    def staying(guess_db: Floats) -> Ints:
        matters_db = weight_db[far] + job.people_db[source[far]] - guess_db
        share = _shares(home[far], lin(0.7 * matters_db.clip(-300, 0)), job.kept)
        stays = np.flatnonzero(np.diff(np.floor(np.cumsum(share) + generator.random()), prepend=0))
        weight_db[far[stays]] -= db(share[stays])
        return stays

    if job.ground is None:
        kept = far[staying(np.interp(np.log(distance_km[far]), np.log(_KNOTS_KM), _flat_db()))]
        loss_db = np.zeros((len(kept), 0))
    else:
        lattice, nodes, link, home_m = job.ground
        starts, ends = _interpolated(nodes, job.position[homes]), _interpolated(nodes, position[far])
        stays = staying(
            between.guesses_db(lattice, starts, home[far], ends, home_m, link.rx_height_m, link.radio.radius_km)
        )
        kept = far[stays]
        loss_db = between.losses_db(lattice, starts, home[kept], ends[stays], home_m, job.frequency_mhz, link)
    bearing = bearing_deg(*np.einsum("lac,lc->al", frames[home[kept], 1:], chord_km[kept]))
    table = np.vstack([weight_db[kept], bearing, 2 * db(distance_km[kept]), loss_db.T])
    return np.bincount(home[kept], minlength=size), source[kept], np.rint(table / UNIT).clip(max=32767).astype(np.int16)


@memo.reused
def _flat_db() -> Floats:
    return p1546.loss_db(600.0, _KNOTS_KM, 10.0, 10.0, 10.0, 10.0, 50)


@kernel
def _draw(
    sources: _Sources, cell: Ints, count: int, turns: Floats, chance: Floats
) -> tuple[Ints, Ints, Floats, Floats]:
    """Each link's home, pixel, weight and [column, row]. A pixel's homes take turns along one systematic sample."""
    appeal, nearness, pixel_of_cell, devices, corners, side = sources
    (rows, columns), reach = appeal.shape, len(nearness) - 1
    home, source = np.empty(len(chance), np.int64), np.empty(len(chance), np.int32)
    weight, position, by_row = np.empty(len(chance)), np.empty((len(chance), 2)), np.zeros(rows)
    first = used = 0
    while first < len(cell):
        homes = np.searchsorted(cell, cell[first], "right") - first
        y, x = divmod(cell[first], columns)
        south, north, west, east = (
            max(y - reach, 0),
            min(y + reach + 1, rows),
            max(x - reach, 0),
            min(x + reach + 1, columns),
        )
        for row in range(south, north):
            one, other, total = appeal[row, west:east], nearness[abs(row - y), west - x + reach :], 0.0
            for i in range(len(one)):
                total += one[i] * other[i]
            by_row[row] = total
        total, draws = by_row[south:north].sum(), homes * count
        step, drawn, passed = total / draws, 0, 0.0
        due = turns[first, 0] * step * (1 - 1e-6)
        for row in range(south, north if total > 0 else south):
            if passed + by_row[row] <= due:
                passed += by_row[row]
                continue
            for column in range(west, east):
                pull = appeal[row, column] * nearness[abs(row - y), column - x + reach]
                passed += pull
                while due < passed and drawn < draws:
                    turn, own = divmod(drawn, homes)
                    at, pixel = used + own * count + turn, pixel_of_cell[row * columns + column]
                    quantile = (turns[first + own, 1] + turn * _GOLDEN) % 1 * devices[pixel, -1]
                    patch = min(np.searchsorted(devices[pixel], quantile, "right"), len(corners) - 1)
                    home[at], source[at], weight[at] = first + own, pixel, total / (pull * count)
                    position[at, 0] = column + corners[patch, 0] + side * chance[at, 0]
                    position[at, 1] = row + corners[patch, 1] + side * chance[at, 1]
                    drawn, due = drawn + 1, due + step
        first, used = first + homes, used + draws * (drawn == draws)
    return home[:used], source[:used], weight[:used], position[:used]


@kernel
def _interpolated(nodes: Floats, position: Floats) -> Floats:
    """[point, field], bilinear between the corners of each point's pixel."""
    found = np.empty((len(position), nodes.shape[2]))
    for i in range(len(position)):
        column, row = min(int(position[i, 0]), nodes.shape[1] - 2), min(int(position[i, 1]), nodes.shape[0] - 2)
        east, north = position[i, 0] - column, position[i, 1] - row
        for k in range(nodes.shape[2]):
            lower = nodes[row, column, k] + east * (nodes[row, column + 1, k] - nodes[row, column, k])
            upper = nodes[row + 1, column, k] + east * (nodes[row + 1, column + 1, k] - nodes[row + 1, column, k])
            found[i, k] = lower + north * (upper - lower)
    return found


@kernel
def _shares(home: Ints, matters: Floats, kept: float) -> Floats:
    """Each link's chance to stay: in proportion to how much it matters, up to 1, so that a home keeps about `kept`."""
    share, first = np.ones(len(home)), 0
    while first < len(home):
        end, scale, certain = np.searchsorted(home, home[first], "right"), 0.0, -1
        while end - first > kept:
            before, certain, others = certain, 0, 1e-300
            for i in range(first, end):
                certain += scale * matters[i] >= 1
                others += matters[i] * (scale * matters[i] < 1)
            if certain <= before:
                break
            scale = max((kept - certain) / others, scale)
        for i in range(first, end if scale else first):
            share[i] = min(max(scale * matters[i], _RAREST), 1.0)
        first = end
    return share
