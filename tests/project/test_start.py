"""start.py on a Python that cannot work. Nothing is installed: the commands that it would run are only noted."""

import os
import sys

import pytest

import start


@pytest.fixture
def commands(tmp_path, monkeypatch):
    noted = []
    monkeypatch.setattr(start, "VENV", tmp_path / ".venv")
    monkeypatch.setattr(start, "call", lambda *command: noted.append(command))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("UV_COMPILE_BYTECODE", "false")
    return noted


def pretend(monkeypatch, version, intel_mac=False):
    monkeypatch.setattr(start.platform, "python_version_tuple", lambda: tuple(version.split(".")))
    monkeypatch.setattr(start.platform, "python_version", lambda: version)
    monkeypatch.setattr(start, "on_intel_mac", lambda: intel_mac)


def script(path, line):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{line}\n")
    path.chmod(0o755)


@pytest.mark.parametrize(("version", "intel_mac"), [("3.11.0", False), ("3.14.2", False), ("3.13.1", True)])
def test_a_supported_python_is_used_as_it_is(commands, monkeypatch, version, intel_mac):
    pretend(monkeypatch, version, intel_mac)
    start.libraries()
    assert commands[0] == (sys.executable, "-m", "venv", start.VENV)


@pytest.mark.parametrize(
    ("version", "intel_mac", "words"),
    [("3.10.9", False, "3.11 to 3.14"), ("3.15.0", False, "3.11 to 3.14"), ("3.14.0", True, "3.13 on an Intel Mac")],
)
def test_without_a_supported_python_it_says_so_before_it_does_anything(
    commands, monkeypatch, version, intel_mac, words
):
    pretend(monkeypatch, version, intel_mac)
    monkeypatch.setattr(start, "can_run", lambda command: False)
    with pytest.raises(SystemExit, match=f"{words}.*{version}"):
        start.main([])
    assert not commands and not start.VENV.exists()


@pytest.mark.skipif(os.name == "nt", reason="shell scripts stand for the other Pythons")
def test_it_finds_another_python_that_works_and_does_not_mix_it_into_an_old_environment(
    commands, monkeypatch, tmp_path
):
    pretend(monkeypatch, "3.15.0")
    script(tmp_path / "python3.14", "exit 127")
    script(tmp_path / "python3.12", f'exec "{sys.executable}" "$@"')
    start.libraries()
    assert commands[0] == ("python3.12", "-m", "venv", start.VENV)
    script(start.python(), "exit 1")
    with pytest.raises(SystemExit, match="Remove that folder"):
        start.libraries()
