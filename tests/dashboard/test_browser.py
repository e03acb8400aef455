"""Every page in a real browser. The `visit` fixture also fails on console errors and on requests to other hosts."""

import re

import pytest
from playwright.sync_api import expect

import tvws
from benchmarks import browser as benchmark
from benchmarks.driving import PATIENCE_MS, colours, download, go, settle, slider
from tvws.answers.wording.results import percent

pytestmark = pytest.mark.browser
expect.set_options(timeout=PATIENCE_MS)

COARSE = "?layout.pixel_km=5"
NAME = "=<img src=x onerror=alert(1)>**b**"


def maps(page, count):
    """Once there are that many and each has drawn something."""
    canvases = page.get_by_test_id("stDeckGlJsonChart").locator("canvas")
    expect(canvases).to_have_count(count)
    settle(page)
    for canvas in canvases.all():
        assert any(len(colours(canvas)) > 2 or page.wait_for_timeout(500) for _ in range(60))
    return canvases


def point(page, canvas, right, down, said):
    """Rest the pointer this far from the map's centre until the tooltip says something."""
    canvas.scroll_into_view_if_needed()
    box, tooltip = canvas.bounding_box(), page.locator(".deck-tooltip:visible")
    x, y = box["x"] + box["width"] / 2 + right, box["y"] + box["height"] / 2 + down
    for attempt in range(120):
        page.mouse.move(x + attempt % 2 / 2, y)
        page.wait_for_timeout(250)
        if (shown := "".join(tooltip.all_inner_texts())) and said in shown:
            return x, y
    raise AssertionError(f"No tooltip with {said!r}: {tooltip.all_inner_texts()}")


def upload(page, role, name, data):
    settle(page)
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": data}
    page.locator(f'[class*="st-key-{role}_"] input[type=file]').set_input_files(file)
    expect(page.locator("p.words, .notice").filter(has_text=name).first).to_be_visible()


def test_a_link_to_any_page_works_on_a_new_server(visit):
    page = visit("optimization?devices.power_dbm=40")
    canvases = maps(page, 4)
    assert (253, 231, 37) in colours(canvases.nth(1))  # The legend's colour for all demand.
    point(page, canvases.first, 20, 20, "of demand admitted")
    expect(page.locator("div.legend")).to_contain_text("Demand admitted")
    expect(page.locator(".js-plotly-plot .scatterlayer .trace")).to_have_count(4)
    assert b"constraint,distance_km,demand" in download(page, "Download CSV")


def test_a_slider_changes_the_answer_and_the_address_reproduces_it(visit):
    page = visit("?protection.subdivisions=1")
    cci, aci, combined, exact = benchmark.expected(31, 4000)
    slider(page, "power_dbm").press("ArrowRight")
    expect(page.locator(".card .admitted")).to_have_text([combined, exact, aci, cci])
    go(page, "share")
    expect(page.locator("code")).to_contain_text("/?protection.subdivisions=1&devices.power_dbm=31")
    expect(page).to_have_url(re.compile(r"share\?.*devices.power_dbm=31"))
    tablet = visit(page.locator("code").inner_text(), width=820, color_scheme="dark")
    expect(tablet.locator(".card .admitted")).to_have_text([combined, exact, aci, cci])
    assert tablet.get_by_test_id("stMain").evaluate("main => main.scrollWidth <= main.clientWidth")


def test_users_at_once_each_get_their_own_answer(visit, chromium, server):
    users = [benchmark.arrive(chromium, server, demand, "&protection.subdivisions=1") for demand in (2000, 3000)]
    run = benchmark.measure("Two users", users, [1, 1], server, 600)
    for user in users:
        user.page.context.close()
    assert (len(run.moves), run.errors, run.mixed_up) == (4, [], 0)


def test_scenario_draws_the_layout_and_saves_and_opens_toml(visit):
    page = visit(f"scenario{COARSE}")
    point(page, maps(page, 1).first, 150, 50, "Copy of Tower 1")
    saved = download(page, "Save the scenario")
    upload(page, "upload_study", "louder.toml", saved.replace(b"power_dbm = 30.0", b"power_dbm = 44.0"))
    expect(page).to_have_url(re.compile(r"pixel_km=5&devices.power_dbm=44"))
    page.get_by_role("tab", name="TV receiver").click()
    page.get_by_role("button", name="Give it by channel offset").click()
    expect(page.locator(".js-plotly-plot .scatterlayer .point")).to_have_count(2)


def test_validation_draws_distributions_and_violations(visit):
    page = visit(f"validation{COARSE}")
    assert (94, 1, 96) in colours(maps(page, 4).nth(2))  # The legend's colour for the deepest violation.
    expect(page.locator(".js-plotly-plot")).to_contain_text("Required: 94%")
    page.get_by_role("tab", name="Monte Carlo").click()
    expect(page.locator(".js-plotly-plot .legendtext")).to_have_text(["Exact", "Monte Carlo", "Fenton-Wilkinson"])


