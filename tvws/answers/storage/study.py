"""The folder of a study such as a sweep: a page, and other files that the page's last line lists."""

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
    """Write NAME.html, a CSV file for each table, any summary as JSON, and any other files. Returns their names."""
    files = {f"{key}.csv": to_csv(table) for key, table in tables.items()} | dict(others or {})
    if summary is not None:
        files[_SUMMARY] = json.dumps(summary, indent=2, allow_nan=False).encode() + b"\n"
    files[f"{name}.html"] = page.encode()
    files[f"{name}.html"] += (
        _OPENING + json.dumps({file: digest(data) for file, data in files.items()}).encode() + b" -->\n"
    )
    atomic.write_folder(folder, files, _written(folder, f"{name}.html"))
    return list(files)


def check_destination(
    folder: Path, name: str, tables: Iterable[str], summary: bool = False, others: Iterable[str] = ()
) -> None:
    """Refuse, before any long work, a folder that `save` would."""
    names = [*(f"{key}.csv" for key in tables), *[_SUMMARY] * summary, *others, f"{name}.html"]
    require_free(folder, names, _written(folder, f"{name}.html"))


def _written(folder: Path, page: str) -> Written:
    atomic.finish(folder)
    with suppress(OSError, ValueError):
        data = (folder / page).read_bytes() if (folder / page).is_file() else b""
        body, _, last = data.replace(b"\r\n", b"\n").rpartition(_OPENING)
        if listed := re.match(rb"(\{.*\}) -->(\s*\Z)?", last):
            written = json.loads(listed[1])
            return written | (
                {page: digest(data)} if listed[2] is not None and matches(body, written.get(page)) else {}
            )
    return {}
