"""Sheets, archives, layers, headers of two rows and encodings."""

import gzip
import json

import numpy as np
import pyproj
import pytest
import shapely

from tests.readers.shapes.test_shapes import DRIVERS, write, zipped
from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.geography import Area
from tvws.readers.files import InputFile
from tvws.readers.population import read_population
from tvws.readers.shapes.reading import read_outline
from tvws.readers.tables.framing import find_frames
from tvws.readers.tables.mapping import ColumnMapping
from tvws.readers.text import decode

HEADER = ["name", "latitude", "longitude", "channel", "erp_kw", "height_m"]
ALBY, BEE = ["Ålby", 52.5, -1.25, 21, 10, 120], ["Bee", 52.75, -2.5, 22, 1, 45.5]
POINTS = shapely.points([(-1.25, 52.5), (-2.5, 52.75)])
FIELDS = {
    "name": np.array(["Ålby", "Bee"], dtype=object),
    "channel": np.array([21, 22]),
    "erp_kw": np.array([10, 1.0]),
    "height_m": np.array([120, 45.5]),
}


def csv(*rows):
    return "\n".join(",".join(map(str, row)) for row in rows).encode()


def assert_both(result):
    assert result.table.name.tolist() == ["Ålby", "Bee"]
    numbers = result.table[["latitude", "longitude", "channel", "height_m", "eirp_dbw"]].to_numpy(float)
    assert numbers == pytest.approx(np.array([[52.5, -1.25, 21, 120, 42.15], [52.75, -2.5, 22, 45.5, 32.15]]), abs=1e-6)


def test_parts_of_one_list_are_read_together(stations, workbook):
    data = workbook(Main=[HEADER, ALBY, ["Source: us"]], About=[["A list"]], Relays=[HEADER[::-1], BEE[::-1]])
    assert_both(result := stations(data))
    assert result.rows.row.tolist() == [2, 1002]
    assert 'row 1002 is row 2 of "Relays"' in result.notes[0]
    assert_both(stations(data, **result.columns))
    assert find_frames(InputFile("a", data), ColumnMapping("", {"sheet": "main"}))[0].passed_over == ("About", "Relays")


def test_a_sheet_that_goes_on_without_a_header(stations, workbook):
    assert_both(stations(workbook(First=[HEADER, ALBY], Second=[BEE])))


def test_sheets_that_may_be_versions_are_asked_about(stations, workbook):
    data = workbook(Current=[HEADER, ALBY], Planned=[HEADER, BEE])
    with pytest.raises(InputError, match=r'sheet = "\*"'):
        stations(data)
    assert_both(stations(data, sheet="*"))
    with pytest.raises(InputError, match="more than one sheet"):
        stations(workbook(A=[HEADER, ALBY], B=[HEADER, ALBY, BEE]))


def test_sheets_in_different_units_are_never_stacked(stations, workbook):
    with pytest.raises(InputError, match="would need the same headers"):
        stations(workbook(Main=[HEADER, ALBY], Relays=[[*HEADER[:5], "height_ft"], BEE]), sheet="*")


def test_tables_in_archives(stations, workbook):
    whole = csv(HEADER, ALBY, BEE)
    assert_both(stations(gzip.compress(whole)))
    assert_both(stations(zipped("a", {"d/list.CSV": whole, "README.txt": b'"open', "about.json": b"{}"}).data))
    assert_both(stations(zipped("a", {"list.xlsx": workbook(Sites=[HEADER, ALBY, BEE])}).data))
    assert_both(stations(zipped("a", {"main.csv": csv(HEADER, ALBY), "relays.csv": csv(HEADER, BEE)}).data))
    with pytest.raises(InputError, match=r"'a\.pdf' in stations.csv is a PDF"):
        stations(zipped("a", {"a.pdf": b"%PDF"}).data)


