"""What people type into a form, and what a form's user is told."""

import pytest

import tvws
from tvws.answers.editing import entries
from tvws.answers.editing.entries import column_label, in_words, key_label
from tvws.core.errors import InputError
from tvws.readers.tables.mapping import Choice, Question


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("7,5", "m", 7.5),
        (" 7.5 m", "m", 7.5),
        ("0,950", "", 0.95),
        ("−45dB", "dB", -45),
        ("4 000 per km2", "per km²", 4000),
        ("1,000,000", "", 1e6),
        ("1,234.5", "", 1234.5),
        ("1'234,5", "", 1234.5),
        ("1e-4", "", 0.0001),
        ("94 %", "share", 0.94),
        ("50%", "%", 50),
    ],
)
def test_a_number_is_read_as_it_was_meant(text, unit, value):
    assert entries.number(text, unit) == value


@pytest.mark.parametrize("text", ["1,500", "7,5,1", "7 5", "2 km", "20-30", "nan", "1e999", "1_0", "", "1.234,5", "٣"])
def test_a_number_that_is_in_doubt_is_refused(text):
    with pytest.raises(InputError, match=r"could mean 1\.5 or 1500|is not a number in m"):
        entries.number(text, "m")


@pytest.mark.parametrize(
    "text", ["20 30 40", "20, 30, 40 dBm", "20,30,40", "20;30;40", "20 dBm, 30dBm and 40 dBm", "[20.0,30.0,40.0]"]
)
def test_a_list_is_read_however_it_is_separated(text):
    assert entries.numbers(text, "dBm") == [20, 30, 40]


def test_a_comma_in_a_whole_number_groups_thousands():
    assert entries.number("20,000 people", "people", whole=True) == 20000


def test_a_list_may_have_decimal_commas_and_signs():
    assert entries.numbers("0,5; 1,5") == entries.numbers("0,5 1,5") == [0.5, 1.5]
    assert (
        entries.bounds("−99,2 38,8 -98,8 39,2") == entries.bounds("-99.2,38.8,-98.8,39.2") == [-99.2, 38.8, -98.8, 39.2]
    )


@pytest.mark.parametrize("text", ["7,5", "20,30, 40", "1 000 2 000", "20-40", "20 to 40", "20, 30 W", "1,000,2,000"])
def test_a_list_that_is_in_doubt_is_refused(text):
    with pytest.raises(InputError):
        entries.numbers(text, "dBm")


def test_channels_are_read_and_written_as_ranges():
    assert entries.channels("21-48") == entries.channels("ch. 21 – 47 and 48") == list(range(21, 49))
    assert entries.channels("9A 14, 16 to 18") == ["9A", 14, 16, 17, 18]
    assert entries.channels_text(["9A", 14, 16, 17, 18]) == "9A, 14, 16-18"
    assert entries.channels("All") == entries.channels(" ") == []
    for text in ("48-21", "1-999999999"):
        with pytest.raises(InputError, match="not a range"):
            entries.channels(text)


@pytest.mark.parametrize(
    ("message", "said"),
    [
        ("Lower devices.2.least_share.", "Lower “Least share” of device class “hotspots”."),
        ("Lower devices.my phones.least_share.", "Lower “Least share” of device class “my phones”."),
        ('So set protection.scope = "homes".', "So set “Scope” to “Homes”."),
        ("With propagation.tv_sigma_db = 0.5 it fails.", "With “TV shadowing” set to 0.5 it fails."),
        (
            '[terrain] needs a real region: kind = "region" under [layout].',
            "Terrain needs a real region, made from a station file.",
        ),
        ("If not, set header_row = 0.", "If not, set “Header row” to 0."),
        ("signals.1 and signals.2 clash.", "Signal grid 1 and signal grid 2 clash."),
        ("layout.station_columns.erp_kw is wrong.", "“ERP in kW” in “Station columns” is wrong."),
        (str(Question("It has no unit.", [Choice("kW", {"layout.station_columns.erp_kw": "P"})])), "It has no unit."),
    ],
)
def test_a_message_names_labels_and_no_keys(message, said):
    assert in_words(message, ["phones", "hotspots"]) == said


@pytest.mark.parametrize(
    "text", ["layout.stations.csv", "my-terrain.model", "terrain.tif", "It has devices. Name them."]
)
def test_names_that_only_look_like_keys_stay(text):
    assert in_words(text) == text


def test_every_key_has_a_label():
    scenario = tvws.Scenario()
    for table, section in scenario.tables().items():
        for name in type(section).model_fields:
            assert "_" not in in_words(f"Check {table}.{name}.") + key_label(f"{table}.{name}")
    assert column_label("header_row") == "Header row"
