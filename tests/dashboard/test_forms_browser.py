"""Typing, uploading and swiping in a real browser: nothing is lost, and every refusal is seen where it was caused."""

import io
import re
import zipfile

import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks.driving import PATIENCE_MS, download, go, settle
from tests.dashboard.test_uploads_browser import HEADER, choose, upload, with_region
from tests.readers.people.test_population import geotiff

pytestmark = pytest.mark.browser
expect.set_options(timeout=PATIENCE_MS)

COARSE = "?layout.pixel_km=15&protection.subdivisions=1"
PHONE = {"width": 390, "height": 760, "is_mobile": True, "has_touch": True}
NOT_A_TABLE = b"%PDF-1.4\n\x00\x01"


def tab(page, name):
    settle(page)
    page.get_by_role("tab", name=name).click()
    expect(page.get_by_role("tab", name=name)).to_have_attribute("aria-selected", "true")
    settle(page)


def box(page, label):
    return page.get_by_role("textbox", name=label, exact=True).last


def type_into(page, label, text):
    """Key by key, since that is how a number box loses a comma."""
    settle(page)
    box(page, label).clear()
    box(page, label).press_sequentially(text)
    page.keyboard.press("Enter")


def choose_option(page, label, name):
    settle(page)
    page.get_by_role("combobox", name=label).click()
    page.keyboard.type(name)
    page.get_by_role("option", name=name).first.click()


def test_a_decimal_comma_is_read_and_a_refusal_stays_under_its_field_until_it_is_mended(visit):
    page, label = visit(f"scenario{COARSE}", height=500, maps=False), "Device height (m)"
    tab(page, "Devices")
    type_into(page, label, "7,5")
    expect(page).to_have_url(re.compile(r"devices.height_m=7\.5"))
    type_into(page, label, "750")
    message = page.get_by_role("alert")
    expect(message).to_have_text(re.compile(r"“Device height” is 750.* 1 to 100 m. The study still has 7\.5\."))
    expect(message).to_be_in_viewport()
    field, said = box(page, label).bounding_box(), message.bounding_box()
    assert abs(said["x"] - field["x"]) < 10 and 0 < said["y"] - field["y"] < 60
    go(page, "share")
    expect(message).to_have_count(0)
    go(page, "scenario")
    tab(page, "Devices")
    expect(box(page, label)).to_have_value("750")
    expect(message).to_have_count(1)
    type_into(page, label, "7.5 m")
    expect(message).to_have_count(0)


def test_refused_files_block_nothing_and_what_is_dropped_can_be_had_back(visit):
    page = with_region(visit("scenario", maps=False))
    expect(page.get_by_text("✓ mine.csv")).to_be_visible()
    choose(page, "upload_stations", {"wrong.pdf": NOT_A_TABLE})
    expect(page.get_by_text("✕ wrong.pdf was not accepted")).to_be_visible()
    upload(page, "stations", "right.csv", f"{HEADER.replace('erp_kw', 'erp')}Hill,39,-99,21,5,100\n".encode())
    page.locator('[class*="st-key-choice_"]').filter(has_text="the ERP in kW").get_by_role("button").click()
    expect(page.get_by_text("✓ right.csv")).to_be_visible()

    tab(page, "Calibration")
    type_into(page, "TV offset (dB)", "-12")
    tab(page, "Your files")
    choose(page, "upload_elevation", {"notes.tif": NOT_A_TABLE})
    expect(page.get_by_text("✕ notes.tif was not accepted")).to_be_visible()
    bar = page.locator(".st-key-undo")
    expect(bar).to_contain_text("was taken out, because it was made for flat ground")
    expect(bar).to_be_in_viewport()
    choose(page, "upload_elevation", {"dem.tif": geotiff(np.full((40, 40), 500, "int16"), -100, 40, 0.05).data})
    expect(page.get_by_text("✓ dem.tif")).to_be_visible()
    saved = download(page, "Save the scenario")
    assert b'erp_kw = "erp"' in saved and b"notes.tif" not in saved and b"tv_offset_db" not in saved

    page.get_by_role("button", name="Start again").click()
    expect(bar).to_contain_text("no longer has right.csv")
    settle(page)
    page.reload()
    bar.get_by_role("button", name="Undo").click()
    expect(bar).to_have_count(0)
    tab(page, "Your files")
    assert download(page, "Save the scenario") == saved


