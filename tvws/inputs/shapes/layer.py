"""A layer of features: what the reader of every GIS format gives, and the limits on its size."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tvws.base.errors import InputError
from tvws.base.notes import Note
from tvws.base.runtime import limits

Geometries = NDArray[np.object_]


@dataclass(frozen=True, eq=False)
class Layer:
    """Features, still in the file's own coordinates.

    Attributes
    ----------
    name
        The layer's name, or empty.
    geometries : shape (feature,)
        Shapely geometries, with None where a feature has none.
    attributes
        A row for each feature.
    system
        The coordinate system as the file declares it, a code or WKT; empty where there is none.
    notes
        What was assumed in reading it.
    """

    name: str
    geometries: Geometries
    attributes: pd.DataFrame
    system: str
    notes: tuple[Note, ...] = ()


def check_size(name: str, features: int, fields: int) -> None:
    """Refuse a layer with more features, attributes or values than the limits."""
    if features > limits.TABLE_ROWS or fields > limits.TABLE_COLUMNS or features * fields > limits.TABLE_CELLS:
        raise InputError(
            f"{name} has {features:,} features with {fields:,} attributes; the limits are {limits.TABLE_ROWS:,} "
            f"features, {limits.TABLE_COLUMNS:,} attributes and {limits.TABLE_CELLS:,} values."
        )


def attribute_table(name: str, records: Sequence[dict[str, Any]]) -> pd.DataFrame:
    """Make a layer's attributes from a dict for each feature. An attribute that a feature lacks is None."""
    fields = list(dict.fromkeys(field for record in records for field in record))
    check_size(name, len(records), len(fields))
    columns = {field: pd.Series([record.get(field) for record in records], dtype=object) for field in fields}
    return pd.DataFrame(columns, index=range(len(records)), columns=pd.Index(fields, dtype=object))
