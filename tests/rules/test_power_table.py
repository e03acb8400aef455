"""The power table: against enumeration, against plain allocations, and from the solve to the files."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.warp
from hypothesis import given, settings
from hypothesis import strategies as st

import tvws
from tests.households.test_solving import HOMES
from tests.plain import region, square
from tvws.answers.analysis.link_budget import link_budget
from tvws.answers.analysis.power_tables import permitted_at, shares_served
from tvws.answers.pipeline.problems import pose
from tvws.answers.pipeline.solution import counts_of, permitted_of
from tvws.answers.wording.power_tables import finding
from tvws.cli import main
from tvws.households.programme import LinearForms
from tvws.solver.programme import Variables

LOUD = HOMES | {"devices.power_dbm": 36, "devices.per_person": 2, "rules.table_channels": 2}
CLASSES = [
    {"name": "handheld", "power_dbm": 20, "per_person": 1, "emission_class": 4},
    {"name": "mast", "power_dbm": 36, "height_m": 30, "per_person": 0.01, "emission_class": 1, "weight": 20},
]


def study(changes=None):
    return region(LOUD | (changes or {}), people=True)


@pytest.fixture(scope="module")
def table():
    return tvws.solve(study({"devices": CLASSES, "protection.scope": "centre"}), "table")


def loads(problem, permitted_dbm, forms=None):
    """Each constraint's load under a table, from the definitions: the demand spread evenly, at the permitted power."""
    forms = forms or LinearForms(problem.constraints.sample, Variables.of(problem, problem.ties()), "combined", 0.0)
    opened, classes = np.isfinite(permitted_dbm), problem.classes
    each = np.minimum(classes.demand / np.maximum(opened.sum(axis=1), 1), classes.cap[:, None])
    backoff_db = np.where(opened, np.array(problem.radio.cci.power_dbm)[:, None, None] - permitted_dbm, 0)
    return forms.charges(forms.under(opened * each[:, None], backoff_db)).loads(forms.sample.groups)


@pytest.mark.parametrize(("per_person", "places"), [(0.05, 1), (0.5, 2), (5, 2), (30, 1)])
def test_a_table_small_enough_to_enumerate_is_within_its_stated_distance_of_the_best(per_person, places):
    small = {"layout.pixel_km": 25, "layout.guard_km": 0, "layout.bounds": [10.0, 49.9, 10.5, 50.1]}
    rules = {"rules.table_channels": places, "rules.table_step_db": 12, "rules.table_least_dbm": 12}
    scenario = study(small | rules | {"layout.channels": [21, 22, 24], "devices.per_person": per_person})
    problem, found = pose(scenario), tvws.solve(scenario, "table")
    forms = LinearForms(problem.constraints.sample, Variables.of(problem, problem.ties()), "combined", 0.0)
    demand, channels = problem.classes.demand[0], np.flatnonzero(problem.layout.channels.usable)
    assert np.count_nonzero(demand) == 2
    rows = [row for row in itertools.product([-np.inf, 12, 24, 36], repeat=3) if np.isfinite(row).sum() <= places]
    means = []
    for chosen in itertools.product(rows, repeat=2):
        permitted_dbm = np.full((1, *problem.allowed.shape), -np.inf)
        permitted_dbm[0][np.ix_(channels, np.flatnonzero(demand))] = np.transpose(chosen)
        if (loads(problem, permitted_dbm, forms) <= 1).all():
            # An empty place counts as 12 - 12 = 0 dBm.
            means.append(np.average(np.maximum(chosen, 0).sum(axis=1) / places, weights=demand[demand > 0]))
    assert len(means) < len(rows) ** 2
    assert found.mean_eirp_dbm - 1e-6 <= max(means) <= found.mean_eirp_bound_dbm + 1e-6


@pytest.mark.parametrize(
    "changes",
    [
        {"protection.max_drop": 0.005, "protection.max_station_loss": 0.002},
        {"receiver.protection_ratio_db": {"1": -25, "2": -40}, "calibration.cci_error_db": 8, "devices": CLASSES},
    ],
)
def test_it_keeps_every_constraint_of_its_sample_and_the_true_losses_are_less(changes):
    found = tvws.solve(scenario := study(changes), "table")
    assert 0.5 < loads(pose(scenario), permitted_of(found)).max() <= 1.001
    assert tvws.validate(found).violated_share == 0


