"""A result as a plain value: its allocation, figures and tables, and its validation."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from tvws.answers.results.homes import HomesCheck
from tvws.core.errors import InputError
from tvws.core.notes.note import Note, Stated
from tvws.core.notes.study import Changed
from tvws.core.units import Bools, Floats
from tvws.scenario import Scenario
from tvws.solver.allocation import LIMITS
from tvws.solver.problem import Allocation, Problem, Sampled, TableFigures, gap
from tvws.tv_coverage.layout import Layout
from tvws.version import __version__

# ----------------------------------------------------------------------------------------------------------------------
# The result of validation: how TV reception fares under an allocation.


@dataclass(frozen=True, eq=False)
class Validation:
    """The location probability with the devices transmitting (q2) at every protected receiver, as `validate` returns
    it.

    A pair is one pixel on one channel. It is violated when its q2 is more than 0.0001 below what is required.

    `viewing_lost_share` is the share of all viewing that is lost.

    Attributes
    ----------
    method, trials, seed, refine
        The arguments of `validate`. `trials` and `seed` are `None` except under Monte Carlo.
    scope : str
        Where the figures hold: at each pixel's `"centre"`, at the worst point of each `"pixel"`, at `"refined"`
        centres, or at the solve's own `"homes"`. In `summary.json` it is `validation_scope`.
    required_q2 : float
        The least q2 that is acceptable. Under `max_drop`, pairs with a strong signal must keep more.
    violated_share : float
        The share of the covered pairs that are violated. Under Monte Carlo, only those count that are clearly below the
        requirement.
    undecided_share : float
        Under Monte Carlo, the share of the pairs whose confidence interval holds the requirement; otherwise 0.
    violated_pixel_share : float
        Of the pixels with any coverage, the share with a violated channel.
    covered_channel_share : float
        Of the admitted devices, the share on a channel that carries TV where they stand.
    min_q2 : float or None
        The lowest q2, or `None` when nothing is covered.
    mean_shortfall : float
        By how much q2 falls short of the requirement, as a mean over the violated pairs.
    error_bound : float or None
        The most by which a q2 can be off. Under Monte Carlo it is the largest distance from a q2 to its 99.9 %
        confidence limit, plus the bias. Fenton-Wilkinson has none.
    people_in_violated_pixels, viewers_lost : float or None
        The people in pixels with a violated channel, and Σ people·(q1 − q2), in which a person counts once for each
        channel. Both are `None` without a population. Over terrain, quote the `HomesCheck`.
    protection : DataFrame
        A row for each covered pair: pixel, channel, signal_dbm, q1, q2 and violated. Monte Carlo adds q2_low, q2_high
        and undecided.
    pixels : DataFrame
        A row for each pixel: pixel, x_km, y_km, latitude, longitude, area_km2, people, the numbers of channels that are
        covered and violated, and min_q2.
    stations : DataFrame
        A row for each station: station, channel, number (its row in the stations of `coverage`, from 1), pairs,
        violated, min_q2, people (its audience, as `coverage` counts it), people_violated and viewers_lost. With a
        population file there is also lost_share, the share of the people in its pixels who lose it.

    Examples
    --------
    >>> validation = tvws.validate(tvws.solve(tvws.Scenario(), constraint="cci"))
    >>> print(f"{validation.violated_share:.1%} violated, lowest q2 {validation.min_q2:.2f}")
    45.8% violated, lowest q2 0.49
    """

    method: str
    scope: str
    refine: int
    trials: int | None
    seed: int | None
    required_q2: float
    violated_share: float
    undecided_share: float
    violated_pixel_share: float
    min_q2: float | None
    mean_shortfall: float
    error_bound: float | None
    people_in_violated_pixels: float | None
    viewers_lost: float | None
    protection: pd.DataFrame = field(repr=False)
    pixels: pd.DataFrame = field(repr=False)
    stations: pd.DataFrame = field(repr=False)
    covered_channel_share: float = 0.0

    @cached_property
    def viewing_lost_share(self) -> float:
        """Σ people·(q1 - q2) over Σ people·q1 in the covered pairs. Without a population, each pixel counts alike."""
        pairs = self.protection
        people = self.pixels.people.fillna(1.0).to_numpy()[pairs.pixel] * pairs.get("receiving_share", 1.0)
        return max(float((people * (pairs.q1 - pairs.q2)).sum() / ((people * pairs.q1).sum() or 1)), 0.0)


# ----------------------------------------------------------------------------------------------------------------------
# An allocation of devices with its figures and tables, as a plain value.
#
# `Result` is what storage reads and writes. The public `Solution` adds to it what needs the pipeline. A result notices
# if its allocation or scenario is changed, and then no longer claims to be optimal or checked.

RULES = ("fcc", "single")
"""The constraints that follow one of today's rules, and optimise nothing."""
TABLE = "table"
"""The constraint that finds a power table. Like a rule, it admits every device that finds a channel."""


