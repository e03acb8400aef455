"""Communities: groups of neighbouring pixels whose homes share one allowance on each channel.

An allowance of 1 home in 100 cannot be measured with the few homes that are sampled in one pixel. So pixels are joined
until they hold enough people to deserve some hundreds of sampled homes between them. See docs/homes.md, "Communities".
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvws.base.runtime import memo
from tvws.base.units import Floats, Ints
from tvws.model.layout.model import Layout
from tvws.model.layout.patches import Patches

PEOPLE_PER_KM2 = 25.0
"""The density at which land counts as inhabited in a region that has no population file."""


@dataclass(frozen=True, eq=False)
class Communities:
    """The communities of a region and its guard ring.

    Attributes
    ----------
    of_pixel : array of int, [pixel]
        The number of each pixel's community, or -1 for a pixel without homes.
    patch_people : array of float, [pixel, patch]
        The people in each patch of about a square kilometre. Homes are drawn in proportion to them.
    single_pixels : bool
        Whether each pixel was asked to be a community by itself.
    """

    of_pixel: Ints
    patch_people: Floats
    single_pixels: bool

    def __len__(self) -> int:
        return int(self.of_pixel.max(initial=-1)) + 1

    @cached_property
    def digest(self) -> str:
        return memo.key(self.of_pixel, self.patch_people, self.single_pixels)

    @cached_property
    def pixel_people(self) -> Floats:
        """The people of each pixel, with those that are assumed where the population is not known."""
        return self.patch_people.sum(axis=1, dtype=float)

    @cached_property
    def people(self) -> Floats:
        """The people of each community."""
        return np.bincount(self.of_pixel + 1, self.pixel_people, len(self) + 1)[1:]

    def homes_by_pixel(self, homes: Ints, least: int) -> Ints:
        """Share each community's sampled homes among its pixels by their people.

        Parameters
        ----------
        homes : array of int, [community]
            How many homes to draw in each community; 0 leaves it out.
        least : int
            Every inhabited pixel of a sampled community gets at least this many.

        Returns
        -------
        array of int, [pixel]
        """
        wanted, people = (np.append(values, 0)[self.of_pixel] for values in (homes, self.people))
        shared = np.rint(wanted * self.pixel_people / np.maximum(people, 1e-300))
        return (np.maximum(shared, least) * (wanted > 0)).astype(int)


@memo.reused
def communities_of(site: Layout, patches: Patches, least_people: int) -> Communities:
    """Divide the inhabited pixels into communities.

    The pixels are halved by people, across their longer side, for as long as both halves keep `least_people`. Land in
    the guard ring counts as inhabited like the region's median pixel.

    Parameters
    ----------
    site : Layout
        The region's pixels and their people.
    patches : Patches
        Where within each pixel the people live.
    least_people : int
        The fewest people in a community. With 0, each pixel is a community.
    """
    if site.people is None:
        patch_people = patches.homes * np.float32(PEOPLE_PER_KM2 * site.grid.area_km2)
    else:
        known = site.people[site.people > 0]
        outside = np.maximum(patches.homes - patches.devices * site.inside[:, None].astype(np.float32), 0)
        outside *= (outside > 1e-6) * np.float32(np.median(known) if len(known) else 1)
        patch_people = patches.devices * site.people[:, None].astype(np.float32) + outside
    people = patch_people.sum(axis=1, dtype=float)
    of_pixel = np.full(len(people), -1, np.int32)
    if not least_people:
        # Homes are then drawn as earlier releases drew them, so that stored results keep their covered pairs.
        weight = patches.homes.sum(axis=1, dtype=float)
        of_pixel[weight > 0] = np.arange(np.count_nonzero(weight))
        scale = np.maximum(people, 1e-6) / np.maximum(weight, 1e-30)
        return Communities(of_pixel, patches.homes * scale[:, None], True)
    position = np.array(np.divmod(site.cells, site.grid.columns))
    waiting, count = [np.flatnonzero(people > 0)] * bool(people.any()), 0
    while waiting:
        pixels = waiting.pop()
        if halves := _halves(pixels, position[:, pixels], people, least_people):
            waiting += halves
        else:
            of_pixel[pixels], count = count, count + 1
    return Communities(of_pixel, patch_people, False)


def _halves(pixels: Ints, position: Ints, people: Floats, least_people: int) -> list[Ints]:
    """Return the two halves of these pixels, or none if either would have too few people."""
    if len(pixels) < 2:
        return []
    longer = int(np.ptp(position, axis=1).argmax())
    pixels = pixels[np.lexsort((position[1 - longer], position[longer]))]
    passed = np.cumsum(people[pixels])
    smaller = np.minimum(passed[:-1], passed[-1] - passed[:-1])
    cut = int(smaller.argmax()) + 1
    return [pixels[cut:], pixels[:cut]] if smaller[cut - 1] >= least_people else []
