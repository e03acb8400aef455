"""What is drawn over a map's pixels: stations, coverage circles, the region's edge and place names.

Every row of a deck.gl layer is a list that begins with its tooltip. Lists keep the JSON small.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pydeck as pdk
import shapely
from plotly.colors import hex_to_rgb

from tvws.base.units import Floats
from tvws.base.world.geography import Area, wrap_deg
from tvws.base.world.places import places_in
from tvws.show.figures.outlines import BoxKm, Outline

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