@dataclass(frozen=True, eq=False)
class Result:
    """An allocation of devices. The docstring of `Solution` describes the attributes."""

    scenario: Scenario = field(repr=False)
    constraint: str
    status: str
    """It is optimal, within_gap, time_limit, local (under exact), rule, judged (under another scenario) or edited."""
    admitted: float
    demand: float
    objective: float
    """Σ weight·devices."""
    upper_bound: float | None
    """A bound on the objective, proved by the dual values; None under the constraint `exact`."""
    seconds: float
    notes: tuple[str, ...] = field(repr=False)
    """Warnings and explanations that belong with the figures."""
    pixels: pd.DataFrame = field(repr=False)
    allocation: pd.DataFrame = field(repr=False)
    protection: pd.DataFrame = field(repr=False)
    classes: pd.DataFrame = field(repr=False)
    """pixel, device, demand, admitted, limit (what stops more devices there) and limit_channel."""
    input_rows: pd.DataFrame = field(repr=False)
    """file, row, name, status, detail: what became of every row of the station and population files."""
    version: str = field(default=__version__, repr=False)
    validation: Validation | None = field(default=None, repr=False)
    """The validation that was stored with a loaded solution."""
    remarks: tuple[Note, ...] = field(default=(), repr=False)
    """The notes, typed and in the same order. Either field may be given: the other is filled from it."""
    permitted: pd.DataFrame | None = field(default=None, repr=False)
    """Under a rule: the greatest permitted power, for every class, pixel and channel that is permitted any."""
    _made: tuple[Scenario, pd.DataFrame, pd.DataFrame | None] | None = field(default=None, repr=False)
    """The scenario, allocation and powers that the figures describe. pandas copies on write, so they cost nothing."""
    homes: HomesCheck | None = field(default=None, repr=False, kw_only=True)
    """The check at homes that was stored with a loaded solution."""
    admitted_low: float | None = field(default=None, repr=False, kw_only=True)
    admitted_high: float | None = field(default=None, repr=False, kw_only=True)
    """Of an optimum at homes: another sample's total lies between these, 19 times in 20."""
    constraints: pd.DataFrame | None = field(default=None, repr=False, kw_only=True)
    """Of an optimum at homes: a row for each community and channel, and for each station that is limited."""
    added_homes: pd.DataFrame | None = field(default=None, repr=False, kw_only=True)
    """Of an optimum at homes: round, channel, community and homes, for each constraint that was sampled again."""
    at_permitted_power: bool = field(default=False, repr=False, kw_only=True)
    """Whether the devices send at the powers in `permitted`, as under a power table, and not at their class's own."""
    mean_eirp_dbm: float | None = field(default=None, repr=False, kw_only=True)
    mean_eirp_bound_dbm: float | None = field(default=None, repr=False, kw_only=True)
    """Of a power table: its mean EIRP, and if it was optimised, a proved bound on that of any other."""

    def __post_init__(self) -> None:
        if self._made is None or (self.status == "judged" and self._made[0] is not self.scenario):
            permitted = None if self.permitted is None else self.permitted.copy(deep=False)
            object.__setattr__(self, "_made", (self.scenario, self.allocation.copy(deep=False), permitted))
        worded = {str(remark) for remark in self.remarks}
        remarks = (*self.remarks, *(Stated(note) for note in self.notes if note not in worded))
        object.__setattr__(self, "remarks", remarks)
        object.__setattr__(self, "notes", tuple(map(str, remarks)))

    @property
    def admission_ratio(self) -> float:
        """The share of the demand that is admitted; 0 when there is no demand."""
        return min(self.admitted / self.demand, 1.0) if self.demand else 0.0

    @property
    def gap(self) -> float | None:
        """The share of the upper bound by which the objective may fall short of the optimum."""
        return None if self.upper_bound is None else gap(self.objective, self.upper_bound)

    @property
    def by_class(self) -> pd.DataFrame:
        """A row for each device class, with device, demand, admitted, admission_ratio and least_share."""
        names = [device.name for device in self.scenario.devices]
        totals = self.classes.groupby("device", observed=False)[["demand", "admitted"]].sum().reindex(names)
        return (
            totals.rename_axis("device")
            .reset_index()
            .assign(
                admission_ratio=lambda table: (table.admitted / table.demand).fillna(0.0).clip(upper=1),
                least_share=[device.least_share for device in self.scenario.devices],
            )
        )

    def _to_store(self) -> Scenario:
        """The scenario as a result folder holds it, with every file in memory."""
        return self.scenario

    def as_it_stands(self) -> Self:
        """Return the result itself, or an `edited` copy if a program has changed what decides its figures."""
        scenario, allocation, permitted = self._made or (self.scenario, self.allocation, self.permitted)
        same = {"allocation.csv": allocation.equals(self.allocation), "scenario.toml": scenario == self.scenario}
        if self.at_permitted_power and permitted is not None:
            same["permitted.csv"] = permitted.equals(self.permitted)
        changed = [Changed(name) for name, unchanged in same.items() if not unchanged]
        return replace(self, remarks=(*self.remarks, *changed)).edited() if changed else self

    def edited(self) -> Self:
        """Return a copy with the devices counted again from the allocation, and without its status, bound and
        checks. If the powers of a table were changed, its demand is first spread over the channels that are now open.
        """
        rows, weights = self.allocation, {device.name: device.weight for device in self.scenario.devices}
        if self.at_permitted_power and Changed("permitted.csv") in self.remarks:
            rows = self._spread_over_permitted()
        each = rows.groupby(["pixel", "device"]).admitted.sum()
        classes = self.classes.assign(
            admitted=self.classes[["pixel", "device"]].join(each, on=["pixel", "device"]).admitted.fillna(0.0)
        )
        return replace(
            self,
            status="edited",
            allocation=rows,
            admitted=float(rows.admitted.sum()),
            objective=float((rows.admitted * rows.device.map(weights).astype(float)).sum()),
            upper_bound=None,
            pixels=self.pixels.assign(admitted=self.pixels.pixel.map(each.groupby("pixel").sum()).fillna(0.0)),
            classes=classes,
            validation=None,
            homes=None,
            admitted_low=None,
            admitted_high=None,
            constraints=None,
            added_homes=None,
            mean_eirp_dbm=None,
            mean_eirp_bound_dbm=None,
            _made=None,
        )

    def _spread_over_permitted(self) -> pd.DataFrame:
        """Return the allocation that follows from a power table (docs/power.md, eq. 1)."""
        assert self.permitted is not None
        rows = self.permitted[["pixel", "channel", "device"]].drop_duplicates()
        demand = rows.join(self.classes.set_index(["pixel", "device"]).demand, on=["pixel", "device"]).demand
        cap = rows.device.map({each.name: each.channel_density_per_km2 for each in self.scenario.devices}).astype(float)
        each = demand / rows.groupby(["pixel", "device"]).channel.transform("size")
        rows = rows.assign(admitted=np.minimum(each, cap * self.pixels.area_km2.iloc[0]))
        return rows[rows.admitted > 0].reset_index(drop=True)


