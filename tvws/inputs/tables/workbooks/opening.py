"""A workbook's sheets as rows of text."""

import json
from functools import partial
from typing import NamedTuple

from tvws.base.errors import InputError
from tvws.base.runtime import limits, processes
from tvws.inputs.containers import archives
from tvws.inputs.containers.file import InputFile
from tvws.inputs.tables.workbooks import worker

ENDINGS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

_XLS_START = b"\xd0\xcf\x11\xe0"
_MAIN_PARTS = {"[content_types].xml", "xl/workbook.xml", "xl/sharedstrings.xml", "content.xml"}


class Worksheet(NamedTuple):
    """One sheet of a workbook, with its rows as text."""

    name: str
    hidden: bool
    rows: list[tuple[int, list[str]]]  # those that are not empty, by their number from 1
    merged: int  # how many cells took their number from a merged cell above


def is_workbook(file: InputFile) -> bool:
    """Tell from its content whether a file is a spreadsheet workbook."""
    if archives.is_zip(file):
        return any(member.path.lower() in _MAIN_PARTS for member in archives.members(file))
    return file.data.startswith(_XLS_START)


def read_workbook(file: InputFile) -> list[Worksheet]:
    """Return the worksheets of a workbook. It is opened in a subprocess with limits on memory and time."""
    if archives.is_zip(file):
        size = sum(member.size for member in archives.members(file))
        if size > limits.WORKBOOK_UNPACKED_BYTES:
            raise InputError(
                f"{file.name} unpacks to {size / limits.MIB:,.0f} MiB; the limit for a workbook is "
                f"{limits.WORKBOOK_UNPACKED_BYTES // limits.MIB} MiB. Save the table as CSV."
            )
    work = partial(worker.read, file.data, limits.WORKBOOK_SHEETS, limits.TABLE_CELLS, limits.FILE_BYTES)
    try:
        answer = json.loads(processes.confined(work, limits.WORKBOOK_MEMORY_BYTES, limits.WORKBOOK_CPU_S))
    except processes.Died:
        raise _refusal(file.name, "size") from None
    if "refusal" in answer:
        raise _refusal(file.name, answer["refusal"])
    return [Worksheet(**sheet) for sheet in answer["sheets"]]


def _refusal(name: str, cause: str) -> InputError:
    problem = {
        "damage": "is damaged, or is not an XLSX, XLS or ODS workbook. Save the table as XLSX or CSV.",
        "password": "is protected by a password. Save it without one.",
        "sheets": f"has more sheets than the limit of {limits.WORKBOOK_SHEETS}.",
        "size": f"is damaged or too large: the limit for a sheet is {limits.TABLE_CELLS:,} cells. Delete any stray "
        "cell far from the table, or save the table as CSV.",
    }
    return InputError(f"{name} {problem[cause]}")
