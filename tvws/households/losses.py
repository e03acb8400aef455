"""What sampled homes lose to the devices: the groups that share an allowance, a linear bound on the loss, and the true
loss.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, ndtr

from tvws.core.runtime import memo, threads
from tvws.core.runtime.threads import inlined
from tvws.core.units import NEPER_PER_DB, Bools, Floats, Ints, db, lin
from tvws.households.links import ClassLinks, LinkedHomes, link_weight, medians_dbm
from tvws.households.sample import Communities, WantedSignals
from tvws.interference import aci
from tvws.interference.exact import ExactModel
from tvws.interference.laplace_tables import ExponentTable, add_exponents
from tvws.interference.reception import Radio, Reception, Requirement
from tvws.propagation.antenna import Pattern
from tvws.propagation.links import AciPath

# ----------------------------------------------------------------------------------------------------------------------
# The constraints at homes, and the true location probability of sampled homes by the exact method.
#
# A constraint is a group of (home, channel) pairs with an allowance: the sum over its pairs of people·(q1 - q2) may not
# exceed that. There is one for each community and channel, and with `max_station_loss` one for each station. See
# docs/homes.md, "The constraints".

_PAIRS_AT_A_TIME = 1_000_000
_STAGE = "Finding what homes lose"


def q1_of(reception: Reception, wanted: WantedSignals) -> Floats:
    """Return q1 for each (home, channel) pair. Other stations may have raised a home's noise."""
    return reception.q1(wanted.signal_dbm.astype(float) - wanted.noise_dbm + reception.noise_dbm)


class Groups(NamedTuple):
    """Constraints, of which number g sums the pairs `pair[starts[g] : starts[g + 1]]`. No group is empty.

    The arrays from `allowance` on are by constraint.
    """

    starts: Ints
    pair: Ints
    own_allowance: Floats
    """In the order of `pair`, what each pair adds to its constraint's allowance, in people."""
    allowance: Floats
    """The loss that is allowed, in people."""
    people: Floats
    """Those of the community, or the station's audience within the region."""
    channel: Ints
    community: Ints
    """-1 for a station's constraint."""
    station: Ints
    """-1 for a community's constraint."""

    def summed(self, by_member: Floats) -> Floats:
        """Return each constraint's sum of values that are given in the order of `pair`."""
        return _sums(self.starts, by_member)

    def names(self) -> pd.MultiIndex:
        """Return what identifies each constraint in any sample: its community, channel and station."""
        return pd.MultiIndex.from_arrays([self.community, self.channel, self.station])

    def each_member(self, by_constraint: np.ndarray) -> np.ndarray:
        """Repeat each constraint's value for its members."""
        return by_constraint.repeat(np.diff(self.starts))


class Part(NamedTuple):
    """Some homes of a sample, with how many were drawn in each pixel, also those left out for want of TV."""

    linked: LinkedHomes
    drawn: Ints


