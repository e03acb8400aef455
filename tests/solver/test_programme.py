"""The reduced, matrix-free solvers against eq. 23 written out in full."""

import itertools
import subprocess
import sys
import time
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, minimize

import tvws
from tests.plain import Plain, region, square
from tvws.answers.analysis.summaries import admission_by_distance
from tvws.answers.pipeline.solving import is_cached
from tvws.core.notes.study import SimplexFailed
from tvws.scenario.parsing import parse_value
from tvws.solver import linear, simplex

TABLE = {str(k): -30 - 4 * abs(k) + 9 * (k == 3) + (k > 0) for k in range(-7, 8) if k}
CLASSES = [{"name": "quiet", "power_dbm": 22, "height_m": 3}, {"name": "loud", "power_dbm": 34, "weight": 2.5}]
STUDIES = {
    "square": lambda: square({"devices.density_per_km2": 600}),
    "square, closest": lambda: square({"receiver.pointing": "closest", "protection.margin_db": 2}),
    "square, table, classes": lambda: square({"receiver.protection_ratio_db": TABLE, "devices": CLASSES}),
    "region": lambda: region({"devices.density_per_km2": 300, "devices.power_dbm": 36}),
    "region, closest, people": lambda: region({"receiver.pointing": "closest", "devices.power_dbm": 44}, people=True),
    "region, table, classes": lambda: region({"receiver.protection_ratio_db": TABLE, "devices": CLASSES}),
}
# The plain model differs in its quadrature and in not interpolating signals; near the edge a budget magnifies that.
AGREEMENT = 1e-3


@cache
def written_out(name):
    plain = Plain(tvws.solve(STUDIES[name]()))
    return plain, plain.matrices()


@pytest.fixture(params=["simplex", "first order"])
def method(request, monkeypatch):
    if request.param == "first order":
        monkeypatch.setattr(linear, "suits_simplex", lambda _: False)
        monkeypatch.setattr("tvws.solver.programme._DIRECT_PRODUCTS", 0)
    return request.param


@pytest.mark.parametrize("name", STUDIES)
def test_coverage_and_signals(name):
    plain = written_out(name)[0]
    found = tvws.solve(plain.scenario).protection.set_index(["channel", "pixel"]).signal_dbm.to_dict()
    assert found == pytest.approx({pair: signal for pair, (signal, _) in plain.pairs.items()}, abs=0.005)


@pytest.mark.parametrize("constraint", ["cci", "aci", "combined"])
@pytest.mark.parametrize("name", STUDIES)
def test_the_answer_is_feasible_and_brackets_the_optimum(name, constraint, method):
    plain, matrices = written_out(name)
    solution = tvws.solve(plain.scenario, constraint, cache=False)
    x, (rows, demand, caps), optimum = plain.vector(solution), plain.limits(), plain.optimum(matrices[constraint])
    assert (matrices[constraint] @ x).max() <= 1 + AGREEMENT
    assert np.all(rows @ x <= demand * (1 + 1e-9)) and np.all(x <= caps * (1 + 1e-9))
    assert solution.objective * (1 - AGREEMENT) <= optimum <= solution.upper_bound * (1 + AGREEMENT)
    assert solution.gap <= (1e-5 if method == "simplex" else 5e-3)
    assert solution.status == ("optimal" if solution.gap <= 1e-5 else "within_gap")


@pytest.mark.parametrize("name", ["square, table, classes", "region"])
def test_budget_shares(name):
    plain, matrices = written_out(name)
    solution = tvws.solve(plain.scenario)
    shares = tvws.budget_shares(solution).set_index(["channel", "pixel"]).loc[list(plain.pairs)]
    for part in ("cci", "aci"):
        assert shares[f"{part}_share"].to_numpy() == pytest.approx(
            matrices[part] @ plain.vector(solution), rel=AGREEMENT
        )


def test_the_sample_study_and_its_neighbours_match_the_reference(root):
    for change, constraint, ratio, _ in pd.read_csv(root / "tests/reference/sample_study.csv").fillna("").to_numpy():
        key, _, value = change.partition("=")
        solution = tvws.solve(tvws.Scenario().replace({key: parse_value(value)} if key else {}), constraint)
        assert solution.admission_ratio == pytest.approx(ratio, rel=0.01), (change, constraint)
        if constraint == "exact":
            assert (solution.status, solution.upper_bound) == ("local", None)
            assert tvws.validate(solution).min_q2 >= 0.94


