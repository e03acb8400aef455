"""The readers of GeoJSON, KML, Shapefile and GeoPackage. Each gives a `Layer` of features in the file's own
coordinates.
"""

import codecs
import html
import json
import re
import sqlite3
import struct
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import numpy as np
import pandas as pd
import shapely
from defusedxml import DefusedXmlException, ElementTree
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.notes import Note
from tvws.core.notes.files import EncodingGuessed, ViewsUnread
from tvws.core.notes.phrases import few
from tvws.core.units import Floats
from tvws.readers.files import InputFile, not_read
from tvws.readers.positions.systems import names_files
from tvws.readers.tables.mapping import quote
from tvws.readers.text import encoding_of

# ----------------------------------------------------------------------------------------------------------------------
# A layer of features: what the reader of every GIS format gives, and the limits on its size.

Geometries = NDArray[np.object_]


@dataclass(frozen=True, eq=False)
class Layer:
    """Features, still in the file's own coordinates.

    Attributes
    ----------
    name
        The layer's name, or empty.
    geometries : shape (feature,)
        Shapely geometries, with None where a feature has none.
    attributes
        A row for each feature.
    system
        The coordinate system as the file declares it, a code or WKT; empty where there is none.
    notes
        What was assumed in reading it.
    """

    name: str
    geometries: Geometries
    attributes: pd.DataFrame
    system: str
    notes: tuple[Note, ...] = ()


def check_size(name: str, features: int, fields: int) -> None:
    """Refuse a layer with more features, attributes or values than the limits."""
    if features > limits.TABLE_ROWS or fields > limits.TABLE_COLUMNS or features * fields > limits.TABLE_CELLS:
        raise InputError(
            f"{name} has {features:,} features with {fields:,} attributes; the limits are {limits.TABLE_ROWS:,} "
            f"features, {limits.TABLE_COLUMNS:,} attributes and {limits.TABLE_CELLS:,} values."
        )


def attribute_table(name: str, records: Sequence[dict[str, Any]]) -> pd.DataFrame:
    """Make a layer's attributes from a dict for each feature. An attribute that a feature lacks is None."""
    fields = list(dict.fromkeys(field for record in records for field in record))
    check_size(name, len(records), len(fields))
    columns = {field: pd.Series([record.get(field) for record in records], dtype=object) for field in fields}
    return pd.DataFrame(columns, index=range(len(records)), columns=pd.Index(fields, dtype=object))


# ----------------------------------------------------------------------------------------------------------------------
# The reader for GeoJSON.
#
# It does not go through GDAL, which would fetch a coordinate system that the file gives as a link. It also accepts the
# variants that programs really write, such as one feature to a line.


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


# ----------------------------------------------------------------------------------------------------------------------
# The reader for KML, as Google Earth and GIS programs write it.
#
# It does not go through GDAL, which picks its driver for XML by what the text mentions. Links to other files are never
# followed.


