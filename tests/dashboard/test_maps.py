import base64
import io
import json
import tomllib

import numpy as np
import pytest
from PIL import Image

import tvws
from tvws.answers.analysis.outcome import judge
from tvws.answers.analysis.place import pixel_at
from tvws.answers.editing.presets import preset
from tvws.core import limits
from tvws.readers.files import InputFile
from tvws.report.figures import layers, maps
from tvws.report.figures.maps import Look, layer_map


@pytest.fixture(scope="module")
def fiji():
    """Across the 180th meridian, with a name that deck.gl would take for an expression."""
    stations = (
        b"name,latitude,longitude,channel,erp_kw,height_m\n@@=1+1,-17.9,178.6,21,5,100\nEast,-17,-179.9,22,5,100\n"
    )
    layout = {"kind": "region", "stations": "s.csv", "bounds": [178, -18.5, -179.5, -16.5], "channel_plan": "europe"}
    scenario = tvws.Scenario.from_dict({"layout": layout | {"pixel_km": 10}}, {"s.csv": InputFile("s.csv", stations)})
    return judge(scenario, "combined").solution


def rows(drawn, name):
    return next(layer["data"] for layer in json.loads(drawn.deck.to_json())["layers"] if layer["id"].startswith(name))


def test_the_picture_has_each_pixels_colour_in_its_place():
    solution = judge(preset("region"), "combined").solution
    layer, pixels = layers.admitted(solution), solution.pixels
    uri, (west, _, east, north) = maps.picture_uri(layer)
    picture = np.array(Image.open(io.BytesIO(base64.b64decode(uri.partition(",")[2]))))
    side_km = (east - west) / picture.shape[1]
    found = picture[((north - pixels.y_km) // side_km).astype(int), ((pixels.x_km - west) // side_km).astype(int)]
    np.testing.assert_array_equal(found, layer.scale.rgba((pixels.admitted / pixels.demand).to_numpy()))
    assert len(np.unique(found, axis=0)) > 3


def test_a_click_finds_the_pixel_of_its_tooltip(fiji):
    layer, look = layers.free_channels(layers.admitted(fiji).layout), Look(place_names=False)
    for row in rows(layer_map(layer, look), "pixels")[::7]:
        pixel = pixel_at(fiji, None, None, *maps.clicked_km(layer, look, row))
        assert row[0] == f"{fiji.pixels.free_channels[pixel]} free channels"


def test_a_thinned_map_says_so_and_keeps_the_worst_violation():
    outcome = judge(preset("sample"), "aci")
    drawn = layer_map(layers.violated(outcome.solution, outcome.validation), Look(squares=100))
    worst = f"short by {100 * (0.94 - outcome.validation.min_q2):.1f} points"
    assert len(rows(drawn, "pixels")) <= 100
    assert worst in [row[0] for row in rows(drawn, "pixels")]
    assert "the worst of 6 × 6 pixels" in drawn.caption


def test_a_street_map_across_the_180th_meridian_stays_in_one_piece(fiji):
    drawn = layer_map(layers.admitted(fiji), Look(streets=True))
    longitudes = np.array([row[3] for row in rows(drawn, "pixels")])[..., 0]
    assert 177 < longitudes.min() < 180 < longitudes.max() < 181.5


def test_an_offline_map_has_place_names_and_no_address(fiji):
    drawn = layer_map(layers.admitted(fiji), Look())
    assert {"• Suva", "• Nasinu"} & {row[0] for row in rows(drawn, "places")}  # Neighbours: one name has room.
    assert "GeoNames" in drawn.caption
    assert "http" not in drawn.deck.to_json()
    assert not any(row[0].startswith("@@") for row in rows(drawn, "stations"))


def test_a_difference_needs_common_ground_but_not_a_common_grid(fiji):
    fine, coarse = (judge(preset("region").replace({"layout.pixel_km": km}), "combined").solution for km in (5, 8))
    assert np.nanmax(np.abs(layers.difference(fine, fine).raster.values)) == 0
    assert np.nanmax(np.abs(layers.difference(coarse, fine).raster.values)) > 0
    assert layers.difference(fiji, fine) is None
    assert layers.difference(judge(preset("sample"), "combined").solution, fine) is None


def test_the_server_is_private_and_takes_the_largest_file_allowed(root):
    config = tomllib.loads((root / ".streamlit/config.toml").read_text())
    assert config["server"]["maxUploadSize"] * limits.MIB == limits.FILE_BYTES
    assert (config["server"]["address"], config["browser"]["gatherUsageStats"]) == ("127.0.0.1", False)