def test_admission_by_distance_matches_the_reference():
    rings = admission_by_distance(tvws.solve(tvws.Scenario().replace({"layout.pixel_km": 1})), ring_km=4)
    assert 100 * rings.admission_ratio[:10].to_numpy() == pytest.approx([100, 99, 72, 63, 47, 14, 7, 5, 2, 1], abs=2)


def test_ties_go_to_the_least_sum_of_squares():
    """Under `aci` each pixel stands alone, so a general-purpose solver can find its evenest optimum."""
    table = {str(k): -45 if abs(k) > 1 else -38 for k in range(-7, 8) if k}
    solution = tvws.solve(square({"receiver.protection_ratio_db": table, "devices.density_per_km2": 60}), "aci")
    plain = Plain(solution)
    matrix, x, cap = plain.matrices()["aci"], plain.vector(solution), 150 * plain.area
    uneven = 0
    for pixel in range(36):
        own = [j for j, column in enumerate(plain.columns) if column[2] == pixel]
        mine, rows = x[own] / cap, matrix[:, own] * cap
        rows = rows[rows.any(axis=1)]
        limits = [
            LinearConstraint(rows, ub=max(1, (rows @ mine).max())),
            LinearConstraint(np.ones(len(own)), lb=mine.sum()),
        ]
        evenest = minimize(lambda u: u @ u, mine * 0, bounds=[(0, 1)] * len(own), constraints=limits, tol=1e-14).x
        assert mine == pytest.approx(evenest, abs=2e-4)
        uneven += np.ptp(evenest) > 1e-3
    assert 0 < uneven < 36


def test_spare_room_is_shared_equally_between_channels(method):
    solution = tvws.solve(region({"devices.density_per_km2": 1e-3, "devices.power_dbm": 0}), cache=False)
    by_pixel = solution.allocation.groupby("pixel").admitted
    assert solution.admission_ratio == pytest.approx(1)
    assert by_pixel.max().to_numpy() == pytest.approx(by_pixel.min().to_numpy(), rel=1e-3)


@pytest.mark.parametrize("least", [0.05, 0.9])
def test_least_shares_are_met_or_the_most_possible_is_given(least, method):
    classes = [
        {"name": "quiet", "power_dbm": 15, "least_share": least},
        {"name": "loud", "power_dbm": 33, "least_share": least},
    ]
    solution = tvws.solve(square({"devices": classes, "devices.density_per_km2": 900}), cache=False)
    plain = Plain(solution)
    matrix, met = plain.matrices()["combined"], min(1, solution.by_class.admission_ratio.min() / least)
    assert (matrix @ plain.vector(solution)).max() <= 1 + AGREEMENT
    assert (
        any("cannot all be met" in note for note in solution.notes) == (plain.optimum(matrix) is None) == (least > 0.5)
    )
    if least > 0.5:
        assert plain.optimum(matrix, met * 1.003) is None
    else:
        assert met == pytest.approx(1)
        assert solution.objective == pytest.approx(plain.optimum(matrix), rel=AGREEMENT)
        assert solution.upper_bound >= plain.optimum(matrix) * (1 - AGREEMENT)


def test_a_least_share_keeps_the_loud_class_in_under_the_exact_constraint():
    classes = [{"name": "quiet", "power_dbm": 15}, {"name": "loud", "power_dbm": 33}]
    free = tvws.solve(square({"devices": classes}), "exact").by_class.admission_ratio[1]
    alone = tvws.solve(square({"devices": classes[1:]}), "exact").admission_ratio
    held = tvws.solve(square({"devices": classes, "devices.loud.least_share": (free + alone) / 2}), "exact")
    assert alone > 1.05 * free and held.by_class.admission_ratio[1] >= (free + alone) / 2 * (1 - 1e-6)
    assert tvws.validate(held).min_q2 >= 0.94


@pytest.mark.parametrize("make", [square, region])
@pytest.mark.parametrize("constraint", ["cci", "aci", "combined", "exact"])
def test_a_flat_table_and_two_half_classes_change_nothing(make, constraint):
    half = {"density_per_km2": 2000, "channel_density_per_km2": 75}
    one, flat, two = (
        tvws.solve(make(changes), constraint)
        for changes in ({}, {"receiver.protection_ratio_db": {"-3": -45, "1": -45}}, {"devices": [half, half]})
    )
    assert flat.admitted == pytest.approx(one.admitted, rel=1e-9)
    assert two.by_class.admitted.to_numpy() == pytest.approx(
        one.admitted / 2, rel=1e-3 if constraint == "exact" else 1e-5
    )


