"""Questions put to a power table: what it permits at one place, whom it serves, and how today's rules compare.

The table itself is found by `tvws.rules.table`. See docs/power.md.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from tvws.answers.analysis.margin import DeviceMargin, device_margin
from tvws.answers.analysis.outcome import Outcome, judge, stacked
from tvws.answers.analysis.place import channel_reasons
from tvws.answers.pipeline.layouts import bare_layout
from tvws.answers.pipeline.permitting import for_a_table, table_shape
from tvws.answers.pipeline.solution import Solution, arrays, permitted_of
from tvws.answers.results.result import RULES, TABLE
from tvws.core.errors import InputError
from tvws.core.runtime.progress import Progress
from tvws.core.units import Floats
from tvws.rules.table import mean_dbm
from tvws.scenario import Scenario

WITH_MARGIN = "single_with_margin"
"""The name under which a comparison holds the one-device rule at the least margin that holds."""
QUOTED_DBM = (18, 30)
"""The powers at which the share of people with a channel is quoted."""
_CURVE_STEP_DB = 0.5


def best_power_dbm(solution: Solution, device: str | None = None, channel: object = None) -> Floats:
    """Return the greatest power that a result permits in each pixel, or NaN where it permits none.

    It is that of the class with the name `device` and the channel with the label `channel`, or the best of all.
    """
    permitted_dbm, labels = permitted_of(solution), bare_layout(solution.scenario).channels.labels
    classes = [device in (None, each.name) for each in solution.scenario.devices]
    channels = np.ones(len(labels), bool) if channel is None else labels.astype(str) == str(channel)
    best_dbm = permitted_dbm[classes][:, channels].max(axis=(0, 1), initial=-np.inf)
    return np.where(np.isfinite(best_dbm), best_dbm, np.nan)


def shares_served(solution: Solution, power_dbm: Floats, device: str | None = None) -> pd.DataFrame:
    """Return the shares of the region's people and of its land that have a channel at each of these powers, or more.

    The columns are power_dbm, people_share and land_share. Without a population file, people live evenly.
    """
    layout = bare_layout(solution.scenario)
    served = best_power_dbm(solution, device) >= np.asarray(power_dbm)[:, None] - 1e-9
    people = layout.inside if layout.people is None else layout.people
    shares = {
        f"{name}_share": (served @ own / (own.sum() or 1)).clip(max=1)
        for name, own in (("people", people), ("land", layout.inside))
    }
    return pd.DataFrame({"power_dbm": power_dbm} | shares)


def class_mean_dbm(solution: Solution, device: str) -> float:
    """Return the mean EIRP of the one class with this name (docs/power.md, eq. 2)."""
    number = [each.name for each in solution.scenario.devices].index(device)
    demand = solution.classes.demand[solution.classes.device == device].to_numpy()
    return mean_dbm(permitted_of(solution)[[number]], demand[None], table_shape(solution.scenario))


def power_curves(solution: Solution) -> pd.DataFrame:
    """Return `shares_served` for each device class, from the table's least power up to the class's own."""
    least_dbm = solution.scenario.rules.table_least_dbm
    curves = {
        device.name: shares_served(
            solution, np.append(np.arange(least_dbm, device.power_dbm, _CURVE_STEP_DB), device.power_dbm), device.name
        )
        for device in solution.scenario.devices
    }
    return stacked(curves, "device")


def permitted_at(solution: Solution, pixel: int) -> pd.DataFrame:
    """Answer as a database would: the channels and powers that a table permits in one pixel, and why no more.

    Parameters
    ----------
    solution : Solution
        A result whose devices send at their permitted power.
    pixel : int
        The pixel's number.

    Returns
    -------
    pandas.DataFrame
        A row for each `device` class and `channel`, the greatest `power_dbm` first. It is NaN on a closed channel.
        On an open channel, `reason` is "class" where the power is the class's own, "cci" or "aci" where one more step
        would overload a constraint, and otherwise "rule". On a closed one it is "closed" (to all devices), "excluded",
        "no demand", "tv" (it is received here), "full" (the table has no place left) or "harm". `station` and
        `exclusion` name what is meant, and `carries_tv` is true where the channel is received, open or not. Under "cci"
        and "aci", `limit_channel` is the TV channel concerned, and `limit_km` is the distance to the middle of the
        community that watches it, or NaN for a station's own limit.
    """
    scenario, here = solution.scenario, channel_reasons(solution, pixel)
    assert solution.permitted is not None
    rows, demand = (
        solution.permitted[solution.permitted.pixel == pixel],
        solution.classes[solution.classes.pixel == pixel],
    )
    tables = {}
    for device, own_dbm in zip(scenario.devices, permitted_of(solution)[:, :, pixel], strict=True):
        opened, wanted = np.isfinite(own_dbm), demand.demand[demand.device == device.name].sum() > 0
        table = here[["channel", "station", "exclusion"]].assign(power_dbm=np.where(opened, own_dbm, np.nan))
        limits = _limits(solution, rows[rows.device == device.name], pixel).reindex(here.channel.astype(str))
        limited, limit_channel = limits.station.notna().to_numpy(), limits.limit_channel.fillna("").to_numpy()
        tests = {
            "class": own_dbm >= device.power_dbm,
            "cci": limited & (limit_channel == here.channel.astype(str).to_numpy()),
            "aci": limited,
            "rule": opened,
            "closed": ~bare_layout(scenario).channels.usable,
            "excluded": here.exclusion.to_numpy() != "",
            "no demand": np.full(len(here), not wanted and solution.constraint == TABLE),
            "tv": here.status.to_numpy() == "tv",
            "full": np.full(len(here), opened.sum() >= scenario.rules.table_channels),
        }
        tables[device.name] = table.assign(
            reason=np.select(list(tests.values()), list(tests), "harm"),
            station=np.where(limited, limits.station, table.station),
            carries_tv=tests["tv"],
            limit_channel=limit_channel,
            limit_km=limits.limit_km.to_numpy(float),
        ).sort_values("power_dbm", ascending=False, kind="stable")
    return stacked(tables, "device")


def _limits(solution: Solution, rows: pd.DataFrame, pixel: int) -> pd.DataFrame:
    """By channel: the TV channel, the station and the distance of the constraint that holds each of these
    powers down.
    """
    layout, pixels, found = arrays(solution)[0], solution.pixels, {}
    people = (layout.inside if layout.people is None else layout.people) + 1e-9
    for row in rows[rows.limit_channel != ""].itertuples() if "limit_channel" in rows else ():
        station, distance_km = row.limit_station, np.nan
        if row.limit_community >= 0:
            members = pixels.community.to_numpy() == row.limit_community
            on_it = members[layout.pairs.pixel] & (
                layout.channels.labels[layout.pairs.channel].astype(str) == row.limit_channel
            )
            viewers = (people[layout.pairs.pixel] * layout.receiving)[on_it]
            station = layout.stations.name.iloc[np.bincount(layout.pairs.station[on_it], viewers, 1).argmax()]
            middle_km = np.average(pixels[["x_km", "y_km"]][members], axis=0, weights=people[members])
            distance_km = 0.0 if members[pixel] else np.hypot(*(middle_km - pixels[["x_km", "y_km"]].iloc[pixel]))
        found[str(row.channel)] = row.limit_channel, station, distance_km
    return pd.DataFrame(list(found.values()), list(found), ["limit_channel", "station", "limit_km"], object)


@dataclass(frozen=True, eq=False)
class TableComparison:
    """The result of `compare_tables`: the power table, and today's rules used as tables, all judged at the same homes.

    Attributes
    ----------
    table : DataFrame
        A row for each `constraint` and `device` class, with `margin_db`, the class's `mean_eirp_dbm`, the shares of the
        people and of the land with a channel at 18 and at 30 dBm, `admission_ratio`, and the harm that all classes do
        together.
    curves : DataFrame
        For each and for each device class, the shares of the people and of the land against `power_dbm`.
    outcomes : dict
        By name, each with its `solution`. The names are "table", "fcc", "single", and "single_with_margin" if
        the margin that was found is not the scenario's own.
    """

    solved: Mapping[str, Outcome] = field(repr=False)
    margin: DeviceMargin | None = None

    @property
    def outcomes(self) -> dict[str, Outcome]:
        found = self.margin.outcome if self.margin else None
        own_db = found.solution.scenario.rules.multiple_device_margin_db if found else None
        tried_db = (
            self.solved["single"].solution.scenario.rules.multiple_device_margin_db if "single" in self.solved else None
        )
        return {**self.solved, **({WITH_MARGIN: found} if found and own_db != tried_db else {})}

    @cached_property
    def table(self) -> pd.DataFrame:
        each = ((name, own, device) for name, own in self.outcomes.items() for device in own.solution.scenario.devices)
        return pd.DataFrame([_figures(name, outcome, device.name) for name, outcome, device in each])

    @cached_property
    def curves(self) -> pd.DataFrame:
        return stacked({name: power_curves(outcome.solution) for name, outcome in self.outcomes.items()})


def _figures(name: str, outcome: Outcome, device: str) -> dict[str, object]:
    solution, check = outcome.solution, outcome.solution.homes
    assert check is not None
    served = shares_served(solution, np.array(QUOTED_DBM), device).set_index("power_dbm")
    margin_db = solution.scenario.rules.multiple_device_margin_db if solution.constraint == "single" else np.nan
    return {
        "constraint": name,
        "margin_db": margin_db,
        "device": device,
        "mean_eirp_dbm": class_mean_dbm(solution, device),
        **{f"{kind}_at_{power}_dbm": served.at[power, kind] for kind in served for power in QUOTED_DBM},
        "admission_ratio": solution.by_class.set_index("device").admission_ratio[device],
        **{name: getattr(check, name) for name in ("viewing_lost_share", "ruined_share", "overrun_share")},
        "protection": outcome.claim.protection,
    }


def rules_as_tables(scenario: Scenario) -> Scenario:
    """Return the scenario in which today's rules are used as power tables."""
    return for_a_table(scenario).replace({"rules.as_table": True})


