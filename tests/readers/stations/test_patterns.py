"""Antenna patterns in the layouts that public lists use, against gains worked out by hand."""

import numpy as np
import pytest

from tvws.core.errors import InputError
from tvws.readers.tables.mapping import Question
from tvws.report.figures.coverage import pattern_chart, pattern_labels

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

QUARTERS_DB = [0, -6.02, -20, -12.04]  # fields of 1, 0.5, 0.1 and 0.25 to the north, east, south and west


def listed(headers, *rows):
    lines = [f"name\tlat\tlon\tchannel\terp_kw\theight_m\t{headers}"]
    lines += [f"S{n}\t52\t-2\t{21 + n}\t10\t150\t{row}" for n, row in enumerate(rows)]
    return "\n".join(lines).replace("~", "\t") + "\n"


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Antenna pattern (dBi)", "12|5.98|-8|-0.04"),
        ("Gain (dBd)", "20 13.98 0 7.96"),
        ("gain_db", "-3 -9.02 -23 -15.04"),
        ("Gain 0 (dBi)~Gain 90 (dBi)~Gain 180 (dBi)~Gain 270 (dBi)", "20~13.98~0~7.96"),
        ("relative_power", "1 0.25 0.01 0.0625"),
        ("Pattern (%)", "100 50 10 25"),
        ("Pattern", "1 0,5 0,1 0,25"),
        ("Pattern", "1,0.5,1e-1,0.25"),
        ("Pattern", "1 0.5 0.1 0.25 1"),
        ("Pattern", "0:0;90:6.02;180:20;270:12.04"),
        ("Pattern", "0,1;90,0.5;180,0.1;270,0.25;360,1"),
        ("Pattern", "0°=1; 90°=0,5; 180°=0,1; 270°=0,25"),
        ("Pattern", "[[0, 1], [90, 0.5], [180, 0.1], [-90, 0.25]]"),
        ("Pattern", "1@0 0.5@90 0.1@180 0.25@270"),
        ("Pattern", "0-1 90-0.5 180-0.1 270-0.25"),
        ("Pattern", "N:1, E:0.5, S:0.1, W:0.25"),
        ("Az1~Att1~Az2~Att2~Az3~Att3~Az4~Att4", "0~0~90~6.02~180~20~270~12.04"),
        ("-180~-90~0~90", "0.1~0.25~1~0.5"),
        ("0~90~180~270~360", "1~0.5~0.1~0.25~1"),
        ("0~120~180~240~Az~FV~Az~FV", "1~0.3~0.1~0.3~90~0.5~270~0.25"),
        ("Vertical pattern~Horizontal pattern", "1 0.6 0.2 0.1~1 0.5 0.1 0.25"),
        ("VRP~HRP", "1 0.6 0.2 0.1~1 0.5 0.1 0.25"),
        ("Vertical attenuation~Horizontal attenuation", "0 0 0 3~0 6.02 20 12.04"),
        ("Elev 0~Elev 5~Elev 10~Elev 15~0~90~180~270", "1~0.6~0.2~0.1~1~0.5~0.1~0.25"),
        ("Pattern H pol~Pattern V pol", "1 0.5 0.1 0.1~0.1 0.1 0.1 0.25"),
        ("Pattern~Pattern rotation", "0.5 0.1 0.25 1~E"),
        ("Pattern~Rotation angle", "0.25 1 0.5 0.1~-90°"),
    ],
)
def test_a_pattern_in_any_layout(stations, headers, cells):
    found = stations(listed(headers, cells))
    assert found.pattern_db[0, ::90] == pytest.approx(QUARTERS_DB, abs=0.01)
    assert found.table.eirp_dbw[0] == pytest.approx(42.15)
    assert stations(listed(headers, cells), **found.columns).pattern_db == pytest.approx(found.pattern_db)


