"""Which channels a device may use at one place, and why not the others.

`channel_reasons` answers that for a solution, and `rules_at` for each of today's rules.
"""

from dataclasses import replace
from numbers import Integral

import numpy as np
import pandas as pd

from tvws.answers.analysis.lookup import channels_of
from tvws.answers.pipeline import permitting
from tvws.answers.pipeline.problems import pose_for_rules
from tvws.answers.pipeline.solution import Solution, arrays
from tvws.answers.results.result import RULES
from tvws.base.errors import InputError
from tvws.model.layout import Layout
from tvws.scenario import Scenario

_LEAST_SHARE = 0.01
"""A channel counts as used if it has one device, or this share of the pixel's devices. Less is the solver's noise."""


def rules_at(scenario: Scenario, pixel: int) -> pd.DataFrame:
    """List what each of today's rules permits in one pixel, channel by channel.

    Parameters
    ----------
    scenario : Scenario
        The study. Nothing needs to be solved.
    pixel : int
        The pixel's number, as in `Solution.pixels` or the result of `channels_at`.

    Returns
    -------
    pandas.DataFrame
        A row for each `channel`. A column named after each rule holds its verdict: "yes", "no", or with several device
        classes "only" and the names of those that may use the channel. `RULE_dbm` is the greatest power that the rule
        permits. If the scenario has exclusions, `exclusion` names those that bar the channel.

    Examples
    --------
    >>> table = tvws.rules_at(tvws.Scenario().replace({"layout.pixel_km": 10}), 0)
    >>> len(table), set(table.fcc) <= {"yes", "no"}
    (40, True)
    """
    if not isinstance(scenario, Scenario):
        raise InputError("rules_at needs a Scenario, such as tvws.Scenario() or a solution's scenario.")
    problem = pose_for_rules(scenario)
    layout, names = problem.layout, np.array([device.name for device in scenario.devices])
    if isinstance(pixel, bool) or not isinstance(pixel, Integral) or not 0 <= pixel < len(layout.cells):
        raise InputError(f"pixel is {pixel!r:.40}; it must be a whole number from 0 to {len(layout.cells) - 1}.")
    power_dbm = np.array([device.power_dbm for device in scenario.devices])
    table: dict[str, object] = {"channel": layout.channels.labels}
    for rule in RULES:
        permitted_dbm = permitting.permitted_dbm(scenario, problem, rule)[:, :, pixel]
        table[rule] = [
            "yes" if may.all() else f"only {', '.join(names[may])}" if may.any() else "no"
            for may in power_dbm <= permitted_dbm.T
        ]
        table[f"{rule}_dbm"] = np.where(np.isfinite(permitted_dbm).any(axis=0), permitted_dbm.max(axis=0), np.nan)
    if scenario.exclusions:
        table["exclusion"] = _exclusions_at(scenario, replace(layout, scope=scenario.protection.scope), pixel)
    return pd.DataFrame(table)


def _exclusions_at(scenario: Scenario, layout: Layout, pixel: int) -> list[str]:
    """For each channel, the names of the exclusions that bar it in the pixel."""
    barring = [barred[:, pixel] for barred in permitting.barred_by_each(scenario, layout)]
    return [
        ", ".join(given.name for given, bars in zip(scenario.exclusions, barring, strict=True) if bars[channel])
        for channel in range(len(layout.channels.labels))
    ]


def channel_reasons(solution: Solution, pixel: int) -> pd.DataFrame:
    """Say for each channel whether a solution lets devices use it in one pixel, and if not, why not.

    Parameters
    ----------
    solution : Solution
        The result whose allocation is explained.
    pixel : int
        The pixel's number.

    Returns
    -------
    pandas.DataFrame
        The table of `channels_at`, with these further columns. `devices` is the number admitted, of all classes.
        `exclusion` names the exclusions that bar the channel. `nearest_station` and `nearest_km` are those of the
        nearest station that is received on the channel anywhere in the study. `reason` is "usable" where devices are
        admitted, and otherwise the first that applies of "closed" (the study opens the channel to no device),
        "excluded", "tv" (it is received here), and the limit of the pixel's first class with unmet demand, as in
        `Solution.classes`.
    """
    (layout, counts), table = arrays(solution), channels_of(solution, pixel)
    devices = counts[:, :, pixel].sum(axis=0)
    usable = (devices > 0) & (devices >= min(1.0, _LEAST_SHARE * devices.sum()))
    exclusion = np.array(_exclusions_at(solution.scenario, layout, pixel))
    limits = solution.classes.limit[solution.classes.pixel == pixel].tolist()
    unmet = [limit for limit in limits if limit not in ("demand", "no demand")]
    limit = unmet[0] if unmet else "demand" if "demand" in limits else "no demand"
    tests = [usable, ~layout.channels.usable, exclusion != "", table.status == "tv"]
    reason = np.select(tests, ["usable", "closed", "excluded", "tv"], limit)

    received = layout.stations.iloc[np.unique(layout.pairs.station)]
    centre_km = np.ravel(layout.grid.centres_km(layout.cells[pixel]))
    apart_km = np.abs(received[["x_km", "y_km"]].to_numpy() - centre_km)
    if layout.grid.wraps:
        apart_km = np.minimum(apart_km, layout.grid.columns * layout.grid.pixel_km - apart_km)
    received = received.assign(km=np.hypot(*apart_km.T), label=received.channel.astype(str))
    nearest = received.sort_values("km").drop_duplicates("label").set_index("label").reindex(table.channel.astype(str))
    return table.assign(
        devices=devices,
        reason=reason,
        exclusion=exclusion,
        nearest_station=nearest.name.fillna("").to_numpy(),
        nearest_km=nearest.km.to_numpy(),
    )