def compare_tables(
    scenario: Scenario, *, margin: bool = True, cache: bool = True, progress: Progress | None = None
) -> TableComparison:
    """Compare the power table with today's rules, each used as a table with every device at its permitted power.

    Parameters
    ----------
    scenario : Scenario
        A study of a region. It is solved and judged at homes, whatever its scope.
    margin : bool
        Whether to search for the least multiple-device margin with which `single` holds. The margin is found at one
        sample of homes, and its figures are from another.
    cache : bool
        Whether results are read from the cache and written to it.
    progress : callable, optional
        It is called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    TableComparison
        The tables of the comparison, and the solutions behind them.

    Examples
    --------
    >>> scenario = tvws.Scenario.load("examples/region.toml").replace({"layout.pixel_km": 20})
    >>> tvws.compare_tables(scenario, margin=False).table.constraint.tolist()
    ['table', 'fcc', 'single']
    """
    if not isinstance(scenario, Scenario):
        raise InputError("compare_tables needs a Scenario, such as tvws.Scenario.load(path).")
    rivals = rules_as_tables(scenario)
    solved = {TABLE: judge(scenario, TABLE, progress, cache)} | {
        rule: judge(rivals, rule, progress, cache) for rule in RULES
    }
    return TableComparison(solved, device_margin(rivals, cache=cache, progress=progress) if margin else None)
