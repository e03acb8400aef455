"""The `tvws` command.

Each module of this package registers some of its subcommands. Results go to standard output; progress, notes and errors
go to standard error. A subcommand imports the model only when it runs, so that `--help` and mistakes in the arguments
are answered at once.
"""

import argparse
import logging
import os
import sys
from collections.abc import Sequence

from tvws.cli import console, coverage, presenting, serve, single, studies
from tvws.core.errors import InputError, TvwsError
from tvws.version import __version__

BAD_INPUT, FAILURE = 2, 1


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of the command line, with every subcommand registered."""
    parser = argparse.ArgumentParser(
        prog="tvws",
        description="How many portable devices the unused TV channels can carry without harming TV reception.",
        epilog="The exit status is 0 on success, 2 for bad input and 1 for any other failure. "
        "The environment variable TVWS_CACHE_DIR sets the folder of the cache.",
    )
    parser.add_argument("--version", action="version", version=f"tvws {__version__}")
    parser.add_argument("--no-cache", action="store_true", help="neither read nor write the cache")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for module in (serve, single, coverage, studies, presenting):
        module.register(commands)
    console.command(commands, "warmup", _warm_up, "compile the numerical code now, so that no later answer waits")
    return parser


def _warm_up(arguments: argparse.Namespace) -> None:
    from tvws.answers.pipeline import warmup

    warmup.main()


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and turn any expected failure into a message without a traceback.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments after the program's name; by default those of the process.

    Returns
    -------
    int
        The exit status: 0 on success, 2 for bad input and 1 for any other failure.
    """
    console.spell_out()
    arguments = make_parser().parse_args(argv)
    logging.basicConfig(format="warning: %(message)s")
    try:
        return arguments.run(arguments) or 0
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILURE
    except (TvwsError, OSError) as error:
        return _fail(str(error), FAILURE)
    except MemoryError:
        return _fail("This machine ran out of memory. Try a larger layout.pixel_km.", FAILURE)
    except KeyboardInterrupt:
        return _fail("Stopped. Earlier results and the cache are undamaged.", FAILURE)


def _fail(message: str, status: int) -> int:
    print(f"error: {message}", file=sys.stderr)
    return status
