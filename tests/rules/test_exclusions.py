import json
from dataclasses import replace

import numpy as np
import pyproj
import pytest

import tvws
from tests.plain import region, square
from tvws.answers.analysis.rule_comparison import exclusion_lines
from tvws.answers.editing import exclusions as editing
from tvws.answers.pipeline.problems import pose
from tvws.readers.files import InputFile
from tvws.solver import linear
from tvws.tv_coverage.layout import Layout

POINT = {"name": "Studio", "latitude": 50.0, "longitude": 10.25, "radius_km": 9}


def with_file(text, name="z.csv", scenario=None, **keys):
    files = {name: InputFile(name, text.encode())}
    return (scenario or region()).replace({"exclusions": [{"file": name, **keys}]}, files)


def barred(scenario):
    """The pixels by channel."""
    problem = pose(scenario)
    rows = zip(problem.layout.channels.labels.tolist(), () if problem.barred is None else problem.barred, strict=False)
    return {label: set(np.flatnonzero(row).tolist()) for label, row in rows if row.any()}


def within(latitude, longitude, radius_km):
    pixels = tvws.solve(region(), "aci").pixels.query("demand > 0")
    start = np.full(len(pixels), longitude), np.full(len(pixels), latitude)
    metres = pyproj.Geod(ellps="WGS84").inv(*start, pixels.longitude.to_numpy(), pixels.latitude.to_numpy())[2]
    return set(pixels.pixel[metres <= 1000 * radius_km])


@pytest.mark.parametrize("constraint", ["combined", "exact", "fcc", "single"])
def test_no_device_is_admitted_on_a_barred_channel(constraint):
    before = tvws.solve(region({"devices.power_dbm": 10}), constraint).allocation
    after = tvws.solve(
        region({"devices.power_dbm": 10, "exclusions": [POINT | {"channels": [25]}]}), constraint
    ).allocation
    near = within(50, 10.25, 9)
    assert near & set(before.pixel[before.channel == 25])
    assert not near & set(after.pixel[after.channel == 25])


def test_a_wide_exclusion_outside_the_region_reaches_in_by_its_distance_on_the_globe():
    scenario = region({"exclusions": [{"latitude": 50, "longitude": 12.1, "radius_km": 134, "channels": ["21-22"]}]})
    assert barred(scenario) == dict.fromkeys((21, 22), within(50, 12.1, 134))


def test_a_shape_that_reaches_no_centre_bars_its_pixel_and_whole_pixels_bar_all_they_touch():
    at = {"x_km": 9.5, "y_km": 4.8, "radius_km": 0.4, "channels": [1]}  # Pixels are 9.67 km wide.
    assert barred(square({"exclusions": [at]})) == {1: {0}}
    assert barred(square({"exclusions": [at], "protection.scope": "pixel"})) == {1: {0, 1}}


def test_channels_that_are_barred_alike_stay_equivalent_at_no_loss(monkeypatch):
    zone = {"x_km": 40, "y_km": 25, "radius_km": 30, "channels": [2, 4, 8]}
    scenario = square({"layout.channels_per_tower": 3, "layout.pixel_km": 15, "exclusions": [zone]})
    assert len(np.unique(pose(scenario).symmetry().slot)) == 6 * 64  # Two of the four towers have two kinds of channel.
    folded = tvws.solve(scenario, cache=False)
    q2 = tvws.validate(folded, cache=False).protection.q2
    unfolded = Layout.symmetry
    monkeypatch.setattr(Layout, "symmetry", lambda layout, *_: unfolded(replace(layout, symmetries=()), False))
    assert folded.objective == pytest.approx(tvws.solve(scenario, cache=False).objective, rel=1e-5)
    assert np.allclose(q2, tvws.validate(folded, cache=False).protection.q2, atol=1e-9)


def test_on_the_square_an_exclusion_wraps_around():
    scenario = square({"exclusions": [{"x_km": 0, "y_km": 0, "radius_km": 8, "channels": [1]}]})
    assert barred(scenario) == {1: {0, 11, 132, 143}}
    assert exclusion_lines(scenario).length == pytest.approx(2 * np.pi * 8, rel=0.01)


@pytest.mark.parametrize("constraint", ["combined", "exact", "fcc", "single"])
@pytest.mark.parametrize(
    "changes",
    [{"protection.max_drop": 1}, {"exclusions": [{"latitude": -50, "longitude": -169.75, "radius_km": 2000}]}],
)
def test_no_limit_on_the_drop_and_a_far_exclusion_change_nothing(constraint, changes):
    solution = tvws.solve(region(changes), constraint)
    assert solution.allocation.equals(tvws.solve(region(), constraint).allocation)
    assert any("bars no usable channel" in note for note in solution.notes) == ("exclusions" in changes)


@pytest.mark.parametrize(("make", "zone"), [(region, POINT), (square, {"x_km": 40, "y_km": 25, "radius_km": 20})])
def test_a_tighter_drop_or_a_new_exclusion_never_passes_the_earlier_bound(make, zone):
    first = before = tvws.solve(make())
    for changes in ({"protection.max_drop": 0.02}, {"protection.max_drop": 0.002}, {"exclusions": [zone]}):
        after = tvws.solve(before.scenario.replace(changes))
        assert after.objective <= before.upper_bound
        before = after
    assert after.objective < 0.9 * first.objective


