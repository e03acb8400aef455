"""Line charts: admission by distance (the paper's Fig. 5), location probability (Fig. 6), and ratios (Fig. 2)."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tvws.answers.analysis.outcome import q2_distribution
from tvws.answers.analysis.summaries import admission_by_distance, distribution
from tvws.answers.pipeline.solution import Solution
from tvws.answers.results.homes import HomesCheck
from tvws.answers.results.result import Validation
from tvws.answers.wording.results import METHODS
from tvws.interference.aci import ratio_curve_db
from tvws.report.figures.style import COLOURS, DASHES, LABELS, NEUTRAL, styled

# None of these is a constraint's colour.
_METHOD_LINES: dict[str, dict[str, Any]] = {
    "exact": {"color": "#56B4E9", "width": 5},
    "montecarlo": {"color": "#AA3377", "dash": "dot"},
    "fenton-wilkinson": {"color": NEUTRAL, "dash": "dash"},
}
_PINNED = "Pinned scenario"
_PINNED_LINE = {"color": NEUTRAL, "dash": "dot", "width": 2.5}


def _line(constraint: str) -> dict[str, Any]:
    return {"color": COLOURS[constraint], "dash": DASHES[constraint], "width": 2.5}


def _name(constraint: str, beside_pinned: bool) -> str:
    """A pinned scenario is drawn under the same constraint, so then the scenario is what tells the curves apart."""
    return "This scenario" if beside_pinned else LABELS[constraint]


def admission_chart(solutions: Iterable[Solution], pinned: Solution | None = None) -> go.Figure:
    """Draw the admitted share of the demand against the distance from the nearest tower (the paper's Fig. 5).

    There is a curve for each solution. With `pinned`, give one solution, to which that is compared.
    """
    curves = [
        (_name(solution.constraint, bool(pinned)), admission_by_distance(solution), _line(solution.constraint))
        for solution in solutions
    ]
    if pinned:
        curves.append((_PINNED, admission_by_distance(pinned), _PINNED_LINE))
    traces = [_trace(rings.distance_km, rings.admission_ratio, name, line) for name, rings, line in curves]
    layout = {
        "xaxis": {"title": "Distance from the nearest TV tower (km)", "rangemode": "tozero"},
        "yaxis": {"title": "Demand admitted (%)", "range": [-2, 103]},
        "hovermode": "x unified",
    }
    return styled(go.Figure(traces, layout))


def reception_chart(
    validations: Mapping[str, Validation], pinned: Validation | None = None, *, close_up: bool = False
) -> go.Figure:
    """Draw the cumulative distribution of q2 over the covered pairs (the paper's Fig. 6), for each constraint.

    `pinned` adds the curve of a pinned scenario, and `close_up` shows only the part around the requirement.
    """
    curves = [
        (_name(constraint, bool(pinned)), validation, _line(constraint))
        for constraint, validation in validations.items()
    ]
    return _distributions([*curves, (_PINNED, pinned, _PINNED_LINE)] if pinned else curves, close_up)


def methods_chart(validations: Mapping[str, Validation], *, close_up: bool = False) -> go.Figure:
    """Draw the cumulative distribution of q2 for one allocation, with a curve for each validation method."""
    return _distributions([(METHODS[name], each, _METHOD_LINES[name]) for name, each in validations.items()], close_up)


def _distributions(curves: list[tuple[str, Validation, dict[str, Any]]], close_up: bool) -> go.Figure:
    tables = [(name, q2_distribution(validation), line) for name, validation, line in curves]
    return _below(tables, curves[0][1].required_q2, close_up)


def homes_chart(check: HomesCheck, constraint: str, required_q2: float, *, close_up: bool = False) -> go.Figure:
    """Draw the cumulative distribution of q1 and q2 over every channel that each checked home receives.

    The few homes that fare worst matter most, so the share is on a logarithmic axis.
    """
    tables = [("With the devices", "q2", _line(constraint)), ("Without them (q1)", "q1", _PINNED_LINE)]
    curves = [(name, distribution(check.homes[column]), line) for name, column, line in tables]
    figure = _below(curves, required_q2, close_up).update_xaxes(title="A home's chance of a picture, q2 (%)")
    least = np.floor(np.log10(100 / max(len(check.homes), 10)))
    ticks = {"tickvals": 10 ** np.arange(least, 3), "tickformat": "~g", "hoverformat": ".3~r"}
    figure.update_traces(yhoverformat=".3~r")
    return figure.update_yaxes(title="Channels received, at or below that (%)", type="log", range=[least, 2.1], **ticks)


def _below(curves: list[tuple[str, pd.DataFrame, dict[str, Any]]], required_q2: float, close_up: bool) -> go.Figure:
    required = 100 * required_q2
    traces = [_trace(100 * table.q2, table.share, name, {**line, "shape": "hv"}) for name, table, line in curves]
    rule = {"type": "line", "x0": required, "x1": required, "y0": 0, "y1": 1, "yref": "paper"}
    label = {"x": required, "y": 0.97, "yref": "paper", "text": f"Required: {required:g}% ", "xanchor": "right"}
    layout = {
        "xaxis": {
            "title": "Homes that keep the picture, q2 (%)",
            "range": [max(2 * required - 102, 0), 100.1] if close_up else None,
            "hoverformat": ".2f",
        },
        "yaxis": {"title": "Pixels and channels at or below that (%)", "range": [-2, 103]},
        "shapes": [rule | {"line": {"color": NEUTRAL, "width": 1.5}}],
        "annotations": [label | {"showarrow": False}],
    }
    return styled(go.Figure(traces, layout))


def _trace(x: pd.Series, share: pd.Series, name: str, line: Mapping[str, Any]) -> dict[str, Any]:
    mode = "lines" if len(x) > 1 else "markers"
    return {
        "x": x.to_numpy(),
        "y": 100 * share.to_numpy(),
        "name": name,
        "mode": mode,
        "line": line,
        "yhoverformat": ".1f",
    }


def ratio_chart(ratios_db: float | dict[float, float]) -> go.Figure:
    """Draw the protection ratio (dB) against the channel offset as the model reads it (the paper's Fig. 2)."""
    table = ratios_db if isinstance(ratios_db, dict) else {1.0: ratios_db}
    given = np.abs(list(table))
    side = np.unique([*given, *range(1, 11), max(10, given.max() + 1)])
    offsets = np.concatenate([-side[::-1], [np.nan], side])
    figure = go.Figure(layout={"height": 320})
    figure.add_scatter(x=offsets, y=ratio_curve_db(table, offsets), mode="lines", name="As used", line_color=NEUTRAL)
    if isinstance(ratios_db, dict):
        marker = {"color": COLOURS["aci"], "size": 9}
        figure.add_scatter(x=list(table), y=list(table.values()), mode="markers", name="Given", marker=marker)
    figure.update_layout(xaxis_title="Device channel less TV channel (channels)", yaxis_title="Protection ratio (dB)")
    return styled(figure)