@dataclass(frozen=True, eq=False)
class Sample:
    """The homes from which the constraints are estimated.

    Pairs are numbered through all the parts in turn. Where a later part has a community and channel, it replaces the
    earlier ones there. Those were chosen for replacement because of what they showed, so keeping them would bias it.

    Attributes
    ----------
    parts : sequence of Part
        The first is drawn in all communities that count, for all channels.
    part_of : array of int, [community, channel]
        The part that serves each.
    communities, reception, requirement
        Who shares an allowance, when a TV has a picture, and what it is owed.
    """

    parts: Sequence[Part]
    part_of: Ints
    communities: Communities
    reception: Reception
    requirement: Requirement

    @classmethod
    def of(
        cls, first: LinkedHomes, communities: Communities, reception: Reception, requirement: Requirement
    ) -> "Sample":
        """Return the sample that has only these homes."""
        part = Part(first, np.bincount(first.homes.receivers.pixel, minlength=len(first.layout.cells)))
        part_of = np.zeros((len(communities), len(first.layout.channels.labels)), np.int32)
        return cls((part,), part_of, communities, reception, requirement)

    def by_pair(self, column: Callable[[LinkedHomes], np.ndarray]) -> np.ndarray:
        """Join what `column` returns for each part, along the last axis."""
        found = [column(part.linked) for part in self.parts]
        return found[0] if len(found) == 1 else np.concatenate(found, axis=-1)

    @cached_property
    def wanted(self) -> WantedSignals:
        """The pairs, with the homes numbered through all the parts."""
        firsts = np.cumsum([0, *(len(part.linked.homes.receivers) for part in self.parts)]).tolist()
        each = [part.linked.homes.wanted for part in self.parts]
        each[1:] = [own._replace(home=own.home + first) for own, first in zip(each[1:], firsts[1:], strict=False)]
        return each[0] if len(each) == 1 else WantedSignals(*map(np.concatenate, zip(*each, strict=True)))

    @cached_property
    def pixel(self) -> Ints:
        """By home."""
        return self.by_pair(lambda linked: linked.homes.receivers.pixel)

    @cached_property
    def q1(self) -> Floats:
        """By pair."""
        parts = threads.slices(len(self.wanted.home), _PAIRS_AT_A_TIME)
        found = threads.each(lambda part: q1_of(self.reception, self.wanted.take(part)).astype(np.float32), parts)
        return np.concatenate([np.zeros(0, np.float32), *found])

    def cell(self, pair: Ints | slice = slice(None)) -> Ints:
        """Return the community and channel of these pairs, as one index into [community, channel]."""
        community = self.communities.of_pixel[self.pixel][self.wanted.home[pair]]
        return community * np.int32(self.part_of.shape[1]) + self.wanted.channel[pair]

    @cached_property
    def people(self) -> Floats:
        """By pair, the people that it stands for; 0 where a later part has replaced it."""
        each, serves = [], []
        for number, (linked, drawn) in enumerate(self.parts):
            pixel, wanted = linked.homes.receivers.pixel, linked.homes.wanted
            each.append((self.communities.pixel_people[pixel] / drawn[pixel]).astype(np.float32)[wanted.home])
            serves.append(self.part_of[self.communities.of_pixel[pixel][wanted.home], wanted.channel] == number)
        return np.concatenate(each) * np.concatenate(serves)

    def drawn(self) -> Ints:
        """Return, by [community, channel], how many homes were drawn in the part that serves it."""
        of_pixel, count = self.communities.of_pixel + 1, len(self.communities)
        by_part = np.array([np.bincount(of_pixel, part.drawn, count + 1)[1:] for part in self.parts], int)
        return by_part[self.part_of, np.arange(count)[:, None]]

    @cached_property
    def groups(self) -> Groups:
        """The constraints: those of the communities, by community and then by channel, and then any of the stations."""
        found, limit = self._of_communities(), self.requirement.max_station_loss
        if limit is None:
            return found
        stations = self._of_stations(limit)
        starts = np.append(found.starts[:-1], len(found.pair) + stations.starts)
        return Groups(starts, *map(np.concatenate, zip(found[1:], stations[1:], strict=True)))

    def _of_communities(self) -> Groups:
        """A home that receives the channel may lose q1 less its required q2. Any other counts as one at the edge."""
        channels, covered_from = self.part_of.shape[1], self.requirement.covered_from
        key, starts, pair = _grouped(self.cell(), self.people > 0)
        community, channel = np.divmod(key, channels)
        people, edge = self.communities.people[community], covered_from - self.requirement.q2(covered_from)
        beyond_edge = (self.people * (np.maximum(self.q1 - self.requirement.q2(self.q1), 0) - float(edge)))[pair]
        allowance = people * edge + _sums(starts, beyond_edge)
        return Groups(starts, pair, beyond_edge, allowance, people, channel, community, np.full(len(key), -1))

    def _of_stations(self, limit: float) -> Groups:
        def within(linked: LinkedHomes) -> Bools:
            at, area = linked.homes.receivers, linked.layout.area
            assert area
            return area.contains(*area.unproject(at.x_km, at.y_km))[linked.homes.wanted.home]

        station, starts, pair = _grouped(self.wanted.station, (self.people > 0) & self.by_pair(within))
        viewers, channel = (self.people * self.q1)[pair], self.wanted.channel[pair[starts[:-1]]]
        audience, no_community = _sums(starts, viewers), np.full(len(station), -1)
        return Groups(starts, pair, limit * viewers, limit * audience, audience, channel, no_community, station)

    def lost(self, loss: Floats) -> Floats:
        """Return the people that each constraint loses, from q1 - q2 by pair."""
        return self.groups.summed((self.people * loss)[self.groups.pair])

    def true_losses(self, counts: Floats, backoff_db: Floats | None = None) -> "Losses":
        """Return the true losses of all pairs. The arguments are those of the function `true_losses`."""
        return Losses(*self.by_pair(lambda linked: np.array(true_losses(linked, self.reception, counts, backoff_db))))


