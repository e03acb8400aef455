"""An allocation of devices, with all that is needed to read, judge and store it."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from tvws.errors import InputError
from tvws.layout import Layout, build_layout
from tvws.results.validation import Validation
from tvws.scenario import Scenario
from tvws.units import Floats, Ints
from tvws.version import __version__


@dataclass(frozen=True, eq=False)
class Solution:
    scenario: Scenario = field(repr=False)
    constraint: str
    status: str
    """optimal, within_gap, time_limit, or local for the exact constraint."""
    admitted: float
    demand: float
    objective: float
    """Σ weight·devices."""
    upper_bound: float | None
    """On the objective, proved by the duals; None for the exact constraint."""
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

    @property
    def admission_ratio(self) -> float:
        """0 when there is no demand."""
        return min(self.admitted / self.demand, 1.0) if self.demand else 0.0

    @property
    def gap(self) -> float | None:
        """The share of the upper bound by which the objective may fall short of the optimum."""
        return None if self.upper_bound is None else 1 - self.objective / self.upper_bound if self.upper_bound else 0.0

    @property
    def guaranteed(self) -> bool:
        """Whether every covered point is protected, within the model."""
        return self.constraint == "exact" and self.scenario.protection.scope == "pixel"

    @property
    def by_class(self) -> pd.DataFrame:
        """device, demand, admitted, admission_ratio, least_share."""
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

    def save(self, folder: str | os.PathLike[str], validation: Validation | None = None) -> None:
        """Write a result folder. It may replace an earlier result there, and leaves other files alone."""
        from tvws.results import folder as folders

        folders.save(self, validation or self.validation, Path(folder))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Solution":
        """Open a result folder, or a ZIP archive of one."""
        from tvws.results import folder as folders

        return folders.load(Path(path))

    @property
    def _layout(self) -> Layout:
        return build_layout(self.scenario)

    @cached_property
    def _counts(self) -> Floats:
        layout, table = self._layout, self.allocation
        names = [device.name for device in self.scenario.devices]
        if len(self.pixels) != len(layout.cells):
            raise InputError("pixels.csv does not fit the scenario's grid, so one of them was changed. Solve again.")
        kind, channel = _positions(table.device, names), _positions(table.channel, layout.channels.labels.tolist())
        pixel, admitted = table.pixel.to_numpy(), table.admitted.to_numpy()
        known = (kind >= 0) & (channel >= 0) & (pixel >= 0) & (pixel < len(layout.cells))
        good = known & np.isfinite(admitted) & (admitted >= 0) & layout.channels.usable[channel]
        if not good.all():
            raise InputError(
                f"allocation.csv, row {np.argmin(good) + 2}: it needs a pixel, a usable channel and a device class "
                "of the scenario, and a number of devices from 0."
            )
        shape = (len(names), *layout.available.shape)
        flat = np.ravel_multi_index((kind, channel, pixel), shape)
        return np.bincount(flat, admitted, int(np.prod(shape))).reshape(shape).astype(float, copy=False)


def _positions(column: pd.Series, known: list[str] | list[int]) -> Ints:
    """Where each cell stands among `known`, compared as text, or -1. Each distinct value is looked up once."""
    codes, values = pd.factorize(column, use_na_sentinel=False)
    return pd.Index(known).astype(str).get_indexer(values.astype(str))[codes]


def check_pairs(solution: Solution, validation: Validation | None) -> None:
    if validation is not None and validation.refine == 1 and len(validation.protection) != len(solution.protection):
        raise InputError("The validation has other covered pairs than the solution. Solve and validate again.")


def arrays(solution: Solution) -> tuple[Layout, Floats]:
    """A solution's layout, and its devices by [class, channel, pixel]. For use within tvws."""
    return solution._layout, solution._counts
