"""The list of a scenario's tables: which are optional, which may be repeated, and which of their keys name files.

A new table is named here, and is then read, saved, changed by dotted keys and documented like the others.
"""

from typing import NamedTuple

from tvws.base.runtime import limits
from tvws.scenario.fields import Section
from tvws.scenario.optional import Exclusion, Rules, Signal, Terrain
from tvws.scenario.sections import SECTIONS, Calibration, Device, Sampling


class Repeated(NamedTuple):
    """A table that can be repeated, such as [[devices]]: its class, what one is called, and how many are allowed."""

    model: type[Section]
    noun: str
    least: int
    most: int


DEFAULTED: dict[str, type[Section]] = {"calibration": Calibration, "sampling": Sampling, "rules": Rules}
"""Every scenario has these, but they are written only where they differ from their defaults."""
OPTIONAL: dict[str, type[Section]] = {"terrain": Terrain, **DEFAULTED}
REPEATED = {
    "devices": Repeated(Device, "class", 1, limits.DEVICE_CLASSES),
    "signals": Repeated(Signal, "signal grid", 0, 2000),
    "exclusions": Repeated(Exclusion, "exclusion", 0, 2000),
}
MODELS = SECTIONS | OPTIONAL | {name: repeated.model for name, repeated in REPEATED.items()}
"""The class of every table but the layout, which has one class for each kind."""
NAMES = ("layout", *MODELS)

FILE_KEYS = {
    "layout": ("stations", "population", "outline"),
    "receiver": ("protection_ratio_db",),
    "terrain": ("elevation",),
    "signals": ("file",),
    "exclusions": ("file",),
}
LEFT_ON_DISK = ("terrain.elevation",)
"""These files may be too large for memory, so a scenario holds only their paths and digests."""