def _sums(starts: Ints, values: Floats) -> Floats:
    return np.add.reduceat(values, starts[:-1], dtype=float) if len(values) else np.zeros(0)


def _grouped(key: Ints, counted: Bools) -> tuple[Ints, Ints, Ints]:
    """Return the distinct keys of the counted pairs, where each one's pairs start, and the pairs in that order."""
    pair = np.flatnonzero(counted).astype(np.int32)
    pair = pair[np.argsort(key[pair], kind="stable")]
    firsts = np.flatnonzero(np.diff(key[pair], prepend=-1))
    return key[pair[firsts]], np.append(firsts, len(pair)), pair


class Losses(NamedTuple):
    """What each (home, channel) pair loses, by the exact method of docs/model.md."""

    total: Floats
    """q1 - q2."""
    cci_slope: Floats
    aci_slope: Floats
    """How fast the loss grows as all co-channel, or all adjacent-channel, devices grow by a share of their number."""
    cci_part: Floats
    """The share of the loss that is put down to CCI, in proportion to what CCI and ACI would each take alone."""


def true_losses(linked: LinkedHomes, reception: Reception, counts: Floats, backoff_db: Floats | None = None) -> Losses:
    """Find the loss in location probability of every channel that each home receives.

    Parameters
    ----------
    linked : LinkedHomes
        The homes and their links.
    reception : Reception
        The receiver, and the shadowing of the TV signal.
    counts : array of float, [class, channel, pixel]
        The numbers of devices.
    backoff_db : array of float, [class, channel, pixel], optional
        How far under their class's power they send, as under a power table.
    """
    homes = linked.homes
    model, class_links = (
        ExactModel(Radio(reception, linked.cci, linked.aci), linked.layout),
        linked.links_at(backoff_db),
    )

    def batch(run: slice) -> Floats:
        wanted = homes.wanted.take(homes.of(run))
        wanted_dbm = wanted.signal_dbm.astype(float) - reception.required_snr_db
        density, power = linked.devices_around(run, counts, backoff_db)
        channel = wanted.channel.astype(np.int32)
        cci, aci = model.fields(channel, lin(wanted_dbm), density, wanted.home - run.start, power)
        for links, devices in zip(class_links, counts, strict=True):
            _add_links(links, devices, wanted.home, channel, wanted.aim_deg, wanted_dbm, *model.cci_table, cci)
        # A pair loses the sum of terms·(1 - exp(-cci - aci)) over the rates of the fit.
        terms = model.fit.weights * np.exp(-np.outer(lin(wanted.noise_dbm - wanted_dbm), model.fit.rates))
        by_cci, by_aci = -np.expm1(-cci), -np.expm1(-aci)
        cci_alone, aci_alone = (np.einsum("pm,pm->p", terms, part) for part in (by_cci, by_aci))
        total = cci_alone + aci_alone - np.einsum("pm,pm,pm->p", terms, by_cci, by_aci)
        terms *= (1 - by_cci) * (1 - by_aci)
        slopes = (np.einsum("pm,pm->p", terms, part) for part in (cci, aci))
        cci_alone, aci_alone = cci_alone.clip(1e-300), aci_alone.clip(1e-300)
        return np.array([total.clip(0, q1_of(reception, wanted)), *slopes, cci_alone / (cci_alone + aci_alone)])

    return Losses(*np.hstack([np.zeros((4, 0)), *threads.each(batch, linked.runs(), _STAGE)]))


