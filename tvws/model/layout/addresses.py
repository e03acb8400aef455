"""Seeded samples of homes: those that a solve protects, and the others at which its answer is checked.

A sample is stratified. Each pixel gets a stated number of homes, and one home is drawn from each equal share of the
pixel's people. See docs/homes.md, "The sample".
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from tvws.base.runtime import memo
from tvws.base.units import Floats, Ints
from tvws.model.layout.communities import Communities
from tvws.model.layout.model import Layout
from tvws.model.layout.patches import Patches

HOMES_PER_STEP = 25
"""A community's first sample has this many homes for each step of `sampling.homes`."""
ADDED_PER_STEP = 12_500
"""And a solve may add the work of this many homes with their links, to narrow the range of its total."""
_LEAST_IN_A_PIXEL = 2
_PEOPLE_FOR_THE_LEAST = 400


class Purpose(IntEnum):
    """Each purpose has its own stream of random numbers, so a check never meets the solve's homes."""

    SOLVE = 1
    VIEWERS = 2
    COMMUNITIES = 3
    ADDED = 4


@dataclass(frozen=True, eq=False)
class Addresses:
    """Where sampled homes stand, in order of their pixels. The homes of one pixel stand for equal shares of it.

    Attributes
    ----------
    pixel, x_km, y_km : arrays, [home]
        Each home's pixel, and its place on the region's map.
    density : array of float, [home]
        The share of its pixel's devices that lies in each km² around the home.
    seed : tuple of int
        Seeds the random numbers of these homes' interference links.
    """

    pixel: Ints
    x_km: Floats
    y_km: Floats
    density: Floats
    seed: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.pixel)

    @cached_property
    def digest(self) -> str:
        return memo.key(self.pixel, self.x_km, self.y_km, self.density, self.seed)

    def take(self, chosen: Ints) -> "Addresses":
        """Return only the homes with these rising numbers."""
        return Addresses(self.pixel[chosen], self.x_km[chosen], self.y_km[chosen], self.density[chosen], self.seed)

    def runs(self, size: int, among: slice = slice(0, None)) -> list[slice]:
        """Cut the homes into batches of about `size`, between one pixel and the next."""
        first, end, _ = among.indices(len(self))
        cuts = np.unique([*np.searchsorted(self.pixel, self.pixel[first:end:size]), end]).tolist()
        return list(map(slice, cuts[:-1], cuts[1:]))


def first_sample_counts(site: Layout, communities: Communities, size: int) -> Ints:
    """Return how many homes a solve first draws in each pixel, for `sampling.homes` equal to `size`."""
    if communities.single_pixels:
        people = np.zeros(len(site.cells)) if site.people is None else site.people
        counts = np.ceil(size * np.sqrt(np.maximum(people / _PEOPLE_FOR_THE_LEAST, 1)))
        return (counts * (communities.of_pixel >= 0)).astype(int)
    return communities.homes_by_pixel(np.full(len(communities), HOMES_PER_STEP * size), min(size, _LEAST_IN_A_PIXEL))


@memo.reused
def in_pixels(
    site: Layout, patches: Patches, communities: Communities, counts: Ints, seed: tuple[int, ...]
) -> Addresses:
    """Draw `counts[pixel]` homes in each pixel, where its people live. The seed's second number is a `Purpose`."""
    return _drawn(site, patches, communities.patch_people, counts, seed)


@memo.reused
def by_people(site: Layout, patches: Patches, count: int, seed: int) -> Addresses:
    """Draw homes within the region, each of which stands for as many people as any other.

    Without a population file each stands for as much land. A region with no people, or no land, gets no homes.
    """
    weights = patches.homes * (patches.devices > 0) if site.people is None else patches.devices
    total = np.cumsum(weights.sum(axis=1, dtype=float) if site.people is None else site.people)
    quantiles = (np.arange(count) + np.random.default_rng([seed, Purpose.VIEWERS, 1]).random(count)) / count
    pixel = np.searchsorted(total, quantiles * total[-1], "right")
    counts = np.bincount(pixel[pixel < len(total)], minlength=len(total))
    return _drawn(site, patches, weights, counts, (seed, Purpose.VIEWERS))


def _drawn(site: Layout, patches: Patches, weights: Floats, counts: Ints, seed: tuple[int, ...]) -> Addresses:
    """Draw one home from each equal share of a pixel's weights, which are by [pixel, patch]."""
    seed = tuple(map(int, seed))
    generator, used = np.random.default_rng(seed), np.flatnonzero(counts)
    own = np.arange(len(used)).repeat(counts[used])
    rank = np.arange(len(own)) - np.searchsorted(own, own)
    total = np.cumsum(weights[used], axis=1, dtype=float)
    total = (total / total[:, -1:] + np.arange(len(used))[:, None]).ravel()
    quantile = ((rank + generator.random(len(own))) / counts[used][own]).clip(1e-9, 1 - 1e-9)
    pixel, patch = used[own], np.searchsorted(total, own + quantile) % patches.across**2
    side_km = site.grid.pixel_km / patches.across
    east_km, north_km = (patches.corners[patch] + generator.random((len(own), 2)) - patches.across / 2).T * side_km
    x_km, y_km = site.grid.centres_km(site.cells[pixel])
    density = patches.devices[pixel, patch] / side_km**2
    return Addresses(pixel.astype(np.int32), x_km + east_km, y_km + north_km, density, seed)
