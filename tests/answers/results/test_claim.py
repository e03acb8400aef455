import dataclasses
import hashlib
import json
import shutil

import pytest

import tvws
from tests.plain import region, square
from tvws.answers.results.claim import claim
from tvws.answers.wording import claims as wording
from tvws.cli import main
from tvws.core.notes.study import Changed
from tvws.readers.files import InputFile
from tvws.report.exports import to_geojson

WHOLE = {"protection.scope": "pixel"}


@pytest.fixture(scope="module")
def exact():
    return tvws.solve(region(WHOLE), "exact")


def altered(solution, **changes):
    """As if it had been solved so."""
    return dataclasses.replace(solution, _made=None, **changes)


def test_raised_counts_are_never_a_guarantee_before_or_after_validation(exact, tmp_path, capsys):
    def said(*command):
        assert main([*map(str, command)]) == 0
        return capsys.readouterr()

    look_up = ("channels", tmp_path, "--latitude", 50, "--longitude", 10.2)
    exact.save(tmp_path, tvws.validate(exact))
    assert "Guaranteed" in said(*look_up).out
    exact.allocation.assign(admitted=exact.allocation.admitted * 50).to_csv(tmp_path / "allocation.csv", index=False)
    for step, verdict in ((look_up, "Not checked"), (("validate", tmp_path), "Harms"), (look_up, "Harms")):
        printed = said(*step)
        assert verdict in printed.out and "guarantee" not in printed.out.lower()
        assert printed.err.count("allocation.csv was changed") == 1
    loaded, summary = tvws.Solution.load(tmp_path), json.loads((tmp_path / "summary.json").read_text())
    assert not loaded.guaranteed and summary["status"] == "edited"
    for total in (summary["admitted"], loaded.pixels.admitted.sum(), loaded.classes.admitted.sum()):
        assert total == pytest.approx(50 * exact.admitted)
    said("report", tmp_path, "--alone", "--out", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "Edited since it was solved" in page and "a guarantee, but" not in page
    assert json.loads(to_geojson(loaded))["tvws"]["protection"] == "violated"


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("scenario.toml", "power_dbm = 30", "power_dbm = 10"),
        ("inputs/s.csv", ",2,60", ",2.0001,60"),
        ("summary.json", '"combined"', '"exact"'),
    ],
)
def test_an_edited_scenario_has_no_optimum_also_once_it_is_validated(tmp_path, name, old, new):
    solution = tvws.solve(region(WHOLE))
    solution.save(tmp_path, tvws.validate(solution))
    assert tvws.Solution.load(tmp_path).gap is not None
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
    loaded = tvws.Solution.load(tmp_path)
    assert claim(loaded).protection == "unchecked" and Changed(name) in loaded.remarks
    loaded.save(tmp_path / "again", tvws.validate(loaded))
    found = claim(tvws.Solution.load(tmp_path / "again"))
    assert (found.status, found.gap, found.guaranteed, found.protection) == ("edited", None, False, "protected")


def test_an_edit_that_the_first_release_saved_again_is_still_one(root, tmp_path):
    shutil.copytree(root / "tests/stored/format_1", tmp_path, dirs_exist_ok=True)
    assert claim(tvws.Solution.load(tmp_path)).optimal
    figures = json.loads((tmp_path / "summary.json").read_text())
    figures["notes"].append(
        "allocation.csv was changed after it was saved, so the stored figures and status may no longer describe it."
    )
    figures["files"]["allocation.csv"] = hashlib.sha256((tmp_path / "allocation.csv").read_bytes()).hexdigest()
    (tmp_path / "summary.json").write_text(json.dumps(figures))
    loaded = tvws.Solution.load(tmp_path)
    assert not claim(loaded).optimal and len(loaded.notes) == len(figures["notes"])


def test_the_same_figures_saved_by_a_spreadsheet_are_no_edit(exact, tmp_path):
    exact.save(tmp_path)
    exact.allocation.to_csv(tmp_path / "allocation.csv", sep=";", decimal=",", index=False)
    assert tvws.Solution.load(tmp_path).guaranteed


def test_a_program_that_changes_a_solution_loses_its_claims(exact, tmp_path):
    in_place = tvws.solve(exact.scenario, "exact")
    in_place.allocation.loc[0, "admitted"] += 1
    louder = dataclasses.replace(exact, scenario=exact.scenario.replace({"devices.power_dbm": 40}))
    for changed in (in_place, louder, dataclasses.replace(exact, allocation=exact.allocation.iloc[1:])):
        changed.save(tmp_path)
        assert not changed.guaranteed and tvws.Solution.load(tmp_path).status == "edited"
    assert exact.guaranteed


@pytest.mark.parametrize(("constraint", "status"), [("fcc", "rule"), ("exact", "judged"), ("combined", "optimal")])
def test_only_validation_shows_that_these_protect(exact, constraint, status):
    result, clean = altered(exact, constraint=constraint, status=status), tvws.validate(exact)
    found = {
        "unchecked": None,
        "protected": clean,
        "violated": dataclasses.replace(clean, violated_share=0.1),
        "undecided": dataclasses.replace(clean, method="fenton-wilkinson"),
    }
    for protection, validation in found.items():
        made = claim(result, validation)
        assert (made.protection, made.protective) == (protection, protection == "protected")
        assert made.optimal == (status == "optimal") and "guarantee" not in wording.promise(made)


def test_a_violation_overrules_the_constraint(exact):
    assert not claim(exact, dataclasses.replace(tvws.validate(exact), violated_share=0.01)).protective


def test_over_terrain_the_sampled_points_clear_nothing(exact):
    hilly = exact.scenario.replace({"terrain.elevation": "g.tif"}, {"g.tif": InputFile("g.tif", b"unread")})
    found = claim(altered(exact, scenario=hilly))
    assert not found.protective and not found.guaranteed and "at most 1 km apart" in wording.promise(found)
    assert "P.1812" in wording.model(found) and "the one that protects homes" in wording.cautions(found)[0]
    assert not claim(altered(exact, scenario=hilly.replace({"terrain.cci_model": "p1812"}))).protective


def test_a_flat_answer_says_so_only_of_a_real_region(exact):
    assert "ground as flat" in wording.cautions(claim(exact))[0]
    assert not wording.cautions(claim(tvws.solve(square())))
