import hashlib
import html
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import tvws
from tvws.answers.analysis.outcome import judge
from tvws.answers.editing.presets import preset
from tvws.core.notes.phrases import about, percent
from tvws.readers.files import InputFile
from tvws.report import full
from tvws.report.figures.style import LABELS
from tvws.report.solution import render

HOSTILE = "</script><img src=x onerror=document.title=1>{{7*7}}"


def words(page):
    return " ".join(html.unescape(re.sub(r"<(script|style).*?</\1>|<[^>]+>", " ", page, flags=re.DOTALL)).split())


@pytest.fixture(scope="module")
def hostile(region):
    header, *rows = region.files["stations.csv"].data.decode().splitlines()
    data = "\n".join([header, *(HOSTILE + row for row in rows), f"{HOSTILE},50,10,21,lots,100"]).encode()
    changes = {"devices": [{"name": HOSTILE}, {"name": "b", "power_dbm": 17.5}], "layout.skip_unreadable": True}
    changes["receiver.protection_ratio_db"] = {"1": -31, "3": -50}
    return tvws.solve(region.replace(changes, {"stations.csv": InputFile("<i>.csv", data)}), "cci"), data


def test_the_report_states_its_figures_assumptions_and_inputs(hostile):
    solution, stations = hostile
    check = tvws.validate(solution)
    text = words(render(solution, check))
    assert f"{about(solution.admitted)} are admitted" in text
    assert f"{check.protection.violated.sum():,} of {len(check.protection):,} such pairs fall short" in text
    for expected in ("Harms TV reception", "17.5 dBm", "1: -31; 3: -50 dB", "terrain", "Rows that could not be read"):
        assert expected in text
    assert hashlib.sha256(stations).hexdigest() in text
    assert f"tvws {tvws.__version__}" in text
    assert all(" ".join(note.split()) in text for note in solution.notes)
    data = solution.scenario.to_dict()
    for section, keys in (data | {"devices": data["devices"][0]}).items():
        assert all(f"{section}.{key}" in text for key in keys)


@pytest.mark.parametrize(
    ("constraint", "scope", "promised"), [("exact", "pixel", True), ("exact", "centre", False), ("aci", "pixel", False)]
)
def test_only_exact_over_whole_pixels_is_called_a_guarantee(coarse, constraint, scope, promised):
    solution = tvws.solve(coarse.replace({"protection.scope": scope}), constraint)
    text = words(render(solution, tvws.validate(solution)))
    assert ("Guaranteed" in text, "a guarantee, but only within the model" in text) == (promised, promised)


def test_it_says_how_reception_was_checked_or_that_it_was_not(coarse):
    solution = tvws.solve(coarse)
    assert "TV reception was not checked" in words(render(solution))
    text = words(render(solution, tvws.validate(solution, "montecarlo", trials=200, seed=7, refine=2)))
    assert "Monte Carlo, 200 trials, seed 7" in text
    assert "pixels 2 times smaller" in text
    with pytest.raises(tvws.InputError, match="other covered pairs"):
        render(solution, tvws.validate(tvws.solve(tvws.Scenario())))


@pytest.mark.parametrize(
    ("change", "expected"),
    [({"layout.eirp_dbw": -60}, "No TV to protect"), ({"devices.density_per_km2": 0}, "no demand")],
)
def test_an_empty_study_has_a_report(coarse, change, expected):
    solution = tvws.solve(coarse.replace(change))
    text = words(render(solution, tvws.validate(solution)))
    assert expected in text
    assert not re.search(r"\b(nan|None)\b", text)


def test_a_browser_draws_it_offline_without_webgl_and_runs_no_users_text(hostile, tmp_path):
    if not pytest.importorskip("benchmarks.driving", reason="needs Playwright").find_chromium():
        pytest.skip("needs Chromium")
    # Playwright runs once in a thread, and the dashboard's tests may have it open in this one.
    with ThreadPoolExecutor(1) as apart:
        apart.submit(draws_offline, hostile, tmp_path).result()


