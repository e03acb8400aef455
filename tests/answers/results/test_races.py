"""Real processes that save into one folder at the same moment, or are killed while they save."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import tvws
from tests.plain import region, square
from tvws.answers.storage import atomic

ROUNDS = 8
RACER = """
import sys, tvws
from pathlib import Path
from tvws.answers.storage import atomic, folder

own = sys.argv[1]
solution = tvws.Solution.load(own)
for line in sys.stdin:
    out = Path(line.strip())
    folder.check_destination(out)
    solution.save(out)
    seen = tvws.Solution.load(out)
    folder.check_study_destination(out / "sweep", "sweep", ["sweep"])
    folder.save_study(out / "sweep", "sweep", own, {"sweep": solution.allocation})
    atomic.write_file(out / "report.html", own.encode())
    print(seen.status, seen.admitted, [note for note in seen.notes if "changed" in note], flush=True)
"""
KILLED = """
import os, sys, tvws
solution, real, calls = tvws.Solution.load("one"), os.{call}, []
os.{call} = lambda *given, **named: os._exit(9) if len(calls) == {after} else calls.append(real(*given, **named))
solution.save("out")
"""


@pytest.fixture(autouse=True)
def solutions(tmp_path, monkeypatch, root):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(root))
    found = {"one": tvws.solve(region(), "cci"), "other": tvws.solve(square(), "aci")}
    for name, solution in found.items():
        solution.save(name)
    return found


def hidden(folder="."):
    return sorted(path.name for path in Path(folder).rglob(".tvws*"))


def test_of_two_saves_at_the_same_moment_one_wins_whole_and_no_reader_sees_a_mixture(solutions):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    whole = {f"{solution.status} {solution.admitted} []\n" for solution in solutions.values()}
    with (
        subprocess.Popen([sys.executable, "-c", RACER, "one"], **pipes) as one,
        subprocess.Popen([sys.executable, "-c", RACER, "other"], **pipes) as other,
    ):
        for out in [f"out{number}" for number in range(ROUNDS) for _ in ("new", "existing")]:
            for racer in (one, other):
                print(out, file=racer.stdin, flush=True)
            assert {one.stdout.readline(), other.stdout.readline()} <= whole
            winner = "one" if tvws.Solution.load(out).constraint == "cci" else "other"
            files = [path.relative_to(winner) for path in Path(winner).rglob("*") if path.is_file()]
            assert all((out / name).read_bytes() == (winner / name).read_bytes() for name in files)
    assert not hidden()


@pytest.mark.parametrize(
    ("call", "after", "existing"), [("fsync", 2, False), ("fsync", 2, True), ("replace", 2, False), ("rmdir", 0, True)]
)
def test_a_later_save_clears_what_a_killed_one_left(solutions, call, after, existing):
    if existing:
        solutions["other"].save("out")
    assert subprocess.run([sys.executable, "-c", KILLED.format(call=call, after=after)]).returncode == 9
    assert len(hidden()) == 2
    solutions["other"].save("out")
    assert not hidden() and tvws.Solution.load("out").admitted == solutions["other"].admitted


def test_a_save_that_waits_too_long_says_why_and_leaves_the_other_one_alone(solutions, monkeypatch):
    monkeypatch.setattr(atomic, "LONGEST_WAIT_S", 0.1)
    paused = KILLED.format(call="fsync", after=1).replace("os._exit(9)", "calls.append((print(flush=True), input()))")
    with subprocess.Popen([sys.executable, "-c", paused], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        first.stdout.readline()
        with pytest.raises(tvws.StorageError, match="Another process has been saving into out"):
            solutions["other"].save("out")
        first.communicate(b"\n")
    assert first.returncode == 0 and tvws.Solution.load("out").admitted == solutions["one"].admitted


def test_only_leftovers_of_tvws_are_cleared(solutions):
    Path("one/.tvws-staging-notes").mkdir()
    Path("one/.tvws-lock").write_text("mine")
    solutions["other"].save("one")
    assert hidden() == [".tvws-lock", ".tvws-staging-notes"]


def test_opening_a_result_writes_nothing_into_its_folder():
    os.utime("one", (0, 0))
    tvws.Solution.load("one")
    assert Path("one").stat().st_mtime == 0
