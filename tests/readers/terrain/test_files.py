import gzip
import tracemalloc
import zipfile

import numpy as np
import pytest
import rasterio.shutil
from rasterio.transform import Affine

from tests.readers.terrain.grids import CELL, cells, error_m, kinds, projected, read, setting, slope, tif, zipped
from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.notes import Note
from tvws.readers.files import InputFile, OnDisk
from tvws.readers.population import read_population
from tvws.readers.signal_grids import field_strength_dbuv
from tvws.readers.terrain.elevation import portable

FINE = {"rows": 1201, "columns": 1201, "east_deg": 1 / 1200, "north_deg": 1 / 1200}


@pytest.fixture(scope="module")
def clean():
    return read(tif(*cells()))


@pytest.fixture(scope="module")
def hgt():
    return InputFile("N39W105.hgt", cells(**FINE)[0].astype(">i2").tobytes())


def quarters():
    return [
        tif(*cells(west=west, north=north, rows=61, columns=61), name=f"{west} {north}.tif")
        for west in (-105, -104.5)
        for north in (40, 39.5)
    ]


def test_a_grid_in_degrees_keeps_its_own_cells(clean):
    assert (clean.step_east_deg, clean.step_north_deg) == (CELL, CELL)
    assert clean.height_at(39.5, -104.5) == pytest.approx(3300)
    assert error_m(clean) < 1e-3
    assert clean.notes == ()


def test_the_same_ground_stored_in_other_ways_is_the_same(clean):
    values, transform = cells()
    south_up = transform @ Affine(1, 0, 0, 0, -1, len(values))
    same = {
        "whole numbers, big-endian": tif(values, transform, dtype="int16", endianness="big"),
        "BigTIFF in tiles": tif(values, transform, bigtiff="yes", tiled=True, compress="lzw"),
        "scale and offset": tif(values * 10 - 1000, transform, dtype="uint16", edit=setting(scales=0.1, offsets=100)),
        "from the south": tif(values[::-1], south_up),
        "longitudes to 360": tif(values, Affine.translation(360, 0) @ transform),
        "NAD83 with NAVD88": tif(values, transform, "EPSG:4269+5703"),
        "pixel is point": tif(values, transform, edit=lambda file: file.update_tags(AREA_OR_POINT="Point")),
        "another ending": tif(values, transform, name="ground.dem"),
        "zip of tiles": zipped("tiles.zip", *quarters(), InputFile("__MACOSX/._a.tif", b"x"), InputFile("a.txt", b"")),
        "zip in a zip": zipped("all.zip", *(zipped(f"{tile.name}.zip", tile) for tile in quarters())),
    }
    assert [way for way, file in same.items() if read(file).digest != clean.digest] == []
    assert read(*quarters()).digest == clean.digest


@pytest.mark.parametrize(
    "crs, cell",
    [("EPSG:32613", 500), ("EPSG:3857", 700), ("EPSG:5070", 2000), ("EPSG:4267", 0.005), ("EPSG:4807", 0.006)],
)
def test_any_coordinate_system(crs, cell):
    assert error_m(read(tif(*projected(crs, cell), crs))) < 0.1


def test_a_rotated_grid():
    transform = Affine.translation(-104.5, 39.5) @ Affine.rotation(30) @ Affine(CELL, 0, -0.5, 0, -CELL, 0.5)
    longitude, latitude = transform @ np.meshgrid(np.arange(120) + 0.5, np.arange(120) + 0.5)
    assert error_m(read(tif(slope(latitude, longitude), transform))) < 0.1


def test_cells_that_are_not_square():
    found = read(tif(*cells(columns=61, east_deg=2 * CELL)))
    assert found.step_east_deg == 2 * found.step_north_deg
    assert error_m(found) < 1e-3


@pytest.mark.parametrize(
    "metres, options",
    [
        (0.3048, {"edit": setting(units="ft")}),
        (0.3048, {"edit": lambda file: file.update_tags(1, UNITS="Feet")}),
        (1200 / 3937, {"crs": "EPSG:4269+6360"}),
    ],
)
def test_feet_where_the_file_says_so(metres, options):
    values, transform = cells()
    found = read(tif(values / metres, transform, **options))
    assert error_m(found) < 0.02
    assert kinds(found) == {"HeightsInFeet"}


