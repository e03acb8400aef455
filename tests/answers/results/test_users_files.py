"""No command removes or overwrites a file that tvws did not create, or that was edited since."""

import json
import os
import shutil
from pathlib import Path

import pytest

import tvws
from tests.plain import STATIONS, region, square
from tvws.answers.storage import atomic, cache
from tvws.cli import main

STUDY = region().to_toml()
COARSE = "--set layout.pixel_km=10 --set layout.channels_per_tower=2"
SWEEP = f"sweep {COARSE} --workers 1 --constraint aci --vary devices.power_dbm=20"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command):
    return main(command.split())


def put(name, data):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(data.encode() if isinstance(data, str) else data)


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def survives(before):
    return before.items() <= contents().items()


@pytest.mark.parametrize("other", ["other.csv", "elsewhere/stations.csv"])
def test_a_station_list_among_the_inputs_outlives_the_next_study(other):
    for study, name, data in (("a.toml", "inputs/stations.csv", STATIONS), ("b.toml", other, STATIONS + b"\n")):
        put(name, data)
        put(study, STUDY.replace("s.csv", name))
    before = contents()
    for study in ("a.toml", "b.toml", "a.toml", "b.toml"):
        assert run(f"solve {study} --out .") == run("validate .") == 0
        assert survives(before) and tvws.Solution.load(".").scenario == tvws.Scenario.load(study)
    assert len(list(Path("inputs").rglob("*.csv"))) == 2


def test_the_inputs_that_a_folder_of_the_first_release_lists_are_left(root):
    shutil.copytree(root / "tests/stored/format_1", ".", dirs_exist_ok=True)
    inputs = {path: data for path, data in contents().items() if path.parent.name == "inputs"}
    assert run("validate .") == run(f"solve {COARSE} --out .") == 0
    assert len(inputs) == 2 and survives(inputs) and not Path("validation_pixels.csv").exists()


@pytest.mark.parametrize("name", ["allocation.csv", "pixels.csv", "scenario.toml", "summary.json"])
def test_an_edited_file_is_not_replaced_by_another_result(name, capsys):
    tvws.solve(region()).save(".")
    put(name, Path(name).read_text().replace('"scope"', '"mine": 1, "scope"') + "\n")
    before = contents()
    assert run(f"solve {COARSE} --out .") == 2
    assert f"{name} was changed after tvws wrote it" in capsys.readouterr().err and contents() == before


def test_edited_files_that_the_next_result_does_not_need_stay():
    first = tvws.solve(region())
    first.save(".", tvws.validate(first))
    for name in ("inputs/s.csv", "validation_pixels.csv"):
        put(name, "mine now")
    for scenario in (square(), region()):
        tvws.solve(scenario).save(".")
        assert Path("inputs/s.csv").read_text() == Path("validation_pixels.csv").read_text() == "mine now"
    assert tvws.Solution.load(".").scenario == region() and not Path("validation_stations.csv").exists()


def test_validate_leaves_edited_files_as_the_user_saved_them():
    solution = tvws.solve(region())
    solution.save(".")
    put("allocation.csv", "Mine\n" + solution.allocation.assign(admitted=1.5).to_csv(sep=";", decimal=",", index=False))
    put("scenario.toml", "# Why I chose this\n" + Path("scenario.toml").read_text())
    mine = {Path(name): Path(name).read_bytes() for name in ("allocation.csv", "scenario.toml")}
    assert run("validate .") == run("validate . --refine 2") == 0
    assert survives(mine) and tvws.Solution.load(".").admitted == 1.5 * len(solution.allocation)
    assert run(f"solve {COARSE} --out .") == 2 and survives(mine)


def test_a_folders_own_scenario_can_be_edited_and_solved_there_again():
    tvws.solve(region()).save(".")
    put("scenario.toml", "# Quieter\n" + Path("scenario.toml").read_text().replace("power_dbm = 30", "power_dbm = 20"))
    assert run("solve scenario.toml --out .") == 0
    again = tvws.Solution.load(".")
    assert again.status != "edited" and again.scenario.devices[0].power_dbm == 20
    assert Path("scenario.toml").read_text().startswith("# Quieter")


