"""Studies that a host publishes: their links, their files, and what is solved ahead."""

import io
import os
import re
import shutil
import zipfile

import pytest
from playwright.sync_api import expect

import tvws
from benchmarks import driving
from dashboard import preview, work
from dashboard.ahead import Ahead
from dashboard.host import HOST
from tvws.answers.editing import differences, links
from tvws.answers.editing.catalogue import Catalogue, find, publish
from tvws.answers.editing.presets import preset
from tvws.answers.storage import cache
from tvws.cli import main
from tvws.core.errors import InputError
from tvws.core.notes.phrases import percent
from tvws.core.runtime import memo
from tvws.readers.files import InputFile

TITLE = "Vale <b>**2030**</b>"
STATIONS = "name,latitude,longitude,channel,erp_kw,height_m,owner\nNorth,50.1,10,21,5,100,Confidential Ltd\n"
VALE = f"""title = "{TITLE}"
description = "What the consultation proposes."
[layout]
kind = "region"
stations = "../inputs/stations.csv"
bounds = [9.7, 49.8, 10.3, 50.2]
pixel_km = 12
channel_plan = "europe"
channels = [21, 22, 23]
[protection]
subdivisions = 1
"""
HILLS = """[receiver]
protection_ratio_db = "../inputs/protection_ratios.csv"
[terrain]
elevation = "../inputs/tiles"
[[exclusions]]
file = "../inputs/zones.csv"
radius_km = 3
[[devices]]
name = "1"
[[devices]]
name = "phones"
power_dbm = 20
"""


@pytest.fixture
def folder(tmp_path, root):
    for name in ("studies", "inputs/tiles"):
        (tmp_path / name).mkdir(parents=True)
    shutil.copy(root / "examples/landscape.tif", tmp_path / "inputs/tiles")
    shutil.copy(root / "examples/protection_ratios.csv", tmp_path / "inputs")
    (tmp_path / "inputs/stations.csv").write_text(STATIONS)
    (tmp_path / "inputs/other.csv").write_text(STATIONS.replace("North", "Unpublished"))
    (tmp_path / "inputs/zones.csv").write_text("latitude,longitude\n50,10\n")
    (tmp_path / "studies/vale.toml").write_text(VALE)
    (tmp_path / "studies/terrain.toml").write_text(VALE + HILLS)
    return tmp_path / "studies"


@pytest.fixture
def host():
    yield lambda *paths, ahead=(), shares=False: HOST.publish(Catalogue(map(publish, find(paths)), shares), ahead)
    HOST.publish(Catalogue(), ())
    memo.held.clear()


def admitted(path, changes=None):
    return f"{percent(tvws.solve(tvws.Scenario.load(path).replace(changes or {})).admission_ratio)} of demand"


def test_a_title_is_saved_and_changes_no_answer(folder):
    titled = tvws.Scenario.load(folder / "vale.toml")
    plain = tvws.Scenario.from_dict(titled.to_dict(), folder=folder)
    assert (plain.about.title, plain.digest) == ("", titled.digest)
    saved = InputFile("s.toml", titled.replace({"devices.power_dbm": 1}).to_toml().encode())
    assert tvws.Scenario.from_toml(saved, folder=folder).about == titled.about
    for data, said in (({"title": 3}, "text in quotes"), ({"layout": {"title": "x"}}, "at the top")):
        with pytest.raises(InputError, match=said):
            tvws.Scenario.from_dict(data)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"devices.phones.power_dbm": 9, "protection.max_drop": 0.02, "receiver.antenna": "settop"},
        {"receiver.protection_ratio_db": {"1": -30, "2": -40}},
        {"terrain": None, "exclusions": None},
        {"exclusions.2": {"latitude": 50, "longitude": 10, "radius_km": 2}},
    ],
)
def test_links_carry_changes_and_the_pin_but_no_path(folder, changes):
    catalogue = Catalogue(map(publish, find([folder])))
    study = catalogue.open("terrain")
    assert study == tvws.Scenario.load(folder / "terrain.toml").replace({"protection.scope": "homes"})
    assert "inputs" not in study.to_toml()
    for pinned in (study, catalogue.open("vale"), preset("terrain"), preset("sample")):
        query = links.to_query(scenario := study.replace(changes), catalogue, pinned)
        assert links.from_query(query, catalogue) == (scenario, []) and query["preset"] == "terrain"
        assert links.pinned_in(query, catalogue) == (pinned, [])
    assert changes or links.to_query(study, catalogue) == {"preset": "terrain"}


