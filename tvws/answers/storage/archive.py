"""Packs a result folder into one ZIP file, for download, and opens such a file again.

An archive is read in memory and never unpacked, so no name in it can reach the disk.
"""

import io
import zipfile

from tvws.answers.results.result import Result
from tvws.answers.results.validation import Validation
from tvws.answers.storage import format
from tvws.base.errors import InputError
from tvws.base.runtime import limits
from tvws.inputs.containers import archives
from tvws.inputs.containers.file import InputFile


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
