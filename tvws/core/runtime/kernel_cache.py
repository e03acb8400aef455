"""Keeps the machine code of compiled kernels on disk, under a digest of everything that it was compiled from.

Numba builds a kernel's machine code from the kernel, from every function that it calls and from every global constant
that they read. Its own cache watches only the file in which the kernel stands, so after an upgrade it can return code
that holds an old version of a function from another file, and the results are then wrong without any warning.

This cache names each entry by a digest of the bytecode and the constants that the kernel can reach, of the types of
its arguments, of the versions of the compiler and of the processor. An entry therefore cannot be out of date. Comments,
docstrings, line numbers, file times and the place of the installation are not in the digest, so one folder can serve
any number of copies and versions of tvws at once.
"""

import dis
import hashlib
import logging
import os
import pickle
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core import caching, compiler, serialize, sigutils, types
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

MOST_ENTRIES = 1000
"""A folder keeps this many entries, the most recently used. One version of tvws needs about a hundred."""

_SETTINGS: Any = numba.config  # Numba makes its settings at run time, so a type checker cannot see them.
_FOLDER, _SUFFIX = "tvws-kernels", ".kernel"
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}
"""The code of these packages is identified by its name and the package's version, and is not looked into."""


def folders() -> list[Path]:
    """Return the folders that are searched for compiled kernels. A new kernel goes to the first that can be written.

    Returns
    -------
    list of Path
        A folder in `NUMBA_CACHE_DIR` if that is set, then one in the installed package, then one in the user's cache
        folder. A folder that can only be read still serves the kernels that it holds.
    """
    package = Path(str(sys.modules[__name__.partition(".")[0]].__file__)).parent
    chosen = [Path(_SETTINGS.CACHE_DIR)] if _SETTINGS.CACHE_DIR else []
    usual = [package / "__pycache__", platformdirs.user_cache_path("numba", appauthor=False)]
    return [parent / _FOLDER for parent in chosen + usual]


class KernelCache(caching.NullCache):
    """Takes the place of Numba's cache for one kernel. Numba calls its two methods before and after it compiles.

    Each entry is one file that is put in place whole, so processes that compile at the same time need no lock.

    Parameters
    ----------
    kernel : numba.core.dispatcher.Dispatcher
        The kernel, as `numba.njit` returns it.
    """

    def __init__(self, kernel: Dispatcher) -> None:
        self._kernel = kernel

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the kernel as compiled for these argument types, or None if there is no intact entry for it."""
        context.refresh()
        name = self._file_name(signature, context)
        for path in (folder / name for folder in folders()):
            try:
                stored = path.read_bytes()
            except OSError:
                continue
            checksum, data = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(data).digest() == checksum:
                with suppress(OSError):
                    os.utime(path)
                return compiler.CompileResult._rebuild(context, *pickle.loads(data))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store a kernel that was just compiled. If no folder can be written, the next process compiles it again."""
        if compiled.library.has_dynamic_globals:  # It holds memory addresses that are valid only in this process.
            return
        name, data = self._file_name(signature, compiled.target_context), serialize.dumps(compiled._reduce())
        for folder in folders():
            part = folder / f"{os.urandom(8).hex()}{_SUFFIX}"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                part.write_bytes(hashlib.sha256(data).digest() + data)
                part.replace(folder / name)
            except OSError:
                with suppress(OSError):
                    part.unlink()
            else:
                _remove_least_recently_used(folder)
                return
        _warn_that_nothing_is_kept()

    def _file_name(self, signature: Any, context: Any) -> str:
        arguments, _ = sigutils.normalize_signature(signature)
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        target = context.codegen().magic_tuple(), _SETTINGS.BOUNDSCHECK, _SETTINGS.OPT
        described = repr((versions, target, _Dependencies().of((self._kernel, tuple(arguments)))))
        name = self._kernel.py_func.__name__[:32]
        return f"{name}-{hashlib.sha256(described.encode()).hexdigest()[:32]}{_SUFFIX}"


@cache
def _warn_that_nothing_is_kept() -> None:
    logging.getLogger("tvws").warning(
        "There is no folder in which the compiled kernels can be kept, so every process has to compile them again, "
        "which takes up to a minute or two. Set NUMBA_CACHE_DIR to a folder that only this user can write."
    )


