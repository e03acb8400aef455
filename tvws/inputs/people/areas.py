"""People who are given by area, such as a census tract, spread evenly over its ground.

Each polygon becomes a regular pattern of points, finer than the pixels, which share its people.
"""

from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from tvws.base.errors import InputError
from tvws.base.runtime import limits
from tvws.base.units import Floats, Ints
from tvws.base.world.geography import Area, wrap_deg
from tvws.inputs.tables.table import Table

_KM_PER_DEGREE = 111.7  # of latitude, at most
_QUICK_POINTS = 400_000
_LEAST_ACROSS = 3


class Spread(NamedTuple):
    """The points that lie inside the region. Each array is [point].

    Attributes
    ----------
    rows
        The index in the table of the row that the point comes from.
    latitude, longitude
        Its place in degrees.
    shares
        Its share of that row's people.
    """

    rows: Ints
    latitude: Floats
    longitude: Floats
    shares: Floats


def spread(table: Table, latitude: Floats, longitude: Floats, region: Area | None, cell_km: float) -> Spread:
    """Turn the rows of a population table into points.

    Parameters
    ----------
    table
        The table, with the polygons of the rows that have any.
    latitude, longitude : shape (row,)
        The place of each row, at which one without a polygon stays.
    region
        The region, or None to keep all points.
    cell_km
        The greatest spacing of a polygon's points.

    Returns
    -------
    Spread
        The points.
    """
    points = np.array([np.arange(len(table)), latitude, longitude, np.ones(len(table))])
    if table.areas:
        shapes = shapely.make_valid(np.array([table.areas.get(row) for row in table.row_numbers], dtype=object))
        points = np.column_stack([points[:, ~(shapely.area(shapes) > 0)], _points(table.name, shapes, region, cell_km)])
    kept = region.contains(points[1], points[2]) if region else np.isfinite(points[1] + points[2])
    return Spread(points[0, kept].astype(int), *points[1:, kept])


def _points(name: str, shapes: np.ndarray, region: Area | None, cell_km: float) -> Floats:
    parts, owners = shapely.get_parts(shapes, return_index=True)
    parts, within = shapely.get_parts(parts, return_index=True)
    parts, owners = parts[shapely.area(parts) > 0], owners[within][shapely.area(parts) > 0]
    ground = shapely.area(parts) * np.cos(np.radians(shapely.get_y(shapely.centroid(parts))))
    shares = ground / np.bincount(owners, ground)[owners]
    near = _near(parts, region)
    parts, owners, shares = parts[near], owners[near], shares[near]

    west, south, east, north = shapely.bounds(parts).T
    widest = np.cos(np.radians(np.clip(0, south, north)))
    sides_km = _KM_PER_DEGREE * np.column_stack([(east - west) * widest, north - south])
    # Points closer than was asked keep the lattice from beating against the pixels, where their number allows it.
    step_km = np.clip(np.sqrt(sides_km.prod(axis=1).sum() / _QUICK_POINTS), cell_km / 4, cell_km)
    counts = np.maximum(np.ceil(sides_km / step_km), _LEAST_ACROSS)
    if counts.prod(axis=1).sum() > 3 * limits.POPULATION_POINTS:
        raise InputError(
            f"{name} would make more than {limits.POPULATION_POINTS:,} population points. Give smaller "
            "layout.bounds, or a larger layout.pixel_km."
        )
    found = [np.empty((4, 0))]
    for part, owner, share, (across, down) in zip(parts, owners, shares, counts.astype(int), strict=True):
        latitude, longitude = _lattice(part, across, down)
        weights = np.cos(np.radians(latitude))
        found.append(np.array([np.full(len(weights), owner), latitude, longitude, share * weights / weights.sum()]))
    points = np.concatenate(found, axis=1)
    points[2] = wrap_deg(points[2])
    return points


def _near(parts: np.ndarray, region: Area | None) -> np.ndarray:
    if region is None:
        return np.ones(len(parts), dtype=bool)
    west, south, east, north = shapely.bounds(parts).T
    left, bottom, right, top = region.bounds
    overlaps = ((west - left) % 360 <= (right - left) % 360) | ((left - west) % 360 <= east - west)
    return overlaps & (south <= top) & (north >= bottom)


def _lattice(part: BaseGeometry, across: int, down: int) -> tuple[Floats, Floats]:
    west, south, east, north = part.bounds
    x, y = np.meshgrid(
        west + (np.arange(across) + 0.5) * (east - west) / across,
        south + (np.arange(down) + 0.5) * (north - south) / down,
    )
    shapely.prepare(part)
    if (inside := shapely.contains_xy(part, x, y)).any():
        return y[inside], x[inside]
    point = part.representative_point()
    return np.array([point.y]), np.array([point.x])
