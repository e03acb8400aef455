import dataclasses
import errno
import io
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pandas as pd
import pytest

import tvws
from tests.plain import region, square
from tvws.answers.pipeline.solution import from_archive
from tvws.answers.storage import folder, format, packing
from tvws.core import limits
from tvws.core.notes.note import Note, Stated
from tvws.readers.files import InputFile

NAMES = ["=1+1", "'quoted", "NA", "007", 'a,"b"\nc', " -x"]


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_same(one, other):
    (figures, tables), (other_figures, other_tables) = (packing.split(packing.fields(each)) for each in (one, other))
    assert figures == other_figures
    for name, table in tables.items():
        pd.testing.assert_frame_equal(table, other_tables[name], check_dtype=False, check_exact=True)


@pytest.mark.parametrize(("method", "refine"), [("exact", 1), ("montecarlo", 1), ("fenton-wilkinson", 2)])
def test_a_result_opens_whole_from_a_folder_and_an_archive(tmp_path, method, refine):
    solution = tvws.solve(region({"devices": [{"name": name} for name in NAMES]}, people=True))
    check = tvws.validate(solution, method, 200, refine=refine)
    solution.save(tmp_path / "out", check)
    zipped = shutil.make_archive(tmp_path / "zipped", "zip", tmp_path, "out")
    from_download = from_archive(InputFile("result.zip", folder.to_archive(solution, check)))
    for loaded in (tvws.Solution.load(tmp_path / "out"), tvws.Solution.load(zipped), from_download):
        assert loaded.scenario == solution.scenario
        assert_same(loaded, solution)
        assert_same(loaded.validation, check)
    assert tvws.Scenario.load(tmp_path / "out/scenario.toml") == solution.scenario
    assert_same(tvws.validate(from_download, method, 200, refine=refine, cache=False), check)


class Counted(Note):
    count: int
    names: tuple[str, ...]

    def __str__(self):
        return f"{self.count:d} of {', '.join(self.names)}"


def test_typed_notes_and_permitted_powers_are_stored_as_data(tmp_path):
    note, permitted = Counted(3, ("a", "b")), pd.DataFrame({"pixel": [0], "channel": [2], "power_dbm": [16.0]})
    solution = dataclasses.replace(tvws.solve(square()), notes=("Mine.",), remarks=(note,), permitted=permitted)
    assert solution.notes == ("3 of a, b", "Mine.") and solution.remarks == (note, Stated("Mine."))
    assert packing.unpack(packing.pack(packing.fields(solution)))["remarks"] == solution.remarks
    solution.save(tmp_path)
    assert_same(tvws.Solution.load(tmp_path), solution)
    text = (tmp_path / "summary.json").read_text()
    for known, unknown in (("Counted", "FromALaterRelease"), ('"count": 3', '"count": "three"')):
        (tmp_path / "summary.json").write_text(text.replace(known, unknown))
        assert tvws.Solution.load(tmp_path).remarks[:2] == (Stated("3 of a, b"), Stated("Mine."))


def test_channel_9a_keeps_its_name(tmp_path):
    changes = {"layout.channel_plan": "australia", "layout.channels": ["9A", 10]}
    stations = InputFile("s.csv", b"name,latitude,longitude,channel,erp_kw,height_m\nOne,50,10.2,9A,0.1,50\n")
    solution = tvws.solve(region().replace(changes, {"s.csv": stations}))
    solution.save(tmp_path)
    loaded = tvws.Solution.load(tmp_path)
    assert (
        set(loaded.allocation.channel) == {"9A", "10"}
        and tvws.validate(loaded).min_q2 == tvws.validate(solution).min_q2
    )
    solution = tvws.solve(solution.scenario.replace({"layout.channels": [10]}))
    solution.save(tmp_path)
    assert tvws.validate(tvws.Solution.load(tmp_path)).min_q2 == tvws.validate(solution).min_q2


