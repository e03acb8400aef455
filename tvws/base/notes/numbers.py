"""Figures, rounded and worded for a reader.

The command, the dashboard and the reports all use these, so that one figure looks the same everywhere.
"""

import math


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
