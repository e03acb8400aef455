"""The checks of the tests on real files, on the example region written out in the shapes of those files."""

import shutil

import numpy as np
import pandas as pd
import pytest

import tvws

BEARINGS_DEG = np.arange(0, 360, 10)


@pytest.fixture
def stations(root, tmp_path):
    shutil.copy(root / "examples/population.csv", tmp_path)
    return pd.read_csv(root / "examples/stations.csv", comment="#").drop(columns="effective_height_m")


def region(folder, name, **layout):
    given = {"kind": "region", "stations": name, "pixel_km": 10, "channel_plan": "europe", "channels": [21, 22, 31]}
    return tvws.Scenario.from_dict({"layout": given | layout}, folder=folder)


def signals(scenario):
    return tvws.solve(scenario, "cci").protection.set_index(["pixel", "channel"]).signal_dbm


def packed(degrees):
    seconds = np.rint(degrees * 3600).astype(int)
    return seconds // 3600 * 10_000 + seconds // 60 % 60 * 100 + seconds % 60


def write_workbook(stations, path):
    """On a second sheet, with positions packed as DDMMSS, west positive, and no unit for the power."""
    rows = {"call": stations.name, "lat": packed(stations.latitude), "lon": packed(-stations.longitude)}
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Notes": ["The stations are on the next sheet."]}).to_excel(book, sheet_name="About", index=False)
        table = pd.DataFrame(rows).assign(channel=stations.channel, erp=stations.erp_kw, height_m=stations.height_m)
        table.to_excel(book, sheet_name="Stations", index=False)


def test_a_workbook_with_packed_west_longitudes_asks_for_the_unit_and_then_for_the_sign(stations, tmp_path):
    stations["longitude"] -= 110
    stations.to_csv(tmp_path / "clean.csv", index=False)
    write_workbook(stations, tmp_path / "list.xlsx")
    bounds, columns = [-100.7, 49.64, -99.3, 50.36], {}
    for key, header in (("erp_kw", "erp"), ("longitude_west", "lon")):
        with pytest.raises(tvws.InputError, match=f'{key} = "{header}"'):
            signals(region(tmp_path, "list.xlsx", bounds=bounds, station_columns=columns))
        columns[key] = header
    found = signals(region(tmp_path, "list.xlsx", bounds=bounds, station_columns=columns))
    pd.testing.assert_series_equal(found, signals(region(tmp_path, "clean.csv", bounds=bounds)))


def test_a_list_with_decimal_commas_and_erp_by_bearing_asks_for_the_unit_and_is_then_solved(stations, tmp_path):
    stations.to_csv(tmp_path / "clean.csv", index=False)
    pattern_db = np.where(BEARINGS_DEG <= 180, 0, -3)
    erp_dbw = 10 * np.log10(1000 * stations[["erp_kw"]].to_numpy()) + pattern_db
    table = stations.drop(columns="erp_kw").set_axis(["NAME", "LAT", "LON", "CHANNEL", "H_TRAN"], axis=1)
    table[[f"ERP_{bearing}" for bearing in BEARINGS_DEG]] = erp_dbw.round(4)
    table.to_csv(tmp_path / "list.csv", sep=";", decimal=",", index=False, encoding="utf-8-sig")
    place, columns = {"population": "population.csv"}, {"height_m": "H_TRAN"}
    with pytest.raises(tvws.InputError, match=r'(?s)no unit.*erp_dbw = "ERP_\*"'):
        signals(region(tmp_path, "list.csv", station_columns=columns, **place))
    scenario = region(tmp_path, "list.csv", station_columns=columns | {"erp_dbw": "ERP_*"}, **place)
    solution = tvws.solve(scenario, "exact")
    assert 0 < solution.admission_ratio <= 1 and tvws.validate(solution).min_q2 >= 0.94

    weaker_db = (signals(scenario) - signals(region(tmp_path, "clean.csv", **place))).xs(22, level="channel").dropna()
    east_deg = solution.pixels.longitude[weaker_db.index] - stations.longitude[stations.channel == 22].item()
    assert weaker_db[east_deg > 0.15].agg(["min", "max"]).tolist() == pytest.approx([0, 0], abs=1e-3)
    assert weaker_db[east_deg < -0.15].agg(["min", "max"]).tolist() == pytest.approx([-3, -3], abs=1e-3)


@pytest.mark.parametrize(("station", "covered"), [("West Ridge A", {21, 24, 27}), ("East Tower A", {22, 25, 28})])
def test_the_channels_beside_a_tower_are_its_own_and_the_rest_are_free_or_closed(stations, tmp_path, station, covered):
    stations[stations.name.str.match("West|East")].to_csv(tmp_path / "two.csv", index=False)
    latitude, longitude = stations.set_index("name").loc[station, ["latitude", "longitude"]]
    bounds = [longitude - 0.001, latitude + 0.009, longitude + 0.001, latitude + 0.011]
    solution = tvws.solve(region(tmp_path, "two.csv", bounds=bounds, guard_km=0))
    found = tvws.channels_at(solution, latitude + 0.01, longitude).set_index("channel").status
    assert set(found.index[found == "tv"]) == covered and (found[31], found[40]) == ("free", "closed")
