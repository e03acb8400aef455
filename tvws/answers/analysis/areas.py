"""A result by state, county or any other areas that the user brings.

The areas are polygons from a GIS file. A pixel on a border is split between them by the ground that each has of it.
Areas may overlap, leave gaps or reach beyond the region, so `add_up` reconciles their sum with the study's total.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from shapely.affinity import translate

from tvws.answers.analysis.model_comparison import free_by_pixel
from tvws.answers.analysis.summaries import by_home, with_homes
from tvws.answers.pipeline.solution import Solution, arrays
from tvws.answers.results.claim import needs_homes
from tvws.answers.results.homes import HomesCheck
from tvws.answers.results.result import Validation, check_pairs
from tvws.core.errors import InputError
from tvws.core.geography import WGS84, Area, valid_polygons
from tvws.core.notes.files import NoPolygons
from tvws.core.runtime import progress
from tvws.core.scope import Scope
from tvws.core.units import Floats, Ints
from tvws.readers.files import InputFile
from tvws.readers.shapes.reading import read_shapes
from tvws.tv_coverage.layout import Layout

ELSEWHERE = "(in none of the areas)"
_NAME_COLUMNS = ("name", "namelsad", "name_en", "shapename", "nuts_name", "nom", "nombre", "naam", "label", "title")
_Z_95 = 1.96
_EDGE_STEP_DEG = 0.05
_NOTABLE_SHARE = 0.01
"""An overlap, or a part beyond the region, is named if it is more than this share of the (smaller) area."""
_SLIVER = 1e-3
"""Of a pixel. Outlines from two sources never agree to the metre."""


@dataclass(frozen=True, eq=False)
class Areas:
    """Named polygons in degrees of longitude and latitude, with any notes on the file that they came from."""

    names: tuple[str, ...]
    shapes_deg: tuple[shapely.Geometry, ...]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Totals:
    """How the devices in the areas add up: `in_areas - counted_again + elsewhere` is the study's total."""

    study: float
    in_areas: float
    counted_again: float
    elsewhere: float
    overlapping: list[tuple[str, str]]
    outside: list[str]
    partly_outside: list[str]


def read_areas(file: InputFile, name_column: str | None = None) -> Areas:
    """Read the polygons of a GIS file as areas.

    Parameters
    ----------
    file : InputFile
        GeoJSON, KML, a GeoPackage or a zipped shapefile.
    name_column : str, optional
        Polygons that share a value in this column become one area. By default each polygon is an area of its own.

    Returns
    -------
    Areas
        Their names and shapes. Points and lines are left out, with a note.
    """
    found = read_shapes(file)
    kept = np.flatnonzero(shapely.area(shapely.convex_hull(found.geometries)) > 0)
    shapes = pd.Series([valid_polygons(shape) for shape in found.geometries[kept]], kept, object)
    shapes = shapes[~shapely.is_empty(shapes.to_numpy())]
    if shapes.empty:
        raise InputError(f"{file.name} holds no polygon, so it has no areas. Points and lines enclose no ground.")
    left_out = len(found.geometries) - len(shapes)
    notes = tuple(map(str, (*found.notes, *[NoPolygons(file.name, left_out)] * bool(left_out))))
    names = _names(file.name, found.attributes, name_column)[shapes.index]
    if name_column is None:
        repeat = names.groupby(names).cumcount() + 1
        names = names.where(~names.duplicated(keep=False), names + " (" + repeat.astype("str") + ")")
    merged = {str(name): shapely.union_all(parts.to_numpy()) for name, parts in shapes.groupby(names, sort=False)}
    return Areas(tuple(merged), tuple(merged.values()), notes)


