"""`Solution`, the public result of a solve, and the ways from it back to the model's arrays.

A solution holds tables, since users read and store those. Checks and figures need its layout and its devices as an
array, which are made again from the scenario and the allocation table.
"""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from tvws.answers.pipeline.audiences import with_audiences
from tvws.answers.pipeline.layouts import bare_layout, build_layout, self_contained
from tvws.answers.results.claim import claim
from tvws.answers.results.homes import HomesCheck
from tvws.answers.results.result import TABLE, Result, Validation, check_pairs
from tvws.answers.storage import folder as folders
from tvws.core.errors import InputError
from tvws.core.units import Bools, Floats, Ints
from tvws.readers.files import InputFile
from tvws.rules.admission import backoff_db
from tvws.scenario import Scenario
from tvws.tv_coverage.layout import Layout


class Solution(Result):
    """An allocation of devices, with all that is needed to read, judge and store it. `solve` returns one.

    `save` writes it as a result folder, and `load` opens one. docs/results.md lists the columns of its tables.

    Attributes
    ----------
    scenario : Scenario
        The study that was solved.
    constraint : str
        "cci", "aci", "combined" or "exact", the name of a rule, or "table".
    status : str
        "optimal", "within_gap", "time_limit", "local" (under "exact"), "rule", "judged" (under another scenario) or
        "edited".
    admitted, demand : float
        The devices that are admitted, and those that asked.
    admission_ratio : float
        The first over the second, or 0 without demand.
    admitted_low, admitted_high : float or None
        Of an optimum at homes: another sample of homes gives a total between these, 19 times in 20.
    objective : float
        The devices, each times its class's weight.
    upper_bound, gap : float or None
        A proved bound on the objective, and the share of it by which the objective falls short. None without a proof.
    guaranteed : bool
        Whether every covered point is protected, within the model.
    notes : tuple of str
        Warnings and explanations that belong with the figures.
    seconds : float
        How long the solve itself took, also when it came from the cache.
    by_class : DataFrame
        device, demand, admitted, admission_ratio and least_share.
    pixels, allocation, protection, classes, input_rows : DataFrame
        The devices by pixel, by pixel and channel, the covered pairs, what limits each class in each pixel, and what
        became of each row of the input files.
    permitted : DataFrame or None
        Under a rule or a power table, the greatest permitted power for each class, pixel and channel.
    at_permitted_power : bool
        Whether the devices send at those powers, as under a power table, and not at their class's own.
    mean_eirp_dbm, mean_eirp_bound_dbm : float or None
        Of a power table: its mean EIRP, and under "table" a proved bound on that of any other table.
    constraints, added_homes : DataFrame or None
        Of an optimum at homes: each constraint with its load and whether it binds, and any homes that were added.
    validation, homes : Validation or HomesCheck or None
        The checks that were stored with a loaded solution.

    Examples
    --------
    >>> solution = tvws.solve(tvws.Scenario())
    >>> solution.save("result")
    >>> round(tvws.Solution.load("result").admission_ratio, 2)
    0.3
    """

    @property
    def guaranteed(self) -> bool:
        """Whether every covered point is protected, within the model."""
        return claim(self).guaranteed

    def save(
        self, folder: str | os.PathLike[str], validation: Validation | None = None, homes: HomesCheck | None = None
    ) -> None:
        """Write the solution as a result folder. It may replace an earlier result there, and leaves all other files
        alone.

        Parameters
        ----------
        folder : str or path
            Where to write it.
        validation : Validation, optional
            A validation of this solution, to store with it. By default it is the one that was loaded with it, if any.
        homes : HomesCheck, optional
            A check at homes, likewise.

        Raises
        ------
        StorageError
            If the folder cannot be written.
        """
        if isinstance(validation, HomesCheck):
            validation, homes = None, validation
        folders.save(*to_store(with_check(self, homes), validation), Path(folder))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Solution":
        """Open a stored result.

        Parameters
        ----------
        path : str or path
            A result folder, or a ZIP archive of one.

        Returns
        -------
        Solution
            The solution, with any stored checks as its `validation` and `homes`.

        Raises
        ------
        InputError
            If it is not a result of tvws, or is damaged.
        """
        return cls(**vars(folders.load(Path(path))))

    def _to_store(self) -> Scenario:
        return self_contained(self.scenario)

    @property
    def _layout(self) -> Layout:
        return build_layout(self.scenario)

    @cached_property
    def _counts(self) -> Floats:
        layout, table = bare_layout(self.scenario), self.allocation
        if self.at_permitted_power:  # The allocation follows from the table, so a fault there is the one to name.
            permitted_of(self)
        names = [device.name for device in self.scenario.devices]
        if len(self.pixels) != len(layout.cells):
            raise InputError("pixels.csv does not fit the scenario's grid, so one of them was changed. Solve again.")
        device_class, channel = positions(table.device, names), positions(table.channel, layout.channels.labels)
        pixel, admitted = table.pixel.to_numpy(), table.admitted.to_numpy()
        known = (device_class >= 0) & (channel >= 0) & (pixel >= 0) & (pixel < len(layout.cells))
        good = known & np.isfinite(admitted) & (admitted >= 0) & layout.channels.usable[channel]
        if not good.all():
            raise InputError(
                f"allocation.csv, row {np.argmin(good) + 2}: it needs a pixel, a usable channel and a device class "
                "of the scenario, and a number of devices from 0."
            )
        shape = (len(names), *layout.available.shape)
        flat = np.ravel_multi_index((device_class, channel, pixel), shape)
        return np.bincount(flat, admitted, int(np.prod(shape))).reshape(shape).astype(float, copy=False)

    @cached_property
    def _permitted_dbm(self) -> Floats:
        layout, table = bare_layout(self.scenario), self.permitted
        names = [device.name for device in self.scenario.devices]
        if table is None:
            raise InputError("This result has no permitted powers. Solve it under a rule, or as a power table.")
        if "device" not in table:  # Format 1 had one power for all the classes.
            table = table.merge(pd.DataFrame({"device": names}), how="cross")
        device_class, channel = positions(table.device, names), positions(table.channel, layout.channels.labels)
        pixel, power_dbm = table.pixel.to_numpy(), table.power_dbm.to_numpy(float)
        good = (
            (device_class >= 0) & (channel >= 0) & (pixel >= 0) & (pixel < len(layout.cells)) & np.isfinite(power_dbm)
        )
        if not good.all():
            raise InputError(
                f"permitted.csv, row {np.argmin(good) + 2}: it needs a pixel, a channel and a device class of the "
                "scenario, and a power in dBm."
            )
        own_dbm = np.array([device.power_dbm for device in self.scenario.devices])[device_class]
        if self.at_permitted_power:
            self._check_table(channel, power_dbm > own_dbm + 1e-9)
        found = np.full((len(names), *layout.available.shape), -np.inf)
        np.maximum.at(found, (device_class, channel, pixel), np.minimum(power_dbm, own_dbm))
        return found

    def _check_table(self, channel: Ints, too_strong: Bools) -> None:
        """Refuse the rows of an edited power table that a check could not judge, so that none is called safe unseen."""
        assert self.permitted is not None
        rows, demand = self.permitted, self.classes.set_index(["pixel", "device"]).demand
        faults = {
            "its power is above the class's own power_dbm, which the check cannot judge": too_strong,
            "the study does not open its channel to devices": ~bare_layout(self.scenario).channels.usable[channel],
        }
        if self.constraint == TABLE and self.status != "judged":
            none = rows.join(demand, on=["pixel", "device"]).demand.to_numpy() <= 0
            faults["the study expects no such devices in its pixel, so their harm there is not known"] = none
        for fault, wrong in faults.items():
            if wrong.any():
                raise InputError(f"permitted.csv, row {np.argmax(wrong) + 2}: {fault}.")


