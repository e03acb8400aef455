"""Terrain, areas and other worlds on the pages, without a browser."""

import json
import re
import threading

import pytest

import tvws
from dashboard import work
from tvws.answers.analysis import model_comparison
from tvws.answers.editing import links
from tvws.answers.editing.differences import coverage_key
from tvws.answers.editing.presets import preset
from tvws.answers.pipeline.layouts import build_layout
from tvws.answers.wording import claims
from tvws.core.notes.phrases import about, fine, percent
from tvws.readers.files import InputFile

HILLS = {"preset": "terrain", "layout.pixel_km": "8", "protection.subdivisions": "1", "protection.scope": "centre"}
HOMES = HILLS | {"layout.pixel_km": "10", "layout.guard_km": "10", "sampling.homes": "1", "sampling.links": "40"}


def halves():
    def box(name, west, east):
        ring = [[west, 49], [east, 49], [east, 51], [west, 51], [west, 49]]
        shape = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"name": name, "state": "One"}, "geometry": shape}

    features = [box("<b>West</b>", 9, 10), box("East", 10, 11)]
    return InputFile("halves.geojson", json.dumps({"type": "FeatureCollection", "features": features}).encode())


def test_a_flat_region_says_so_beside_its_headline_and_offers_the_hills(app):
    user = app(HILLS | {"preset": "region"})
    assert "takes the ground as flat" in user.text
    assert user.go("terrain").click("Open the example with hills", wait=False).scenario == preset("terrain")


def test_over_terrain_centres_are_not_to_be_quoted_and_homes_are_one_click_away(app):
    user = app(HOMES)
    at_homes = user.scenario.replace({"protection.scope": "homes"})
    erring = at_homes.replace({"calibration": {"tv_error_db": 10, "cci_error_db": 10}})
    lead, off, centres = map(tvws.solve, (at_homes, erring, user.scenario))
    assert "The answer: protecting pixel centres" in user.text and "The figure to quote" not in user.text
    assert f"Protecting TV at homes: {claims.admitted(lead)}" in user.text
    user.click("Protect homes")
    assert f"at homes{claims.devices(lead)} devices {claims.ratio(lead)} of demand" in user.text
    check = tvws.check_homes(lead)
    assert claims.total_range(lead) in user.text and f"{fine(check.lost_share)} of TV viewing is lost" in user.text
    assert "The limit is" in user.text and not re.search("(?i)viewers lost|ruin", user.text)
    assert f"measurements: {claims.devices(off)} devices" in user.text
    assert f"centres only: {about(centres.admitted)} devices" in user.text
    assert user.markup.count('class="count"') == 1 and "No violation found" not in user.text


def test_the_communities_are_mapped_with_the_constraints_that_bind_and_10_percent_is_one_click(app):
    user = app(HOMES | {"protection.scope": "homes", "devices.per_person": "5"}, page="optimization")
    table = tvws.solve(user.scenario).constraints
    shown = user.test.dataframe[0].value
    assert 0 < len(shown) == table.binds.sum() and f"{len(shown):,} bind, in" in user.text
    assert "TV channels whose allowance is used up" in user.text
    user = app({"layout.pixel_km": "6", "protection.subdivisions": "1"})
    assert "exceeded 50% of the time" in user.text
    assert "exceeded 10% of the time, as the FCC" in user.click("Use 10% of the time").text


def test_at_homes_the_pages_offer_what_applies_and_trace_a_homes_harm(app):
    user = app(HOMES | {"protection.scope": "homes"}, page="validation")
    assert "Monte Carlo cannot judge an answer at homes" in user.go("validation", "Monte Carlo").text
    check = tvws.check_homes(tvws.solve(user.scenario, "fcc"), 300)
    user.go("validation").set("button_group", "Check the answer, or another result for comparison", "fcc")
    assert "For comparison, FCC rule admits" in user.set("number_input", "Homes", 300).text
    second = check.homes.assign(fall=check.homes.q1 - check.homes.q2).groupby("home").fall.max().nlargest(2).index[1]
    user.set("selectbox", "Click a home, or choose one of the worst", int(second))
    assert f"At {check.homes.latitude[check.homes.home == second].iloc[0]:.4f}°" in user.text
    assert "of the harm" in user.text
    assert user.go("channels").test.dataframe[0].value.receiving_share.between(0, 1).all()
    for layer in user.widget("selectbox", "Map").options:
        assert 'class="legend"' in user.set("selectbox", "Map", layer).markup


def test_flat_and_terrain_stand_side_by_side(app):
    user = app(HILLS, page="terrain")
    over, flat = (tvws.solve(each) for each in (user.scenario, user.scenario.replace({"terrain": None})))
    assert f"{percent(over.admission_ratio)} of demand is admitted" in user.text
    assert f"and {percent(flat.admission_ratio)}." in user.text
    inside = build_layout(user.scenario).inside
    covered = [
        {(row.pixel, row.channel) for row in each.protection.itertuples() if inside[row.pixel]} for each in (over, flat)
    ]
    assert f"agree on {percent(len(covered[0] & covered[1]) / len(covered[0] | covered[1]))}" in user.text
    for layer in user.widget("selectbox", "Map").options:
        assert user.set("selectbox", "Map", layer).markup.count("map-title") == 2


