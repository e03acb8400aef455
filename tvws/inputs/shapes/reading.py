"""The way in for all GIS files: GeoJSON, Shapefile, GeoPackage or KML, or a zip of them.

The format is told from the content, and its reader gives layers, which are converted to WGS84 degrees. To add a format,
write a reader that returns a `Layer`, and name it in `is_shapes` and `_layers`.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tvws.base.errors import InputError
from tvws.base.notes import Note
from tvws.base.notes.files import EncodingGuessed
from tvws.base.runtime import limits
from tvws.inputs.containers import archives
from tvws.inputs.containers.file import SIDE_ENDINGS, InputFile, check_size
from tvws.inputs.containers.formats import check_members
from tvws.inputs.containers.text import decode_and_guess, opening
from tvws.inputs.shapes.geojson import read_geojson
from tvws.inputs.shapes.kml import read_kml
from tvws.inputs.shapes.layer import Geometries, Layer
from tvws.inputs.shapes.layer import check_size as check_features
from tvws.inputs.shapes.ogr import GEOPACKAGE_START, SHAPEFILE_START, read_geopackage, read_shapefile
from tvws.inputs.shapes.placing import in_degrees
from tvws.inputs.tables.mapping import ColumnMapping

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
