"""The arguments that several subcommands share, and the scenario that those arguments describe."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from tvws.base.errors import InputError

if TYPE_CHECKING:
    from tvws.scenario import Scenario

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
