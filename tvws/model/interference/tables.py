"""The look-up tables of path gain and antenna pattern from which CCI is summed.

This module fills the structures that `geometry` defines, for a flat map or for the globe. Where whole pixels are
protected, each entry is the worst case between any two points of the two pixels: the shortest path and the least
antenna discrimination.
"""

import math
from typing import NamedTuple

import numpy as np

from tvws.base.runtime import memo
from tvws.base.units import NEPER_PER_DB, Floats, Ints, lin
from tvws.base.world.frames import EARTH_RADIUS_KM, Frames
from tvws.model.interference.geometry import KNOTS_KM, Globe, Offsets, Receivers
from tvws.model.layout.grid import Grid, bearing_deg, bearing_spread_deg, distance_range
from tvws.model.propagation.antenna import Pattern
from tvws.model.propagation.links import CciPath

_KNOTS = 3000
_GLOBE_STRIDE = 8
"""The path loss is worked out at every so many knots, about 1 % apart, and interpolated in decibels between them."""


class Link(NamedTuple):
    """The co-channel links from the devices of one class to the receivers on one channel.

    Attributes
    ----------
    grid
        The study's grid.
    side
        The side, in pixels, of the square that is protected: 0 for a pixel's centre and 1 for all of it.
    path, frequency_mhz, pattern
        The path model, the channel's centre and the TV antenna's pattern.
    order
        The power to which the gains are raised: 1 for the mean of the CCI and 2 for its variance.
    """

    grid: Grid
    side: int
    path: CciPath
    frequency_mhz: float
    pattern: Pattern
    order: int


def reach(grid: Grid) -> tuple[int, int]:
    """Return the greatest offsets east and north between two pixels of a grid, in pixels."""
    return (grid.columns // 2, grid.columns // 2) if grid.wraps else (grid.columns - 1, grid.rows - 1)


def flat(link: Link) -> Offsets:
    """Return the couplings by pixel offset, for the wrap-around square or a region whose map is true enough."""
    gain, strongest = _gain(link.grid, link.side, link.path, link.frequency_mhz, link.order)
    turns = _turns(link.grid, link.side, _slope(link.pattern, link.order))
    return Offsets(reach(link.grid), strongest, gain, *turns, float(lin(-link.order * link.pattern.depth_db)))


def aimed(column: Ints, row: Ints, aim_deg: Floats, spread_deg: Floats, pattern: Pattern, order: int) -> Receivers:
    """Return receivers for a flat map, given their cells, their aims and how far to either side the aims may lie."""
    other = aim_deg - np.copysign(360, aim_deg)
    angles = np.column_stack([-aim_deg, aim_deg, -other, other]) + spread_deg[:, None]
    return Receivers(column, row, np.exp(_slope(pattern, order) * (angles + pattern.flat_deg)))


def globe(link: Link, position_km: Floats, stretch: float) -> Globe:
    """Return the couplings on the globe. `stretch` is the most by which the map makes a distance longer or shorter."""
    grid, pattern = link.grid, link.pattern
    gain = _gain_on_globe(link.side, link.path, link.frequency_mhz, link.order)
    half_side_km = link.side * stretch * grid.pixel_km
    turn = np.minimum(np.arange(max(grid.columns, grid.rows)) * grid.pixel_km / stretch / EARTH_RADIUS_KM, math.pi / 2)
    nearest_km = EARTH_RADIUS_KM * np.sin(turn) - math.sqrt(2) * half_side_km
    strongest = _falling(gain)[np.maximum(np.searchsorted(KNOTS_KM, nearest_km) - 1, 0)]
    slope, fall_rad = math.degrees(_slope(pattern, link.order)), math.radians(pattern.floor_deg - pattern.flat_deg)
    return Globe(reach(grid), strongest, gain, position_km, half_side_km, slope, fall_rad)


def aimed_on_globe(
    column: Ints, row: Ints, frames: Frames, aim_deg: Floats, spread_deg: Floats, pattern: Pattern
) -> Receivers:
    """Return receivers for the globe, given what `aimed` takes and their positions and axes."""
    angles = np.sin(np.radians(aim_deg)), np.cos(np.radians(aim_deg)), np.radians(spread_deg + pattern.flat_deg)
    return Receivers(
        column, row, np.column_stack([column, row, *frames.position_km, *frames.east, *frames.north, *angles])
    )


def _slope(pattern: Pattern, order: int) -> float:
    """Return the fall of the pattern's natural logarithm, per degree."""
    return order * NEPER_PER_DB * pattern.depth_db / (pattern.floor_deg - pattern.flat_deg)


def _falling(values: Floats) -> Floats:
    """Return the greatest of each value and all those after it."""
    return np.maximum.accumulate(values[::-1])[::-1].copy()


def _offsets(grid: Grid, southward: bool) -> list[Floats]:
    east, north = reach(grid)
    return list(np.meshgrid(np.arange(-east, east + 1.0), np.arange(-north * southward, north + 1.0)))


@memo.reused
def _turns(grid: Grid, side: int, slope: float) -> tuple[Floats, Floats]:
    east, north = _offsets(grid, southward=True)
    bearing = bearing_deg(east, north)
    spread = bearing_spread_deg(east, north, 1.0) if side else 0.0
    return np.exp(slope * (spread + bearing)), np.exp(slope * (spread - bearing))


@memo.reused
def _distances(grid: Grid, side: int) -> tuple[Floats, Ints]:
    """Return the distinct distances between pixels in km, rising, and which of them each offset has."""
    east, north = _offsets(grid, southward=False)
    nearest = distance_range(east, north, float(side))[0]
    squared, which = np.unique(np.rint(nearest**2), return_inverse=True)
    return np.sqrt(squared) * grid.pixel_km, which


@memo.reused
def _gain(grid: Grid, side: int, path: CciPath, frequency_mhz: float, order: int) -> tuple[Floats, Floats]:
    """Return the path gain by offset, and the strongest gain from each number of columns or rows on."""
    distance_km, which = _distances(grid, side)
    knots = distance_km
    if len(knots) > _KNOTS:  # The far ones are interpolated, to within 0.0001 dB.
        knots = np.append(knots[: _KNOTS // 2], np.geomspace(knots[_KNOTS // 2], knots[-1], _KNOTS // 2))
    loss_db = path.loss_db(frequency_mhz, knots)
    if side:
        loss_db = -_falling(-loss_db)
    by_distance = lin(-np.interp(distance_km, knots, loss_db))
    nearest_km = (np.arange(max(reach(grid)) + 1) - side - 1e-6) * grid.pixel_km
    strongest = _falling(by_distance)[np.searchsorted(distance_km, nearest_km)]
    gain = by_distance[which]
    gain[0, reach(grid)[0]] = 0
    if grid.wraps and not side:  # Images that tie share the power.
        gain[-1] /= 2
        gain[:, [0, -1]] /= 2
    return gain**order, strongest**order


@memo.reused
def _gain_on_globe(side: int, path: CciPath, frequency_mhz: float, order: int) -> Floats:
    ground_km = EARTH_RADIUS_KM * np.arcsin(np.minimum(KNOTS_KM / EARTH_RADIUS_KM, 1))
    some_km = ground_km[::_GLOBE_STRIDE]
    gain = lin(-order * np.interp(np.log(ground_km), np.log(some_km), path.loss_db(frequency_mhz, some_km)))
    return _falling(gain) if side else gain
