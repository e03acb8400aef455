"""What a user states is used or refused: a demand, the word none, a path given as text, and the study's date."""

import datetime
import inspect
import re
import shutil
import tomllib

import pandas as pd
import pytest

import tvws
from tests.plain import STATIONS, region, square
from tvws.answers.pipeline.layouts import region_inputs
from tvws.cli import main
from tvws.readers.files import InputFile
from tvws.scenario.fields import parameters


def written(people, **device):
    scenario = region(people=people)
    return tvws.Scenario.from_dict({"layout": scenario.to_dict()["layout"], "devices": [device]}, scenario.files)


@pytest.mark.parametrize(
    "make",
    [
        lambda: written(True, density_per_km2=0.01),
        lambda: written(True, density_per_km2=4000),
        lambda: written(True, density_per_km2=0.01, per_person=0.5),
        lambda: written(False, per_person=0.5),
        lambda: region({"devices.density_per_km2": 0.01}, people=True),
        lambda: region({"devices.density_per_km2": 4000}, people=True),
        lambda: square({"devices.per_person": 2}),
        lambda: written(True, per_person=2).replace({"layout.population": None}),
        lambda: written(False, density_per_km2=0.01).replace({"layout.population": "p.csv"}, region(people=True).files),
    ],
)
def test_a_demand_that_cannot_be_used_is_refused(make):
    with pytest.raises(tvws.InputError, match=r"cannot be used, since the study has (a|no) population file. Give"):
        make()


def test_a_demand_is_carried_over_other_changes_and_gives_way_to_a_new_one():
    scenario = written(True, per_person=2)
    assert scenario.replace({"devices.power_dbm": 20}).get("devices.per_person") == 2
    assert scenario.replace({"devices.per_person": None}).get("devices.per_person") == 0.5
    uniform = scenario.replace({"layout.population": None, "devices.density_per_km2": 7})
    assert uniform.get("devices.density_per_km2") == 7 and not uniform.notes
    assert "devices.per_person has no effect" in region({"layout.population": None}, people=True).notes[0]


def test_a_stored_result_whose_scenario_states_an_unused_demand_still_opens(root, tmp_path):
    shutil.copytree(root / "tests/stored/format_1", tmp_path, dirs_exist_ok=True)
    before, path = tvws.Solution.load(tmp_path), tmp_path / "scenario.toml"
    path.write_text(path.read_text().replace("per_person = 0.5", "density_per_km2 = 0.01"))
    assert tvws.Solution.load(tmp_path).scenario == before.scenario


def test_none_restores_the_default_of_every_key():
    classes = [{"power_dbm": 3}]
    changes = {"protection.max_drop": 0.01, "solver.gap": 0.1, "layout.pixel_km": 7, "devices": classes}
    for scenario in (square(changes), region(changes | {"rules.serves_mode_i": True}, people=True)):
        for prefix, table in scenario.tables().items():
            for name, parameter in parameters(type(table)).items():
                if not parameter.required and name not in ("kind", "name"):
                    key = f"{prefix}.{name}"
                    assert scenario.replace({key: "none"}) == scenario.replace({key: None}), key
        assert scenario.replace({"protection.max_drop": " None"}).protection.max_drop is None
        assert scenario.replace({"devices.power_dbm": "none"}).devices[0].power_dbm == 30
    named = region({"devices.name": "none", "layout.station_columns.name": "None"})
    assert (named.devices[0].name, named.layout.station_columns) == ("none", {"name": "None"})


def test_the_command_takes_none_in_set_and_vary(tmp_path):
    (tmp_path / "s.toml").write_text(square({"protection.max_drop": 0.001}).to_toml())
    assert main(["solve", f"{tmp_path}/s.toml", "--set", "protection.max_drop=none", "--out", f"{tmp_path}/one"]) == 0
    unlimited = tvws.Solution.load(tmp_path / "one")
    assert unlimited.scenario == square()
    vary = ["--vary", "protection.max_drop=none,0.001", "--constraint", "combined", "--workers", "1"]
    assert main(["sweep", f"{tmp_path}/s.toml", *vary, "--out", f"{tmp_path}/many"]) == 0
    first, second = pd.read_csv(tmp_path / "many/sweep.csv").admission_ratio
    assert first == pytest.approx(unlimited.admission_ratio) and second < first


