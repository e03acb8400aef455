"""The co-channel interference links from devices to sampled homes: how they are drawn, and the level on each."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tvws.core.geography import arc_km
from tvws.core.runtime import memo, spread, threads
from tvws.core.runtime.threads import inlined, kernel, larger, smaller
from tvws.core.units import NEPER_PER_DB, Floats, Ints, db, lin
from tvws.households.sample import Homes, Purpose, ReceiverSample
from tvws.interference.aci import AciLinks
from tvws.interference.cci import CciLinks
from tvws.propagation import device_paths, p1546
from tvws.propagation.links import COCHANNEL_FIELD_M, HANDOVER_M, Antenna, CciPath
from tvws.propagation.p1411 import free_space_db
from tvws.propagation.terrain_paths import HeightGrid, PathSettings, places
from tvws.tv_coverage.grid import bearing_deg
from tvws.tv_coverage.layout import Layout
from tvws.tv_coverage.patches import Patches

# ----------------------------------------------------------------------------------------------------------------------
# Co-channel links from devices to sampled homes. Weighted sums over them estimate those over all devices.
#
# Each home draws its links' pixels, the near and the populous more often, and then a place by the pixel's demand. Most
# links are far too weak to matter. So a large sample is thinned at random, by a guess at each link's loss, and those
# that stay weigh more for it. No sum is biased by that, and nothing here depends on a device's power.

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
_QUICK_OVER_TERRAIN, _QUICK_WHEN_FLAT = 600_000, 10_000_000
_GOLDEN = (math.sqrt(5) - 1) / 2
_KNOTS_KM = np.geomspace(0.001, REACH_KM, 100)


class Links(NamedTuple):
    """The co-channel links to some homes, as they are stored. They do not depend on the devices' power."""

    starts: Ints
    """Home h has the links from `starts[h]` to `starts[h + 1]`."""
    source: Ints
    """The devices' pixel."""
    table: Ints
    """[column, link], in units of `UNIT`."""


class OverTerrain(NamedTuple):
    """What a link over terrain depends on: the settings of P.1812, and the devices' end of the path."""

    link: PathSettings
    device_m: float
    """The height at which a path leaves the devices: theirs, or the top of the clutter."""


