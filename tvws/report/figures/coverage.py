"""TV coverage in pictures: its maps, a station's antenna pattern, and the terrain profile of a path."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import plotly.colors
import plotly.graph_objects as go
import shapely

from tvws.answers.analysis.link_budget import LinkBudget
from tvws.answers.analysis.place import SignalPath
from tvws.answers.pipeline.audiences import Coverage, contours_km
from tvws.answers.pipeline.layouts import bare_layout
from tvws.answers.wording.coverage import path_heading
from tvws.core.geography import destination
from tvws.core.units import Floats, Ints
from tvws.propagation.path_profile import Profile
from tvws.readers.stations.power import DIPOLE_GAIN_DB
from tvws.readers.stations.station_list import StationList
from tvws.report.figures import style
from tvws.report.figures.layers import Layer, Merge, Raster
from tvws.report.figures.overlays import Outline
from tvws.report.figures.style import COLOURS, NEUTRAL, Scale, plain, styled
from tvws.tv_coverage.audience import map_grid
from tvws.tv_coverage.grid import Grid
from tvws.tv_coverage.terrain_signals import BEARINGS_DEG

# ----------------------------------------------------------------------------------------------------------------------
# The terrain profile of a radio path as a chart.
#
# The ground is raised by the earth's bulge, so that the line of sight is straight. The first Fresnel zone is drawn
# around that line.

_EARTH, _CLUTTER, _SEA, _RAY = "#A68A64", "#009E73", "#56B4E9", "#D55E00"
_CURVE = (1 - np.cos(np.linspace(0, np.pi, 101))) / 2
"""Shares of the way, closest at the ends, where the Fresnel zone bends most."""


def profile_chart(path: SignalPath) -> go.Figure:
    """Draw the terrain profile from a TV station to a place."""
    return terrain_chart(path.profile, path_heading(path), "the station")


def terrain_chart(profile: Profile, title: str, start: str) -> go.Figure:
    """Draw any terrain profile. `start` names the transmitter, for the label of the distance axis."""
    x, ground_m = profile.distance_km, profile.ground_m + profile.bulge_m
    along = _CURVE * profile.length_km
    upper_m, lower_m = (profile.sight_m(along) + side * profile.fresnel_m(along) for side in (1, -1))
    low_m, high_m = min(ground_m.min(), lower_m.min()), max((ground_m + profile.clutter_m).max(), upper_m.max())
    room_m = 0.08 * (high_m - low_m)
    height = {"customdata": profile.ground_m, "hovertemplate": "%{customdata:,.0f} m above sea level<extra></extra>"}
    ends_km, masts_m = x[[0, 0, 0, -1, -1]], [ground_m[0], profile.tx_m, np.nan, ground_m[-1], profile.rx_m]
    traces = [
        _area("Fresnel zone", along, upper_m, lower_m, "rgba(213, 94, 0, 0.22)"),
        _area("Ground", x, ground_m, np.full(len(x), low_m - room_m), _EARTH),
        _line("Ground", x, ground_m, _EARTH, 1) | {"showlegend": False, "hoverinfo": None} | height,
        _line("Masts", ends_km, np.array(masts_m), NEUTRAL, 3) | {"showlegend": False},
        _line("Line of sight", x[[0, -1]], profile.sight_m(x[[0, -1]]), _RAY, 1.5) | {"mode": "lines+markers"},
    ]
    if profile.clutter_m.any():
        traces.append(_area("Clutter", x, ground_m + profile.clutter_m, ground_m, _CLUTTER))
    if profile.sea.any():
        traces.append(_line("Sea", x, np.where(profile.sea, ground_m, np.nan), _SEA, 4))
    layout = {
        "title": {"text": f"{plain(title)}: loss {profile.loss_db:.0f} dB"},
        "xaxis": {
            "title": f"Distance from {start} (km)",
            "range": [-0.01 * x[-1], 1.01 * x[-1]],
            "hoverformat": ".1f",
        },
        "yaxis": {"title": "Height with the earth's bulge (m)", "range": [low_m - room_m, high_m + room_m]},
        "hovermode": "x",
    }
    return styled(go.Figure(traces, layout))


def _line(name: str, x: Floats, y: Floats, colour: str, width: float) -> dict[str, Any]:
    return {
        "name": name,
        "x": x,
        "y": y,
        "mode": "lines",
        "line": {"color": colour, "width": width},
        "hoverinfo": "skip",
    }


def _area(name: str, x: Floats, top: Floats, bottom: Floats, colour: str) -> dict[str, Any]:
    outline = np.append(x, x[::-1]), np.append(top, bottom[::-1])
    return _line(name, *outline, colour, 0) | {"fill": "toself", "fillcolor": colour}


# ----------------------------------------------------------------------------------------------------------------------
# The maps of a coverage study: the best server, the number of channels received, and one station's signal.
#
# Each is a `Layer` on the coverage's own grid of about a kilometre, so the dashboard, the report and the exports draw
# it as they draw any other map, over the shaded terrain.

_SITE_COLOURS = [
    "#{:02x}{:02x}{:02x}".format(*map(round, plotly.colors.unlabel_rgb(colour)))
    for colour in (*plotly.colors.qualitative.Safe[:10], *plotly.colors.qualitative.Pastel[:10])
]
_OTHER_SITES, _CONTOUR = "#6b6d7a", "#00A0A8"
_SIGNAL_EDGES = {"receiver": (-70, -60, -50, -40, -30), "fcc": (50, 60, 70, 80, 90)}
UNITS = {"receiver": "dBm", "fcc": "dBµV/m"}
"""Of a station's signal: the median power at the study's receiver, or the field strength that the FCC counts by."""


def _layer(found: Coverage, values: Floats, scale: Scale, merge: Merge) -> Layer:
    """On the whole grid, which reaches beyond the region by its guard ring."""
    layout = bare_layout(found.scenario)
    return Layer(layout, Raster(map_grid(layout), found._cells.cell.to_numpy(), values.astype(float), merge), scale)


def _of_the_region(layer: Layer) -> Layer:
    assert layer.layout.area
    return _cut_to(layer, np.reshape(layer.layout.area.shape_km.bounds, (2, 2)))


def channels_received(found: Coverage) -> Layer:
    """Return the map of how many channels each place receives."""
    channels = found._cells.channels.to_numpy()
    scale = style.count_scale("TV channels received", channels if len(channels) else [0], "TV channels")
    return _of_the_region(_layer(found, channels, scale, "mean"))


def best_server(found: Coverage) -> Layer:
    """Return the map of the mast whose signal is the strongest at each place, on any channel that is received there.

    Stations that share a mast share a colour, since which of them is strongest changes from cell to cell. The masts
    that are best over the most land have a colour of their own, and the rest share one.
    """
    table, station = found.stations, found._cells.station.to_numpy()
    mast = table.groupby([table.latitude.round(2), table.longitude.round(2)]).ngroup().to_numpy()
    cells = np.bincount(station[station >= 0], minlength=len(table))
    order = np.argsort(-np.bincount(mast, cells), kind="stable")[: len(np.unique(mast[cells > 0]))]
    rank = np.full(len(table) + 1, np.nan)
    rank[order] = np.arange(len(order))

    def name(place: float) -> str:
        own = np.flatnonzero(mast == order[int(place)])
        names = list(dict.fromkeys(table.name.iloc[own[np.argsort(-cells[own], kind="stable")]]))
        return names[0][:40] + f" and {len(names) - 1} more" * (len(names) > 1)

    named = min(len(order), len(_SITE_COLOURS))
    colours, labels = _SITE_COLOURS[:named], [name(place) for place in range(named)]
    if len(order) > named or not named:
        colours, labels = [*colours, _OTHER_SITES], [*labels, "another mast"]
    scale = Scale("Best server", range(1, len(colours)), colours, labels, name, "no TV")
    return _of_the_region(_layer(found, rank[np.append(mast, -1)[station]], scale, "commonest"))


def signal_of(found: Coverage, stations: Ints) -> Floats:
    """Return the strongest signal of these stations in each land cell, and NaN where none is strong enough."""
    pairs, level = found._signals, np.full(len(found._cells), np.nan, np.float32)
    own = np.bincount(stations, minlength=len(found.stations)).astype(bool)[pairs.station.to_numpy()]
    np.fmax.at(level, pairs.cell.to_numpy()[own], pairs.level.to_numpy()[own])
    return level


def contour_rings(found: Coverage, stations: Ints) -> Floats:
    """Return these stations' contours as [station, bearing, (longitude, latitude)], running anticlockwise."""
    table = found.stations.iloc[stations]
    centres = table.latitude.to_numpy()[:, None], table.longitude.to_numpy()[:, None]
    latitude, longitude = destination(*centres, BEARINGS_DEG, contours_km(found)[stations])
    return np.stack([longitude, latitude], axis=-1)[:, ::-1]