@threads.kernel
def _add_links(
    links: ClassLinks,
    devices: Floats,
    home: Ints,
    channel: Ints,
    aim_deg: Floats,
    wanted_dbm: Floats,
    grid: ExponentTable,
    values: Floats,
    out: Floats,
) -> None:
    """A link enters by its mean if it is weak, or if the variance so lost is under its share of what weak ones may."""
    medians = np.empty(np.max(links.starts[home + 1] - links.starts[home]) if len(home) else 0, np.float32)
    for pair in range(len(home)):
        first, weak, exponents, on_it = links.starts[home[pair]], 0.0, out[pair], devices[channel[pair]]
        source = links.source[first:]
        each = medians_dbm(links, home[pair], channel[pair], aim_deg[pair], medians)
        for i in range(each):
            count = on_it[np.uint32(source[i])]
            if count > 0:
                count *= link_weight(links, first + i)
                level = np.exp(np.float32(NEPER_PER_DB * (medians[i] - wanted_dbm[pair])))
                if level > 1 or (level > grid.weakest and count * level * level * each > grid.weakest):
                    add_exponents(grid, values, level, count, exponents)
                else:
                    weak += level * count
        add_exponents(grid, values, grid.weakest, weak / grid.weakest, exponents)


# ----------------------------------------------------------------------------------------------------------------------
# An upper bound on a home's loss of location probability that is linear in the numbers of devices.
#
# Let s be the least slope such that q1 - q(I) ≤ s·I for every interference I. Since a loss is also at most 1,
#
#     q1 - q2 ≤ Σ over sources x·E min(1, s·Y)
#
# where Y is the power from one device, with its shadowing. So a device counts for at most one picture, however near it
# is. The constraints at homes are sums of this form. The bound is tvws's own; see docs/homes.md.

_STEPS_PER_DB = 64
_LOWEST_DB, _HIGHEST_DB = -130.0, 160.0
_LEVELS_DB = np.arange(_LOWEST_DB * _STEPS_PER_DB, _HIGHEST_DB * _STEPS_PER_DB + 1) / _STEPS_PER_DB
"""The levels of s times a median power at which the tables are given. They are read at the next level up."""


def slope_db(reception: Reception, wanted: WantedSignals) -> Floats:
    """Return the slope s of each pair of a home and a channel.

    Parameters
    ----------
    reception
        The required SNR and the TV signal's shadowing.
    wanted
        The pairs, with their wanted signals and their noise.

    Returns
    -------
    ndarray
        s in dB over 1/mW, as [pair]. Adding a power in dBm gives the level at which to `read_table` a table.
    """
    wanted_dbm = wanted.signal_dbm.astype(float) - reception.required_snr_db
    spare_db, slopes_db = _slopes_db(reception.sigma_db)
    return slopes_db[np.searchsorted(spare_db[1:], wanted_dbm - wanted.noise_dbm)] - wanted_dbm


