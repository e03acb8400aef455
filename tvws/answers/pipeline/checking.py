"""The two checks of a solution: the validation of every covered pair, and the check at homes that no solve saw."""

import hashlib
import math
import numbers
from dataclasses import replace

import numpy as np
import pandas as pd

from tvws.answers.pipeline import layouts, problems, radios
from tvws.answers.pipeline.layouts import bare_layout, build_layout, problem_size
from tvws.answers.pipeline.problems import pose
from tvws.answers.pipeline.solution import Solution, backoff_of, counts_of, permitted_of
from tvws.answers.results import result
from tvws.answers.results.homes import (
    MOST_OVERRUN_SHARE,
    OUTAGE_Q2,
    TOLERATED_MULTIPLE,
    Z_95,
    HomesCheck,
    against,
    wilson,
)
from tvws.answers.results.result import TABLE, Validation
from tvws.answers.storage import cache as store
from tvws.answers.storage.packing import Fields
from tvws.core import limits
from tvws.core.errors import InputError, MethodError
from tvws.core.runtime import memo, threads
from tvws.core.runtime.progress import Progress, listening
from tvws.core.scope import Scope
from tvws.core.units import Floats, Ints
from tvws.households import sample
from tvws.households.links import LinkedHomes
from tvws.households.losses import q1_of, true_losses
from tvws.households.sample import Purpose
from tvws.interference import exact
from tvws.interference.methods import METHODS, Method
from tvws.rules.admission import spread_evenly
from tvws.scenario import Scenario
from tvws.tv_coverage.layout import Subdivision

# ----------------------------------------------------------------------------------------------------------------------
# `validate`: from a solution to the location probability q2 of every covered pair.
#
# It puts the allocation back on its layout, has the scope's constraints work out q2 by the chosen method, and sums that
# up by pixel and by station. The result is cached.


def validate(
    solution: Solution,
    method: str = "exact",
    trials: int = 10_000,
    seed: int = 1,
    refine: int = 1,
    *,
    cache: bool = True,
    progress: Progress | None = None,
) -> Validation:
    """Find the location probability q2 that an allocation leaves in every covered pair of a pixel and a channel.

    At homes this judges the solve's own sample, and a pair is violated where its community's constraint is. Only
    `check_homes` judges other homes.

    Parameters
    ----------
    solution : Solution
        The allocation to judge.
    method : str
        "exact", "montecarlo" or "fenton-wilkinson". At homes only the first applies.
    trials, seed : int
        Monte Carlo's number of trials for each pair, and its seed.
    refine : int
        Above 1, the same densities are judged at the centres of pixels that many times smaller.
    cache : bool
        Whether to read and write the cache.
    progress : callable, optional
        Called with a stage and a fraction from 0 to 1. It may raise to stop the work.

    Returns
    -------
    Validation
        q2 for every pair, and the share of the pairs that fall short of their requirement.

    Raises
    ------
    MethodError
        If the method does not apply, or the exact method cannot hold its error bound.

    Examples
    --------
    >>> check = tvws.validate(tvws.solve(tvws.Scenario(), "cci"))
    >>> round(check.violated_share, 2)
    0.46
    """
    if not isinstance(solution, Solution):
        raise InputError("validate needs a Solution, from tvws.solve or tvws.Solution.load.")
    solution = _as_judged(solution)
    if method not in METHODS:
        raise InputError(f"method is {method!r}; it must be one of {', '.join(METHODS)}.")
    trials, seed = whole_number("trials", trials, 1, limits.TRIALS), whole_number("seed", seed, 0, 2**63 - 1)
    refine, scenario = whole_number("refine", refine, 1, limits.REFINE), solution.scenario
    if solution.at_permitted_power and refine > 1:
        raise MethodError(
            f"refine is {refine}, but a power table is judged at homes, and not at the centres of pixels."
        )
    if scenario.protection.scope is Scope.HOMES and refine == 1:
        if method != "exact":
            raise MethodError(f"method is {method!r}, but an answer at homes is judged by the exact method alone.")
        exact.require(scenario.propagation.tv_sigma_db, "An answer at homes has no other method.")
    elif method == "exact":
        exact.require(scenario.propagation.tv_sigma_db)
    chosen = Method(method, *((trials, seed) if method == "montecarlo" else ()))
    with listening(progress), store.used(cache):
        try:
            problem_size(scenario, refine).check()
        except InputError as error:
            raise InputError(f"refine is {refine}, which is too fine. {error}" if refine > 1 else str(error)) from None
        key = store.key(
            "validation", scenario.digest, _devices(solution), memo.key(solution.added_homes), chosen, refine
        )
        return Validation(**store.get(key, lambda: _judge(solution, chosen, refine)))


