"""Only what was tried on the file is offered, the best first."""

import tomllib

import pytest

import tvws
from tvws.core import limits
from tvws.core.errors import InputError
from tvws.readers.files import InputFile
from tvws.readers.population import POPULATION_KEYS
from tvws.readers.stations.patterns import BEAM_KEYS
from tvws.readers.stations.station_list import STATION_KEYS
from tvws.readers.tables.headers import meaning_of_key, recognise
from tvws.readers.tables.mapping import OPTIONS, Question

START = "name,lat,lon,channel"


def listed(headers, *rows):
    return f"{START},{headers}\n" + "".join(f"S{i},52.5,-2,{21 + i},{row}\n" for i, row in enumerate(rows))


def asked(stations, text, **columns):
    with pytest.raises(Question) as caught:
        stations(text, **columns)
    return caught.value


def lines(choice):
    return {key.rpartition(".")[2]: value for key, value in choice.settings.items()}


PLAIN = listed("erp_kw,height_m", *["1,50"] * 3)
BEST = {
    "no heights": (listed("erp_kw", 1, 1, 1), {}, {"assumed_height_m": 100}),
    "an odd header": (listed("erp_kw,owner,H_TRAN", *["1,7,50"] * 3), {}, {"height_m": "H_TRAN"}),
    "odd positions": (
        PLAIN.replace("lat,lon", "tx_lat_84,tx_lon_84"),
        {},
        {"latitude": "tx_lat_84", "longitude": "tx_lon_84"},
    ),
    "a wrong separator": (PLAIN, {"separator": ";"}, {"separator": None}),
    "a wrong encoding": (PLAIN.replace("52.5", "52°30'"), {"encoding": "cp874"}, {"encoding": None}),
    "a wrong unit": (listed("P,height_m", *["500000,50"] * 3), {"erp_kw": "P"}, {"erp_kw": None, "erp_w": "P"}),
    "a column of words": (listed("erp_kw,height_m,haat_m", *["1,50,high"] * 3), {}, {"effective_height_m": ""}),
    "a second grid": (
        "NGR,Eire ref,ch,erp_kw,height_m\nSP100300,,21,1,5\nSP100300,,22,1,5\n,O159346,21,1,5\n",
        {},
        {"grid_reference": "NGR | Eire ref"},
    ),
    "unknown multiplexes": (
        "lat,lon,height_m,Red Ch,Red ERP kW,Blue Ch,Blue ERP kW\n"
        + "52,-2,50,21,1,24,2\n52,-1,50,22,1,25,2\n52,-3,50,23,1,26,2\n",
        {},
        {"channel": "* Ch", "erp_kw": "* ERP kW"},
    ),
}


@pytest.mark.parametrize("name", BEST)
def test_the_first_choice_is_the_one_that_reads_the_file(stations, name):
    text, columns, best = BEST[name]
    question = asked(stations, text, **columns)
    assert lines(question.choices[0]) == best and "# reads 3 of 3 rows" in str(question)
    assert ("skip_unreadable" in str(question)) == (name == "a second grid")
    answered = {key: value for key, value in (columns | best).items() if value is not None}
    assert stations(text, **answered).rows.row.nunique() == 3


def test_rows_may_be_skipped_only_while_most_are_read(stations):
    few = asked(stations, listed("erp_kw,height_m", "1,50", "1,50", "much,50"))
    assert str(few).endswith("[layout]\nskip_unreadable = true  # reads 2 of 3 rows")
    most = asked(stations, listed("erp_kw,height_m", "1,50", "much,50", "much,50"))
    assert "in how tvws reads the file" in str(most) and not most.choices


def test_a_unit_under_which_most_rows_fail_is_not_offered(stations):
    question = asked(stations, listed("ERP,height_m", "900000,50", "500000,50", "20,50"))
    assert [lines(choice) for choice in question.choices] == [{"erp_w": "ERP"}]
    assert tomllib.loads(str(question).partition(":\n\n")[2]) == {"layout": {"station_columns": {"erp_w": "ERP"}}}


