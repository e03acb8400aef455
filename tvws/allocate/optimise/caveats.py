"""The notes that follow from a problem itself, however it is solved.

They explain an answer that is trivial, because nothing is covered, free or wanted, and warn of pixels that are too
coarse.
"""

from collections.abc import Iterator

import numpy as np

from tvws.allocate.optimise.problem import Problem
from tvws.base.notes import Note, solving
from tvws.base.scope import Scope
from tvws.model.layout import Layout

PIXELS_PER_RADIUS = 12
"""Coverage with fewer pixels than this from its station to its edge is described too coarsely."""


def of_problem(problem: Problem) -> Iterator[Note]:
    """List what must be said of a problem.

    Parameters
    ----------
    problem
        The problem.

    Yields
    ------
    Note
        The layout's own notes, and then those on the problem.
    """
    yield from problem.layout.notes
    if not len(problem.layout.pairs.pixel):
        yield solving.NoCoverage()
    if not problem.allowed.any():
        yield solving.NoFreeChannel()
    if not problem.classes.demand.any():
        yield solving.NoDemand()
    if problem.layout.scope is not Scope.HOMES:
        yield from _coarse_pixels(problem.layout)


def _coarse_pixels(layout: Layout) -> Iterator[Note]:
    stations, pixel_km = layout.stations, layout.grid.pixel_km
    cell = layout.grid.cell_at(stations.x_km.to_numpy(float), stations.y_km.to_numpy(float))
    matters = layout.pixel_of_cell[cell] >= 0
    matters[layout.pairs.station] = True
    radius_km = stations.coverage_radius_km.to_numpy(float)[matters]
    radius_km = radius_km[radius_km > 0]
    if small := int(np.count_nonzero(radius_km < PIXELS_PER_RADIUS * pixel_km)):
        median_km = float(np.median(radius_km))
        whole = layout.scope is Scope.PIXEL
        yield solving.CoarsePixels(pixel_km, small, len(radius_km), PIXELS_PER_RADIUS, median_km, whole)
