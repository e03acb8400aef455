"""Protected contours and exclusion zones on a study's map, and the pixels that lie within or near them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.ndimage import maximum_filter1d

from tvws.core.geography import EARTH_RADIUS_KM, LEAST_KM_PER_DEGREE, WGS84, Area
from tvws.core.runtime import memo, progress, threads
from tvws.core.units import Bools, Floats, Ints
from tvws.readers.shapes.zones import Zones
from tvws.tv_coverage.grid import Grid, bearing_deg, distance_range
from tvws.tv_coverage.layout import Layout
from tvws.tv_coverage.terrain_signals import BEARINGS_DEG, contour_km

# ----------------------------------------------------------------------------------------------------------------------
# Draws the FCC's protected contours on a study's map, and measures how far each pixel lies outside them.
#
# The radius of each contour comes from the FCC's propagation curves (47 CFR 15.712(a)(1) and 73.699), for every whole
# degree of bearing. The FCC rule compares the distances measured here with its required separations.


@dataclass(frozen=True, eq=False)
class Contours:
    """The protected contour of each station of a layout.

    Attributes
    ----------
    channel : ndarray, shape (stations,)
        The position of the station's channel in the channel plan.
    x_km, y_km : ndarray, shape (stations,)
        The station's place on the map.
    north_deg : ndarray, shape (stations,)
        The bearing on the map from which the radii are counted.
    radius_km : ndarray, shape (stations, 360)
        The distance on the map from the station to its contour, at each whole degree clockwise.
    """

    channel: Ints
    x_km: Floats
    y_km: Floats
    north_deg: Floats
    radius_km: Floats

    def polygons(self, station: Ints | int) -> np.ndarray:
        """Return the contour of one station, or of each of several, as a Shapely polygon in km on the map."""
        turn, radius_km = np.radians(BEARINGS_DEG + self.north_deg[station, None]), self.radius_km[station]
        x_km = self.x_km[station, None] + radius_km * np.sin(turn)
        y_km = self.y_km[station, None] + radius_km * np.cos(turn)
        return shapely.polygons(np.stack([x_km, y_km], axis=-1))


@memo.reused
def contours(layout: Layout) -> Contours:
    """Return the protected contours of all the stations of a layout."""
    stations, radius_km = layout.transmitters, contour_km(layout)
    north_deg = np.zeros(len(radius_km)) if stations.north_deg is None else stations.north_deg
    if layout.area and not layout.area.is_flat:
        radius_km, north_deg = (
            _as_mapped(layout.area, stations.x_km, stations.y_km, radius_km),
            np.zeros(len(radius_km)),
        )
    return Contours(stations.channel, stations.x_km, stations.y_km, north_deg, radius_km)


def _as_mapped(area: Area, x_km: Floats, y_km: Floats, radius_km: Floats) -> Floats:
    """Convert radii on the ground to radii on a map whose scale is taken as constant around each station."""
    latitude, longitude = (degrees.tolist() for degrees in area.unproject(x_km, y_km))

    def one_km(heading_deg: float) -> Floats:
        east, north, _ = WGS84.fwd(longitude, latitude, [heading_deg] * len(x_km), [1000.0] * len(x_km))
        return np.column_stack(area.project(north, east)) - np.column_stack([x_km, y_km])

    turn = np.radians(BEARINGS_DEG)
    to_ground, mapped_km = np.linalg.inv(np.stack([one_km(90), one_km(0)], axis=-1)), np.empty_like(radius_km)
    for station, matrix in enumerate(to_ground):
        east, north = matrix @ [np.sin(turn), np.cos(turn)]
        true_km = np.interp(bearing_deg(east, north), BEARINGS_DEG, radius_km[station], period=360)
        mapped_km[station] = true_km / np.hypot(east, north)
    return mapped_km


@memo.reused
def clearance_km(layout: Layout, reach_km: float, asked: Bools) -> Floats:
    """Measure how far each pixel lies outside the nearest contour on each channel.

    The distance is from the pixel's centre or, where the scope protects whole pixels, from its nearest point.

    Parameters
    ----------
    layout : Layout
        The stations and pixels.
    reach_km : float
        The greatest distance that matters. Greater ones are returned as this.
    asked : ndarray of bool, shape (channels,)
        The channels that devices may use. Only these and their adjacent channels are measured.

    Returns
    -------
    ndarray, shape (channels, pixels)
        The distance in km, which is 0 inside a contour.
    """
    drawn = contours(layout)
    clearance = np.full((len(layout.channels.labels), len(layout.cells)), reach_km)
    matters = asked | neighbours(layout)[:, asked].any(axis=1)
    # The widest come first: pixels inside them need no measuring against the others.
    order = np.argsort(-drawn.radius_km.max(axis=1), kind="stable")
    order = order[matters[drawn.channel[order]]].tolist()
    for done, station in enumerate(order):
        progress.report("Measuring separations", done / len(order))
        _approach(layout, drawn, station, reach_km, clearance[drawn.channel[station]])
    return clearance


def neighbours(layout: Layout) -> np.ndarray:
    """Return whether two channels are adjacent in frequency, as an array of shape (TV channels, device channels)."""
    return np.rint(np.abs(layout.channels.offsets)) == 1


def _approach(layout: Layout, drawn: Contours, station: int, reach_km: float, clearance_km: Floats) -> None:
    """Lower each pixel's clearance to its distance from one contour."""
    grid, radius_km, x_km, y_km = layout.grid, drawn.radius_km[station], drawn.x_km[station], drawn.y_km[station]
    least_km, most_km = radius_km.min(), radius_km.max()
    pixel = layout.pixel_of_cell[grid.cells_near(x_km, y_km, most_km + reach_km)]
    pixel = pixel[(pixel >= 0) & (clearance_km[pixel] > 0)]
    if not len(pixel):
        return
    centres_km, half_km = grid.centres_km(layout.cells[pixel]), layout.scope.side * grid.pixel_km / 2
    east, north = grid.nearest_image(centres_km[0] - x_km), grid.nearest_image(centres_km[1] - y_km)
    if most_km - least_km < 1e-9:
        outside_km = distance_range(east, north, half_km)[0] - most_km
    else:
        distance_km, bearing = np.hypot(east, north), (bearing_deg(east, north) - drawn.north_deg[station]) % 360
        inside = distance_km <= np.interp(bearing, np.arange(361), np.append(radius_km, radius_km[0]))
        # Only the bearings near a pixel's own can bring the contour within reach of it.
        slack_km = reach_km + math.sqrt(2) * half_km
        turn_deg = 180 if slack_km >= least_km else math.ceil(math.degrees(math.asin(slack_km / least_km))) + 2
        farthest_km = maximum_filter1d(radius_km, 2 * turn_deg + 1, mode="wrap")[bearing.astype(int) % 360]
        close = ~inside & (distance_km < farthest_km + slack_km)
        outside_km, polygon = np.where(inside, 0, reach_km), drawn.polygons(station)
        shapely.prepare(polygon)
        places = pixel_shapes(x_km + east[close], y_km + north[close], half_km)
        outside_km[close] = shapely.length(shapely.shortest_line(polygon, places))
    clearance_km[pixel] = np.minimum(clearance_km[pixel], np.maximum(outside_km, 0))


def pixel_shapes(x_km: Floats, y_km: Floats, half_km: float) -> np.ndarray:
    """Return Shapely squares of half-side `half_km` around these centres, or the centres themselves if that is 0."""
    if not half_km:
        return shapely.points(x_km, y_km)
    return shapely.box(x_km - half_km, y_km - half_km, x_km + half_km, y_km + half_km)


# ----------------------------------------------------------------------------------------------------------------------
# Finds the pixels and channels that exclusions keep for other users of the band, such as wireless microphones.
#
# An exclusion is a point or a shape with a radius and a list of channels. It has no model of a receiver: devices are
# simply barred within the radius. Distances are measured on the map, and again on the globe where the map's distortion
# could change the answer.

_EDGE_STEP_DEG = 0.05
_SHAPES_PER_QUERY = 64


@memo.reused
def barred_by_zones(layout: Layout, zones: Zones) -> Bools:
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


def zones_outline(layout: Layout, zones: Zones) -> shapely.Geometry:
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
