import json

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import tvws
from tests.plain import STATIONS, region, square
from tvws.answers.analysis.areas import ELSEWHERE, by_area, read_areas
from tvws.cli import main
from tvws.core.notes.phrases import fine
from tvws.readers.files import InputFile
from tvws.report.figures.areas import area_layer

WEST, EAST = shapely.box(9, 49, 10.23, 51), shapely.box(10.23, 49, 11, 51)


def collection(*features):
    listed = [
        {"type": "Feature", "geometry": shape and shapely.geometry.mapping(shape), "properties": properties}
        for shape, properties in features
    ]
    return InputFile("areas.geojson", json.dumps({"type": "FeatureCollection", "features": listed}).encode())


def named(**shapes):
    return read_areas(collection(*((shape, {"code": "x", "NAME": name}) for name, shape in shapes.items())))


def geodesic_km2(shape):
    return abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shape.segmentize(0.01))[0]) / 1e6


@pytest.mark.parametrize("refine", [1, 2])
def test_areas_that_tile_the_region_add_up_to_it(peopled, refine):
    solution = peopled[0]
    check = tvws.validate(solution, refine=refine)
    table = by_area(solution, named(West=WEST, East=EAST, Antipodes=shapely.box(-175, -55, -165, -45)), check)
    assert table.area.tolist() == ["West", "East"] and check.viewers_lost > 100
    totals = table[["people", "demand", "admitted", "viewers_lost"]].sum()
    assert totals.tolist() == pytest.approx([164_000, 820_000, solution.admitted, check.viewers_lost], rel=1e-3)


def test_an_area_gets_its_true_ground_however_small_holed_or_overlapping():
    holed = shapely.box(10.1, 49.9, 10.4, 50.1).difference(shapely.box(10.2, 49.95, 10.3, 50.05))
    shapes = {"holed": holed, "tiny": shapely.box(10.15, 50, 10.151, 50.001)}
    table = by_area(tvws.solve(region()), named(**shapes)).set_index("area")
    expected = [geodesic_km2(shapely.orient_polygons(shape)) for shape in shapes.values()]
    expected.append(geodesic_km2(shapely.box(10, 49.8, 10.5, 50.2)) - expected[0])
    assert table.index.tolist() == [*shapes, ELSEWHERE] and "people" not in table
    assert table.area_km2.tolist() == pytest.approx(expected, rel=2e-3)
    assert table.demand.tolist() == pytest.approx(4000 * np.array(expected), rel=2e-3)


def test_each_area_has_the_figures_of_its_own_pixels(peopled):
    solution, check = peopled
    pixel = check.pixels.loc[check.pixels.min_q2.idxmin()]
    dot = shapely.Point(pixel.longitude, pixel.latitude).buffer(0.002)
    row, own = by_area(solution, named(dot=dot), check).iloc[0], solution.pixels.loc[pixel.pixel]
    assert (row.min_q2, row.violated_share) == pytest.approx((check.min_q2, pixel.violated / pixel.covered))
    assert (row.admission_ratio, row.free_channels) == pytest.approx((own.admitted / own.demand, own.free_channels))


def test_the_map_gives_each_pixel_its_areas_share(peopled):
    solution, areas = peopled[0], named(West=WEST, East=EAST)
    values, ratios = area_layer(solution, areas).raster.values, by_area(solution, areas).admission_ratio
    inside, (borders,) = solution.pixels.demand > 0, area_layer(solution, areas).outlines
    assert {path.text for path in borders.paths((-99, -99, 99, 99))} == {"West", "East"}
    for side, ratio in zip((solution.pixels.longitude < 10.2, solution.pixels.longitude > 10.26), ratios, strict=True):
        assert values[inside & side] == pytest.approx(ratio)


def test_an_area_cut_at_the_180th_meridian_is_one():
    stations = InputFile("s.csv", STATIONS.replace(b"10.10", b"179.9").replace(b"10.45", b"-179.9"))
    scenario = region().replace({"layout.bounds": [179.8, 49.8, -179.7, 50.2]}, {"s.csv": stations})
    solution, both = tvws.solve(scenario), shapely.box(179, 49, 180, 51).union(shapely.box(-180, 49, -179, 51))
    assert by_area(solution, named(both=both)).demand.tolist() == pytest.approx([solution.demand], rel=1e-4)


def test_namesakes_stay_apart_unless_the_user_groups_by_that_column():
    rows = [(WEST, {"name": "Lincoln", "state": 8}), (EAST, {"name": "Lincoln", "state": 8})]
    file = collection(*rows, (shapely.Point(10, 50), {"name": "A town"}), (None, {}))
    assert read_areas(file).names == ("Lincoln (1)", "Lincoln (2)") and "2 features" in read_areas(file).notes[-1]
    assert read_areas(file, "STATE").names == ("8",)
    assert read_areas(collection((WEST, {}))).names == ("Area 1",)
    with pytest.raises(tvws.InputError, match="Its columns: name, state"):
        read_areas(file, "county")


def test_what_has_no_areas_is_refused(peopled):
    with pytest.raises(tvws.InputError, match="no polygon"):
        named(town=shapely.Point(10, 50))
    with pytest.raises(tvws.InputError, match="None of the areas meets"):
        by_area(peopled[0], named(far=shapely.box(0, 0, 1, 1)))
    with pytest.raises(tvws.InputError, match="nowhere on Earth"):
        by_area(tvws.solve(square()), named(West=WEST))


def test_the_command_and_the_report_give_the_table_with_names_as_text(peopled, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    peopled[0].save("out")
    (tmp_path / "a.json").write_bytes(collection((WEST, {"name": "=1+1"}), (EAST, {"name": "<u>East"})).data)
    assert main(["areas", "out", "a.json", "--out", "a.csv"]) == 0
    assert "Harms TV reception" in capsys.readouterr().out
    table = pd.read_csv("a.csv")
    assert table.area.tolist() == ["'=1+1", "<u>East"]
    assert main(["report", "out", "--alone", "--areas", "a.json", "--out", "r.html"]) == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "&lt;u&gt;East" in page and fine(table.lost_share[0]) in page and "side by side" not in page