@pytest.mark.parametrize("steps", [8, 12, 36, 72, 360])
def test_a_list_may_end_with_north_again(stations, steps):
    values = [f"{value:.3f}" for value in -np.linspace(0, 20, steps)]
    closed, open_ended = (stations(listed("Pattern", " ".join(each))) for each in ([*values, values[0]], values))
    assert closed.pattern_db == pytest.approx(open_ended.pattern_db)
    assert closed.pattern_db[0, 360 - 360 // steps] == pytest.approx(-20)


@pytest.mark.parametrize("header", ["Vertical pattern", "Elevation pattern", "Vertikaldiagramm", "VRP"])
def test_a_vertical_pattern_alone_leaves_the_station_omnidirectional(stations, header):
    found = stations(listed(header, "1 0.6 0.2 0.1 0.05 0.1"))
    assert found.pattern_db is None and "vertical" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("headers", "cells", "mapping", "message"),
    [
        ("Pattern (dB)", "12 11 7 2 0 2 7 11", {}, '(?s)attenuation_db = "Pattern.*gain_db = "Pattern'),
        ("Pattern (dBi)", "12 11 7 2", {"attenuation_db": "Pattern (dBi)"}, "calls it a gain"),
        ("Relative gain", "1 0.5 0.1 0.5", {}, "(?s)relative_field.*relative_power"),
        ("Pattern H~Pattern V", "1 0.5 0.1 0.5~1 0.6 0.2 0.1", {}, "vertical polarisation"),
        ("Pattern", "1 " + "0.5 " * 36, {"relative_field": "Pattern"}, "37 values.*360"),
        ("Pattern", "0:0;30:3;60:10;90:20", {"attenuation_db": "Pattern"}, "pairs of bearing and value"),
        ("0~45~90~135~180", "1~0.8~0.5~0.2~0.1", {}, "do not go all around"),
        ("Pattern~Rotation (ccw)", "1 0.5 0.1 0.5~30", {}, "to be turned clockwise"),
        ("Beamwidth", "60", {}, "bearing of the main beam"),
        ("Azimuth~Beamwidth", "all~60", {}, "not a bearing in degrees"),
    ],
)
def test_a_pattern_in_doubt_is_asked_about(stations, headers, cells, mapping, message):
    with pytest.raises(Question, match=message):
        stations(listed(headers, cells), **mapping)


def test_a_row_that_has_lost_a_value_is_not_skewed(stations):
    with pytest.raises(InputError, match=r"row 4.*5 values where most rows have 6"):
        stations(listed("Pattern", *["1 .5 .2 .1 .2 .5"] * 2, "1 .5 .2 .1 .2", "omni"))


def test_a_bearing_with_a_beamwidth(stations):
    rows = ["100~60~25~8", "350°~40~~8", "~~~", "0~360~~", "0;180~90~10~"]
    found = stations(listed("azimuth~beamwidth~front_to_back_db~Vertical beamwidth", *rows)).pattern_db
    assert found[0, [100, 70, 130, 280]] == pytest.approx([0, -3, -3, -25])
    assert found[1, [350, 10, 330, 170]] == pytest.approx([0, -3, -3, -20])
    assert not found[2:4].any()
    assert found[4, [0, 45, 90, 180]] == pytest.approx([0, -3, -10, 0])


def test_a_tabulated_pattern_goes_before_a_beamwidth(stations):
    found = stations(listed("Pattern~Bearing~HPBW", "1 0.5 0.1 0.25~0~60", "~90~60")).pattern_db
    assert found[0, ::90] == pytest.approx(QUARTERS_DB, abs=0.01)
    assert found[1, [90, 120]] == pytest.approx([0, -3])


def test_polarisation_multiplex_and_licence(stations):
    table = stations(listed("polarisation~multiplex~licence", "H~A~7", "Vertikal~a~7", "C~B~8", "~~")).table
    assert table.polarisation.tolist() == ["horizontal", "vertical", "mixed", ""]
    assert (table.multiplex.tolist(), table.licence.tolist()) == (["A", "A", "B", ""], ["7", "7", "8", ""])
    wide = stations("lat,lon,PSB1 Ch,COM4 Ch,erp_h_kw,erp_v_kw,height_m\n52,-2,21,24,1,5,100\n").table
    assert (wide.multiplex.tolist(), wide.polarisation.tolist()) == (["PSB1", "COM4"], ["vertical"] * 2)


def test_the_chart_shows_the_pattern_as_it_was_turned(stations):
    found = stations(listed("Pattern~Rotation", "~", "1 0.5 0.1 0.25~90"))
    assert pattern_labels(found) == {1: "S1, channel 22 (row 3)"}
    figure = pattern_chart(found, 1)
    assert figure.data[0].r[[90, 180, 270, 360]] == pytest.approx(QUARTERS_DB, abs=0.01)
    assert figure.layout.title.text == "S1: peak ERP 40.0 dBW toward 90°"
