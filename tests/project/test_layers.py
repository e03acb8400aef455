import ast
import graphlib
import re
import tomllib

from packaging.requirements import Requirement

LAYERS = [
    "errors units version",
    "notes",
    "runtime",
    "world",
    "inputs",
    "scenario",
    "propagation",
    "terrain",
    "layout",
    "interference",
    "probability",
    "optimise",
    "rules",
    "results",
    "storage",
    "pipeline",
    "editing",
    "analysis",
    "wording",
    "studies",
    "figures",
    "report",
    "cli",
    "__main__",
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names.split()}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_flow_one_way(root):
    wrong = []
    for path in set((root / "tvws").rglob("*.py")) - {root / "tvws/__init__.py"}:
        own = path.relative_to(root).parts[1].removesuffix(".py")
        for name in imports(path):
            top, _, rest = name.partition(".")
            part = rest.partition(".")[0]
            upward = top == "tvws" and part != own and RANK.get(part, RANK["report"]) >= RANK[own]
            if upward or top in ("streamlit", "dashboard", "pages", "pickle"):
                wrong.append(f"{path.relative_to(root)} imports {name}")
    assert not wrong


def test_no_stage_is_given_a_scenario(root):
    stages = [name for name, rank in RANK.items() if RANK["propagation"] <= rank <= RANK["rules"]]
    paths = [path for stage in stages for path in (root / "tvws" / stage).rglob("*.py")]
    assert len(paths) > 30
    assert not [path for path in paths if any(name.startswith("tvws.scenario") for name in imports(path))]


def test_only_results_hold_notes_that_have_no_kind(root):
    users = {path.name for path in (root / "tvws").rglob("*.py") if "tvws.notes.note.Stated" in imports(path)}
    assert users == {"result.py", "format.py"}


def test_no_two_kinds_of_note_share_a_name(root):
    source = "".join(path.read_text(encoding="utf-8") for path in (root / "tvws/notes").glob("*.py"))
    kinds = re.findall(r"^class (\w+)", source, re.MULTILINE)
    assert len(kinds) == len(set(kinds)) > 50


def test_no_modules_import_each_other_in_a_circle(root):
    paths = [path for top in ("tvws", "dashboard") for path in (root / top).rglob("*.py") if path.stem != "__init__"]
    modules = {".".join(path.relative_to(root).with_suffix("").parts): path for path in paths}
    needs = {
        module: {each for name in imports(path) for each in (name, name.rpartition(".")[0]) if each in modules}
        for module, path in modules.items()
    }
    assert needs["tvws.optimise.linear"] >= {"tvws.optimise.simplex", "tvws.optimise.programme"}
    graphlib.TopologicalSorter(needs).prepare()


def test_the_pins_satisfy_pyproject(root):
    pins = dict(re.findall(r"^(\S+)==(\S+)$", (root / "requirements.txt").read_text(), re.MULTILINE))
    for requirement in map(
        Requirement, tomllib.loads((root / "pyproject.toml").read_text())["project"]["dependencies"]
    ):
        assert pins[requirement.name] in requirement.specifier
