"""The parts that all reports share: the page itself, the list of assumptions, and maps as plain charts."""

from functools import cache
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from tvws.answers.editing.presets import is_invented
from tvws.answers.pipeline.solution import Solution
from tvws.answers.wording.claims import loss_figure as viewers
from tvws.answers.wording.claims import loss_share
from tvws.answers.wording.results import chance, percent
from tvws.core import atlas
from tvws.core.notes.phrases import about
from tvws.core.scope import Scope
from tvws.readers.files import size_bytes
from tvws.report.figures.layers import Layer, legend_html
from tvws.report.figures.maps import box_km
from tvws.report.figures.overlays import (
    INK,
    Outline,
    add_outline,
    add_relief,
    add_stations,
    add_towns,
    geography,
    relief_uri,
)
from tvws.report.figures.style import LABELS, NO_FIGURE, styled
from tvws.scenario import Scenario
from tvws.scenario.fields import Section, parameters
from tvws.scenario.sections import SECTIONS
from tvws.scenario.tables import REPEATED
from tvws.version import __version__

# ----------------------------------------------------------------------------------------------------------------------
# From a Jinja template to a finished HTML page.
#
# The page holds its own style, its charts and Plotly itself, and may load nothing else, so it opens offline. Every
# value is escaped, so that the names in a user's files stay text.

_WIDTH_PX = 680
"""Of the text on A4 and on Letter. Plotly cannot redraw while a page prints, so charts are this wide throughout."""


def page(template: str, **content: Any) -> str:
    """Fill in one of the files in templates/, and return the HTML."""
    shared = {"version": __version__, "labels": LABELS, "plotly": Markup(get_plotlyjs())}
    return _environment().get_template(template).render(content | shared)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("tvws.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"chart": _chart, "percent": _percent, "count": _count, "probability": _probability}
    environment.filters |= {"about": about, "viewers": viewers, "loss": loss_share, "chance": chance}
    return environment


def _chart(figure: go.Figure) -> Markup:
    """As data for the page's one script. Plotly's JSON has no < or /, so no text in it can end the element."""
    fixed = go.Figure(figure).update_layout(width=_WIDTH_PX, font={"family": "system-ui, sans-serif", "color": "#222"})
    return Markup('<figure class="chart"><script type="application/json">{}</script></figure>').format(
        Markup(fixed.to_json())
    )


def _percent(value: float | None) -> str:
    return "–" if value is None or pd.isna(value) else percent(value)


def _count(value: float | None) -> str:
    return "–" if pd.isna(value) else f"{value:,.0f}"


def _probability(value: float | None) -> str:
    return "–" if pd.isna(value) else f"{value:.4f}"


# ----------------------------------------------------------------------------------------------------------------------
# Every parameter and input file of a scenario, laid out for reading.

_HEADINGS = {"layout": "Towers and ground", "receiver": "TV receiver"}


class Assumption(NamedTuple):
    """One setting of a scenario, as a row of the report."""

    title: str
    key: str
    value: str
    """With its unit. A key that is not set has the help text that says what then applies."""
    changed: bool
    """From the default."""


def stated(scenario: Scenario) -> dict[str, Any]:
    """Return what the template assumptions.html shows: every setting, every input file, and the scenario's digest."""
    return {"assumptions": _assumptions(scenario), "files": _input_files(scenario), "digest": scenario.digest}


def _assumptions(scenario: Scenario) -> dict[str, list[Assumption]]:
    """By the heading of each section."""
    data = scenario.to_dict()
    unused = "density_per_km2" if scenario.has_population else "per_person"
    found = {
        _HEADINGS.get(name, name.capitalize()): _section(getattr(scenario, name), data[name], name)
        for name in ("layout", *SECTIONS)
    }
    if scenario.terrain:
        rows = _section(scenario.terrain, data["terrain"], "terrain")
        found["Terrain"] = [_cci_model(scenario, row) if row.key == "terrain.cci_model" else row for row in rows]
    for name in ("calibration", *["sampling"] * (scenario.protection.scope is Scope.HOMES)):
        found[name.capitalize()] = _section(table := getattr(scenario, name), table.model_dump(), name)
    found["Today's rules"] = _section(scenario.rules, scenario.rules.model_dump(), "rules")
    for name in ("signals", "exclusions"):
        for number, (table, values) in enumerate(zip(getattr(scenario, name), data.get(name, ()), strict=True), 1):
            rows = _section(table, values, f"{name}.{number}")
            found[f"{REPEATED[name].noun.capitalize()} {number}"] = [row for row in rows if row.changed]
    for device, values in zip(scenario.devices, data["devices"], strict=True):
        rows = _section(device, values, "devices")
        found[f"Devices: {device.name}"] = [row for row in rows if row.key != f"devices.{unused}"]
    if isinstance(scenario.receiver.protection_ratio_db, str):
        read = Assumption("Protection ratios in that file, by offset", "", f"{_text(scenario.ratios_db)} dB", True)
        found[_HEADINGS["receiver"]].append(read)
    return found


def _cci_model(scenario: Scenario, row: Assumption) -> Assumption:
    """The setting alone would mislead, because at homes co-channel interference always follows the terrain."""
    if scenario.protection.scope is Scope.HOMES:
        return row._replace(value="p1812, as always at homes", changed=False)
    return row._replace(value=f"{row.value} in the validation by pixel; always p1812 in the check at homes")


def _input_files(scenario: Scenario) -> list[tuple[str, str, int, str]]:
    """The key, name, size in bytes and SHA-256 of each."""
    files = {key: scenario.files[name] for key, name in scenario.file_names.items()}
    return [(key, file.name, size_bytes(file), file.digest) for key, file in files.items()]


def _section(section: Section, values: dict[str, Any], prefix: str) -> list[Assumption]:
    rows = []
    for name, parameter in parameters(type(section)).items():
        value = values.get(name)
        if value is None:
            text = f"Not set. {parameter.help}"
        else:
            text = value if isinstance(value, str) else f"{_text(value)} {parameter.unit}".strip()
        rows.append(Assumption(parameter.title, f"{prefix}.{name}", text, getattr(section, name) != parameter.default))
    return rows


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return "; ".join(f"{_text(key)}: {_text(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list):
        return ", ".join(map(_text, value)) or "none"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


# ----------------------------------------------------------------------------------------------------------------------
# A map layer drawn as a plain chart, so that it needs neither WebGL nor the internet, and prints.

_MOST_CELLS = 90_000


class Map(NamedTuple):
    """A map for a report, with its legend as HTML."""

    figure: go.Figure
    legend: Markup
    block_km: float | None
    """The side of a drawn cell, if it joins several of the layer's own."""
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
    if area and layer.layout.terrain:
        add_relief(figure, relief_uri(layer.layout.terrain, area, box).decode(), box)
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
    return Map(figure, Markup(legend_html(layer)), side_km if blocks.side > 1 else None)


# ----------------------------------------------------------------------------------------------------------------------
# A study's maps. An invented region gets no real towns, coasts or borders.


def map_of(solution: Solution, layer: Layer) -> Map:
    """Draw one of a solution's layers for a report."""
    return flat_map(layer, is_real(solution.scenario))


def credit(scenario: Scenario) -> str:
    """Return the credits for the place names and coasts, if the study's maps show any."""
    return f"{atlas.TOWNS_CREDIT} {atlas.COAST_CREDIT}" if is_real(scenario) else ""


def is_real(scenario: Scenario) -> bool:
    """Return whether a study is of a real place, so that its maps may show towns, coasts and borders."""
    return scenario.layout.kind == "region" and not is_invented(scenario)
