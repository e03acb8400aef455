"""Time, peak memory and gap of the solvers, beside the baseline. Prints Markdown."""

import argparse
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from fnmatch import fnmatch
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from tvws.answers.editing.presets import RATIO_PRESETS
from tvws.core.runtime.threads import cores
from tvws.tv_coverage.size import memory_limit_bytes

BASELINE_S = 600
LONGEST_S = 3600
BASELINE_PIXELS_KM = (14, 10, 8, 7)
SQUARE, TABLE, TRACTS, UNIFORM = "sample", "table", "colorado", "colorado_uniform"
COUNTRY, HILLY_TRACTS, HILLY_COUNTRY = "usa", "colorado_terrain", "usa_terrain"
Figures = dict[str, Any]


class Case(NamedTuple):
    study: str
    pixel_km: float
    work: str = "combined"

    @property
    def name(self) -> str:
        return f"{self.study}:{self.pixel_km:g}:{self.work.replace(' ', '-')}"


CASES = [
    Case(SQUARE, 2),
    Case(SQUARE, 1),
    Case(SQUARE, 0.5),
    Case(SQUARE, 2, "exact"),
    Case(SQUARE, 2, "validate montecarlo"),
    Case(TABLE, 2),
    Case(TRACTS, 10),
    Case(TRACTS, 5),
    Case(TRACTS, 2.5),
    Case(TRACTS, 2),
    Case(TRACTS, 5, "validate exact"),
    Case(TRACTS, 5, "exact"),
    Case(UNIFORM, 10),
    Case(UNIFORM, 5),
    Case(UNIFORM, 2.5),
    Case(UNIFORM, 2),
    Case(COUNTRY, 10),
    Case(COUNTRY, 5),
    Case(HILLY_TRACTS, 10),
    Case(HILLY_COUNTRY, 10),
    Case(HILLY_TRACTS, 2),
    Case(HILLY_COUNTRY, 2),
]
STATE_OF = {COUNTRY: TRACTS, HILLY_COUNTRY: HILLY_TRACTS}


def run(case: Case, data: Path) -> Figures | None:
    """None if it fails, or passes its time or this machine's memory."""
    changes: dict[str, object] = {"layout.pixel_km": case.pixel_km}
    if case.study == TABLE:
        changes["receiver.protection_ratio_db"] = RATIO_PRESETS["dvb-t"].ratios_db
    path = "" if case.study in (SQUARE, TABLE) else str(data / f"{case.study}.toml")
    command = [sys.executable, "-m", "benchmarks.case", json.dumps([path, changes, case.work])]
    with psutil.Popen(command, stdout=subprocess.PIPE) as process:
        deadline = time.monotonic() + (BASELINE_S if case.work == "baseline" else LONGEST_S)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                if time.monotonic() > deadline or process.memory_info().rss > memory_limit_bytes():
                    process.kill()
            time.sleep(0.2)
        return None if process.returncode else json.loads(process.stdout.read())


def row(case: Case, figures: Figures | None, coarser: Figures | None = None) -> str:
    cells = ["did not finish in its time and this machine's memory", "", "", "", "", ""]
    if figures:
        gap = "" if figures["gap"] is None else f"{figures['gap']:.3%}"
        growth = f"×{figures['seconds'] / coarser['seconds']:.1f}" if coarser else ""
        times = f"{figures['seconds']:.2f} s", f"{figures['cpu_s']:.1f} s"
        cells = [*times, growth, f"{figures['gib']:.2f} GiB", gap, f"{figures['ratio']:.4f}"]
    return "| " + " | ".join([case.study, f"{case.pixel_km:g} km", case.work, *cells]) + " |"


def against_baseline(data: Path) -> Iterator[str]:
    largest: tuple[Case, Figures] | None = None
    for pixel_km in BASELINE_PIXELS_KM:
        if largest and largest[1]["seconds"] * (largest[0].pixel_km / pixel_km) ** 4 > BASELINE_S:
            break  # Its time grows at least as fast as its matrix.
        figures = run(case := Case(UNIFORM, pixel_km, "baseline"), data)
        yield row(case, figures)
        if figures is None:
            break
        largest = Case(UNIFORM, pixel_km), figures
    if largest and (ours := run(largest[0], data)):
        case, theirs = largest
        yield row(case, ours)
        yield (
            f"\nOn the baseline's largest case tvws is {theirs['seconds'] / ours['seconds']:.0f} times faster, "
            f"in 1/{theirs['gib'] / ours['gib']:.0f} of the memory."
        )


def to_the_country(done: dict[tuple[str, float, str], Figures | None]) -> Iterator[str]:
    for (study, pixel_km, work), country in done.items():
        if country and (state := done.get((STATE_OF.get(study, ""), pixel_km, work))):
            pixels, seconds, gib = (country[name] / state[name] for name in ("pixels", "seconds", "gib"))
            yield (
                f"\nFrom {STATE_OF[study]} to {study} at {pixel_km:g} km: ×{pixels:.0f} the pixels, "
                f"×{seconds:.1f} the time, ×{gib:.1f} the memory."
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="cases such as usa:10:combined or '*:2:*'; all if none is given")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the folder of the real scenarios")
    parser.add_argument("--no-baseline", action="store_true", help="leave out the baseline, as naming cases does")
    arguments = parser.parse_args()
    chosen = [case for case in CASES if any(fnmatch(f"{case.name}:", f"{name}:*") for name in arguments.names or "*")]
    if not chosen:
        parser.error(f"no such case; there are {', '.join(case.name for case in CASES)}")
    has_data = (arguments.data / f"{UNIFORM}.toml").exists()
    subprocess.run([sys.executable, "-m", "tvws.answers.pipeline.warmup"], stdout=subprocess.DEVNULL, check=True)
    print(f"{cores()} cores." + ("" if has_data else f" No real scenarios in {arguments.data}: they are left out."))
    titles = "time", "processor time", "against twice the pixel", "peak memory", "gap", "admission ratio"
    print("\n| " + " | ".join(["study", "pixel", "work", *titles]) + " |\n" + "| --- " * 9 + "|")
    done: dict[tuple[str, float, str], Figures | None] = {}
    for case in chosen:
        if has_data or case.study in (SQUARE, TABLE):
            done[case[:3]] = run(case, arguments.data)
            print(row(case, done[case[:3]], done.get((case.study, 2 * case.pixel_km, case.work))), flush=True)
    with_baseline = has_data and not arguments.no_baseline and not arguments.names
    for line in chain(against_baseline(arguments.data) if with_baseline else (), to_the_country(done)):
        print(line, flush=True)


if __name__ == "__main__":
    main()