@pytest.mark.parametrize("constraint", ["combined", "exact"])
def test_a_time_limit_gives_a_feasible_answer_that_says_so(constraint, method, monkeypatch):
    monkeypatch.setitem(simplex._OPTIONS, "simplex_iteration_limit", 5)
    monkeypatch.setattr(time, "monotonic", itertools.count().__next__)
    scenario = tvws.Scenario().replace({"layout.pixel_km": 1, "solver.time_limit_s": 0.001})
    solution = tvws.solve(scenario, constraint)
    assert solution.status == "time_limit" and any("time limit" in note for note in solution.notes)
    assert solution.admitted > 0 and not is_cached(scenario, constraint)
    if constraint == "exact":
        assert tvws.validate(solution).min_q2 >= 0.94
    else:
        assert tvws.budget_shares(solution).eval("cci_share + aci_share").max() <= 1 + 1e-9
        assert solution.upper_bound >= 0.2897 * 0.99 * solution.demand


@pytest.mark.parametrize(
    ("changes", "constraint", "limits"),
    [
        ({}, "aci", {"demand", "aci"}),
        ({}, "cci", {"demand", "cci"}),
        ({"devices.power_dbm": -30, "devices.channel_density_per_km2": 1}, "combined", {"channel cap"}),
        ({"layout.eirp_dbw": 100}, "combined", {"no free channel"}),
        ({"devices.density_per_km2": 0}, "exact", {"no demand"}),
    ],
)
def test_what_limits_each_pixel(changes, constraint, limits, method):
    scenario = tvws.Scenario().replace({"devices.density_per_km2": 1000} | changes)
    assert set(tvws.solve(scenario, constraint, cache=False).classes.limit) == limits


def test_under_combined_cci_limits_the_middle_range_and_aci_the_edge():
    solution = tvws.solve(tvws.Scenario())
    limit, distance_km = solution.classes.limit, solution.pixels.tower_distance_km
    assert set(limit[distance_km < 3]) == {"demand"}
    assert (limit[distance_km.between(10, 14)] == "cci").mean() > 0.9
    assert (limit[distance_km.between(24, 40)] == "aci").mean() > 0.9


def test_shares_that_cannot_be_met_still_get_a_tight_bound():
    classes = [{"name": "quiet", "power_dbm": 5}, {"name": "loud", "power_dbm": 42, "least_share": 0.6}]
    solution = tvws.solve(square({"devices": classes, "layout.frequency_mhz": 2300}))
    alone = tvws.solve(solution.scenario.replace({"devices": [classes[1] | {"least_share": 0}]}))
    assert solution.gap < 1e-4 and solution.by_class.admitted[1] == pytest.approx(alone.admitted, rel=2e-3)


def test_coefficients_that_span_twenty_orders_of_magnitude():
    classes = [{"power_dbm": 32, "least_share": 0.1, "weight": 50}, {"power_dbm": 6, "least_share": 0.6}]
    scenario = region({"devices": classes, "receiver.antenna": "settop", "protection.scope": "pixel"})
    solution = tvws.solve(scenario, "exact")
    assert solution.admitted > 0 and tvws.validate(solution).min_q2 >= 0.94


def test_a_fine_square_reaches_its_gap_of_a_ten_thousandth():
    solution = tvws.solve(tvws.Scenario().replace({"layout.pixel_km": 0.5}))
    assert solution.gap <= 1e-4 and tvws.budget_shares(solution).eval("cci_share + aci_share").max() <= 1 + 1e-9


def test_a_simplex_that_cannot_finish_is_reported(monkeypatch):
    expected = tvws.solve(square(), cache=False)
    monkeypatch.setitem(simplex._OPTIONS, "simplex_iteration_limit", 0)
    found = tvws.solve(square(), cache=False)
    assert found.admitted == pytest.approx(expected.admitted, rel=2e-4)
    assert [note for note in found.notes if note not in expected.notes] == [
        str(SimplexFailed("iteration limit reached"))
    ]


def test_the_simplex_runs_after_the_host_ran_highs_with_two_threads(root):
    host = """
import highspy, tvws
from tvws.solver import first_order
highs = highspy.Highs()
highs.setOptionValue("threads", 2)
highs.addVar(0, 1)
assert highs.run() == highspy.HighsStatus.kOk
del first_order.solve
print("status:", tvws.solve(tvws.Scenario().replace({"layout.pixel_km": 10}), cache=False).status)
"""
    done = subprocess.run([sys.executable, "-c", host], cwd=root, capture_output=True, text=True, check=False)
    assert "status: optimal" in done.stdout, done.stderr
