import pytest

from tvws.core.broadcasting import PLANS, own_plan
from tvws.core.errors import InputError
from tvws.core.geography import Area

HEADER = "name,latitude,longitude,channel,erp_kw,height_m\n"


def one(place="52,-2", **cells):
    """A station with a channel, power and height, unless `cells` gives others or None."""
    cells = {"channel": 21, "erp_kw": 1, "height_m": 100} | cells
    cells = {header: str(cell) for header, cell in cells.items() if cell is not None}
    return f"lat,lon,{','.join(cells)}\n{place},{','.join(cells.values())}\n"


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("ERP (kW)", 1),
        ("erp_watts", 1000),
        ("e.r.p. dBW", 30),
        ("ERP dBm", 60),
        ("EIRP (dBW)", 32.15),
        ("eirp_w", 1640.6),
    ],
)
def test_a_kilowatt_of_erp_in_every_unit(stations, header, cell):
    assert stations(one(erp_kw=None, **{header: cell})).table.eirp_dbw[0] == pytest.approx(32.15, abs=1e-3)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"erp_kw": None, "ERP": 10}, r'(?s)"ERP" has no unit.*\[layout.station_columns\]\nerp_kw = "ERP"'),
        ({"erp_kw": None, "Power (kW)": 10}, r'(?s)ERP or EIRP.*eirp_kw = "Power \(kW\)"'),
        ({"erp_kw": 500000}, "not a plausible power"),
        ({"erp_kw": 0}, "not a plausible power"),
        ({"erp_kw": "3 MW"}, "not a power"),
        ({"height_m": None, "Height": 100}, 'height_ft = "Height"'),
        ({"height_m": None, "rcamsl_meters": 900}, '(?s)"rcamsl_meters" is a height above sea level.*assumed_height_m'),
        ({"height_m": -5}, "not a height"),
        ({"frequency_mhz": 482}, "does not match the row's frequency"),
        ({"channel": None, "frequency_mhz": 478}, "not a channel's centre"),
        ({"channel": 21.5}, "not a channel"),
        ({"channel": 15}, "no row is in the europe plan, which has channels 5-12, 21-69"),
    ],
)
def test_nothing_is_guessed(stations, cells, message):
    with pytest.raises(InputError, match=message):
        stations(one(**cells))


def test_a_pattern_is_interpolated_around_the_circle(stations):
    result = stations(one(erp_kw=None, ERP_90=20, ERP_0=30, ERP_180=10, ERP_270=24, ERP_max=30), erp_dbw="erp_*")
    assert result.table.eirp_dbw[0] == pytest.approx(32.15)
    assert result.pattern_db.shape == (1, 360)
    assert result.pattern_db[0, [0, 45, 90, 180, 315]] == pytest.approx([0, -5, -10, -20, -3])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pattern_may_be_an_attenuation(stations, sign):
    result = stations(one(att_0=0, att_120=6 * sign, att_240=12 * sign))
    assert result.pattern_db[0, [0, 60, 240]] == pytest.approx([0, -3, -12])


def test_numbered_powers_are_not_taken_for_a_pattern(stations):
    with pytest.raises(InputError, match="no pattern"):
        stations(one(erp_kw=None, erp_kw_1=1, erp_kw_2=2))


@pytest.mark.parametrize(
    ("cells", "columns", "expected"),
    [
        ({"height_m": None, "height (ft)": 1000, "HAAT (ft)": 500}, {}, (304.8, 152.4)),
        ({"haat": 0}, {}, (100, 100)),
        ({"haat": -30}, {}, (100, -30)),
        ({"height_m": "", "haat": 250}, {}, (250, 250)),
        ({"height_m": 0, "haat": -30}, {}, (10, -30)),
        ({"height_m": "n/a"}, {}, (10, 10)),
        ({"heff_0": 100, "heff_90": 200, "heff_180": 300, "heff_270": 0}, {}, (100, 150)),
        ({"height_m": None, "rcamsl_m": 900, "Site height (m)": 820}, {}, (80, 80)),
        ({"height_m": None, "rcamsl_m": 900}, {"assumed_height_m": 60}, (60, 60)),
    ],
)
def test_heights_and_their_fallbacks(stations, cells, columns, expected):
    table = stations(one(**cells), **columns).table
    assert (table.height_m[0], table.effective_height_m[0]) == pytest.approx(expected)


