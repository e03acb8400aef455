"""Writes files and folders whole, and replaces only what tvws itself wrote."""

import hashlib
import json
import os
import re
import shutil
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path, PurePosixPath
from typing import TypeVar

from filelock import lock_descriptor

from tvws.core.errors import InputError, StorageError
from tvws.core.runtime import progress

# ----------------------------------------------------------------------------------------------------------------------
# Decides which files tvws may replace or remove: only those that it wrote, and that nobody has changed since.
#
# Every save records a digest of each file that it writes. A file that is not in that record, or no longer matches it,
# belongs to the user, and a save that would touch it is refused.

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


# ----------------------------------------------------------------------------------------------------------------------
# Writes files and folders so that a full disk, a killed process or a second writer never leaves a damaged result.
#
# A save takes three steps, while it holds the folder's lock. It writes all the new files into a hidden staging folder.
# It commits them by renaming that folder. It then moves them into place one by one. A process that dies before the
# commit leaves the old files untouched, and one that dies after it leaves a journal from which the next process
# completes the move.
#
# One file of each folder, such as `summary.json`, describes the others. It is removed first and put back last, so a
# reader that finds it unchanged after reading has seen one whole save, and needs no lock.

T = TypeVar("T")

LONGEST_WAIT_S = 600
"""How long a save waits for another one in the same folder to end."""

_STAGING = ".tvws-staging-"
_COMMITTED = ".tvws-committed"
_JOURNAL = ".journal"
_LOCK = ".tvws-lock"
_POLL_S = 0.02
_locked_folders = ContextVar[tuple[Path, ...]]("locked folders", default=())


