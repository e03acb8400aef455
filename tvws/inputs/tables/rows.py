"""The form that every table is read into, whatever its file format: numbered rows of text cells.

A reader of a new format need only return `Sheet` objects. Headers, units and numbers are judged later, once for all
formats.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from shapely.geometry.base import BaseGeometry

from tvws.base.errors import InputError
from tvws.base.notes import Note
from tvws.base.runtime import limits

Row = tuple[int, list[str]]  # its number in the file, from 1, and its cells

HEAD_ROWS = 200


@dataclass(frozen=True)
class Sheet:
    """The rows of a text file, a worksheet or a GIS layer. In a layer, the attributes' names are row 0."""

    name: str  # empty where the file can hold no other
    read: Callable[[], Iterator[Row]]  # without the empty rows
    separator: str = ""
    notes: tuple[Note, ...] = ()
    hidden: bool = False
    lines: int = 0  # where they can be counted without reading them
    placed: bool = False  # its last two columns are WGS84 degrees, from its shapes
    areas: Mapping[int, BaseGeometry] = field(default_factory=dict)  # by row, the shapes that are no points
    # The options that would read it another way, with or without other code pages.
    rivals: Callable[[bool], Iterable[Mapping[str, str | int]]] = field(default=lambda _: ())

    @cached_property
    def head(self) -> list[Row]:
        """The first rows, among which the header is looked for."""
        return list(islice(self.read(), HEAD_ROWS))


def has_content(name: str, number: int, cells: list[str], trim: bool) -> bool:
    """Tell whether a row holds anything, and refuse one that is too wide. With `trim`, drop its trailing empty
    cells.
    """
    if trim or len(cells) > limits.TABLE_COLUMNS:
        while cells and not cells[-1].strip():
            cells.pop()
    if len(cells) > limits.TABLE_COLUMNS:
        raise InputError(f"{name}, row {number} has {len(cells):,} columns; the limit is {limits.TABLE_COLUMNS:,}.")
    return any(map(str.strip, cells))


def too_many_rows(name: str) -> InputError:
    """Return the error for a file with more rows than the limit."""
    return InputError(f"{name} has more rows than the limit of {limits.TABLE_ROWS:,}.")
