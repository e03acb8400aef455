"""Exports figures for each pixel of a region as GeoJSON or GeoTIFF, for use in a GIS."""

import json
from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely
from rasterio.crs import CRS
from rasterio.io import MemoryFile
from rasterio.transform import Affine
from shapely.affinity import translate

from tvws.core.geography import Area, valid_polygons, wrap_deg
from tvws.core.units import Floats, Ints
from tvws.tv_coverage.grid import Grid

# ----------------------------------------------------------------------------------------------------------------------
# Exports a region's pixels and their figures as GeoJSON (RFC 7946), for use in a GIS.
#
# Each pixel is a square on the study's own map, and becomes a polygon in longitude and latitude on WGS 84.

_DECIMALS = 6  # a tenth of a metre
_ANTICLOCKWISE = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5), (-0.5, -0.5)])


def to_geojson(
    area: Area, grid: Grid, cells: Ints, table: pd.DataFrame, about: Mapping[str, object], sparse: Mapping[str, Floats]
) -> bytes:
    """Return a GeoJSON file with one feature for each pixel. A pixel across the 180th meridian is cut in two there.

    Parameters
    ----------
    area : Area
        The region, which gives the map's projection.
    grid : Grid
        The study's grid.
    cells : ndarray of int, shape (pixels,)
        The cell of the grid in which each pixel lies.
    table : DataFrame
        The properties, with a row for each pixel. It must have the columns `pixel` and `longitude`.
    about : mapping
        A description of the study, which is stored as the member "tvws".
    sparse : mapping of str to ndarray, shape (pixels,)
        Further properties, which a feature has only where its value is not NaN.

    Returns
    -------
    bytes
        The file's content.
    """
    records = table.astype(object).where(table.notna(), None).to_dict("records")
    for name, values in sparse.items():
        for pixel in np.flatnonzero(~np.isnan(values)).tolist():
            records[pixel][name] = float(values[pixel])
    rings = _rings(area, grid, cells, table.longitude.to_numpy())
    features = [
        {"type": "Feature", "id": record["pixel"], "geometry": _geometry(ring), "properties": record}
        for ring, record in zip(rings, records, strict=True)
    ]
    collection = {"type": "FeatureCollection", "tvws": about, "features": features}
    return json.dumps(collection, ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode()


def _rings(area: Area, grid: Grid, cells: Ints, centre_deg: Floats) -> Floats:
    """Return the corners, with shape (pixels, 5, 2), as longitudes and latitudes. Longitudes may run on past 180°."""
    corners_km = np.column_stack(grid.centres_km(cells))[:, None] + grid.pixel_km * _ANTICLOCKWISE
    latitude, longitude = area.unproject(corners_km[..., 0], corners_km[..., 1])
    longitude = longitude - 360 * np.round((longitude - wrap_deg(centre_deg)[:, None]) / 360)
    return np.stack([longitude, latitude], axis=-1).round(_DECIMALS)


def _geometry(ring: Floats) -> dict[str, object]:
    if np.abs(ring[:, 0]).max() <= 180:
        return {"type": "Polygon", "coordinates": [ring.tolist()]}
    turns = [translate(valid_polygons(shapely.Polygon(ring)), turn) for turn in (-360, 0, 360)]
    parts = shapely.get_parts(shapely.intersection(turns, shapely.box(-180, -90, 180, 90)))
    outlines = [shapely.orient_polygons(part).exterior for part in parts if part.area > 0]
    return {"type": "MultiPolygon", "coordinates": [[np.round(o.coords, _DECIMALS).tolist()] for o in outlines]}


# ----------------------------------------------------------------------------------------------------------------------
# Exports figures for each pixel of a region as a GeoTIFF, for use in a GIS.
#
# The file has the study's own projection and grid, so that no figure is resampled.


def to_geotiff(area: Area, grid: Grid, cells: Ints, bands: Mapping[str, Floats], about: Mapping[str, object]) -> bytes:
    """Return a GeoTIFF with one named band for each figure. Its coordinates are in metres, as every GIS expects.

    Parameters
    ----------
    area : Area
        The region, which gives the map's projection.
    grid : Grid
        The study's grid.
    cells : ndarray of int, shape (pixels,)
        The cell of the grid in which each pixel lies. All other cells are NaN.
    bands : mapping of str to ndarray, shape (pixels,)
        The values of each band, by its name.
    about : mapping
        A description of the study, which is stored in the file's tags.

    Returns
    -------
    bytes
        The file's content.
    """
    side_m, north_km = 1000 * grid.pixel_km, grid.south_km + grid.rows * grid.pixel_km
    profile = {
        "crs": CRS.from_proj4(area.crs.srs.replace("+units=km", "+units=m").replace("+ellps=WGS84", "+datum=WGS84")),
        "transform": Affine(side_m, 0, 1000 * grid.west_km, 0, -side_m, 1000 * north_km),
        "width": grid.columns,
        "height": grid.rows,
        "count": len(bands),
    }
    with MemoryFile() as file:
        with file.open(
            "GTiff", dtype="float32", nodata=np.nan, compress="deflate", interleave="band", **profile
        ) as out:
            for number, (name, values) in enumerate(bands.items(), 1):
                band = np.full(grid.size, np.nan, np.float32)
                band[cells] = values
                out.write(band.reshape(grid.rows, grid.columns)[::-1], number)
                out.set_band_description(number, name)
            out.update_tags(**{key: text if isinstance(text, str) else json.dumps(text) for key, text in about.items()})
        return bytes(file.read())
