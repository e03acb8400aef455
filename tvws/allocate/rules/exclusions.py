"""Finds the pixels and channels that exclusions keep for other users of the band, such as wireless microphones.

An exclusion is a point or a shape with a radius and a list of channels. It has no model of a receiver: devices are
simply barred within the radius. Distances are measured on the map, and again on the globe where the map's distortion
could change the answer.
"""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from tvws.allocate.rules.contours import pixel_shapes
from tvws.base.runtime import memo, progress, threads
from tvws.base.units import Bools, Floats, Ints
from tvws.base.world.geography import EARTH_RADIUS_KM, LEAST_KM_PER_DEGREE, WGS84, Area
from tvws.inputs.shapes.zones import Zones
from tvws.model.layout import Layout
from tvws.model.layout.grid import Grid

_EDGE_STEP_DEG = 0.05
_SHAPES_PER_QUERY = 64


@memo.reused
def barred(layout: Layout, zones: Zones) -> Bools:
    """Return the channels and pixels that the zones of one exclusion bar.

    A pixel is barred when any place at which its devices may stand is within a zone's radius. A zone that is too small
    to reach any pixel's centre bars the pixels in which it lies.

    Parameters
    ----------
    layout : Layout
        The pixels and channels.
    zones : Zones
        The shapes, each with its radius and channels.

    Returns
    -------
    ndarray of bool, shape (channels, pixels)
        True where devices may not transmit.
    """
    shapes, zone, image_of = _on_map(layout, zones)
    found, reaches = np.zeros((len(layout.channels.labels), len(layout.cells)), bool), np.zeros(len(shapes), bool)

    def bar(chosen: Ints, radius_km: Floats, whole: bool) -> None:
        for shape, pixel in _within(layout, shapes[chosen], radius_km, whole):
            reaches[image_of[chosen[shape]]] = True
            for channel, barring in enumerate(zones.channels[zone[chosen[shape]]].T):
                found[channel, pixel[barring]] = True

    bar(np.arange(len(shapes)), zones.radius_km[zone], layout.scope.devices_anywhere)
    small = np.flatnonzero(~reaches[image_of])
    bar(small, np.zeros(len(small)), True)
    return found


def outline(layout: Layout, zones: Zones) -> shapely.Geometry:
    """Return the area within the zones' radii as one shape in km, to draw. A zone without a radius gets a thin one."""
    shapes, zone, _ = _on_map(layout, zones)
    radius_km = np.maximum(zones.radius_km[zone], layout.grid.pixel_km / 20)
    return shapely.union_all(shapely.buffer(shapes, radius_km, quad_segs=12))


def images(grid: Grid, shapes: np.ndarray) -> np.ndarray:
    """Return the copies of shapes that the wrap-around square needs.

    Parameters
    ----------
    grid : Grid
        The study's grid.
    shapes : ndarray of Shapely geometries, shape (shapes,)
        The shapes, in km on the map.

    Returns
    -------
    ndarray of Shapely geometries, shape (copies, shapes)
        The shapes themselves, followed on the wrap-around square by their eight neighbouring copies.
    """
    steps = np.array([0, -1, 1] if grid.wraps else [0]) * grid.columns * grid.pixel_km
    return np.array([_moved(shapes, east, north) for east in steps for north in steps])


def _moved(shapes: np.ndarray, east: float, north: float) -> np.ndarray:
    return shapely.transform(shapes, lambda points: points + np.array([east, north]))


def _on_map(layout: Layout, zones: Zones) -> tuple[np.ndarray, Ints, Ints]:
    """Return each part of each zone in km, the zone that it belongs to, and the part of which it is a copy."""
    grid, (shapes, zone) = layout.grid, shapely.get_parts(zones.shapes, return_index=True)
    if not zones.in_km:
        assert layout.area is not None
        shapes = _projected(layout.area, shapes, _half_diagonal_km(grid) + zones.radius_km.max(initial=0))
        shapes, zone = shapes[~shapely.is_empty(shapes)], zone[~shapely.is_empty(shapes)]
    elif grid.wraps:
        shapes = shapely.transform(shapes, lambda points: points % (grid.columns * grid.pixel_km))
    copies = images(grid, shapes)
    return copies.ravel(), np.tile(zone, len(copies)), np.tile(np.arange(len(zone)), len(copies))


def _half_diagonal_km(grid: Grid) -> float:
    return math.hypot(grid.columns, grid.rows) * grid.pixel_km / 2 + 1


def _projected(area: Area, shapes_deg: np.ndarray, reach_km: float) -> np.ndarray:
    """Project shapes onto the map. Their far parts are cut off first, since the map turns the far side inside out."""
    (latitude, longitude), reach_deg = area.centre, reach_km / LEAST_KM_PER_DEGREE
    south, north = max(latitude - reach_deg, -90), min(latitude + reach_deg, 90)
    across_deg = min(reach_deg / math.cos(math.radians(max(-south, north))), 180)
    windows = [shapely.box(at - across_deg, south, at + across_deg, north) for at in longitude + np.arange(-1, 2) * 360]
    near = shapely.segmentize(
        shapely.intersection(shapely.make_valid(shapes_deg), shapely.union_all(windows)), _EDGE_STEP_DEG
    )
    on_map = shapely.transform(near, lambda x, y: area.project(y, x), interleaved=False)
    return shapely.make_valid(on_map, method="structure")


def _within(layout: Layout, shapes: np.ndarray, radius_km: Floats, whole: bool) -> Iterator[tuple[Ints, Ints]]:
    """Yield, in batches, the pairs of a shape and a pixel that lie within the shape's radius of each other."""
    if not len(shapes):
        return
    grid, area = layout.grid, layout.area
    # The map stretches distances and never shrinks them, so only those a little too long are measured on the globe.
    stretch = 1 / np.sinc((_half_diagonal_km(grid) + radius_km.max()) / EARTH_RADIUS_KM / math.pi) if area else 1.0
    x_km, y_km = grid.centres_km(layout.cells)
    pad_km = stretch * radius_km.max() + grid.pixel_km
    west, south, east, north = shapely.total_bounds(shapes) + np.array([-1, -1, 1, 1]) * pad_km
    near = np.flatnonzero((x_km >= west) & (x_km <= east) & (y_km >= south) & (y_km <= north))
    tree = shapely.STRtree(pixel_shapes(x_km[near], y_km[near], whole * grid.pixel_km / 2))
    shapely.prepare(shapes)
    for part in threads.slices(len(shapes), _SHAPES_PER_QUERY):
        progress.report("Placing the exclusions", part.start / len(shapes))
        shape, place = tree.query(shapes[part], "dwithin", stretch * radius_km[part])
        shape += part.start
        kept = shapely.dwithin(shapes[shape], tree.geometries[place], radius_km[shape])
        if area and not kept.all():
            lines = shapely.shortest_line(shapes[shape[~kept]], tree.geometries[place[~kept]])
            kept[~kept] = _geodesic_km(area, lines) <= radius_km[shape[~kept]]
        yield shape[kept], near[place[kept]]


def _geodesic_km(area: Area, lines: np.ndarray) -> Floats:
    latitude, longitude = area.unproject(*shapely.get_coordinates(lines).T)
    ends = [degrees[end::2].tolist() for end in (0, 1) for degrees in (longitude, latitude)]
    return np.array(WGS84.inv(*ends)[2]) / 1000
