import json
import tomllib

import pandas as pd
import pytest

import tvws
from scripts import example_readings
from tests.answers.readings.surveys import as_field, survey
from tests.plain import STATIONS, region
from tvws.cli import main

NAME = "=1+1</script><img src=x>"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(region().to_toml())
    (tmp_path / "s.csv").write_bytes(STATIONS.replace(b"Hill", NAME.encode()))
    table = as_field(survey(50)).replace("Hill", NAME)
    table.assign(Level=table.pop("field_dbuv_m") - [2, 6] * 25).drop(columns="field_dbuv_m", errors="ignore").to_csv(
        "r.csv", index=False
    )
    return lambda *more: main(["readings", "s.toml", "r.csv", *more])


def test_the_command_asks_offers_lines_and_writes_a_folder(run, tmp_path, capsys):
    assert run("--out", "out") == 2 and not (tmp_path / "out").exists()
    assert '--columns field_dbuv_m="Level"' in capsys.readouterr().err
    (tmp_path / "out").mkdir()
    (tmp_path / "out/mine.txt").write_text("mine")
    for _ in range(2):
        assert run("--columns", "field_dbuv_m=Level", "--out", "out") == 0
    lines = next(block for block in capsys.readouterr().out.split("\n\n") if block.startswith("[calibration]"))
    assert tomllib.loads(lines)["calibration"] == pytest.approx({"tv_offset_db": -4, "tv_error_db": 0}, abs=0.11)
    found = json.loads((tmp_path / "out/summary.json").read_text())["models"]["p1546"]
    assert (found["count"], found["mean_db"], found["sd_db"]) == pytest.approx((50, 4, 2), abs=0.1)
    assert f"'{NAME}" in set(pd.read_csv("out/readings.csv").station)
    page = (tmp_path / "out/readings.html").read_text(encoding="utf-8")
    assert page.count('<figure class="chart">') == 2 and "<img src=x>" not in page and "&lt;img src=x&gt;" in page
    assert (tmp_path / "out/mine.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["readings.csv", "summary.json"])
def test_a_file_that_is_not_its_own_is_never_replaced(run, tmp_path, capsys, name):
    (tmp_path / name).write_text("mine")
    assert run("--columns", "field_dbuv_m=Level", "--out", ".") == 2 and "would be lost" in capsys.readouterr().err
    assert (tmp_path / name).read_text() == "mine" and not (tmp_path / "readings.html").exists()


def test_the_square_has_no_readings():
    with pytest.raises(tvws.InputError, match="need a real region"):
        tvws.check_readings(tvws.Scenario(), "readings.csv")


def test_the_example_says_what_it_is_made_of(root):
    path = root / "examples/readings.csv"
    found = tvws.check_readings(tvws.Scenario.load(root / "examples/terrain.toml"), path).models["p1812"]
    assert path.read_text().startswith(example_readings.HEADING) and "Invented" in example_readings.HEADING
    assert found["mean_low_db"] < -example_readings.OFFSET_DB < found["mean_high_db"]
    assert found["sd_low_db"] < example_readings.ERROR_DB < found["sd_high_db"]
