"""The separator, quoting and code page under which a file makes sense, and lists that come without a header."""

import pytest

from tvws.core.broadcasting import PLANS
from tvws.core.errors import InputError
from tvws.core.geography import Area
from tvws.core.notes.files import EncodingGuessed, HeadersSupplied
from tvws.readers.files import InputFile
from tvws.readers.population import read_population
from tvws.readers.shapes.reading import read_outline

HEADER = ["name", "lat", "lon", "channel", "erp_kw", "height_m"]
BY_NUMBER = {key: place for place, key in enumerate(["name", "latitude", "longitude", *HEADER[3:]], 1)}
# Invented stations, laid out as the FCC's query lays out its older and its newer lines.
TV_QUERY = """\
|KAAA-TV     |-         |DT |34  |ND  |0                   |-  |-  |LIC    |ALBY                     |CO |US |BLCDT  -19990720LH  |200.   kW |-         |323.0   |-       |72123      |N |39 |30 |36.00 |W |105 |15 |00.00 |ALBY TV, INC.     |   0.00 km |   0.00 mi |  0.00 deg |2523.  m|H       |32850 |-       |1003429 |121.    |
|K02BB-D     |-         |LPD|2   |DA  |-                   |-  |-  |LIC    |BEXMOOR                  |CO |US |          0000178220|.5     kW |-         |0.0     |-       |130477     |N |40 |6  |0.0   |W |104 |0  |9.0   |"BEX" GROUP, LLC  |   0.00 km |   0.00 mi |  0.00 deg |       m|        |-     |0.      |1268297 |65.5    |178220 |45 |25076ff3 |
"""  # noqa: E501


def joined(rows, separator):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("has_header", [True, False])
@pytest.mark.parametrize(("separator", "inner"), [(a, b) for a in ",;\t|" for b in ",;| " if a != b])
def test_a_list_in_a_cell_is_not_taken_for_columns(stations, separator, inner, has_header):
    channels, pattern = inner.join(map(str, range(21, 48, 3))), inner.join(["1.0", "0.5"] * 18)
    rows = [[*HEADER, "pattern"]] * has_header + [
        [name, 52.5, lon, channels, 10, 150, pattern] for name, lon in (("A", -2), ("B", -1.5))
    ]
    found = stations(joined(rows, separator), **({} if has_header else BY_NUMBER | {"relative_field": 7}))
    assert found.table.channel.tolist() == [str(channel) for channel in range(21, 48, 3)] * 2
    assert found.pattern_db[:, 10] == pytest.approx(-6.02, abs=0.01)


@pytest.mark.parametrize("separator", "\t|,;")
@pytest.mark.parametrize("names", [('"Big', "B", "C"), ('"Big', "B", 'Dish 5"'), ("A", '"', '"'), ("A", "B", '"Last')])
def test_a_stray_quotation_mark_is_part_of_its_cell(stations, separator, names):
    rows = [
        HEADER,
        *([name, 52, -2, 21 + i, 1, 50] for i, name in enumerate(names)),
        ['"Two\nlines"', 52, -2, 30, 1, 50],
    ]
    found = stations(joined(rows, separator)).table
    assert (found.name.tolist(), found.row.tolist()) == ([*names, "Two lines"], [2, 3, 4, 5])


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "mac_roman", "gbk", "cp932"])
def test_a_degree_sign_is_no_letter(stations, encoding):
    rows = [HEADER, *(["A", f"52°{10 + i}'N", f"2°{10 + i}'W", 21, 1, 50] for i in range(30))]
    found = stations(joined(rows, ";").encode(encoding)).table
    assert found.latitude.tolist() == pytest.approx([52 + (10 + i) / 60 for i in range(30)])


def test_the_code_page_is_the_one_under_which_the_table_can_be_read(stations):
    """By its letters, this one is French."""
    rows = [HEADER, *([f"Crêt {name}", "52\xf830'", -2, 21, 1, 50] for name in ("Pelé", "Doré", "Bénit", "Chênes"))]
    found = stations(joined(rows, ";").encode("cp1252"))
    assert found.table.latitude[0] == 52.5 and any(isinstance(note, EncodingGuessed) for note in found.remarks)


