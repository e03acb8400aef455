"""Split delimited text, such as CSV, into rows of cells.

The file's ending says little about its separator, so each usual separator and way of quoting is tried on the first
lines. The one that gives a header that is understood, and rows of equal width, is taken. A stray quotation mark spoils
at most its own cell.
"""

import csv
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator
from functools import partial
from statistics import fmean
from typing import NamedTuple

from tvws.base.errors import InputError
from tvws.base.notes.files import EncodingGuessed
from tvws.base.runtime import limits
from tvws.inputs.containers.file import InputFile
from tvws.inputs.containers.text import decode_and_guess, other_encodings
from tvws.inputs.tables.mapping import ColumnMapping, Columns
from tvws.inputs.tables.numerals import is_number
from tvws.inputs.tables.rows import HEAD_ROWS, Row, Sheet, has_content, too_many_rows

_LINE_CHARACTERS = 2**20
_SAMPLE_CHARACTERS, _SAMPLE_CELLS = 200_000, 100
_SEPARATORS = "\t;,| "
_RARE_SEPARATORS = "^~:¦\x1f"  # taken only on the word of a header
# Other ways to write a line, each turned into the usual one, with the separators that may go with it.
_REWRITES: tuple[tuple[Callable[[str], str], str], ...] = (
    (partial(re.compile(r'^"(.*)"$').sub, lambda whole: whole[1].replace('""', '"')), "\t;,|"),  # saved as one cell
    (partial(re.compile(r"""(?<![^\t;,|])'([^'"\n]*)'(?![^\t;,|\n])""").sub, r'"\1"'), "\t;,|"),
    (lambda line: line.replace('\\"', '""'), "\t;,|"),
    (lambda line: re.sub(r"[ \t]{2,}", "\t", line.lstrip(" ")), "\t"),  # aligned, with single spaces inside cells
)
_LIST = re.compile(r"\s*[-+]?[\d.]+([;,| ]) *(?:[-+]?[\d.]+\1 *)+[-+]?[\d.]+\s*")
_UNDIVIDED = re.compile(r"[\t;,|] ?-?\d|\d ?[\t;,|]|\d {1,9}-?\d")


class _Division(NamedTuple):
    """How a sample of the lines looks under one separator."""

    separator: str
    width: int  # of most rows
    sense: float  # highest if all rows are that wide, and no cell holds numbers that another separator would set free
    known: int  # kinds of column that a header names
    rewrite: Callable[[str], str] = str


def text_sheet(file: InputFile, mapping: ColumnMapping) -> Sheet:
    """Open a text file as one sheet.

    Parameters
    ----------
    file
        The file.
    mapping
        The user's column mapping, whose `encoding` and `separator` go before any guess.

    Returns
    -------
    Sheet
        Its rows, with the other separators and code pages that could be tried.
    """
    if file.data.count(b"\n") > limits.TABLE_ROWS + HEAD_ROWS:
        raise too_many_rows(file.name)
    encoding, stated = mapping.option("encoding"), mapping.option("separator")
    text, guess = decode_and_guess(file, encoding)
    if (lines := text.count("\n")) > limits.TABLE_ROWS + HEAD_ROWS:
        raise too_many_rows(file.name)
    if re.match(r'\s*(<[?!a-z]|\{\s*"|\[\s*\{)', text, re.I):
        raise InputError(f"{file.name} holds HTML, XML or JSON, not a table. Save the table as CSV or XLSX.")
    if re.match(r'\s*(```|//|/\*).{0,2000}?\{\s*"', text, re.S):
        raise InputError(f"{file.name} is JSON with a comment or a code fence before it. Take that out.")
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.I)
    stated = stated or (declared[1] if declared else None)
    if stated and (len(stated) != 1 or stated in '"\n\r'):
        raise InputError(f'{file.name}: the separator must be one character, such as ";" or "\\t".')
    best, *others = _divisions(text, stated, mapping)

    def rivals(with_code_pages: bool) -> Iterator[Columns]:
        likely = (other for other in others if other.width > 1 and (other.known or not best.known))
        yield from (
            {"separator": mark} for mark in dict.fromkeys(o.separator for o in likely) if mark != best.separator
        )
        yield from ({"encoding": page} for page in (other_encodings(file) if guess and with_code_pages else ()))

    guess = encoding if mapping.guessed else guess
    notes = (EncodingGuessed(file.name, guess),) if guess else ()
    read = partial(_text_rows, file.name, text, best)
    return Sheet("", read, best.separator, notes, lines=lines, rivals=rivals)


