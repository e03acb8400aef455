"""What one device takes of each constraint at homes, at every power that a power table may give it.

A device's term in a linear form, E min(1, s·Y), is not proportional to its power: a strong link already takes the whole
picture, and takes it at half the power too. So a coefficient of the constraints is a curve over the table's steps. Most
links are so weak that their curve is proportional to the power after all, and those are kept as one number.

Every coefficient here is at or below the true one, since the least are left out and a concave curve lies above its
chord. A bound on the best table that is worked out from them therefore holds. Whether a table keeps its constraints is
decided from the whole linear forms. See docs/power.md, "How it is solved".
"""

from typing import NamedTuple

import numpy as np

from tvws.core.runtime import threads
from tvws.core.units import Floats, Ints, lin
from tvws.households.links import ClassLinks, link_weight, medians_dbm
from tvws.households.losses import read_table
from tvws.households.programme import NO_LEVEL_DB, Charges, LinearForms, PairTerms

_WEAK = 0.02
"""A link on which one device counts for less than this share of a picture is taken as proportional to its power."""
_LEFT_OUT = 2e-4
"""A coefficient is left out if all of its pixel's devices, and at least one, take less than this share of the
constraint at full power on that one channel. A curve is replaced by its chord if the two differ by less than the next
figure in the same way.
"""
_STRAIGHTENED = 1e-3
_ROUNDING = 0.996
"""The tables of the linear forms are read up to 1/64 dB too high, which a chord must not inherit."""
_PAIRS_PER_TASK = 20_000


class Columns(NamedTuple):
    """A sparse matrix by variable. Variable j has the entries from `starts[j]` to `starts[j + 1]`."""

    starts: Ints
    constraint: Ints
    value: Floats
    """[entry, step]: the share of the constraint's room that one device takes."""


class StepCosts(NamedTuple):
    """The coefficients of all constraints, for each variable and each step down from its class's power."""

    straight: Columns
    """Those that are proportional to the power. They have a value for the full power alone."""
    curved: Columns
    power: Floats
    """By step, the power as a share of the full power."""


def step_costs(forms: LinearForms, charges: Charges, backoff_db: Floats) -> StepCosts:
    """Work out the coefficients of a sample's constraints at each step of power.

    Parameters
    ----------
    forms : LinearForms
        The sample, and a variable for each class, channel and pixel that may have devices.
    charges : Charges
        The pairs that count as lost. Each coefficient is a share of the room that they leave in its constraint.
    backoff_db : array of float, [step]
        How far under a class's own power each step lies. The first is 0.
    """
    groups, variables, pairs = forms.sample.groups, forms.variables, forms.pairs
    scale, most = 1 / (groups.allowance - charges.lost), np.append(0, np.maximum(variables.most, 1))
    passed = groups.starts[1:] // max(_PAIRS_PER_TASK, len(most) // 20)
    batches = np.split(np.arange(len(scale), dtype=np.int32), np.flatnonzero(np.diff(passed)) + 1)
    steps_db, power = backoff_db.astype(np.float32), lin(-backoff_db).astype(np.float32)

    def write(task: tuple[int, Ints]) -> tuple[np.ndarray, ...]:
        device_class, batch = task
        members = groups.starts, groups.pair, charges.weight
        links, index = forms.links[device_class], variables.index[device_class]
        return _write(pairs, links, index, device_class, batch, *members, scale, most, steps_db, power)

    tasks = [(device_class, batch) for device_class in range(len(forms.links)) for batch in batches]
    found = list(threads.each(write, tasks, "Finding what each power costs TV reception"))
    straight, curved = [part[:3] for part in found], [part[3:] for part in found]
    del found
    return StepCosts(_by_variable(straight, len(variables)), _by_variable(curved, len(variables)), power)


def _by_variable(parts: list[tuple[np.ndarray, ...]], size: int) -> Columns:
    """Sort batches of (variable, constraint, value) by variable. The list is emptied on the way, to save memory."""
    counts = np.zeros(size + 1, np.int64)
    for variable, _, _ in parts:
        _count(variable, counts[1:])
    starts, steps = np.cumsum(counts), parts[0][2].shape[1]
    columns = Columns(starts, np.empty(starts[-1], np.int32), np.empty((starts[-1], steps), np.float32))
    free = starts[:-1].copy()
    while parts:
        variable, constraint, value = parts.pop(0)
        _place(variable, constraint, value, free, columns)
    return columns


@threads.kernel
def _count(variable: Ints, counts: Ints) -> None:
    for each in variable:
        counts[each] += 1


