import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import tvws
from tests.plain import region, square
from tvws.answers.analysis.rule_comparison import RuleComparison
from tvws.answers.wording import rules as wording
from tvws.report.figures import rules as figures

QUIET = {"devices.power_dbm": 16}


@pytest.fixture(scope="module")
def comparison():
    return tvws.compare_rules(region(QUIET | {"devices.per_person": 5}, people=True))


def test_the_table_holds_what_the_tables_of_each_result_give(comparison):
    table = comparison.table.set_index("constraint")
    assert list(table.index) == ["fcc", "single", "combined", "exact"]
    for name in ("fcc", "single"):
        solution = tvws.solve(comparison.optimum.solution.scenario, name)
        pairs, people = tvws.validate(solution).protection, solution.pixels.people.to_numpy()
        assert table.admitted[name] == pytest.approx(solution.allocation.admitted.sum())
        assert table.channels_per_person[name] == pytest.approx(people[solution.allocation.pixel].sum() / people.sum())
        assert table.viewers_lost[name] == pytest.approx(people[pairs.pixel] @ (pairs.q1 - pairs.q2))
        assert table.people_in_violated_pixels[name] == pytest.approx(
            people[pairs.pixel[pairs.violated].unique()].sum()
        )
        assert table.min_q2[name] == pairs.q2.min()


def test_the_frontier_runs_down_from_the_optimum_and_keeps_each_limit(comparison):
    frontier = comparison.frontier
    assert frontier.admitted[0] == comparison.optimum.solution.admitted
    assert frontier.admitted.is_monotonic_decreasing and frontier.viewers_lost.is_monotonic_decreasing
    assert not frontier.violated_share.any()
    assert (frontier.mean_drop[1:] <= frontier.max_drop[1:]).all()
    chart = figures.tradeoff(comparison)
    assert [trace.y[0] for trace in chart.data] == [frontier.admitted[0], *comparison.table.admitted]


def test_the_labels_of_points_that_coincide_do_not(comparison):
    alike = RuleComparison(
        {
            name: replace(comparison.optimum, solution=replace(comparison.optimum.solution, constraint=name))
            for name in comparison.outcomes
        }
    )
    for one, other in combinations(figures.tradeoff(alike).layout.annotations, 2):
        assert abs(one.ay - other.ay) >= 18 or abs(one.ax - other.ax) >= 100


def test_the_margin_is_safe_and_one_step_less_is_not(comparison):
    scenario, margin = comparison.optimum.solution.scenario, comparison.margin

    def solved(margin_db):
        return tvws.solve(scenario.replace({"rules.multiple_device_margin_db": margin_db}), "single")

    assert tvws.validate(solved(margin.margin_db)).violated_share == 0
    assert tvws.validate(solved(margin.margin_db - 0.5)).violated_share > 0
    assert margin.cost == pytest.approx(1 - solved(margin.margin_db).admitted / tvws.solve(scenario).admitted)
    assert f"{margin.margin_db:g} dB" in wording.margin(margin)


def test_the_map_finds_harm_where_validation_does_and_waste_where_the_optimum_admits_more(comparison):
    for name, outcome in comparison.rules.items():
        rows = comparison.differences.query("rule == @name")
        assert np.array_equal(rows.finding.isin(["allows what is not", "both"]), outcome.validation.pixels.violated > 0)
        assert np.isnan(figures.differences(comparison, name).raster.values).sum() == (rows.finding == "").sum()
    strict = tvws.compare_rules(region({"devices.density_per_km2": 0.01}), frontier=False, margin=False).differences
    shut = strict[(strict.admitted < 0.5 * strict.optimum) & (strict.violated == 0)]
    assert set(shut.finding) <= {"forbids what is safe"}


FRAIL = QUIET | {"receiver.protection_ratio_db": -20}


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (QUIET, r"FCC rule admits \d+% fewer and violates nothing, while .* admits as many and violates nothing"),
        (FRAIL, r"FCC rule admits \d+% fewer and still violates [\d.]+% of TV"),
        (
            FRAIL | {"layout.eirp_dbw": 30, "receiver.noise_dbm": -105},
            r"FCC rule admits [\d.]+ times as many but violates",
        ),
        ({"devices.power_dbm": 45}, "FCC rule admits none, while"),
        ({"devices.density_per_km2": 0}, "No device asks"),
        ({"layout.eirp_dbw": -10}, "no TV reception to protect"),
    ],
)
def test_the_sentence_follows_the_figures(changes, said):
    found = tvws.compare_rules(square(changes), frontier=False, margin=False)
    assert re.search(said, wording.finding(found))
    fcc, best = found.table.admitted.iloc[[0, -1]]
    if 0.02 * best < fcc < 0.98 * best:
        assert f"FCC rule admits {100 - 100 * fcc / best:.0f}% fewer" in wording.finding(found)
    assert len(wording.table(found)) == 4 and figures.tradeoff(found).data


def test_a_rule_that_harms_is_never_called_safe(comparison):
    verdicts = wording.table(RuleComparison(comparison.rules)).Verdict
    assert comparison.table.violated_share[:2].all()
    assert set(verdicts) == {"Harms TV reception"}


def test_the_table_shows_the_reception_behind_each_verdict_also_where_there_are_people():
    found = tvws.compare_rules(region(people=True), frontier=False, margin=False)
    shown = wording.table(found)
    assert "People in violated pixels" in shown
    assert (shown["Reception violated"] != "0%").tolist() == (shown.Verdict == "Harms TV reception").tolist()
    assert shown["Lowest q2"].str.rstrip("%").astype(float).tolist() == pytest.approx(
        100 * found.table.min_q2, abs=0.05
    )


def test_the_verdicts_at_a_place_are_those_of_the_allocations():
    classes = [{"name": "quiet", "power_dbm": 10}, {"name": "loud", "power_dbm": 36}]
    zone = {"name": "Studio", "latitude": 50, "longitude": 10.25, "radius_km": 9, "channels": [25]}
    scenario = region({"devices": classes, "exclusions": [zone]})
    for rule in ("fcc", "single"):
        solution = tvws.solve(scenario, rule)
        pixel = tvws.channels_at(solution, 50, 10.25).pixel[0]
        table = tvws.rules_at(scenario, pixel).set_index("channel")
        users = solution.allocation[solution.allocation.pixel == pixel].groupby("channel").size()
        assert table[rule][table[rule] != "no"].to_dict() == users.map({1: "only quiet", 2: "yes"}).to_dict()
        permitted = solution.permitted[solution.permitted.pixel == pixel].set_index("channel").power_dbm
        assert table[f"{rule}_dbm"].dropna().to_dict() == pytest.approx(permitted.to_dict())
        assert table.exclusion[25] == "Studio"
