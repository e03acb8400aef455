"""Whole solves over invented ground, and with users' own signal grids."""

import numpy as np
import pyproj
import pytest
from rasterio.io import MemoryFile
from rasterio.transform import Affine
from scipy.stats import binom, norm

import tvws
from tests.plain import STATIONS, pattern, region
from tvws.answers.pipeline.solution import arrays
from tvws.answers.storage import cache
from tvws.core.notes.study import JudgedElsewhere, PixelsOffGrid, StationsOffGrid
from tvws.core.runtime import memo
from tvws.readers.files import InputFile
from tvws.tv_coverage import terrain_signals

SPHERE = pyproj.Geod(a=6371e3, f=0)
HEADER = b"name,latitude,longitude,channel,erp_kw,height_m\n"


def tiff(name, value_at, west=9.25, east=11.25):
    longitude, latitude = np.meshgrid(np.arange(west + 0.005, east, 0.01), np.arange(50.595, 49.4, -0.01))
    values = np.broadcast_to(value_at(latitude, longitude), latitude.shape).astype("float32")
    shape = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": "float32", "nodata": -9999}
    with MemoryFile() as file:
        with file.open(
            driver="GTiff", crs="EPSG:4326", transform=Affine(0.01, 0, west, 0, -0.01, 50.6), **shape
        ) as grid:
            grid.write(values, 1)
        return {name: InputFile(name, file.read())}


def over(height_at, changes=None, stations=STATIONS, **extent):
    files = tiff("g.tif", height_at, **extent) | {"s.csv": InputFile("s.csv", stations)}
    return region().replace({"terrain.elevation": "g.tif"} | (changes or {}), files)


def level(height_m=400):
    return lambda latitude, longitude: height_m


def hills(latitude, longitude):
    return 600 + 150 * np.sin(40 * latitude) * np.cos(25 * longitude) + 100 * np.sin(9 * longitude + 17 * latitude)


def signals(solution, channel):
    return solution.protection.query("channel == @channel").set_index("pixel").signal_dbm


def level_loss_db(channel, start, end, tx_height_m):
    distance_km = SPHERE.inv(start[1], start[0], end[1], end[0])[2] / 1000
    x = np.linspace(0, distance_km, max(int(np.ceil(distance_km / 0.5)) + 1, 5))
    return tvws.p1812_loss_db(8 * channel + 306, x, np.full(len(x), 400.0), tx_height_m, 10, latitude=50)


@pytest.mark.parametrize("model", ["p1812", "p1546"])
@pytest.mark.parametrize("scope", ["centre", "pixel"])
def test_level_ground_at_any_height_gives_one_answer(model, scope):
    changes = {"terrain.model": model, "protection.scope": scope, "layout.pixel_km": 8, "terrain.sample_km": 2}
    low, high = (tvws.solve(over(level(height_m), changes)) for height_m in (150, 3000))
    assert 0 < low.admission_ratio < 1 and low.admitted == pytest.approx(high.admitted, rel=1e-5)
    assert low.protection.signal_dbm.to_numpy() == pytest.approx(high.protection.signal_dbm.to_numpy(), abs=1e-3)


def test_signals_are_those_of_p1812_point_to_point():
    solution = tvws.solve(over(level()))
    places = solution.pixels[["latitude", "longitude"]].to_numpy()
    eirp_dbm = 10 * np.log10(3e6) + 2.15
    expected = np.array([eirp_dbm + 9.15 - level_loss_db(22, (49.9, 10.45), place, 80) for place in places])
    covered = np.flatnonzero(expected >= -90.5 + 17.4 + norm.ppf(0.95) * 4.65)
    assert 0 < len(covered) < len(places) and list(signals(solution, 22).index) == list(covered)
    assert signals(solution, 22).to_numpy() == pytest.approx(expected[covered], abs=0.01)


def test_p1546_takes_the_effective_height_of_each_bearing():
    stations = HEADER + b"Slope,50.0,10.25,21,5,40\n"
    solution = tvws.solve(
        over(lambda _, longitude: 900 - 600 * (longitude - 10.25), {"terrain.model": "p1546"}, stations)
    )
    found = signals(solution, 21)
    there = solution.pixels.loc[found.index]
    bearing, _, distance_m = pyproj.Geod(ellps="WGS84").inv(
        0 * there.longitude + 10.25, 0 * there.latitude + 50, there.longitude, there.latitude
    )
    fall_m = 600 * 9 * np.sin(np.radians(bearing)) / (111.195 * np.cos(np.radians(50)))
    loss_db = tvws.p1546_loss_db(474, distance_m / 1000, 40, 40 + fall_m)
    assert fall_m.max() > 70 and fall_m.min() < -70
    assert found.to_numpy() == pytest.approx(10 * np.log10(5e6) + 2.15 + 9.15 - loss_db, abs=0.15)


