from tests.readers.terrain.grids import cells, tif
from tests.readers.terrain.test_plausibility import HEADER, LOSS, study, with_signal


def test_what_a_signal_grid_may_hold_is_offered(app):
    user = app(page="scenario")
    user.session.adopt(lambda: with_signal(LOSS))
    assert "rises with the distance" in user.go("scenario", "Your files").text
    user.click("Use this")
    assert user.scenario.signals[0].holds == user.widget("selectbox", "Grid holds").value == "loss"
    assert "rises with the distance" not in user.text


def test_elevation_in_feet_is_warned_of_beside_the_choice_of_its_unit(app):
    stations = f"{HEADER},ground_elevation_m\nA,39.5,-104.5,25,1,150,300\n"
    user = app(page="scenario")
    user.session.adopt(lambda: study(tif(*cells(lambda *_: 984)), {"terrain.elevation": "g.tif"}, stations))
    assert "seems to be in feet" in user.go("scenario", "Your files").text
    assert "seems to be in feet" not in user.set("selectbox", "Elevation unit", "ft").text
