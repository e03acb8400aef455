import os
import subprocess
import sys
import threading

import pytest

import tvws
from tests.plain import region, square
from tvws.answers.pipeline import solving
from tvws.answers.storage import cache
from tvws.core.runtime import memo
from tvws.scenario.fields import parameters
from tvws.scenario.sections import SECTIONS, Device
from tvws.solver.at_pixels import AtPixels


@pytest.fixture(autouse=True)
def solves(tmp_path, monkeypatch):
    """An empty cache, and a list that grows with every solve that is really done."""
    monkeypatch.setenv("TVWS_CACHE_DIR", str(tmp_path / "cache"))
    cache.memory.clear()
    done, real = [], AtPixels.optimise
    monkeypatch.setattr(AtPixels, "optimise", lambda *arguments: done.append(arguments) or real(*arguments))
    return done


def entries():
    return list(cache.folder().glob("*.entry"))


def test_a_result_comes_back_from_memory_and_disk_unchanged(solves):
    first = tvws.solve(region())
    expected = first.pixels.copy()
    first.pixels.loc[0, "admitted"] = -1
    assert tvws.solve(region()).pixels.equals(expected)
    cache.memory.clear()
    again = tvws.solve(region())
    assert again.pixels.equals(expected) and again.classes.equals(first.classes) and again.notes == first.notes
    assert len(solves) == 1


def test_other_code_or_no_cache_solves_again(solves, monkeypatch):
    tvws.solve(square(), cache=False)
    assert not entries()
    tvws.solve(square())
    monkeypatch.setattr(cache, "code_version", lambda: "other")
    tvws.solve(square())
    assert len(solves) == 3


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:900] + bytes([b[900] ^ 1]) + b[901:]])
def test_a_damaged_entry_is_computed_again(solves, damage, caplog):
    first = tvws.solve(square())
    entries()[0].write_bytes(damage(entries()[0].read_bytes()))
    cache.memory.clear()
    assert tvws.solve(square()).allocation.equals(first.allocation)
    assert len(solves) == 2 and "damaged" in caplog.text


def test_a_cache_that_cannot_be_written_is_only_a_warning(tmp_path, caplog):
    (tmp_path / "cache").write_text("a file in the way")
    assert tvws.solve(square()).admitted > 0 and "cannot be written" in caplog.text


def test_the_least_recently_used_entries_go_first(monkeypatch):
    for power_dbm in (10, 11):
        tvws.solve(square({"devices.power_dbm": power_dbm}))
    for age, entry in enumerate(sorted(entries(), key=os.path.getmtime)):
        os.utime(entry, (age, age))
    monkeypatch.setattr(cache, "DISK_BYTES", 2.5 * entries()[0].stat().st_size)
    for power_dbm in (10, 12):
        cache.memory.clear()
        tvws.solve(square({"devices.power_dbm": power_dbm}))
    cache.memory.clear()
    assert [solving.is_cached(square({"devices.power_dbm": p}), "combined") for p in (10, 11, 12)] == [
        True,
        False,
        True,
    ]


def test_threads_share_one_solve(solves):
    threads = [threading.Thread(target=tvws.solve, args=(region(), "exact")) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(solves) == 1


def test_processes_share_one_solve():
    code = "import tvws; s = tvws.solve(tvws.Scenario(), 'exact'); print(s.admitted, s.seconds)"
    both = [subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) for _ in range(2)]
    first, second = (process.communicate()[0] for process in both)
    assert first and first == second and len(entries()) == 1


@pytest.mark.parametrize("after", [1, 5, 20])
def test_a_stopped_solve_leaves_nothing_behind(after):
    calls = []

    def stop(stage, fraction):
        calls.append(stage)
        if len(calls) == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tvws.solve(region(), "exact", progress=stop)
    assert not entries()
    assert tvws.solve(region(), "exact").allocation.equals(tvws.solve(region(), "exact", cache=False).allocation)


def moves():
    for name, section in (SECTIONS | {"devices": Device}).items():
        for key, p in parameters(section).items():
            if p.kind in ("choice", "boolean"):
                yield f"{name}.{key}", p.choices[1] if p.choices else True
            elif p.kind == "number" and name != "solver" and key != "per_person":  # The square has no people.
                yield f"{name}.{key}", p.default * 0.995 if p.default else min(3, p.high / 100)


@pytest.mark.parametrize(
    "base", [{}, {"receiver.antenna": "settop", "devices.indoor": True, "layout.eirp_dbw": 81}], ids=["C", "A"]
)
def test_a_warm_solve_equals_a_cold_one_after_any_move(base):
    for key, value in moves():
        moved = square(base | {key: value})
        memo.geometry.clear()
        cold = tvws.solve(moved, "exact", cache=False)
        memo.geometry.clear()
        tvws.solve(square(base), "exact", cache=False)
        assert tvws.solve(moved, "exact", cache=False).allocation.equals(cold.allocation), key


def test_a_slider_move_computes_no_path_loss_again(monkeypatch):
    tvws.validate(tvws.solve(region(people=True)))
    for module, function in (("p1546", "loss_db"), ("p1411", "over_rooftop_db")):
        monkeypatch.setattr(f"tvws.propagation.{module}.{function}", lambda *_, **__: pytest.fail("again"))
    moved = {"devices.power_dbm": 20, "receiver.protection_ratio_db": -50, "devices.per_person": 2}
    moved |= {"protection.margin_db": 1, "protection.protected_probability": 0.9}
    assert tvws.validate(tvws.solve(region(moved, people=True), "exact")).min_q2 >= 0.9


def test_quick_work_reads_the_disk_but_does_not_write_there(solves):
    tvws.solve(square())
    cache.memory.clear()
    with cache.in_memory():
        for scenario in (square(), region(), region()):
            tvws.solve(scenario)
    assert (len(solves), len(entries())) == (2, 1)
