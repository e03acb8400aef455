"""A user's file, in memory or on the disk, and advice for the formats that tvws does not read."""

import hashlib
import io
import os
import re
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from tvws.core import limits
from tvws.core.errors import InputError

# ----------------------------------------------------------------------------------------------------------------------
# A user's file, held as bytes so that it can be hashed, stored with a result and sent to workers.
#
# A shapefile is several files, so its parts are put into one ZIP archive, and it is one file from then on.

SIDE_ENDINGS = (".shx", ".dbf", ".prj", ".cpg")  # what a shapefile keeps beside its .shp
_INDEX_ENDINGS = (".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".shp.xml")


@dataclass(frozen=True)
class InputFile:
    """A file's `name`, without its folder, and its content. A file over the size limit is refused."""

    name: str
    data: bytes = field(repr=False)

    def __post_init__(self) -> None:
        check_size(self.name, len(self.data), limits.FILE_BYTES)

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the content."""
        return hashlib.sha256(self.data).hexdigest()

    @classmethod
    def read(cls, path: Path, most_bytes: int = limits.FILE_BYTES) -> "InputFile":
        """Read a file from the disk.

        Parameters
        ----------
        path
            Where it is. A .shp is read with its side files, as one file NAME.shp.zip.
        most_bytes
            A larger file is refused before it is read.

        Returns
        -------
        InputFile
            The file.

        Raises
        ------
        InputError
            If it is missing, unreadable or too large.
        """
        try:
            if not path.is_file():
                raise InputError(f"{path}: {'this is not a file' if path.exists() else 'there is no such file'}.")
            check_size(path.name, path.stat().st_size, most_bytes)
            if path.suffix.lower() != ".shp":
                return cls(path.name, path.read_bytes())
            beside = [other for other in sorted(path.parent.iterdir()) if _is_side_file(other.name, path.name)]
            return _bundle(cls(path.name, path.read_bytes()), map(cls.read, beside))
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def check_size(name: str, size: int, most_bytes: int) -> None:
    """Refuse a file that is too large.

    Parameters
    ----------
    name
        Its name, for the message.
    size, most_bytes
        Its size and the limit, in bytes.
    """
    if size > most_bytes:
        raise InputError(f"{name} has {size / limits.MIB:,.1f} MiB; the limit is {most_bytes // limits.MIB} MiB.")


def bundled(files: Sequence[InputFile]) -> dict[str, InputFile]:
    """Put the parts of each shapefile together, among files that were uploaded at once.

    Parameters
    ----------
    files
        The files.

    Returns
    -------
    dict[str, InputFile]
        The files by name. Each .shp has taken in its side files, as it does when it is read from the disk.
    """
    mains = [file for file in files if file.name.lower().endswith(".shp")]
    parts = {main.name[:-4].lower() + ending for main in mains for ending in (*SIDE_ENDINGS, *_INDEX_ENDINGS)}
    bundles = {main.name: _bundle(main, (f for f in files if _is_side_file(f.name, main.name))) for main in mains}
    return {file.name: file for file in files if file.name.lower() not in parts} | bundles


def _is_side_file(name: str, main: str) -> bool:
    return name[:-4].lower() == main[:-4].lower() and name[-4:].lower() in SIDE_ENDINGS


def _bundle(main: InputFile, sides: Iterable[InputFile]) -> InputFile:
    """Zip a shapefile's parts. The same parts give the same bytes, on any day and any system."""
    parts = {main.name[:-4] + part.name[-4:].lower(): part.data for part in (main, *sides)}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in sorted(parts):
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = 3, 0o644 << 16
            archive.writestr(entry, parts[name])
    return InputFile(f"{main.name}.zip", buffer.getvalue())


# ----------------------------------------------------------------------------------------------------------------------
# An elevation file, or a folder of tiles, that stays on the disk.
#
# Other inputs are held as bytes, but terrain may be far larger than the memory. So a scenario keeps only where it is
# and a digest of it, and notices if it changes before it is read.

TILE_ENDINGS = (".tif", ".tiff", ".hgt", ".dt0", ".dt1", ".dt2", ".zip", ".hgt.gz")
_HASHED_BYTES = 64 * limits.MIB


class Stamp(NamedTuple):
    """A file's path, its size in bytes and the time of its last change."""

    path: Path
    size: int
    changed_ns: int

    @classmethod
    def of(cls, path: Path) -> "Stamp":
        status = path.stat()
        return cls(path, status.st_size, max(status.st_mtime_ns, status.st_ctime_ns))

    def check(self) -> None:
        """Refuse a file that has changed, since what is cached under a digest must come from the content that made
        it.
        """
        try:
            if Stamp.of(self.path) != self:
                raise InputError(
                    f"{self.path.name} has changed since the scenario was opened. Open the scenario again."
                )
        except OSError as error:
            raise InputError(f"{self.path.name} cannot be read: {error.strerror}.") from None


@dataclass(frozen=True)
class OnDisk:
    """A file or a folder of tiles on the disk.

    Attributes
    ----------
    name
        Its name, for messages.
    digest
        The SHA-256 of its content, up to 64 MiB. Beyond that it is of the paths, sizes and times of change.
    stamps
        Its files.
    """

    name: str
    digest: str
    stamps: tuple[Stamp, ...] = field(repr=False)

    @classmethod
    def find(cls, path: Path) -> "OnDisk":
        """Take stock of a file or a folder.

        Parameters
        ----------
        path
            Where it is. A folder is searched with its subfolders.

        Returns
        -------
        OnDisk
            Its files and their digest.

        Raises
        ------
        InputError
            If it cannot be read, or is a folder with no tiles or too many.
        """
        try:
            path = path.absolute()
            if not (path.is_file() or path.is_dir()):
                raise InputError(f"{path}: {'this is not a file' if path.exists() else 'there is no such file'}.")
            stamps = tuple(map(Stamp.of, _tiles(path) if path.is_dir() else [path]))
            return cls(path.name, _digest(path, stamps), stamps)
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}.") from None


