"""The subcommands that present a stored result to other people and programs: `report`, `export` and `areas`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

import tvws
from tvws.cli.console import Commands, claimed, command, save_file, show, showing_progress, warn
from tvws.core.errors import InputError

if TYPE_CHECKING:
    from tvws import Solution, Validation
    from tvws.answers.analysis.areas import Areas

_SHAPES = "polygons as GeoJSON, a Shapefile, GeoPackage or KML"
_NAME = "the column that names the areas; polygons with the same name count as one area"


def register(commands: Commands) -> None:
    """Add these subcommands to the command line."""
    parser = command(commands, "report", report, "write a result as one HTML file that opens offline")
    parser.add_argument("result", type=Path, metavar="DIR", help="a result folder")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.html", help="the file to write")
    parser.add_argument(
        "--alone",
        action="store_true",
        help="report this result only, without solving the other constraints and today's rules to compare it with",
    )
    parser.add_argument("--areas", type=Path, metavar="FILE", help=f"add a table and a map by area, from {_SHAPES}")
    parser.add_argument("--name", metavar="COLUMN", help=_NAME)

    parser = command(commands, "export", export, "write a region's pixels as GeoJSON or GeoTIFF, for a GIS")
    parser.add_argument("result", type=Path, metavar="DIR", help="a result folder")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help="the file to write, ending in .geojson or .tif"
    )

    parser = command(commands, "areas", areas, "give a result by state, county or any other areas")
    parser.add_argument("result", type=Path, metavar="DIR", help="a result folder")
    parser.add_argument("areas", type=Path, metavar="FILE", help=_SHAPES)
    parser.add_argument("--name", metavar="COLUMN", help=_NAME)
    parser.add_argument("--out", type=Path, metavar="FILE.csv", help="also save the table in this file")


def report(arguments: argparse.Namespace) -> None:
    """Write a result as one HTML file."""
    from tvws.report import full
    from tvws.report.solution import render

    if arguments.name and not arguments.areas:
        raise InputError("--name is a column of the file of areas, so it needs --areas FILE.")
    solution = tvws.Solution.load(arguments.result)
    given = _areas(arguments, solution) if arguments.areas else None
    solution, validation = _checked(solution, arguments)
    with showing_progress():
        if arguments.alone:
            page = render(solution, validation, areas=given)
        else:
            page = full.report(solution, validation, given, cache=not arguments.no_cache)
    save_file(arguments.out, page.encode())


def export(arguments: argparse.Namespace) -> None:
    """Write a region's pixels as GeoJSON or GeoTIFF, by the ending of the file's name."""
    from tvws.report.exports import to_geojson, to_geotiff

    solution, ending = tvws.Solution.load(arguments.result), arguments.out.suffix.lower()
    validation = None
    if solution.scenario.layout.kind == "region":
        solution, validation = _checked(solution, arguments)
    save_file(arguments.out, (to_geotiff if ending in (".tif", ".tiff") else to_geojson)(solution, validation))
    if ending not in (".tif", ".tiff", ".geojson", ".json"):
        warn([f"{arguments.out} holds GeoJSON. For GeoTIFF, end the name in .tif."])


def areas(arguments: argparse.Namespace) -> None:
    """Print a result by the areas of a user's file, such as counties."""
    from tvws.answers.analysis.areas import add_up, by_area, to_show
    from tvws.answers.storage.format import to_csv
    from tvws.answers.wording.questions import area_totals
    from tvws.answers.wording.results import rounded

    solution = tvws.Solution.load(arguments.result)
    given = _areas(arguments, solution)
    solution, validation = _checked(solution, arguments)
    with showing_progress():
        table = to_show(by_area(solution, given, validation))
    show({"constraint": solution.constraint} | claimed(solution, validation))
    shares = ("admission_ratio", "violated_share", "min_q2", "lost_share", "lost_share_error")
    formats = (
        dict.fromkeys(table.columns[1:], "{:,.0f}") | dict.fromkeys(shares, "{:.4f}") | {"free_channels": "{:.1f}"}
    )
    shown = rounded(table)
    print(shown.to_string(index=False, na_rep="", formatters={name: text.format for name, text in formats.items()}))
    print(*area_totals(add_up(solution, given)), sep="\n")
    if arguments.out:
        save_file(arguments.out, to_csv(table))


def _areas(arguments: argparse.Namespace, solution: "Solution") -> "Areas":
    from tvws.answers.analysis.areas import read_areas
    from tvws.readers.files import InputFile

    if solution.scenario.layout.kind != "region":
        raise InputError(
            f"{arguments.result} is a result for the wrap-around square, which is nowhere on Earth and so has no "
            "areas. Only a result for a real region can be given by area."
        )
    found = read_areas(InputFile.read(arguments.areas), arguments.name)
    warn(found.notes)
    return found


def _checked(solution: "Solution", arguments: argparse.Namespace) -> tuple["Solution", "Validation"]:
    """Return the solution with its check at homes, and its validation. Any that is not stored is made now."""
    from tvws.answers.analysis.summaries import with_homes
    from tvws.answers.pipeline.checking import best_method

    warn(solution.notes)
    with showing_progress():
        method, cache = best_method(solution.scenario), not arguments.no_cache
        return with_homes(solution, cache), solution.validation or tvws.validate(solution, method, cache=cache)
