"""A region on the globe, the flat map on which its pixels lie, and true distances and bearings on either."""

import hashlib
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.notes import Note
from tvws.core.notes.files import EdgePixelsSmaller
from tvws.core.units import Bools, Floats, Ints

# ----------------------------------------------------------------------------------------------------------------------
# True distances and bearings between points, on a flat map or on the globe.
#
# A small region's map is true enough to measure on. A large country's is not, so its points are put on the WGS84
# ellipsoid. `Frames` gives both cases one interface. The functions at the end work on the sphere that the ITU's models
# take. Angles are in degrees, and bearings are clockwise from north.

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


# ----------------------------------------------------------------------------------------------------------------------
# A region on the globe, and the flat map on which its pixels lie.
#
# `Area` holds a region's outline, and converts between degrees and the map, whose x and y are in km east and north of
# the region's centre. Regions may cross the 180th meridian.

Bounds = tuple[float, float, float, float]

WGS84 = pyproj.Geod(ellps="WGS84")
LEAST_KM_PER_DEGREE = 110.57  # of latitude, at the equator
_EDGE_STEP_DEG = 0.05  # a chord this long strays less than a metre from its parallel
_TRUE_ENOUGH = 0.005
_EQUIDISTANT_TO_KM = 2_500  # Stored results are matched to their pixels, so a region's map may never change.


def wrap_deg(longitude: ArrayLike, centre_deg: float = 0.0) -> Floats:
    """Write longitudes within 180° of a meridian.

    Parameters
    ----------
    longitude
        Longitudes in degrees, of any shape.
    centre_deg
        The meridian.

    Returns
    -------
    ndarray
        The same meridians. Those that were already within 180° keep every digit.
    """
    degrees = np.asarray(longitude, dtype=float)
    return degrees - 360 * np.round((degrees - centre_deg) / 360)


