"""Recognise numbers that stand for "not known".

Databases fill an unknown value with the likes of -999 or 32767. Some of these can also be true values, so each is
judged beside the other values of its column.
"""

import numpy as np

from tvws.base.units import Bools, Floats

_NINES = [10**digits - step for digits in range(3, 10) for step in (1, 0.1, 0.01)]
_LARGE = [*_NINES, 8888, 2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1]
_SMALL = [-1, -9, -99, -99.9, -99.99]


def are_markers(values: Floats) -> Bools:
    """Tell which of a column's values stand for "not known". Both arrays have shape [rows].

    -999 and 99999 always do. A smaller one, such as 999 or -1, does only if it stands apart from the other values or is
    commoner than any of them.
    """
    large, small = np.isin(np.abs(values), _LARGE), np.isin(values, _SMALL)
    rest = values[np.isfinite(values) & ~large & ~small]
    if not len(rest):
        return large & (values != 999)
    found = (large & ((values < 0) | (values >= 99_999) | (values > 1.5 * rest.max()))) | (small & (rest.min() >= 0))
    for value in np.unique(values[large & ~found & (values >= 9999)]):
        if (values == value).sum() > np.unique(rest[rest != 0], return_counts=True)[1].max(initial=1):
            found |= values == value
    return found


def distinct(markers: Floats) -> tuple[float, ...]:
    """Return the first few different markers, for a note to name."""
    return tuple(np.unique(markers)[:4].tolist())
