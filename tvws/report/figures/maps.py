"""pydeck maps of a layer. They are drawn on the model's own projection, and need no network unless asked for streets.

The colours are one picture. Tooltips and clicks come from clear squares laid over it, which cost far more for each
pixel, so on a large grid those cover blocks of pixels before the picture has to.
"""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pydeck as pdk
import shapely
from PIL import Image
from pydeck.bindings.json_tools import default_serialize

from tvws.core import atlas
from tvws.core.atlas import TOWNS_CREDIT
from tvws.core.geography import Area
from tvws.readers.region import RegionInputs
from tvws.report.figures import layers, overlays
from tvws.report.figures.layers import Dots, Layer
from tvws.report.figures.overlays import BoxKm, Frame, Outline, deck_layer, geography, png_uri, relief_uri
from tvws.tv_coverage.layout import Layout

PICTURE_CELLS = 120_000

_MERGED = {"mean": "the mean", "worst": "the worst", "strongest": "the strongest", "commonest": "the commonest answer"}
_STATIONS_ALL_SHOWN = 3_000
_EQUATOR_KM = 40_075
_TILE_PX = 512
_TOOLTIP = {"text": "{0}", "style": {"fontSize": "13px", "color": "#fafafa", "borderRadius": "4px", "zIndex": 10}}


@dataclass(frozen=True)
class Look:
    """How a map is drawn. `squares` is the greatest number of tooltips, each for a pixel or a block of pixels."""

    width_px: int = 420
    """The map opens at a zoom that fits this width."""
    most_height_px: int = 400
    squares: int = 4_000
    streets: bool = False
    place_names: bool = True
    """With them come coasts, lakes and borders."""
    clickable: bool = False
    relief: bool = True


@dataclass(frozen=True)
class Map:
    """An interactive map, with its height on the screen and the caption that belongs under it."""

    deck: pdk.Deck
    height_px: int
    caption: str


class _Deck(pdk.Deck):
    def to_json(self) -> str:
        """Without indents, which would be most of it."""
        return json.dumps(self, default=default_serialize, sort_keys=True, separators=(",", ":"))


def layer_map(layer: Layer, look: Look, marked: int | None = None) -> Map:
    """Draw a layer as an interactive map.

    Parameters
    ----------
    layer : Layer
        What the map shows.
    look : Look
        Its size and background.
    marked : int, optional
        A pixel to draw a ring around.

    Returns
    -------
    Map
        The map with the TV masts, and in a real region with towns, coasts and borders.
    """
    layout, grid = layer.layout, layer.layout.grid
    frame, box = Frame(layout.area, look.streets and layout.area is not None), box_km(layout)
    drawn = [] if frame.streets else [_picture(layer, "picture")]
    if look.relief and not frame.streets and layout.area and layout.terrain:
        image = f"'{relief_uri(layout.terrain, layout.area, box).decode()}'"
        drawn.append(deck_layer("BitmapLayer", "relief", image=image, bounds=list(box)))
    # A new name ends the selection, which Streamlit would show by dimming everything else.
    dots = layer.dots
    marked_km = dots.marked_km if dots else None if marked is None else grid.centres_km(layout.cells[marked])
    drawn.append(_squares(layer, frame, look.squares, f"pixels {marked_km if dots else marked}"))
    drawn += [_dots(dots, frame)] if dots else []
    shown, thinned = overlays.uncrowded(layout.stations, box)
    drawn += _surroundings(frame, box, overlays.sites(shown), look, layer.outlines)
    if marked_km is not None:
        ring = shapely.Point(*marked_km).buffer(max(0 if dots else grid.pixel_km, (box[2] - box[0]) / 60))
        drawn += [overlays.lines(frame, f"mark{n}", ring, [255 * n] * 3, 5 - 3 * n) for n in (0, 1)]
    view = layout.area.shape_km.bounds if dots and layout.area else box
    return _map(drawn, frame, view, look, _thinning(layer, frame, look), thinned)


