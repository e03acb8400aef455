"""The power table, each case from an empty cache, beside the country under the scope of centres. Prints Markdown."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import tvws
from benchmarks import homes
from benchmarks.terrain import timed
from tvws.answers.pipeline.checking import check_homes
from tvws.answers.wording import power_tables as wording

_MANY_HOMES = 6000
_SEEDS = 4


def _study(data: Path, name: str) -> tvws.Scenario:
    return tvws.Scenario.load(data / f"{name}.toml").replace({"devices.power_dbm": 36})


def _solved(scenario: tvws.Scenario) -> tuple[tvws.Solution, str]:
    solution, solve_s, _ = timed(tvws.solve, scenario, "table")
    check, check_s, _ = timed(check_homes, solution)
    return solution, (
        f"solved in {solve_s:.1f} s and checked in {check_s:.1f} s, with {homes.peak_gib():.2f} GiB; mean "
        f"{solution.mean_eirp_dbm:.2f} dBm, bound {solution.mean_eirp_bound_dbm:.2f} dBm; viewing lost "
        f"{check.lost_share:.2%}, {check.ruined_share:.2%} of homes lose a channel, {check.overrun_share:.2%} of "
        f"{check.rows:,} constraints over twice their allowance. {' '.join(wording.served(solution))}"
    )


def colorado(data: Path) -> None:
    """Print the times from an empty cache and with the links cached, the harm, the seeds and today's rules."""
    scenario = _study(data, homes.COLORADO)
    solution, said = _solved(scenario)
    print(f"- Colorado: {said}")
    print(f"- With the links cached, at 33 dBm: {_solved(scenario.replace({'devices.power_dbm': 33}))[1]}")
    check = check_homes(solution, _MANY_HOMES, seed=3)
    print(f"- At {_MANY_HOMES:,} homes, {check.overrun_share:.2%} of {check.rows:,} are over twice their allowance.")
    means = (tvws.solve(scenario.replace({"sampling.seed": seed + 1}), "table").mean_eirp_dbm for seed in range(_SEEDS))
    print(f"- The means of {_SEEDS} seeds: {', '.join(f'{mean:.2f}' for mean in means)} dBm.\n")
    found = tvws.compare_tables(scenario)
    print(f"```\n{wording.table(found).to_string(index=False)}\n```\n\n{wording.finding(found)}")
    print(wording.twice_the_demand(found.outcomes["table"].solution))


def country(data: Path) -> None:
    """Print the time and the figures of the contiguous United States."""
    print(f"- The country: {_solved(_study(data, homes.COUNTRY))[1]}")


def baseline(data: Path) -> None:
    """Print the time of the country at pixel centres, by which machines are compared."""
    scenario = tvws.Scenario.load(data / f"{homes.COUNTRY}.toml").replace({"protection.scope": "centre"})
    print(f"- The baseline, the country at pixel centres: {timed(tvws.solve, scenario)[1]:.1f} s.")


def main() -> None:
    cases: dict[str, Callable[[Path], None]] = {case.__name__: case for case in (baseline, colorado, country)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(cases)}; all if none is given")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the folder of the real scenarios")
    parser.add_argument("--here", action="store_true", help="one case, in this process")
    arguments = parser.parse_args()
    if arguments.here:
        cases[arguments.names[0]](arguments.data)
    elif not (arguments.data / f"{homes.COLORADO}.toml").exists():
        print(f"There is no {homes.COLORADO}.toml in {arguments.data}, so the benchmark of power tables is left out.")
    else:
        subprocess.run([sys.executable, "-m", "tvws", "warmup"], stdout=subprocess.DEVNULL, check=True)
        for name in arguments.names or cases:
            with tempfile.TemporaryDirectory() as cache:
                command = [sys.executable, "-m", "benchmarks.power", name, "--here", "--data", str(arguments.data)]
                subprocess.run(command, env=os.environ | {"TVWS_CACHE_DIR": cache}, check=True)


if __name__ == "__main__":
    main()
