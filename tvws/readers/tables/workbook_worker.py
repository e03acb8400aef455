"""A workbook's sheets and their cells, as JSON.

This runs in a process of its own, because calamine allocates whatever a file's corner cells or lengths imply, and
aborts the process when that fails. It imports nothing of tvws, so that it starts at once.

calamine gives an empty cell for an error and for a formula without a result, so those get a text before it reads them.
"""

import datetime
import io
import json
import re
import struct
import zipfile
from collections.abc import Iterator
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

UNCALCULATED = "=uncalculated formula (open the workbook and save it)"
ERROR = "#ERROR"

_XLS_STAND_INS = {-1.2345e307: UNCALCULATED, -2.3456e307: ERROR}  # a record has room for a number, not for a text
_XLSX_FORMULA = re.compile(rb"<((?:\w+:)?)c\b([^<>]*)>\s*<\1f\b[^<>]*(?:/>|>[^<]*</\1f>)(.{0,200}?)</\1c>", re.S)
_ODS_CELL = re.compile(rb"""<(table:table-cell)\b((?:\s+[\w:-]+=(?:"[^"]*"|'[^']*'))*)\s*(/>|>\s*</\1>|>)""")
_DURATION = re.compile(r"(-?)PT(\d+)H(\d+)M([\d.]+)S")


class TooLargeError(Exception):
    pass


def _marked_xlsx(sheet: bytes, asks_to_calculate: bool) -> bytes:
    """openpyxl leaves a formula's result out. XlsxWriter stores 0 for each, and asks that all be calculated."""
    sheet = re.sub(rb"""( t=["'])e(["'])""", rb"\1str\2", sheet)
    if not re.search(rb"[<:]f[ >/]", sheet):
        return sheet
    results = {re.sub(rb"<[^<>]*>|\s", b"", cell[3]) for cell in _XLSX_FORMULA.finditer(sheet)}
    none_is_real = asks_to_calculate and results <= {b"", b"0"}

    def mark(cell: re.Match[bytes]) -> bytes:
        prefix, attributes, result = cell.groups()
        is_text = re.search(rb"""t=["']str""", attributes) and re.search(rb"[<:]v\b", result)
        if not none_is_real and (is_text or re.sub(rb"<[^<>]*>|\s", b"", result)):
            return cell[0]
        attributes = re.sub(rb"""\st=["']\w*["']""", b"", attributes)
        return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (
            prefix,
            attributes,
            prefix,
            UNCALCULATED.encode(),
            prefix,
            prefix,
        )

    return _XLSX_FORMULA.sub(mark, sheet)


def _marked_ods(content: bytes) -> bytes:
    """A formula whose result is an empty text has no type either, but it has a paragraph."""

    def mark(cell: re.Match[bytes]) -> bytes:
        tag, attributes, end = cell.groups()
        if b'calcext:value-type="error"' in attributes:
            text = ERROR
        elif b":formula=" in attributes and end != b">" and not re.search(rb'office:[\w-]*value="[^"]', attributes):
            text = UNCALCULATED
        else:
            return cell[0]
        attributes = re.sub(rb'\soffice:[\w-]*value[\w-]*="[^"]*"', b"", attributes)
        return b'<%b office:value-type="string" office:string-value="%b"%b%b' % (tag, text.encode(), attributes, end)

    return _ODS_CELL.sub(mark, content) if b":formula=" in content else content