@pytest.mark.parametrize(
    "cells",
    [
        *({"channel": cell} for cell in ("023", "23.0", "23+", "K23", "Ch 23")),
        {"channel": "", "Freq (MHz)": 490},
        {"channel": None, "frequency": 490.167},
        {"channel": None, "frequency": 490000},
        {"channel": None, "frequency_mhz": 487.25},
    ],
)
def test_ways_to_write_channel_23(stations, cells):
    assert stations(one(**cells)).table.channel[0] == "23"


def test_a_row_for_each_site_with_columns_for_each_multiplex(stations):
    text = (
        "Site,NGR,Ant Height (m),A Ch,A ERP,B Ch,B ERP\nHill,SP113003,240,43,100kW,46-,10W\nDale,SP110010,20,,,22,1W\n"
    )
    with pytest.raises(InputError, match=r'channel = "\* Ch"'):
        stations(text)
    result = stations(text, channel="* Ch", erp_kw="* ERP")
    assert result.table[["row", "channel", "height_m"]].to_numpy().tolist() == [
        [2, "43", 240],
        [2, "46", 240],
        [3, "22", 20],
    ]
    assert result.table.eirp_dbw.tolist() == pytest.approx([52.15, 12.15, 2.15])
    assert stations(text, **result.columns).table.equals(result.table)


def test_an_australian_list(stations):
    text = (
        "Area Served,Callsign,Frequency(MHz),Antenna Height (m),Maximum ERP (W),Easting,Northing,Latitude,Longitude\n"
        "Town,ABC1,205.625,160,50000,690000,6094000,35 16 30S,149 06 00E\n"
    )
    result = stations(text, Area.from_bounds((148, -36, 150, -35)), None)
    assert result.plan.name == "australia"
    assert result.table.iloc[0, 1:5].tolist() == ["ABC1", pytest.approx(-35.275), pytest.approx(149.1), "9A"]


@pytest.mark.parametrize(
    ("latitude", "longitude", "name"),
    [
        (52, -2, "europe"),
        (40, -105, "us"),
        (-30, 150, "australia"),
        (35.7, 139.8, "japan"),
        (33.6, 130.4, "japan"),
        (39.9, 116.4, "china"),
        (-23.5, -46.6, "americas"),
        (37.6, 127, "americas"),
        (14.6, -61, "europe"),
    ],
)
def test_the_place_decides_between_plans_with_the_same_number(stations, latitude, longitude, name):
    area = Area.around([latitude], [longitude], 20)
    assert stations(one(f"{latitude},{longitude}", channel=30), area, None).plan is PLANS[name]


@pytest.mark.parametrize(("mhz", "name"), [(473.143, "us"), (474, "europe"), (191.5, "australia")])
def test_frequencies_choose_the_plan_anywhere(stations, mhz, name):
    assert stations(one("21,105.8", channel=None, f_mhz=mhz), Area.around([21], [105.8], 20), None).plan.name == name


def test_no_plan_is_guessed_elsewhere(stations):
    with pytest.raises(InputError, match=r"layout\.channel_plan is needed"):
        stations(one("21,105.8", channel=26), Area.around([21], [105.8], 20), None)


def test_a_users_own_labels(stations):
    assert stations(one(channel="s1"), plan=own_plan(8, {"S1": 500})).table.channel[0] == "S1"


MIXED = HEADER + (
    "used,52,-2,21,1,100\nagain,52,-2,21,1,100\n289 km north,55.6,-2,21,1,100\n312 km north,55.8,-2,21,1,100\n"
    "band I,52,-2,3,1,100\nfar and broken,40,-2,21,?,100\nfar by latitude,40,?,21,1,100\nbroken,52,-2,22,?,100\n"
)


def test_an_unreadable_station_near_the_region_stops_the_run(stations):
    with pytest.raises(InputError, match=r'(?s)1 row .*row 9: column "erp_kw" has "\?".*skip_unreadable = true'):
        stations(MIXED)


def test_every_row_is_accounted_for(stations):
    result = stations(MIXED, skip=True)
    assert result.rows.status.tolist() == [
        "used",
        "duplicate",
        "used",
        "too far",
        "outside the plan",
        *["unreadable"] * 3,
    ]
    assert result.table.row.tolist() == [2, 4]
    assert "as row 2" in result.rows.detail[1]
    assert any("skipped (row 9)" in note for note in result.notes)


def test_a_region_far_from_every_station_is_empty(stations):
    result = stations(one("30,20"))
    assert result.table.empty and result.pattern_db is None
    assert "every channel is free" in result.notes[-1]
