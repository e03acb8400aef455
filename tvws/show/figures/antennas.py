"""A station's horizontal antenna pattern as a polar chart.

The chart shows the pattern as tvws read it from the station file, after any rotation. A pattern that was misread,
for instance with its beam pointing backwards, is seen here at once.
"""

import numpy as np
import plotly.graph_objects as go

from tvws.inputs.stations.power import DIPOLE_GAIN_DB
from tvws.inputs.stations.station_list import StationList
from tvws.show.figures.style import COLOURS, NEUTRAL, plain, styled

_SHOWN_DB = 30
_GRID = "rgba(128, 132, 149, 0.35)"
_COMPASS = ("N", "45°", "E", "135°", "S", "225°", "W", "315°")


def pattern_labels(stations: StationList) -> dict[int, str]:
    """Return a label for each station that has a directional antenna, by its index in `stations.table`."""
    if stations.pattern_db is None:
        return {}
    table = stations.table[stations.pattern_db.min(axis=1) < 0]
    rows = zip(table.index, table.name, table.channel, table.row, strict=True)
    return {index: f"{name}, channel {channel} (row {row})" for index, name, channel, row in rows}


def pattern_chart(stations: StationList, index: int) -> go.Figure:
    """Draw one station's pattern in dB relative to its peak, with north at the top and bearings clockwise.

    Parameters
    ----------
    stations
        A station list that has patterns.
    index
        The station's index in `stations.table`.

    Returns
    -------
    plotly.graph_objects.Figure
        The outer ring is the peak, and the centre is 30 dB or more below it.
    """
    assert stations.pattern_db is not None
    station, bearings_deg = stations.table.iloc[index], np.arange(361)
    pattern_db = stations.pattern_db[index, bearings_deg % 360]
    erp_dbw = station.eirp_dbw - DIPOLE_GAIN_DB + pattern_db
    trace = go.Scatterpolar(
        theta=bearings_deg,
        r=np.maximum(pattern_db, -_SHOWN_DB),
        customdata=np.column_stack([pattern_db, erp_dbw]),
        mode="lines",
        fill="toself",
        fillcolor="rgba(0, 114, 178, 0.2)",
        line={"color": COLOURS["combined"], "width": 2},
        hoveron="points",
        hovertemplate="%{theta}: %{customdata[0]:.1f} dB, ERP %{customdata[1]:.1f} dBW<extra></extra>",
    )
    lines = {"gridcolor": _GRID, "linecolor": NEUTRAL}
    compass = {"tickvals": np.arange(0, 360, 45), "ticktext": _COMPASS, "rotation": 90, "direction": "clockwise"}
    rings = {"range": [-_SHOWN_DB, 0], "tickvals": [-20, -10, 0], "ticksuffix": " dB", "angle": 67.5, "tickangle": 67.5}
    title = f"{plain(station['name'][:40])}: peak ERP {erp_dbw.max():.1f} dBW toward {pattern_db.argmax()}°"
    polar = {"bgcolor": "rgba(0, 0, 0, 0)", "angularaxis": lines | compass, "radialaxis": lines | rings}
    figure = styled(go.Figure([trace], {"title": {"text": title}, "polar": polar, "height": 380}))
    return figure.update_layout(margin={"l": 35, "r": 35, "t": 65, "b": 30}, polar_radialaxis_showline=False)
