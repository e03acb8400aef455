"""The same two stations, saved in many ways."""

import io
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.readers.files import InputFile
from tvws.readers.tables.cells import parse_number
from tvws.readers.tables.loading import preview
from tvws.readers.text import decode

HEADER = "name,latitude,longitude,channel,erp_w,height_m\n"
FIRST, SECOND = "Åby Hill,52.5,-1.25,21,10000,120\n", "Bee,52.75,-2.5,22,100,45.5\n"
BODY = FIRST + SECOND
CLEAN = HEADER + BODY
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")
CELLS = [HEADER.strip().split(","), ["Åby Hill", 52.5, -1.25, 21, 10000, 120], ["Bee", 52.75, -2.5, 22, 100, 45.5]]

FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "old line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   ").replace("Åby Hill", '"Åby Hill"'),
    "aligned": CLEAN.replace(",", "   "),
    "carets": CLEAN.replace(",", "^"),
    "ruled": HEADER.replace(",", " | ") + "-----+-----\n" + BODY.replace(",", " | "),
    "lines saved as one cell": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "single quotes": "".join(f"'{line}'\n".replace(",", "','") for line in CLEAN.splitlines()),
    "escaped quotes": HEADER.replace("\n", ",note\n") + BODY.replace("\n", ',"a \\"b\\", c"\n'),
    "padded units": CLEAN.replace("erp_w", "ERP").replace("10000", "10.   kW").replace(",100,", ",100\xa0\xa0Вт,"),
    "decimal comma": CONTINENTAL,
    "thousands points": CONTINENTAL.replace("10000", "10.000"),
    "thousands spaces": CONTINENTAL.replace("10000", "10\xa0000,0"),
    "thousands commas": CLEAN.replace("10000", '"10,000"'),
    "separator line": "sep=;\n" + CONTINENTAL,
    "title": "Transmitters, 2024\nExported:,1,2\n\n" + CLEAN,
    "footer": CLEAN + "Total,105.25,-3.75,43,10100,165.5\n\nSource: the regulator, 2024\n",
    "gaps": HEADER + FIRST + "\n,,,,,\n  \n# second site\n" + HEADER + SECOND,
    "worded headers": "Site Name,LAT,Long.,Ch,Max ERP [W],Antenna Height (m)\n" + BODY,
    "plural headers": CLEAN.replace("itude", "itudes"),
    "units row": "name,lat,lon,channel,ERP,height\n,deg,deg,-,W,m\n" + BODY,
    "units said twice": HEADER + "-,deg,deg,no.,W,m\n" + BODY,
    "group row": "Site,Position,,Signal,,\n" + CLEAN,
    "unnamed column": HEADER.replace("\n", ",\n") + FIRST.replace("\n", ",moved in May\n") + SECOND,
    "trailing separators": HEADER + BODY.replace("\n", ",\n"),
    "typographic": CLEAN.replace("-", "−").replace("120", "１２０"),
    "units in cells": CLEAN.replace("erp_w", "ERP").replace("10000", "10 kW").replace(",100,", ",100W,"),
}


def assert_clean(result):
    assert result.table.loc[:, "name":"eirp_dbw"].to_numpy().tolist() == [
        ["Åby Hill", 52.5, -1.25, "21", 120, 120, pytest.approx(42.15)],
        ["Bee", 52.75, -2.5, "22", 45.5, 45.5, pytest.approx(22.15)],
    ]
    assert len(result.rows) == 2


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(stations, form):
    assert_clean(stations(FORMS[form]))


def test_a_file_without_a_header_is_read_by_column_number(stations):
    assert_clean(stations("A title\n" + BODY, name=1, latitude=2, longitude=3, channel=4, erp_w=5, height_m=6))
    with pytest.raises(InputError, match="no header"):
        stations(BODY)


def test_row_numbers_are_those_of_the_file(stations):
    assert stations("Title\n\n" + HEADER + FIRST + "\n" + SECOND).rows.row.tolist() == [4, 6]


def test_the_sheet_with_the_stations_is_found(stations, workbook):
    result = stations(workbook(Notes=[["name", "The site's name"], ["latitude", "Degrees"]], Sites=[[], *CELLS]))
    assert_clean(result)
    assert result.columns["sheet"] == "Sites"


def test_two_sheets_of_stations_need_a_choice(stations, workbook):
    data = workbook(Old=CELLS[:2], New=CELLS)
    with pytest.raises(InputError, match='sheet = "New"'):
        stations(data)
    assert_clean(stations(data, sheet="new"))


def test_a_stored_number_is_not_mistaken_for_thousands(stations, workbook):
    data = workbook(Sites=[CELLS[0], ["A", "52,5", "-1,25", 21, 100, 1.125]])
    assert stations(data).table.height_m[0] == 1.125


