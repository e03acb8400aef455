"""The subcommands that take many solves: `sweep`, `reproduce`, `cases` and `rules`.

Each prints a table, and saves it with an HTML page in the folder of --out. That folder is checked before the work
starts, so that a long run cannot end with nowhere to go.
"""

import argparse
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tvws
from tvws.cli import console
from tvws.cli.console import Commands, command, showing_progress, warn
from tvws.core.errors import InputError, TvwsError

if TYPE_CHECKING:
    import pandas as pd

JOURNAL = ".sweep-journal"
_HEADLINES = [
    "constraint",
    "admitted",
    "admission_ratio",
    "viewing_lost_share",
    "violated_share",
    "min_q2",
    "mean_shortfall",
    "status",
]
_MOST_NOTES = 20


def register(commands: Commands) -> None:
    """Add these subcommands to the command line."""
    parser = command(commands, "sweep", sweep, "solve and validate over a grid of parameter values")
    console.add_scenario(parser)
    text = "a scenario key and its values, or the preset fig7, fig8 or pixel; repeat it to solve every combination"
    parser.add_argument("--vary", action="append", required=True, metavar="KEY=A,B,C", help=text)
    text = "cci, aci, combined, exact, or the rules fcc and single; repeat it for several (default: the first four)"
    parser.add_argument("--constraint", action="append", help=text)
    parser.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="solve on the dask.distributed cluster with this scheduler, as in tcp://HOST:8786",
    )
    parser.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="the most processes to use on this machine (default: one for each core)",
    )
    text = "the folder for sweep.csv and sweep.html; an interrupted sweep resumes from here"
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help=text)

    parser = command(commands, "reproduce", reproduce, "redraw the paper's Figs. 3 to 8 and check its claims")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the folder for claims.csv and paper.html"
    )

    parser = command(commands, "cases", cases, "compare the paper's cases A to D")
    console.add_scenario(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="the folder for cases.csv and cases.html")

    parser = command(commands, "rules", rules, "compare today's rules with the optimum")
    console.add_scenario(parser)
    text = "skip the two slowest parts: the optimum at other limits on TV loss, and the safe multiple-device margin"
    parser.add_argument("--quick", action="store_true", help=text)
    text = "compare the power table with today's rules instead, with every device at its permitted power"
    parser.add_argument("--tables", action="store_true", help=text)
    parser.add_argument("--out", type=Path, metavar="DIR", help="the folder for the comparison as HTML and CSV")


def sweep(arguments: argparse.Namespace) -> None:
    """Solve and validate every combination of the varied values, resuming an interrupted sweep if there is one."""
    from tvws.answers.storage.folder import check_study_destination
    from tvws.answers.studies import sweep as study
    from tvws.answers.studies.sweep import is_journal

    scenario, vary, journal = console.scenario(arguments), _varied(arguments.vary), arguments.out / JOURNAL
    check_study_destination(arguments.out, "sweep", ["sweep"])
    if os.path.lexists(journal) and not is_journal(journal):
        raise InputError(
            f"A sweep records its progress in {journal}, but that file holds something else, which would be lost. "
            "Move it away, or choose another folder with --out."
        )
    settings = {"scheduler": arguments.scheduler, "workers": arguments.workers, "cache": not arguments.no_cache}
    try:
        with showing_progress():
            table = study.sweep(scenario, vary, arguments.constraint or study.CONSTRAINTS, resume=journal, **settings)
    except (KeyboardInterrupt, TvwsError):
        warn(["The finished points are kept. Run the same command to resume."] if journal.exists() else [])
        raise
    from tvws.report.studies import sweep_page

    _show(table, list(vary))
    _save(arguments.out, {"sweep": table}, "sweep", sweep_page(scenario, table, list(vary)))
    with suppress(OSError):
        if is_journal(journal):
            journal.unlink(missing_ok=True)
    _fail_if_all_failed(table)


def reproduce(arguments: argparse.Namespace) -> None:
    """Solve the paper's sample study again, and print the verdict on each of its claims."""
    from tvws.answers.storage.folder import check_study_destination
    from tvws.answers.studies import paper
    from tvws.report.studies import paper_page

    check_study_destination(arguments.out, "paper", ["claims", "runs", "rings", "budgets"])
    with showing_progress():
        found = paper.reproduce(cache=not arguments.no_cache)
    warn(found.notes)
    for claim, statement, *verdicts in [found.verdicts.columns, *found.verdicts.to_numpy()]:
        print(f"{claim:<7}{''.join(f'{verdict:<9}' for verdict in verdicts)}{statement}")
    _save(arguments.out, {"claims": found.claims} | found.tables, "paper", paper_page(found))


def cases(arguments: argparse.Namespace) -> None:
    """Compare the paper's cases A to D for a scenario."""
    from tvws.answers.storage.folder import check_study_destination
    from tvws.answers.studies.paper import case_findings, case_notes, compare_cases
    from tvws.report.studies import cases_page

    scenario = console.scenario(arguments)
    if arguments.out:
        check_study_destination(arguments.out, "cases", ["cases"])
    with showing_progress():
        table = compare_cases(scenario, cache=not arguments.no_cache)
    warn(case_notes(scenario))
    _show(table, ["case"])
    print("", *case_findings(table), sep="\n")
    if arguments.out:
        _save(arguments.out, {"cases": table}, "cases", cases_page(scenario, table))