def test_the_table_has_its_stated_shape_and_mean(table):
    rows, own_dbm = table.permitted, {"handheld": 20, "mast": 36}
    assert (table.status, table.scenario.protection.scope) == ("rule", "homes")
    assert rows.groupby(["pixel", "device"]).size().max() == 2
    under_db = rows.device.map(own_dbm) - rows.power_dbm
    assert (under_db % 3 == 0).all() and under_db.min() == 0 and under_db.max() > 0 and rows.power_dbm.min() >= 0
    assert rows.latitude.tolist() == table.pixels.latitude[rows.pixel].tolist()
    worth = (
        table.classes.set_index(["pixel", "device"]).demand
        * table.classes.device.map({"handheld": 1, "mast": 20}).to_numpy()
    )
    above_db = (rows.power_dbm + 3).groupby([rows.pixel, rows.device]).sum().reindex(worth.index, fill_value=0) / 2
    assert table.mean_eirp_dbm == pytest.approx(np.average(above_db, weights=worth) - 3)
    assert table.mean_eirp_dbm <= table.mean_eirp_bound_dbm


def as_plain(solution, power_dbm):
    """The same devices as an ordinary allocation of a class with this power."""
    plain = replace(solution, at_permitted_power=False, permitted=None, constraint="combined", _made=None)
    return tvws.judge_under(plain, solution.scenario.replace({"devices.power_dbm": power_dbm}))


def test_a_table_with_one_step_equals_a_plain_allocation_at_that_power():
    found = tvws.solve(study({"devices.power_dbm": 18, "rules.table_least_dbm": 18}), "table")
    assert set(found.permitted.power_dbm) == {18}
    own, plain = (tvws.check_homes(each, 200) for each in (found, as_plain(found, 18)))
    assert own.lost_share > 0
    pd.testing.assert_frame_equal(own.homes, plain.homes)


def test_each_device_is_checked_at_its_permitted_power():
    found = tvws.solve(study(), "table")
    lowered = replace(found, permitted=found.permitted.assign(power_dbm=21.0))
    own, plain, loud = (tvws.check_homes(each, 200) for each in (lowered, as_plain(found, 21), as_plain(found, 36)))
    assert own.homes.q2.to_numpy() == pytest.approx(plain.homes.q2.to_numpy(), abs=1e-5)
    assert loud.lost_share > 2 * own.lost_share
    assert lowered.as_it_stands().status == "edited" and lowered.as_it_stands().mean_eirp_dbm is None


def test_rows_that_are_added_or_deleted_move_the_devices_before_the_check(tmp_path):
    found = tvws.solve(study(), "table")
    found.save(tmp_path)
    town = found.pixels.demand.idxmax()
    watched = found.protection[found.protection.pixel == town].sort_values("signal_dbm").channel.iloc[0]
    rows = found.permitted[found.permitted.pixel != town]
    rows.to_csv(tmp_path / "permitted.csv", index=False)
    closed = tvws.Solution.load(tmp_path)
    assert closed.pixels.admitted[town] == 0 and closed.admitted == pytest.approx(
        found.admitted - found.pixels.admitted[town]
    )
    pd.concat([rows, rows.head(1).assign(pixel=town, channel=watched, power_dbm=36)]).to_csv(
        tmp_path / "permitted.csv", index=False
    )
    opened = tvws.Solution.load(tmp_path)
    assert opened.pixels.admitted[town] == pytest.approx(min(found.pixels.demand[town], 150 * 25))
    less, same, more = (tvws.check_homes(each, 400).lost_share for each in (closed, found, opened))
    assert less < same < more / 2


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ({"power_dbm": 50}, "row 2: its power is above"),
        ({"channel": 40}, "does not open"),
        ({"pixel": 0}, "no such devices"),
    ],
)
def test_a_row_that_the_check_could_not_judge_is_refused(edit, words):
    found = tvws.solve(study(), "table")
    with pytest.raises(tvws.InputError, match=words):
        tvws.check_homes(replace(found, permitted=found.permitted.assign(**edit)), 100)


def test_twice_the_demand_is_checked_as_twice_the_devices():
    found = tvws.solve(study({"devices.channel_density_per_km2": 1e5}), "table")
    doubled = replace(found, allocation=found.allocation.assign(admitted=2 * found.allocation.admitted))
    assert tvws.check_homes(found, 200).doubled_lost_share == pytest.approx(tvws.check_homes(doubled, 200).lost_share)


@settings(max_examples=5)
@given(st.sampled_from([(1, 3), (2, 4), (3, 5), (4, 4)]), st.floats(0.1, 3), st.floats(1, 4))
def test_a_dirtier_class_or_a_larger_demand_never_gets_a_higher_mean_than_the_bound(classes, per_person, growth):
    easy, hard = (
        tvws.solve(study({"devices.emission_class": number, "devices.per_person": demand}), "table")
        for number, demand in zip(classes, (per_person, per_person * growth), strict=True)
    )
    assert hard.mean_eirp_dbm <= easy.mean_eirp_bound_dbm


