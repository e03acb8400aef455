"""The coverage tab and the link budget, wherever the dashboard shows it."""

import pytest

import tvws
from tvws.answers.editing.presets import preset

SMALL = {"layout.pixel_km": 20, "layout.guard_km": 0, "layout.channels": [21, 22, 23], "sampling.homes": 1}


@pytest.fixture
def hills(app):
    opened = app(wait=False, page="stations")
    opened.session.adopt(lambda: preset("terrain").replace(SMALL))
    return opened


def test_the_coverage_tab_shows_the_audiences_of_the_python_function(hills):
    for method in ("receiver", "fcc"):
        hills.go("stations", "Coverage").set("button_group", "Count by", method)
        shown, expected = hills.test.dataframe[0].value, tvws.coverage(hills.scenario, method).stations
        column = "people" if method == "receiver" else "people_interference_free"
        assert shown.set_index("name")[column].to_dict() == expected.set_index("name").people.round().to_dict()
    hills.set("button_group", "Map", "station")
    assert "Signal of " in hills.text and "FCC contour" in hills.text


def test_the_link_budget_follows_the_place_and_takes_one_device(hills):
    hills.go("stations", "Link budget").set("text_input", "Place", "50.02, 10.05")
    assert "received at a home at 50.02000°, 10.05000°" in hills.text and "with the result's devices" in hills.text
    hills.set("text_input", "One device at", "50.03, 10.03")
    assert "Reception with that device" in hills.text and "receiver.gain_dbi" not in hills.text
    hills.set("text_input", "One device at", "nowhere at all")
    assert "No town called" in hills.text and "Median signal at the receiver" in hills.text
    hills.go("channels", "Channels at a place").set("toggle", "Show the link budget of this place", True)
    assert "received at a home at 50.02000°, 10.05000°" in hills.text


def test_the_square_has_link_budgets_but_no_audiences(app):
    opened = app().go("stations", "Coverage")
    assert "no people and no real stations" in opened.text
    assert "the centre of pixel" in opened.go("stations", "Link budget").text
