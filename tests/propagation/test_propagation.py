import numpy as np
import pandas as pd
import pytest

import tvws
from tvws.answers.pipeline import radios
from tvws.propagation import p1411, p2109
from tvws.propagation.antenna import rooftop_pattern


def test_p1546_matches_the_tabulated_curves(root):
    for path in pd.read_csv(root / "tests/reference/p1546_loss.csv").to_dict("records"):
        expected = path.pop("loss_db")
        path["clutter_height_m"] = None if np.isnan(path["clutter_height_m"]) else path["clutter_height_m"]
        tolerance = 0.2 if path["frequency_mhz"] >= 470 else 0.7
        assert tvws.p1546_loss_db(**path) == pytest.approx(expected, abs=tolerance), path


def test_p1546_takes_whole_columns(root):
    paths = pd.read_csv(root / "tests/reference/p1546_loss.csv").dropna()
    assert tvws.p1546_loss_db(**paths.drop(columns="loss_db")) == pytest.approx(paths.loss_db.to_numpy(), abs=0.7)


def test_p1546_is_free_space_over_the_slant_path_when_close():
    slant_km = np.hypot([0, 0.03], 0.19)
    assert tvws.p1546_loss_db(600, [0, 0.03], 200) == pytest.approx(32.4 + 20 * np.log10(600 * slant_km))


@pytest.mark.parametrize("bad", [{"distance_km": -1}, {"frequency_mhz": np.nan}, {"time_percent": 90}])
def test_p1546_names_a_bad_argument(bad):
    with pytest.raises(tvws.InputError, match=next(iter(bad))):
        tvws.p1546_loss_db(**{"frequency_mhz": 600, "distance_km": 5, "tx_height_m": 50} | bad)


def test_p1411_over_rooftop_matches_the_reference(root):
    for *path, expected in pd.read_csv(root / "tests/reference/p1411_loss.csv").to_numpy():
        assert p1411.over_rooftop_db(*path) == pytest.approx(expected, abs=0.05), path


def test_a_device_above_the_roofs_is_in_free_space():
    assert p1411.over_rooftop_db(600, 100, 10, 9.5, 9, 20) == pytest.approx(68.01, abs=0.01)


def test_street_level_has_two_slopes_and_a_line_between():
    near, far = 32.45 + 55.563 - 27.092, 9.5 + 125.017 - 47.699
    assert p1411.street_level_db(600, [44.2, 54.2, 64.2]) == pytest.approx([near, (near + far) / 2, far], abs=0.01)
    assert p1411.street_level_db(600, 642, "urban") == pytest.approx(far + 46.8, abs=0.01)


def test_walls_at_600_mhz():
    assert (p2109.median_wall_db(600), p2109.mean_power_wall_db(600)) == pytest.approx((14.0, 10.0), abs=0.05)


@pytest.mark.parametrize(
    ("mhz", "gains"), [(600, [0, -8, -16, -16]), (200, [0, -4.836, -12, -12]), (60, [0, 0, -3, -6])]
)
def test_antenna_pattern(mhz, gains):
    assert rooftop_pattern(mhz).gain_db([20, 40, 60, 180]) == pytest.approx(gains, abs=1e-3)


@pytest.mark.parametrize(
    ("antenna", "indoor", "walls"),
    [
        ("settop", True, [1, 2, 0, 2]),
        ("settop", False, [1, 1, 1, 1]),
        ("rooftop", False, [0] * 4),
        ("rooftop", True, [0, 1, 1, 1]),
    ],
)
def test_walls_of_cases_a_to_d(antenna, indoor, walls):
    def losses(wall_db):
        changes = {"receiver.antenna": antenna, "devices.indoor": indoor, "propagation.wall_loss_db": wall_db}
        scenario = tvws.Scenario().replace(changes)
        far_km = np.array(5.0)
        near = radios.aci_links(scenario).paths[0].loss_db(600, np.array([4.0, 30.0]))
        return np.array(
            [
                -radios.tv_path(scenario).gain_db(600, far_km, 200, 200),
                radios.cci_links(scenario).paths[0].loss_db(600, far_km),
                *near,
            ]
        )

    assert (losses(7) - losses(0)) / 7 == pytest.approx(walls)


def test_a_set_top_cci_link_takes_the_height_loss_at_both_ends():
    scenario = tvws.Scenario().replace({"receiver.antenna": "settop", "propagation.wall_loss_db": 0})
    one_end, neither = (tvws.p1546_loss_db(600, 20, 10, 10, height_m) for height_m in (1.5, 10))
    found = radios.cci_links(scenario).paths[0].loss_db(600, np.array(20.0))
    assert found == pytest.approx(2 * one_end - neither, abs=0.05)
