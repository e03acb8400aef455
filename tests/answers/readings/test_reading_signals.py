import numpy as np
import pandas as pd
import pytest

import tvws
from tests.answers.readings.surveys import SENDERS, as_field, file, loss_db, survey
from tests.plain import region
from tests.readers.terrain.grids import cells, tif
from tvws.readers.files import InputFile
from tvws.report.solution import readings_page


@pytest.mark.parametrize("changes", [{}, {"receiver.antenna": "settop"}])
def test_each_reading_is_predicted_at_its_own_place_and_height(changes):
    table = survey(60, heights_m=(1.5, 3, 10, 25))
    for given in (table, as_field(table)):
        assert tvws.check_readings(region(changes), file(given)).readings.p1546_error_db.abs().max() < 0.07


def test_a_channel_stands_for_its_strongest_station():
    table = survey(1000, senders=[0])
    levels = [10 * np.log10(SENDERS.erp_kw[at]) - loss_db(table, SENDERS.loc[at]) for at in (0, 2)]
    table = table.drop(columns=["station", "loss_db"]).assign(signal_dbm=np.maximum(*levels) + 62.15 + 9.15)
    found = tvws.check_readings(region(), file(table)).readings
    assert found.p1546_error_db.abs().max() < 0.02
    assert found.station.tolist() == np.where(levels[0] > levels[1], "North", "South").tolist()


@pytest.mark.parametrize(("model", "name"), [("p1812", "p1812"), ("p1546", "p1546_terrain"), (None, "p1546")])
def test_the_predictions_are_those_that_the_solve_protects(root, model, name):
    """With a pattern, an offset and a low antenna."""
    stations = pd.read_csv(root / "examples/stations.csv", comment="#").iloc[[0, 3, 7]].drop(columns="erp_kw")
    stations = stations.assign(**{f"erp_kw_{bearing}": 1 + bearing / 30 for bearing in range(0, 360, 30)})
    changes = {"layout.pixel_km": 10, "layout.guard_km": 0, "calibration.tv_offset_db": 3, "receiver.height_m": 6}
    changes |= {"protection.scope": "centre"} | ({"terrain.model": model} if model else {"terrain": None})
    scenario = tvws.Scenario.load(root / "examples/terrain.toml").replace(changes, {"stations.csv": file(stations)})
    solution = tvws.solve(scenario, "aci")
    pairs = solution.protection.merge(solution.pixels)[["latitude", "longitude", "channel", "signal_dbm"]]
    check = tvws.check_readings(scenario, file(pairs))
    assert check.model == name and len(pairs) > 30 and check.readings[f"{name}_error_db"].abs().max() < 0.1


def test_a_users_grid_is_checked_where_it_has_one_and_moved_to_the_readings_height():
    values, transform = cells(lambda north, east: 70 + 20 * (east - 10), west=9.9, north=50.3, rows=70, columns=49)
    grid = {"g.tif": tif(values, transform, name="g.tif")}
    scenario = region().replace({"signals.1.file": "g.tif", "signals.1.channel": 22}, grid)
    text = (
        "lat,lon,ch,height_m,field_dbuv_m\n50,10.2,22,10,70\n50.1,10.2,22,1.5,70\n50,10.45,22,10,70\n50,10.1,24,10,70"
    )
    check = tvws.check_readings(scenario, file(text))
    lower_db = np.diff(tvws.p1546_loss_db(482, 30, 150, rx_height_m=[1.5, 10]))[0]
    expected = [4, 4 + lower_db, np.nan, check.readings.p1546_error_db[3]]
    assert check.readings.signals_error_db.tolist() == pytest.approx(expected, abs=0.02, nan_ok=True)
    assert check.model == "signals" and [found["count"] for found in check.models.values()] == [3, 4]
    assert "no value at 1 reading" in check.notes[0]
    beyond = tvws.check_readings(scenario, file("lat,lon,ch,field_dbuv_m\n50,10.45,22,70"))
    assert beyond.summary()["models"]["signals"]["count"] == 0 and "too few of 0 places" in readings_page(beyond)


def test_off_the_elevation_grid_flat_ground_stands_in(root):
    text = "lat,lon,ch,signal_dbm\n50,10,21,-70\n51.2,10,21,-70"
    check = tvws.check_readings(tvws.Scenario.load(root / "examples/terrain.toml"), InputFile("r", text.encode()))
    assert (check.readings.p1812_dbm == check.readings.p1546_dbm).tolist() == [False, True]
    assert "no height under 1 of 2 readings" in check.notes[0]


@pytest.mark.parametrize(
    ("name", "places", "expected"),
    [
        ("bekaa", 32, {"p1812": (-4.3, 11.5), "p1546": (-19.9, 10.8)}),
        ("kandi", 119, {"p1812": (20.9, 4.8), "p1546": (9.2, 5.0)}),
    ],
)
def test_real_surveys_have_the_errors_of_a_separate_implementation(shared, name, places, expected):
    """Its figures count every row. Of Bekaa's 47, 21 lie within a few metres of another, at six spots."""
    folder = shared / "measured"
    check = tvws.check_readings(tvws.Scenario.load(folder / f"{name}.toml"), folder / f"{name}_readings.csv")
    for model, figures in expected.items():
        found = check.models[model]
        assert (found["row_mean_db"], found["row_sd_db"]) == pytest.approx(figures, abs=1) and found["count"] == places
    assert any("one mast" in caution for caution in check.cautions)


@pytest.mark.parametrize(("percent", "expected"), [(50, (33, 1.5, 10.3)), (10, (55, 1.2, 9.0)), (1, (64, 5.6, 12.2))])
def test_the_itus_links_have_the_errors_of_a_separate_implementation(shared, percent, expected):
    links = pd.read_csv(shared / "measured/itu_links.csv").dropna(subset=f"loss_{percent}_db")
    profiles, error_db = pd.read_csv(shared / "measured/itu_profiles.csv").groupby("link"), []
    for link in links.itertuples():
        path = profiles.get_group(link.link)
        ends = link.frequency_mhz, path.distance_km, path.height_m, link.tx_height_m, link.rx_height_m
        zone = np.where(path.height_m == 0, 1, 4)
        loss_db = tvws.p1812_loss_db(*ends, zone=zone, latitude=link.latitude, time_percent=percent)
        error_db.append(getattr(link, f"loss_{percent}_db") - loss_db)
    assert (len(error_db), np.mean(error_db), np.std(error_db, ddof=1)) == pytest.approx(expected, abs=0.999)
