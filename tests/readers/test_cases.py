"""Each folder of invented files in cases/ and field/ gives its clean twin's answer, or what its comment asks for."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tvws
from tvws.answers.pipeline.layouts import region_inputs
from tvws.core.errors import InputError
from tvws.scenario import Scenario

HERE = Path(__file__).parent
FOLDERS = sorted(path.parent.name for path in HERE.glob("cases/*/scenario.toml"))
FIELD = sorted(path.parent.name for path in HERE.glob("field/*/given.toml"))
# What the refusal or the warning must say, where the comment asks for one.
SAID = {
    "no-height-column": r"scenario:\s+\[layout.station_columns\]\nassumed_height_m = 100  # reads 1 of 1 row[^\n]*$",
    "degrees-as-whole-numbers": r"(?s)decimal point.*implied_decimals = 5  # reads 2 of 2 rows\n(?!.*27700)",
    "readings-on-a-relative-scale": r"(?s)^(?!.*dBµV).*relative scale.*percent",
    "readings-with-gps-heights": "altitude",
    "readings-without-a-lock": '"Lock" shows that the receiver had no lock',
    "elevation-in-unstated-feet": "feet",
    "signal-grid-of-path-loss": "loss",
}


def read(folder):
    return region_inputs(Scenario.load(folder / "scenario.toml"))


def assert_same(found, clean):
    assert found.stations.plan.centres_mhz == clean.stations.plan.centres_mhz
    tables = [each.stations.table.sort_values(["name", "channel"]) for each in (found, clean)]
    assert tables[0][["name", "channel"]].to_numpy().tolist() == tables[1][["name", "channel"]].to_numpy().tolist()
    numbers = ["latitude", "longitude", "height_m", "effective_height_m", "eirp_dbw"]
    assert tables[0][numbers].to_numpy() == pytest.approx(tables[1][numbers].to_numpy(), abs=2e-5)  # whole metres
    assert (found.stations.pattern_db is None) == (clean.stations.pattern_db is None)
    if clean.stations.pattern_db is not None:
        assert found.stations.pattern_db == pytest.approx(clean.stations.pattern_db)
    if clean.population:
        for name in ("latitude", "longitude", "people"):
            assert np.allclose(getattr(found.population, name), getattr(clean.population, name))


@pytest.mark.parametrize("name", FOLDERS)
def test_a_case_does_what_its_comment_says(name):
    folder = HERE / "cases" / name
    allowed = re.search(r"or a refusal that names (.+)\.", (folder / "scenario.toml").read_text())
    try:
        found = read(folder)
    except InputError as error:
        assert allowed and any(word in str(error) for word in allowed[1].split(" or ")), str(error)
    else:
        assert_same(found, read(folder / "clean"))


@pytest.mark.parametrize("name", FIELD)
def test_a_file_from_the_field_does_what_its_comment_says(name):
    given, clean = (Scenario.load(HERE / "field" / name / f"{each}.toml") for each in ("given", "clean"))
    readings = HERE / "field" / name / "given.csv"
    if name in SAID:
        try:
            found = tvws.check_readings(given, readings) if readings.exists() else tvws.solve(given, "cci")
            said = "\n".join(str(note) for note in found.remarks if note.severity == "warning")
        except InputError as error:
            said = str(error)
        assert re.search(SAID[name], said), said
        return
    if readings.exists():
        found, twin = tvws.check_readings(given, readings), tvws.check_readings(clean, readings.with_name("clean.csv"))
        assert found.readings.measured_dbm.to_numpy() == pytest.approx(twin.readings.measured_dbm.to_numpy(), abs=0.1)
        return
    assert_same(region_inputs(given), region_inputs(clean))
    found, twin = (tvws.solve(scenario, "cci") for scenario in (given, clean))
    pd.testing.assert_frame_equal(found.allocation, twin.allocation)
