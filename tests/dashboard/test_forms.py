"""What the forms accept, refuse and keep. Where things stand on the screen is in test_forms_browser.py."""

import re

import pytest

from dashboard.jobs import Client
from dashboard.state import Session
from tests.dashboard.test_uploads import STATIONS, region
from tvws.answers.editing import exclusions, sweeps, uploads
from tvws.answers.editing.catalogue import Catalogue, find, publish
from tvws.answers.editing.differences import differences
from tvws.answers.editing.presets import preset
from tvws.answers.pipeline.layouts import build_layout
from tvws.core.errors import InputError
from tvws.readers.files import InputFile
from tvws.scenario.fields import parameters
from tvws.scenario.sections import Protection

COARSE = {"layout.pixel_km": "10", "protection.subdivisions": "1"}
TABS = (
    "Your files",
    "Layout",
    "TV receiver",
    "Devices",
    "Protection",
    "Propagation",
    "Terrain",
    "Calibration",
    "Solver",
)
SYNTAX = re.compile(r"\b[a-z]+(\.[0-9]+)?\.[a-z]+_[a-z]+|\b[a-z]+_(km|db|dbm|m|mhz)\b|\[\[?[a-z]+\]|\w = \"")


def label_of(name):
    return parameters(Protection)[name].title.replace("*", r"\*")


def test_a_value_refused_for_another_field_is_taken_once_that_one_makes_room(app):
    user = app(COARSE, page="scenario").go("scenario", "Protection")
    user.set("text_input", label_of("protected_probability"), "96%")
    assert "must be below" in user.text and user.scenario.protection.protected_probability == 0.94
    user.set("text_input", label_of("coverage_probability"), "0,97")
    assert "must be below" not in user.text and user.scenario.protection.protected_probability == 0.96


def test_the_limits_for_homes_are_typed_as_people_say_them(app):
    user = app({"preset": "region", "layout.pixel_km": "15"}, page="scenario").go("scenario", "Protection")
    user.set("text_input", "People in a community", "50,000").set("text_input", "Greatest loss of a station", "0,5 %")
    assert (user.scenario.protection.community_people, user.scenario.protection.max_station_loss) == (50_000, 0.005)


def test_a_slider_mends_a_refused_field(app):
    user = app(COARSE, page="scenario").go("scenario", "Devices").set("text_input", "Device power (dBm)", "1 W")
    assert "is not a number in dBm" in user.set("select_slider", "Safety margin", 1.0).text
    assert "is not a number" not in user.set("select_slider", "Device power", 20.0).text
    assert user.widget("text_input", "Device power (dBm)").value == "20"


def test_channels_and_pixels_are_judged_against_the_region_before_they_are_taken(app):
    user = app({"preset": "region"}, page="scenario").go("scenario", "Layout")
    assert user.widget("text_input", "Usable channels").value == "21-32"
    before = user.set("text_input", "Usable channels", "21-48").scenario
    assert before.layout.channels == tuple(range(21, 49))
    assert "is not in the europe plan" in user.set("text_input", "Usable channels", "21-99").text
    assert "or more would fit" in user.set("text_input", "Pixel size (km)", "0,01").text
    assert user.scenario == before


def test_no_tab_of_the_scenario_shows_a_key(app):
    odd = {"protection.scope": "centre", "calibration.tv_error_db": "4", "propagation.street_width_m": "40"}
    user = app({"preset": "terrain"} | odd, page="scenario")
    for tab in TABS:
        main = user.go("scenario", tab).test.main
        controls = [each for kind in ("text_input", "selectbox", "toggle") for each in main.get(kind)]
        words = [user.text, *(f"{each.label} {each.help}" for each in controls), *(each.value for each in main.caption)]
        words += [option for each in main.selectbox if each.label != "from" for option in each.options]
        shown = re.sub(r'Column "\w+"', "", "\n".join(words))  # The user's own headers.
        assert not [found[0] for found in SYNTAX.finditer(shown)], tab


def test_undo_keeps_the_last_file_that_could_be_read(app):
    user = app(page="scenario")
    user.session.adopt(region)
    good = user.go("scenario", "Your files").scenario
    for name in ("a.pdf", "b.pdf"):
        files = {"stations": InputFile(name, b"%PDF-1.4 " + name.encode())}
        user.session.ask(user.session.revise, uploads.with_files(user.scenario, files))
        assert f"✕ {name} was not accepted" in user.run().text and "no longer has list.csv" in user.text
    assert user.click("Undo").scenario == good and user.session.undo is None


