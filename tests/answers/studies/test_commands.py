import json

import pandas as pd
import pytest

from tvws.answers.analysis import outcome
from tvws.cli import main

SWEEP = ["sweep", "--set", "layout.pixel_km=5", "--workers", "1", "--constraint", "aci"]


def run(*arguments):
    return main(list(map(str, arguments)))


def test_a_sweep_writes_its_files_and_leaves_others(tmp_path, capsys):
    (tmp_path / "mine.txt").write_text("kept")
    ratios = 'receiver.protection_ratio_db=-45,{"1"=-45,"2"=-45},99'
    assert run(*SWEEP, "--vary", ratios, "--vary", "receiver.pointing=serving, closest", "--out", tmp_path) == 0
    assert {path.name for path in tmp_path.iterdir()} == {"mine.txt", "sweep.csv", "sweep.html"}
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert table["receiver.pointing"].tolist() == ["serving", "closest"] * 3
    assert table.admission_ratio[2:4].tolist() == pytest.approx(table.admission_ratio[:2].tolist())
    assert table.error.notna().tolist() == [False] * 4 + [True] * 2
    assert "At receiver.protection_ratio_db = 99" in capsys.readouterr().err


def test_an_interrupted_sweep_goes_on_without_the_cache(tmp_path, monkeypatch):
    solve, powers = outcome.solve, []

    def interrupt_the_third(scenario, *arguments, **options):
        powers.append(scenario.devices[0].power_dbm)
        if len(powers) == 3:
            raise KeyboardInterrupt
        return solve(scenario, *arguments, **options)

    monkeypatch.setattr(outcome, "solve", interrupt_the_third)
    command = [*SWEEP, "--vary", "fig7", "--no-cache", "--out", tmp_path]
    assert run(*command) == 1
    assert not (tmp_path / "sweep.csv").exists()
    assert run(*command) == 0
    assert powers == [20, 30, 40, 40]
    assert pd.read_csv(tmp_path / "sweep.csv").admission_ratio.notna().tolist() == [True] * 3


def test_names_stay_text_in_a_sweeps_files(tmp_path):
    assert run(*SWEEP, "--vary", "devices.name==1+1,<u>b", "--out", tmp_path) == 0
    assert pd.read_csv(tmp_path / "sweep.csv")["devices.name"].tolist() == ["'=1+1", "<u>b"]
    assert "<u>b" not in (tmp_path / "sweep.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        (["fig9"], "one of fig7"),
        (["devices.power=1,2"], "Did you mean devices.power_dbm"),
        (["devices.power_dbm=1,,2"], "empty value"),
        (["fig7", "devices.power_dbm=1"], "twice"),
        (["devices.power_dbm=100,200"], "No point of the sweep could be solved"),
    ],
)
def test_bad_sweeps_end_with_status_2(tmp_path, capsys, vary, message):
    assert run(*SWEEP, *(f"--vary={text}" for text in vary), "--out", tmp_path) == 2
    assert message in capsys.readouterr().err


def test_reproduce_writes_the_claims(tmp_path, reproduction):
    assert run("reproduce", "--out", tmp_path / "new") == 0
    claims = pd.read_csv(tmp_path / "new" / "claims.csv")
    assert list(claims)[:6] == ["claim", "statement", "paper", "measured", "verdict", "variant"]
    assert claims.measured.tolist() == reproduction.claims.measured.tolist()
    assert (tmp_path / "new" / "paper.html").read_text("utf-8").count('<figure class="chart">') == 8


def test_cases_prints_its_findings(tmp_path, capsys):
    assert run("cases", "--set", "layout.pixel_km=5", "--out", tmp_path) == 0
    assert "stronger in case A than in case B" in capsys.readouterr().out
    assert len(pd.read_csv(tmp_path / "cases.csv")) == 16


def test_report_and_export_check_a_result_that_was_not_validated(tmp_path):
    assert run("solve", "--preset", "region", "--set", "layout.pixel_km=10", "--out", tmp_path / "result") == 0
    assert run("report", tmp_path / "result", "--alone", "--out", tmp_path / "report.html") == 0
    assert "such pairs fall short" in (tmp_path / "report.html").read_text("utf-8")
    assert run("export", tmp_path / "result", "--out", tmp_path / "map.geojson") == 0
    assert "min_q2" in json.loads((tmp_path / "map.geojson").read_bytes())["features"][0]["properties"]
    assert run("report", tmp_path / "nowhere", "--out", tmp_path / "report.html") == 2
    assert run("export", tmp_path / "result", "--out", tmp_path) == 2
