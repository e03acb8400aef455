"""How many portable devices the unused TV channels can carry, without harming TV reception.

The names in `__all__` are the public interface, and are kept from release to release. Submodules are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tvws.base.errors import InputError, MethodError, StorageError, TvwsError
from tvws.version import __version__

if TYPE_CHECKING:
    from tvws.answers.analysis.audience_losses import check_homes, validate
    from tvws.answers.analysis.budgets import budget_shares
    from tvws.answers.analysis.exclusions import exclusion_costs
    from tvws.answers.analysis.lookup import channels_at
    from tvws.answers.analysis.margin import safe_margin
    from tvws.answers.analysis.permissions import rules_at
    from tvws.answers.analysis.readings import check_readings
    from tvws.answers.analysis.rule_comparison import compare_rules
    from tvws.answers.analysis.station_path import profile_at
    from tvws.answers.pipeline.audiences import coverage
    from tvws.answers.pipeline.cluster import on_cluster
    from tvws.answers.pipeline.judging import judge_under
    from tvws.answers.pipeline.solution import Solution
    from tvws.answers.pipeline.solving import solve
    from tvws.answers.results.homes import HomesCheck
    from tvws.answers.results.validation import Validation
    from tvws.answers.studies.cases import compare_cases
    from tvws.answers.studies.paper import reproduce
    from tvws.answers.studies.sweep import sweep
    from tvws.model.propagation.fcc import fcc_contour_km
    from tvws.model.propagation.p1546 import p1546_loss_db
    from tvws.model.propagation.p1812 import p1812_loss_db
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
    "Validation": "answers.results.validation",
    "budget_shares": "answers.analysis.budgets",
    "channels_at": "answers.analysis.lookup",
    "check_readings": "answers.analysis.readings",
    "compare_cases": "answers.studies.cases",
    "coverage": "answers.pipeline.audiences",
    "judge_under": "answers.pipeline.judging",
    "compare_rules": "answers.analysis.rule_comparison",
    "exclusion_costs": "answers.analysis.exclusions",
    "fcc_contour_km": "model.propagation.fcc",
    "rules_at": "answers.analysis.permissions",
    "on_cluster": "answers.pipeline.cluster",
    "p1546_loss_db": "model.propagation.p1546",
    "p1812_loss_db": "model.propagation.p1812",
    "profile_at": "answers.analysis.station_path",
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
