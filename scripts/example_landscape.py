"""Writes examples/landscape.tif: invented hills for the invented region. They describe no real place."""

from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import Affine
from scipy import ndimage

from tvws.core.units import Floats

WEST, NORTH, COLUMNS, ROWS = 8.7, 50.8, 391, 385
EAST_DEG, NORTH_DEG = 24 / 3600, 15 / 3600
SEED = 1812

# latitude, longitude, height in m, half length and half width in km, and the bearing of the length
HILLS = (
    (50.12, 9.58, 330, 14, 4, 20),  # West Ridge
    (50.08, 10.38, 240, 7, 6, 0),  # under East Tower
    (49.74, 9.98, 260, 9, 5, 100),  # South Hill
    (50.31, 10.02, 170, 5, 4, 90),  # under North Relay
    (49.90, 9.45, 620, 22, 4, 115),  # two ranges with no mast, which cast the shadows
    (49.87, 10.42, 700, 24, 5, 55),
    (50.45, 9.35, 480, 26, 7, 70),
)


def heights_m() -> Floats:
    latitude, longitude = NORTH - NORTH_DEG * np.arange(ROWS)[:, None], WEST + EAST_DEG * np.arange(COLUMNS)

    def km_from(there_north: float, there_east: float) -> tuple[Floats, Floats]:
        return (longitude - there_east) * 71.5, (latitude - there_north) * 111.2

    hills = np.zeros((ROWS, COLUMNS))
    for *place, height_m, length_km, width_km, bearing_deg in HILLS:
        (x, y), sine, cosine = km_from(*place), np.sin(np.radians(bearing_deg)), np.cos(np.radians(bearing_deg))
        along, across = x * sine + y * cosine, x * cosine - y * sine
        hills += height_m * np.exp(-((along / length_km) ** 2) - (across / width_km) ** 2)
    random = np.random.RandomState(SEED)
    rough = np.zeros_like(hills)
    for cells in (2, 4, 8, 16):
        noise = ndimage.gaussian_filter(random.standard_normal(hills.shape), cells)
        rough += cells * (0.8 - np.abs(noise / noise.std()))
    x, y = km_from(50.0, 10.0)
    valley = np.exp(-(((y - 0.12 * x - 4 * np.sin(x / 7)) / 3) ** 2))
    return 260 + (hills + rough * (1.6 + hills / 120)) * (1 - 0.8 * valley) - 90 * valley


def write(path: Path) -> None:
    transform = Affine(EAST_DEG, 0, WEST - EAST_DEG / 2, 0, -NORTH_DEG, NORTH + NORTH_DEG / 2)
    packing = {"compress": "deflate", "predictor": 2}
    with rasterio.open(path, "w", "GTiff", COLUMNS, ROWS, 1, "EPSG:4326", transform, "int16", **packing) as file:
        file.units = ["m"]
        file.update_tags(TIFFTAG_IMAGEDESCRIPTION="An invented landscape for tvws. It describes no real place.")
        file.write(np.rint(heights_m()).astype(np.int16), 1)


if __name__ == "__main__":
    write(Path(__file__).parent.parent / "examples" / "landscape.tif")
