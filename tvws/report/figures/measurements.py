"""Charts of field measurements: measured levels against predicted ones, and the errors on a map.

Both are Plotly figures, so the dashboard and the reports can share them.
"""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tvws.answers.analysis.measurements import ReadingCheck
from tvws.answers.editing.presets import is_invented
from tvws.answers.pipeline import layouts
from tvws.answers.wording.measurements import MODELS
from tvws.core import atlas
from tvws.report.figures.overlays import (
    BoxKm,
    Outline,
    add_outline,
    add_relief,
    add_stations,
    add_towns,
    geography,
    relief_uri,
)
from tvws.report.figures.style import COLOURS, NEUTRAL, plain, styled

_MOST_POINTS = 3_000
_ERROR_COLOURS = [(0, "#0072B2"), (0.5, "#f7f7f7"), (1, "#D55E00")]
_MAP_SHAPE = 1.25
"""Its width over its height."""
# By the side of the error: a signal that was too weak to measure makes it greater.
_MARKS = {
    0: ("Measured", "circle"),
    1: ("Weaker than this", "triangle-down"),
    -1: ("Stronger than this", "triangle-up"),
}


def scatter_chart(check: ReadingCheck) -> go.Figure:
    """Plot each place's measured level against its predicted one, in dBm, with lines for no error and the mean one."""
    shown, figure = _shown(check), go.Figure()
    measured_dbm = shown.predicted_dbm - shown.error_db
    for side, (name, symbol) in _MARKS.items():
        if (rows := shown.side == side).any():
            marker = {
                "symbol": symbol,
                "size": 9 if side else 6,
                "opacity": 0.7,
                "color": COLOURS["aci" if side else "combined"],
            }
            at = {"x": shown.predicted_dbm[rows].round(1), "y": measured_dbm[rows].round(1)}
            figure.add_scatter(name=name, marker=marker, **at, **_points(shown[rows]))
    ends = np.array([shown.predicted_dbm.min() - 3, shown.predicted_dbm.max() + 3])
    mean_db = check.models[check.model]["mean_db"]
    for name, error_db, dash in [("No error", 0, "solid"), *[("Mean error", mean_db, "dash")] * (mean_db is not None)]:
        line = {"color": NEUTRAL, "width": 1.5, "dash": dash}
        figure.add_scatter(x=ends, y=ends - error_db, name=name, mode="lines", line=line, hoverinfo="skip")
    figure.update_xaxes(title=f"Predicted: {MODELS[check.model]} (dBm)")
    figure.update_yaxes(title="Measured, in the scenario's receiver (dBm)")
    return styled(figure.update_layout(height=440))


def error_map(check: ReadingCheck) -> go.Figure:
    """Map each place, coloured by its error in dB, over the terrain and with the stations that were measured."""
    shown, inputs, figure = _shown(check), layouts.region_inputs(check.scenario), go.Figure()
    area, terrain, real = inputs.area, layouts.elevation_grid(check.scenario), not is_invented(check.scenario)
    stations = inputs.stations.table.iloc[check.places.sender.unique()]
    x_km, y_km = area.project(stations.latitude, stations.longitude)
    box = _box(np.append(shown.x_km, x_km), np.append(shown.y_km, y_km))
    if terrain:
        add_relief(figure, relief_uri(terrain, area, box).decode(), box, "below")
    for outline in (*(geography(area, box) if real else ()), Outline("region", area.shape_km, NEUTRAL, 1)):
        add_outline(figure, outline, box)
    most_db = max(5 * np.ceil(np.quantile(shown.error_db.abs(), 0.95) / 5), 5) if len(shown) else 5
    marker = {
        "color": shown.error_db.round(1),
        "symbol": [_MARKS[side][1] for side in shown.side],
        "size": 9 if len(shown) < 500 else 6,
        "line": {"color": NEUTRAL, "width": 0.5},
        "colorscale": _ERROR_COLOURS,
        "cmin": -most_db,
        "cmax": most_db,
        "colorbar": {"title": {"text": "Predicted minus measured (dB)", "side": "right"}, "thickness": 12},
    }
    figure.add_scatter(x=shown.x_km.round(3), y=shown.y_km.round(3), marker=marker, **_points(shown))
    add_stations(figure, stations.assign(x_km=x_km, y_km=y_km), box)
    if real:
        add_towns(figure, area)
    frame = {"constrain": "domain", "showgrid": False, "showline": True, "mirror": True, "linecolor": "#bbb"}
    origin = "latitude {:.2f}°, longitude {:.2f}°".format(*area.centre)
    figure.update_xaxes(title=f"km east of {origin}", range=box[::2], **frame)
    figure.update_yaxes(title="km north", range=box[1::2], scaleanchor="x", **frame)
    return styled(figure.update_layout(height=440, showlegend=False))


def caption(check: ReadingCheck) -> str:
    """Return the caption that the two charts share."""
    thinned = f" {_MOST_POINTS:,} of {len(check.places):,} are drawn, picked at random." * (
        len(check.places) > _MOST_POINTS
    )
    credit = "" if is_invented(check.scenario) else f" {atlas.TOWNS_CREDIT} {atlas.COAST_CREDIT}"
    return f"A point is one station at one place.{thinned} White triangles with a dark edge are TV stations.{credit}"


def _shown(check: ReadingCheck) -> pd.DataFrame:
    return check.places if len(check.places) <= _MOST_POINTS else check.places.sample(_MOST_POINTS, random_state=1)


def _points(shown: pd.DataFrame) -> dict[str, Any]:
    bounds = {0: "", 1: "over ", -1: "under "}
    texts = [
        f"{plain(f'{row.station:.60}, channel {row.channel}')}, {row.distance_km:.1f} km"
        f"<br>error {bounds[row.side]}{row.error_db:+.1f} dB"
        for row in shown.itertuples()
    ]
    return {"mode": "markers", "hovertext": texts, "hoverinfo": "text"}


def _box(x_km: np.ndarray, y_km: np.ndarray) -> BoxKm:
    if not len(x_km):
        return -_MAP_SHAPE, -1, _MAP_SHAPE, 1
    east_km, north_km = (float(values.min() + values.max()) / 2 for values in (x_km, y_km))
    half_km = 0.55 * float(max(np.ptp(x_km) / _MAP_SHAPE, np.ptp(y_km), 1))
    return east_km - _MAP_SHAPE * half_km, north_km - half_km, east_km + _MAP_SHAPE * half_km, north_km + half_km
