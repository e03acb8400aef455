"""A map or a curve as one SVG picture.

The first page of the dashboard shows these in place of interactive maps and charts. They need no graphics card and no
script, which spares a visitor's browser several megabytes of JavaScript before the first answer.
"""

import base64
from collections.abc import Mapping
from html import escape

import numpy as np

from tvws.answers.analysis.summaries import admission_by_distance
from tvws.answers.pipeline.solution import Solution
from tvws.core import atlas
from tvws.core.geography import Area
from tvws.report.figures.layers import Layer
from tvws.report.figures.maps import Look, box_km, picture_uri
from tvws.report.figures.overlays import BoxKm, Outline, geography, relief_uri
from tvws.report.figures.style import COLOURS, DASHES, NEUTRAL
from tvws.tv_coverage.layout import Layout

_SIDE = 420
"""The longer side in the picture's own units, which are about a screen's pixels."""
_MOST_POINTS = 3_000
_MOST_MASTS = 400
_CHART_LEFT, _CHART_RIGHT, _CHART_TOP, _CHART_BOTTOM = 48, 450, 46, 246
_DASH_ARRAYS = {"solid": "none", "dot": "2 4", "dash": "8 5", "dashdot": "8 4 2 4"}


class _Canvas:
    def __init__(self, box: BoxKm) -> None:
        self.box, self.per_km = box, _SIDE / max(box[2] - box[0], box[3] - box[1])
        self.width, self.height = self.at(box[2], box[1])

    def at(self, x_km: float, y_km: float) -> tuple[float, float]:
        return round((x_km - self.box[0]) * self.per_km, 1), round((self.box[3] - y_km) * self.per_km, 1)

    def image(self, uri: str, box: BoxKm, rendering: str) -> str:
        (left, top), (right, bottom) = self.at(box[0], box[3]), self.at(box[2], box[1])
        return (
            f'<image href="{uri}" x="{left}" y="{top}" width="{right - left:.1f}" height="{bottom - top:.1f}" '
            f'preserveAspectRatio="none" style="image-rendering:{rendering}"/>'
        )

    def line(self, one: Outline) -> str:
        paths = (path.points_km.tolist() for path in one.paths(self.box, _MOST_POINTS))
        steps = "".join("M" + " ".join("{},{}".format(*self.at(*point)) for point in path) for path in paths)
        dashes = ' stroke-dasharray="5 3"' * one.dashed
        return f'<path d="{steps}" fill="none" stroke="{one.colour}" stroke-width="{one.width}"{dashes}/>'

    def masts(self, layout: Layout) -> str:
        sites = np.unique(layout.stations[["x_km", "y_km"]].to_numpy().round(1), axis=0)
        sites = sites[((sites >= self.box[:2]) & (sites <= self.box[2:])).all(axis=1)]
        if len(sites) > _MOST_MASTS:
            return ""
        dot = f'<circle cx="{{}}" cy="{{}}" r="{3.5 if len(sites) < 50 else 1.5}"/>'
        dots = "".join(dot.format(*self.at(*site)) for site in sites.tolist())
        return f'<g fill="#fff" stroke="#191923" stroke-width="0.8">{dots}</g>'

    def name(self, words: str, x_km: float, y_km: float) -> str:
        x, y = self.at(x_km, y_km)
        anchor, words = ("end", f"{words} •") if x > 0.8 * self.width else ("start", f"• {words}")
        return (
            f'<text x="{x}" y="{y + 4}" text-anchor="{anchor}" font-family="sans-serif" font-size="11" fill="#191923" '
            f'stroke="#fff" stroke-width="2.5" stroke-linejoin="round" paint-order="stroke">{escape(words)}</text>'
        )


def _framed(area: Area) -> BoxKm:
    """The region, with a little of its surroundings."""
    west, south, east, north = area.shape_km.bounds
    edge_km = max(east - west, north - south) / 30
    return west - edge_km, south - edge_km, east + edge_km, north + edge_km


