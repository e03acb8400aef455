"""Charts of the paper's cases A to D side by side."""

import pandas as pd
import plotly.graph_objects as go

from tvws.answers.wording.results import percent
from tvws.show.figures.style import COLOURS, LABELS, styled
from tvws.show.figures.sweep import MEASURES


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
