import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tvws.core.errors import InputError
from tvws.core.geography import Area
from tvws.readers.files import InputFile
from tvws.readers.population import read_population
from tvws.readers.positions.angles import parse_angle
from tvws.readers.tables.mapping import Question


def listed(*places, header="lat;lon"):
    return f"{header};channel;erp_kw;height_m\n" + "".join(f"{place};21;1;100\n" for place in places)


def position(result):
    return result.table.latitude[0], result.table.longitude[0]


@pytest.mark.parametrize(
    "place",
    [
        "52,51;-1,26",
        "52.51 N;1.26° W",
        "52°30'36\"N;1°15'36\"W",
        "52º 30′ 36″;−1º 15′ 36″",
        "N 52 30 36;W 001 15 36",
        "52:30:36.0;-1:15:36",
        "52-30-36 N;1-15-36 W",
        "52d30m36s;1d15m36sW",
        "52°30.6';-1°15,6'",
        "52N3036;001W1536",
        "523036;-11536",
        "523036N;0011536W",
        "52.51;358.74",
    ],
)
def test_notations(stations, place):
    assert position(stations(listed(place))) == pytest.approx((52.51, -1.26))


@pytest.mark.parametrize(
    ("header", "place", "columns"),
    [
        ("lat_deg;lat_min;lat_sec;lon_deg;lon_min;lon_sec;lon_dir", "52;30;36;0;15;36;W", {}),
        ("lat_deg;lat_min;lon_deg;lon_min", "52;30.6;-0;15.6", {}),
        ("Latitude;;;Longitude;;", "deg;min;sec;deg;min;sec;;;\n52;30;36;-0;15;36", {}),
        ("lat;Longitude (W)", "52.51;0.26", {}),
        ("lat;lon", "523036;-1536", {}),
        ("lat;lon", "5230.6;-15.6", {"angles": "ddmm"}),
        ("lat;lon", "52.3036;-0.1536", {"angles": "dd.mmss"}),
    ],
)
def test_less_than_a_degree_west_keeps_its_sign(stations, header, place, columns):
    assert position(stations(listed(place, header=header), **columns)) == pytest.approx((52.51, -0.26))


@pytest.mark.parametrize(
    "place", ["52 61 00;-1.2", "95;-1.2", "52.5E;-1.2", "-52.5N;-1.2", "0;0", ";-1.2", "52.5;245", "52.5 30;-1.2"]
)
def test_a_doubtful_position_stops_the_run(stations, place):
    with pytest.raises(InputError, match=r'row 4: column "l'):
        stations(listed("52;-2", "52.1;-2", place))


@pytest.mark.parametrize(
    ("header", "place", "columns"),
    [("Easting;Northing", "533900;171200", {"crs": "EPSG:27700"}), ("NGR", "TQ 339 712", {})],
)
def test_the_british_grid_finds_crystal_palace(stations, header, place, columns):
    assert position(stations(listed(place, header=header), **columns)) == pytest.approx((51.4242, -0.075), abs=0.002)


@pytest.mark.parametrize(
    ("header", "place", "columns", "message"),
    [
        ("easting;northing", "533900;171200", {}, 'crs = "EPSG:'),
        ("easting;northing", "533900;171200", {"crs": "+init=/some/file:1"}, "not the EPSG code"),
        ("lat;lon", "5817200;599990", {}, 'easting = "lon"'),
        ("lat;lon", "5230;-115", {}, 'angles = "ddmm"'),
    ],
)
def test_what_the_file_leaves_open_is_asked_for(stations, header, place, columns, message):
    with pytest.raises(InputError, match=message):
        stations(listed(place, header=header), **columns)


def test_decimals_that_are_really_minutes_and_seconds_are_noticed(stations):
    with pytest.raises(InputError, match=r'angles = "dd\.mmss"'):
        stations(listed(*(f"52.{n + 10}{59 - n};-1.{n + 20}31" for n in range(12))))


@pytest.mark.parametrize(
    ("place", "lines"),
    [
        ("-33.5;70.5", {"longitude_west": "lon"}),
        ("33.5;-70.5", {"latitude_south": "lat"}),
        ("33.5;70.5", {"latitude_south": "lat", "longitude_west": "lon"}),
        ("-70.5;-33.5", {"latitude": "lon", "longitude": "lat"}),
    ],
)
def test_a_misread_file_is_caught_and_the_lines_given_mend_it(stations, place, lines):
    santiago = Area.from_bounds((-71, -34, -70, -33))
    with pytest.raises(InputError) as caught:
        stations(listed(place), santiago)
    assert "\n".join(["[layout.station_columns]", *(f'{k} = "{v}"' for k, v in lines.items())]) in str(caught.value)
    assert position(stations(listed(place), santiago, **lines)) == (-33.5, -70.5)
    assert stations(listed(place), santiago, positions="as written").table.empty


def test_a_wrong_sign_is_caught_near_greenwich_too(stations):
    with pytest.raises(InputError, match='longitude_west = "lon"'):
        stations(listed("52;1.2", "52.2;1.5", "51.5;2.5"))


def test_one_row_that_lost_its_sign_is_pointed_out(stations):
    result = stations(listed(*(f"52.{n};-2" for n in range(5)), "52;5"))
    assert any("wrong sign. Check row 7" in note for note in result.notes)


