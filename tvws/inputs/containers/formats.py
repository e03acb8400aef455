"""Formats that users bring but tvws does not read, and how to convert each.

Recognising them lets the message say "this is a PDF document", where a reader would otherwise report nonsense about its
rows.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from tvws.base.errors import InputError
from tvws.inputs.containers.file import InputFile

_GIS = "Convert it to a GeoPackage: export it from QGIS, or run `ogr2ogr out.gpkg FILE`."
_GRID = "Convert it to a GeoTIFF: export it from QGIS, or run `gdal_translate FILE out.tif`."
_TABLE = "Save the table as CSV or XLSX."
_UNPACK = "Unpack it first."
_XML = rb"(?:\xef\xbb\xbf)?\s*(?=<)(?!.*<(?:\w+:)?(?:kml|Placemark)\b).*"


class _Format(NamedTuple):
    name: str
    advice: str
    start: bytes = rb"(?!)"
    endings: str = ""  # by which it is told inside an archive


_FORMATS = (
    _Format("TopoJSON", _GIS, endings=".topojson"),
    _Format("Esri JSON", _GIS),
    _Format("JSON without shapes", _TABLE),
    _Format("GPX", _GIS, _XML + rb"<gpx\b", ".gpx"),
    _Format("GML", _GIS, _XML + rb"opengis\.net/gml", ".gml"),
    _Format("OpenStreetMap data", _GIS, _XML + rb"<osm\b|\0\0..\n\tOSMHeader", ".osm .pbf"),
    _Format("FlatGeobuf", _GIS, rb"fgb.fgb", ".fgb"),
    _Format("MapInfo data", _GIS, rb"(?i:!table\s+!version|version +\d+\s+charset )", ".mif .map"),
    _Format("a DXF drawing", _GIS, rb"\s*0\s*\nSECTION\s", ".dxf"),
    _Format("an Esri geodatabase", _GIS, endings=".gdbtable"),
    _Format(
        "Parquet or Arrow", "Convert it to CSV, or with shapes to a GeoPackage.", rb"PAR1\x15|ARROW1\0", ".parquet"
    ),
    _Format("an Access database", _TABLE, rb"\0\x01\0\0Standard (?:Jet|ACE) DB", ".mdb .accdb"),
    _Format(
        "a dBASE table",
        f"Give the .shp that goes with it. If there is none: {_TABLE}",
        rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f]...\0",
        ".dbf",
    ),
    _Format("SPSS or Stata data", _TABLE, rb"\$FL[23]@|<stata_dta>", ".sav .dta"),
    _Format("a PDF document", _TABLE, rb"%PDF", ".pdf"),
    _Format("a Word or Numbers document", _TABLE, rb"\{\\rtf", ".docx .iwa"),
    _Format("an Office file", _TABLE, rb"\xd0\xcf\x11\xe0"),
    _Format("an ASCII grid", _GRID, rb"(?i:\s*ncols\s+\d+\s+nrows\s)", ".asc"),
    _Format("NetCDF or HDF", _GRID, rb"CDF[\x01\x02\x05]|\x89HDF", ".nc .h5"),
    _Format("a TIFF image", "A table or shapes are needed here.", rb"II[*+]\0|MM\0[*+]"),
    _Format("a picture", "A table or shapes are needed here.", rb"\x89PNG|\xff\xd8\xff"),
    _Format("a 7z or RAR archive", _UNPACK, rb"7z\xbc\xaf|Rar!\x1a", ".7z .rar"),
    _Format("a bzip2, xz or zstd archive", _UNPACK, rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd", ".bz2 .xz .zst"),
    _Format("a tar archive", _UNPACK, rb".{257}ustar[\0 ]", ".tar"),
    _Format("a ZIP archive or a workbook", "Unpack it, or save it as text.", rb"PK\x03\x04"),
    _Format("a gzip archive", _UNPACK, rb"\x1f\x8b"),
    _Format("a shapefile or GeoPackage", "Text is needed here.", rb"\0\0\x27\n|SQLite format"),
)


def not_read(name: str, kind: str) -> InputError:
    """Return the error for a file in such a format.

    Parameters
    ----------
    name
        The file's name.
    kind
        The format's name, as `_FORMATS` has it.

    Returns
    -------
    InputError
        An error that says how to convert it.
    """
    advice = next(each.advice for each in _FORMATS if each.name == kind)
    return InputError(f"{name} is {kind}, which cannot be read here. {advice}")


def check_text(file: InputFile) -> None:
    """Refuse a file that is about to be read as text, if its first bytes show it to be something else."""
    for each in _FORMATS:
        if re.match(each.start, file.data[:2048], re.S):
            raise not_read(file.name, each.name)


def check_members(archive: str, names: Iterable[str]) -> None:
    """Refuse an archive with nothing readable by the format of what it holds, if that is a known one.

    Parameters
    ----------
    archive
        Its name, for the message.
    names
        The names of its files, whose endings show the format.
    """
    by_ending = {name[name.rfind(".") :].lower(): name for name in names}
    for each in _FORMATS:
        for ending in by_ending.keys() & each.endings.split():
            raise not_read(f"{by_ending[ending]!r:.60} in {archive}", each.name)
