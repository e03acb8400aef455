"""What every way of making an allocation is given, and what it gives back.

An optimiser or a rule receives a `Problem` and returns an `Allocation`. The problem's `Constraints` come from its
scope. They know how to be optimised and how to judge an allocation, so no later stage needs to ask which scope it has.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from tvws.core.notes import Note, study
from tvws.core.scope import Scope
from tvws.core.units import Bools, Floats, Ints
from tvws.interference.methods import Found, Method
from tvws.interference.reception import Radio, Requirement
from tvws.tv_coverage.layout import Layout, Subdivision, Symmetry

# ----------------------------------------------------------------------------------------------------------------------
# What every way of making an allocation is given, and what it gives back.


class Classes(NamedTuple):
    """The device classes. Each field has an entry for each class.

    Attributes
    ----------
    name, weight, least_share
        As in the scenario.
    demand : shape (class, pixel)
        The devices that want to transmit.
    cap
        The most devices on one channel of one pixel.
    """

    name: tuple[str, ...]
    demand: Floats
    cap: Floats
    weight: Floats
    least_share: Floats

    @property
    def least(self) -> Floats:
        """The number of devices of each class that must be admitted."""
        return self.least_share * self.demand.sum(axis=1)


class Effort(NamedTuple):
    """When the solver may stop: at this proved gap, or after this time."""

    gap: float
    time_limit_s: float | None = None


class Constraints(Protocol):
    """The protection constraints of one scope. Arrays by pair follow the covered pairs of the problem's layout."""

    def optimise(self, problem: "Problem", constraint: str, margin_db: float, effort: Effort) -> "Allocation":
        """Return the allocation with the greatest worth under "cci", "aci", "combined" or "exact".

        The margin in dB is taken off every linear budget.
        """

    def tangents(self, problem: "Problem") -> int:
        """Return for how many covered pairs "exact" holds a table of its own, which decides the memory it needs."""

    def coverage(self, problem: "Problem") -> dict[str, Floats]:
        """Return the columns that describe each covered pair before any device transmits. One of them is q1."""

    def by_pixel(self) -> dict[str, Ints]:
        """Return any columns that say how the pixels are grouped into constraints."""

    def judge(self, problem: "Problem", counts: Floats, method: Method) -> tuple[Found, Floats]:
        """Return each pair's q2 under devices by [class, channel, pixel], and the least q2 that it may have."""

    def budget_shares(self, problem: "Problem", counts: Floats, margin_db: float) -> pd.DataFrame:
        """Return, by pair, budget_mw and the shares of its constraint's limit that CCI and ACI take."""


@dataclass(frozen=True, eq=False)
class Problem:
    """All that an optimiser or a rule needs: the pixels and their coverage, the radio links, and the devices."""

    layout: Layout
    radio: Radio
    requirement: Requirement
    classes: Classes
    constraints: Constraints
    barred: Bools | None = None
    """What exclusions close to devices, whatever TV would allow, as [channel, pixel]."""
    parts: Subdivision | None = None
    """The pixels' parts, where whole pixels are protected part by part."""
    whole: "Problem | None" = None
    """The problem whose parts these pixels are."""
    backoff_db: Floats | None = None
    """To judge a power table: how far under their class's power its devices send, as [class, channel, pixel]."""

    @cached_property
    def allowed(self) -> Bools:
        """[channel, pixel]: where devices may transmit. Among homes, any channel is open at the price of its harm."""
        free = self.layout.available
        if self.layout.scope.shares_covered_channels:
            free = np.broadcast_to(self.layout.channels.usable[:, None], free.shape)
        return free if self.barred is None else free & ~self.barred

    def symmetry(self, with_aci: bool = True) -> Symmetry:
        """Return which pixels and channels are equivalent. Without ACI, the protection ratios do not matter to that."""
        return self.layout.symmetry(self.radio.aci.flat_ratios or not with_aci, self.barred)

    def ties(self, with_aci: bool = True) -> Symmetry:
        """Return which (channel, pixel) pairs must get the same number of devices."""
        if self.whole and self.whole.parts:
            return self.whole.parts.tied(self.whole.symmetry(with_aci))
        return self.symmetry(with_aci)

    def finer(self) -> "Problem":
        """Return the same problem, with the pixels' parts as its pixels."""
        assert self.parts
        parts, given = self.parts, self.classes
        classes = given._replace(demand=parts.spread(given.demand), cap=given.cap / parts.across**2)
        barred = ~self.allowed[:, parts.parent]
        return replace(self, layout=parts.fine, classes=classes, barred=barred, parts=None, whole=self)

    def distinct_pairs(self, counts: Floats) -> tuple[Ints, Ints]:
        """As `Layout.distinct_pairs`, with the strongest symmetry that the allocation `counts` has too."""
        return self.layout.distinct_pairs(self.layout.symmetry(self.radio.aci.flat_ratios, counts))

    def required_q2(self, signal_dbm: Floats) -> Floats:
        """Return the least acceptable q2 of receivers with these median signals in dBm (docs/model.md, eq. 5)."""
        return self.requirement.q2(self.radio.reception.q1(signal_dbm))

    def budget_mw(self, signal_dbm: Floats) -> Floats:
        """Return the interference budget of receivers with these median signals in dBm, before any safety margin."""
        return self.radio.reception.budget_mw(signal_dbm, self.required_q2(signal_dbm))


