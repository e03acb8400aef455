"""What a report shows of protection at homes: the communities, and the check at other homes."""

from contextlib import suppress
from typing import Any

from tvws.answers.analysis.audience_losses import audience_losses
from tvws.answers.analysis.blame import blame
from tvws.answers.analysis.households import by_home
from tvws.answers.analysis.lookup import binding_constraints
from tvws.answers.pipeline.solution import Solution
from tvws.answers.wording import households as wording
from tvws.answers.wording.path_sentences import from_devices
from tvws.base.errors import InputError
from tvws.show.figures import households as figures
from tvws.show.figures.curves import homes_chart
from tvws.show.report.drawing import map_of

_MOST_STATIONS, _MOST_CONSTRAINTS = 40, 15


def communities(solution: Solution) -> dict[str, Any] | None:
    """Return what the template communities.html shows, or None unless the result is an optimum at homes."""
    if solution.constraints is None:
        return None
    binding = binding_constraints(solution)
    return {
        "map": map_of(solution, figures.communities_layer(solution)),
        "rows": binding.head(_MOST_CONSTRAINTS).to_dict("records"),
        "more": max(len(binding) - _MOST_CONSTRAINTS, 0),
    }


def section(solution: Solution) -> dict[str, Any] | None:
    """Return what the template homes.html shows, or None if there is no check or no checked home receives TV."""
    check, required_q2 = solution.homes, solution.scenario.protection.protected_probability
    if check is None or check.homes.empty:
        return None
    worst, losses, blamed = by_home(check).iloc[0], audience_losses(solution, None), None
    stations = losses.stations[losses.stations.homes > 0]
    with suppress(InputError):  # A stored check's links may no longer be found.
        blamed = blame(solution, check, int(worst.home))
    path = figures.path(blamed) if blamed else None
    return {
        "words": wording,
        "check": check,
        "map": map_of(solution, figures.layer(solution, check, blamed)),
        "worst": wording.home(worst, required_q2),
        "causes": wording.causes(blamed) if blamed else [],
        "path": path and path.update_layout(height=320),
        "about_path": from_devices(blamed.profile) if blamed and blamed.profile else "",
        "curve": homes_chart(check, solution.constraint, required_q2).update_layout(height=320),
        "stations_chart": figures.stations_chart(check),
        "losses": losses,
        "stations": stations.head(_MOST_STATIONS).to_dict("records"),
        "more_stations": max(len(stations) - _MOST_STATIONS, 0),
    }