def test_positions_in_feet_leave_the_heights_in_doubt():
    assert kinds(read(tif(*projected("EPSG:2232", 1600), "EPSG:2232"))) == {"HeightUnitAssumed"}


def test_srtm_tiles_loose_and_packed_agree_with_a_geotiff(hgt, tmp_path):
    expected = read(tif(*cells(**FINE)))
    assert error_m(expected) < 1e-3
    (tmp_path / "deeper").mkdir()
    (tmp_path / "deeper" / "n39w105.SRTMGL3.hgt.zip").write_bytes(zipped("", hgt).data)
    (tmp_path / "N10E010.hgt").write_bytes(b"far away, so never opened")
    (tmp_path / "ASTGTMV003_N39W105_num.tif").write_bytes(tif(*cells(lambda *_: 7)).data)
    for source in (hgt, InputFile("N39W105.hgt.gz", gzip.compress(hgt.data, 1)), OnDisk.find(tmp_path)):
        assert read(source).digest == expected.digest


def test_dted(clean, tmp_path):
    (tmp_path / "a.tif").write_bytes(tif(*cells(), dtype="int16").data)
    rasterio.shutil.copy(tmp_path / "a.tif", tmp_path / "n39.dt0", driver="DTED")
    assert error_m(read(OnDisk.find(tmp_path / "n39.dt0"))) < 1e-3


def test_the_first_source_wins_and_the_next_fills_in():
    patch = tif(*cells(lambda *_: 3000, west=-104.6, north=39.6, rows=25, columns=25))
    assert read(patch, tif(*cells())).height_at([39.5, 39.35], -104.5) == pytest.approx([3000, slope(39.35, -104.5)])


def test_a_fine_grid_is_read_in_windows_and_as_coarsely_as_asked(tmp_path):
    values, transform = cells(rows=3601, columns=3601, east_deg=1 / 3600, north_deg=1 / 3600)
    (tmp_path / "fine.tif").write_bytes(tif(values, transform, tiled=True).data)
    source = OnDisk.find(tmp_path / "fine.tif")
    read(tif(*cells()))  # loads the coastline
    tracemalloc.start()
    found = read(source, reach_km=100)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.45 < found.step_north_deg * 111.2 <= 0.5
    assert error_m(found) < 0.02
    assert peak_bytes < 0.8 * 4 * values.size


def test_too_many_cells_are_thinned_with_a_note(monkeypatch):
    monkeypatch.setattr(limits, "GROUND_CELLS", 3000)
    found = read(tif(*cells()))
    assert found.height_m.size <= 3000
    assert kinds(found) == {"GroundCoarsened"}
    assert error_m(found) < 1e-3


def test_a_region_across_the_180th_meridian():
    bounds = (179.7, 66.7, -179.7, 67.3)  # Chukotka

    def ground(latitude, longitude):
        return 500 + 120 * (latitude - 66) + 240 * np.clip(longitude % 360 - 179, 0, 2)

    sides = [tif(*cells(ground, west, 67.5)) for west in (179, -180)]
    one = tif(*cells(ground, 179, 67.5, columns=241))
    polar = tif(*projected("EPSG:3413", 600, ground, (67, 180)), "EPSG:3413")
    world = tif(*cells(ground, -179.875, 67.5, 5, 1440, 0.25, 0.25))
    for sources in (sides, [one], [polar], [world]):
        found = read(*sources, bounds=bounds, reach_km=5)
        assert error_m(found, ground, bounds) < 0.1
        assert found.zone_at(67, 180) == 4


def test_the_portable_copy_gives_the_same_ground_and_notes():
    values, transform = projected("EPSG:32613", 400, count=201)
    values[100, 100], values[80, 80:83], values[:20] = 8000, np.nan, np.nan
    first = read(tif(values, transform, "EPSG:32613"), reach_km=100)
    again = read(InputFile("copy.tif", portable(first)), reach_km=100)
    assert kinds(first) == {"SpikesRemoved", "HolesFilled"}
    assert np.isnan(first.height_m).any()
    assert (again.digest, again.notes) == (first.digest, first.notes)