@dataclass(frozen=True, eq=False)
class LinkSampler:
    """All that some homes' links depend on."""

    layout: Layout
    patches: Patches
    receivers: ReceiverSample
    count: int
    """Drawn for each home, before any are thinned."""
    nearest_km: float
    """Nearer devices are the field around the home."""
    over_terrain: OverTerrain | None
    """Without it a link's loss follows from its distance, and is not stored."""

    @cached_property
    def frequency_mhz(self) -> Floats:
        """Losses are interpolated in log f between these: at most an octave apart, and at P.1546's kink."""
        usable = self.layout.channels.frequency_mhz[self.layout.channels.usable]
        low, high = (min(usable), max(max(usable), 1.01 * min(usable))) if len(usable) else (470.0, 700.0)
        knots = np.geomspace(low, high, math.ceil(math.log2(high / low)) + 1)
        return knots if self.over_terrain or not low < 600 < high else np.union1d(knots, [600.0])

    def links(self, homes: slice, stage: str) -> Links:
        tasks = self.receivers.runs(max(_DRAWS_PER_TASK // self.count, 1), homes)
        counts, source, table = zip(*spread.each(_links, self._job, tasks, stage), strict=True)
        return Links(np.append(0, np.cumsum(np.concatenate(counts))), np.concatenate(source), np.hstack(table))

    @cached_property
    def _job(self) -> "_Job":
        layout, grid, patches = self.layout, self.layout.grid, self.patches
        assert layout.area
        east, north = np.meshgrid(np.arange(grid.columns + 1), np.arange(grid.rows + 1))
        corners_km = grid.west_km + east.ravel() * grid.pixel_km, grid.south_km + north.ravel() * grid.pixel_km
        frames, terrain = layout.frames(*corners_km), None
        if self.over_terrain and layout.terrain:
            link, device_m = self.over_terrain
            nodes = places(layout.terrain, *layout.area.unproject(*corners_km)).reshape(*east.shape, -1)
            ends = replace(link, rx_height_m=device_m), max(link.rx_height_m, link.clutter_m)
            terrain = _Terrain(_lattice(layout.terrain, replace(link, time_percent=50)), nodes, *ends)
        people = layout.inside * grid.area_km2 * _PEOPLE_PER_KM2 if layout.people is None else layout.people
        appeal = np.append(people**_BY_PEOPLE * patches.devices.any(axis=1), 0)[layout.pixel_of_cell[:-1]]
        offsets = np.arange(min(math.ceil(REACH_KM / grid.pixel_km), max(grid.rows, grid.columns)) + 1)
        apart = np.hypot(offsets[:, None], np.append(offsets[:0:-1], offsets))
        far_off = np.maximum(apart - 1.5, 0) * grid.pixel_km
        nearness = np.maximum(apart, 0.7) ** -1.8 / (1 + (far_off / _FADING_KM) ** 4) * (far_off <= REACH_KM)
        drawn_from = _Sources(
            appeal.reshape(grid.rows, grid.columns),
            nearness,
            layout.pixel_of_cell,
            np.cumsum(patches.devices, axis=1),
            patches.corners / patches.across,
            1 / patches.across,
        )
        at = self.receivers
        # Added homes come in many small batches, which together are a large sample.
        quick = 0 if at.seed[1] == Purpose.ADDED else _QUICK_OVER_TERRAIN if terrain else _QUICK_WHEN_FLAT
        return _Job(
            drawn_from,
            layout.cells[at.pixel],
            np.column_stack([at.x_km - grid.west_km, at.y_km - grid.south_km]) / grid.pixel_km,
            np.ascontiguousarray(np.vstack([frames.position_km, frames.east, frames.north]).T).reshape(
                *east.shape, 3, 3
            ),
            frames.curved,
            db(people),
            terrain,
            self.frequency_mhz,
            self.count,
            max(_KEPT_SHARE * self.count, quick / max(len(at), 1)),
            self.nearest_km,
            at.seed,
        )


_lattice = memo.reused(HeightGrid.of)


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


class _Terrain(NamedTuple):
    lattice: HeightGrid
    places: Floats
    """[row, column, field] at the corners of the pixels."""
    link: PathSettings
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
    terrain: _Terrain | None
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

    if job.terrain is None:
        kept = far[staying(np.interp(np.log(distance_km[far]), np.log(_KNOTS_KM), _flat_db()))]
        loss_db = np.zeros((len(kept), 0))
    else:
        lattice, nodes, link, home_m = job.terrain
        starts, ends = _interpolated(nodes, job.position[homes]), _interpolated(nodes, position[far])
        stays = staying(
            device_paths.guesses_db(lattice, starts, home[far], ends, home_m, link.rx_height_m, link.radio.radius_km)
        )
        kept = far[stays]
        loss_db = device_paths.losses_db(lattice, starts, home[kept], ends[stays], home_m, job.frequency_mhz, link)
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


# ----------------------------------------------------------------------------------------------------------------------
# Sampled homes together with their co-channel interference links, and the level that one device gives over a link.
#
# The stored links hold only what depends on the terrain. The devices' power, the clutter and walls at each end, the
# prediction error and the TV antenna's pattern are added here, so that no what-if slider has to follow the paths again.
# See docs/homes.md, "Co-channel links".

_HOMES_PER_TASK = 500
_FULL_POWER = np.zeros((0, 0), np.float32)
_LINKS_AT_A_TIME = 2_000_000
_LEAST_DISTANCE = -6000
"""A metre, as a table of links has it."""
_HANDOVER_FROM, _HANDOVER_TO = (float(2 * db(metres / 1000) / UNIT) for metres in HANDOVER_M)


class ClassLinks(NamedTuple):
    """The links from one device class to all the homes of a sample, in the form that the compiled kernels read."""

    starts: Ints
    """Home h has the links from `starts[h]` to `starts[h + 1]`."""
    source: Ints
    """By link, the pixel of its devices."""
    table: Ints
    """[column, link], as in `Links`, with a loss for each frequency even where there is no terrain."""
    weights: Floats
    """How many of its pixel's devices a link stands for, per device there, by its WEIGHT column read as unsigned."""
    channels: Floats
    """[channel, field]. The fields are the frequency column below it and the way to the next in log f; the three of
    the antenna's `Pattern`; one device's level in dBm before the table's loss; and its level by P.1411
    at 1 km, with the slope of that for each unit of the DISTANCE column."""
    backoff_db: Floats = _FULL_POWER
    """[channel, pixel]: how far under the class's own power the devices send. It is empty if all send at that power."""

    def backed_off(self, backoff_db: Floats | None, device_class: int) -> "ClassLinks":
        """Return the links with this class's part of a back-off by [class, channel, pixel], if there is one."""
        if backoff_db is None:
            return self
        return self._replace(backoff_db=np.ascontiguousarray(backoff_db[device_class], np.float32))

    def joined(self, others: "list[ClassLinks]") -> "ClassLinks":
        """Return these links followed by those of further homes, which are numbered on from the last."""
        if not others:
            return self
        every = [self, *others]
        return self._replace(
            starts=np.append(0, np.cumsum(np.concatenate([np.diff(each.starts) for each in every]))),
            source=np.concatenate([each.source for each in every]),
            table=np.hstack([each.table for each in every]),
        )


@dataclass(frozen=True, eq=False)
class LinkedHomes:
    """A sample of homes, with all that is needed to find the interference at them.

    Attributes
    ----------
    layout : Layout
        The region's pixels and channels.
    homes : Homes
        Where the homes stand, and what they receive.
    links : tuple of Links
        The co-channel links from beyond 500 m, by device class.
    frequency_mhz : array of float
        The frequencies at which the links' losses are given.
    error_db : float
        The standard deviation of the prediction error that each link draws.
    cci, aci
        The devices' powers and paths, for distant devices and for those around a home.
    """

    layout: Layout
    homes: Homes
    links: tuple[Links, ...]
    frequency_mhz: Floats
    error_db: float
    cci: CciLinks
    aci: AciLinks

    def runs(self) -> list[slice]:
        """Return batches of homes, each small enough to be one task."""
        return self.homes.receivers.runs(_HOMES_PER_TASK)

    @cached_property
    def class_links(self) -> tuple[ClassLinks, ...]:
        """The links of each device class."""
        return tuple(
            ClassLinks(links.starts, links.source, self._table(links, path), _weights(), self._channels(device_class))
            for device_class, (links, path) in enumerate(zip(self.links, self.cci.paths, strict=True))
        )

    def links_at(self, backoff_db: Floats | None) -> list[ClassLinks]:
        """Return `class_links` for devices that send this far under their class's power, by [class, channel, pixel]."""
        return [links.backed_off(backoff_db, number) for number, links in enumerate(self.class_links)]

    def devices_around(self, homes: slice | Ints, counts: Floats, backoff_db: Floats | None) -> tuple[Floats, Floats]:
        """Return the devices per km² around these homes, and their share of their class's power.

        Both are by [home, class, channel], from `counts` and `backoff_db` by [class, channel, pixel].
        """
        pixel, density = self.homes.receivers.pixel[homes], self.homes.receivers.density[homes]
        per_km2 = np.ascontiguousarray((counts[:, :, pixel] * density).transpose(2, 0, 1))
        if backoff_db is None:
            return per_km2, np.ones_like(per_km2)
        return per_km2, np.ascontiguousarray(lin(-backoff_db[:, :, pixel]).transpose(2, 0, 1), float)

    def _ends_db(self, path: CciPath) -> Floats:
        """Return, by frequency, the loss that the table leaves out."""
        over_terrain = self.layout.terrain is not None
        return np.array([path.clutter_and_walls_db(mhz) * over_terrain for mhz in self.frequency_mhz.tolist()])

    def _table(self, links: Links, path: CciPath) -> Ints:
        """Return the table with the losses of flat ground, and with each link's draw of the prediction error."""
        flat, knots_mhz = self.layout.terrain is None, self.frequency_mhz.tolist()
        if not (flat or self.error_db):
            return links.table
        table = np.empty((LOSS + len(knots_mhz), links.table.shape[1]), np.int16)
        table[: len(links.table)] = links.table
        free_db = [free_space_db(mhz, 1000.0) + path.antenna.walls_db(mhz, path.indoor) for mhz in knots_mhz]
        free_at_1_km = ((free_db - self._ends_db(path)) / UNIT).astype(np.float32)[:, None]
        by_distance = _flat_loss(path, self.frequency_mhz) if flat else None

        def fill(part: slice) -> None:
            distance, loss = table[DISTANCE, part], table[LOSS:, part]
            if by_distance is not None:
                loss[:] = by_distance[:, np.maximum(distance - _LEAST_DISTANCE, 0)]
            if self.error_db:
                generator = np.random.default_rng([*self.homes.receivers.seed, 3, part.start])
                drawn = loss - np.float32(self.error_db / UNIT) * generator.standard_normal(len(distance), np.float32)
                loss[:] = np.rint(np.maximum(drawn, np.minimum(loss, free_at_1_km + distance))).clip(-32000, 32000)

        list(threads.each(fill, threads.slices(table.shape[1], _LINKS_AT_A_TIME)))
        return table

    def _channels(self, device_class: int) -> Floats:
        path, near, power_dbm = (
            self.cci.paths[device_class],
            self.aci.cochannel_paths[device_class],
            self.cci.power_dbm[device_class],
        )
        knots, channels_mhz = np.log(self.frequency_mhz), self.layout.channels.frequency_mhz
        place = np.interp(np.log(channels_mhz), knots, np.arange(len(knots)))
        below = np.minimum(place // 1, len(knots) - 2)
        level_dbm = power_dbm + self.cci.gain_dbi - np.interp(np.log(channels_mhz), knots, self._ends_db(path))
        ends_m = np.array([COCHANNEL_FIELD_M, HANDOVER_M[1]])
        inner_db, outer_db = np.array([near.short_range_db(mhz, ends_m) for mhz in channels_mhz.tolist()]).T
        slope = (inner_db - outer_db) / np.diff(2 * db(ends_m) / UNIT)
        columns = below, place - below, _patterns(path.antenna, channels_mhz), level_dbm
        return np.column_stack([*columns, power_dbm + self.aci.gain_dbi - outer_db, slope]).astype(np.float32)


@memo.reused
def _patterns(antenna: Antenna, channels_mhz: Floats) -> Floats:
    return np.array([antenna.pattern(mhz) for mhz in channels_mhz])


@memo.reused
def _weights() -> Floats:
    return np.exp(UNIT * NEPER_PER_DB * np.arange(2**16).astype(np.int16)).astype(np.float32)


@memo.reused
def _flat_loss(path: CciPath, frequency_mhz: Floats) -> Ints:
    """Return P.1546 with the walls by [frequency, distance from the least], both as a table of links has them."""
    distance_km = lin(UNIT / 2 * np.arange(_LEAST_DISTANCE, 7000))
    loss_db = np.array([path.loss_db(mhz, distance_km) for mhz in frequency_mhz.tolist()])
    return np.rint(loss_db / UNIT).clip(max=32767).astype(np.int16)


@inlined
def link_weight(links: ClassLinks, link: int) -> float:
    """Return how many devices a link stands for, for each device of its class, channel and pixel."""
    return links.weights[np.uint16(links.table[WEIGHT, np.uint64(link)])]


@inlined
def medians_dbm(links: ClassLinks, home: int, channel: int, aim_deg: float, out: Floats) -> int:
    """Fill `out` with one device's median level in dBm over each of a home's links, and return their number.

    Under 1 km the level is mixed with that of P.1411, as `links.short_range_share` says. The TV antenna is aimed at
    the bearing `aim_deg`, and has the pattern of ITU-R BT.419.
    """
    first, end, own = links.starts[home], links.starts[home + 1], links.channels[channel]
    below, unit = LOSS + int(own[0]), np.float32(UNIT)
    along, flat_deg, depth_db, level_dbm, near_dbm, slope = own[1], own[2], own[4], own[5], own[6], own[7]
    per_deg, aim, half_turn = depth_db / (own[3] - flat_deg), np.float32(aim_deg), np.float32(180)
    per_step, last = np.float32(1 / (_HANDOVER_FROM - _HANDOVER_TO)), np.float32(_HANDOVER_TO)
    lower, upper = links.table[below, first:end], links.table[below + 1, first:end]
    bearing, distance = links.table[BEARING, first:end], links.table[DISTANCE, first:end]
    for i in range(len(bearing)):
        loss, far = np.float32(lower[i]), np.float32(distance[i]) - last
        median = level_dbm - unit * (loss + along * (np.float32(upper[i]) - loss))
        median += larger(float(far * per_step), 0.0) * (near_dbm + slope * far - median)
        off_axis = half_turn - abs(abs(unit * np.float32(bearing[i]) - aim) - half_turn)
        out[i] = median - smaller(larger(off_axis - flat_deg, 0.0) * per_deg, depth_db)
    if len(links.backoff_db):
        source, backoff_db = links.source[first:end], links.backoff_db[channel]
        for i in range(len(source)):
            out[i] -= backoff_db[np.uint32(source[i])]
    return end - first