def test_measurements_travel_in_the_report_and_the_archive_which_opens_after_a_refused_file(visit):
    page = visit("readings?preset=region&layout.pixel_km=15&protection.subdivisions=1", maps=False)
    choose(page, "upload_readings", {"wrong.pdf": NOT_A_TABLE})
    expect(page.get_by_text("✕ wrong.pdf was not accepted")).to_be_visible()
    rows = "lat,lon,channel,field_dbuv_m\n" + "".join(f"{49.7 + n / 20},10,21,{50 + 3 * n}\n" for n in range(8))
    choose(page, "upload_readings", {"drive.csv": rows.encode()})
    finding = page.locator("p.lead").filter(has_text="8 places").inner_text()
    go(page, "share")
    assert "field measurements in drive.csv" in (report := download(page, "Report").decode()) and finding in report
    archive = download(page, "Result archive")
    assert zipfile.ZipFile(io.BytesIO(archive)).read("measurements/drive.csv") == rows.encode()

    other = visit(f"scenario{COARSE}", maps=False)
    choose(other, "upload_study", {"broken.toml": b"[layout"})
    expect(other.get_by_role("alert")).to_contain_text("broken.toml is not valid")
    choose(other, "upload_study", {"result.zip": archive})
    expect(other.get_by_text("Opened result.zip")).to_be_visible()
    go(other, "validation", "Field measurements")
    expect(other.get_by_text(finding)).to_be_visible()


def test_a_double_click_adds_one_exclusion_and_one_that_bars_nothing_is_queried(visit):
    page = visit("rules?preset=region&layout.pixel_km=15", maps=False)
    tab(page, "Exclusions")
    add, listed = page.get_by_role("button", name="Add here"), page.get_by_role("button", name="Remove", exact=True)
    type_into(page, "Channels", "21-99")
    expect(page.get_by_role("alert")).to_contain_text("is not a channel of the study")
    type_into(page, "Channels", "21-23")
    expect(page.get_by_role("alert")).to_have_count(0)
    box(page, "Latitude (°)").fill("50,1")
    box(page, "Longitude (°)").fill("10")
    add.dblclick(delay=100)
    expect(page.get_by_text("(5 km around 50.1°, 10°). Bars 3 channels")).to_be_visible()
    add.click()  # As if the second click had come late.
    box(page, "Longitude (°)").fill("-10")
    add.click()
    expect(page.locator(".notice.caution").filter(has_text="it would bar nothing")).to_be_in_viewport()
    settle(page)
    expect(listed).to_have_count(1)
    page.get_by_role("button", name="Add it anyway").click()
    expect(listed).to_have_count(2)


def test_a_sweep_takes_a_list_as_it_is_typed_and_gives_devices(visit):
    page = visit(f"sensitivity{COARSE}", maps=False)
    page.get_by_text("Your own", exact=True).click()
    choose_option(page, "First parameter", "Device power (dBm)")
    chart = page.locator(".js-plotly-plot").filter(has_text="Devices admitted")
    for text, ticks in (("20 40", ["20", "40"]), ("20, 30, 40 dBm", ["20", "30", "40"])):
        type_into(page, "Values", text)
        expect(chart.locator(".xtick text")).to_have_text(ticks)
    type_into(page, "Values", "7,5")
    expect(page.get_by_role("alert")).to_contain_text("could be a decimal mark")
    expect(chart).to_have_count(0)


def scrolled(page):
    return page.locator(".stMain").evaluate("main => main.scrollTop")


def swipe_up(page, over):
    """Return how far the page moves under a finger that starts in the middle of the element."""
    over.evaluate("element => element.scrollIntoView({block: 'center'})")
    place, before, touch = over.bounding_box(), scrolled(page), page.context.new_cdp_session(page)
    x, y = place["x"] + place["width"] / 2, place["y"] + place["height"] / 2
    touch.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [{"x": x, "y": y}]})
    for step in range(1, 11):
        touch.send("Input.dispatchTouchEvent", {"type": "touchMove", "touchPoints": [{"x": x, "y": y + 10 * step}]})
    page.wait_for_timeout(300)
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    touch.detach()
    return before - scrolled(page)


def test_on_a_phone_swipes_scroll_the_menu_closes_and_a_new_page_starts_at_its_top(visit):
    page = visit(f"scenario{COARSE}", **PHONE)
    canvas = page.get_by_test_id("stDeckGlJsonChart").locator("canvas")
    expect(canvas).to_be_visible()
    assert swipe_up(page, canvas) > 50
    tab(page, "TV receiver")
    chart = page.locator(".js-plotly-plot")
    assert swipe_up(page, chart.locator(".nsewdrag")) > 50
    chart.tap()
    expect(page.locator('.modebar:visible, [data-testid="stElementToolbar"]:visible')).to_have_count(0)

    assert scrolled(page) > 100
    page.get_by_test_id("stExpandSidebarButton").tap()
    page.get_by_test_id("stSidebarNavLink").filter(has_text="Optimization").tap()
    expect(page).to_have_url(re.compile("optimization"))
    expect(page.get_by_test_id("stSidebar")).to_have_attribute("data-collapsed", "true")
    expect(page.get_by_role("tab", name="TV receiver")).to_have_count(0)
    settle(page)
    assert scrolled(page) == 0 and page.locator(".stMain").evaluate("main => main.scrollHeight") > 1500
