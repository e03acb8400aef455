"""From a scenario to the problem that it poses for a solver or a rule.

A `Problem` joins the layout, the radio links, the devices' demand and the exclusions. This is also the one place where
the scope chooses the constraints.
"""

from dataclasses import replace
from functools import partial
from typing import assert_never

import numpy as np
import pandas as pd

from tvws.answers.pipeline import layouts, permitting, radios
from tvws.answers.pipeline.layouts import bare_layout, build_layout, protected_homes, subdivision
from tvws.answers.pipeline.solution import positions
from tvws.answers.storage import cache as store
from tvws.answers.storage.packing import Fields
from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.runtime import memo
from tvws.core.scope import Scope
from tvws.core.units import Ints
from tvws.households.constraints import AtHomes
from tvws.households.links import LOSS, LinkedHomes, Links, LinkSampler, OverTerrain
from tvws.households.losses import Part, Sample
from tvws.households.sample import ADDED_PER_STEP, Homes, Purpose, ReceiverSample
from tvws.propagation.links import COCHANNEL_FIELD_M
from tvws.scenario import Scenario
from tvws.solver.at_pixels import AtPixels
from tvws.solver.problem import Classes, Constraints, Problem
from tvws.tv_coverage.layout import Layout

# ----------------------------------------------------------------------------------------------------------------------
# From a scenario and a sample of homes to their co-channel links, which the cache keeps.

_DRAWS_PER_ENTRY = 30_000_000
"""Work that is stopped goes on from the last whole entry."""


def linked_homes(scenario: Scenario, homes: Homes, links_each: int) -> LinkedHomes:
    """Draw `links_each` co-channel links for each of these homes, or take them from the cache."""
    layout, given, terrain = layouts.bare_layout(scenario), scenario.propagation, scenario.terrain
    link = radios.path_settings(scenario, terrain, given.cci_time_percent) if terrain else None
    paths = [OverTerrain(link, max(each.height_m, link.clutter_m)) if link else None for each in scenario.devices]
    nearest_km = max(COCHANNEL_FIELD_M, given.min_separation_m) / 1000
    drawing = partial(LinkSampler, layout, layouts.patches(scenario), homes.receivers, links_each, nearest_km)
    links = {path: _links(drawing(path)) for path in dict.fromkeys(paths)}
    return LinkedHomes(
        layout,
        homes,
        tuple(links[path] for path in paths),
        drawing(paths[0]).frequency_mhz,
        scenario.calibration.cci_error_db,
        radios.cci_links(scenario),
        radios.aci_links(scenario, at_homes=True),
    )


def sample_of(scenario: Scenario, drawn: ReceiverSample, links_each: int) -> Sample:
    """Return the scenario's constraints as these homes estimate them."""
    linked = linked_homes(scenario, layouts.homes(scenario, drawn), links_each)
    return Sample.of(linked, layouts.communities(scenario), radios.reception(scenario), radios.requirement(scenario))


def first_sample(scenario: Scenario) -> Sample:
    """Return the sample with which every solve at homes starts. No device's power or number changes it."""
    return sample_of(scenario, layouts.protected_homes(scenario), scenario.sampling.links)


def added_part(scenario: Scenario, number: int, channel: int, homes: Ints) -> Part:
    """Draw a further part of a solve's sample: `homes[community]` homes, for the channel with this index alone."""
    counts = layouts.communities(scenario).homes_by_pixel(homes, 1)
    drawn = layouts.homes_in_pixels(scenario, counts, (scenario.sampling.seed, Purpose.ADDED, number, channel))
    receiving = layouts.homes(scenario, drawn, channel).with_tv()
    return Part(linked_homes(scenario, receiving, scenario.sampling.links), counts)


@memo.reused
def _links(drawing: LinkSampler) -> Links:
    parts, name = drawing.receivers.runs(_DRAWS_PER_ENTRY // drawing.count), memo.key(drawing)

    def packed(number: int) -> Fields:
        stage = "Following links to homes" + f", part {number + 1} of {len(parts)}" * (len(parts) > 1)
        starts, source, table = drawing.links(parts[number], stage)
        columns = {"counts": np.diff(starts), "source": source} | {f"column {n}": own for n, own in enumerate(table)}
        return {name: pd.DataFrame({name: values}, copy=False) for name, values in columns.items()}

    with store.in_memory(False):
        kept = [store.get(store.key("links", name, n), partial(packed, n)) for n in range(len(parts))]

    def joined(name: str, kind: type, out: np.ndarray | None = None) -> np.ndarray:
        return np.concatenate([np.zeros(0, kind), *(part.pop(name)[name].to_numpy() for part in kept)], out=out)

    starts = np.append(0, np.cumsum(joined("counts", np.int64)))
    table = np.empty((LOSS + len(drawing.frequency_mhz) * bool(drawing.over_terrain), starts[-1]), np.int16)
    for number, column in enumerate(table):
        joined(f"column {number}", np.int16, column)
    return Links(starts, joined("source", np.int32), table)


# ----------------------------------------------------------------------------------------------------------------------
# From a scenario to the problem that it poses for a solver or a rule.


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
            first, draw = partial(first_sample, scenario), partial(added_part, scenario)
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
    return replace(problem, barred=permitting.barred(scenario, replace(bare_layout(scenario), scope=Scope.HOMES)))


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
