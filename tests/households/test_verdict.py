"""The verdict of a check at homes follows from figures and limits that it prints."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest

import tvws
from tests.households.test_communities import CROWDED
from tests.plain import region
from tvws.answers.pipeline.checking import _interval
from tvws.answers.pipeline.solution import with_check
from tvws.answers.results.claim import claim
from tvws.answers.results.homes import wilson
from tvws.answers.wording import claims
from tvws.cli import main


@pytest.fixture(scope="module")
def checked():
    solution = tvws.solve(region(CROWDED, people=True))
    return with_check(solution, tvws.check_homes(solution, 400))


@pytest.mark.parametrize(("hits", "count"), [(0, 50), (7, 300), (40, 40)])
def test_the_interval_is_wilsons(hits, count):
    assert wilson(hits / count, count) == pytest.approx(binomtest(hits, count).proportion_ci(method="wilson"), abs=1e-4)


def test_the_interval_allows_for_channels_that_fail_together():
    generator = np.random.default_rng(1)
    over_allowance = generator.binomial(30, generator.beta(0.3, 6, 2000))
    samples = (generator.choice(over_allowance, 40, replace=False) for _ in range(300))
    held = [
        low <= over_allowance.mean() / 30 <= high
        for low, high in (_interval(s, np.full(40, 30), 2000) for s in samples)
    ]
    assert np.mean(held) > 0.88
    assert _interval(np.array([1, 0]), np.array([5, 5]), 2) == (0.1, 0.1)


@pytest.mark.parametrize(
    ("changes", "verdict", "said"),
    [
        ({}, "Holds at the homes checked", "The limit is 2%"),
        ({"ruined_share": 0.3, "viewers_lost": 1e7}, "Holds at the homes checked", "all the allowances together"),
        ({"overrun_share": 0.05, "overrun_low": 0.03, "overrun_high": 0.08}, "Harms TV reception", "5% (3% to 8%)"),
        ({"overrun_share": 0.02, "overrun_low": 0.01, "overrun_high": 0.04}, "Too few homes checked to tell", "small"),
        ({"over_allowance": True, "lost_share": 0.2, "allowed_share": 0.06}, "Harms TV reception", "come to 6%"),
        ({"count": 1}, "Too few homes checked to tell", "at least 100 homes"),
    ],
)
def test_the_verdict_names_the_test_that_decided(checked, changes, verdict, said):
    found = claim(with_check(checked, replace(checked.homes, **changes)))
    assert claims.verdict(found) == verdict and said in claims.cause(found) and said in claims.promise(found)
    assert found.homes.harmful == (verdict == "Harms TV reception")


def test_a_smaller_check_neither_clears_a_result_nor_replaces_the_stored_one(tmp_path, capsys):
    solution = tvws.solve(region(CROWDED, people=True), "aci")
    solution.save(tmp_path, homes=tvws.check_homes(solution, 400))
    assert claim(tvws.Solution.load(tmp_path)).protection == "violated"
    assert main(["validate", str(tmp_path), "--homes", "1"]) == 0
    said = capsys.readouterr()
    assert "Holds" not in said.out and "keeps its stored check at 400 homes" in said.err
    figures = json.loads((tmp_path / "summary.json").read_text())["homes"]
    assert figures["count"] == 400 and figures["viewing_lost_share"] == figures["lost_share"] > 0


def test_an_empty_sea_has_no_homes_to_protect():
    sea = region({"protection.scope": "homes", "layout.bounds": [2.5, 55.0, 3.0, 55.3], "layout.pixel_km": 10})
    solution = tvws.solve(sea)
    found = claim(with_check(solution, tvws.check_homes(solution)))
    assert found.homes.count == 0 and claims.verdict(found) == "No homes to protect" and solution.admitted > 0


def test_the_command_leads_with_shares_and_gives_the_range_and_the_time_percentage(checked, tmp_path, capsys):
    checked.save(tmp_path)
    assert main(["solve", str(tmp_path / "scenario.toml")]) == 0
    said = capsys.readouterr().out
    assert "of TV viewing is lost" in said and "of homes lose a channel" in said and "viewers lost" not in said
    assert f"{claims.total_range(checked)} devices" in said and "50% of the time, where the FCC takes 10%" in said