def read_kml(name: str, text: str) -> Layer:
    """Read the placemarks of all folders.

    Parameters
    ----------
    name
        The file's name, for messages.
    text
        Its content.

    Returns
    -------
    Layer
        A feature for each placemark, in WGS84 degrees.
    """
    try:
        root = ElementTree.fromstring(_with_prefixes(re.sub(r"^\s*<\?xml[^>]*>", "", text)))
    except (ParseError, DefusedXmlException, ValueError) as error:
        raise InputError(f"{name} is not valid KML: {error!s:.100}.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.find(".//NetworkLink") is not None:
        raise InputError(
            f"{name} links to other files (NetworkLink), which are not followed. Save the places themselves as KML."
        )
    placemarks = list(root.iter("Placemark"))
    geometries = np.array([_kml_geometry(name, placemark) for placemark in placemarks], dtype=object)
    return Layer("", geometries, attribute_table(name, [dict(_fields(mark)) for mark in placemarks]), "EPSG:4326")


def _with_prefixes(text: str) -> str:
    """Declare the prefixes, such as xsi: and gx:, that programs use without declaring them. Any namespace will do."""
    root = re.search(
        r"(<[A-Za-z][\w:.-]*)([^<>]*)", re.sub(r"(?s)<!--.*?(?:-->|$)", lambda c: " " * len(c[0]), text[:8192])
    )
    if not root:
        return text
    used = set(re.findall(r"[<\s]([A-Za-z]\w{0,20}):[\w.-]{1,40}(?=\s?=|[\s/>])", text, re.ASCII))
    missing = sorted(used - {"xml", "xmlns", *re.findall(r"xmlns:(\w+)", root[2])})[:1000]
    return text[: root.end(1)] + "".join(f' xmlns:{prefix}="{prefix}"' for prefix in missing) + text[root.end(1) :]


def _fields(placemark: Element) -> Iterator[tuple[str, str]]:
    data = [(field.get("name", ""), field.findtext("value") or "") for field in placemark.iter("Data")]
    data += [(field.get("name", ""), field.text or "") for field in placemark.iter("SimpleData")]
    data = data or list(_described(placemark.findtext("description") or ""))
    if (title := placemark.findtext("name")) and not any(key.lower() == "name" for key, _ in data):
        yield "name", title.strip()
    yield from ((key, value.strip()) for key, value in data)


def _described(description: str) -> Iterator[tuple[str, str]]:
    """Yield the attributes that ArcGIS writes into a description, as an HTML table of two columns."""
    for row in re.split(r"<tr\b", description, flags=re.I)[1:]:
        cells = [re.sub(r"<[^<>]*>", "", "<" + cell) for cell in re.split(r"<t[dh]\b", row, flags=re.I)[1:]]
        if len(cells) == 2:
            yield html.unescape(cells[0]).strip(), html.unescape(cells[1])


def _kml_geometry(name: str, placemark: Element) -> BaseGeometry | None:
    try:
        polygons = [_kml_polygon(polygon) for polygon in placemark.iter("Polygon")]
        loose = placemark.findall("LinearRing") + placemark.findall(".//MultiGeometry/LinearRing")
        polygons += [shapely.Polygon(_kml_positions(ring)) for ring in loose]
        lines = [shapely.LineString(_kml_positions(line)) for line in placemark.iter("LineString")]
        points = [shapely.Point(_kml_positions(point)) for point in placemark.iter("Point")]
    except (ValueError, IndexError, shapely.GEOSException):
        raise InputError(
            f"{name}: the placemark {quote(placemark.findtext('name') or '')} has coordinates that cannot be read. "
            "KML needs longitude,latitude with decimal points, and a space before the next position."
        ) from None
    parts = [*polygons, *lines, *points]
    if len(parts) > 1:
        return shapely.MultiPolygon(parts) if parts == polygons else shapely.GeometryCollection(parts)
    return parts[0] if parts else None


def _kml_polygon(polygon: Element) -> shapely.Polygon:
    shell = polygon.findall("outerBoundaryIs/LinearRing")[0]
    return shapely.Polygon(
        _kml_positions(shell), list(map(_kml_positions, polygon.findall("innerBoundaryIs/LinearRing")))
    )


def _kml_positions(element: Element) -> Floats:
    text = " ".join((element.findtext("coordinates") or "").split()).replace(" ,", ",").replace(", ", ",")
    tuples = [position.rstrip(",").split(",") for position in text.split()]
    pairs = np.array([position[:2] for position in tuples], dtype=float)
    if not tuples or any(len(position) not in (2, 3) for position in tuples) or not np.isfinite(pairs).all():
        raise ValueError
    return pairs


# ----------------------------------------------------------------------------------------------------------------------
# The readers for Shapefile and GeoPackage, through GDAL.
#
# A file must not be able to steer GDAL to another driver, which could open other files. pyogrio cannot name the driver
# to use, so the choice is forced: GDAL sees only a copy, under a fixed name in an empty folder, that starts with the
# format's signature. Both signatures hold a zero byte, which stops the drivers that search a file's first text for
# their own marks.

SHAPEFILE_START = b"\x00\x00\x27\x0a"
GEOPACKAGE_START = b"SQLite format 3\x00"

# The header of a .dbf may name its code page. Programs write 0x57 ("ANSI") whatever the text, so that says nothing.
_DBF_MARKS = {
    437: (1, 9, 11, 13, 15, 17, 21, 24, 25, 27),
    850: (2, 10, 14, 16, 18, 20, 22, 26, 29, 37, 55),
    852: (31, 34, 35, 64, 100, 135),
    **{737: (106, 134), 857: (107, 136), 860: (36,), 861: (103,), 863: (28, 108), 865: (8, 23, 102), 866: (38, 101)},
    **{874: (80, 124), 932: (19, 123), 936: (77, 122), 949: (78, 121), 950: (79, 120)},
    **{1250: (200,), 1251: (201,), 1252: (3, 88, 89), 1253: (203,), 1254: (202,), 1257: (204,)},
}
_DBF_PAGES = {mark: f"cp{page}" for page, marks in _DBF_MARKS.items() for mark in marks}
_DBF_PAGES |= {4: "mac_roman", 150: "mac_cyrillic", 151: "mac_latin2"}
_DEFAULT_MARKS = (1, 3, 27)  # which some programs also write over UTF-8


def read_shapefile(name: str, parts: Mapping[str, bytes], encoding: str | None) -> Layer:
    """Read a shapefile.

    Parameters
    ----------
    name
        The name of its .shp, for messages.
    parts
        The content of its files, by their endings. Only the .shp is needed.
    encoding
        The encoding of its attributes, if the user states one.

    Returns
    -------
    Layer
        Its features, in its own coordinates.
    """
    if not parts[".shp"].startswith(SHAPEFILE_START):
        raise InputError(f"{name} is damaged, or is not a shapefile.")
    table = parts.get(".dbf", b"")
    index = parts.get(".shx") or _index(parts[".shp"])
    if table and (len(table) < 32 or struct.unpack_from("<I", table, 4)[0] != (len(index) - 100) // 8):
        raise InputError(f"{name}: its .dbf does not have one row for each shape. They may be of different exports.")
    with _folder(name, "shapefile") as folder:
        for ending, data in {".shp": parts[".shp"], ".shx": index, ".dbf": table}.items():
            if data:
                (folder / f"layer{ending}").write_bytes(data)
        layer = _layer(name, folder / "layer.shp", "layer", encoding="ISO-8859-1")
        geometries = shapely.reverse(layer.geometries)  # its outer rings run clockwise, against the other formats'
    stated = encoding or _code_page(parts.get(".cpg", b""))
    attributes, notes = _decoded(name, layer.attributes, stated, table[29] if table else 0)
    system = parts.get(".prj", b"").decode("utf-8-sig", "replace")
    return Layer(name[:-4], geometries, attributes, system, notes)


def read_geopackage(file: InputFile) -> list[Layer]:
    """Read a GeoPackage.

    Parameters
    ----------
    file
        The file.

    Returns
    -------
    list[Layer]
        Each layer that is a table, in its own coordinates. Views are not read, and a note names them.
    """
    with _folder(file.name, "GeoPackage") as folder:
        path = folder / "layers.gpkg"
        path.write_bytes(file.data)
        tables, views = _keep_only_tables(file.name, path)
        layers = [_layer(file.name, path, table) for table in tables]
    note = ViewsUnread(file.name, few([quote(view) for view in views]))
    if not layers:
        raise InputError(str(note) if views else f"{file.name} has no layer of shapes.")
    return [replace(layer, notes=(note,) if views else ()) for layer in layers]


@contextmanager
def _folder(name: str, kind: str) -> Iterator[Path]:
    from pyogrio.errors import DataLayerError, DataSourceError

    damage = (DataSourceError, DataLayerError, sqlite3.Error, shapely.errors.ShapelyError, NotImplementedError)
    with tempfile.TemporaryDirectory(prefix="tvws-") as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield Path(folder)
        except InputError:
            raise
        except (*damage, ValueError, TypeError, LookupError, OverflowError):
            raise InputError(f"{name} is damaged, or is not a {kind}.") from None


def _layer(name: str, path: Path, layer: str, encoding: str | None = None) -> Layer:
    import pyogrio.raw

    info = pyogrio.read_info(path, layer, encoding, force_feature_count=True)
    if info["driver"] not in ("ESRI Shapefile", "GPKG"):
        raise ValueError
    check_size(name, info["features"], len(info["fields"]))
    meta, _, shapes, columns = pyogrio.raw.read(path, layer, encoding, force_2d=True, datetime_as_string=True)
    # Through its shortest text, a 32-bit 0.1 stays 0.1.
    columns = [column.astype(str).astype(float) if column.dtype == np.float32 else column for column in columns]
    attributes = pd.DataFrame(dict(zip(meta["fields"], columns, strict=True)), index=range(len(shapes)), dtype=object)
    system = "" if re.search(r'^\w+\["Undefined', meta["crs"] or "") else meta["crs"] or ""
    return Layer(layer, shapely.from_wkb(shapes, on_invalid="fix"), attributes, system)


def _index(shapes: bytes) -> bytes:
    """Make the .shx of a .shp that came without one: each record's offset and length, in words of two bytes."""
    records, place = bytearray(), 100
    while place + 8 <= len(shapes) and len(records) <= 8 * limits.TABLE_ROWS:
        (words,) = struct.unpack_from(">I", shapes, place + 4)
        records += struct.pack(">II", place // 2, words)
        place += 8 + 2 * words
    return shapes[:24] + struct.pack(">I", 50 + len(records) // 2) + shapes[28:100] + records


def _code_page(stated: bytes) -> str | None:
    """Return the codec for a .cpg file, which says "UTF-8", "1257", "ANSI 1251", "88591" or the like."""
    text = re.sub(r"^(ANSI|OEM) ?", "", stated[:40].decode("ascii", "ignore").strip().upper())
    text = re.sub(r"^8859-?", "ISO-8859-", text)
    try:
        return codecs.lookup("utf-8" if text == "65001" else f"cp{text}" if text.isdecimal() else text).name
    except (LookupError, ValueError):
        return None


def _decoded(
    name: str, attributes: pd.DataFrame, stated: str | None, mark: int
) -> tuple[pd.DataFrame, tuple[Note, ...]]:
    """Decode the attributes in their true encoding. They were first read as Latin-1, which keeps every byte."""
    cells = [*attributes.columns, *attributes.to_numpy().ravel()]
    texts = [cell for cell in cells if isinstance(cell, str) and not cell.isascii()]
    if not texts:
        return attributes, ()
    data = "\n".join(texts).encode("latin-1", "replace")
    if not stated and (mark not in _DEFAULT_MARKS or encoding_of(name, data, None) != "utf-8"):
        stated = _DBF_PAGES.get(mark)
    encoding = encoding_of(name, data, stated)

    def decode(cell: object) -> object:
        return cell.encode("latin-1", "replace").decode(encoding, "replace") if isinstance(cell, str) else cell

    decoded = attributes.map(decode).astype(object).rename(columns=decode)
    return decoded, () if stated or encoding == "utf-8" else (EncodingGuessed(name, encoding),)


def _keep_only_tables(name: str, path: Path) -> tuple[list[str], list[str]]:
    """Remove views and triggers, which are code, from the copy. Return the layers that are tables, and the others."""
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript(
            """PRAGMA trusted_schema = OFF; PRAGMA writable_schema = ON;
            DELETE FROM sqlite_master WHERE lower(type) NOT IN ('table', 'index') OR rootpage = 0
                OR (lower(type) = 'table' AND sql NOT LIKE 'CREATE TABLE%');
            PRAGMA application_id = 0x47504B47;"""
        )
    with closing(sqlite3.connect(path)) as database:
        if database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise ValueError
        tables = {row[0].lower() for row in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
        layers = [str(row[0]) for row in database.execute("SELECT table_name FROM gpkg_geometry_columns ORDER BY 1")]
        if any(names_files(str(row)) for row in database.execute("SELECT * FROM gpkg_spatial_ref_sys")):
            raise InputError(f"{name} states a coordinate system that names other files. Export it in EPSG:4326.")
    if len(layers) > limits.WORKBOOK_SHEETS:
        raise InputError(f"{name} has {len(layers)} layers; the limit is {limits.WORKBOOK_SHEETS}.")
    return [layer for layer in layers if layer.lower() in tables], [v for v in layers if v.lower() not in tables]
