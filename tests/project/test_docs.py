"""Runs what the docs show. A block with title="NAME" is a file; `sh` blocks run, and `shell` blocks are only shown."""

import io
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import redirect_stdout, suppress
from pathlib import Path

import pytest

import tvws
from scripts import reference
from scripts.site_hooks import anchor
from tvws.cli import main
from tvws.core import limits
from tvws.scenario.fields import parameters
from tvws.scenario.tables import LAYOUTS, MODELS

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)([^\n]*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def is_tested(language, settings):
    return language in ("python", "sh", "toml") or "title=" in settings


def run_blocks(page):
    """A TOML block without a title is part of a scenario, and is checked within the example region's."""
    shutil.copytree(ROOT / "examples", "examples", dirs_exist_ok=True)
    names = {}
    for language, settings, text in blocks(page):
        if title := re.search(r'title="(.+?)"', settings):
            with Path(title[1]).open("a" if "append" in settings else "w", encoding="utf-8") as file:
                file.write(text)
        elif language == "python":
            exec(text, names)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert program == "tvws" and main(arguments) == (2 if "exit=2" in settings else 0), line
        elif language == "toml":
            shown = tomllib.loads(text)
            for name in re.findall(r'"([\w-]+\.(?:tif|csv|geojson|zip))"', text):
                Path("examples", name).touch()
            region = tomllib.loads(Path("examples/region.toml").read_text(encoding="utf-8"))
            layout = {} if shown.get("layout", {}).get("kind") == "wraparound" else region["layout"]
            tvws.Scenario.from_dict(shown | {"layout": layout | shown.get("layout", {})}, folder=Path("examples"))


def prose(page):
    return re.sub(r"(?ms)^```.*?^```$", "", page.read_text(encoding="utf-8"))


def broken_links(page):
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        path = page.parent / target if target else page
        if not path.exists() or (heading and heading not in map(anchor, re.findall(r"(?m)^#+ (.+)$", prose(path)))):
            yield f"{target}#{heading}"


def unknown_names(page):
    """The scenario keys, subcommands and Python names that a page gives in backticks, and that tvws does not have."""
    keys = {name: set(parameters(model)) for name, model in MODELS.items()}
    keys["layout"] = {key for model in LAYOUTS.values() for key in parameters(model)}
    for table, key in re.findall(r"`(\w+)\.([a-z]\w*)(?:`| ?=)", prose(page)):
        if table in keys and key not in {*keys[table], "csv", "geojson", "html", "json", "md", "py", "tif", "toml"}:
            yield f"{table}.{key}"
    yield from (name for name in re.findall(r"`tvws\.(\w+)[`(]", prose(page)) if not hasattr(tvws, name))
    for command in set(re.findall(r"`tvws ([a-z]+)", prose(page))):
        with suppress(SystemExit), redirect_stdout(shown := io.StringIO()):
            main([command, "--help"])
        if not shown.getvalue().startswith(f"usage: tvws {command}"):
            yield command


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(is_tested(*block[:2]) for block in blocks(page))], ids=lambda page: page.name
)
def test_commands_and_code_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_blocks(page)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_names_lead_somewhere(page):
    assert re.search(r"\]\((?!https?:)", prose(page)), "A page must link to the terms that it uses."
    assert [*broken_links(page), *unknown_names(page)] == []


@pytest.mark.parametrize(
    "block", ["sh\ntvws solve --set devices.power=1", "python\n1 / 0", "toml\n[terrain]\nelevations = 'ground.tif'"]
)
def test_a_wrong_block_is_caught(block, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("page.md").write_text(f"```{block}\n```\n")
    with pytest.raises((AssertionError, ZeroDivisionError, tvws.InputError)):
        run_blocks(Path("page.md"))


def test_wrong_links_and_names_are_caught(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# A title\n[a](#a-title) [b](#other) [c](gone.md) `receiver.gain_dbi` `receiver.gain` `tvws.solve` "
        "`tvws.resolve` `tvws solve` `tvws dissolve`"
    )
    assert [*broken_links(page), *unknown_names(page)] == ["#other", "gone.md#", "receiver.gain", "resolve", "dissolve"]


def test_the_site_builds_with_search_and_loads_nothing_from_the_internet(tmp_path):
    """The build is strict: it fails on a broken link or anchor, and on a page that docs/index.md does not list."""
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    assert "glossary.html#protection-ratio" in (tmp_path / "search/search_index.js").read_text(encoding="utf-8")
    for page in tmp_path.glob("*.html"):
        html = page.read_text(encoding="utf-8")
        assert re.findall(r'<(?:script|link|img)\b[^>]*(?:src|href)="(?:https?:)?//[^"]*', html) == []
        assert re.findall(r"<p>[^<]*(?:```|\| --- )", html) == [], (
            f"{page.name} has a block or table that is not rendered"
        )


@pytest.mark.parametrize("page", reference.PAGES, ids=lambda page: page.name)
def test_the_generated_pages_are_current(page):
    assert page.read_text(encoding="utf-8") == reference.current(page), "run `make docs`"


def test_every_limit_has_a_row():
    rows = re.findall(r"^\| \d.*", reference.limit_tables(), re.MULTILINE)
    assert len(rows) == len([name for name in vars(limits) if name.isupper() and name != "MIB"])
    assert {"| 1 MiB | a scenario file |", "| 2,000 km | a zone's radius |", "| 200 | channels |"} <= set(rows)


def test_the_readme_leads_to_the_manual():
    text = PAGES[0].read_text(encoding="utf-8")
    assert "(docs/index.md)" in text and "(docs/concepts.md)" in text


def test_the_architecture_names_real_paths_and_every_folder():
    text = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    paths = re.findall(r"`(\w[\w/]*(?:/|\.py))`", text)
    assert len(paths) > 20
    assert [path for path in paths if not ((ROOT / path).exists() or (ROOT / "tvws" / path).exists())] == []
    picture = text.split("```")[1]
    rooms = [path.parent.name for depth in ("*", "*/*") for path in (ROOT / "tvws").glob(f"{depth}/__init__.py")]
    assert [room for room in rooms if f"{room}/" not in picture] == []


@pytest.mark.parametrize("constraint", ["cci", "aci", "combined", "exact"])
def test_the_readme_gives_the_current_figures(constraint):
    check = tvws.validate(solution := tvws.solve(tvws.Scenario(), constraint))
    row = f"| `{constraint}` | {solution.admission_ratio:.1%} | {check.violated_share:.1%} | {check.min_q2:.2f} |"
    assert row in PAGES[0].read_text(encoding="utf-8")