def layout_map(layout: Layout, look: Look) -> Map:
    """Draw the TV coverage. The wrap-around square has its copies around it, as in the paper's Fig. 4."""
    layer, frame = layers.coverage(layout), Frame()
    if layout.area:
        return layer_map(layer, look)
    side_km, masts = box_km(layout)[2], overlays.sites(layout.stations)
    shifts = [(east * side_km, north * side_km) for east in (-1, 0, 1) for north in (-1, 0, 1)]
    drawn = [_picture(layer, f"picture{n}", shift, 0.3 if any(shift) else 1.0) for n, shift in enumerate(shifts)]
    copies = pd.concat(
        masts.assign(x_km=masts.x_km + x, y_km=masts.y_km + y, text=("Copy of " if x or y else "") + masts.text)
        for x, y in shifts
    )
    radius_km = float(layout.stations.coverage_radius_km.max())
    drawn += [
        _squares(layer, frame, look.squares),
        overlays.lines(
            frame, "coverage", shapely.buffer(shapely.points(copies.x_km, copies.y_km), radius_km, quad_segs=16)
        ),
        overlays.lines(frame, "square", shapely.box(0, 0, side_km, side_km), [170, 51, 119], 2.5),
        overlays.towers(frame, copies),
    ]
    words = f"The framed square is the study, and the pale ones its copies. Coverage circles: {radius_km:.1f} km."
    view = (-side_km / 2, -side_km / 2, 1.5 * side_km, 1.5 * side_km)
    return _map(drawn, frame, view, look, f"{words} {_thinning(layer, frame, look)}")


def stations_map(inputs: RegionInputs, look: Look) -> Map:
    """Draw the stations as they were read from their file, before any coverage is predicted."""
    area, table = inputs.area, inputs.stations.table
    x_km, y_km = area.project(table.latitude.to_numpy(float), table.longitude.to_numpy(float))
    frame = Frame(area, look.streets)
    box = area.shape_km.envelope.buffer(area.shape_km.envelope.length / 30).bounds
    shown, thinned = table.assign(x_km=x_km, y_km=y_km), False
    if len(shown) > _STATIONS_ALL_SHOWN:  # Up to there, a misread position can be found by zooming out.
        shown, thinned = overlays.uncrowded(shown, box)
    drawn = _surroundings(frame, box, overlays.sites(shown), look)
    return _map(drawn, frame, box, look, "The grey line is the region.", thinned)


def clicked_km(layer: Layer, look: Look, row: list[Any]) -> tuple[float, float]:
    """Return x and y in km of what was clicked: a point, or the middle pixel of a square. `row` is its data."""
    if isinstance(row[1], list):
        return float(row[3][0]), float(row[3][1])
    grid, side = layer.raster.grid, layer.raster.side(look.squares)
    north, east = np.divmod(layer.raster.cells, grid.columns)
    nearest = np.argmin(np.hypot(east - (row[1] + 0.5) * side + 0.5, north - (row[2] + 0.5) * side + 0.5))
    x_km, y_km = grid.centres_km(layer.raster.cells[nearest])
    return float(x_km), float(y_km)


def box_km(layout: Layout) -> BoxKm:
    """Return the west, south, east and north edge of the layout's grid, in km."""
    grid = layout.grid
    east_km, north_km = grid.west_km + grid.columns * grid.pixel_km, grid.south_km + grid.rows * grid.pixel_km
    return grid.west_km, grid.south_km, east_km, north_km


def picture_uri(layer: Layer) -> tuple[str, BoxKm]:
    """Return the layer's colours as a PNG data address, and the box in km that the picture covers."""
    blocks, grid = layer.raster.blocks(PICTURE_CELLS), layer.raster.grid
    rgba = layer.scale.rgba(blocks.values) * blocks.present[..., None]
    height_km, width_km = (count * blocks.side * grid.pixel_km for count in blocks.values.shape)
    box = grid.west_km, grid.south_km, grid.west_km + width_km, grid.south_km + height_km
    return png_uri(Image.fromarray(rgba[::-1])), box


def _picture(layer: Layer, name: str, shift_km: tuple[float, float] = (0, 0), opacity: float = 1.0) -> pdk.Layer:
    uri, box = picture_uri(layer)
    return deck_layer(
        "BitmapLayer",
        name,
        image=f"'{uri}'",
        bounds=np.add(box, shift_km * 2).tolist(),
        opacity=opacity**2.2,  # deck.gl takes the root, as a gamma correction.
        texture_parameters={"minFilter": "nearest", "magFilter": "nearest"},
    )


