import json

import numpy as np
import pytest
import rasterio
from rasterio.warp import transform

import tvws
from tests.plain import square
from tvws.cli import main
from tvws.report.exports import layer_geotiff, to_geotiff
from tvws.report.figures import layers


def sampled(file, pixels):
    """[pixel, band], found as a GIS does: by the file's own coordinate system."""
    x, y = transform("EPSG:4326", file.crs, pixels.longitude, pixels.latitude)
    assert np.array([np.subtract(x, file.bounds.left), np.subtract(y, file.bounds.bottom)]) / file.res[
        0
    ] % 1 == pytest.approx(0.5, abs=1e-4)
    return np.array(list(file.sample(zip(x, y, strict=True))))


def test_every_pixel_lies_where_it_is_on_the_globe(peopled, tmp_path):
    solution, check = peopled
    solution.save(tmp_path)
    assert main(["export", str(tmp_path), "--out", str(tmp_path / "map.TIF")]) == 0
    with rasterio.open(tmp_path / "map.TIF") as file:
        bands = dict(zip(file.descriptions, sampled(file, solution.pixels).T, strict=True))
        assert file.crs.linear_units == "metre" and file.res == (5000, 5000) and np.isnan(file.nodata)
        assert file.descriptions[0] == "admission_ratio"
        assert file.tags()["protection"] == "violated" and "ground as flat" in file.tags()["claim"]
    assert bands["admitted"] == pytest.approx(solution.pixels.admitted, rel=1e-6)
    assert bands["min_q2"] == pytest.approx(check.pixels.min_q2, rel=1e-6, nan_ok=True)


def test_a_layer_on_finer_pixels_keeps_its_legend(peopled):
    check = tvws.validate(peopled[0], refine=2)
    with rasterio.MemoryFile(layer_geotiff(layers.violated(peopled[0], check))) as held, held.open() as file:
        legend = json.loads(file.tags()["legend"])
        said = np.array([legend.get(f"{number:.0f}", "") for number in sampled(file, check.pixels)[:, 1]])
    assert ((said == "protected") == ((check.pixels.covered > 0) & (check.pixels.violated == 0))).all()
    assert ((said == "") == (check.pixels.covered == 0)).all() and (said != "protected").any()


def test_the_square_has_none():
    with pytest.raises(tvws.InputError, match="no GeoTIFF"):
        to_geotiff(tvws.solve(square()))
