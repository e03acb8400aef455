"""How many portable devices the unused TV channels can carry, without harming TV reception.

The names in `__all__` are the public interface, and are kept from release to release. Submodules are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tvws.core.errors import InputError, MethodError, StorageError, TvwsError
from tvws.version import __version__

if TYPE_CHECKING:
    from tvws.answers.analysis.audience_losses import check_homes, validate
    from tvws.answers.analysis.margin import safe_margin
    from tvws.answers.analysis.measurements import check_readings
    from tvws.answers.analysis.place import channels_at, profile_at, rules_at
    from tvws.answers.analysis.power_tables import compare_tables
    from tvws.answers.analysis.rule_comparison import compare_rules, exclusion_costs
    from tvws.answers.analysis.summaries import budget_shares
    from tvws.answers.pipeline.audiences import coverage
    from tvws.answers.pipeline.solution import Solution
    from tvws.answers.pipeline.solving import judge_under, on_cluster, solve
    from tvws.answers.results.homes import HomesCheck
    from tvws.answers.results.result import Validation
    from tvws.answers.studies.paper import compare_cases, reproduce
    from tvws.answers.studies.sweep import sweep
    from tvws.propagation.fcc import fcc_contour_km
    from tvws.propagation.p1546 import p1546_loss_db
    from tvws.propagation.p1812 import p1812_loss_db
    from tvws.scenario import Scenario

__all__ = [
    "HomesCheck",
    "InputError",
    "MethodError",
    "Scenario",
    "Solution",
    "StorageError",
    "TvwsError",
    "Validation",
    "__version__",
    "budget_shares",
    "channels_at",
    "check_homes",
    "check_readings",
    "compare_cases",
    "compare_rules",
    "compare_tables",
    "coverage",
    "exclusion_costs",
    "fcc_contour_km",
    "judge_under",
    "on_cluster",
    "p1546_loss_db",
    "p1812_loss_db",
    "profile_at",
    "reproduce",
    "rules_at",
    "safe_margin",
    "solve",
    "sweep",
    "validate",
]

# Imported on first use, so that the command answers bad input and --help without loading the solvers.
_HOMES = {
    "HomesCheck": "answers.results.homes",
    "check_homes": "answers.analysis.audience_losses",
    "Scenario": "scenario",
    "Solution": "answers.pipeline.solution",
    "Validation": "answers.results.result",
    "budget_shares": "answers.analysis.summaries",
    "channels_at": "answers.analysis.place",
    "check_readings": "answers.analysis.measurements",
    "compare_cases": "answers.studies.paper",
    "coverage": "answers.pipeline.audiences",
    "judge_under": "answers.pipeline.solving",
    "compare_tables": "answers.analysis.power_tables",
    "compare_rules": "answers.analysis.rule_comparison",
    "exclusion_costs": "answers.analysis.rule_comparison",
    "fcc_contour_km": "propagation.fcc",
    "rules_at": "answers.analysis.place",
    "on_cluster": "answers.pipeline.solving",
    "p1546_loss_db": "propagation.p1546",
    "p1812_loss_db": "propagation.p1812",
    "profile_at": "answers.analysis.place",
    "reproduce": "answers.studies.paper",
    "safe_margin": "answers.analysis.margin",
    "solve": "answers.pipeline.solving",
    "sweep": "answers.studies.sweep",
    "validate": "answers.analysis.audience_losses",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'tvws' has no attribute {name!r}")
        return getattr(import_module(f"tvws.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
