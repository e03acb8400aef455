"""What is shown and said of an answer at homes."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely

import tvws
from tvws.answers.analysis import summaries
from tvws.answers.analysis.areas import Areas, by_area
from tvws.answers.analysis.loss_sources import loss_causes
from tvws.answers.analysis.outcome import judge
from tvws.answers.analysis.place import Place, channel_reasons, profile_of
from tvws.answers.editing.presets import preset
from tvws.answers.pipeline.solution import arrays
from tvws.answers.wording import headline, questions, results, rules
from tvws.answers.wording.coverage import path_description
from tvws.core.notes.phrases import fine
from tvws.report.exports import to_geojson
from tvws.report.figures import layers

SMALL = {"layout.pixel_km": 10, "layout.guard_km": 10, "sampling.homes": 2, "sampling.links": 40}


@pytest.fixture(scope="module")
def hills():
    return preset("terrain").replace(SMALL)


@pytest.fixture(scope="module")
def centres(hills):
    return judge(hills.replace({"protection.scope": "centre"}), "combined")


@pytest.mark.parametrize(
    ("q2", "required", "said"),
    [(0.9396, 0.94, "93.96%"), (0.94 - 1e-6, 0.94, "94.0%"), (0.93126, 0.93125, "93.13%"), (0.9, 0.94, "90.0%")],
)
def test_q2_is_never_rounded_across_its_requirement(q2, required, said):
    assert results.chance(q2, required) == said


@pytest.mark.parametrize("bounds", [[9.3, 49.64, 10.7, 50.36], [-8.0, 49.64, 28.0, 50.36]], ids=["map", "globe"])
def test_the_pixel_that_is_blamed_is_the_one_whose_removal_brings_the_picture_back(bounds):
    scenario = preset("region").replace(SMALL | {"layout.bounds": bounds, "layout.pixel_km": 15})
    solution = tvws.solve(scenario)
    check = tvws.check_homes(solution, 60)
    slightly = summaries.by_home(check).query("drop < 0.05").home[:8]
    found = max((loss_causes(solution, check, home) for home in slightly), key=lambda each: each.far_share)
    assert found.aci_share + found.near_share + found.far_share == pytest.approx(1)
    for row in found.pixels.itertuples():
        assert tvws.channels_at(solution, row.latitude, row.longitude).pixel[0] == row.pixel
    first, pair = found.pixels.iloc[0], found.pair
    rows = solution.allocation
    without = replace(solution, allocation=rows[(rows.pixel != first.pixel) | (rows.channel != pair.channel)])
    after = tvws.check_homes(without, 60).homes.q2[pair.name]
    assert (after - pair.q2) / (pair.q1 - pair.q2) == pytest.approx(first.share, rel=0.1)


def test_the_path_that_is_drawn_runs_from_the_blamed_pixel_to_the_home(centres):
    check = centres.solution.homes
    found = loss_causes(centres.solution, check, summaries.by_home(check).home[0])
    assert found.profile.length_km == pytest.approx(found.pixels.distance_km.iloc[0], rel=0.01)
    ground = arrays(centres.solution)[0].terrain
    assert found.profile.ground_m[-1] == pytest.approx(
        ground.height_at(found.pair.latitude, found.pair.longitude), abs=1
    )


def test_a_station_is_over_its_limit_only_beyond_its_sampling_error(centres):
    check = centres.solution.homes
    stations = check.stations.head(4).assign(
        homes=[99, 99, 99, 5], lost_share=[0.01, 0.006, 0.002, 0.5], lost_share_error=0.002
    )
    verdicts = summaries.by_station(replace(check, stations=stations, station_limit=0.005)).against_limit
    assert verdicts.tolist() == ["over", "too close to call", "under", "too few homes"]


def test_over_terrain_viewers_lost_are_those_at_homes_wherever_they_stand(centres):
    solution, validation = centres.solution, centres.validation
    lost = solution.homes.viewers_lost
    assert lost > 2 * validation.viewers_lost
    halves = Areas(("west", "east"), (shapely.box(9, 49, 10, 51), shapely.box(10, 49, 11, 51)))
    assert by_area(tvws.solve(solution.scenario), halves, validation).viewers_lost.sum() == pytest.approx(
        lost, rel=1e-3
    )
    assert json.loads(to_geojson(solution, validation))["tvws"]["homes"]["viewers_lost"] == lost
    assert f"goes from {fine(solution.homes.viewing_lost_share)} to" in headline.change_from_pinned(centres, centres)


def test_rules_are_judged_at_the_optimums_homes_within_the_contours_and_beyond(hills):
    found = tvws.compare_rules(hills.replace({"protection.scope": "centre"}), frontier=False, margin=False)
    assert found.optimum.solution.admitted == tvws.solve(hills, "combined").admitted
    table, fcc = found.table.set_index("constraint"), tvws.solve(hills, "fcc")
    within = tvws.check_homes(tvws.judge_under(fcc, hills.replace({"protection.service": "contour"}))).viewers_lost
    assert table.viewers_lost.fcc == table.viewers_lost_received.fcc == tvws.check_homes(fcc).viewers_lost
    assert table.viewers_lost_contour.fcc == within < table.viewers_lost.fcc
    assert rules.finding(found).startswith("For everyone who receives a station")
    share = tvws.check_homes(tvws.judge_under(fcc, hills.replace({"protection.service": "contour"}))).lost_share
    assert all("limit is" in said or "allows" in said for said in rules.verdicts(found))
    assert f"{100 * share:.2g}% under the FCC rule" in rules.otherwise(found)


def test_empty_land_is_not_passed_off_as_having_no_tv(hills):
    solution = tvws.solve(hills.replace({"layout.pixel_km": 5, "layout.population_spread_km": 0}))
    layout = arrays(solution)[0]
    empty = (layout.people == 0) & (layout.inside == 1)
    assert empty.any()
    for layer in (layers.coverage(layout), layers.free_channels(layout), layers.signal(layout, 21)):
        assert np.isnan(layer.raster.values[empty]).all() and not np.isnan(layer.raster.values[layout.people > 0]).any()
        assert "no homes" in layer.scale.missing
    pixel = int(empty.argmax())
    assert "no homes" in questions.usable_channels(Place("Here", pixel, (0, 0)), channel_reasons(solution, pixel))
    assert "No homes" in path_description(profile_of(solution, pixel))
    assert json.loads(to_geojson(solution))["features"][pixel]["properties"]["tv_channels"] is None
