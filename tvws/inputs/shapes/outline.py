"""Reading a region's outline, `layout.outline`, from a GIS file."""

from typing import NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from tvws.base.errors import InputError
from tvws.base.notes import Note
from tvws.base.runtime import limits
from tvws.base.world.geography import valid_polygons
from tvws.inputs.containers.file import InputFile, check_size
from tvws.inputs.shapes.reading import read_shapes


class Outline(NamedTuple):
    """A region's polygons in longitude and latitude, and notes on how they were read."""

    shape: BaseGeometry
    notes: tuple[Note, ...]


def read_outline(file: InputFile) -> Outline:
    """Read an outline. Points and lines in the file are passed over.

    Parameters
    ----------
    file
        A GIS file.

    Returns
    -------
    Outline
        The union of all its polygons.

    Raises
    ------
    InputError
        If it cannot be read, or has no polygon.
    """
    check_size(file.name, len(file.data), limits.OUTLINE_BYTES)
    shapes = read_shapes(file)
    parts = shapes.geometries
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts = shapely.get_parts(parts)
    outline = valid_polygons(shapely.GeometryCollection([part for part in parts if part is not None]))
    if outline.is_empty:
        raise InputError(f"{file.name} has no Polygon or MultiPolygon that encloses any area.")
    return Outline(outline, shapes.notes)
