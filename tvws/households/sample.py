"""The sample of homes: the communities that share an allowance, where the sampled homes stand, and what each
receives.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tvws.core.notes import Note
from tvws.core.notes.study import PixelsOffGrid
from tvws.core.runtime import memo
from tvws.core.units import Floats, Ints
from tvws.tv_coverage.at_points import Noise, only_on, points_scene, received_at
from tvws.tv_coverage.covered import Viewing
from tvws.tv_coverage.layout import Layout, Pairs
from tvws.tv_coverage.patches import Patches

# ----------------------------------------------------------------------------------------------------------------------
# Communities: groups of neighbouring pixels whose homes share one allowance on each channel.
#
# An allowance of 1 home in 100 cannot be measured with the few homes that are sampled in one pixel. So pixels are
# joined until they hold enough people to deserve some hundreds of sampled homes between them. See docs/homes.md,
# "Communities".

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
def communities_of(layout: Layout, patches: Patches, least_people: int) -> Communities:
    """Divide the inhabited pixels into communities.

    The pixels are halved by people, across their longer side, for as long as both halves keep `least_people`. Land in
    the guard ring counts as inhabited like the region's median pixel.

    Parameters
    ----------
    layout : Layout
        The region's pixels and their people.
    patches : Patches
        Where within each pixel the people live.
    least_people : int
        The fewest people in a community. With 0, each pixel is a community.
    """
    if layout.people is None:
        patch_people = patches.homes * np.float32(PEOPLE_PER_KM2 * layout.grid.area_km2)
    else:
        known = layout.people[layout.people > 0]
        outside = np.maximum(patches.homes - patches.devices * layout.inside[:, None].astype(np.float32), 0)
        outside *= (outside > 1e-6) * np.float32(np.median(known) if len(known) else 1)
        patch_people = patches.devices * layout.people[:, None].astype(np.float32) + outside
    people = patch_people.sum(axis=1, dtype=float)
    of_pixel = np.full(len(people), -1, np.int32)
    if not least_people:
        # Homes are then drawn as earlier releases drew them, so that stored results keep their covered pairs.
        weight = patches.homes.sum(axis=1, dtype=float)
        of_pixel[weight > 0] = np.arange(np.count_nonzero(weight))
        scale = np.maximum(people, 1e-6) / np.maximum(weight, 1e-30)
        return Communities(of_pixel, patches.homes * scale[:, None], True)
    position = np.array(np.divmod(layout.cells, layout.grid.columns))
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


# ----------------------------------------------------------------------------------------------------------------------
# Seeded samples of homes: those that a solve protects, and the others at which its answer is checked.
#
# A sample is stratified. Each pixel gets a stated number of homes, and one home is drawn from each equal share of the
# pixel's people. See docs/homes.md, "The sample".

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
class ReceiverSample:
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

    def take(self, chosen: Ints) -> "ReceiverSample":
        """Return only the homes with these rising numbers."""
        return ReceiverSample(self.pixel[chosen], self.x_km[chosen], self.y_km[chosen], self.density[chosen], self.seed)

    def runs(self, size: int, among: slice = slice(0, None)) -> list[slice]:
        """Cut the homes into batches of about `size`, between one pixel and the next."""
        first, end, _ = among.indices(len(self))
        cuts = np.unique([*np.searchsorted(self.pixel, self.pixel[first:end:size]), end]).tolist()
        return list(map(slice, cuts[:-1], cuts[1:]))


def first_sample_counts(layout: Layout, communities: Communities, size: int) -> Ints:
    """Return how many homes a solve first draws in each pixel, for `sampling.homes` equal to `size`."""
    if communities.single_pixels:
        people = np.zeros(len(layout.cells)) if layout.people is None else layout.people
        counts = np.ceil(size * np.sqrt(np.maximum(people / _PEOPLE_FOR_THE_LEAST, 1)))
        return (counts * (communities.of_pixel >= 0)).astype(int)
    return communities.homes_by_pixel(np.full(len(communities), HOMES_PER_STEP * size), min(size, _LEAST_IN_A_PIXEL))


@memo.reused
def draw_in_pixels(
    layout: Layout, patches: Patches, communities: Communities, counts: Ints, seed: tuple[int, ...]
) -> ReceiverSample:
    """Draw `counts[pixel]` homes in each pixel, where its people live. The seed's second number is a `Purpose`."""
    return _drawn(layout, patches, communities.patch_people, counts, seed)


@memo.reused
def draw_by_people(layout: Layout, patches: Patches, count: int, seed: int) -> ReceiverSample:
    """Draw homes within the region, each of which stands for as many people as any other.

    Without a population file each stands for as much land. A region with no people, or no land, gets no homes.
    """
    weights = patches.homes * (patches.devices > 0) if layout.people is None else patches.devices
    total = np.cumsum(weights.sum(axis=1, dtype=float) if layout.people is None else layout.people)
    quantiles = (np.arange(count) + np.random.default_rng([seed, Purpose.VIEWERS, 1]).random(count)) / count
    pixel = np.searchsorted(total, quantiles * total[-1], "right")
    counts = np.bincount(pixel[pixel < len(total)], minlength=len(total))
    return _drawn(layout, patches, weights, counts, (seed, Purpose.VIEWERS))


