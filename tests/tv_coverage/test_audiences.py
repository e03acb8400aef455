"""Coverage and audiences, against link budgets that are worked out here from the public propagation functions."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.warp
import shapely
from scipy.stats import norm

import tvws
from tvws.answers.analysis.audience_losses import audience_losses
from tvws.answers.pipeline import checking
from tvws.answers.pipeline.audiences import audiences
from tvws.answers.pipeline.solution import with_check
from tvws.answers.wording import households as wording
from tvws.cli import main
from tvws.tv_coverage import audience

KM_PER_DEG = 111.2
THRESHOLD_DBM = -90.5 + 17.4 + norm.ppf(0.95) * 4.65
HEADER = "name,latitude,longitude,channel,erp_kw,height_m"


def north(km, east_km=0.0):
    return f"{40 + km / KM_PER_DEG:.6f},{-100 + east_km / KM_PER_DEG / np.cos(np.radians(40)):.6f}"


def study(folder, stations, homes, header=HEADER, **changes):
    """Homes are km north of 40° N, 100° W. The nth has 10ⁿ people, so a count spells out which were counted."""
    (folder / "stations.csv").write_text("\n".join([header, *stations]))
    rows = [f"{north(km)},{10**n}" for n, km in enumerate(homes)]
    (folder / "people.csv").write_text("\n".join(["latitude,longitude,population", *rows]))
    (folder / "study.toml").write_text(
        '[layout]\nkind = "region"\nstations = "stations.csv"\npopulation = "people.csv"\nchannel_plan = "us"\n'
        "bounds = [-100.4, 39.7, -99.6, 41]\npixel_km = 2\nguard_km = 0\npopulation_spread_km = 0\n"
    )
    return tvws.Scenario.load(folder / "study.toml").replace(changes)


def height_m(north_km, ridge_m):
    return 500 + ridge_m * np.exp(-(((north_km - 30) / 4) ** 2))


def ground(folder, ridge_m=0):
    """Level but for a ridge that runs from west to east, 30 km to the north."""
    transform = rasterio.Affine(0.01, 0, -101.5, 0, -0.005, 42)
    profile = {"width": 300, "height": 600, "count": 1, "dtype": "float32", "crs": "EPSG:4326", "transform": transform}
    north_km = (2 - 0.005 * (np.arange(600) + 0.5)) * KM_PER_DEG
    with rasterio.open(folder / "ground.tif", "w", "GTiff", **profile) as out:
        out.write(height_m(north_km, ridge_m)[:, None] + np.linspace(0, 0.5, 300), 1)
    return {"terrain.elevation": "ground.tif"}


def reach_km(erp_kw, mast_m, mhz=569):
    distance_km = np.linspace(1, 150, 3000)
    signal_dbm = 10 * np.log10(erp_kw) + 62.15 + 9.15 - tvws.p1546_loss_db(mhz, distance_km, mast_m)
    return distance_km[signal_dbm >= THRESHOLD_DBM].max()


def test_the_audience_and_the_area_end_where_the_link_budget_does(tmp_path):
    edge_km = reach_km(1, 100)
    found = tvws.coverage(study(tmp_path, [f"A,{north(0)},30,1,100"], [2, edge_km - 0.2, edge_km + 0.2, 90]))
    assert found.stations.people.item() == found.people_served == 11 and found.people == 1111
    assert found.stations.area_km2.item() == pytest.approx(np.pi * edge_km**2, rel=0.02)


def test_a_home_counts_for_one_station_on_a_channel_and_once_in_a_multiplex(tmp_path):
    stations = [
        f"A,{north(0)},30,1,100,One",
        f"B,{north(10)},30,1,100,Two",
        f"C,{north(0)},33,1,100,Two",
        f"Far,{north(-200)},35,0.1,30,",
    ]
    found = tvws.coverage(study(tmp_path, stations, [2, 8, 100], HEADER + ",multiplex"))
    assert found.stations.set_index("name").people.to_dict() == {"A": 1, "B": 10, "C": 11, "Far": 0}
    assert found.multiplexes.set_index("multiplex").people.to_dict() == {"One": 1, "Two": 11}
    assert found.stations.area_km2.iloc[-1] == 0


def test_without_named_multiplexes_each_channel_is_one_and_a_note_says_so(tmp_path):
    found = tvws.coverage(study(tmp_path, [f"A,{north(0)},30,1,100", f"B,{north(60)},30,1,100"], [2, 58]))
    assert found.multiplexes[["multiplex", "stations", "people"]].values.tolist() == [["Channel 30", 2, 11]]
    assert any("names no multiplex" in note for note in found.notes)


def test_the_audience_does_not_depend_on_the_pixels_or_the_devices(root):
    scenario = tvws.Scenario.load(root / "examples/terrain.toml")
    usual = tvws.coverage(scenario).stations.people
    assert audiences(scenario).stations == pytest.approx(usual.to_numpy())
    other = scenario.replace({"layout.pixel_km": 10, "devices.power_dbm": 5, "protection.scope": "centre"})
    assert tvws.coverage(other).stations.people.to_numpy() == pytest.approx(usual.to_numpy(), rel=0.05, abs=500)


def test_grouping_the_people_of_a_large_region_keeps_them_all(root, monkeypatch):
    scenario = tvws.Scenario.load(root / "examples/region.toml")
    whole = tvws.coverage(scenario)
    monkeypatch.setattr(audience, "MOST_POINTS", 1500)
    grouped = tvws.coverage(scenario, cache=False)
    assert grouped.cell_km > whole.cell_km == 1
    assert (
        grouped.people
        == pytest.approx(whole.people)
        == pytest.approx(pd.read_csv(root / "examples/population.csv", comment="#").population.sum())
    )
    assert grouped.stations.people.to_numpy() == pytest.approx(whole.stations.people.to_numpy(), rel=0.05, abs=2000)


@pytest.mark.parametrize(("kind", "level_dbu"), [("DT", 41), ("DC", 51)])
def test_the_fccs_contour_has_the_dipole_factor_and_the_level_of_the_stations_class(tmp_path, kind, level_dbu):
    edge_km = float(tvws.fcc_contour_km(14, 10, 150, dbu=level_dbu + 20 * np.log10(473 / 615)))
    scenario = study(tmp_path, [f"A,{north(0)},14,10,150,{kind}"], [edge_km - 0.3, edge_km + 0.3], HEADER + ",tx_type")
    assert tvws.coverage(scenario, "fcc").stations.people_in_contour.item() == 1


def p1812_field_dbu(distance_km, erp_kw, mast_m, mhz, time_percent, ridge_m=0):
    x = np.linspace(0, distance_km, int(distance_km * 2) + 2)
    loss_db = tvws.p1812_loss_db(mhz, x, height_m(x, ridge_m), mast_m, 10, 0, latitude=40, time_percent=time_percent)
    return 199.36 + 20 * np.log10(mhz / 1000) + 10 * np.log10(erp_kw) - loss_db


@pytest.mark.parametrize("over_db", [-0.3, 0.3])
def test_service_over_terrain_needs_the_level_for_nine_tenths_of_the_time(tmp_path, over_db):
    median_dbu, tenth_dbu = (p1812_field_dbu(60, 1, 300, 569, time, 700) for time in (50, 10))
    assert tenth_dbu - median_dbu > 0.6
    erp_kw = 10 ** ((41 + 20 * np.log10(569 / 615) + over_db - (2 * median_dbu - tenth_dbu)) / 10)
    scenario = study(tmp_path, [f"A,{north(0)},30,{erp_kw},300"], [60], **ground(tmp_path, 700))
    row = tvws.coverage(scenario, "fcc").stations.iloc[0]
    assert (row.people_in_contour, row.people_over_terrain) == (1, over_db > 0)


@pytest.mark.parametrize(
    ("channel", "side", "ratio_db"), [(30, -1, 15), (30, 1, 15 - 14), (29, -1, -28), (31, -1, -26), (31, 1, -26 - 14)]
)
@pytest.mark.parametrize("over_db", [-0.5, 0.5])
def test_another_station_interferes_from_its_ratio_on(tmp_path, channel, side, ratio_db, over_db):
    """The home is 10 km north of the wanted station. The other is 15 km from it, beyond that one or behind the home."""
    mhz = 389 + 6 * channel
    wanted_dbu = 2 * p1812_field_dbu(10, 1, 150, 569, 50) - p1812_field_dbu(10, 1, 150, 569, 10)
    erp_kw = 10 ** ((wanted_dbu - ratio_db + over_db - p1812_field_dbu(15, 1, 150, mhz, 10)) / 10)
    own_kw = 10 if ratio_db > 0 else 0.01  # On one channel it is far above the noise, where the ratio is a plain 15 dB.
    stations = [f"A,{north(0)},30,{own_kw},150", f"B,{north(10 + 15 * side)},{channel},{own_kw * erp_kw},150"]
    row = tvws.coverage(study(tmp_path, stations, [10], **ground(tmp_path)), "fcc").stations.iloc[0]
    assert (row.people_over_terrain, row.people_interference_free) == (1, over_db < 0)


@pytest.mark.parametrize(("network", "free"), [("", 0), ("SFN", 1)])
def test_the_stations_of_one_network_do_not_interfere(tmp_path, network, free):
    stations = [f"A,{north(0)},30,10,150,{network}", f"B,{north(20)},30,10,150,{network}"]
    found = tvws.coverage(study(tmp_path, stations, [10], HEADER + ",network"), "fcc")
    assert found.stations.people_interference_free.tolist() == [free, free]
    assert found.multiplexes.people_over_terrain.item() == 1


@pytest.mark.parametrize(("second", "served"), [("H", 0), ("V", 1)])
def test_a_station_in_the_other_polarisation_adds_16_db_less_to_the_noise(tmp_path, second, served):
    """Both lie in the antenna's main lobe, 15 dB apart, and a picture needs 17.4 dB and a margin of 7.6 dB."""
    stations = [f"A,{north(0)},30,10,150,H", f"B,{north(-0.1)},30,0.316,150,{second}"]
    scenario = study(tmp_path, stations, [8], HEADER + ",polarisation", **{"protection.other_stations": True})
    assert tvws.coverage(scenario).people_served == served


