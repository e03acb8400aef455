"""Today's rules in a real browser."""

import pytest
from playwright.sync_api import expect

import tvws
from benchmarks.driving import PATIENCE_MS, colours, settle
from tvws.answers.wording import rules as wording

pytestmark = pytest.mark.browser
expect.set_options(timeout=PATIENCE_MS)

NAME = "<b>**Studio**</b>"
TOO_STRICT = (0x3D, 0x8B, 0xC9)


def test_the_comparison_and_exclusions_clicked_typed_and_uploaded(visit):
    scenario = tvws.Scenario().replace({"layout.pixel_km": 8})
    expected = tvws.compare_rules(scenario, frontier=False)
    page = visit("rules?layout.pixel_km=8")
    for words in (wording.finding(expected), wording.margin(expected.margin)):
        expect(page.get_by_text(words)).to_be_visible()
    expect(page.locator(".scatterlayer .point")).to_have_count(5 + 4)
    expect(page.locator("img.still")).to_have_count(2)
    assert all(TOO_STRICT in colours(picture) for picture in page.locator("img.still").all())
    page.get_by_text("Zoom and point").click()
    expect(page.get_by_test_id("stDeckGlJsonChart").locator("canvas")).to_have_count(2)
    for canvas in page.get_by_test_id("stDeckGlJsonChart").locator("canvas").all():
        assert any(TOO_STRICT in colours(canvas) or page.wait_for_timeout(500) for _ in range(120))

    page.get_by_role("tab", name="Exclusions").click()
    page.get_by_label("Name", exact=True).fill(NAME)
    page.get_by_label("Radius (km)").fill("20")
    page.get_by_label("East (km)").fill("29")
    page.get_by_label("North (km)").fill("20")
    page.get_by_role("button", name="Add here").click()
    zone = {"x_km": 29, "y_km": 20, "radius_km": 20}
    cost = wording.cost(tvws.exclusion_costs(scenario.replace({"exclusions": [zone]})).iloc[0])
    expect(page.get_by_text(f"{NAME} (20 km around 29 km east, 20 km north). {cost}")).to_be_visible()

    settle(page)
    canvas, remove = (
        page.get_by_test_id("stDeckGlJsonChart").locator("canvas"),
        page.get_by_role("button", name="Remove"),
    )
    for attempt in range(120):  # The map takes clicks once it shows tooltips.
        canvas.hover(position={"x": canvas.bounding_box()["width"] / 2 + 10 + attempt % 2, "y": 190})
        page.wait_for_timeout(250)
        if page.locator(".deck-tooltip:visible").count():
            break
    for click_count in (1, 2):  # A double click adds one exclusion.
        page.mouse.down(click_count=click_count)
        page.mouse.up(click_count=click_count)
    expect(page.get_by_text(f"{NAME} 2 (20 km around 61.625 km east, 61.625 km north). Bars")).to_be_visible()

    def upload(text):
        settle(page)
        file = {"name": "zones.csv", "mimeType": "text/csv", "buffer": text.encode()}
        page.get_by_test_id("stMain").locator("input[type=file]").set_input_files(file)

    upload("x_km,y_km,channels\n90,90,77\n")
    expect(page.get_by_role("alert")).to_contain_text("row 2")
    upload("x_km,y_km,radius_m,channels\n90,90,400,1-3\n")
    expect(page.get_by_text("(from zones.csv). Bars 3 channels in 1 pixel")).to_be_visible()
    remove.first.click()
    expect(remove).to_have_count(2)


SMALL_REGION = {"preset": "region", "layout.pixel_km": "20", "sampling.homes": "2", "sampling.links": "50"}


def test_the_power_table_stands_beside_the_rules_and_answers_at_a_place(app):
    user = app(SMALL_REGION | {"place": "Midtown"}).go("compare", "Power table")
    table = tvws.solve(user.scenario, "table")
    assert f"The mean permitted EIRP is {table.mean_eirp_dbm:.1f} dBm".replace(".0 ", " ") in user.text
    assert all(name in user.text for name in ("FCC rule", "One-device rule", "If twice as many used it"))
    user.go("channels").set("toggle", "Ask the power table", True)
    here = tvws.channels_at(table, 50.01, 9.97).dropna(subset="power_dbm: portable")
    assert len(here) and all(
        f"channel {channel} at {power_dbm:g} dBm" in user.text
        for channel, power_dbm in zip(here.channel, here["power_dbm: portable"], strict=True)
    )


def test_a_link_can_make_the_table_the_answer_and_a_slider_keeps_it(app):
    user = app(SMALL_REGION | {"protection.scope": "homes", "constraint": "table"})
    assert "They send at their permitted powers. The mean permitted EIRP" in user.text
    user.session.scenario = user.scenario.replace({"devices.power_dbm": 27})
    assert "under the Power table" in user.go("share").text
    assert "under the Power table" not in app(SMALL_REGION | {"constraint": "table"}).go("share").text


def test_the_square_is_told_that_it_has_no_power_table(app):
    assert "needs a real region" in app({"layout.pixel_km": "10"}).go("compare", "Power table").text
