"""The dashboard as an official meets it, on a laptop and on a phone."""

import base64
import json
import re

import numpy as np
import pytest
import rasterio
from playwright.sync_api import expect
from rasterio import warp

import tvws
from benchmarks.driving import PATIENCE_MS, download, go, settle, slider
from tvws.core.notes.phrases import about, percent

pytestmark = pytest.mark.browser
expect.set_options(timeout=PATIENCE_MS)

COARSE = "?layout.pixel_km=5&protection.subdivisions=1"
PHONE = {"width": 390, "height": 760, "is_mobile": True, "has_touch": True}


def quoted(constraint, scope, power_dbm=30):
    changes = {"layout.pixel_km": 5, "protection": {"scope": scope, "subdivisions": 1}, "devices.power_dbm": power_dbm}
    solution = tvws.solve(tvws.Scenario().replace(changes), constraint)
    return f"{about(solution.admitted)} devices {percent(solution.admission_ratio)} of demand"


def bottom(locator):
    box = locator.bounding_box()
    return box["y"] + box["height"]


def test_a_laptop_shows_one_figure_a_comparison_under_it_and_the_map_without_scrolling(visit):
    page = visit(COARSE, height=700)
    expect(page.locator(".figure .count")).to_have_text([quoted("combined", "centre")])
    expect(page.locator(".aside.scope")).to_contain_text(quoted("combined", "pixel").partition(" devices")[0])
    expect(page.locator(".figure")).to_contain_text("of TV viewing is lost")
    figures, picture = page.locator(".headline"), page.locator("img.still")
    assert picture.evaluate("picture => picture.naturalWidth") > 0
    assert picture.bounding_box()["x"] >= figures.bounding_box()["x"] + figures.bounding_box()["width"]
    assert max(bottom(figures), bottom(picture)) < 700
    assert page.get_by_role("slider").count() == 6


def test_every_page_is_in_sight_with_the_three_main_ones_first(visit):
    page = visit(COARSE)
    links = page.get_by_test_id("stTopNavLink").filter(visible=True)
    expect(links).to_have_text(
        ["Answer", "Scenario", "Optimization", "Validation", "Places", "Stations", "Compare", "Share"]
    )
    expect(page.get_by_test_id("stTopNavSection").filter(visible=True)).to_have_count(0)
    assert page.locator("img.curve").evaluate("picture => picture.naturalWidth") > 0


def test_a_phone_leads_with_a_safe_answer_that_its_labelled_sliders_do_not_cover(visit):
    page = visit(f"{COARSE}&protection.scope=pixel", **PHONE)
    dock = page.locator(".st-key-dock")
    expect(dock).to_contain_text("What if")
    expect(page.locator(".verdict").first).to_contain_text("Guaranteed")
    expect(page.locator(".card h3")).to_have_text(["Combined", "Exact (the answer)", "ACI only", "CCI only"])
    dock.get_by_role("slider", name="Device power").press("ArrowRight")
    expect(page.locator(".figure .count").first).to_have_text(quoted("exact", "pixel", 31))
    settle(page)
    assert page.locator(".headline").bounding_box()["y"] > 0
    assert bottom(page.locator(".headline")) < dock.bounding_box()["y"]
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    dock.get_by_role("combobox").tap()
    page.get_by_role("option", name="Safety margin").tap()
    expect(dock.get_by_role("slider", name="Safety margin")).to_be_attached()
    arrow = page.get_by_test_id("stExpandSidebarButton")
    assert arrow.evaluate("arrow => getComputedStyle(arrow, '::after').content") == '"Pages"'


def test_a_long_sweep_holds_up_nobody_elses_slider(visit):
    sweeper, other = visit("sensitivity?layout.pixel_km=0.2"), visit(COARSE)
    sweeper.get_by_role("button", name="Run the sweep").click()
    expect(sweeper.locator(".st-key-progress")).to_contain_text("points: ")
    slider(other, "power_dbm").press("ArrowLeft")
    expect(other.locator(".figure .count").first).to_have_text(quoted("combined", "centre", 29))
    go(other, "share")
    assert download(other, "Result archive").startswith(b"PK")
    sweeper.get_by_role("button", name="Stop", exact=True).click()
    expect(sweeper.get_by_role("button", name="Run the sweep")).to_be_visible()


def test_compare_uses_the_sliders_words_and_says_when_the_bar_has_moved(visit):
    page = visit(f"compare{COARSE}")
    page.get_by_role("button", name="Pin this scenario").click()
    expect(page.get_by_role("button", name="Remove pin")).to_be_visible()
    slider(page, "loss").press("ArrowRight")
    expect(page.locator(".notice.caution")).to_contain_text("not held to the same bar")
    words = ["Allowed loss at the coverage edge", "1 in 100 homes", "1.25 in 100 homes"]
    expect(page.locator(".prose td")).to_have_text(words)
    said = page.locator("p.lead").inner_text() + page.locator(".prose").inner_text()
    assert "stays at" not in said and "protected_probability" not in said


def test_an_area_file_gives_a_table_a_map_and_a_geotiff(visit):
    page = visit("areas?preset=region&layout.pixel_km=8")
    ring = [[9, 49], [10, 49], [10, 51], [9, 51], [9, 49]]
    west = {"type": "Feature", "properties": {"name": "West"}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    file = {"name": "west.geojson", "mimeType": "application/json", "buffer": json.dumps(west).encode()}
    page.locator("input[type=file]").set_input_files(file)
    expect(page.locator("div.legend")).to_contain_text("by area")
    assert b"West," in download(page, "Download CSV")
    with rasterio.MemoryFile(download(page, "This layer as GeoTIFF")) as held, held.open() as grid:
        places = warp.transform("EPSG:4326", grid.crs, [9.6, 10.5], [50, 50])
        inside, outside = (values[0] for values in grid.sample(zip(*places, strict=True), masked=True))
    assert 0 < inside <= 1 and outside is np.ma.masked


def test_a_real_coast_is_drawn_offline_and_the_report_opens_on_the_answer(visit):
    page = visit("scenario?protection.subdivisions=1", maps=False)
    page.get_by_role("tab", name="Your files").click()
    station = b"name,latitude,longitude,channel,erp_kw,height_m\nKlaipeda,55.7,21.15,21,0.05,60\n"
    file = {"name": "coast.csv", "mimeType": "text/csv", "buffer": station}
    page.locator('[class*="st-key-upload_stations_"] input[type=file]').set_input_files(file)
    page.get_by_label("Bounds: west").fill("20.8, 55.6, 21.4, 55.9")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Read as:")).to_be_visible()
    go(page, "answer")
    expect(page.locator(".notice.caution")).to_contain_text("takes the ground as flat")
    drawn = base64.b64decode(page.locator("img.still").get_attribute("src").partition(",")[2]).decode()
    coast = max(re.findall(r'd="([^"]+)" fill="none" stroke="#24557a"', drawn), key=len)
    width = float(re.search(r'width="([\d.]+)"', drawn)[1])
    east = np.array(re.findall(r"([\d.]+),", coast), float) / width
    assert 0.35 < np.median(east) < 0.7  # The Baltic shore runs along 21.05 to 21.2° E here.
    settle(page)
    total = re.match("(.+) devices", page.locator(".figure .count").inner_text())[1]
    go(page, "share")
    report = download(page, "Report").decode()
    assert "The constraints side by side" in report and re.search("<b>(.+?)</b>devices admitted", report)[1] == total
