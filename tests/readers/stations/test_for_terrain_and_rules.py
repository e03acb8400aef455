import numpy as np
import pytest

from tvws.core.broadcasting import PLANS
from tvws.core.errors import InputError
from tvws.readers.files import InputFile
from tvws.readers.stations.station_list import read_stations


def listed(headers, *rows):
    return f"lat,lon,channel,erp_kw,{headers}\n" + "".join(f"52,-2,{21 + i},1,{row}\n" for i, row in enumerate(rows))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (listed("height_m,rcamsl_meters", "50,300", "50,0", "50,", "50,oops"), [300, np.nan, np.nan, np.nan]),
        (listed("height_m,Site elevation (ft)", "50,1000", "0,1000"), [354.8, np.nan]),
        (listed("height_m,Site elevation", "50,1000"), [np.nan]),
    ],
)
def test_the_antenna_above_sea_never_costs_a_station(stations, text, expected):
    assert stations(text).table.height_above_sea_m.tolist() == pytest.approx(expected, nan_ok=True)


def test_heights_above_sea_are_enough_with_terrain(stations, midlands):
    text = listed("rcamsl_meters", "300")
    with pytest.raises(InputError, match="above sea level"):
        stations(text)
    table = read_stations(InputFile("s.csv", text.encode()), {}, midlands, PLANS["europe"], False, terrain=True).table
    assert (table.height_above_sea_m[0], table.height_m[0]) == (300, 10)


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("tx_type", ["DT", "TX", "CA", "LD", "TV"], [False, True, True, False, True]),
        ("Service", ["TV", "TV"], [False, False]),
        ("Mode", ["Analogue", "DVB-T2", "PAL", ""], [True, False, True, False]),
        ("Type", ["A", "D"], [True, False]),
        ("analog", ["yes", "no"], [True, False]),
    ],
)
def test_analogue_stations(stations, header, cells, expected):
    assert stations(listed(f"height_m,{header}", *(f"50,{c}" for c in cells))).table.analogue.tolist() == expected


def test_a_duplicate_keeps_the_greater_reach(stations):
    text = "lat,lon,channel,erp_kw,height_m,rcamsl,tx_type\n52,-2,21,1,50,300,TX\n52,-2,21,1,50,320,LD\n"
    assert stations(text).table[["height_above_sea_m", "analogue"]].to_numpy().tolist() == [[320, False]]


@pytest.mark.parametrize(
    ("header", "cells", "columns", "expected"),
    [
        ("SFN id", ["North 1", "north  1", "-", "MFN", "7"], {}, ["North 1", "North 1", "", "", "7"]),
        ("Network,SFN", ["ABC,a", "ABC,no"], {}, ["a", ""]),
        ("Group", ["a", ""], {"network": "Group"}, ["a", ""]),
        ("Group", ["a", ""], {}, ["", ""]),
    ],
)
def test_single_frequency_networks(stations, header, cells, columns, expected):
    text = listed(f"height_m,{header}", *(f"50,{cell}" for cell in cells))
    assert stations(text, **columns).table.network.tolist() == expected
