"""Exact q2, Monte Carlo and a plain simulation judge one another."""

import numpy as np
import pytest
from scipy.stats import binom, norm

import tvws
from tests.plain import Plain, region, square
from tvws.answers.editing import presets
from tvws.answers.pipeline.checking import best_method
from tvws.answers.pipeline.layouts import build_layout
from tvws.answers.pipeline.radios import aci_links, radio
from tvws.answers.pipeline.solution import arrays
from tvws.interference import aci, exact, laplace_tables
from tvws.interference.methods import Method

FALSE_ALARM = 1e-4
"""The chance that one comparison below fails although both sides are right."""
WAVY = {"-2": -50, "-1": -30, "1": -33, "2": -55, "3": -38, "5": -60}
CLASSES = [{"name": "in", "power_dbm": 36, "indoor": True}, {"name": "out", "power_dbm": 26, "height_m": 4}]


def assert_agrees_with_monte_carlo(solution, trials):
    """Each pair by its binomial tails, and all together by the sum of their errors."""
    calculated, drawn = tvws.validate(solution), tvws.validate(solution, "montecarlo", trials, seed=7)
    table = np.column_stack([calculated.protection.q2, drawn.protection.q2])
    q2, estimate = (np.unique(table, axis=0) if solution.scenario.layout.kind == "wraparound" else table).T
    bias = 0.05 * np.sqrt(0.94 * 0.06 / trials)  # What Monte Carlo allows itself: a twentieth of a standard error.
    slack, hits = calculated.error_bound + bias, np.rint(estimate * trials)
    low, high = np.clip(q2 - slack, 0, 1), np.clip(q2 + slack, 0, 1)
    tails = np.minimum(binom.cdf(hits, trials, low), binom.sf(hits - 1, trials, high))
    assert tails.min() > FALSE_ALARM / 4 / len(q2)
    standard_error = np.sqrt(np.sum(q2 * (1 - q2)) / trials) / len(q2)
    assert abs(np.mean(estimate - q2)) < norm.isf(FALSE_ALARM / 4) * standard_error + slack
    assert (calculated.protection.q1 - calculated.protection.q2).max() > 10 * slack


@pytest.mark.parametrize("constraint", ["cci", "aci", "combined", "exact"])
@pytest.mark.parametrize("changes", [{}, {"receiver.protection_ratio_db": -35}, {"devices.power_dbm": 40}], ids=str)
def test_exact_agrees_with_monte_carlo_on_the_sample_study(changes, constraint):
    assert_agrees_with_monte_carlo(tvws.solve(tvws.Scenario().replace(changes), constraint), 10_000)


@pytest.mark.parametrize("letter", "ABCD")
def test_exact_agrees_with_monte_carlo_in_each_case_with_a_wavy_table_and_two_classes(letter):
    scenario = square({"receiver.protection_ratio_db": WAVY, "devices": CLASSES})
    assert_agrees_with_monte_carlo(tvws.solve(presets.as_case(scenario, letter), "exact"), 30_000)


@pytest.mark.parametrize(
    "changes",
    [
        {"propagation.tv_sigma_db": 1.6, "propagation.aci_sigma_db": 0, "receiver.pattern": "3d"},
        {"propagation.tv_sigma_db": 12, "propagation.cci_sigma_db": 0, "propagation.aci_sigma_db": 12},
        {"protection.scope": "pixel", "receiver.pointing": "closest", "propagation.cci_sigma_db": 11},
    ],
    ids=str,
)
def test_exact_agrees_with_monte_carlo_in_a_region(changes):
    assert_agrees_with_monte_carlo(tvws.solve(region(changes), "exact"), 50_000)


