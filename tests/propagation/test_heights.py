import numpy as np
import pytest

from tests.propagation.landscapes import EAST_KM, NORTH_KM, ground_of, stations_at
from tvws.propagation.terrain_paths import antenna_heights, effective_heights


def test_an_antenna_stands_at_its_stated_height_but_never_below_its_mast():
    stations = stations_at([0, 0, 0, 500], 0, 30, [np.nan, 900, 510, 900])
    assert antenna_heights(ground_of(500), stations) == pytest.approx([530, 900, 530, np.nan], nan_ok=True)


@pytest.mark.parametrize(("from_km", "to_km"), [(3, 15), (3.2, 16.1)])
def test_on_a_slope_the_mean_ground_is_that_at_the_middle_of_the_radial(from_km, to_km):
    bearings = np.arange(0, 360, 45)
    rise_m = (10 * np.sin(np.radians(bearings)) + 4 * np.cos(np.radians(bearings))) * (from_km + to_km) / 2
    found = effective_heights(ground_of(2000 + 10 * EAST_KM + 4 * NORTH_KM), stations_at(), bearings, from_km, to_km)
    assert found[0] == pytest.approx(100 - rise_m, abs=0.2)


def test_missing_ground_gives_no_height():
    ground = ground_of(np.where(EAST_KM > 10, np.nan, 700))
    assert effective_heights(ground, stations_at(), [90, 270])[0] == pytest.approx([np.nan, 100], nan_ok=True)
    assert effective_heights(ground, stations_at([]), [90, 270]).shape == (0, 2)