def still_map(layer: Layer, look: Look) -> tuple[str, str]:
    """Draw a map layer, and return the picture as a data address together with its caption."""
    layout, area = layer.layout, layer.layout.area
    canvas = _Canvas(box := _framed(area) if area else box_km(layout))
    parts = [canvas.image(*picture_uri(layer), "pixelated")]
    if area and layout.terrain and look.relief:
        parts.append(canvas.image(relief_uri(layout.terrain, area, box).decode(), box, "auto"))
    named = area if look.place_names else None
    outlines = [*(geography(named, box) if named else ()), *([Outline("region", area.shape_km)] if area else [])]
    parts += [*map(canvas.line, (*outlines, *layer.outlines)), masts := canvas.masts(layout)]
    if named:
        parts += [canvas.name(town.name, town.x_km, town.y_km) for town in atlas.places_in(named).itertuples()]
    size = f'width="{canvas.width}" height="{canvas.height}" viewBox="0 0 {canvas.width} {canvas.height}"'
    svg = f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{"".join(parts)}</svg>'
    caption = [f"The map is {box[2] - box[0]:,.0f} km wide{'; white dots are TV masts' if masts else ''}."]
    caption += [atlas.TOWNS_CREDIT, atlas.COAST_CREDIT] if named else []
    return _data_address(svg), " ".join(caption)


def still_admission_chart(solutions: Mapping[str, Solution]) -> str:
    """Draw the admitted share of the demand against the distance from the nearest tower (the paper's Fig. 5).

    Parameters
    ----------
    solutions : mapping of str to Solution
        A curve for each, by its name in the legend.

    Returns
    -------
    str
        The picture as a data address. Its colours suit a light and a dark background.
    """
    curves = {name: admission_by_distance(solution) for name, solution in solutions.items()}
    farthest_km = max((rings.distance_km.max() for rings in curves.values() if len(rings)), default=1.0)
    step_km = next(size * 10.0**n for n in range(-2, 5) for size in (1, 2, 5) if size * 10.0**n * 7 >= farthest_km)

    def x(distance_km: float) -> float:
        return round(_CHART_LEFT + (_CHART_RIGHT - _CHART_LEFT) * distance_km / farthest_km, 1)

    def y(share: float) -> float:
        return round(_CHART_BOTTOM + (_CHART_TOP - _CHART_BOTTOM) * share, 1)

    parts = []
    for share in np.linspace(0, 1, 5):
        parts.append(f'<path d="M{_CHART_LEFT},{y(share)} H{_CHART_RIGHT}" stroke="{NEUTRAL}" stroke-opacity="0.3"/>')
        parts.append(f'<text x="{_CHART_LEFT - 6}" y="{y(share) + 4}" text-anchor="end">{100 * share:.0f}</text>')
    for distance_km in np.arange(0, farthest_km, step_km):
        parts.append(f'<text x="{x(distance_km)}" y="{y(0) + 17}" text-anchor="middle">{distance_km:g}</text>')
    for number, (name, rings) in enumerate(curves.items()):
        constraint = solutions[name].constraint
        points = [f"{x(ring.distance_km)},{y(ring.admission_ratio)}" for ring in rings.itertuples()]
        left, top = _CHART_LEFT + 200 * (number % 2), 8 + 14 * (number // 2)
        steps = f"M{left},{top} h26" + (f" M{' '.join(points)} h0.1" if points else "")
        line = f'stroke="{COLOURS[constraint]}" stroke-dasharray="{_DASH_ARRAYS.get(DASHES[constraint], "12 4")}"'
        parts.append(f'<path d="{steps}" fill="none" stroke-width="2.5" stroke-linecap="round" {line}/>')
        parts.append(f'<text x="{left + 32}" y="{top + 4}">{escape(name)}</text>')
    parts += [
        f'<text x="{x(farthest_km / 2)}" y="{y(0) + 36}" text-anchor="middle">'
        "Distance from the nearest TV tower (km)</text>",
        f'<text transform="translate(12 {y(0.5)}) rotate(-90)" text-anchor="middle">Demand admitted (%)</text>',
    ]
    style = f'viewBox="0 0 460 290" width="460" height="290" font-family="sans-serif" font-size="12" fill="{NEUTRAL}"'
    return _data_address(f'<svg xmlns="http://www.w3.org/2000/svg" {style}>{"".join(parts)}</svg>')


def _data_address(svg: str) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