def by_area(solution: Solution, areas: Areas, validation: Validation | None = None) -> pd.DataFrame:
    """Sum a result up by area.

    Parameters
    ----------
    solution : Solution
        A result for a region.
    areas : Areas
        From `read_areas`.
    validation : Validation, optional
        By default the one that is stored with the solution, if any.

    Returns
    -------
    pandas.DataFrame
        A row for each area that meets the region, and one for any ground in none of them. The columns are area,
        area_km2 (within the region), people, demand, admitted, admission_ratio and free_channels (the mean over its
        people, or else over its ground). A validation adds violated_share, min_q2, lost_share (of the viewing) and
        viewers_lost (in person-channels). Over terrain and at homes, the two losses are from the check at homes, which
        adds their 95 % errors as lost_share_error and viewers_lost_error, and homes (those checked that receive TV).
    """
    solution = solution.as_it_stands()
    validation, layout, pixels = validation or solution.validation, arrays(solution)[0], solution.pixels
    check_pairs(solution, validation)
    within = shares(layout, areas)
    rest = 1 - within.sum(axis=0)
    within = sparse.vstack([within, sparse.csr_array([np.where((rest > _SLIVER) & (layout.inside > 0), rest, 0)])])
    within = within.tocsr()
    ground_km2 = layout.inside * layout.grid.area_km2
    table = pd.DataFrame({"area": [*areas.names, ELSEWHERE], "area_km2": within @ ground_km2})
    for name in ("people", "demand", "admitted"):
        table[name] = within @ pixels[name].to_numpy(float)
    table["admission_ratio"] = (table.admitted / table.demand.where(table.demand > 0)).clip(upper=1)
    weight = ground_km2 if layout.people is None else layout.people
    free = free_by_pixel(layout) if layout.scope is Scope.HOMES else pixels.free_channels.to_numpy()
    table["free_channels"] = within @ (weight * free) / pd.Series(within @ weight)
    if validation is not None:
        table = table.assign(**_reception(within, validation))
        solution = with_homes(solution)
    unknown = ["people", "viewers_lost", "viewers_lost_error"] if layout.people is None else []
    if solution.homes:
        table = table.assign(**_at_homes(within, solution.homes))
    elif needs_homes(solution.scenario):
        unknown += ["viewers_lost", "lost_share"]
    return table[table.area_km2 > 0].drop(columns=unknown, errors="ignore").reset_index(drop=True)


def add_up(solution: Solution, areas: Areas) -> Totals:
    """Add up the devices that a solution admits in the areas, and name the areas that overlap or lie outside."""
    layout, admitted = arrays(solution)[0], solution.pixels.admitted.to_numpy(float)
    within = shares(layout, areas)
    assert layout.area is not None
    shapes_km = np.array([on_map(layout.area, shape) for shape in areas.shapes_deg], object)
    size_km2, cover = shapely.area(shapes_km), within.sum(axis=0)
    one, other = shapely.STRtree(shapes_km).query(shapes_km, "intersects")
    one, other = one[one < other], other[one < other]
    shared_km2 = shapely.area(shapely.intersection(shapes_km[one], shapes_km[other]))
    notable = shared_km2 > _NOTABLE_SHARE * np.minimum(size_km2[one], size_km2[other])
    whole_km2 = np.array([_area_km2(shape) for shape in areas.shapes_deg])
    names, met = np.array(areas.names, object), within.sum(axis=1) > 0
    return Totals(
        study=float(admitted.sum()),
        in_areas=float(cover @ admitted),
        counted_again=float(np.maximum(cover - 1, 0) @ admitted),
        elsewhere=float(np.maximum(1 - cover, 0) @ admitted),
        overlapping=sorted(zip(names[one[notable]], names[other[notable]], strict=True)),
        outside=names[~met].tolist(),
        partly_outside=names[met & (size_km2 < (1 - 2 * _NOTABLE_SHARE) * whole_km2)].tolist(),
    )


def _area_km2(shape_deg: shapely.Geometry) -> float:
    dense = shapely.orient_polygons(shapely.segmentize(shape_deg, _EDGE_STEP_DEG))
    return abs(WGS84.geometry_area_perimeter(dense)[0]) / 1e6


