"""How large a study is, known before it is built, and whether this machine can hold it.

A study that would run out of memory is refused at once, by the name of the setting to change. The estimates are fitted
to measured runs.
"""

import math
import os
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import psutil

from tvws.core import limits
from tvws.core.errors import InputError

GIB = 2**30
_BASE_BYTES = 0.45 * GIB
_BYTES_PER_HOME, _BYTES_PER_LINK = 1500, 10
_SUMMED_KM = 600
"""The side of the square within which the sum of CCI takes pixels one by one."""
_MACHINE_SHARE = 0.8
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@dataclass(frozen=True)
class Size:
    """The dimensions of a study.

    Attributes
    ----------
    pixels
        The cells of the whole rectangle. A region has somewhat fewer pixels.
    channels, classes, pixel_km
        The numbers of channels and of device classes, and a pixel's side.
    symmetry
        About how many times smaller the layout's symmetry makes the programme.
    inhabited
        About the share of the pixels that have any demand.
    tangents
        The covered pairs, where the constraint `exact` holds a table for each.
    homes, links
        The homes and interference links that are sampled for a solve at homes.
    """

    pixels: int
    channels: int
    classes: int
    pixel_km: float
    symmetry: int
    inhabited: float = 1.0
    tangents: int = 0
    homes: int = 0
    links: int = 0

    @property
    def memory_bytes(self) -> float:
        """The estimated peak of memory. It is fitted, with room to spare, to the peaks in docs/measurements.md."""
        with_demand = 55 + 35 * self.classes + 120 * self.classes / self.symmetry
        per_slot = 5 + 10 * self.classes + self.inhabited * with_demand
        per_tangent = 24 * self.classes / self.symmetry  # Two rounds' tables, and the work on one.
        sample = _BYTES_PER_HOME * self.homes + _BYTES_PER_LINK * self.links * self.classes
        return _BASE_BYTES + sample + self.channels * (self.pixels * per_slot + self.tangents * per_tangent)

    @property
    def seconds(self) -> float:
        """The order of magnitude of one linear solve on two cores."""
        slots = self.pixels * self.channels * self.classes
        reduced, summed = slots * self.inhabited / self.symmetry, min(self.pixels, (_SUMMED_KM / self.pixel_km) ** 2)
        # A large problem on the square goes on to a far narrower gap than one in a region.
        steps = 8 if self.symmetry > 1 and reduced > 5000 else 1
        return 3e-7 * slots + (5e-6 + 1e-10 * summed) * reduced * steps

    def check(self) -> None:
        """Raise InputError if the grid passes the limit on pixels or on memory, naming a pixel size that would fit."""
        allowed = memory_limit_bytes()
        excess = max(self.pixels / limits.PIXELS, (self.memory_bytes - _BASE_BYTES) / max(allowed - _BASE_BYTES, 1e6))
        if excess <= 1:
            return
        fitting_km = self.pixel_km * math.sqrt(excess) * 1.05
        step = 10.0 ** (math.floor(math.log10(fitting_km)) - 1)
        raise InputError(
            f"layout.pixel_km: pixels of {self.pixel_km:.3g} km make a grid of {self.pixels:,}, which needs about "
            f"{self.memory_bytes / GIB:,.1f} GiB of memory. The limits here are {allowed / GIB:.1f} GiB and "
            f"{limits.PIXELS:,} pixels. Pixels of {math.ceil(fitting_km / step) * step:.3g} km or more would fit."
        )

    def check_sample(self, setting: str, advice: str) -> None:
        """Raise InputError if the sample of homes passes a limit, or does not fit in the memory beside the grid.

        `setting` states what the user set, and `advice` what to change.
        """
        asked = f"{setting}, which asks for a sample of {self.homes:,} homes with {self.links:,} interference links"
        if self.homes > limits.SAMPLED_HOMES or self.links > limits.SAMPLED_LINKS:
            most = f"{limits.SAMPLED_HOMES:,} homes and {limits.SAMPLED_LINKS:,} links"
            raise InputError(f"{asked}. The limits are {most}. {advice}")
        if self.memory_bytes > (allowed := memory_limit_bytes()):
            needs = f"That needs about {self.memory_bytes / GIB:,.1f} GiB of memory"
            raise InputError(f"{asked}. {needs}, and the limit here is {allowed / GIB:.1f} GiB. {advice}")


def memory_limit_bytes() -> float:
    """Return the memory that a study may use: TVWS_MEMORY_GIB, or else 80 % of what this machine or container has."""
    if given := os.environ.get("TVWS_MEMORY_GIB"):
        with suppress(ValueError):
            if 0.5 <= float(given) < math.inf:
                return float(given) * GIB
        raise InputError(f"TVWS_MEMORY_GIB is {given!r}; it must be a number from 0.5.")
    return _MACHINE_SHARE * _machine_bytes()


@cache
def _machine_bytes() -> int:
    total = psutil.virtual_memory().total
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            total = min(total, int(Path(path).read_text()))
    return total
