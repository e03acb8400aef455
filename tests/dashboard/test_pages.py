"""The pages' logic. Charts and maps need a browser, and are in test_browser.py."""

import re
import threading

import pytest

import tvws
from dashboard.jobs import QUEUE, Client, Task
from dashboard.shell import PAGES
from tvws.answers.editing import uploads
from tvws.answers.editing.entries import in_words
from tvws.answers.editing.presets import preset
from tvws.core.notes.phrases import about, percent
from tvws.readers.files import InputFile
from tvws.scenario.fields import parameters
from tvws.scenario.sections import Device, Propagation, Protection, Receiver, Solver
from tvws.scenario.tables import Wraparound
from tvws.solver.allocation import CONSTRAINTS

COARSE = {"layout.pixel_km": "6", "protection.subdivisions": "1"}
MARKUP = "<img src=x> **bold** [link](http://x)"


def test_it_opens_on_four_answers(app):
    text = app({"protection.subdivisions": "1"}).text
    for constraint in CONSTRAINTS:
        solution = tvws.solve(preset("sample").replace({"protection.subdivisions": 1}), constraint)
        violated = tvws.validate(solution).violated_share
        admitted = f"{percent(solution.admission_ratio)} of demand admitted{about(solution.admitted)} devices"
        assert f"{admitted}{percent(violated)} of TV reception" in text


def test_a_closer_guarantee_replaces_the_first(app):
    def figure(**changes):
        whole = user.scenario.replace({"protection.scope": "pixel"} | changes)
        return f"whole pixels: {about(tvws.solve(whole, 'exact', cache=False).admitted)} devices"

    user = app({"layout.pixel_km": "10", "devices.power_dbm": "28.5"}, wait=False)
    while not any(task.in_subprocess for task in user.session.awaited):
        assert user.session.client.job(user.session.awaited[0]).done.wait(180)
        user.run(wait=False)
    first, closer = figure(**{"protection.subdivisions": 1}), figure()
    assert first != closer
    assert first in user.text and "closer figure is being worked out" in user.text
    assert closer in user.run().text and "closer figure" not in user.text


def test_the_headline_passes_over_a_constraint_that_harms_tv(app):
    user = app(COARSE | {"protection.margin_db": "-6"})
    assert tvws.validate(tvws.solve(user.scenario)).violated_share > 0
    assert f"centres only{about(tvws.solve(user.scenario, 'exact').admitted)} devices" in user.text
    assert user.markup.index("card exact") < user.markup.index("card combined")


def test_the_limit_on_the_loss_anywhere_is_a_slider(app):
    user = app(COARSE).set("select_slider", "Allowed loss anywhere", 2.0)
    assert user.scenario.protection.max_drop == 0.02
    assert user.set("select_slider", "Allowed loss anywhere", 100.0).scenario.protection.max_drop is None


def test_exact_does_not_hold_up_the_others(app, monkeypatch):
    from dashboard import work

    user, judge, let_go = app(COARSE), work.judge, threading.Event()

    def slow_exact(scenario, constraint, progress):
        assert constraint != "exact" or let_go.wait(120)
        return judge(scenario, constraint, progress)

    monkeypatch.setattr(work, "judge", slow_exact)
    monkeypatch.setattr(work.waiting, "PATIENCE_S", 60)
    text = user.set("select_slider", "Device power", 7.0, wait=False).text
    let_go.set()
    assert (text.count("of demand admitted"), text.count("Solving…")) == (3, 2)


def test_sliders_keep_their_values_on_every_page_and_reach_the_address(app):
    user = (
        app(COARSE)
        .set("select_slider", "Device power", 20.0)
        .set("select_slider", "Allowed loss at the coverage edge", 2.0)
    )
    for page in PAGES:
        assert user.go(page).widget("select_slider", "Device power").value == 20
    assert user.scenario.protection.protected_probability == 0.93
    assert app(dict(user.test.query_params)).scenario == user.scenario


def test_a_slider_leaves_an_unusual_value_of_another_alone(app):
    user = app(COARSE | {"devices.power_dbm": "63.3"}).set("select_slider", "Safety margin", 1.0)
    assert (user.scenario.devices[0].power_dbm, user.scenario.protection.margin_db) == (63.3, 1)


