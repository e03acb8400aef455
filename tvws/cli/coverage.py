"""The commands about TV reception itself: `coverage`, `link` and `readings`."""

import argparse
import re
from pathlib import Path

import tvws
from tvws.cli import console
from tvws.cli.console import Commands, command, showing_progress, warn
from tvws.core.errors import InputError

# ----------------------------------------------------------------------------------------------------------------------
# The commands about TV reception itself: `coverage` for every station's audience, and `link` for one place.

_NAME = "coverage"
_TABLES = ("stations", "multiplexes", "input_rows")
_MOST_ROWS_PRINTED = 200


def register(commands: Commands) -> None:
    """Add the three commands to the parser."""
    _register_readings(commands)
    parser = command(
        commands, _NAME, coverage, "count the people and land that each TV station serves, without devices"
    )
    console.add_scenario(parser)
    text = "receiver (the default) counts by the study's own TV receiver; fcc makes the three counts of OET Bulletin 69"
    parser.add_argument("--method", default="receiver", help=text)
    text = "the station whose signal is mapped, as NAME or NAME:CHANNEL; by default the one with the largest audience"
    parser.add_argument("--station", metavar="NAME", help=text)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="spread the work over a dask.distributed cluster")
    text = "write stations.csv, multiplexes.csv, coverage.html, and the maps as GeoTIFF and GeoJSON"
    parser.add_argument("--out", type=Path, metavar="DIR", help=text)

    parser = command(commands, "link", link, "give the link budget of one place, as lines that add up by hand")
    text = "a scenario file, or a result folder, whose strongest sources of interference are then listed too"
    parser.add_argument("study", type=Path, metavar="SCENARIO_OR_DIR", help=text)
    text = "the place in degrees, south and west being negative; on the wrap-around square, x and y in km"
    parser.add_argument("--at", required=True, metavar="LAT,LON", help=text)
    parser.add_argument("--channel", required=True, metavar="N", help="the TV channel")
    text = "home puts the receiver at that very place, and centre at its pixel's centre; by default as the study does"
    parser.add_argument("--point", metavar="home|centre", help=text)
    parser.add_argument("--device-at", metavar="LAT,LON", help="add one device at this place")
    parser.add_argument("--device-channel", metavar="N", help="its channel; by default the TV channel")
    parser.add_argument("--device", metavar="NAME", help="its class; by default the scenario's first")
    text = "write link.csv, and link.html with the terrain profiles"
    parser.add_argument("--out", type=Path, metavar="DIR", help=text)
    # Without this, argparse takes a southern position such as -33.9,151.2 for a flag.
    parser._negative_number_matcher = re.compile(r"-[\d.]")


def coverage(arguments: argparse.Namespace) -> None:
    """Print the audiences by multiplex and by station, and write them with their maps if a folder is given."""
    import pandas as pd

    from tvws.answers.pipeline.audiences import station_named
    from tvws.answers.pipeline.layouts import bare_layout
    from tvws.answers.storage import folder
    from tvws.answers.wording import coverage as wording
    from tvws.report.coverage import MAP_FILES, coverage_page, map_files

    scenario = console.scenario(arguments)
    if arguments.out:
        folder.check_study_destination(arguments.out, _NAME, _TABLES, others=MAP_FILES)
    with showing_progress(), tvws.on_cluster(arguments.scheduler):
        found = tvws.coverage(scenario, arguments.method, cache=not arguments.no_cache)
    station = None if arguments.station is None else station_named(found, arguments.station)
    warn(found.notes)
    print(wording.finding(found))
    for table in (table for table in (found.multiplexes, found.stations) if len(table)):
        print(f"\n{wording.as_text(table).head(_MOST_ROWS_PRINTED).to_string(index=False)}")
        if len(table) > _MOST_ROWS_PRINTED:
            print(f"These are the largest of {len(table):,}. With --out DIR, all of them are written as CSV.")
    print(f"\n{wording.basis(found)} {wording.MULTIPLEXES}")
    if arguments.out:
        rows = pd.concat(bare_layout(scenario).input_rows, names=["file"]).reset_index("file")
        tables = dict(zip(_TABLES, (found.stations, found.multiplexes, rows), strict=True))
        names = folder.save_study(
            arguments.out, _NAME, coverage_page(found, station), tables, None, map_files(found, station)
        )
        print(f"saved in {arguments.out}: {', '.join(names)}")


