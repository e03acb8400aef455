import html
import io
import json
import signal
import subprocess
import sys

import pandas as pd
import pytest

from tvws.cli import console, main, single

SMALL = ["--set", "layout.pixel_km=10", "--set", "layout.channels_per_tower=2"]


def test_solve_validate_and_look_up(root, tmp_path, capsys):
    out = str(tmp_path / "out")
    assert main(["solve", str(root / "examples/region.toml"), "--set", "devices.power_dbm=36", "--out", out]) == 0
    assert main(["validate", out, "--method", "montecarlo", "--trials", "500", "--seed", "3"]) == 0
    summary, pixels = json.loads((tmp_path / "out/summary.json").read_text()), pd.read_csv(f"{out}/pixels.csv")
    promised = "format_version constraint status admitted demand admission_ratio upper_bound pixels seconds "
    promised += "method violated_share min_q2 mean_shortfall"
    assert set(promised.split()) <= set(summary) and (summary["pixels"], summary["trials"]) == (len(pixels), 500)
    assert " ".join(pixels).startswith("pixel x_km y_km latitude longitude area_km2 tower_distance_km demand admitted")
    assert list(pd.read_csv(f"{out}/allocation.csv")) == ["pixel", "channel", "device", "admitted"]
    assert list(pd.read_csv(f"{out}/protection.csv"))[:5] == ["pixel", "channel", "signal_dbm", "q1", "q2"]
    assert "power_dbm = 36" in (tmp_path / "out/scenario.toml").read_text()
    printed = capsys.readouterr()
    assert f"{summary['admission_ratio']:.4f}" in printed.out and "undecided" in printed.out and "note:" in printed.err
    place = pixels.loc[pixels.admitted.idxmax()]
    assert main(["channels", out, "--latitude", str(place.latitude), "--longitude", str(place.longitude)]) == 0
    assert f"{int(place.pixel)}, of 25 km²" in capsys.readouterr().out
    assert main(["channels", out, "--latitude", "-80", "--longitude", "0"]) == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("solve missing.toml", "missing.toml"),
        ("solve --set devices.power_dbm=nan", "devices.power_dbm"),
        ("solve --set devices.power_dbm", "KEY=VALUE"),
        ("solve --set layout.pixel_km=0.01", "would fit"),
        ("solve --constraint both", "cci, aci, combined, exact"),
        ("solve --scheduler tcp://127.0.0.1:port --no-cache", "not an address"),
        ("validate good --under missing.toml", "missing.toml"),
        ("areas good missing.json", "has no areas"),
        ("report good --name NAME --out r.html", "--areas"),
        ("solve --preset z", "sample"),
        ("solve --out mine/scenario.toml", "is a file"),
        ("solve --out mine", "would be lost"),
        ("validate mine", "summary.json"),
        ("validate good --trials 0", "trials"),
        ("validate good --trials 100000000000", "10,000,000"),
        ("validate good --refine 0", "refine"),
        ("validate good --seed -1", "seed"),
        ("dashboard --port 70000", "65535"),
    ],
)
def test_bad_input_has_status_2(arguments, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/scenario.toml").touch()
    if "good" in arguments:
        main(["solve", "--set", "layout.pixel_km=10", "--out", "good"])
    assert main(arguments.split()) == 2
    assert words in capsys.readouterr().err


@pytest.mark.interrupts
def test_ctrl_c_stops_a_solve_cleanly(tmp_path):
    """The solve waits in its first report of optimising, so the signal cannot come too late."""
    script = """
import sys, threading
from tvws.cli import console, main, single

SMALL = ["--set", "layout.pixel_km=10", "--set", "layout.channels_per_tower=2"]
listening = console.listening
def wait(stage, fraction):
    if "Optimising" in stage:
        print("waiting", flush=True)
        threading.Event().wait(180)
console.listening = lambda show: listening(wait)
sys.exit(main())
"""
    command = [sys.executable, "-c", script, "solve", "--no-cache", "--out", str(tmp_path / "out")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "waiting\n"
        process.send_signal(signal.SIGINT)
        said = process.stderr.read()
    assert process.returncode == 1 and "Stopped" in said and "Traceback" not in said and not (tmp_path / "out").exists()


def test_progress_goes_to_a_log_line_by_line(monkeypatch, capsys):
    monkeypatch.setattr(console, "_QUIET_S", 0)
    monkeypatch.setattr(console, "_LOG_EVERY_S", 0)
    assert main(["solve", "--set", "layout.pixel_km=5", "--no-cache"]) == 0
    assert "Optimising" in capsys.readouterr().err


def test_the_viewing_lost_stands_beside_the_headline(peopled, tmp_path, monkeypatch, capsys):
    solution, check = peopled
    solution.save(tmp_path / "first")
    solve = ["solve", str(tmp_path / "first/scenario.toml"), "--constraint", "cci"]
    viewing = (check.protection.q1 * check.pixels.people.to_numpy()[check.protection.pixel]).sum()
    assert (
        main(solve) == 0 and f"viewing lost      {100 * check.viewers_lost / viewing:.2g}%" in capsys.readouterr().out
    )
    monkeypatch.setattr(single, "_QUICK_PAIRS", 0)
    assert main(solve) == 0 and "viewing lost      not known until" in capsys.readouterr().out


@pytest.mark.parametrize("rule", ["fcc", "single"])
def test_a_rules_folder_has_the_permitted_powers_that_a_look_up_gives(rule, tmp_path, capsys):
    out = str(tmp_path)
    assert main(["solve", *SMALL, "--set", "devices.power_dbm=16", "--constraint", rule, "--out", out]) == 0
    summary, permitted = json.loads((tmp_path / "summary.json").read_text()), pd.read_csv(f"{out}/permitted.csv")
    assert (summary["status"], summary["upper_bound"]) == ("rule", None)
    assert list(permitted) == ["pixel", "channel", "power_dbm", "latitude", "longitude", "device"]
    assert permitted.power_dbm.max() == 16 and "Not checked" in capsys.readouterr().out
    row = permitted.loc[permitted.power_dbm.idxmin()]
    place = pd.read_csv(f"{out}/pixels.csv").loc[row.pixel]
    assert main(["channels", out, "--x-km", str(place.x_km), "--y-km", str(place.y_km)]) == 0
    line = next(line for line in capsys.readouterr().out.splitlines() if line.split()[0] == f"{row.channel:.0f}")
    verdict, limit_dbm = line.split()[-2:] if rule == "single" else line.split()[-4:-2]
    assert verdict == ("yes" if row.power_dbm >= 16 else "no")
    assert min(float(limit_dbm), 16) == pytest.approx(row.power_dbm, abs=0.05)
    assert main(["solve", *SMALL, "--out", out]) == 0 and not (tmp_path / "permitted.csv").exists()


def test_the_rules_command_its_page_and_the_report_say_the_same(tmp_path, capsys):
    zone = ["--set", 'exclusions=[{name="<u>Dish", x_km=30, y_km=30, radius_km=20}]']
    assert main(["rules", *SMALL, *zone, "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out.splitlines()
    assert main(["solve", *SMALL, *zone, "--out", str(tmp_path)]) == 0
    assert main(["report", str(tmp_path), "--out", str(tmp_path / "report.html")]) == 0
    assert pd.read_csv(tmp_path / "rules.csv").constraint.tolist() == ["fcc", "single", "combined", "exact"]
    assert len(pd.read_csv(tmp_path / "frontier.csv")) > 1 and "FCC rule" in printed[0]
    cost = next(line for line in printed if line.startswith("<u>Dish"))
    for name in ("rules.html", "report.html"):
        page = (tmp_path / name).read_text("utf-8")
        assert "<u>Dish" not in page and printed[0] in html.unescape(page) and cost in html.unescape(page)


@pytest.mark.parametrize(
    ("code_page", "shown"),
    [("cp1252", "-45 dB <= 4 km² Zürich Plzen \\u6771"), ("ascii", "-45 dB <= 4 km2 Zurich Plzen \\u6771")],
)
def test_output_that_is_not_utf8_loses_no_sign(monkeypatch, code_page, shown):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), code_page, write_through=True))
    console.spell_out()
    for stream in (sys.stdout, sys.stderr):
        stream.write("−45 dB ≤ 4 km² Zürich Plzeň 東")
        assert stream.buffer.getvalue().decode(code_page) == shown
