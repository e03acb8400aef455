import ast
import graphlib
import inspect
import pkgutil
import re
import tomllib

from packaging.requirements import Requirement

STAGES = ("propagation", "tv_coverage", "interference", "solver", "households", "rules")
LAYERS = [
    "version core",
    "readers",
    "scenario",
    *STAGES,
    *(f"answers.{part}" for part in ("results", "storage", "pipeline", "editing", "analysis", "wording", "studies")),
    "report.figures",
    "report",
    "cli",
    "__main__",
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names.split()}


def layer(module):
    """A name from the top of the package may come from any layer that computes."""
    parts = module.split(".")[1:]
    return next((name for name in (".".join(parts[:2]), *parts[:1]) if name in RANK), "report")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_flow_one_way(root):
    wrong = []
    for path in (root / "tvws").rglob("*.py"):
        own = layer(".".join(path.relative_to(root).with_suffix("").parts))
        for name in imports(path) if path != root / "tvws/__init__.py" else ():
            top = name.partition(".")[0]
            upward = top == "tvws" and layer(name) != own and RANK[layer(name)] >= RANK[own]
            # Both ends of a pipe are tvws's own, and Numba has no other format for compiled code.
            piped = path.parent.name == "runtime" and path.stem in ("processes", "child", "kernel_cache")
            if upward or top in ("streamlit", "dashboard", "pages") or (top == "pickle" and not piped):
                wrong.append(f"{path.relative_to(root)} imports {name}")
    assert not wrong


def imported_by_the_stages(root):
    paths = [path for stage in STAGES for path in (root / "tvws" / stage).rglob("*.py")]
    assert len(paths) > 30
    return {name for path in paths for name in imports(path)}


def test_no_stage_is_given_a_scenario(root):
    assert not [name for name in imported_by_the_stages(root) if name.startswith("tvws.scenario")]


def test_no_stage_calls_a_file_reader(root):
    """They may name the classes of what the readers return."""
    from_readers = [name for name in imported_by_the_stages(root) if name.startswith("tvws.readers")]
    assert from_readers and all(inspect.isclass(pkgutil.resolve_name(name)) for name in from_readers)


def test_only_results_hold_notes_that_have_no_kind(root):
    users = {path.name for path in (root / "tvws").rglob("*.py") if "tvws.core.notes.note.Stated" in imports(path)}
    assert users == {"result.py", "format.py"}


def test_no_two_kinds_of_note_share_a_name(root):
    source = "".join(path.read_text(encoding="utf-8") for path in (root / "tvws/core/notes").glob("*.py"))
    kinds = re.findall(r"^class (\w+)", source, re.MULTILINE)
    assert len(kinds) == len(set(kinds)) > 50


def test_no_modules_import_each_other_in_a_circle(root):
    paths = [path for top in ("tvws", "dashboard") for path in (root / top).rglob("*.py") if path.stem != "__init__"]
    modules = {".".join(path.relative_to(root).with_suffix("").parts): path for path in paths}
    needs = {
        module: {each for name in imports(path) for each in (name, name.rpartition(".")[0]) if each in modules}
        for module, path in modules.items()
    }
    assert needs["tvws.solver.linear"] >= {
        "tvws.solver.simplex",
        "tvws.solver.programme",
    }
    graphlib.TopologicalSorter(needs).prepare()


def test_the_pins_satisfy_pyproject(root):
    pins = dict(re.findall(r"^(\S+)==(\S+)$", (root / "requirements.txt").read_text(), re.MULTILINE))
    for requirement in map(
        Requirement, tomllib.loads((root / "pyproject.toml").read_text())["project"]["dependencies"]
    ):
        assert pins[requirement.name] in requirement.specifier
