"""Results by the hash of all they depend on, in memory and on disk, shared by every process of one user."""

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
from tvws.base.runtime import memo, progress
from tvws.base.runtime.limits import MIB

T = TypeVar("T")

DISK_BYTES = 8192 * MIB
_DIGEST_BYTES = 32
_LOCKS = 4096
_ABANDONED_S = 3600
_RESERVED_S = 90 * 24 * 3600

memory = memo.Memo(256 * MIB)
_passing = ContextVar("passing", default=False)
_used = ContextVar("used", default=True)
_reserving = ContextVar("reserving", default=False)
_turns_held = ContextVar("turns held", default=0)
_log = logging.getLogger("tvws")


def folder() -> Path:
    return Path(os.environ.get("TVWS_CACHE_DIR") or platformdirs.user_cache_dir("tvws")) / "results"


@cache
def code_version() -> str:
    return source.computing_digest()


def key(*parts: object) -> str:
    return hashlib.sha256(repr((code_version(), parts)).encode()).hexdigest()


def holds(name: str) -> bool:
    return memory.peek(name) is not None or os.access(folder() / f"{name}.entry", os.R_OK)


@contextmanager
def _setting(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def in_memory(only: bool = True) -> AbstractContextManager[None]:
    """For work that is quicker to repeat than to store: within this, the disk is read but not locked or written."""
    return _setting(_passing, only)


def used(wanted: bool) -> AbstractContextManager[None]:
    """Unless it is wanted, the cache is neither read nor written within this."""
    return _setting(_used, wanted and _used.get())


def reserving() -> AbstractContextManager[None]:
    """For 90 days, the entries that are used within this are not evicted from the disk, nor counted."""
    return _setting(_reserving, True)


def get(name: str, compute: Callable[[], Fields], keep: Callable[[Fields], bool] = lambda _: True) -> Fields:
    """Two threads or processes that ask for the same entry compute it once. A damaged entry is computed again."""
    if not _used.get():
        return compute()
    on_disk = not os.environ.get("TVWS_NO_DISK_CACHE")
    if on_disk and _reserving.get():
        with suppress(OSError):
            (folder() / "reserved").mkdir(parents=True, exist_ok=True)
            (folder() / "reserved" / f"{name}.entry").touch()
    found = memory.peek(name) or (_read(name) if on_disk else None)
    if found is None:
        on_disk = on_disk and not _passing.get()
        with _turn(name) if on_disk else nullcontext():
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


def _seal(name: str, data: bytes) -> bytes:
    return hashlib.sha256(name.encode() + data).digest()


def _read(name: str) -> Fields | None:
    path = folder() / f"{name}.entry"
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    if stored[:_DIGEST_BYTES] == _seal(name, stored[_DIGEST_BYTES:]):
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
            part.write_bytes(_seal(name, data) + data)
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
    """The least recently used entries go first, and with them what killed processes left behind.

    TVWS_CACHE_DIR may be a folder of the user's, so only names that begin with a key are touched.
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
def _turn(name: str) -> Iterator[None]:
    """Work that is asked for within other work has locks of its own, so that nothing waits for itself."""
    depth = _turns_held.get()
    with _setting(_turns_held, depth + 1), ExitStack() as held:
        with suppress(OSError):  # Without a lock, work may be done twice but is never wrong.
            (folder() / "locks").mkdir(parents=True, exist_ok=True)
            lock = FileLock(folder() / "locks" / f"tvws-{int(name, 16) % _LOCKS + depth * _LOCKS}.lock")
            while not lock.is_locked:
                try:
                    held.enter_context(lock.acquire(timeout=0.1, poll_interval=0.01))
                except Timeout:
                    progress.report("Waiting for the same work, already under way")
        yield
