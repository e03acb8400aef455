"""The reader for KML, as Google Earth and GIS programs write it.

It does not go through GDAL, which picks its driver for XML by what the text mentions. Links to other files are never
followed.
"""

import html
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

import numpy as np
import shapely
from defusedxml import DefusedXmlException, ElementTree
from shapely.geometry.base import BaseGeometry

from tvws.base.errors import InputError
from tvws.base.units import Floats
from tvws.inputs.shapes.layer import Layer, attribute_table
from tvws.inputs.tables.mapping import quote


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
    geometries = np.array([_geometry(name, placemark) for placemark in placemarks], dtype=object)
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


def _geometry(name: str, placemark: Element) -> BaseGeometry | None:
    try:
        polygons = [_polygon(polygon) for polygon in placemark.iter("Polygon")]
        loose = placemark.findall("LinearRing") + placemark.findall(".//MultiGeometry/LinearRing")
        polygons += [shapely.Polygon(_positions(ring)) for ring in loose]
        lines = [shapely.LineString(_positions(line)) for line in placemark.iter("LineString")]
        points = [shapely.Point(_positions(point)) for point in placemark.iter("Point")]
    except (ValueError, IndexError, shapely.GEOSException):
        raise InputError(
            f"{name}: the placemark {quote(placemark.findtext('name') or '')} has coordinates that cannot be read. "
            "KML needs longitude,latitude with decimal points, and a space before the next position."
        ) from None
    parts = [*polygons, *lines, *points]
    if len(parts) > 1:
        return shapely.MultiPolygon(parts) if parts == polygons else shapely.GeometryCollection(parts)
    return parts[0] if parts else None


def _polygon(polygon: Element) -> shapely.Polygon:
    shell = polygon.findall("outerBoundaryIs/LinearRing")[0]
    return shapely.Polygon(_positions(shell), list(map(_positions, polygon.findall("innerBoundaryIs/LinearRing"))))


def _positions(element: Element) -> Floats:
    text = " ".join((element.findtext("coordinates") or "").split()).replace(" ,", ",").replace(", ", ",")
    tuples = [position.rstrip(",").split(",") for position in text.split()]
    pairs = np.array([position[:2] for position in tuples], dtype=float)
    if not tuples or any(len(position) not in (2, 3) for position in tuples) or not np.isfinite(pairs).all():
        raise ValueError
    return pairs
