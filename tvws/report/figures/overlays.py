"""What surrounds the figures on a map: outlines, stations, place names and shaded relief."""

import base64
import io
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pydeck as pdk
import rasterio.features
import shapely
from PIL import Image
from plotly.colors import hex_to_rgb
from rasterio.transform import Affine

from tvws.core import atlas
from tvws.core.atlas import places_in
from tvws.core.elevation import Box, ElevationGrid
from tvws.core.geography import Area, wrap_deg
from tvws.core.runtime import memo
from tvws.core.units import Bools, Floats, Ints
from tvws.report.figures.style import plain
from tvws.tv_coverage.layout import Layout

# ----------------------------------------------------------------------------------------------------------------------
# Lines that are drawn over a map: contours, exclusions, areas, coasts and borders.
#
# An `Outline` holds shapes in km on the study's own projection. It thins them to what a screen can show, so that a
# coast of millions of points does not travel to the browser.

BoxKm = tuple[float, float, float, float]

_MOST_POINTS = 12_000
_FINEST_SHARE = 1 / 3000
"""Of the map's longer side: detail below this is left out."""
_GEOGRAPHY: dict[atlas.LineKind, tuple[tuple[str, float], ...]] = {
    "states": (("#a9abb6", 0.7),),
    "lakes": (("#8fb4d0", 0.7),),
    "countries": (("#f2f2f5", 2.2), ("#4d4d57", 1.0)),
    "coasts": (("#f2f2f5", 2.2), ("#24557a", 1.0)),
}
"""Colour and width of each stroke. A dark line on a light one shows over every colour of a map."""


class Path(NamedTuple):
    """One line to draw, with its tooltip. `points_km` has the shape (points, 2)."""

    text: str
    points_km: Floats


@dataclass(frozen=True, eq=False)
class Outline:
    """Shapes that are drawn in one colour and have one entry in the legend."""

    name: str
    """For the legend."""
    shapes_km: Any
    """One geometry or several: lines, or polygons whose edges are drawn."""
    colour: str = "#808495"
    width: float = 1.5
    dashed: bool = False
    texts: Any = None
    """A tooltip for each shape."""

    def paths(self, box: BoxKm, most_points: int = _MOST_POINTS) -> list[Path]:
        """Return the lines within the box, simplified to at most `most_points` points. Specks are left out."""
        shapes = np.atleast_1d(np.array(self.shapes_km, object))
        texts = [""] * len(shapes) if self.texts is None else list(self.texts)
        parts, owner = shapely.get_parts(shapes, return_index=True)
        parts = np.where(shapely.get_dimensions(parts) == 2, shapely.boundary(parts), parts)
        lines, part = shapely.get_parts(shapely.clip_by_rect(parts, *box), return_index=True)
        side_km = max(box[2] - box[0], box[3] - box[1])
        owner, tolerance_km = owner[part], side_km * _FINEST_SHARE
        kept = shapely.length(lines) > 0
        while shapely.get_num_coordinates(simple := _simplified(lines[kept], tolerance_km)).sum() > most_points:
            tolerance_km *= 1.5
            kept &= shapely.length(lines) > 8 * tolerance_km
        decimals = max(0, int(np.ceil(-np.log10(tolerance_km))))
        return [
            Path(str(texts[n]), shapely.get_coordinates(line).round(decimals))
            for n, line in zip(owner[kept], simple, strict=True)
        ]


def _simplified(lines: np.ndarray, tolerance_km: float) -> np.ndarray:
    simple = shapely.simplify(lines, tolerance_km, preserve_topology=False)
    return np.where(shapely.length(simple) > 0, simple, shapely.simplify(lines, tolerance_km))


def outlines_around(layout: Layout, chosen: Bools) -> shapely.Geometry:
    """Return the ground of the chosen pixels as polygons in km. `chosen` has the shape (pixels,)."""
    return borders(layout, np.where(chosen, 0, -1))