def _squares(layer: Layer, frame: Frame, most: int, name: str = "pixels") -> pdk.Layer:
    """Rows are text, column and row. Over streets, which a picture would not fit, also corners and a colour."""
    blocks, grid = layer.raster.blocks(most), layer.raster.grid
    north, east = np.nonzero(blocks.present)
    values, step_km = blocks.values[north, east], blocks.side * grid.pixel_km
    columns = [layer.scale.texts(values), east.tolist(), north.tolist()]
    corners = ((0, 0), (1, 0), (1, 1), (0, 1))
    style: dict[str, Any]
    if frame.streets:
        right, up = np.transpose(corners)
        x_km, y_km = grid.west_km + (east[:, None] + right) * step_km, grid.south_km + (north[:, None] + up) * step_km
        columns += [frame.points(x_km, y_km).tolist(), layer.scale.rgba(values).tolist()]
        style = {"get_polygon": "this[3]", "get_fill_color": "this[4]", "opacity": 0.4}
    else:
        to_km = [step_km, 0, 0, 0, 0, step_km, 0, 0, 0, 0, 1, 0, grid.west_km, grid.south_km, 0, 1]
        polygon = ",".join(f"[this[1]+{right},this[2]+{up}]" for right, up in corners)
        style = {"get_polygon": f"[{polygon}]", "get_fill_color": [255, 255, 255, 0], "model_matrix": to_km}
    return deck_layer("SolidPolygonLayer", name, list(zip(*columns, strict=True)), pickable=True, **style)


def _dots(dots: Dots, frame: Frame) -> pdk.Layer:
    """Rows are text, position, colour and the place in km."""
    columns = frame.points(*dots.points_km.T), dots.scale.rgba(dots.values), dots.points_km.round(4)
    rows = list(zip(dots.texts, *(column.tolist() for column in columns), strict=True))
    style = {"get_position": "this[1]", "get_fill_color": "this[2]", "get_radius": 2.6, "radius_units": "'pixels'"}
    return deck_layer("ScatterplotLayer", f"dots {dots.marked_km}", rows, pickable=True, **style)


def _surroundings(
    frame: Frame, box: BoxKm, masts: pd.DataFrame, look: Look, outlines: tuple[Outline, ...] = ()
) -> list[pdk.Layer]:
    """Where pixels take clicks, stations and outlines let them through."""
    area = frame.area
    drawn = [overlays.outline(frame, area)] if area else []
    named = geography(area, box) if area and _named(frame, look) else ()
    drawn[:0] = [overlays.drawn_outline(frame, one.name, one, box) for one in named]
    drawn += [overlays.drawn_outline(frame, f"line{n}", one, box, not look.clickable) for n, one in enumerate(outlines)]
    drawn.append(overlays.towers(frame, masts, not look.clickable))
    if area and _named(frame, look):
        drawn.append(overlays.place_names(frame, area))
    return drawn


def _named(frame: Frame, look: Look) -> bool:
    return frame.area is not None and look.place_names and not frame.streets


def _thinning(layer: Layer, frame: Frame, look: Look) -> str:
    square, merged = layer.raster.side(look.squares), _MERGED[layer.raster.merge]
    colour = square if frame.streets else layer.raster.side(PICTURE_CELLS)
    said = (("Colours show", colour), ("Tooltips give", square))
    return " ".join(f"{what} {merged} of {side} × {side} pixels." for what, side in said if side > 1)


def _map(drawn: list[pdk.Layer], frame: Frame, box: BoxKm, look: Look, remark: str, thinned: bool = False) -> Map:
    west, south, east, north = box
    px_per_km = min(look.width_px / (east - west), look.most_height_px / (north - south))
    if frame.streets and frame.area:
        view = _over_streets(frame.area, px_per_km)
    else:
        # On a switch to streets, deck.gl draws once more from this state, and then needs a latitude in it.
        state = {"target": [(west + east) / 2, (south + north) / 2, 0], "latitude": 0, "longitude": 0}
        view = {
            "views": [pdk.View(type="OrthographicView", controller={"scrollZoom": look.clickable}, flip_y=False)],
            "initial_view_state": state | {"zoom": math.log2(px_per_km)},
            "map_provider": None,
        }
    masts = "the strongest TV mast of each neighbourhood" if thinned else "TV masts"
    words = [f"White dots are {masts}. The map is {east - west:,.0f} km wide.", remark]
    words += [TOWNS_CREDIT, atlas.COAST_CREDIT] if _named(frame, look) else []
    deck = _Deck(drawn, tooltip=_TOOLTIP, **view)
    return Map(deck, max(round(px_per_km * (north - south)), 160), " ".join(filter(None, words)))


def _over_streets(area: Area, px_per_km: float) -> dict[str, Any]:
    """With no style named, Streamlit takes the street map that suits its theme."""
    latitude, longitude = area.centre
    zoom = math.log2(px_per_km * _EQUATOR_KM * math.cos(math.radians(latitude)) / _TILE_PX)
    return {"initial_view_state": {"latitude": latitude, "longitude": longitude, "zoom": zoom}, "map_style": None}
