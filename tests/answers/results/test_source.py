"""The cache's key follows the code that computes, and nothing else."""

import ast

import pytest

from tvws.answers.storage import source

FILES = {
    "solver/solve.py": '"""Solves."""\nLIMIT = "no demand"\ndef f(x):  # Doubles.\n    if x < 0:\n'
    '        raise InputError(f"x is {x}, too low.")\n    return 2 * x\n',
    "core/notes/a.py": 'class Few(Note):\n    count: int\n    def __str__(self):\n        return f"{self.count} are"\n',
    "propagation/curves.json": "[1.5]",
    "report/maps.py": "COLOUR = 1\n",
}


def digest(package, files):
    for name, text in files.items():
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_bytes(text.encode())
    return source.computing_digest(package)


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ("Solves.", "Finds it.", False),
        ("Doubles.", "Twice.\n", False),
        ('f"x is {x}, too low."', '"x must be 0 or more."', False),
        ('f"{self.count} are"', "amount(self.count)", False),
        ("COLOUR = 1", "COLOUR = 2", False),
        ("2 * x", "3 * x", True),
        ("x < 0", "x < 1", True),
        ("InputError", "MethodError", True),
        ("no demand", "no channel", True),
        ("count: int", "total: int", True),
        ("1.5", "1.6", True),
    ],
)
def test_only_a_change_to_what_is_computed_changes_the_key(tmp_path, old, new, matters):
    before = digest(tmp_path, FILES)
    assert any(old in text for text in FILES.values())
    assert (digest(tmp_path, {name: text.replace(old, new) for name, text in FILES.items()}) != before) == matters


def test_line_ends_do_not_count(tmp_path):
    found = set()
    for folder, end in (("unix", "\n"), ("windows", "\r\n")):
        files = {name: f"{text}\n".replace("\n", end) for name, text in FILES.items()}
        found.add((digest(tmp_path / folder, files), source.whole_digest(tmp_path / folder)))
    assert len(found) == 1


def test_a_new_package_counts(tmp_path):
    assert digest(tmp_path, FILES) != digest(tmp_path, {"weather/rain.py": "RATE = 1\n"})


def test_code_that_computes_calls_none_that_is_left_out():
    """But for storage, which hands back what it was given, and figures and claims that are worded on the way out."""
    allowed, reached = ("answers/storage", "version", "answers/results/claim", "core/notes/phrases"), set()
    for path in source.PACKAGE.rglob("*.py"):
        if source.computes(path.relative_to(source.PACKAGE).as_posix()):
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("tvws."):
                    reached.add(node.module.removeprefix("tvws.").replace(".", "/"))
    assert "solver/allocation" in reached
    left_out = {name for name in reached if not (source.computes(name) and source.computes(f"{name}.py"))}
    assert not {name for name in left_out if not name.startswith(allowed)}
