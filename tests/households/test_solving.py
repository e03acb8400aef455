"""Whole solves at homes."""

import numpy as np
import pytest
from scipy.optimize import linprog

import tvws
from tests.households.test_check import peopled_hills
from tests.plain import region
from tests.tv_coverage.test_over_terrain import HEADER, level, over, tiff
from tvws.answers.pipeline.problems import pose
from tvws.core.runtime import memo
from tvws.households.programme import LinearForms
from tvws.households.search import Search
from tvws.readers.files import InputFile
from tvws.solver import linear
from tvws.solver.programme import Variables

HOMES = {"protection.scope": "homes", "sampling.homes": 4, "sampling.links": 100}


def search_of(scenario):
    problem = pose(scenario)
    forms = LinearForms(problem.constraints.sample, Variables.of(problem, problem.ties()), "combined", 0.0)
    return Search(forms, problem.classes.weight, problem.classes.least, linear.Stop(0.005, np.inf))


@pytest.mark.parametrize("simplex", [True, False])
def test_both_solvers_reach_the_optimum_of_the_written_programme(simplex, monkeypatch):
    monkeypatch.setattr(linear, "_SIMPLEX_VARIABLES", 60_000 * simplex)
    classes = [{"name": "low", "power_dbm": 20, "per_person": 3}, {"name": "high", "height_m": 15, "weight": 4}]
    scenario = peopled_hills(HOMES | {"devices": classes})
    found = (search := search_of(scenario)).optimum()
    programme, objective, bound = found.programme, search.worth(found.point.x), found.solved.answer.upper_bound
    variables = programme.variables
    rows = np.vstack([programme.explicit_matrix().toarray(), variables.demand_rows().toarray()])
    most = 1 / np.maximum(rows.max(axis=0), 1 / variables.cap)
    best = -linprog(
        -np.array([1, 4])[variables.device_class] * most, rows * most, np.ones(len(rows)), bounds=(0, 1)
    ).fun
    assert 0.995 * best <= objective <= best * (1 + 1e-6) <= bound * (1 + 2e-6)
    assert found.point.loads.max() <= 1 + 1e-6  # The coefficients have single precision.


def test_the_constraints_and_limits_order_as_they_must():
    def admitted(constraint="combined", **changes):
        given = HOMES | {"devices.per_person": 5} | {f"protection.{key}": value for key, value in changes.items()}
        solution = tvws.solve(region(given, people=True), constraint)
        assert (tvws.validate(solution).violated_share > 0) == (constraint in ("cci", "aci"))
        return solution.admitted

    assert admitted(max_drop=0.01) < admitted() < 0.99 * admitted("exact")
    assert admitted() < min(admitted("cci"), admitted("aci"))
    assert 0.5 * admitted() <= admitted(margin_db=3) < admitted()


def test_only_a_total_that_rests_on_the_sample_says_so():
    def says(constraint, changes):
        solution = tvws.solve(region(changes, people=True), constraint)
        assert any("nother sample" in note for note in solution.notes) == (solution.admitted_low is not None)
        return solution.admitted_low is not None

    assert says("combined", HOMES) and not says("fcc", HOMES) and not says("combined", {})


def test_the_cases_at_homes_find_the_budgets_that_bind():
    """A row binds in its linear form well before its homes truly lose their allowance."""
    scenario = region(HOMES | {"layout.pixel_km": 15, "devices.per_person": 50}, people=True)
    table = tvws.compare_cases(scenario).query("constraint == 'combined'").set_index("case")
    assert table.admission_ratio.C < 1 and 0 < table.aci_budget_share.C < 1 and not table.error.any()


def test_a_least_share_and_an_exclusion_are_kept():
    classes = [{"name": "a", "power_dbm": 10, "per_person": 30}, {"name": "b", "least_share": 0.1, "weight": 0.01}]
    zone = {"latitude": 50.1, "longitude": 10.1, "radius_km": 1, "channels": [25]}
    solution = tvws.solve(region(HOMES | {"devices": classes, "exclusions": [zone]}, people=True))
    assert solution.by_class.admission_ratio[1] >= 0.0999
    there = tvws.channels_at(solution, 50.1, 10.1).set_index("channel")
    assert there["devices: a"][25] == 0 < solution.allocation.query("channel == 25").admitted.sum()
    assert (there.receiving_share[21], there.receiving_share[25]) == (1, 0)


