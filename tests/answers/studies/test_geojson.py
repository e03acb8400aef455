import json

import pyproj
import pytest
import shapely
from shapely.geometry import shape

import tvws
from tvws.readers.files import InputFile
from tvws.report.exports import to_geojson

NAME = 'Téléphones "<b>"'


def features(solution, validation=None):
    collection = json.loads(to_geojson(solution, validation), parse_constant=pytest.fail)
    assert collection["type"] == "FeatureCollection"
    return collection["features"]


def signed_area_km2(feature):
    """Positive for an anticlockwise ring."""
    return pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shape(feature["geometry"]))[0] / 1e6


def test_pixels_have_their_place_size_and_figures(region):
    solution = tvws.solve(region.replace({"devices": [{"name": NAME, "power_dbm": 20}, {"name": "b"}]}), "cci")
    check = tvws.validate(solution)
    found = features(solution, check)
    assert len(found) == len(solution.pixels)
    for feature, pixel in zip(found, solution.pixels.itertuples(), strict=True):
        assert shape(feature["geometry"]).contains(shapely.Point(pixel.longitude, pixel.latitude))
        assert signed_area_km2(feature) == pytest.approx(100, rel=1e-3)
    figures = [feature["properties"] for feature in found]
    assert sum(row["admitted"] for row in figures) == pytest.approx(solution.admitted)
    assert sum(row[f"admitted: {NAME}"] for row in figures) == pytest.approx(solution.by_class.admitted[0])
    assert [row["violated_channels"] for row in figures] == check.pixels.violated.tolist()
    assert check.pixels.violated.any()
    assert {row["admission_ratio"] for row in figures if not row["in_region"]} == {None}


def test_a_refined_validation_is_given_by_the_solutions_pixels(region, tmp_path):
    solution = tvws.solve(region, "cci")
    check = tvws.validate(solution, refine=2)
    solution.save(tmp_path, check)
    found = features(tvws.Solution.load(tmp_path))
    worst = min(found, key=lambda feature: feature["properties"]["min_q2"] or 1)
    fine = check.pixels.loc[check.pixels.min_q2.idxmin()]
    assert worst["properties"]["min_q2"] == check.min_q2
    assert shape(worst["geometry"]).contains(shapely.Point(fine.longitude, fine.latitude))


def test_pixels_are_cut_at_the_180th_meridian():
    stations = InputFile("s.csv", b"name,latitude,longitude,channel,erp_kw,height_m\nIsland,-16.8,179.9,21,1,100\n")
    layout = {"kind": "region", "stations": "s.csv", "bounds": [179.6, -17, -179.7, -16.6], "channel_plan": "europe"}
    scenario = tvws.Scenario.from_dict({"layout": layout | {"pixel_km": 10, "guard_km": 0}}, {"s.csv": stations})
    found = features(tvws.solve(scenario, "aci"))
    assert {feature["geometry"]["type"] for feature in found} == {"Polygon", "MultiPolygon"}
    for feature in found:
        assert signed_area_km2(feature) == pytest.approx(100, rel=1e-3)
        for west, _, east, _ in shapely.bounds(shapely.get_parts(shape(feature["geometry"]))):
            assert -180 <= west < east <= min(west + 1, 180)


def test_the_square_is_refused(coarse):
    with pytest.raises(tvws.InputError, match="Only a region can be exported"):
        to_geojson(tvws.solve(coarse))
