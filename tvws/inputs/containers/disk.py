"""An elevation file, or a folder of tiles, that stays on the disk.

Other inputs are held as bytes, but terrain may be far larger than the memory. So a scenario keeps only where it is and
a digest of it, and notices if it changes before it is read.
"""

import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from tvws.base.errors import InputError
from tvws.base.runtime import limits
from tvws.inputs.containers.file import InputFile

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


Source = InputFile | OnDisk


def size_bytes(source: Source) -> int:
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
