"""Over the whole allowed range of every parameter."""

import os

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import tvws
from tests.plain import region, square
from tvws.answers.pipeline.layouts import problem_size
from tvws.scenario.fields import parameters
from tvws.scenario.sections import RATIO_RANGE_DB, SECTIONS, Device
from tvws.scenario.tables import Region, Wraparound

EXAMPLES = int(os.environ.get("TVWS_TEST_EXAMPLES", 60))


def values(parameter):
    if parameter.kind == "number":
        return st.floats(parameter.low, parameter.high) | st.sampled_from([parameter.low, parameter.high])
    if parameter.kind == "integer":
        return st.integers(parameter.low, parameter.high)
    return st.booleans() if parameter.kind == "boolean" else st.sampled_from(parameter.choices)


@st.composite
def scenarios(draw):
    make, layout = draw(st.sampled_from([(square, Wraparound), (region, Region)]))
    ratios = st.floats(*RATIO_RANGE_DB)
    ranges = {
        "receiver.protection_ratio_db": ratios | st.dictionaries(st.sampled_from([-2, -1, 1, 3]), ratios, min_size=1)
    }
    for name, section in (SECTIONS | {"layout": layout, "devices": Device}).items():
        ranges |= {f"{name}.{key}": values(p) for key, p in parameters(section).items() if p.kind != "other"}
    del ranges["solver.time_limit_s"]
    changes = {
        key: draw(ranges[key]) for key in draw(st.lists(st.sampled_from(sorted(ranges)), min_size=3, max_size=12))
    }
    try:
        scenario = make(changes)
    except tvws.InputError as error:
        assert any(key in str(error) for key in changes)
        assume(False)
    assume(problem_size(scenario).pixels <= 500)
    return scenario


@settings(max_examples=2 * EXAMPLES)
@given(scenarios(), st.sampled_from(["cci", "aci", "combined", "exact"]))
def test_an_answer_is_finite_feasible_and_within_its_bound(scenario, constraint):
    try:
        solution = tvws.solve(scenario, constraint, cache=False)
    except tvws.MethodError as error:
        assert "tv_sigma_db" in str(error) and scenario.propagation.tv_sigma_db < 1.5
        return
    pixels, cap = solution.pixels, scenario.devices[0].channel_density_per_km2 * solution.pixels.area_km2[0]
    assert np.isfinite(solution.objective) and solution.allocation.admitted.between(0, cap * (1 + 1e-9)).all()
    assert (pixels.admitted <= pixels.demand * (1 + 1e-9) + 1e-300).all()
    if constraint == "exact":
        assert (tvws.validate(solution, cache=False).protection.q2 >= scenario.protection.protected_probability).all()
    else:
        shares = tvws.budget_shares(solution)
        loads = shares.cci_share * (constraint != "aci") + shares.aci_share * (constraint != "cci")
        assert (loads <= 1 + 1e-9).all() and solution.objective <= solution.upper_bound < np.inf
        assert solution.gap <= max(0.01, scenario.solver.gap or 0)


@settings(max_examples=EXAMPLES)
@given(
    scenarios(),
    st.sampled_from(["devices.power_dbm", "receiver.protection_ratio_db", "protection.margin_db"]),
    st.floats(0, 20),
)
def test_a_harsher_scenario_never_passes_the_earlier_bound(scenario, key, step_db):
    scenario = scenario.replace({"devices.least_share": 0})
    before, top = scenario.get(key), {"devices.power_dbm": 70, "protection.margin_db": 40}.get(key, RATIO_RANGE_DB[1])
    after = (
        {k: min(v + step_db, top) for k, v in before.items()}
        if isinstance(before, dict)
        else min(before + step_db, top)
    )
    harsher = tvws.solve(scenario.replace({key: after}), cache=False)
    assert harsher.objective <= tvws.solve(scenario, cache=False).upper_bound * (1 + 1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("key", ["density_per_km2", "channel_density_per_km2"])
def test_a_demand_too_small_to_divide_by_admits_nothing(key):
    assert tvws.solve(square({f"devices.{key}": 5e-324}), cache=False).admitted == 0
