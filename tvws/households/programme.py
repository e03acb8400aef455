"""The linear programme at homes, in which the most exposed homes count as lost, once.

The loss of a (home, channel) pair is at most its linear form (see `losses`), and it is also at most q1. Each
constraint charges its most exposed pairs their whole q1, and the rest their linear form. Either charge is an upper
bound, so the programme never understates a loss, whichever pairs are chosen. See docs/homes.md, "A home can lose a
channel only once".
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tvws.core.runtime import threads
from tvws.core.units import Floats, Ints, db
from tvws.households import losses
from tvws.households.links import ClassLinks, link_weight, medians_dbm
from tvws.households.losses import Groups, Sample, read_table
from tvws.interference import aci
from tvws.solver.explicit import ExplicitProgramme, SparseRows
from tvws.solver.programme import Variables

LOST_SHARE = 0.5
"""Pairs that count as lost take at most this share of an allowance. The rest is kept for the homes that the sample
missed."""
LEFT_OUT = 0.004
"""A constraint's least coefficients are left out while, with every variable at its most, they take under this share of
it. The constraint gives that room up, so it still never understates."""
_OCTAVES = 40
_PAIRS_PER_TASK = 20_000
NO_LEVEL_DB = -1e3


class Charges(NamedTuple):
    """How each constraint charges its pairs, as chosen for one allocation."""

    weight: Floats
    """By member of a constraint, the people who are charged the linear form. The pair's others count as lost."""
    lost: Floats
    """By constraint, the loss in people that is charged for those who count as lost."""
    linear: Floats
    """By constraint, the loss in people that the linear forms charge at that allocation."""
    threshold: Floats
    """By constraint, the greatest ratio of form to q1 among the pairs that are not wholly lost; at least 1."""

    def loads(self, groups: Groups) -> Floats:
        """Return the share that the linear forms take of the room that the lost pairs leave in each constraint."""
        return self.linear / (groups.allowance - self.lost)


class PairTerms(NamedTuple):
    """All that the kernels need of the pairs, of their homes and of the devices around them."""

    home: Ints
    channel: Ints
    aim_deg: Floats
    slope_db: Floats
    pixel: Ints
    density: Floats
    """These two are by home."""
    link_table: Floats
    field_tables: Floats
    geometry: Ints
    level_db: Floats
    """These two are by [TV channel, class, device channel], and give a field's table and its level."""
    most_links: int
    """Of any one home; 0 if the constraint ignores CCI."""


