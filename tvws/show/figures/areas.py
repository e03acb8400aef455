"""A result by the user's areas, as a map."""

from dataclasses import replace

import numpy as np

from tvws.answers.analysis.areas import Areas, on_map, shares
from tvws.answers.pipeline.solution import Solution
from tvws.show.figures import layers
from tvws.show.figures.outlines import Outline


def layer(solution: Solution, areas: Areas) -> layers.Layer:
    """Return the map in which each pixel shows the admitted share of the whole area that holds most of it."""
    by_pixel = layers.admitted(solution)
    within = shares(by_pixel.layout, areas)
    admitted, demand = (within @ solution.pixels[name].to_numpy(float) for name in ("admitted", "demand"))
    ratio = np.minimum(admitted / np.where(demand > 0, demand, np.nan), 1)
    values = np.where(within.sum(axis=0) >= 0.5, ratio[within.argmax(axis=0)], np.nan)
    scale = replace(by_pixel.scale, title="Demand admitted, by area", missing="no area, or no demand")
    region, met = by_pixel.layout.area, np.flatnonzero(within.sum(axis=1))
    assert region is not None
    shapes_km = np.array([on_map(region, areas.shapes_deg[number]) for number in met], object)
    borders = Outline("the areas", shapes_km, "#f2f2f5", 1, texts=[areas.names[number] for number in met])
    return layers.of_pixels(by_pixel.layout, values, scale, "commonest").outlined(borders)
