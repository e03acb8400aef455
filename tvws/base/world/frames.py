"""True distances and bearings between points, on a flat map or on the globe.

A small region's map is true enough to measure on. A large country's is not, so its points are put on the WGS84
ellipsoid. `Frames` gives both cases one interface. The functions at the end work on the sphere that the ITU's models
take. Angles are in degrees, and bearings are clockwise from north.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tvws.base.units import Floats, Ints

EARTH_RADIUS_KM = 6371.0
_EQUATORIAL_KM = 6378.137
_ECCENTRICITY_SQUARED = 6.69437999014e-3  # WGS84


@dataclass(frozen=True, eq=False)
class Frames:
    """Points in space, each with its own level axes to the east and the north.

    On the globe the axes are turned like the map's, so that a bearing is the true one plus `Area.north_deg`.

    Attributes
    ----------
    position_km : shape (3, ...)
        The points.
    east, north : shape (3, ...)
        Unit vectors along their axes.
    curved
        Whether the points are on the globe.
    """

    position_km: Floats
    east: Floats
    north: Floats
    curved: bool

    @classmethod
    def flat(cls, x_km: Floats, y_km: Floats) -> "Frames":
        """Return points of a flat map, given in km."""
        position_km = np.array([x_km, y_km, np.zeros_like(x_km)], float)
        east, north = (np.broadcast_to(axis, position_km.T.shape).T for axis in np.eye(3)[:2])
        return cls(position_km, east, north, False)

    @classmethod
    def on_globe(cls, latitude: Floats, longitude: Floats, north_deg: Floats) -> "Frames":
        """Return points on the WGS84 ellipsoid.

        Parameters
        ----------
        latitude, longitude
            The points in degrees, of the same shape.
        north_deg
            The bearing on the map of true north at each; zeros give true bearings.

        Returns
        -------
        Frames
            The points.
        """
        (sin_lat, cos_lat), (sin_lon, cos_lon), (sin_turn, cos_turn) = (
            (np.sin(angle), np.cos(angle)) for angle in map(np.radians, (latitude, longitude, north_deg))
        )
        east = np.array([-sin_lon, cos_lon, np.zeros_like(sin_lon)])
        north = np.array([-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat])
        axes = east * cos_turn + north * sin_turn, north * cos_turn - east * sin_turn
        return cls(position_km(latitude, longitude), *axes, True)

    def __getitem__(self, chosen: Ints | int | slice) -> "Frames":
        """Select some points. An int gives one point, which can be paired with any number of others."""
        if not isinstance(chosen, slice):
            chosen = np.atleast_1d(chosen)
        return Frames(self.position_km[:, chosen], self.east[:, chosen], self.north[:, chosen], self.curved)

    def towards(self, other: "Frames") -> tuple[Floats, Floats]:
        """Return the offsets from these points to others, such that their lengths and bearings are true over the
        ground.

        Parameters
        ----------
        other
            As many points as these. Either side may be a single point.

        Returns
        -------
        tuple[Floats, Floats]
            The offsets east and north, in km.
        """
        chord = other.position_km - self.position_km
        if not self.curved:
            return chord[0], chord[1]
        east, north, squared = (np.einsum("i...,i...", chord, axis) for axis in (self.east, self.north, chord))
        scale = arc_km(np.sqrt(squared)) / np.maximum(np.sqrt(east**2 + north**2), 1e-12)
        return east * scale, north * scale


def position_km(latitude: Floats, longitude: Floats) -> Floats:
    """Return points of the WGS84 ellipsoid as seen from the earth's centre.

    Parameters
    ----------
    latitude, longitude
        The points in degrees, of the same shape.

    Returns
    -------
    ndarray
        Cartesian coordinates in km, as [3, ...].
    """
    sin_lat, cos_lat, turn = np.sin(np.radians(latitude)), np.cos(np.radians(latitude)), np.radians(longitude)
    normal_km = _EQUATORIAL_KM / np.sqrt(1 - _ECCENTRICITY_SQUARED * sin_lat**2)
    return normal_km * np.array([cos_lat * np.cos(turn), cos_lat * np.sin(turn), (1 - _ECCENTRICITY_SQUARED) * sin_lat])


def on_sphere_km(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Return points of the sphere of the earth's mean radius as seen from its centre.

    Parameters
    ----------
    latitude, longitude
        The points in degrees. They broadcast.

    Returns
    -------
    ndarray
        Cartesian coordinates in km, as [..., 3].
    """
    north, east = np.broadcast_arrays(np.radians(latitude), np.radians(longitude))
    cosine = np.cos(north)
    return EARTH_RADIUS_KM * np.stack([cosine * np.cos(east), cosine * np.sin(east), np.sin(north)], axis=-1)


def destination(latitude: Floats, longitude: Floats, bearing_deg: ArrayLike, distance_km: ArrayLike) -> Floats:
    """Return the points that are reached along great circles of that sphere. The arguments broadcast.

    Parameters
    ----------
    latitude, longitude
        The starting points, in degrees.
    bearing_deg, distance_km
        The true bearings in which to set out, and how far to go.

    Returns
    -------
    ndarray
        Latitudes and longitudes, as [2, ...]. Longitudes may run past 180°.
    """
    start, bearing, angle = np.radians(latitude), np.radians(bearing_deg), np.divide(distance_km, EARTH_RADIUS_KM)
    sine = np.sin(start) * np.cos(angle) + np.cos(start) * np.sin(angle) * np.cos(bearing)
    turn = np.arctan2(np.sin(bearing) * np.sin(angle) * np.cos(start), np.cos(angle) - np.sin(start) * sine)
    return np.stack([np.degrees(np.arcsin(np.clip(sine, -1, 1))), longitude + np.degrees(turn)])


def arc_km(chord_km: Floats) -> Floats:
    """Convert straight-line distances through the earth into distances over the ground.

    Parameters
    ----------
    chord_km
        The straight-line distances, of any shape.

    Returns
    -------
    ndarray
        The distances in km. The mean radius makes them true to 0.01 % within 3,000 km.
    """
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord_km / (2 * EARTH_RADIUS_KM), 1))