def permitted_of(solution: Solution) -> Floats:
    """Return the powers that a result permits, in dBm by [class, channel, pixel], with minus infinity for none."""
    return solution._permitted_dbm


def backoff_of(solution: Solution) -> Floats | None:
    """Return how far under their class's power a result's devices send, by [class, channel, pixel], or None for 0."""
    if not solution.at_permitted_power:
        return None
    if solution._counts[np.isinf(solution._permitted_dbm)].any():
        raise InputError("allocation.csv has devices on a channel for which permitted.csv gives their pixel no power.")
    return backoff_db(solution._permitted_dbm, [device.power_dbm for device in solution.scenario.devices])


def positions(column: pd.Series | np.ndarray, known: Sequence[str] | np.ndarray) -> Ints:
    """Look up the cells of a table's column among known labels. They are compared as text.

    Parameters
    ----------
    column, known
        The cells, and the labels.

    Returns
    -------
    ndarray of int
        Each cell's index into `known`, or -1.
    """
    codes, values = pd.factorize(column, use_na_sentinel=False)
    return pd.Index(known).astype(str).get_indexer(values.astype(str))[codes]


def from_archive(file: InputFile) -> Solution:
    """Open a result that was uploaded.

    Parameters
    ----------
    file
        A ZIP archive of a result folder.

    Returns
    -------
    Solution
        The solution, with any stored checks.
    """
    return Solution(**vars(folders.from_archive(file)))


def with_check(solution: Solution, homes: HomesCheck | None) -> Solution:
    """Attach a check at homes to a solution, so that its verdict and its folder go by that check.

    Parameters
    ----------
    solution, homes
        The solution, and a check of it or None.

    Returns
    -------
    Solution
        A copy with this check in place of any that it had, or with None the solution itself.
    """
    if homes is None:
        return solution
    checked = replace(solution.as_it_stands(), homes=homes)
    vars(checked).update(
        {name: value for name, value in vars(solution).items() if name in ("_counts", "_permitted_dbm")}
    )
    return checked


def to_store(solution: Solution, validation: Validation | None) -> tuple[Solution, Validation | None]:
    """Return a result and its validation as they are written, with the audiences of `coverage` in their tables."""
    solution = solution.as_it_stands()
    validation, scenario = validation or solution.validation, solution.scenario
    check_pairs(solution, validation)
    homes = solution.homes and with_audiences(solution.homes, scenario)
    return with_check(solution, homes), validation and with_audiences(validation, scenario)


def counts_of(solution: Solution) -> Floats:
    """Return a solution's devices, without the work of finding its coverage.

    Parameters
    ----------
    solution
        The solution.

    Returns
    -------
    ndarray
        The numbers of devices, as [class, channel, pixel].
    """
    return solution._counts


def arrays(solution: Solution) -> tuple[Layout, Floats]:
    """Put a solution back on its layout. This is for use within tvws.

    Parameters
    ----------
    solution
        The solution.

    Returns
    -------
    tuple[Layout, Floats]
        Its layout with the TV coverage, and its numbers of devices as [class, channel, pixel].
    """
    return solution._layout, solution._counts
