"""Whole pixels, protected in parts."""

import numpy as np
import pytest
from scipy.stats import binom

import tvws
from tests.plain import region, square
from tvws.core.notes.study import Subdivided
from tvws.solver import linear


def whole(make, across, changes=None):
    return make({"protection.scope": "pixel", "protection.subdivisions": across} | (changes or {}))


@pytest.mark.parametrize("make", [square, region])
def test_finer_parts_admit_more_and_still_protect_every_point(make):
    admitted = []
    for across in (1, 2, 4):
        solution = tvws.solve(whole(make, across), "exact")
        admitted.append(solution.admitted)
        assert solution.guaranteed and (Subdivided(across) in solution.remarks) == (across > 1)
    assert admitted[0] * 1.01 < admitted[1] < admitted[2] / 1.01
    assert 0.94 <= tvws.validate(solution).min_q2 < 0.9405
    assert all(tvws.validate(solution, refine=refine).min_q2 >= 0.94 for refine in (3, 4, 7))


@pytest.mark.parametrize("max_drop", [None, 0.02])
def test_a_pair_fares_as_the_worst_part_of_the_same_study_on_smaller_pixels(max_drop):
    changes = {"layout.tower_spacing_km": 60, "protection.max_drop": max_drop, "protection.margin_db": -3}
    solution = tvws.solve(whole(square, 2, changes))
    small = tvws.solve(whole(square, 1, changes | {"layout.pixel_km": 5}))
    parent = (small.pixels.y_km // 10 * 12 + small.pixels.x_km // 10).astype(int).rename("parent")
    spread = small.pixels[["pixel"]].join(parent).merge(solution.allocation.rename(columns={"pixel": "parent"}))
    spread = spread.assign(admitted=spread.admitted / 4)[list(small.allocation)]
    parts = tvws.validate(tvws.Solution(**vars(small) | {"allocation": spread})).protection
    expected = parts.groupby(["channel", parent[parts.pixel].to_numpy()]).agg({"q2": "min", "violated": "any"})
    found = tvws.validate(solution).protection
    assert 0 < found.violated.mean() < 1 and list(found.violated) == list(expected.violated)
    assert (found.q2 <= expected.q2.to_numpy() + 1e-9).all()
    assert max_drop or found.q2.to_numpy() == pytest.approx(expected.q2.to_numpy(), abs=1e-9)


def test_monte_carlo_agrees_in_the_worst_parts():
    solution = tvws.solve(whole(region, 2), "cci")
    exact, drawn = (tvws.validate(solution, method, 2000).protection.q2 for method in ("exact", "montecarlo"))
    low, high = binom.interval(1 - 1e-4 / len(exact), 2000, exact.clip(1e-4, 1 - 1e-4))
    assert exact.min() < 0.9 and ((low <= drawn * 2000) & (drawn * 2000 <= high)).all()


@pytest.mark.parametrize("make", [square, region])
def test_both_solvers_fill_the_budgets_of_the_parts(make, monkeypatch):
    scenario = whole(make, 3)
    optimum = tvws.solve(scenario)
    shares = tvws.budget_shares(optimum)
    assert np.max(shares.cci_share + shares.aci_share) == pytest.approx(1, abs=1e-6)
    monkeypatch.setattr(linear, "suits_simplex", lambda _: False)
    other = tvws.solve(scenario, cache=False)
    assert 0.994 * optimum.admitted <= other.admitted <= optimum.upper_bound <= other.upper_bound * (1 + 1e-5)


def test_the_sample_study_is_guaranteed_in_sixteen_parts():
    solution = tvws.solve(tvws.Scenario().replace({"protection.scope": "pixel"}), "exact")
    assert Subdivided(4) in solution.remarks and tvws.validate(solution, refine=4).min_q2 >= 0.94
