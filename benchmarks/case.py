"""One benchmark case, in a process of its own. Prints its figures as JSON."""

import json
import resource
import sys
import time

import tvws
from benchmarks import baseline


def measure(path: str, changes: dict[str, object], work: str) -> dict[str, float | None]:
    """`work` is a constraint, "baseline", or "validate METHOD" for the validation of the combined optimum."""
    solve, validate, started = tvws.solve, tvws.validate, time.perf_counter()
    scenario = (tvws.Scenario.load(path) if path else tvws.Scenario()).replace(changes)
    if work == "baseline":
        ratio, gap = baseline.admission_ratio(scenario), None
    else:
        solution = solve(scenario, "combined" if work.startswith("validate") else work, cache=False)
        ratio, gap = solution.admission_ratio, solution.gap
        if work.startswith("validate"):
            started, gap = time.perf_counter(), None
            validate(solution, work.split()[1], cache=False)
    seconds, peak = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {"seconds": seconds, "gib": peak / 2 ** (30 if sys.platform == "darwin" else 20), "gap": gap, "ratio": ratio}


if __name__ == "__main__":
    print(json.dumps(measure(*json.loads(sys.argv[1]))))
