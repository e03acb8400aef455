import numpy as np
import pandas as pd
import pytest

import tvws
from tvws.answers.analysis import outcome
from tvws.answers.storage import cache as store
from tvws.answers.studies import sweep as sweeping
from tvws.answers.studies.measure import table_of, to_show
from tvws.answers.studies.sweep import SWEEP_PRESETS, local_workers, sweep
from tvws.core import limits
from tvws.report.figures.studies import sweep_charts

POWER, RATIO = "devices.power_dbm", "receiver.protection_ratio_db"


class Stop(Exception):
    pass


@pytest.fixture
def solved(monkeypatch):
    """The device power of every solve."""
    powers = []

    def counting(scenario, *arguments, **options):
        powers.append(scenario.devices[0].power_dbm)
        return tvws.solve(scenario, *arguments, **options)

    monkeypatch.setattr(outcome, "solve", counting)
    return powers


@pytest.mark.parametrize(
    ("name", "expected"),
    [("fig7", [0.5220, 0.2996, 0.1166]), ("fig8", [0.1765, 0.2996, 0.4105, 0.4953])],
)
def test_presets_match_a_separate_implementation(name, expected):
    table = sweep(tvws.Scenario(), SWEEP_PRESETS[name].vary, ["combined"], workers=1)
    assert table.admission_ratio.tolist() == pytest.approx(expected, rel=0.01)


def test_each_row_is_that_of_its_own_point(coarse):
    table = sweep(coarse, {POWER: np.array([20, 40]), RATIO: range(-55, -34, 20)}, workers=1)
    assert table.constraint.tolist() == ["cci", "aci", "combined", "exact"] * 4
    assert table[[POWER, RATIO]][::4].to_numpy().tolist() == [[20, -55], [20, -35], [40, -55], [40, -35]]
    solution = tvws.solve(coarse.replace({POWER: 20, RATIO: -35}), "aci")
    check, row = tvws.validate(solution), table.iloc[5]
    assert (row.admission_ratio, row.gap, row.status) == (solution.admission_ratio, solution.gap, solution.status)
    assert (row.violated_share, row.min_q2) == (check.violated_share, check.min_q2)
    assert (row.mean_shortfall, row.method, row.error) == (check.mean_shortfall, "exact", "")


def test_a_bad_point_has_its_error_and_a_coarse_one_its_note():
    table = sweep(tvws.Scenario(), {"layout.pixel_km": [-1, "wide", 0.01, 30, 2]}, ["aci"], workers=1)
    assert table.error.str.contains("layout.pixel_km").tolist() == [True, True, True, False, False]
    assert table.admission_ratio.isna().tolist() == [True, True, True, False, False]
    assert table.notes.str.contains("coarse").tolist() == [False, False, False, True, False]


def test_a_fault_in_one_solve_does_not_end_the_sweep(coarse, monkeypatch):
    def faulty(scenario, *arguments, **options):
        return 1 / 0 if scenario.devices[0].power_dbm == 20 else tvws.solve(scenario, *arguments, **options)

    monkeypatch.setattr(outcome, "solve", faulty)
    table = sweep(coarse, {POWER: [20, 30]}, ["aci"], workers=1)
    assert table.error.tolist() == ["Failed: ZeroDivisionError: division by zero", ""]


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({"devices.power_dmb": [20]}, {}, "Did you mean devices.power_dbm"),
        ({"device.power_dbm": [20]}, {}, "Did you mean devices"),
        ({"devices.phones.power_dbm": [20]}, {}, "no device class 'phones'"),
        ({"layout.guard_km": [20]}, {}, "other layout"),
        ({"receiver": [20]}, {}, "whole section"),
        ({"terrain.step": [1]}, {}, "Did you mean terrain.step_km"),
        ({POWER: []}, {}, "one or more values"),
        ({POWER: 20}, {}, "one or more values"),
        ({}, {}, "needs keys"),
        ({POWER: range(10**9), RATIO: range(10**9)}, {}, f"limit is {limits.SWEEP_POINTS:,}"),
        ({POWER: [20]}, {"constraints": ["both"]}, "one of cci"),
        ({POWER: [20]}, {"workers": 0}, "workers is 0"),
        ({POWER: [20]}, {"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
    ],
)
def test_a_wrong_request_is_refused_before_any_solve(coarse, solved, vary, options, message):
    with pytest.raises(tvws.InputError, match=message):
        sweep(coarse, vary, **options)
    assert not solved


def test_a_listener_stops_the_sweep_which_then_resumes_without_the_cache(coarse, solved, tmp_path):
    def stop_within_the_second_solve(stage, fraction):
        if len(solved) == 2:
            raise Stop

    options = {"workers": 1, "cache": False, "resume": tmp_path / "journal"}
    with pytest.raises(Stop):
        sweep(coarse, {POWER: [20, 25, 30]}, ["aci"], progress=stop_within_the_second_solve, **options)
    with options["resume"].open("a") as journal:
        journal.write('\n["torn by a full disk')
    table = sweep(coarse, {POWER: [20, 25, 30]}, ["aci"], **options)
    assert solved == [20, 25, 25, 30]
    pd.testing.assert_frame_equal(table, sweep(coarse, {POWER: [20, 25, 30]}, ["aci"], workers=1), check_exact=True)