def test_where_power_is_no_limit_it_leaves_the_channels_that_carry_tv_alone():
    found = tvws.solve(study({"devices.per_person": 1e-4, "layout.channels": list(range(21, 28))}), "table")
    assert found.mean_eirp_dbm == pytest.approx(36)
    assert found.permitted.merge(found.protection, on=["pixel", "channel"]).empty


def test_an_exclusion_closes_its_channels_and_is_named():
    zone = {"name": "Observatory", "latitude": 50.0, "longitude": 10.25, "radius_km": 60, "channels": [22, 25]}
    found = tvws.solve(study({"exclusions.1": zone}), "table")
    assert len(found.permitted) and not found.permitted.channel.isin([22, 25]).any()
    here = permitted_at(found, found.permitted.pixel.iloc[0]).set_index("channel")
    assert (here.reason[22], here.exclusion[22], here.reason[30]) == ("excluded", "Observatory", "closed")


def test_the_geotiff_and_the_geojson_give_what_the_command_says(table, tmp_path, capsys):
    table.save(tmp_path / "table")
    for name in ("table.tif", "table.geojson"):
        assert main(["export", str(tmp_path / "table"), "--out", str(tmp_path / name)]) == 0
    lowest = table.permitted.loc[table.permitted.power_dbm.idxmin()]
    latitude, longitude = lowest.latitude + 0.015, lowest.longitude - 0.02
    capsys.readouterr()
    assert main(["channels", str(tmp_path / "table"), "--place", f"{latitude}, {longitude}"]) == 0
    said = capsys.readouterr().out
    with rasterio.open(tmp_path / "table.tif") as grid:
        (x,), (y,) = rasterio.warp.transform("EPSG:4326", grid.crs, [longitude], [latitude])
        bands = dict(zip(grid.descriptions, next(grid.sample([(x, y)])), strict=True))
    properties = json.loads((tmp_path / "table.geojson").read_text())["features"][lowest.pixel]["properties"]
    for device in ("handheld", "mast"):
        sentence = next(line for line in said.splitlines() if line.startswith(f'The class "{device}" may use'))
        for channel in range(21, 26):
            power_dbm = bands[name := f"power_dbm: {device}, channel {channel}"]
            assert (f"channel {channel} at {power_dbm:g} dBm" in sentence) == (f"channel {channel} " in sentence)
            assert (f"channel {channel} " in sentence) == (name in properties) == bool(np.isfinite(power_dbm))
    assert bands[f"power_dbm: {lowest.device}, channel {lowest.channel}"] == lowest.power_dbm
    assert "more power would take too many viewers" in said


def test_it_is_stored_whole_and_an_edit_of_its_powers_is_noticed(table, tmp_path):
    table.save(tmp_path, tvws.check_homes(table, 200))
    stored = tvws.Solution.load(tmp_path)
    assert (stored.status, stored.mean_eirp_dbm, stored.at_permitted_power) == ("rule", table.mean_eirp_dbm, True)
    assert np.array_equal(permitted_of(stored), permitted_of(table)) and stored.homes.doubled_finding
    pd.read_csv(tmp_path / "permitted.csv").assign(power_dbm=20).to_csv(tmp_path / "permitted.csv", index=False)
    edited = tvws.Solution.load(tmp_path)
    assert (edited.status, edited.homes, edited.mean_eirp_bound_dbm) == ("edited", None, None)


def test_judged_under_another_scenario_it_keeps_its_powers(table):
    judged = tvws.judge_under(table, table.scenario.replace({"receiver.noise_dbm": -91, "protection.scope": "centre"}))
    assert judged.at_permitted_power and np.array_equal(permitted_of(judged), permitted_of(table))


def test_a_link_budget_has_each_source_at_its_permitted_power():
    found = tvws.solve(study(), "table")
    home = tvws.check_homes(found, 100).homes.sort_values("q2").iloc[0]
    sources = link_budget(found, (home.latitude, home.longitude), home.channel).interferers.dropna()
    near = sources[sources.source.str.startswith("Within")]
    own = found.permitted[found.permitted.pixel == home.pixel].set_index("channel").power_dbm
    assert len(near) and near.eirp_dbm.tolist() == own[near.channel.astype(int)].tolist()


