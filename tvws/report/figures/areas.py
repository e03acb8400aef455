"""A result by the user's areas, as a table and a map."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tvws.answers.analysis.areas import Areas, add_up, by_area, on_map, read_areas, shares, to_show
from tvws.answers.analysis.outcome import Outcome
from tvws.answers.pipeline.solution import Solution
from tvws.answers.wording.questions import area_totals
from tvws.readers.files import InputFile
from tvws.report.figures import layers
from tvws.report.figures.layers import Layer
from tvws.report.figures.overlays import Outline

# ----------------------------------------------------------------------------------------------------------------------
# A result by the user's areas, as a map.


def area_layer(solution: Solution, areas: Areas) -> layers.Layer:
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


# ----------------------------------------------------------------------------------------------------------------------
# An outcome by the areas of a user's file: the table, and the map with the areas' edges and names.


@dataclass(frozen=True, eq=False)
class Breakdown:
    """What a page shows of the areas. `total` is the sentence that adds them up."""

    total: str
    table: pd.DataFrame
    layer: Layer
    notes: tuple[str, ...]


def breakdown(outcome: Outcome, file: InputFile, name_column: str | None = None) -> Breakdown:
    """Read the areas from a file, as `read_areas` does, and sum the outcome up by them."""
    areas = read_areas(file, name_column)
    table, layer = by_area(outcome.solution, areas, outcome.validation), area_layer(outcome.solution, areas)
    total, *amiss = area_totals(add_up(outcome.solution, areas))
    return Breakdown(total, to_show(table), layer, (*amiss, *areas.notes))
