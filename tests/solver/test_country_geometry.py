"""Distances, bearings and areas across whole countries, against pyproj's geodesics."""

import numpy as np
import pyproj
import pytest

from tvws.core.geography import Area

GEOD = pyproj.Geod(ellps="WGS84")
COUNTRIES = {
    "contiguous US": (-124.8, 24.5, -66.9, 49.4),
    "Australia": (112.9, -43.7, 153.7, -10.6),
    "India": (68.1, 6.7, 97.4, 35.7),
}


def scattered(bounds, generator, count=4000):
    west, south, east, north = bounds
    shares = generator.beta(0.3, 0.3, (2, count))  # Mostly near the edges, where a map is worst.
    return south + shares[0] * (north - south), west + shares[1] * ((east - west) % 360)


@pytest.mark.parametrize("name", COUNTRIES)
def test_distances_and_bearings_are_geodesic(name):
    area, generator = Area.from_bounds(COUNTRIES[name]), np.random.default_rng(1)
    latitude, longitude = scattered(COUNTRIES[name], generator)
    azimuth, km = generator.uniform(-180, 180, len(latitude)), np.geomspace(0.5, 1500, len(latitude))
    other_longitude, other_latitude, _ = GEOD.fwd(longitude, latitude, azimuth, km * 1000)
    here, there = (area.frames(*area.project(*at)) for at in ((latitude, longitude), (other_latitude, other_longitude)))
    east, north = here.towards(there)
    turn = np.degrees(np.arctan2(east, north)) - area.north_deg(latitude, longitude) - azimuth
    assert np.hypot(east, north) == pytest.approx(km, rel=1e-4)
    assert np.abs((turn + 180) % 360 - 180).max() < 0.01


@pytest.mark.parametrize("name", COUNTRIES)
def test_the_stretch_holds_a_pixel(name):
    area = Area.from_bounds(COUNTRIES[name])
    x_km, y_km = area.project(*scattered(COUNTRIES[name], np.random.default_rng(2)))
    for side in (-1, 1):
        east, north = area.frames(x_km, y_km).towards(area.frames(x_km + side, y_km + 1))
        assert np.abs([east, north]).max() < area.stretch and np.hypot(east, north).min() > 2**0.5 / area.stretch


@pytest.mark.parametrize("name", ["contiguous US", "Australia"])
def test_pixels_of_a_large_country_have_their_stated_area(name):
    area = Area.from_bounds(COUNTRIES[name])
    for x_km, y_km in zip(*area.project(*scattered(COUNTRIES[name], np.random.default_rng(3), 30)), strict=True):
        latitude, longitude = area.unproject(x_km + np.array([0, 10, 10, 0]), y_km + np.array([0, 0, 10, 10]))
        assert GEOD.polygon_area_perimeter(longitude, latitude)[0] == pytest.approx(1e8, rel=1e-4)
    assert not area.remarks


def test_regions_to_2500_km_keep_the_equidistant_map():
    area = Area.from_bounds(COUNTRIES["India"])
    km = GEOD.inv(area.centre[1], area.centre[0], 68.1, 6.7)[2] / 1000
    assert np.hypot(*area.project(6.7, 68.1)) == pytest.approx(km, rel=1e-9)
    assert "less ground" in str(area.remarks[0])


def test_a_state_is_measured_on_its_map():
    area = Area.from_bounds((-109.05, 37, -102.05, 41))
    frames = area.frames(np.array([1.0, 4, -2]), np.array([2.0, 6, 0]))
    assert area.is_flat and np.array(frames[0].towards(frames)).tolist() == [[0, 3, -3], [0, 4, -2]]