def _as_judged(solution: Solution) -> Solution:
    """If a program has changed the powers of a table, its devices must first move to the channels that are open."""
    return solution.as_it_stands() if solution.at_permitted_power else solution


def _devices(solution: Solution) -> str:
    """Return a digest of a result's devices, and of their powers where those are their own."""
    digest = hashlib.sha256(counts_of(solution).data)
    digest.update(permitted_of(solution).data if solution.at_permitted_power else b"")
    return digest.hexdigest()


def best_method(scenario: Scenario) -> str:
    """Choose the method by which to validate a study.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    str
        "exact" where that keeps its error bound, and always at homes; otherwise "montecarlo".
    """
    no_other = scenario.protection.scope is Scope.HOMES
    return "exact" if no_other or exact.applies(scenario.propagation.tv_sigma_db) else "montecarlo"


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """Return an argument as an int, or refuse it by its `name` if it is not a whole number from `low` to `high`."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} is {value!r}; it must be a whole number from {low} to {high:,}.")
    return int(value)


@threads.repeatable()
def _judge(solution: Solution, method: Method, refine: int) -> Fields:
    scenario, counts = solution.scenario, counts_of(solution)
    layout = parent = None
    if refine > 1:
        finer = Subdivision(bare_layout(scenario), build_layout(scenario, refine))
        layout, counts, parent = finer.fine, finer.spread(counts), finer.parent
    problem = replace(pose(scenario, layout, solution.added_homes), backoff_db=backoff_of(solution))
    terrain = scenario.terrain
    layout, protection = problem.layout, result.covered_pairs(problem)
    if terrain and terrain.cci_model == "p1812":
        method = method._replace(
            terrain_link=radios.path_settings(scenario, terrain, scenario.propagation.cci_time_percent)
        )
    found, required = problem.constraints.judge(problem, counts, method)
    q2 = found.q2
    sampled = method.trials is not None
    violated = found.high < required - (0 if sampled else exact.TOLERANCE)
    undecided = sampled & (found.low <= required) & ~violated
    protection = protection.assign(q2=q2, violated=violated)
    if sampled:
        protection = protection.assign(q2_low=found.low, q2_high=found.high, undecided=undecided)
    if parent is not None:
        protection["parent_pixel"] = parent[layout.pairs.pixel]
    pixels = result.reception_by_pixel(layout, q2, violated)
    stations = result.reception_by_station(layout, protection.q1.to_numpy(), q2, violated)
    on_tv = counts[:, layout.pairs.channel, layout.pairs.pixel] * layout.receiving
    peopled = layout.people is not None
    return {
        "method": method.name,
        "scope": "refined" if refine > 1 else scenario.protection.scope.value,
        "refine": refine,
        "trials": method.trials,
        "seed": method.seed,
        "required_q2": problem.requirement.floor,
        "violated_share": _mean(violated),
        "undecided_share": _mean(undecided),
        "violated_pixel_share": _mean(pixels.violated[pixels.covered > 0].to_numpy() > 0),
        "min_q2": float(q2.min()) if len(q2) else None,
        "mean_shortfall": _mean((required - q2)[violated]),
        "error_bound": found.error_bound,
        "people_in_violated_pixels": float(pixels.people[pixels.violated > 0].sum()) if peopled else None,
        "viewers_lost": float(stations.viewers_lost.sum()) if peopled else None,
        "covered_channel_share": float(on_tv.sum() / (counts.sum() or 1)),
        "protection": protection,
        "pixels": pixels,
        "stations": stations,
    }


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else 0.0


# ----------------------------------------------------------------------------------------------------------------------
# From any result for a region to its check at homes that no solve saw.
#
# Two fresh samples are drawn. One has homes drawn by people, each with many links, and gives the viewing that is lost.
# The other has some hundreds of homes in each of some communities, and tests the scenario's constraints themselves.

HOMES, SEED = 2000, 1
_LINKS_OF_A_VIEWER = 1200
"""Its own q2 is reported, so it has more links than a home that only adds to its community's sum."""
_LINKS_IN_A_COMMUNITY = 120
_HOMES_IN_A_COMMUNITY, _HOMES_IN_A_PIXEL = 300, 100
_HOMES_FOR_A_COMMUNITY = 50
"""One community is checked for every so many homes that are asked for, and a small check gets more."""
_MOST_COMMUNITIES = 1000
_MOST_BATCHES = 4
"""While the test of the communities is undecided, as many again are drawn, up to this many times the first number."""
_FEWEST_FOR_A_VARIANCE = 5


