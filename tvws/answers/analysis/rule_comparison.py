"""Today's rules beside the optimum: what each admits, whom it harms, and where the two differ.

Every rule and constraint is solved for the same scenario and judged in the same way. `compare_rules` does it all at
once; the dashboard calls the steps one by one, so that it can show each as it comes. See docs/rules.md.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from tvws.answers.analysis.margin import DeviceMargin, device_margin
from tvws.answers.analysis.outcome import Outcome, best_constraint, judge, stacked
from tvws.answers.editing.exclusions import removed
from tvws.answers.editing.presets import to_quote
from tvws.answers.pipeline import permitting
from tvws.answers.pipeline.checking import check_homes, validate
from tvws.answers.pipeline.layouts import build_layout
from tvws.answers.pipeline.problems import classes_of
from tvws.answers.pipeline.solution import Solution, arrays
from tvws.answers.pipeline.solving import solve
from tvws.answers.results.homes import HomesCheck
from tvws.answers.results.result import RULES, Validation
from tvws.core.errors import InputError
from tvws.core.runtime.progress import Progress, listening
from tvws.core.scope import Scope
from tvws.core.units import Bools
from tvws.rules import zones
from tvws.rules.zones import contours
from tvws.scenario import Scenario
from tvws.tv_coverage.layout import Layout

# ----------------------------------------------------------------------------------------------------------------------
# Today's rules beside the optimum: what each admits, whom it harms, and where the two differ.

FINDINGS = ("agrees", "admits more", "forbids what is safe", "allows what is not", "both")

_DROPS = (0.03, 0.01, 0.003, 0.001)
_ALIKE = 0.1
"""A pixel's devices count as the optimum's within this share of the greater number."""
_IN_USE = 1e-4


class Harm(NamedTuple):
    """What an allocation does to TV reception.

    Attributes
    ----------
    viewers_lost
        Σ people·(q1 - q2), in person-channels, or NaN without a population.
    mean_drop
        The mean of q1 - q2, over the covered pairs or the checked homes' channels.
    viewing_lost_share
        The share of all viewing that is lost.
    """

    viewers_lost: float
    mean_drop: float
    viewing_lost_share: float


@dataclass(frozen=True, eq=False)
class RuleComparison:
    """The result of `compare_rules`: the rules, `combined` and `exact` on one scenario, each judged in the same way.

    Attributes
    ----------
    table : DataFrame
        A row for each, with the devices that it admits and the harm that it does. docs/rules.md explains the columns.
    differences : DataFrame
        For each rule and pixel, whether the rule agrees with the optimum, forbids what is safe, or allows what is not.
    frontier : DataFrame or None
        The columns of `table` for the optimum under each `max_drop`, which is empty for no limit.
    margin : object or None
        The multiple-device margin `margin_db` that makes `single` safe, and its `cost` against `combined`.
    outcomes : dict
        By name, each with its `solution` and its `validation`.
    otherwise : dict
        The harm of the same allocations under the other value of `protection.service`.
    """

    outcomes: Mapping[str, Outcome] = field(repr=False)
    frontier: pd.DataFrame | None = field(default=None, repr=False)
    margin: DeviceMargin | None = None
    otherwise: Mapping[str, Harm] = field(default_factory=dict, repr=False)

    @property
    def scenario(self) -> Scenario:
        """The scenario that was compared. Over terrain its scope is homes."""
        return next(iter(self.outcomes.values())).solution.scenario

    @property
    def optimum(self) -> Outcome:
        """The outcome of `exact`; or of `combined` at homes, and where the exact method does not apply."""
        return self.outcomes.get(optimum_of(self.scenario)) or self.outcomes["combined"]

    @property
    def rules(self) -> dict[str, Outcome]:
        return {name: self.outcomes[name] for name in RULES if name in self.outcomes}

    @cached_property
    def table(self) -> pd.DataFrame:
        """constraint, status, admitted, admission_ratio, channels_per_person, violated_share, min_q2, mean_drop (of
        q1 - q2 over the covered pairs), viewing_lost_share, and people_in_violated_pixels and viewers_lost (in
        person-channels), which need a population.

        At homes the three losses are from the check, which adds ruined_share and overrun_share. For both kinds of
        service, they come again with the endings _received and _contour.
        """
        rows = {name: _figures(outcome) for name, outcome in self.outcomes.items()}
        own, other = self.scenario.protection.service, other_service(self.scenario)
        for name, row in rows.items() if self.otherwise else ():
            harm = self.otherwise.get(name, Harm(np.nan, np.nan, np.nan))._asdict()
            row |= {f"{key}_{own}": row[key] for key in harm} | {f"{key}_{other}": harm[key] for key in harm}
        return pd.DataFrame(list(rows.values()))

    @cached_property
    def differences(self) -> pd.DataFrame:
        """rule, pixel, admitted, optimum (its devices), violated (TV channels) and finding.

        A rule "forbids what is safe" where it admits over a tenth fewer devices than the optimum, and "allows what is
        not" where its devices, there or elsewhere, violate TV reception. The finding is empty where no device is
        admitted by either and none is asked for.
        """
        return stacked({name: _differences(rule, self.optimum) for name, rule in self.rules.items()}, "rule")


def compare_rules(
    scenario: Scenario,
    *,
    frontier: bool = True,
    margin: bool = True,
    cache: bool = True,
    progress: Progress | None = None,
) -> RuleComparison:
    """Compare today's rules with the optimum.

    It solves and checks `fcc`, `single`, `combined` and, where its method applies, `exact`. Over terrain, all are
    solved and judged at homes. The two options are most of the work.

    Parameters
    ----------
    scenario : Scenario
        The study.
    frontier : bool
        Whether to solve the optimum again under four limits on the drop from q1 to q2.
    margin : bool
        Whether to search for the multiple-device margin that makes `single` safe.
    cache : bool
        Whether results are read from the cache and written to it.
    progress : callable, optional
        It is called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    RuleComparison
        The tables of the comparison, and the solutions behind them.

    Examples
    --------
    >>> scenario = tvws.Scenario().replace({"layout.pixel_km": 10, "devices.power_dbm": 20})
    >>> table = tvws.compare_rules(scenario, frontier=False, margin=False).table
    >>> table.constraint.tolist()
    ['fcc', 'single', 'combined', 'exact']
    """
    if not isinstance(scenario, Scenario):
        raise InputError("compare_rules needs a Scenario, such as tvws.Scenario() or tvws.Scenario.load(path).")
    scenario = to_quote(scenario)
    outcomes = {name: judge(scenario, name, progress, cache) for name in compared(scenario)}
    points = (frontier_point(scenario, drop, progress, cache) for drop in frontier_drops(scenario))
    return RuleComparison(
        outcomes,
        frontier_table(points) if frontier else None,
        device_margin(scenario, cache=cache, progress=progress) if margin else None,
        {name: harm_otherwise(outcome, progress, cache) for name, outcome in outcomes.items()},
    )


def compared(scenario: Scenario) -> tuple[str, ...]:
    """List what a comparison solves.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    tuple[str, ...]
        The names of the rules and the constraints.
    """
    return tuple(dict.fromkeys((*RULES, "combined", best_constraint(scenario))))


def optimum_of(scenario: Scenario) -> str:
    """Choose the constraint that stands for the optimum.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    str
        "combined" at homes, where `exact` is slow, and otherwise the best that applies.
    """
    return "combined" if scenario.protection.scope is Scope.HOMES else best_constraint(scenario)


def other_service(scenario: Scenario) -> str:
    """Return the value of `protection.service` that a study does not use.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    str
        "contour" or "received".
    """
    return "contour" if scenario.protection.service == "received" else "received"


def harm_otherwise(outcome: Outcome, progress: Progress | None = None, cache: bool = True) -> Harm:
    """Judge an allocation again under the other `protection.service`, in the same way and at the same homes.

    Parameters
    ----------
    outcome
        The solution with its checks.
    progress, cache
        As for `compare_rules`.

    Returns
    -------
    Harm
        Its harm to those other viewers.
    """
    scenario = outcome.solution.scenario
    moved = replace(outcome.solution, scenario=scenario.replace({"protection.service": other_service(scenario)}))
    if homes := outcome.solution.homes:
        return _harm(check_homes(moved, homes.count, homes.seed, cache=cache, progress=progress))
    harm = _harm(validate(moved, outcome.validation.method, cache=cache, progress=progress))
    return harm._replace(viewers_lost=np.nan, viewing_lost_share=np.nan) if outcome.claim.needs_homes else harm


def _harm(check: HomesCheck | Validation) -> Harm:
    pairs = check.homes if isinstance(check, HomesCheck) else check.protection
    lost = np.nan if check.viewers_lost is None else max(check.viewers_lost, 0.0)
    return Harm(lost, float((pairs.q1 - pairs.q2).mean()) if len(pairs) else 0.0, check.viewing_lost_share)


def frontier_drops(scenario: Scenario) -> list[float | None]:
    """List the limits on the drop under which to solve the optimum. One above 1 - q2* would change nothing.

    Parameters
    ----------
    scenario
        The study, whose own limit is among them.

    Returns
    -------
    list[float | None]
        None, for no limit, and then ever tighter values of `max_drop`.
    """
    given = scenario.protection
    drops = {drop for drop in _DROPS if drop < 1 - given.protected_probability} | {given.max_drop}
    return [None, *sorted((drop for drop in drops if drop), reverse=True)]


def frontier_point(
    scenario: Scenario, max_drop: float | None, progress: Progress | None = None, cache: bool = True
) -> dict[str, object]:
    """Solve and judge the optimum under one limit on the drop.

    Parameters
    ----------
    scenario, max_drop
        The study, and the limit or None.
    progress, cache
        As for `compare_rules`.

    Returns
    -------
    dict[str, object]
        One row of `RuleComparison.frontier`.
    """
    limited = scenario.replace({"protection.max_drop": max_drop})
    return {"max_drop": max_drop or np.nan} | _figures(judge(limited, optimum_of(scenario), progress, cache))


def frontier_table(points: Iterable[dict[str, object]]) -> pd.DataFrame:
    """Put the frontier together.

    Parameters
    ----------
    points
        The results of `frontier_point`.

    Returns
    -------
    pd.DataFrame
        The table `RuleComparison.frontier`.
    """
    return pd.DataFrame(list(points))


def _figures(outcome: Outcome) -> dict[str, object]:
    solution, validation = outcome.solution, outcome.validation
    reception = {
        name: np.nan
        if (value := getattr(outcome.claim if name == "viewers_lost" else validation, name)) is None
        else value
        for name in ("people_in_violated_pixels", "viewers_lost", "violated_share", "min_q2")
    }
    return {
        "constraint": solution.constraint,
        "status": solution.status,
        "admitted": solution.admitted,
        "admission_ratio": solution.admission_ratio,
        "channels_per_person": channels_per_person(solution),
        **reception,
        "mean_drop": _harm(solution.homes or validation).mean_drop,
        "viewing_lost_share": np.nan if (lost := outcome.claim.viewing_lost_share) is None else lost,
        **{name: getattr(solution.homes, name) for name in ("ruined_share", "overrun_share") if solution.homes},
    }


def channels_per_person(solution: Solution) -> float:
    """Return the mean number of channels that carry devices where a person lives. Without a population, they live
    evenly.
    """
    layout, counts = arrays(solution)
    classes = classes_of(solution.scenario, layout)
    in_use = counts > _IN_USE * np.minimum(classes.demand, classes.cap[:, None])[:, None]
    people = layout.inside if layout.people is None else layout.people
    return float(in_use.any(axis=0).sum(axis=0) @ people / people.sum()) if people.any() else 0.0


def _differences(rule: Outcome, optimum: Outcome) -> pd.DataFrame:
    pixels, best = rule.solution.pixels, optimum.solution.pixels.admitted.to_numpy()
    admitted, violated = pixels.admitted.to_numpy(), rule.validation.pixels.violated.to_numpy()
    apart = np.abs(admitted - best) > _ALIKE * np.maximum(admitted, best) + _IN_USE * pixels.demand.to_numpy()
    # Where the optimum is that of `combined`, it may itself violate, and then shows nothing to be safe.
    fewer = apart & (admitted < best) & (optimum.validation.pixels.violated.to_numpy() == 0)
    tests = [fewer & (violated > 0), violated > 0, fewer, apart & (admitted > best), pixels.demand.to_numpy() > 0]
    finding = pd.array([*FINDINGS, ""], dtype="str").take(np.select(tests, [4, 3, 2, 1, 0], len(FINDINGS)))
    return pd.DataFrame(
        {"pixel": pixels.pixel, "admitted": admitted, "optimum": best, "violated": violated, "finding": finding}
    )


# ----------------------------------------------------------------------------------------------------------------------
# What each exclusion costs in devices, found by solving the study again without it.

_COLUMNS = ["exclusion", "pixels", "channels", "devices_lost", "share_lost", "at_least", "at_most"]


def exclusion_costs(
    scenario: Scenario, constraint: str = "combined", *, cache: bool = True, progress: Progress | None = None
) -> pd.DataFrame:
    """Find how many more devices would be admitted if each exclusion alone were lifted.

    Where exclusions overlap, their costs do not add up.

    Parameters
    ----------
    scenario : Scenario
        A study with exclusions.
    constraint : str
        The constraint or rule under which to solve, as for `solve`.
    cache : bool
        Whether results are read from the cache and written to it.
    progress : callable, optional
        It is called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    DataFrame
        A row for each exclusion. `exclusion` is its name, and `pixels` and `channels` count what it bars.
        `devices_lost` is its cost, and `share_lost` is that as a share of the devices admitted without it. `at_least`
        and `at_most` are what the solver's bounds prove of the cost, or NaN where they prove nothing.

    Examples
    --------
    >>> zone = {"name": "Observatory", "x_km": 29, "y_km": 29, "radius_km": 12}
    >>> scenario = tvws.Scenario().replace({"layout.pixel_km": 15, "exclusions.1": zone})
    >>> tvws.exclusion_costs(scenario)[["exclusion", "pixels", "channels"]]
         exclusion  pixels  channels
    0  Observatory       4        40
    """
    if not isinstance(scenario, Scenario):
        raise InputError("exclusion_costs needs a Scenario, such as tvws.Scenario.load(path).")
    rows = []
    with listening(progress):
        kept, layout = solve(scenario, constraint, cache=cache), build_layout(scenario)
        for number, barred in enumerate(permitting.barred_by_each(scenario, layout), 1):
            cost = 0.0, 0.0, 0.0, 0.0
            if barred.any():
                cost = _cost(kept, solve(removed(scenario, number), constraint, cache=cache), barred)
            name = scenario.exclusions[number - 1].name
            rows.append((name, barred.any(axis=0).sum(), barred.any(axis=1).sum(), *cost))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _cost(kept: Solution, lifted: Solution, barred: Bools) -> tuple[float, float, float, float]:
    """A solver's gap can be far more than a small exclusion costs, so each solution is also tried in the other's place.

    What is admitted with the exclusion may be admitted without it, and the reverse but for the devices that it bars.
    """
    devices, lost = kept.scenario.devices, lifted.admitted - kept.admitted
    least, most, weight = np.nan, np.nan, devices[0].weight
    if kept.status == "rule":
        least = most = lost
    elif weight and all(device.weight == weight and not device.least_share for device in devices):
        displaced = float(arrays(lifted)[1][:, barred].sum())
        lost = min(max(lost, 0.0), displaced)
        if kept.upper_bound is not None and lifted.upper_bound is not None:
            least = max(lifted.admitted - kept.upper_bound / weight, 0.0)
            most = lifted.upper_bound / weight - max(kept.admitted, lifted.admitted - displaced)
    return lost, lost / lifted.admitted if lifted.admitted else 0.0, least, most


# ----------------------------------------------------------------------------------------------------------------------
# The FCC's contours and the exclusions, as lines in km to draw on any map.

_DETAIL = 1500
"""Lines are simplified to the map's width over this."""