@dataclass(frozen=True, eq=False)
class LinearForms:
    """The linear forms of a sample's pairs, as functions of the programme's variables.

    Attributes
    ----------
    sample : Sample
        The homes and their constraints.
    variables : Variables
        One for each class, channel and pixel that may have devices.
    constraint : str
        "combined" counts all terms, and "cci" and "aci" their own. The field on a home's own channel is CCI.
    margin_db : float
        The safety margin, which multiplies the slope of every form.
    """

    sample: Sample
    variables: Variables
    constraint: str
    margin_db: float

    @cached_property
    def links(self) -> list[ClassLinks]:
        """The co-channel links of each device class, to the homes of all the sample's parts."""
        first, *added = (part.linked.class_links for part in self.sample.parts)
        return [own.joined([each[device_class] for each in added]) for device_class, own in enumerate(first)]

    @cached_property
    def pairs(self) -> PairTerms:
        """The sample's pairs, in the form that the compiled kernels read."""
        sample, first, wanted = self.sample, self.sample.parts[0].linked, self.sample.wanted
        channels = first.layout.channels
        paths = aci.paths(first.aci, channels)
        tables = list(threads.each(lambda own: losses.bound_for_field(first.aci.sigma_db, *own), paths.kinds))
        own_channel = np.eye(len(channels.labels), dtype=bool)[:, None]
        counted = np.where(own_channel, self.constraint != "aci", self.constraint != "cci") & channels.usable
        slope_db = np.empty(len(wanted.home), np.float32)

        def slopes(part: slice) -> None:
            slope_db[part] = losses.slope_db(sample.reception, wanted.take(part)) + self.margin_db

        list(threads.each(slopes, threads.slices(len(slope_db), 10 * _PAIRS_PER_TASK)))
        most_links = max(int(np.diff(links.starts).max(initial=1)) for links in self.links)
        return PairTerms(
            wanted.home,
            wanted.channel,
            wanted.aim_deg,
            slope_db,
            sample.pixel,
            sample.by_pair(lambda linked: linked.homes.receivers.density),
            losses.bound_for_link(first.cci.sigma_db),
            np.array(tables or [np.zeros(1)], np.float32),
            paths.geometry,
            db(aci.levels(first.aci, channels) * counted).clip(NO_LEVEL_DB),
            most_links * (self.constraint != "aci"),
        )

    def at(self, x: Floats) -> Floats:
        """Return every pair's linear form at the variables `x`."""
        return self.under(self.variables.expand(x))

    def under(self, counts: Floats, backoff_db: Floats | None = None) -> Floats:
        """Return every pair's linear form under some devices, and their back-off, both by [class, channel, pixel]."""
        pairs, counts, forms = self.pairs, counts.astype(np.float32), np.zeros(len(self.pairs.home), np.float32)
        every_class = [(number, links.backed_off(backoff_db, number)) for number, links in enumerate(self.links)]

        def add(part: slice) -> None:
            for device_class, links in every_class:
                _add_forms(pairs, links, device_class, counts[device_class], part.start, forms[part])

        list(threads.each(add, threads.slices(len(forms), _PAIRS_PER_TASK)))
        return forms

    def charges(self, forms: Floats, people: Floats | None = None, groups: Groups | None = None) -> Charges:
        """Choose the pairs that count as lost, by their `forms` at some allocation.

        In each constraint the pairs whose form exceeds q1 are ranked by their ratio. They count as lost while they
        take no more than `LOST_SHARE` of the allowance. A sampled home stands for many, so the last may count in part.
        """
        groups = groups or self.sample.groups
        people = self.sample.people if people is None else people
        return Charges(
            *_charges(groups.starts, groups.pair, LOST_SHARE * groups.allowance, people, self.sample.q1, forms)
        )

    def programme(self, charges: Charges, chosen: Ints, groups: Groups | None = None) -> ExplicitProgramme:
        """Write out the `chosen` constraints, each as a share of the room that its lost pairs leave."""
        groups, classes = groups or self.sample.groups, len(self.links)
        room, spans = groups.allowance[chosen] - charges.lost[chosen], groups.starts[chosen[:, None] + [0, 1]]
        explicit = [
            self._rows(device_class, spans, groups.pair, charges.weight, 1 / room, LEFT_OUT / classes)
            for device_class in range(classes)
        ]
        cci, adjacent, left_out = zip(*explicit, strict=True)
        scale = 1 / (1 - np.sum(left_out, axis=0))
        return ExplicitProgramme(self.variables, cci if self.constraint != "aci" else (), adjacent, scale, scale)

    def gradient(self, weight: Floats) -> Floats:
        """Return, by variable, what one more device adds to the sum of the pairs' forms with these weights."""
        pairs, counted = self.pairs, np.flatnonzero(weight).astype(np.int32)
        weight, index, total = weight[counted].astype(np.float32), self.variables.index, np.zeros(len(self.variables))

        def one(task: tuple[int, slice]) -> Floats:
            device_class, part = task
            found, seen = np.zeros(len(total) + 1), np.empty(len(total) + 2, np.int32)
            _sum_links(
                pairs,
                self.links[device_class],
                index[device_class],
                device_class,
                counted[part],
                weight[part],
                found,
                seen,
            )
            _sum_fields(pairs, index[device_class], device_class, counted[part], weight[part], found, seen)
            return found[1:]

        parts = threads.slices(len(counted), max(_PAIRS_PER_TASK, len(total) // 4))
        return sum(
            threads.each(one, [(device_class, part) for device_class in range(len(self.links)) for part in parts]),
            total,
        )

    def _rows(
        self, device_class: int, spans: Ints, pair: Ints, weight: Floats, scale: Floats, left_out: float
    ) -> tuple[SparseRows, SparseRows, Floats]:
        pairs, links, index = self.pairs, self.links[device_class], self.variables.index[device_class]
        most = np.append(0, self.variables.most)
        passed = np.cumsum(spans[:, 1] - spans[:, 0]) // max(_PAIRS_PER_TASK, len(most) // 20)
        tasks = np.split(np.arange(len(spans)), np.flatnonzero(np.diff(passed)) + 1)

        def some(rows: Ints) -> tuple[Ints, Ints, Floats, Floats]:
            return _write(pairs, links, index, device_class, spans[rows], pair, weight, scale[rows], most, left_out)

        counts, variable, value, dropped = map(np.concatenate, zip(*threads.each(some, tasks), strict=True))
        ends = np.cumsum(counts).reshape(-1, 2)
        cci, adjacent = (np.column_stack([ends[:, side] - counts[:, side], ends[:, side]]) for side in (0, 1))
        return SparseRows(cci, variable, value), SparseRows(adjacent, variable, value), dropped


@threads.kernel
def _add_forms(
    pairs: PairTerms, links: ClassLinks, device_class: int, counts: Floats, first_pair: int, out: Floats
) -> None:
    """Add one class's part of the forms of the pairs from `first_pair` on. `counts` is by [channel, pixel]."""
    medians, weights = np.empty(pairs.most_links, np.float32), np.empty(pairs.most_links, np.float32)
    around, used, in_use, home = np.empty(len(counts)), np.empty(len(counts) + 1, np.int64), 0, -1
    for at in range(len(out)):
        pair = first_pair + at
        victim, slope_db, total = pairs.channel[pair], pairs.slope_db[pair], 0.0
        if pairs.home[pair] != home:
            home, in_use = pairs.home[pair], 0
            for channel in range(len(counts)):
                around[channel], used[in_use] = counts[channel, pairs.pixel[home]] * pairs.density[home], channel
                in_use += around[channel] > 0
            for i in range(links.starts[home + 1] - links.starts[home] if pairs.most_links else 0):
                weights[i] = link_weight(links, links.starts[home] + i)
        for channel in used[:in_use]:
            if pairs.level_db[victim, device_class, channel] > NO_LEVEL_DB:
                table = pairs.field_tables[pairs.geometry[victim, device_class, channel]]
                level_db = pairs.level_db[victim, device_class, channel] + slope_db
                if len(links.backoff_db):
                    level_db -= links.backoff_db[channel, pairs.pixel[home]]
                total += around[channel] * read_table(table, level_db)
        if pairs.most_links:
            source, on_it = links.source[links.starts[home] :], counts[victim]
            for i in range(medians_dbm(links, home, victim, pairs.aim_deg[pair], medians)):
                total += weights[i] * on_it[np.uint32(source[i])] * read_table(pairs.link_table, medians[i] + slope_db)
        out[at] += total


@threads.kernel
def _charges(
    starts: Ints, pair: Ints, most_lost: Floats, people: Floats, q1: Floats, forms: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    weight, exposed = np.empty(len(pair), np.float32), np.empty(len(pair), np.int32)
    lost, linear, threshold = np.zeros(len(most_lost)), np.zeros(len(most_lost)), np.ones(len(most_lost))
    for group in range(len(most_lost)):
        count = 0
        for member in range(starts[group], starts[group + 1]):
            weight[member], exposed[count] = people[pair[member]], member
            count += forms[pair[member]] > q1[pair[member]] and people[pair[member]] > 0
        ranked = exposed[:count]
        for member in ranked[np.argsort(-forms[pair[ranked]] / q1[pair[ranked]])]:
            whole = np.float64(people[pair[member]]) * q1[pair[member]]
            taken = min(whole, most_lost[group] - lost[group])
            weight[member], lost[group] = people[pair[member]] * (1 - taken / whole), lost[group] + taken
            if taken < whole:
                threshold[group] = forms[pair[member]] / q1[pair[member]]
                break
        for member in range(starts[group], starts[group + 1]):
            linear[group] += np.float64(weight[member]) * forms[pair[member]]
    return weight, lost, linear, threshold


@threads.kernel
def _sum_links(
    pairs: PairTerms,
    links: ClassLinks,
    index: Ints,
    device_class: int,
    which: Ints,
    weight: Floats,
    total: Floats,
    seen: Ints,
) -> int:
    """Add the CCI coefficients of some pairs to `total`, in which variable j is at j + 1.

    The places that were 0 before are listed in `seen`, and their number is returned.
    """
    medians, count = np.empty(pairs.most_links, np.float32), 0
    for member in range(len(which) if pairs.most_links else 0):
        pair, share = which[member], np.float64(weight[member])
        if share <= 0:
            continue
        home, victim, slope_db = pairs.home[pair], pairs.channel[pair], pairs.slope_db[pair]
        first, variable = links.starts[home], index[victim]
        source = links.source[first:]
        for i in range(medians_dbm(links, home, victim, pairs.aim_deg[pair], medians)):
            place = np.uint32(variable[np.uint32(source[i])] + 1)
            seen[count] = place
            count += total[place] == 0
            total[place] += share * link_weight(links, first + i) * read_table(pairs.link_table, medians[i] + slope_db)
        if pairs.density[home] > 0 and pairs.level_db[victim, device_class, victim] > NO_LEVEL_DB:
            table, place = (
                pairs.field_tables[pairs.geometry[victim, device_class, victim]],
                variable[pairs.pixel[home]] + 1,
            )
            seen[count] = place
            count += total[place] == 0
            total[place] += (
                share * pairs.density[home] * read_table(table, pairs.level_db[victim, device_class, victim] + slope_db)
            )
            count -= total[place] == 0
    return count


@threads.kernel
def _sum_fields(
    pairs: PairTerms, index: Ints, device_class: int, which: Ints, weight: Floats, total: Floats, seen: Ints
) -> int:
    """As `_sum_links`, for the ACI coefficients. The pairs of one pixel are summed before they are added."""
    own, count = np.zeros(len(index)), 0
    for member in range(len(which)):
        pair = which[member]
        home, victim = pairs.home[pair], pairs.channel[pair]
        share, level_db = weight[member] * pairs.density[home], pairs.level_db[victim, device_class]
        for channel in range(len(own) if share > 0 else 0):
            if level_db[channel] > NO_LEVEL_DB and channel != victim:
                table = pairs.field_tables[pairs.geometry[victim, device_class, channel]]
                own[channel] += share * read_table(table, level_db[channel] + pairs.slope_db[pair])
        if member + 1 == len(which) or pairs.pixel[pairs.home[which[member + 1]]] != pairs.pixel[home]:
            for channel in range(len(own)):
                if own[channel] > 0:
                    place = index[channel, pairs.pixel[home]] + 1
                    seen[count] = place
                    count += total[place] == 0
                    total[place], own[channel] = total[place] + own[channel], 0.0
    return count


@threads.kernel
def _write(
    pairs: PairTerms,
    links: ClassLinks,
    index: Ints,
    device_class: int,
    spans: Ints,
    pair: Ints,
    weight: Floats,
    scale: Floats,
    most: Floats,
    left_out: float,
) -> tuple[Ints, Ints, Floats, Floats]:
    """Write one class's CCI and then its ACI coefficients, for one constraint after another.

    Returns their numbers by [constraint, (CCI, ACI)], their variables and values, and by constraint the most that
    those left out can take. `most` has variable j at j + 1.
    """
    counts, dropped = np.zeros((len(spans), 2), np.int64), np.zeros(len(spans))
    total, seen, by_octave = np.zeros(len(most)), np.empty(len(most) + 1, np.int32), np.empty(_OCTAVES + 1)
    variable, value, used = np.empty(1 << 16, np.uint32), np.empty(1 << 16, np.float32), 0
    for row in range(len(spans)):
        which, shares = pair[spans[row, 0] : spans[row, 1]], weight[spans[row, 0] : spans[row, 1]]
        for side in range(2):
            if side:
                count = _sum_fields(pairs, index, device_class, which, shares, total, seen)
            else:
                count = _sum_links(pairs, links, index, device_class, which, shares, total, seen)
            if used + count >= len(value):
                variable = np.concatenate((variable, np.empty(len(variable) + count, np.uint32)))
                value = np.concatenate((value, np.empty(len(value) + count, np.float32)))
            by_octave[:] = 0
            for place in seen[:count]:
                takes = total[place] * scale[row] * most[place]
                by_octave[min(max(-math.frexp(takes)[1], 0), _OCTAVES)] += takes
            octave, least = _OCTAVES, 0.0
            while octave > 0 and least + by_octave[octave] <= left_out / 2:
                least, octave = least + by_octave[octave], octave - 1
            floor, begun = 1e-300 if octave == _OCTAVES else 0.5 ** (octave + 1), used
            for place in seen[:count]:
                variable[used], value[used] = place - 1, total[place] * scale[row]
                used += total[place] * scale[row] * most[place] >= floor
                total[place] = 0.0
            counts[row, side], dropped[row] = used - begun, dropped[row] + least
    return counts, variable[:used].copy(), value[:used].copy(), dropped
