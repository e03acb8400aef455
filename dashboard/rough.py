"""A quick first figure, solved to a looser gap.

The wrap-around square with a table of protection ratios has lost most of its symmetry, and so takes seconds to solve.
The first page shows this figure meanwhile, and says that it may still rise.
"""

from dashboard import waiting
from dashboard.work import Study
from tvws.answers.analysis.outcome import LINEAR, Outcome
from tvws.answers.pipeline.solving import is_cached
from tvws.answers.wording import claims

_GAP = 0.05
"""It takes about a third of the time."""
_WORTH_IT_S = 1.0


def linear_outcomes(given: Study) -> dict[str, Outcome]:
    """Return the outcomes of the linear constraints that are ready, by constraint, with Combined first."""
    scenario, names = given.scenario, tuple(reversed(LINEAR))
    slow = scenario.layout.kind == "wraparound" and not scenario.flat_ratios and not scenario.solver.gap
    if not slow or given.seconds("combined") < _WORTH_IT_S or is_cached(scenario, "combined"):
        return given.outcomes(*names)
    first = Study(scenario.replace({"solver.gap": _GAP}), given.size, "rough").outcomes("combined")
    final = given.outcomes(*names, wait=False) if first else {}
    if first and "combined" not in final:
        waiting.say(f"This is a first figure, which may still rise. {claims.status(first['combined'].claim)}.")
    return first | final
