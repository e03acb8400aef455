"""Users' own files in a real browser."""

import io
import json
import re
import urllib.request
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import shapely
from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect

import tvws
from benchmarks.driving import PATIENCE_MS, download, go, settle
from tests.readers.people.test_population import geotiff
from tests.readers.shapes.test_shapes import write
from tests.readers.tables.test_workbooks import ods
from tvws.answers.storage.folder import to_archive
from tvws.core.limits import MIB

pytestmark = pytest.mark.browser
expect.set_options(timeout=PATIENCE_MS)

HEADER = "name,latitude,longitude,channel,erp_kw,height_m\n"
KANSAS = shapely.box(-99.2, 38.8, -98.8, 39.2)


def choose(page, role, files):
    settle(page)
    chosen = [{"name": name, "mimeType": "application/octet-stream", "buffer": data} for name, data in files.items()]
    page.locator(f'[class*="st-key-{role}_"] input[type=file]').set_input_files(chosen)


def upload(page, role, name, data):
    choose(page, f"upload_{role}", {name: data})
    expect(page.locator("p.words").filter(has_text=name).first).to_be_visible()


def your_files(page):
    settle(page)
    page.get_by_role("tab", name="Your files").click()
    expect(page.get_by_text("Station file").first).to_be_visible()
    return page


def with_region(page, name="mine.csv"):
    upload(your_files(page), "outline", "kansas.geojson", json.dumps(shapely.geometry.mapping(KANSAS)).encode())
    upload(page, "stations", name, f"{HEADER}Secret Hill,39,-99,21,5,100\n".encode())
    return page


def test_from_an_agencys_files_to_a_scenario_that_holds_the_answers(visit, tmp_path):
    page = your_files(visit("scenario"))
    write(tmp_path / "tracts.shp", [KANSAS], "EPSG:3419", {"population": np.array([5000])})
    choose(page, "upload_population", {path.name: path.read_bytes() for path in tmp_path.iterdir()})
    expect(page.get_by_text("tracts.shp")).to_be_visible()
    rows = [["name", "lat", "lon", "channel", "erp", "height_m", "owner"], ["<b>Hill</b>", 39, 99, 21, 77, 100, "Us"]]
    (tmp_path / "list.ods").write_bytes(data := ods(rows))
    upload(page, "stations", "list.ods", data)

    answers = page.locator('[class*="st-key-choice_"]')
    expect(page.locator(".prose td").filter(has_text="77")).to_be_visible()
    answers.filter(has_text="the ERP in kW").get_by_role("button").click()
    answers.filter(has_text="west").first.get_by_role("button").click()
    expect(page.get_by_test_id("stDeckGlJsonChart").locator("canvas")).to_be_visible()
    expect(page.locator(".notes").first).to_contain_text(re.compile(r'1 used.*"owner"|"owner".*1 used', re.S))
    expect(page.get_by_text("ATSC goes with the us channel plan")).to_be_visible()

    expect(page.get_by_text(re.compile("Fetch elevation for .*Copernicus"))).to_be_visible()
    upload(page, "elevation", "dem.tif", dem := geotiff(np.full((40, 40), 500, "int16"), -100, 40, 0.05).data)
    expect(page.get_by_text("The elevation covers the region")).to_be_visible()
    option = page.get_by_role("option", name="Channel 21", exact=True)
    for _ in range(10):  # The list closes if the page is drawn again while it is open.
        settle(page)
        page.get_by_role("combobox", name="A grid for").click()
        with suppress(PlaywrightTimeout):
            option.click(timeout=5000)
            break
    expect(page.locator('[class*="st-key-upload_signal_"] button').first).to_be_enabled()
    upload(page, "signal", "field.tif", field := geotiff(np.full((40, 40), 70, "int16"), -100, 40, 0.05).data)

    for name, data in {"dem.tif": dem, "field.tif": field, "scenario.toml": download(page, "Save the")}.items():
        (tmp_path / name).write_bytes(data)
    saved = tvws.Scenario.load(tmp_path / "scenario.toml")
    assert saved.layout.station_columns == {"erp_kw": "erp", "longitude_west": "lon"}
    assert (saved.receiver.noise_dbm, saved.terrain.elevation, saved.signals[0].file) == (-99, "dem.tif", "field.tif")


