import numpy as np
import pytest

import tvws
from tests.readers.terrain.grids import CELL, cells, error_m, kinds, places, projected, read, setting, tif
from tvws.core import atlas
from tvws.core.elevation import COASTAL, INLAND, SEA, DegreeGrid
from tvws.core.errors import InputError
from tvws.core.geography import WGS84
from tvws.readers.files import InputFile
from tvws.readers.terrain.elevation import portable

KLAIPEDA = (20.6, 55.6, 22.4, 55.9)


def baltic(ground, **options):
    return read(tif(*cells(ground, 20, 56.25, columns=361), **options), bounds=KLAIPEDA)


@pytest.mark.parametrize(
    "marker, options, undeclared",
    [
        (-32768, {"dtype": "int16", "nodata": -32768}, False),
        (1234, {"dtype": "int16", "nodata": 1234}, False),
        (np.nan, {}, False),
        (-9999, {}, True),
        (-32767, {"dtype": "int16"}, True),
        (65535, {"dtype": "uint16"}, True),
        (-3.4e38, {}, True),
        (65535, {"dtype": "uint16", "edit": setting(offsets=-60_000)}, True),
    ],
)
def test_a_small_void_is_filled_from_its_edges(marker, options, undeclared):
    values, transform = cells()
    values += 60_000 * ("edit" in options)
    values[58:61, 58:62] = marker
    found = read(tif(values, transform, **options))
    assert error_m(found) < 0.02
    assert kinds(found) == {"HolesFilled"} | ({"UndeclaredNoData"} if undeclared else set())
    assert found.notes[-1].cells == 12


def test_a_mask_declares_voids_too():
    values, transform = cells()
    values[60, 60:62] = 3456
    assert error_m(read(tif(values, transform, edit=lambda file: file.write_mask(values != 3456)))) < 0.02


@pytest.mark.parametrize("odd_m", [-9999, 0, 8000])
def test_a_void_or_spike_never_enters_an_interpolation(odd_m):
    values, transform = projected("EPSG:32613", 500)
    values[80, 80] = odd_m
    assert error_m(read(tif(values, transform, "EPSG:32613"))) < 0.5


def test_a_summit_a_cliff_and_a_thin_ridge_are_no_spikes():
    values, transform = cells(lambda *_: 1000)
    values[59:62, 59:62] += [[100, 400, 0], [500, 1200, 300], [50, 350, 150]]
    values[:, 80:], values[:, 40] = 2000, 1900
    found = read(tif(values, transform))
    assert found.notes == ()
    assert found.height_at(39.5, [-104.5, -105 + 40 / 120]) == pytest.approx([2200, 1900])


@pytest.mark.parametrize("marker", [np.nan, -9999, 0])
def test_missing_ground_under_the_region_gives_the_bounds_to_fetch(marker):
    values, transform = cells()
    values[50:70, 50:70] = marker
    said = r"within west -104.6, south 39.4, east -104.4, north 39.6\..*Fetch elevation for west -105, south 39.1, "
    with pytest.raises(InputError, match=said + "east -104, north 39.9.*Copernicus"):
        read(tif(values, transform))


def test_a_grid_that_stops_short_is_refused_under_the_region_and_unknown_beyond():
    west_half = tif(*cells(columns=61))
    with pytest.raises(InputError, match=r"no heights for part of the region, within west -104\.5,"):
        read(west_half)
    values, transform = cells()
    values[:, 95:] = 0  # as a tool leaves what it clips away
    found = read(tif(values, transform))
    assert np.isnan(found.height_at(39.5, [-104.15, -103])).all()
    assert kinds(found) == {"ZerosAreMissing"}


def test_a_grid_cut_exactly_to_the_region_will_do():
    west, north = -104.7 + 1 / 240, 39.7 - 1 / 240
    assert error_m(read(tif(*cells(west=west, north=north, rows=48, columns=48)))) < 35


def test_a_grid_masked_to_another_drawing_of_the_border_will_do():
    values, transform = cells()
    values[:, :37] = np.nan  # 700 m into the region
    found = read(tif(values, transform))
    assert np.isnan(found.height_at(39.5, [-104.699, -104.68])).tolist() == [True, False]


def test_a_masked_lake_lies_level_with_its_shores():
    values, transform = cells(lambda *_: 372, 6, 47)
    lattice = DegreeGrid(6, 46, CELL, CELL, 121, 121)
    values[atlas.cells_within("lakes", lattice)[::-1]] = np.nan
    found = read(tif(values, transform), bounds=(6.3, 46.3, 6.8, 46.6))
    assert found.height_at(46.45, 6.55) == pytest.approx(372)  # the middle of Lake Geneva
    assert kinds(found) == {"LakesLevelled"} and found.zone_at(46.45, 6.55) == INLAND


def test_a_national_grid_that_masks_sea_and_neighbour_will_do():
    values, transform = cells(lambda *_: 20, 20, 56.25, columns=361)
    land = atlas.cells_within("coasts", DegreeGrid(20, 55.25, CELL, CELL, 121, 361))[::-1]
    values[~np.roll(land, 3, axis=1) | ~land] = np.nan  # its shore lies 1.5 km further inland
    values[:18] = np.nan
    bounds = (20.6, 55.8, 22.4, 56.0)
    assert not np.isnan(read(tif(values, transform), bounds=bounds).height_at(*places(bounds, 5000))).any()


def test_a_plain_at_sea_level_with_a_wall_stays():
    values, transform = cells(lambda *_: 0)
    values[:, 60:63] = 400
    assert read(tif(values, transform)).height_at(39.5, [-104.6, -104.49]) == pytest.approx([0, 400])


