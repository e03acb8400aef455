"""Communities, the limit on a station's loss, the range of a total, and the choice of the least harm."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tvws
from tests.households.test_check import peopled_hills
from tests.households.test_solving import HOMES
from tests.plain import region
from tvws.answers.pipeline import layouts
from tvws.answers.pipeline.problems import pose
from tvws.cli import main
from tvws.core.notes.phrases import to_suit
from tvws.households.search import Search

CROWDED = HOMES | {"devices.per_person": 5}


def hilly_example(root, seed):
    changes = {"layout.pixel_km": 20, "devices.per_person": 5, "layout.channels": [21, 23, 24], "sampling.seed": seed}
    return tvws.Scenario.load(root / "examples/terrain.toml").replace(changes)


@pytest.mark.parametrize("least", [0, 5000, 20_000, 10_000_000])
def test_communities_hold_every_home_and_enough_people_and_cannot_be_halved_again(least):
    scenario = region({"protection.community_people": least, "layout.guard_km": 0, "layout.pixel_km": 2}, people=True)
    found, layout = layouts.communities(scenario), layouts.bare_layout(scenario)
    assert (found.of_pixel[layout.people > 0] >= 0).all() and (found.pixel_people >= layout.people * (1 - 1e-5)).all()
    sizes = np.bincount(found.of_pixel[found.of_pixel >= 0])
    if least == 0:
        assert (sizes == 1).all()
    elif least > found.people.sum():
        assert len(found) == 1
    else:
        assert found.people.min() >= least and found.people.max() < 2 * least + 2 * found.pixel_people.max()


def test_a_community_is_sampled_by_its_people_and_the_allowance_is_that_of_its_homes():
    scenario = region(HOMES | {"protection.max_drop": 0.02}, people=True)
    sample = pose(scenario).constraints.sample
    groups, communities = sample.groups, sample.communities
    assert (sample.drawn() >= 0.9 * 25 * HOMES["sampling.homes"]).all()
    for number, own in enumerate(np.split(groups.pair, groups.starts[1:-1])):
        people, q1 = sample.people[own], sample.q1[own]
        others = communities.people[groups.community[number]] - people.sum()
        assert others > -1e-6 * people.sum()  # The weights are in single precision.
        assert groups.allowance[number] == pytest.approx(people @ np.minimum(q1 - 0.94, 0.02) + 0.01 * others)


def test_a_station_loses_no_more_than_its_limit_at_other_homes():
    free, limited = (
        tvws.solve(region(CROWDED | {"protection.max_station_loss": limit}, people=True)) for limit in (None, 0.004)
    )
    before, after = (tvws.check_homes(each, 1000) for each in (free, limited))
    assert before.stations.lost_share.max() > 0.01 and limited.admitted < free.admitted
    assert (after.stations.lost_share - after.stations.lost_share_error < 0.004).all()
    assert limited.constraints.query("station != ''").binds.any() and tvws.validate(limited).violated_share == 0
    judged = tvws.judge_under(free, limited.scenario)
    failed = [each.name for each in tvws.check_homes(judged, 1000).criteria if each.finding == "failed"]
    assert failed == ["station"] and tvws.validate(judged).violated_share > 0


def test_seeds_agree_where_the_first_sample_alone_is_off_by_half(root, tmp_path):
    """One community there has close to half of an allowance of homes on a hill. Seeds 2 and 4 fall on either side."""
    solutions = [tvws.solve(hilly_example(root, seed)) for seed in (2, 4, 5)]
    mean = np.mean([each.admitted for each in solutions])
    for each in solutions:
        assert each.admitted == pytest.approx(mean, rel=0.03) and each.added_homes.homes.sum() > 1000
        assert 0.95 * each.admitted < each.admitted_low < mean < each.admitted_high <= 1.05 * each.admitted
    solutions[1].save(tmp_path)
    loaded, summary = tvws.Solution.load(tmp_path), json.loads((tmp_path / "summary.json").read_text())
    assert (summary["admitted_low"], loaded.admitted_high) == (solutions[1].admitted_low, solutions[1].admitted_high)
    assert loaded.constraints.binds.any() and loaded.constraints.community.isin(loaded.pixels.community).all()
    assert tvws.validate(loaded, cache=False).violated_share == 0  # Only with the added homes does this hold.
    loaded.allocation.loc[0, "admitted"] += 1
    assert loaded.as_it_stands().admitted_low is None


def test_a_range_that_stays_wide_is_a_warning(root, monkeypatch):
    monkeypatch.setattr("tvws.answers.pipeline.problems.ADDED_PER_STEP", 0)
    solution = tvws.solve(hilly_example(root, 4), cache=False)
    (warning,) = [note for note in solution.remarks if note.severity == "warning" and "range" in str(note)]
    assert solution.added_homes is None and solution.admitted_high > 1.5 * solution.admitted
    assert "sampling.homes" not in str(warning)


@settings(max_examples=8)
@given(
    st.sampled_from(
        [
            {"devices.power_dbm": 31},
            {"devices.power_dbm": 40},
            {"receiver.protection_ratio_db": -42},
            {"protection.protected_probability": 0.945},
            {"protection.max_drop": 0.03},
            {"protection.max_station_loss": 0.02},
            {"protection.margin_db": 0.5},
        ]
    ),
    st.integers(1, 3),
    st.sampled_from([peopled_hills, lambda changes: region(changes, people=True)]),
)
def test_more_power_a_worse_receiver_or_a_stricter_limit_never_admits_more_than_the_range(change, seed, make):
    scenario = make(CROWDED | {"sampling.seed": seed})
    assert tvws.solve(scenario.replace(change)).admitted <= tvws.solve(scenario).admitted_high


def test_a_result_says_why_a_prediction_error_may_admit_more():
    assert any("can raise the total" in note for note in region(HOMES | {"calibration.tv_error_db": 1}).notes)
    assert not any("can raise the total" in note for note in region(HOMES).notes)


@pytest.mark.parametrize("constraint", ["combined", "exact"])
def test_where_all_demand_fits_the_devices_go_where_they_take_least_viewing(constraint, monkeypatch):
    scenario = region(HOMES | {"devices.per_person": 0.05, "devices.power_dbm": 20}, people=True)
    careful = tvws.solve(scenario, constraint, cache=False)
    monkeypatch.setattr(Search, "least_harm", lambda self, programme, answer, floor, feasible: answer.x)
    careless = tvws.solve(scenario, constraint, cache=False)
    assert careless.admission_ratio > 0.995 and careful.admission_ratio > 0.995
    lost, needless = (tvws.check_homes(each, 500).viewing_lost_share for each in (careful, careless))
    assert lost < needless / 3


def test_a_scenario_or_result_that_was_saved_without_communities_protects_each_pixel(root):
    folder = root / "tests/stored/format_1_homes"
    stored, summary = tvws.Solution.load(folder), json.loads((folder / "summary.json").read_text())
    saved = tvws.Scenario.load(folder / "scenario.toml")
    assert stored.scenario.protection.community_people == saved.protection.community_people == 0
    assert (stored.status, stored.admitted, stored.admitted_low) == (summary["status"], summary["admitted"], None)
    assert {name: getattr(stored.homes, name) for name in summary["homes"]} == summary["homes"]
    again = tvws.solve(saved)
    assert again.protection[["pixel", "channel"]].equals(stored.protection[["pixel", "channel"]])
    assert again.protection.signal_dbm.tolist() == pytest.approx(stored.protection.signal_dbm.tolist())
    assert again.pixels.community[again.pixels.community >= 0].is_unique
    assert len(tvws.validate(stored).protection) == len(stored.protection)
    assert region().protection.community_people == 20_000
    assert tvws.Scenario.from_dict({"format_version": 1} | region().to_dict(), region().files) == region()


def test_a_sample_that_is_too_large_is_refused_by_the_name_of_its_setting(monkeypatch, tmp_path, capsys):
    tvws.solve(region(people=True), "fcc").save(tmp_path)
    monkeypatch.setenv("TVWS_MEMORY_GIB", "1")
    monkeypatch.setattr("tvws.households.sample._drawn", None)
    with pytest.raises(tvws.InputError, match=r"sampling\.homes is 1,000 and sampling\.links is 300.*GiB"):
        tvws.solve(region({"protection.scope": "homes", "sampling.homes": 1000}, people=True))
    assert main(["validate", str(tmp_path), "--homes", "200000"]) == 2
    said = capsys.readouterr().err
    assert "(--homes) is 200,000" in said and "pixel_km" not in said


@pytest.mark.parametrize(
    ("figures", "shown"),
    [
        ((1_197_955, 1_150_100, 1_247_700), (1_200_000, 1_150_000, 1_250_000)),
        ((71_406, 69_200, 73_700), (71_000, 69_000, 74_000)),
        ((30_270, 8_600, 106_000), (30_000, 8_000, 106_000)),
        ((82_012, 82_011, 82_012), (82_000, 82_000, 82_100)),
    ],
)
def test_a_total_is_rounded_to_suit_its_range(figures, shown):
    assert to_suit(*figures) == pytest.approx(shown)
