"""One invented list of three stations, in the shapes that agencies publish."""

import json
import pickle

import numpy as np
import pyproj
import pytest

from tvws.core.broadcasting import PLANS
from tvws.core.errors import InputError
from tvws.core.geography import Area
from tvws.core.notes.files import Ignored
from tvws.core.notes.stations import ForeignPlan
from tvws.readers.tables.mapping import Question

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

LATITUDES, LONGITUDES = [51.2575, 52.7525, 52.505], [-1.51, -2.2525, -2.7525]
CLEAN = {
    "place": "lat;lon|51.2575;-1.51|52.7525;-2.2525|52.505;-2.7525",
    "channel": "channel|23|26|41",
    "power": "erp_kw|10|1|0.1",
    "height": "height_m|152.4|76.2|30.48",
}


def listed(**parts):
    """The clean list with some columns replaced or added. A bar ends a row."""
    columns = [part.split("|") for part in (CLEAN | parts).values() if part]
    return "".join(";".join(cells) + "\n" for cells in zip(*columns, strict=True))


def on(code, header, scale=1, order=1):
    x, y = pyproj.Transformer.from_crs(4326, code, always_xy=True).transform(LONGITUDES, LATITUDES)
    return "|".join([header, *(";".join(f"{v * scale:.7f}" for v in pair[::order]) for pair in zip(x, y, strict=True))])


def assert_clean(result):
    table = result.table
    assert table.channel.tolist() == ["23", "26", "41"]
    assert (table.latitude.tolist(), table.longitude.tolist()) == (
        pytest.approx(LATITUDES, abs=2e-5),
        pytest.approx(LONGITUDES, abs=2e-5),
    )
    assert table.eirp_dbw.tolist() == pytest.approx([42.15, 32.15, 22.15], abs=0.01)
    assert table.height_m.tolist() == table.effective_height_m.tolist() == pytest.approx([152.4, 76.2, 30.48])


def answered(columns, choice):
    merged = columns | {key.rpartition(".")[2]: value for key, value in choice.settings.items()}
    return {key: value for key, value in merged.items() if value is not None}