def test_workbooks_in_an_archive_share_one_limit(stations, workbook, monkeypatch):
    book = workbook(Sites=[HEADER, ALBY, BEE])
    monkeypatch.setattr(limits, "WORKBOOK_UNPACKED_BYTES", 50_000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        stations(zipped("a", {f"{number}.xlsx": book for number in range(10)}).data)


@pytest.mark.parametrize("ending", DRIVERS)
def test_stations_as_points(stations, tmp_path, ending):
    stale = {"lat": np.array([1.0, 2.0]), "lon": np.array([3.0, 4.0])}
    crs = "EPSG:4326" if ending == ".kml" else "EPSG:32630"
    assert_both(stations(write(tmp_path / f"a{ending}", POINTS, crs, FIELDS | stale).data))


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_stated_system_is_applied_once(stations, tmp_path):
    old = shapely.transform(
        POINTS, pyproj.Transformer.from_crs(4326, 4277, always_xy=True).transform, interleaved=False
    )
    assert_both(result := stations(write(tmp_path / "a.shp", old, None, FIELDS).data, crs="EPSG:4277"))
    assert result.columns["crs"] == "EPSG:4277"


def test_a_coverage_area_is_no_station(stations, tmp_path):
    with pytest.raises(InputError, match="feature 1: several points, an area or a line"):
        stations(write(tmp_path / "a.gpkg", shapely.buffer(POINTS, 0.1), fields=FIELDS).data)


@pytest.mark.parametrize("ending", DRIVERS)
def test_people_by_area_are_spread_over_it(tmp_path, ending):
    """The region cuts the first area in half, and misses its hole, which is a sixteenth of it."""
    holed = shapely.box(0, 0, 0.4, 0.4).difference(shapely.box(0.25, 0.1, 0.35, 0.2))
    file = write(tmp_path / f"a{ending}", [holed, shapely.box(5, 5, 6, 6)], fields={"population": np.array([1500, 70])})
    result = read_population(file, {}, Area.from_bounds((-1, -1, 0.2, 1)), 1)
    assert result.gridded and result.rows.status.tolist() == ["used", "outside the region"]
    assert result.people.sum() == pytest.approx(800, rel=0.01)
    assert result.people.sum() + result.outside == pytest.approx(1570)
    assert np.average(result.longitude, weights=result.people) == pytest.approx(0.1, abs=2e-3)


def test_an_area_across_the_180th_meridian(tmp_path):
    halves = shapely.MultiPolygon([shapely.box(179.7, -17, 180, -16.9), shapely.box(-180, -17, -179.9, -16.9)])
    file = write(tmp_path / "a.geojson", [halves], fields={"population": np.array([400])})
    result = read_population(file, {}, Area.from_bounds((179, -18, -179, -16)), 1)
    assert (result.people.sum(), result.people[result.longitude < 0].sum()) == pytest.approx((400, 100))


def test_json_in_a_code_fence_is_named(stations):
    with pytest.raises(InputError, match="code fence"):
        stations('```json\n{"type": "Point", "coordinates": [1, 2]}\n```')


def test_a_long_edge_is_straight_in_degrees():
    box = shapely.geometry.mapping(shapely.box(-10, 40, 180, 60))
    area = Area.from_outline(read_outline(InputFile("a.geojson", json.dumps(box).encode())).shape, (-20, 30, 5, 50))
    assert area.bounds == pytest.approx((-10, 40, 5, 50))


@pytest.mark.parametrize(
    ("rows", "headers"),
    [
        ("Site,Latitude,,,Longitude,Ch\n,deg,min,sec,,", "Site,Latitude deg,Latitude min,Latitude sec,Longitude,Ch"),
        ("Site,Latitude,,,Longitude,Ch\nSite,°,′,″,,Ch", "Site,Latitude deg,Latitude min,Latitude sec,Longitude,Ch"),
        ("Site,Lat,Lon,Ch,ERP (kW),\n,,,,H,V", "Site,Lat,Lon,Ch,ERP (kW) H,ERP (kW) V"),
        ("Site,Position,,Ch,ERP,Height\n,Lat,Lon,,kW,m", "Site,Lat,Lon,Ch,ERP kW,Height m"),
        ("Site,Lat,Lon,Code,Kind,Population\n,,,,,(thousands)", "Site,Lat,Lon,Code,Kind,Population (thousands)"),
        ("Site,Lat,Lon,Ch,Population,\n,,,,2011,2021", "Site,Lat,Lon,Ch,Population 2011,Population 2021"),
        (
            "Site,Lat,Lon,Attenuation,,\n,deg,deg,0,120,240",
            "Site,Lat deg,Lon deg,Attenuation 0,Attenuation 120,Attenuation 240",
        ),
        ("Where,,,,Heights (ft),\nSite,Lat,Lon,Ch,AGL,HAAT", "Site,Lat,Lon,Ch,AGL ft,HAAT ft"),
        ("Lat,Lon,BBC A,,SDN,\n,,Ch,ERP (W),Ch,ERP (W)", "Lat,Lon,BBC A Ch,BBC A ERP (W),SDN Ch,SDN ERP (W)"),
        (",,PSB1,,PSB2,\nLat,Lon,Ch,ERP,Ch,ERP", "Lat,Lon,PSB1 Ch,PSB1 ERP,PSB2 Ch,PSB2 ERP"),
        ("Site,Lat,Lon,Ch,ERP,Height\n,,,,dBk,", "Site,Lat,Lon,Ch,ERP dBk,Height"),
    ],
)
def test_headers_of_two_rows(rows, headers):
    (frame,) = find_frames(InputFile("a", f"{rows}\nA,51,2,3,4,5\nB,52,2,3,4,5".encode()), ColumnMapping("", {}))
    assert (",".join(frame.headers), frame.first_row) == (headers, 3)


def test_a_first_row_with_gaps_is_no_header():
    (frame,) = find_frames(InputFile("a", b"Site,Lat,Lon,Ch,,\n,51,2,3,4,5\nB,52,2,3,4,5"), ColumnMapping("", {}))
    assert frame.first_row == 2


NAMES = {
    "gbk": ["北京", "上海 广州", "乌鲁木齐 呼和浩特 哈尔滨", "石家庄 太原", "深圳梧桐山", "成都 重庆"],
    "shift_jis": ["東京", "大阪 名古屋", "札幌 函館 旭川", "スカイツリー", "さいたま 宇都宮", "那覇"],
    "cp1257": [
        "Šiauliai",
        "Panevėžys Klaipėda",
        "Rīga Liepāja",
        "Biržai Anykščiai",
        "Kėdainiai Plungė",
        "Cēsis Kuldīga",
    ],
    "cp1252": [
        "Sète",
        "Málaga Logroño",
        "München Gießen",
        "Tromsø Ålesund",
        "São Paulo",
        "Orléans",
        "52°30'",
        "Ísafjörður",
    ],
    "cp1250": ["Łódź Poznań", "Plzeň Třebíč", "Győr Pécs Kőszeg"],
    "cp1251": ["Москва", "Київ Львів", "САМАРА ОМСК"],
    "cp1253": ["Αθήνα Πάτρα"],
    "cp1254": ["İstanbul Eskişehir Muğla"],
    "cp1256": ["القاهرة الرياض"],
    "cp949": ["서울 부산"],
    "big5": ["臺北 高雄"],
}


@pytest.mark.parametrize("encoding", NAMES)
def test_a_few_names_show_their_code_page(encoding):
    texts = ["name,ch\n" + "".join(f"{name},21\n" for name in names.split()) for names in NAMES[encoding]]
    assert [decode(InputFile("a", text.encode(encoding))) for text in texts] == texts


@pytest.mark.parametrize(
    ("name", "saved", "stated"),
    [
        ("Plungė", "cp1257", "Windows-1257"),
        ("髙山①", "cp932", "Shift JIS"),
        ("镕", "gbk", "GB2312"),
        ("Brië", "cp850", "850"),
    ],
)
def test_the_user_can_name_the_encoding(stations, name, saved, stated):
    data = csv(HEADER, [name, *ALBY[1:]]).decode().encode(saved)
    assert stations(data, encoding=stated).table.name[0] == name