@pytest.mark.parametrize("change", ["scenario", "code", "row"])
def test_stale_rows_are_not_resumed(coarse, solved, tmp_path, monkeypatch, change):
    journal = tmp_path / "journal"
    sweep(coarse, {POWER: [20]}, ["aci"], workers=1, resume=journal)
    if change == "code":
        monkeypatch.setattr(store, "code_version", lambda: "another release")
    if change == "row":
        journal.write_text(journal.read_text().replace('"admission_ratio": 0.', '"admission_ratio": 0.1'))
    again = coarse.replace({RATIO: -40}) if change == "scenario" else coarse
    sweep(again, {POWER: [20]}, ["aci"], workers=1, resume=journal)
    assert solved == [20, 20]


def test_no_more_workers_start_than_cores_points_and_memory_allow(coarse, monkeypatch):
    work = {coarse.replace({POWER: power}): ["aci"] for power in (1, 2, 3)}
    monkeypatch.setattr(sweeping.threads, "cores", lambda: 2)
    monkeypatch.setattr(sweeping.psutil, "virtual_memory", lambda: type("Memory", (), {"available": 2**40}))
    monkeypatch.setenv("TVWS_MEMORY_GIB", "100")
    assert (local_workers(work, None, False), local_workers(work, 50, False)) == (2, 3)
    monkeypatch.setenv("TVWS_MEMORY_GIB", "1")
    assert local_workers(work, 50, False) == 1


def test_lines_run_in_order_and_leave_out_failed_points(coarse):
    table = sweep(coarse, {POWER: [40, 400, 20]}, ["cci", "aci"], workers=1)
    admitted, _, _, violated, _ = sweep_charts(table, [POWER])
    assert admitted.layout.xaxis.title.text == "Device power (dBm)"
    assert [(trace.name, list(trace.x)) for trace in admitted.data] == [("CCI only", [20, 40]), ("ACI only", [20, 40])]
    assert list(violated.data[1].y) == table.violated_share[[5, 1]].tolist()


def test_more_demand_admits_a_smaller_share_and_more_devices(coarse):
    key = "devices.density_per_km2"
    table = sweep(coarse, {key: [1000, 8000]}, ["combined"], workers=1)
    assert table.demand.tolist() == pytest.approx([116**2 * 1000, 116**2 * 8000])
    assert table.admitted[1] == pytest.approx(tvws.solve(coarse.replace({key: 8000})).admitted)
    drawn = {chart.layout.title.text: chart.data[0].y for chart in sweep_charts(table, [key])}
    shares, devices = drawn["Share of the demand admitted"], drawn["Devices admitted"]
    assert shares[0] > shares[1] and devices[0] < devices[1]


def test_a_total_at_homes_is_shown_with_its_range_and_no_sum_of_viewers():
    row = {"admitted": 71_234, "admitted_low": 69_100, "admitted_high": 73_800, "demand": 100_000, "viewers_lost": 900}
    row |= {"admission_ratio": 0.71234, "viewing_lost_share": 0.004}
    table = table_of([row, {"error": "refused"}]).assign(**{POWER: [20, 30], "constraint": "combined"})
    shown = to_show(table)
    assert shown.admitted.tolist() == ["71,000 (69,000 to 74,000)", ""] and "viewers_lost" not in shown
    shares, devices, *_ = (chart.data[0].error_y for chart in sweep_charts(table, [POWER]))
    assert (devices.arrayminus[0], devices.array[0]) == (2134, 2566) and shares.array[0] == pytest.approx(0.02566)


def test_cells_lie_under_their_own_labels(coarse):
    table = sweep(coarse, {POWER: [40, 20, 30], "receiver.pointing": ["serving", "closest"]}, ["cci"], workers=1)
    cells = sweep_charts(table, [POWER, "receiver.pointing"])[0].data[0]
    assert (list(cells.x), list(cells.y)) == (["20", "30", "40"], ["serving", "closest"])
    assert cells.z[1][2] == table.admission_ratio[1]


def test_rules_and_their_settings_can_be_swept(coarse):
    table = sweep(coarse, {"rules.multiple_device_margin_db": [0, 40]}, ["fcc", "single"], workers=1)
    fcc, single = (table.admission_ratio[start::2].tolist() for start in (0, 1))
    assert (table.status == "rule").all() and table.gap.isna().all()
    assert fcc[0] == fcc[1] and single[0] > single[1]
    assert len(sweep_charts(table, ["rules.multiple_device_margin_db"])[0].data) == 2


def test_a_row_whose_stations_were_skipped_says_so_among_its_cautions(tmp_path):
    (tmp_path / "list.csv").write_text("lat,lon,channel,erp_kw,height_m\n50,10,21,5,100\n50,10,22,much,100\n")
    layout = {"kind": "region", "stations": "list.csv", "bounds": [9.5, 49.7, 10.5, 50.3], "pixel_km": 10}
    scenario = tvws.Scenario.from_dict({"layout": layout | {"skip_unreadable": True}}, folder=tmp_path)
    assert "1 unreadable row skipped (row 3)" in sweep(scenario, {POWER: [20]}, ["aci"], workers=1).cautions[0]


def test_a_flat_region_has_its_caution_and_its_viewers_lost_in_every_row(region):
    table = sweep(region, {POWER: [20, 30]}, ["aci"], workers=1)
    assert table.cautions.str.contains("ground as flat").all()
    assert table.viewers_lost[1] == tvws.validate(tvws.solve(region.replace({POWER: 30}), "aci")).viewers_lost
