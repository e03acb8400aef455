"""Answers at homes, each from an empty cache, beside the country under the scope of centres. Prints Markdown."""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import tvws
from benchmarks.terrain import point_to_point, question, timed
from tvws.answers.pipeline import layouts
from tvws.answers.pipeline.exposures import exposure
from tvws.base.runtime import threads

COLORADO, COUNTRY = "colorado_terrain", "usa_terrain"
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "baseline": (COUNTRY, {"protection.scope": "centre"}),
    "colorado": (COLORADO, {}),
    "centres": (COLORADO, {"protection.scope": "centre"}),
    "max_drop": (COLORADO, {"protection.max_drop": 0.01}),
    "twice": (COLORADO, {"sampling.homes": 16, "sampling.links": 600}),
    "errors": (COLORADO, {"calibration.tv_error_db": 8, "calibration.cci_error_db": 8}),
    "2km": (COLORADO, {"layout.pixel_km": 2}),
    "lithuania": ("lithuania_terrain", {}),
    "country": (COUNTRY, {}),
}
_SEEDS = {8: 8, 32: 4, 96: 2}
"""By `sampling.homes`, how many are tried."""
_MANY_HOMES = 10_000
"""The overrun share of the usual 2,000 is good to about a third of itself."""


def measure(data: Path, name: str) -> str:
    study, changes = CASES[name]
    scenario, read_s, _ = timed(tvws.Scenario.load, data / f"{study}.toml")
    solution, solve_s, cpu_s = timed(tvws.solve, scenario.replace({"protection.scope": "homes"} | changes))
    cells = [name, study, json.dumps(changes), f"{read_s + solve_s:.1f} s ({cpu_s:.0f} s)"]
    check_s = "" if name == "baseline" else f"{timed(tvws.check_homes, solution)[1]:.1f} s"
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20)
    cells += [check_s, f"{peak:.2f} GiB", f"{solution.gap:.2%}", f"{solution.admission_ratio:.2%}"]
    if check_s:
        check = tvws.check_homes(solution, _MANY_HOMES, seed=2)
        cells += [
            f"{check.viewers_lost:,.0f}",
            f"{check.ruined_share:.1%}",
            f"{check.overrun_share:.2%} of {check.rows:,}",
        ]
    return f"| {' | '.join(cells)} |"


def seeds(data: Path) -> str:
    scenario = tvws.Scenario.load(data / f"{COLORADO}.toml").replace({"protection.scope": "homes"})
    lines = ["| sampling.homes | admitted on Colorado, from seed 1 on |", "| --- | --- |"]
    for homes, count in _SEEDS.items():
        each = (scenario.replace({"sampling.homes": homes, "sampling.seed": seed + 1}) for seed in range(count))
        admitted = ", ".join(f"{tvws.solve(own, cache=False).admission_ratio:.1%}" for own in each)
        lines.append(f"| {homes} | {admitted} |")
    return "\n".join(lines)


def links_per_second(data: Path) -> str:
    """Both in processor time, once compiled."""
    scenario = tvws.Scenario.load(data / f"{COLORADO}.toml")
    asked, at_homes = question(scenario), scenario.replace({"protection.scope": "homes"})
    point_to_point(asked, 1000)
    (_, paths), _, paths_s = timed(point_to_point, asked, 5)
    homes = layouts.homes(at_homes, drawn := layouts.protected_homes(at_homes))
    exposure(at_homes, homes, 10)
    exposed, _, links_s = timed(exposure, at_homes, homes, each := at_homes.sampling.links)
    cut = np.size(exposed.links[0].source)
    return (
        f"Links to Colorado's homes, in a second of one core: {len(drawn) * each / links_s:,.0f} drawn, of which "
        f"{cut / links_s:,.0f} are cut whole. Point-to-point P.1812 from its masts: {paths / paths_s:,.0f}."
    )


OTHERS = {"seeds": seeds, "links": links_per_second}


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
    titles = "case, study, changes, solve (processor), check, peak memory, gap, admitted, viewers lost, ruined, overrun"
    print(f"{threads.cores()} cores.\n\n| {titles.replace(', ', ' | ')} |\n" + "| --- " * 11 + "|", flush=True)
    for name in names:
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-m", "benchmarks.homes", name, "--here", "--data", str(data)]
            subprocess.run(command, env=os.environ | {"TVWS_CACHE_DIR": cache}, check=True)


if __name__ == "__main__":
    main()
