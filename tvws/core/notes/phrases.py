"""Counts, lists and figures, rounded and worded for a reader. Messages, notes and pages all use these."""

import math
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

# ----------------------------------------------------------------------------------------------------------------------
# Counts and lists, worded for messages and notes.
#
# A fault may be in thousands of rows, so a message names the first few and says how many more there are.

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


# ----------------------------------------------------------------------------------------------------------------------
# Figures, rounded and worded for a reader.
#
# The command, the dashboard and the reports all use these, so that one figure looks the same everywhere.


def percent(share: float) -> str:
    """Word a share as a percentage. Rounding never turns some into none, nor nearly all into all.

    Parameters
    ----------
    share
        A share, where 1 is all.

    Returns
    -------
    str
        Text such as "30.0%", "<0.1%" or "100%".
    """
    if 0 < share < 0.001:
        return "<0.1%"
    if 0.999 < share < 1 - 1e-6:
        return ">99.9%"
    return f"{share:.1%}" if 0 < share <= 0.999 else f"{share:.0%}"


def fine(share: float) -> str:
    """Word a small share, such as a loss of viewing, to two significant digits, as in "0.25%" or "12%"."""
    return "<0.01%" if 0 < share < 1e-4 else percent(share) if share > 0.99 else f"{float(f'{100 * share:.2g}'):g}%"


def points(difference: float) -> str:
    """Word a difference between two probabilities.

    Parameters
    ----------
    difference
        The difference, where 1 is all.

    Returns
    -------
    str
        Percentage points, such as "1.5 points" for 0.015.
    """
    return f"{100 * difference:.1f} points" if difference >= 0.001 else f"{100 * difference:.2f} points"


def amount(number: float) -> str:
    """Word a number of devices or people.

    Parameters
    ----------
    number
        The number, which may be a fraction.

    Returns
    -------
    str
        Text such as "0.25", "4,060" or "1.25 million".
    """
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if number >= size:
            return f"{number / size:,.3g} {word}" if number < 999 * size else f"{number / size:,.0f} {word}"
    return f"{number:,.0f}" if number >= 10 else f"{number:.2g}"


def about(number: float, digits: int = 3) -> str:
    """Word an estimate, to the digits that are known of it.

    Parameters
    ----------
    number
        The estimate.
    digits
        How many significant digits to keep.

    Returns
    -------
    str
        Text as `amount` gives it.
    """
    return amount(float(f"{number:.{digits}g}"))


def to_suit(value: float, low: float, high: float) -> tuple[float, float, float]:
    """Round an estimate at the first digit that its range leaves uncertain, and the range outwards to the same digit.

    No more than three significant digits are kept, and no fewer than two.
    """
    if value <= 0:
        return 0.0, 0.0, high
    leading = math.floor(math.log10(value))
    uncertain = math.floor(math.log10(max(high - value, value - low, 1e-300)))
    unit = 10.0 ** min(max(uncertain, leading - 2), leading - 1)
    return unit * round(value / unit), unit * math.floor(low / unit + 1e-6), unit * math.ceil(high / unit - 1e-6)