def check_homes(
    solution: Solution, homes: int = HOMES, seed: int = SEED, *, cache: bool = True, progress: Progress | None = None
) -> HomesCheck:
    """Find what an allocation costs TV viewers, at homes that no solve saw.

    The true q2 is found at each home, with co-channel interference over the terrain where there is any. Any result
    for a region can be checked, whatever its scope, constraint or rule. The homes depend on the region, `homes` and
    `seed` alone, so different answers are judged at the same ones. Under a power table each device sends at its
    permitted power.

    Parameters
    ----------
    solution : Solution
        A result for a region.
    homes : int
        How many homes to draw by people, from 1 to 200,000. The number of communities that are tested grows with it.
        Under 100 are too few to clear a result.
    seed : int
        Another seed draws other homes.
    cache : bool
        Whether to read and write the cache.
    progress : callable, optional
        Called with a stage and a fraction from 0 to 1. It may raise to stop the work.

    Returns
    -------
    HomesCheck
        The share of viewing lost, the share of homes that lose a channel, and the tests behind the verdict.

    Raises
    ------
    InputError
        If the layout is not a region, or the sample would not fit in the memory.

    Examples
    --------
    >>> scenario = tvws.Scenario.load("examples/region.toml").replace({"layout.pixel_km": 20})
    >>> check = tvws.check_homes(tvws.solve(scenario, "fcc"), homes=100)
    >>> 0 < check.viewing_lost_share < 1
    True
    """
    if not isinstance(solution, Solution):
        raise InputError("check_homes needs a Solution, from tvws.solve or tvws.Solution.load.")
    solution = _as_judged(solution)
    scenario = solution.scenario
    if scenario.layout.kind != "region":
        raise InputError(
            'A check at homes needs a real region: kind = "region" under [layout]. The square has no homes.'
        )
    homes, seed = whole_number("homes", homes, 1, limits.CHECKED_HOMES), whole_number("seed", seed, 0, 2**63 - 1)
    exact.require(scenario.propagation.tv_sigma_db, "A check at homes has no other method.")
    with listening(progress), store.used(cache):
        setting = f"The check's number of homes (--homes) is {homes:,}"
        layouts.check_sample(scenario, homes, _LINKS_OF_A_VIEWER, setting, "Check fewer homes.")
        key = store.key("homes", scenario.digest, _devices(solution), homes, seed)
        return HomesCheck(**store.get(key, lambda: _check(solution, homes, seed)))


def viewers(scenario: Scenario, count: int, seed: int) -> LinkedHomes:
    """Return the homes that a check of `count` homes lists, in its order, with their links."""
    drawn = sample.draw_by_people(layouts.bare_layout(scenario), layouts.patches(scenario), count, seed)
    return problems.linked_homes(scenario, layouts.homes(scenario, drawn), _LINKS_OF_A_VIEWER)


