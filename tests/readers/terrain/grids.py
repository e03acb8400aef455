"""Small grids in the shapes of real ones. Their ground is a known function, so any height can be checked."""

import io
import zipfile

import numpy as np
import pyproj
import rasterio
from rasterio.transform import Affine

from tvws.core.geography import Area
from tvws.readers.files import InputFile
from tvws.readers.terrain.elevation import read_terrain

INLAND = (-104.7, 39.3, -104.3, 39.7)
CELL = 1 / 120


def slope(latitude, longitude):
    """Whole metres on every 30″ and every 3″ centre."""
    return 1500 + 1200 * (latitude - 39) + 2400 * (longitude + 105)


def cells(ground=slope, west=-105, north=40, rows=121, columns=121, east_deg=CELL, north_deg=CELL):
    """The values from the north-west, and their transform."""
    latitude, longitude = north - north_deg * np.arange(rows)[:, None], west + east_deg * np.arange(columns)
    values = np.round(np.broadcast_to(ground(latitude, longitude), (rows, columns)), 6)
    return values.astype(float), Affine(east_deg, 0, west - east_deg / 2, 0, -north_deg, north + north_deg / 2)


def projected(crs, cell, ground=slope, middle=(39.5, -104.5), count=161):
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    x, y = to_degrees.transform(middle[1], middle[0], direction="INVERSE")
    steps = cell * (np.arange(count) - (count - 1) / 2)
    longitude, latitude = to_degrees.transform(*np.meshgrid(x + steps, y - steps))
    return ground(latitude, longitude), Affine(cell, 0, x - cell * count / 2, 0, -cell, y + cell * count / 2)


def tif(values, transform, crs="EPSG:4326", dtype="float32", name="ground.tif", edit=None, driver="GTiff", **options):
    bands = np.asarray(values).reshape(-1, *values.shape[-2:])
    with rasterio.MemoryFile() as memory:
        with memory.open(driver, *bands.shape[:0:-1], len(bands), crs, transform, dtype, **options) as file:
            if edit:
                edit(file)
            file.write(bands.astype(dtype))
        return InputFile(name, memory.read())


def setting(**attributes):
    return lambda file: [setattr(file, name, [value]) for name, value in attributes.items()]


def zipped(name, *files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method, compresslevel=1) as archive:
        for file in files:
            archive.writestr(file.name, file.data)
    return InputFile(name, buffer.getvalue())


def read(*sources, bounds=INLAND, reach_km=20, step_km=0.5, unit="unstated"):
    return read_terrain(sources, Area.from_bounds(bounds), reach_km, step_km, unit)


def places(bounds=INLAND, count=500):
    west, south, east, north = bounds
    random = np.random.default_rng(1)
    return random.uniform(south, north, count), random.uniform(west, west + (east - west) % 360, count)


def error_m(found, ground=slope, bounds=INLAND):
    return np.abs(found.height_at(*places(bounds)) - ground(*places(bounds))).max()


def kinds(found):
    return {type(note).__name__ for note in found.notes}
