"""The maps of a coverage study: the best server, the number of channels received, and one station's signal.

Each is a `Layer` on the coverage's own grid of about a kilometre, so the dashboard, the report and the exports draw it
as they draw any other map, over the shaded terrain.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import plotly.colors
import plotly.graph_objects as go
import shapely

from tvws.answers.analysis.link_budget import LinkBudget
from tvws.answers.pipeline.audiences import Coverage, contours_km
from tvws.answers.pipeline.layouts import site
from tvws.base.units import Floats, Ints
from tvws.base.world.frames import destination
from tvws.model.layout.audience import map_grid
from tvws.model.layout.grid import Grid
from tvws.model.layout.service import BEARINGS_DEG
from tvws.show.figures import scales
from tvws.show.figures.layers import Layer
from tvws.show.figures.outlines import Outline
from tvws.show.figures.path_chart import ground_chart
from tvws.show.figures.raster import Merge, Raster
from tvws.show.figures.scales import Scale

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
    layout = site(found.scenario)
    return Layer(layout, Raster(map_grid(layout), found._cells.cell.to_numpy(), values.astype(float), merge), scale)


def _of_the_region(layer: Layer) -> Layer:
    assert layer.layout.area
    return _cut_to(layer, np.reshape(layer.layout.area.shape_km.bounds, (2, 2)))


def channels_received(found: Coverage) -> Layer:
    """Return the map of how many channels each place receives."""
    channels = found._cells.channels.to_numpy()
    scale = scales.counts("TV channels received", channels if len(channels) else [0], "TV channels")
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
        scales.ramp("Plasma", len(edges) + 2)[1:],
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
    return [ground_chart(path, title, start).update_layout(height=340) for path, title, start in paths if path]
