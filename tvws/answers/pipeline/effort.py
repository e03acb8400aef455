"""Estimates of how long work will take, so that the dashboard can warn of it and queue it.

They are in seconds on two cores with an empty cache, and are meant only to give the order of magnitude.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from tvws.answers.pipeline.checking import best_method
from tvws.answers.pipeline.layouts import parts_across
from tvws.answers.pipeline.solving import as_solved
from tvws.answers.results.claim import needs_homes
from tvws.answers.results.result import TABLE
from tvws.core import limits
from tvws.core.scope import Scope
from tvws.readers.files import size_bytes
from tvws.scenario import Scenario
from tvws.solver.allocation import CONSTRAINTS
from tvws.tv_coverage.size import Size

_EXACT_SOLVES = 4
_SECONDS_PER_TRIAL = 3e-7
_SECONDS_PER_MIB = 0.3
_EXACT_SOLVES_AT_HOMES = 4
_SECONDS_PER_LINK_FOLLOWED, _SECONDS_PER_LINK_SOLVED = 1e-6, 1e-6
_CHECK_AT_HOMES_S = 0.5


def reading_s(scenario: Scenario) -> float:
    """Estimate the time to read a scenario's files.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    float
        Seconds.
    """
    return _SECONDS_PER_MIB * sum(map(size_bytes, scenario.files.values())) / limits.MIB


def validation_s(size: Size, method: str, trials: int = 10_000, refine: int = 1) -> float:
    """Estimate the time of a validation.

    Parameters
    ----------
    size
        The study's `problem_size`.
    method, trials, refine
        As for `validate`.

    Returns
    -------
    float
        Seconds.
    """
    pairs = size.pixels * size.channels / size.symmetry / 2
    sampling_s = pairs * trials * _SECONDS_PER_TRIAL if method == "montecarlo" else 0.0
    return refine**2 * (size.seconds / 3 + sampling_s)


def prediction_s(scenario: Scenario, size: Size) -> float:
    """Estimate the time to predict the TV signals and the interference links, which no change to the devices repeats.

    Parameters
    ----------
    scenario, size
        The study, and its `problem_size`.

    Returns
    -------
    float
        Seconds.
    """
    at_homes = scenario.protection.scope is Scope.HOMES
    return size.seconds + at_homes * _SECONDS_PER_LINK_FOLLOWED * _links(scenario, size)


def _links(scenario: Scenario, size: Size) -> float:
    """Estimate the number of interference links at homes. Towns have more homes than the least, and empty land has
    none.
    """
    return size.pixels * (0.4 + size.inhabited) * scenario.sampling.homes * scenario.sampling.links


def outcome_s(scenario: Scenario, size: Size, constraint: str) -> float:
    """Estimate the time of a solve and its checks, once the signals and links are known.

    Parameters
    ----------
    scenario, size
        The study, and its `problem_size`.
    constraint
        The constraint or rule.

    Returns
    -------
    float
        Seconds.
    """
    scenario = as_solved(scenario, constraint)
    check_s = _CHECK_AT_HOMES_S * needs_homes(scenario)
    if scenario.protection.scope is Scope.HOMES:
        solves = _EXACT_SOLVES_AT_HOMES if constraint in ("exact", TABLE) else 1
        return check_s + solves * len(scenario.devices) * _SECONDS_PER_LINK_SOLVED * _links(scenario, size)
    across = parts_across(scenario, size)
    size = replace(size, pixels=size.pixels * across**2, pixel_km=size.pixel_km / across)
    solves = _EXACT_SOLVES if constraint == "exact" else 1
    return check_s + size.seconds * solves + validation_s(size, best_method(scenario))


def sweep_s(scenario: Scenario, size: Size, vary: Mapping[str, Sequence[Any]]) -> float:
    """Estimate the time of a sweep under every constraint. Only the pixel size is taken to change a point's time.

    Parameters
    ----------
    scenario, size
        The study, and its `problem_size`.
    vary
        The values of each varied key.

    Returns
    -------
    float
        Seconds.
    """
    seconds = sum(outcome_s(scenario, size, constraint) for constraint in CONSTRAINTS)
    for key, values in vary.items():
        if key == "layout.pixel_km":
            seconds *= sum((size.pixel_km / max(km, 0.01)) ** 2 for km in values if isinstance(km, int | float))
        else:
            seconds *= len(values)
    return seconds
