"""XLSX, XLS and ODS, written by openpyxl, xlwt and odfpy."""

import datetime
import io
import re
import zipfile

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text

from tvws.core.errors import InputError
from tvws.readers.files import InputFile
from tvws.readers.tables.sheets import read_workbook

pytestmark = pytest.mark.filterwarnings("error")

HEADER = ["name", "latitude", "longitude", "channel", "erp_kw", "height_m"]
ALBY, BEE = ["Ålby", 52.5, -1.25, 21, 10, 120], ["Bee", 52.75, -2.5, 22, 0.125, 45.5]
READ = [["Ålby", 52.5, -1.25, "21", 120], ["Bee", 52.75, -2.5, "22", 45.5]]


def is_formula(cell):
    return isinstance(cell, str) and cell.startswith("=")


def xlsx(rows, edit=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def xls(rows):
    book = xlwt.Workbook()
    sheet, hours = book.add_sheet("Sheet"), xlwt.easyxf(num_format_str="[h]:mm:ss")
    for down, row in enumerate(rows):
        for across, cell in enumerate(row):
            if isinstance(cell, datetime.timedelta):
                sheet.write(down, across, cell / datetime.timedelta(days=1), hours)
            elif cell is not None:
                sheet.write(down, across, xlwt.Formula(cell[1:]) if is_formula(cell) else cell)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def ods_cell(cell):
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(int(cell.total_seconds()), 60)
        return table.TableCell(valuetype="time", timevalue=f"PT{minutes // 60}H{minutes % 60:02}M{seconds:02}S")
    if cell is None or is_formula(cell):
        return table.TableCell(formula=f"of:{cell}") if cell else table.TableCell()
    made = table.TableCell(
        **({"valuetype": "string"} if isinstance(cell, str) else {"valuetype": "float", "value": cell})
    )
    made.addElement(text.P(text=str(cell)))
    return made


def ods(rows):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Sheet")
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for cell in row or [None]:
            line.addElement(ods_cell(cell))
    # LibreOffice ends a formatted sheet with all its empty rows and columns.
    sheet.addElement(rest := table.TableRow(numberrowsrepeated=1_048_000))
    rest.addElement(table.TableCell(numbercolumnsrepeated=16_384))
    book.spreadsheet.addElement(sheet)
    book.write(stream := io.BytesIO())
    return stream.getvalue()


def edited(data, *changes):
    """Each change is a pattern and its replacement, in all the parts of a zip."""
    made = 0
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            part = source.read(name)
            for pattern, replacement in changes:
                part, times = re.subn(pattern, replacement, part)
                made += times
            archive.writestr(name, part)
    assert made >= len(changes)
    return stream.getvalue()


def summary(result):
    return result.table[["name", "latitude", "longitude", "channel", "height_m"]].to_numpy().tolist()


each_format = pytest.mark.parametrize("write", [xlsx, xls, ods])


@each_format
def test_a_table_away_from_the_corner_keeps_its_row_and_column_numbers(stations, write):
    result = stations(write([[], [], *([None, *row] for row in (HEADER, ALBY)), [], [None, *BEE]]), height_m=7)
    assert summary(result) == READ
    assert result.rows.row.tolist() == [4, 6]
    assert result.table.eirp_dbw[1] == pytest.approx(23.119, abs=1e-3)


@each_format
def test_a_row_of_uncalculated_formulas_does_not_vanish(stations, write):
    with pytest.raises(InputError, match=r"row 4.*uncalculated formula"):
        stations(write([HEADER, ALBY, BEE, [f"={column}3" for column in "ABCDEF"]]))


@each_format
def test_uncalculated_formulas_in_an_unused_column_do_no_harm(stations, write):
    assert summary(stations(write([[*HEADER, "cost"], [*ALBY, "=1+1"], [*BEE, "=2+2"]]))) == READ


def test_the_zero_that_a_script_stores_for_a_formula_is_no_result(stations):
    data = xlsx([HEADER, ALBY, ["Bee", 52.75, "=-5/2", 22, 1, 45.5]])
    with pytest.raises(InputError, match="uncalculated formula"):
        stations(edited(data, (rb"</f><v ?/>|</f><v></v>", b"</f><v>0</v>")))
    assert summary(stations(edited(data, (rb"</f><v ?/>|</f><v></v>", b"</f><v>-2.5</v>")))) == READ


def test_an_error_is_not_an_empty_cell(stations):
    with pytest.raises(InputError, match="#DIV/0!"):
        stations(xlsx([HEADER, ALBY, ["Bee", 52.75, -2.5, 22, "#DIV/0!", 45.5]]))


@each_format
def test_angles_that_were_taken_for_durations(stations, write):
    row = ["Ålby", datetime.timedelta(hours=52, minutes=30, seconds=36), *ALBY[2:]]
    assert stations(write([HEADER, row])).table.latitude[0] == pytest.approx(52.51)


@pytest.mark.parametrize("shown", ["h:mm:ss", "dd/mm/yyyy hh:mm", "[h]:mm:ss.00"])
def test_a_time_keeps_its_days_however_it_is_shown(shown):
    def show(sheet):
        for cell in sheet[1]:
            cell.number_format = shown

    hours = [51 + 15 / 60 + 27.25 / 3600, 0.51, 48, 179.5]
    (sheet,) = read_workbook(InputFile("a.xlsx", xlsx([[each / 24 for each in hours]], show)))
    assert sheet.rows == [[1, ["51:15:27.25", "0:30:36", "48:00:00", "179:30:00"]]]


def test_a_strict_workbook(stations):
    strict = edited(
        xlsx([HEADER, ALBY, BEE]),
        (rb"schemas.openxmlformats.org/spreadsheetml/2006/main", b"purl.oclc.org/ooxml/spreadsheetml/main"),
        (rb"schemas.openxmlformats.org/officeDocument/2006/rel", b"purl.oclc.org/ooxml/officeDocument/rel"),
    )
    assert summary(stations(strict)) == READ


def test_an_escaped_line_break_in_a_header(stations):
    assert summary(stations(edited(xlsx([HEADER, ALBY, BEE]), (rb"erp_kw", b"ERP_x000D_\n(kW)")))) == READ


def test_odd_parts_of_a_workbook_make_no_noise(stations, capfd):
    def dated(sheet):
        sheet["G2"], sheet["G2"].number_format = 1e12, "yyyy-mm-dd"

    extension = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    assert summary(stations(edited(xlsx([HEADER, ALBY, BEE], dated), (rb"</worksheet>", extension)))) == READ
    assert capfd.readouterr() == ("", "")


def test_cells_merged_down_hold_for_each_row(stations):
    def merge(sheet):
        for column in "ABCF":
            sheet.merge_cells(f"{column}2:{column}3")

    result = stations(xlsx([HEADER, ALBY, [None, None, None, 24, 5]], merge))
    assert summary(result) == [READ[0], ["Ålby", 52.5, -1.25, "24", 120]]
    assert "3 cells took the value of a merged cell" in result.notes[0]


def test_a_cell_in_the_far_corner_is_refused_and_ends_no_process(stations):
    with pytest.raises(InputError, match="stray cell"):
        stations(xlsx([HEADER, ALBY], lambda sheet: sheet.cell(1_048_576, 16_384, "x")))