def test_a_rule_as_a_table_opens_its_best_channels_at_the_permitted_power_less_the_margin():
    plain = tvws.solve(study({"devices.power_dbm": 60}), "single").permitted
    found = tvws.solve(study({"rules.as_table": True, "rules.multiple_device_margin_db": 5}), "single")
    inside = found.pixels.pixel[found.pixels.demand > 0]
    expected = (plain.power_dbm - 5).clip(upper=36)[plain.pixel.isin(inside) & (plain.power_dbm >= 5)]
    expected = expected.groupby(plain.pixel).nlargest(2)
    own = found.permitted[found.permitted.pixel.isin(inside)].groupby("pixel").power_dbm.nlargest(2)
    assert len(own) and own.to_numpy() == pytest.approx(expected.to_numpy())
    assert found.at_permitted_power and found.mean_eirp_bound_dbm is None
    assert counts_of(found).sum() == pytest.approx(found.admitted)


def test_no_rule_permits_more_than_the_class_has():
    rows = tvws.solve(
        region({"devices": [{"name": "a", "power_dbm": 10}, {"name": "b", "power_dbm": 30}]}), "single"
    ).permitted
    assert rows.groupby("device").power_dbm.max().to_dict() == {"a": 10, "b": 30}


def test_the_shares_served_are_those_of_the_rows(table):
    pixels = table.permitted.query("device == 'mast' and power_dbm >= 18").pixel.unique()
    expected = table.pixels.people[pixels].sum() / table.pixels.people.sum()
    assert shares_served(table, np.array([18.0]), "mast").people_share[0] == pytest.approx(expected)


def test_a_rule_that_only_just_passes_with_more_power_than_the_table_is_shown_to_do_more_harm():
    # With the nearest TV antenna taken as so far away, the one-device rule is too generous and needs a margin.
    generous = {"layout.pixel_km": 10, "devices.per_person": 20, "rules.reference_distance_m": 500}
    found = tvws.compare_tables(study(generous))
    rows = found.table.set_index("constraint")
    assert rows.index.tolist() == ["table", "fcc", "single", "single_with_margin"]
    figures = rows[["mean_eirp_dbm", "viewing_lost_share"]]
    assert (figures.loc["single_with_margin"] > figures.loc["table"]).all()
    assert "dB over the table's. The check tolerates more harm" in finding(found)


def test_the_comparison_judges_the_margin_at_other_homes_and_is_reported(tmp_path, capsys):
    found = tvws.compare_tables(study({"layout.pixel_km": 10, "devices.per_person": 20}))
    assert found.table.constraint.tolist() == ["table", "fcc", "single"] and found.margin.margin_db == 0
    assert {each.solution.homes.seed for each in found.outcomes.values()} == {1}
    safe = found.margin.outcome.solution
    assert tvws.check_homes(safe, seed=2).finding == "passed"
    assert found.outcomes["table"].solution.mean_eirp_dbm > safe.mean_eirp_dbm
    found.outcomes["table"].solution.save(tmp_path / "table")
    assert main(["report", str(tmp_path / "table"), "--out", str(tmp_path / "report.html")]) == 0
    assert main(["rules", str(tmp_path / "table/scenario.toml"), "--tables", "--out", str(tmp_path / "rules")]) == 0
    for page in ("report.html", "rules/tables.html"):
        text = (tmp_path / page).read_text(encoding="utf-8")
        assert "If twice as many used it" in text and "needs no margin" in text


def test_a_sweep_gives_the_mean_power():
    rows = tvws.sweep(study({"layout.pixel_km": 10}), {"devices.per_person": [0.1, 10]}, ["table"], workers=1)
    assert rows.mean_eirp_dbm[0] > rows.mean_eirp_dbm[1] + 3


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (square(), "needs a real region"),
        (study({"devices.power_dbm": -5}), "lower rules.table_least_dbm"),
        (study({"rules.table_step_db": 1, "rules.table_least_dbm": -30}), "Raise rules.table_step_db"),
    ],
)
def test_a_table_that_cannot_be_made_is_refused(scenario, words):
    with pytest.raises(tvws.InputError, match=words):
        tvws.solve(scenario, "table")


@pytest.mark.parametrize(
    "changes",
    [
        {"devices.per_person": 0},
        {"receiver.noise_dbm": -40, "receiver.required_snr_db": 40, "calibration.tv_offset_db": -30},
    ],
)
def test_no_demand_or_no_tv_gives_the_empty_or_the_full_table(changes):
    found = tvws.solve(study(changes), "table")
    assert found.mean_eirp_dbm == pytest.approx(36 if found.demand else -3)
    assert not tvws.check_homes(found, 100).harmful
