"""A link budget must add up, and its totals must be the figures that the study's own tables hold."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import tvws
from tvws.answers.analysis.link_budget import link_budget
from tvws.answers.pipeline.solution import with_check
from tvws.cli import main

SMALL = {"layout.pixel_km": 10, "layout.guard_km": 0, "layout.channels": [21, 22, 23, 26], "devices.per_person": 3}
CENTRES = SMALL | {"protection.scope": "centre"}
PLACE = (50.05, 9.8)


def adds_up(budget):
    for lines in budget.parts.values():
        total = 0.0
        for line in lines:
            total += line.value * {"+": 1, "-": -1}.get(line.sign, 0)
            if line.sign == "=":
                assert line.value == pytest.approx(total, abs=0.02), line.quantity
    return budget


def value(budget, part, quantity):
    return next(line.value for line in budget.parts[part] if line.quantity.startswith(quantity))


@pytest.fixture
def example(root):
    return lambda name, changes: tvws.Scenario.load(root / f"examples/{name}.toml").replace(changes)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("region", {}),
        ("region", {"receiver.pointing": "closest", "calibration.tv_offset_db": 3, "calibration.cci_offset_db": 2}),
        ("region", {"receiver.antenna": "settop", "devices.indoor": True}),
        ("region", {"protection.scope": "pixel", "protection.subdivisions": 1}),
        ("terrain", {}),
        ("terrain", {"terrain.model": "p1546", "protection.service": "contour"}),
        ("terrain", {"terrain.cci_model": "p1812", "receiver.height_m": 6}),
    ],
)
def test_the_totals_at_a_centre_are_those_of_the_validation(example, name, changes):
    solution = tvws.solve(example(name, CENTRES | changes))
    pairs = tvws.validate(solution).protection.merge(solution.pixels).merge(tvws.budget_shares(solution))
    for pair in pairs.sort_values("q2").iloc[[0, len(pairs) // 2, -1]].itertuples():
        budget = adds_up(link_budget(solution, (pair.latitude + 0.01, pair.longitude), pair.channel))
        assert (budget.point, budget.pixel, budget.served) == ("centre", pair.pixel, True)
        assert (budget.signal_dbm, budget.q1, budget.q2) == pytest.approx((pair.signal_dbm, pair.q1, pair.q2), abs=1e-4)
        if "terrain.cci_model" not in changes:
            total_mw = (10 ** (budget.interferers.interference_dbm / 10)).sum()
            assert total_mw == pytest.approx(pair.budget_mw * (pair.cci_share + pair.aci_share), rel=0.01)


@pytest.mark.parametrize("changes", [{}, {"calibration.tv_error_db": 6, "protection.other_stations": True}])
def test_the_totals_at_a_checked_home_are_those_of_the_check(example, changes):
    solution = tvws.solve(example("terrain", CENTRES | changes))
    check = tvws.check_homes(solution, 60)
    for home in check.homes.sort_values("q2").iloc[[0, 40, -1]].itertuples():
        at = round(home.latitude, 4), round(home.longitude, 4)
        budget = adds_up(link_budget(with_check(solution, check), at, home.channel))
        assert (budget.point, budget.station) == ("home", home.station)
        assert (budget.signal_dbm, budget.q1, budget.q2) == pytest.approx((home.signal_dbm, home.q1, home.q2), abs=1e-4)
    again = adds_up(link_budget(solution, (home.latitude, home.longitude), home.channel, "home"))
    assert (again.signal_dbm, again.q2) == pytest.approx((home.signal_dbm, home.q2), abs=0.01)


def test_a_budget_names_the_other_signals_of_its_position(example):
    scenario = example("terrain", SMALL)
    home, centre = (link_budget(scenario, PLACE, 21, point) for point in (None, "centre"))
    assert home.point == "home" and abs(home.signal_dbm - centre.signal_dbm) > 0.1
    assert f"{centre.signal_dbm:.2f} dBm" in home.remarks[0] and f"{home.signal_dbm:.2f} dBm" in centre.remarks[0]


def test_one_device_on_the_square_against_the_public_formulas():
    budget = adds_up(link_budget(tvws.Scenario().replace({"layout.pixel_km": 29}), (10, 10), 1, None, (12.5, 14.5)))
    signal_dbm = 73 + 9.15 - tvws.p1546_loss_db(600, np.hypot(14.5, 14.5), 200)
    interference_dbm = 30 + 9.15 - 16 - tvws.p1546_loss_db(600, 2, 10, rx_height_m=1.5)
    assert budget.signal_dbm == pytest.approx(signal_dbm, abs=0.01)
    assert value(budget, "One device", "Equivalent") == pytest.approx(interference_dbm, abs=0.01)
    assert budget.q1 == pytest.approx(norm.cdf((signal_dbm + 90.5 - 17.4) / 4.65), abs=1e-4)


@pytest.mark.parametrize(("north_m", "channel"), [(30, 22), (300, 21), (700, 21), (5000, 21), (700, 22)])
def test_the_q2_of_one_device_is_that_of_a_simulation(example, north_m, channel):
    device_at = PLACE[0] + north_m / 111_200, PLACE[1]
    scenario = example("terrain", SMALL | {"devices.power_dbm": 40})
    budget = adds_up(link_budget(scenario, PLACE, 21, "home", device_at, channel))
    assert value(budget, "One device", "Protection ratio") == (17.4 if channel == 21 else -45)
    assert any("leave this one out" in remark for remark in budget.remarks) == (north_m > 500 and channel == 22)
    wanted, other = np.random.default_rng(1).normal(size=(2, 200_000)) * [[4.65], [6]]
    noise_mw = 10**-9.05 + 10 ** ((value(budget, "One device", "Equivalent") + other) / 10)
    assert budget.q2 == pytest.approx(np.mean(budget.signal_dbm + wanted - 10 * np.log10(noise_mw) >= 17.4), abs=0.004)


def test_a_channel_that_is_not_received_still_has_its_budget(example):
    budget = adds_up(link_budget(example("terrain", SMALL), (49.7, 10.6), 30))
    assert not budget.served and budget.q1 < 0.95 and "too weak" in budget.remarks[0]


def test_the_command_prints_lines_that_add_up_and_writes_the_profile(root, tmp_path, capsys):
    arguments = ["--at", "50.05,9.8", "--channel", "21", "--device-at", "50.06,9.78", "--out", str(tmp_path)]
    assert main(["link", str(root / "examples/terrain.toml"), *arguments]) == 0
    printed = capsys.readouterr().out
    lines = re.findall(r"^([+−=]) .{44} *(-?[\d.]+)", printed.partition("Reception without")[0], re.MULTILINE)
    total = sum(float(number) * {"+": 1, "−": -1, "=": 0}[sign] for sign, number in lines)
    assert len(lines) > 8 and total == pytest.approx(float(lines[-1][1]), abs=0.05)
    assert "a home at 50.05000°, 9.80000°" in printed and "The terrain from the device" in printed
    assert pd.read_csv(tmp_path / "link.csv").quantity.str.contains("q2").any()
    assert (tmp_path / "link.html").read_text(encoding="utf-8").count('<figure class="chart">') == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--at", "50.05", "--channel", "21"], "two numbers and a comma"),
        (["--at", "-33.9,151.2", "--channel", "21"], "outside the study"),
        (["--at", "nan,9", "--channel", "21"], "latitude must be"),
        (["--at", "50,10", "--channel", "99"], "the plan has only"),
        (["--at", "50,10", "--channel", "40"], "No station on channel 40"),
        (["--at", "50,10", "--channel", "21", "--device-channel", "22"], "without its position"),
        (["--at", "50,10", "--channel", "21", "--device-at", "50,10", "--device-channel", "6"], "different bands"),
        (["--at", "50,10", "--channel", "21", "--device-at", "10,50"], "up to 1,000 km"),
    ],
)
def test_bad_requests_are_explained(root, capsys, arguments, words):
    assert main(["link", str(root / "examples/region.toml"), *arguments]) == 2
    assert words in capsys.readouterr().err


def test_the_manuals_example_has_the_current_figures(root, example):
    budget = link_budget(example("terrain", {}), (50.02, 10.05), 21, None, (50.03, 10.03))
    text = (root / "docs/coverage.md").read_text(encoding="utf-8")
    for part, lines in budget.parts.items():
        section = text.partition(f"### {part}\n")[2].partition("\n##")[0]
        rows = re.findall(r"^\|[+−= ]+\| (.+?) \| ([−\d.-]+)[ |]", section, re.MULTILINE)
        assert len(rows) >= 5
        for quantity, shown in rows:
            found = next(line.value for line in lines if line.quantity == quantity)
            assert float(shown.replace("−", "-")) == pytest.approx(found, abs=0.006 if abs(found) > 1 else 1e-4), (
                quantity
            )
