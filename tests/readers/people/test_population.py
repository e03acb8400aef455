import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.geography import Area
from tvws.readers.files import InputFile
from tvws.readers.population import read_population

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TOWNS = "name;latitude;longitude;population\nA;52,5;-2;12.000\nOn the edge;53;-1;500\nParis;48,9;2,3;2.000.000\n"


def table(text, area, skip=False, **columns):
    return read_population(InputFile("towns.csv", text.encode()), columns, area, 1, skip)


def geotiff(values, west, north, side, crs="EPSG:4326", name="grid.tif", **profile):
    bands = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    profile |= {"count": len(bands), "height": bands.shape[1], "width": bands.shape[2], "dtype": bands.dtype}
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", crs=crs, transform=Affine(side, 0, west, 0, -side, north), **profile) as out:
            out.write(bands)
        return InputFile(name, memory.read())


def test_people_outside_are_counted_and_left_out(midlands):
    result = table(TOWNS + "Total;;;2.012.500\n", midlands)
    assert (result.people.tolist(), result.outside, result.gridded) == ([12_000, 500], 2_000_000, False)
    assert result.rows.status.tolist() == ["used", "used", "outside the region"]
    assert table(TOWNS, None).people.sum() == 2_012_500


def test_total_as_a_category_is_no_footer(midlands):
    assert table("sex,lat,lon,pop\nTotal,52,-2,10\nTotal,52.5,-2,20\n", midlands).people.sum() == 30


def test_an_unreadable_town_stops_the_run_unless_skipped(midlands):
    with pytest.raises(InputError, match='row 3: column "population" has "-500"'):
        table(TOWNS.replace("500", "-500"), midlands)
    assert table(TOWNS.replace("500", "-500"), midlands, skip=True).people.tolist() == [12_000]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon,pop\n52.5,-2.5,28.348\n", 'decimal = ","'),
        ("lat,lon,pop\n52.5,2.5,100\n", 'longitude_west = "lon"'),
        ("lat,lon,pop\n30.5,20.5,100\n", "All its 100 people live outside"),
        ("lat,lon,pop2010,pop2020\n52.5,-2.5,1,2\n", 'population = "pop2020"'),
        ("lat,lon,folk\n52.5,-2.5,1\n", r"(?s)\[layout.population_columns\]\npopulation ="),
    ],
)
def test_a_doubtful_table_is_refused(midlands, text, message):
    with pytest.raises(InputError, match=message):
        table(text, midlands)


def test_coarse_cells_are_split_at_the_bounds_with_the_total_conserved():
    values = np.array([[100, 200, -9999], [400, np.nan, 800]], dtype="float32")
    area = Area.from_bounds((10, 0, 10.15, 0.2))
    result = read_population(geotiff(values, 10, 0.2, 0.1, nodata=-9999), {}, area, 1)
    assert result.gridded and result.rows is None
    assert result.people.sum() == pytest.approx(600, rel=0.01)
    assert result.people.sum() + result.outside == pytest.approx(1500, rel=1e-12)
    assert np.diff(np.unique(result.latitude)).max() * 110.6 <= 1


def test_fine_cells_merge_at_their_centre_of_mass():
    values = np.zeros((203, 205), dtype="uint8")
    values[0, 0], values[0, 1], values[-1, -1] = 30, 10, 7
    result = read_population(geotiff(values, 0, 0, 1e-4), {}, None, 1)
    assert result.people.tolist() == [40, 7]
    assert result.longitude == pytest.approx([0.75e-4, 204.5e-4])
    assert result.latitude == pytest.approx([-0.5e-4, -202.5e-4])


def test_a_projected_grid_lands_on_its_origin():
    """EPSG:3035 puts 52° N, 10° E at (4,321,000, 3,210,000)."""
    grid = geotiff(np.ones((10, 10), dtype="int16"), 4_316_000, 3_215_000, 1000, "EPSG:3035")
    result = read_population(grid, {}, Area.from_bounds((10, 51, 11, 53)), 1)
    assert (result.people.sum(), result.outside) == pytest.approx((50, 50))
    assert result.latitude.mean() == pytest.approx(52, abs=1e-3)


@pytest.mark.parametrize("west", [-180, 0])
def test_a_world_grid_across_the_180th_meridian(west):
    grid = geotiff(np.ones((180, 360), dtype="uint8"), west, 90, 1)
    result = read_population(grid, {}, Area.from_bounds((179, -18, -178, -16)), 10)
    assert (result.people.sum(), result.outside) == pytest.approx((6, 64_794))


def test_densities_are_asked_about_and_multiplied_by_the_area():
    grid = geotiff(np.full((2, 2), 10.0), 4_321_000, 3_210_000, 2000, "EPSG:3035", name="density.tif")
    with pytest.raises(InputError, match='values = "people per km2"'):
        read_population(grid, {}, None, 1)
    assert read_population(grid, {"values": "people per km2"}, None, 1).people.sum() == pytest.approx(160, rel=1e-5)


@pytest.mark.parametrize("values", [np.array([[5, -200]], "int16"), np.array([[5, 65535]], "uint16")])
def test_an_undeclared_no_data_value_is_not_counted(values):
    result = read_population(geotiff(values, 0, 1, 0.01), {}, None, 1)
    assert result.people.sum() == pytest.approx(5)
    assert "no data" in result.notes[0]


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (geotiff(np.ones((2, 2, 2)), 0, 1, 0.01), "band = 2"),
        (geotiff(np.ones((2, 2)), 0, 1, 0.01, crs=None), 'crs = "EPSG:4326"'),
        (geotiff(np.array([[-1.0, -2.0]]), 0, 1, 0.01), "not numbers of people"),
        (geotiff(np.ones((2, 2)), 4_321_000, 3_210_000, 1000), "does not lie on the globe"),
        (geotiff(np.ones((90, 90)), 0, 45, 1), "population points"),
        (InputFile("cut.tif", geotiff(np.ones((99, 99)), 0, 1, 0.01).data[:900]), "damaged"),
        (InputFile("a.tif", b'<VRTDataset rasterXSize="1" rasterYSize="1"/>'), "XML"),
    ],
)
def test_a_doubtful_grid_is_refused(file, message):
    with pytest.raises(InputError, match=message):
        read_population(file, {}, None, 1)


def test_a_grid_past_the_limit_is_read_only_around_the_region(monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    grid = geotiff(np.ones((100, 100), dtype="uint8"), 0, 1, 0.01)
    with pytest.raises(InputError, match="unpacks to"):
        read_population(grid, {}, None, 1)
    result = read_population(grid, {}, Area.from_bounds((0.2, 0.2, 0.3, 0.3)), 1)
    assert result.people.sum() == pytest.approx(100)
    assert "too large to total" in result.notes[0]