def test_sliders_move_the_chosen_class(app):
    user = app(COARSE | {"preset": "two-systems"}).set("selectbox", "Power and demand of", "hotspots")
    user.set("select_slider", "Device power", 36.0)
    assert [device.power_dbm for device in user.scenario.devices] == [20, 36]


def test_a_field_and_its_slider_follow_each_other(app):
    user = app(COARSE).go("scenario", "Devices").set("text_input", "Device power (dBm)", "12.5")
    assert user.widget("select_slider", "Device power").value == 12.5
    assert user.set("select_slider", "Device power", 20.0).widget("text_input", "Device power (dBm)").value == "20"


@pytest.mark.parametrize(
    ("tab", "section"),
    [
        ("Layout", Wraparound),
        ("TV receiver", Receiver),
        ("Devices", Device),
        ("Protection", Protection),
        ("Propagation", Propagation),
        ("Solver", Solver),
    ],
)
def test_every_parameter_has_a_widget_with_its_help(app, tab, section):
    main = app(COARSE).go("scenario", tab).test.main
    helps = " ".join(
        each.help for kind in ("number_input", "selectbox", "toggle", "text_input") for each in main.get(kind)
    )
    assert {name for name, about in parameters(section).items() if in_words(about.help) not in helps} <= {
        "kind",
        "per_person",
    }


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ({"layout.eirp_dbw": "-60"}, "No pixel has TV coverage"),
        ({"layout.eirp_dbw": "120"}, "No usable channel is free"),
        ({"devices.density_per_km2": "0"}, "There is no demand"),
        ({"layout.pixel_km": "0.01"}, "km or more would fit"),
        ({"propagation.tv_sigma_db": "0.5"}, "Only Monte Carlo applies"),
        ({"protection.margin_db": "99"}, "The link's “Safety margin” (Scenario › Protection) was left out"),
    ],
)
def test_odd_scenarios_are_explained_and_break_no_page(app, query, said):
    user = app(COARSE | {"layout.pixel_km": "10"} | query)
    assert said in user.text
    for page in ("scenario", "optimization", "validation", "channels", "share"):
        user.go(page)


def test_a_long_solve_says_so_waits_its_turn_and_stops_with_a_slider(app):
    let_go = threading.Event()
    other = QUEUE.submit(Client(), Task("solve", "another user's", "Solving", lambda _: let_go.wait(120), seconds=60))
    try:
        user = app({"layout.pixel_km": "0.25"}, wait=False)
        assert "pixels this will take" in user.text
        assert "waiting its turn, behind 1 job" in user.test.get("progress")[0].proto.text
        assert app(COARSE).text.count("of demand admitted") == 4
        superseded = user.session.client.job(user.session.awaited[0])
        user.set("select_slider", "Device power", 20.0, wait=False)
        assert superseded.done.wait(60) and superseded.stopping and not other.done.is_set()
        user.session.client.present = lambda: False
    finally:
        let_go.set()


def test_a_heavy_exact_solve_runs_apart_and_gives_the_same_figures(app, monkeypatch):
    from dashboard import work

    monkeypatch.setattr(work.effort, "outcome_s", lambda scenario, size, name: 1e3 if name == "exact" else 0.1)
    user = app(COARSE | {"devices.power_dbm": "27.125"}, wait=False)
    while not any(task.in_subprocess for task in user.session.awaited):
        assert user.session.client.job(user.session.awaited[0]).done.wait(180)
        user.run(wait=False)
    exact = tvws.solve(user.scenario, "exact", cache=False)
    expected = f"{percent(exact.admission_ratio)} of demand admitted{about(exact.admitted)} devices"
    assert expected in user.run().text


def test_a_ratio_table_is_announced_as_slow(app):
    user = app({"receiver.protection_ratio_db": '{"1": -30, "2": -50}'}, wait=False)
    QUEUE.withdraw(user.session.client, lambda _: True)
    assert "pixels this will take" in user.text


def test_validation_by_each_method_and_on_finer_pixels(app):
    user = app(COARSE).go("validation").set("number_input", "Finer check (×)", 2)
    assert "at the centres of pixels 2 times smaller" in user.text
    user.set("button_group", "Method", "montecarlo").set("number_input", "Monte Carlo trials", 500)
    user.set("number_input", "Seed", 7)
    expected = tvws.validate(tvws.solve(user.scenario), "montecarlo", 500, 7, 2)
    assert user.test.dataframe[0].value.min_q2[0] == expected.min_q2
    methods = user.go("validation", "Monte Carlo").test.dataframe[0].value
    assert list(methods.method) == ["exact", "montecarlo", "fenton-wilkinson"]


