"""A user's file, held as bytes so that it can be hashed, stored with a result and sent to workers.

A shapefile is several files, so its parts are put into one ZIP archive, and it is one file from then on.
"""

import hashlib
import io
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from tvws.base.errors import InputError
from tvws.base.runtime import limits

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
