"""Today's rules in pictures: devices against the viewing lost, and where a rule differs from the optimum."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tvws.answers.analysis.rule_comparison import FINDINGS, RuleComparison
from tvws.answers.pipeline.problems import pose
from tvws.answers.pipeline.solution import arrays
from tvws.answers.wording.claims import SERVICES
from tvws.answers.wording.rules import NAMES
from tvws.core.units import Floats
from tvws.report.figures import style
from tvws.report.figures.layers import Layer, Raster
from tvws.report.figures.style import COLOURS, NEUTRAL, styled
from tvws.scenario import Scenario

_SYMBOLS = {"fcc": "square", "single": "diamond", "combined": "circle", "exact": "circle"}
_LEAST_PLOT_PX, _LABEL_PX = np.array([300, 250]), np.array([104, 20])
_LABELS = (
    "admits as many as the optimum",
    "admits more, with no harm here",
    "too strict: forbids what is safe",
    "too lax: TV here is violated",
    "both",
)
_SCALE = style.category_scale(
    "The rule", dict(zip(_LABELS, ["#f7f0c6", "#a6dba0", "#3d8bc9", "#e66101", "#5e3c99"], strict=True)), "no demand"
)


def tradeoff(comparison: RuleComparison) -> go.Figure:
    """Draw the devices admitted against the loss to TV, for each rule and constraint.

    Higher and further left is better. The loss spans orders of magnitude, so its axis is logarithmic if none is 0.
    """
    table, frontier = comparison.table, comparison.frontier
    title = "TV viewing lost (%)"
    hover = f"%{{y:,.0f}} devices<br>{title}: %{{x:,.3r}}<extra></extra>"

    def harm(rows: pd.DataFrame) -> pd.Series:
        return (100 * rows.viewing_lost_share).clip(lower=0)

    traces = []
    if frontier is not None and len(frontier):
        limits = ["no limit" if np.isnan(drop) else f"at most {100 * drop:g} in 100" for drop in frontier.max_drop]
        traces.append(
            go.Scatter(
                x=harm(frontier),
                y=frontier.admitted,
                name="Optimum, as the allowed loss varies",
                mode="lines+markers",
                line={"color": COLOURS[frontier.constraint[0]], "width": 2},
                text=limits,
                hovertemplate="Loss anywhere: %{text}<br>" + hover,
            )
        )
    for name, row in table.groupby("constraint", sort=False):
        traces.append(
            go.Scatter(
                x=harm(row),
                y=row.admitted,
                name=NAMES[name],
                mode="markers",
                marker={"color": COLOURS[name], "symbol": _SYMBOLS[name], "size": 13},
                hovertemplate=f"{NAMES[name]}<br>{hover}",
                showlegend=False,
                cliponaxis=False,
            )
        )
    harms, most = np.concatenate([trace.x for trace in traces]), max(max(trace.y) for trace in traces) or 1.0
    spread = harms.min() > 0 and harms.max() > 30 * harms.min()
    along = np.log10 if spread else np.asarray
    low, high = (along(harms.min()) if spread else 0.0), along(harms.max() or 1.0)
    low, high, top = low - 0.04 * (high - low), high + 0.06 * (high - low), 1.15 * most
    x, y = along(harm(table).to_numpy()), table.admitted.to_numpy()
    shifts_px = _label_shifts_px((x - low) / (high - low), y / top)
    label = {"arrowcolor": NEUTRAL, "arrowwidth": 1, "arrowhead": 0, "standoff": 7, "borderpad": 0}
    layout = {
        "xaxis": {"title": f"{title}: {SERVICES[comparison.scenario.protection.service]}", "range": [low, high]}
        | ({"type": "log", "dtick": 1} if spread else {}),
        "yaxis": {"title": "Devices admitted", "range": [0, top]},
        "annotations": [
            label | {"x": x[n], "y": y[n], "text": NAMES[name], "ax": right, "ay": -up}
            for n, (name, (right, up)) in enumerate(zip(table.constraint, shifts_px, strict=True))
        ],
        "showlegend": True,
    }
    return styled(go.Figure(traces, layout))


def _label_shifts_px(x: Floats, y: Floats) -> list[Floats]:
    """From each point, given in shares of the plot, to the nearest spot that is clear of the points and other labels.

    What is clear in the smallest plot is clear in a larger one, near enough.
    """
    points_px = np.column_stack([x, y]) * _LEAST_PLOT_PX
    placed: list[Floats] = []
    spots = [np.array([right, side * up]) for up in range(22, 200, 22) for side in (1, -1) for right in (0, -50, 50)]
    for point in points_px:

        def clashes(shift: Floats, point: Floats = point) -> int:
            at, half = point + shift, _LABEL_PX / 2
            outside = ((at < half) | (at > _LEAST_PLOT_PX - half)).any()
            on_points = (np.abs(points_px - at) < half + 8).all(axis=1).sum()
            return int(outside + on_points + sum((np.abs(other - at) < _LABEL_PX).all() for other in placed))

        placed.append(point + min(spots, key=clashes))
    return list(placed - points_px)


def differences(comparison: RuleComparison, rule: str) -> Layer:
    """Return the map of where a rule differs from the optimum. A block of pixels shows its gravest finding."""
    layout, rows = arrays(comparison.optimum.solution)[0], comparison.differences
    position = pd.Index(FINDINGS).get_indexer(rows.finding[rows.rule == rule])
    return Layer(layout, Raster(layout.grid, layout.cells, np.where(position < 0, np.nan, position), "worst"), _SCALE)


def barred(scenario: Scenario) -> Layer:
    """Return the map of the number of channels that the exclusions bar in each pixel."""
    problem = pose(scenario)
    layout = problem.layout
    channels = np.zeros(len(layout.cells), int) if problem.barred is None else problem.barred.sum(axis=0)
    scale = style.count_scale("Channels barred", channels, "channels barred")
    return Layer(layout, Raster(layout.grid, layout.cells, channels * 1.0, "worst"), scale)
