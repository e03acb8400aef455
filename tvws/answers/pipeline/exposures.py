"""From a scenario and a sample of homes to their co-channel links, which the cache keeps."""

from functools import partial

import numpy as np
import pandas as pd

from tvws.answers.pipeline import layouts, radios, sources
from tvws.answers.storage import cache as store
from tvws.answers.storage.packing import Fields
from tvws.base.runtime import memo
from tvws.base.units import Ints
from tvws.model.interference.drawing import LOSS, Drawing, Links, OverGround
from tvws.model.interference.exposure import Exposure
from tvws.model.layout.addresses import Addresses, Purpose
from tvws.model.layout.homes import Homes
from tvws.model.probability.at_homes import Part, Sample
from tvws.model.propagation.links import COCHANNEL_FIELD_M
from tvws.scenario import Scenario

_DRAWS_PER_ENTRY = 30_000_000
"""Work that is stopped goes on from the last whole entry."""


def exposure(scenario: Scenario, homes: Homes, links_each: int) -> Exposure:
    """Draw `links_each` co-channel links for each of these homes, or take them from the cache."""
    site, given, terrain = layouts.site(scenario), scenario.propagation, scenario.terrain
    link = sources.link(scenario, terrain, given.cci_time_percent) if terrain else None
    paths = [OverGround(link, max(each.height_m, link.clutter_m)) if link else None for each in scenario.devices]
    nearest_km = max(COCHANNEL_FIELD_M, given.min_separation_m) / 1000
    drawing = partial(Drawing, site, layouts.patches(scenario), homes.addresses, links_each, nearest_km)
    links = {path: _links(drawing(path)) for path in dict.fromkeys(paths)}
    return Exposure(
        site,
        homes,
        tuple(links[path] for path in paths),
        drawing(paths[0]).frequency_mhz,
        scenario.calibration.cci_error_db,
        radios.cci_links(scenario),
        radios.aci_links(scenario, at_homes=True),
    )


def sample(scenario: Scenario, drawn: Addresses, links_each: int) -> Sample:
    """Return the scenario's constraints as these homes estimate them."""
    exposed = exposure(scenario, layouts.homes(scenario, drawn), links_each)
    return Sample.of(exposed, layouts.communities(scenario), radios.reception(scenario), radios.requirement(scenario))


def first_sample(scenario: Scenario) -> Sample:
    """Return the sample with which every solve at homes starts. No device's power or number changes it."""
    return sample(scenario, layouts.protected_homes(scenario), scenario.sampling.links)


def added_part(scenario: Scenario, number: int, channel: int, homes: Ints) -> Part:
    """Draw a further part of a solve's sample: `homes[community]` homes, for the channel with this index alone."""
    counts = layouts.communities(scenario).homes_by_pixel(homes, 1)
    drawn = layouts.homes_in_pixels(scenario, counts, (scenario.sampling.seed, Purpose.ADDED, number, channel))
    receiving = layouts.homes(scenario, drawn, channel).with_tv()
    return Part(exposure(scenario, receiving, scenario.sampling.links), counts)


@memo.reused
def _links(drawing: Drawing) -> Links:
    parts, name = drawing.addresses.runs(_DRAWS_PER_ENTRY // drawing.count), memo.key(drawing)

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
    table = np.empty((LOSS + len(drawing.frequency_mhz) * bool(drawing.over_ground), starts[-1]), np.int16)
    for number, column in enumerate(table):
        joined(f"column {number}", np.int16, column)
    return Links(starts, joined("source", np.int32), table)
