"""The way in for all GIS files: chooses the format's reader, and converts its shapes to WGS84 degrees."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyproj
import shapely
from shapely.geometry.base import BaseGeometry

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.geography import valid_polygons, wrap_deg
from tvws.core.notes import Note
from tvws.core.notes.files import AcrossTheAntimeridian, EncodingGuessed
from tvws.core.units import Floats
from tvws.readers import archives
from tvws.readers.files import SIDE_ENDINGS, InputFile, check_members, check_size
from tvws.readers.positions.systems import declared_crs, shift_notes, stated_crs, transformer_to_degrees, unit_m
from tvws.readers.shapes.formats import (
    GEOPACKAGE_START,
    SHAPEFILE_START,
    Geometries,
    Layer,
    read_geojson,
    read_geopackage,
    read_kml,
    read_shapefile,
)
from tvws.readers.shapes.formats import check_size as check_features
from tvws.readers.tables.mapping import ColumnMapping, quote
from tvws.readers.text import decode_and_guess, opening

# ----------------------------------------------------------------------------------------------------------------------
# Converting shapes from a file's own coordinate system to WGS84 degrees.
#
# Long edges are divided first, so that they keep their course. A shape that crosses the 180th meridian uncut is given
# longitudes that run on past it.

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


# ----------------------------------------------------------------------------------------------------------------------
# The way in for all GIS files: GeoJSON, Shapefile, GeoPackage or KML, or a zip of them.
#
# The format is told from the content, and its reader gives layers, which are converted to WGS84 degrees. To add a
# format, write a reader that returns a `Layer`, and name it in `is_shapes` and `_layers`.

SHAPE_ENDINGS = (".geojson", ".json", ".geojsonl", ".shp", ".gpkg", ".kml", ".kmz")

_JSON = re.compile(r'[\s\x1e]*(\{\s*["}]|\[\s*(\{|\]\s*$|[-\d.,\s]+\]\s*$))')
_KML = re.compile(r"\s*(?=<).*?<(\w+:)?(kml|Placemark)\b", re.S)
_NO_MAPPING = ColumnMapping("", {})


@dataclass(frozen=True, eq=False)
class Shapes:
    """Features in WGS84 degrees.

    Edges are straight in degrees. A shape that crosses the 180th meridian uncut has longitudes beyond ±180°.

    Attributes
    ----------
    geometries : shape (feature,)
        Shapely geometries as they were drawn, so perhaps not valid, with None where a feature has none.
    attributes
        A row for each feature, as the file holds them: numbers, text, None or NaN.
    notes
        What was assumed in reading them.
    layer
        The name of their layer.
    """

    geometries: Geometries
    attributes: pd.DataFrame
    notes: tuple[Note, ...] = ()
    layer: str = ""


def is_shapes(file: InputFile) -> bool:
    """Say whether a file is a GIS file, and not a table or a grid.

    Parameters
    ----------
    file
        The file.

    Returns
    -------
    bool
        True if its content is that of a GIS format, or of an archive that holds one.
    """
    if archives.is_archive(file):
        return any(member.ending in SHAPE_ENDINGS for member in archives.members(file))
    start = opening(file)
    return file.data.startswith((SHAPEFILE_START, GEOPACKAGE_START)) or bool(_JSON.match(start) or _KML.match(start))


def read_shapes(file: InputFile) -> Shapes:
    """Read a GIS file as one layer.

    Parameters
    ----------
    file
        The file.

    Returns
    -------
    Shapes
        The features of all its layers together.
    """
    layers = read_layers(file)
    fields = {field for layer in layers for field in layer.attributes}
    check_features(file.name, sum(len(layer.geometries) for layer in layers), len(fields))
    return Shapes(
        np.concatenate([layer.geometries for layer in layers]),
        pd.concat([layer.attributes for layer in layers], ignore_index=True),
        tuple(dict.fromkeys(note for layer in layers for note in layer.notes)),
    )


def read_layers(file: InputFile, mapping: ColumnMapping = _NO_MAPPING) -> list[Shapes]:
    """Read a GIS file layer by layer.

    Parameters
    ----------
    file
        The file.
    mapping
        The user's options, whose `encoding` and `crs` overrule the file's.

    Returns
    -------
    list[Shapes]
        The layers, of which there is at least one.
    """
    found = []
    for layer in _layers(file, mapping.option("encoding"), depth=0):
        geometries, notes = in_degrees(file.name, layer, mapping)
        attributes = layer.attributes.loc[:, ~layer.attributes.columns.duplicated()]
        found.append(Shapes(geometries, attributes, (*layer.notes, *notes), layer.name))
        check_features(file.name, sum(len(shapes.geometries) for shapes in found), 1)
    return found


def _layers(file: InputFile, encoding: str | None, depth: int) -> Iterator[Layer]:
    if archives.is_archive(file):
        yield from _archived(file, encoding, depth)
    elif file.data.startswith(SHAPEFILE_START):
        yield read_shapefile(file.name, {".shp": file.data}, encoding)
    elif file.data.startswith(GEOPACKAGE_START):
        yield from read_geopackage(file)
    else:
        yield _text_layer(file, encoding)


def _archived(file: InputFile, encoding: str | None, depth: int) -> Iterator[Layer]:
    found = archives.members(file, limits.SHAPE_TEXT_BYTES if depth else limits.ARCHIVE_BYTES)
    wanted = [member for member in found if member.ending in SHAPE_ENDINGS]
    # Beside another format, a .json is taken for a description of the data.
    wanted = [member for member in wanted if member.ending != ".json"] or wanted
    if not wanted or depth > 1:
        check_members(file.name, (member.name for member in found))
        raise archives.nothing_in(file, found, "GeoJSON, shapefile, GeoPackage or KML")
    if len(wanted) > limits.WORKBOOK_SHEETS:
        raise InputError(f"{file.name} has {len(wanted):,} layers; the limit is {limits.WORKBOOK_SHEETS}.")
    for member in wanted:
        if member.ending == ".shp":
            kin = [other for other in found if other.path[:-4].lower() == member.path[:-4].lower()]
            parts = {part.ending: part.read() for part in kin if part.ending in (".shp", *SIDE_ENDINGS)}
            yield read_shapefile(member.name, parts, encoding)
        else:
            for layer in _layers(member.file(), encoding, depth + 1):
                yield replace(layer, name=layer.name or member.name.rpartition(".")[0])


def _text_layer(file: InputFile, encoding: str | None) -> Layer:
    check_size(file.name, len(file.data), limits.SHAPE_TEXT_BYTES)
    text, guess = decode_and_guess(file, encoding)
    if _KML.match(text[:5000]):
        layer = read_kml(file.name, text)
    elif text.lstrip().startswith(("{", "[", "\x1e")):
        layer = read_geojson(file.name, text)
    else:
        raise InputError(f"{file.name} is not GeoJSON, a shapefile, a GeoPackage or KML, nor a zip of one.")
    return replace(layer, notes=(EncodingGuessed(file.name, guess),)) if guess else layer


# ----------------------------------------------------------------------------------------------------------------------
# Reading a region's outline, `layout.outline`, from a GIS file.


class Outline(NamedTuple):
    """A region's polygons in longitude and latitude, and notes on how they were read."""

    shape: BaseGeometry
    notes: tuple[Note, ...]


def read_outline(file: InputFile) -> Outline:
    """Read an outline. Points and lines in the file are passed over.

    Parameters
    ----------
    file
        A GIS file.

    Returns
    -------
    Outline
        The union of all its polygons.

    Raises
    ------
    InputError
        If it cannot be read, or has no polygon.
    """
    check_size(file.name, len(file.data), limits.OUTLINE_BYTES)
    shapes = read_shapes(file)
    parts = shapes.geometries
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts = shapely.get_parts(parts)
    outline = valid_polygons(shapely.GeometryCollection([part for part in parts if part is not None]))
    if outline.is_empty:
        raise InputError(f"{file.name} has no Polygon or MultiPolygon that encloses any area.")
    return Outline(outline, shapes.notes)
