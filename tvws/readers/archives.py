"""ZIP and gzip archives.

Members are unpacked as streams and within stated limits, so a small archive cannot fill the memory. Their names are
never used as paths on the disk.
"""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import IO

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.readers.files import InputFile

TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

_ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP_START = b"\x1f\x8b"
STARTS = (*_ZIP_STARTS, _GZIP_START)
_PIECE_BYTES = 4 * limits.MIB


@dataclass(frozen=True)
class Member:
    """One file in an archive, which is not unpacked until it is read.

    Attributes
    ----------
    path
        Its path within the archive, with forward slashes.
    size
        Its unpacked size in bytes. For the content of a gzip archive it is 0 until that is unpacked.
    pieces
        A function that unpacks it a few MiB at a time.
    """

    path: str
    size: int
    pieces: Callable[[], Iterator[bytes]]

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def ending(self) -> str:
        """The file name's ending in lower case, with its dot."""
        return self.name[self.name.rfind(".") :].lower() if "." in self.name else ""

    def read(self) -> bytes:
        return b"".join(self.pieces())

    def file(self) -> InputFile:
        return InputFile(self.name, self.read())


def is_zip(file: InputFile) -> bool:
    """Say whether a file is a ZIP archive, as a workbook also is.

    Parameters
    ----------
    file
        The file. Its name does not count.

    Returns
    -------
    bool
        True if its content starts like one.
    """
    return file.data.startswith(_ZIP_STARTS)


def is_archive(file: InputFile) -> bool:
    """Say whether a file is a ZIP or gzip archive.

    Parameters
    ----------
    file
        The file. Its name does not count.

    Returns
    -------
    bool
        True if its content starts like one.
    """
    return file.data.startswith(STARTS)


def entries(name: str, stream: IO[bytes], most_files: int = limits.ARCHIVE_FILES) -> list[Member]:
    """List all that an archive holds, without unpacking it.

    Parameters
    ----------
    name
        The archive's name, for messages.
    stream
        Its content, which must stay open while members are read.
    most_files
        An archive with more files is refused.

    Returns
    -------
    list[Member]
        The members, in order of their paths.
    """
    if stream.read(2) == _GZIP_START:
        stream.seek(0)
        return [Member(re.sub(r"(?i)\.gz$", "", name), 0, partial(_pieces, name, partial(gzip.open, stream)))]
    too_many = InputError(f"{name} holds more files than the limit of {most_files:,}.")
    if isinstance(stream, io.BytesIO) and stream.getvalue().count(b"PK\x01\x02") > most_files:
        raise too_many  # before zipfile makes an object of each
    with _damage(name):
        archive = zipfile.ZipFile(stream)
    if len(archive.infolist()) > most_files:
        raise too_many
    found = (
        Member(entry.filename.replace("\\", "/"), entry.file_size, partial(_unzipped, name, archive, entry))
        for entry in archive.infolist()
    )
    return sorted(found, key=lambda member: member.path)


def members(file: InputFile, most_bytes: int = limits.ARCHIVE_BYTES) -> list[Member]:
    """List the files of an archive that is in memory, without those that macOS and Windows add.

    Parameters
    ----------
    file
        The archive.
    most_bytes
        An archive that unpacks to more is refused.

    Returns
    -------
    list[Member]
        The members, in order of their paths.
    """
    found = entries(file.name, io.BytesIO(file.data))
    if is_zip(file):
        check_unpacked(file.name, sum(member.size for member in found), most_bytes)
        return list(filter(_is_content, found))
    pieces, size = [], 0
    for piece in found[0].pieces():
        pieces.append(piece)
        check_unpacked(file.name, size := size + len(piece), min(most_bytes, limits.FILE_BYTES))
    return [replace(found[0], size=size, pieces=lambda: iter(pieces))]


def only_grid(file: InputFile) -> InputFile:
    """Take a GeoTIFF out of its archive.

    Parameters
    ----------
    file
        Any file.

    Returns
    -------
    InputFile
        The GeoTIFF of an archive that holds one, and otherwise the file itself.

    Raises
    ------
    InputError
        If the archive holds several.
    """
    grids = [member for member in members(file) if member.ending in (".tif", ".tiff")] if is_archive(file) else []
    if len(grids) > 1:
        raise InputError(f"{file.name} holds {len(grids)} grids ({_names(grids)}). Give the one that is meant.")
    return grids[0].file() if grids else file


def nothing_in(file: InputFile, found: list[Member], wanted: str) -> InputError:
    """Make the error for an archive that lacks what is needed.

    Parameters
    ----------
    file, found
        The archive, and its members.
    wanted
        What was looked for, in words.

    Returns
    -------
    InputError
        An error that names what it holds instead.
    """
    return InputError(f"{file.name} holds no {wanted}{f', only {_names(found)}' if found else ''}.")


def _names(found: list[Member]) -> str:
    return ", ".join(f"{member.name!r:.60}" for member in found[:5]) + (" and more" if len(found) > 5 else "")


def _is_content(member: Member) -> bool:
    added = member.name.startswith((".", "~$")) or member.name.lower() in ("thumbs.db", "desktop.ini")
    return bool(member.name) and not added and "__MACOSX/" not in member.path


def check_unpacked(name: str, size: int, most_bytes: int) -> None:
    """Refuse an archive that unpacks to too much.

    Parameters
    ----------
    name
        Its name, for the message.
    size, most_bytes
        Its unpacked size and the limit, in bytes.
    """
    if size > most_bytes:
        raise InputError(f"{name} unpacks to more than the limit of {most_bytes // limits.MIB:,} MiB.")


def _unzipped(name: str, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    if entry.flag_bits & 1:
        raise InputError(f"{name} is protected by a password. Unpack it first.")
    # zipfile bounds its output for these two methods only.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{name}: only ordinary (deflate) compression is read. Unpack it first.")
    return _pieces(name, partial(archive.open, entry))


def _pieces(name: str, unpack: Callable[[], IO[bytes] | gzip.GzipFile]) -> Iterator[bytes]:
    with _damage(name), unpack() as stream:
        while piece := stream.read(_PIECE_BYTES):
            yield piece


@contextmanager
def _damage(name: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError, RuntimeError, ValueError):
        raise InputError(
            f"{name} is a damaged archive (ZIP or gzip), or is cut short. Download or make it again."
        ) from None