def test_a_preset_that_replaces_no_upload_offers_no_undo(app):
    user = app({"preset": "region"}, page="scenario").click("Start again")
    assert user.scenario == preset("sample") and user.session.undo is None


def test_uploads_that_only_the_pin_still_holds_can_be_had_back(app):
    user = app(page="scenario")
    user.session.adopt(region)
    user.run().click("Pin").click("Start again").click("Dismiss")
    assert "The pinned study no longer has list.csv" in user.click("Remove pin").text
    assert user.click("Undo").session.pinned == region()


def test_a_question_on_an_exclusion_file_is_answered_with_a_click(app):
    user = app(COARSE, page="compare").go("compare", "Exclusions")
    user.widget("file_uploader", "Exclusion file").set_value(
        [("zones.csv", b"x_km,y_km,radius\n30,30,9\n", "text/csv")]
    )
    assert "does not give its unit" in user.run().text and not SYNTAX.search(
        user.text.replace("x_km", "").replace("y_km", "")
    )
    assert user.click("Use this").scenario.exclusions[0].columns == {"radius_km": "radius"}


def test_a_refused_file_of_areas_blocks_neither_the_next_nor_the_downloads(app):
    user = app({"preset": "region", "layout.pixel_km": "15"}, page="areas")
    label = "Outlines of your areas: GeoJSON, zipped Shapefile, GeoPackage or KML"
    user.set("file_uploader", label, [("areas.pdf", b"%PDF-1.4", "application/pdf")])
    assert "✕ areas.pdf was not accepted" in user.text
    assert "leaves out your areas" in user.go("share").text and user.widget("download_button", "Result archive")
    west = b'{"type": "Polygon", "coordinates": [[[9, 49], [10, 49], [10, 51], [9, 49]]]}'
    assert "✓ west.json" in user.go("areas").set("file_uploader", label, [("west.json", west, "text/json")]).text


def test_a_calibration_is_named_beside_the_answer_on_other_pages_too(app):
    user = app(COARSE | {"calibration.tv_offset_db": "-3"})
    assert "calibration shifts the predicted TV signals by −3 dB" in user.text
    assert "with a calibration" in user.go("share").text


def test_undo_does_not_bring_back_files_that_a_host_has_changed(tmp_path):
    (tmp_path / "list.csv").write_bytes(STATIONS)
    (tmp_path / "kansas.toml").write_text(region().to_toml())
    catalogue = Catalogue(map(publish, find([tmp_path])))
    here = Session(catalogue.open("kansas"), Client(), catalogue=catalogue, has_page=False)
    here.areas = InputFile("counties.json", b"{}")
    here._make(lambda: setattr(here, "areas", None))
    here.follow(Catalogue(catalogue.studies.values()))
    assert here.undo
    (tmp_path / "list.csv").write_bytes(STATIONS.replace(b"A,", b"Another,"))
    here.follow(catalogue.refreshed())
    assert here.undo is None


def test_a_scenario_waits_for_its_files_but_not_for_a_refused_one():
    first, second, stations = (InputFile(name, b"x") for name in ("a.toml", "b.toml", "list.csv"))
    assert uploads.with_awaited([first], [stations]) == (first, stations)
    assert uploads.with_awaited([first, stations], [second]) == (stations, second)


def test_a_sweeps_values_are_held_to_their_range():
    sample = preset("sample")
    assert sweeps.typed_values(sample, "protection.max_drop", "1%, 2 %, 0.02") == [0.01, 0.02]
    with pytest.raises(InputError, match=r"cannot be 400\. It must be a number from -30 to 70 dBm"):
        sweeps.typed_values(sample, "devices.power_dbm", "20 400")


def test_an_exclusion_is_one_difference_under_its_own_name():
    bare = preset("sample").replace({"layout.pixel_km": 10})
    layout = build_layout(bare)
    one = exclusions.added(bare, layout, {"x_km": 20, "y_km": 30, "radius_km": 5, "channels": [1, 2, 3]})
    two = exclusions.added(one, layout, {"name": "Studio", "x_km": 50, "y_km": 30, "radius_km": 5})

    def said(old, new):
        return [f"{row.parameter}: {row.current}" for row in differences(old, new).itertuples()]

    assert said(bare, one) == ["Exclusion: 5 km around 20 km east, 30 km north, on channels 1-3"]
    assert said(one, two) == ["Exclusion “Studio”: 5 km around 50 km east, 30 km north"]
    assert said(two, exclusions.removed(two, 1)) == ["Exclusion: removed"]
