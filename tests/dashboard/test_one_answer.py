"""A study has one answer: every page, link and download shows it, and the address keeps what the visitor chose."""

import io
import json
import re
import shutil
import zipfile
from urllib.parse import parse_qsl, urlsplit

import pytest
from playwright.sync_api import expect

import tvws
from benchmarks import driving
from benchmarks.driving import download, go, settle, slider
from dashboard.shell import PAGES
from tvws.answers.editing import links, uploads
from tvws.answers.editing.catalogue import publish
from tvws.answers.editing.presets import preset
from tvws.answers.wording import claims
from tvws.core.notes.phrases import percent
from tvws.readers.files import InputFile

COARSE = {"layout.pixel_km": "6", "protection.subdivisions": "1"}
HILLS = """[layout]
kind = "region"
stations = "stations.csv"
population = "population.csv"
bounds = [9.6, 49.8, 10.3, 50.2]
pixel_km = 15
guard_km = 5
channel_plan = "europe"
channels = [21, 23, 24]
[[devices]]
per_person = 5
[sampling]
homes = 1
links = 40
[terrain]
elevation = "landscape.tif"
"""
KEY = re.compile(r"\b(layout|devices|protection|receiver|propagation|calibration|sampling|solver|terrain)\.[a-z0-9]\w*")


@pytest.fixture(scope="module")
def hills(tmp_path_factory, root):
    """A study over terrain that states no scope."""
    folder = tmp_path_factory.mktemp("hills")
    for name in ("stations.csv", "population.csv", "landscape.tif"):
        shutil.copy(root / "examples" / name, folder)
    (folder / "hills.toml").write_text(HILLS)
    return folder / "hills.toml"


def share(solution):
    return f"{claims.ratio(solution)} of demand"


def test_over_terrain_a_file_without_a_scope_opens_at_homes_and_one_with_a_scope_keeps_it(hills):
    files = [InputFile.read(path) for path in hills.parent.iterdir()]
    assert publish(hills).scenario.protection.scope == "homes"
    assert uploads.open_study(files, {}).scenario.protection.scope == "homes"
    stated = InputFile("stated.toml", f'{HILLS}[protection]\nscope = "centre"\n'.encode())
    inputs = [file for file in files if file.name != "hills.toml"]
    assert uploads.open_study([stated, *inputs], {}).scenario.protection.scope == "centre"


def test_compare_follows_the_first_page_when_a_slider_makes_exact_the_answer(app):
    user = app(COARSE).click("Pin")
    assert "Combined (the answer)" in user.text
    user.set("select_slider", "Allowed loss anywhere", 1.0)
    exact, combined = (tvws.solve(user.scenario, name) for name in ("exact", "combined"))
    assert tvws.validate(combined).violated_share > 0 and share(exact) != share(combined)
    assert f"devices {share(exact)}" in user.text
    pinned = tvws.solve(user.session.pinned, "exact")
    assert f"goes from {percent(pinned.admission_ratio)} to {share(exact)}" in user.go("compare").text
    assert user.click("Remove pin").session.pinned is None and "pinned.preset" not in user.test.query_params


def test_the_chosen_constraint_is_on_every_page_and_in_the_link(app):
    user = app(COARSE).set("selectbox", "Constraint", "aci")
    expected = f"({share(tvws.solve(user.scenario, 'aci'))}), protecting pixel centres only, under the ACI only"
    for page in list(PAGES)[1:]:
        assert expected in user.go(page).text
    assert "constraint=aci" in user.test.code[0].value
    assert expected in app(dict(user.test.query_params), page="compare").text
    assert "constraint 'best' was left out" in app(COARSE | {"constraint": "best"}).text


@pytest.mark.parametrize(
    ("address", "title", "tab"),
    [
        ("areas", "What may be used where?", "Areas"),
        ("terrain", "What may be used where?", "Terrain"),
        ("readings", "Does TV keep its picture?", "Field measurements"),
        ("sensitivity", "What would change the answer?", "Vary parameters"),
        ("rules", "What would change the answer?", "Today's rules"),
        ("paper", "Does TV keep its picture?", "The paper"),
    ],
)
def test_a_released_address_opens_its_tab(app, monkeypatch, address, title, tab):
    monkeypatch.setattr("dashboard.waiting.watch", lambda: None)
    user = app(COARSE, wait=False, page=address)
    assert user.test.title[0].value == title
    assert [each.label for each in user.test.tabs if len(each.children)] == [tab]


