"""Rows that run on past the header, continue a station, or give a further site or channel of it."""

import csv

import numpy as np
import pytest

from tvws.core.broadcasting import PLANS
from tvws.core.geography import Area
from tvws.readers.files import InputFile
from tvws.readers.stations.station_list import read_stations
from tvws.readers.tables.mapping import Question

HEADER = "Licence,name,lat,lon,channel,erp_kw,height_m,Remarks\n"
ALBY, CARROW = "71,Alby,52,-2,30,10,150,\n", "72,Carrow,52.5,-2.5,36,1,60,\n"


def transmitters(found):
    return found.table[["name", "latitude", "channel", "height_m"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("rows", "further"),
    [
        (ALBY + "71,,,,,,,Also serves the south\n", []),
        (ALBY + ",,,,,,,Also serves the south\n", []),
        (ALBY + "71,Alby,,,,,,\n", []),
        (ALBY + "71,,51.5,-1.5,,2,90,\n", [["Alby", 51.5, "30", 90]]),
        (ALBY + ",Alby,51.5,-1.5,,2,90,\n", [["Alby", 51.5, "30", 90]]),
        (ALBY + "71,,,,33,2,,\n", [["Alby", 52, "33", 150]]),
        (ALBY + "〃,〃,〃,〃,33,2,〃,\n", [["Alby", 52, "33", 150]]),
        ("71,Alby,,,30,,,\n71,,52,-2,,10,150,\n71,,51.5,-1.5,,2,90,\n", [["Alby", 51.5, "30", 90]]),
        ("71,Alby,52,-2,30,10,150,New mast, built 2010, shared\n", []),
    ],
)
def test_rows_of_one_station(stations, rows, further):
    found = stations(HEADER + rows + CARROW)
    assert transmitters(found) == [["Alby", 52, "30", 150], *further, ["Carrow", 52.5, "36", 60]]
    assert found.rows.row.tolist() == list(range(2, 3 + rows.count("\n")))


@pytest.mark.parametrize(
    "row",
    [
        "73,Bexmoor,,,,,,",  # a station with nothing known
        "73,,,,,,,",
        "73,,51.5,-1.5,,2,90,",  # another licence
        "71,Bexmoor,51.5,-1.5,,2,90,",  # one licence for many stations
        "71,,52,-2,,2,150,",  # another multiplex of the site
        "71,,51.5,-1.5,n/a,2,90,",
        "73,Bexmoor,51.5,-1.5,33,2,5,90,a decimal comma",
    ],
)
def test_a_true_fault_is_not_filled_in(stations, row):
    with pytest.raises(Question, match="row 3: "):
        stations(HEADER + ALBY + row + "\n" + CARROW)


def test_filling_is_offered_where_nothing_ties_the_rows(stations):
    text = "name,lat,lon,channel,erp_kw,height_m\nAlby,52,-2,30,10,150\n,,,33,2,\nB,51,-2,21,1,50\n"
    with pytest.raises(Question, match='empty_cells = "as above"  # reads 3 of 3'):
        stations(text)
    assert transmitters(stations(text, empty_cells="as above"))[1] == ["Alby", 52, "33", 150]


def test_a_further_site_has_the_status_of_its_licence(stations):
    rows = "71,Alby,52,-2,30,10,150,Cancelled\n71,,51.5,-1.5,,2,90,\n72,Carrow,52.5,-2.5,36,1,60,Licensed\n"
    assert stations(HEADER.replace("Remarks", "Status") + rows).table.name.tolist() == ["Carrow"]


def test_rows_that_continue_with_bearings_are_not_dropped_in_silence(stations):
    rows = "".join(f",,,,,{bearing},{bearing // 30}\n" for bearing in (90, 180, 270))
    with pytest.raises(Question, match="a row for each bearing"):
        stations(f"lat,lon,channel,erp_kw,height_m,Azimuth,dB down\n52,-2,30,10,150,0,0\n{rows}")


def test_a_list_that_may_run_on_is_offered(stations):
    text = "name,lat,lon,erp_kw,height_m,channels\nA,52,-2,10,150,21,24,27\nB,51,-2,1,50,30\nC,51,-1,1,50,33\n"
    with pytest.raises(Question, match='long_rows = "run on"'):
        stations(text)
    assert stations(text, long_rows="run on").table.channel.tolist() == ["21", "24", "27", "30", "33"]


def test_a_split_value_is_not_taken_for_more_bearings(stations):
    text = "lat,lon,channel,erp_kw,height_m,Extra Az,Extra FV\n52,-2,30,10,150,37,1\n52,1,-2,5,30,10,150,37,1\n"
    with pytest.raises(Question, match="row 3: it has 9 cells"):
        stations(text)


def test_a_distributed_station_as_tvstudy_writes_it(stations):
    text = (
        "tvstudy v2.2\n\nFacID,SrcKey,DTSKey,Site,Call,Ch,Lat,Lon,RCAMSL,HAAT,ERP,Rot,Type,0,90,180,270,Az,FV\n"
        "5,1,1,0,KAAA,30,52.2,2.2,,,,,1\n5,1,,,,,,,,,,,\n5,2,1,0,,31,52,2,400,200,100,,1\n"
        "5,3,1,1,,,52,2,400,200,10,90,1,1,0.5,0.1,0.5,45,0.1,315,1\n5,4,1,2,,,51.5,2,300,100,1,,1\n"
        "6,5,,0,KBBB,33,52.5,2,300,50,1,,4\n"
    )
    found = stations(text, plan=PLANS["us"])
    assert found.table[["channel", "longitude", "analogue", "low_power"]].to_numpy().tolist() == [
        *[["30", -2, False, False]] * 2,
        ["33", -2, True, True],
    ]
    assert found.table.network.tolist() == ["KAAA (DTS 1)"] * 2 + [""]
    assert found.pattern_db[0, [45, 90, 135, 270]] == pytest.approx([0, 0, -20, -20])


def test_the_fccs_parameters_are_read_whole_with_their_patterns_turned(shared):
    path = shared / "data/us_tvstudy_2015_parameters.csv"
    rows = dict(enumerate(csv.reader(path.read_text().splitlines()), 1))
    found = read_stations(
        InputFile.read(path), {}, Area.from_bounds((-125, 24, -66, 50)), PLANS["americas"], False, 20_000
    )
    sending = {n for n, row in rows.items() if n > 7 and row[19] and not (row[2] and row[3] == "0")}
    assert set(found.rows.row[found.rows.status.isin(["used", "duplicate"])]) == sending
    for station, pattern_db in zip(found.table.itertuples(), found.pattern_db, strict=True):
        row = rows[station.row]
        points = [*zip(range(0, 360, 10), row[35:71], strict=False), *zip(row[72::2], row[73::2], strict=True)]
        bearings = [(int(bearing) + round(float(row[22]))) % 360 for bearing, _ in points]
        erp_kw = 10 ** ((station.eirp_dbw - 32.15 + pattern_db[bearings or 0]) / 10)
        assert np.allclose(
            erp_kw, float(row[19]) * np.array([field for _, field in points] or 1, float) ** 2, rtol=1e-6
        )
        assert station.longitude == pytest.approx(-float(row[15]))
