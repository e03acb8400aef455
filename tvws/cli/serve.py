"""The command `tvws dashboard`, which serves the dashboard and any studies that are to be published on it.

It reads and checks every study before the server starts, so that a bad file stops the command at once and is never
shown to a visitor. See docs/publishing.md.
"""

import argparse
import os
import sys
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from tvws.cli.console import Commands, assignment, command
from tvws.core.errors import InputError
from tvws.core.runtime.resources import app_folder

if TYPE_CHECKING:
    from tvws.answers.editing.catalogue import Published


def register(commands: Commands) -> None:
    """Add the command and its arguments to the parser."""
    parser = command(commands, "dashboard", serve, "serve the dashboard")
    parser.add_argument(
        "studies", nargs="*", type=Path, metavar="STUDY", help="a scenario file, a result folder, or a folder of them"
    )
    parser.add_argument(
        "--ahead",
        action="append",
        default=[],
        metavar="KEY=A,B",
        help="values of a slider to solve before any visitor asks for them; may be repeated",
    )
    parser.add_argument("--share-inputs", action="store_true", help="let visitors see and download the studies' files")
    parser.add_argument("--port", type=int, help="the port to listen on (default: 8501, or the next free one)")
    parser.add_argument(
        "--address",
        default="127.0.0.1",
        help="the address to listen on (default: this machine only); 0.0.0.0 opens it to the network, with no login",
    )


def serve(arguments: argparse.Namespace) -> None:
    """Check the studies, and start the server. It runs in this process, so whatever ends the command ends it too."""
    from tvws.answers.editing import differences, sweeps
    from tvws.answers.editing.catalogue import Catalogue, find, publish

    flags = [f"--server.address={arguments.address}", "--browser.gatherUsageStats=false"]
    if arguments.port is not None:
        if not 1 <= arguments.port <= 65535:
            raise InputError(f"--port is {arguments.port}; it must be from 1 to 65535.")
        flags.append(f"--server.port={arguments.port}")
    if arguments.no_cache:
        os.environ["TVWS_NO_DISK_CACHE"] = "1"
    catalogue = Catalogue(map(publish, find(arguments.studies)), arguments.share_inputs)
    asked = [assignment(text, "--ahead") for text in arguments.ahead]
    ahead = [(key, value) for key, text in asked for value in sweeps.values(text)]
    differences.check_stops([study.scenario for study in catalogue.studies.values()], ahead)
    for study in catalogue.studies.values():
        _read_its_files(study)
    if catalogue.studies:
        flags.append("--client.showErrorDetails=none")  # A traceback names paths. The log still has it.
    sys.path.insert(0, str(app_folder()))
    import_module("dashboard.start").main(flags, catalogue, ahead)


def _read_its_files(study: "Published") -> None:
    """Read a study's stations, population and terrain, and name the study in any error."""
    from tvws.answers.pipeline.layouts import elevation_grid, problem_size
    from tvws.cli.console import showing_progress

    try:
        with showing_progress():
            problem_size(study.scenario).check()
            elevation_grid(study.scenario)
    except InputError as error:
        raise InputError(f"{study.path.name}: {error}") from None
