"""A coverage study for other people: its section of a report, its own page, and its maps for a GIS.

GeoTIFFs are on the region's own map, so that nothing is resampled. GeoJSON is in degrees, as RFC 7946 requires.
"""

import json
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np
import rasterio.features
import shapely
from rasterio.transform import Affine
from shapely.affinity import translate

from tvws.answers.analysis.link_budget import LinkBudget
from tvws.answers.pipeline.audiences import Coverage
from tvws.answers.pipeline.layouts import bare_layout
from tvws.answers.storage import gis
from tvws.answers.wording import coverage as wording
from tvws.core.geography import valid_polygons, wrap_deg
from tvws.core.units import Floats
from tvws.report.figures import coverage as figures
from tvws.report.figures.layers import Layer
from tvws.report.page import credit, flat_map, is_real, page, stated
from tvws.tv_coverage.audience import map_grid
from tvws.version import __version__

MAP_FILES = (
    *(f"{name}.{ending}" for name in ("best_server", "channels_received", "station") for ending in ("tif", "geojson")),
    "signals.tif",
    "contours.geojson",
)
_ROWS_IN_A_REPORT, _ROWS_ON_ITS_OWN_PAGE = 25, 1000
_DECIMALS = 5  # about a metre


def section(found: Coverage, station: int | None = None, rows: int = _ROWS_IN_A_REPORT) -> dict[str, Any]:
    """Return what the template coverage.html shows. The station whose signal is mapped is by default the largest."""
    station = figures.largest_station(found) if station is None else station
    layers = [figures.best_server(found), figures.channels_received(found)]
    layers += [] if station is None else [figures.station_signal(found, station)]
    tables = {"By multiplex": found.multiplexes, "By station": found.stations}
    return {
        "finding": wording.finding(found),
        "basis": f"{wording.basis(found)} {wording.MULTIPLEXES}",
        "maps": [flat_map(layer, is_real(found.scenario)) for layer in layers],
        "tables": {
            name: (wording.as_text(table).head(rows), max(len(table) - rows, 0)) for name, table in tables.items()
        },
    }


def coverage_page(found: Coverage, station: int | None = None) -> str:
    """Return a coverage study as one HTML file that opens offline."""
    return page(
        "coverage_page.html",
        title="TV coverage and audiences",
        coverage=section(found, station, _ROWS_ON_ITS_OWN_PAGE),
        notes=found.notes,
        credit=credit(found.scenario),
        **stated(found.scenario),
    )


def link_page(budget: LinkBudget) -> str:
    """Return a link budget with its terrain profiles as one HTML file that opens offline."""
    charts = figures.link_profiles(budget)
    return page(
        "link.html", title="Link budget", budget=budget, wording=wording, charts=charts, **stated(budget.scenario)
    )


def map_files(found: Coverage, station: int | None = None) -> dict[str, bytes]:
    """Return the maps for a GIS by the names in `MAP_FILES`. `station` is by default the largest."""
    cells, table = found._cells, found.stations
    best = np.where(cells.station < 0, np.nan, cells.station + 1)
    on_air = table.iloc[np.flatnonzero(np.bincount(found._signals.station))].groupby("channel").groups
    unit = figures.UNITS[found.method]
    signals = {
        f"channel {label} ({unit})": figures.signal_of(found, np.array(own)).round(1) for label, own in on_air.items()
    }
    files = {
        "best_server.tif": _geotiff(found, {"best server, as its row of stations.csv, from 1": best}),
        "best_server.geojson": layer_geojson(found, figures.best_server(found), by_value=True),
        "channels_received.tif": _geotiff(found, {"TV channels received": cells.channels.to_numpy()}),
        "channels_received.geojson": layer_geojson(found, figures.channels_received(found), by_value=True),
        "signals.tif": _geotiff(found, signals or {"no signal": np.full(len(cells), np.nan)}),
        "contours.geojson": contours_geojson(found),
    }
    if (station := figures.largest_station(found) if station is None else station) is not None:
        layer = figures.station_signal(found, station)
        files["station.tif"] = _geotiff(found, {layer.scale.title: figures.signal_of(found, np.array([station]))})
        files["station.geojson"] = layer_geojson(found, layer)
    return files