@pytest.mark.wine_lacks("symbolic links")
def test_a_link_is_the_users_even_to_an_equal_file():
    tvws.solve(square()).save("out")
    Path("out/pixels.csv").rename("kept.csv")
    Path("out/pixels.csv").symlink_to("../kept.csv")
    assert run("solve --set layout.pixel_km=20 --out out") == 2 and Path("out/pixels.csv").is_symlink()


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (SWEEP, "sweep.csv"),
        (SWEEP, "sweep.html"),
        (SWEEP, ".sweep-journal"),
        ("reproduce", "runs.csv"),
        ("cases", "cases.csv"),
        ("solve", "classes.csv"),
    ],
)
def test_a_file_in_the_way_is_refused_before_any_work(command, name, capsys, monkeypatch):
    monkeypatch.setattr(cache, "get", lambda *_: pytest.fail("work began"))
    put(name, "mine")
    assert run(f"{command} --out .") == 2
    message = capsys.readouterr().err
    assert name in message and "would be lost" in message and contents() == {Path(name): b"mine"}


@pytest.mark.parametrize("name", ["sweep.csv", "sweep.html"])
def test_a_sweep_replaces_its_own_files_until_they_are_edited(name):
    assert run(f"{SWEEP} --out .") == run(f"{SWEEP},21 --out .") == 0
    put(name, Path(name).read_bytes() + b"my remark")
    before = contents()
    assert run(f"{SWEEP} --out .") == 2 and contents() == before


def test_an_interrupted_write_is_not_finished_over_a_file_edited_since(monkeypatch):
    tvws.solve(region()).save(".")
    with monkeypatch.context() as patch:
        patch.setattr(atomic, "finish", lambda folder: None)
        tvws.solve(square()).save(".")
    for name in ("pixels.csv", "inputs/s.csv"):
        put(name, "mine now")
    with pytest.raises(tvws.InputError, match=r"pixels\.csv was changed"):
        tvws.Solution.load(".")
    Path("pixels.csv").rename("mine.csv")
    assert tvws.Solution.load(".").scenario == square() and Path("inputs/s.csv").read_text() == "mine now"


def test_a_folder_named_like_the_staging_one_is_left():
    tvws.solve(square()).save(".")
    put(".tvws-committed/mine.txt", "mine")
    put("thesis.tex", "mine")
    put(".tvws-committed/.journal", json.dumps({"move": ["absent"], "remove": ["thesis.tex"]}))
    tvws.Solution.load(".")
    assert Path(".tvws-committed/mine.txt").exists() and Path("thesis.tex").exists()


def test_the_cache_clears_only_its_own_entries(monkeypatch):
    for name in ("diary.entry", "book.part/chapter.txt", *(f"locks/{number}" for number in range(2))):
        put(f"results/{name}", "mine")
    os.utime("results/book.part", (0, 0))
    before = contents()
    monkeypatch.setenv("TVWS_CACHE_DIR", ".")
    monkeypatch.setattr(cache, "DISK_BYTES", 0)
    monkeypatch.setattr(cache, "_LOCKS", 2)
    cache.get(cache.key("an entry"), lambda: {"figure": 1})
    assert survives(before) and [path.name for path in Path("results").glob("*.entry")] == ["diary.entry"]


def test_files_are_staged_in_folders_as_open_as_any_other(monkeypatch):
    """On Windows they keep the access list of the folder that they were made in, and mode 700 is the owner's alone."""
    modes, mkdir = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: (modes.append(mode), mkdir(path, mode)))
    atomic.write_file(Path("report.html"), b"one")
    atomic.write_folder(Path("out"), {"inputs/a.csv": b"two"}, {})
    assert set(modes) == {0o777}
    assert contents() == {Path("report.html"): b"one", Path("out/inputs/a.csv"): b"two"}


@pytest.mark.skipif(os.name != "nt", reason="only Windows keeps an open file from being replaced")
def test_a_file_that_is_open_elsewhere_is_named_and_nothing_changes(capsys):
    assert run(f"solve {COARSE} --out out") == run("report out --alone --out report.html") == 0
    for name, command in [
        ("out/pixels.csv", f"solve {COARSE} --constraint aci --out out"),
        ("out/protection.csv", "validate out"),
        ("report.html", "report out --alone --out report.html"),
    ]:
        before = contents()
        with Path(name).open("rb"):
            assert run(command) == 1
        assert f"{Path(name)} is open in another program" in capsys.readouterr().err and contents() == before
        assert run(command) == 0
