"""Invented ground around 40° N, 10° E."""

import numpy as np
from scipy.ndimage import gaussian_filter

from tvws.core.elevation import INLAND, SEA, ElevationGrid
from tvws.propagation.terrain_paths import Stations

LATITUDE, LONGITUDE = 40.0, 10.0
KM_PER_DEG = 6371 * np.pi / 180
CELLS = 241
STEP_DEG = 1 / 120
OFFSETS_DEG = (np.arange(CELLS) - CELLS // 2) * STEP_DEG
NORTH_KM = OFFSETS_DEG[:, None] * KM_PER_DEG
EAST_KM = OFFSETS_DEG * KM_PER_DEG * np.cos(np.radians(LATITUDE))


def ground_of(height_m, sea=False, latitude=LATITUDE, longitude=LONGITUDE):
    height_m = np.where(sea, 0, np.broadcast_to(height_m, (CELLS, CELLS))).astype(np.float32)
    zone = np.where(np.broadcast_to(sea, height_m.shape), SEA, INLAND).astype(np.uint8)
    return ElevationGrid(height_m, zone, longitude + OFFSETS_DEG[0], latitude + OFFSETS_DEG[0], STEP_DEG, STEP_DEG)


def hills(relief_m=300, seed=1):
    noise = np.random.default_rng(seed).normal(size=(CELLS, CELLS))
    height = sum(gaussian_filter(noise, cells) * cells**1.7 for cells in (1, 3, 9))
    return (height - height.min()) / height.std() * relief_m


def at(east_km, north_km):
    """Latitudes and longitudes."""
    east_km, north_km = np.broadcast_arrays(np.atleast_1d(east_km), north_km)
    return LATITUDE + north_km / KM_PER_DEG, LONGITUDE + east_km / KM_PER_DEG / np.cos(np.radians(LATITUDE))


def stations_at(east_km=0.0, north_km=0.0, mast_m=100.0, above_sea_m=np.nan):
    return Stations(
        *(np.array(values, float) for values in np.broadcast_arrays(*at(east_km, north_km), mast_m, above_sea_m))
    )
