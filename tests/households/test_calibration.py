"""The prediction's offset and error, and who is protected."""

import numpy as np
import pytest
from scipy.stats import norm

import tvws
from tests.households.test_solving import HOMES
from tests.plain import pattern, region
from tests.tv_coverage.test_over_terrain import HEADER, level, over
from tvws.readers.files import InputFile

ONE = HEADER + b"A,50.0,10.25,21,2,100\nA,50.0,10.25,22,2,100\n"


def with_stations(stations, changes=None):
    return region().replace(changes or {}, {"s.csv": InputFile("s.csv", stations)})


def homes(scenario, count=300):
    return tvws.check_homes(tvws.solve(scenario, "fcc"), count).homes.set_index(["home", "channel"])


@pytest.mark.parametrize("scope", ["centre", "pixel", "homes"])
def test_offsets_are_a_stronger_station_and_a_stronger_device(scope):
    base = HOMES | {"protection.scope": scope, "protection.subdivisions": 1}
    moved = tvws.solve(with_stations(ONE.replace(b",2,", b",0.02,"), base | {"calibration.tv_offset_db": 10}))
    assert moved.admitted == pytest.approx(tvws.solve(with_stations(ONE.replace(b",2,", b",0.2,"), base)).admitted)
    if scope != "homes":  # There the field around a home is co-channel too, and is no predicted link.
        louder = (
            tvws.solve(region(base | key), "cci")
            for key in ({"calibration.cci_offset_db": 7}, {"devices.power_dbm": 37})
        )
        assert next(louder).admitted == pytest.approx(next(louder).admitted)


def test_errors_of_0_and_a_contour_that_holds_every_home_change_nothing():
    stations = ONE.replace(b",2,100", b",500,400")
    same = {"calibration.tv_error_db": 0, "calibration.cci_error_db": 0, "protection.service": "contour"}
    for scope in ("centre", "pixel", "homes"):
        scenario = with_stations(stations, HOMES | {"protection.scope": scope, "protection.subdivisions": 1})
        assert tvws.solve(scenario.replace(same)).allocation.equals(tvws.solve(scenario).allocation)
    assert "calibration" not in region({"calibration.tv_error_db": 0}).to_toml()


def test_only_homes_within_the_contour_are_protected():
    scenario = with_stations(ONE.replace(b",2,100", b",0.002,60"), {"calibration.tv_offset_db": 25})
    everyone, within = homes(scenario), homes(scenario.replace({"protection.service": "contour"}))
    inside = np.hypot(everyone.x_km, everyone.y_km) < tvws.fcc_contour_km(21, 0.002, 60)
    assert 0.1 < inside.mean() < 0.9 and list(within.index) == list(everyone.index[inside])


@pytest.mark.parametrize("terrain", [False, True])
def test_each_home_draws_one_error_for_a_site_and_stays_under_free_space(terrain):
    scenario = over(level(), stations=ONE.replace(b",100", b",20")) if terrain else with_stations(ONE)
    scenario = scenario.replace({"receiver.noise_dbm": -130})
    plain, erring = homes(scenario, 800), homes(scenario.replace({"calibration.tv_error_db": 6}), 800)
    free = 10 * np.log10(2e6) + 2.15 + 9.15 - 32.45 - 20 * np.log10(474 * np.hypot(plain.x_km, plain.y_km))
    assert (erring.signal_dbm < np.maximum(free, plain.signal_dbm) + 0.05).all()
    error = (erring.signal_dbm - plain.signal_dbm)[free - plain.signal_dbm > 18].unstack().dropna()
    assert len(error) > 150 and error[21].std() == pytest.approx(6, rel=0.15) and abs(error[21].mean()) < 1.2
    assert np.median(abs(error[21] - error[22])) < 0.01


def test_a_links_error_is_more_shadowing_while_few_devices_share_a_link():
    """Both are log-normal, so 8 dB of error on 6 dB of shadowing is 10 dB."""
    solution = tvws.solve(region({"devices.density_per_km2": 0.002, "receiver.protection_ratio_db": -120}), "aci")
    plain, erring, shadowed = (
        tvws.check_homes(tvws.judge_under(solution, solution.scenario.replace(key)), 400).lost_share
        for key in ({}, {"calibration.cci_error_db": 8}, {"propagation.cci_sigma_db": 10})
    )
    assert erring == pytest.approx(shadowed, rel=0.1) and erring > 1.4 * plain
    assert any("leaves out calibration.cci_error_db" in note for note in region({"calibration.cci_error_db": 8}).notes)


def test_stations_of_one_network_do_not_interfere_and_others_do():
    def pair(networks, counted=True):
        rows = "W,50.0,9.9,21,5,100,{}\nE,50.0,10.6,21,5,100,{}\n".format(*networks).encode()
        return homes(with_stations(HEADER[:-1] + b",network\n" + rows, {"protection.other_stations": counted}))

    alone, apart = pair(["", ""], False), pair(["", ""])
    assert (
        pair(["Alpha", "Alpha"]).equals(alone)
        and pair(["Alpha", "Beta"]).equals(apart)
        and len(apart) < 0.9 * len(alone)
    )
    east_km = np.where(apart.station == "W", 1, -1) * 25.09
    other, own = (np.array([side * east_km - apart.x_km, 0.06 - apart.y_km]) for side in (1, -1))
    rival_dbm = 10 * np.log10(5e6) + 11.3 - tvws.p1546_loss_db(474, np.hypot(*other), 100, 100)
    noise_mw = 10**-9.05 + 10 ** (rival_dbm / 10) * pattern(np.degrees(np.arctan2(*other) - np.arctan2(*own)))
    assert norm.ppf(apart.q1[apart.q1 < 0.999]) == pytest.approx(
        ((apart.signal_dbm - 17.4 - 10 * np.log10(noise_mw)) / 4.65)[apart.q1 < 0.999].to_numpy(), abs=0.03
    )


def test_a_plan_of_networks_whose_file_names_none_is_asked_about():
    def asked(stations, counted=True):
        solution = tvws.solve(with_stations(stations, HOMES | {"protection.other_stations": counted}), "fcc")
        return any("single-frequency network" in note for note in solution.notes)

    two = HEADER + b"W,50.0,9.9,21,5,100\nE,50.0,10.6,21,5,100\n"
    assert asked(two) and not asked(two, False) and not asked(ONE)
    assert not asked(two.replace(b"height_m", b"height_m,network").replace(b"100\n", b"100,Alpha\n"))
