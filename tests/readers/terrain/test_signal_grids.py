import numpy as np
import pytest

from tests.readers.terrain.grids import cells, places, projected, setting, tif
from tvws.core.errors import InputError
from tvws.core.units import received_dbm
from tvws.readers.files import InputFile
from tvws.readers.signal_grids import field_strength_dbuv


def field(latitude, longitude):
    return 50 + 12 * (latitude - 39) + 24 * (longitude + 105)


def test_power_follows_from_the_antennas_aperture():
    volts_per_m, aperture_m2 = 1e-6 * 10 ** (60 / 20), 10 * (299.79 / 600) ** 2 / (4 * np.pi)
    assert received_dbm(60, 600, 10) == pytest.approx(
        10 * np.log10(1e3 * volts_per_m**2 / 376.73 * aperture_m2), abs=0.03
    )


def test_grids_as_planning_tools_write_them():
    values, transform = cells(field)
    files = [
        (tif(values, transform, edit=setting(units="dB(µV/m)")), None),
        (tif(np.rint(values * 100), transform, dtype="int16", edit=setting(scales=0.01)), None),
        (tif(np.stack([values - 9, values]), transform), 2),
        (tif(*projected("EPSG:32613", 50, field, count=1100), "EPSG:32613"), 1),
    ]
    for file, band in files:
        found, notes = field_strength_dbuv(file, band, *places())
        np.testing.assert_allclose(found, field(*places()), atol=0.01)
        assert notes == ()


@pytest.mark.parametrize("marker, options", [(np.nan, {}), (-9999, {}), (0, {}), (255, {}), (99, {"nodata": 99})])
def test_no_data_is_no_signal_and_weakens_none(marker, options):
    values, transform = cells(lambda *_: 70)
    values[:, 61:] = marker
    found, _ = field_strength_dbuv(tif(values, transform, **options), None, 39.5, -104.5 + np.array([0.4, 0.6]) / 120)
    assert found.tolist() == pytest.approx([70, -np.inf])


def test_places_beyond_the_grid_are_counted():
    file = tif(*cells(field))
    found, (note,) = field_strength_dbuv(file, None, [[39.5, 39.5], [39.5, 42]], -104.5)
    assert (found.shape, found[1, 1], note.share) == ((2, 2), -np.inf, 0.25)
    (note,) = field_strength_dbuv(file, None, 10, 10)[1]
    assert note.severity == "warning"


def test_each_bad_grid_is_told_its_cause():
    values, transform = cells(field)
    bad = {
        "not a GeoTIFF": InputFile("a.tif", b"<VRTDataset/>"),
        "state the scale": tif(values * 10, transform),
        "Set band to a number from 1 to 2": tif(np.stack([values] * 2), transform),
        "picture in colours": tif(np.stack([values] * 3), transform, dtype="uint8", photometric="rgb"),
    }
    for words, file in bad.items():
        with pytest.raises(InputError, match=words):
            field_strength_dbuv(file, None, *places())