def test_both_sides_of_the_180th_meridian_are_near(stations):
    result = stations(listed("-17;179.5", "-17;-179.5", "-17;180.75"), Area.from_bounds((179, -18, -179, -16)))
    assert result.table.longitude.tolist() == [179.5, -179.5, -179.25]


@given(
    st.integers(0, 179),
    st.integers(0, 59),
    st.integers(0, 599),
    st.sampled_from("NSEW"),
    st.sampled_from(["{d}°{m}'{s}\"{h}", "{h} {d} {m} {s}", "{d}:{m:02}:{s} {h}", "{d:03}{h}{m:02}{s:04.1f}"]),
)
def test_any_angle_reads_back(degrees, minutes, tenths, hemisphere, form):
    angle = parse_angle(form.format(d=degrees, m=minutes, s=tenths / 10, h=hemisphere))
    assert angle.value * (-1 if hemisphere in "SW" else 1) == pytest.approx(degrees + minutes / 60 + tenths / 36000)


@given(st.text("0123456789.,-+ °'\":NSEWdme()", max_size=14) | st.text())
def test_no_text_gives_an_infinite_angle_or_contradicts_its_letter(text):
    angle = parse_angle(text)
    assert not math.isinf(angle.value)
    assert not (angle.hemisphere in ("S", "W") and angle.value > 0)


@pytest.mark.parametrize(
    ("header", "place"),
    [
        ("geometry", "52.5 -2.0| 52.25 -1.5"),
        ("geometry", "52.5 -2.0 52.25 -1.5"),
        ("Coordinates", "(52.5, -2.0), (52.25, -1.5)"),
        ("WKT", "MULTIPOINT ((-2 52.5), (-1.5 52.25))"),
        ("position_reversed", "-2.0 52.5, -1.5 52.25"),
        ("lat;lon", "52.5|52.25;-2.0|-1.5"),
    ],
)
def test_several_points_in_a_cell_are_a_station_each(stations, header, place):
    found = stations(listed(place, header=header)).table
    assert found[["row", "latitude", "longitude"]].to_numpy().tolist() == [[2, 52.5, -2], [2, 52.25, -1.5]]


def test_people_are_not_counted_at_each_of_several_points(midlands):
    file = InputFile("a.csv", b"position,population\n52.5 -2.0; 52.2 -1.5,100\n52.1 -2.0,5\nnowhere,5\n52.1 -2.1,5")
    with pytest.raises(InputError, match=r'(?s)-1\.5", which holds several points.*"nowhere", which is not a lat'):
        read_population(file, {}, midlands, 1)


@pytest.mark.parametrize(
    ("header", "places", "columns"),
    [
        ("GBNGR;IrishGR", ["SP113003;", ";O159346"], {}),
        ("OS grid ref;Irish grid", ["SP113003;-", "n/a;O159346"], {}),
        ("Square;E;N", ["SP;113;003", "O;159;346"], {"grid_reference": "Square | E | N"}),
    ],
)
def test_grid_references_in_several_columns(stations, header, places, columns):
    found, clean = (
        stations(listed(*places, header=header), **columns),
        stations(listed("SP113003", "O159346", header="NGR")),
    )
    assert len(found.table) == 2 and found.table.equals(clean.table)


def test_two_grid_references_of_a_row_must_agree(stations):
    with pytest.raises(InputError, match="far from the row's other"):
        stations(listed("SP113003;O159346", header="GBNGR;IrishGR"))


def test_a_list_of_the_world_is_not_swapped_because_more_would_then_lie_in_the_region(midlands):
    rows = ["52,-2,7", "35,139,1", *(f"-2.{n},52,1" for n in range(6))]
    file = InputFile("a.csv", "\n".join(["lat,lon,population", *rows]).encode())
    assert read_population(file, {"totals": "counted"}, midlands, 1).people.tolist() == [7]


@pytest.mark.parametrize(
    ("headers", "cells", "line"),
    [
        ("lat,lon", "5287650,-198765", "implied_decimals = 5"),
        ("lat,lon", "528765000,-19876500", "implied_decimals = 7"),
        ("Y,X", "52876500,-1987650", "implied_decimals = 6"),
        ("lat,lon", "52523540,-1591554", 'implied_decimals = 2\nangles = "ddmmss"'),
        ("lat,lon", "190355400,-7155540", 'angles = "milliarcseconds"'),
        ("lat,lon", "630841217,-23713588", 'angles = "semicircles"'),
    ],
)
def test_whole_numbers_are_offered_only_the_readings_that_fit_the_region(stations, headers, cells, line):
    text = f"{headers},channel,erp_kw,height_m\n{cells},21,1,50\n"
    with pytest.raises(InputError, match="decimal point") as caught:
        stations(text)
    assert "27700" not in str(caught.value) and "uses 0" not in str(caught.value)
    choice = next(each for each in caught.value.choices if f"{line}  #" in str(Question("", [each])))
    found = stations(text, **{name.rpartition(".")[2]: value for name, value in choice.settings.items()}).table
    assert (found.latitude[0], found.longitude[0]) == pytest.approx((52.8765, -1.98765), abs=1e-5)


def test_the_british_grid_is_the_example_only_where_it_fits(stations):
    text = "Easting,Northing,channel,erp_kw,height_m\n400000,250000,21,1,50\n"
    with pytest.raises(InputError, match="EPSG:27700"):
        stations(text)
    with pytest.raises(InputError, match="EPSG:CODE"):
        stations(text, area=Area.from_bounds((9, 49, 11, 51)))