def _divisions(text: str, stated: str | None, mapping: ColumnMapping) -> list[_Division]:
    """The likeliest first. A header that is understood counts most, then having the columns that are numbered."""
    lines = [line[:100_000] for line in text[:_SAMPLE_CHARACTERS].split("\n") if line.strip()][:HEAD_ROWS]
    found = [_division(lines, separator, mapping) for separator in stated or _SEPARATORS]
    if not stated and found[0].known > 2:  # the header is understood between tabs, so its spaces only part words
        found = [each for each in found if each.separator != " "]
    rare = [_division(lines, mark, mapping) for mark in _RARE_SEPARATORS if not stated and mark in "".join(lines[:20])]
    found += [each for each in rare if each.known]
    for rewrite, separators in _REWRITES:
        if (changed := list(map(rewrite, lines))) != lines:
            allowed = (mark for mark in separators if stated in (None, mark))
            found += [_division(changed, mark, mapping)._replace(rewrite=rewrite) for mark in allowed]
    least_sense = max(each.sense for each in found) / 4  # below it, the words of a title were taken for a header
    last = max((value for value in mapping.columns.values() if isinstance(value, int)), default=0)
    return sorted(
        found, key=lambda each: (each.known * (each.sense >= least_sense), each.width >= last, each.sense), reverse=True
    )


def _division(lines: list[str], separator: str, mapping: ColumnMapping) -> _Division:
    rows = [_cells(iter([_spaced(line, separator).rstrip(" ")]), separator) for line in lines]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return _Division(separator, 1, 0, 0)
    width = max(widths, key=lambda width: (widths[width], width))
    sample = [row[:_SAMPLE_CELLS] for row in rows if len(row) > 1]
    sense = widths[width] / len(rows) * fmean(map(_sense, sample[:: len(sample) // 20 + 1]))
    sense *= 0.7 if separator == " " else 1  # which also parts words, and takes in tabs
    headers = [row[:_SAMPLE_CELLS] for row in rows if width / 2 <= len(row) <= 2 * width][:5]
    known = max(map(mapping.known, headers))
    return _Division(separator, width, sense, known if known > 1 else 0)


def _sense(row: list[str]) -> float:
    """More than a few numbers are no better: they may be one cell's list, or a pattern."""
    texts = [cell[:200] for cell in row if not is_number(cell)]
    numbers = min(len(row) - len(texts), 4)
    undivided = sum(0.25 if _LIST.match(text) else 1 for text in texts if _UNDIVIDED.search(text))
    return (numbers + 0.5) / (numbers + undivided + 1)


def _cells(lines: Iterator[str], separator: str, **dialect: int) -> list[str]:
    """Of the next row."""
    return next(csv.reader(lines, delimiter=separator, skipinitialspace=True, **dialect), [])  # type: ignore[arg-type]


def _spaced(line: str, separator: str) -> str:
    return line.replace("\t", " ").lstrip(" ") if separator == " " else line


def _lines(name: str, text: str, division: _Division) -> Iterator[str]:
    for number, match in enumerate(re.finditer(r"[^\n]*\n|[^\n]+", text), 1):
        if match.end() - match.start() > _LINE_CHARACTERS:
            raise InputError(f"{name}, row {number}: a row may have at most {_LINE_CHARACTERS:,} characters.")
        yield _spaced(division.rewrite(match[0]), division.separator) or "\n"


def _text_rows(name: str, text: str, division: _Division) -> Iterator[Row]:
    """A quotation mark that would spoil a row is part of its cell, if the row has the usual width that way."""
    separator, width = division.separator, division.width
    lines, again, taken = _lines(name, text, division), deque[str](), list[str]()

    def source() -> Iterator[str]:
        while line := again.popleft() if again else next(lines, ""):
            taken.append(line)
            yield line

    number, reader = 1, csv.reader(source(), delimiter=separator, skipinitialspace=True)
    while True:
        try:
            cells = next(reader)
            runs_on = len(taken) > 1 and _swallows_rows(cells, separator, width)
        except StopIteration:
            return
        except csv.Error:
            cells, runs_on = [], True
        if runs_on or (len(cells) != width and '"' in taken[0] and _is_misquoted(taken, separator)):
            plain = _unquoted(taken[0], separator)
            if len(plain) == width:
                again.extendleft(reversed(taken[1:]))
                del taken[1:]
                cells, reader = plain, csv.reader(source(), delimiter=separator, skipinitialspace=True)
            elif runs_on:
                raise InputError(
                    f'{name}, row {number}: a quotation mark (") opens a cell and is not closed, or a cell is far too '
                    "long."
                )
        is_rule = "---" in taken[0] and not taken[0].strip("-=+:|,; \t\n")
        if not is_rule and has_content(name, number, cells, trim=separator == " "):
            yield number, cells
        number += len(taken)
        taken.clear()


def _swallows_rows(cells: list[str], separator: str, width: int) -> bool:
    """Whether a cell that runs over several lines holds what look like the cells of other rows."""
    long = (cell[:50_000].split(separator) for cell in cells if "\n" in cell)
    return any(
        (len(parts) >= width > 2 and separator in "\t|") or sum(map(is_number, parts[:200])) >= 2 for parts in long
    )


def _is_misquoted(lines: list[str], separator: str) -> bool:
    """A tab is hardly ever part of a cell, however it is quoted."""
    try:
        return any("\t" in cell for cell in _cells(iter(lines), separator, strict=True)) and separator == "\t"
    except csv.Error:
        return True


def _unquoted(line: str, separator: str) -> list[str]:
    """Split at every separator. Only a cell that is quoted whole loses its marks."""
    try:
        cells = _cells(iter([line]), separator, quoting=csv.QUOTE_NONE)
    except csv.Error:
        return []
    return [cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell for cell in cells]