@pytest.mark.parametrize("constraint", ["cci", "aci"])
def test_both_agree_with_a_simulation_that_draws_every_device(constraint):
    changes = {"devices.power_dbm": 52, "devices.density_per_km2": 3, "propagation.aci_radius_m": 200}
    changes |= {"receiver.protection_ratio_db": -20 if constraint == "cci" else -80, "protection.margin_db": -10}
    solution, trials = tvws.solve(region(changes), constraint), 6000
    plain, generator = Plain(solution), np.random.default_rng(3)
    table, (layout, counts) = tvws.validate(solution).protection, arrays(solution)
    rows = np.sort((table.q2 - 0.6).abs().nsmallest(3).index)
    pairs = layout.pairs.take(rows)
    drawn = Method("montecarlo", 100_000, 1).find(radio(solution.scenario), layout, counts, pairs, 0.94)
    for row, estimate in zip(rows, drawn.q2, strict=True):
        pair, q2 = (table.channel[row], table.pixel[row]), table.q2[row]
        assert 0.2 < q2 < 0.88
        allowed = norm.isf(FALSE_ALARM / 6) * np.sqrt(q2 * (1 - q2) * (1 / trials + 1e-5))
        assert [q2, estimate] == pytest.approx([plain.simulate(solution, pair, trials, generator)] * 2, abs=allowed)


@pytest.mark.parametrize("method", ["exact", "fenton-wilkinson"])
def test_without_devices_q2_is_q1(method):
    table = tvws.validate(tvws.solve(square({"devices.density_per_km2": 0})), method).protection
    assert table.q2.to_numpy() == pytest.approx(norm.cdf((table.signal_dbm + 90.5 - 17.4) / 4.65), abs=1e-12)


def test_fenton_wilkinson_follows_equations_15_to_19():
    solution = tvws.solve(region({"receiver.protection_ratio_db": -120, "devices.power_dbm": 40}), "aci")
    plain, table = Plain(solution), tvws.validate(solution, "fenton-wilkinson").protection
    worst, beta = table.loc[(table.q2 - 0.7).abs().idxmin()], np.log(10) / 10
    pair = (worst.channel, worst.pixel)
    sources = solution.allocation[solution.allocation.channel == pair[0]]
    medians = plain.cci_medians(pair, solution.scenario.devices[0], sources.pixel)
    mean = 10**-9.05 + sources.admitted @ medians * np.exp((6 * beta) ** 2 / 2)
    spread = np.log(1 + sources.admitted @ medians**2 * np.exp(2 * (6 * beta) ** 2) / mean**2)
    median_db = (np.log(mean) - spread / 2) / beta
    expected = norm.sf((17.4 + median_db - worst.signal_dbm) / np.hypot(np.sqrt(spread) / beta, 4.65))
    assert 0.5 < expected < 0.9 and worst.q2 == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("sigma_db", [1.5, 2, 3, 4.65, 8, 11, 15])
def test_the_fit_holds_its_error_at_levels_it_never_saw(sigma_db):
    fit, level_db = laplace_tables.fit_survival(sigma_db), np.random.default_rng(1).uniform(-12, 12, 50_000) * sigma_db
    fitted = np.exp(-np.outer(10 ** (level_db / 10), fit.rates)) @ fit.weights
    bound = exact.error_bound(sigma_db)
    assert np.abs(fitted - norm.sf(level_db / sigma_db)).max() < 1.1 * fit.error < bound <= 1e-4


def test_narrow_shadowing_is_refused_by_the_exact_method_and_left_to_monte_carlo():
    scenario = square({"propagation.tv_sigma_db": 0.5})
    for refused in (lambda: tvws.solve(scenario, "exact"), lambda: tvws.validate(tvws.solve(scenario))):
        with pytest.raises(tvws.MethodError, match=r"tv_sigma_db.*Monte Carlo"):
            refused()
    assert tvws.validate(tvws.solve(scenario), best_method(scenario), 1000).method == "montecarlo"


def test_sampling_noise_is_undecided_and_not_violated():
    solution = tvws.solve(tvws.Scenario(), "exact")
    check, again, other = (tvws.validate(solution, "montecarlo", seed=seed, cache=False) for seed in (1, 1, 2))
    assert (check.protection.q2 < 0.94).mean() > 0.05
    assert check.violated_share < 0.01 < 0.1 < check.undecided_share
    assert check.protection.equals(again.protection) and not check.protection.equals(other.protection)
    row = check.protection.iloc[check.protection.q2.argmin()]
    assert binom.cdf(round(row.q2 * 10_000), 10_000, row.q2_high) == pytest.approx(0.001)