def _remove_least_recently_used(folder: Path) -> None:
    with suppress(OSError):  # Another process may be removing the same files.
        entries = list(folder.glob(f"*{_SUFFIX}"))
        if len(entries) > MOST_ENTRIES:
            for entry in sorted(entries, key=os.path.getmtime)[:-MOST_ENTRIES]:
                entry.unlink()


class _Dependencies:
    """Describes a value, and all the code and constants that it reaches, in terms that are equal in every process."""

    def __init__(self) -> None:
        self._visited: dict[Any, int] = {}

    def of(self, value: Any, attributes: tuple[str, ...] = ()) -> Any:
        """Return nested lists of plain values. Of a module, only the named `attributes` are described."""
        match value:
            case None | bool() | int() | float() | complex() | str() | bytes():
                return type(value).__name__, repr(value)
            case np.ndarray() | np.generic():
                content = hashlib.sha256(value.tobytes()).hexdigest()
                return str(value.dtype), value.shape, value.strides, content
            case tuple() | list():
                return self.of(type(value)), [self.of(item) for item in value]
            case set() | frozenset():
                return sorted(repr(self.of(item)) for item in value)
            case dict():
                return [(self.of(key), self.of(item)) for key, item in value.items()]
            case type():
                members = {name: member.value for name, member in getattr(value, "__members__", {}).items()}
                fields = getattr(value, "_fields", ()), self.of(getattr(value, "_field_defaults", {}) | members)
                return value.__module__, value.__qualname__, fields
            case types.BaseTuple():  # Numba's name for a named tuple leaves out its module and fields.
                return self.of(getattr(value, "instance_class", None)), [
                    self.of(item) for item in cast(Any, value).types
                ]
            case types.Type():
                return str(value)
            case Dispatcher():
                return self.of(value.py_func), self.of(dict(sorted(value.targetoptions.items()))), self.of(value.locals)
            case _Intrinsic():
                return self.of(value._defn)
            case CodeType():
                steps, constants, _, _ = _disassembled(value)
                return steps, self.of(constants)
            case FunctionType():
                return self._function(value)
            case ModuleType():
                return self._module(value, attributes)
        return hashlib.sha256(pickle.dumps(value)).hexdigest()

    def _function(self, function: FunctionType) -> Any:
        name = function.__module__, function.__qualname__
        if _is_library(function.__module__):
            return name
        if function in self._visited:
            return self._visited[function]
        self._visited[function] = len(self._visited)
        _, _, global_names, attributes = _disassembled(function.__code__)
        values = [function.__globals__.get(each) for each in global_names]
        values += [cell.cell_contents for cell in function.__closure__ or ()]
        # The function's own attributes hold the versions that `threads.specialised` has given it.
        own = function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)
        return name, self.of(own), [self.of(value, attributes) for value in values]

    def _module(self, module: ModuleType, attributes: tuple[str, ...]) -> Any:
        if _is_library(module.__name__):
            return module.__name__
        used = [name for name in attributes if name in vars(module)]
        return [self.of(vars(module)[name], tuple(other for other in attributes if other != name)) for name in used]


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES


@cache
def _disassembled(code: CodeType) -> tuple[str, list[Any], tuple[str, ...], tuple[str, ...]]:
    """Return a digest of the instructions, the constants they load, the global names they read, and all their names.

    A docstring is a constant that no instruction loads, and local variables are known by number, so neither counts.
    The names include those of the functions that are defined inside this one.
    """
    steps: list[Any] = [code.co_varnames[: code.co_argcount + code.co_kwonlyargcount], code.co_names]
    constants, global_names, names = [], [], list(code.co_names)
    for step in dis.get_instructions(code):
        steps.append((step.opcode, None if step.opcode in dis.hasconst else step.arg))
        if step.opname == "LOAD_GLOBAL":
            global_names.append(step.argval)
        elif step.opcode in dis.hasconst:
            constants.append(code.co_consts[step.arg or 0])
            if isinstance(constants[-1], CodeType):
                _, _, inner_globals, inner_names = _disassembled(constants[-1])
                global_names += inner_globals
                names += inner_names
    digest = hashlib.sha256(repr(steps).encode() + code.co_exceptiontable).hexdigest()
    return digest, constants, tuple(dict.fromkeys(global_names)), tuple(dict.fromkeys(names))
