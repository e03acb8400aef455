"""The FCC's rule, against distances measured on the globe and the regulation's own figures."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely

import tvws
from tests.plain import square
from tvws.answers.analysis.rule_comparison import contour_lines
from tvws.answers.pipeline.layouts import build_layout
from tvws.readers.files import InputFile
from tvws.rules import fcc

GLOBE = pyproj.Geod(ellps="WGS84")
HEADER = "name,latitude,longitude,channel,erp_kw,height_m,effective_height_m"


def study(stations=f"{HEADER}\nK,40,-100,25,1,50,150\n", bounds=(-100.9, 39.3, -99.1, 40.7), **changes):
    layout = {"kind": "region", "stations": "s.csv", "bounds": list(bounds), "pixel_km": 3, "guard_km": 0}
    layout |= {"channel_plan": "us", "channels": [24, 25, 26, 27]}
    scenario = tvws.Scenario.from_dict({"layout": layout}, {"s.csv": InputFile("s.csv", stations.encode())})
    return scenario.replace({key.replace("__", "."): value for key, value in changes.items()})


def seen_from(pixels, latitude=40.0, longitude=-100.0):
    """True bearings and km."""
    start = np.full(len(pixels), longitude), np.full(len(pixels), latitude)
    bearing, _, metres = GLOBE.inv(*start, pixels.longitude.to_numpy(), pixels.latitude.to_numpy())
    return bearing % 360, metres / 1000


def used(solution, channel, device=None):
    rows = solution.allocation
    rows = rows[(rows.channel == channel) & ((rows.device == device) | (device is None))]
    return solution.pixels.pixel.isin(rows.pixel).to_numpy()


def assert_open_beyond(opened, distance_km, edge_km, slack_km=0.02):
    clear = np.abs(distance_km - edge_km) > slack_km
    assert opened.any() and not opened.all()
    assert np.array_equal(opened[clear], (distance_km > edge_km)[clear])


@pytest.mark.parametrize(
    ("power_dbm", "height_m", "cochannel_km", "adjacent_km"),
    [
        (16, 1.5, 1.3, None),
        (10 * np.log10(40), 1.5, 1.3, None),
        (16.03, 1.5, 1.7, 0.1),
        (20, 40, 1.7, 0.1),
        (30, 1.5, 3.3, 0.1),
        (36.02, 20, 11.1, 0.5),
        (40, 60, 23.8, 0.9),
    ],
)
def test_devices_keep_the_regulations_separations(power_dbm, height_m, cochannel_km, adjacent_km):
    solution = tvws.solve(study(devices__power_dbm=power_dbm, devices__height_m=height_m), "fcc")
    contour_km, distance_km = tvws.fcc_contour_km(25, 1, 150), seen_from(solution.pixels)[1]
    inside = solution.pixels.demand.to_numpy() > 0
    assert_open_beyond(used(solution, 25)[inside], distance_km[inside], contour_km + cochannel_km)
    for channel in (24, 26):
        if adjacent_km is None:
            assert used(solution, channel)[inside].all()
        else:
            assert_open_beyond(used(solution, channel)[inside], distance_km[inside], contour_km + adjacent_km)
    assert used(solution, 27)[inside].all()
    assert any("counts as a fixed device" in note for note in solution.notes) == (power_dbm > 20)


# 47 CFR 15.712(a)(2): heights in m, km on the channel at each power, and km on a neighbour from 100 mW.
POWERS = {16: 40, 20: 100, 24: 250, 28: 625, 32: 1600, 36: 4000, 40: 10_000}
SEPARATIONS = """
    0.5 2.99   1.3  1.7  2.1  2.7  3.3  4.0  4.5   0.1 0.1 0.1 0.1 0.2 0.2
      3 9.99   2.4  3.1  3.8  4.8  6.1  7.3  8.5   0.1 0.2 0.2 0.2 0.3 0.4
     10 29.9   4.2  5.1  6.0  7.1  8.9 11.1 13.9   0.2 0.3 0.3 0.4 0.5 0.6
     30 49.9   5.4  6.5  7.7  9.2 11.5 14.3 19.1   0.3 0.3 0.4 0.5 0.7 0.8
     50 74.9   6.6  7.9  9.4 11.1 13.9 18.0 23.8   0.3 0.4 0.5 0.7 0.8 0.9
     75 99.9   7.7  9.2 10.9 12.8 17.2 21.1 27.2   0.4 0.5 0.6 0.8 1.0 1.1
    100  100   9.4 11.1 13.2 16.5 21.4 25.3 32.3   0.5 0.6 0.8 0.9 1.2 1.3
