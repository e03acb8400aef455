"""Runs tvws from this folder, on Windows, macOS or Linux. The first run sets up .venv, and needs the internet.

python start.py                                   the dashboard
python start.py solve examples/region.toml        any other command of tvws
python start.py --set-up tools|kernels            only what the tests need
python start.py --set-up libraries ENVIRONMENT    only the libraries, in another environment
"""

from __future__ import annotations

import os
import platform
import re
import signal
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
UV = "uv==0.13.15"


def python(environment: Path = VENV) -> Path:
    return environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def call(*command: str | Path) -> None:
    subprocess.run(command, cwd=ROOT, stdout=sys.stderr, check=True)


def install(*what: str, into: Path = VENV) -> None:
    """uv unpacks the libraries several times as fast as pip. It reads none of pip's settings, such as a mirror."""
    os.environ.setdefault("UV_COMPILE_BYTECODE", "true")
    try:
        call(python(), "-m", "uv", "pip", "install", "--quiet", "--python", python(into), *what)
    except subprocess.CalledProcessError:
        call(python(into), "-m", "pip", "install", "--quiet", *what)


def once(name: str, sources: list[Path], doing: str, step: Callable[[], None]) -> None:
    """And again when one of the sources has changed."""
    stamp = VENV / name
    if not stamp.exists() or any(source.stat().st_mtime > stamp.stat().st_mtime for source in sources):
        print(f"{doing}, once ...", file=sys.stderr, flush=True)
        step()
        stamp.touch()


def pinned() -> tuple[str, ...]:
    """Numba's last wheels for Intel Macs are older than the pinned ones."""
    if (sys.platform, platform.machine()) == ("darwin", "x86_64"):
        return "--only-binary", "numba,llvmlite,pyproj,rasterio", "--editable", "."
    return "-r", "requirements.txt"


def libraries() -> None:
    if not (VENV / "installed").exists():
        call(sys.executable, "-m", "venv", VENV)
    call(python(), "-m", "pip", "install", "--quiet", UV)
    install(*pinned())
    install("--no-deps", "--editable", ".")


def tools() -> None:
    install("-r", "requirements-dev.txt")


def kernels() -> None:
    """Compile the kernels that are not in their cache yet, so that no answer has to wait for the compiler."""
    call(python(), "-m", "tvws.answers.pipeline.warmup")


def set_up(step: str, environment: str = "") -> None:
    once("installed", [ROOT / "requirements.txt", ROOT / "pyproject.toml"], "Installing the libraries", libraries)
    if step == "libraries":
        install(*pinned(), into=Path(environment).absolute())
    elif step == "tools":
        once("installed-dev", [VENV / "installed", ROOT / "requirements-dev.txt"], "Installing the tools", tools)
    else:
        marked = re.compile(rb"^@(threads\.)?(kernel|inlined|intrinsic)", re.MULTILINE)
        sources = [path for path in (ROOT / "tvws").rglob("*.py") if marked.search(path.read_bytes())]
        once("compiled", [VENV / "installed", *sources], "Compiling the numerical kernels", kernels)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"error: tvws needs Python 3.11 or later, and this is {platform.python_version()}.")
    try:
        if arguments[:1] == ["--set-up"]:
            set_up(*arguments[1:])
            return 0
        set_up("kernels")
    except subprocess.CalledProcessError:
        sys.exit("error: The set-up failed, for the reason above. README.md lists the systems that tvws runs on.")
    # Python 3.11 on Windows does not find an editable package in a folder with accents.
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    command = [str(python()), "-P", "-m", "tvws", *(arguments or ["dashboard"])]
    if os.name != "nt":
        os.execv(command[0], command)
    process = subprocess.Popen(command)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches tvws too, which says what became of the work.
    return process.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
