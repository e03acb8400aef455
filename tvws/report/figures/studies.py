"""Charts of studies that take many solves: sweeps, the paper's figures and its cases A to D."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tvws.answers.editing.entries import key_label
from tvws.answers.pipeline.solution import Solution, arrays
from tvws.answers.studies.paper_claims import POWER_DBM, POWERS_DBM, RATIO_DB
from tvws.answers.wording.results import percent
from tvws.core.errors import InputError
from tvws.report.figures.curves import admission_chart, reception_chart
from tvws.report.figures.style import COLOURS, DASHES, LABELS, NEUTRAL, plain, styled

if TYPE_CHECKING:
    from tvws.answers.studies.paper import Reproduction


# ----------------------------------------------------------------------------------------------------------------------
# Charts of a sweep: a line for each constraint if one parameter was varied, and a heat map for each if two were.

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
    "mean_eirp_dbm": Measure("Mean permitted power", "Mean EIRP (dBm)", "Purples", ".3~r", ".1f", ".1f"),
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
        Those of `MEASURES` to draw, by default all that the table has. A share alone can mislead: when the demand is
        varied, the share admitted falls while the number of devices rises, and the share violated hides how deep the
        harm goes.

    Returns
    -------
    list of plotly.graph_objects.Figure
        One chart for each column. In a chart of lines, a total at homes has bars that show its range.
    """
    if len(keys) not in (1, 2):
        raise InputError(f"A sweep can be drawn over one key or two, not {len(keys)}.")
    draw = _lines if len(keys) == 1 else _cells
    return [
        styled(draw(table, column, *keys).update_layout(title=MEASURES[column].title))
        for column in columns
        if column in table
    ]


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


# ----------------------------------------------------------------------------------------------------------------------
# Charts of the paper's cases A to D side by side.


def cases_charts(table: pd.DataFrame) -> list[go.Figure]:
    """Draw the admitted share, the violated share, and what uses up the budgets, from the table of `compare_cases`."""
    table = table.assign(label="<b>" + table.case + "</b><br>" + table.title.str.replace(", ", "<br>"))
    return [_by_constraint(table, "admission_ratio"), _by_constraint(table, "violated_share"), _budgets(table)]


def _by_constraint(table: pd.DataFrame, column: str) -> go.Figure:
    figure = go.Figure()
    for constraint, rows in table.groupby("constraint", sort=False):
        figure.add_bar(x=rows.label, y=rows[column], name=LABELS[constraint], marker_color=COLOURS[constraint])
    figure.update_traces(textposition="outside", textfont_size=10)
    return _finished(figure, MEASURES[column].title, MEASURES[column].axis)


def _budgets(table: pd.DataFrame) -> go.Figure:
    rows, figure = table[table.constraint == "combined"], go.Figure()
    for kind, share in (("aci", rows.aci_budget_share), ("cci", 1 - rows.aci_budget_share)):
        figure.add_bar(x=rows.label, y=share, name=kind.upper(), marker_color=COLOURS[kind])
    figure.update_layout(barmode="stack", legend_traceorder="normal")
    return _finished(figure, "What takes the binding budgets (combined)", "Mean part of a binding budget")


def _finished(figure: go.Figure, title: str, axis: str) -> go.Figure:
    for bars in figure.data:
        bars.update(text=["" if pd.isna(share) else percent(share) for share in bars.y], cliponaxis=False)
    figure.update_xaxes(tickangle=0, tickfont_size=11, showgrid=False)
    figure.update_yaxes(title=axis, tickformat=".0%", hoverformat=".2%", rangemode="tozero")
    return styled(figure.update_layout(title=title))


# ----------------------------------------------------------------------------------------------------------------------
# Our versions of the paper's Figs. 3 to 8, under the default reading of its antenna.

_TOWER_COLOURS = ("#0072B2", "#CC79A7", "#E69F00", "#009E73")


