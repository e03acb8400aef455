"""A map layer drawn as a plain chart, so that it needs neither WebGL nor the internet, and prints."""

from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go
from markupsafe import Markup

from tvws.show.figures.backdrop import INK, add_outline, add_relief, add_stations, add_towns
from tvws.show.figures.layers import Layer
from tvws.show.figures.legend import legend_html
from tvws.show.figures.maps import box_km
from tvws.show.figures.outlines import Outline, geography
from tvws.show.figures.relief import relief_uri
from tvws.show.figures.scales import NO_FIGURE
from tvws.show.figures.style import styled

_MOST_CELLS = 90_000


class Map(NamedTuple):
    """A map for a report, with its legend as HTML."""

    figure: go.Figure
    legend: Markup
    block: int
    """How many pixels across are drawn as one cell."""


def flat_map(layer: Layer, real: bool = True) -> Map:
    """Draw a layer as a Plotly chart. A region that is not `real` gets no towns, coasts or borders."""
    grid, blocks = layer.raster.grid, layer.raster.blocks(_MOST_CELLS)
    (rows, columns), side_km = blocks.values.shape, blocks.side * grid.pixel_km
    x_km, y_km = grid.west_km + side_km * np.arange(columns + 1), grid.south_km + side_km * np.arange(rows + 1)
    colours = [*layer.scale.colours, "rgba({}, {}, {}, {:.2f})".format(*NO_FIGURE[:3], NO_FIGURE[3] / 255)]
    steps = [[(number + end) / len(colours), colour] for number, colour in enumerate(colours) for end in (0, 1)]
    classes = np.where(blocks.present, layer.scale.classes(blocks.values), np.nan).astype(np.float32)
    scale = {"colorscale": steps, "zmin": -0.5, "zmax": len(colours) - 0.5, "showscale": False}
    figure = go.Figure(go.Heatmap(x=x_km, y=y_km, z=classes, hoverinfo="skip", **scale))
    area, box, origin = layer.layout.area, box_km(layer.layout), ""
    if area and layer.layout.ground:
        add_relief(figure, relief_uri(layer.layout.ground, area, box).decode(), box)
    edge = [Outline("region", area.shape_km, INK, 1)] if area else []
    for outline in (*(geography(area, box) if area and real else ()), *edge, *layer.outlines):
        add_outline(figure, outline, box)
    if dots := layer.dots:
        marker = {"size": 4, "color": np.array(dots.scale.colours)[dots.scale.classes(dots.values)].tolist()}
        x, y = dots.points_km.T.astype(np.float32)
        figure.add_scatter(x=x, y=y, mode="markers", marker=marker, hovertext=dots.texts, hoverinfo="text")
        if dots.marked_km:
            ring = {"size": 14, "symbol": "circle-open", "color": INK, "line_width": 2}
            figure.add_scatter(x=dots.marked_km[:1], y=dots.marked_km[1:], marker=ring, hoverinfo="skip")
    add_stations(figure, layer.layout.stations, box)
    if area:
        if real:
            add_towns(figure, area)
        origin = " of latitude {:.2f}°, longitude {:.2f}°".format(*area.centre)
    frame = {"constrain": "domain", "showgrid": False, "showline": True, "mirror": True, "linecolor": "#bbb"}
    figure.update_xaxes(title=f"km east{origin}", range=x_km[[0, -1]].tolist(), **frame)
    figure.update_yaxes(title="km north", range=y_km[[0, -1]].tolist(), scaleanchor="x", **frame)
    height = 60 + int(np.clip(600 * rows / columns, 160, 300 if grid.wraps else 480))
    styled(figure.update_layout(height=height, showlegend=False)).update_layout(margin_t=8)
    return Map(figure, Markup(legend_html(layer)), blocks.side)
