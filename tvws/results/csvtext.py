"""Tables as CSV in which users' text stays text: a spreadsheet runs none of it as a formula."""

import io

import pandas as pd

TEXT_COLUMNS = ("device", "limit", "limit_channel", "station", "file", "name", "status", "detail")
_GUARDED = r"^(\s*[=+\-@]|[\t\r'])"


def to_csv(table: pd.DataFrame) -> bytes:
    """Text that begins like a formula gets an apostrophe before it, and so does text that begins with one."""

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
    """What `to_csv` wrote. Only an empty number is missing, so that a class called NA keeps its name."""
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
