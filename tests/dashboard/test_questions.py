"""A visitor's questions: the channels at a place, whether the areas add up, and whether Monte Carlo agrees."""

import json
from dataclasses import replace

import pytest

import tvws
from tvws.answers.analysis.areas import add_up, read_areas
from tvws.answers.analysis.loss_sources import station_loss, stations
from tvws.answers.analysis.outcome import checked, compare_with_exact, judge
from tvws.answers.analysis.place import channel_reasons, find_place
from tvws.answers.editing.presets import preset
from tvws.answers.wording import questions
from tvws.readers.files import InputFile

REGION = {"preset": "region", "layout.pixel_km": "10", "protection.subdivisions": "1"}


@pytest.fixture(scope="module")
def front_range():
    listed = b"name,latitude,longitude,channel,erp_kw,height_m\nLookout,39.73,-105.24,20,500,200\n"
    layout = {"kind": "region", "stations": "s.csv", "bounds": [-105.6, 39.5, -104.6, 40.3], "pixel_km": 10}
    layout |= {"channel_plan": "us", "channels": [20, 21, 22, 23]}
    zone = {"name": "Table Mountain", "latitude": 40.015, "longitude": -105.27, "radius_km": 9, "channels": [22, 23]}
    study = {"layout": layout, "exclusions": [zone]}
    return tvws.solve(tvws.Scenario.from_dict(study, {"s.csv": InputFile("s.csv", listed)}))


@pytest.mark.parametrize(
    "typed",
    ["Boulder", " boulder, co", "40.015, -105.27", "40.015,-105.27", "40,015 -105,27", "105°16′W 40°01′N"],
)
def test_a_place_is_found_by_its_name_or_position(front_range, typed):
    assert find_place(front_range, typed).pixel == tvws.channels_at(front_range, 40.015, -105.27).pixel[0]


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("Bouldr", "Did you mean Boulder"),
        ("Chicago", "No town called “Chicago”"),
        ("Boulder, NV", "No town"),
        ("40.015", "is not a position"),
        ("40.015, 105.27", "outside the study"),
        ("?", "No town"),
    ],
)
def test_a_place_that_is_not_in_the_study_is_refused(front_range, typed, said):
    with pytest.raises(tvws.InputError, match=said):
        find_place(front_range, typed)


def test_each_channel_that_is_not_usable_names_its_station_or_exclusion(front_range):
    place = find_place(front_range, "Boulder")
    reasons = channel_reasons(front_range, place.pixel)
    assert questions.usable_channels(place, reasons) == "In Boulder, devices may use channel 21."
    assert questions.other_channels(reasons)[:2] == [
        "Channel 20: Lookout is received here.",
        "Channels 22–23: barred by the exclusion Table Mountain.",
    ]


def test_the_place_is_in_the_link_and_a_refused_one_stays_in_its_box(app):
    user = app(REGION, page="channels").set("text_input", "Place", "Stone Ford")
    assert "In Stone Ford, devices may use" in app(dict(user.test.query_params), page="channels").text
    assert "Did you mean Westgate" in user.set("text_input", "Place", "Westgat").text
    assert user.widget("text_input", "Place").value == "Westgat" and "Did you mean" not in user.go("share").text


def boxes(**edges):
    def box(name, west, east):
        ring = [[west, 49.7], [east, 49.7], [east, 50.3], [west, 50.3], [west, 49.7]]
        return {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}

    features = [box(name, *each) for name, each in edges.items()]
    return read_areas(InputFile("a.geojson", json.dumps({"type": "FeatureCollection", "features": features}).encode()))


def test_areas_are_reconciled_with_the_total_and_those_amiss_are_named():
    solution = tvws.solve(preset("region").replace({"layout.pixel_km": 10}))
    totals = add_up(solution, boxes(West=(9.4, 10), East=(10, 11), Middle=(9.5, 9.9), Far=(20, 21)))
    assert (totals.overlapping, totals.outside, totals.partly_outside) == ([("West", "Middle")], ["Far"], ["East"])
    assert totals.counted_again > 0 and totals.elsewhere > 0
    assert totals.in_areas - totals.counted_again + totals.elsewhere == pytest.approx(solution.admitted)
    assert f"the study's total is {solution.admitted:,.0f}." in questions.area_totals(totals)[0]


def test_monte_carlos_error_bound_covers_its_error_and_a_shifted_result_disagrees():
    solution = tvws.solve(tvws.Scenario().replace({"layout.pixel_km": 5}))
    exact, drawn = tvws.validate(solution), tvws.validate(solution, "montecarlo", 10_000)
    found = compare_with_exact(solution.scenario, exact, drawn)
    assert found.agrees and found.enough_trials and found.largest_difference < drawn.error_bound
    assert drawn.error_bound == pytest.approx(3.09 * (0.94 * 0.06 / 10_000) ** 0.5, rel=0.15)
    shifted = replace(exact, protection=exact.protection.assign(q2=exact.protection.q2 - 0.01))
    assert "does not agree" in questions.agreement(compare_with_exact(solution.scenario, shifted, drawn))


def test_one_trial_is_warned_of(app):
    user = app({"layout.pixel_km": "6"}).go("validation", "Monte Carlo")
    assert "Monte Carlo agrees" in user.text and "cannot show" not in user.text
    assert "too few trials to tell" in user.set("number_input", "Monte Carlo trials", 1).text
    assert (
        "With 1 trial, Monte Carlo cannot show"
        in user.go("validation").set("button_group", "Method", "montecarlo").text
    )


def test_a_stations_loss_is_traced_to_the_only_pixels_with_devices():
    solved = tvws.solve(tvws.Scenario().replace({"layout.pixel_km": 6}), "cci")
    station, channel = tvws.validate(solved).stations.loc[0, ["station", "channel"]]
    rows, served = solved.allocation, solved.protection.pixel[solved.protection.channel == channel]
    far, near = (
        rows[rows.channel == channel].nlargest(1, "admitted"),
        rows[rows.pixel.isin(served)].nlargest(1, "admitted"),
    )
    for kept, kind in ((far, "cci_shares"), (near, "aci_shares")):
        found = station_loss(checked(replace(solved, allocation=kept).as_it_stands()), station, channel)
        assert found.lost_share > 0 and getattr(found, kind)[kept.pixel.iloc[0]] == pytest.approx(1)


@pytest.mark.parametrize("scope", ["centre", "homes"])
def test_the_stations_losses_add_up_to_the_answers_and_the_link_names_the_station(app, scope):
    user = app(
        REGION | {"protection.scope": scope, "layout.guard_km": "5", "sampling.homes": "1", "constraint": "combined"},
        page="stations",
    )
    answer = judge(user.scenario, "combined")
    every = {label: station_loss(answer, *each) for label, each in stations(answer).items()}
    # At homes, a station's share is from the sample and its audience from everybody, so the sum has a sampling error.
    lost = sum(found.people_lost for found in every.values())
    assert lost == pytest.approx(answer.claim.viewers_lost, rel=0.03 if scope == "homes" else 1e-3)
    audiences = tvws.coverage(user.scenario).stations.groupby(["name", "channel"]).people.sum()
    assert [found.audience for found in every.values()] == pytest.approx(
        audiences[list(stations(answer).values())].tolist()
    )
    label, found = list(every.items())[1]
    assert found.aci_shares.sum() + found.cci_shares.sum() == pytest.approx(1)
    user.set("selectbox", "Station (type to search; the greatest loss is first)", label)
    assert questions.station_loses(found) in app(dict(user.test.query_params), page="stations").text