def layer_geojson(found: Coverage, layer: Layer, by_value: bool = False) -> bytes:
    """Return a map as GeoJSON: a feature for each class of its legend, or with `by_value` for each of its values."""
    raster, scale, area = layer.raster, layer.scale, layer.layout.area
    assert area
    grid, known = raster.grid, ~np.isnan(raster.values)
    codes: np.ndarray = np.full(grid.size, -1, np.int32)
    codes[raster.cells[known]] = (raster.values if by_value else scale.classes(raster.values))[known]
    codes = codes.reshape(grid.rows, grid.columns)
    to_km = Affine(grid.pixel_km, 0, grid.west_km, 0, grid.pixel_km, grid.south_km)
    traced = sorted(rasterio.features.shapes(codes, codes >= 0, transform=to_km), key=lambda each: each[1])
    if not traced:
        return _collection(found, [], [])
    rings = [ring for shape, _ in traced for ring in shape["coordinates"]]
    values, polygons = np.unique([int(code) for _, code in traced], return_counts=True)
    sizes = list(map(len, rings)), [len(shape["coordinates"]) for shape, _ in traced], polygons
    corners_km = np.fromiter(chain.from_iterable(chain.from_iterable(rings)), float).reshape(-1, 2)
    offsets, order = [np.append(0, np.cumsum(each)) for each in sizes], values.tolist()
    shapes = shapely.segmentize(shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, corners_km, offsets), 10)

    def in_degrees(x_km: Floats, y_km: Floats) -> tuple[Floats, Floats]:
        latitude, longitude = area.unproject(x_km, y_km)
        return wrap_deg(longitude, area.centre[1]), latitude

    labels = [scale.describe(code) if by_value else scale.labels[code] for code in order]
    properties = [
        {"map": scale.title, "value": code, "label": label} for code, label in zip(order, labels, strict=True)
    ]
    return _collection(found, shapely.transform(shapes, in_degrees, interleaved=False), properties)


def contours_geojson(found: Coverage) -> bytes:
    """Return every station's contour as GeoJSON, with the station's row of the table as its properties."""
    table = found.stations
    rings = figures.contour_rings(found, np.arange(len(table)))[:, ::2]
    return _collection(
        found, shapely.polygons(rings), table.astype(object).where(table.notna(), None).to_dict("records")
    )


def _about(found: Coverage) -> dict[str, str]:
    return {"version": __version__, "method": found.method, "basis": wording.basis(found)}


def _geotiff(found: Coverage, bands: Mapping[str, Floats]) -> bytes:
    layout = bare_layout(found.scenario)
    assert layout.area
    return gis.to_geotiff(layout.area, map_grid(layout), found._cells.cell.to_numpy(), bands, _about(found))


def _collection(found: Coverage, shapes: Iterable[shapely.Geometry], properties: Iterable[Mapping]) -> bytes:
    """A shape whose longitudes run past 180° is cut there."""
    features = []
    for shape, own in zip(shapes, properties, strict=True):
        if max(-shape.bounds[0], shape.bounds[2]) > 180:
            turns = [translate(valid_polygons(shape), turn) for turn in (-360, 0, 360)]
            shape = valid_polygons(shapely.union_all(shapely.intersection(turns, shapely.box(-180, -90, 180, 90))))
        geometry = shapely.to_geojson(shapely.transform(shapely.orient_polygons(shape), lambda xy: xy.round(_DECIMALS)))
        features.append(f'{{"type":"Feature","geometry":{geometry},"properties":{json.dumps(own, allow_nan=False)}}}')
    return (
        f'{{"type":"FeatureCollection","tvws":{json.dumps(_about(found))},"features":[{",".join(features)}]}}'.encode()
    )