"""


@pytest.mark.parametrize("row", np.loadtxt(SEPARATIONS.strip().splitlines()).tolist())
def test_every_separation_is_the_regulations(row):
    for height_m in row[:2]:
        assert [list(part) for part in fcc.separations_for(30, height_m)] == [list(POWERS), row[2:9], [0, *row[9:]]]
        assert [list(part) for part in fcc.separations_for(20, height_m)] == [[16, 20], [1.3, 1.7], [0, 0.1]]
        for column, (dbm, mw) in list(enumerate(POWERS.items()))[2:]:
            for power_dbm in (dbm, 10 * np.log10(mw)):
                at = fcc.separations_for(power_dbm, height_m).permitted_dbm
                kept_km = np.array([row[2 + column], row[8 + column]])
                assert at(*kept_km) >= power_dbm > max(at(*kept_km - [0.01, 0]), at(*kept_km - [0, 0.01]))


@pytest.mark.parametrize(("channels", "is_congested"), [((15, 18, 21, 24), True), ((15, 18, 21, 23), False)])
def test_more_than_4_w_needs_half_of_the_bands_channels(channels, is_congested):
    # Within the contours, 12 or 11 of the 23 channels from 14 to 36 are closed. VHF and the 600 MHz band do not count.
    stations = HEADER + "".join(f"\nK{channel},40,-100,{channel},1,50,150" for channel in (3, 8, 11, 45, *channels))
    devices = [{"name": "4 W", "power_dbm": 36.02}, {"name": "louder", "power_dbm": 36.03}]
    solution = tvws.solve(study(stations + "\n", devices=devices, layout__channels=[30], layout__pixel_km=6), "fcc")
    inside, distance_km = solution.pixels.demand.to_numpy() > 0, seen_from(solution.pixels)[1]
    assert used(solution, 30, "4 W")[inside].all()
    if is_congested:
        edge_km = tvws.fcc_contour_km(25, 1, 150) + 0.2
        assert_open_beyond(used(solution, 30, "louder")[inside], distance_km[inside], edge_km)
    else:
        assert used(solution, 30, "louder")[inside].all()
    assert sum("less congested" in note for note in solution.notes) == 1


def test_from_602_to_620_mhz_no_device_exceeds_4_w():
    devices = [{"name": "4 W", "power_dbm": 36.02}, {"name": "10 W", "power_dbm": 40}]
    solution = tvws.solve(study(devices=devices, layout__channels=[35, 36, 38, 39], layout__pixel_km=20), "fcc")
    assert solution.allocation.groupby("device").channel.agg(set).to_dict() == {
        "4 W": {35, 36, 38, 39},
        "10 W": {35, 39},
    }
    assert solution.permitted.groupby("channel").power_dbm.max().to_dict() == {35: 40, 36: 36.02, 38: 36.02, 39: 40}
    assert any("edition of 1 October 2020" in note for note in solution.notes)
    assert any('"10 W" may not use these channels: 36, 38.' in note for note in solution.notes)


@pytest.mark.parametrize(("power_dbm", "cochannel_km", "adjacent_km"), [(16, 2.6, 0), (20, 3.4, 0.2), (24, 2.1, 0.1)])
def test_a_portable_device_that_serves_mode_i_devices_keeps_twice_the_distance(power_dbm, cochannel_km, adjacent_km):
    solution = tvws.solve(study(devices__power_dbm=power_dbm, rules__serves_mode_i=True), "fcc")
    inside = solution.pixels.demand.to_numpy() > 0
    outside_km = seen_from(solution.pixels)[1][inside] - tvws.fcc_contour_km(25, 1, 150)
    assert_open_beyond(used(solution, 25)[inside], outside_km, cochannel_km)
    if adjacent_km:
        assert_open_beyond(used(solution, 26)[inside], outside_km, adjacent_km)


def test_a_rule_has_no_bound_spreads_demand_evenly_and_is_stored(tmp_path):
    scenario = study(devices__power_dbm=20, devices__density_per_km2=400)
    solution = tvws.solve(scenario, "fcc")
    assert (solution.status, solution.upper_bound) == ("rule", None)
    whole = solution.pixels[np.isclose(solution.pixels.demand, 400 * 9)].pixel
    by_pixel = solution.allocation[solution.allocation.pixel.isin(whole)].groupby("pixel").admitted
    assert np.allclose(by_pixel.min(), by_pixel.max())
    assert np.allclose(by_pixel.sum(), 9 * np.minimum(400, 150 * by_pixel.size()))
    assert set(solution.permitted.power_dbm) == {16, 20}
    solution.save(tmp_path / "out")
    assert tvws.Solution.load(tmp_path / "out").permitted.equals(solution.permitted)


def test_above_40_dbm_nothing_is_permitted_and_the_other_class_is_served():
    solution = tvws.solve(study(devices=[{"name": "loud", "power_dbm": 41}, {"name": "quiet", "power_dbm": 16}]), "fcc")
    assert set(solution.allocation.device) == {"quiet"}
    assert any('no power above 40 dBm, so the class "loud"' in note for note in solution.notes)


def test_an_analogue_station_has_the_analogue_contour():
    solution = tvws.solve(study(f"{HEADER},analogue\nK,40,-100,25,1,50,150,yes\n", devices__power_dbm=16), "fcc")
    assert_open_beyond(used(solution, 25), seen_from(solution.pixels)[1], tvws.fcc_contour_km(25, 1, 150, True) + 1.3)


def test_under_whole_pixels_every_point_keeps_the_separation():
    solution = tvws.solve(study(devices__power_dbm=16, protection__scope="pixel"), "fcc")
    pixels = solution.pixels
    station = build_layout(solution.scenario).stations.iloc[0]
    east, north = (np.maximum(np.abs(pixels[axis] - station[axis]) - 1.5, 0).to_numpy() for axis in ("x_km", "y_km"))
    assert_open_beyond(used(solution, 25), np.hypot(east, north), tvws.fcc_contour_km(25, 1, 150) + 1.3)


def test_the_contour_follows_the_antennas_pattern():
    erp_kw = np.where(np.arange(0, 360, 10) < 180, 1, 0.01)
    header = ",".join(f"erp_kw_{bearing}" for bearing in range(0, 360, 10))
    stations = f"name,latitude,longitude,channel,height_m,{header}\nK,40,-100,25,150,{','.join(map(str, erp_kw))}\n"
    solution = tvws.solve(study(stations, devices__power_dbm=16), "fcc")
    bearing, distance_km = seen_from(solution.pixels)
    for middle, kw in ((85, 1), (265, 0.01)):
        side = np.abs(bearing - middle) < 70
        assert_open_beyond(used(solution, 25)[side], distance_km[side], tvws.fcc_contour_km(25, kw, 150) + 1.3)


def test_on_a_large_map_the_contour_keeps_its_distance_on_the_ground():
    scenario = study(f"{HEADER}\nK,46,-120,25,100,50,300\n", (-124, 30, -80, 49), layout__pixel_km=150)
    area = build_layout(scenario).area
    latitude, longitude = area.unproject(*shapely.get_coordinates(contour_lines(scenario, 25)).T)
    metres = GLOBE.inv(np.full(len(latitude), -120), np.full(len(latitude), 46), longitude, latitude)[2]
    assert metres / 1000 == pytest.approx(tvws.fcc_contour_km(25, 100, 300), rel=0.003)


def test_on_the_square_the_nearest_image_counts_and_covered_channels_may_be_used():
    # Receivers this good are covered beyond the contour.
    changes = {"layout.eirp_dbw": 27, "receiver.noise_dbm": -125, "devices.power_dbm": 16, "layout.pixel_km": 5}
    solution = tvws.solve(square(changes), "fcc")
    east, north = ((solution.pixels[axis].to_numpy() - 29 + 58) % 116 - 58 for axis in ("x_km", "y_km"))
    contour_km = tvws.fcc_contour_km(35, 10 ** ((27 - 2.15 - 30) / 10), 200)
    assert_open_beyond(used(solution, 1), np.hypot(east, north), contour_km + 1.3)
    assert len(solution.allocation.merge(solution.protection, on=["pixel", "channel"]))


def test_exact_q2_agrees_with_monte_carlo_with_devices_on_a_covered_channel():
    changes = {
        "layout.eirp_dbw": 27,
        "receiver.noise_dbm": -125,
        "devices.power_dbm": 0,
        "layout.channels_per_tower": 1,
    }
    solution = tvws.solve(square(changes | {"devices.density_per_km2": 1}), "fcc")
    exact, sampled = tvws.validate(solution), tvws.validate(solution, "montecarlo", trials=20_000)
    shared = solution.protection.merge(solution.allocation, "left", ["pixel", "channel"]).admitted.notna().to_numpy()
    q1, q2 = exact.protection.q1[shared], exact.protection.q2[shared]
    assert (q1 - q2).max() > 0.02
    assert np.all(np.abs(sampled.protection.q2[shared] - q2) < 4.5 * np.sqrt(q2 * (1 - q2) / 20_000) + 3e-4)
    assert exact.covered_channel_share > 0


def test_over_terrain_the_height_is_that_above_the_mean_ground_of_each_radial():
    # A plane that rises 2 km in each degree eastwards. Along a radial its mean is its height at 9.65 km.
    longitude = np.linspace(-101.495, -98.505, 300)
    heights_m = np.tile(3500 + 2000 * (longitude + 100), (300, 1)).astype("float32")
    grid = {"width": 300, "height": 300, "transform": rasterio.Affine(0.01, 0, -101.5, 0, -0.01, 41.5)}
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", count=1, dtype="float32", crs="EPSG:4326", **grid) as file:
            file.write(heights_m, 1)
        files = {"g.tif": InputFile("g.tif", memory.read())}
    scenario = study(f"{HEADER}\nK,40,-100,25,1,300,40\n", layout__pixel_km=10)
    scenario = scenario.replace({"terrain": {"elevation": "g.tif", "model": "p1546"}}, files)
    latitude, longitude = build_layout(scenario).area.unproject(*shapely.get_coordinates(contour_lines(scenario)).T)
    bearing, distance_km = seen_from(pd.DataFrame({"latitude": latitude, "longitude": longitude}))
    radials = np.arange(0, 361, 45)
    haat_m = np.interp(bearing, radials, 300 - 2000 * 9.65 * np.sin(np.radians(radials)) / 85.2)
    assert distance_km == pytest.approx(tvws.fcc_contour_km(25, 1, haat_m), rel=0.003)
    assert np.ptp(distance_km) > 20
