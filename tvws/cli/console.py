"""What the subcommands share: their common arguments, and the printing of results, progress and notes."""

import argparse
import codecs
import sys
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from tqdm import tqdm

from tvws.core.errors import InputError
from tvws.core.runtime.progress import listening

if TYPE_CHECKING:
    from tvws import Solution, Validation
    from tvws.scenario import Scenario


# ----------------------------------------------------------------------------------------------------------------------
# What all the subcommands share for printing: results on standard output, progress and notes on standard error.

_QUIET_S = 1.0
_LOG_EVERY_S = 3.0
_PLAIN = {"−": "-", "–": "-", "≤": "<=", "≥": ">=", "≈": "~", "±": "+/-", "×": "x", "·": "*", "µ": "u", "°": " deg"}
_PLAIN |= {"‘": "'", "’": "'", "“": '"', "”": '"'}


def spell_out() -> None:
    """Make both output streams print an ASCII equivalent of any sign that their encoding lacks.

    Otherwise a minus sign could turn into a question mark on Windows.
    """
    codecs.register_error("tvws", _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="tvws")


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    bare = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
    return _PLAIN.get(sign) or bare or sign.encode("ascii", "backslashreplace").decode(), error.start + 1


def show(lines: dict[str, str]) -> None:
    """Print each name and its value on a line, in two columns."""
    for name, value in lines.items():
        print(f"{name:<18}{value}")


def claimed(solution: "Solution", check: "Validation | None" = None) -> dict[str, str]:
    """Return the lines that go with every headline figure: the harm to TV, the model it holds under, and cautions."""
    from tvws.answers.results.claim import claim
    from tvws.answers.wording import claims as wording

    found = claim(solution, check)
    remedy = f"`tvws validate{' --homes 2000' * found.needs_homes}`"
    unknown = solution.scenario.has_population and found.viewing_lost_share is None
    lost = wording.viewing_sentence(found) or f"not known until {remedy} has run" * unknown
    lines = {
        "viewing lost": lost,
        "protects": f"{wording.verdict(found)}. {wording.promise(found)}",
        "model": wording.model(found),
        "caution": " ".join(wording.cautions(found)),
    }
    return {name: line for name, line in lines.items() if line}


def save_file(path: Path, data: bytes) -> None:
    """Write a file that the user named as the output, and say so."""
    from tvws.answers.storage.atomic import write_file

    write_file(path, data)
    print(f"saved as {path}")


def warn(notes: Iterable[str]) -> None:
    """Print each note on standard error."""
    for note in notes:
        print(f"note: {note}", file=sys.stderr)


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show the progress of the work inside: as a bar in a terminal, and as a line every few seconds in a log.

    Work that takes under a second shows nothing.
    """
    due = time.monotonic() + _QUIET_S
    layout = "{desc} {percentage:3.0f}%|{bar:20}| {elapsed}"
    with tqdm(total=1, bar_format=layout, delay=_QUIET_S, leave=False, miniters=0, disable=None) as bar:

        def report(stage: str, fraction: float) -> None:
            nonlocal due
            if not bar.disable:
                bar.set_description_str(stage, refresh=False)
                bar.update(fraction - bar.n)
            elif time.monotonic() >= due:
                print(f"{stage} ({fraction:.0%})", file=sys.stderr, flush=True)
                due = time.monotonic() + _LOG_EVERY_S

        with listening(report):
            yield


# ----------------------------------------------------------------------------------------------------------------------
# The arguments that several subcommands share, and the scenario that those arguments describe.

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def command(
    commands: Commands, name: str, run: Callable[[argparse.Namespace], int | None], summary: str
) -> argparse.ArgumentParser:
    """Add a subcommand, and return its parser for the caller to add arguments to.

    `run` is called with the parsed arguments, and may return an exit status. It imports what it needs itself, so that
    the command starts quickly.
    """
    parser = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
    parser.add_argument(
        "--no-cache", action="store_true", default=argparse.SUPPRESS, help="neither read nor write the cache"
    )
    parser.set_defaults(run=run)
    return parser


def add_scenario(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that choose a scenario: a file or --preset, and --set."""
    parser.add_argument(
        "scenario", nargs="?", type=Path, help="the scenario as a TOML file (default: the paper's sample study)"
    )
    parser.add_argument(
        "--preset", metavar="NAME", help="start from a built-in scenario, such as region or case-a, in place of a file"
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change one setting of the scenario, as in devices.power_dbm=20; may be repeated",
    )


def assignment(text: str, flag: str) -> tuple[str, str]:
    """Split the KEY=VALUE that was given to a flag. The flag's name is used only in the error message."""
    key, equals, value = text.partition("=")
    if not (equals and key.strip() and value.strip()):
        raise InputError(f"{flag} {text}: write KEY=VALUE, as in devices.power_dbm=20.")
    return key.strip(), value


def scenario(arguments: argparse.Namespace) -> "Scenario":
    """Return the scenario that the arguments of `add_scenario` describe."""
    from tvws.scenario import Scenario
    from tvws.scenario.parsing import parse_value

    changes = {key: parse_value(value) for key, value in (assignment(text, "--set") for text in arguments.set)}
    if arguments.scenario and arguments.preset:
        raise InputError("Give a scenario file or --preset, not both.")
    if arguments.preset:
        from tvws.answers.editing.presets import preset

        start = replace(preset(arguments.preset), folder=Path())
    else:
        start = Scenario.load(arguments.scenario) if arguments.scenario else Scenario()
    return start.replace(changes) if changes else start
