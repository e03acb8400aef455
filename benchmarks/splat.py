"""One station's coverage by SPLAT!, over ground that is given to it as 3″ SRTM tiles."""

import itertools
import math
import resource
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from tvws.core.elevation import ElevationGrid

CELLS_PER_DEG = 1200


def installed() -> bool:
    return bool(shutil.which("splat") and shutil.which("srtm2sdf"))


def cpu_seconds(
    terrain: ElevationGrid, latitude: float, longitude: float, mast_m: float, frequency_mhz: float, radius_km: float
) -> float:
    """For the loss to every cell within the radius, north of the equator and west of Greenwich.

    The time of a run of 1 km, which reads a tile and draws a map too, is taken off.
    """
    with tempfile.TemporaryDirectory() as name:
        folder, along = Path(name), np.linspace(0, 1, CELLS_PER_DEG + 1)
        north_deg = radius_km / 100
        east_deg = north_deg / math.cos(math.radians(latitude))
        for south, west in itertools.product(_whole_degrees(latitude, north_deg), _whole_degrees(longitude, east_deg)):
            tile = folder / f"N{south:02d}W{-west:03d}.hgt"
            np.rint(terrain.height_at(south + along[::-1, None], west + along)).astype(">i2").tofile(tile)
            subprocess.run(["srtm2sdf", "-d", "/dev/null", tile.name], cwd=folder, check=True, capture_output=True)
        (folder / "tx.qth").write_text(f"tx\n{latitude}\n{-longitude}\n{mast_m} meters\n")
        # The ground's permittivity and conductivity, refractivity, frequency, climate, polarisation, places and time.
        (folder / "tx.lrp").write_text(f"22\n0.003\n325\n{frequency_mhz}\n5\n0\n0.5\n0.5\n")
        return _run(folder, radius_km) - _run(folder, 1)


def _whole_degrees(middle: float, reach: float) -> range:
    return range(math.floor(middle - reach), math.floor(middle + reach) + 1)


def _run(folder: Path, radius_km: float) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    command = ["splat", "-t", "tx", "-L", "10", "-gc", "10", "-R", str(radius_km), "-metric", "-N", "-o", "map"]
    said = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout
    if "sea-level" in said:
        raise RuntimeError(f"SPLAT! did not find all of its ground:\n{said}")
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before
