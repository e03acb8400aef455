"""Writes and reads the CSV tables of a result.

Names come from users' files, and a spreadsheet would run one that begins with "=" as a formula. Such text is written
with an apostrophe before it, which is taken off again when the table is read.
"""

import csv
import io
import re

import pandas as pd

from tvws.inputs.containers.file import InputFile
from tvws.inputs.containers.text import decode

TEXT_COLUMNS = ("device", "limit", "limit_channel", "station", "file", "name", "status", "detail")
_GUARDED = r"^(\s*[=+\-@]|[\t\r'])"


def to_csv(table: pd.DataFrame) -> bytes:
    """Return a table as CSV in UTF-8, in which a spreadsheet takes no text for a formula.

    Parameters
    ----------
    table : DataFrame
        The table. Its index is left out.

    Returns
    -------
    bytes
        The file's content. Text that begins like a formula, or with an apostrophe, has an apostrophe put before it.
    """

    def guard(column: pd.Series) -> pd.Series:
        if pd.api.types.is_numeric_dtype(column) or not len(column):
            return column
        is_text = column.notna() if column.dtype == "str" else column.map(lambda cell: isinstance(cell, str))
        text = column.astype("str")
        return column.astype(object).mask(
            is_text.astype(bool) & text.str.contains(_GUARDED.replace("(", "(?:")), "'" + text
        )

    header = guard(pd.Series([str(name) for name in table.columns], dtype="str"))
    guarded = pd.DataFrame({number: guard(table.iloc[:, number]) for number in range(table.shape[1])})
    return guarded.to_csv(index=False, header=list(header), lineterminator="\n").encode()


def from_csv(data: bytes) -> pd.DataFrame:
    """Read what `to_csv` wrote. Only an empty number counts as missing, so that a class called NA keeps its name."""
    names = pd.read_csv(io.BytesIO(data), nrows=0).columns
    text = [name for name in names if name in TEXT_COLUMNS]
    table = pd.read_csv(
        io.BytesIO(data),
        dtype=dict.fromkeys(text, "str"),
        keep_default_na=False,
        na_values={name: [""] for name in names if name not in text},
        low_memory=False,
    )
    return table.assign(**{name: table[name].str.removeprefix("'") for name in text})


def as_written(file: InputFile, first_column: str) -> bytes:
    """Put a table that a spreadsheet or an editor has saved again back into the form that `to_csv` gives.

    Parameters
    ----------
    file : InputFile
        The table. It may have another encoding or separator, decimal commas, or lines above its header.
    first_column : str
        The name of its first column, by which the header is found.

    Returns
    -------
    bytes
        The table as `from_csv` can read it.
    """
    text = decode(file)
    header = re.search(rf'(?im)^[ "]*{first_column}[ "]*([,;\t])', text)
    if not header:
        return text.encode()
    found = csv.reader(io.StringIO(text[header.start() :], newline=""), delimiter=header[1], skipinitialspace=True)
    names, *rows = ([cell.strip() for cell in row] for row in found if any(cell.strip() for cell in row))
    names = [name.lower() for name in names]
    numeric = [place for place, name in enumerate(names) if name not in TEXT_COLUMNS]
    for row in rows:
        for place in (place for place in numeric if place < len(row)):
            row[place] = (row[place] if header[1] == "," else row[place].replace(",", ".")).removesuffix(".0")
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([names, *rows])
    return out.getvalue().encode()