DMS = "|51;15;27;N;1;30;36;W|52;45;9;N;2;15;9;W|52;30;18;N;2;45;9;W"
UNSIGNED = "lat;lon|51.2575;1.51|52.7525;2.2525|52.505;2.7525"
READ = {
    "bare parts": {"place": "Latitude;Mins;Secs;Dir;Longitude;Mins;Secs;Dir" + DMS},
    "parts numbered by a program": {"place": "Lat;Min;Sec;H;Long;Min.1;Sec.1;H.1" + DMS},
    "parts under a merged header": {"place": "Latitude;;;;Longitude;;;" + DMS},
    "parts as marks": {"place": "Lat °;';'';N/S;Lon °;';'';E/W" + DMS},
    "parts by letter": {"place": "LAT_D;LAT_M;LAT_S;LAT_H;LON_D;LON_M;LON_S;LON_H" + DMS},
    "parts in Spanish": {"place": "Latitud;Minutos;Segundos;Hemisferio;Longitud;Minutos;Segundos;Hemisferio" + DMS},
    "hemisphere first": {"place": "NS;lat;EW;lon|N;51.2575;W;1.51|N;52.7525;W;2.2525|N;52.505;W;2.7525"},
    "hemisphere far away": {"place": UNSIGNED, "more": "Hemisphere|West|West|West"},
    "position twice": {
        "more": "Latitude (DMS);Longitude (DMS)|51 15 27N;1 30 36W|52 45 09N;2 15 09W|52 30 18N;2 45 09W"
    },
    "whole degrees beside decimals": {"more": "lat_deg;lon_deg|51;1|52;2|52;2"},
    "one cell": {"place": "Coordinates|51.2575, -1.51|52.7525,-2.2525|(52.505 -2.7525)"},
    "one cell with letters": {"place": "Location|001W3036 51N1527|52°45'9\"N 2°15'9\"W|N52 30 18 W2 45 9"},
    "well-known text": {"place": "geom|POINT (-1.51 51.2575)|POINT(-2.2525 52.7525)|Point Z (-2.7525 52.505 9)"},
    "durations": {
        "place": "lat;lon|2 days, 3:15:27;-1:30:36|02/01/1900 04:45:09;-2:15:09|1900-01-02 04:30:18;-2:45:09"
    },
    "Japanese marks": {"place": "緯度;経度|51度15分27秒;-1度30分36秒|52度45分9秒;-2度15分9秒|52度30分18秒;-2度45分9秒"},
    "west in the header": {"place": UNSIGNED.replace("lat;lon", "Latitud Norte;Longitud Oeste")},
    "a zone under another header": {"place": on(32630, "X;Y"), "more": "UTM|30N|30N|30N", "crs": 32631},
    "the side of a cell is no unit": {"place": on(3035, "x_1km;y_1km"), "crs": 3035, "easting": 1, "northing": 2},
    "words that are no status": {"more": "Valley;Notes|Silent Valley;|Dale;a new mast is planned|Vale;"},
    "feet above sea": {"height": "Antenna height (ft AMSL);Ground elevation (ft)|600;100|350;100|200;100"},
    "to 360": {"place": "lat;lon|51.2575;358.49|52.7525;357.7475|52.505;357.2475"},
    "datum in the header": {"place": on(4277, "Latitude (OSGB36);Longitude (OSGB36)", order=-1)},
    "datum by row": {"place": on(4230, "lon;lat"), "more": "Datum|ED50|ED 50|ED-50"},
    "a date called Datum": {"more": "Datum|01.02.2020|2021-03-04|2019"},
    "system by row": {"place": on(27700, "X;Y"), "more": "EPSG|27700|27700|EPSG:27700"},
    "feet on a grid in metres": {"place": on(27700, "Easting (ft);Northing (ft)", 1 / 0.3048), "crs": 27700},
    "kilometres": {"place": on(27700, "E km;N km", 1e-3), "crs": 27700, "easting": "E km", "northing": "N km"},
    "another zone": {"place": on(32630, "Easting;Northing"), "more": "UTM Zone|30U|30N|30", "crs": 32633},
    "grads": {"place": on(4807, "lon;lat"), "crs": 4807},
    "degrees on a system in grads": {"place": on(4807, "lon (deg);lat (deg)", 0.9), "crs": 4807},
    "a zone that is no UTM zone": {"more": "Zone|1|2|3"},
    "a region called South": {"more": "Region|South|North|South"},
    "RF before virtual": {"channel": "Channel;RF Channel;Virtual Channel|4;23;4.1|7;26;7.1|9;41;9.1"},
    "former channel": {"more": "Old channel;Input Ch;Digital|50;33;Y|51;34;Y|52;35;Y"},
    "dBk": {"power": "ERP (dBk)|10|0|-10"},
    "dB(kW)": {"power": "ERP dB(kW)|10|0|-10"},
    "megawatts": {"power": "ERP (MW)|0.01|0.001|0.0001"},
    "milliwatts": {"power": "ERP (mW)|1e7|1e6|1e5"},
    "unit by row": {"power": "ERP;Unit|10;kW|30;dBW|100;W"},
    "unit by row against the header": {"power": "ERP (kW);Units|10;kW|1000;W|100;W"},
    "units far away": {
        "power": "ERP|10|1|100",
        "height": "Height|500|76.2|100",
        "more": "ERP unit;Height unit|kW;ft|kW;m|W;ft",
    },
    "unit of another column": {"more": "TPO;Unit|1;W|2;kW|3;W"},
    "ERP or EIRP by row": {"power": "Power (dBW);Power type|40;ERP|32.15;EIRP|20;e.r.p."},
    "polarisations": {"power": "erp_h_dbw;erp_v_dbw|40;37|-99;30|20;"},
    "polarisations with zeros": {
        "power": "Horizontal ERP (kW);Vertical ERP (kW);Max ERP (kW)|10;0;10|0;1;1|0.1;0.1;0.1"
    },
    "power twice": {"more": "ERP (dBW)|40|30|20"},
    "spaced fraction": {"power": "erp_kw|10.000 000|1.000 000|0.100 000"},
    "antenna before mast": {"height": "Mast height (m);Antenna height (m)|200;152.4|90;76.2|45;30.48"},
    "markers for a height": {"more": "HAAT (m)|-999|9999|76.2".replace("|76.2", "|30.48")},
    "minus one for a height": {"more": "HAAT (m)|-1|76.2|"},
    "datum of a height": {
        "height": "Height (m);Ref;Site elevation (m)|152.4;AGL;10|376.2;AMSL;300|30.48;above ground;"
    },
    "heights by polarisation": {"more": "HAAT H (m);HAAT V (m)|152.4;0|;76.2|30.48;30"},
    "all licensed": {"more": "Status|LIC|Licensed|on air"},
    "an expiry date": {"more": "Expiry date|2130-01-01|31/12/2112|"},
    "a rotation with no pattern": {"more": "Rotation;Azimuth|10;10|0;0|200;200"},
    "counts by year": {"more": "2018;2019;2020;2021|1;1;1;1|1;1;1;1|1;1;1;1"},
    "Polish headers": {
        "place": CLEAN["place"].replace("lat;lon", "Szerokość geogr.;Długość geogr."),
        "channel": "Kanał|23|26|41",
        "height": "Wysokość anteny [m]|152.4|76.2|30.48",
    },
    "French headers": {"power": "PAR (W)|10000|1000|100", "height": "Hauteur d'antenne (m)|152.4|76.2|30.48"},
}
OPTIONS = ("crs", "easting", "northing", "erp_kw", "erp_w", "erp_dbw", "height_m")


