"""The power table: the greatest EIRP by device class, pixel and channel, safe for all the devices at once.

A database tells one device which channels it may use, and at what power. This module works that out for the whole
demand together. Each pixel's devices are spread evenly over its open channels, and all send at the power that they are
permitted. Among the tables that then keep every constraint at homes, it seeks the one with the highest mean EIRP in dB.
See docs/power.md.
"""

import itertools
import math
import time
from typing import NamedTuple

import numpy as np
import pandas as pd

from tvws.core.runtime import progress
from tvws.core.units import Floats, Ints
from tvws.households.losses import Sample
from tvws.households.power_steps import StepCosts, step_costs
from tvws.households.programme import Charges, LinearForms
from tvws.rules.admission import admit, backoff_db, spread_evenly
from tvws.rules.table_search import CLOSED, Choices, Table, dual_search
from tvws.solver.problem import Allocation, Problem, TableFigures
from tvws.solver.programme import Variables

_DUAL_RATES = np.geomspace(0.7, 0.1, 30), np.geomspace(0.4, 0.1, 20), np.geomspace(0.3, 0.02, 80)
"""The steps of the search for the dual values, in each round of choosing the lost pairs."""
_APPROACHING_SWEEPS, _MOST_REPAIRING_SWEEPS = 8, 60
_FILLING_SHARES = (0.5, 0.2, 0.02, 0.0)
"""Room that is left goes first to those who make the best use of it: the penalty is lowered to these shares."""
_HARM_DB = 0.1
"""A table would give up this much of its mean EIRP to spare viewers all that their allowances come to."""
_FULL = 1 - 1e-6
_MOST_DUAL = 1e6
_IN_HAND, _MOST_ATTEMPTS = 0.002, 6
_NAMES_OF_A_CONSTRAINT = ("channel", "community", "station")


class TableShape(NamedTuple):
    """What a table may say, from the scenario's `[rules]`."""

    channels: int
    """The most that it opens to one class in one pixel."""
    step_db: float
    least_dbm: float

    @property
    def empty_dbm(self) -> float:
        """The power that counts in the mean for each channel that a pixel lacks."""
        return self.least_dbm - self.step_db

    def steps(self, power_dbm: Floats) -> Ints:
        """Return how many powers classes with these powers of their own may be given."""
        return np.floor((power_dbm - self.least_dbm) / self.step_db + 1 + 1e-9).clip(0).astype(int)


def mean_dbm(permitted_dbm: Floats, worth: Floats, shape: TableShape) -> float:
    """Return a table's mean EIRP (docs/power.md, eq. 2).

    Parameters
    ----------
    permitted_dbm : array of float, [class, channel, pixel]
        The table, with minus infinity where a channel is closed.
    worth : array of float, [class, pixel]
        The demand times the class's weight.
    shape : TableShape
        How many channels a pixel may have, and what a missing one counts as.
    """
    above_db = np.where(np.isfinite(permitted_dbm), permitted_dbm - shape.empty_dbm, 0).sum(axis=1)
    return shape.empty_dbm + float(np.sum(worth * above_db) / (shape.channels * worth.sum() or 1))


def best_channels(problem: Problem, permitted_dbm: Floats, shape: TableShape) -> Allocation:
    """Use a rule as a power table: open each pixel's best channels, at the power that the rule permits there.

    Parameters
    ----------
    problem : Problem
        The device classes.
    permitted_dbm : array of float, [class, channel, pixel]
        What the rule permits. It is held to each class's own power, and is not rounded down to the table's steps.
    shape : TableShape
        How many channels to open, and the least power that is worth opening.
    """
    _, channels, pixels = permitted_dbm.shape
    # Channels that a rule permits alike take turns from pixel to pixel, so that no channel gets all the devices.
    turn = np.random.default_rng(0).random((channels, pixels))
    rank = np.lexsort((np.broadcast_to(turn, permitted_dbm.shape), -permitted_dbm), axis=1).argsort(axis=1)
    power_dbm = np.minimum(permitted_dbm, np.array(problem.radio.cci.power_dbm)[:, None, None])
    opened = (rank < shape.channels) & (power_dbm >= shape.least_dbm) & (problem.layout.inside > 0)
    return _allocation(problem, np.where(opened, power_dbm, -np.inf), shape)


