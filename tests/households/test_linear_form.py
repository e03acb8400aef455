import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from tests.households.test_solving import search_of
from tests.plain import pattern, region
from tvws.answers.pipeline import radios
from tvws.households import losses
from tvws.households.sample import WantedSignals
from tvws.interference import exact
from tvws.interference.reception import Reception
from tvws.propagation.antenna import rooftop_pattern
from tvws.propagation.p1411 import over_rooftop_db


@given(st.floats(0.1, 15), st.floats(0, 60))
def test_the_slope_is_the_least_that_never_understates(sigma_db, spare_db):
    signal = np.array([-73.1 + spare_db])
    slope = 10 ** (losses.slope_db(Reception(-90.5, 17.4, sigma_db), WantedSignals(0, 0, signal, -90.5, 0, 0))[0] / 10)
    steady_mw = 10 ** ((signal - 17.4 + np.linspace(-90, 30, 60_000)) / 10)
    lost = norm.sf((signal - 17.4 - 10 * np.log10(10**-9.05 + steady_mw)) / sigma_db) - norm.sf(spare_db / sigma_db)
    assert 0.9 * slope < np.max(lost / steady_mw) <= slope


@pytest.mark.parametrize("level_db", [-60, 0, 55, 90, 130])
def test_a_fields_table_is_the_integral_over_its_disc(level_db):
    path = radios.aci_links(region()).paths[0]
    table, r = losses.bound_for_field(6.0, path, 500.0, rooftop_pattern(500)), np.geomspace(8.5, 500, 800)
    z = np.linspace(-6, 7.5, 136)
    median = 10 ** ((level_db - over_rooftop_db(500, r, 10, 1.5, 9, 20)) / 10)[:, None] * pattern(np.arange(1, 180, 2))
    mean = (np.minimum(median[..., None] * 10 ** (0.6 * z), 1) @ (0.1 * norm.pdf(z))).mean(axis=1)
    expected = np.trapezoid(mean * 2 * np.pi * r, r) * 1e-6
    assert 0.999 * expected < losses.read_table.py_func(table, level_db) < 1.01 * expected


@settings(max_examples=12)
@given(
    st.fixed_dictionaries(
        {
            "devices.power_dbm": st.floats(0, 50),
            "propagation.tv_sigma_db": st.sampled_from([2.0, 4.65, 9.0]),
            "propagation.cci_sigma_db": st.sampled_from([0.0, 6.0]),
            "protection.max_drop": st.sampled_from([None, 0.002]),
            "protection.community_people": st.sampled_from([0, 20_000]),
            "protection.max_station_loss": st.sampled_from([None, 0.01]),
            "protection.other_stations": st.booleans(),
            "calibration.cci_error_db": st.sampled_from([0, 8]),
            "receiver.protection_ratio_db": st.sampled_from([-45, {"1": -25, "3": -60}]),
        }
    ),
    st.integers(0, 1000),
)
def test_no_constraint_is_charged_less_than_its_true_loss(changes, seed):
    """The lost pairs are chosen at one allocation, and the programme must hold at any other."""
    search = search_of(region({"protection.scope": "homes", "sampling.homes": 2, "sampling.links": 40} | changes, True))
    forms, generator = search.forms, np.random.default_rng(seed)
    sample, most, allowance = forms.sample, forms.variables.most, forms.sample.groups.allowance
    charges = search.point(most * 10 ** generator.uniform(-3, 0, len(most))).charges
    programme = forms.programme(charges, np.arange(len(allowance)))
    x = most * 10 ** generator.uniform(-7, 0, len(most))
    true = sample.lost(sample.true_losses(forms.variables.expand(x)).total)
    charged = charges.lost + programme.loads(x) * (allowance - charges.lost)
    slack = exact.TOLERANCE * sample.groups.people
    # The least coefficients are left out, for which each constraint gives up 0.4 % of its room.
    assert (true / sample.groups.people).max() > 1e-4 and np.all(true <= charged + slack + 0.004 * allowance)
    assert np.all((true <= allowance + slack)[programme.loads(x) <= 1])


def test_the_most_exposed_pairs_count_as_lost_up_to_half_of_the_allowance():
    search = search_of(region({"protection.scope": "homes", "sampling.homes": 2, "devices.per_person": 50}, True))
    sample, point = search.forms.sample, search.point(search.forms.variables.most / 3)
    groups, partly = sample.groups, 0
    for number, own in enumerate(np.split(groups.pair, groups.starts[1:-1])):
        room, linear = groups.allowance[number] / 2, 0.0
        for pair in sorted(own, key=lambda pair: -point.forms[pair] / sample.q1[pair]):
            whole = sample.people[pair] * sample.q1[pair]
            lost = min(room, whole) * (point.forms[pair] > sample.q1[pair])
            room, partly = room - lost, partly + (0 < lost < whole)
            linear += (1 - lost / whole) * sample.people[pair] * point.forms[pair]
        assert point.charges.lost[number] == pytest.approx(groups.allowance[number] / 2 - room)
        assert point.charges.linear[number] == pytest.approx(linear, rel=1e-5)
    assert partly > 3
    explicit = search.forms.programme(point.charges, np.arange(len(groups.allowance))).loads(point.x)
    assert explicit == pytest.approx(point.loads, rel=0.005, abs=0.005)