def split(shape):
    columns = {key: value for key, value in shape.items() if key in OPTIONS}
    return listed(**{key: value for key, value in shape.items() if key not in OPTIONS}), columns


@pytest.mark.parametrize("name", READ)
def test_a_shape_is_read_without_a_question(stations, name):
    text, columns = split(READ[name])
    assert_clean(result := stations(text, **columns))
    assert_clean(stations(text, **result.columns))


# Each with what the question must name, and the place of the choice that is true.
ASKED = {
    "unnamed parts": ({"place": "lat;a;b;lon;c;d|51;15;27;-1;30;36|52;45;9;-2;15;9|52;30;18;-2;45;9"}, "minutes", 0),
    "a lone W": ({"place": UNSIGNED, "more": "Side|W|W|W"}, "hemisphere", 0),
    "O for west": ({"place": "lat;lon;Dir|51.2575;1.51;O|52.7525;2.2525;O|52.505;2.7525;O"}, "Ost", 0),
    "longitude first": ({"place": "Position|-1.51, 51.2575|-2.2525, 52.7525|-2.7525, 52.505"}, "other order", 0),
    "swapped axes": ({"place": on(3035, "X;Y", order=-1), "crs": 3035}, "swapped", 0),
    "degrees for grads": ({"place": on(4807, "lon;lat", 0.9), "crs": 4807}, "grads", 0),
    "zones without a system": ({"place": on(32630, "Easting;Northing"), "more": "Zone|30|30|30"}, "Zone", 0),
    "named as DMS": ({"place": "lat DMS;lon DMS|51.1527;-1.3036|52.4509;-2.1509|52.3018;-2.4509"}, "minutes", 0),
    "days": ({"place": "lat;lon|2.1357292;-0.0629167|2.1980208;-0.0938542|2.1877083;-0.1146875"}, "days", 0),
    "power before the antenna": ({"power": "TX kW;Gain|10;0|1;0|0.1;0", "erp_kw": "TX kW"}, "Gain", 0),
    "O in the cells": ({"place": "lat;lon|51.2575;1.51 O|52.7525;2.2525 O|52.505;2.7525 O"}, "west", 0),
    "minutes elsewhere": (
        {"place": "Lat;Long;Minutes N;Minutes W|51;-1;15.45;30.6|52;-2;45.15;15.15|52;-2;30.3;45.15"},
        "minutes",
        0,
    ),
    "UHF beside VHF": ({"channel": "Channel;Zz|5;23|7;26|9;41"}, "Zz", 0),
    "decibels over a kilowatt": ({"power": "Level, dB re 1 kW|10|0|-10", "erp_kw": "Level*"}, "dBk", 0),
    "channel on the air": ({"channel": "Channel;DTV|5;23|7;26|9;41"}, "DTV", 0),
    "channel after a repack": ({"channel": "Channel;Post-repack Ch|55;23|26;26|59;41"}, "Post-repack", 0),
    "dBk mapped as dBW": ({"power": "ERP (dBk)|10|0|-10", "erp_dbw": "ERP (dBk)"}, "dBk", 0),
    "watts mapped as kW": ({"power": "Licensed watts|10000|1000|100", "erp_kw": "Licensed*"}, "in W", 0),
    "feet mapped as metres": ({"height": "Top of mast, ft|500|250|100", "height_m": "Top*"}, "in feet", 0),
    "a header that is wrong": ({"height": "Top, ft|152.4|76.2|30.48", "height_m": "Top*"}, "in feet", 1),
    "two powers": ({"more": "ERP (dBW)|10|1|0.1"}, "different powers", 0),
    "grouped fraction": ({"power": "erp_w|10000.000,000|1000.000,000|100.000,000"}, "decimal", 0),
    "stray units": ({"more": "Note;Units|a;W|b;kW|c;W"}, "units", 0),
    "above sea": ({"height": "Height (m);Site height (m)|552.4;400|376.2;300|280.48;250"}, "above sea", 0),
    "status unknown": ({"more": "Status|A|B|A"}, "Status", -1),
}


