"""Finds the header and the data among the rows of a file, also where there is no header or there are several sheets."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.notes.files import SheetFooters, SheetsStacked
from tvws.core.notes.phrases import few, listing
from tvws.readers.files import InputFile
from tvws.readers.tables.cells import Row, Sheet, is_number
from tvws.readers.tables.headers import STARTS_AS_NUMBER, is_second_header, join_groups, join_headers, recognise, squash
from tvws.readers.tables.mapping import ColumnMapping, matching_columns, quote
from tvws.readers.tables.sheets import read_sheets

# ----------------------------------------------------------------------------------------------------------------------
# Supply the headers of well-known lists that are published without any.
#
# A list is recognised by the form of a few of its columns. To add one, give its headers and those forms in `_LISTS`.


class Published(NamedTuple):
    """One well-known list: its title, its headers joined by commas, and the form of some of its cells."""

    title: str
    headers: str
    cells: dict[str, str]  # what some of the columns hold in every row


_LISTS = (
    Published(
        "the FCC's TV query",
        ",call sign,,service,channel,directional,carrier offset,TV zone,,status,community,state,country,file number,"
        "ERP (kW),,HAAT (m),,facility,lat hemisphere,lat,lat minutes,lat seconds,lon hemisphere,lon,lon minutes,"
        "lon seconds,licensee,km from query,miles from query,degrees from query,RCAMSL (m),polarisation,antenna number,"
        "antenna turned by,structure number,RCAGL (m),application,virtual channel",
        {"channel": r"\d\d?", "ERP (kW)": ".*kW|-?", "lat hemisphere": "[NS]", "lon hemisphere": "[EW]"},
    ),
    Published(
        "a GeoNames list",
        "geonameid,name,ascii name,alternate names,latitude,longitude,feature class,feature code,country code,cc2,"
        "admin1 code,admin2 code,admin3 code,admin4 code,population,elevation,dem,timezone,modified",
        {"geonameid": r"\d+", "feature class": "[A-Z]?", "population": r"\d*", "modified": r"\d{4}-\d\d-\d\d"},
    ),
)


def published_headers(head: list[Row]) -> tuple[str, list[str], int] | None:
    """Return the list's title, its headers and the number of its first row, if these are the rows of a known list."""
    rows = [(number, cells) for number, cells in head if len(cells) > 1]
    for each in _LISTS:
        headers = each.headers.split(",")
        forms = {headers.index(header): form for header, form in each.cells.items()}
        fits = [
            len(cells) > max(forms) and all(re.fullmatch(form, cells[place].strip()) for place, form in forms.items())
            for _, cells in rows
        ]
        if fits and fits[0] and 2 * sum(fits) > len(fits):
            width = max(len(cells) for _, cells in rows)
            return each.title, (headers + [""] * width)[:width], rows[0][0]
    return None


# ----------------------------------------------------------------------------------------------------------------------
# Find where the table lies in a file.
#
# Published files have titles above the header, totals and remarks below the data, and sheets that hold other things.
# This module finds the sheet, the header row and the rows of data. The header is the row in which most kinds of column
# are recognised.

TOTAL_WORDS = "totals?|totale|totaal|subtotal|summe|gesamt|insgesamt|ensemble|ogołem|razem|итого|всего"
_TOTAL = re.compile(rf"\W*((grand|sub) ?)?({TOTAL_WORDS}|sum)\W*", re.I)
_REMARK = re.compile(r"\s*([#*©]|(sources?|notes?|copyright|generated|exported|quelle)\b|[^:\d]{1,30}:)", re.I)


@dataclass(frozen=True)
class Frame:
    """The place of a table within one sheet, with its headers."""

    sheet: Sheet
    headers: list[str]  # empty texts where there is no header
    first_row: int  # no row before it holds data
    known: int  # how many kinds of column the header names
    most_cells: int = limits.TABLE_COLUMNS  # a longer row has had a value split by the separator
    above: tuple[str, ...] = ()  # the lines over the header, such as a title
    passed_over: tuple[str, ...] = ()  # the file's other sheets that hold anything, but not this table
    published: str = ""  # the well-known list whose headers it was given

    @property
    def has_header(self) -> bool:
        """Whether any column has a header."""
        return any(self.headers)

    def data_rows(self) -> Iterator[Row]:
        """Yield the rows of data, without comment lines or the header where it is repeated for a new page."""
        first_header = self.headers[0] if self.has_header else None
        for number, cells in self.sheet.read():
            repeats = cells[0].strip() == first_header and [clean(cell) for cell in cells] == self.headers
            if number >= self.first_row and not repeats and not (cells[0].startswith("# ") and is_remark(cells)):
                yield number, cells


def clean(text: str) -> str:
    """Return a text as one printable line, with accents in their composed form."""
    if not (text.isascii() and text.isprintable()):
        text = re.sub(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\ud800-\udfff]", "", text)
        text = unicodedata.normalize("NFC", text)
    return " ".join(text.split())


def find_frames(file: InputFile, mapping: ColumnMapping) -> list[Frame]:
    """Return the sheets that may hold the table, the likeliest first. More than one means that the file does not
    say.
    """
    sheets = read_sheets(file, mapping)
    frames = [_frame(sheet, mapping) for sheet in _named_sheets(file, sheets, mapping) if sheet.head]
    if not frames:
        raise InputError(f"{file.name} is empty.")
    best = max(frames, key=lambda frame: frame.known)
    frames = [_continuing(frame, best) for frame in frames]
    frames = [frame for frame in frames if frame.known >= min(best.known, 3)]
    frames = [frame for frame in frames if not frame.sheet.hidden] or frames
    frames.sort(key=lambda frame: -frame.known)
    others = tuple(sheet.name for sheet in sheets if all(sheet is not f.sheet for f in frames) and _holds_any(sheet))
    return [replace(frame, passed_over=others) for frame in frames]