class Reasons(NamedTuple):
    """What stops more devices, by [class, pixel]."""

    limit: Ints
    """An index into `allocation.LIMITS`."""
    channel: Ints
    """Under ACI or CCI, the channel on which one more device would cost least; else -1."""


class Sampled(NamedTuple):
    """What an optimum at homes says of its sample. The tables are those of `Solution`, with channels as indices."""

    low: float
    high: float
    """Another sample's total lies between these, 19 times in 20."""
    constraints: pd.DataFrame
    added_homes: pd.DataFrame


class Allocation(NamedTuple):
    """The devices that an optimiser or a rule admits, with what is proved of them."""

    counts: Floats
    """Devices by [class, channel, pixel]."""
    status: str
    objective: float
    upper_bound: float | None
    reasons: Reasons
    notes: tuple[Note, ...] = ()
    permitted_dbm: Floats | None = None
    """Under a rule, the greatest power by [class, channel, pixel]; minus infinity where it permits none."""
    sampled: Sampled | None = None
    table: "TableFigures | None" = None
    """Present if the devices send at `permitted_dbm`, as under a power table, and not at their class's own power."""


class TableFigures(NamedTuple):
    """What a power table is worth, and what holds its powers down."""

    mean_dbm: float | None
    """The mean EIRP of docs/power.md, eq. 2. None for a table that is only judged under this scenario."""
    bound_dbm: float | None = None
    """No table has a higher mean. None for a table that follows a rule and was not optimised."""
    limits: pd.DataFrame | None = None
    """For each open channel that is under its class's power: device_class, channel and pixel as indices, and the
    constraint that one more step would fill most, as its limit_channel, limit_community and limit_station."""


def gap(objective: float, upper_bound: float) -> float:
    """Return the optimality gap (docs/solver.md, eq. 3).

    Parameters
    ----------
    objective, upper_bound
        What an allocation is worth, and a proved bound on that.

    Returns
    -------
    float
        The share of the bound by which the objective may fall short of the optimum.
    """
    return 1 - objective / upper_bound if upper_bound else 0.0


# ----------------------------------------------------------------------------------------------------------------------
# The notes that follow from a problem itself, however it is solved.
#
# They explain an answer that is trivial, because nothing is covered, free or wanted, and warn of pixels that are too
# coarse.

PIXELS_PER_RADIUS = 12
"""Coverage with fewer pixels than this from its station to its edge is described too coarsely."""


def notes_on(problem: Problem) -> Iterator[Note]:
    """List what must be said of a problem.

    Parameters
    ----------
    problem
        The problem.

    Yields
    ------
    Note
        The layout's own notes, and then those on the problem.
    """
    yield from problem.layout.notes
    if not len(problem.layout.pairs.pixel):
        yield study.NoCoverage()
    if not problem.allowed.any():
        yield study.NoFreeChannel()
    if not problem.classes.demand.any():
        yield study.NoDemand()
    if problem.layout.scope is not Scope.HOMES:
        yield from _coarse_pixels(problem.layout)


def _coarse_pixels(layout: Layout) -> Iterator[Note]:
    stations, pixel_km = layout.stations, layout.grid.pixel_km
    cell = layout.grid.cell_at(stations.x_km.to_numpy(float), stations.y_km.to_numpy(float))
    matters = layout.pixel_of_cell[cell] >= 0
    matters[layout.pairs.station] = True
    radius_km = stations.coverage_radius_km.to_numpy(float)[matters]
    radius_km = radius_km[radius_km > 0]
    if small := int(np.count_nonzero(radius_km < PIXELS_PER_RADIUS * pixel_km)):
        median_km = float(np.median(radius_km))
        whole = layout.scope is Scope.PIXEL
        yield study.CoarsePixels(pixel_km, small, len(radius_km), PIXELS_PER_RADIUS, median_km, whole)
