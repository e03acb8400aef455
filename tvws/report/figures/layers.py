"""Map layers: a value for each pixel, together with its colour scale.

Each function here turns a layout or a result into a `Layer`. A layer does not know how it is drawn: `maps.py` draws it
as an interactive map, `still.py` as a picture, and `report/maps.py` as a chart that prints. To add a map, write one
more function here.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from html import escape
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from tvws.answers.analysis.loss_sources import StationLoss
from tvws.answers.analysis.model_comparison import free_by_pixel
from tvws.answers.analysis.place import has_homes
from tvws.answers.pipeline.solution import Solution, arrays
from tvws.answers.results.result import Validation
from tvws.answers.wording.results import percent, points
from tvws.core.scope import Scope
from tvws.core.units import Floats, Ints
from tvws.report.figures import style
from tvws.report.figures.overlays import Outline
from tvws.report.figures.style import COLOURS, NO_FIGURE, Scale
from tvws.solver.allocation import LIMITS
from tvws.tv_coverage.grid import Grid
from tvws.tv_coverage.layout import Layout

# ----------------------------------------------------------------------------------------------------------------------
# A value for each pixel, and how pixels are joined into blocks when a map has room for fewer.
#
# A country has more pixels than a browser can give tooltips to. How a block gets its value depends on the quantity: a
# share is averaged, but a violation must never be averaged away.

Merge = Literal["mean", "worst", "strongest", "commonest"]


class Blocks(NamedTuple):
    """Square blocks of pixels. The arrays are [row from the south, column from the west]."""

    side: int
    """In pixels."""
    values: Floats
    """NaN where no pixel of the block has a figure."""
    present: np.ndarray
    """Whether the block holds any pixel."""


@dataclass(frozen=True, eq=False)
class Raster:
    """Values on a grid. `cells` gives each pixel's cell, and both it and `values` have the shape (pixels,)."""

    grid: Grid
    cells: Ints
    values: Floats
    """NaN where there is no figure."""
    merge: Merge = "mean"
    """How pixels become a block. The worst is the highest, so that no violation is averaged away."""
    weights: Floats | None = None
    """For the mean. With demand as the weight, the mean of admitted shares is the block's admitted share."""

    def side(self, most: int) -> int:
        """Return the least number of pixels along a block's side that leaves no more than `most` blocks."""
        side = max(1, math.isqrt(self.grid.size // most))
        while math.ceil(self.grid.rows / side) * math.ceil(self.grid.columns / side) > most:
            side += 1
        return side

    def blocks(self, most: int) -> Blocks:
        """Join the pixels into at most `most` blocks."""
        side = self.side(most)
        shape = math.ceil(self.grid.rows / side), math.ceil(self.grid.columns / side)
        row, column = np.divmod(self.cells, self.grid.columns)
        block, count = row // side * shape[1] + column // side, shape[0] * shape[1]
        known = ~np.isnan(self.values)
        merged = np.full(count, np.nan)
        if side == 1 or self.merge in ("worst", "strongest"):
            np.fmax.at(merged, block, self.values)
        elif self.merge == "mean":
            weights = np.ones(len(block)) if self.weights is None else self.weights
            total = np.bincount(block[known], weights[known], count)
            sums = np.bincount(block[known], (weights * self.values)[known], count)
            np.divide(sums, total, out=merged, where=total > 0)
        else:
            votes = pd.DataFrame({"block": block[known], "value": self.values[known]}).value_counts().reset_index()
            winners = votes.drop_duplicates("block")
            merged[winners.block] = winners.value
        return Blocks(side, merged.reshape(shape), np.bincount(block, minlength=count).reshape(shape) > 0)


# ----------------------------------------------------------------------------------------------------------------------
# Map layers: a value for each pixel, together with its colour scale.

_SHARE_EDGES = (5, 10, 20, 30, 50, 75, 99.9)
_ADMITTED = Scale(
    "Demand admitted",
    [edge / 100 for edge in _SHARE_EDGES],
    style.ramp("Viridis", len(_SHARE_EDGES) + 1),
    [*style.range_scale((*_SHARE_EDGES[:-1], 100), "%")[:-1], "all"],
    lambda share: f"{percent(share)} of demand admitted",
    "no demand",
)
_PROTECTED, _UNDECIDED = -2.0, -1.0
_VIOLATED = Scale(
    "TV reception on the worst channel",
    [_UNDECIDED, 0, 0.01, 0.05, 0.2],
    ["#c6dbef", "#9a9ca8", "#fbb4b9", "#f768a1", "#c51b8a", "#5e0160"],
    ["protected", "too close to call", "short by under 1 point", "1–5 points", "5–20 points", "20 points or more"],
    lambda short: {_PROTECTED: "protected", _UNDECIDED: "too close to call"}.get(short) or f"short by {points(short)}",
    "no TV coverage",
)
_LIMITS = style.category_scale(
    "What stops more devices",
    {
        "nothing: all demand is met": "#56B4E9",
        "no free channel": "#4d4d57",
        "the channel cap": "#CC79A7",
        "ACI, at TV sets here": COLOURS["aci"],
        "CCI, at TV sets elsewhere": COLOURS["cci"],
    },
    "no demand",
)
_NO_HOMES = "no homes: TV is not predicted"
_NOT_RECEIVED_DBM = -1000.0
_SIGNAL_EDGES_DBM = (-80, -70, -60, -50, -40, -30)
_BUDGET_EDGES = (10, 25, 50, 75, 95, 105)
_CAUSE_EDGES = (0.1, 0.3, 1, 3, 10, 30)
_LEAST_CAUSE = 1e-6
_CHANGE_EDGES = (-25, -10, -3, -0.5, 0.5, 3, 10, 25)


class Dots(NamedTuple):
    """Points with a value of their own, drawn over the pixels in this order. `points_km` has the shape (points, 2)."""

    points_km: Floats
    values: Floats
    scale: Scale
    texts: list[str]
    marked_km: tuple[float, float] | None


@dataclass(frozen=True, eq=False)
class Layer:
    """All that one map shows: the pixels' values, their colour scale, and any lines and points on top."""

    layout: Layout
    raster: Raster
    scale: Scale
    outlines: tuple[Outline, ...] = ()
    dots: Dots | None = None

    def outlined(self, *outlines: Outline) -> "Layer":
        """Return the layer with further lines drawn over it."""
        return replace(self, outlines=(*self.outlines, *outlines))


def of_pixels(
    layout: Layout, values: ArrayLike, scale: Scale, merge: Merge = "mean", weights: Floats | None = None
) -> Layer:
    """Make a layer from one value for each pixel.

    Parameters
    ----------
    layout : Layout
        The pixels.
    values : array_like, shape (pixels,)
        NaN where a pixel has no value.
    scale : Scale
        The colours and the legend.
    merge : str
        How pixels are joined into blocks on a map that is too small for all of them; see `Raster`.
    weights : ndarray, shape (pixels,), optional
        The weights of a block's mean.

    Returns
    -------
    Layer
        The layer, without lines or points.
    """
    return Layer(layout, Raster(layout.grid, layout.cells, np.asarray(values, float), merge, weights), scale)


def _rows(solution: Solution, device: str | None) -> pd.DataFrame:
    return solution.pixels if device is None else solution.classes[solution.classes.device == device]


def _share(rows: pd.DataFrame) -> Floats:
    return (rows.admitted / rows.demand.where(rows.demand > 0)).clip(upper=1).to_numpy()


def coverage(layout: Layout) -> Layer:
    """Return the map of the number of TV channels that each pixel receives."""
    pixel = layout.pairs.pixel
    covered = np.bincount(pixel, np.broadcast_to(layout.receiving, len(pixel)), len(layout.cells))
    return _counted(layout, covered, "TV channels received", "TV channels")


def free_channels(layout: Layout, *beside: Layout) -> Layer:
    """Return the map of the number of channels free of TV, on one scale with the layouts `beside` it."""
    every = np.concatenate([free_by_pixel(each)[has_homes(each)] for each in (layout, *beside)])
    return _counted(layout, free_by_pixel(layout), "Free channels", "free channels", every)


def _counted(layout: Layout, channels: Floats, title: str, noun: str, every: Floats | None = None) -> Layer:
    """At homes, the mean over each pixel's, to the nearest whole channel."""
    known = has_homes(layout)
    every = np.rint(channels[known] if every is None else every).astype(int)
    scale = style.count_scale(
        title + " at the average home" * (layout.scope is Scope.HOMES), every if len(every) else [0], noun
    )
    return of_pixels(layout, np.where(known, np.rint(channels), np.nan), replace(scale, missing=_NO_HOMES))


def channels_on_air(layout: Layout) -> list[int | str]:
    """Return the labels of the channels that are received anywhere in the layout."""
    return layout.channels.labels[np.unique(layout.pairs.channel)].tolist()


def signal(layout: Layout, label: object) -> Layer:
    """Return the map of the median TV signal (dBm) on one channel, where it gives coverage.

    The scale is the same for every layout, so that two such maps can be compared.
    """
    pairs = layout.pairs.take(layout.pairs.channel == layout.channels.labels.tolist().index(label))
    signal_dbm = np.full(len(layout.cells), np.nan)
    signal_dbm[pairs.pixel] = pairs.signal_dbm
    edges = [f"−{-edge}" for edge in _SIGNAL_EDGES_DBM]
    scale = Scale(
        f"TV signal on channel {label} (dBm)",
        _SIGNAL_EDGES_DBM,
        style.ramp("Plasma", len(edges) + 2)[1:],
        [f"under {edges[0]}", *(f"{low} to {high}" for low, high in pairwise(edges)), f"{edges[-1]} or more"],
        lambda value: f"{value:.0f} dBm".replace("-", "−"),
        "not covered",
    )
    if layout.scope is Scope.HOMES:
        signal_dbm[np.isnan(signal_dbm) & has_homes(layout)] = _NOT_RECEIVED_DBM
        words, none = scale.describe, "no home receives it"
        scale = Scale(
            f"Median signal on channel {label} at homes that receive it (dBm)",
            (_NOT_RECEIVED_DBM + 1, *scale.edges),
            ["#4d4d57", *scale.colours],
            [none, *scale.labels],
            lambda value: none if value == _NOT_RECEIVED_DBM else words(value),
            _NO_HOMES,
        )
    return of_pixels(layout, signal_dbm, scale, "strongest")


def demand(solution: Solution, device: str | None = None) -> Layer:
    """Return the map of the demand in devices per km², for the class of that name or for all classes."""
    layout = arrays(solution)[0]
    density = _rows(solution, device).demand.to_numpy() / layout.grid.area_km2
    scale = style.density_scale("Demand (devices per km²)", density.max(), "outside the region")
    return of_pixels(layout, np.where(layout.inside > 0, density, np.nan), scale)


def admitted(solution: Solution, device: str | None = None) -> Layer:
    """Return the map of the admitted share of the demand, for the class of that name or for all classes.

    The scale is the same for every solution, so that two such maps can be compared.
    """
    rows = _rows(solution, device)
    return of_pixels(arrays(solution)[0], _share(rows), _ADMITTED, weights=rows.demand.to_numpy())


def violated(solution: Solution, validation: Validation) -> Layer:
    """Return the map of how far each pixel's worst channel falls short of the required q2."""
    layout, pixels, pairs = arrays(solution)[0], validation.pixels, validation.protection
    state = np.where(pixels.covered > 0, _PROTECTED, np.nan)
    if "undecided" in pairs:
        state[pairs.pixel[pairs.undecided]] = _UNDECIDED
    grid = layout.grid.refined(validation.refine)
    cells = grid.cell_at(pixels.x_km.to_numpy(), pixels.y_km.to_numpy())
    values = np.where(pixels.violated > 0, (validation.required_q2 - pixels.min_q2).clip(lower=0), state)
    scale = replace(_VIOLATED, missing="no homes with TV") if validation.scope == "homes" else _VIOLATED
    return Layer(layout, Raster(grid, cells, values, "worst"), scale)


def limits(solution: Solution, device: str | None = None) -> Layer:
    """Return the map of what stops more devices in each pixel, for the class of that name or the first class."""
    rows = _rows(solution, device or solution.scenario.devices[0].name)
    position = pd.Index(LIMITS[1:]).get_indexer(rows.limit)
    return of_pixels(arrays(solution)[0], np.where(position < 0, np.nan, position), _LIMITS, "commonest")


def budget(solution: Solution, budgets: pd.DataFrame, kind: str) -> Layer:
    """Return the map of the share that one kind of interference takes of each pixel's fullest budget.

    Parameters
    ----------
    solution : Solution
        The result.
    budgets : pandas.DataFrame
        Its table from `tvws.budget_shares`.
    kind : str
        Either "cci" or "aci".

    Returns
    -------
    Layer
        The shares, which can exceed 1 under a constraint that ignores that kind.
    """
    layout = arrays(solution)[0]
    fullest = budgets.loc[(budgets.cci_share + budgets.aci_share).groupby(budgets.pixel).idxmax()]
    share = np.full(len(layout.cells), np.nan)
    share[fullest.pixel] = fullest[f"{kind}_share"]
    scale = Scale(
        f"{kind.upper()}'s share of the fullest interference budget",
        [edge / 100 for edge in _BUDGET_EDGES],
        style.ramp("YlOrBr", len(_BUDGET_EDGES) + 1),
        style.range_scale(_BUDGET_EDGES, "%"),
        lambda value: f"{kind.upper()} takes {value:.0%} of the budget",
        "no homes with TV" if layout.scope is Scope.HOMES else "no TV coverage",
    )
    return of_pixels(layout, share, scale, "worst")


def channel(solution: Solution, label: object, device: str | None = None) -> Layer:
    """Return the map of the devices per km² on one channel, for the class of that name or for all classes."""
    layout, counts = arrays(solution)
    index = layout.channels.labels.tolist().index(label)
    chosen = [device in (None, each.name) for each in solution.scenario.devices]
    density = counts[chosen, index].sum(axis=0) / layout.grid.area_km2
    scale = style.density_scale(f"Devices on channel {label} (per km²)", density.max(), "carries TV")
    if layout.scope is not Scope.HOMES:  # There devices may use a channel that some homes receive.
        density[layout.pairs.pixel[layout.pairs.channel == index]] = np.nan
    return of_pixels(layout, density, scale)


def causes(solution: Solution, found: StationLoss) -> Layer:
    """Return the map of the share of a station's loss that each pixel's devices cause, with its masts ringed."""
    layout, shares = arrays(solution)[0], found.aci_shares + found.cci_shares
    scale = Scale(
        "Share of the station's loss that the pixel's devices cause",
        [edge / 100 for edge in _CAUSE_EDGES],
        style.ramp("YlOrRd", len(_CAUSE_EDGES) + 1),
        style.range_scale(_CAUSE_EDGES, "%"),
        lambda share: f"causes {percent(share)} of the loss",
        "causes none",
    )
    own = layout.stations[
        (layout.stations.name == found.name) & (layout.stations.channel.astype(str) == str(found.channel))
    ]
    rings = shapely.buffer(shapely.points(own.x_km, own.y_km), layout.grid.columns * layout.grid.pixel_km / 50)
    drawn = of_pixels(layout, np.where(shares >= _LEAST_CAUSE, shares, np.nan), scale, "worst")
    return drawn.outlined(Outline("the station's mast", rings, COLOURS["combined"], 3))


def difference(pinned: Solution, current: Solution) -> Layer | None:
    """Return the map of the change in the admitted share, in percentage points, on the current solution's pixels.

    The result is None if the two studies have no ground with demand in common.
    """
    old, new = arrays(pinned)[0], arrays(current)[0]
    if old.area and new.area:
        places = old.area.project(new.latitude, new.longitude)
    elif old.area or new.area or not np.isclose(old.grid.size * old.grid.area_km2, new.grid.size * new.grid.area_km2):
        return None
    else:
        places = new.grid.centres_km(new.cells)
    before = np.append(_share(pinned.pixels), np.nan)[old.pixel_of_cell[old.grid.cell_at(*places)]]
    change = 100 * (_share(current.pixels) - before)
    if np.isnan(change).all():
        return None
    scale = Scale(
        "Change in demand admitted (points)",
        _CHANGE_EDGES,
        style.ramp("BrBG", len(_CHANGE_EDGES) + 1),
        [
            "−25 or less",
            "−25 to −10",
            "−10 to −3",
            "−3 to −0.5",
            "same",
            "0.5 to 3",
            "3 to 10",
            "10 to 25",
            "25 or more",
        ],
        lambda value: f"{value:+.1f} points against the pinned study",
        "no demand in one of them",
    )
    return of_pixels(new, change, scale, weights=current.pixels.demand.to_numpy())


# ----------------------------------------------------------------------------------------------------------------------
# A map's legend as HTML that needs no style sheet.


def legend_html(*layers: Layer) -> str:
    """Return the legend of layers that share a scale. It names the colour of pixels without a value, if any."""
    scale = layers[0].scale
    entries = list(zip(scale.colours, scale.labels, strict=True))
    if any(np.isnan(layer.raster.values).any() for layer in layers):
        entries.append(("#{:02x}{:02x}{:02x}{:02x}".format(*NO_FIGURE), scale.missing))
    swatch = "display:inline-block;width:.9em;height:.9em;margin-right:.3em;outline:1px solid #8886;background:"
    items = _swatches(entries, swatch)
    line = "display:inline-block;width:1.3em;margin:0 .3em .3em 0;border-top:2px"
    items += "".join(
        f'<span style="white-space:nowrap"><span style="{line} {"dashed" if one.dashed else "solid"} {one.colour}">'
        f"</span>{escape(one.name)}</span>"
        for one in {one.name: one for layer in layers for one in layer.outlines}.values()
    )
    style = "display:flex;flex-wrap:wrap;gap:.1em .9em;font-size:.85em"
    rows = [(scale.title, items)]
    if dots := layers[0].dots:
        round_swatch = f"border-radius:50%;{swatch}"
        rows.insert(
            0, (dots.scale.title, _swatches(zip(dots.scale.colours, dots.scale.labels, strict=True), round_swatch))
        )
    return "".join(f'<div class="legend" style="{style}"><b>{escape(title)}</b>{row}</div>' for title, row in rows)


def _swatches(entries: Iterable[tuple[str, str]], style: str) -> str:
    return "".join(
        f'<span style="white-space:nowrap"><span style="{style}{colour}"></span>{escape(label)}</span>'
        for colour, label in entries
    )