def paper_figures(reproduction: "Reproduction") -> dict[str, go.Figure]:
    """Return the figures by name, from "fig3" to "fig8b". Each has the paper's number in its title."""
    own = {name: table[table.variant == "default"] for name, table in reproduction.tables.items()}
    runs, power, ratio = own["runs"], "devices.power_dbm", "receiver.protection_ratio_db"
    by_power = runs[(runs.ratio_db == RATIO_DB) & runs.power_dbm.isin(POWERS_DBM)]
    shares = ("admission_ratio", "violated_share")
    fig7 = sweep_charts(by_power.rename(columns={"power_dbm": power}), [power], shares)
    fig8 = sweep_charts(runs[runs.power_dbm == POWER_DBM].rename(columns={"ratio_db": ratio}), [ratio], shares)
    sample = reproduction.sample
    figures = {
        "3": ("Fenton-Wilkinson budget against the linear one", _budget_error(own["budgets"])),
        "4": ("Towers and coverage on the wrap-around square", _towers(sample["combined"].solution)),
        "5": ("Admission by distance from the tower", admission_chart(each.solution for each in sample.values())),
        "6": ("Location probability", reception_chart({name: each.validation for name, each in sample.items()})),
        "7a": ("Admission against device power", fig7[0]),
        "7b": ("Violation against device power", fig7[1]),
        "8a": ("Admission against protection ratio", fig8[0]),
        "8b": ("Violation against protection ratio", fig8[1]),
    }
    return {
        f"fig{number}": styled(figure.update_layout(title_text=f"Fig. {number}. {title}"))
        for number, (title, figure) in figures.items()
    }


def _budget_error(budgets: pd.DataFrame) -> go.Figure:
    marker = {"color": COLOURS["combined"], "size": 6, "opacity": 0.6}
    figure = go.Figure(go.Scatter(x=budgets.signal_dbm, y=budgets.ratio_db, mode="markers", marker=marker))
    label = {"text": "The paper's ±1 dB", "textposition": "bottom right", "font": {"size": 11}}
    figure.add_hrect(-1, 1, fillcolor=NEUTRAL, opacity=0.15, line_width=0, label=label)
    figure.update_xaxes(title="Median TV signal of the covered pair (dBm)", hoverformat=".1f")
    return figure.update_yaxes(title="Eq. 21 over eq. 22 (dB)", hoverformat=".2f")


def _towers(solution: Solution) -> go.Figure:
    """Each tower's circle is drawn again beyond every edge, so that what leaves one side enters at the other."""
    layout = arrays(solution)[0]
    side_km, towers = layout.grid.columns * layout.grid.pixel_km, layout.stations.drop_duplicates("name")
    circle = np.append(np.exp(2j * np.pi * np.linspace(0, 1, 121)), np.nan)
    images = side_km * (np.arange(-1, 2)[:, None] + 1j * np.arange(-1, 2)).reshape(-1, 1)
    figure = go.Figure()
    for tower, colour in zip(towers.itertuples(), _TOWER_COLOURS, strict=True):
        edge = (tower.x_km + 1j * tower.y_km + images + tower.coverage_radius_km * circle).ravel()
        figure.add_scatter(x=edge.real, y=edge.imag, mode="lines", line_color=colour, hoverinfo="skip")
    figure.add_scatter(
        x=towers.x_km,
        y=towers.y_km,
        mode="markers+text",
        text=[f"{tower.name}<br>radius {tower.coverage_radius_km:.1f} km" for tower in towers.itertuples()],
        textposition="bottom center",
        textfont_size=10,
        marker={"symbol": "triangle-up", "size": 12, "color": _TOWER_COLOURS},
        hoverinfo="skip",
    )
    square = {"range": [0, side_km], "constrain": "domain", "showgrid": False, "showline": True, "mirror": True}
    figure.update_xaxes(title="East (km)", linecolor=NEUTRAL, **square)
    figure.update_yaxes(title="North (km)", linecolor=NEUTRAL, scaleanchor="x", **square)
    return figure.update_layout(showlegend=False)
