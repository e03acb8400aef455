"""Saves a result as a folder or a ZIP archive and opens it again, and saves the output of a study of many solves."""

import io
import json
import re
import zipfile
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from tvws.answers.results.result import Result, Validation
from tvws.answers.storage import atomic, format
from tvws.answers.storage.atomic import Written, digest, is_free, is_within, matches, require_free
from tvws.answers.storage.format import to_csv
from tvws.core import limits
from tvws.core.errors import InputError
from tvws.readers import archives
from tvws.readers.files import InputFile

# ----------------------------------------------------------------------------------------------------------------------
# Packs a result folder into one ZIP file, for download, and opens such a file again.
#
# An archive is read in memory and never unpacked, so no name in it can reach the disk.


def to_archive(result: Result, validation: Validation | None = None) -> bytes:
    """Return a ZIP file that holds the files of a result folder.

    Parameters
    ----------
    result : Result
        The result.
    validation : Validation, optional
        The validation to store with it, by default the one that it already has.

    Returns
    -------
    bytes
        The content of the ZIP file.
    """
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for name, data in format.encode(result, validation).items():
            archive.writestr(name, data)
    return buffer.getvalue()


def from_archive(file: InputFile) -> Result:
    """Open a result from a ZIP file.

    Parameters
    ----------
    file : InputFile
        The archive. The result may be at its top, or in a folder, as it is when a user zips a result folder.

    Returns
    -------
    Result
        The result. `InputError` is raised if the archive is damaged, incomplete or too large.
    """
    if not archives.is_zip(file):
        raise InputError(f"{file.name} is not a ZIP archive of a result.")
    members = {member.path: member for member in archives.entries(file.name, io.BytesIO(file.data))}
    archives.check_unpacked(file.name, sum(member.size for member in members.values()), limits.UNPACKED_BYTES)
    top = min((path for path, member in members.items() if member.name == format.SUMMARY), key=len, default="")

    def read(name: str) -> bytes:
        if member := members.get(top.removesuffix(format.SUMMARY) + name):
            return member.read()
        raise InputError(f"it has no {name:.100}, so it is not a whole tvws result.")

    try:
        return format.decode_result(read)
    except (ValueError, RuntimeError) as error:
        raise InputError(str(error) if str(error).startswith(file.name) else f"{file.name}: {error}") from None


# ----------------------------------------------------------------------------------------------------------------------
# Saves a result into a folder, and opens one again.
#
# `format` decides what the files hold, and `atomic` puts them in place safely. This module joins the two, and makes
# sure that a save replaces only the files that tvws wrote itself and that nobody has changed since.

_ALWAYS = (
    format.SUMMARY,
    format.SCENARIO,
    "pixels.csv",
    "allocation.csv",
    "protection.csv",
    "classes.csv",
    "input_rows.csv",
)


def save(result: Result, validation: Validation | None, folder: Path) -> None:
    """Write a result folder. If another process is saving into it, wait for that one, and then replace its result.

    Parameters
    ----------
    result : Result
        The result, with its scenario and any check at homes.
    validation : Validation or None
        The validation to store with it. None stores the one that the result already has, if any.
    folder : Path
        The folder, which is made if it does not exist.

    Raises
    ------
    InputError
        If a file of the user's would be lost.
    StorageError
        If the files cannot be written.
    """

    def users_file(name: str) -> bytes | None:
        if is_free(folder, name, written):
            return None
        with suppress(InputError):
            return _reader(folder)(name) if name in listed else b""
        return b""

    with atomic.writing(folder):
        atomic.finish(folder)
        written, listed = _earlier(folder)
        atomic.write_folder(folder, format.encode(result, validation, users_file), written)


def check_destination(folder: Path) -> None:
    """Raise `InputError` for a folder that `save` would refuse, so that the user hears of it before any long work.

    A result's own `scenario.toml` may have been edited, since that is how a study is changed and solved again.
    """

    def check() -> None:
        written, listed = _earlier(folder)
        require_free(folder, [name for name in _ALWAYS if not (name == format.SCENARIO and name in listed)], written)

    atomic.read_whole(folder, format.SUMMARY, check)


