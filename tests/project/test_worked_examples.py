"""The figures that the manual works out by hand, held against the same arithmetic and against the code."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.special import ndtr, ndtri

import tvws
from tvws.propagation.p1411 import over_rooftop_db

DOCS = Path(__file__).resolve().parents[2] / "docs"
PIXEL = "pixel == 1586"
PAIR = f"{PIXEL} and channel == 1"


def text(page):
    return (DOCS / page).read_text(encoding="utf-8").replace("−", "-").replace("**", "")


def row(label, page="concepts.md"):
    """The first number of each further cell in the row that starts with the label, to half of its last digit."""
    (cells,) = re.findall(rf"(?m)^\| {re.escape(label)} \|(.*)\|$", text(page))
    numbers = [found[1] for cell in cells.split("|") if (found := re.match(r" (-?\d[\d,]*\.?\d*)", cell))]
    return [pytest.approx(float(n.replace(",", "")), abs=0.51 * 10.0 ** -len(n.partition(".")[2])) for n in numbers]


def picowatts(dbm):
    return 10 ** (dbm / 10 + 9)


def db(ratio):
    return 10 * math.log10(ratio)


def near_loss_db(slant_m):
    return over_rooftop_db(600, slant_m, 10, 1.5, 9, 20)


def ring(inner_m, outer_m):
    """Its area, its mean path loss, and its area times its path gain."""
    slant_m, area_m2 = np.linspace(inner_m, outer_m, 50_001), math.pi * (outer_m**2 - inner_m**2)
    gain = np.average(10 ** (-near_loss_db(slant_m) / 10), weights=slant_m)
    return [area_m2, -db(gain), area_m2 * gain]


def test_the_example_by_hand_gives_the_figures_of_the_page_and_of_the_code():
    solution = tvws.solve(tvws.Scenario())
    pixel, pair = solution.pixels.query(PIXEL).iloc[0], tvws.budget_shares(solution).query(PAIR).iloc[0]
    assert f"{pixel.tower_distance_km:.2f} km" in text("concepts.md") and PAIR in text("concepts.md")

    loss_db = tvws.p1546_loss_db(600, pixel.tower_distance_km, 200)
    signal_dbm = 73 - loss_db + 9.15
    margin_db, most_dbm = signal_dbm + 90.5 - 17.4, signal_dbm - 17.4 - ndtri(0.94) * 4.65
    q1, budget_pw = ndtr(margin_db / 4.65), picowatts(most_dbm) - picowatts(-90.5)
    rings = {"8.5 to 15 m": ring(8.5, 15), "15 to 30 m": ring(15, 30), "30 to 500 m": ring(30, 500)}
    assert {label: row(label) for label in rings} == rings
    path_db = db(sum(each[2] for each in rings.values()) / pixel.area_km2 / 1e6)
    pattern_db = db(np.mean(10 ** (np.interp(np.arange(0.05, 180, 0.1), [20, 60], [0, -16]) / 10)))
    shadowing_db = db(math.exp((0.6 * math.log(10)) ** 2 / 2))
    aci_pw = picowatts(30 - 53.25 + path_db + pattern_db + shadowing_db)
    far_db, cci_pw = tvws.p1546_loss_db(600, 10, 10, rx_height_m=1.5), pair.cci_share * budget_pw
    devices = (budget_pw - cci_pw) / aci_pw
    nearest = devices * rings["8.5 to 15 m"][0] / pixel.area_km2 / 1e6
    losses = ndtr((30 - 53.25 - 49.5 - signal_dbm + 17.4 - np.array([0, 8, 16])) / math.hypot(4.65, 6))
    lost = np.average(losses, weights=[40, 80, 240])
    q2 = tvws.validate(solution).protection.query(PAIR).q2.item()

    lines = {
        "Path loss from the tower": loss_db,
        "Median wanted signal": signal_dbm,
        "Margin over the noise": margin_db,
        "q1": q1,
        "Most noise plus interference": most_dbm,
        "The same in picowatts": picowatts(most_dbm),
        "Budget": budget_pw,
        "Mean path gain over the pixel": path_db,
        "Mean antenna discrimination": pattern_db,
        "Mean of the shadowing": shadowing_db,
        "Mean ACI of one device": aci_pw,
        "Path loss from a device": far_db,
        "Mean CCI of that device": 30 - far_db + 9.15 - 16 + shadowing_db,
        "Mean CCI of all devices": cci_pw,
        "Budget left for ACI": budget_pw - cci_pw,
        "Devices admitted": devices,
        "Demand": pixel.demand,
        "Share admitted in this pixel": 100 * devices / pixel.demand,
        "Share admitted in the whole study": 100 * solution.admission_ratio,
        "Devices in the nearest ring": nearest,
        "Loss in the main beam": losses[0],
        "Loss on the beam's flanks": losses[1],
        "Loss behind the antenna": losses[2],
        "Chance that such a device takes the picture": lost,
        "q2, by hand": q1 - nearest * lost,
        "q2, by tvws": q2,
    }
    assert {label: row(label)[0] for label in lines} == lines
    assert pair.signal_dbm == pytest.approx(signal_dbm, abs=0.002)
    assert [pair.q1, 1e9 * pair.budget_mw, pixel.admitted] == pytest.approx([q1, budget_pw, devices], rel=1e-3)
    assert q2 == pytest.approx(q1 - nearest * lost, abs=0.004)


@pytest.mark.parametrize("constraint", ["cci", "aci", "combined", "exact"])
def test_the_concepts_give_the_current_figures(constraint):
    check = tvws.validate(solution := tvws.solve(tvws.Scenario(), constraint))
    assert row(f"`{constraint}`") == [100 * solution.admission_ratio, 100 * check.violated_share]
    if constraint == "exact":
        admitted, q2 = solution.pixels.query(PIXEL).admitted.item(), check.protection.query(PAIR).q2.item()
        assert f"admits {round(admitted, -1):,.0f} devices, and q2 comes to {q2:.3f}" in text("concepts.md")


@pytest.mark.parametrize("tower_km", [10, 20, 40])
def test_the_models_table_of_losses(tower_km):
    far_km, near_m = {10: (2, 10), 20: (10, 20), 40: (50, 100)}[tower_km]
    tower_db, far_db = tvws.p1546_loss_db(600, tower_km, 200), tvws.p1546_loss_db(600, far_km, 10, rx_height_m=1.5)
    assert row(f"{tower_km} km", "model.md") == [tower_db, far_km, far_db, near_m, near_loss_db(near_m)]


@pytest.mark.parametrize("ridge_m", [0, 100, 200])
def test_the_path_over_a_ridge(ridge_m):
    distance_km, free_db = np.linspace(0, 30, 61), 92.4 + 20 * math.log10(0.6 * 30)
    loss_db = tvws.p1812_loss_db(600, distance_km, np.interp(distance_km, [18, 20, 22], [0, ridge_m, 0]), 200)
    assert row(f"{ridge_m} m", "terrain.md") == [free_db, loss_db - free_db, loss_db]


def test_the_solvers_small_programme():
    divisors = re.findall(r"xA/(\d+) \+ xB/(\d+) ≤ 1", text("solver.md"))
    best = linprog([-1, -1], 1 / np.array(divisors, float), [1, 1])
    assert "has {:.0f} devices in A and {:.0f} in B".format(*best.x) in text("solver.md")
    assert "The factors {:.0f} and {:.0f}".format(*-best.ineqlin.marginals) in text("solver.md")
