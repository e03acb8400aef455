"""A GeoTIFF whose tags are damaged is read or refused with a message, whatever the damage."""

import struct

import numpy as np
import pytest

from tests.readers.terrain.grids import cells, read, setting, tif
from tvws.core.errors import InputError
from tvws.core.geography import Area
from tvws.readers.files import InputFile
from tvws.readers.population import read_population

BOUNDS = (-104.95, 39.85, -104.85, 39.95)


def damaged(count):
    """Each copy has one field of one tag overwritten, or a few bytes of the data that the tags point to."""
    data = tif(*cells(rows=25, columns=25), dtype="int16", nodata=-9999, edit=setting(units="m", scales=1.5)).data
    (directory,) = struct.unpack_from("<I", data, 4)
    (tags,) = struct.unpack_from("<H", data, directory)
    rng = np.random.default_rng(0)
    for _ in range(count):
        copy, entry = bytearray(data), directory + 2 + 12 * rng.integers(tags)
        length, pointer = struct.unpack_from("<II", data, entry + 4)
        is_pointed = length > 4 and pointer + 2 * length < len(data) and rng.random() < 0.7
        for _ in range(rng.integers(1, 4)):
            at = pointer + rng.integers(2 * length) if is_pointed else entry + rng.integers(12)
            copy[at] = rng.choice([0, 1, 2, 3, 255, rng.integers(256)])
        yield InputFile("grid.tif", bytes(copy))


@pytest.mark.parametrize(
    "reader",
    [lambda file: read(file, bounds=BOUNDS), lambda file: read_population(file, {}, Area.from_bounds(BOUNDS), 1)],
    ids=["elevation", "population"],
)
def test_damage_to_a_tag_gives_a_message(reader):
    refusals = []
    for file in damaged(60):
        try:
            reader(file)
        except InputError as error:
            refusals.append(str(error))
    assert any("grid.tif is damaged" in refusal for refusal in refusals)
