"""A region's result for a GIS, with what may be claimed of it."""

import numpy as np
import pandas as pd

from tvws.answers.analysis.outcome import AT_HOMES
from tvws.answers.analysis.place import has_homes
from tvws.answers.pipeline.solution import Solution, arrays, permitted_of
from tvws.answers.results.claim import Claim, claim
from tvws.answers.results.result import Validation
from tvws.answers.storage import gis
from tvws.answers.wording import claims as wording
from tvws.core.errors import InputError
from tvws.core.geography import Area
from tvws.core.units import Floats
from tvws.report.figures.layers import Layer
from tvws.tv_coverage.layout import Layout
from tvws.version import __version__

_OF_THE_HOMES = ("count", "viewing_lost_share", "viewers_lost", *AT_HOMES)


def to_geojson(solution: Solution, validation: Validation | None = None) -> bytes:
    """Return a region's result as GeoJSON in WGS84: a polygon for each pixel, with its figures as properties.

    The verdict and the notes are in the member `tvws`. By default the validation is the one stored with the solution.
    """
    layout = arrays(solution)[0]
    area, (table, about) = _area(layout, "GeoJSON"), _content(solution, validation)
    return gis.to_geojson(area, layout.grid, layout.cells, table, about, _powers(solution))


def to_geotiff(solution: Solution, validation: Validation | None = None) -> bytes:
    """Return a region's result as a GeoTIFF on the study's own projection, so that a cell is a pixel.

    There is a named band for each figure, with the admitted share first. Under a rule or a power table there is also
    one for the permitted power of each class on each channel, and for a table those come first. The verdict and the
    notes are in the tags.
    """
    layout = arrays(solution)[0]
    area, (table, about) = _area(layout, "GeoTIFF"), _content(solution, validation)
    numbers = table.drop(columns=["latitude", "longitude", "area_km2"]).select_dtypes(["number", "bool"])
    names = ["admission_ratio", *(name for name in numbers if numbers[name].notna().any())]
    figures, powers = {name: numbers[name].to_numpy(float) for name in names}, _powers(solution)
    bands = powers | figures if solution.at_permitted_power else figures | powers
    return gis.to_geotiff(area, layout.grid, layout.cells, bands, about)


def layer_geotiff(layer: Layer, found: Claim | None = None) -> bytes:
    """Return one map as a GeoTIFF with two bands: its values, and each one's class in the legend, counted from 1."""
    raster, scale = layer.raster, layer.scale
    classes = pd.Series(scale.classes(raster.values) + 1.0).mask(pd.isna(raster.values)).to_numpy()
    about: dict[str, object] = {
        "version": __version__,
        "legend": dict(enumerate(scale.labels, 1)),
        "no_data": scale.missing,
    }
    bands = {scale.title: raster.values, "legend class": classes}
    about |= _claimed(found) if found else {}
    return gis.to_geotiff(_area(layer.layout, "GeoTIFF"), raster.grid, raster.cells, bands, about)


def _powers(solution: Solution) -> dict[str, Floats]:
    """Under a rule or a table: each class's greatest permitted EIRP by pixel, on its best channel and on each."""
    if solution.permitted is None:
        return {}
    channels = arrays(solution)[0].channels
    found: dict[str, Floats] = {}
    for device, own_dbm in zip(solution.scenario.devices, permitted_of(solution), strict=True):
        bands = {"best channel": own_dbm.max(axis=0)}
        bands |= {f"channel {channels.labels[at]}": own_dbm[at] for at in np.flatnonzero(channels.usable)}
        found |= {
            f"power_dbm: {device.name}, {name}": np.where(np.isfinite(band), band, np.nan)
            for name, band in bands.items()
        }
    return found


def _area(layout: Layout, kind: str) -> Area:
    if layout.area is None:
        raise InputError(
            f"The wrap-around square is nowhere on Earth, so it has no {kind}. Only a region can be exported; "
            "pixels.csv has the square's pixels in km."
        )
    return layout.area


def _content(solution: Solution, validation: Validation | None) -> tuple[pd.DataFrame, dict[str, object]]:
    solution = solution.as_it_stands()
    found = claim(solution, validation)
    about = {
        "version": solution.version,
        "scope": solution.scenario.protection.scope,
        "method": found.validation.method if found.validation else None,
        "refine": found.validation.refine if found.validation else None,
        "notes": solution.notes,
        **{
            name: value
            for name in ("admitted", "admitted_low", "admitted_high", "mean_eirp_dbm", "mean_eirp_bound_dbm")
            if (value := getattr(solution, name)) is not None
        },
    }
    return _by_pixel(solution, found.validation), about | _claimed(found)


def _claimed(found: Claim) -> dict[str, object]:
    return {
        "constraint": found.constraint,
        "status": found.status,
        "protection": found.protection,
        "claim": " ".join([f"{wording.status(found)}.", wording.promise(found), *wording.cautions(found)]),
        "model": wording.model(found),
    } | ({"homes": {name: getattr(found.homes, name) for name in _OF_THE_HOMES}} if found.homes else {})


def _by_pixel(solution: Solution, validation: Validation | None) -> pd.DataFrame:
    table = solution.pixels.drop(columns=["x_km", "y_km"]).set_index("pixel")
    table["admission_ratio"] = (table.admitted / table.demand.where(table.demand > 0)).clip(upper=1)
    table["tv_channels"] = solution.protection.groupby("pixel").size().reindex(table.index, fill_value=0)
    for device, rows in solution.classes.set_index("pixel").groupby("device", sort=False):
        table = table.join(rows[["demand", "admitted", "limit"]].add_suffix(f": {device}"))
    if "receiving_share" in solution.protection:
        each = solution.protection.groupby("pixel").receiving_share.sum().reindex(table.index, fill_value=0.0)
        table = table.assign(tv_channels_per_home=each, has_homes=has_homes(arrays(solution)[0]))
        predicted = ["tv_channels", "tv_channels_per_home"]
        table[predicted] = table[predicted].where(table.has_homes, axis="index")
    if homes := solution.homes:
        checked = homes.homes.groupby("pixel")
        table = table.assign(checked_homes=checked.home.nunique(), checked_min_q2=checked.q2.min())
    if validation is not None:
        pairs = validation.protection
        pixel = pairs.parent_pixel if validation.refine > 1 else pairs.pixel
        violated = pairs.violated.astype(bool).groupby([pixel, pairs.channel]).any().groupby(level=0).sum()
        table["violated_channels"] = violated.reindex(table.index, fill_value=0)
        table["min_q2"] = pairs.q2.groupby(pixel).min()
    return table.reset_index().assign(in_region=arrays(solution)[0].inside > 0)