def test_a_folder_may_be_given_as_text(tmp_path):
    (tmp_path / "s.csv").write_bytes(STATIONS)
    expected, folder = region(), str(tmp_path)
    assert tvws.Scenario.from_dict(expected.to_dict(), folder=folder) == expected
    assert tvws.Scenario.from_toml(InputFile("s.toml", expected.to_toml().encode()), folder=folder) == expected
    assert tvws.Scenario(layout=expected.layout, folder=folder) == expected


def test_every_public_function_that_takes_a_path_takes_text():
    public = [getattr(tvws, name) for name in tvws.__all__]
    public += [method for owner in public if inspect.isclass(owner) for _, method in inspect.getmembers(owner)]
    functions = [each for each in public if inspect.isfunction(each) or inspect.ismethod(each)]
    hints = [
        (function.__name__, str(parameter.annotation))
        for function in functions
        if not function.__name__.startswith("_")
        for parameter in inspect.signature(function).parameters.values()
        if re.search(r"pathlib|PathLike", str(parameter.annotation))
    ]
    assert len(hints) >= 6 and not [(name, hint) for name, hint in hints if not re.search(r"\bstr( \||,)", hint)]


def test_a_study_is_dated_when_it_is_made_and_keeps_its_date_when_saved():
    before, scenario = datetime.date.today(), region()
    assert before <= scenario.get("date") <= datetime.date.today()
    dated = scenario.replace({"date": "2031-05-06"}).replace({"devices.power_dbm": 30})
    assert dated == scenario and tomllib.loads(dated.to_toml())["date"] == datetime.date(2031, 5, 6)
    reopened = tvws.Scenario.from_toml(InputFile("s.toml", dated.to_toml().encode()), dated.files)
    assert reopened.get("date") == datetime.date(2031, 5, 6)
    with pytest.raises(tvws.InputError, match="it must be a day"):
        scenario.replace({"date": "soon"})
    with pytest.raises(tvws.InputError, match="date belongs at the top"):
        scenario.replace({"layout.date": "2031-05-06"})


def test_a_study_of_the_first_release_keeps_the_day_by_which_that_release_judged_licences(root):
    stored = root / "tests/stored/format_1"
    for scenario in (tvws.Solution.load(stored).scenario, tvws.Scenario.load(stored / "scenario.toml")):
        assert scenario.get("date") == datetime.date(2026, 1, 1)


def licensed_until(cell):
    header, first, *rest = STATIONS.decode().splitlines()
    text = "\n".join([f"{header},expiry date", f'{first},"{cell}"', *(f"{row},2130-01-01" for row in rest)])
    return region().replace({}, {"s.csv": InputFile("s.csv", text.encode())})


@pytest.mark.parametrize(
    ("cell", "last_day"),
    [
        ("2031-05-06", "2031-05-06"),
        ("20310506", "2031-05-06"),
        ("2031-05-06 00:00:00", "2031-05-06"),
        ("30.04.2031", "2031-04-30"),
        ("04/30/2031", "2031-04-30"),
        ("06/05/2031", "2031-06-05"),
        ("May 6, 2031", "2031-05-06"),
        ("2019", "2019-12-31"),
    ],
)
def test_a_licence_holds_until_its_last_day_by_the_studys_date(cell, last_day):
    day, scenario = datetime.date.fromisoformat(last_day), licensed_until(cell)
    assert len(region_inputs(scenario.replace({"date": day})).stations.table) == len(STATIONS.splitlines()) - 1
    with pytest.raises(tvws.InputError, match="may not be on the air on the study's date"):
        region_inputs(scenario.replace({"date": day + datetime.timedelta(1)}))


def test_a_stored_result_opens_whole_after_a_licence_has_ended(tmp_path):
    solution = tvws.solve(licensed_until("2020-06-30").replace({"date": "2020-01-01"}))
    solution.save(tmp_path)
    assert tvws.validate(tvws.Solution.load(tmp_path), cache=False).min_q2 == pytest.approx(
        tvws.validate(solution).min_q2
    )
