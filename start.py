"""Runs tvws from this folder, on Windows, macOS or Linux. The first run sets up .venv, and needs the internet.

It uses the standard library alone, and also runs on a Python that is too old or too new for the libraries of tvws. It
then looks for a supported one on this machine, and makes .venv with that.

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
import sysconfig
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
UV = "uv==0.13.15"
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
"""The versions for which every pinned library has a wheel. Intel Macs lack the last."""
_CHECK = "--check-python"


def on_intel_mac() -> bool:
    return (sys.platform, platform.machine()) == ("darwin", "x86_64")


def supported_versions() -> tuple[str, ...]:
    return PYTHONS[:-1] if on_intel_mac() else PYTHONS


def is_supported() -> bool:
    """Return whether the libraries can be installed for the Python that runs this script."""
    usual_build = sys.implementation.name == "cpython" and not sysconfig.get_config_var("Py_GIL_DISABLED")
    return usual_build and sys.maxsize > 2**32 and ".".join(platform.python_version_tuple()[:2]) in supported_versions()


def can_run(command: list[str]) -> bool:
    """Return whether the command starts a supported Python."""
    with suppress(OSError, subprocess.TimeoutExpired):
        return subprocess.run([*command, __file__, _CHECK], capture_output=True, timeout=30).returncode == 0
    return False


def supported_python() -> list[str]:
    """Return the command of a supported Python: this one if possible, or else the newest one that is installed."""
    if is_supported():
        return [sys.executable]
    named = [["py", f"-{version}"] if os.name == "nt" else [f"python{version}"] for version in reversed(PYTHONS)]
    for command in (*named, ["python3"], ["python"]):
        if can_run(command):
            print(f"tvws cannot run on this Python, and uses {' '.join(command)} in its place.", file=sys.stderr)
            return command
    first, *_, last = supported_versions()
    sys.exit(
        f"error: tvws needs Python {first} to {last}{' on an Intel Mac' * on_intel_mac()}, in the usual 64-bit build. "
        f"This is {platform.python_implementation()} {platform.python_version()}, and no supported one was found. "
        f"Install Python {last} from python.org, and run this again."
    )


def python(environment: Path | None = None) -> Path:
    return (environment or VENV) / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def call(*command: str | Path) -> None:
    subprocess.run(command, cwd=ROOT, stdout=sys.stderr, check=True)


def install(*what: str, into: Path = VENV) -> None:
    """Install with uv, which is several times as fast as pip. It ignores pip's mirrors, so pip is tried if it fails."""
    os.environ.setdefault("UV_COMPILE_BYTECODE", "true")
    try:
        call(python(), "-m", "uv", "pip", "install", "--quiet", "--python", python(into), *what)
    except subprocess.CalledProcessError:
        call(python(into), "-m", "pip", "install", "--quiet", *what)


def once(name: str, sources: list[Path], doing: str, step: Callable[[], None]) -> None:
    """Take a step of the set-up, unless it has been taken since the last change to any of the `sources`."""
    stamp = VENV / name
    if not stamp.exists() or any(source.stat().st_mtime > stamp.stat().st_mtime for source in sources):
        print(f"{doing}, once ...", file=sys.stderr, flush=True)
        step()
        stamp.touch()


def pinned() -> tuple[str, ...]:
    """Return what to install. Numba's last wheels for Intel Macs are older than the pinned ones."""
    if on_intel_mac():
        return "--only-binary", "numba,llvmlite,pyproj,rasterio", "--editable", "."
    return "-r", "requirements.txt"


def libraries() -> None:
    """Make .venv if it is not there yet, and install the libraries and tvws into it."""
    if not (VENV / "installed").exists():
        base = supported_python()
        if python().exists() and not can_run([str(python())]):
            sys.exit(f"error: {VENV} was made with a Python that tvws cannot use. Remove that folder, and try again.")
        call(*base, "-m", "venv", VENV)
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
    if arguments == [_CHECK]:
        return 0 if is_supported() else 1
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
