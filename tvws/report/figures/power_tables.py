"""Power tables in pictures: the best permitted power on a map, and the people and land that have each power."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tvws.answers.analysis.power_tables import WITH_MARGIN, best_power_dbm
from tvws.answers.pipeline.solution import Solution, arrays
from tvws.answers.wording.power_tables import NAMES, dbm
from tvws.report.figures import style
from tvws.report.figures.layers import Layer, of_pixels

_MOST_CLASSES = 7
_COLOURS = style.COLOURS | {WITH_MARGIN: style.COLOURS["single"]}
_DASHES = style.DASHES | {WITH_MARGIN: "dot"}


def power_layer(solution: Solution, device: str | None = None, channel: object = None) -> Layer:
    """Return the map of the greatest permitted power, for one class and channel or for the best of all.

    The scale depends only on the scenario's powers, so the tables of one study can be compared.
    """
    given = solution.scenario.rules
    top_dbm = max(each.power_dbm for each in solution.scenario.devices if device in (None, each.name))
    span_db = top_dbm - given.table_least_dbm
    step_db = given.table_step_db * max(np.ceil(span_db / given.table_step_db / (_MOST_CLASSES - 1)), 1)
    edges = (top_dbm - step_db * np.arange(max(np.ceil(span_db / step_db - 1e-9), 1)))[::-1].tolist()
    labels = [*style.range_scale(edges)[:-1], f"{top_dbm:g}"]
    title = "Greatest permitted EIRP (dBm), " + ("on the best channel" if channel is None else f"on channel {channel}")
    scale = style.Scale(title, edges, style.ramp("Viridis", len(edges) + 1), labels, dbm, "nothing permitted")
    return of_pixels(arrays(solution)[0], best_power_dbm(solution, device, channel), scale)


def served_chart(curves: pd.DataFrame, device: str, of: str) -> go.Figure:
    """Draw the share of the "people" or of the "land" against power, for one class, from a comparison's `curves`."""
    figure = go.Figure()
    for name, rows in curves[curves.device == device].groupby("constraint", sort=False):
        line = {"color": _COLOURS[name], "dash": _DASHES[name], "shape": "vh"}
        figure.add_scatter(x=rows.power_dbm, y=rows[f"{of}_share"], name=NAMES[name], mode="lines", line=line)
    figure.update_xaxes(title="EIRP (dBm)")
    figure.update_yaxes(title=f"Share of the {of}", tickformat=".0%", hoverformat=".1%", range=[0, 1.02])
    figure.update_layout(hovermode="x unified", showlegend=True)
    return style.styled(figure)