def station_signal(found: Coverage, station: int) -> Layer:
    """Return the map of one station's signal with its contour, cut to the part of the region that holds both."""
    row, edges, unit = found.stations.iloc[station], _SIGNAL_EDGES[found.method], UNITS[found.method]
    words = [f"{edge}".replace("-", "−") for edge in edges]
    scale = Scale(
        f"Signal of {row['name'][:60]}, channel {row.channel} ({unit})",
        edges,
        style.ramp("Plasma", len(edges) + 2)[1:],
        [f"under {words[0]}", *(f"{low} to {high}" for low, high in pairwise(words)), f"{words[-1]} or more"],
        lambda value: f"{value:.0f} {unit}".replace("-", "−"),
        "too weak"
        + ", or outside the contour" * (found.method == "fcc" or found.scenario.protection.service == "contour"),
    )
    whole = _layer(found, signal_of(found, np.array([station])), scale, "mean")
    assert whole.layout.area
    longitude, latitude = contour_rings(found, np.array([station]))[0].T
    ring_km = np.column_stack(whole.layout.area.project(latitude, longitude))
    reached_km = np.column_stack(whole.raster.grid.centres_km(whole.raster.cells[~np.isnan(whole.raster.values)]))
    contour = Outline("FCC contour", shapely.Polygon(ring_km), _CONTOUR, 2)
    return _cut_to(whole, np.vstack([ring_km, reached_km])).outlined(contour)