def test_violations_match_the_reference():
    check = tvws.validate(tvws.solve(tvws.Scenario(), "cci"))
    assert (check.violated_share, check.min_q2) == pytest.approx((0.458, 0.49), abs=0.005)
    for constraint, share in (("exact", 0.19), ("combined", 0.025)):
        assert tvws.validate(tvws.solve(tvws.Scenario(), constraint), refine=2).violated_share == pytest.approx(
            share, abs=0.005
        )


def test_the_3d_pattern_lowers_mean_aci_by_7_3_db():
    flat, solid = (square({"receiver.pattern": pattern}) for pattern in ("azimuth", "3d"))
    ratio = (
        aci.cumulants(aci_links(flat), build_layout(flat))[0, 0, 1]
        / aci.cumulants(aci_links(solid), build_layout(solid))[0, 0, 1]
    )
    assert 10 * np.log10(ratio) == pytest.approx(7.3, abs=0.05)


@pytest.mark.parametrize("pointing", ["serving", "closest"])
@pytest.mark.parametrize(
    "make",
    [tvws.Scenario, square, region, lambda: region({"layout.pixel_km": 2}, people=True)],
    ids=["sample", "square", "region", "people"],
)
def test_the_pixel_scope_holds_on_finer_pixels(make, pointing):
    solution = tvws.solve(make().replace({"protection.scope": "pixel", "receiver.pointing": pointing}), "exact")
    assert solution.guaranteed and solution.admitted > 0
    worst = tvws.validate(solution).protection.set_index(["pixel", "channel"])
    for refine in (2, 3, 5):
        fine = tvws.validate(solution, refine=refine).protection
        fine = fine.join(worst.add_suffix("_worst"), ["parent_pixel", "channel"])
        assert fine.q2.min() >= 0.94
        assert (fine.signal_dbm >= fine.signal_dbm_worst - 1e-9).all() and (fine.q2 >= fine.q2_worst - 1e-6).all()


def test_the_two_scopes_close_in():
    def spread(pixel_km):
        centre, pixel = (
            square({"layout.pixel_km": pixel_km, "protection.scope": scope}) for scope in ("centre", "pixel")
        )
        return tvws.solve(centre).admission_ratio - tvws.solve(pixel).admission_ratio

    assert spread(8) > spread(4) > spread(2) > spread(1) > 0


def test_the_safe_margin_is_safe_and_one_step_less_is_not():
    scenario = tvws.Scenario().replace({"receiver.pointing": "closest"})
    found = tvws.safe_margin(scenario)
    at, below = (tvws.solve(scenario.replace({"protection.margin_db": found.margin_db - less})) for less in (0, 0.05))
    assert tvws.validate(at).violated_share == 0 < tvws.validate(below).violated_share
    assert found.cost == pytest.approx(1 - at.admission_ratio / 0.5121, abs=1e-3)


def test_viewers_lost_are_people_times_lost_probability():
    solution = tvws.solve(region({"devices.power_dbm": 40}, people=True), "cci")
    check = tvws.validate(solution)
    pairs = check.protection.merge(solution.pixels)
    lost = (pairs.people * (pairs.q1 - pairs.q2)).groupby(pairs.channel).sum()
    assert check.stations.groupby("channel").viewers_lost.sum().to_dict() == pytest.approx(lost.to_dict())
    assert check.people_in_violated_pixels == pytest.approx(pairs[pairs.violated].drop_duplicates("pixel").people.sum())
    assert check.viewers_lost == pytest.approx(lost.sum()) and lost.sum() > 1000


@pytest.mark.parametrize("constraint", ["cci", "exact"])
def test_exact_agrees_with_monte_carlo_in_colorado(shared, constraint):
    solution = tvws.solve(tvws.Scenario.load(shared / "data/colorado.toml"), constraint)
    assert_agrees_with_monte_carlo(solution, 4000)
    assert (tvws.validate(solution).min_q2 >= 0.94) == (constraint == "exact")