def test_a_click_on_the_map_gives_that_pixels_channels(visit):
    page = visit(f"channels{COARSE}")
    page.mouse.click(*point(page, maps(page, 1).first, 108, -108, "all demand is met"), delay=50)
    expect(page.get_by_role("textbox", name="Place")).to_have_value("89.42, 89.42")
    expect(page.get_by_test_id("stMain")).to_contain_text("All demand is met")
    expect(page).to_have_url(re.compile("place=89.42"))
    assert b"Tower 4" in download(page, "Download CSV")


def test_sensitivity_and_comparison_draw(visit):
    page = visit(f"sensitivity{COARSE}&protection.subdivisions=1")
    expect(page.locator(".js-plotly-plot").first.locator(".scatterlayer .point")).to_have_count(12)
    page.get_by_role("button", name="Pin").click()
    expect(page.get_by_role("button", name="Remove pin")).to_be_visible()
    slider(page, "power_dbm").press("PageUp")
    page.get_by_role("button", name="Compare with the pinned study").click()
    point(page, maps(page, 1).first, 50, 50, "against the pinned study")
    expect(page.locator(".js-plotly-plot .legendtext")).to_have_text(["This scenario", "Pinned scenario"] * 2)


def test_the_paper_page_has_its_verdicts_and_figures(visit):
    page = visit("paper")
    expect(page.locator(".prose .verdict")).to_have_count(16 * 3)
    page.get_by_text("Figures 3 to 8").click()
    expect(page.locator(".js-plotly-plot").nth(5)).to_be_visible()


def test_uploads_stay_text_and_come_back_from_the_archive(visit):
    page = visit(f"scenario{COARSE}&protection.subdivisions=1")
    page.get_by_role("tab", name="Your files").click()
    stations = f"name,latitude,longitude,channel,erp_kw,height_m\n{NAME},50,10,21,5,100\n"
    upload(page, "upload_stations", "**mine**.csv", stations.encode())
    page.get_by_label("Bounds: west").fill("9.5, 49.7, 10.5, 50.3")
    page.keyboard.press("Enter")
    point(page, maps(page, 1).first, 0, 0, NAME)
    go(page, "stations")
    expect(page.get_by_role("button", name="Download CSV")).to_have_count(1)
    go(page, "share")
    expect(page.locator(".notice")).to_contain_text("cannot travel in a link")
    assert b"<img src=x" not in download(page, "Report")
    assert b"FeatureCollection" in download(page, "GeoJSON")
    archive = download(page, "Result archive")

    other = visit(page.url.replace("share", "scenario"), maps=False)
    expect(other.locator(".notice.error")).to_contain_text("uploaded files")
    assert "mine" not in other.content()
    other.get_by_role("tab", name="Study").click()
    upload(other, "upload_study", "result.zip", archive)
    expect(other.locator("p.words").first).to_contain_text("mine")


def test_colorado_from_its_two_raw_files(visit, shared):
    page = visit("scenario")
    page.get_by_role("tab", name="Your files").click()
    for role, name in (("stations", "us_tv_stations_2014.csv"), ("population", "us_colorado_tracts_2020.txt")):
        upload(page, f"upload_{role}", name, (shared / "data" / name).read_bytes())
    expect(page.locator(".notes").first).to_contain_text("8,028 rows")
    page.get_by_role("tab", name="Layout").click()
    page.get_by_label("Pixel size (km)", exact=True).fill("15")
    page.keyboard.press("Enter")
    settle(page)
    go(page, "optimization")
    maps(page, 4)
    layout = {"kind": "region", "stations": "us_tv_stations_2014.csv", "population": "us_colorado_tracts_2020.txt"}
    atsc = {"noise_dbm": -99, "required_snr_db": 15, "gain_dbi": 8.15}
    study = {"layout": layout | {"pixel_km": 15}, "receiver": atsc}
    solution = tvws.solve(tvws.Scenario.from_dict(study, folder=shared / "data"))
    expect(page.locator(".map-title").first).to_contain_text(f"{percent(solution.admission_ratio)} admitted")


def test_a_click_on_the_terrain_draws_the_profile_to_that_place(visit):
    page = visit("terrain?preset=terrain&layout.pixel_km=8")
    chart = page.locator(".js-plotly-plot")
    expect(chart).to_contain_text("Fresnel")
    latitude = page.get_by_role("textbox", name="Place").last  # the one that it replaces stays for a moment
    before = chart.locator(".gtitle").text_content(), latitude.input_value()
    page.mouse.click(*point(page, maps(page, 2).nth(1), -30, -40, ""), delay=50)
    expect(latitude).not_to_have_value(before[1])
    expect(chart.locator(".gtitle")).not_to_have_text(before[0])