def _cut_to(layer: Layer, points_km: Floats) -> Layer:
    """The part of a map around these points, with a margin. If they all lie outside it, the whole map."""
    raster, grid = layer.raster, layer.raster.grid
    place = (points_km - [grid.west_km, grid.south_km]) / grid.pixel_km
    margin, size = 2 + np.ptp(place, axis=0).max() / 15, [grid.columns, grid.rows]
    (west, south), (east, north) = np.clip([place.min(axis=0) - margin, place.max(axis=0) + margin], 0, size).astype(
        int
    )
    row, column = np.divmod(raster.cells, grid.columns)
    kept = (column >= west) & (column < east) & (row >= south) & (row < north)
    if not kept.any():
        return layer
    corner_km = float(grid.west_km + west * grid.pixel_km), float(grid.south_km + south * grid.pixel_km)
    part = Grid(int(east - west), int(north - south), grid.pixel_km, *corner_km)
    cells = (row[kept] - south) * part.columns + column[kept] - west
    raster = replace(raster, grid=part, cells=cells, values=raster.values[kept])
    return replace(layer, layout=replace(layer.layout, grid=part, cells=cells), raster=raster)


def largest_station(found: Coverage) -> int | None:
    """Return the row of the station that serves most people, or most land, or None if there are no stations."""
    table = found.stations.fillna({"people": 0}).sort_values(["people", "area_km2"], ascending=False, kind="stable")
    return int(table.index[0]) if len(table) else None


def link_profiles(budget: LinkBudget) -> list[go.Figure]:
    """Return the charts of the terrain from the station and from the device, for the paths that follow it."""
    paths = (
        (budget.profile, f"{budget.station}, channel {budget.channel}", "the station"),
        (budget.device_profile, "From the device", "the device"),
    )
    return [terrain_chart(path, title, start).update_layout(height=340) for path, title, start in paths if path]


# ----------------------------------------------------------------------------------------------------------------------
# A station's horizontal antenna pattern as a polar chart.
#
# The chart shows the pattern as tvws read it from the station file, after any rotation. A pattern that was misread, for
# instance with its beam pointing backwards, is seen here at once.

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
