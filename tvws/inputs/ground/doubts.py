"""Plausibility checks on an elevation grid.

A grid in feet, or a picture of shaded relief, reads without error and gives a wrong answer. So the heights are compared
with what real ground looks like, and with the stations that stand on it. The checks give warnings, and change nothing.
"""

import math
import re

import numpy as np
import pandas as pd

from tvws.base.notes import Note
from tvws.base.notes.ground import GroundDisagrees, GroundInFeet, GroundTooSteep, SeaAboveZero
from tvws.base.units import Bools
from tvws.base.world import coast
from tvws.base.world.frames import destination
from tvws.base.world.ground import Ground
from tvws.base.world.lattice import Lattice
from tvws.inputs.ground.mending import Heights

_NAMED_AS_SHADING = re.compile("hill_?shad|shaded", re.I)
_FLAT_SHADE = 255 * math.sin(math.radians(45))
"""The shade of level ground, with the sun at the 45° where shading tools put it."""
_PROBES = 40_000
_STEEP_SHARE = 0.1
_OFFSHORE_KM, _RAISED_SEA_M = 3, 10
_FOOT_M = 0.3048
_TALL_MAST_M = 350
"""A station file may give the antenna above sea level and no mast, so the ground may be this far below it."""
_SUMMIT_KM = np.array([0, 1, 2, 3])
"""A coarse grid shaves summits and a list rounds positions, so the ground this near to a station counts too."""


def is_picture_of_relief(name: str, cells: Heights, stored: np.dtype) -> bool:
    """Return whether values that are meant as heights look like a picture of them.

    Heights that were stretched to bytes use the whole range from 0 to 255. Shaded relief is 180 on level ground, and
    has no slopes of its own: cells eight apart differ little more than neighbours do, whereas ground goes on rising.

    Parameters
    ----------
    name
        The file's name, which may say so.
    cells : shape (row, column)
        Some of its values.
    stored
        Their type in the file.

    Returns
    -------
    bool
        True if they look like a picture.
    """
    low, high = np.fmin.reduce(cells, axis=None), np.fmax.reduce(cells, axis=None)
    if not 0 <= low < high <= 255:
        return False
    lines = cells[:: len(cells) // 100 + 1]
    near, far = (_mean(np.abs(lines[:, apart:] - lines[:, :-apart])) for apart in (1, 8))
    is_rough, from_flat = near > 8 and far < 1.8 * near, abs(np.nanmedian(cells[cells > 0][:_PROBES]) - _FLAT_SHADE)
    if stored == np.uint8:
        is_drawn = high >= 254 or is_rough or from_flat < 3
    else:
        is_drawn = high >= 254 and is_rough and from_flat < 30
    return bool(is_drawn or _NAMED_AS_SHADING.search(name))


def _mean(values: Heights) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else math.nan


def of_shape(height_m: Heights, lattice: Lattice, land: Bools, shore: coast.Shore) -> list[Note]:
    """Check that the land is no steeper, and the open sea no higher, than they are on earth.

    Parameters
    ----------
    height_m, land : shape (row, column)
        The heights, and which cells are land.
    lattice, shore
        Their grid, and its coastline.

    Returns
    -------
    list[Note]
        A warning for each check that fails.
    """
    stride, notes = math.isqrt(height_m.size // _PROBES) + 1, list[Note]()
    row, column = (each.ravel() for each in np.mgrid[: len(land) - 1 : stride, : land.shape[1] - 1 : stride])
    own_m, is_land = height_m[row, column], land[row, column]
    rises_m = np.array([height_m[row + 1, column], height_m[row, column + 1]]) - own_m
    slope = np.hypot(*rises_m / 1000 / np.array(lattice.cell_km)[:, None])[is_land]
    slope = slope[~np.isnan(slope)]
    # Over shorter steps, cliffs and walls are that steep.
    if min(lattice.cell_km) >= 0.2 and len(slope) >= 100 and (share := np.mean(slope > 1)) > _STEEP_SHARE:
        notes.append(GroundTooSteep(round(float(share), 3)))
    at_sea = np.flatnonzero(~is_land & ~np.isnan(own_m))
    sea_m = own_m[at_sea[shore.distance_km(row[at_sea], column[at_sea], _OFFSHORE_KM) == np.inf]]
    if len(sea_m) >= 20 and np.median(sea_m) >= _RAISED_SEA_M:
        notes.append(SeaAboveZero(round(float(np.median(sea_m)))))
    return notes


def against_stations(ground: Ground | None, stations: pd.DataFrame) -> tuple[Note, ...]:
    """Compare the terrain with the heights above sea level in the station file.

    Any list has some wrong rows, so it takes half of the sites to give a warning, or a quarter and at least three.

    Parameters
    ----------
    ground
        The terrain, or None for a smooth earth.
    stations
        The table of a `StationList`.

    Returns
    -------
    tuple[Note, ...]
        One warning if the grid seems to be in feet or otherwise disagrees, and else nothing.
    """
    if ground is None:
        return ()
    sites = stations.dropna(subset="height_above_sea_m").drop_duplicates(["latitude", "longitude"])
    sites = sites[~np.isnan(ground.height_at(sites.latitude, sites.longitude))]
    latitude, longitude, antenna_m, mast_m = (
        sites[name].to_numpy(float) for name in ("latitude", "longitude", "height_above_sea_m", "height_m")
    )
    grid_m, foot_m = ground.height_at(latitude, longitude), antenna_m - mast_m
    around = destination(
        latitude[:, None], longitude[:, None], np.arange(0, 360, 30).repeat(4), np.tile(_SUMMIT_KM, 12)
    )
    highest_m = np.fmax.reduce(ground.height_at(*around), axis=1)

    # A grid that buries the antenna is wrong however tall the mast. Short of that, feet must fit closely.
    is_buried, as_feet_m = grid_m > antenna_m + 20, np.abs(_FOOT_M * grid_m - foot_m)
    in_feet = (grid_m > foot_m + 30) & (as_feet_m < np.where(is_buried, 0.3 * foot_m + 15, 0.15 * foot_m))
    too_high = grid_m > antenna_m + 100 + 0.1 * np.abs(antenna_m)
    too_low = highest_m < np.minimum(antenna_m - np.maximum(mast_m, _TALL_MAST_M) - 100, 0.7 * foot_m)
    for wrong, kind, given_m in (
        (in_feet, GroundInFeet, foot_m),
        (in_feet | too_high | too_low, GroundDisagrees, antenna_m),
    ):
        count = int(wrong.sum())
        if count and count >= len(sites) / (4 if count >= 3 else 2):
            at = np.flatnonzero(wrong)[np.argsort(grid_m[wrong])[count // 2]]
            return (kind(count, len(sites), f"{sites.name.iloc[at]:.60}", round(grid_m[at]), round(given_m[at])),)
    return ()
