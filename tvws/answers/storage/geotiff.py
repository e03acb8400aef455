"""Exports figures for each pixel of a region as a GeoTIFF, for use in a GIS.

The file has the study's own projection and grid, so that no figure is resampled.
"""

import json
from collections.abc import Mapping

import numpy as np
from rasterio.crs import CRS
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from tvws.base.units import Floats, Ints
from tvws.base.world.geography import Area
from tvws.model.layout.grid import Grid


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
