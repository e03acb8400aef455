import numpy as np
import pytest
import shapely
from pyproj import Geod

import tvws
from tests.plain import region, square
from tvws.answers.pipeline.layouts import build_layout, problem_size
from tvws.answers.pipeline.radios import aci_links
from tvws.core.notes.study import ForeignReceiver
from tvws.interference import aci
from tvws.readers.files import InputFile
from tvws.tv_coverage.grid import Grid, people_by_cell

EARTH = Geod(ellps="WGS84")
HEADER = "name,latitude,longitude,channel,erp_kw,height_m\n"


def with_stations(text, **layout):
    layout = {"kind": "region", "stations": "s.csv", "guard_km": 0, "channel_plan": "europe"} | layout
    return tvws.Scenario.from_dict({"layout": layout}, {"s.csv": InputFile("s.csv", text.encode())})


@pytest.mark.parametrize(("changes", "radius_km"), [({}, 40.5), ({"receiver.antenna": "settop"}, 4.5)])
def test_coverage_radius(changes, radius_km):
    found = build_layout(tvws.Scenario().replace(changes)).stations.coverage_radius_km
    assert found.to_numpy() == pytest.approx(radius_km, abs=0.05 if not changes else 0.2)


def test_the_tables_of_the_square_are_whole():
    solution = tvws.solve(tvws.Scenario())
    assert len(solution.pixels) == 3600 and solution.demand == pytest.approx(4000 * 116**2)
    assert solution.pixels.x_km.min() == pytest.approx(58 / 60) and solution.pixels.latitude.isna().all()
    assert set(solution.allocation.channel) == set(solution.protection.channel) == set(range(1, 41))
    assert solution.allocation.admitted.sum() == pytest.approx(solution.admitted)
    beside_second_tower = tvws.channels_at(solution, x_km=88, y_km=30)
    assert list(beside_second_tower.query("status == 'tv'").channel) == list(range(2, 41, 4))


@pytest.mark.parametrize(("latitude", "longitude"), [(51.5, 0), (0, 30), (-17, 180), (70, 25)])
def test_signals_follow_geodesics_across_greenwich_the_equator_and_the_date_line(latitude, longitude):
    west, east = ((longitude + side + 180) % 360 - 180 for side in (-0.6, 0.6))
    at = (latitude + 0.1, (longitude + 0.2 + 180) % 360 - 180)
    scenario = with_stations(
        f"{HEADER}One,{at[0]},{at[1]},30,10,150", bounds=[west, latitude - 0.5, east, latitude + 0.5]
    )
    solution = tvws.solve(scenario)
    pairs = solution.protection.merge(solution.pixels)
    distance_km = (
        EARTH.inv(pairs.longitude, pairs.latitude, np.full(len(pairs), at[1]), np.full(len(pairs), at[0]))[2] / 1000
    )
    assert len(pairs) > 50 and pairs.tower_distance_km.to_numpy() == pytest.approx(distance_km, rel=0.005)
    assert pairs.signal_dbm.to_numpy() == pytest.approx(
        72.15 + 9.15 - tvws.p1546_loss_db(546, distance_km, 150), abs=0.01
    )
    outline = shapely.segmentize(shapely.box(-0.6, latitude - 0.5, 0.6, latitude + 0.5), 0.01)
    assert solution.demand == pytest.approx(4000 * abs(EARTH.geometry_area_perimeter(outline)[0]) / 1e6, rel=1e-3)


def test_a_pattern_by_bearing_is_turned_to_true_north():
    """Far from the projection's centre at a high latitude, grid north is degrees off."""
    bearings = np.arange(0, 360, 10)
    erp_dbw = 30 + 10 * np.sin(np.radians(bearings))
    text = f"name,latitude,longitude,channel,height_m,{','.join(f'E_{b}' for b in bearings)}\nOne,68,26,30,200,"
    scenario = with_stations(
        text + ",".join(map(str, erp_dbw)), bounds=[14, 67.5, 27, 68.5], station_columns={"erp_dbw": "E_*"}
    )
    solution = tvws.solve(scenario.replace({"devices.density_per_km2": 0}))
    pairs = solution.protection.merge(solution.pixels)
    bearing, _, metres = EARTH.inv(np.full(len(pairs), 26), np.full(len(pairs), 68), pairs.longitude, pairs.latitude)
    expected = (
        np.interp(bearing, bearings, erp_dbw, period=360) + 32.15 + 9.15 - tvws.p1546_loss_db(546, metres / 1000, 200)
    )
    assert len(pairs) > 20 and pairs.signal_dbm.to_numpy() == pytest.approx(expected, abs=0.05)


def test_the_guard_ring_is_protected_and_has_no_demand():
    guarded, bare = (tvws.solve(region({"layout.guard_km": km, "devices.power_dbm": 40}), "cci") for km in (20, 0))
    ring = guarded.pixels[guarded.pixels.demand == 0]
    assert ring.admitted.sum() == 0 and guarded.protection.pixel.isin(ring.pixel).any()
    assert guarded.demand == pytest.approx(bare.demand) and guarded.admitted < bare.admitted


