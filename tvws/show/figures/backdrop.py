"""The surroundings on a map that is drawn as a Plotly chart: relief, outlines, masts and towns.

Each function adds to a figure whose axes are the study's x and y in km.
"""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tvws.base.world.geography import Area
from tvws.base.world.places import places_in
from tvws.show.figures.outlines import BoxKm, Outline
from tvws.show.figures.overlays import sites, uncrowded
from tvws.show.figures.style import plain

INK = "#222"


def add_stations(figure: go.Figure, stations: pd.DataFrame, box: BoxKm) -> None:
    """Add a triangle for each mast within the box."""
    masts = sites(uncrowded(stations, box)[0])
    size = 10 if len(masts) < 30 else 6 if len(masts) < 200 else 4
    marker = {"symbol": "triangle-up", "size": size, "color": "#fff", "line": {"color": INK, "width": 1}}
    texts = [plain(text).replace("\n", "<br>") for text in masts.text]
    figure.add_scatter(x=masts.x_km, y=masts.y_km, mode="markers", marker=marker, hovertext=texts, hoverinfo="text")


def add_relief(figure: go.Figure, uri: str, box: BoxKm, layer: str = "above") -> None:
    """Add the picture from `relief_uri`, "above" or "below" the chart's traces."""
    west, south, east, north = box
    place = {"x": west, "y": north, "sizex": east - west, "sizey": north - south, "xref": "x", "yref": "y"}
    figure.add_layout_image(source=uri, sizing="stretch", layer=layer, **place)


def add_outline(figure: go.Figure, outline: Outline, box: BoxKm) -> None:
    """Add the part of an outline that lies within the box."""
    if paths := outline.paths(box):
        x_km, y_km = np.concatenate([[*path.points_km, (np.nan, np.nan)] for path in paths], dtype=np.float32).T
        line = {"color": outline.colour, "width": outline.width, "dash": "dot" if outline.dashed else "solid"}
        figure.add_scatter(x=x_km, y=y_km, mode="lines", line=line, hoverinfo="skip")


def add_towns(figure: go.Figure, area: Area) -> None:
    """Add the names of the region's largest towns."""
    label = {"showarrow": False, "font_size": 10, "bgcolor": "rgba(255, 255, 255, 0.75)", "borderpad": 0}
    for town in places_in(area).itertuples():
        figure.add_annotation(x=town.x_km, y=town.y_km, text=plain(town.name), **label)