def test_the_files_polarisation_reaches_p1812(tmp_path):
    terrain, signals_dbm = ground(tmp_path), {}
    for word in ("horizontal", "vertical"):
        scenario = study(tmp_path, [f"A,{north(0)},2,100,20,{word}"], [5], HEADER + ",polarisation", **terrain)
        scenario = scenario.replace({"layout.pixel_km": 20, "propagation.clutter_height_m": 1, "receiver.height_m": 2})
        solution = tvws.solve(scenario, "fcc")
        pair = solution.protection.merge(solution.pixels).nlargest(1, "tower_distance_km").iloc[0]
        x = np.linspace(0, pair.tower_distance_km, 200)
        loss_db = tvws.p1812_loss_db(57, x, 500, 20, 2, 1, latitude=40, polarisation=word)
        assert pair.signal_dbm == pytest.approx(82.15 + 9.15 - loss_db, abs=0.3)
        signals_dbm[word] = solution.protection.set_index("pixel").signal_dbm
    assert (signals_dbm["vertical"] - signals_dbm["horizontal"]).max() > 1


@pytest.mark.parametrize("method", ["receiver", "fcc"])
def test_the_command_writes_tables_and_maps_that_agree(root, tmp_path, capsys, method):
    arguments = ["coverage", str(root / "examples/terrain.toml"), "--method", method, "--out", str(tmp_path)]
    assert main([*arguments, "--station", "east tower a"]) == 0
    assert "Border Mast" in capsys.readouterr().out
    stations = pd.read_csv(tmp_path / "stations.csv")
    assert len(stations) == 12 and list(stations)[:5] == ["name", "channel", "multiplex", "people", "area_km2"]
    with rasterio.open(tmp_path / "channels_received.tif") as received, rasterio.open(tmp_path / "station.tif") as one:
        assert np.nansum(received.read(1)) * 1e-6 * received.res[0] ** 2 == pytest.approx(
            stations.area_km2.sum(), rel=0.05
        )
        strongest = one.xy(*np.unravel_index(np.nanargmax(one.read(1)), one.shape))
        (longitude,), (latitude,) = rasterio.warp.transform(one.crs, "EPSG:4326", *zip(strongest, strict=True))
        assert (latitude, longitude) == pytest.approx((50.08, 10.38), abs=0.02)
    mast = shapely.Point(10.38, 50.08)
    for name, key in (("best_server", "label"), ("contours", "name")):
        features = json.loads((tmp_path / f"{name}.geojson").read_text())["features"]
        holding = [
            each["properties"][key] for each in features if shapely.geometry.shape(each["geometry"]).intersects(mast)
        ]
        assert any(text.startswith("East Tower") for text in holding)
    assert "Signal of East Tower A" in (tmp_path / "coverage.html").read_text(encoding="utf-8")
    assert main(arguments) == 0