@threads.repeatable()
def _check(solution: Solution, asked: int, seed: int) -> Fields:
    scenario, counts, backoff_db = solution.scenario, counts_of(solution), backoff_of(solution)
    found = _check_devices(scenario, counts, backoff_db, asked, seed)
    if solution.constraint == TABLE and solution.status not in ("judged", "edited"):
        classes = problems.classes_of(scenario, bare_layout(scenario))
        doubled = spread_evenly(classes._replace(demand=2 * classes.demand), np.isfinite(permitted_of(solution)))
        twice = HomesCheck(**_check_devices(scenario, doubled, backoff_db, asked, seed))
        names = ("lost_share", "ruined_share", "overrun_share", "finding")
        found |= {f"doubled_{name}": getattr(twice, name) for name in names}
    return found


def _check_devices(scenario: Scenario, counts: Floats, backoff_db: Floats | None, asked: int, seed: int) -> Fields:
    of_communities = _communities(scenario, counts, backoff_db, asked, seed)
    reception, requirement = radios.reception(scenario), radios.requirement(scenario)
    linked = viewers(scenario, asked, seed)
    layout, at, wanted = linked.layout, linked.homes.receivers, linked.homes.wanted
    q1, count = q1_of(reception, wanted), len(at)
    q2 = q1 - true_losses(linked, reception, counts, backoff_db).total
    viewing, lost, allowed = (np.bincount(wanted.home, own, count) for own in (q1, q1 - q2, q1 - requirement.q2(q1)))
    # A home that does not receive a channel still adds the allowance of the coverage edge to its community's.
    others = len(np.unique(wanted.channel)) - np.bincount(wanted.home, minlength=count)
    edge = requirement.covered_from - float(requirement.q2(requirement.covered_from))
    allowed = np.add(allowed, edge * others)
    each = None if layout.people is None else float(layout.people.sum()) / max(count, 1)
    figures, all_viewing = lost.sum() + np.array([0, -1, 1]) * _error(lost), viewing.sum() or 1.0
    assert layout.area
    latitude, longitude = layout.area.unproject(at.x_km, at.y_km)
    table = {
        "home": wanted.home.astype(int),
        "latitude": latitude[wanted.home],
        "longitude": longitude[wanted.home],
        "pixel": at.pixel[wanted.home].astype(int),
        "channel": layout.channels.labels[wanted.channel],
        "signal_dbm": wanted.signal_dbm.astype(float),
        "q1": q1,
        "q2": q2,
        "station": layout.stations.name.array.take(wanted.station),
        "x_km": at.x_km[wanted.home],
        "y_km": at.y_km[wanted.home],
    }
    return {
        "count": count,
        "seed": seed,
        "people_each": each,
        **{
            f"viewers_lost{end}": None if each is None else max(each * float(figure), 0.0)
            for end, figure in zip(("", "_low", "_high"), figures, strict=True)
        },
        "lost_share": float(lost.sum() / all_viewing),
        "lost_share_error": _error(lost - viewing * lost.sum() / all_viewing) / float(all_viewing),
        "allowed_share": float(allowed.sum() / all_viewing),
        "over_allowance": bool((lost - allowed).sum() > _error(lost - allowed) + exact.TOLERANCE * len(q1)),
        "ruined_share": len(np.unique(wanted.home[q2 < OUTAGE_Q2])) / max(count, 1),
        **of_communities,
        "station_limit": requirement.max_station_loss,
        "homes": pd.DataFrame(table),
        "stations": _stations(linked, q1, q2, np.nan if each is None else each),
    }


def _error(by_home: Floats) -> float:
    """Return the 95 % error of their sum, as if they were drawn independently. Stratification can only lessen it."""
    return Z_95 * float(np.std(by_home, ddof=1) * np.sqrt(len(by_home))) if len(by_home) > 1 else 0.0


