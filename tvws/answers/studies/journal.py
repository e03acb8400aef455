"""Records the rows of a sweep in a file as they are finished, so that an interrupted sweep can be resumed."""

import json
import logging
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

from tvws.answers.storage import cache as store
from tvws.answers.storage import source
from tvws.answers.studies.measure import Row
from tvws.scenario import Scenario

_log = logging.getLogger("tvws")


class Journal:
    """The finished rows of a sweep, as one line of JSON each. With a path of None, nothing is recorded.

    Each line carries a hash of the row, its scenario, its constraint and the source of tvws. A line that was cut short
    or edited, or that comes from another scenario or release, is therefore never used.
    """

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._lines: dict[str, tuple[str, Row]] = {}
        if path is not None:
            with suppress(OSError), path.open("rb") as file:
                for line in file:
                    with suppress(ValueError, TypeError, RecursionError):
                        name, seal, row = json.loads(line)
                        self._lines[name] = seal, row

    def find(self, scenario: Scenario, constraint: str) -> Row | None:
        """Return the recorded row for this scenario and constraint, or None."""
        name = _name(scenario, constraint)
        seal, row = self._lines.get(name, ("", {}))
        return row if seal == store.key(name, row) else None

    def add(self, scenario: Scenario, constraint: str, row: Row) -> None:
        """Record a row, unless it is an error or was cut short by a time limit: another try may do better."""
        if self._path is None or "error" in row or row["status"] == "time_limit":
            return
        name, row = _name(scenario, constraint), json.loads(json.dumps(row))
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", newline="\n") as file:
                file.write("\n" + json.dumps([name, store.key(name, row), row]))
        except OSError as error:
            _log.warning(
                "%s cannot be written (%s), so this sweep cannot be resumed if it is interrupted.",
                self._path,
                error.strerror,
            )
            self._path = None


def is_journal(path: Path) -> bool:
    """Return whether the file is a sweep's journal, even one that was cut short, and so is safe to remove."""
    with suppress(OSError):
        lines = path.read_bytes().split(b"\n") if path.is_file() and not path.is_symlink() else [b"other"]
        return not lines[0] and all(re.match(rb'\["[0-9a-f]{64}", |(\[("[0-9a-f]*"?,?)?)?$', line) for line in lines)
    return False


_whole_source = cache(source.whole_digest)
"""A row holds the text of notes, and figures worked out by the sweep, which the cache's own key does not cover."""


def _name(scenario: Scenario, constraint: str) -> str:
    return store.key("sweep row", _whole_source(), scenario.digest, constraint)