def test_the_safe_margin_can_be_taken_over(app):
    user = app(COARSE | {"protection.margin_db": "-3"}).go("validation", "Safe margin").click("Use this margin")
    assert user.scenario.protection.margin_db == tvws.safe_margin(user.scenario).margin_db


def test_every_layer_and_a_typed_position(app):
    user = app({"preset": "region"}, page="channels")
    for layer in user.widget("selectbox", "Map").options:
        assert 'class="legend"' in user.set("selectbox", "Map", layer).markup
    user.set("text_input", "Place", "50.2, 9.6")
    expected = tvws.channels_at(tvws.solve(user.scenario), 50.2, 9.6)
    assert user.test.dataframe[0].value.sort_index().signal_dbm.equals(expected.signal_dbm)
    assert "outside the study" in user.set("text_input", "Place", "10, 9.6").text


def test_pin_compare_and_go_back(app):
    user = app(COARSE).click("Pin").set("select_slider", "Device power", 40.0).go("compare")
    assert "Device power 30 dBm 40 dBm" in " ".join(user.text.split())
    assert user.click("Go back to the pinned one").widget("select_slider", "Device power").value == 30


def test_a_sweep_of_two_parameters_and_the_cases(app):
    user = app(COARSE).go("sensitivity").set("button_group", "Vary", "own")
    user.set("selectbox", "First parameter", "devices.indoor")
    user.set("selectbox", "Second parameter (optional)", "receiver.pattern")
    assert len(user.test.dataframe[0].value) == 2 * 2 * len(CONSTRAINTS)
    assert set(user.go("sensitivity", "Cases A to D").test.dataframe[0].value.case) == set("ABCD")


def test_classes_are_added_and_removed_and_their_names_stay_text(app):
    user = app(COARSE).go("scenario", "Devices").set("text_input", "Name", MARKUP).click("Add a class")
    assert MARKUP in user.go("channels").text
    assert "<img" not in user.markup
    assert not any("**bold**" in each.value for each in (*user.test.markdown, *user.test.caption))
    assert [each.name for each in user.go("scenario", "Devices").click("Remove this class").scenario.devices] == [
        "class 2"
    ]


def upload(user, shared, stations, population):
    files = {"stations": stations, "population": population}
    read = {role: InputFile.read(shared / "data" / name) for role, name in files.items()}
    user.session.adopt(lambda: uploads.with_files(user.scenario, read))
    return user.go("scenario", "Your files")


def test_the_workbook_is_corrected_with_the_offered_lines(app, shared):
    user = upload(app(COARSE), shared, "us_station_baseline_2014.xlsx", "us_colorado_tracts_2020.txt")
    assert "has no unit" in user.text
    user.click("Use this")
    offered = re.findall(r'<p class="words">([^<]*)', user.markup.partition("notice error")[2])
    user.test.button(f"fix_{next(n for n, label in enumerate(offered) if 'west' in label.lower())}").click()
    user.run()
    assert user.scenario.layout.station_columns == {"erp_kw": "erp", "longitude_west": "lon"}
    assert "Read as:" in user.text


def test_the_lithuanian_files_are_corrected_by_column(app, shared):
    user = upload(app(COARSE), shared, "lt_dvbt_transmitters.csv", "lt_towns.txt")
    wanted = tvws.Scenario.load(shared / "data/lithuania.toml").layout
    corrections = [("population", "name", "ascii name")]
    for role, meaning, column in [*corrections, ("stations", "height_m", "H_TRAN")]:
        user.test.selectbox(f"meaning_{role}").set_value(meaning)
        user.test.selectbox(f"column_{role}").set_value(str(column))
        user.run().test.button(f"apply_{role}").click()
        user.run()
    offered = re.findall(r'<p class="words">(Column[^<]*)', user.markup)
    user.test.button(f"fix_{next(n for n, label in enumerate(offered) if 'the ERP in dBW' in label)}").click()
    assert "Read as:" in user.run().text
    layout = user.scenario.layout
    assert (layout.station_columns, layout.population_columns) == (wanted.station_columns, {"name": "ascii name"})