def test_a_ridge_casts_a_shadow_and_its_mirror_image_the_mirrored_one():
    stations = HEADER + b"Middle,50.0,10.25,21,2,60\nMiddle,50.0,10.25,22,0.1,60\n"

    def solved(side):
        solution = tvws.solve(
            over(lambda _, east: 300 + 500 * np.exp(-(((east - 10.25 - side) / 0.03) ** 2)), {}, stations)
        )
        return solution, solution.pixels.set_index([solution.pixels.x_km.round(3) * np.sign(side), "y_km"]).sort_index()

    (east, one), (_, other) = solved(0.12), solved(-0.12)
    covered_km = east.pixels.x_km[signals(east, 21).index]
    assert covered_km.min() < -18 and covered_km.max() < 10
    assert list(one.free_channels) == list(other.free_channels)
    assert one.admitted.to_numpy() == pytest.approx(other.admitted.to_numpy(), abs=0.01 * one.admitted.max())


@pytest.mark.parametrize("cci_model", ["p1546", "p1812"])
def test_exact_q2_agrees_with_monte_carlo_over_terrain(cci_model):
    solution = tvws.solve(over(hills, {"terrain.cci_model": cci_model, "protection.margin_db": -10}), "cci")
    exact, drawn = (tvws.validate(solution, method, 4000).protection.q2 for method in ("exact", "montecarlo"))
    assert exact.min() < 0.9
    low, high = binom.interval(1 - 1e-4 / len(exact), 4000, exact.clip(1e-4, 1 - 1e-4))
    assert ((low <= drawn * 4000) & (drawn * 4000 <= high)).all()


def test_cci_over_the_ground_is_p1812_from_the_clutter_top_and_p2108_below():
    changes = {"terrain.cci_model": "p1812", "layout.channels": [22], "protection.margin_db": -10}
    solution = tvws.solve(over(level(), changes, HEADER + b"South,49.9,10.45,22,0.05,40\n"), "cci")
    judged = tvws.validate(solution, "fenton-wilkinson").protection.query("channel == 22")
    places, nu = solution.pixels[["latitude", "longitude"]].to_numpy(), 0.342 * np.sqrt(0.482 * 8.5 * 17.475)
    clutter_db = 6.9 + 20 * np.log10(np.hypot(nu - 0.1, 1) + nu - 0.1) - 6.03
    s = np.log(10) / 10
    for pair in judged.nsmallest(3, "q2").itertuples():
        here, sources = places[pair.pixel], places[solution.allocation.pixel]
        turn = [SPHERE.inv(*here[::-1], *there[::-1])[0] - SPHERE.inv(*here[::-1], 10.45, 49.9)[0] for there in sources]
        loss_db = np.array([level_loss_db(22, there, here, 10) for there in sources]) + clutter_db
        median_mw = 10 ** ((30 + 9.15 - loss_db) / 10) * pattern(turn)
        mean, variance = (solution.allocation.admitted @ median_mw**n * np.exp((n * s * 6) ** 2 / 2) for n in (1, 2))
        mean += 10**-9.05
        spread = np.log1p(variance / mean**2)
        margin_db = pair.signal_dbm - 17.4 - 10 * np.log10(mean) + spread / 2 / s
        assert pair.q2 == pytest.approx(norm.cdf(margin_db / np.sqrt(spread / s**2 + 4.65**2)), abs=2e-3)
        assert pair.q2 < pair.q1 - 0.01


@pytest.mark.parametrize("model", ["p1812", "p1546"])
def test_whole_pixels_are_protected_at_their_sampled_points(model):
    changes = {"protection.scope": "pixel", "terrain.model": model, "terrain.sample_km": 1.25}
    solution = tvws.solve(over(hills, changes), "exact")
    assert solution.admitted > 0 and not solution.guaranteed
    assert tvws.validate(solution, refine=2).violated_share == 0


def test_stations_and_pixels_beyond_the_grid_fall_back_on_p1546():
    scenario = over(hills, {}, STATIONS.replace(b"23,0.2,12,-20", b"23,5,60,60"), west=9.97)
    solution, flat = tvws.solve(scenario), tvws.solve(scenario.replace({"terrain": None}))
    beyond = solution.pixels.index[solution.pixels.longitude < 9.975]
    assert {StationsOffGrid(1, 5), PixelsOffGrid(len(beyond), len(solution.pixels))} <= set(solution.remarks)
    assert len(signals(flat, 23)) and signals(solution, 23).equals(signals(flat, 23))
    edge = signals(flat, 21).index.intersection(beyond)
    assert len(edge) and signals(solution, 21)[edge].equals(signals(flat, 21)[edge])