def load(path: Path) -> Result:
    """Open a stored result.

    Parameters
    ----------
    path : Path
        A result folder, or a ZIP archive of one.

    Returns
    -------
    Result
        The result, with a note for each file that was changed after it was saved.
    """
    if path.is_file() and path.suffix.lower() == ".zip":
        return from_archive(InputFile.read(path))
    if not path.is_dir():
        raise InputError(f"{path} is not a result folder. `tvws solve --out DIR` writes one.")

    def read() -> Result:
        try:
            return format.decode_result(_reader(path))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    return atomic.read_whole(path, format.SUMMARY, read)


def _earlier(folder: Path) -> tuple[Written, Collection[str]]:
    """Return the digests of the files that tvws wrote for the result in a folder, and the names of all its files."""
    try:
        return format.written(_reader(folder)), format.read_summary(_reader(folder))["files"]
    except InputError:
        return {}, ()


def _reader(folder: Path) -> format.Reader:
    def read(name: str) -> bytes:
        path = folder / name
        try:
            if not (is_within(folder, name) and path.is_file()):
                raise InputError(f"it has no {name:.100}, so it is not a whole tvws result.")
            if path.stat().st_size > limits.RESULT_FILE_BYTES:
                raise InputError(f"{name} is over the limit of {limits.RESULT_FILE_BYTES // limits.MIB} MiB.")
            return path.read_bytes()
        except OSError as error:
            raise InputError(f"{name} cannot be read: {error.strerror}.") from None

    return read


# ----------------------------------------------------------------------------------------------------------------------
# Saves the output of a command that makes many solves, such as a sweep: an HTML page and its tables.
#
# The page ends in a comment that lists the digest of every file that was written. A later save uses that list to tell
# its own files, which it may replace, from those that the user has added or edited.

_OPENING = b"\n<!-- tvws wrote "
_SUMMARY = "summary.json"


def save_study(
    folder: Path,
    name: str,
    page: str,
    tables: Mapping[str, pd.DataFrame],
    summary: Mapping[str, Any] | None = None,
    others: Mapping[str, bytes] | None = None,
) -> list[str]:
    """Write a page, its tables and its summary into a folder, in place of those of an earlier run.

    Parameters
    ----------
    folder : Path
        The folder, which is made if it does not exist.
    name : str
        The page is written as NAME.html.
    page : str
        The page's HTML.
    tables : mapping of str to DataFrame
        Each is written as KEY.csv.
    summary : mapping, optional
        Figures to write as summary.json.
    others : mapping of str to bytes, optional
        The content of any further files, by name.

    Returns
    -------
    list of str
        The names of the files that were written.
    """
    files = {f"{key}.csv": to_csv(table) for key, table in tables.items()} | dict(others or {})
    if summary is not None:
        files[_SUMMARY] = json.dumps(summary, indent=2, allow_nan=False).encode() + b"\n"
    files[f"{name}.html"] = page.encode()
    files[f"{name}.html"] += (
        _OPENING + json.dumps({file: digest(data) for file, data in files.items()}).encode() + b" -->\n"
    )
    with atomic.writing(folder):
        atomic.finish(folder)
        atomic.write_folder(folder, files, _written(folder, f"{name}.html"))
    return list(files)


def check_study_destination(
    folder: Path, name: str, tables: Iterable[str], summary: bool = False, others: Iterable[str] = ()
) -> None:
    """Raise `InputError` for a folder that `save_study` would refuse, so that the user hears of it before any long
    work.

    Parameters
    ----------
    folder, name
        As for `save_study`.
    tables : iterable of str
        The keys of the tables that will be saved.
    summary : bool
        Whether a summary will be saved too.
    others : iterable of str
        The names of any further files.
    """
    names = [*(f"{key}.csv" for key in tables), *[_SUMMARY] * summary, *others, f"{name}.html"]
    atomic.read_whole(folder, names[-1], lambda: require_free(folder, names, _written(folder, names[-1])))


def _written(folder: Path, page: str) -> Written:
    with suppress(OSError, ValueError):
        data = (folder / page).read_bytes() if (folder / page).is_file() else b""
        body, _, last = data.replace(b"\r\n", b"\n").rpartition(_OPENING)
        if listed := re.match(rb"(\{.*\}) -->(\s*\Z)?", last):
            written = json.loads(listed[1])
            return written | (
                {page: digest(data)} if listed[2] is not None and matches(body, written.get(page)) else {}
            )
    return {}