def optimise(
    problem: Problem, sample: Sample, shape: TableShape, margin_db: float, time_limit_s: float | None
) -> Allocation:
    """Find a power table that keeps every constraint of a sample of homes, and a bound on the best.

    Which pairs count as lost depends on the table, so the two are found in turn, as for `combined`. The bound is that
    of the last choice of lost pairs.

    Parameters
    ----------
    problem : Problem
        The device classes with their demand, and what the exclusions bar.
    sample : Sample
        The homes and their constraints.
    shape : TableShape
        What the table may say.
    margin_db : float
        The safety margin, which multiplies the slope of every linear form.
    time_limit_s : float or None
        After this long, the round that is under way is the last.
    """
    deadline, variables = time.monotonic() + (time_limit_s or math.inf), Variables.of(problem, problem.ties())
    forms, (choices, *where) = (
        LinearForms(sample, variables, "combined", margin_db),
        _choices(problem, variables, shape),
    )
    search = _Search(problem, forms, choices, *where)
    allowance = sample.groups.allowance
    table, duals = Table.empty(choices, allowance), np.full(len(allowance), 1 / max(len(allowance), 1))
    if not len(choices.demand):
        return _allocation(problem, search.permitted_dbm(table), shape, shape.empty_dbm)
    steps_db = shape.step_db * np.arange(choices.steps.max())
    everywhere = spread_evenly(problem.classes, variables.index >= 0)
    at_pairs = forms.under(everywhere, np.full(everywhere.shape, steps_db.mean()))
    for number in itertools.count():
        charges, costs = forms.charges(at_pairs), None  # The last round's coefficients make room for this one's.
        costs = step_costs(forms, charges, steps_db)
        progress.report(f"Choosing channels and powers, round {number + 1}", number / len(_DUAL_RATES))
        duals, bound_db = dual_search(choices, costs, duals, _DUAL_RATES[number])
        table = Table.empty(choices, _HARM_DB * (allowance - charges.lost) / (allowance.sum() or 1))
        raised = _repair(table, costs, _approach(table, costs, duals))
        at_pairs, complete = search.forms_under(table), number == len(_DUAL_RATES) - 1
        if complete or time.monotonic() >= deadline:
            break
    assert costs is not None
    search.finish(table, costs, charges, at_pairs, np.minimum(raised, 2 * duals))
    limits = search.limits(table, costs)
    made = _allocation(problem, search.permitted_dbm(table), shape, shape.empty_dbm + bound_db, limits)
    return made if complete else made._replace(status="time_limit")


def _allocation(
    problem: Problem,
    permitted_dbm: Floats,
    shape: TableShape,
    bound_dbm: float | None = None,
    limits: pd.DataFrame | None = None,
) -> Allocation:
    mean = mean_dbm(permitted_dbm, problem.classes.weight[:, None] * problem.classes.demand, shape)
    figures = TableFigures(mean, None if bound_dbm is None else max(bound_dbm, mean), limits)
    return admit(problem, permitted_dbm, np.isfinite(permitted_dbm))._replace(table=figures)


def _choices(problem: Problem, variables: Variables, shape: TableShape) -> tuple[Choices, Ints, Ints]:
    """Return the choices, with the class and the pixel of each."""
    classes, power_dbm = problem.classes, np.array(problem.radio.cci.power_dbm, float)
    worth, steps = classes.weight[:, None] * classes.demand, shape.steps(power_dbm)
    device_class, pixel = np.nonzero((variables.index >= 0).any(axis=1) & (worth > 0) & (steps > 0)[:, None])
    order = np.argsort(-worth[device_class, pixel], kind="stable")
    device_class, pixel = device_class[order], pixel[order]
    choices = Choices(
        np.ascontiguousarray(variables.index[device_class, :, pixel]),
        classes.demand[device_class, pixel],
        classes.cap[device_class],
        worth[device_class, pixel] / (shape.channels * worth.sum()),
        (power_dbm - shape.empty_dbm)[device_class],
        steps[device_class],
        float(shape.step_db),
        shape.channels,
    )
    return choices, device_class, pixel