def contour_lines(scenario: Scenario, channel: object = None) -> shapely.MultiLineString:
    """The edge of the protected ground on the channel with this label, or on each channel that devices may use."""
    layout = build_layout(scenario)
    drawn, channels = contours(layout), layout.channels
    chosen = channels.usable if channel is None else channels.labels.astype(str) == str(channel)
    edges = []
    for index in np.flatnonzero(chosen):
        polygons = zones.images(layout.grid, drawn.polygons(np.flatnonzero(drawn.channel == index))).ravel()
        near = polygons[shapely.intersects(shapely.envelope(polygons), _frame(layout))]
        edges.append(shapely.union_all(shapely.make_valid(shapely.simplify(near, _tolerance_km(layout)))))
    return _lines(layout, edges)


def exclusion_lines(scenario: Scenario) -> shapely.MultiLineString:
    """Return the edges of a study's exclusions, as lines in km on its map."""
    layout = build_layout(scenario)
    return _lines(layout, [zones.zones_outline(layout, each) for each in permitting.zones(scenario, layout)])


def _frame(layout: Layout) -> shapely.Polygon:
    grid = layout.grid
    east_km, north_km = grid.west_km + grid.columns * grid.pixel_km, grid.south_km + grid.rows * grid.pixel_km
    return shapely.box(grid.west_km, grid.south_km, east_km, north_km)


def _tolerance_km(layout: Layout) -> float:
    return min(layout.grid.columns / _DETAIL, 0.25) * layout.grid.pixel_km


def _lines(layout: Layout, areas: list[shapely.Geometry]) -> shapely.MultiLineString:
    """Channels of one mast often share a contour, which is drawn once."""
    distinct = np.array(list({area.wkb: area for area in areas}.values()), object)
    parts = shapely.get_parts(shapely.intersection(shapely.boundary(shapely.get_parts(distinct)), _frame(layout)))
    return shapely.MultiLineString([part for part in parts if part.geom_type == "LineString" and not part.is_empty])
