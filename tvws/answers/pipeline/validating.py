"""`validate`: from a solution to the location probability q2 of every covered pair.

It puts the allocation back on its layout, has the scope's constraints work out q2 by the chosen method, and sums that
up by pixel and by station. The result is cached.
"""

import hashlib
import numbers

import numpy as np
import pandas as pd

from tvws.answers.pipeline import sources
from tvws.answers.pipeline.layouts import build_layout, problem_size, site
from tvws.answers.pipeline.problems import pose
from tvws.answers.pipeline.solution import Solution, counts_of
from tvws.answers.results import tables
from tvws.answers.results.validation import Validation
from tvws.answers.storage import cache as store
from tvws.answers.storage.packing import Fields
from tvws.base.errors import InputError, MethodError
from tvws.base.runtime import limits, memo, threads
from tvws.base.runtime.progress import Progress, listening
from tvws.base.scope import Scope
from tvws.base.units import Floats
from tvws.model.layout.subdivision import Subdivision
from tvws.model.probability import exact
from tvws.model.probability.methods import METHODS, Method
from tvws.scenario import Scenario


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
    if method not in METHODS:
        raise InputError(f"method is {method!r}; it must be one of {', '.join(METHODS)}.")
    trials, seed = whole_number("trials", trials, 1, limits.TRIALS), whole_number("seed", seed, 0, 2**63 - 1)
    refine, scenario = whole_number("refine", refine, 1, limits.REFINE), solution.scenario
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
        counts, added = counts_of(solution), solution.added_homes
        devices = hashlib.sha256(counts.data).hexdigest()
        key = store.key("validation", scenario.digest, devices, memo.key(added), chosen, refine)
        return Validation(**store.get(key, lambda: _judge(scenario, counts, added, chosen, refine)))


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
def _judge(scenario: Scenario, counts: Floats, added_homes: pd.DataFrame | None, method: Method, refine: int) -> Fields:
    layout = parent = None
    if refine > 1:
        finer = Subdivision(site(scenario), build_layout(scenario, refine))
        layout, counts, parent = finer.fine, finer.spread(counts), finer.parent
    problem, terrain = pose(scenario, layout, added_homes), scenario.terrain
    layout, protection = problem.layout, tables.covered_pairs(problem)
    if terrain and terrain.cci_model == "p1812":
        method = method._replace(ground_link=sources.link(scenario, terrain, scenario.propagation.cci_time_percent))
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
    pixels = tables.reception_by_pixel(layout, q2, violated)
    stations = tables.reception_by_station(layout, protection.q1.to_numpy(), q2, violated)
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