def test_the_flat_answer_is_judged_over_terrain(app):
    user = app(HILLS, page="terrain").go("validation", "Another model")
    moved = tvws.judge_under(tvws.solve(model_comparison.flat(user.scenario)), user.scenario)
    expected, shown = tvws.validate(moved), user.test.dataframe[0].value
    assert expected.covered_channel_share > 0
    assert shown.covered_channel_share.tolist() == [0, expected.covered_channel_share]
    assert shown.violated_share[1] == expected.violated_share


def test_a_survey_under_way_outlives_a_device_slider_but_not_the_terrain(app, monkeypatch):
    let_go = threading.Event()

    def slow_survey(scenario):
        assert let_go.wait(120)
        return build_layout(scenario)

    def survey():
        (task,) = user.session.awaited
        return user.session.client.job(task)

    user = app(HILLS, page="terrain")
    monkeypatch.setattr(work, "build_layout", slow_survey)
    monkeypatch.setattr(work.waiting, "PATIENCE_S", 0.01)
    try:
        user.session.change({"receiver.height_m": 11})
        while "Predicting" not in user.run(wait=False).session.awaited[0].title:
            survey().done.wait(120)
        first = survey()
        user.set("select_slider", "Device power", 9.0, wait=False)
        assert survey() is first
        user.session.change({"terrain": None})
        user.go("channels")
        assert first not in [job for _, job in user.session.client.jobs.values()]
    finally:
        let_go.set()


@pytest.mark.parametrize(
    ("key", "value", "same"),
    [
        ("devices.power_dbm", 9, True),
        ("protection.max_drop", 0.02, True),
        ("receiver.protection_ratio_db", {"1": -30, "2": -40}, True),
        ("protection.coverage_probability", 0.97, False),
        ("terrain.step_km", 1, False),
    ],
)
def test_what_leaves_the_coverage_as_it_is(key, value, same):
    scenario = preset("terrain")
    assert (coverage_key(scenario.replace({key: value})) == coverage_key(scenario)) == same


def test_areas_add_up_to_the_whole_and_can_be_grouped(app):
    user = app(HILLS | {"preset": "region"}, page="areas")
    user.session.areas = halves()
    table = user.run().test.dataframe[0].value
    assert table.area.tolist() == ["<b>West</b>", "East"]
    assert table.admitted.sum() == pytest.approx(tvws.solve(user.scenario).admitted)
    assert user.set("text_input", "Group by column", "state").test.dataframe[0].value.area.tolist() == ["One"]
    assert "has no column" in user.set("text_input", "Group by column", "county").text


def test_a_link_carries_terrain_settings_and_exclusions():
    zone = {"name": "007", "latitude": 50, "longitude": 10, "radius_km": 5, "channels": [21]}
    scenario = preset("terrain").replace({"terrain.step_km": 1, "exclusions": [zone], "rules.reference_distance_m": 9})
    for each in (scenario, model_comparison.flat(scenario)):
        assert links.from_query(links.to_query(each)) == (each, [])


def test_a_link_leaves_out_what_needs_an_upload():
    own = preset("terrain").replace({"terrain.elevation": "a.tif", "devices.power_dbm": 9}, {"a.tif": halves()})
    assert links.needs_uploads(own)
    assert links.to_query(own) == {"uploads": "missing", "devices.power_dbm": "9"}


def test_the_channels_page_gives_each_rules_verdict_and_power(app):
    user = app({"layout.pixel_km": "8", "devices.power_dbm": "20"}, page="channels")
    open_to_fcc = tvws.solve(user.scenario, "fcc")
    pixel = open_to_fcc.permitted.pixel.iloc[0]
    x_km, y_km = open_to_fcc.pixels.loc[pixel, ["x_km", "y_km"]]
    shown = user.set("text_input", "Place", f"{x_km:.2f}, {y_km:.2f}").test.dataframe[0].value
    for rule in ("fcc", "single"):
        solution = tvws.solve(user.scenario, rule)
        permitted = solution.permitted[solution.permitted.pixel == pixel].set_index("channel").power_dbm
        up_to_own = shown.set_index("channel")[f"{rule}_dbm"].dropna().clip(upper=20)
        assert len(permitted) and up_to_own.to_dict() == permitted.to_dict()
        assert set(shown.channel[shown[rule] == "yes"]) == set(permitted.index[permitted >= 20])


def test_contours_once_switched_on_are_on_every_map(app):
    user = app(HILLS | {"preset": "sample", "exclusions": '[{"x_km": 9, "y_km": 9, "radius_km": 9}]'})
    assert "Exclusions" in user.text and "FCC contours" not in user.text
    assert "FCC contours" in user.set("toggle", "FCC contours", True).text
    for page in ("optimization", "validation", "channels"):
        assert "FCC contours" in user.go(page).text
