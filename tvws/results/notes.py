"""What must be said beside a solution's figures."""

from collections.abc import Iterator

import numpy as np

from tvws.layout import Layout
from tvws.optimise.optimum import Optimum, allowed_gap
from tvws.scenario import Scenario

PIXELS_PER_RADIUS = 12
"""Coverage with fewer pixels than this from its station to its edge is described too coarsely."""


def of_layout(scenario: Scenario, layout: Layout) -> Iterator[str]:
    yield from layout.notes
    if not len(layout.pairs.pixel):
        yield "No pixel has TV coverage, so nothing is protected: only demand and the channel cap limit the devices."
    if not layout.available.any():
        yield "No usable channel is free in any pixel, so no device can be admitted."
    if not layout.demand(scenario).any():
        yield "There is no demand, so no device is admitted; the admission ratio is given as 0."
    yield from _coarse_pixels(layout)


def _coarse_pixels(layout: Layout) -> Iterator[str]:
    stations, pixel_km = layout.stations, layout.grid.pixel_km
    cell = layout.grid.cell_at(stations.x_km.to_numpy(float), stations.y_km.to_numpy(float))
    matters = layout.pixel_of_cell[cell] >= 0
    matters[layout.pairs.station] = True
    radius_km = stations.coverage_radius_km.to_numpy(float)[matters]
    radius_km = radius_km[radius_km > 0]
    if small := np.count_nonzero(radius_km < PIXELS_PER_RADIUS * pixel_km):
        effect = (
            "The worst case of each whole pixel is taken, so the answer may be lower than it need be."
            if layout.whole_pixels
            else "Coverage between the pixel centres is not protected, so the answer may be too high."
        )
        yield (
            f"Pixels of {pixel_km:.3g} km are coarse for {small} of {len(radius_km)} station channels, whose coverage "
            f"radius is under {PIXELS_PER_RADIUS} pixels (the median radius is {np.median(radius_km):.3g} km). {effect}"
        )


def of_optimum(scenario: Scenario, layout: Layout, optimum: Optimum) -> Iterator[str]:
    gap = 1 - optimum.objective / optimum.upper_bound if optimum.upper_bound else 0.0
    if optimum.status == "time_limit":
        short = f", and may be up to {gap:.1%} below it" if gap else ""
        yield f"The time limit stopped the solver. The allocation keeps its constraint, but is not the optimum{short}."
    elif gap > allowed_gap(scenario):
        yield f"The solver stopped with a proved gap of {gap:.2%}, short of the {allowed_gap(scenario):.2%} asked for."
    if optimum.shares_met < 1 - 1e-6:
        reached = optimum.counts.sum(axis=(1, 2)) / np.maximum(layout.demand(scenario).sum(axis=1), 1e-300)
        each = "; ".join(
            f"{device.name} gets {share:.1%} of its demand, not {device.least_share:.1%}"
            for device, share in zip(scenario.devices, reached, strict=True)
            if share < device.least_share
        )
        yield (
            f"The least shares cannot all be met. The most that was found is {optimum.shares_met:.1%} of each, and "
            f"this allocation gives that: {each}."
        )
