"""What scripts/fuzz.py has found, each reduced to its cause."""

import struct

import numpy as np
import pytest
import shapely

from tests.readers.people.test_population import geotiff
from tests.readers.shapes.test_shapes import write
from tvws.core.errors import InputError
from tvws.core.geography import Area
from tvws.readers.files import InputFile
from tvws.readers.population import read_population
from tvws.readers.shapes.reading import read_outline
from tvws.readers.signal_grids import field_strength_dbuv
from tvws.readers.terrain.elevation import read_terrain

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

AREA = Area.from_bounds((0.2, 0.2, 0.4, 0.4))


def test_a_shapefile_with_a_coordinate_that_is_no_number(tmp_path):
    write(path := tmp_path / "a.shp", [shapely.Polygon([(0, 0), (1, 0), (0.625, 0.5), (0, 1)])], fields={})
    path.write_bytes(path.read_bytes().replace(struct.pack("<d", 0.625), struct.pack("<d", np.nan)))
    with pytest.raises(InputError, match="damaged"):
        read_outline(InputFile.read(path))


@pytest.mark.parametrize(
    "read",
    [
        lambda file: read_population(file, {}, AREA, 1),
        lambda file: read_terrain([file], AREA, 10, 1),
        lambda file: field_strength_dbuv(file, None, [0.3], [0.3]),
    ],
)
def test_a_geotiff_key_of_no_known_type(read):
    sound = geotiff(np.full((10, 10), 60, "int16"), 0, 1, 0.1).data
    damaged = sound.replace(struct.pack("<4H", 1025, 0, 1, 1), struct.pack("<4H", 65535, 65535, 1, 1))
    damaged = damaged.replace(struct.pack("<2H", 33550, 12), struct.pack("<2H", 33551, 12))  # and no pixel scale
    with pytest.raises(InputError, match=r"grid\.tif"):
        read(InputFile("grid.tif", damaged))


def test_a_northing_that_winds_round_the_globe():
    ring = "[[453004, 6188095], [449935, 1e9], [453124, 6199226]]"
    text = f'{{"type": "Polygon", "crs": "EPSG:3346", "coordinates": [{ring}]}}'
    with pytest.raises(InputError, match="do not lie on the globe"):
        read_outline(InputFile("a.geojson", text.encode()))