class Area:
    """A region's outline, with a WGS84 map that is centred on it.

    The map is azimuthal equidistant, or Lambert's equal-area one for a region that reaches over 2,500 km from its
    centre.

    Attributes
    ----------
    shape_km
        The outline on the map.
    bounds
        West, south, east and north in degrees. West is above east where the region crosses the 180th meridian.
    centre
        The latitude and longitude of the map's origin.
    is_flat
        Whether the map is within 0.5 % of true, so that distances and bearings can be read off it. Otherwise they come
        from `Frames`.
    stretch
        A factor that allows for the map's distortion: a disc or a square on the map lies within one that much larger on
        the ground, and the reverse.
    digest, remarks
        A hash of the outline for cache keys, and notes on the map.
    """

    shape_km: BaseGeometry

    def __init__(self, shape_deg: BaseGeometry) -> None:
        """Make a region from polygons in longitude and latitude. Their longitudes are continuous, and may pass 180°."""
        west, south, east, north = shape_deg.bounds
        self.bounds: Bounds = (float(wrap_deg(west)), south, float(wrap_deg(east)), north)
        self._shape_deg = shape_deg
        self._centre_longitude = (west + east) / 2
        self.centre = ((south + north) / 2, float(wrap_deg(self._centre_longitude)))
        self.digest = hashlib.sha256(shape_deg.wkb).hexdigest()
        self._draw("aeqd")
        radius_km = float(np.hypot(*shapely.get_coordinates(self.shape_km).T).max())
        if not radius_km <= limits.REGION_RADIUS_KM:
            raise InputError(
                f"The region reaches {radius_km:,.0f} km from its centre; the limit is {limits.REGION_RADIUS_KM:,} km. "
                "Give smaller layout.bounds, in the order west, south, east, north."
            )
        excess = _excess(radius_km)
        self.is_flat, self.stretch = excess <= _TRUE_ENOUGH, 1.0
        self.remarks: tuple[Note, ...] = ()
        if not self.is_flat:
            self.stretch = 1 + 2 * _excess(radius_km + 500)  # Shear included, and room for a guard ring.
        if radius_km > _EQUIDISTANT_TO_KM:
            self._draw("laea")
        elif not self.is_flat:
            self.remarks = (EdgePixelsSmaller(float(radius_km), float(1 - 1 / (1 + excess))),)
        if not self.shape_km.is_valid:
            self.shape_km = valid_polygons(self.shape_km)
        shapely.prepare([self.shape_km, self._shape_deg])

    def __reduce__(self) -> tuple[Any, ...]:
        return Area, (self._shape_deg,)  # a copied shape would no longer be prepared

    @classmethod
    def from_bounds(cls, bounds: Bounds) -> "Area":
        """Return the region within west, south, east and north, in degrees."""
        return cls(_box(bounds))

    @classmethod
    def from_outline(cls, outline: BaseGeometry, bounds: Bounds | None = None) -> "Area":
        """Return the region within some polygons.

        Parameters
        ----------
        outline
            The polygons, in longitude and latitude.
        bounds
            West, south, east and north in degrees, to which they are cut.

        Returns
        -------
        Area
            The region.
        """
        parts = shapely.get_parts(valid_polygons(outline))
        if bounds is not None:
            turns = [translate(part, turn) for part in parts for turn in (-360, 0, 360)]
            parts = shapely.get_parts(valid_polygons(shapely.union_all(shapely.intersection(turns, _box(bounds)))))
        if shapely.is_empty(parts).all():
            raise InputError("layout.outline encloses no area" + (" within layout.bounds." if bounds else "."))
        middles = shapely.get_x(shapely.centroid(parts))
        shifts = wrap_deg(middles, sum(_span_deg(middles)) / 2) - middles
        return cls(shapely.union_all([translate(part, shift) for part, shift in zip(parts, shifts, strict=True)]))

    @classmethod
    def around(cls, latitude: ArrayLike, longitude: ArrayLike, pad_km: float) -> "Area":
        """Return the region with the smallest bounds that hold some points.

        Parameters
        ----------
        latitude, longitude : shape (point,)
            The points in degrees.
        pad_km
            The margin to leave around them. It is at least 10 m.

        Returns
        -------
        Area
            The region.
        """
        latitude = np.asarray(latitude, dtype=float)
        if latitude.size == 0:
            raise InputError("layout.bounds is needed, since there are no places to draw the region around.")
        pad_deg = max(pad_km, 0.01) / LEAST_KM_PER_DEGREE
        south, north = max(latitude.min() - pad_deg, -90), min(latitude.max() + pad_deg, 90)
        pad_east_deg = min(pad_deg / math.cos(math.radians(max(-south, north))), 90)
        west, east = _span_deg(longitude)
        return cls(shapely.box(west - pad_east_deg, south, east + pad_east_deg, north))

    @property
    def crs(self) -> pyproj.CRS:
        """The map's coordinate reference system, whose unit is the km."""
        return self._projection.crs

    def frames(self, x_km: Floats, y_km: Floats) -> Frames:
        """Return points of the map in the form that gives true distances and bearings between them."""
        if self.is_flat:
            return Frames.flat(x_km, y_km)
        places = self.unproject(x_km, y_km)
        return Frames.on_globe(*places, self.north_deg(*places))

    def project(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        """Put points on the map.

        Parameters
        ----------
        latitude, longitude
            The points in degrees. They broadcast.

        Returns
        -------
        tuple[Floats, Floats]
            x and y, in km east and north of the centre.
        """
        return self._convert(longitude, latitude, inverse=False)

    def unproject(self, x_km: ArrayLike, y_km: ArrayLike) -> tuple[Floats, Floats]:
        """Find points of the map on the globe.

        Parameters
        ----------
        x_km, y_km
            The points. They broadcast.

        Returns
        -------
        tuple[Floats, Floats]
            Their latitudes and longitudes, in degrees.
        """
        longitude, latitude = self._convert(x_km, y_km, inverse=True)
        return latitude, longitude

    def contains(self, latitude: ArrayLike, longitude: ArrayLike) -> Bools:
        """Return whether each point, given in degrees, is within the region or on its edge."""
        return shapely.intersects_xy(self._shape_deg, wrap_deg(longitude, self._centre_longitude), latitude)

    def distance_km(self, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
        """Return the distance on the map from each point, given in degrees, to the region. It is 0 inside."""
        lines = shapely.shortest_line(self.shape_km, shapely.points(*self.project(latitude, longitude)))
        return np.where(self.contains(latitude, longitude), 0.0, shapely.length(lines))

    def is_near(self, latitude: Floats, longitude: Floats, reach_km: float) -> Bools:
        """Return whether each point is within `reach_km` of the region. It is quick for far points, and False for
        NaN.
        """
        x_km, y_km = self.project(latitude, longitude)
        left, bottom, right, top = np.add(self.shape_km.bounds, [-reach_km, -reach_km, reach_km, reach_km])
        near = (x_km >= left) & (x_km <= right) & (y_km >= bottom) & (y_km <= top)
        near[near] = shapely.dwithin(self.shape_km, shapely.points(x_km[near], y_km[near]), reach_km)
        return near

    def north_deg(self, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
        """Return the bearing on the map of true north at each point. A map bearing is the true bearing plus this."""
        step_deg = 1e-4
        x0_km, y0_km = self.project(np.maximum(np.subtract(latitude, step_deg), -90), longitude)
        x1_km, y1_km = self.project(np.minimum(np.add(latitude, step_deg), 90), longitude)
        return np.degrees(np.arctan2(x1_km - x0_km, y1_km - y0_km))

    def _draw(self, kind: str) -> None:
        self._projection = pyproj.Proj(proj=kind, lat_0=self.centre[0], lon_0=self.centre[1], ellps="WGS84", units="km")
        self.shape_km = shapely.transform(
            shapely.segmentize(self._shape_deg, _EDGE_STEP_DEG), lambda x, y: self.project(y, x), interleaved=False
        )

    def _convert(self, first: ArrayLike, second: ArrayLike, inverse: bool) -> tuple[Floats, Floats]:
        x, y = np.broadcast_arrays(np.asarray(first, dtype=float), np.asarray(second, dtype=float))
        # pyproj mistakes an array of one element for a scalar.
        flat = (x.item(), y.item()) if x.size == 1 else (x.ravel(), y.ravel())
        u, v = self._projection(flat[0], flat[1], inverse=inverse)
        return np.reshape(u, x.shape), np.reshape(v, x.shape)


def valid_polygons(shape: BaseGeometry) -> BaseGeometry:
    """Repair a shape as users draw it.

    Parameters
    ----------
    shape
        Any geometry, in any coordinates.

    Returns
    -------
    BaseGeometry
        The area that it encloses, with self-crossing rings repaired, and lines and points dropped.
    """
    parts = shapely.get_parts(shapely.get_parts(shape))
    polygons = parts[shapely.get_dimensions(parts) == 2]
    return shapely.union_all(shapely.make_valid(polygons, method="structure", keep_collapsed=False))


def _box(bounds: Bounds) -> BaseGeometry:
    west, south, east, north = bounds
    width_deg = (east - west) % 360 or max(east - west, 0)
    if not (-90 <= south < north <= 90 and -180 <= west <= 360 and -180 <= east <= 360 and width_deg > 0):
        raise InputError(
            f"layout.bounds = {list(bounds)} encloses no area. Give west, south, east, north in degrees, with "
            "longitudes from -180 to 180, latitudes from -90 to 90, and south below north."
        )
    return shapely.box(west, south, east if east > west else east + 360, north)


def _span_deg(longitude: ArrayLike) -> tuple[float, float]:
    """Return the west and east ends of the shortest arc that holds every longitude. The east end may pass 180°."""
    ordered = np.unique(wrap_deg(longitude))
    widest = int(np.diff(ordered, append=ordered[0] + 360).argmax())
    if widest == len(ordered) - 1:
        return ordered[0], ordered[-1]
    return ordered[widest + 1], ordered[widest] + 360


def _excess(radius_km: float) -> float:
    """Return the share by which the equidistant map is too long across a radius, at this distance from its centre."""
    return float(1 / np.sinc(radius_km / EARTH_RADIUS_KM / math.pi) - 1)
