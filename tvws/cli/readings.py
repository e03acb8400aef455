"""The command that holds the predictions against measured signals."""

import argparse
from pathlib import Path

import tvws
from tvws.cli.console import showing_progress, warn
from tvws.cli.options import Commands, command

_NAME = "readings"
_TABLES = ("readings", "by_station", "by_distance", "input_rows")


def register(commands: Commands) -> None:
    parser = command(commands, _NAME, readings, "hold the predicted TV signals against a drive test or a survey")
    parser.add_argument("scenario", type=Path, metavar="SCENARIO", help="a TOML file with a real region")
    parser.add_argument("file", type=Path, metavar="FILE", help="the readings: a table, workbook or GIS file")
    parser.add_argument("--floor", metavar="NUMBER", help="the weakest that the meter can tell, in the file's unit")
    text = "how to read the file where it does not say, as in signal_dbm=Level; repeat it for several"
    parser.add_argument("--columns", action="append", default=[], metavar="KEY=VALUE", help=text)
    parser.add_argument("--out", type=Path, metavar="DIR", help="for readings.html, readings.csv and summary.json")


def readings(arguments: argparse.Namespace) -> None:
    from tvws.answers.storage import study
    from tvws.answers.wording import readings as wording

    scenario = tvws.Scenario.load(arguments.scenario)
    columns = {key.strip(): value.strip() for key, _, value in (text.partition("=") for text in arguments.columns)}
    if arguments.out:
        study.check_destination(arguments.out, _NAME, _TABLES, summary=True)
    with showing_progress():
        check = tvws.check_readings(scenario, arguments.file, arguments.floor, columns)
    warn(check.notes)
    tables = (table.to_string(index=False) for table in wording.tables(check).values() if len(table))
    offer = []
    if check.calibration:
        offer = [f"{wording.fit(check)} {wording.EFFECT} Add these lines to the scenario:", wording.lines(check)]
    cautions = [f"Caution: {caution}" for caution in check.cautions]
    print(
        wording.finding(check), *tables, wording.TERMS, *offer, "\n".join([wording.trial(check), *cautions]), sep="\n\n"
    )
    if arguments.out:
        from tvws.show.report.readings import readings_page

        made = {name: getattr(check, name) for name in _TABLES}
        names = study.save(arguments.out, _NAME, readings_page(check), made, check.summary())
        print(f"saved in {arguments.out}: {', '.join(names)}")