def test_a_reload_keeps_the_files_and_the_address_gives_them_to_nobody_else(visit):
    page = with_region(visit("scenario", maps=False), "secret.csv")
    settle(page)
    page.reload()
    expect(your_files(page).get_by_text("✓ secret.csv")).to_be_visible()

    stranger = visit(page.url, maps=False)
    expect(stranger.get_by_role("alert")).to_contain_text("cannot travel in a link")
    go(stranger, "scenario", "Study")
    assert b"wraparound" in download(stranger, "Save the scenario")
    assert "secret" not in your_files(stranger).inner_text("body").lower()


def test_an_archive_is_shown_as_it_was_stored_and_to_its_owner_alone(visit):
    solution = tvws.solve(tvws.Scenario().replace({"layout.pixel_km": 10}))
    halved = solution.allocation.assign(admitted=solution.allocation.admitted / 2)
    with (
        zipfile.ZipFile(io.BytesIO(to_archive(solution))) as source,
        zipfile.ZipFile(stream := io.BytesIO(), "w") as copy,
    ):
        for name in source.namelist():
            copy.writestr(name, halved.to_csv(index=False) if name == "allocation.csv" else source.read(name))
    stored, solved = (f"{solution.admission_ratio * share:.1%}" for share in (0.5, 1))

    page = visit("scenario", maps=False)
    choose(page, "upload_study", {"result.zip": stream.getvalue()})
    expect(page.get_by_text("Opened result.zip")).to_be_visible()
    go(page, "answer")
    expect(page.locator(".card.combined")).to_contain_text(stored)
    expect(visit(page.url).locator(".card.combined")).to_contain_text(solved)


@pytest.mark.skipif(not Path("/proc/self/statm").exists(), reason="needs /proc")
def test_a_replaced_upload_frees_its_memory(visit, server, tmp_path):
    def resident_mib():
        settle(page)
        return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{server.process_id}/status").read_text())[1]) / 1024

    page, used = with_region(visit("scenario", maps=False)), []
    for number in range(5):
        with zipfile.ZipFile(path := tmp_path / f"{number}.zip", "w") as archive:
            archive.writestr("list.csv", f"{HEADER}Hill {number},39,-99,21,5,100\n")
            archive.writestr("manual.pdf", bytes(35 * MIB))
        settle(page)
        page.locator('[class*="st-key-upload_stations_"] input[type=file]').set_input_files(path)
        expect(page.get_by_text(f"✓ {path.name}")).to_be_visible()
        used.append(resident_mib())
    assert min(used[-2:]) - used[1] < 35, used  # From the second upload on, one earlier file is kept for Undo.
    with urllib.request.urlopen(f"{server.address}/_stcore/metrics?families=cache_memory_bytes") as answer:
        assert not re.search(r"UploadedFileManager[^\n]* [1-9]", answer.read().decode())


def test_a_stations_pattern_is_drawn_as_it_was_read(visit):
    page = your_files(visit("scenario"))
    upload(page, "outline", "kansas.geojson", json.dumps(shapely.geometry.mapping(KANSAS)).encode())
    rows = f"{HEADER.strip()},Pattern (dBi),Rotation\nHill,39,-99,21,5,100,12|11|7|2|0|2|7|11,70\n"
    upload(page, "stations", "list.csv", rows.encode())
    chart = page.locator(".st-key-chart_antenna_pattern")
    expect(chart).to_contain_text("Hill: peak ERP 37.0 dBW toward 70°")
    expect(chart.locator(".polarlayer .js-fill")).to_be_visible()