def test_a_region_without_people_or_without_stations_is_counted(tmp_path):
    scenario = study(tmp_path, [f"A,{north(0)},30,1,100"], [2], **{"layout.population": None})
    found = tvws.coverage(scenario)
    assert found.people is None and found.stations.people.isna().all() and found.stations.area_km2.item() > 100
    study(tmp_path, [f"A,{north(-900)},30,1,100"], [2])
    for method in ("receiver", "fcc"):
        assert main(["coverage", str(tmp_path / "study.toml"), "--method", method, "--out", str(tmp_path / "out")]) == 0
        assert pd.read_csv(tmp_path / "out/stations.csv").empty


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "real region"),
        (["--preset", "region", "--method", "itu"], "receiver or fcc"),
        (["--preset", "region", "--station", "Nowhere"], "is called 'Nowhere'"),
    ],
)
def test_bad_requests_are_explained(capsys, arguments, words):
    assert main(["coverage", *arguments]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(("kind", "relative_field"), [("DT", 0.21), ("DC", 0.42)])
def test_a_home_under_the_mast_gets_the_bulletins_vertical_pattern(tmp_path, kind, relative_field):
    """The cells of the map that lie about 4° below the antenna."""
    study(tmp_path, [f"A,{north(0)},30,1,500,{kind}"], [5], HEADER + ",tx_type")
    ground(tmp_path)
    assert (
        main(
            [
                "coverage",
                str(tmp_path / "study.toml"),
                "--method",
                "fcc",
                "--out",
                str(tmp_path / "out"),
                "--set",
                "terrain.elevation=ground.tif",
            ]
        )
        == 0
    )
    with rasterio.open(tmp_path / "out/station.tif") as field:
        (east_m,), (north_m,) = rasterio.warp.transform("EPSG:4326", field.crs, [-100], [40])
        cell = field.index(east_m, north_m + 7000)
        distance_km = np.hypot(*np.subtract(field.xy(*cell), (east_m, north_m))) / 1000
        found_dbu = field.read(1)[cell]
    assert found_dbu == pytest.approx(106.92 + 20 * np.log10(relative_field / distance_km), abs=1)


@pytest.fixture(scope="module")
def solved(root):
    changes = {"layout.pixel_km": 20, "layout.guard_km": 0, "layout.channels": [21, 22], "protection.scope": "centre"}
    return tvws.solve(tvws.Scenario.load(root / "examples/terrain.toml").replace(changes), "cci")


def test_a_station_has_one_audience_in_every_table(solved, tmp_path):
    counted = tvws.coverage(solved.scenario).stations.set_index("name").people
    solved.save(tmp_path, checking.validate(solved), checking.check_homes(solved, 150, 3))
    tables = [tvws.check_homes(solved, 100, seed).stations for seed in (1, 2)] + [tvws.validate(solved).stations]
    tables += [pd.read_csv(tmp_path / name) for name in ("homes_stations.csv", "validation_stations.csv")]
    loaded = tvws.Solution.load(tmp_path)
    tables += [audience_losses(loaded, None).stations, audience_losses(solved, loaded.validation).stations]
    for table in tables:
        people = table.audience if "audience" in table else table.people
        assert len(table) > 8 and people.tolist() == pytest.approx(counted[table.station].tolist())
        assert not (table.viewers_lost > people).any()


def test_losses_by_multiplex_count_a_home_once_and_say_where_homes_are_few(tmp_path):
    stations = [f"A,{north(0)},30,1,100,One", f"A,{north(0)},31,1,100,One", f"B,{north(100)},35,0.1,50,Two"]
    scenario = study(tmp_path, stations, [100, 3, 6, 9, 12], HEADER + ",multiplex", **{"layout.pixel_km": 20})
    solution = tvws.solve(scenario.replace({"layout.channels": [33]}), "fcc")
    check = tvws.check_homes(solution, 20)
    homes = check.homes.assign(q1=1.0, q2=np.where(check.homes.channel == 30, 0.5, 0.9))
    found = audience_losses(with_check(solution, replace(check, homes=homes)), None)
    one, two = found.multiplexes.itertuples()
    assert (one.audience, one.homes, one.evidence) == (11110, 20, "few homes")
    assert (one.lost_share, one.viewers_lost) == pytest.approx((0.1, 1111))
    assert (two.audience, two.homes, two.evidence) == (1, 0, "no home") and np.isnan(two.viewers_lost)
    assert found.stations.evidence.tolist() == ["few homes", "few homes", "no home"]
    assert "For 2 stations" in wording.basis(found) and "audience of 1 station" in wording.basis(found)
