"""From a scenario to the problem that it poses for a solver or a rule.

A `Problem` joins the layout, the radio links, the devices' demand and the exclusions. This is also the one place where
the scope chooses the constraints.
"""

from dataclasses import replace
from functools import partial
from typing import assert_never

import numpy as np
import pandas as pd

from tvws.allocate.optimise.at_homes import AtHomes
from tvws.allocate.optimise.at_pixels import AtPixels
from tvws.allocate.optimise.problem import Classes, Constraints, Problem
from tvws.answers.pipeline import exposures, layouts, permitting, radios
from tvws.answers.pipeline.layouts import build_layout, protected_homes, site, subdivision
from tvws.answers.pipeline.solution import positions
from tvws.base.errors import InputError
from tvws.base.runtime import limits
from tvws.base.scope import Scope
from tvws.model.layout import Layout
from tvws.model.layout.addresses import ADDED_PER_STEP
from tvws.scenario import Scenario


def pose(scenario: Scenario, layout: Layout | None = None, added_homes: pd.DataFrame | None = None) -> Problem:
    """Return the problem that a scenario poses.

    Parameters
    ----------
    scenario : Scenario
        The study.
    layout : Layout, optional
        The pixels and their coverage; by default the scenario's own.
    added_homes : DataFrame, optional
        A solution's table of that name. At homes, its allocation is then judged by the sample that it was made for.
    """
    layout = layout or build_layout(scenario)
    return Problem(
        layout,
        radios.radio(scenario),
        radios.requirement(scenario),
        classes_of(scenario, layout),
        _constraints(scenario, layout, added_homes),
        permitting.barred(scenario, layout),
        subdivision(scenario, layout),
    )


def _constraints(scenario: Scenario, layout: Layout, added: pd.DataFrame | None) -> Constraints:
    match layout.scope:
        case Scope.CENTRE | Scope.PIXEL:
            return AtPixels()
        case Scope.HOMES:
            homes, groups = layouts.homes(scenario, protected_homes(scenario)), layouts.communities(scenario)
            if added is not None:
                added = added.assign(channel=positions(added.channel, layout.channels.labels))
                fits = (added.channel >= 0) & added.community.between(0, len(groups) - 1) & (added.homes > 0)
                if not (fits.all() and added["round"].ge(0).all() and added.homes.sum() <= limits.ADDED_HOMES):
                    raise InputError("added_homes.csv does not fit the scenario's communities. Solve again.")
            first, draw = partial(exposures.first_sample, scenario), partial(exposures.added_part, scenario)
            return AtHomes(homes, groups, first, draw, ADDED_PER_STEP * scenario.sampling.homes, added)
        case _:
            assert_never(layout.scope)


def pose_for_rules(scenario: Scenario, posed: Problem | None = None) -> Problem:
    """Return the problem as a rule sees it.

    A database knows no homes. So where the scope is homes, a rule looks at pixel centres, but keeps the same
    exclusions.

    Parameters
    ----------
    scenario
        The study.
    posed
        Its own problem, if that is at hand.

    Returns
    -------
    Problem
        The problem.
    """
    if scenario.protection.scope is not Scope.HOMES:
        return posed or pose(scenario)
    problem = pose(scenario.replace({"protection.scope": Scope.CENTRE}))
    return replace(problem, barred=permitting.barred(scenario, replace(site(scenario), scope=Scope.HOMES)))


def classes_of(scenario: Scenario, layout: Layout) -> Classes:
    """Work out the demand and the channel cap of each device class.

    Parameters
    ----------
    scenario, layout
        The study and its layout.

    Returns
    -------
    Classes
        The classes, with their figures in devices per pixel.
    """

    def each(key: str) -> np.ndarray:
        return np.array([getattr(device, key) for device in scenario.devices], float)

    if layout.people is not None:
        demand = np.outer(each("per_person"), layout.people)
    else:
        demand = np.outer(each("density_per_km2"), layout.inside * layout.grid.area_km2)
    names, cap = tuple(device.name for device in scenario.devices), each("channel_density_per_km2")
    return Classes(names, demand, cap * layout.grid.area_km2, each("weight"), each("least_share"))
