"""Decides which files tvws may replace or remove: only those that it wrote, and that nobody has changed since.

Every save records a digest of each file that it writes. A file that is not in that record, or no longer matches it,
belongs to the user, and a save that would touch it is refused.
"""

import hashlib
import os
from collections.abc import Collection, Mapping
from pathlib import Path, PurePosixPath

from tvws.base.errors import InputError, StorageError

_SHARING_VIOLATION = 32

Written = Mapping[str, str]
"""The SHA-256 that each file had when tvws wrote it, by its name within a folder."""


def digest(data: bytes) -> str:
    """Return the SHA-256 digest of a file's content, in hexadecimal."""
    return hashlib.sha256(data).hexdigest()


def matches(data: bytes, recorded: str | None) -> bool:
    """Return whether content has the recorded digest. Other line ends, as Git and some editors make, are no change."""
    return digest(data) == recorded or digest(data.replace(b"\r\n", b"\n")) == recorded


def is_within(folder: Path, name: str) -> bool:
    """Return whether a file's name stays inside the folder, also when symbolic links are followed."""
    plain = not PurePosixPath(name).is_absolute() and ".." not in PurePosixPath(name).parts
    return plain and (folder / name).parent.resolve().is_relative_to(folder.resolve())


def is_free(folder: Path, name: str, written: Written) -> bool:
    """Return whether the file of this name could be written or removed without losing anything of the user's."""
    path = folder / name
    try:
        in_the_way = any(os.path.lexists(folder / up) and not (folder / up).is_dir() for up in Path(name).parents[:-1])
        if in_the_way or not is_within(folder, name):
            return False
        if not os.path.lexists(path):
            return True
        return (
            name in written and path.is_file() and not path.is_symlink() and matches(path.read_bytes(), written[name])
        )
    except (OSError, ValueError):
        return False


def require_closed(path: Path) -> None:
    """Raise `StorageError` if another program, such as Excel, has the file open on Windows.

    Windows neither replaces nor removes an open file. Nor does it rename one, which is how this is tested.
    """
    try:
        if os.name == "nt":
            path.resolve().rename(path.resolve())
    except (OSError, ValueError) as error:
        if getattr(error, "winerror", None) == _SHARING_VIOLATION:
            raise StorageError(f"{path} is open in another program. Close it there, and try again.") from None


def require_free(folder: Path, names: Collection[str], written: Written) -> None:
    """Raise an error unless these files can be written into a folder without losing anything of the user's.

    Parameters
    ----------
    folder : Path
        The folder, which need not exist.
    names : collection of str
        The files that are to be written.
    written : mapping of str to str
        The digest of each file that tvws wrote there earlier.
    """
    blocker = next((path for path in (folder, *folder.parents) if path.exists()), None)
    if blocker is not None and not blocker.is_dir():
        raise InputError(f"{blocker} is a file, so {folder} cannot be a folder.")
    for name in (*names, *written):
        if os.path.lexists(folder / name) and is_within(folder, name):
            require_closed(folder / name)
    for name in names:
        if not is_free(folder, name, written):
            why = "was changed after tvws wrote it," if name in written else "is not known as tvws's own,"
            raise InputError(f"{folder / name} {why} and would be lost. Move it away, or choose another folder.")
