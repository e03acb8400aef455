"""An outcome by the areas of a user's file: the table, and the map with the areas' edges and names."""

from dataclasses import dataclass

import pandas as pd

from tvws.answers.analysis.areas import add_up, by_area, read_areas, to_show
from tvws.answers.analysis.outcome import Outcome
from tvws.answers.wording.questions import area_totals
from tvws.inputs.containers.file import InputFile
from tvws.show.figures import areas as figures
from tvws.show.figures.layers import Layer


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
    table, layer = by_area(outcome.solution, areas, outcome.validation), figures.layer(outcome.solution, areas)
    total, *amiss = area_totals(add_up(outcome.solution, areas))
    return Breakdown(total, to_show(table), layer, (*amiss, *areas.notes))