ElevationSource = InputFile | OnDisk


def size_bytes(source: ElevationSource) -> int:
    """Return the size of an input.

    Parameters
    ----------
    source
        A file in memory, or a file or folder on the disk.

    Returns
    -------
    int
        The bytes of all its files together.
    """
    return len(source.data) if isinstance(source, InputFile) else sum(stamp.size for stamp in source.stamps)


def is_tile(name: str) -> bool:
    """Say whether a file may be an elevation tile.

    Parameters
    ----------
    name
        Its name or its path.

    Returns
    -------
    bool
        True if it has a tile's ending, and is not the hidden file that macOS puts beside one.
    """
    last = name.replace("\\", "/").rpartition("/")[2]
    return last.lower().endswith(TILE_ENDINGS) and not last.startswith(".")


def _tiles(folder: Path) -> list[Path]:
    found: list[Path] = []
    entries = 0
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found += [path for name in names if is_tile(name) and (path := Path(parent, name)).is_file()]
        entries += len(folders) + len(names)
        if len(found) > limits.TILES or entries > limits.TILE_ENTRIES:
            raise InputError(f"{folder} holds too many files; the limit is {limits.TILES:,} tiles.")
    if not found:
        raise InputError(f"{folder} holds no tiles: no file in it ends in {', '.join(TILE_ENDINGS)}.")
    return sorted(found)


def _digest(root: Path, stamps: tuple[Stamp, ...]) -> str:
    if sum(stamp.size for stamp in stamps) > _HASHED_BYTES:
        return hashlib.sha256(ascii([(str(path), *rest) for path, *rest in stamps]).encode()).hexdigest()
    contents = {}
    for stamp in stamps:
        with stamp.path.open("rb") as file:
            contents[stamp.path.relative_to(root).as_posix()] = hashlib.file_digest(file, "sha256").hexdigest()
    return contents["."] if root.is_file() else hashlib.sha256(ascii(contents).encode()).hexdigest()


# ----------------------------------------------------------------------------------------------------------------------
# Formats that users bring but tvws does not read, and how to convert each.
#
# Recognising them lets the message say "this is a PDF document", where a reader would otherwise report nonsense about
# its rows.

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