def test_an_empty_address_opens_the_first_study_and_an_old_link_what_it_did(folder):
    catalogue = Catalogue(map(publish, find([folder / "vale.toml", folder])))
    assert links.from_query({}, catalogue)[0].about.origin == "vale"
    assert links.from_query({"devices.power_dbm": "9"}, catalogue)[0] == preset("sample").replace(
        {"devices.power_dbm": 9}
    )


@pytest.mark.parametrize(
    "query",
    [
        {"layout.stations": "../inputs/other.csv"},
        {"layout.stations": "{inputs}/other.csv"},
        {"terrain.elevation": "tiles"},
        {"layout.population": "stations.csv"},
        {"layout.station_columns.name": "owner"},
    ],
)
def test_a_link_reaches_no_other_file_and_reads_none_in_another_way(folder, query):
    catalogue = Catalogue(map(publish, find([folder])))
    query = {key: text.format(inputs=folder.parent / "inputs") for key, text in query.items()}
    scenario, problems = links.from_query({"preset": "vale"} | query, catalogue)
    assert scenario == catalogue.open("vale") and "left out" in problems[0]


@pytest.mark.parametrize(
    ("file", "text", "flags", "said"),
    [
        ("studies/vale.toml", VALE.replace("pixel", "pixle"), [], "Did you mean layout.pixel_km"),
        ("inputs/stations.csv", "name,channel\nA,21\n", [], "terrain.toml: stations.csv"),
        ("inputs/tiles/landscape.tif", "no picture", [], "terrain.toml: landscape.tif"),
        ("inputs/vale.toml", "", ["inputs"], "both be the preset vale"),
        ("unused", "", ["inputs"], "holds no scenario file"),
        ("unused", "", ["--ahead", "devices.power_dbm=20,2000"], "devices.1.power_dbm is 2000"),
    ],
)
def test_a_bad_study_stops_the_start(folder, monkeypatch, capsys, file, text, flags, said):
    monkeypatch.chdir(folder.parent)
    monkeypatch.setattr("tvws.cli.serve.import_module", lambda name: pytest.fail("The server started."))
    (folder.parent / file).write_text(text)
    assert main(["dashboard", "studies", *flags]) == 2
    assert said in capsys.readouterr().err


def test_what_is_solved_ahead_costs_a_visitor_nothing_and_stays_on_the_disk(folder, host, app, monkeypatch, capsys):
    monkeypatch.setenv("TVWS_CACHE_DIR", str(folder.parent / "cache"))
    monkeypatch.setattr(cache, "DISK_BYTES", 0)
    path, ratio = folder / "terrain.toml", "receiver.protection_ratio_db"
    path.write_text(re.sub(r"\[terrain]\n.*\n", "", path.read_text()))
    monkeypatch.setattr(work, "_NOT_WORTH_STORING_S", 0)
    host(path, ahead=[(ratio, -50)])
    (ahead := Ahead(HOST)).solve()
    assert f"Ready: terrain at {ratio}=-50" in capsys.readouterr().out
    stop = differences.at_stop(tvws.Scenario.load(path), ratio, -50)
    memo.geometry.clear()
    cache.memory.clear()
    with monkeypatch.context() as idle:
        for owner, name in ((cache, "get"), (memo.geometry, "put")):
            idle.setattr(owner, name, None)  # No result is read, and no stage run.
        user = app(wait=False)
        assert not user.session.awaited and 'class="still"' in user.markup
        user.set("select_slider", "Protection ratio, worst offset", -50.0, wait=False)
        assert not user.session.awaited and user.scenario == stop
    assert ahead and work.is_cached(stop, "combined")
    tvws.solve(other := stop.replace({"devices.power_dbm": 3.5}))
    cache.memory.clear()
    assert work.is_cached(stop, "combined") and not work.is_cached(other, "combined")


def test_a_changed_file_changes_the_answer_and_a_broken_one_shows_none(folder, host, app):
    path, stations = folder / "vale.toml", folder.parent / "inputs/stations.csv"
    host(path)
    user, before = app({"preset": "vale", "devices.power_dbm": "36"}), admitted(path, {"devices.power_dbm": 36})
    assert before in user.click("Pin").text
    Ahead(HOST).solve()
    assert "of demand" in preview.for_query("") and TITLE not in preview.for_query("")
    stations.write_text(STATIONS + "South,49.9,10,22,1,50,\n")
    assert not preview.for_query("")
    assert before != (after := admitted(path, {"devices.power_dbm": 36}))
    assert after in user.run().text and "host has changed" in user.text and user.session.pinned == user.scenario
    stations.rename(away := stations.with_name("away"))
    assert (
        "cannot be read now" in user.run(wait=False).text
        and after not in user.text
        and str(folder.parent) not in user.text
    )
    away.rename(stations)
    assert after in app({"preset": "vale", "devices.power_dbm": "36"}).text


