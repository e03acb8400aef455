"""Lines that are drawn over a map: contours, exclusions, areas, coasts and borders.

An `Outline` holds shapes in km on the study's own projection. It thins them to what a screen can show, so that a coast
of millions of points does not travel to the browser.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import rasterio.features
import shapely
from rasterio.transform import Affine

from tvws.base.runtime import memo
from tvws.base.units import Bools, Floats, Ints
from tvws.base.world import coast
from tvws.base.world.geography import Area, wrap_deg
from tvws.base.world.lattice import Box
from tvws.model.layout import Layout

BoxKm = tuple[float, float, float, float]

_MOST_POINTS = 12_000
_FINEST_SHARE = 1 / 3000
"""Of the map's longer side: detail below this is left out."""
_GEOGRAPHY: dict[coast.Kind, tuple[tuple[str, float], ...]] = {
    "states": (("#a9abb6", 0.7),),
    "lakes": (("#8fb4d0", 0.7),),
    "countries": (("#f2f2f5", 2.2), ("#4d4d57", 1.0)),
    "coasts": (("#f2f2f5", 2.2), ("#24557a", 1.0)),
}
"""Colour and width of each stroke. A dark line on a light one shows over every colour of a map."""


class Path(NamedTuple):
    """One line to draw, with its tooltip. `points_km` has the shape (points, 2)."""

    text: str
    points_km: Floats


@dataclass(frozen=True, eq=False)
class Outline:
    """Shapes that are drawn in one colour and have one entry in the legend."""

    name: str
    """For the legend."""
    shapes_km: Any
    """One geometry or several: lines, or polygons whose edges are drawn."""
    colour: str = "#808495"
    width: float = 1.5
    dashed: bool = False
    texts: Any = None
    """A tooltip for each shape."""

    def paths(self, box: BoxKm, most_points: int = _MOST_POINTS) -> list[Path]:
        """Return the lines within the box, simplified to at most `most_points` points. Specks are left out."""
        shapes = np.atleast_1d(np.array(self.shapes_km, object))
        texts = [""] * len(shapes) if self.texts is None else list(self.texts)
        parts, owner = shapely.get_parts(shapes, return_index=True)
        parts = np.where(shapely.get_dimensions(parts) == 2, shapely.boundary(parts), parts)
        lines, part = shapely.get_parts(shapely.clip_by_rect(parts, *box), return_index=True)
        side_km = max(box[2] - box[0], box[3] - box[1])
        owner, tolerance_km = owner[part], side_km * _FINEST_SHARE
        kept = shapely.length(lines) > 0
        while shapely.get_num_coordinates(simple := _simplified(lines[kept], tolerance_km)).sum() > most_points:
            tolerance_km *= 1.5
            kept &= shapely.length(lines) > 8 * tolerance_km
        decimals = max(0, int(np.ceil(-np.log10(tolerance_km))))
        return [
            Path(str(texts[n]), shapely.get_coordinates(line).round(decimals))
            for n, line in zip(owner[kept], simple, strict=True)
        ]


def _simplified(lines: np.ndarray, tolerance_km: float) -> np.ndarray:
    simple = shapely.simplify(lines, tolerance_km, preserve_topology=False)
    return np.where(shapely.length(simple) > 0, simple, shapely.simplify(lines, tolerance_km))


def around(layout: Layout, chosen: Bools) -> shapely.Geometry:
    """Return the ground of the chosen pixels as polygons in km. `chosen` has the shape (pixels,)."""
    return borders(layout, np.where(chosen, 0, -1))


def borders(layout: Layout, group: Ints) -> shapely.Geometry:
    """Return the ground of each group of pixels as polygons in km. `group` is each pixel's, or -1 for none."""
    grid, cells = layout.grid, np.full((layout.grid.rows, layout.grid.columns), -1, np.int32)
    cells.flat[layout.cells] = group
    to_km = Affine(grid.pixel_km, 0, grid.west_km, 0, grid.pixel_km, grid.south_km)
    found = rasterio.features.shapes(cells, cells >= 0, transform=to_km)
    return shapely.MultiPolygon([shapely.geometry.shape(shape) for shape, _ in found])


def from_degrees(area: Area, shapes: Any) -> Any:
    """Project shapes in longitude and latitude onto the region's map, in km."""
    return shapely.transform(shapely.segmentize(shapes, 0.5), lambda x, y: area.project(y, x), interleaved=False)


@memo.reused
def geography(area: Area, box: BoxKm) -> tuple[Outline, ...]:
    """Return the coasts, lakes and borders within the box, already thinned."""
    x_km, y_km = np.meshgrid(np.linspace(box[0], box[2], 30), np.linspace(box[1], box[3], 30))
    latitude, longitude = area.unproject(x_km, y_km)
    longitude = wrap_deg(longitude, area.centre[1])
    seen = Box(longitude.min() - 0.1, latitude.min() - 0.1, longitude.max() + 0.1, latitude.max() + 0.1)
    least_km = max(box[2] - box[0], box[3] - box[1]) / 40
    found = []
    for kind, strokes in _GEOGRAPHY.items():
        lines = from_degrees(area, np.array(coast.shores(kind, seen), object))
        lines = lines[~shapely.is_closed(lines) | (shapely.length(lines) > least_km * (3 if kind == "lakes" else 1))]
        if paths := Outline(kind, lines).paths(box, _MOST_POINTS // (8 if kind in ("lakes", "states") else 4)):
            thinned = tuple(shapely.linestrings(path.points_km) for path in paths)
            found += [Outline(f"{kind} {n}", thinned, *stroke) for n, stroke in enumerate(strokes)]
    return tuple(found)
