import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine

from tvws.core.errors import InputError
from tvws.core.geography import Area
from tvws.readers.files import InputFile
from tvws.readers.population import read_population

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def read(cells, dtype, scale=1, offset=0, unit="", crs="EPSG:4326", corner=(0, 1), area=None, **columns):
    with rasterio.MemoryFile() as memory:
        transform = Affine(0.01, 0, corner[0], 0, -0.01, corner[1])
        with memory.open("GTiff", len(cells), 1, 1, crs, transform, dtype) as grid:
            grid.write(np.array([[cells]], dtype))
            grid.scales, grid.offsets, grid.units = [scale], [offset], [unit]
        return read_population(InputFile("grid.tif", memory.read()), columns, area, 1)


def test_scale_and_offset_come_before_values_are_judged():
    result = read([-500, -900, -1000], "int16", offset=1000)
    assert (result.people.sum(), result.notes) == (pytest.approx(600), ())
    assert read([-32767, 32767], "int16", 0.5, 16383.5).people.sum() == pytest.approx(32767)


@pytest.mark.parametrize("markers", [[32767], [-1], [-1, -9999], [-32768, -8888]])
def test_markers_count_nobody_and_are_named(markers):
    result = read([40, *markers], "int16")
    assert result.people.sum() == pytest.approx(40)
    assert [note.split()[3] for note in result.notes] == [str(marker) for marker in sorted(markers)]


@pytest.mark.parametrize(("marker", "dtype"), [(32767, "float32"), (9999, "int16"), (255, "uint8"), (65535, "int32")])
def test_a_value_that_may_be_a_marker_is_asked_about(marker, dtype):
    values = [40, *[marker] * 5]
    with pytest.raises(InputError, match=f"no_data = {marker}"):
        read(values, dtype)
    assert read(values, dtype, no_data=marker).people.sum() == pytest.approx(40)
    assert read(values, dtype, no_data="none").people.sum() == pytest.approx(40 + 5 * marker)


def test_a_marker_among_values_like_it_is_people():
    assert read([990, 999, 999, 999, 1200], "int16").people.sum() == pytest.approx(5187)


def test_a_band_in_thousands_is_asked_about():
    with pytest.raises(InputError, match="thousands of people"):
        read([2], "int16", unit="thousands")
    assert read([2], "int16", unit="thousands", values="thousands of people").people.sum() == pytest.approx(2000)


@pytest.mark.parametrize("area", [None, Area.from_bounds((2, 48, 3, 49))])
def test_a_grid_in_grads_from_paris(area):
    """54 grads are 48.6°, and the Paris meridian lies at 2.3372° E."""
    result = read([7], "int16", crs="EPSG:4807", corner=(-0.005, 54.005), area=area)
    assert (result.latitude.mean(), result.longitude.mean()) == pytest.approx((48.6, 2.3372), abs=2e-3)