@lru_cache(maxsize=16)
def _slopes_db(sigma_db: float) -> tuple[Floats, Floats]:
    """Return steps of the margin over the noise in dB, and for each step the greatest s times the signal over γ0, in
    dB.
    """
    spare_db = np.union1d(sigma_db * np.arange(0, 8, 0.01), np.geomspace(0.01, 200, 300))[:, None]
    sigma, z = NEPER_PER_DB * sigma_db, np.linspace(-8, 8, 801)
    z_noise, noise = -spare_db / sigma_db, lin(-spare_db)
    secants = (ndtr(z) - ndtr(z_noise)) / np.maximum(np.exp(sigma * z) - noise, 1e-300) * (z > z_noise + 1e-6)
    at_zero = np.exp(-(z_noise**2) / 2) / (np.sqrt(2 * np.pi) * sigma * noise)
    slopes = np.maximum(secants.max(axis=1), at_zero[:, 0]) * 1.001  # More than the steps in z can miss.
    return spare_db[:, 0], db(np.maximum(slopes, np.append(slopes[1:], 0)))


def _capped(level_db: Floats, sigma_db: float) -> Floats:
    """Return E min(1, s·Y) for a log-normal Y, given the level of s times its median."""
    log_level, sigma = NEPER_PER_DB * level_db, max(NEPER_PER_DB * sigma_db, 1e-9)
    return ndtr(log_level / sigma) + np.exp(log_level + sigma**2 / 2 + log_ndtr(-log_level / sigma - sigma))


@memo.reused
def bound_for_link(sigma_db: float) -> Floats:
    """Tabulate what one device on a co-channel link counts for.

    Parameters
    ----------
    sigma_db
        The standard deviation of the link's shadowing.

    Returns
    -------
    ndarray
        E min(1, s·Y) by level, for `read_table`.
    """
    return _capped(_LEVELS_DB, sigma_db).astype(np.float32)


@memo.reused
def bound_for_field(sigma_db: float, path: AciPath, frequency_mhz: float, pattern: Pattern) -> Floats:
    """Tabulate what a field of one device per km² around a home counts for.

    Parameters
    ----------
    sigma_db
        The standard deviation of each link's shadowing.
    path, frequency_mhz, pattern
        The path model, the devices' frequency and the TV antenna's pattern.

    Returns
    -------
    ndarray
        The loss by a device's level before path and pattern, for `read_table`.
    """
    area_km2, path_gain, pattern_gain = aci.places(path, frequency_mhz, pattern)
    steps = np.floor(-db(path_gain[:, None] * pattern_gain) * _STEPS_PER_DB).astype(int)
    spread = np.bincount((steps - steps.min()).ravel(), np.repeat(area_km2 / steps.shape[1], steps.shape[1]))
    level_db = _LOWEST_DB + (np.arange(len(_LEVELS_DB) + len(spread) - 1) - steps.max()) / _STEPS_PER_DB
    # Over the level, the values span few decades where they matter, and the transform's rounding cannot drown them.
    tilt, weak = lin(np.arange(len(spread)) / -_STEPS_PER_DB), _capped(level_db, sigma_db) / lin(level_db)
    when_weak = _convolved(weak, spread * tilt) * lin(level_db[len(spread) - 1 :])
    when_strong = _convolved(_capped(level_db, sigma_db), spread)
    return np.where(when_strong > 1e-7 * area_km2.sum(), when_strong, when_weak).astype(np.float32)


def _convolved(longer: Floats, shorter: Floats) -> Floats:
    """Return the convolution where the two overlap wholly. scipy.signal has this, but takes a second to import."""
    size = 2 ** len(longer).bit_length()
    return np.fft.irfft(np.fft.rfft(longer, size) * np.fft.rfft(shorter, size))[len(shorter) - 1 : len(longer)]


@inlined
def read_table(table: Floats, level_db: float) -> float:
    """Look a level up, in compiled code.

    Parameters
    ----------
    table, level_db
        The result of `bound_for_link` or `bound_for_field`, and s times the median power, in dB.

    Returns
    -------
    float
        The bound on the loss of location probability.
    """
    return table[np.uint32(min(max((level_db - _LOWEST_DB) * _STEPS_PER_DB + 1, 0.0), len(table) - 1.0))]