@pytest.mark.parametrize("name", ASKED)
def test_a_doubt_is_asked_about_and_the_true_choice_settles_it(stations, name):
    shape, named, true = ASKED[name]
    text, columns = split(shape)
    with pytest.raises(Question, match=named) as caught:
        stations(text, **columns)
    question = pickle.loads(pickle.dumps(caught.value))
    assert str(question).startswith(question.problem) and question.excerpt.rows[0][0] == "2"
    assert_clean(stations(text, **answered(columns, question.choices[true])))


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ({"place": "lat;lon|0;-1.51|52.7525;-2.2525|52.505;-2.7525"}, r'row 2: column "lat" .*not known'),
        ({"place": "lat;lon|51.2575;-99|52.7525;-2.2525|52.505;-2.7525"}, r'row 2: column "lon" .*not known'),
        ({"place": "lat;lon|-1.51;51.2575|52.7525;-2.2525|52.505;-2.7525"}, "row 2: .*changed places"),
        ({"place": "lat;lon|-51.2575;-1.51|52.7525;-2.2525|52.505;-2.7525"}, "row 2: .*wrong sign"),
        ({"place": "X;Y|0;151000|383000;317000|349000;290000", "crs": 27700}, "row 2: .*not known"),
        ({"more": "0;90;180|1;0.5;0.1|1;0.5;0.1|1;0.5;0.1"}, "all around"),
        ({"more": "AMSL?|yes|no|no"}, "measured from"),
        ({"place": UNSIGNED, "more": "West|1|1|0"}, "hemisphere"),
        ({"place": "lat;lon;Dir|51.2575;1.51;W|52.7525;2.2525;?|52.505;2.7525;X"}, "row 3: .*not a longitude"),
        ({"place": "lat;Mins;lon;Mins|51;75;-1;30|52;45;-2;15|52;30;-2;45"}, "row 2: .*not a latitude"),
        ({"channel": "channel|4 (35)|26|41"}, "row 2: .*not a channel"),
        ({"channel": "Mux 1;Extra;Mux 2|23;24;25|26;;|41;;"}, "one more multiplex"),
        ({"power": "ERP (x100 W)|100|10|1", "erp_w": "ERP*"}, "multiple"),
        ({"place": "lat;lon|51.25;1e308|52.75;-2.25|52.5;-2.75"}, "row 2: .*not a longitude"),
        ({"place": "lat_min;lat_s;lon|1;2;3|1;2;3|1;2;3"}, "as the latitude"),
        ({"channel": "channel|99|26|41"}, "row 2: .*not a channel"),
        ({"more": "Datum|WGS84|local|WGS84"}, "row 3: .*not a datum"),
        ({"place": on(27700, "X;Y"), "more": "Zone|1|2|1", "crs": 27700}, "several zones"),
        ({"power": "erp_w|99999|1000|100"}, "row 2: .*not a power"),
        ({"power": "ERP H (kW);ERP V (kW)|10;|;|;0.1"}, "row 3: .*is empty"),
        ({"power": "ERP;Unit|10;kW|30;dBuV/m|100;W"}, "row 3: .*not a power"),
        ({"power": "ERP (kW);Unit|10;kW|30;dBuV/m|100;W"}, "row 3: .*not a power"),
        ({"more": "Height type|AGL|AMSL|AGL"}, "AMSL"),
        ({"more": "Height reference|1|2|1"}, "measured from"),
        ({"height": "Antenna level AMSL|552|376|280", "height_m": "Ant*"}, "above sea"),
        ({"channel": "channel|23-25|26|41"}, "not a channel"),
        ({"channel": "Mux 1;Mux 2|23;24|26;|41;", "power": "Mux 1 ERP (kW)|10|1|0.1"}, "each multiplex"),
    ],
)
def test_what_no_choice_can_mend_is_refused(stations, shape, message):
    text, columns = split(shape)
    with pytest.raises(InputError, match=message):
        stations(text, **columns)