def test_exact_on_level_ground_is_near_the_centres_answer_and_above_that_for_whole_pixels():
    """It can pass the centres': a pixel's homes share their allowance, which the one at the very edge cannot."""
    scenario = region(HOMES | {"layout.pixel_km": 2.5, "protection.subdivisions": 1, "solver.gap": 0.01})
    scenario = scenario.replace({"protection.community_people": 0})
    scopes = (scenario.replace({"protection.scope": scope}) for scope in ("pixel", "homes", "centre"))
    pixel, homes, centre = (tvws.solve(each, "exact").admitted for each in scopes)
    assert pixel < homes < 1.15 * centre


def test_a_town_behind_a_ridge_may_use_its_neighbours_channel():
    """Both stand on hills, 20 km apart. Only the first is in reach of the station. Each has 2,500 devices."""

    def devices(ridge_m):
        def height(latitude, longitude):
            towns = sum(250 * np.exp(-(((longitude - east) / 0.04) ** 2)) for east in (10.1, 10.4))
            return 300 + towns + ridge_m * np.exp(-(((longitude - 10.25) / 0.02) ** 2))

        people = InputFile("p.csv", b"latitude,longitude,population\n50,10.1,5000\n50,10.4,5000\n")
        changes = {"layout.population": "p.csv", "layout.population_spread_km": 1, "layout.guard_km": 0}
        changes |= {"devices.power_dbm": 50}
        scenario = over(height, stations=HEADER + b"A,50.0,10.05,21,0.0001,260\n")
        scenario = scenario.replace(
            HOMES | changes | {"layout.channels": [21], "sampling.homes": 20}, {"p.csv": people}
        )
        solution = tvws.solve(scenario)
        near, far = (tvws.channels_at(solution, 50, east).set_index("channel").loc[21] for east in (10.1, 10.4))
        assert near.receiving_share > far.receiving_share == 0
        return solution.pixels.query("longitude > 10.25").admitted.sum()

    assert devices(0) < 50 and devices(1500) == pytest.approx(2500, rel=0.01)


def test_no_slider_repeats_the_links_of_the_first_sample(monkeypatch):
    monkeypatch.setattr("tvws.households.constraints.NARROW_ENOUGH", np.inf)  # Added homes follow the devices.
    scenario = peopled_hills(HOMES | {"sampling.seed": 5})
    first = tvws.solve(scenario)
    memo.geometry.clear()
    monkeypatch.setattr("tvws.households.links.LinkSampler.links", None)
    monkeypatch.setattr("tvws.tv_coverage.terrain_signals.predict_losses", None)
    moved = {"devices.power_dbm": 36, "devices.per_person": 2, "devices.indoor": True, "devices.height_m": 3}
    moved |= {"receiver.protection_ratio_db": -40, "protection.max_drop": 0.02, "protection.coverage_probability": 0.97}
    assert tvws.solve(scenario.replace(moved | {"calibration.cci_error_db": 5})).admitted != first.admitted


def test_a_users_grid_and_a_set_top_antenna_reach_the_homes():
    grid = tiff(
        "e.tif", lambda latitude, longitude: np.where(longitude < 10.25, 100 - 40 * abs(latitude - 50.15), -9999)
    )
    changes = HOMES | {"signals": [{"file": "e.tif", "channel": 24}], "receiver.antenna": "settop"}
    solution = tvws.solve(over(level()).replace(changes, grid))
    homes = tvws.check_homes(solution, 100).homes.query("channel == 24")
    assert 10 < len(homes) < 70 and homes.longitude.max() < 10.26 and solution.admitted > 0
    assert np.ptp(homes.signal_dbm + 40 * abs(homes.latitude - 50.15)) < 0.3


@pytest.mark.parametrize(
    "changes", [{"devices.per_person": 0}, {"calibration.tv_offset_db": -60, "receiver.noise_dbm": -40}]
)
def test_nothing_to_admit_or_to_protect(changes):
    for constraint in ("exact", "single"):
        solution = tvws.solve(region(HOMES | changes, people=True), constraint)
        assert solution.admission_ratio == pytest.approx(float("devices.per_person" not in changes))
        assert tvws.validate(solution).violated_share == 0 and tvws.check_homes(solution, 20).viewers_lost < 1
