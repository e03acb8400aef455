"""The readers for Shapefile and GeoPackage, through GDAL.

A file must not be able to steer GDAL to another driver, which could open other files. pyogrio cannot name the driver to
use, so the choice is forced: GDAL sees only a copy, under a fixed name in an empty folder, that starts with the
format's signature. Both signatures hold a zero byte, which stops the drivers that search a file's first text for their
own marks.
"""

import codecs
import re
import sqlite3
import struct
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from tvws.base.errors import InputError
from tvws.base.notes import Note
from tvws.base.notes.files import EncodingGuessed, ViewsUnread
from tvws.base.notes.lists import few
from tvws.base.runtime import limits
from tvws.inputs.containers.file import InputFile
from tvws.inputs.containers.text import encoding_of
from tvws.inputs.positions.systems import names_files
from tvws.inputs.shapes.layer import Layer, check_size
from tvws.inputs.tables.mapping import quote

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
