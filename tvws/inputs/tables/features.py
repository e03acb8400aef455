"""Present a layer of a GIS file as a table.

Each feature is a row. Its attributes are the columns, and its shape adds a latitude and a longitude. So a shapefile or
a GeoPackage is read by the same code as a spreadsheet.
"""

import math
import re
from collections.abc import Iterator

import numpy as np
import shapely

from tvws.base.world.geography import wrap_deg
from tvws.inputs.shapes.layer import Geometries
from tvws.inputs.shapes.reading import Shapes
from tvws.inputs.tables.headers import recognise
from tvws.inputs.tables.numerals import EITHER_WAY
from tvws.inputs.tables.rows import Row, Sheet

_POSITION = re.compile("latitude|longitude|position|easting|northing|grid_|zone|utm|hemisphere")


def layer_sheet(layer: Shapes) -> Sheet:
    """Return a layer as a sheet. Its shapes give the positions, so attributes that name a position are set aside."""
    headers = [str(field) for field in layer.attributes]
    columns = [layer.attributes[field].tolist() for field in layer.attributes]
    placed = bool(shapely.is_geometry(layer.geometries).any())
    if placed:
        headers = [f"attribute {header}" if _is_position(header) else header for header in headers]
        headers += ["latitude", "longitude"]
        columns += _places(layer.geometries)

    def read() -> Iterator[Row]:
        if headers:
            yield 0, list(headers)
        for number, values in enumerate(zip(*columns, strict=True), 1):
            if any(cells := list(map(_text, values))):
                yield number, cells

    extended = np.flatnonzero(shapely.get_num_coordinates(layer.geometries) > 1).tolist()
    areas = {place + 1: layer.geometries[place] for place in extended}
    return Sheet(layer.layer, read, notes=layer.notes, placed=placed, areas=areas)


def _is_position(header: str) -> bool:
    meaning = recognise(header)
    return meaning is not None and _POSITION.match(meaning.quantity) is not None


def _places(geometries: Geometries) -> list[list[float]]:
    points = shapely.point_on_surface(geometries)
    points[shapely.is_empty(points)] = None
    longitude = shapely.get_x(points)
    return [shapely.get_y(points).tolist(), np.where(np.abs(longitude) > 180, wrap_deg(longitude), longitude).tolist()]


def _text(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, list):  # such as a site's channels
        return "; ".join(str(item) for item in value)
    if isinstance(value, float):  # a stored 1.234 is in no doubt, and 1.2340 shows that
        return f"{value}0" if EITHER_WAY.search(str(value)) else str(value).removesuffix(".0")
    return "" if isinstance(value, bytes) else str(value).encode(errors="replace").decode()
