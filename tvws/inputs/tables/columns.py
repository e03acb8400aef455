"""Decide which of a table's columns hold what.

The scenario's column mapping goes first. The remaining columns are recognised by their headers. A column is known by
its place, which is its index from 0.
"""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

from tvws.base.errors import InputError
from tvws.base.notes.lists import listing
from tvws.inputs.tables.framing import clean
from tvws.inputs.tables.headers import Meaning, meaning_of_key, recognise
from tvws.inputs.tables.mapping import AND, ColumnMapping, matching_columns, quote

Recogniser = Callable[[str], Meaning | None]


@dataclass(frozen=True)
class Column:
    """One column, or a run of columns with one meaning, such as a power for each bearing.

    Attributes
    ----------
    meaning
        The quantity and its unit.
    places
        The indices of the columns, from 0.
    mapped
        Whether the scenario names it. Otherwise it was recognised from its header or its cells.
    by_multiplex
        Whether it is a run with one column for each multiplex.
    """

    meaning: Meaning
    places: tuple[int, ...]
    mapped: bool  # named by the scenario, not recognised from its header
    by_multiplex: bool = False

    @property
    def place(self) -> int:
        """The index of the first column."""
        return self.places[0]


def find_columns(
    name: str,
    headers: list[str],
    mapping: ColumnMapping,
    quantities: Collection[str],
    recognise: Recogniser = recognise,
) -> list[Column]:
    """Give a meaning to each column that the mapping names or whose header is recognised.

    Parameters
    ----------
    name
        The file's name, for messages.
    headers
        The table's headers.
    mapping
        The user's column mapping.
    quantities
        The quantities that the reader has a use for. Headers that name others are passed over.
    recognise
        The function that gives a header its meaning.

    Returns
    -------
    list of Column
        The mapped columns, and then the recognised ones.
    """
    columns = [
        Column(meaning_of_key(key), mapped_places(name, headers, f"{mapping.section}.{key}", value), mapped=True)
        for key, value in mapping.columns.items()
    ]
    taken = {place for column in columns for place in column.places} | ignored_places(headers, mapping)
    recognised: dict[Meaning, list[int]] = {}
    for place, header in enumerate(headers):
        if place not in taken and (meaning := recognise(header)) and meaning.quantity in quantities:
            recognised.setdefault(meaning, []).append(place)
    return columns + [Column(meaning, tuple(places), mapped=False) for meaning, places in recognised.items()]


def ignored_places(headers: list[str], mapping: ColumnMapping) -> set[int]:
    """Return the columns that `ignore` names. A name that matches no column is let pass, since it may be a sheet's."""
    return {place for name in mapping.listed("ignore") for place in _named_places(headers, name)}


def _named_places(headers: list[str], value: str | int) -> tuple[int, ...]:
    if isinstance(value, str) and (places := matching_columns(clean(value), headers)):
        return tuple(places)
    if run := re.fullmatch(r"([0-9]{1,9})(?::([0-9]{1,9}))?", str(value)):
        first, last = int(run[1]), int(run[2] or run[1])
        return tuple(range(first - 1, last)) if first >= 1 and last <= len(headers) else ()
    parts = [_named_places(headers, part) for part in str(value).split(AND)] if AND in str(value) else []
    return sum(parts, ()) if all(parts) else ()


def mapped_places(name: str, headers: list[str], key: str, value: str | int) -> tuple[int, ...]:
    """Return the columns that one value of a mapping names, or raise an InputError that lists the headers."""
    if value == "":
        return ()
    if places := _named_places(headers, value):
        return places
    if re.fullmatch(r"-?[0-9]{1,9}(:[0-9]{1,9})?", str(value)):
        raise InputError(f"{key} = {value}, but the columns of {name} are numbered from 1 to {len(headers)}.")
    found = listing([quote(header) for header in headers if header], 40)
    advice = f"Its headers are {found}." if found else "It has no header, so give the column's number, from 1."
    raise InputError(f"{key}: {name} has no column {quote(str(value))}. {advice}")
