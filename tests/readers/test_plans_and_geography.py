import pickle

import numpy as np
import pyproj
import pytest

from tvws.core.broadcasting import PLANS, own_plan
from tvws.core.errors import InputError
from tvws.core.geography import Area

GLOBE = pyproj.Geod(ellps="WGS84")
BOXES = [(-109, 37, -102, 41), (-2, -2, 3, 2), (177, -19, -178, -15), (10, 68, 30, 72)]


@pytest.mark.parametrize(
    ("name", "lower_edges_mhz"),
    [
        ("us", {"2": 54, "4": 66, "5": 76, "6": 82, "7": 174, "13": 210, "14": 470, "37": 608, "51": 692}),
        ("europe", {"5": 174, "12": 223, "21": 470, "48": 686, "69": 854}),
        ("americas", {"2": 54, "7": 174, "14": 470, "69": 800}),
        ("japan", {"13": 470, "52": 704, "62": 764}),
        ("china", {"1": 48.5, "4": 76, "6": 167, "12": 215, "13": 470, "24": 558, "25": 606, "68": 950}),
        ("australia", {"6": 174, "9": 195, "9A": 202, "10": 209, "12": 223, "28": 526, "51": 687}),
    ],
)
def test_channels_start_at_their_published_edges(name, lower_edges_mhz):
    plan = PLANS[name]
    edges = dict(zip(plan.labels, plan.centres_mhz - plan.widths_mhz / 2, strict=True))
    assert {label: edges[label] for label in lower_edges_mhz} == lower_edges_mhz
    assert np.diag(plan.offsets, 1).min() == np.diag(plan.offsets, 1)[0] == 1


def test_usable_channels():
    assert PLANS["australia"].usable([10, "9a", "06", 10]) == ("6", "9A", "10")
    assert [PLANS[name].usable(None)[-1] for name in ("us", "europe", "australia")] == ["36", "48", "51"]


@pytest.mark.parametrize(("channels", "message"), [([37], "never use channel 37"), ([52], "has 2-51"), ([], "empty")])
def test_unusable_channels_are_refused(channels, message):
    with pytest.raises(InputError, match=f"layout.channels.*{message}"):
        PLANS["us"].usable(channels)


def test_an_own_plan_is_sorted_and_may_not_overlap():
    assert own_plan(8, {"B": 508, "C": 500}).usable(None) == ("C", "B")
    with pytest.raises(InputError, match=r"channels C \(500 MHz\) and B \(507 MHz\) overlap"):
        own_plan(8, {"B": 507, "C": 500})


@pytest.mark.parametrize("bounds", BOXES)
def test_distances_and_bearings_match_the_globe(bounds):
    area = pickle.loads(pickle.dumps(Area.from_bounds(bounds)))
    west, south, east, north = bounds
    longitude, latitude, _ = GLOBE.fwd(east, north, 120, 50_000)
    x_km, y_km = area.project([north, latitude], [east, longitude])
    assert np.hypot(*np.diff([x_km, y_km]))[0] == pytest.approx(50, rel=0.005)
    grid_deg = np.degrees(np.arctan2(*np.diff([x_km, y_km])))[0]
    assert grid_deg - area.north_deg(north, east) == pytest.approx(120, abs=0.1)
    assert np.array(area.unproject(x_km, y_km))[:, 1] == pytest.approx([latitude, longitude])
    assert area.bounds == bounds and area.remarks == ()
    beyond_km = GLOBE.inv(west + 1, south, west + 1, south - 1)[2] / 1000
    assert area.distance_km([south + 1, south - 1], west + 1) == pytest.approx([0, beyond_km], rel=0.005)


def test_the_area_of_a_square_degree_at_the_equator():
    assert Area.from_bounds((0, 0, 1, 1)).shape_km.area == pytest.approx(12_308.5, rel=1e-4)


def test_a_box_around_points_takes_the_short_way_round():
    area = Area.around([-17, -16], [179.5, -179.5], 11.057)
    assert area.bounds == pytest.approx((179.395, -17.1, -179.395, -15.9), abs=1e-3)


def test_a_large_region_warns_and_a_huge_one_is_refused():
    assert "% less ground" in str(Area.from_bounds((-10, -10, 10, 10)).remarks[0])
    with pytest.raises(InputError, match="from its centre; the limit is"):
        Area.from_bounds((-102, 37, -109, 41))


@pytest.mark.parametrize("bounds", [(0, 2, 1, 1), (1, 0, 1, 1), (37, -109, 41, -102), (0, 0, np.nan, 1)])
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(InputError, match=r"layout\.bounds"):
        Area.from_bounds(bounds)
