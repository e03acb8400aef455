"""The search for a power table, given what each power costs each constraint.

A *choice* is one device class in one pixel: it opens some channels, each at one step of power. Given a dual value for
every constraint the choices are independent, and each can be solved exactly. That is the Lagrangian relaxation, and its
value is an upper bound on every table (Fisher, Management Science 27, 1981). `dual_search` lowers that bound.

The choices of the relaxation do not keep the constraints together. So `Table.sweep` visits one choice after another,
the greatest demand first, and gives each its best channels against a convex penalty on the loads that all the others
leave. See docs/power.md, "How it is solved".
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tvws.core.runtime import threads
from tvws.core.runtime.threads import inlined, kernel
from tvws.core.units import Floats, Ints
from tvws.households.power_steps import StepCosts

CLOSED = -1
"""The channel and the step of a place in the table that is empty."""
_BARRED = -1e300
_OVER_THE_CEILING = 1e200
_NOTICEABLE = 1e-3
"""Of a constraint's room."""
_TASKS = 8
"""The relaxation is cut into this many parts on any machine, so that its sums are the same on all."""
_LEAST_DUAL = 1e-12
_WORTH_A_CHANGE = 1e-3
"""A choice changes only to gain this many dB on one of its channels."""


class Choices(NamedTuple):
    """The classes and pixels that have demand. Each field but the last two has an entry for each, the
    greatest first.
    """

    variable: Ints
    """[choice, channel]: the variable of the `StepCosts`, or -1 where the channel may not be opened."""
    demand: Floats
    cap: Floats
    """The most devices on one channel."""
    worth: Floats
    """What one more dB on one of its channels adds to the table's mean EIRP, in dB."""
    top_db: Floats
    """How far the class's own power lies above that of an empty place."""
    steps: Ints
    """How many powers the class may be given."""
    step_db: float
    places: int
    """The most channels that one choice may open."""