@threads.kernel
def _place(variable: Ints, constraint: Ints, value: Floats, free: Ints, columns: Columns) -> None:
    for entry in range(len(variable)):
        at = free[variable[entry]]
        columns.constraint[at], free[variable[entry]] = constraint[entry], at + 1
        for step in range(value.shape[1]):
            columns.value[at, step] = value[entry, step]


@threads.kernel
def _write(
    pairs: PairTerms,
    links: ClassLinks,
    index: Ints,
    device_class: int,
    batch: Ints,
    starts: Ints,
    pair_of: Ints,
    weight: Floats,
    scale: Floats,
    most: Floats,
    steps_db: Floats,
    power: Floats,
) -> tuple[Ints, Ints, Floats, Ints, Ints, Floats]:
    """Return one class's straight and then its curved coefficients of some constraints: variable, constraint, value.

    `most` has variable j at j + 1, and 0 at the front for the pairs of a channel and a pixel that have no variable.
    """
    steps, medians = len(steps_db), np.empty(pairs.most_links, np.float32)
    slot_of, seen = np.zeros(len(most), np.int32), np.empty(len(most) + 1, np.int32)
    sums = np.zeros((1024, steps + 1), np.float32)  # By slot: the curve, and then the sum of the weak links.
    keys, values = np.empty((2, 1 << 12, 2), np.int32), np.empty((1 << 12, 1), np.float32)
    straight_keys, curved_keys, curves = keys[0].copy(), keys[1].copy(), np.empty((1 << 12, steps), np.float32)
    straight = curved = 0
    for constraint in batch:
        used = 0
        for member in range(starts[constraint], starts[constraint + 1]):
            pair, share = pair_of[member], weight[member] * scale[constraint]
            if share <= 0:
                continue
            home, victim, slope_db = pairs.home[pair], pairs.channel[pair], pairs.slope_db[pair]
            while used + pairs.most_links + len(index) >= len(sums):
                sums = np.concatenate((sums, np.zeros_like(sums)))
            first, variable = links.starts[home], index[victim]
            for i in range(medians_dbm(links, home, victim, pairs.aim_deg[pair], medians)):
                place = variable[np.uint32(links.source[first + i])] + 1
                if slot_of[place] == 0:
                    used += 1
                    slot_of[place], seen[used] = used, place
                slot, level_db = slot_of[place], medians[i] + slope_db
                devices, full = share * link_weight(links, first + i), read_table(pairs.link_table, level_db)
                if full < _WEAK:
                    sums[slot, steps] += devices * full
                else:
                    for step in range(steps):
                        sums[slot, step] += devices * read_table(pairs.link_table, level_db - steps_db[step])
            for channel in range(len(index) if pairs.density[home] > 0 else 0):
                place = index[channel, pairs.pixel[home]] + 1
                if place > 0 and pairs.level_db[victim, device_class, channel] > NO_LEVEL_DB:
                    if slot_of[place] == 0:
                        used += 1
                        slot_of[place], seen[used] = used, place
                    table = pairs.field_tables[pairs.geometry[victim, device_class, channel]]
                    slot, level_db = slot_of[place], pairs.level_db[victim, device_class, channel] + slope_db
                    for step in range(steps):
                        sums[slot, step] += share * pairs.density[home] * read_table(table, level_db - steps_db[step])
        while straight + used > len(values):
            straight_keys, values = np.concatenate((straight_keys, straight_keys)), np.concatenate((values, values))
        while curved + used > len(curves):
            curved_keys, curves = np.concatenate((curved_keys, curved_keys)), np.concatenate((curves, curves))
        for slot in range(1, used + 1):
            place, bend = seen[slot], 0.0
            for step in range(steps):
                bend = max(bend, sums[slot, step] - sums[slot, 0] * power[step])
            if bend * most[place] >= _STRAIGHTENED:
                curved_keys[curved, 0], curved_keys[curved, 1] = place - 1, constraint
                for step in range(steps):
                    curves[curved, step] = sums[slot, step] + _ROUNDING * sums[slot, steps] * power[step]
                curved += 1
            elif (sums[slot, 0] + sums[slot, steps]) * most[place] >= _LEFT_OUT:
                straight_keys[straight, 0], straight_keys[straight, 1] = place - 1, constraint
                values[straight, 0] = _ROUNDING * (sums[slot, 0] + sums[slot, steps])
                straight += 1
            sums[slot], slot_of[place] = 0, 0
    return (
        straight_keys[:straight, 0].copy(),
        straight_keys[:straight, 1].copy(),
        values[:straight].copy(),
        curved_keys[:curved, 0].copy(),
        curved_keys[:curved, 1].copy(),
        curves[:curved].copy(),
    )