def test_back_never_discards_uploads(root):
    files = {role: InputFile.read(root / "examples" / f"{role}.csv") for role in ("stations", "population")}
    own = uploads.with_files(
        preset("sample"), files | {"stations": InputFile("mine.csv", files["stations"].data + b"\n")}
    )
    moved = own.replace({"devices.power_dbm": 20, "protection.max_drop": 0.02})
    assert links.revisited(links.to_query(own), moved) == own
    assert links.revisited(links.to_query(moved), own) == moved
    assert links.revisited({}, own) is None and links.revisited(links.to_query(own), preset("sample")) is None


@pytest.fixture(scope="module")
def server(chromium, hills, private_cache, tmp_path_factory):
    with driving.serving(tmp_path_factory.mktemp("server"), cache=private_cache, arguments=[hills]) as running:
        yield running


STUDIES = {
    "sample": ("?preset=sample&layout.pixel_km=6&protection.subdivisions=1&protection.max_drop=0.01", "exact"),
    "region": ("?preset=region&layout.pixel_km=20&protection.subdivisions=1&protection.scope=pixel", "exact"),
    "hills": ("?preset=hills", "combined"),
}


@pytest.mark.browser
@pytest.mark.parametrize("name", STUDIES)
def test_every_page_has_the_same_total_before_and_after_a_slider_moves(visit, hills, name):
    expect.set_options(timeout=driving.PATIENCE_MS)
    address, constraint = STUDIES[name]
    settings = {key: links.from_text(text) for key, text in parse_qsl(address[1:])[1:]}
    scenario = preset(name) if settings else tvws.Scenario.load(hills).replace({"protection.scope": "homes"})
    page, totals = visit(address, maps=False), []
    if name == "hills":
        expect(page.get_by_role("radio", name="Homes").first).to_be_checked()
        expect(page.locator("p.lead").first).to_have_text("hills")
    for power_dbm in (30, 35):
        solution = tvws.solve(scenario.replace(settings | {"devices.power_dbm": power_dbm}), constraint)
        totals.append(share(solution))
        expect(page.locator(".figure .count")).to_contain_text(totals[-1])
        for other in list(PAGES)[1:]:
            go(page, other)
            expect(page.locator("p.answer")).to_contain_text(totals[-1])
            assert not KEY.search(" ".join(page.locator("p, li, .notice").all_inner_texts()))
        if settings:
            with zipfile.ZipFile(io.BytesIO(download(page, "Result archive"))) as archive:
                saved = json.loads(archive.read("summary.json"))["admitted"]
        else:  # The host of a published study does not hand out its archive.
            saved = sum(each["properties"]["admitted"] for each in json.loads(download(page, "GeoJSON"))["features"])
        assert saved == pytest.approx(solution.admitted, rel=1e-4)
        go(page, "answer")
        if power_dbm == 30:
            settle(page)
            slider(page, "power_dbm").press("PageUp")
    assert totals[0] != totals[1]


@pytest.mark.browser
def test_the_open_tab_stays_open_when_a_change_reorders_the_tabs(visit):
    expect.set_options(timeout=driving.PATIENCE_MS)
    page = visit("validation?preset=region&layout.pixel_km=20&layout.guard_km=5&view=field-measurements", maps=False)
    page.get_by_role("radio", name="Homes").first.click()
    expect(page.get_by_role("tab").first).to_have_text("At homes")
    expect(page.get_by_role("tab", selected=True)).to_have_text("Field measurements")


@pytest.mark.browser
def test_back_undoes_a_slider_a_tab_and_a_page_and_the_link_keeps_the_tab(visit):
    expect.set_options(timeout=driving.PATIENCE_MS)
    page = visit("channels?preset=sample&layout.pixel_km=6&protection.subdivisions=1", maps=False)
    before = page.locator("p.answer").inner_text()
    slider(page, "power_dbm").press("PageUp")
    expect(page.locator("p.answer")).not_to_have_text(before)
    go(page, "validation", "Safe margin")
    expect(page).to_have_url(re.compile("/validation.*view=safe-margin"))
    other = visit(page.url, maps=False)
    expect(other.get_by_role("tab", selected=True)).to_have_text("Safe margin")
    settle(page)
    page.go_back()
    expect(page.get_by_role("tab", selected=True)).to_have_text("Reception")
    settle(page)
    page.go_back()
    expect(page.locator("h1")).to_have_text("What may be used where?")
    settle(page)
    assert "devices.power_dbm" in urlsplit(page.url).query
    page.go_back()
    expect(page.locator("p.answer")).to_have_text(before)
    settle(page)
    page.go_forward()
    expect(page.locator("p.answer")).not_to_have_text(before)
