"""What is known of a problem before it is built."""

import numpy as np
import pytest

import tvws
from tests.solver.test_country import strip
from tvws.answers.pipeline.layouts import problem_size
from tvws.tv_coverage.grid import Grid, inhabited_share


def test_the_inhabited_share_is_the_ground_near_people():
    share = inhabited_share(Grid(1000, 500, 0.1), np.array([[30.0, 25], [70, 25]]), 10)
    assert share == pytest.approx(2 * np.pi * 10**2 / (100 * 50), rel=0.05)


def test_empty_land_counts_for_less():
    people = problem_size(strip({"layout.pixel_km": 5}))
    everywhere = problem_size(tvws.Scenario().replace({"layout.pixel_km": 5}))
    assert people.inhabited < 0.01 and everywhere.inhabited == 1


def test_a_country_in_too_many_pixels_is_refused_with_a_size_that_fits(monkeypatch):
    monkeypatch.setattr("tvws.answers.pipeline.layouts._laid_out", None)  # Nothing may be built.
    with pytest.raises(tvws.TvwsError, match=r"6,000,000 pixels. Pixels of [\d.]+ km or more would fit"):
        tvws.solve(strip({"layout.pixel_km": 1}))


def test_exact_is_refused_where_only_its_tangents_would_not_fit(monkeypatch):
    scenario = tvws.Scenario().replace({"layout.pixel_km": 5, "receiver.protection_ratio_db": {"1": -35, "4": -50}})
    monkeypatch.setattr("tvws.tv_coverage.size.memory_limit_bytes", lambda: problem_size(scenario).memory_bytes + 1)
    assert tvws.solve(scenario, "cci", cache=False).admitted > 0
    with pytest.raises(tvws.InputError, match=r"Pixels of [\d.]+ km or more would fit"):
        tvws.solve(scenario, "exact", cache=False)