@pytest.mark.parametrize(
    "text",
    [
        'name,latitude,longitude,radius_km,channels\nA,50,10.25,9,"21, 23-24"\nB,49.9,10.1,6.5,\n',
        "Name;Lat;Lon;Radius (m);Channel\nA;50,0;10,25;9000;ch 21 and 23 to 24\nB;49,9;10,1;6500;25,0\n",
        "Microphones\n\nlat,lon,radius,Barred channels\n50°00'N,10°15'E,9 km,21/23/24\n49.9,10.1,6500 m,n/a\n",
    ],
)
def test_each_row_of_a_table_has_its_own_radius_and_channels(text):
    expected = dict.fromkeys((21, 23, 24), within(50, 10.25, 9)) | {25: within(49.9, 10.1, 6.5)}
    assert barred(with_file(text, channels=[25])) == expected


def test_a_table_on_the_square_gives_x_and_y():
    assert barred(with_file("x_km,y_km,channel\n5,5,2\n15,5,3\n", scenario=square(), radius_km=1)) == {2: {0}, 3: {1}}


def test_shapes_take_their_attributes():
    ring = [[9, 49], [10.2, 49], [10.2, 51], [9, 51], [9, 49]]
    features = [
        ({"type": "Polygon", "coordinates": [ring]}, {"channels": [21, 22]}),
        ({"type": "Point", "coordinates": [10.25, 50]}, {"channels": 23, "radius_km": 9}),
    ]
    features = [{"type": "Feature", "geometry": shape, "properties": own} for shape, own in features]
    pixels = tvws.solve(region(), "aci").pixels
    west = set(pixels.pixel[(pixels.longitude < 10.2) & (pixels.demand > 0)])
    scenario = with_file(json.dumps({"type": "FeatureCollection", "features": features}), "z.geojson")
    assert barred(scenario) == {21: west, 22: west, 23: within(50, 10.25, 9)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon,radius\n50,10.2,400\n", "does not give its unit"),
        ("lat,lon\n50,10.2\n", "radius"),
        ("lat,lon,radius_km\n50,10.2,-1\n", "row 2.*not a radius from 0 to 2000 km"),
        ("lat,lon,radius_km,channel\n50,10.2,1,21\n50,10.2,1,99\n", "row 3.*99"),
        ("lat,lon,radius_km\n50,10.2,1\n50,,1\n", "row 3"),
        ("lat,lon,radius_km\n10.2,50,1\n", "no row lies near"),
    ],
)
def test_a_file_in_doubt_is_refused(text, message):
    with pytest.raises(tvws.InputError, match=message):
        tvws.solve(with_file(text))


def test_each_cost_is_what_lifting_the_exclusion_would_admit():
    zones = [POINT, POINT | {"name": "Far", "longitude": 30}, POINT | {"name": "Within", "radius_km": 4}]
    scenario = region({"exclusions": zones, "devices.power_dbm": 10})
    costs = tvws.exclusion_costs(scenario, "fcc").set_index("exclusion")
    free = tvws.solve(scenario.replace({"exclusions": None}), "fcc").pixels
    ring = within(50, 10.25, 9) - within(50, 10.25, 4)
    assert costs.devices_lost.tolist() == pytest.approx([free.admitted[sorted(ring)].sum(), 0, 0])
    assert costs.pixels.tolist() == [len(within(50, 10.25, 9)), 0, len(within(50, 10.25, 4))]
    optimum = tvws.exclusion_costs(scenario).iloc[0]
    assert 0 < optimum.at_least <= optimum.devices_lost * (1 + 1e-9) and optimum.devices_lost <= optimum.at_most


def test_a_small_cost_is_not_drowned_by_the_solvers_gap(monkeypatch):
    scenario = region({"exclusions": [POINT | {"radius_km": 1, "channels": [25]}], "devices.power_dbm": 40})
    true = tvws.exclusion_costs(scenario).devices_lost[0]
    monkeypatch.setattr(linear, "suits_simplex", lambda programme: False)
    rough = tvws.exclusion_costs(scenario.replace({"solver.gap": 0.05}), cache=False).iloc[0]
    assert rough.at_least <= true <= rough.at_most
    assert 0 <= rough.devices_lost <= 150 * 25 * (1 + 1e-9)  # the cap of the one pair that is barred


def test_editing_refuses_what_cannot_be_placed_and_keeps_names_apart():
    layout = pose(region()).layout
    terms, place = (
        {"radius_km": 2, "channels": editing.typed_channels(layout, " 21, 23-24")},
        editing.place(layout, 0, 0),
    )
    once = editing.added(region(), layout, terms | place)
    assert editing.added(once, layout, terms | place) is once
    twice = editing.added(once, layout, terms | place | {"radius_km": 3})
    assert [each.name for each in twice.exclusions] == ["Exclusion", "Exclusion 2"]
    assert set(barred(twice)) == {21, 23, 24}
    assert editing.removed(editing.removed(twice, 2), 1) == region()
    for wrong in ("99", "0"):
        with pytest.raises(tvws.InputError, match="is not a channel"):
            editing.typed_channels(layout, wrong)
