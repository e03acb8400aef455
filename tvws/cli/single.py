"""The commands about one solution: solve, validate, channels and margin.

`register` declares their flags. Each command is a function of the parsed arguments, which prints its results. They
import the solvers only when they run, so that --help and bad input are answered at once.
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

import tvws
from tvws.cli import console
from tvws.cli.console import Commands, claimed, command, show, showing_progress, warn
from tvws.core.errors import InputError
from tvws.core.scope import Scope

if TYPE_CHECKING:
    from tvws import Solution, Validation

_QUICK_PAIRS = 200_000


def register(commands: Commands) -> None:
    """Add these commands and their flags to the parser."""
    parser = command(commands, "solve", solve, "find the most devices that TV reception allows")
    console.add_scenario(parser)
    parser.add_argument(
        "--constraint",
        default="combined",
        help="cci, aci, combined (the default), exact, the rule fcc or single, or table for a table of permitted power",
    )
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="stop then, with the best allocation so far"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="spread the work over a dask.distributed cluster")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write a result folder")

    parser = command(commands, "validate", validate, "find the location probability of every covered pair")
    parser.add_argument("result", type=Path, metavar="DIR", help="a result folder; the findings are added to it")
    parser.add_argument("--method", default="exact", help="exact (the default), montecarlo or fenton-wilkinson")
    parser.add_argument("--trials", type=int, default=10_000, metavar="N", help="Monte Carlo trials (default 10000)")
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="seed of trials and homes (default 1)")
    parser.add_argument("--refine", type=int, default=1, metavar="N", help="judge on pixels N times smaller")
    parser.add_argument(
        "--homes", type=int, metavar="N", help="also check it at N homes that no solve saw, such as 2000"
    )
    text = "judge the same devices under another scenario with the same pixels and classes"
    parser.add_argument("--under", type=Path, metavar="SCENARIO", help=text)
    parser.add_argument("--out", type=Path, metavar="DIR", help="write a new result folder, and leave the first alone")

    parser = command(commands, "channels", channels, "list what may be used at one place")
    parser.add_argument("result", type=Path, metavar="DIR", help="a result folder")
    for flag, unit in (("latitude", "DEGREES"), ("longitude", "DEGREES"), ("x-km", "KM"), ("y-km", "KM")):
        parser.add_argument(f"--{flag}", type=float, metavar=unit)
    parser.add_argument("--place", metavar="TEXT", help='in place of those, a town\'s name or "LAT, LON"')

    console.add_scenario(command(commands, "margin", margin, "find the least margin that makes `combined` safe"))


def solve(arguments: argparse.Namespace) -> None:
    """Solve a scenario, check the answer where that is quick, and print it. With --out, save it too."""
    scenario = console.scenario(arguments)
    if arguments.time_limit is not None:
        scenario = scenario.replace({"solver.time_limit_s": arguments.time_limit})
    if arguments.out:
        from tvws.answers.storage.folder import check_destination

        check_destination(arguments.out)
    with showing_progress(), tvws.on_cluster(arguments.scheduler):
        solution = tvws.solve(scenario, arguments.constraint, cache=not arguments.no_cache)
        solution, check = _quickly_checked(solution, arguments)
    warn(solution.notes)
    show(_of_solution(solution, check))
    if arguments.out:
        solution.save(arguments.out)
        show({"saved in": str(arguments.out)})


def validate(arguments: argparse.Namespace) -> None:
    """Check a stored result, perhaps under another scenario, print the findings, and store them with it."""
    from tvws.answers.pipeline.solution import with_check
    from tvws.answers.storage.folder import check_destination

    solution, out = tvws.Solution.load(arguments.result), arguments.out
    other = arguments.under and tvws.Scenario.load(arguments.under)
    if other and out and out.resolve() == arguments.result.resolve():
        raise InputError(f"--out {out} is the result that is judged, which would be lost. Name another folder.")
    if out and out.resolve() != arguments.result.resolve():
        check_destination(out)
    stored = None if other else solution.homes
    settings = arguments.trials, arguments.seed, arguments.refine
    with showing_progress():
        solution = tvws.judge_under(solution, other) if other else solution
        if arguments.homes is not None:
            homes = tvws.check_homes(solution, arguments.homes, arguments.seed, cache=not arguments.no_cache)
            solution = with_check(solution, homes)
        check = tvws.validate(solution, arguments.method, *settings, cache=not arguments.no_cache)
    warn(solution.notes)
    show(
        {"constraint": solution.constraint}
        | _of_validation(solution, check)
        | _at_homes(solution)
        | claimed(solution, check)
    )
    if stored and solution.homes and solution.homes.count < stored.count:
        warn([f"The result keeps its stored check at {stored.count:,} homes, which is larger than this one."])
        solution = with_check(solution, stored)
    if out:
        solution.save(out, check)
        show({"saved in": str(out)})
    elif other:
        warn(["Nothing is saved. --out DIR writes this as a result folder."])
    elif arguments.result.is_dir():
        solution.save(arguments.result, check)


def channels(arguments: argparse.Namespace) -> None:
    """Print the channels of one pixel of a stored result, with what the rules permit there."""
    from tvws.answers.analysis.place import channels_of, find_place, pixel_at, rules_at
    from tvws.rules.fcc import EDITION

    solution = tvws.Solution.load(arguments.result)
    position = arguments.latitude, arguments.longitude, arguments.x_km, arguments.y_km
    if arguments.place and any(each is not None for each in position):
        raise InputError("Give either --place or a position, and not both.")
    with showing_progress():
        town = find_place(solution, arguments.place) if arguments.place else None
        pixel = town.pixel if town else pixel_at(solution, *position)
        table, is_table = channels_of(solution, pixel), solution.at_permitted_power
        if not is_table:
            table = table.join(rules_at(solution.scenario, pixel).drop(columns="channel"))
        solution, check = _quickly_checked(solution, arguments)
    warn(solution.notes)
    area_km2 = solution.pixels.area_km2.iloc[0]
    named = {"place": town.name} if town else {}
    show(named | {"pixel": f"{pixel}, of {area_km2:.3g} km²; devices are counted over all of it"})
    if is_table:
        _as_a_database(solution, pixel)
        table = table[table.status != "closed"].drop(columns=[name for name in table if name.startswith("devices: ")])
    show({"constraint": solution.constraint, "status": solution.status} | claimed(solution, check))
    formats = {"float_format": "{:.1f}".format, "formatters": {"receiving_share": "{:.0%}".format}}
    print(table.drop(columns="pixel").to_string(index=False, na_rep="", **formats))
    if not is_table:
        print(
            "fcc and single say whether that rule lets a device use the channel here at its own power. fcc_dbm and "
            f"single_dbm give the greatest power that the rule permits to any class. The FCC rule is {EDITION}."
        )
    print("This is a planning tool, not a certified database.")


def _as_a_database(solution: "Solution", pixel: int) -> None:
    from tvws.answers.analysis.power_tables import permitted_at
    from tvws.answers.wording import power_tables as wording

    for _, rows in permitted_at(solution, pixel).groupby("device", sort=False):
        print("", wording.permitted(rows), *(f"  {reason}" for reason in wording.why_no_more(rows)), sep="\n")
    print()


def margin(arguments: argparse.Namespace) -> None:
    """Print the least safety margin with which `combined` protects TV reception, and its cost."""
    from tvws.answers.results.claim import needs_homes
    from tvws.answers.wording import claims as wording

    scenario = console.scenario(arguments)
    with showing_progress():
        found = tvws.safe_margin(scenario, cache=not arguments.no_cache)
    warn(scenario.notes)
    least = "none up to 40 dB" if found.margin_db is None else f"{found.margin_db:g} dB"
    violated = f"{found.violated_share_without_margin:.2%} of covered pairs violated"
    where = "by the check at homes" if needs_homes(scenario) else wording.where_in(scenario)
    show(
        {
            "safe margin": f"{least}, judged {where}",
            "without it": f"admission ratio {found.ratio_without_margin:.4f}, {violated}",
            "with it": f"admission ratio {found.admission_ratio:.4f}, {found.cost:.1%} fewer devices",
        }
    )


def _quickly_checked(solution: "Solution", arguments: argparse.Namespace) -> tuple["Solution", "Validation | None"]:
    """Add the check that measures the viewing lost, if it takes no more than seconds or the solve was at homes."""
    from tvws.answers.pipeline import checking
    from tvws.answers.pipeline.checking import check_homes
    from tvws.answers.pipeline.solution import with_check
    from tvws.answers.results.claim import needs_homes
    from tvws.interference import exact

    scenario, check, cache = solution.scenario, solution.validation, not arguments.no_cache
    small, at_homes = len(solution.protection) <= _QUICK_PAIRS, scenario.protection.scope is Scope.HOMES
    if not ((small or at_homes) and exact.applies(scenario.propagation.tv_sigma_db)):
        return solution, check
    if needs_homes(scenario):
        solution = with_check(solution, solution.homes or check_homes(solution, cache=cache))
    over_terrain = scenario.terrain is not None and scenario.terrain.cci_model == "p1812" and not at_homes
    if check is None and small and scenario.has_population and not over_terrain:
        check = checking.validate(solution, cache=cache)
    return solution, check


def _at_homes(solution: "Solution") -> dict[str, str]:
    from tvws.answers.analysis.audience_losses import audience_losses
    from tvws.answers.wording import households

    if (check := solution.homes) is None or not check.count:
        return {}
    return {
        "homes": f"{check.count:,} that no solve saw, seed {check.seed}",
        "in outage": f"{check.ruined_share:.4f} of them lose a channel: their chance of a picture falls under 0.5",
        "over allowance": f"{check.overrun_share:.4f} of {check.rows:,} pairs of a community and a TV channel lose "
        "over twice what they are allowed",
        "stations": households.stations(check),
        "multiplexes": households.multiplexes(audience_losses(solution, None)),
    }


def _of_solution(solution: "Solution", check: "Validation | None") -> dict[str, str]:
    from tvws.answers.results.claim import claim
    from tvws.answers.wording import claims as wording
    from tvws.answers.wording import power_tables

    proof = "no upper bound is known"
    if solution.upper_bound is not None:
        proof = f"upper bound {solution.upper_bound:,.0f}, gap {solution.gap:.3%}"
        proof += ", for this sample of homes" * ("community" in solution.pixels)
    lines = {
        "constraint": solution.constraint,
        "status": f"{solution.status} ({proof})",
        "admitted": f"{solution.admitted:,.0f} of {solution.demand:,.0f} devices",
        "admission ratio": f"{solution.admission_ratio:.4f}",
    }
    if ends := wording.total_range(solution):
        lines["admitted"] = f"{wording.devices(solution)} of {solution.demand:,.0f} devices"
        lines["admission ratio"] = f"{solution.admission_ratio:.4f}, or about {wording.ratio(solution)}"
        lines["range"] = f"{ends} devices with another sample of homes, 19 times in 20"
    if len(classes := solution.by_class) > 1:
        for number, row in enumerate(classes.itertuples(), 1):
            lines[f"  class {number}"] = (
                f"{row.device}: {row.admitted:,.0f} of {row.demand:,.0f} ({row.admission_ratio:.4f})"
            )
    if solution.at_permitted_power:
        lines["status"] = f"{solution.status} ({wording.status(claim(solution))})"
        lines["power"] = "\n  ".join([power_tables.mean(solution), *power_tables.served(solution)])
        lines |= {"more demand": twice} if (twice := power_tables.twice_the_demand(solution)) else {}
    return lines | claimed(solution, check) | {"seconds": f"{solution.seconds:.2f}"}


def _of_validation(solution: "Solution", check: "Validation") -> dict[str, str]:
    from tvws.answers.results.claim import claim
    from tvws.answers.wording import claims as wording

    method = {
        "exact": f"exact, to within {check.error_bound or 0:.1g}",
        "montecarlo": f"montecarlo, {check.trials or 0:,} trials, seed {check.seed}",
        "fenton-wilkinson": "fenton-wilkinson, only a rough guide",
    }[check.method]
    violated = check.protection.violated
    lines = {
        "method": method,
        "judged": wording.where(claim(solution, check)),
        "violated share": f"{check.violated_share:.4f} ({violated.sum():,} of {len(violated):,} pairs)",
    }
    if check.method == "montecarlo":
        lines["undecided share"] = f"{check.undecided_share:.4f} (too close to the requirement to call)"
    lines["lowest q2"] = "none: nothing is covered" if check.min_q2 is None else f"{check.min_q2:.4f}"
    lines["required q2"], lines["mean shortfall"] = f"{check.required_q2:g}", f"{check.mean_shortfall:.4f}"
    lines["mean shortfall"] += " (how far q2 is under its requirement, in the violated pairs)"
    if check.scope == "homes":
        lines["required q2"] += (
            ", on average over a community. A pair is violated only where its community's allowance is exceeded, so "
            "the q2 of one pixel may be lower"
        )
    if check.people_in_violated_pixels is not None:
        lines["people affected"] = f"{check.people_in_violated_pixels:,.0f} live in violated pixels"
    return lines
