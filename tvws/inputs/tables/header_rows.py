"""Join a header of two rows into one.

The second row may give units ("ERP" over "kW"), or divide a merged cell ("Latitude" over "deg", "min" and "sec"). The
first may name groups ("Mux 1" over "Channel" and "ERP").
"""

import re
from itertools import zip_longest

from tvws.inputs.tables.headers import is_unit, recognise, squash
from tvws.inputs.tables.numerals import is_number

_PARTS = {"deg", "degrees", "min", "minutes", "sec", "seconds", "dir", "hemisphere", "dms"}
# Under a header, these change what its numbers mean.
_QUALIFIES = re.compile(r"thousand|million|000|db|sea|a\.?m?\.?s\.?l|%|per\b|/|km|mi(les?)?\b|(19|20)\d\d", re.I)
_SIGNS = {"°": "deg", "'": "min", "′": "min", '"': "sec", "″": "sec", "''": "sec"}
STARTS_AS_NUMBER = re.compile(r"\s*[^\w\s]?[NSEWn]? ?[+-]?\d")


def is_second_header(cells: list[str], headers: list[str]) -> bool:
    """Tell whether the row under a header holds its units, or the parts, years or bearings that divide it."""
    pairs = [(above, below) for above, below in zip_longest(headers, cells, fillvalue="") if below and below != above]
    filled = [below for _, below in pairs]
    under_gaps = sum(not above for above, _ in pairs)
    if not any(map(is_number, filled)):
        says_units = all(re.fullmatch(r"-|[(\[].*[)\]]|units?|count", cell, re.I) for cell in filled)
        if says_units or any(is_unit(cell) or squash(cell) in _PARTS for cell in filled):
            return True
    if not any(map(STARTS_AS_NUMBER.match, filled)):
        completes = any(recognise(f"{above} {below}") and not recognise(above) for above, below in pairs)
        qualifies = any(
            _QUALIFIES.search(cell) and header for cell, header in zip(cells[1:], headers[1:], strict=False)
        )
        return completes or (qualifies and not cells[0]) or (under_gaps > 0 and len(filled) > 1)
    # Numbers head columns only where they divide groups, and the other headers have nothing but a unit beneath.
    spans = {place for place, header in enumerate(headers) if not header} | set(range(len(headers), len(cells)))
    alone = [cell for place, cell in enumerate(cells) if place not in spans and place + 1 not in spans]
    return (
        under_gaps > 0
        and len(alone) > 1
        and not any(re.search(r"\d", cell) for cell in alone)
        and (not cells[0] or cells[0] == headers[0])
    )


def join_headers(upper: list[str], lower: list[str]) -> list[str]:
    """Return one header for each column, from the two rows that head it."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    joined, group = [], ""
    for (above, below), (next_above, next_below) in zip(pairs, [*pairs[1:], ("", "")], strict=True):
        group = above or (group if below else "")  # a merged cell holds its text on the left
        both = f"{group} {below}".strip()
        was, now = recognise(above), recognise(both)
        divides = bool(next_below) and next_above in ("", above)
        # A word that adds nothing to a known header is dropped; a unit that contradicts it is not.
        adds_nothing = (
            was
            and not (now or divides)
            and (
                recognise(was.quantity + below) == was
                or not (_QUALIFIES.search(below) or (is_unit(below) and was.unit))
            )
        )
        if adds_nothing or below == above or not (squash(below) or below in _SIGNS):
            joined.append(above)
        elif lower.count(below) > 1 and below not in _SIGNS:
            joined.append(both)
        else:
            joined.append(_under(group, _SIGNS.get(below, below)))
    return joined


def _under(group: str, header: str) -> str:
    """With its group's words, unless they only hide a header that is understood alone."""
    both = f"{group} {header}".strip()
    if recognise(both) or not recognise(header) or _QUALIFIES.search(group):
        return both
    unit = next((word for word in re.findall(r"\w+", group) if is_unit(word)), "")
    return f"{header} {unit}" if unit and recognise(f"{header} {unit}") else both if recognise(group) else header


def join_groups(upper: list[str], headers: list[str]) -> list[str]:
    """Add the row above a header where that completes it: "Height (ft)" over "AGL", or "Mux 1" over "Channel"."""
    joined, group = [], ""
    for above, header in zip_longest(upper[: len(headers)], headers, fillvalue=""):
        group = above or group
        both, alone = f"{group} {header}".strip(), recognise(header)
        unit = next((word for word in re.findall(r"\w+", group) if is_unit(word)), "")
        if not header or header == above:
            joined.append(above)
        elif headers.count(header) > 1 or (recognise(both) or alone) != alone:
            joined.append(both)
        elif alone and not alone.unit and (with_unit := recognise(f"{header} {unit}")) and with_unit.unit:
            joined.append(f"{header} {unit}")
        else:
            joined.append(header)
    return joined