def test_the_fccs_tv_query(stations):
    found = stations(TV_QUERY, Area.from_bounds((-106, 39, -104, 41)), PLANS["us"])
    columns = ["latitude", "longitude", "height_m", "effective_height_m", "eirp_dbw", "height_above_sea_m"]
    assert found.table[["name", "channel"]].to_numpy().tolist() == [["KAAA-TV", "34"], ["K02BB-D", "2"]]
    assert found.table.loc[0, columns].tolist() == pytest.approx([39.51, -105.25, 121, 323, 55.16, 2523], abs=1e-3)
    assert found.table.loc[1, columns[:5]].tolist() == pytest.approx([40.1, -104.0025, 65.5, 65.5, 29.14], abs=1e-3)
    assert HeadersSupplied("stations.csv", "the FCC's TV query") in found.remarks


@pytest.mark.parametrize("columns", [{}, {"latitude": 5, "longitude": 6, "population": 15, "header_row": 0}])
def test_a_geonames_list_of_the_world(midlands, columns):
    places = [("Alby", 52.5, -2, 900), ('"Bex', 52.1, -2, 70), ("Cay", -41.2, 150.3, 50), ('Dale"', 9, -79.5, 40)]
    places += [("Pole", -90, 0, 150), ("Eyot", 35.7, 139.7, 10)]
    rest = ["", 12, "Etc/UTC", "2020-01-31"]
    rows = [
        [
            n,
            name,
            name,
            ",".join([name, "10", "11"] * 300),
            lat,
            lon,
            "P",
            "PPL",
            "XX",
            "",
            1,
            "",
            "",
            "",
            people,
            *rest,
        ]
        for n, (name, lat, lon, people) in enumerate(places)
    ]
    found = read_population(InputFile("cities.txt", joined(rows, "\t").encode()), columns, midlands, 1)
    assert (found.people.tolist(), found.outside) == ([900, 70], 250)


def test_the_pole_is_a_marker_in_a_list_of_one_country(midlands):
    text = b"name,lat,lon,population\nA,52,-2,100\nB,52.5,-2,70\nC,-90,-2,30\n"
    with pytest.raises(InputError, match="not known"):
        read_population(InputFile("a.csv", text), {}, midlands, 1)


@pytest.mark.parametrize(
    ("data", "named"),
    [
        (b'{"arcs": [], "objects": {}, "type": "Topology"}', "TopoJSON.*ogr2ogr"),
        (b'{"geometryType": "esriGeometryPoint", "features": [{"attributes": {}}]}', "Esri JSON.*ogr2ogr"),
        (b'[{"name": "A", "lat": 52}]', "JSON without shapes.*CSV"),
        (b'<?xml version="1.0"?><gpx version="1.1"/>', "GPX.*ogr2ogr"),
        (b'<wfs:FeatureCollection xmlns:gml="http://www.opengis.net/gml/3.2"/>', "GML.*ogr2ogr"),
        (b"fgb\x03fgb\x00", "FlatGeobuf.*ogr2ogr"),
        (b'Version 300\nCharset "Neutral"\n', "MapInfo.*ogr2ogr"),
        (b"PAR1\x15\x04", "Parquet.*CSV"),
        (b"\x03\x7c\x01\x1f\x02\0\0\0a\0", r"dBASE.*\.shp"),
        (b"ncols 4\nnrows 6\n", "ASCII grid.*gdal_translate"),
        (b"7z\xbc\xaf\x27\x1c", "7z.*Unpack"),
    ],
    ids=lambda value: value[:8] if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named_with_how_to_convert_it(stations, data, named):
    for read in (stations, lambda data: read_outline(InputFile("a", data))):
        with pytest.raises(InputError, match=named):
            read(data)
