import numpy as np
import pyproj
import pytest

from tests.propagation.landscapes import EAST_KM, NORTH_KM, at, ground_of, hills, stations_at
from tvws.core.errors import InputError
from tvws.core.runtime import progress
from tvws.propagation.p1812 import p1812_loss_db
from tvws.propagation.station_paths import Pixels, points_across, predict_losses
from tvws.propagation.terrain_paths import (
    HeightGrid,
    PathSettings,
    Stations,
    antenna_heights,
    places,
    point_to_point_db,
)

SPHERE = pyproj.Geod(a=6_371_000, f=0)
EAST, NORTH = (values.ravel() for values in np.meshgrid(*[np.linspace(-80, 80, 41)] * 2))
PIXELS = Pixels(*at(EAST, NORTH))
HILLS = hills()


def losses(ground, stations, pixels=PIXELS, frequency_mhz=600, most_db=400, link=PathSettings(), field="least_db"):  # noqa: B008
    """[station, pixel], infinite where the survey has no pair."""
    found = predict_losses(ground, stations, frequency_mhz, most_db, pixels, link)
    table = np.full((len(stations.latitude), len(pixels.latitude)), np.inf)
    table[np.repeat(np.arange(len(table)), np.diff(found.starts)), found.pixel] = getattr(found, field)
    return table