def draws_offline(hostile, tmp_path):
    from playwright.sync_api import sync_playwright

    from benchmarks.driving import find_chromium

    file, trouble = tmp_path / "report.html", []
    file.write_text(render(hostile[0], tvws.validate(hostile[0])), "utf-8")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=["--disable-3d-apis"])
        page = browser.new_page(offline=True)
        for event in ("console", "pageerror", "requestfailed"):
            page.on(event, lambda what: trouble.append(what))
        page.goto(file.as_uri())
        page.wait_for_selector("body[data-drawn]")
        assert page.locator("figure.chart .cartesianlayer").count() == page.locator("figure.chart").count() == 7
        assert page.locator(".heatmaplayer image").count() == 4
        assert page.locator("img, i").count() == 0
        assert HOSTILE in page.inner_text("body")
        assert page.evaluate("document.body.scrollWidth") <= 680
        assert not trouble


@pytest.fixture
def without_rules(monkeypatch):
    """They are most of a full report's work, and the command's tests cover them."""
    monkeypatch.setattr(full, "compare_rules", lambda *_, **__: None)


def test_the_full_report_opens_on_its_result_and_changes_one_thing_for_each_comparison(coarse, without_rules):
    text = words(full.report(tvws.solve(coarse, "aci")))
    for name in ("cci", "aci", "combined", "exact"):
        assert f"{LABELS[name]} {about(tvws.solve(coarse, name).admitted)}" in text
    whole = tvws.solve(coarse.replace({"protection.scope": "pixel"}), "aci")
    assert text.index(f"centres only {about(tvws.solve(coarse, 'aci').admitted)} devices") < text.index(
        "For comparison"
    )
    assert (
        text.index(f"whole pixels: {about(whole.admitted)} devices") < text.index("Findings")
        and "This allocation" not in text
    )


def test_an_edited_allocation_does_not_stand_for_its_constraint(coarse, without_rules):
    solved = tvws.solve(coarse)
    text = words(full.report(replace(solved, allocation=solved.allocation.assign(admitted=1.0))))
    assert f"This allocation {about(len(solved.allocation))}" in text and f"Combined {about(solved.admitted)}" in text


def test_over_terrain_it_compares_with_homes_and_flat_ground_and_shows_the_relief_and_a_signal(
    without_rules,
):
    scenario = preset("terrain").replace({"layout.pixel_km": 12, "protection.scope": "pixel", "terrain.sample_km": 6})
    scenario = scenario.replace({"layout.guard_km": 12, "sampling": {"homes": 2, "links": 40}})
    flat = tvws.solve(scenario.replace({"terrain": None}))
    moved = tvws.validate(tvws.judge_under(flat, scenario))
    page = full.report(tvws.solve(scenario))
    text = words(page)
    assert f"on flat ground {about(flat.admitted)}" in text and "TV signal on channel" in text
    assert (
        f"{percent(moved.covered_channel_share)} of the flat answer's devices are on a channel that carries TV" in text
    )
    assert "at sampled points at most 6 km apart" in text and "at the worst point of each pixel" not in text
    lead, lost = tvws.solve(scenario.replace({"protection.scope": "homes"})), tvws.check_homes(tvws.solve(scenario))
    assert f"Protecting TV at homes: {about(lead.admitted)} devices" in text and "figure to quote" not in text
    assert (
        f"{100 * lost.lost_share:.2g}% of TV viewing is lost" in text
        and "47 CFR 73.616" in text
        and "always p1812 in the check" in text
    )
    assert "One of its paths" in text and "Fresnel" in page.rpartition("</figure>")[0]
    assert "Refractivity" in text and "GeoNames" not in text and "data:image" in page.rpartition("</figure>")[0]


def test_what_cannot_be_solved_is_named(coarse, without_rules, monkeypatch):
    def refuse_exact(scenario, name, cache):
        if name == "exact":
            raise tvws.MethodError("Too little shadowing.")
        return judge(scenario, name)

    monkeypatch.setattr(full, "judge", refuse_exact)
    text = words(full.report(tvws.solve(coarse)))
    assert "exact is left out. Too little shadowing." in text
