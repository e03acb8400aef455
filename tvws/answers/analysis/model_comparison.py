"""Solving under one model and judging under another, and comparing the coverage of two models.

An answer protects TV only under the model that made it. `trials` lists the pairs of scenarios that are worth trying,
such as a flat-earth answer judged over terrain.
"""

from dataclasses import dataclass

import numpy as np

from tvws.answers.analysis.outcome import Outcome, checked, judge
from tvws.answers.pipeline.solving import judge_under
from tvws.core.scope import Scope
from tvws.core.units import Floats
from tvws.scenario import Scenario
from tvws.tv_coverage.layout import Layout


@dataclass(frozen=True)
class Trial:
    """A scenario under which an answer is `made`, and another under which it is `judged`, with their `names`."""

    title: str
    made: Scenario
    judged: Scenario
    names: tuple[str, str]
    """What the two scenarios are called on a page."""


def flat(scenario: Scenario) -> Scenario:
    """Take the terrain out of a study.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    Scenario
        The same study over a smooth earth.
    """
    return scenario.replace({"terrain": None})


def trials(scenario: Scenario, pinned: Scenario | None = None) -> dict[str, Trial]:
    """List the comparisons that suit a study.

    Parameters
    ----------
    scenario, pinned
        The study, and another that the user has pinned beside it, if any.

    Returns
    -------
    dict[str, Trial]
        The comparisons, by a short key.
    """
    found = {}
    if scenario.terrain:
        usual, terrain = (scenario.replace({"terrain.cci_model": model}) for model in ("p1546", "p1812"))
        found["flat"] = Trial(
            "The flat answer, over terrain", flat(scenario), usual, ("On flat ground", "Over terrain")
        )
        if scenario.protection.scope is not Scope.HOMES:  # At homes CCI always follows the ground.
            names = "With CCI over flat ground", "With CCI over terrain"
            found["cci"] = Trial("This answer, with CCI over terrain", usual, terrain, names)
    if pinned is not None and pinned != scenario:
        names = "In the pinned scenario", "In this scenario"
        found["pinned"] = Trial("The pinned answer, in this scenario", pinned, scenario, names)
        found["current"] = Trial("This answer, in the pinned scenario", scenario, pinned, (names[1], names[0]))
    return found


def tried(trial: Trial, constraint: str) -> tuple[Outcome, Outcome]:
    """Make one comparison.

    Parameters
    ----------
    trial, constraint
        The two scenarios, and the constraint to solve under.

    Returns
    -------
    tuple[Outcome, Outcome]
        The same devices judged under their own scenario, and under the other.
    """
    own = judge(trial.made, constraint)
    return own, checked(judge_under(own.solution, trial.judged))


def free_channels(layout: Layout) -> float:
    """Find how much white space a study has.

    Parameters
    ----------
    layout
        Its layout.

    Returns
    -------
    float
        The mean of `free_by_pixel` over the people, or over the area where there are none.
    """
    peopled = layout.people is not None and layout.people.any()
    return float(np.average(free_by_pixel(layout), weights=layout.people if peopled else layout.inside))


def free_by_pixel(layout: Layout) -> Floats:
    """Count the usable channels that carry no TV.

    Parameters
    ----------
    layout
        A study's layout.

    Returns
    -------
    ndarray
        Their number, as [pixel]. At homes it is the mean over the pixel's homes.
    """
    usable, pairs = layout.channels.usable, layout.pairs
    return usable.sum() - np.bincount(pairs.pixel, usable[pairs.channel] * layout.receiving, len(layout.cells))


def agreement(one: Layout, other: Layout) -> float | None:
    """Measure how far two predictions of coverage agree. At homes, a pair is covered if half of its homes receive it.

    Parameters
    ----------
    one, other
        Two layouts on the same grid.

    Returns
    -------
    float | None
        Of the pairs that either covers, the share that both do; or None if neither covers any.
    """
    pairs = [each.pairs.take((each.inside[each.pairs.pixel] > 0) & (each.receiving >= 0.5)) for each in (one, other)]
    both = [
        layout.channels.frequency_mhz[each.channel] + 1j * layout.cells[each.pixel]
        for layout, each in zip((one, other), pairs, strict=True)
    ]
    either = len(np.union1d(*both))
    return (sum(map(len, both)) - either) / either if either else None