def to_show(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table of `by_area` for display. Where homes were checked, figures by pixel would only mislead."""
    return table.drop(columns=["violated_share", "min_q2"], errors="ignore") if "homes" in table else table


def shares(layout: Layout, areas: Areas) -> sparse.csr_array:
    """Return, as [area, pixel], the share of the pixel's ground within the region that lies in the area."""
    if layout.area is None:
        raise InputError("The wrap-around square is nowhere on Earth, so it has no areas. Only a region has.")
    rows = []
    for number, shape_deg in enumerate(areas.shapes_deg):
        progress.report("Placing the areas", number / len(areas.names))
        pixel, area_km2 = _overlap(layout, on_map(layout.area, shape_deg))
        share = np.minimum(area_km2 / (layout.inside[pixel] * layout.grid.area_km2), 1)
        rows.append(sparse.csr_array((share, pixel, [0, len(pixel)]), shape=(1, len(layout.cells))))
    found = sparse.vstack(rows).tocsr()
    if not found.nnz:
        bounds = ", ".join(f"{edge:g}" for edge in layout.area.bounds)
        raise InputError(f"None of the areas meets the region (west, south, east, north: {bounds}).")
    return found


def on_map(region: Area, shape_deg: shapely.Geometry) -> shapely.Geometry:
    """Return the part of a shape that lies within the region, in km on the region's map.

    It is cut in degrees first, since the projection means nothing far from the region.
    """
    west, south, east, north = region.bounds
    window = shapely.box(west, south, east if east > west else east + 360, north)
    near = shapely.intersection([translate(shape_deg, turn) for turn in (-360, 0, 360)], window)
    dense = shapely.segmentize(valid_polygons(near), _EDGE_STEP_DEG)
    shape_km = shapely.transform(dense, lambda x, y: region.project(y, x), interleaved=False)
    return valid_polygons(shapely.intersection(valid_polygons(shape_km), region.shape_km))


def _overlap(layout: Layout, shape_km: shapely.Geometry) -> tuple[Ints, Floats]:
    """The pixels that the shape meets, and the km² that it has of each."""
    if shape_km.is_empty:
        return np.zeros(0, int), np.zeros(0)
    grid, (west, south, east, north) = layout.grid, shape_km.bounds
    near = grid.cells_near((west + east) / 2, (south + north) / 2, max(east - west, north - south) / 2)
    pixel = layout.pixel_of_cell[near]
    pixel = pixel[(pixel >= 0) & (layout.inside[pixel] > 0)]
    x_km, y_km = grid.centres_km(layout.cells[pixel])
    corners = np.column_stack([x_km, y_km, x_km, y_km]) + grid.pixel_km / 2 * np.array([-1, -1, 1, 1])
    edge = shape_km.boundary
    shapely.prepare([shape_km, edge])
    area_km2 = grid.area_km2 * shapely.contains_xy(shape_km, x_km, y_km)
    for cut in np.flatnonzero(shapely.intersects(edge, shapely.box(*corners.T))):
        area_km2[cut] = shapely.clip_by_rect(shape_km, *corners[cut]).area
    met = area_km2 > 1e-9 * grid.area_km2
    return pixel[met], area_km2[met]


def _reception(within: sparse.csr_array, validation: Validation) -> dict[str, Floats]:
    pairs, count = validation.protection, within.shape[1]
    pixel = (pairs.parent_pixel if validation.refine > 1 else pairs.pixel).to_numpy()
    people = validation.pixels.people.to_numpy(float)[pairs.pixel]
    weight, fall = np.nan_to_num(people, nan=1.0), (pairs.q1 - pairs.q2).to_numpy()
    covered, violated, lost, viewing = (
        within @ np.bincount(pixel, weights, count).astype(float)
        for weights in (None, pairs.violated.to_numpy(float), weight * fall, weight * pairs.q1.to_numpy())
    )
    least, lowest, met = np.full(count, np.nan), np.full(within.shape[0], np.nan), within.tocoo()
    np.fmin.at(least, pixel, pairs.q2.to_numpy())
    np.fmin.at(lowest, met.row, least[met.col])
    return {
        "violated_share": violated / np.where(covered > 0, covered, np.nan),
        "min_q2": lowest,
        "viewers_lost": lost,
        "lost_share": lost / np.where(viewing > 0, viewing, np.nan),
    }


def _at_homes(within: sparse.csr_array, check: HomesCheck) -> dict[str, Floats]:
    """An area that has none of the homes has no figure. The error takes their number as a matter of chance."""
    homes = by_home(check)
    part, each = within[:, homes.pixel.to_numpy()], check.people_each or np.nan
    count, lost = part.sum(axis=1), homes.lost.to_numpy()
    known = np.where(count >= 0.5, 1.0, np.nan)
    viewing, error = known * (part @ homes.viewing.to_numpy()), _Z_95 * np.sqrt(part**2 @ lost**2)
    return {
        "viewers_lost": known * each * (part @ lost),
        "viewers_lost_error": known * each * error,
        "lost_share": part @ lost / viewing,
        "lost_share_error": error / viewing,
        "homes": np.floor(count + 0.5).astype(int),
    }


def _names(file: str, attributes: pd.DataFrame, column: str | None) -> pd.Series:
    """By default from a column that is called a name, or else the first that holds text."""
    columns = {str(name).strip().casefold(): name for name in attributes}
    if column is not None and column.strip().casefold() not in columns:
        listed = ", ".join(map(str, attributes)) or "none"
        raise InputError(f"{file} has no column {column!r:.60} to name the areas by. Its columns: {listed:.400}.")
    texts = [key for key, name in columns.items() if attributes[name].map(lambda cell: isinstance(cell, str)).any()]
    likely = [*(key for key in _NAME_COLUMNS if key in texts), *(key for key in texts if "name" in key), *texts]
    chosen = column.strip().casefold() if column is not None else next(iter(likely), None)
    cells = [None] * len(attributes) if chosen is None else attributes[columns[chosen]]
    return pd.Series([_text(cell) or f"Area {number}" for number, cell in enumerate(cells, 1)], dtype="str")


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.15g}"
    return "" if cell is None or cell is pd.NA else str(cell).strip()
