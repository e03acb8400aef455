"""Converting shapes from a file's own coordinate system to WGS84 degrees.

Long edges are divided first, so that they keep their course. A shape that crosses the 180th meridian uncut is given
longitudes that run on past it.
"""

import numpy as np
import pyproj
import shapely
from shapely.geometry.base import BaseGeometry

from tvws.base.errors import InputError
from tvws.base.notes import Note
from tvws.base.notes.places import AcrossTheAntimeridian
from tvws.base.runtime import limits
from tvws.base.units import Floats
from tvws.base.world.geography import wrap_deg
from tvws.inputs.positions.systems import declared_crs, shift_notes, stated_crs, transformer_to_degrees, unit_m
from tvws.inputs.shapes.layer import Geometries, Layer
from tvws.inputs.tables.mapping import ColumnMapping, quote

_STEP_M = 2_000  # an edge this long bends by less than a metre between a map and degrees
_MOST_NORTHING_M = 5e7  # beyond it lie only Mercator's poles; other maps wind round the globe again


def in_degrees(name: str, layer: Layer, mapping: ColumnMapping) -> tuple[Geometries, tuple[Note, ...]]:
    """Convert a layer's shapes.

    Parameters
    ----------
    name
        The file's name, for messages.
    layer
        The layer.
    mapping
        The user's options, whose `crs` overrules the file's.

    Returns
    -------
    tuple[Geometries, tuple[Note, ...]]
        The shapes in longitude and latitude, as [feature], and notes on how they were placed.

    Raises
    ------
    InputError
        If the coordinate system is unknown, or does not fit the coordinates.
    """
    shapes = np.where(shapely.is_empty(layer.geometries), None, layer.geometries)  # type: ignore[call-overload]
    points = shapely.get_coordinates(shapes)
    if len(points) > limits.SHAPE_POINTS:
        raise InputError(f"{name} has {len(points):,} points; the limit is {limits.SHAPE_POINTS:,}. Simplify it.")
    if not (np.abs(points) < 1e10).all():
        raise InputError(f"{name} is damaged: it has coordinates that are not numbers, or are far off any map.")
    crs = _crs(name, layer, mapping, points)
    notes: tuple[Note, ...] = ()
    if crs is not None:
        shapes = _transformed(name, shapes, crs)
        points = shapely.get_coordinates(shapes)
        notes = shift_notes(name, crs, points[:, 1], points[:, 0])
    if len(wrong := points[~(np.abs(points) <= [360, 90 + 1e-9]).all(axis=1)]):
        raise InputError(
            f"{name} has the position {wrong[0].tolist()}, which is not [longitude, latitude] in WGS84 degrees."
        )
    west, _, east, _ = shapely.bounds(shapes).T
    wide = np.flatnonzero(east - west > 180)
    joined = [_joined(shapes[place], always=crs is not None and crs.is_projected) for place in wide]
    if not shapely.equals_exact(shapes[wide], np.array(joined, dtype=object)).all():
        notes += (AcrossTheAntimeridian(name),)
        shapes[wide] = joined
    return shapes, notes


def _crs(name: str, layer: Layer, mapping: ColumnMapping, points: Floats) -> pyproj.CRS | None:
    """Return the layer's coordinate system, or None for WGS84 degrees. The scenario's goes before the file's."""
    crs = stated_crs(mapping) or declared_crs(layer.system)
    small = bool((np.abs(points) <= 360).all())
    if crs is None and (layer.system.strip() or not small):
        stated = f"states the coordinate system {quote(layer.system)}, which cannot be used"
        missing = "is not in WGS84 degrees, and states no other coordinate system (a shapefile's is in its .prj)"
        problem = f"{name} {stated if layer.system.strip() else missing}."
        if not mapping.section:
            raise InputError(f"{problem} Export it in EPSG:4326.")
        raise mapping.ask(problem, mapping.choice("Its EPSG code", {"crs": "EPSG:CODE"}, complete=False))
    if crs is not None and crs.is_projected and small and len(points):
        raise InputError(
            f"{name} is said to be in {crs.name} ({layer.system[:20]}), but its positions look like degrees. "
            "Export it again with the right coordinate system."
        )
    return None if crs is None or crs.equals("EPSG:4326", ignore_axis_order=True) else crs


def _transformed(name: str, shapes: Geometries, crs: pyproj.CRS) -> Geometries:
    transformer = transformer_to_degrees(crs)
    off_the_globe = InputError(f"{name} has positions that do not lie on the globe in {crs.name}. Check its crs.")
    if crs.is_projected:  # edges are straight on the file's own map
        x, y = shapely.get_coordinates(shapes).T
        beyond = np.abs(y) * unit_m(crs) > _MOST_NORTHING_M
        if (np.abs(transformer.transform(x[beyond].tolist(), y[beyond].tolist())[1]) < 89).any():
            raise off_the_globe
        shapes = _divided(shapes, max(_STEP_M / unit_m(crs), np.nansum(shapely.length(shapes)) / 1e6))

    def convert(points: Floats) -> Floats:
        # One more point, since pyproj mistakes an array of one element for a scalar.
        return np.column_stack(transformer.transform(*np.vstack([points, [0, 0]]).T))[:-1]

    if not np.isfinite(degrees := convert(shapely.get_coordinates(shapes))).all():
        raise off_the_globe
    return shapely.set_coordinates(shapes.copy(), degrees)


def _divided(shapes: Geometries, step: float) -> Geometries:
    """Divide long edges. Crossed polygons are repaired first, since GEOS would drop half of a bow tie on the way."""
    crossed = (shapely.get_dimensions(shapes) == 2) & ~shapely.is_valid(shapes)
    shapes = shapes.copy()
    shapes[crossed] = shapely.make_valid(shapes[crossed], method="structure")
    long = shapely.length(shapes) > step
    shapes[long] = shapely.segmentize(shapes[long], step)
    return shapes


def _joined(shape: BaseGeometry, always: bool) -> BaseGeometry:
    """Return a shape with longitudes that run on past 180°, if it crosses that meridian uncut."""
    if hasattr(shape, "geoms"):
        return type(shape)([_joined(part, always) for part in shape.geoms if not part.is_empty])
    points = shapely.get_coordinates(getattr(shape, "exterior", shape))
    if len(points) < 2:
        return shape
    steps = np.abs(np.diff(points[:, 0]))
    short_way_deg = (360 - steps[steps > 180]).max(initial=0)
    points[:, 0] -= 360 * np.round((points[:, 0] - np.unwrap(points[:, 0], period=360)) / 360)
    if not isinstance(shape, shapely.Polygon):
        return shapely.LineString(points) if always or short_way_deg <= 10 else shape
    if points[0, 0] != points[-1, 0] or not shapely.Polygon(points).area:  # round a pole, or round the world
        return shape
    # An edge is straight in degrees however long it is. Only a ring that makes no sense so is taken to cross.
    senseless = not shape.exterior.is_simple or not shape.exterior.is_ccw
    if not (always or short_way_deg <= 10 or (short_way_deg <= 60 and senseless)):
        return shape
    middle_deg = (points[:, 0].min() + points[:, 0].max()) / 2
    holes = map(shapely.get_coordinates, shape.interiors)
    return shapely.Polygon(points, [np.column_stack([wrap_deg(hole[:, 0], middle_deg), hole[:, 1]]) for hole in holes])
