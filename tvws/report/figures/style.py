"""One look for every chart and map: a colour, a dash and a name for each constraint, and the colour scales."""

import html
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb, sample_colorscale, unlabel_rgb

from tvws.answers.wording import claims
from tvws.core.units import Floats, Ints

# ----------------------------------------------------------------------------------------------------------------------
# One look for every chart: a colour, a dash and a name for each constraint.

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = {"cci": "#D55E00", "aci": "#E69F00", "combined": "#0072B2", "exact": "#009E73"}
COLOURS |= {"fcc": "#CC79A7", "single": "#56B4E9", "table": "#7A5195"}
DASHES = {"cci": "dash", "aci": "dot", "combined": "solid", "exact": "dashdot"}
DASHES |= {"fcc": "longdash", "single": "longdashdot", "table": "solid"}
LABELS = claims.LABELS
NEUTRAL = "#808495"
"""For rules and notes; legible on white and on black."""

_GRID = "rgba(128, 132, 149, 0.25)"


def styled(figure: go.Figure) -> go.Figure:
    """Give a chart the common look. Its background is clear, to suit the light theme, the dark theme and paper."""
    figure.update_layout(
        template="none",
        paper_bgcolor="rgba(0, 0, 0, 0)",
        plot_bgcolor="rgba(0, 0, 0, 0)",
        height=figure.layout.height or 400,
        margin={"l": 10, "r": 15, "t": 80 if figure.layout.title.text else 35, "b": 10},
        title={"x": 0, "xanchor": "left", "y": 0.97, "yanchor": "top", "font": {"size": 15}},
        legend={"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
    )
    axes = {"automargin": True, "gridcolor": _GRID, "zeroline": False, "title_standoff": 10}
    return figure.update_xaxes(**axes).update_yaxes(**axes)


def titled(figure: go.Figure, title: str) -> go.Figure:
    """Give a chart a title, with room for it above the legend."""
    return styled(figure.update_layout(title_text=title))


def plain(text: object) -> str:
    """Escape a user's text, so that Plotly shows it and neither runs its tags nor fills in its %{fields}."""
    return html.escape(str(text), quote=False).replace("%", "&#37;").replace("$", "&#36;")


# ----------------------------------------------------------------------------------------------------------------------
# Colour scales for maps.
#
# Every scale is a row of classes rather than a continuous ramp, so that the legend can name each colour.

NO_FIGURE = (150, 152, 165, 60)


@dataclass(frozen=True)
class Scale:
    """The classes into which a map's values fall, each with a colour and a label."""

    title: str
    edges: Sequence[float]
    """Where each class but the first begins."""
    colours: Sequence[str]
    labels: Sequence[str]
    describe: Callable[[float], str]
    """A value in words, for its tooltip."""
    missing: str = "no figure"

    def classes(self, values: Floats) -> Ints:
        """Return the class of each value, counted from 0. Missing values get the class after the last."""
        return np.where(np.isnan(values), len(self.colours), np.searchsorted(self.edges, values, side="right"))

    def rgba(self, values: Floats) -> np.ndarray:
        """Return the colour of each value as bytes, with a last axis of red, green, blue and opacity."""
        palette = np.array([*((*hex_to_rgb(colour), 255) for colour in self.colours), NO_FIGURE], np.uint8)
        return palette[self.classes(values)]

    def texts(self, values: Floats) -> list[str]:
        """Return the tooltip of each value."""
        distinct, which = np.unique(values, return_inverse=True)
        words = [self.missing if np.isnan(value) else self.describe(value) for value in distinct.tolist()]
        return [words[index] for index in which.tolist()]


def ramp(name: str, count: int) -> list[str]:
    """Return evenly spaced colours of one of Plotly's scales, as #rrggbb."""
    samples = sample_colorscale(name, np.linspace(0, 1, max(count, 2)).tolist())[:count]
    return ["#{:02x}{:02x}{:02x}".format(*map(round, unlabel_rgb(colour))) for colour in samples]


def range_scale(edges: Sequence[float], unit: str = "") -> list[str]:
    """Return the labels of the classes below, between and above the edges."""
    between = [f"{low:,g}–{high:,g}{unit}" for low, high in pairwise(edges)]
    return [f"under {edges[0]:,g}{unit}", *between, f"{edges[-1]:,g}{unit} or more"]


def category_scale(title: str, colours: dict[str, str], missing: str = "no figure") -> Scale:
    """Return a scale for named categories. The values are positions in `colours`, which gives each label's colour."""
    labels = list(colours)
    return Scale(title, range(1, len(labels)), list(colours.values()), labels, lambda n: labels[int(n)], missing)


def count_scale(title: str, values: Ints | list[int], noun: str) -> Scale:
    """Return a scale for whole numbers, with a class for each that occurs, or for each of a few runs of them.

    The least, which is mostly 0, has a class to itself.
    """
    distinct = np.unique(values)
    runs = [distinct[:1], *(run for run in np.array_split(distinct[1:], 7) if len(run))]
    labels = [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    edges = [run[0] for run in runs[1:]]
    return Scale(title, edges, ramp("Teal", len(runs)), labels, lambda value: f"{value:.3g} {noun}")


def density_scale(title: str, most: float, missing: str) -> Scale:
    """Return a scale for devices per km², in steps of about a factor of three up to the density `most`."""
    steps = [factor * 10.0**power for power in range(-6, 10) for factor in (1, 3)]
    edges = [step for step in steps if step <= most][-7:] or [1.0]
    return Scale(
        title,
        edges,
        ramp("Viridis", len(edges) + 1),
        range_scale(edges),
        lambda value: f"{value:,.{0 if value >= 100 else 2}f} devices per km²",
        missing,
    )