def by_geodesic(ground, start, end, mast_m, frequency_mhz):
    distance_km = SPHERE.inv(*start[::-1], *end[::-1])[2] / 1000
    count = max(int(np.ceil(distance_km / 0.5)), 4) + 1
    line = SPHERE.inv_intermediate(
        *start[::-1], *end[::-1], count, initial_idx=0, terminus_idx=0, return_back_azimuth=True
    )
    profile = np.linspace(0, distance_km, count), ground.height_at(line.lats, line.lons)
    zone = ground.zone_at(line.lats, line.lons)
    return p1812_loss_db(frequency_mhz, *profile, mast_m, zone=zone, latitude=line.lats[count // 2])


@pytest.mark.parametrize(("latitude", "longitude"), [(40, 10), (-65, 179.9)])
def test_each_figure_is_p1812_along_the_great_circle(latitude, longitude):
    ground = ground_of(HILLS / 3, EAST_KM > 45, latitude, longitude)
    north, east = np.random.default_rng(3).uniform(-0.95, 0.95, (2, 60))
    pixels = Pixels(latitude + north, (longitude + east + 180) % 360 - 180)
    station = Stations(*np.array([[latitude - 0.7], [longitude - 0.8], [150], [np.nan]]))
    start = latitude - 0.7, longitude - 0.8
    expected = [
        by_geodesic(ground, start, end, 150, 500) for end in zip(pixels.latitude, pixels.longitude, strict=True)
    ]
    error = np.abs(losses(ground, station, pixels, 500)[0] - expected)
    assert np.median(error) < 0.01 and error.max() < 0.3


@pytest.mark.parametrize(
    ("relief", "sea", "link"),
    [
        (1, False, PathSettings()),
        (0.05, False, PathSettings(clutter_m=0, step_km=2, rx_height_m=1.5)),
        (0.1, EAST_KM > -10, PathSettings(time_percent=1, polarisation="vertical", delta_n=70)),
        (0.1, EAST_KM > 30, PathSettings(clutter_m=35, rx_height_m=1.5)),
        (3, NORTH_KM > 30, PathSettings(time_percent=10, step_km=0.3, n0=400)),
    ],
)
def test_the_bound_drops_no_pair_that_point_to_point_keeps(relief, sea, link):
    ground = ground_of(HILLS * relief, sea)
    stations = stations_at([-60, -60, -60, -60, 20, 20], [-50, -50, -50, -50, 0, 0], [30, 300, 30, 30, 10, 600])
    frequency_mhz, most_db = [600, 57, 200, 790, 470, 600], np.array([130, 140, 150, 175, 160, 145])
    lattice, ends = HeightGrid.of(ground, link), places(ground, PIXELS.latitude, PIXELS.longitude)
    masts = zip(places(ground, stations.latitude, stations.longitude), antenna_heights(ground, stations), frequency_mhz)  # noqa: B905
    expected = np.array([point_to_point_db(lattice, *mast, ends, link) for mast in masts])
    expected[expected > most_db[:, None]] = np.inf
    assert 0.03 < np.isfinite(expected).mean() < 0.9
    np.testing.assert_allclose(losses(ground, stations, PIXELS, frequency_mhz, most_db, link), expected, atol=1e-4)


def test_level_ground_at_any_height_gives_one_answer():
    low, *higher = (losses(ground_of(height_m), stations_at(3, 1)) for height_m in (0, -80, 1609.3, 4000))
    assert np.isfinite(low).all()
    for other in higher:
        np.testing.assert_allclose(other, low, atol=1e-3)


@pytest.mark.parametrize(("mast_m", "rx_m"), [(100, 1.5), (1.5, 100), (1.5, 1.5)])
def test_the_loss_to_antennas_within_the_clutter_settles_as_the_step_shrinks(mast_m, rx_m):
    given, found = (ground_of(400), stations_at(mast_m=mast_m), Pixels(*at(0, 19.99))), []
    # 17.01 dB from 10 m down to 1.5 m at 600 MHz, by hand from P.2108.
    ends_m, down_db = (max(mast_m, 10), max(rx_m, 10)), 17.01 * ((mast_m < 10) + (rx_m < 10))
    for step_km in (0.5, 0.1, 0.03, 0.003):
        found.append(losses(*given, link=PathSettings(rx_m, step_km=step_km))[0, 0])
        x = np.linspace(0, 19.99, int(np.ceil(19.99 / step_km)) + 1)
        assert found[-1] == pytest.approx(p1812_loss_db(600, x, 0, *ends_m, latitude=40) + down_db, abs=0.02)
    assert np.ptp(found) < 2.5 and np.ptp(found[1:]) < 1 and np.ptp(found[2:]) < 0.5


def test_an_antenna_at_sea_has_no_clutter_to_lose_in():
    found = losses(ground_of(0, True), stations_at(mast_m=5), Pixels(*at(20, 0)), link=PathSettings(1.5))
    assert found[0, 0] == pytest.approx(p1812_loss_db(600, np.linspace(0, 20, 41), 0, 5, 1.5, zone=1), abs=0.01)


def test_a_ridge_casts_a_shadow():
    ridge = ground_of(600 * np.exp(-(((EAST_KM - 15) / 1.5) ** 2)))
    extra_db = (losses(ridge, stations_at()) - losses(ground_of(0), stations_at()))[0]
    assert extra_db[(EAST >= 20) & (EAST <= 32) & (abs(NORTH) < 10)].min() > 15
    assert abs(extra_db[EAST < 8]).max() < 1e-3


def test_a_mirrored_landscape_gives_a_mirrored_answer():
    one = losses(ground_of(HILLS), stations_at(11, 7), most_db=160).reshape(41, 41)
    other = losses(ground_of(HILLS[:, ::-1]), stations_at(-11, 7), most_db=160).reshape(41, 41)
    assert 0.1 < np.isfinite(one).mean() < 0.9 and not np.allclose(one, other)
    np.testing.assert_allclose(other[:, ::-1], one, atol=1e-3)


def test_a_whole_pixel_has_the_extremes_of_its_points():
    ground, east, north = ground_of(HILLS), EAST[::7, None], NORTH[::7, None]
    whole = Pixels(*at(east + [-2, 2, -2, 2], north + [-2, -2, 2, 2]), points_across(4, 1.5))  # noqa: RUF005
    offsets = np.reshape(np.meshgrid(*[np.linspace(-2, 2, 4)] * 2), (2, -1))
    points = Pixels(*(values.ravel() for values in at(east + offsets[0], north + offsets[1])))
    each = losses(ground, stations_at(), points, most_db=160).reshape(-1, 16)
    assert (np.isfinite(each).any(axis=1) & np.isinf(each).any(axis=1)).any() and np.isfinite(each).all(axis=1).any()
    for field, expected in (("least_db", each.min(axis=1)), ("greatest_db", each.max(axis=1))):
        np.testing.assert_allclose(
            losses(ground, stations_at(), whole, most_db=160, field=field)[0], expected, atol=1e-3
        )
    assert [points_across(2, 1), points_across(0.3, 0.1), points_across(1, 5)] == [3, 4, 2]


def test_how_the_work_is_cut_changes_nothing(monkeypatch):
    given = ground_of(HILLS), stations_at([0, 0, 9], 0, [50, 80, 50]), 600, 170, PIXELS, PathSettings()
    whole = predict_losses(*given)
    monkeypatch.setattr("tvws.propagation.station_paths._POINTS_PER_TASK", 300)
    monkeypatch.setattr("tvws.propagation.station_paths._PATHS_PER_TASK", 1)
    np.testing.assert_equal(vars(predict_losses(*given)), vars(whole))


def test_too_many_paths_are_refused():
    corners = at(EAST[:, None] + np.array([-2, 2, -2, 2]), NORTH[:, None] + np.array([-2, -2, 2, 2]))
    with pytest.raises(InputError, match=r"more than 10,000,000,000 paths.*terrain.sample_km"):
        predict_losses(ground_of(0), stations_at(), 600, 150, Pixels(*corners, 3000), PathSettings())


def test_missing_ground_is_bridged_and_named_and_never_sea_level():
    holed = ground_of(np.where(abs(EAST_KM - 30) < 5, np.nan, 2000))
    stations, beyond = stations_at([0, 30, 300, -60], 0), Pixels(*at([-70, 20, 30, 50, 120], 0))
    found = predict_losses(holed, stations, 600, np.array([400, 400, 400, 120]), beyond, PathSettings())
    assert found.off_grid.tolist() == [False, True, True, False]
    assert found.bridged.tolist() == [True, False, False, False]
    assert np.diff(found.starts).tolist() == [5, 0, 0, 1]
    assert found.least_db[:5] == pytest.approx(losses(ground_of(0), stations_at(), beyond)[0], abs=1e-3)


def test_nothing_to_survey():
    assert predict_losses(ground_of(0), stations_at([]), 600, 150, PIXELS, PathSettings()).starts.tolist() == [0]
    assert predict_losses(
        ground_of(0), stations_at(), 600, 150, Pixels(*at([], [])), PathSettings()
    ).starts.tolist() == [0, 0]
    assert predict_losses(
        ground_of(0), stations_at(), 600, 400, Pixels(*at(0, 251)), PathSettings()
    ).starts.tolist() == [0, 0]


def test_a_survey_reports_its_progress_and_can_be_stopped():
    stations, wanted = stations_at([-60, 60], 0), []
    with progress.listening(lambda stage, share: wanted.append(share)):
        losses(ground_of(0), stations)
    assert wanted == [0, 0.5, 1]

    def stop(stage, share):
        if share:
            raise KeyboardInterrupt

    with progress.listening(stop), pytest.raises(KeyboardInterrupt):
        losses(ground_of(0), stations)
