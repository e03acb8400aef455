import numpy as np
import pytest

from tests.propagation.landscapes import EAST_KM, at, ground_of, hills
from tvws.propagation.device_paths import cochannel_loss_db
from tvws.propagation.p1812 import p1812_loss_db
from tvws.propagation.station_paths import Pixels
from tvws.propagation.terrain_paths import HeightGrid, PathSettings, places, point_to_point_db


@pytest.mark.parametrize("link", [PathSettings(rx_height_m=4, clutter_m=15), PathSettings(time_percent=10)])
def test_each_figure_is_that_from_the_top_of_the_clutter_to_the_receiver(link):
    ground, rng = ground_of(hills(100)), np.random.default_rng(1)
    sources, receivers = (Pixels(*at(*rng.uniform(-80, 80, (2, count)))) for count in (30, 7))
    receiver, frequency_mhz = rng.integers(0, 7, 20), rng.choice([500.0, 700.0], 20)
    found = cochannel_loss_db(ground, sources, receivers, receiver, frequency_mhz, link)
    lattice, starts = HeightGrid.of(ground, link), places(ground, sources.latitude, sources.longitude)
    ends = places(ground, receivers.latitude, receivers.longitude)[receiver]
    for source, top_m in enumerate(ground.height_at(sources.latitude, sources.longitude) + link.clutter_m):
        low, high = (point_to_point_db(lattice, starts[source], top_m, mhz, ends, link) for mhz in (500, 700))
        assert found[:, source] == pytest.approx(np.where(frequency_mhz == 500, low, high), abs=0.001)


def test_a_device_on_a_ridge_is_heard_further():
    ground = ground_of(500 * np.exp(-(((EAST_KM - 30) / 2) ** 2)))
    ridge, plain = cochannel_loss_db(
        ground, Pixels(*at([30, -30], 0)), Pixels(*at(0, 0)), np.array([0]), [600], PathSettings(clutter_m=0), 10
    )[0]
    assert ridge == pytest.approx(32.4 + 20 * np.log10(600 * 30), abs=1) and plain > ridge + 25


def test_the_ground_is_level_beyond_the_reach_and_around_a_receiver_on_unknown_ground():
    ground = ground_of(np.where(EAST_KM > 50, np.nan, hills()))
    far = cochannel_loss_db(
        ground, Pixels(*at(0, [400, -700])), Pixels(*at(0, 0)), np.array([0]), [600], PathSettings()
    )
    near = cochannel_loss_db(ground, Pixels(*at(70, 40)), Pixels(*at(70, 0)), np.array([0]), [600], PathSettings())
    expected = [p1812_loss_db(600, np.linspace(0, km, 2 * km + 1), 0, 10, latitude=40) for km in (400, 700, 40)]
    assert [*far[0], *near[0]] == pytest.approx(expected, abs=0.05)
    low = cochannel_loss_db(ground, Pixels(*at(0, 400)), Pixels(*at(0, 0)), np.array([0]), [600], PathSettings(1.5))
    assert low[0, 0] == pytest.approx(expected[0] + 17.01, abs=0.05)