def check_pairs(result: Result, validation: Validation | None) -> None:
    """Refuse a validation that cannot belong to a result, because it has another number of covered pairs.

    Parameters
    ----------
    result, validation
        The result, and the validation that is to go with it, if any.
    """
    if validation is not None and validation.refine == 1 and len(validation.protection) != len(result.protection):
        raise InputError("The validation has other covered pairs than the solution. Solve and validate again.")


# ----------------------------------------------------------------------------------------------------------------------
# The tables of solutions and validations, made from the arrays of the model.
#
# The model works with indices. Here channels get their numbers in the channel plan, and classes and stations their
# names. docs/results.md lists the columns.

INPUT_ROW_COLUMNS = ["file", "row", "name", "status", "detail"]


def _places(layout: Layout) -> dict[str, Any]:
    x_km, y_km = layout.grid.centres_km(layout.cells)
    return {
        "pixel": np.arange(len(x_km)),
        "x_km": x_km,
        "y_km": y_km,
        "latitude": layout.latitude,
        "longitude": layout.longitude,
        "area_km2": layout.grid.area_km2,
    }


def covered_pairs(problem: Problem) -> pd.DataFrame:
    """Tabulate a problem's TV coverage.

    Parameters
    ----------
    problem
        The problem.

    Returns
    -------
    pd.DataFrame
        A row for each covered pair, with pixel, channel, signal_dbm, q1 and any columns that the scope adds.
    """
    layout, pairs = problem.layout, problem.layout.pairs
    return pd.DataFrame(
        {
            "pixel": pairs.pixel.astype(int),
            "channel": layout.channels.labels[pairs.channel],
            "signal_dbm": pairs.signal_dbm.copy(),
        }
        | problem.constraints.coverage(problem),
        copy=False,
    )