def link(arguments: argparse.Namespace) -> None:
    """Print the link budget of one place, and write it with its terrain profiles if a folder is given."""
    from tvws.answers.analysis.link_budget import link_budget
    from tvws.answers.storage import cache, folder
    from tvws.answers.wording import coverage as wording

    path, at = arguments.study, _position(arguments.at, "--at")
    device_at = None if arguments.device_at is None else _position(arguments.device_at, "--device-at")
    stored = path.is_dir() or path.suffix.lower() == ".zip"
    given = tvws.Solution.load(path) if stored else tvws.Scenario.load(path)
    if arguments.out:
        folder.check_study_destination(arguments.out, "link", ("link", "interferers"))
    with showing_progress(), cache.used(not arguments.no_cache):
        device = device_at, arguments.device_channel, arguments.device
        budget = link_budget(given, at, arguments.channel, arguments.point, *device)
    print(wording.link_as_text(budget))
    if arguments.out:
        from tvws.report.coverage import link_page

        tables = {"link": budget.lines} | ({} if budget.interferers is None else {"interferers": budget.interferers})
        print(
            f"saved in {arguments.out}: "
            + ", ".join(folder.save_study(arguments.out, "link", link_page(budget), tables))
        )


def _position(text: str, flag: str) -> tuple[float, float]:
    try:
        first, second = map(float, text.replace("−", "-").split(","))
    except ValueError:
        raise InputError(f"{flag} is {text!r:.60}; write two numbers and a comma, such as 54.687,25.28.") from None
    return first, second


# ----------------------------------------------------------------------------------------------------------------------
# The command that holds the predictions against measured signals.

_READINGS = "readings"
_READING_TABLES = ("readings", "by_station", "by_distance", "input_rows")


def _register_readings(commands: Commands) -> None:
    parser = command(commands, _READINGS, readings, "hold the predicted TV signals against a drive test or a survey")
    parser.add_argument("scenario", type=Path, metavar="SCENARIO", help="a TOML file with a real region")
    parser.add_argument("file", type=Path, metavar="FILE", help="the readings: a table, workbook or GIS file")
    parser.add_argument("--floor", metavar="NUMBER", help="the weakest that the meter can tell, in the file's unit")
    text = "how to read the file where it does not say, as in signal_dbm=Level; repeat it for several"
    parser.add_argument("--columns", action="append", default=[], metavar="KEY=VALUE", help=text)
    parser.add_argument("--out", type=Path, metavar="DIR", help="for readings.html, readings.csv and summary.json")


def readings(arguments: argparse.Namespace) -> None:
    """Compare the predicted TV signals with a file of field measurements, and print the errors."""
    from tvws.answers.storage import folder
    from tvws.answers.wording import measurements

    scenario = tvws.Scenario.load(arguments.scenario)
    columns = {key.strip(): value.strip() for key, _, value in (text.partition("=") for text in arguments.columns)}
    if arguments.out:
        folder.check_study_destination(arguments.out, _READINGS, _READING_TABLES, summary=True)
    with showing_progress():
        check = tvws.check_readings(scenario, arguments.file, arguments.floor, columns)
    warn(check.notes)
    tables = (table.to_string(index=False) for table in measurements.tables(check).values() if len(table))
    offer = []
    if check.calibration:
        offer = [
            f"{measurements.fit(check)} {measurements.EFFECT} Add these lines to the scenario:",
            measurements.lines(check),
        ]
    cautions = [f"Caution: {caution}" for caution in check.cautions]
    print(
        measurements.finding(check),
        *tables,
        measurements.TERMS,
        *offer,
        "\n".join([measurements.trial(check), *cautions]),
        sep="\n\n",
    )
    if arguments.out:
        from tvws.report.solution import readings_page

        made = {name: getattr(check, name) for name in _READING_TABLES}
        names = folder.save_study(arguments.out, _READINGS, readings_page(check), made, check.summary())
        print(f"saved in {arguments.out}: {', '.join(names)}")
