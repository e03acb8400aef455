"""Draws the FCC's protected contours on a study's map, and measures how far each pixel lies outside them.

The radius of each contour comes from the FCC's propagation curves (47 CFR 15.712(a)(1) and 73.699), for every whole
degree of bearing. The FCC rule compares the distances measured here with its required separations.
"""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.ndimage import maximum_filter1d

from tvws.base.runtime import memo, progress
from tvws.base.units import Bools, Floats, Ints
from tvws.base.world.geography import WGS84, Area
from tvws.model.layout import Layout
from tvws.model.layout.grid import bearing_deg, distance_range
from tvws.model.layout.service import BEARINGS_DEG, contour_km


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
