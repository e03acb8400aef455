"""Counts and lists, worded for messages and notes.

A fault may be in thousands of rows, so a message names the first few and says how many more there are.
"""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")


class Few(NamedTuple, Generic[T]):
    """The `first` few items of a list that may be very long, and its whole `length`. Notes store lists in this form."""

    first: tuple[T, ...]
    length: int


def few(items: Sequence[T], most: int = 10) -> Few[T]:
    """Keep the first items of a list, and its length.

    Parameters
    ----------
    items
        The list.
    most
        How many to keep.

    Returns
    -------
    Few[T]
        The shortened list.
    """
    return Few(tuple(items[:most]), len(items))


def listed(items: Few[T], word: Callable[[T], str] = str) -> str:
    """Word a shortened list, as in "3, 8, 9 and 12 more".

    Parameters
    ----------
    items
        The result of `few`.
    word
        What turns an item into text.

    Returns
    -------
    str
        The items, separated by commas.
    """
    more = items.length - len(items.first)
    return ", ".join(map(word, items.first)) + (f" and {more:,} more" if more > 0 else "")


def listing(items: Sequence[object], most: int = 10) -> str:
    """Word a list that may be long.

    Parameters
    ----------
    items
        The list.
    most
        How many of its items to name.

    Returns
    -------
    str
        Text such as "3, 8, 9 and 12 more".
    """
    return listed(few(items, most))


def numbered(rows: Few[int]) -> str:
    """Word some row numbers.

    Parameters
    ----------
    rows
        The numbers, from `few`.

    Returns
    -------
    str
        Text such as "row 3" or "rows 3, 8".
    """
    return f"{'row' if rows.length == 1 else 'rows'} {listed(rows)}"


def count(number: int, noun: str) -> str:
    """Word a number of things.

    Parameters
    ----------
    number
        How many there are.
    noun
        Their name in the singular. It must take a regular plural.

    Returns
    -------
    str
        Text such as "1 cell" or "1,200 cells".
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def either(values: Sequence[float]) -> str:
    """Word some numbers as alternatives, as in "-1 or -9999"."""
    return " or ".join(f"{value:.12g}" for value in values)