def of_solution(problem: Problem, made: Allocation) -> dict[str, Any]:
    """Return the tables of a `Result`, and its range where it has one, by the names of its fields."""
    layout, counts, demand, labels = problem.layout, made.counts, problem.classes.demand, problem.layout.channels.labels
    admitted, names = counts.sum(axis=1), pd.array(problem.classes.name, dtype="str")
    pixel, channel, device_class = np.nonzero(counts.T)
    pixels = _places(layout) | {
        "tower_distance_km": layout.tower_distance_km,
        "demand": demand.sum(axis=0),
        "admitted": admitted.sum(axis=0),
        "free_channels": (problem.allowed & layout.available).sum(axis=0),
        "people": np.nan if layout.people is None else layout.people,
        **problem.constraints.by_pixel(),
    }
    allocation = {
        "pixel": pixel,
        "channel": labels[channel],
        "device": names.take(device_class),
        "admitted": counts[device_class, channel, pixel],
    }
    every_class, every_pixel = np.divmod(np.arange(demand.size), demand.shape[1])
    classes = {
        "pixel": every_pixel,
        "device": names.take(every_class),
        "demand": demand.ravel(),
        "admitted": admitted.ravel(),
        "limit": pd.array(LIMITS, dtype="str").take(made.reasons.limit.ravel()),
        "limit_channel": pd.array([*map(str, labels), ""], dtype="str").take(made.reasons.channel.ravel()),
    }
    rows = [table.assign(file=file).reindex(columns=INPUT_ROW_COLUMNS) for file, table in layout.input_rows.items()]
    return {
        "pixels": pd.DataFrame(pixels),
        "allocation": pd.DataFrame(allocation),
        "protection": covered_pairs(problem),
        "classes": pd.DataFrame(classes),
        "input_rows": pd.concat(rows, ignore_index=True) if rows else pd.DataFrame(columns=INPUT_ROW_COLUMNS),
        "permitted": None if made.permitted_dbm is None else _permitted(problem, made),
        **({} if made.sampled is None else _of_the_sample(layout, made.sampled)),
        **({} if made.table is None else _of_the_table(made.table)),
    }


def _of_the_table(figures: TableFigures) -> dict[str, Any]:
    return {"at_permitted_power": True, "mean_eirp_dbm": figures.mean_dbm, "mean_eirp_bound_dbm": figures.bound_dbm}


