"""Answers at homes, each from an empty cache, beside the country under the scope of centres. Prints Markdown."""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import tvws
from benchmarks.terrain import point_to_point, question, timed
from tvws.answers.pipeline import layouts
from tvws.answers.pipeline.checking import check_homes
from tvws.answers.pipeline.problems import linked_homes
from tvws.core.runtime import threads
from tvws.core.runtime.resources import app_folder

COLORADO, COUNTRY = "colorado_terrain", "usa_terrain"
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "baseline": (COUNTRY, {"protection.scope": "centre"}),
    "colorado": (COLORADO, {}),
    "centres": (COLORADO, {"protection.scope": "centre"}),
    "max_drop": (COLORADO, {"protection.max_drop": 0.01}),
    "pixels": (COLORADO, {"protection.community_people": 0}),
    "stations": (COLORADO, {"protection.max_station_loss": 0.005}),
    "10percent": (COLORADO, {"propagation.cci_time_percent": 10}),
    "errors": (COLORADO, {"calibration.tv_error_db": 8, "calibration.cci_error_db": 8}),
    "2km": (COLORADO, {"layout.pixel_km": 2}),
    "lithuania": ("lithuania_terrain", {}),
    "lithuania20": ("lithuania_terrain", {"devices.power_dbm": 20}),
    "country": (COUNTRY, {}),
}
_EXAMPLE = {"layout.pixel_km": 20, "devices.per_person": 5, "layout.channels": [21, 23, 24]}
_FOUR_TIMES = {"sampling.homes": 32, "sampling.links": 1200}
SAMPLES: dict[str, tuple[str | None, dict[str, Any], int]] = {
    "seeds-colorado": (COLORADO, {}, 8),
    "seeds-colorado-x4": (COLORADO, _FOUR_TIMES, 2),
    "seeds-example": (None, _EXAMPLE, 8),
    "seeds-example-x4": (None, _EXAMPLE | _FOUR_TIMES, 2),
    "seeds-salt-lake": (COUNTRY, {"layout.bounds": [-112.6, 40.0, -111.2, 41.4]}, 8),
    "seeds-reno": (COUNTRY, {"layout.bounds": [-120.4, 39.0, -119.2, 40.0]}, 8),
}
"""The study (None for examples/terrain.toml), its changes, and how many seeds are tried."""
_MANY_HOMES = 6000
"""Enough to check every one of Colorado's communities but a few."""
_SLIDER_DBM = (27, 33)


def peak_gib() -> float:
    """Return the most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20)


def measure(data: Path, name: str) -> str:
    """Return a row of the table: one case solved and checked, and its harm from a second, larger check."""
    study, changes = CASES[name]
    scenario, read_s, _ = timed(tvws.Scenario.load, data / f"{study}.toml")
    scenario = scenario.replace({"protection.scope": "homes"} | changes)
    solution, solve_s, cpu_s = timed(tvws.solve, scenario)
    cells = [name, study, json.dumps(changes), f"{read_s + solve_s:.1f} s ({cpu_s:.0f} s)"]
    check_s = "" if name == "baseline" else f"{timed(check_homes, solution)[1]:.1f} s"
    low, high = (
        (end or solution.admitted) / solution.demand for end in (solution.admitted_low, solution.admitted_high)
    )
    cells += [
        check_s,
        f"{peak_gib():.2f} GiB",
        f"{solution.gap:.2%}",
        f"{solution.admission_ratio:.2%} ({low:.2%} to {high:.2%})",
    ]
    if check_s:
        check = check_homes(solution, _MANY_HOMES, seed=2)
        cells += [f"{check.viewing_lost_share:.3%}", f"{check.ruined_share:.2%}"]
        cells += [f"{check.overrun_share:.2%} of {check.rows:,}"]
    if name == "colorado":
        for power_dbm in _SLIDER_DBM:
            moved, moved_s, _ = timed(tvws.solve, scenario.replace({"devices.power_dbm": power_dbm}))
            cells[2] += f"; then {power_dbm} dBm: {moved_s:.1f} s and {timed(check_homes, moved)[1]:.1f} s"
    return f"| {' | '.join(cells)} |"


def seeds(name: str, data: Path) -> str:
    """Return how far the totals of several seeds lie from their mean, and how often their ranges hold it."""
    study, changes, count = SAMPLES[name]
    scenario = tvws.Scenario.load(data / f"{study}.toml" if study else app_folder() / "examples/terrain.toml")
    scenario = scenario.replace({"protection.scope": "homes"} | changes)
    solved = [tvws.solve(scenario.replace({"sampling.seed": seed + 1})) for seed in range(count)]
    low, total, high = np.array([[each.admitted_low, each.admitted, each.admitted_high] for each in solved]).T
    mean, widths = total.mean(), total / low - 1
    return (
        f"{name}: {', '.join(f'{each.admission_ratio:.2%}' for each in solved)}; mean {mean / solved[0].demand:.2%}, "
        f"farthest from it {np.abs(total / mean - 1).max():.1%}; ranges of {widths.min():.1%} to {widths.max():.1%}, "
        f"of which {np.sum((low <= mean) & (mean <= high))} hold it; "
        f"{np.median([each.seconds for each in solved]):.0f} s each."
    )


def links_per_second(data: Path) -> str:
    """Both in processor time, once compiled."""
    scenario = tvws.Scenario.load(data / f"{COLORADO}.toml")
    asked, at_homes = question(scenario), scenario.replace({"protection.scope": "homes"})
    point_to_point(asked, 1000)
    (_, paths), _, paths_s = timed(point_to_point, asked, 5)
    homes = layouts.homes(at_homes, drawn := layouts.protected_homes(at_homes))
    linked_homes(at_homes, homes, 10)
    linked, _, links_s = timed(linked_homes, at_homes, homes, each := at_homes.sampling.links)
    cut = np.size(linked.links[0].source)
    return (
        f"Links to Colorado's homes, in a second of one core: {len(drawn) * each / links_s:,.0f} drawn, of which "
        f"{cut / links_s:,.0f} are cut whole. Point-to-point P.1812 from its masts: {paths / paths_s:,.0f}."
    )


OTHERS: dict[str, Callable[[Path], str]] = {name: partial(seeds, name) for name in SAMPLES}
OTHERS["links"] = links_per_second


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(CASES | OTHERS)}; all if none is given")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the folder of the real scenarios")
    parser.add_argument("--here", action="store_true", help="one case, in this process")
    arguments = parser.parse_args()
    data, names = arguments.data, arguments.names or [*CASES, *OTHERS]
    if arguments.here:
        print(f"\n{OTHERS[names[0]](data)}" if names[0] in OTHERS else measure(data, *names))
        return
    if not (data / f"{COLORADO}.toml").exists():
        print(f"There is no {COLORADO}.toml in {data}, so the benchmark at homes is left out.")
        return
    subprocess.run([sys.executable, "-m", "tvws.answers.pipeline.warmup"], stdout=subprocess.DEVNULL, check=True)
    titles = "case, study, changes, solve (processor), check, peak memory, gap, admitted, "
    titles += "viewing lost, homes that lose a channel, constraints over twice their allowance"
    print(f"{threads.cores()} cores.\n\n| {titles.replace(', ', ' | ')} |\n" + "| --- " * 11 + "|", flush=True)
    for name in names:
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-m", "benchmarks.homes", name, "--here", "--data", str(data)]
            subprocess.run(command, env=os.environ | {"TVWS_CACHE_DIR": cache}, check=True)


if __name__ == "__main__":
    main()
