"""Result folders of studies with terrain, and one world's answer judged in another."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine

import tvws
from tests.plain import STATIONS, region
from tvws.answers.pipeline import layouts
from tvws.answers.pipeline.solution import from_archive
from tvws.answers.storage.folder import to_archive
from tvws.cli import main
from tvws.readers.files import InputFile


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    """flat.toml, and hills.toml on a grid of most of Europe that puts the stations on summits."""
    monkeypatch.chdir(tmp_path)
    Path("grids").mkdir()
    Path("s.csv").write_bytes(STATIONS)
    latitude, longitude = np.meshgrid(60 - np.arange(1000) / 40, np.arange(1400) / 40 - 5, indexing="ij")
    summits = [np.hypot(latitude - north, longitude - east) for north, east in ((50.15, 10.1), (49.9, 10.45))]
    height_m = 300 + 700 * np.exp(-((np.minimum(*summits) / 0.06) ** 2))
    place = Affine(1 / 40, 0, -5 - 1 / 80, 0, -1 / 40, 60 + 1 / 80)
    with rasterio.open("grids/europe.tif", "w", "GTiff", 1400, 1000, 1, "EPSG:4326", place, "int16") as file:
        file.write(height_m.astype("int16"), 1)
    Path("flat.toml").write_text(region().to_toml())
    Path("hills.toml").write_text(region().to_toml() + '\n[terrain]\nelevation = "grids/europe.tif"\n')


def run(command):
    return main(command.split())


@pytest.mark.parametrize("elevation", ["grids/europe.tif", "grids"])
def test_a_folder_holds_only_the_ground_used_and_solves_again_on_its_own(elevation):
    first = tvws.solve(tvws.Scenario.load("hills.toml").replace({"terrain.elevation": elevation}))
    first.save("out")
    archived = from_archive(InputFile("result.zip", to_archive(first)))
    shutil.rmtree("grids")
    with rasterio.open("out/inputs/ground_as_used.tif") as file:
        assert file.width * file.height < 1400 * 1000 / 8
    for scenario in (tvws.Scenario.load("out/scenario.toml"), archived.scenario):
        again = tvws.solve(scenario, cache=False)
        assert again.allocation.equals(first.allocation) and again.protection.equals(first.protection)
    assert run("validate out") == run("solve out/scenario.toml --out out") == run("validate out") == 0
    assert tvws.Solution.load("out").status == first.status
    assert {path.name for path in Path("out/inputs").iterdir()} == {"s.csv", "ground_as_used.tif"}


def test_a_small_grid_is_copied_as_it_is(monkeypatch):
    monkeypatch.setattr(layouts, "WHOLE_BYTES", 10**7)
    assert run("solve hills.toml --out out") == 0
    assert Path("out/inputs/europe.tif").read_bytes() == Path("grids/europe.tif").read_bytes()
    assert tvws.Solution.load("out").scenario == tvws.Scenario.load("hills.toml")


def test_a_flat_answer_judged_over_hills_is_a_new_result_that_claims_nothing(capsys):
    assert run("solve flat.toml --constraint exact --set protection.scope=pixel --out flat") == 0
    assert "Guaranteed" in capsys.readouterr().out
    before = Path("flat/summary.json").read_bytes()
    assert run("validate flat --under hills.toml --out flat") == 2
    assert run("validate flat --under hills.toml") == run("validate flat --under hills.toml --out judged") == 0
    printed, summary = capsys.readouterr().out, json.loads(Path("judged/summary.json").read_text())
    assert Path("flat/summary.json").read_bytes() == before
    assert (summary["status"], summary["upper_bound"]) == ("judged", None) and summary["covered_channel_share"] > 0.1
    assert summary["admitted"] == pytest.approx(json.loads(before)["admitted"])
    assert run("channels judged --latitude 50 --longitude 10.2") == 0
    for text in (printed, capsys.readouterr().out):
        assert "Harms TV" in text and "channel that carries TV" in text and "P.1812" in text
        assert "uarantee" not in text.replace("no guarantee", "")