def _of_the_sample(layout: Layout, sampled: Sampled) -> dict[str, Any]:
    """Return the range and the tables of an optimum at homes, with channels and stations by their names."""
    labels, names = layout.channels.labels, pd.array([*layout.stations.name, ""], dtype="str")
    constraints, added = sampled.constraints, sampled.added_homes
    return {
        "admitted_low": sampled.low,
        "admitted_high": sampled.high,
        "constraints": constraints.assign(station=names.take(constraints.station), channel=labels[constraints.channel]),
        "added_homes": added.assign(channel=labels[added.channel]) if len(added) else None,
    }


def _permitted(problem: Problem, made: Allocation) -> pd.DataFrame:
    assert made.permitted_dbm is not None
    layout, labels = problem.layout, problem.layout.channels.labels
    pixel, channel, device_class = np.nonzero(-np.inf < made.permitted_dbm.T)
    columns = {
        "pixel": pixel,
        "channel": labels[channel],
        "power_dbm": made.permitted_dbm[device_class, channel, pixel],
        "latitude": layout.latitude[pixel],
        "longitude": layout.longitude[pixel],
        "device": pd.array(problem.classes.name, dtype="str").take(device_class),
    }
    if made.table is not None and made.table.limits is not None:
        places = pd.MultiIndex.from_arrays([device_class, channel, pixel])
        limits = made.table.limits.set_index(["device_class", "channel", "pixel"]).reindex(places, fill_value=-1)
        columns |= {
            "limit_channel": pd.array([*map(str, labels), ""], dtype="str").take(limits.limit_channel.to_numpy()),
            "limit_community": limits.limit_community.to_numpy(int),
            "limit_station": pd.array([*layout.stations.name, ""], dtype="str").take(limits.limit_station.to_numpy()),
        }
    return pd.DataFrame(columns)


def reception_by_pixel(layout: Layout, q2: Floats, violated: Bools) -> pd.DataFrame:
    """Sum up a validation by pixel.

    Parameters
    ----------
    layout
        The layout that was validated.
    q2, violated : shape (pair,)
        Each covered pair's location probability, and whether that is too low.

    Returns
    -------
    pd.DataFrame
        The table `Validation.pixels`.
    """
    pixel, count = layout.pairs.pixel, len(layout.cells)
    least = np.full(count, np.nan)
    np.fmin.at(least, pixel, q2)
    figures = {
        "people": np.nan if layout.people is None else layout.people,
        "covered": np.bincount(pixel, minlength=count),
        "violated": np.bincount(pixel[violated], minlength=count),
        "min_q2": least,
    }
    return pd.DataFrame(_places(layout) | figures)


def reception_by_station(layout: Layout, q1: Floats, q2: Floats, violated: Bools) -> pd.DataFrame:
    """Sum up a validation by serving station.

    Parameters
    ----------
    layout
        The layout that was validated.
    q1, q2, violated : shape (pair,)
        Each covered pair's location probabilities, and whether q2 is too low.

    Returns
    -------
    pd.DataFrame
        The table `Validation.stations`, with the greatest loss first.
    """
    station, count = layout.pairs.station, len(layout.stations)
    people = np.full(len(q2), np.nan) if layout.people is None else layout.people[layout.pairs.pixel] * layout.receiving
    least = np.ones(count)
    np.minimum.at(least, station, q2)
    table = pd.DataFrame(
        {
            "station": layout.stations.name.to_numpy(),
            "channel": layout.stations.channel.to_numpy(),
            "number": np.arange(count) + 1,
            "pairs": np.bincount(station, minlength=count),
            "violated": np.bincount(station[violated], minlength=count),
            "min_q2": least,
            "people": np.bincount(station, people, count),
            "people_violated": np.bincount(station, people * violated, count),
            "viewers_lost": np.bincount(station, people * (q1 - q2), count),
        }
    )
    return table[table.pairs > 0].sort_values("viewers_lost", ascending=False, kind="stable", ignore_index=True)