def test_a_countrys_slider_says_how_long_it_takes_and_is_solved_apart(folder, host, app, monkeypatch):
    monkeypatch.setattr("dashboard.jobs.processes.run", lambda given, progress: given(progress))
    monkeypatch.setattr(work.effort, "outcome_s", lambda *_: 300)
    host(folder / "vale.toml", ahead=[("devices.power_dbm", 20)])
    (ahead := Ahead(HOST)).solve()
    user = app()
    assert ahead and "each on its own: Device power 20 dBm. Any other move takes about 5 minutes" in user.text
    user.set("select_slider", "Device power", 11.0, wait=False)
    assert "this will take" in user.text and {task.in_subprocess for task in user.session.awaited} == {True}


def test_a_new_tile_is_noticed(folder):
    study, tiles = publish(folder / "terrain.toml"), folder.parent / "inputs/tiles"
    assert study.refreshed() is study
    shutil.copy(tiles / "landscape.tif", tiles / "more.tif")
    os.utime(tiles, ns=(0, 2**62))  # A file system's clock may not have moved yet.
    assert study.refreshed().scenario != study.scenario


def test_a_stored_result_is_shown_as_it_is_and_every_page_works(folder, host, app, monkeypatch):
    files = {}
    monkeypatch.setattr(work.waiting, "download", lambda task, label, *_: files.update({label: task}))
    solution = tvws.solve(tvws.Scenario.load(folder / "vale.toml"))
    solution.allocation["admitted"] /= 2
    solution.save(folder / "filed")
    host(folder / "filed", shares=True)
    user = app()
    assert f"{percent(solution.admission_ratio / 2)} of demand" in user.text and "Edited since" in user.text
    for page in ("optimization", "channels", "terrain", "areas", "compare", "validation", "share", "scenario"):
        assert TITLE in user.go(page).text
    assert "Read as:" in user.go("scenario", "Your files").text
    assert '?preset=filed"' in files["Report"].work(lambda *_: None) and "Result archive" in files
    user.widget("button", "The paper's sample study").click()
    assert user.run(wait=False).scenario == preset("sample") and TITLE not in user.text


@pytest.fixture
def server(chromium, folder, private_cache):
    with driving.serving(folder.parent, cache=private_cache, arguments=[folder / "vale.toml"]) as running:
        yield running


@pytest.mark.browser
def test_a_second_visitor_follows_a_link_and_reaches_no_other_file(folder, server, visit):
    expect.set_options(timeout=driving.PATIENCE_MS)
    path, other = folder / "vale.toml", folder.parent / "inputs/other.csv"
    first = visit(server.address, maps=False)
    expect(first.locator(".lead")).to_have_text(TITLE)
    expect(first.locator(".card.combined")).to_contain_text(admitted(path))
    first.get_by_role("button", name="Pin").click()
    expect(first.get_by_role("button", name="Remove pin")).to_be_visible()
    driving.slider(first, "power_dbm").press("ArrowRight")
    expect(first.locator(".lead")).to_contain_text("changed: Device power 31 dBm")
    driving.go(first, "share")
    expect(first.get_by_role("button", name="GeoJSON")).to_be_visible()
    expect(first.get_by_role("button", name="Result archive")).to_have_count(0)
    expect(first.locator("code")).to_have_count(2)
    link, comparison = first.locator("code").all_inner_texts()
    assert link == f"{server.address}/?preset=vale&devices.power_dbm=31"

    second = visit(f"{comparison}&layout.stations=../inputs/other.csv", maps=False)
    expect(second.locator(".prose")).to_contain_text("Device power 30 dBm 31 dBm")
    expect(second.locator(".notice.error")).to_contain_text("did not come with the scenario")
    driving.go(second, "scenario")
    saved = driving.download(second, "Save the scenario")
    assert b'stations = "stations.csv"' in saved
    naming = saved.replace(b"stations.csv", other.as_posix().encode())
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as written:
        written.writestr("summary.json", '{"format_version": 1, "files": {}}')
        written.writestr("scenario.toml", naming)
    for name, data in (("own.toml", naming), ("own.zip", archive.getvalue())):
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": data}
        second.locator('[class*="st-key-upload_study_"] input[type=file]').set_input_files(file)
        refusal = second.locator(".notice.error").filter(has_text=f"{name}: ")
        expect(refusal).to_contain_text("did not come with the scenario")
        driving.settle(second)
    second.get_by_role("tab", name="Your files").click()
    expect(second.get_by_text("does not hand out")).to_be_visible()
    for page in (first, second):
        assert not any(word in page.content() for word in ("Unpublished", "Confidential", folder.parent.name))
