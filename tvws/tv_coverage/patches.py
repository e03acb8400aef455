"""Where within its pixel a home or a device stands.

Each pixel is cut into patches of about a square kilometre, with the people of each. Homes and the ends of interference
links are drawn by patch, so that they lie in a pixel's town and not on its empty hills or its sea.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvws.core import atlas
from tvws.core.elevation import Box, DegreeGrid
from tvws.core.geography import wrap_deg
from tvws.core.runtime import memo
from tvws.core.units import Bools, Floats, Ints
from tvws.tv_coverage.grid import Grid
from tvws.tv_coverage.layout import Layout

_MOST_PATCHES = 30_000_000
_COAST_STEP_DEG = 1 / 120
_COAST_CELLS = 40_000_000


@dataclass(frozen=True, eq=False)
class Patches:
    """The distribution of devices and homes within each pixel. Patches that follow each other lie close together.

    Attributes
    ----------
    across
        The number of patches along a pixel's side.
    devices : shape (pixel, patch)
        The patch's share of the pixel's devices.
    homes : shape (pixel, patch)
        A weight in proportion to the patch's homes. Without a population, it is the share of the pixel that is this
        patch's land.
    """

    across: int
    devices: Floats
    homes: Floats

    @cached_property
    def digest(self) -> str:
        return memo.key(self.devices, self.homes)

    @cached_property
    def corners(self) -> Floats:
        """Each patch's south-west corner within its pixel, as [patch, (east, north)], in sides of a patch."""
        return np.column_stack(np.divmod(_z_order(self.across), self.across)[::-1]).astype(float)


def patches_across(grid: Grid) -> int:
    """Return the number of patches along a pixel's side: about one for each km, or fewer on a very large grid."""
    return max(min(round(grid.pixel_km), math.isqrt(_MOST_PATCHES // grid.size)), 1)


def in_patches(layout: Layout, across: int, inside: Floats, people: Floats | None) -> Patches:
    """Distribute each pixel's devices and homes over its patches.

    Beyond the region the population is not known, so homes lie evenly over the land there.

    Parameters
    ----------
    layout
        The region's pixels.
    across
        The number of patches along a pixel's side.
    inside, people : shape (cell,)
        For every cell of the grid refined by `across`, its share inside the region, and its people if they are known.

    Returns
    -------
    Patches
        The patches.
    """
    grid, (north, east) = layout.grid, np.divmod(_z_order(across), across)
    row, column = np.divmod(layout.cells[:, None], grid.columns)
    cells = (row * across + north) * grid.columns * across + column * across + east
    inside = inside[cells]
    even = np.ones(inside.shape) if people is None else np.where(inside < 1 - 1e-9, 1 - inside, 0.0)
    even[even > 0] *= on_land(layout, *grid.refined(across).centres_km(cells[even > 0])) / across**2
    if people is None or layout.people is None:
        return Patches(across, _shares(inside), even.astype(np.float32))
    people = people[cells]
    # The pixels' people were spread on other samples of the ground, which can reach a sliver that these miss.
    devices = _shares(np.where(people.any(axis=1, keepdims=True), people, inside) * (layout.people > 0)[:, None])
    return Patches(across, devices, (devices * layout.inside[:, None] + even).astype(np.float32))


def _shares(amounts: Floats) -> Floats:
    return (amounts / np.maximum(amounts.sum(axis=1, keepdims=True), 1e-300)).astype(np.float32)


def _z_order(across: int) -> Ints:
    north, east = np.divmod(np.arange(across**2), across)
    return np.argsort(sum(((east >> bit & 1) + 2 * (north >> bit & 1)) << 2 * bit for bit in range(16)))


def on_land(layout: Layout, x_km: Floats, y_km: Floats) -> Bools:
    """Return whether each point of a region's map is on land, and not at sea or on a large lake."""
    assert layout.area
    if not len(x_km):
        return np.zeros(0, bool)
    latitude, longitude = layout.area.unproject(x_km, y_km)
    longitude = wrap_deg(longitude, layout.area.centre[1])
    west, south, east, north = Box(longitude.min(), latitude.min(), longitude.max(), latitude.max()).padded(5)
    step = max(_COAST_STEP_DEG, math.sqrt((east - west) * (north - south) / _COAST_CELLS))
    lattice = DegreeGrid(west, south, step, step, int((north - south) / step) + 2, int((east - west) / step) + 2)
    return atlas.on_land(latitude, longitude, lattice, layout.terrain)
