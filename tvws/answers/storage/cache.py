"""The cache of computed results, in memory and on the disk, which all the processes of one user share.

An entry is named by a digest of everything that it depends on, including the code that computed it, so an entry is
never out of date. It holds plain figures and tables, and no pickled object. The least recently used entries are removed
when the cache is full. If the cache cannot be used, work is repeated, but no answer changes.
"""

import hashlib
import logging
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import TypeVar

import pandas as pd
import platformdirs
from filelock import FileLock, Timeout

from tvws.answers.storage import atomic, packing, source
from tvws.answers.storage.packing import Fields
from tvws.core.limits import MIB
from tvws.core.runtime import memo, progress

T = TypeVar("T")

DISK_BYTES = 8192 * MIB
_DIGEST_BYTES = 32
_LOCKS = 4096
_ABANDONED_S = 3600
_RESERVED_S = 90 * 24 * 3600

memory = memo.Memo(256 * MIB)
_in_memory_only = ContextVar("in memory only", default=False)
_used = ContextVar("used", default=True)
_reserving = ContextVar("reserving", default=False)
_locks_held = ContextVar("locks held", default=0)
_log = logging.getLogger("tvws")


def folder() -> Path:
    """Return the folder of the cache: in `TVWS_CACHE_DIR` if that is set, and otherwise in the user's cache folder."""
    return Path(os.environ.get("TVWS_CACHE_DIR") or platformdirs.user_cache_dir("tvws")) / "results"


@cache
def code_version() -> str:
    """Return a digest of the code that computes results. It is part of every entry's name."""
    return source.computing_digest()


def key(*parts: object) -> str:
    """Return the name of the entry that depends on these values. Their `repr` must say all that they hold."""
    return hashlib.sha256(repr((code_version(), parts)).encode()).hexdigest()


def holds(name: str) -> bool:
    """Return whether the entry of this name is in memory or on the disk."""
    return memory.peek(name) is not None or os.access(folder() / f"{name}.entry", os.R_OK)


@contextmanager
def _setting(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def in_memory(only: bool = True) -> AbstractContextManager[None]:
    """Within this block, read the disk but do not write to it. It is for work that is quick to repeat."""
    return _setting(_in_memory_only, only)


def used(wanted: bool) -> AbstractContextManager[None]:
    """Within this block, neither read nor write the cache, unless `wanted` is true."""
    return _setting(_used, wanted and _used.get())


def reserving() -> AbstractContextManager[None]:
    """Keep the entries that are used within this block on the disk for 90 days, outside the cache's limit."""
    return _setting(_reserving, True)


def get(name: str, compute: Callable[[], Fields], keep: Callable[[Fields], bool] = lambda _: True) -> Fields:
    """Return an entry, and compute it first if it is missing or damaged.

    If two threads or processes ask for the same entry at once, one computes it while the other waits.

    Parameters
    ----------
    name : str
        The entry's name, from `key`.
    compute : callable
        Returns the entry, as a dictionary of figures and tables.
    keep : callable, optional
        Says whether an entry that was just computed is to be stored. By default it is.

    Returns
    -------
    dict
        The figures and tables. The caller may change the tables without changing the cache.
    """
    if not _used.get():
        return compute()
    on_disk = not os.environ.get("TVWS_NO_DISK_CACHE")
    if on_disk and _reserving.get():
        with suppress(OSError):
            (folder() / "reserved").mkdir(parents=True, exist_ok=True)
            (folder() / "reserved" / f"{name}.entry").touch()
    found = memory.peek(name) or (_read(name) if on_disk else None)
    if found is None:
        on_disk = on_disk and not _in_memory_only.get()
        with _locked(name) if on_disk else nullcontext():
            found = memory.peek(name) or (_read(name) if on_disk else None)
            if found is None:
                found = compute()
                if not keep(found):
                    return dict(found)
                memory.put(name, found)
                if on_disk:
                    _write(name, packing.pack(found))
    memory.put(name, found)
    # pandas copies on write, so a caller that changes a table does not change the cache's.
    return {key: value.copy(deep=False) if isinstance(value, pd.DataFrame) else value for key, value in found.items()}


def _checksum(name: str, data: bytes) -> bytes:
    return hashlib.sha256(name.encode() + data).digest()


def _read(name: str) -> Fields | None:
    path = folder() / f"{name}.entry"
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    if stored[:_DIGEST_BYTES] == _checksum(name, stored[_DIGEST_BYTES:]):
        with suppress(OSError):
            path.touch()
        with suppress(Exception):  # Written by libraries that these cannot read.
            return packing.unpack(stored[_DIGEST_BYTES:])
    _log.warning("A damaged entry in the cache at %s is computed again.", folder())
    with suppress(OSError):
        path.unlink()
    return None


def _write(name: str, data: bytes) -> None:
    try:
        with atomic.staging(folder(), f"{name}.", ".part") as scratch:
            part = scratch / "entry"
            part.write_bytes(_checksum(name, data) + data)
            part.replace(folder() / f"{name}.entry")
        _evict()
    except OSError as error:
        _warn_unusable(folder(), error.strerror)


@cache
def _warn_unusable(where: Path, reason: str | None) -> None:
    _log.warning(
        "The cache at %s cannot be written (%s), so results are not kept. TVWS_CACHE_DIR moves it.", where, reason
    )


def _is_reserved(file: str) -> bool:
    with suppress(OSError):
        return (folder() / "reserved" / file).stat().st_mtime > time.time() - _RESERVED_S
    return False


def _evict() -> None:
    """Remove the least recently used entries until the cache fits its limit, and what killed processes left behind.

    `TVWS_CACHE_DIR` may be a folder of the user's, so only files whose names begin with a key are touched.
    """
    entries = []
    for entry in os.scandir(folder()):
        with suppress(OSError):
            if re.fullmatch(r"[0-9a-f]{64}\.entry", entry.name) and not _is_reserved(entry.name):
                entries.append((entry.stat().st_mtime, entry.stat().st_size, entry.path))
            elif (
                re.fullmatch(r"[0-9a-f]{64}\.\w+\.part", entry.name)
                and entry.stat().st_mtime < time.time() - _ABANDONED_S
            ):
                shutil.rmtree(entry.path)
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        total += size
        if total > DISK_BYTES:
            with suppress(OSError):  # Windows keeps one that is being read.
                Path(path).unlink()


@contextmanager
def _locked(name: str) -> Iterator[None]:
    """Hold the lock of one entry. Entries that are asked for within it use other locks, so nothing waits for itself."""
    depth = _locks_held.get()
    with _setting(_locks_held, depth + 1), ExitStack() as held:
        with suppress(OSError):  # Without a lock, work may be done twice but is never wrong.
            (folder() / "locks").mkdir(parents=True, exist_ok=True)
            lock = FileLock(folder() / "locks" / f"tvws-{int(name, 16) % _LOCKS + depth * _LOCKS}.lock")
            while not lock.is_locked:
                try:
                    held.enter_context(lock.acquire(timeout=0.1, poll_interval=0.01))
                except Timeout:
                    progress.report("Waiting for the same work, already under way")
        yield
