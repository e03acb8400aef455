"""An allocation of devices with its figures and tables, as a plain value.

`Result` is what storage reads and writes. The public `Solution` adds to it what needs the pipeline. A result notices if
its allocation or scenario is changed, and then no longer claims to be optimal or checked.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from tvws.allocate.optimise.problem import gap
from tvws.answers.results.homes import HomesCheck
from tvws.answers.results.validation import Validation
from tvws.base.errors import InputError
from tvws.base.notes.note import Note, Stated
from tvws.base.notes.stored import Changed
from tvws.scenario import Scenario
from tvws.version import __version__

RULES = ("fcc", "single")
"""The constraints that follow a rule and optimise nothing."""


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
    """Under a rule: pixel, channel and power_dbm, the greatest permitted, for every pair that permits any."""
    _made: tuple[Scenario, pd.DataFrame] | None = field(default=None, repr=False)
    """The scenario and allocation that the figures describe. pandas copies on write, so keeping them costs nothing."""
    homes: HomesCheck | None = field(default=None, repr=False, kw_only=True)
    """The check at homes that was stored with a loaded solution."""
    admitted_low: float | None = field(default=None, repr=False, kw_only=True)
    admitted_high: float | None = field(default=None, repr=False, kw_only=True)
    """Of an optimum at homes: another sample's total lies between these, 19 times in 20."""
    constraints: pd.DataFrame | None = field(default=None, repr=False, kw_only=True)
    """Of an optimum at homes: a row for each community and channel, and for each station that is limited."""
    added_homes: pd.DataFrame | None = field(default=None, repr=False, kw_only=True)
    """Of an optimum at homes: round, channel, community and homes, for each constraint that was sampled again."""

    def __post_init__(self) -> None:
        if self._made is None or (self.status == "judged" and self._made[0] is not self.scenario):
            object.__setattr__(self, "_made", (self.scenario, self.allocation.copy(deep=False)))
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
        """Return the result itself, or an `edited` copy if a program has changed its allocation or scenario."""
        scenario, allocation = self._made or (self.scenario, self.allocation)
        same = {"allocation.csv": allocation.equals(self.allocation), "scenario.toml": scenario == self.scenario}
        changed = [Changed(name) for name, unchanged in same.items() if not unchanged]
        return replace(self, remarks=(*self.remarks, *changed)).edited() if changed else self

    def edited(self) -> Self:
        """Return a copy with the devices counted again from the allocation, and without its status, bound and
        checks.
        """
        rows, weights = self.allocation, {device.name: device.weight for device in self.scenario.devices}
        each = rows.groupby(["pixel", "device"]).admitted.sum()
        classes = self.classes.assign(
            admitted=self.classes[["pixel", "device"]].join(each, on=["pixel", "device"]).admitted.fillna(0.0)
        )
        return replace(
            self,
            status="edited",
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
            _made=None,
        )


def check_pairs(result: Result, validation: Validation | None) -> None:
    """Refuse a validation that cannot belong to a result, because it has another number of covered pairs.

    Parameters
    ----------
    result, validation
        The result, and the validation that is to go with it, if any.
    """
    if validation is not None and validation.refine == 1 and len(validation.protection) != len(result.protection):
        raise InputError("The validation has other covered pairs than the solution. Solve and validate again.")
