"""What the pages have tvws compute for them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tvws
from tvws.answers.analysis.outcome import Outcome, judge, method_differences, q2_distribution
from tvws.answers.editing import links, sweeps, uploads
from tvws.answers.editing.differences import differences
from tvws.answers.editing.presets import PRESETS, preset
from tvws.answers.editing.sliders import ratios_from_rows, sliders
from tvws.answers.studies.sweep import sweep
from tvws.answers.wording import claims, headline
from tvws.answers.wording import results as wording
from tvws.readers.files import InputFile
from tvws.report.figures.layers import Raster
from tvws.tv_coverage.grid import Grid

RATIOS = InputFile("ratios.csv", b"offset,protection_ratio_db\n1,-30\n2,-50.5\n")


def own_region(root, stations=None):
    files = {role: InputFile.read(root / "examples" / f"{role}.csv") for role in ("stations", "population")}
    files["stations"] = InputFile("stations.csv", stations or files["stations"].data + b"\n")
    return uploads.with_files(preset("sample"), files)


@pytest.mark.parametrize("name", PRESETS)
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"devices.power_dbm": 23.456789012, "protection.scope": "pixel", "propagation.wall_loss_db": 0},
        {"receiver.antenna": "settop", "receiver.height_m": 10},
        {"receiver.protection_ratio_db": {"-1": -28, "1.5": -40}},
        {"devices.1.name": "007", "protection.coverage_probability": 0.8, "protection.protected_probability": 0.7},
    ],
)
def test_a_link_gives_back_its_scenario(name, changes):
    scenario = preset(name).replace(changes)
    assert links.from_query(links.to_query(scenario)) == (scenario, [])


def test_a_link_holds_only_what_differs():
    assert links.to_query(preset("sample").replace({"devices.power_dbm": 40})) == {"devices.power_dbm": "40"}


def test_a_link_names_its_bad_values_and_keeps_the_rest():
    query = {
        "protection.coverage_probability": "0.8",
        "protection.protected_probability": "0.7",
        "devices": "[1]",
        "devices.power_dbm": "NaN",
        "layout.pixl_km": "3",
    }
    scenario, problems = links.from_query(query)
    assert scenario.protection.coverage_probability == 0.8
    assert [problem.split()[2] for problem in problems] == ["devices", "devices.power_dbm", "layout.pixl_km"]


def test_a_link_cannot_name_a_file_on_the_server(root):
    scenario, problems = links.from_query(
        {"receiver.protection_ratio_db": str(root / "examples/protection_ratios.csv")}
    )
    assert scenario == preset("sample")
    assert "did not come with the scenario" in problems[0]


def test_a_ratio_file_travels_as_its_table():
    scenario = preset("sample").replace({"receiver.protection_ratio_db": "ratios.csv"}, {"ratios.csv": RATIOS})
    assert links.from_query(links.to_query(scenario))[0].ratios_db == {1: -30, 2: -50.5}


def test_a_link_to_uploads_says_that_they_are_missing(root):
    scenario, problems = links.from_query(links.to_query(own_region(root).replace({"devices.power_dbm": 12})))
    assert (scenario.layout.kind, scenario.devices[0].power_dbm) == ("wraparound", 12)
    assert "cannot travel in a link" in problems[0]


def test_dials_stand_where_the_scenario_does_however_unusual():
    unusual = {"devices.power_dbm": 63.3, "receiver.protection_ratio_db": -110, "protection.margin_db": -2}
    scenario = preset("sample").replace(unusual | {"protection.protected_probability": 0.5})
    assert [slider.value for slider in sliders(scenario)] == [63.3, -110, 45, 100, 4000, -2]
    for slider in sliders(scenario):
        assert slider.value in slider.stops
        assert scenario.replace(slider.changes(slider.value)) == scenario


def test_the_ratio_dial_moves_a_whole_table():
    scenario = preset("sample").replace({"receiver.protection_ratio_db": "ratios.csv"}, {"ratios.csv": RATIOS})
    assert scenario.replace(sliders(scenario)[1].changes(-35)).ratios_db == {1: -35, 2: -55.5}


def test_a_dial_moves_its_own_class_even_when_names_are_numbers():
    scenario = tvws.Scenario.from_dict({"devices": [{"name": "2"}, {"name": "x"}]})
    assert [device.power_dbm for device in scenario.replace(sliders(scenario, 1)[0].changes(5)).devices] == [30, 5]


@pytest.mark.parametrize(("rows", "said"), [([[1, -30], [1, -40]], "twice"), ([[1, np.nan]], "both")])
def test_an_edited_ratio_table_is_not_mended_silently(rows, said):
    with pytest.raises(tvws.InputError, match=said):
        ratios_from_rows(pd.DataFrame(rows))


def test_differences_see_into_files(root):
    pinned = own_region(root)
    current = own_region(root, (root / "examples/stations.csv").read_bytes() + b"\n\n").replace({"devices.weight": 2})
    assert set(differences(pinned, current).key) == {"layout.stations", "devices.weight"}


def test_a_new_file_drops_the_old_ones_mapping_and_keeps_the_rest(root):
    scenario = own_region(root).replace({"layout.station_columns.erp_w": "erp_kw", "layout.pixel_km": 7})
    layout = uploads.with_files(scenario, {"stations": InputFile("new.csv", b"x")}).layout
    assert (layout.station_columns, layout.pixel_km, layout.population) == ({}, 7, scenario.layout.population)


def test_a_correction_replaces_what_it_contradicts():
    mapping = {"erp_w": "P", "height_m": 3, "name": "call", "header_row": 3}
    assert uploads.mapped(mapping, "erp_kw", "3") == {"name": "call", "header_row": 3, "erp_kw": 3}


@pytest.mark.parametrize(
    ("merge", "expected"), [("mean", [(1 + 1 + 2 * 6) / 4, 3]), ("worst", [6, 3]), ("commonest", [1, 3])]
)
def test_blocks_merge_pixels_as_they_say(merge, expected):
    values, weights = np.array([1, 1, 3, 6, np.nan]), np.array([1, 1, 1, 2, 9.0])
    blocks = Raster(Grid(5, 2, 1.0), np.array([0, 1, 2, 5, 6]), values, merge, weights).blocks(3)
    np.testing.assert_allclose(blocks.values, [[*expected, np.nan]])
    assert (blocks.side, blocks.present.tolist()) == (2, [[True, True, False]])


def test_a_thinned_distribution_is_true_at_every_point_it_keeps():
    validation = judge(preset("region"), "cci").validation
    q2, table = validation.protection.q2.to_numpy(), q2_distribution(validation, 20)
    assert (table.q2.iloc[0], table.share.iloc[-1]) == (q2.min(), 1)
    np.testing.assert_allclose(table.share, [(q2 <= value).mean() for value in table.q2])


def test_methods_are_measured_against_the_first():
    exact = judge(preset("region"), "cci").validation
    lower = exact.protection.assign(q2=exact.protection.q2 - 0.25 * (exact.protection.index == 0))
    table = method_differences({"exact": exact, "montecarlo": replace(exact, protection=lower)})
    np.testing.assert_allclose(table.largest_difference, [0, 0.25])
    np.testing.assert_allclose(table.mean_difference, [0, 0.25 / len(lower)])


def test_rounding_hides_neither_harm_nor_shortage():
    assert [wording.percent(share) for share in (0, 1e-7, 0.3, 0.9997, 1)] == ["0%", "<0.1%", "30.0%", ">99.9%", "100%"]


@pytest.mark.parametrize("scope", ["centre", "pixel"])
@pytest.mark.parametrize("constraint", ["combined", "exact"])
def test_only_exact_over_whole_pixels_is_called_a_guarantee(scope, constraint):
    outcome = judge(preset("sample").replace({"protection.scope": scope, "layout.pixel_km": 5}), constraint)
    assert ("Guaranteed" in claims.verdict(outcome.claim)) == ((scope, constraint) == ("pixel", "exact"))


def test_the_headline_admits_harm():
    outcome = judge(preset("sample"), "combined")
    harmful = Outcome(outcome.solution, replace(outcome.validation, violated_share=0.012))
    assert headline.beside(outcome).endswith("No violation found.")
    assert "Harms TV reception." in headline.beside(harmful)


def test_a_sweep_says_which_points_failed_and_which_are_coarse():
    table = sweep(preset("sample"), {"layout.pixel_km": sweeps.values("20, 1, −1")}, ["aci"], workers=1)
    failed, coarse = sweeps.remarks(table, ["layout.pixel_km"])
    assert failed.startswith("Not solved with layout.pixel_km = -1")
    assert coarse.startswith("Pixels of 14.5 km are coarse")


@pytest.mark.parametrize("name", ["sample", "two-systems", "region"])
def test_every_suggested_sweep_is_valid(name):
    scenario = preset(name)
    for key, variable in sweeps.variables(scenario).items():
        for value in variable.suggested:
            assert scenario.replace({key: value}).get(key) == value