@pytest.mark.parametrize(
    ("channel", "power"),
    [
        ("Channels|23, 29|26|41/44", "erp_kw|10|1|0.1 / 0.01"),
        ("Channels|23,29|26|Ch 41 & Ch 44", "ERP|10 kW, 10 kW|1 kW|100 W/10 W"),
        ("Channels|23+ 29-|26|41+44", "erp_kw|10|1|0.1 0.01"),
        ("Frequencies (MHz)|490, 538|514|634.166 / 658", "erp_kw|10|1|0.1/0.01"),
        ("PSB1 Ch;COM4 Ch|23;29|-;26|41;44", "COM4 ERP (kW);PSB1 ERP (kW)|10;10|1;|0.01;0.1"),
        ("MUX A;MUX B;MUX C|23;;29|0;26;0|41;44;", "ERP MUX A kW;ERP MUX B kW;ERP MUX C kW|10;;10|;1;|0.1;0.01;"),
        ("R1;R2|490;538|514;|634;658", "ERP R1 (W);ERP R2 (W)|10000;10000|1000;|100;10"),
        ("Channel 1;Channel 2|23;29|26;|41;44", "ERP 1 (kW);ERP 2 (kW)|10;10|1;|0.1;0.01"),
    ],
)
def test_several_channels_at_a_site(stations, channel, power):
    result = stations(text := listed(channel=channel, power=power))
    assert result.table.row.tolist() == [2, 2, 3, 4, 4]
    assert result.table.channel.tolist() == ["23", "29", "26", "41", "44"]
    assert result.table.eirp_dbw.tolist() == pytest.approx([42.15, 42.15, 32.15, 22.15, 12.15])
    assert stations(text, **result.columns).table.equals(result.table)
    assert not any(isinstance(note, Ignored) for note in result.remarks)