def test_a_number_that_reads_two_ways_needs_the_decimal_mark(stations):
    text = HEADER.replace(",", ";") + "A;52;-2;21;1,000;100\n"
    with pytest.raises(InputError, match=r'(?s)"1,000" in column "erp_w", row 2.*decimal = ","'):
        stations(text)
    assert stations(text, decimal=",").table.eirp_dbw[0] == pytest.approx(2.15)
    assert stations(text, decimal=".").table.eirp_dbw[0] == pytest.approx(32.15)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows of data"),
        (HEADER + '"A, ' + BODY + SECOND, "row 2: a quotation mark"),
        (CLEAN.replace("45.5", "45,5"), "row 3: it has 7 cells where the header has 6"),
        (HEADER + "-,deg,deg,-,kW,m\n" + BODY, "erp_w kW"),
        ("<html><table>", "holds HTML"),
        (b"\xd0\xcf\x11\xe0 old workbook", "XLS"),
        (b"PK\x03\x04 cut short", "damaged"),
        (bytes(range(256)) * 4, "not a text file"),
        ("a," * 2500 + "b\n", "limit is 2,000"),
        (HEADER + "1\n" * (limits.TABLE_ROWS + 500), "limit of 1,000,000"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_file_is_refused_with_the_cause(stations, content, message):
    with pytest.raises(InputError, match=message):
        stations(content)


def test_a_workbook_that_unpacks_too_far_is_refused(stations):
    with (
        zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings.xml", "w") as member,
    ):
        for _ in range(129):
            member.write(bytes(limits.MIB))
    with pytest.raises(InputError, match="unpacks to 129 MiB"):
        stations(stream.getvalue())


def test_a_workbook_cannot_pull_in_another_file(stations, workbook, tmp_path):
    (other := tmp_path / "other.txt").write_text("Elsewhere")
    source = zipfile.ZipFile(io.BytesIO(workbook(Sites=CELLS)))
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            data = source.read(name)
            if b">Bee<" in data:
                entity = f'<!DOCTYPE x [<!ENTITY e SYSTEM "{other.as_uri()}">]>'.encode()
                data = entity + data.replace(b">Bee<", b">&e;<")
            archive.writestr(name, data)
    with pytest.raises(InputError, match="damaged"):
        stations(stream.getvalue())


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"lattitude": 2}, "Did you mean latitude"),
        ({"erp_w": "Power"}, 'no column "Power". Its headers are "name"'),
        ({"erp_w": 9}, "from 1 to 6"),
        ({"erp_w": 5, "erp_kw": 5}, "both erp_w and erp_kw"),
        ({"encoding": "klingon"}, "not an encoding"),
    ],
)
def test_a_bad_mapping_is_refused(stations, columns, message):
    with pytest.raises(InputError, match=message):
        stations(CLEAN, **columns)


def test_a_mapping_overrules_a_header_and_says_so(stations):
    result = stations(CLEAN, erp_kw="erp_w")
    assert result.table.eirp_dbw[1] == pytest.approx(52.15)
    assert "its header says otherwise" in result.notes[0]


def test_preview_shows_a_table_that_cannot_be_read():
    shown = preview(InputFile("a.csv", b"Title\nFoo;Bar;Bar\nA;1,5;2\n"), {"latitude": "absent"})
    assert shown.to_dict("index") == {3: {"Foo": "A", "2": "1,5", "3": "2"}}


@pytest.mark.parametrize(
    ("text", "encoding"), [("Москва;Останкинская телебашня", "cp1251"), ("Besançon;Nîmes", "cp1252")]
)
def test_code_pages_are_recognised(text, encoding):
    assert decode(InputFile("a.csv", text.encode(encoding))) == text


@given(st.integers(-(10**11), 10**11), st.sampled_from([",.", ".,", " ,", "'."]))
def test_grouped_numbers_read_back(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, ".") == parse_number(text, ",") == (cents / 100, "")


PIECES = ['"', ",", ";", "\t", "\n", ".", "-", "0", "1e999", "9" * 400, "°", "\0", "nan", "W", "Total", " ", "²", "٣"]


@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(0, 120), st.integers(0, 6), st.sampled_from(PIECES) | st.text()), max_size=5))
@pytest.mark.filterwarnings("error")
def test_a_damaged_table_gives_sound_stations_or_a_message(stations, edits):
    text = CLEAN
    for place, length, piece in edits:
        text = text[:place] + piece + text[place + length :]
    try:
        result = stations(text, skip=True)
    except InputError as error:
        assert "stations.csv" in str(error)
    else:
        assert result.table.drop(columns="height_above_sea_m").notna().all(axis=None)
        assert result.table.eirp_dbw.between(-60, 75).all() and (result.table.height_m > 0).all()
        assert result.table.row.tolist() == result.rows.row[result.rows.status == "used"].tolist()
