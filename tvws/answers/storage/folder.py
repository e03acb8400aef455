"""Saves a result into a folder, and opens one again.

`format` decides what the files hold, and `atomic` puts them in place safely. This module joins the two, and makes sure
that a save replaces only the files that tvws wrote itself and that nobody has changed since.
"""

from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from tvws.answers.results.result import Result
from tvws.answers.results.validation import Validation
from tvws.answers.storage import archive, atomic, format
from tvws.answers.storage.ownership import Written, is_free, is_within, require_free
from tvws.base.errors import InputError
from tvws.base.runtime import limits
from tvws.inputs.containers.file import InputFile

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
        return archive.from_archive(InputFile.read(path))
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