def thrice(header, cells):
    return "|".join([header, cells, cells, cells])


@pytest.mark.parametrize(
    "parts",
    [
        {"more": thrice("0;90;180;270", "1;0.5;0.1;0.5")},
        {"more": thrice("Az 0°;Az 90°;Az 180°;Az 270°", "0;-6.02;-20;-6.02")},
        {"more": thrice("FV0;FV90;FV180;FV270", "100;50;10;50")},
        {"more": thrice("N;E;S;W", "1;0.5;0.1;0.5")},
        {"more": thrice("Pattern", "1 0.5 0.1 0.5")},
        {"more": thrice("0;90;180;270;Rotation", "0.5;1;0.5;0.1;270")},
        {"more": thrice("0;90;180;270;Azimuth", "1;0.5;0.1;0.5;360")},
        {
            "more": thrice(
                "att_h_0;att_h_90;att_h_180;att_h_270;att_v_0;att_v_90;att_v_180;att_v_270", "0;6.02;20;6.02;;;;"
            )
        },
    ],
)
def test_a_pattern_in_any_form(stations, parts):
    assert_clean(result := stations(listed(**parts)))
    assert result.pattern_db[:, ::90] == pytest.approx(np.tile([0, -6.02, -20, -6.02], (3, 1)), abs=0.01)


def test_an_azimuth_may_turn_the_pattern(stations):
    text = listed(more=thrice("0;90;180;270;Azimuth", "1;0.5;0.1;0.5;100"))
    with pytest.raises(Question, match='pattern_rotation = "Azimuth"'):
        stations(text)
    assert stations(text, pattern_rotation="Azimuth").pattern_db.argmax(axis=1).tolist() == [100] * 3
    assert stations(text, ignore="Azimuth").pattern_db.argmax(axis=1).tolist() == [0] * 3


def test_bearings_with_values_of_no_known_kind_are_asked_about(stations):
    with pytest.raises(Question, match="pattern"):
        stations(listed(more=thrice("0;90;180;270", "40;34;20;34")))


def test_a_row_for_each_bearing_is_not_taken_for_many_stations(stations):
    rows = "".join(f"52,-2,21,{30 - bearing / 30},50,{bearing}\n" for bearing in range(0, 360, 30))
    with pytest.raises(Question, match="a row for each bearing"):
        stations("lat,lon,channel,erp_dbw,height_m,azimuth\n" + rows)


def test_a_closed_station_is_left_out_and_accounted_for(stations):
    text = listed(more="Licence|Active|Cancelled|Active")
    result = stations(text)
    assert result.rows.status.tolist() == ["used", "off the air", "used"]
    assert "3 rows: 2 used, 1 off the air." in " ".join(result.notes)
    assert_clean(stations(text, ignore="Licence"))


@pytest.mark.parametrize(
    "more", ["Status|LIC|CP|LIC", "On air|yes|no|yes", "Date closed||2019-05-01|", "Remarks||Off air since May|"]
)
def test_a_station_that_may_not_be_on_the_air_is_asked_about(stations, more):
    with pytest.raises(Question, match="may not be on the air") as caught:
        stations(listed(more=more))
    only, every = (stations(listed(more=more), **answered({}, choice)) for choice in caught.value.choices)
    assert only.rows.status.tolist() == ["used", "not chosen", "used"]
    assert_clean(every)


@pytest.mark.parametrize(("only", "message"), [("Kind", "needs a column"), ("Kind = c", 'leaves no row.*"a", "b"')])
def test_a_bad_choice_of_rows_is_refused(stations, only, message):
    with pytest.raises(InputError, match=message):
        stations(listed(more="Kind|a|b|a"), only=only)


