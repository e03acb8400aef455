import pytest

from tests.plain import square
from tvws.answers.analysis.outcome import judge
from tvws.answers.editing.differences import differences, dotted
from tvws.answers.editing.sliders import sliders
from tvws.answers.wording import headline

ZONE = {"name": "Dish", "x_km": 5, "y_km": 5, "radius_km": 2}


def rows(old, new):
    return differences(square(old), square(new)).drop(columns="key").to_numpy().tolist()


def test_a_moved_slider_is_given_in_its_own_words():
    for slider in sliders(square()):
        stop = next(stop for stop in slider.stops if stop != slider.value)
        assert rows({}, slider.changes(stop)) == [[slider.title, slider.label(slider.value), slider.label(stop)]]


def test_other_settings_have_their_titles_units_and_owners():
    assert rows({}, {"receiver.noise_dbm": -95, "devices.indoor": False}) == [["Noise", "-90.5 dBm", "-95 dBm"]]
    two = {"devices": [{"name": "a"}, {"name": "b"}]}
    assert rows(two, two | {"devices.b.power_dbm": 20}) == [["Class b: Device power", "30 dBm", "20 dBm"]]
    assert rows({}, {"exclusions": [ZONE]}) == [["Exclusion “Dish”", "not set", "2 km around 5 km east, 5 km north"]]
    assert dotted(square({"exclusions": [ZONE]}))["exclusions.1.radius_km"] == 2


def test_a_change_that_leaves_its_slider_in_place_still_shows():
    lower = {"protection.coverage_probability": 0.9, "protection.protected_probability": 0.89}
    assert [row[2] for row in rows({}, lower)] == ["0.9", "0.89"]
    tables = [{"receiver.protection_ratio_db": {"1": -30, "2": ratio}} for ratio in (-40, -50)]
    assert len(rows(*tables)) == 1


@pytest.mark.parametrize(
    ("moved", "said"),
    [
        ({"devices.power_dbm": 20}, ""),
        ({"protection.protected_probability": 0.9}, "94 in 100 homes before and 90 in 100 homes now"),
        ({"protection.max_drop": 0.02}, "the loss allowed anywhere is unlimited before and 2 in 100 homes now"),
        ({"protection.scope": "pixel"}, "at pixel centres before and at the worst point of each pixel now"),
    ],
)
def test_violations_stay_only_under_the_same_bar(moved, said):
    text = headline.change_from_pinned(judge(square(), "exact"), judge(square(moved), "exact"))
    assert said in text and ("stays at 0%" in text) == ("not held to the same bar" not in text) == (not said)
