"""Charts of a sweep: a line for each constraint if one parameter was varied, and a heat map for each if two were."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tvws.answers.editing.labels import key_label
from tvws.base.errors import InputError
from tvws.show.figures.style import COLOURS, DASHES, LABELS, plain, styled

_MOST_LABELLED = 8


class Measure(NamedTuple):
    """How one column of a sweep's table is drawn. The formats are Plotly's, from the shortest to the most exact."""

    title: str
    axis: str
    colours: str
    tick_format: str = ".1~%"
    cell_format: str = ".1%"
    hover_format: str = ".2%"


MEASURES = {
    "admission_ratio": Measure("Share of the demand admitted", "Share of the demand", "Blues"),
    "admitted": Measure("Devices admitted", "Number of devices", "Blues", ".3~s", ".3~s", ",.0f"),
    "viewing_lost_share": Measure("TV viewing lost", "Share of all viewing", "Oranges", ".2~%", ".2%"),
    "violated_share": Measure("TV reception violated", "Share of the covered pairs", "Oranges"),
    "min_q2": Measure("Worst TV reception", "Lowest location probability", "Oranges_r"),
}


def sweep_charts(table: pd.DataFrame, keys: Sequence[str], columns: Sequence[str] = tuple(MEASURES)) -> list[go.Figure]:
    """Draw a sweep's table.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `tvws.sweep`.
    keys : sequence of str
        The one or two dotted keys that were varied.
    columns : sequence of str
        Those of `MEASURES` to draw, by default all. A share alone can mislead: when the demand is varied, the share
        admitted falls while the number of devices rises, and the share violated hides how deep the harm goes.

    Returns
    -------
    list of plotly.graph_objects.Figure
        One chart for each column. In a chart of lines, a total at homes has bars that show its range.
    """
    if len(keys) not in (1, 2):
        raise InputError(f"A sweep can be drawn over one key or two, not {len(keys)}.")
    draw = _lines if len(keys) == 1 else _cells
    return [styled(draw(table, column, *keys).update_layout(title=MEASURES[column].title)) for column in columns]


def axis_title(key: str) -> str:
    """Return a parameter's title and unit, escaped for Plotly."""
    return plain(key_label(key))


def _is_numeric(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)


def _label(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else plain(value)


def _range(rows: pd.DataFrame, column: str) -> dict[str, Any] | None:
    """Return Plotly's error bars for a total at homes, which rests on a sample. Other figures have none."""
    if column not in ("admitted", "admission_ratio") or "admitted_low" not in rows or rows.admitted_low.isna().all():
        return None
    unit = 1 if column == "admitted" else rows.demand
    above, below = (rows.admitted_high - rows.admitted) / unit, (rows.admitted - rows.admitted_low) / unit
    return {"array": above, "arrayminus": below, "thickness": 1.2}


def _lines(table: pd.DataFrame, column: str, key: str) -> go.Figure:
    figure, numeric = go.Figure(), _is_numeric(table[key])
    table = table[table[key].isin(table[key][table.admission_ratio.notna()])]
    table = table.sort_values(key, kind="stable") if numeric else table.assign(**{key: table[key].map(_label)})
    for constraint, rows in table.groupby("constraint", sort=False):
        line = {"color": COLOURS[constraint], "dash": DASHES[constraint]}
        mode = "lines+markers" if numeric else "markers"
        look = {"mode": mode, "line": line, "marker_size": 8, "error_y": _range(rows, column)}
        figure.add_scatter(x=rows[key], y=rows[column], name=LABELS[constraint], **look)
    figure.update_xaxes(title=axis_title(key), type="linear" if numeric else "category")
    if numeric and table[key].nunique() <= _MOST_LABELLED:
        figure.update_xaxes(tickvals=table[key].unique())
    measure = MEASURES[column]
    figure.update_yaxes(
        title=measure.axis, tickformat=measure.tick_format, hoverformat=measure.hover_format, rangemode="tozero"
    )
    return figure.update_traces(cliponaxis=False).update_layout(hovermode="x unified", showlegend=True)


def _cells(table: pd.DataFrame, column: str, across: str, up: str) -> go.Figure:
    """A panel for each constraint, all on one colour scale. A point that failed is left blank."""
    names, measure = list(table.constraint.unique()), MEASURES[column]
    columns, rows = min(len(names), 2), (len(names) + 1) // 2
    titles = [LABELS[name] for name in names]
    figure = make_subplots(rows, columns, subplot_titles=titles, vertical_spacing=0.2, horizontal_spacing=0.14)
    xs, ys = (
        (table[key].sort_values() if _is_numeric(table[key]) else table[key]).map(_label).unique()
        for key in (across, up)
    )
    for number, name in enumerate(names):
        own = table[table.constraint == name]
        cells = own[column].groupby([own[up].map(_label), own[across].map(_label)]).first().unstack()
        figure.add_heatmap(
            x=xs,
            y=ys,
            z=cells.reindex(index=ys, columns=xs).to_numpy(),
            name=LABELS[name],
            coloraxis="coloraxis",
            texttemplate=f"%{{z:{measure.cell_format}}}" if max(len(xs), len(ys)) <= _MOST_LABELLED else None,
            hovertemplate=f"%{{x}}, %{{y}}: %{{z:{measure.hover_format}}}",
            hoverongaps=False,
            row=number // 2 + 1,
            col=number % 2 + 1,
        )
    bar = {"title": {"text": measure.axis, "side": "right"}, "tickformat": measure.tick_format, "thickness": 12}
    figure.update_xaxes(title=axis_title(across), type="category", showgrid=False)
    figure.update_yaxes(title=axis_title(up), type="category", showgrid=False).update_annotations(font_size=13)
    scale = {"colorscale": measure.colours, "colorbar": bar}
    if column != "min_q2":
        scale |= {"cmin": 0, "cmax": max(0.01, table[column].fillna(0).max())}  # type: ignore[dict-item]
    return figure.update_layout(coloraxis=scale, height=100 + 270 * rows)
