"""What each station and each multiplex loses to the devices, against the audience that `coverage` counts for it.

A check gives shares: at homes from a sample, and otherwise from the pixels. The audiences come from `coverage`, so a
station has the same audience in every table. Counting them takes seconds in a large region, so the checks leave it
out, and it is done here for the tables that are read.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, ParamSpec

import numpy as np
import pandas as pd

from tvws.answers.analysis.summaries import by_station
from tvws.answers.pipeline import checking
from tvws.answers.pipeline.audiences import Check, audiences, lost_shares, multiplexes_of, stations_in, with_audiences
from tvws.answers.pipeline.layouts import bare_layout
from tvws.answers.pipeline.solution import Solution
from tvws.answers.results.homes import FEWEST_HOMES, Z_95, HomesCheck
from tvws.answers.results.result import Validation
from tvws.answers.storage import cache as store
from tvws.core.runtime.progress import listening
from tvws.core.units import Ints

P = ParamSpec("P")


class AudienceLosses(NamedTuple):
    """Both tables have audience, lost_share and viewers_lost, the greatest loss first. Without a population file they
    have only the share.

    From a check at homes they also have homes (sampled), lost_share_error (± 95 %), and evidence, which is "few homes"
    or "no home" where the share is not to be relied on or not known.
    """

    stations: pd.DataFrame
    """Every station that was read, also those that serve nobody."""
    multiplexes: pd.DataFrame
    """Empty on the wrap-around square."""


def _with_audiences(check: Callable[P, Check]) -> Callable[P, Check]:
    @wraps(check)
    def counting(*arguments: P.args, **options: P.kwargs) -> Check:
        found, named = check(*arguments, **options), dict[str, Any](options)
        solution: Any = arguments[0] if arguments else named["solution"]
        with listening(named.get("progress")), store.used(named.get("cache", True)):
            return with_audiences(found, solution.scenario)

    return counting


# The public functions. Within tvws, whatever needs no table of stations calls the plain checks.
check_homes, validate = _with_audiences(checking.check_homes), _with_audiences(checking.validate)


def audience_of(solution: Solution, name: str, channel: int | str) -> float | None:
    """Return the audience of the stations with this name and channel, or None without a population file."""
    if not solution.scenario.has_population:
        return None
    table = bare_layout(solution.scenario).stations
    own = ((table.name == name) & (table.channel.astype(str) == str(channel))).to_numpy()
    return float(audiences(solution.scenario).stations[own].sum())


def audience_losses(solution: Solution, validation: Validation | None) -> AudienceLosses:
    """Return the losses by station and by multiplex: from the result's check at homes, or else from this validation."""
    scenario, check, layout = solution.scenario, solution.homes, bare_layout(solution.scenario)
    if check is None:
        assert validation is not None
        found = validation.stations.assign(lost_share=lost_shares(validation))
    else:
        found = by_station(check)
    if layout.area is None:
        return AudienceLosses(
            found.drop(columns="number", errors="ignore").dropna(axis="columns", how="all"), pd.DataFrame()
        )
    names, group = multiplexes_of(layout)
    found = found.set_axis(place := stations_in(found, layout))[~pd.Index(place).duplicated()]
    stations = (
        layout.stations[["name", "channel"]]
        .rename(columns={"name": "station"})
        .assign(multiplex=np.array([*names, ""])[group])
    )
    if check is None:
        stations = stations.join(found[["lost_share", "viewers_lost", "pairs", "violated", "min_q2"]]).fillna(
            {"pairs": 0, "violated": 0}
        )
        sums = found[["people"]].assign(lost=found.people * found.lost_share).groupby(group[found.index]).sum()
        multiplexes = (sums.lost / sums.people).to_frame("lost_share")
    else:
        stations = stations.join(found.filter(["lost_share", "lost_share_error", "homes", "against_limit"]))
        multiplexes = _at_homes(check, group[stations_in(check.homes, layout)])
    tables = [stations, pd.DataFrame({"multiplex": names}).join(multiplexes)]
    if check is not None:
        tables = [_with_evidence(table) for table in tables]
    if not scenario.has_population:
        tables = [table.dropna(axis="columns", how="all") for table in tables]
        ranked = (
            table.sort_values(list(table.filter(["lost_share", "violated"])), ascending=False) for table in tables
        )
        return AudienceLosses(next(ranked), next(ranked) if check else pd.DataFrame())
    counted = audiences(scenario)
    return AudienceLosses(*map(_with_people, tables, (counted.stations, counted.multiplexes.to_numpy())))


def _at_homes(check: HomesCheck, multiplex: Ints) -> pd.DataFrame:
    """By multiplex. A home that receives one on several channels counts once, and watches the best of them."""
    best = check.homes[["home", "q1", "q2"]].assign(multiplex=multiplex).groupby(["multiplex", "home"]).max()
    lost, by = best.q1 - best.q2, {"level": "multiplex"}
    viewing, homes = best.q1.groupby(**by).sum(), best.q1.groupby(**by).size()
    share = lost.groupby(**by).sum() / viewing
    # The variance of a ratio of two sums, from its residuals.
    squares = ((lost - best.q1.mul(share, **by)) ** 2).groupby(**by).sum()
    error = Z_95 * np.sqrt(squares * homes / (homes - 1).where(homes > 1)) / viewing
    return pd.DataFrame({"lost_share": share, "lost_share_error": error, "homes": homes})


def _with_evidence(table: pd.DataFrame) -> pd.DataFrame:
    homes = table.homes.fillna(0).astype(int)
    return table.assign(
        homes=homes, evidence=np.select([homes == 0, homes < FEWEST_HOMES], ["no home", "few homes"], "")
    )


def _with_people(table: pd.DataFrame, audience: np.ndarray) -> pd.DataFrame:
    """A validation's table of stations has its viewers lost already."""
    lost = table.viewers_lost if "viewers_lost" in table else audience * table.lost_share
    table = table.drop(columns="viewers_lost", errors="ignore")
    table.insert(at := list(table).index("lost_share"), "audience", audience)
    table.insert(at + 1, "viewers_lost", lost.where((audience > 0) | lost.notna(), 0.0))
    return table.sort_values(["viewers_lost", "audience"], ascending=False, kind="stable", ignore_index=True)