def rules(arguments: argparse.Namespace) -> None:
    """Compare today's rules with the optimum for a scenario."""
    from tvws.answers.storage.folder import check_study_destination
    from tvws.answers.wording import claims, results
    from tvws.answers.wording import rules as wording
    from tvws.report.rules import exclusion_lines, rules_page

    scenario, cache, whole = console.scenario(arguments), not arguments.no_cache, not arguments.quick
    if arguments.tables:
        _power_tables(arguments, scenario)
        return
    if arguments.out:
        check_study_destination(
            arguments.out, "rules", ["rules", *["frontier"] * whole, *["exclusions"] * bool(scenario.exclusions)]
        )
    with showing_progress():
        found = tvws.compare_rules(scenario, frontier=whole, margin=whole, cache=cache)
        costs = tvws.exclusion_costs(scenario, cache=cache) if scenario.exclusions else None
    warn(results.notes(outcome.solution for outcome in found.outcomes.values()))
    held = found.optimum.claim
    print(*filter(None, [wording.finding(found), wording.otherwise(found)]), sep="\n")
    print(*claims.cautions(held), "", wording.table(found).to_string(index=False), "", sep="\n")
    said = [
        *wording.verdicts(found),
        wording.columns(found),
        f"Reception is {claims.checked(held)}. {claims.model(held)}",
    ]
    said += [f"{wording.NAMES[rule]}: {wording.places(found, rule)}." for rule in found.rules]
    said += [wording.margin(found.margin)] if found.margin else []
    print(*said, *exclusion_lines(costs), wording.LIMITS, sep="\n")
    if arguments.out:
        tables = {"rules": found.table, "frontier": found.frontier, "exclusions": costs}
        made = {name: table for name, table in tables.items() if table is not None}
        _save(arguments.out, made, "rules", rules_page(found, costs))


def _power_tables(arguments: argparse.Namespace, scenario: "tvws.Scenario") -> None:
    from tvws.answers.storage.folder import check_study_destination
    from tvws.answers.wording import claims, results
    from tvws.answers.wording import power_tables as wording
    from tvws.report.power_tables import tables_page

    if arguments.out:
        check_study_destination(arguments.out, "tables", ["tables", "curves"])
    with showing_progress():
        found = tvws.compare_tables(scenario, margin=not arguments.quick, cache=not arguments.no_cache)
    warn(results.notes(outcome.solution for outcome in found.outcomes.values()))
    own = found.outcomes["table"]
    print(wording.ABOUT, "", wording.table(found).to_string(index=False), "", sep="\n")
    said = [wording.mean(own.solution), f"{claims.status(own.claim)}.", wording.twice_the_demand(own.solution)]
    said += [wording.finding(found), f"Reception is {claims.checked(own.claim)}. {claims.model(own.claim)}"]
    print(*filter(None, said), wording.LAND, wording.LIMITS, sep="\n")
    if arguments.out:
        _save(arguments.out, {"tables": found.table, "curves": found.curves}, "tables", tables_page(found))


def _varied(given: Sequence[str]) -> dict[str, Sequence[Any]]:
    """Return the values of each scenario key, from the arguments of --vary."""
    from tvws.answers.studies.sweep import SWEEP_PRESETS

    vary: dict[str, Sequence[Any]] = {}
    for text in given:
        if text in SWEEP_PRESETS:
            ((key, values),) = SWEEP_PRESETS[text].vary.items()
        elif "=" not in text:
            presets = ", ".join(SWEEP_PRESETS)
            raise InputError(f"--vary {text}: write KEY=A,B,C, as in devices.power_dbm=20,30,40, or one of {presets}.")
        else:
            key, listed = console.assignment(text, "--vary")
            values = _values(key, listed)
        if key in vary:
            raise InputError(f"--vary names {key} twice. Give all its values at once, as in {key}=A,B,C.")
        vary[key] = values
    return vary


def _values(key: str, text: str) -> tuple[Any, ...]:
    """Parse the values of one key: as a TOML list if possible, so that a value may hold commas of its own."""
    from tvws.scenario.parsing import parse_value

    if isinstance(listed := parse_value(f"[{text}]"), list):
        return tuple(listed)
    if not all(parts := [part.strip() for part in text.split(",")]):
        raise InputError(f"--vary {key}={text} has an empty value.")
    return tuple(map(parse_value, parts))


def _show(table: "pd.DataFrame", keys: list[str]) -> None:
    from tvws.answers.studies.measure import remarks_of, to_show

    remarks = remarks_of(table, keys)
    warn(remarks[:_MOST_NOTES])
    if more := len(remarks[_MOST_NOTES:]):
        warn([f"{more} more notes are in the columns `notes` and `error` of the table that --out saves."])
    shown = (
        table[keys]
        .astype("str")
        .join(to_show(table).filter([*_HEADLINES, "mean_eirp_dbm"]))
        .assign(status=table.status.replace("", "failed"))
    )
    print(shown.to_string(index=False, na_rep="", float_format="{:.4f}".format))


def _fail_if_all_failed(table: "pd.DataFrame") -> None:
    from tvws.answers.studies.measure import FAULT

    if (table.error != "").all():
        kind = TvwsError if table.error.str.startswith(FAULT).any() else InputError
        raise kind(f"No point of the sweep could be solved. {table.error.iloc[0]}")


def _save(folder: Path, tables: dict[str, "pd.DataFrame"], name: str, page: str) -> None:
    from tvws.answers.storage.folder import save_study

    print(f"saved in {folder}: {', '.join(save_study(folder, name, page, tables))}")