def test_a_grid_past_the_limit_is_refused_unread(tmp_path):
    transform, size = Affine(1e-6, 0, -105, 0, -1e-6, 40), {"blockxsize": 4096, "blockysize": 4096, "sparse_ok": True}
    rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 10**6, 10**6, 1, "EPSG:4326", transform, "int16", tiled=True, **size
    ).close()
    with pytest.raises(InputError, match="the limit is 100 billion"):
        read(OnDisk.find(tmp_path / "a.tif"))


def test_files_that_point_at_others_are_not_opened(tmp_path):
    (tmp_path / "real.tif").write_bytes(tif(*cells()).data)
    rasterio.shutil.copy(tmp_path / "real.tif", tmp_path / "pointer.tif", driver="VRT")
    pointer = InputFile.read(tmp_path / "pointer.tif")
    for source in (pointer, OnDisk.find(tmp_path / "pointer.tif"), zipped("a.zip", pointer)):
        with pytest.raises(InputError, match="can point to other files"):
            read(source)
    tags = {"ns": "OVERVIEWS", "OVERVIEW_FILE": str(tmp_path / "real.tif")}
    with pytest.raises(InputError, match="points to another file"):
        read(tif(*cells(), edit=lambda file: file.update_tags(**tags)))


def test_side_files_are_not_read(clean, tmp_path):
    (tmp_path / "a.tif").write_bytes(tif(*cells()).data)
    band = '<PAMRasterBand band="1"><Scale>2</Scale></PAMRasterBand>'
    (tmp_path / "a.tif.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    assert read(OnDisk.find(tmp_path / "a.tif")).digest == clean.digest


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_each_bad_file_is_told_its_cause(hgt):
    values, transform = cells()
    good = tif(values, transform)
    bad = {
        "empty": InputFile("a.tif", b""),
        "damaged or cut short, or is not a GeoTIFF": InputFile("a.tif", good.data[:20_000]),
        "damaged archive": InputFile("a.zip", zipped("", good).data[:-30]),
        "only ordinary": zipped("a.zip", good, method=zipfile.ZIP_BZIP2),
        "holds no GeoTIFF": zipped("a.zip", InputFile("a.txt", b"x")),
        "archive within an archive": zipped("a.zip", zipped("b.zip", zipped("c.zip", good))),
        "like N39W106.hgt": InputFile("tile.hgt", hgt.data),
        "cut short, or not an SRTM": InputFile(hgt.name, hgt.data[:-2]),
        "no position": tif(values, None, None),
        "coordinate system": tif(values, transform, None),
        "does not lie on the globe": tif(values, Affine(500, 0, 5e5, 0, -500, 44e5)),
        "picture in colours": tif(np.stack([values] * 3), transform, dtype="uint8", photometric="rgb"),
        "has 2 bands": tif(np.stack([values] * 2), transform),
        "metres or feet": tif(values, transform, edit=setting(units="degrees")),
        "If they are in feet": tif(values / 0.3048, transform),
        r"lies at west 9.9, south 38.9, east 11.1, north 40.1, away from": tif(*cells(lambda *_: 5, west=10)),
    }
    for words, file in bad.items():
        with pytest.raises(InputError, match=words):
            read(file)


def test_an_archive_that_unpacks_to_too_much_is_refused_unopened(monkeypatch):
    archive = zipped("a.zip", tif(*cells()))
    monkeypatch.setattr(limits, "TILES_UNPACKED_BYTES", 30_000)
    monkeypatch.delattr(zipfile.ZipFile, "open")
    with pytest.raises(InputError, match="Unpack it, and name the folder"):
        read(archive)


def test_every_kind_of_grid_warns_of_a_rough_datum_shift():
    file = tif(*cells(lambda *_: 50), "EPSG:4301")  # Tokyo's datum, which has no shift in Colorado
    ground = read(file)
    again = read(InputFile("copy.tif", portable(ground)))
    signal_notes = field_strength_dbuv(file, None, 39.5, -104.5)[1]
    for notes in (ground.notes, again.notes, signal_notes, read_population(file, {}, None, 5).remarks):
        assert [type(note).__name__ for note in notes] == ["RoughDatumShift"]


@pytest.mark.parametrize("kind", ["CellsWithoutData", "UndeclaredNoData"])
def test_both_stored_names_of_undeclared_no_data_load(kind):
    note = Note.from_dict({"kind": kind, "figures": {"file": "a.tif", "value": -9999}})
    assert str(note).startswith("a.tif: cells of -9999 were read as having no data")
