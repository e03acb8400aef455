import io

import numpy as np
import pandas as pd
import pytest

import tvws
from tests.answers.readings.surveys import GAIN_DBI, file
from tests.plain import region
from tvws.answers.editing.measurements import answered
from tvws.readers.tables.mapping import Question

# 60 dBµV/m at 474 MHz, through an aperture of Gλ²/4π.
AT_60_DBM = 10 * np.log10(1e-6 / 376.73 * 10 ** (GAIN_DBI / 10) * (299.79 / 474) ** 2 / 4 / np.pi) + 30
SCENARIO = region()


def read(header, *cells, **options):
    rows = "".join(f"{50 + row / 100},10.2,21,{cell}\n" for row, cell in enumerate(cells))
    return tvws.check_readings(SCENARIO, file(f"lat,lon,ch,{header}\n{rows}"), **options)


@pytest.mark.parametrize(
    ("header", "cell", "expected_dbm"),
    [
        *((header, "60", AT_60_DBM) for header in ("field_dbuv_m", "E [dBμV/m]", "Feldstärke dBµV/m", "Field (dBu)")),
        *((header, "-70", -70) for header in ("signal_dbm", "RSSI (dBm)", "Rx power dBm", "LeveldBm", "Level (D Bm)")),
        ("Level", "60 dBµV/m", AT_60_DBM),
        ("Level", "−70dBm", -70),
        *((header, "0.001", AT_60_DBM) for header in ("E (V/m)", "field_v_m")),
        ("Field strength", "1e-3 V/m", AT_60_DBM),
        ("E (dBV/m)", "-60", AT_60_DBM),
        ("E (dBmV/m)", "10", AT_60_DBM + 10),
        ("PFD (dBW/m²)", "-85.76", AT_60_DBM),
        *((header, "-88.8", -70) for header in ("Level (dBm/100kHz)", "Level dBm in 100 kHz", "dBm (RBW 0.1 MHz)")),
        ("level_dbm_per_hz", "-138.8", -70),
        ("Level", "-78.8 dBm/MHz", -70),
        ("Level,Unit", "-138.8,dBm/Hz", -70),
        ("E (dBµV/m/MHz)", "51.2", AT_60_DBM),
        ("RBW (kHz),Channel power (dBm)", "100,-70", -70),
        ("Bandwidth (MHz),Level at 474 MHz (dBm)", "8,-70", -70),
        ("Signal (%),Signal lock,Signal (dBm)", "80,yes,-70", -70),
        ("Level,Unit", "60,dB(uV/m)", AT_60_DBM),
        ("Field strength (mV/m)", "1", AT_60_DBM),
        ("Field strength (µV/m)", "1000", AT_60_DBM),
        ("signal_dbuv", "60", 10 * np.log10(1e-6 / 75) + 30),
        ("Level (dBmV)", "20", 10 * np.log10(1e-4 / 75) + 30),
        ("Noise (dBm),Predicted (dBm),Tx power (dBm),Signal quality,Signal (dBm)", "-99,-60,40,7,-70", -70),
    ],
)
def test_units_are_told_apart(header, cell, expected_dbm):
    assert read(header, cell).readings.measured_dbm[0] == pytest.approx(expected_dbm, abs=0.03)


@pytest.mark.parametrize(
    ("header", "cell", "problem"),
    [
        ("Level", "60", "does not give its unit"),
        ("Level (dBµV)", "60", "may be a voltage"),
        ("Level", "60 dBuV", "may be a voltage"),
        ("Level (dBm)", "60", "unlikely for the power"),
        ("E (dBµV/m),Level (dBm)", "60,-70", "could each hold"),
    ],
)
def test_a_unit_in_doubt_is_asked_about_and_the_answer_settles_it(header, cell, problem):
    with pytest.raises(Question, match=problem) as raised:
        read(header, cell)
    assert "--columns field_dbuv_m=" in str(raised.value) and "to the scenario" not in str(raised.value)
    check = read(header, cell, columns=answered({}, raised.value.choices[0].settings))
    assert check.readings.measured_dbm[0] == pytest.approx(AT_60_DBM, abs=0.03)
    assert any("its header says otherwise" in note for note in check.notes) == (header == "Level (dBm)")