def _drawn(layout: Layout, patches: Patches, weights: Floats, counts: Ints, seed: tuple[int, ...]) -> ReceiverSample:
    """Draw one home from each equal share of a pixel's weights, which are by [pixel, patch]."""
    seed = tuple(map(int, seed))
    generator, used = np.random.default_rng(seed), np.flatnonzero(counts)
    own = np.arange(len(used)).repeat(counts[used])
    rank = np.arange(len(own)) - np.searchsorted(own, own)
    total = np.cumsum(weights[used], axis=1, dtype=float)
    total = (total / total[:, -1:] + np.arange(len(used))[:, None]).ravel()
    quantile = ((rank + generator.random(len(own))) / counts[used][own]).clip(1e-9, 1 - 1e-9)
    pixel, patch = used[own], np.searchsorted(total, own + quantile) % patches.across**2
    side_km = layout.grid.pixel_km / patches.across
    east_km, north_km = (patches.corners[patch] + generator.random((len(own), 2)) - patches.across / 2).T * side_km
    x_km, y_km = layout.grid.centres_km(layout.cells[pixel])
    density = patches.devices[pixel, patch] / side_km**2
    return ReceiverSample(pixel.astype(np.int32), x_km + east_km, y_km + north_km, density, seed)


# ----------------------------------------------------------------------------------------------------------------------
# The wanted signals of sampled homes: which channels each receives, from which station and how strongly.
#
# Maps and tables show these by pixel, so the homes of a pixel that receive a channel are also summed into one covered
# pair. See docs/homes.md, "Homes and devices".


class WantedSignals(NamedTuple):
    """The pairs of a home and a channel that it receives, by home and then by channel."""

    home: Ints
    channel: Ints
    signal_dbm: Floats
    noise_dbm: Floats
    station: Ints
    aim_deg: Floats

    def take(self, chosen: Ints | slice) -> "WantedSignals":
        return WantedSignals(*(column[chosen] for column in self))


_KINDS = (np.int32, np.int16, np.float32, np.float32, np.int32, np.float32)


@dataclass(frozen=True, eq=False)
class Homes:
    """Sampled homes with their wanted signals, and those signals summed into pairs of a pixel and a channel."""

    receivers: ReceiverSample
    wanted: WantedSignals
    row: Ints
    """For each of `wanted`, its place among `rows`."""
    rows: Pairs
    """Each has the median signal of its homes, with that home's station and aim."""
    radius_km: Floats
    notes: tuple[Note, ...]

    def of(self, homes: slice) -> slice:
        """Return the part of `wanted` that belongs to these homes."""
        return slice(*np.searchsorted(self.wanted.home, np.array([homes.start, homes.stop], np.int32)).tolist())

    def with_tv(self) -> "Homes":
        """Return only the homes that receive a channel. The others need no interference links."""
        kept, home = np.unique(self.wanted.home, return_inverse=True)
        return replace(
            self, receivers=self.receivers.take(kept), wanted=self.wanted._replace(home=home.astype(np.int32))
        )

    @cached_property
    def sampled(self) -> Ints:
        """By row, the homes of its pixel."""
        return np.bincount(self.receivers.pixel)[self.rows.pixel]

    @cached_property
    def receiving(self) -> Floats:
        """By row, the share of its pixel's homes that receive its channel."""
        return self.summed(np.ones(len(self.row)))

    def summed(self, values: Floats) -> Floats:
        """By row, Σ w·values over its homes, with w the share of the pixel's homes that each stands for."""
        return np.bincount(self.row, values, len(self.rows.pixel)) / self.sampled


@memo.reused
def receiving(
    layout: Layout, receivers: ReceiverSample, viewing: Viewing, noise: Noise, channel: int | None = None
) -> Homes:
    """Predict the TV signals at each home, and keep those that it can receive.

    Parameters
    ----------
    layout : Layout
        The region's pixels, stations and terrain.
    receivers : ReceiverSample
        Where the homes stand.
    viewing, noise
        The model of the TV signals, and what the receiver needs.
    channel : int, optional
        An index into the layout's channels. Only that channel is then predicted, which is many times as quick.
    """
    spots = points_scene(layout, receivers.x_km, receivers.y_km)
    if channel is not None:
        spots = replace(spots, transmitters=only_on(layout.transmitters, channel))
    (pairs, radius_km, notes), noise_dbm = received_at(spots, viewing, noise)
    if channel is not None:  # A user's own signal grid does not depend on the station's power.
        pairs, noise_dbm = pairs.take(pairs.channel == channel), noise_dbm[pairs.channel == channel]
    rows, row = _rows(pairs, receivers.pixel[pairs.pixel])
    order = np.argsort(pairs.pixel, kind="stable")
    columns = pairs.pixel, pairs.channel, pairs.signal_dbm, noise_dbm, pairs.station, pairs.aim_deg
    wanted = WantedSignals(*(column.astype(kind)[order] for column, kind in zip(columns, _KINDS, strict=True)))
    return Homes(receivers, wanted, row[order], rows, radius_km, tuple(_in_pixels(note, layout) for note in notes))


def _rows(pairs: Pairs, pixel: Ints) -> tuple[Pairs, Ints]:
    begins = np.append(True, (np.diff(pixel) != 0) | (np.diff(pairs.channel) != 0))[: len(pixel)]
    row, first = np.cumsum(begins, dtype=np.int32) - 1, np.flatnonzero(begins)
    by_signal = np.argsort(row * 1e3 + pairs.signal_dbm.clip(-400, 400), kind="stable")
    middle = by_signal[first + (np.diff(first, append=len(pixel)) - 1) // 2]
    return pairs.take(middle)._replace(pixel=pixel[middle]), row


def _in_pixels(note: Note, layout: Layout) -> Note:
    """A source counts the homes that are off the grid of heights, and users know pixels."""
    if not isinstance(note, PixelsOffGrid) or layout.terrain is None:
        return note
    return PixelsOffGrid(
        max(int(np.isnan(layout.terrain.height_at(layout.latitude, layout.longitude)).sum()), 1), len(layout.cells)
    )