def test_a_list_for_each_year_is_not_read_as_one(stations):
    earlier = listed(channel="channel|53|56|59", more="Year|2011|2011|2011").partition("\n")[2]
    text = listed(more="Year|2021|2021|2021") + earlier
    with pytest.raises(Question, match='only = "Year = 2021"'):
        stations(text)
    assert_clean(stations(text, only="Year = 2021"))


def test_a_title_may_say_what_heights_are_measured_from(stations):
    with pytest.raises(Question, match="above sea level"):
        stations("All heights are in metres AMSL\n" + listed())


def test_a_title_may_give_a_unit(stations):
    with pytest.raises(Question, match='erp_kw = "ERP"'):
        stations("ERP in kW\n" + listed(power="ERP|10|1|0.1"), erp_w="ERP")
    with pytest.raises(Question, match='effective_height_ft = "HAAT"'):
        stations("Heights in feet\n" + listed(height="HAAT|500|250|100"))


def test_a_sheet_of_patterns_is_not_passed_over_in_silence(stations, workbook):
    data = workbook(Sites=[row.split(";") for row in listed().split()], Patterns=[["id", "az", "field"], [1, 0, 1]])
    with pytest.raises(Question, match='ignore = "Patterns"'):
        stations(data)
    assert stations(data, ignore="Patterns").remarks[-1] == Ignored("stations.csv", (), ('"Patterns"',))


def test_what_is_not_read_is_listed(stations):
    result = stations(listed(more="Owner;Empty;Easting;|a;;1;x|b;;2;|c;;3;"))
    assert result.remarks[-1] == Ignored("stations.csv", ('"Owner"', '"Easting"', "9"), ())


def test_minutes_after_the_point_are_told_from_a_small_region(stations):
    def rows(top):
        return "".join(f"52.{n:02},-2.{top - n:02},21,1,50\n" for n in range(1, top, 3))

    with pytest.raises(Question, match=r'angles = "dd\.mmss"'):
        stations("lat,lon,channel,erp_kw,height_m\n" + rows(59))
    assert len(stations("lat,lon,channel,erp_kw,height_m\n" + rows(44)).table) == 15


def test_longitudes_to_360_on_both_sides_of_greenwich(stations):
    result = stations(listed(place="lat;lon|52;358.5|52;0.5|52;1.5"), positions="as written")
    assert result.table.longitude.tolist() == [-1.5, 0.5, 1.5]


def test_the_irish_grid_finds_the_spire_of_dublin(stations):
    """The Spire stands at O 15904 34671, and at 53.3498 N, 6.2603 W."""
    result = stations(listed(place="NGR|O 15904 34671|IO1590434671|SP113003"))
    assert result.table[["latitude", "longitude"]].to_numpy()[:2] == pytest.approx(
        np.tile([53.3498, -6.2603], (2, 1)), abs=1e-4
    )
    assert result.table.longitude[2] == pytest.approx(-1.83, abs=0.01)


def test_shapes_are_not_moved_by_their_attributes(stations):
    point = {"type": "Point", "coordinates": [-2, 52]}
    attributes = {"channel": 21, "erp_kw": 1, "height_m": 50, "Datum": "OSGB36", "Hemisphere": "S"}
    table = stations(json.dumps({"type": "Feature", "geometry": point, "properties": attributes})).table
    assert (table.latitude[0], table.longitude[0]) == (52, -2)


def test_a_rough_datum_shift_is_stated(stations):
    assert any("datum shift" in note for note in stations(listed(), crs=4301).notes)


def test_a_plan_foreign_to_the_place_gets_a_warning(stations):
    assert ForeignPlan("us", "europe") in stations(listed(), plan=PLANS["us"]).remarks
    lima = Area.around([-12], [-77], 20)
    text = listed(place="lat;lon|-12;-77|-12.1;-77|-12;-77.1")
    assert not any(isinstance(note, ForeignPlan) for note in stations(text, lima, PLANS["us"]).remarks)