def test_the_floor_is_a_bound_however_it_is_written():
    marked = read("field_dbuv_m", "55.000", 62, "<40", "≤ 40.0", "below 40 dBµV/m", ">70")
    assert marked.readings.censored.tolist() == ["", "", "weaker", "weaker", "weaker", "stronger"]
    named = read("field_dbuv_m", 55, 62, 31, "no signal", -999, ">70", floor=40)
    pd.testing.assert_frame_equal(named.readings, marked.readings)
    assert read("loss_db", 120, ">160", 171, floor=170).readings.censored.tolist() == ["", "weaker", "weaker"]
    with pytest.raises(Question, match=r'(?s)row 3: .*"no signal".*--floor 55'):
        read("field_dbuv_m", 55, "no signal")
    assert "name 40 as its floor" in read("field_dbuv_m", *[40] * 6, 44, 51).notes[0]
    assert not read("field_dbuv_m", 40, 41, 44, 51).notes


def test_every_row_is_accounted_for():
    text = """latitude,longitude,station,channel,Rx height (ft),signal_dbm
50,10.2,north,21,33,-70
50,10.3,Hill,,,-70
50,10.2,North,,33,-70
50,10.2,West,21,33,-70
50,10.2,,40,33,-70
44,10.2,North,21,33,-70
50,10.2,North,21,0,-70
50,10.2,North,21,33,
50,10.2,North,21,33,0
"""
    with pytest.raises(Question, match=r"(?s)4 rows cannot be read.*row 4: a channel is needed.*row 8: .*not a height"):
        tvws.check_readings(SCENARIO, file(text))
    check = tvws.check_readings(SCENARIO, file(text), columns={"unreadable": "left out"})
    statuses = ["used", "used", "unreadable", *["no such station"] * 2, "too far", *["unreadable"] * 3]
    assert check.input_rows.status.tolist() == statuses and len(check.notes) == 3
    assert check.readings.height_m.tolist() == pytest.approx([33 * 0.3048, 10])
    assert check.readings.channel.tolist() == ["21", "23"]


def test_other_formats_and_spellings_give_the_same():
    clean = read("field_dbuv_m", 55.5, "<40.5")
    german = "Messfahrt\n\nBreite;Länge;Frequenz (MHz);Station;Pegel\n°;°;;;dBµV/m\n50°0'0\"N;10,2;474;P1;55,5\n"
    rows = {"Lat": [50, 50.01], "Lon": 10.2, "Name": ["South", "Hill"], "Channel": "K21", "E dBuV/m": [55.5, "<40.5"]}
    pd.DataFrame(rows).to_excel(book := io.BytesIO(), index=False)
    files = file(german + "50,01;10,2;474;P2;< 40,5\n"), type(file(""))("r.xlsx", book.getvalue())
    for other in (tvws.check_readings(SCENARIO, each) for each in files):
        pd.testing.assert_frame_equal(other.readings.drop(columns="row"), clean.readings.drop(columns="row"))


