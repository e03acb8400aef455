"""A result's figures and tables as bytes, for the cache and for other processes.

The bytes are a ZIP archive, with the figures as JSON and each table in Arrow's format. Nothing is pickled, so reading
them cannot run code.
"""

import dataclasses
import io
import json
import zipfile
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import feather

from tvws.core.notes import Note

Fields = dict[str, Any]
REFERENCES = ("scenario", "validation", "homes", "_made")


def fields(result: Any) -> Fields:
    """Take a result or a check apart.

    Parameters
    ----------
    result
        The dataclass.

    Returns
    -------
    Fields
        Its fields by name, without the other objects that it refers to.
    """
    values = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    return {name: value for name, value in values.items() if name not in REFERENCES or isinstance(value, pd.DataFrame)}


def split(values: Fields) -> tuple[Fields, dict[str, pd.DataFrame]]:
    """Return the fields that are figures, and those that are tables."""
    tables = {name: value for name, value in values.items() if isinstance(value, pd.DataFrame)}
    return {name: value for name, value in values.items() if name not in tables}, tables


def plain(value: Any) -> Any:
    """Convert a value that `json.dumps` does not know: a note to its data, and a NumPy number to Python's."""
    return value.to_dict() if isinstance(value, Note) else value.item()


def _restored(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_restored, value))
    return Note.from_dict(value) if isinstance(value, dict) and value.keys() >= {"kind", "figures"} else value


def pack(values: Fields) -> bytes:
    """Turn figures and tables into bytes.

    Parameters
    ----------
    values
        The figures, notes and tables, by name.

    Returns
    -------
    bytes
        What `unpack` reads.
    """
    figures, tables = split(values)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("figures", json.dumps(figures, default=plain))
        for name, table in tables.items():
            sink = pa.BufferOutputStream()
            feather.write_feather(pa.Table.from_pandas(table, nthreads=1), sink, compression="lz4")
            archive.writestr(name, sink.getvalue().to_pybytes())
    return buffer.getvalue()


def unpack(data: bytes) -> Fields:
    """Read figures and tables again.

    Parameters
    ----------
    data
        What `pack` gave.

    Returns
    -------
    Fields
        The figures, notes and tables, by name. Lists come back as tuples.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        tables = [name for name in archive.namelist() if name != "figures"]
        frames = {name: feather.read_feather(pa.BufferReader(archive.read(name))) for name in tables}
        return {name: _restored(value) for name, value in json.loads(archive.read("figures")).items()} | frames