def test_text_is_no_formula_in_a_spreadsheet_and_numbers_stay_numbers():
    table = pd.DataFrame({"name": ["=cmd()", "@x", "plain", None], "=mixed": [-1, "-a", 2.5, None], "value": -3.5})
    assert (
        format.to_csv(table).decode() == "name,'=mixed,value\n'=cmd(),-1,-3.5\n'@x,'-a,-3.5\nplain,2.5,-3.5\n,,-3.5\n"
    )


def test_a_new_result_replaces_the_old_one_and_nothing_else(tmp_path):
    first = tvws.solve(region())
    first.save(tmp_path, tvws.validate(first))
    for name in ("notes.txt", "inputs/mine.csv"):
        (tmp_path / name).write_text("mine")
    tvws.solve(square()).save(tmp_path)
    found = contents(tmp_path)
    assert found["notes.txt"] == found["inputs/mine.csv"] == b"mine" and "inputs/s.csv" not in found
    assert "validation_pixels.csv" not in found and "method" not in json.loads(found["summary.json"])


def test_a_file_of_the_users_is_never_overwritten(tmp_path):
    (tmp_path / "pixels.csv").write_text("mine")
    with pytest.raises(tvws.InputError, match=r"pixels\.csv"):
        tvws.solve(square()).save(tmp_path)
    assert contents(tmp_path) == {"pixels.csv": b"mine"}


def test_a_full_disk_leaves_the_earlier_result(tmp_path, monkeypatch):
    tvws.solve(square()).save(tmp_path / "old")
    before, written = contents(tmp_path), []

    def fill_up(descriptor):
        written.append(descriptor)
        if len(written) % 3 == 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    solution = tvws.solve(region())
    monkeypatch.setattr(os, "fsync", fill_up)
    for name in ("old", "new"):
        with pytest.raises(tvws.StorageError, match="No space left"):
            solution.save(tmp_path / name)
    assert contents(tmp_path) == before and not (tmp_path / "new").exists()


@pytest.mark.parametrize(("dies_in", "survivor"), [("fsync", "cci"), ("replace", "aci")])
def test_a_process_killed_while_writing_leaves_a_whole_result(tmp_path, dies_in, survivor):
    for constraint in ("cci", "aci"):
        tvws.solve(square(), constraint).save(tmp_path / constraint)
    expected = tvws.Solution.load(tmp_path / survivor)
    code = f"""
import os, tvws
solution, calls, real = tvws.Solution.load("aci"), [], os.{dies_in}
os.{dies_in} = lambda *arguments: os._exit(9) if len(calls) == 2 else calls.append(real(*arguments))
solution.save("cci")"""
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 9
    assert_same(tvws.Solution.load(tmp_path / "cci"), expected)


@pytest.mark.parametrize(
    ("name", "edit", "words"),
    [
        ("summary.json", lambda text: text[:50], "summary.json is damaged"),
        ("summary.json", lambda text: text.replace('"format_version": 1', '"format_version": 7'), "format_version 7"),
        ("summary.json", lambda text: text.replace('"pixels.csv"', '"../pixels.csv"'), "not a whole"),
        ("allocation.csv", lambda text: text.replace("device", "class"), "allocation.csv has no column device"),
        ("allocation.csv", lambda text: text + "1,1,portable,many\n", r"allocation.csv, row \d+: admitted"),
        ("allocation.csv", lambda text: text + "99999,1,portable,1\n", r"allocation.csv, row \d+"),
        ("pixels.csv", lambda text: "", "pixels.csv"),
        ("scenario.toml", lambda text: text.replace("pixel_km = 10", "pixel_km = 5"), "does not fit"),
    ],
)
def test_a_damaged_folder_is_refused_by_name(tmp_path, name, edit, words):
    tvws.solve(square()).save(tmp_path)
    (tmp_path / name).write_text(edit((tmp_path / name).read_text()))
    with pytest.raises(tvws.InputError, match=words):
        tvws.validate(tvws.Solution.load(tmp_path))


def test_an_edited_allocation_is_judged_as_it_is_and_flagged(tmp_path):
    solution = tvws.solve(square())
    solution.save(tmp_path)
    table, crowded = solution.allocation.copy(), solution.pixels.tower_distance_km.idxmax()
    table.loc[table.pixel == crowded, "admitted"] *= 100
    table.to_csv(tmp_path / "allocation.csv", index=False)
    loaded = tvws.Solution.load(tmp_path)
    assert "allocation.csv was changed" in loaded.notes[-1]
    worst = tvws.validate(loaded).pixels.min_q2
    assert worst[crowded] < 0.9 < worst.drop(crowded).median() and (worst == worst[crowded]).sum() == 1