def _marked_zip(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(stream := io.BytesIO(), "w") as copy:
        parts = {name: source.read(name) for name in source.namelist()}
        asks = any(re.search(rb'fullCalcOnLoad="[1t]', parts[name]) for name in parts if name.endswith("book.xml"))
        for name, part in parts.items():
            if name == "content.xml":
                part = _marked_ods(part)
            elif name.endswith(".xml") and b"sheetData" in part:
                part = _marked_xlsx(part, asks)
            copy.writestr(name, part)
    return stream.getvalue()


def _xls_results(data: bytes) -> Iterator[int]:
    """Where the results of Formula records lie ([MS-XLS] 2.4.127), as far as the stream runs on in one piece."""
    place = data.find(b"\x09\x08\x10\x00\x00\x06\x05\x00")
    while 0 <= place <= len(data) - 26:
        kind, size = struct.unpack_from("<HH", data, place)
        if kind == 6 and size >= 22:
            yield place + 10
        place += 4 + size


def _marked_xls(data: bytes) -> bytes:
    """xlwt stores an empty text as each formula's result, and other libraries 0."""
    marked, results = bytearray(data), {place: data[place : place + 8] for place in _xls_results(data)}
    uncalculated, error = (struct.pack("<d", number) for number in _XLS_STAND_INS)
    none_is_real = set(results.values()) <= {b"\x03\0\0\0\0\0\xff\xff"} or all(
        result == bytes(8) and data[place + 8] & 2 for place, result in results.items()
    )
    for place, result in results.items():
        if none_is_real or re.fullmatch(rb"\x02\0.\0\0\0\xff\xff", result, re.S):
            marked[place : place + 8] = uncalculated if none_is_real else error
    return bytes(marked)


def _text(value: Any) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        text = _XLS_STAND_INS.get(value) or repr(value)
        # A stored 1.234 is in no doubt, and 1.2340 shows that.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, str):
        if parts := value.startswith(("PT", "-PT")) and _DURATION.fullmatch(value):
            return _clock(int(parts[2]) * 3600 + int(parts[3]) * 60 + float(parts[4]), parts[1])
        return value
    seconds = _seconds(value)
    return str(value) if seconds is None else _clock(abs(seconds), "-" * (seconds < 0))


def _seconds(value: Any) -> float | None:
    """Of what a spreadsheet took for a time. 51:15:27 is also stored as a moment on the third day of its calendar."""
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, datetime.time):
        return value.hour * 3600 + value.minute * 60 + value.second + value.microsecond / 1e6
    if isinstance(value, datetime.date):
        moment = datetime.datetime.fromisoformat(value.isoformat())
        for start in (datetime.datetime(1899, 12, 31), datetime.datetime(1904, 1, 1)):
            if 0 <= (moment - start).days <= 15:
                return (moment - start).total_seconds()
    return None


def _clock(seconds: float, sign: str) -> str:
    minutes, milliseconds = divmod(round(seconds * 1000), 60_000)
    return f"{sign}{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}".rstrip("0").rstrip(".")


def _sheet(sheet: CalamineSheet, most_cells: int) -> dict[str, Any]:
    rows: dict[int, list[str]] = {}
    left, cells = (sheet.start or (0, 0))[1], 0
    for number, values in enumerate(sheet.iter_rows() if sheet.start else (), 1):
        if values.count("") < len(values):
            rows[number] = row = [""] * left + list(map(_text, values))
            while not row[-1]:
                row.pop()
            if (cells := cells + len(row)) > most_cells:
                raise TooLargeError
    merged = 0
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        if text := "".join(rows.get(top + 1, [])[column : column + 1]):
            for row in filter(None, map(rows.get, range(top + 2, min(bottom + 1, sheet.total_height + 1) + 1))):
                row += [""] * (column + 1 - len(row))
                row[column] = row[column] or text
                merged += any(map(str.isdigit, text))
    return {"rows": list(rows.items()), "merged": merged}


def _sheets(data: bytes, most_sheets: int, most_cells: int) -> dict[str, Any]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(_marked_zip(data) if data[:2] == b"PK" else _marked_xls(data)))
    listed = [
        (number, about) for number, about in enumerate(book.sheets_metadata) if about.typ == SheetTypeEnum.WorkSheet
    ]
    if len(listed) > most_sheets:
        return {"refusal": "sheets"}
    sheets = [
        {"name": about.name, "hidden": about.visible != SheetVisibleEnum.Visible}
        | _sheet(book.get_sheet_by_index(number), most_cells)
        for number, about in listed
    ]
    return {"sheets": sheets}


def read(data: bytes, most_sheets: int, most_cells: int, most_characters: int) -> bytes:
    """Open a workbook, and return its sheets and their cells. This runs in a subprocess of its own."""
    try:
        answer = json.dumps(_sheets(data, most_sheets, most_cells), ensure_ascii=False)
        if len(answer) > most_characters:
            raise TooLargeError
    except PasswordError:
        answer = json.dumps({"refusal": "password"})
    except BaseException as error:  # A panic in calamine is no Exception.
        too_large = isinstance(error, TooLargeError | MemoryError) or "limit exceeded" in str(error)
        answer = json.dumps({"refusal": "size" if too_large else "damage"})
    return answer.encode(errors="replace")