def _approach(table: Table, costs: StepCosts, duals: Floats) -> Floats:
    """Bring a table near its constraints by the method of multipliers, and return the multipliers."""
    for _ in range(_APPROACHING_SWEEPS):
        progress.checkpoint()
        table.sweep(costs, duals, math.inf)
        duals = duals * np.clip(table.loads**2, 0.8, 1e3)
    return duals


def _repair(table: Table, costs: StepCosts, duals: Floats, free_sweeps: int = 10) -> Floats:
    """Raise the penalty of the constraints that are broken, ever faster, until none is. Return those multipliers.

    In the first `free_sweeps`, devices may move to where they break another constraint.
    """
    for number in range(_MOST_REPAIRING_SWEEPS):
        if not (over := table.loads > 1).any():
            break
        progress.checkpoint()
        duals = np.where(over, np.minimum(duals * 1.15 ** (number + 1) * table.loads**2, _MOST_DUAL), duals)
        table.sweep(costs, duals, math.inf if number < free_sweeps else _FULL, number < _MOST_REPAIRING_SWEEPS // 2)
    return duals


class _Search(NamedTuple):
    """What ties a table's choices to the study: the class and the pixel of each, and the whole linear forms."""

    problem: Problem
    forms: LinearForms
    choices: Choices
    device_class: Ints
    pixel: Ints

    def permitted_dbm(self, table: Table) -> Floats:
        """Return the table by [class, channel, pixel]."""
        choice, place = np.nonzero(table.step != CLOSED)
        device_class, found = self.device_class[choice], np.full(self.forms.variables.index.shape, -np.inf)
        power_dbm = np.array(self.problem.radio.cci.power_dbm)[device_class]
        found[device_class, table.channel[choice, place], self.pixel[choice]] = (
            power_dbm - self.choices.step_db * table.step[choice, place]
        )
        return found

    def forms_under(self, table: Table) -> Floats:
        """Return every pair's linear form, with each device at its permitted power."""
        permitted_dbm = self.permitted_dbm(table)
        counts = spread_evenly(self.problem.classes, np.isfinite(permitted_dbm))
        return self.forms.under(counts, backoff_db(permitted_dbm, self.problem.radio.cci.power_dbm))

    def finish(self, table: Table, costs: StepCosts, charges: Charges, at_pairs: Floats, duals: Floats) -> None:
        """Fill the room that is left, and then make sure of every constraint by the whole linear forms.

        The coefficients in `costs` are a little low, so the loads are taken from those forms again after each change.
        """
        groups = self.forms.sample.groups

        def loads(at_pairs: Floats) -> Floats:
            return groups.summed(charges.weight * at_pairs[groups.pair]) / (groups.allowance - charges.lost)

        for attempt in itertools.count():
            table.loads = loads(at_pairs)
            if attempt and table.loads.max(initial=0) <= 1:
                return
            table.loads *= 1 + _IN_HAND * 2**attempt
            if attempt < _MOST_ATTEMPTS:
                _repair(table, costs, duals, 0)
            else:  # Coefficients that were left out break a constraint by themselves.
                table.step_down()
            for share in _FILLING_SHARES if not attempt else ():
                table.sweep(costs, share * duals, _FULL)
            at_pairs = self.forms_under(table)

    def limits(self, table: Table, costs: StepCosts) -> pd.DataFrame:
        """Return `TableFigures.limits`."""
        tightest, groups = table.tightest(costs), self.forms.sample.groups
        choice, place = np.nonzero(tightest >= 0)
        own = {"device_class": self.device_class[choice], "channel": table.channel[choice, place]}
        limit = {f"limit_{name}": getattr(groups, name)[tightest[choice, place]] for name in _NAMES_OF_A_CONSTRAINT}
        return pd.DataFrame(own | {"pixel": self.pixel[choice]} | limit)