@pytest.mark.parametrize(
    ("text", "options", "problem"),
    [
        ("lat,lon,ch\n50,10.2,21", {}, "no column was recognised as the measured level"),
        ("lat,lon,signal_dbm\n50,10.2,-70", {}, "no column was recognised as the channel"),
        ("lat,lon,ch,signal_dbm\n50,10.2,40,-70", {}, "no reading to check.*no station on channel 40"),
        ("lat,lon,ch,signal_dbm\n10.2,50,21,-70", {}, "no row lies near"),
        ("lat,lon,ch,height,signal_dbm\n50,10.2,21,412,-70", {}, "may be an altitude"),
        ("lat,lon,ch,signal_dbm\n50,10.2,21,-70", {"floor": "low"}, "floor must be a number"),
        ("lat,lon,ch,signal_dbm\n50,10.2,21,-70", {"columns": {"signal": 4}}, "Did you mean signal_dbm"),
    ],
)
def test_bad_input_is_explained(text, options, problem):
    with pytest.raises(tvws.InputError, match=problem):
        tvws.check_readings(SCENARIO, file(text), **options)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Signal strength (%)", "60"),
        ("Power (dBFS)", "-20"),
        ("Level", "60%"),
        ("Level,Unit", "-20,dBFS"),
        ("RSSI raw", "7"),
    ],
)
def test_a_relative_scale_is_refused_and_offered_no_unit(header, cell):
    with pytest.raises(tvws.InputError, match="relative scale, going by") as caught:
        read(header, cell)
    assert "dBµV" not in str(caught.value) and "--columns" not in str(caught.value)


@pytest.mark.parametrize("bandwidth", ["100 kHz", "RBW (kHz)"])
def test_a_stated_bandwidth_is_scaled_to_the_channel(bandwidth):
    with pytest.raises(Question, match="gives a bandwidth"):
        read("RBW (kHz),Level (dBm)", "100,-88.8")
    found = read("RBW (kHz),Level (dBm)", "100,-88.8", columns={"bandwidth": bandwidth})
    assert found.readings.measured_dbm[0] == pytest.approx(-88.8 + 10 * np.log10(7.61 / 0.1), abs=0.03)


@pytest.mark.parametrize(
    ("header", "locked", "unlocked"),
    [
        ("Lock", "1", "0"),
        ("lock", "8vsb", "none"),
        ("Status", "LOCKED", "NO LOCK"),
        ("Unlocked", "0", "1"),
        ("MER", "25", "0"),
    ],
)
def test_levels_without_a_lock_are_no_readings(header, locked, unlocked):
    log = (f"{header},Signal (dBm)", f"{locked},-60", f"{unlocked},-65", f"{locked},-75", f"{unlocked},-65")
    with pytest.raises(Question, match=f'"{header}" shows that the receiver had no lock in 2 of 4'):
        read(*log)
    assert read(*log, columns={"unlocked": "left out"}).readings.measured_dbm.tolist() == [-60, -75]
    assert read(*log, columns={"unlocked": "under the floor"}).readings.measured_dbm.tolist() == [-60, -75, -75, -75]
    assert read(*log, columns={"ignore": header}).readings.measured_dbm.tolist() == [-60, -65, -75, -65]


def test_a_placeholder_with_no_column_to_show_it_is_warned_of():
    assert "exactly -71.7" in " ".join(read("Signal (dBm)", -60, -64, -80, *[-71.7] * 4).notes)


def test_a_row_without_a_gps_fix_has_no_position():
    with pytest.raises(Question, match=r"row 3: .*position is not known"):
        read("GPS fix,Signal (dBm)", "3D,-60", "no fix,-61")


def test_an_altitude_is_not_taken_for_the_antennas_height():
    rows = [f"{height},-60.{height}" for height in (7, 9, 12, 18, 25)]
    with pytest.raises(Question, match="altitude"):
        read("Height (m),Signal (dBm)", *rows)
    with pytest.raises(Question, match="altitude"):
        read("GPS altitude,Signal (dBm)", *rows, columns={"height_m": "GPS altitude"})
    assert read("Antenna height (m),Signal (dBm)", *rows).readings.height_m.tolist() == [7, 9, 12, 18, 25]


@pytest.mark.parametrize(
    "cell", ["470-478", "470 – 478 MHz", "470.0 to 478.0", "474 MHz (CH 21)", "470000..478000 kHz"]
)
def test_a_frequency_may_be_the_edges_of_its_channel(cell):
    found = tvws.check_readings(SCENARIO, file(f"lat,lon,Frequency,Signal (dBm)\n50,10.2,{cell},-60\n"))
    assert found.readings.channel.tolist() == ["21"]