@pytest.mark.parametrize(("separator", "encoding"), [(";", "cp1252"), ("\t", "utf-16"), (",", "utf-8-sig")])
def test_an_allocation_saved_again_by_a_spreadsheet_reads_the_same(tmp_path, separator, encoding):
    solution = tvws.solve(square({"devices.name": "téléphone"}))
    solution.save(tmp_path)
    table, decimal = solution.allocation.rename(columns=str.title), "." if separator == "," else ","
    text = f"My allocation\n\n{table.to_csv(index=False, sep=separator, decimal=decimal)}{separator * 3}\n"
    (tmp_path / "allocation.csv").write_text(text, encoding)
    pd.testing.assert_frame_equal(tvws.Solution.load(tmp_path).allocation, solution.allocation, check_exact=True)


def test_an_archive_can_name_no_file_of_the_server(tmp_path):
    (tmp_path / "other.csv").write_bytes(region().files["s.csv"].data)
    source, edited = zipfile.ZipFile(io.BytesIO(folder.to_archive(tvws.solve(region())))), io.BytesIO()
    with zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            data = source.read(name)
            target.writestr(
                name,
                data.replace(b"inputs/s.csv", (tmp_path / "other.csv").as_posix().encode()) if "toml" in name else data,
            )
    with pytest.raises(tvws.InputError, match="did not come with"):
        folder.from_archive(InputFile("edited.zip", edited.getvalue()))


def test_an_archive_that_is_too_large_or_no_archive_is_refused(monkeypatch):
    data = folder.to_archive(tvws.solve(square()))
    with pytest.raises(tvws.InputError, match="ZIP"):
        folder.from_archive(InputFile("cut.zip", data[:-40]))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    with pytest.raises(tvws.InputError, match="unpacks to more"):
        folder.from_archive(InputFile("large.zip", data))


def test_format_1_still_opens(root):
    """These files were saved by release 1.0.0. They must never be written again."""
    folder = root / "tests/stored/format_1"
    stored, figures = tvws.Solution.load(folder), json.loads((folder / "summary.json").read_text())
    assert not any("changed" in note for note in stored.notes)
    assert stored.admitted == figures["admitted"] == pytest.approx(stored.allocation.admitted.sum())
    assert stored.validation.min_q2 == figures["min_q2"] == pytest.approx(tvws.validate(stored).min_q2, abs=1e-4)
    scenario = tvws.Scenario.load(folder / "scenario.toml")
    assert [device.name for device in scenario.devices] == ["phones", "hotspots"]
    assert tvws.solve(scenario, stored.constraint).objective == pytest.approx(stored.objective, rel=0.005)


def test_a_stored_rule_over_terrain_still_opens_and_solves_again(root):
    folder = root / "tests/stored/format_1_terrain"
    stored, figures = tvws.Solution.load(folder), json.loads((folder / "summary.json").read_text())
    assert (stored.constraint, stored.status) == ("fcc", "rule")
    # A stored note keeps its figures, and takes up the wording of the release that opens it.
    assert [re.findall(r"\d+", note) for note in stored.notes] == [
        re.findall(r"\d+", note) for note in figures["notes"]
    ]
    assert stored.validation.viewers_lost == pytest.approx(tvws.validate(stored).viewers_lost, rel=0.02)
    again = tvws.solve(tvws.Scenario.load(folder / "scenario.toml"), "fcc")
    assert again.admitted == pytest.approx(figures["admitted"], rel=0.02)
    # The stored folder keeps the rule's own limits, and a new one holds them to the class's power.
    held = stored.permitted.assign(power_dbm=stored.permitted.power_dbm.clip(upper=again.scenario.devices[0].power_dbm))
    pd.testing.assert_frame_equal(again.permitted[list(held)], held, check_dtype=False)
