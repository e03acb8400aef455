"""Sampled homes together with their co-channel interference links, and the level that one device gives over a link.

The stored links hold only what depends on the terrain. The devices' power, the clutter and walls at each end, the
prediction error and the TV antenna's pattern are added here, so that no what-if slider has to follow the paths again.
See docs/homes.md, "Co-channel links".
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tvws.base.runtime import memo, threads
from tvws.base.runtime.extremes import larger
from tvws.base.runtime.threads import inlined, smaller
from tvws.base.units import NEPER_PER_DB, Floats, Ints, db, lin
from tvws.model.interference.aci import AciLinks
from tvws.model.interference.cci import CciLinks
from tvws.model.interference.drawing import BEARING, DISTANCE, LOSS, UNIT, WEIGHT, Links
from tvws.model.layout import Layout
from tvws.model.layout.homes import Homes
from tvws.model.propagation.links import COCHANNEL_FIELD_M, HANDOVER_M, Antenna, CciPath
from tvws.model.propagation.p1411 import free_space_db

_HOMES_PER_TASK = 500
_LINKS_AT_A_TIME = 2_000_000
_LEAST_DISTANCE = -6000
"""A metre, as a table of links has it."""
_HANDOVER_FROM, _HANDOVER_TO = (float(2 * db(metres / 1000) / UNIT) for metres in HANDOVER_M)


class Reaching(NamedTuple):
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

    def joined(self, others: "list[Reaching]") -> "Reaching":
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
class Exposure:
    """A sample of homes, with all that is needed to find the interference at them.

    Attributes
    ----------
    site : Layout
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

    site: Layout
    homes: Homes
    links: tuple[Links, ...]
    frequency_mhz: Floats
    error_db: float
    cci: CciLinks
    aci: AciLinks

    def runs(self) -> list[slice]:
        """Return batches of homes, each small enough to be one task."""
        return self.homes.addresses.runs(_HOMES_PER_TASK)

    @cached_property
    def reaching(self) -> tuple[Reaching, ...]:
        """The links of each device class."""
        return tuple(
            Reaching(links.starts, links.source, self._table(links, path), _weights(), self._channels(kind))
            for kind, (links, path) in enumerate(zip(self.links, self.cci.paths, strict=True))
        )

    def _ends_db(self, path: CciPath) -> Floats:
        """Return, by frequency, the loss that the table leaves out."""
        over_terrain = self.site.ground is not None
        return np.array([path.clutter_and_walls_db(mhz) * over_terrain for mhz in self.frequency_mhz.tolist()])

    def _table(self, links: Links, path: CciPath) -> Ints:
        """Return the table with the losses of flat ground, and with each link's draw of the prediction error."""
        flat, knots_mhz = self.site.ground is None, self.frequency_mhz.tolist()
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
                generator = np.random.default_rng([*self.homes.addresses.seed, 3, part.start])
                drawn = loss - np.float32(self.error_db / UNIT) * generator.standard_normal(len(distance), np.float32)
                loss[:] = np.rint(np.maximum(drawn, np.minimum(loss, free_at_1_km + distance))).clip(-32000, 32000)

        list(threads.each(fill, threads.slices(table.shape[1], _LINKS_AT_A_TIME)))
        return table

    def _channels(self, kind: int) -> Floats:
        path, near, power_dbm = self.cci.paths[kind], self.aci.cochannel_paths[kind], self.cci.power_dbm[kind]
        knots, channels_mhz = np.log(self.frequency_mhz), self.site.channels.frequency_mhz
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
def link_weight(links: Reaching, link: int) -> float:
    """Return how many devices a link stands for, for each device of its class, channel and pixel."""
    return links.weights[np.uint16(links.table[WEIGHT, np.uint64(link)])]


@inlined
def medians_dbm(links: Reaching, home: int, channel: int, aim_deg: float, out: Floats) -> int:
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
    return end - first
