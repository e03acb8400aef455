"""The readers' tables of units and datums, against the EPSG registry and the units' definitions."""

import pyproj
import pytest

from tvws.readers.positions import locating
from tvws.readers.shapes import zones
from tvws.readers.stations.power import POWER_KEYS
from tvws.readers.tables.headers import DATUMS, squash

METRES = {name: unit.conv_factor for name, unit in pyproj.database.get_units_map("EPSG", "linear").items()}
LENGTHS = {"m": "metre", "km": "kilometre", "ft": "foot", "mi": "Statute mile"}
OTHER_NAMES = {"wgs1984": "wgs84", "sk42": "pulkovo1942", "cgcs2000": "chinageodeticcoordinatesystem2000"}
KILOWATT = {"kw": 1, "w": 1000, "dbw": 30, "dbm": 60, "dbk": 0, "megawatts": 0.001, "milliwatts": 1_000_000}


def test_each_datum_has_its_epsg_code():
    for name, code in DATUMS.items():
        crs = pyproj.CRS.from_epsg(code)
        assert crs.is_geographic and squash(crs.name).removesuffix("v1") == OTHER_NAMES.get(name, name)


def test_lengths():
    metres = {unit: METRES[name] for unit, name in LENGTHS.items()}
    assert locating._METRES.items() <= metres.items()
    assert {unit: 1000 * km for unit, km in zones._KM.items()} == pytest.approx(metres)


@pytest.mark.parametrize("key", POWER_KEYS)
def test_a_kilowatt_in_each_unit(stations, key):
    kind, unit = key.split("_")
    table = stations(f"lat,lon,channel,height_m,{key}\n52,-2,21,50,{KILOWATT[unit]}").table
    assert table.eirp_dbw[0] == pytest.approx({"erp": 32.15, "eirp": 30}[kind])