def dual_search(choices: Choices, costs: StepCosts, duals: Floats, rates: Floats) -> tuple[Floats, float]:
    """Lower the Lagrangian bound by the exponentiated subgradient method.

    Parameters
    ----------
    choices, costs
        The problem.
    duals : array of float, [constraint]
        The dual values to start from, in dB of the mean for each constraint's whole room.
    rates : array of float
        The length of each step. The dual values of the last third are averaged, which evens out their oscillation.

    Returns
    -------
    duals : array of float, [constraint]
        Those with the lowest bound.
    bound_db : float
        That bound, on the mean EIRP above that of an empty table.
    """
    parts = np.array_split(np.arange(len(choices.demand)), _TASKS)

    def relaxed(y: Floats) -> tuple[float, Floats]:
        found = list(threads.each(lambda part: _relax(choices, costs, y, part), parts))
        return float(y.sum() + sum(value for value, _ in found)), np.sum([loads for _, loads in found], axis=0)

    best, mean, averaged = (duals, np.inf), np.zeros(len(duals)), max(len(rates) // 3, 1)
    for number, rate in enumerate(rates):
        bound_db, loads = relaxed(duals)
        best = min(best, (duals, bound_db), key=lambda each: each[1])
        # Far over its limit, a constraint's load falls about as its dual value rises.
        excess = np.minimum(loads - 1, 2 + np.log(np.maximum(loads / 3, 1)) / min(rate, 1) ** 0.5)
        duals = np.maximum(duals * np.exp(rate * excess), _LEAST_DUAL)
        mean += duals / averaged * (number >= len(rates) - averaged)
    return min(best, (mean, relaxed(mean)[0]), key=lambda each: each[1])


@dataclass(eq=False)
class Table:
    """A power table under construction, with the loads that it puts on the constraints."""

    choices: Choices
    channel: Ints
    step: Ints
    """Both are [choice, place], with the open places first."""
    loads: Floats
    harm: Floats
    """By constraint, a small cost of its load. Among channels that allow the same power, it picks the least harmful."""

    @classmethod
    def empty(cls, choices: Choices, harm: Floats) -> "Table":
        """Return the table that opens no channel."""
        closed = np.full((len(choices.demand), choices.places), CLOSED, np.int32)
        return cls(choices, closed, closed.copy(), np.zeros(len(harm)), harm)

    def step_down(self) -> None:
        """Lower every power by one step, and close the channels that were at the least. `loads` is left as it was."""
        stays = (self.step != CLOSED) & (self.step + 1 < self.choices.steps[:, None])
        order = np.argsort(~stays, axis=1, kind="stable")
        self.channel = np.take_along_axis(np.where(stays, self.channel, CLOSED), order, axis=1)
        self.step = np.take_along_axis(np.where(stays, self.step + 1, CLOSED), order, axis=1)

    def sweep(self, costs: StepCosts, duals: Floats, limit: float, only_overloading: bool = False) -> None:
        """Give each choice in turn its best channels and powers, against the penalty Σ dual·load⁸ / 8 + harm·load.

        So a constraint costs its dual value when it is just full, and much less while it has room. No change takes a
        load over `limit`, or one that is already over it any higher. With `only_overloading`, a choice is visited only
        if it adds noticeably to a load that is over 1.
        """
        _sweep(self.choices, costs, duals, self.harm, limit, only_overloading, self.channel, self.step, self.loads)

    def tightest(self, costs: StepCosts) -> Ints:
        """Return, by [choice, place], the constraint that one more step of power would fill most, or -1."""
        return _tightest(self.choices, costs, self.channel, self.step, self.loads)


@inlined
def _devices(choices: Choices, choice: int, opened: int) -> float:
    """The demand is spread evenly over the open channels, up to their cap."""
    return min(choices.demand[choice] / max(opened, 1), choices.cap[choice])


@inlined
def _value(choices: Choices, choice: int, step: int) -> float:
    return choices.worth[choice] * (choices.top_db[choice] - choices.step_db * step)


@kernel
def _unit_costs(choices: Choices, costs: StepCosts, duals: Floats, choice: int, out: Floats) -> None:
    """Fill `out`, by [channel, step], with the cost of one device at these dual values."""
    straight, curved = costs.straight, costs.curved
    for channel in range(len(out)):
        variable, own, total = choices.variable[choice, channel], out[channel], 0.0
        if variable >= 0:
            for entry in range(np.uint64(straight.starts[variable]), np.uint64(straight.starts[variable + 1])):
                total += duals[np.uint32(straight.constraint[entry])] * straight.value[entry, 0]
            for step in range(len(own)):
                own[step] = total * costs.power[step]
            for entry in range(np.uint64(curved.starts[variable]), np.uint64(curved.starts[variable + 1])):
                dual, values = duals[np.uint32(curved.constraint[entry])], curved.value[entry]
                for step in range(len(own) if dual > _LEAST_DUAL else 0):
                    own[step] += dual * values[step]


@kernel
def _add(costs: StepCosts, variable: int, step: int, devices: float, loads: Floats) -> None:
    straight, curved, weaker = costs.straight, costs.curved, devices * costs.power[step]
    for entry in range(np.uint64(straight.starts[variable]), np.uint64(straight.starts[variable + 1])):
        loads[np.uint32(straight.constraint[entry])] += weaker * straight.value[entry, 0]
    for entry in range(np.uint64(curved.starts[variable]), np.uint64(curved.starts[variable + 1])):
        loads[np.uint32(curved.constraint[entry])] += devices * curved.value[entry, step]


@kernel
def _best_at_cost(choices: Choices, choice: int, unit: Floats, opened: int, channels: Ints, steps: Ints) -> float:
    """Fill in the best `opened` channels and their steps at fixed costs, and return their value less their cost."""
    devices, gains = _devices(choices, choice, opened), np.full(opened, _BARRED)
    for channel in range(len(unit)):
        gain, best = _BARRED, 0
        for step in range(choices.steps[choice] if choices.variable[choice, channel] >= 0 else 0):
            net = _value(choices, choice, step) - devices * unit[channel, step]
            if net > gain:
                gain, best = net, step
        at = opened
        while at > 0 and gain > gains[at - 1]:
            at -= 1
        for place in range(opened - 1, at, -1):
            gains[place], channels[place], steps[place] = gains[place - 1], channels[place - 1], steps[place - 1]
        if at < opened:
            gains[at], channels[at], steps[at] = gain, channel, best
    return gains.sum()


@kernel
def _relax(choices: Choices, costs: StepCosts, duals: Floats, some: Ints) -> tuple[float, Floats]:
    """Solve these choices of the relaxation exactly. Return the sum of their values less costs, and their loads."""
    unit, loads, total = np.empty((choices.variable.shape[1], len(costs.power))), np.zeros(len(duals)), 0.0
    channels = np.empty((choices.places + 1, choices.places), np.int32)
    steps = np.empty_like(channels)
    for choice in some:
        _unit_costs(choices, costs, duals, choice, unit)
        gain, best = 0.0, 0
        for opened in range(1, choices.places + 1):
            net = _best_at_cost(choices, choice, unit, opened, channels[opened], steps[opened])
            if net > gain:
                gain, best = net, opened
        total += gain
        for place in range(best):
            variable = choices.variable[choice, channels[best, place]]
            _add(costs, variable, steps[best, place], _devices(choices, choice, best), loads)
    return total, loads


class _Penalty(NamedTuple):
    """Each field is by constraint."""

    duals: Floats
    harm: Floats
    loads: Floats
    ceiling: Floats
    """The load that no change may pass."""
    slopes: Floats
    """The penalty's derivative at the loads of all the other choices."""


@inlined
def _rise(dual: float, harm: float, load: float, ceiling: float, added: float) -> float:
    before, after = load * load, (load + added) * (load + added)
    before, after = before * before, after * after
    return dual * (after * after - before * before) / 8 + harm * added + _OVER_THE_CEILING * (load + added > ceiling)


@kernel
def _penalty_of(costs: StepCosts, penalty: _Penalty, variable: int, step: int, devices: float, enough: float) -> float:
    """Return by how much these devices would raise the penalty, or any figure over `enough` if it is more than that."""
    duals, harm, loads, ceiling, _ = penalty
    starts, constraint, value = costs.curved
    total, weaker = 0.0, devices * costs.power[step]
    for entry in range(np.uint64(starts[variable]), np.uint64(starts[variable + 1])):
        at = np.uint32(constraint[entry])
        total += _rise(duals[at], harm[at], loads[at], ceiling[at], devices * value[entry, step])
    starts, constraint, value = costs.straight
    for entry in range(np.uint64(starts[variable]), np.uint64(starts[variable + (total <= enough)])):
        at = np.uint32(constraint[entry])
        total += _rise(duals[at], harm[at], loads[at], ceiling[at], weaker * value[entry, 0])
    return total


@kernel
def _fill(
    choices: Choices, costs: StepCosts, penalty: _Penalty, choice: int, unit: Floats, channels: Ints, steps: Ints
) -> float:
    """Choose each of a choice's places again with the others held, twice over, and return its value less its penalty.

    Places that are `CLOSED` at first are filled. The loads are left as they were, without this choice.
    """
    devices, variable, changed = _devices(choices, choice, len(channels)), choices.variable[choice], False
    for place in range(len(channels)):
        if channels[place] != CLOSED:
            _add(costs, variable[channels[place]], steps[place], devices, penalty.loads)
    for turn in range(2 * len(channels)):
        place, gain = turn % len(channels), -_OVER_THE_CEILING / 2
        if turn == len(channels) and not changed:
            break
        if channels[place] != CLOSED:
            _add(costs, variable[channels[place]], steps[place], -devices, penalty.loads)
            rise = _penalty_of(costs, penalty, variable[channels[place]], steps[place], devices, np.inf)
            gain = max(_value(choices, choice, steps[place]) - rise, gain) + _WORTH_A_CHANGE * choices.worth[choice]
        for channel in range(len(unit)):
            taken = variable[channel] < 0
            for other in range(len(channels)):
                taken |= channels[other] == channel and other != place
            for step in range(-1 if taken else choices.steps[choice] - 1, -1, -1):
                value = _value(choices, choice, step)
                # The penalty is convex, so it rises by at least the cost at its present slope.
                if value - devices * unit[channel, step] > gain:
                    enough = _value(choices, choice, 0) - gain
                    rise = _penalty_of(costs, penalty, variable[channel], step, devices, enough)
                    if rise > enough:
                        break
                    if value - rise > gain:
                        gain, channels[place], steps[place], changed = value - rise, channel, step, True
        if channels[place] != CLOSED:
            _add(costs, variable[channels[place]], steps[place], devices, penalty.loads)
    total = 0.0
    for place in range(len(channels)):
        if channels[place] == CLOSED:
            total -= _OVER_THE_CEILING
        else:
            _add(costs, variable[channels[place]], steps[place], -devices, penalty.loads)
            rise = _penalty_of(costs, penalty, variable[channels[place]], steps[place], devices, np.inf)
            total += _value(choices, choice, steps[place]) - rise
    return total


@kernel
def _shift(
    choices: Choices, costs: StepCosts, penalty: _Penalty, choice: int, channels: Ints, steps: Ints, sign: float
) -> None:
    """Add a choice's devices to the loads, or take them off, and bring the penalty's slopes up to date."""
    opened, (duals, harm, loads, _, slopes) = np.sum(channels != CLOSED), penalty
    for place in range(opened):
        variable = choices.variable[choice, channels[place]]
        _add(costs, variable, steps[place], sign * _devices(choices, choice, opened), loads)
        for starts, constraint, _ in (costs.straight, costs.curved):
            for at in constraint[starts[variable] : starts[variable + 1]]:
                cube = max(loads[at], 0.0) ** 3
                slopes[at] = duals[at] * cube * cube * loads[at] + harm[at]


@kernel
def _overloads(choices: Choices, costs: StepCosts, choice: int, channels: Ints, steps: Ints, loads: Floats) -> bool:
    opened, straight, curved = np.sum(channels != CLOSED), costs.straight, costs.curved
    for place in range(opened):
        variable, least = choices.variable[choice, channels[place]], _NOTICEABLE / _devices(choices, choice, opened)
        for entry in range(straight.starts[variable], straight.starts[variable + 1]):
            if loads[straight.constraint[entry]] > 1 and straight.value[entry, 0] * costs.power[steps[place]] > least:
                return True
        for entry in range(curved.starts[variable], curved.starts[variable + 1]):
            if loads[curved.constraint[entry]] > 1 and curved.value[entry, steps[place]] > least:
                return True
    return False


@kernel
def _sweep(
    choices: Choices,
    costs: StepCosts,
    duals: Floats,
    harm: Floats,
    limit: float,
    only_overloading: bool,
    channel: Ints,
    step: Ints,
    loads: Floats,
) -> None:
    penalty = _Penalty(duals, harm, loads, np.maximum(loads, limit) + 1e-10, duals * np.maximum(loads, 0.0) ** 7 + harm)
    unit, places = np.empty((choices.variable.shape[1], len(costs.power))), choices.places
    channels, steps = np.empty(places, np.int32), np.empty(places, np.int32)
    for choice in range(len(choices.demand)):
        if only_overloading and not _overloads(choices, costs, choice, channel[choice], step[choice], loads):
            continue
        _shift(choices, costs, penalty, choice, channel[choice], step[choice], -1.0)
        _unit_costs(choices, costs, penalty.slopes, choice, unit)
        now = np.sum(channel[choice] != CLOSED)
        gain = _fill(choices, costs, penalty, choice, unit, channel[choice, :now], step[choice, :now])
        if gain < 0:
            gain, channel[choice], step[choice] = 0.0, CLOSED, CLOSED
        for opened in range(places, 0, -1):
            least = gain + _WORTH_A_CHANGE * choices.worth[choice]
            if opened != now and _best_at_cost(choices, choice, unit, opened, channels, steps) > least:
                channels[opened:], steps[:opened], steps[opened:] = CLOSED, choices.steps[choice] - 1, CLOSED
                net = _fill(choices, costs, penalty, choice, unit, channels[:opened], steps[:opened])
                if net > least:
                    gain, channel[choice], step[choice] = net, channels, steps
        _shift(choices, costs, penalty, choice, channel[choice], step[choice], 1.0)


@kernel
def _tightest(choices: Choices, costs: StepCosts, channel: Ints, step: Ints, loads: Floats) -> Ints:
    found, straight, curved = np.full(channel.shape, -1), costs.straight, costs.curved
    for choice in range(len(channel)):
        opened = np.sum(channel[choice] != CLOSED)
        for place in range(opened):
            variable, now = choices.variable[choice, channel[choice, place]], step[choice, place]
            devices, fullest = _devices(choices, choice, opened), 0.0
            for entry in range(straight.starts[variable], straight.starts[variable + 1] if now else 0):
                more = straight.value[entry, 0] * (costs.power[now - 1] - costs.power[now])
                load = loads[straight.constraint[entry]] + devices * more
                if load > fullest:
                    fullest, found[choice, place] = load, straight.constraint[entry]
            for entry in range(curved.starts[variable], curved.starts[variable + 1] if now else 0):
                more = curved.value[entry, now - 1] - curved.value[entry, now]
                load = loads[curved.constraint[entry]] + devices * more
                if load > fullest:
                    fullest, found[choice, place] = load, curved.constraint[entry]
    return found