def borders(layout: Layout, group: Ints) -> shapely.Geometry:
    """Return the ground of each group of pixels as polygons in km. `group` is each pixel's, or -1 for none."""
    grid, cells = layout.grid, np.full((layout.grid.rows, layout.grid.columns), -1, np.int32)
    cells.flat[layout.cells] = group
    to_km = Affine(grid.pixel_km, 0, grid.west_km, 0, grid.pixel_km, grid.south_km)
    found = rasterio.features.shapes(cells, cells >= 0, transform=to_km)
    return shapely.MultiPolygon([shapely.geometry.shape(shape) for shape, _ in found])


def from_degrees(area: Area, shapes: Any) -> Any:
    """Project shapes in longitude and latitude onto the region's map, in km."""
    return shapely.transform(shapely.segmentize(shapes, 0.5), lambda x, y: area.project(y, x), interleaved=False)


@memo.reused
def geography(area: Area, box: BoxKm) -> tuple[Outline, ...]:
    """Return the coasts, lakes and borders within the box, already thinned."""
    x_km, y_km = np.meshgrid(np.linspace(box[0], box[2], 30), np.linspace(box[1], box[3], 30))
    latitude, longitude = area.unproject(x_km, y_km)
    longitude = wrap_deg(longitude, area.centre[1])
    seen = Box(longitude.min() - 0.1, latitude.min() - 0.1, longitude.max() + 0.1, latitude.max() + 0.1)
    least_km = max(box[2] - box[0], box[3] - box[1]) / 40
    found = []
    for kind, strokes in _GEOGRAPHY.items():
        lines = from_degrees(area, np.array(atlas.shores(kind, seen), object))
        lines = lines[~shapely.is_closed(lines) | (shapely.length(lines) > least_km * (3 if kind == "lakes" else 1))]
        if paths := Outline(kind, lines).paths(box, _MOST_POINTS // (8 if kind in ("lakes", "states") else 4)):
            thinned = tuple(shapely.linestrings(path.points_km) for path in paths)
            found += [Outline(f"{kind} {n}", thinned, *stroke) for n, stroke in enumerate(strokes)]
    return tuple(found)


# ----------------------------------------------------------------------------------------------------------------------
# What is drawn over a map's pixels: stations, coverage circles, the region's edge and place names.
#
# Every row of a deck.gl layer is a list that begins with its tooltip. Lists keep the JSON small.

_INK, _PAPER = [25, 25, 35], [255, 255, 255]
_MASTS_WITHOUT_CROWDING, _MESH_SQUARES = 300, 30
_NAMES_SHOWN = 6
_DASHES_ACROSS, _MOST_DASHES = 70, 10_000


@dataclass(frozen=True)
class Frame:
    """A map's coordinates: the model's own km, or degrees over a street map."""

    area: Area | None = None
    streets: bool = False

    def points(self, x_km: Floats, y_km: Floats) -> np.ndarray:
        """Convert arrays of x and y in km to the map's coordinates, with a last axis of length 2.

        Longitudes run on past 180°, so that a region across that meridian stays in one piece.
        """
        if not (self.streets and self.area):
            return np.stack([x_km, y_km], axis=-1).round(3)
        latitude, longitude = self.area.unproject(x_km, y_km)
        return np.stack([wrap_deg(longitude, self.area.centre[1]), latitude], axis=-1).round(5)


def deck_layer(kind: str, name: str, rows: list[Any] | None = None, **properties: Any) -> pdk.Layer:
    """Return a deck.gl layer of that kind, which by default takes no clicks and has no tooltips."""
    return pdk.Layer(kind, rows, id=name, **{"pickable": False} | properties)


def literal(text: object) -> str:
    """Protect a user's text from deck.gl, which takes a string that begins with @@ for an expression."""
    return f"\u200b{text}" if str(text).startswith("@") else str(text)


def uncrowded(stations: pd.DataFrame, box: BoxKm) -> tuple[pd.DataFrame, bool]:
    """Return the stations in the box, and whether some were left out because their masts would hide the map.

    Where they would, the strongest mast stands for each square of a coarse mesh.
    """
    west, south, east, north = box
    shown = stations[stations.x_km.between(west, east) & stations.y_km.between(south, north)]
    shown = shown.sort_values("eirp_dbw", ascending=False, kind="stable")
    mast = shown.groupby([shown.x_km.round(2), shown.y_km.round(2)]).ngroup()
    if mast.nunique() <= _MASTS_WITHOUT_CROWDING:
        return shown, False
    side_km = max(east - west, north - south) / _MESH_SQUARES
    strongest = mast.groupby([(shown.x_km - west) // side_km, (shown.y_km - south) // side_km]).first()
    return shown[mast.isin(strongest)], len(strongest) < mast.nunique()


def sites(stations: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each mast, the strongest first, with x_km, y_km and a text that lists its stations."""
    found: dict[tuple[float, float], dict[str, list[str]]] = {}
    for row in stations.sort_values("eirp_dbw", ascending=False, kind="stable").itertuples():
        names = found.setdefault((round(row.x_km, 2), round(row.y_km, 2)), {})
        names.setdefault(row.name, []).append(str(row.channel))
    rows = []
    for place, names in found.items():
        lines = [f"{name[:60]}: channel {', '.join(channels)}" for name, channels in names.items()]
        more = [f"and {len(lines) - _NAMES_SHOWN} more"] if len(lines) > _NAMES_SHOWN else []
        rows.append((*place, "\n".join(lines[:_NAMES_SHOWN] + more)))
    return pd.DataFrame(rows, columns=["x_km", "y_km", "text"]).astype({"x_km": float, "y_km": float})


def towers(frame: Frame, masts: pd.DataFrame, pickable: bool = True) -> pdk.Layer:
    """Draw the masts from `sites` as white dots."""
    places = frame.points(masts.x_km.to_numpy(), masts.y_km.to_numpy()).tolist()
    return deck_layer(
        "ScatterplotLayer",
        "stations",
        [[literal(text), place] for text, place in zip(masts.text, places, strict=True)],
        get_position="this[1]",
        get_radius=4 if len(masts) < 50 else 2,
        radius_units="'pixels'",
        get_fill_color=_PAPER,
        stroked=True,
        get_line_color=_INK,
        get_line_width=1,
        line_width_units="'pixels'",
        pickable=pickable,
    )


def lines(frame: Frame, name: str, shapes: Any, colour: list[int] | None = None, width: float = 1.5) -> pdk.Layer:
    """Draw the edges of shapes that are given in km."""
    parts = shapely.get_parts(shapely.boundary(shapes))
    rows = [["", frame.points(*shapely.get_coordinates(part).T).tolist()] for part in parts]
    style = {"get_color": colour or [128, 132, 149], "get_width": width, "width_units": "'pixels'"}
    return deck_layer("PathLayer", name, rows, get_path="this[1]", **style)


def drawn_outline(frame: Frame, name: str, one: Outline, box: BoxKm, pickable: bool = False) -> pdk.Layer:
    """Draw the part of an outline that lies within the box."""
    paths = one.paths(box)
    length_km = sum(shapely.linestrings(path.points_km).length for path in paths)
    period_km = max((box[2] - box[0]) / _DASHES_ACROSS, length_km / _MOST_DASHES)
    rows = [
        [literal(path.text), frame.points(*piece.T).tolist()]
        for path in paths
        for piece in (_dashes(path.points_km, period_km) if one.dashed else [path.points_km])
    ]
    style = {"get_color": list(hex_to_rgb(one.colour)), "get_width": one.width, "width_units": "'pixels'"}
    pickable = pickable and one.texts is not None
    return deck_layer("PathLayer", name, rows, get_path="this[1]", joint_rounded=True, pickable=pickable, **style)


def _dashes(points_km: Floats, period_km: float) -> Floats:
    """[dash, end, (x, y)]. deck.gl's own dashes start afresh at every point, so a curve would look solid."""
    along_km = np.append(0, np.hypot(*np.diff(points_km, axis=0).T).cumsum())
    count = max(round(along_km[-1] / period_km), 4)
    ends_km = (np.arange(count)[:, None] + [0, 0.6]) * along_km[-1] / count
    return np.stack([np.interp(ends_km, along_km, axis) for axis in points_km.T], axis=-1)


def outline(frame: Frame, area: Area) -> pdk.Layer:
    """Draw the edge of the region."""
    return lines(frame, "outline", area.shape_km.simplify(area.shape_km.length / 5000))


def place_names(frame: Frame, area: Area) -> pdk.Layer:
    """Draw the names of the region's largest towns."""
    towns = places_in(area)
    places = frame.points(towns.x_km.to_numpy(), towns.y_km.to_numpy()).tolist()
    return deck_layer(
        "TextLayer",
        "places",
        [[f"• {name}", place] for name, place in zip(towns.name, places, strict=True)],
        get_text="this[0]",
        get_position="this[1]",
        get_size=11,
        get_text_anchor="'start'",
        get_pixel_offset=[-2, 0],
        get_color=_INK,
        character_set="'auto'",
        font_family="'sans-serif'",
        font_settings={"fontSize": 22},
        background=True,
        background_padding=[1, 0],
        get_background_color=[*_PAPER, 170],
    )


# ----------------------------------------------------------------------------------------------------------------------
# Shaded relief for maps over terrain.
#
# The relief is a picture of translucent lights and shadows, which is laid over a map and lets its colours through.

_MOST_SIDE_PX = 640
_LEVELS = 7
"""Of shadow, and of light. Few levels pack small, and the picture travels with every map."""
_DEEPEST_SHADOW, _BRIGHTEST_LIGHT = 0.4, 0.3
_LEAST_FULL_SLOPE = 0.03
"""Shading is stretched to the map's steepest slopes, but a plain is not made to look like mountains."""


def png_uri(image: Image.Image, **options: object) -> str:
    """Return a picture as a PNG data address. `options` go to Pillow's `save`."""
    buffer = io.BytesIO()
    image.save(buffer, "PNG", **options)
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"


@memo.reused
def relief_uri(terrain: ElevationGrid, area: Area, box: BoxKm) -> bytes:
    """Return the shaded relief of a box in km as a PNG data address.

    The light comes from the north-west. Level ground, and ground of unknown height, are transparent.
    """
    west, south, east, north = box
    step_km = max(east - west, north - south) / _MOST_SIDE_PX
    columns, rows = (max(round(side_km / step_km), 2) for side_km in (east - west, north - south))
    x_km = west + (np.arange(columns) + 0.5) * (east - west) / columns
    y_km = north - (np.arange(rows) + 0.5) * (north - south) / rows
    height_km = terrain.height_at(*area.unproject(x_km[None, :], y_km[:, None])) / 1000
    facing = np.nan_to_num(np.sum(np.gradient(height_km, step_km), axis=0) / np.sqrt(2))
    full = max(float(np.percentile(np.abs(facing), 98)), _LEAST_FULL_SLOPE)
    level = np.rint(_LEVELS * np.tanh(1.5 * facing / full)).astype(int)
    image = Image.fromarray((level + _LEVELS).astype(np.uint8))
    shares = np.arange(-_LEVELS, _LEVELS + 1) / _LEVELS
    image.putpalette([255 * int(share > 0) for share in shares for _ in "rgb"])
    opacity = np.where(shares < 0, -shares * _DEEPEST_SHADOW, shares * _BRIGHTEST_LIGHT)
    return png_uri(image, transparency=np.rint(255 * opacity).astype(np.uint8).tobytes(), bits=4).encode()


# ----------------------------------------------------------------------------------------------------------------------
# The surroundings on a map that is drawn as a Plotly chart: relief, outlines, masts and towns.
#
# Each function adds to a figure whose axes are the study's x and y in km.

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
