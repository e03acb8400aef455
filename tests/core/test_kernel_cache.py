"""A kernel is compiled again when, and only when, something that it was compiled from has changed."""

import importlib
import os
import re
import shutil
import subprocess
import sys

import pytest

from tvws.core.runtime import kernel_cache

FILES = {
    "constants.py": "import numpy as np\nCLUTTER_DB = 20.0\nTABLE_DB = np.zeros(2000)\nUNUSED = 1\n",
    "callee.py": """
from typing import NamedTuple
from tvws.core.runtime.threads import inlined, specialised
from radio import constants

class Link(NamedTuple):
    near_db: float
    far_db: float

def _for_link(link):
    return link.far_db + 0.5

@specialised({Link: _for_link})
def extra_db(link):
    raise NotImplementedError

@inlined
def clutter_db(margin_db=0.25):
    return constants.CLUTTER_DB + constants.TABLE_DB[1000] + margin_db
""",
    "caller.py": """
from tvws.core.runtime.threads import kernel
from radio.callee import clutter_db, extra_db

@kernel
def loss_db(link):
    total = 100.0 + clutter_db()
    return total + extra_db(link)
""",
}
CALL = """
from radio.callee import Link
from radio.caller import loss_db
print(loss_db(Link(1.0, 2.0)), sum(loss_db.stats.cache_misses.values()))
"""


def install(folder, *edits):
    (folder / "radio").mkdir(parents=True)
    for name, text in FILES.items():
        for old, new in edits:
            text = text.replace(old, new)
        (folder / "radio" / name).write_text(text)
    return folder


@pytest.fixture
def use(tmp_path, monkeypatch):
    """Import a new copy of the package, with some edits. Gives the loss, and whether the kernel was compiled."""
    monkeypatch.setattr(kernel_cache, "folders", lambda: [tmp_path / "first", tmp_path / "second"])

    def run(*edits):
        with monkeypatch.context() as patch:
            patch.syspath_prepend(install(tmp_path / os.urandom(4).hex(), *edits))
            try:
                kernel = importlib.import_module("radio.caller").loss_db
                return kernel(sys.modules["radio.callee"].Link(1.0, 2.0)), bool(kernel.stats.cache_misses)
            finally:
                for name in [name for name in sys.modules if name.partition(".")[0] == "radio"]:
                    del sys.modules[name]

    return run


@pytest.mark.parametrize(
    ("edit", "expected_db"),
    [
        (("100.0 +", "110.0 +"), 132.75),
        (("+ margin_db", "+ margin_db + 10"), 132.75),
        (("CLUTTER_DB = 20.0", "CLUTTER_DB = 30.0"), 132.75),
        (("UNUSED = 1", "TABLE_DB[1000] = 10"), 132.75),
        (("margin_db=0.25", "margin_db=10.25"), 132.75),
        (("far_db + 0.5", "far_db + 10.5"), 132.75),
        (("near_db: float\n    far_db: float", "far_db: float\n    near_db: float"), 121.75),
    ],
)
def test_a_change_in_any_file_that_a_kernel_reaches_takes_effect(use, edit, expected_db):
    assert use() == (122.75, True)
    assert use(edit) == (expected_db, True)
    assert use() == (122.75, False)


def test_wording_and_code_that_the_kernel_does_not_reach_cost_no_compilation(use):
    use()
    described = ("def loss_db(link):", '# A comment.\n\n\ndef loss_db(link):\n    """A docstring."""')
    assert use(described, ("total", "sum_db"), ("UNUSED = 1", "UNUSED = 2")) == (122.75, False)


def test_a_damaged_entry_is_compiled_again(use, tmp_path):
    use()
    (entry,) = (tmp_path / "first").iterdir()
    entry.write_bytes(entry.read_bytes()[:-100])
    assert [use(), use()] == [(122.75, True), (122.75, False)]


def test_a_folder_that_cannot_be_written_is_passed_over(use, tmp_path):
    (tmp_path / "first").write_text("A file stands in the way.")
    assert [use(), use()] == [(122.75, True), (122.75, False)]
    (tmp_path / "second").rename(tmp_path / "away")
    (tmp_path / "second").write_text("And here.")
    assert [use(), use()] == [(122.75, True), (122.75, True)]


def test_only_old_entries_are_removed(use, tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "MOST_ENTRIES", 1)
    use()
    (old,) = (tmp_path / "first").iterdir()
    os.utime(old, (0, 0))
    (tmp_path / "first" / "notes.txt").write_text("Not ours.")
    use(("100.0", "110.0"))
    assert not old.exists() and sorted(path.suffix for path in old.parent.iterdir()) == [".kernel", ".txt"]


def test_another_process_with_another_copy_of_the_code_reuses_the_kernel(tmp_path, root):
    def call(copy, seed):
        settings = {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(root), "PYTHONHASHSEED": seed}
        where = {"cwd": install(tmp_path / copy), "env": os.environ | settings}
        return subprocess.run([sys.executable, "-c", CALL], capture_output=True, text=True, check=True, **where).stdout

    assert [call("one", "1"), call("other", "2")] == ["122.75 1\n", "122.75 0\n"]


@pytest.mark.skipif(sys.platform != "linux", reason="the recipe is for Linux")
def test_the_publishing_recipe_keeps_the_kernels_of_a_read_only_installation(tmp_path, root):
    """Files stand where the package's cache and the user's home would be, which stops even root from writing there."""
    installed = install(tmp_path / "installed")
    shutil.copytree(root / "tvws", installed / "tvws", ignore=shutil.ignore_patterns("__pycache__"))
    for blocked in (installed / "tvws/__pycache__", tmp_path / "home"):
        blocked.write_text("")
    recipe = re.findall(r"(\w+_DIR)=/(\S+)", (root / "docs/publishing.md").read_text(encoding="utf-8"))

    def call(settings):
        where = {"cwd": installed, "env": {"HOME": str(tmp_path / "home"), **settings}}
        return subprocess.run([sys.executable, "-c", CALL], capture_output=True, text=True, check=True, **where)

    assert "Set NUMBA_CACHE_DIR" in call({}).stderr
    calls = [call({name: str(tmp_path / folder) for name, folder in recipe}) for _ in range(2)]
    assert [(done.stdout, done.stderr) for done in calls] == [("122.75 1\n", ""), ("122.75 0\n", "")]