@pytest.mark.parametrize("spread_km", [0, 0.3, 10, 100])
def test_people_are_conserved(spread_km):
    solution = tvws.solve(region({"layout.population_spread_km": spread_km}, people=True))
    assert solution.pixels.people.sum() == pytest.approx(164_000) == 2 * solution.demand


def test_people_spread_evenly_over_their_own_part_of_a_disc():
    grid, points = Grid(40, 40, 1.0), np.array([[16.0, 20], [24, 20]])
    people = people_by_cell(
        grid, np.ones(1600), shapely.box(0, 0, 40, 40), points, np.array([1000.0, 3000]), 10
    ).reshape(40, 40)
    area_km2 = shapely.Point(16, 20).buffer(10, 64).intersection(shapely.box(0, 0, 20, 40)).area
    assert (people[20, 10], people[20, 28], people[20, 4]) == pytest.approx(
        (1000 / area_km2, 3000 / area_km2, 0), rel=0.01
    )


def test_offsets_come_from_frequencies():
    scenario = with_stations(f"{HEADER}One,40,-105,14,1,50", bounds=[-105.1, 39.9, -104.9, 40.1], channel_plan="us")
    scenario = scenario.replace({"receiver.protection_ratio_db": {"-1": -28, "1": -26, "3": -46}})
    channels = build_layout(scenario).channels
    ratios, at = aci.ratios_db(aci_links(scenario), channels, 0), list(channels.labels).index
    expected = {
        (20, 19): -28,
        (20, 15): -28,
        (20, 21): -26,
        (20, 22): -36,
        (20, 40): -46,
        (6, 7): -46,
        (13, 14): -np.inf,
    }
    assert {pair: ratios[at(pair[0]), at(pair[1])] for pair in expected} == expected
    assert ratios[at(4), at(5)] == pytest.approx(-26 - 10 * (10 / 6 - 1))
    assert aci.ratio_curve_db({1: -30, 3: -50}, np.array([-2.0, -9])) == pytest.approx([-40, -50])


@pytest.mark.parametrize("constraint", ["combined", "exact"])
@pytest.mark.parametrize(
    ("make", "ratio", "words"),
    [
        (lambda: square({"layout.eirp_dbw": -60, "devices.density_per_km2": 10}), 1, "No pixel has TV coverage"),
        (lambda: square({"layout.eirp_dbw": 110}), 0, "No usable channel is free"),
        (lambda: square({"devices.density_per_km2": 0}), 0, "no demand"),
        (lambda: region({"layout.bounds": [30, 10, 30.2, 10.2], "devices.density_per_km2": 9}), 1, "No pixel has TV"),
    ],
)
def test_empty_problems_are_explained_answers(make, ratio, words, constraint, tmp_path):
    solution = tvws.solve(make(), constraint)
    assert solution.admission_ratio == pytest.approx(ratio) and any(words in note for note in solution.notes)
    for method in ("exact", "montecarlo", "fenton-wilkinson"):
        solution.save(tmp_path, tvws.validate(solution, method, 100))
        assert tvws.validate(tvws.Solution.load(tmp_path), method, 100, refine=2).violated_share == 0


def test_coarse_pixels_are_warned_of():
    assert ["coarse" in " ".join(tvws.solve(square({"layout.pixel_km": km})).notes) for km in (8, 2)] == [True, False]


def test_no_note_calls_a_harmful_answer_safe():
    solution = tvws.solve(square({"protection.scope": "pixel"}), "aci")
    notes = " ".join(solution.notes)
    assert tvws.validate(solution).violated_share > 0 and "coarse" in notes and "safe" not in notes


def test_a_grid_too_large_is_refused_with_a_size_that_fits(monkeypatch):
    monkeypatch.setenv("TVWS_MEMORY_GIB", "1")
    with pytest.raises(tvws.InputError, match=r"layout\.pixel_km.*GiB") as refusal:
        tvws.solve(tvws.Scenario().replace({"layout.pixel_km": 0.01}))
    fitting_km = float(str(refusal.value).split("Pixels of ")[1].split()[0])
    assert 0.7 * 2**30 < problem_size(tvws.Scenario().replace({"layout.pixel_km": fitting_km})).memory_bytes < 2**30


def test_receivers_that_are_foreign_to_the_plan_are_warned_of():
    atsc = {"receiver.noise_dbm": -99, "receiver.required_snr_db": 15}
    usual, foreign = (tvws.solve(region(changes)).remarks for changes in ({}, atsc))
    warnings = [note for note in foreign if isinstance(note, ForeignReceiver)]
    assert [(note.given, note.usual) for note in warnings] == [("ATSC", "DVB-T")] and warnings[0] not in usual
