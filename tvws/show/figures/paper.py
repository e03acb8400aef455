"""Our versions of the paper's Figs. 3 to 8, under the default reading of its antenna."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tvws.answers.pipeline.solution import Solution, arrays
from tvws.answers.studies.claims import POWER_DBM, POWERS_DBM, RATIO_DB
from tvws.show.figures.curves import admission_chart, reception_chart
from tvws.show.figures.style import COLOURS, NEUTRAL, styled
from tvws.show.figures.sweep import sweep_charts

if TYPE_CHECKING:
    from tvws.answers.studies.paper import Reproduction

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