def test_no_device_or_protection_slider_predicts_the_tv_signals_again(monkeypatch, tmp_path):
    monkeypatch.setenv("TVWS_CACHE_DIR", str(tmp_path))
    scenario, predictions, real = over(level(777)), [], terrain_signals.predict_losses
    monkeypatch.setattr(terrain_signals, "predict_losses", lambda *given: predictions.append(1) or real(*given))
    tvws.solve(scenario.replace({"layout.pixel_km": 9}), cache=False)
    assert len(predictions) == 1 and not list(tmp_path.iterdir())
    for change in ({}, {"devices.power_dbm": 9}, {"protection.coverage_probability": 0.99, "protection.max_drop": 0.1}):
        tvws.solve(scenario.replace(change))
        memo.geometry.clear()
        cache.memory.clear()
    assert len(predictions) == 2
    tvws.solve(scenario.replace({"terrain.delta_n": 60}))
    assert len(predictions) == 3


def northern(latitude, longitude):
    return np.where(latitude > 50.0, 70 + 10 * (longitude - 10), -9999)


@pytest.mark.parametrize("meant", [{"channel": 22}, {"station": "south", "channel": 22}])
def test_a_signal_grid_replaces_our_prediction(meant):
    changes = {f"signals.1.{key}": value for key, value in ({"file": "e.tif"} | meant).items()}
    solution, ours = tvws.solve(region().replace(changes, tiff("e.tif", northern))), tvws.solve(region())
    north = solution.pixels.query("latitude > 50")
    assert list(signals(solution, 22).index) == list(north.pixel)
    expected = 70 + 10 * (north.longitude - 10) - 20 * np.log10(482) - 77.2 + 9.15
    assert signals(solution, 22).to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-3)
    assert signals(solution, 21).equals(signals(ours, 21))


def test_under_a_channels_grid_antennas_aim_at_the_station_that_we_find_strongest():
    scenario = region().replace({"signals.1.file": "e.tif", "signals.1.channel": 21}, tiff("e.tif", lambda *_: 70))
    theirs, ours = (arrays(tvws.solve(study))[0] for study in (scenario, region()))
    theirs, ours = (layout.pairs.take(layout.channels.labels[layout.pairs.channel] == 21) for layout in (theirs, ours))
    assert len(set(ours.station)) == 2 and len(theirs.pixel) > len(ours.pixel)
    assert theirs.aim_deg[ours.pixel] == pytest.approx(ours.aim_deg)


@pytest.mark.parametrize(
    ("meant", "message"),
    [
        ({"station": "Nowhere"}, "no station within reach"),
        ({"station": "South"}, "sends on 21, 22; give signals.1.channel"),
        ({"channel": 30}, "no station in reach is on it"),
    ],
)
def test_a_grid_for_no_one_station_channel_is_refused(meant, message):
    changes = {f"signals.1.{key}": value for key, value in ({"file": "e.tif"} | meant).items()}
    with pytest.raises(tvws.InputError, match=message):
        tvws.solve(region().replace(changes, tiff("e.tif", northern)))


def test_a_flat_answer_is_judged_over_terrain(tmp_path):
    flat, hilly = tvws.solve(region()), over(hills)
    judged = tvws.judge_under(flat, hilly)
    check = tvws.validate(judged)
    assert judged.allocation.equals(flat.allocation) and judged.protection.equals(tvws.solve(hilly).protection)
    assert (judged.status, judged.upper_bound) == ("judged", None)
    assert JudgedElsewhere("combined", "no terrain", "terrain by P.1812") in judged.remarks
    on_covered = flat.allocation.merge(judged.protection, on=["pixel", "channel"]).admitted.sum()
    assert on_covered > 0 and check.covered_channel_share == pytest.approx(on_covered / flat.admitted)
    assert check.violated_share > 0
    judged.save(tmp_path, check)
    assert tvws.validate(tvws.Solution.load(tmp_path), cache=False).min_q2 == pytest.approx(check.min_q2)


def test_an_answer_judged_under_its_own_scenario_fares_the_same():
    solution = tvws.solve(region({"layout.pixel_km": 6}), "cci")
    again = tvws.judge_under(solution, solution.scenario)
    assert again.classes.equals(solution.classes)
    assert tvws.validate(again, cache=False).protection.equals(tvws.validate(solution).protection)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"layout.pixel_km": 6}, "must be the same pixels"),
        ({"layout.bounds": [10.1, 49.8, 10.6, 50.2]}, "must be the same pixels"),
        ({"devices.name": "other"}, "same names"),
        ({"layout.channels": [21, 22]}, "uses channel 23"),
    ],
)
def test_another_world_needs_the_same_pixels_classes_and_channels(changes, message):
    with pytest.raises(tvws.InputError, match=message):
        tvws.judge_under(tvws.solve(region()), region(changes))