def _communities(scenario: Scenario, counts: Floats, backoff_db: Floats | None, asked: int, seed: int) -> Fields:
    """Test the constraints of communities that are drawn at random, those of the guard ring among them."""
    communities = layouts.communities(scenario)
    order = np.random.default_rng([seed, Purpose.COMMUNITIES, 1]).permutation(len(communities))
    size = min(max(math.ceil(asked / _HOMES_FOR_A_COMMUNITY), min(math.ceil(asked / 8), 16)), _MOST_COMMUNITIES)
    size, homes_each = (2 * size, _HOMES_IN_A_PIXEL) if communities.single_pixels else (size, _HOMES_IN_A_COMMUNITY)
    over_allowance, rows, checked = np.zeros((3, len(order)), int)
    worst, low, high = 0.0, 0.0, 0.0
    for batch, part in enumerate(threads.slices(len(order), size)[:_MOST_BATCHES]):
        checked[order[part]] = 1
        homes = communities.homes_by_pixel(homes_each * np.bincount(order[part], minlength=len(order)), 1)
        drawn = layouts.homes_in_pixels(scenario, homes, (seed, Purpose.COMMUNITIES, batch))
        sample = problems.sample_of(scenario, drawn, _LINKS_IN_A_COMMUNITY)
        groups, own = sample.groups, sample.groups.community >= 0
        lost = sample.lost(sample.true_losses(counts, backoff_db).total)
        rows += np.bincount(groups.community[own], minlength=len(order))
        over_allowance += np.bincount(
            groups.community[own & (lost > TOLERATED_MULTIPLE * groups.allowance)], minlength=len(order)
        )
        worst = max(worst, float((lost / groups.people)[own].max(initial=0)))
        low, high = _interval(over_allowance[checked > 0], rows[checked > 0], len(order))
        if against(low, high, MOST_OVERRUN_SHARE) != "undecided":
            break
    return {
        "overrun_share": float(over_allowance.sum() / max(rows.sum(), 1)),
        "overrun_low": low,
        "overrun_high": high,
        "rows": int(rows.sum()),
        "communities": int(checked.sum()),
        "row_pixels": int(np.append(checked, 0)[communities.of_pixel].sum()),
        "worst_row_loss": worst,
    }


def _interval(over_allowance: Ints, rows: Ints, communities: int) -> tuple[float, float]:
    """Return the 95 % interval of the share of constraints over twice their allowance, from their numbers in some of
    the communities.

    A community's channels fail together, so this is Wilson's interval for the number of independent constraints that
    would vary as much. It closes on the share itself as the sample comes to hold every community.
    """
    share, unseen = float(over_allowance.sum() / max(rows.sum(), 1)), 1 - len(rows) / communities
    if unseen <= 0:
        return share, share
    independent = float(rows.sum())
    if len(rows) < _FEWEST_FOR_A_VARIANCE:
        independent = min(independent, len(rows))
    elif 0 < share < 1:
        variance = len(rows) * np.var(over_allowance - share * rows, ddof=1) / rows.sum() ** 2
        independent = min(independent, share * (1 - share) / max(float(variance), 1e-300))
    return wilson(share, independent / unseen)


def _stations(linked: LinkedHomes, q1: Floats, q2: Floats, people_each: float) -> pd.DataFrame:
    served, station, homes = np.unique(linked.homes.wanted.station, return_inverse=True, return_counts=True)
    audience, lost = (np.bincount(station, values, len(served)) for values in (q1, q1 - q2))
    residual = q1 - q2 - (lost / audience)[station] * q1
    spread = np.sqrt(np.bincount(station, residual**2, len(served)) * homes / np.where(homes > 1, homes - 1, np.nan))
    table = linked.layout.stations.iloc[served][["name", "channel"]].rename(columns={"name": "station"})
    return (
        table.assign(
            number=served + 1,
            homes=homes,
            audience=people_each * audience,
            viewers_lost=people_each * lost,
            lost_share=lost / audience,
            lost_share_error=Z_95 * spread / audience,
        )
        .iloc[np.argsort(-lost, kind="stable")]
        .reset_index(drop=True)
    )
