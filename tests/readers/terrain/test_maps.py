import base64
import io
import json
import runpy

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from PIL import Image

from tests.readers.terrain.grids import INLAND, cells, read, tif
from tvws.answers.editing.presets import is_invented, preset
from tvws.answers.pipeline.layouts import build_layout
from tvws.core.geography import Area
from tvws.report.figures import layers, overlays
from tvws.report.figures.layers import legend_html
from tvws.report.figures.maps import Look, layer_map
from tvws.report.figures.overlays import Outline, relief_uri
from tvws.report.figures.studies import axis_title
from tvws.report.page import flat_map


@pytest.fixture(scope="module")
def hills():
    return build_layout(preset("terrain").replace({"layout.pixel_km": 10, "protection.scope": "centre"}))


def drawn(layer, **look):
    return {one["id"]: one for one in json.loads(layer_map(layer, Look(**look)).deck.to_json())["layers"]}


def test_the_example_is_what_its_script_makes_and_says_that_it_is_invented(root):
    with rasterio.open(root / "examples" / "landscape.tif") as file:
        made = runpy.run_path(root / "scripts" / "example_landscape.py")["heights_m"]()
        assert np.abs(file.read(1) - made).max() <= 0.501
        assert "invented" in file.tags()["TIFFTAG_IMAGEDESCRIPTION"]
    assert is_invented(preset("terrain"))
    assert not is_invented(preset("sample"))


def test_relief_is_lit_from_the_north_west_and_clear_on_a_plain():
    def cone(latitude, longitude):
        return 2000 - np.minimum(np.hypot((latitude - 39.5) * 111, (longitude + 104.5) * 86), 10) * 100

    uri = relief_uri(read(tif(*cells(cone))), Area.from_bounds(INLAND), (-16, -16, 16, 16))
    picture = np.array(Image.open(io.BytesIO(base64.b64decode(uri.partition(b",")[2]))).convert("LA"))
    (north_west, lit), (south_east, shaded), (_, plain) = picture[[240, 400, 5], [240, 400, 5]]
    assert (north_west, south_east, plain) == (255, 0, 0)
    assert min(lit, shaded) > 40


def test_both_kinds_of_map_have_relief_only_over_terrain(hills):
    over, flat = layers.coverage(hills), layers.coverage(build_layout(preset("region")))
    assert "relief" in drawn(over, place_names=False)
    assert "relief" not in drawn(over, place_names=False, relief=False) | drawn(flat, place_names=False)
    assert [len(flat_map(layer, real=False).figure.layout.images) for layer in (over, flat)] == [1, 0]


def test_a_channels_signal_is_strongest_by_its_mast(hills):
    assert layers.channels_on_air(hills) == list(range(21, 31))
    values = layers.signal(hills, 22).raster.values
    strongest = np.nanargmax(values)
    assert (hills.latitude[strongest], hills.longitude[strongest]) == pytest.approx((50.08, 10.38), abs=0.15)
    assert np.isnan(values).tolist() == hills.available[hills.channels.labels == 22][0].tolist()


def test_outlines_are_drawn_named_and_stay_text(hills):
    ring = Outline("<b>zone", shapely.buffer(shapely.points([0, 900], [0, 0]), 20), texts=["@@=1", "far away"])
    layer = layers.coverage(hills).outlined(ring)
    ((text, points),) = drawn(layer, place_names=False)["line0"]["data"]
    assert text == "\u200b@@=1"
    np.testing.assert_allclose(np.hypot(*np.transpose(points)), 20, atol=0.1)
    assert "&lt;b&gt;zone" in legend_html(layer)
    chosen = hills.inside == 1
    assert overlays.outlines_around(hills, chosen).area == pytest.approx(100 * chosen.sum())


def test_many_outlines_keep_within_the_budget_of_points():
    circles = shapely.buffer(shapely.points(np.random.default_rng(1).uniform(0, 5000, (1500, 2))), 80, quad_segs=90)
    paths = Outline("contours", circles).paths((-100, -100, 5100, 5100), 14_000)
    assert len(paths) == 1500
    assert sum(len(path.points_km) for path in paths) <= 14_000


def test_coasts_lie_where_the_sea_is_and_have_no_seam_at_the_180th_meridian():
    lithuania = Area.from_bounds((20.9, 53.9, 26.9, 56.5))
    found = {one.name: one.shapes_km for one in overlays.geography(lithuania, (-220, -170, 220, 170))}
    palanga, vilnius = (shapely.Point(*lithuania.project(*place)) for place in ((55.92, 21.05), (54.69, 25.28)))
    assert shapely.distance(found["coasts 1"], palanga).min() < 2
    assert 20 < shapely.distance(found["countries 1"], vilnius).min() < 35
    chukotka = Area.from_bounds((179.5, 66.8, -179.5, 67.2))
    assert not [one for one in overlays.geography(chukotka, (-20, -20, 20, 20)) if one.name.startswith("coasts")]


def test_a_crowd_of_masts_is_thinned_to_the_strongest():
    x_km, y_km, eirp_dbw = np.random.default_rng(1).uniform(0, 100, (3, 5000))
    stations = pd.DataFrame({"x_km": x_km, "y_km": y_km, "eirp_dbw": eirp_dbw})
    shown, thinned = overlays.uncrowded(stations, (0, 0, 100, 100))
    assert thinned
    assert len(shown) <= 900
    assert shown.eirp_dbw.max() == eirp_dbw.max()
    assert len(overlays.uncrowded(stations[:200], (0, 0, 100, 100))[0]) == 200


def test_a_sweep_over_terrain_has_a_titled_axis():
    assert axis_title("terrain.step_km") == "Profile step (km)"