def test_a_choice_is_followed_through_the_next_question(stations):
    question = asked(stations, listed("ERP,Height", "90,50", "5,50"))
    assert question.choices[0].outcome == "once another question is answered, reads 2 of 2 rows"
    assert {"erp_dbw": "ERP"} not in map(lines, question.choices[:3])  # 90 dBW is no station's


def test_a_likely_column_is_offered_though_another_is_missing_too(stations):
    first = asked(stations, listed("Q,Top", "1,50").replace("channel", "Canal_RF_1a")).choices[0]
    assert (lines(first), first.outcome) == ({"channel": "Canal_RF_1a"}, "leads to another question")


def test_another_separator_is_not_taken_because_its_rows_can_all_be_skipped(stations):
    text = "A,52.5,-2,21;22;23;24;25;26;27;28;29,1,50,x\n"
    numbers = {"latitude": 2, "longitude": 3, "channel": 4, "erp_kw": 5, "height_m": 6}
    with pytest.raises(InputError, match="only leaves no row"):
        stations(text, skip=True, only="7 = 26 | 27 | 28", **numbers)


def test_an_answer_about_an_exclusion_can_be_applied_to_its_scenario():
    held = {"z.csv": InputFile("z.csv", b"x_km,y_km,radius\n1,2,3\n")}
    scenario = tvws.Scenario().replace({"layout.pixel_km": 10, "exclusions": [{"file": "z.csv"}]}, held)
    with pytest.raises(Question, match=r'\[exclusions.columns\]\nradius_km = "radius"  # reads 1 of 1') as caught:
        tvws.solve(scenario, "cci")
    assert scenario.replace(dict(caught.value.choices[0].settings)).exclusions[0].columns == {"radius_km": "radius"}


def test_choices_for_which_there_was_no_time_say_so(stations, monkeypatch):
    monkeypatch.setattr(limits, "ADVICE_CPU_S", 0)
    assert {choice.outcome for choice in asked(stations, listed("ERP,height_m", "1,50")).choices} == {
        "not tried to the end"
    }


@pytest.mark.parametrize(
    ("header", "cells", "watts"),
    [("erp_w", "10.000 1.000 100", 10_000), ("erp_w", "1.250 2.125 3.375", 1250), ("erp_kw", "1.000 20 100", 1e6)],
)
def test_points_that_may_group_thousands_are_asked_about_whatever_the_other_columns_do(stations, header, cells, watts):
    text = listed(f"{header},height_m", *(f"{cell},50.5" for cell in cells.split()))
    assert "thousands separator" in asked(stations, text).problem
    found = stations(text, decimal=",").table
    assert (10 ** (found.eirp_dbw[0] / 10 - 0.215), found.latitude[0], found.height_m[0]) == pytest.approx(
        (watts, 52.5, 50.5)
    )


@pytest.mark.parametrize("cells", ["1.125 20 100", "1.000 20.000 100.000", "1.000 0.5 100"])
def test_plain_decimals_are_not(stations, cells):
    assert stations(listed("erp_kw,height_m", *(f"{cell},50" for cell in cells.split()))).table.eirp_dbw[0] < 33


def test_each_key_is_its_own_header():
    by_cells = {"position", "position_reversed", "datum", "height_datum"}
    by_cells |= {"gain_db", "relative_power", *BEAM_KEYS, "polarisation", "multiplex", "licence"}  # see test_patterns
    keys = {*STATION_KEYS, *POPULATION_KEYS} - {*OPTIONS, *by_cells}
    assert {key for key in keys if recognise(key) != meaning_of_key(key)} == set()


@pytest.mark.parametrize(
    "header",
    ["End date", "Expiry", "expiration_date", "LicenceExpires", "Valid until", "Licence end", "exp_date", "Gültig bis"],
)
def test_every_word_for_a_licences_end_asks_about_one_that_has_ended(stations, header):
    text = listed(f"erp_kw,height_m,{header}", "1,50,2012-06-30", "1,50,30.06.2130", "1,50,")
    only, every = (stations(text, **lines(choice)) for choice in asked(stations, text).choices)
    assert (only.table.name.tolist(), len(every.table)) == (["S1", "S2"], 3)
