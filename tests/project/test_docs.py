"""Runs what the docs show. A block with title="NAME" is a file; `sh` blocks run, and `shell` blocks are only shown."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import tvws
from scripts import scenario_reference
from tvws.cli import main

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)([^\n]*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_and_code_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    for language, settings, text in blocks(page):
        if title := re.search(r'title="(.+?)"', settings):
            with Path(title[1]).open("a" if "append" in settings else "w", encoding="utf-8") as file:
                file.write(text)
        elif language == "python":
            exec(text, {})
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert program == "tvws" and main(arguments) == (2 if "exit=2" in settings else 0), line
        elif language == "toml" and page.name == "scenario.md":
            Path("shown.toml").write_text(text)
            assert len(tvws.Scenario.load("shown.toml").devices) == 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.+)$", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_scenario_reference_is_current():
    assert scenario_reference.PAGE.read_text(encoding="utf-8") == scenario_reference.page(), "run `make docs`"


def test_every_public_name_is_documented():
    text = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in tvws.__all__ if f"`{name}" not in text] == ["__version__"]


@pytest.mark.parametrize("constraint", ["cci", "aci", "combined", "exact"])
def test_the_readme_gives_the_current_figures(constraint):
    check = tvws.validate(solution := tvws.solve(tvws.Scenario(), constraint))
    row = f"| `{constraint}` | {solution.admission_ratio:.1%} | {check.violated_share:.1%} | {check.min_q2:.2f} |"
    assert row in PAGES[0].read_text(encoding="utf-8")