def test_sea_comes_from_the_coastline_and_not_from_the_height():
    found = baltic(lambda latitude, longitude: np.where(longitude < 21, -3000 + 100 * latitude**0.5, -4))
    assert found.height_at(55.75, [20.7, 21.5]) == pytest.approx([0, -4])
    assert found.zone_at(55.75, [20.7, 21.5]).tolist() == [SEA, COASTAL]
    assert found.notes == ()


def test_sea_needs_no_tile():
    found = read(tif(*cells(lambda *_: 20, 21, 56.25, columns=241)), bounds=KLAIPEDA)
    assert (found.height_at(55.75, 20.7), found.zone_at(55.75, 20.7)) == (0, SEA)


def test_coastal_land_is_low_and_within_50_km_of_the_sea():
    found = baltic(lambda latitude, _: np.where(latitude > 55.8, 101, 99))
    # The lagoon's shore at Klaipėda, 55.70° N 21.13° E, is the nearest salt water.
    longitude, latitude, _ = WGS84.fwd([21.13] * 2, [55.70] * 2, [70] * 2, [20e3, 62e3])
    assert found.zone_at(np.minimum(latitude, 55.78), longitude).tolist() == [COASTAL, INLAND]
    assert found.zone_at(55.88, 21.3) == INLAND


def test_real_grids_need_no_mending(shared):
    def around(name, bounds):
        return read(*tvws.Scenario.load(shared / "data" / name).elevation, bounds=bounds, reach_km=100)

    lithuania = around("lithuania_terrain.toml", (20.9, 53.9, 26.9, 56.5))
    assert lithuania.zone_at([55.7, 55.7, 54.7], [20.5, 21.3, 25.3]).tolist() == [SEA, COASTAL, INLAND]
    west = around("usa_terrain.toml", (-124, 35, -116, 49.4))
    assert west.height_at(36.25, -116.82) < -50  # Death Valley
    assert west.zone_at(36.25, -116.82) == INLAND
    lakes = around("usa_terrain.toml", (-90, 42, -76, 48))
    middles = [47.7, 43.3, 44.8, 42.2, 43.65], [-87.5, -87.0, -82.4, -81.2, -77.8]
    assert lakes.height_at(*middles) == pytest.approx([183, 176, 176, 174, 75], abs=4)
    assert (lakes.zone_at(*middles) == SEA).all() and lakes.zone_at(45.78, -82.45) == COASTAL  # Manitoulin Island
    assert lithuania.notes == west.notes == lakes.notes == ()


MICHIGAN, CASPIAN = (43.3, -87.0, 176), (45.4, 48.6, -28)


@pytest.mark.parametrize("latitude, longitude, level_m", [MICHIGAN, CASPIAN])
@pytest.mark.parametrize("held", ["surface", "floor", "nothing", "zeros"])
def test_a_large_lake_is_sea_at_its_own_height(latitude, longitude, level_m, held):
    west, north = longitude - 2.5, latitude + 0.5
    values, transform = cells(lambda *_: level_m + (3 if held == "surface" else 0), west, north, columns=361)
    values[:, :30] += 150
    lattice = DegreeGrid(west, north - 1, CELL, CELL, 121, 361)
    lake = atlas.on_lake(next(atlas.large_lakes(lattice.box)), lattice)[::-1]
    floor = level_m - 20 - 0.3 * np.arange(361)
    values = np.where(lake, {"surface": level_m, "floor": floor, "nothing": np.nan, "zeros": 0}[held], values)
    bounds = (west + 0.1, north - 0.9, west + 2.9, north - 0.1)
    found = read(tif(values, transform), bounds=bounds)
    assert (found.height_at(latitude, longitude), found.zone_at(latitude, longitude)) == (level_m, SEA)
    assert kinds(found) == ({"LakesLevelled"} if held == "nothing" else set())
    shore = west + CELL * lake[60].argmax()
    assert found.zone_at(latitude, [shore - 0.1, west + 0.1]).tolist() == [COASTAL, INLAND]
    assert read(InputFile("again.tif", portable(found)), bounds=bounds).digest == found.digest


def test_land_that_the_coastline_lacks_is_taken_from_the_grid():
    """North of Klaipėda the coastline runs near 21.07° E. The grid adds a quay to it, and an island far out."""

    def ground(latitude, longitude):
        island = (np.abs(latitude - 55.8) < 0.02) & (np.abs(longitude - 20.7) < 0.02)
        return np.where(island | (longitude > 21.045), 27, 0)

    flat, found = baltic(lambda _, longitude: np.where(longitude > 21.2, 27, 0)), baltic(ground)
    latitude, longitude = np.array([55.8, 55.8, 55.8, 55.8]), np.array([21.05, 21.045, 20.7, 20.9])
    assert (flat.zone_at(latitude, longitude) == SEA).all()
    assert found.height_at(latitude, longitude) == pytest.approx([27, 10.8, 27, 0], abs=0.1)
    assert found.zone_at(latitude, longitude).tolist() == [COASTAL, COASTAL, COASTAL, SEA]
    lattice = DegreeGrid(20.5, 55.5, 1 / 120, 1 / 120, 121, 121)
    assert atlas.on_land(latitude, longitude, lattice, found).tolist() == [True, True, True, False]
    assert not atlas.on_land(latitude, longitude, lattice, None).any()


def test_a_false_height_over_the_open_sea_makes_no_land():
    assert baltic(lambda *_: 27).zone_at(55.8, [20.7, 21.05]).tolist() == [SEA, COASTAL]
