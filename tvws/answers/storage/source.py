"""Digests of the package's own source, by which the cache of results notices that the code has changed.

Only the code that computes counts, and its wording does not. An upgrade that changes a page, a comment or a message
therefore keeps the results, which may have taken hours, and one that changes a formula computes them again.
"""

import ast
import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[2]

PRESENTING = (
    *(f"answers/{part}" for part in ("editing", "analysis", "wording", "studies", "storage", "results/claim.py")),
    *("report", "cli", "_app", "__init__.py", "__main__.py", "version.py", "core/notes/phrases.py"),
)
"""The parts on which no cached figure depends. All others count as computing, so that a new module is never missed."""
_PACKING = "answers/storage/packing.py"


def computes(name: str) -> bool:
    """Return whether a cached figure may depend on a file, which is given by its path within the package."""
    return name == _PACKING or not any(f"{name}/".startswith(f"{part}/") for part in PRESENTING)


def whole_digest(package: Path = PACKAGE) -> str:
    """Return a digest of every file of the package, exactly as it is written."""
    return _digest({name: _read(package / name) for name in _names(package)})


def computing_digest(package: Path = PACKAGE) -> str:
    """Return a digest of the code and data that compute, without comments, docstrings and the wording of messages.

    Parsing takes half a second, so the answer is kept beside the compiled modules until one of the files changes.
    """
    files = {name: _read(package / name) for name in _names(package) if computes(name)}
    kept, as_written = package / "__pycache__" / "computing.digest", _digest(files | {"": _read(Path(__file__))})
    with suppress(OSError, ValueError):
        known, found = kept.read_text().split()
        if known == as_written:
            return found
    found = _digest({name: _without_wording(name, data) for name, data in files.items()})
    with suppress(OSError):
        kept.parent.mkdir(exist_ok=True)
        part = kept.with_suffix(f".{os.urandom(8).hex()}")
        part.write_text(f"{as_written} {found}")
        part.replace(kept)
    return found


def _read(path: Path) -> bytes:
    """Return a file's content with Unix line ends, since a copy on Windows may have others."""
    return path.read_bytes().replace(b"\r\n", b"\n")


def _names(package: Path) -> Iterator[str]:
    for parent, folders, names in os.walk(package):
        folders[:] = [name for name in folders if name not in ("__pycache__", "_app")]
        prefix = Path(parent).relative_to(package)
        yield from ((prefix / name).as_posix() for name in names if not name.startswith("."))


def _digest(files: dict[str, bytes]) -> str:
    each = sorted((name, hashlib.sha256(data).hexdigest()) for name, data in files.items())
    return hashlib.sha256(repr(each).encode()).hexdigest()


def _without_wording(name: str, data: bytes) -> bytes:
    if not name.endswith(".py"):
        return data
    return ast.dump(_WordingRemover(name.startswith("core/notes/")).visit(ast.parse(data))).encode()


class _WordingRemover(ast.NodeTransformer):
    """Takes the docstrings, and the text of error messages and notes, out of a syntax tree."""

    def __init__(self, is_notes: bool) -> None:
        self._is_notes = self._in_message = is_notes

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST | None:
        return None if self._is_notes and node.name == "__str__" else self.generic_visit(node)

    def visit_Raise(self, node: ast.Raise) -> ast.AST:
        self._in_message = True
        self.generic_visit(node)
        self._in_message = self._is_notes
        return node

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        return ast.Constant("") if self._in_message else node

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return ast.Constant("") if self._in_message and isinstance(node.value, str) and " " in node.value else node