@contextmanager
def staging(parent: Path, prefix: str, suffix: str = "") -> Iterator[Path]:
    """Make a temporary folder in `parent`, named by the prefix, twelve random digits and the suffix.

    The module `tempfile` is not used, because on Windows a file that was made in one of its folders stays closed to
    everyone but its owner after it has been moved.
    """
    folder = parent / f"{prefix}{os.urandom(6).hex()}{suffix}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Become the only writer in a folder, after waiting for any other, and clear what killed writers left in it.

    The folder is made if it does not exist, and removed again if nothing is written into it. Calls may be nested.

    Parameters
    ----------
    folder : Path
        The folder that is to be written.

    Raises
    ------
    StorageError
        If the folder cannot be made, or another writer keeps it for longer than `LONGEST_WAIT_S`.
    """
    if folder.absolute() in _locked_folders.get():
        yield
        return
    require_free(folder, (), {})
    with ExitStack() as held:
        with _explained(folder):
            held.callback(_remove_if_empty, [path for path in (folder, *folder.parents) if not path.exists()])
            descriptor = _lock(folder)
        if descriptor is not None:
            held.callback(_unlock, folder, descriptor)
            _clear_leftovers(folder)
        held.callback(_locked_folders.reset, _locked_folders.set((*_locked_folders.get(), folder.absolute())))
        yield


def read_whole(folder: Path, last: str, read: Callable[[], T]) -> T:
    """Read a folder as one save left it, although another process may be saving into it.

    Parameters
    ----------
    folder : Path
        The folder, which need not exist.
    last : str
        The name of the file that each save puts in place last.
    read : callable
        Reads the folder. If it is disturbed or raises `InputError`, it is called once more, under the folder's lock.

    Returns
    -------
    object
        What `read` returns.
    """
    if not folder.is_dir():
        return read()
    with suppress(InputError, OSError):
        finish(folder)
        before = _identity(folder / last)
        found = read()
        if _identity(folder / last) == before:
            return found
    with writing(folder):
        finish(folder)
        return read()


def write_file(path: Path, data: bytes) -> None:
    """Write a file that the user has named as the output, in place of any file of that name.

    Parameters
    ----------
    path : Path
        Where the file goes. Missing folders are made.
    data : bytes
        Its content.
    """
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a {'folder' if path.is_dir() else 'device or pipe'}; give the name of a file.")
    require_closed(path)
    with writing(path.parent), _explained(path), staging(path.parent, _STAGING) as scratch:
        _write(scratch / "file", data)
        (scratch / "file").replace(path)


def write_folder(folder: Path, files: Mapping[str, bytes], written: Written) -> None:
    """Put a set of files into a folder together, in place of those of an earlier save.

    Parameters
    ----------
    folder : Path
        The folder. It may also hold the user's own files, which are left alone.
    files : mapping of str to bytes
        The content of each new file, by its name within the folder. The last one goes into place last.
    written : mapping of str to str
        The digest of each file of the earlier save. Find these within the same `writing` block as this call, so that
        no other save can come between the two.
    """
    with writing(folder), _explained(folder):
        require_free(folder, files, written)
        if os.path.lexists(folder / _COMMITTED):
            raise InputError(f"{folder / _COMMITTED} is in the way of the save. Move it, or choose another folder.")
        with staging(folder, _STAGING) as scratch:
            for name, data in files.items():
                _write(scratch / name, data)
            _write(scratch / _JOURNAL, json.dumps({"move": list(files), "written": dict(written)}).encode())
            scratch.rename(folder / _COMMITTED)
        finish(folder)


def finish(folder: Path) -> None:
    """Complete a save that was committed but interrupted. Files that were edited in the meantime are not replaced."""
    if os.path.lexists(folder / _COMMITTED):
        with writing(folder):
            _move_into_place(folder)


def _move_into_place(folder: Path) -> None:
    staged = folder / _COMMITTED
    try:
        journal = json.loads((staged / _JOURNAL).read_text())
        moved, written = [name for name in journal["move"] if is_within(staged, name)], dict(journal.get("written", {}))
    except (OSError, ValueError, TypeError, KeyError):
        return
    if staged.is_symlink():
        return
    later = "The new files wait in that folder, and go into place when tvws next opens it."
    with _explained(folder, later):
        waiting = [name for name in moved if (staged / name).exists()]
        if "written" in journal:  # The first release kept no digests.
            require_free(folder, waiting, written)
        staying = {name.casefold() for name in moved}
        for name in (*waiting[-1:], *(name for name in written if name.casefold() not in staying)) if waiting else ():
            if is_free(folder, name, written):
                (folder / name).unlink(missing_ok=True)
        for name in (name for name in waiting if is_within(folder, name)):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (staged / name).replace(folder / name)
        (staged / _JOURNAL).unlink()
        _remove_empty_tree(staged)


def _lock(folder: Path) -> int | None:
    """Wait for the folder's lock, and return the descriptor that holds it. The system frees it if this process dies.

    The result is None where no lock can be had, as in a read-only folder or on a file system without locks.
    """
    path, deadline = folder / _LOCK, time.monotonic() + LONGEST_WAIT_S
    while True:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            with ExitStack() as opened:
                descriptor = _open_lock(path)
                opened.callback(os.close, descriptor)
                # The last holder removes the file, and a lock on a removed file keeps nobody out.
                if lock_descriptor(descriptor, blocking=False) and os.path.samestat(os.fstat(descriptor), path.lstat()):
                    opened.pop_all()
                    return descriptor
        except FileNotFoundError:
            pass
        except OSError:
            return None
        if time.monotonic() > deadline:
            raise StorageError(
                f"Another process has been saving into {folder} for over {LONGEST_WAIT_S:g} s, so nothing was written. "
                "Try again when it has finished, or choose another folder."
            )
        progress.report("Waiting for another process that is saving into the same folder")
        time.sleep(_POLL_S)


def _open_lock(path: Path) -> int:
    flags = getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0)
    try:
        return os.open(path, flags | os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:
        if not path.exists():
            raise
        return os.open(path, flags | os.O_RDONLY)  # It is another user's, and can be locked all the same.


def _unlock(folder: Path, descriptor: int) -> None:
    """Remove the lock file and free the lock. Windows removes only a closed file, and keeps one that a waiter holds."""
    is_ours = os.fstat(descriptor).st_size == 0
    if os.name == "nt":
        os.close(descriptor)
    if is_ours:
        with suppress(OSError):
            (folder / _LOCK).unlink()
    if os.name != "nt":
        os.close(descriptor)


def _clear_leftovers(folder: Path) -> None:
    """Remove what killed saves left behind. The caller holds the lock, so no staging folder here is still in use."""
    for path in folder.glob(f"{_STAGING}*"):
        if re.fullmatch("[0-9a-f]{12}", path.name.removeprefix(_STAGING)):
            shutil.rmtree(path, ignore_errors=True)
    _remove_empty_tree(folder / _COMMITTED)


def _remove_empty_tree(top: Path) -> None:
    if not top.is_symlink():
        _remove_if_empty([Path(parent) for parent, _, _ in os.walk(top, topdown=False)])


def _remove_if_empty(folders: list[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def _identity(path: Path) -> tuple[int, int, int]:
    status = path.stat()
    return status.st_ino, status.st_mtime_ns, status.st_size


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def _explained(path: Path, outcome: str = "What was there before is kept.") -> Iterator[None]:
    try:
        yield
    except StorageError:
        raise
    except OSError as error:
        raise StorageError(f"{path} cannot be written: {error.strerror}. {outcome}") from None
