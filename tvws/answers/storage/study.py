"""Saves the output of a command that makes many solves, such as a sweep: an HTML page and its tables.

The page ends in a comment that lists the digest of every file that was written. A later save uses that list to tell its
own files, which it may replace, from those that the user has added or edited.
"""

import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from tvws.answers.storage import atomic
from tvws.answers.storage.csvtext import to_csv
from tvws.answers.storage.ownership import Written, digest, matches, require_free

_OPENING = b"\n<!-- tvws wrote "
_SUMMARY = "summary.json"


def save(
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


def check_destination(
    folder: Path, name: str, tables: Iterable[str], summary: bool = False, others: Iterable[str] = ()
) -> None:
    """Raise `InputError` for a folder that `save` would refuse, so that the user hears of it before any long work.

    Parameters
    ----------
    folder, name
        As for `save`.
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
