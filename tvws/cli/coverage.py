"""The commands about TV reception itself: `coverage` for every station's audience, and `link` for one place."""

import argparse
from pathlib import Path

import tvws
from tvws.cli import options
from tvws.cli.console import showing_progress, warn
from tvws.cli.options import Commands, command

_NAME = "coverage"
_TABLES = ("stations", "multiplexes", "input_rows")
_MOST_ROWS_PRINTED = 200


def register(commands: Commands) -> None:
    """Add both commands to the parser."""
    parser = command(
        commands, _NAME, coverage, "count the people and land that each TV station serves, without devices"
    )
    options.add_scenario(parser)
    text = "receiver (the default) counts by the study's own TV receiver; fcc makes the three counts of OET Bulletin 69"
    parser.add_argument("--method", default="receiver", help=text)
    text = "the station whose signal is mapped, as NAME or NAME:CHANNEL; by default the one with the largest audience"
    parser.add_argument("--station", metavar="NAME", help=text)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="spread the work over a dask.distributed cluster")
    text = "write stations.csv, multiplexes.csv, coverage.html, and the maps as GeoTIFF and GeoJSON"
    parser.add_argument("--out", type=Path, metavar="DIR", help=text)


def coverage(arguments: argparse.Namespace) -> None:
    """Print the audiences by multiplex and by station, and write them with their maps if a folder is given."""
    import pandas as pd

    from tvws.answers.pipeline.audiences import station_named
    from tvws.answers.pipeline.layouts import site
    from tvws.answers.storage import study
    from tvws.answers.wording import coverage as wording
    from tvws.show.report.coverage import MAP_FILES, coverage_page, map_files

    scenario = options.scenario(arguments)
    if arguments.out:
        study.check_destination(arguments.out, _NAME, _TABLES, others=MAP_FILES)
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
        rows = pd.concat(site(scenario).input_rows, names=["file"]).reset_index("file")
        tables = dict(zip(_TABLES, (found.stations, found.multiplexes, rows), strict=True))
        names = study.save(arguments.out, _NAME, coverage_page(found, station), tables, None, map_files(found, station))
        print(f"saved in {arguments.out}: {', '.join(names)}")
