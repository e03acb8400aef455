"""A scenario's word on how to read a file, and the messages that ask for more of it."""

import difflib
import json
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from tvws.errors import InputError
from tvws.inputs.headers import squash

Columns = Mapping[str, str | int]

TABLE_OPTIONS = ("sheet", "header_row", "encoding", "separator", "decimal")
POSITION_OPTIONS = ("crs", "angles", "positions")
OPTIONS = (*TABLE_OPTIONS, *POSITION_OPTIONS, "assumed_height_m", "band", "values")
POSITION_KEYS = (
    *("latitude", "longitude", "latitude_south", "longitude_west", "easting", "northing", "grid_reference"),
    *(f"{axis}_{part}" for axis in ("latitude", "longitude") for part in ("minutes", "seconds", "hemisphere")),
)


@dataclass(frozen=True)
class ColumnMapping:
    section: str  # its table in the scenario; empty where a file has none
    entries: Columns

    @property
    def columns(self) -> dict[str, str | int]:
        return {key: value for key, value in self.entries.items() if key not in OPTIONS}

    def check_keys(self, allowed: Collection[str]) -> None:
        for key in self.entries:
            if key not in allowed:
                nearest = difflib.get_close_matches(key.lower(), allowed, n=1, cutoff=0)[0]
                raise InputError(f"{self.section}.{key} is not a known key. Did you mean {nearest}?")

    def option(self, key: str, choices: Sequence[str] = ()) -> str | None:
        value = str(self.entries.get(key, ""))
        if value and choices and value.lower() not in choices:
            raise InputError(f"{self.section}.{key} must be {' or '.join(map(quote, choices))}, not {quote(value)}.")
        return (value.lower() if choices else value) or None

    def whole_number(self, key: str, least: int, most: int) -> int | None:
        value = self.option(key)
        if value is not None and not (re.fullmatch("[0-9]{1,9}", value) and least <= int(value) <= most):
            raise InputError(f"{self.section}.{key} must be a whole number from {least} to {most:,}, not {value}.")
        return None if value is None else int(value)

    def ask(self, problem: str, *choices: Columns) -> InputError:
        """The problem, then the lines that would settle it: one set of lines for each choice."""
        if not self.section:
            return InputError(f"{problem} Change the file so that it leaves no doubt.")
        blocks = ["\n".join(f"{key} = {_toml(value)}" for key, value in choice.items()) for choice in choices]
        lead = "Add this to the scenario" if len(blocks) == 1 else "Add whichever of these is true to the scenario"
        return InputError(f"{problem} {lead}:\n\n[{self.section}]\n" + "\n# or\n".join(blocks))


def matching_columns(value: str, headers: Sequence[str]) -> list[int]:
    """The places of the headers that a mapping's value names: exactly, loosely, or as a pattern with * and ?."""
    pattern = " ".join(value.split()).casefold()
    folded = [" ".join(header.split()).casefold() for header in headers]
    places = [place for place, header in enumerate(folded) if header == pattern]
    if places:
        return places
    if "*" in pattern or "?" in pattern:
        return [place for place, header in enumerate(folded) if fnmatchcase(header, pattern.replace("[", "[[]"))]
    return [place for place, header in enumerate(headers) if squash(header) == squash(value) != ""]


def quote(text: str) -> str:
    """Text from a file, kept to one short line."""
    return _toml(text if len(text) <= 60 else text[:57] + "...")


def listing(items: Sequence[object], most: int = 10) -> str:
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _toml(value: str | int) -> str:
    return json.dumps(value, ensure_ascii=False)
