"""Read several sheets as one table.

Lists often keep main stations and relays on separate sheets. Sheets may also be versions of one list, such as "2019"
and "2020", which must not be added together. So they are joined unasked only where their headers agree and no row
stands in two of them.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations

from tvws.base.notes.files import SheetFooters, SheetsStacked
from tvws.base.notes.lists import few
from tvws.inputs.tables.framing import Frame, is_remark, is_total
from tvws.inputs.tables.headers import recognise, squash
from tvws.inputs.tables.mapping import quote
from tvws.inputs.tables.rows import Row, Sheet

_VERSIONS = re.compile(
    r"old|new|plan|propos|futur|draft|copy|backup|before|after|prev|former|clos|cancel|expir|delet|retir|archiv|test"
    r"|example|appli|pending|inactiv|off.?air|analog|radio|dab|fm|option|scenario|variant|v\d|\d{4}|\(\d\)",
    re.I,
)
_IDENTITIES = (("name",), ("label",), ("latitude", "longitude"), ("easting", "northing"), ("grid_reference",))


def headers_agree(frames: Sequence[Frame]) -> bool:
    """Tell whether the sheets have the same recognised headers, in whatever order."""
    return len({frozenset(key for key in _keys(frame) if recognise(key[0])) for frame in frames}) == 1


def are_parts(frames: Sequence[Frame]) -> bool:
    """Tell whether the sheets are plainly parts of one list, and not versions of it."""
    if len({frozenset(_keys(frame)) for frame in frames}) > 1 or any(_VERSIONS.search(f.sheet.name) for f in frames):
        return False
    identities = [_identities(frame) for frame in frames]
    return all(identities) and not any(one & other for one, other in combinations(identities, 2))


def stacked(file_name: str, frames: Sequence[Frame]) -> Frame:
    """Join sheets into one table, matching columns by header. Each sheet's rows count on from a round number."""
    headers: dict[tuple[str, int], str] = {}
    for frame in frames:
        headers |= {key: header for key, header in zip(_keys(frame), frame.headers, strict=True) if key not in headers}
    bodies = [list(frame.data_rows()) for frame in frames]
    step = 10 ** max(3, len(str(max(body[-1][0] for body in bodies if body) if any(bodies) else 0)))
    footers = []
    for frame, body in zip(frames, bodies, strict=True):
        while len(body) > 1 and (is_remark(body[-1][1]) or is_total(body[-1][1])):
            footers.append((body.pop()[0], quote(frame.sheet.name)))

    def read() -> Iterator[Row]:
        for order, (frame, body) in enumerate(zip(frames, bodies, strict=True)):
            keys = _keys(frame)
            for number, cells in body:
                by_key = dict(zip(keys, cells, strict=False))
                yield order * step + number, [by_key.get(key, "") for key in headers] + cells[len(keys) :]

    names = [quote(frame.sheet.name) for frame in frames]
    notes = [
        *(note for frame in frames for note in frame.sheet.notes),
        SheetsStacked(file_name, few(names), step + 2),
        *[SheetFooters(file_name, few(footers, 5))] * bool(footers),
    ]
    sheet = Sheet(
        "*",
        read,
        next((frame.sheet.separator for frame in frames if frame.sheet.separator), ""),
        tuple(dict.fromkeys(notes)),
        placed=any(frame.sheet.placed for frame in frames),
        areas={order * step + row: area for order, f in enumerate(frames) for row, area in f.sheet.areas.items()},
    )
    above = tuple(dict.fromkeys(line for frame in frames for line in frame.above))
    return Frame(sheet, list(headers.values()), 0, frames[0].known, above=above, passed_over=frames[0].passed_over)


def _keys(frame: Frame) -> list[tuple[str, int]]:
    """Each header in its plain form, and how often it has come before."""
    seen: Counter[str] = Counter()
    keys = []
    for header in map(squash, frame.headers):
        keys.append((header, seen[header]))
        seen[header] += 1
    return keys


def _identities(frame: Frame) -> set[tuple[str, ...]]:
    """The names and places of a sheet's rows."""
    places = {meaning.quantity: place for place, header in enumerate(frame.headers) if (meaning := recognise(header))}
    groups = [[places[quantity] for quantity in group] for group in _IDENTITIES if set(group) <= set(places)]
    rows = [cells for _, cells in frame.data_rows() if not (is_remark(cells) or is_total(cells))]
    found = {tuple("".join(cells[place : place + 1]).strip() for place in group) for cells in rows for group in groups}
    return {identity for identity in found if all(identity)}