def _holds_any(sheet: Sheet) -> bool:
    try:
        return bool(sheet.head)
    except InputError:  # it is not wanted, so its faults do not matter
        return True


def _continuing(frame: Frame, best: Frame) -> Frame:
    """A sheet with no header that is understood may go on with another's table, if its numbers stand alike."""
    if frame.known >= min(best.known, 3) or len(numbers := _number_columns(best)) < 3:
        return frame
    if _number_columns(frame) != numbers or len(frame.headers) != len(best.headers):
        return frame
    return replace(frame, headers=frame.headers if frame.has_header else best.headers, known=min(best.known, 3))


def _number_columns(frame: Frame) -> list[int]:
    first = next((cells for number, cells in frame.sheet.head if number >= frame.first_row), [])
    return [place for place, cell in enumerate(first) if STARTS_AS_NUMBER.match(cell)]


def _named_sheets(file: InputFile, sheets: list[Sheet], mapping: ColumnMapping) -> list[Sheet]:
    wanted = mapping.option("sheet")
    if wanted is None or not (sheets and sheets[0].name):
        return sheets
    named = [sheets[place] for place in matching_columns(clean(wanted), [clean(sheet.name) for sheet in sheets])]
    numbered = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
    if not (named or numbered):
        names = listing([quote(sheet.name) for sheet in sheets])
        raise InputError(f"{mapping.section}.sheet: {file.name} has no sheet {quote(wanted)}, only {names}.")
    return named or numbered


def _frame(sheet: Sheet, mapping: ColumnMapping) -> Frame:
    head = sheet.head
    if head[0][0] == 0:  # a layer's attributes
        return Frame(sheet, [clean(cell) for cell in head[0][1]], 1, mapping.known(head[0][1]))
    stated = mapping.whole_number("header_row", 0, limits.TABLE_ROWS)
    if stated is None and (found := published_headers(head)):
        title, headers, first_row = found
        return Frame(sheet, headers, first_row, mapping.known(headers), published=title)
    if stated is None:
        place, has_header = _header_place(head, mapping)
    else:
        place, has_header = next((i for i, row in enumerate(head) if row[0] == stated), 0), stated > 0
        if has_header and head[place][0] != stated:
            raise InputError(f"{mapping.section}.header_row: row {stated} is empty, or too far down for a header.")
    if not has_header:
        return Frame(sheet, [""] * max(len(cells) for _, cells in head), head[place][0], 0)
    headers, top = [clean(cell) for cell in head[place][1]], place
    if place + 1 < len(head) and is_second_header(lower := [clean(cell) for cell in head[place + 1][1]], headers):
        place += 1
        headers = join_headers(headers, lower)
    elif place and stated is None and head[place - 1][0] == head[place][0] - 1 and _filled(head[place - 1][1]) > 1:
        headers = join_groups([clean(cell) for cell in head[place - 1][1]], headers)
    above = tuple(clean(" ".join(cells)) for _, cells in head[:top])
    widths = sorted(len(cells) for _, cells in head[place + 1 :])
    if not sheet.separator:
        headers += [""] * (max(widths, default=0) - len(headers))
    most_cells = max(len(headers), widths[(len(widths) - 1) // 2] if widths else 0)
    return Frame(sheet, headers, head[place][0] + 1, mapping.known(headers), most_cells, above)


def _header_place(head: list[Row], mapping: ColumnMapping) -> tuple[int, bool]:
    """Return the index of the header and True, or that of the first row of data and False."""
    scores: list[int] = []
    data_places: list[int] = []
    for place, (_, cells) in enumerate(head):
        scores.append(mapping.known(cells))
        if sum(bool(STARTS_AS_NUMBER.match(cell)) for cell in cells) >= 2:
            data_places.append(place)
        if len(data_places) >= 12:
            break
    if max(scores) >= 2:
        return scores.index(max(scores)), True
    first = data_places[0] if data_places else min(1, len(head) - 1)
    if first > 0 and _filled(head[first - 1][1]) >= max(2, 0.6 * _filled(head[first][1])):
        above = head[first - 1][1]
        if not any(map(is_number, above)):
            return first - 1, True
    # Rows above the first sure one may be data with a fault; only single cells count as a title.
    return next((place for place in range(first) if _filled(head[place][1]) > 1), first), False


def is_total(cells: list[str]) -> bool:
    """Tell whether a row's first text is a word for a total."""
    label = next((cell for cell in cells if cell.strip() and not is_number(cell)), "")
    return _TOTAL.fullmatch(label[:30]) is not None


def is_remark(cells: list[str]) -> bool:
    """Tell whether a row below the data is a remark, and not a row with values missing."""
    filled = [cell for cell in cells if cell.strip()]
    numbers = sum(map(is_number, filled))
    return (len(filled) == 1 and not numbers) or (numbers < 2 and _REMARK.match(filled[0]) is not None)


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


# ----------------------------------------------------------------------------------------------------------------------
# Read several sheets as one table.
#
# Lists often keep main stations and relays on separate sheets. Sheets may also be versions of one list, such as "2019"
# and "2020", which must not be added together. So they are joined unasked only where their headers agree and no row
# stands in two of them.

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
