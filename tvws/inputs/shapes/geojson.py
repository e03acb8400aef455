"""The reader for GeoJSON.

It does not go through GDAL, which would fetch a coordinate system that the file gives as a link. It also accepts the
variants that programs really write, such as one feature to a line.
"""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from tvws.base.errors import InputError
from tvws.base.units import Floats
from tvws.inputs.containers.formats import not_read
from tvws.inputs.shapes.layer import Layer, attribute_table
from tvws.inputs.tables.mapping import quote


def read_geojson(name: str, text: str) -> Layer:
    """Read a collection, a feature or a bare geometry; or several of them, in a list or one to a line.

    Parameters
    ----------
    name
        The file's name, for messages.
    text
        Its content.

    Returns
    -------
    Layer
        All its features, in its own coordinates.
    """
    try:
        roots = list(_documents(text))
        _check_kind(name, roots)
        features = [feature for root in roots for feature in _features(root)]
        geometries = np.array([_geometry(name, feature["geometry"]) for feature in features], dtype=object)
        records = [dict(feature.get("properties") or {}) for feature in features]
        nodes = [*roots, *features, *(feature["geometry"] or {} for feature in features)]
        systems = {_system(node["crs"]) for node in nodes if node.get("crs")}
    except json.JSONDecodeError as error:
        raise InputError(f"{name} is not GeoJSON: {error.msg} at line {error.lineno}, column {error.colno}.") from None
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError, shapely.GEOSException):
        raise InputError(
            f'{name} is not valid GeoJSON. It needs a "type", and a shape needs "coordinates": [longitude, latitude] '
            "pairs of numbers, at least three of them in each ring of a polygon."
        ) from None
    if len(systems) > 1:
        raise InputError(f"{name} states more than one coordinate system. Export it in WGS84 degrees (EPSG:4326).")
    return Layer("", geometries, attribute_table(name, records), systems.pop() if systems else "")


def _documents(text: str) -> Iterator[Any]:
    text, place = text.replace("\x1e", " ").rstrip(), 0
    decoder = json.JSONDecoder(strict=False)
    while place < len(text):
        while text[place].isspace():
            place += 1
        document, place = decoder.raw_decode(text, place)
        yield from document if isinstance(document, list) else [document]


def _check_kind(name: str, roots: list[Any]) -> None:
    root = roots[0] if roots and isinstance(roots[0], dict) else {}
    if root.get("type") == "Topology":
        raise not_read(name, "TopoJSON")
    if "type" not in root and root.keys() & {"geometryType", "spatialReference", "fieldAliases", "attributes"}:
        raise not_read(name, "Esri JSON")
    is_typed = str(root.get("type")).lower() in (*_MAKERS, "feature", "featurecollection", "geometrycollection")
    if root and not is_typed and not root.keys() & {"features", "geometry", "geometries", "coordinates"}:
        raise not_read(name, "JSON without shapes")


def _kind(node: Any) -> str:
    return node["type"].strip().lower()


def _features(node: Any) -> list[dict[str, Any]]:
    if node is None:
        return []
    if _kind(node) == "featurecollection":
        return [feature for member in node["features"] for feature in _features(member)]
    return [{"geometry": None} | node] if _kind(node) == "feature" else [{"geometry": node}]


def _system(crs: Any) -> str:
    stated = crs if isinstance(crs, str) else crs["properties"]
    if isinstance(stated, dict):
        return f"EPSG:{stated['code']}" if "code" in stated else str(stated.get("name") or stated["href"])
    return str(stated)


def _geometry(name: str, node: Any) -> BaseGeometry | None:
    if node is None:
        return None
    kind = _kind(node)
    if kind == "geometrycollection":
        return shapely.geometrycollections([_geometry(name, member) for member in node["geometries"]] or [None])
    if kind not in _MAKERS:
        raise InputError(f"{name} has the type {quote(node['type'])}, which is not GeoJSON.")
    return _MAKERS[kind](node["coordinates"]) if node["coordinates"] else None


def _positions(positions: Any) -> Floats:
    pairs = np.array([(position[0], position[1]) for position in positions if isinstance(position, list)], dtype=float)
    if len(pairs) != len(positions) or not np.isfinite(pairs).all():
        raise ValueError
    return pairs


def _polygon(rings: Any) -> shapely.Polygon:
    shell, *holes = map(_positions, rings)
    return shapely.Polygon(shell, holes)


_MAKERS = {
    "point": lambda position: shapely.Point(_positions([position])[0]),
    "multipoint": lambda positions: shapely.MultiPoint(_positions(positions)),
    "linestring": lambda positions: shapely.LineString(_positions(positions)),
    "multilinestring": lambda lines: shapely.MultiLineString([_positions(line) for line in lines]),
    "polygon": _polygon,
    "multipolygon": lambda polygons: shapely.MultiPolygon([_polygon(rings) for rings in polygons if rings]),
}
