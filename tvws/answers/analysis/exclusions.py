"""What each exclusion costs in devices, found by solving the study again without it."""

import numpy as np
import pandas as pd

from tvws.answers.editing.exclusions import removed
from tvws.answers.pipeline import permitting
from tvws.answers.pipeline.layouts import build_layout
from tvws.answers.pipeline.solution import Solution, arrays
from tvws.answers.pipeline.solving import solve
from tvws.base.errors import InputError
from tvws.base.runtime.progress import Progress, listening
from tvws.base.units import Bools
from tvws.scenario import Scenario

_COLUMNS = ["exclusion", "pixels", "channels", "devices_lost", "share_lost", "at_least", "at_most"]


def exclusion_costs(
    scenario: Scenario, constraint: str = "combined", *, cache: bool = True, progress: Progress | None = None
) -> pd.DataFrame:
    """Find how many more devices would be admitted if each exclusion alone were lifted.

    Where exclusions overlap, their costs do not add up.

    Parameters
    ----------
    scenario : Scenario
        A study with exclusions.
    constraint : str
        The constraint or rule under which to solve, as for `solve`.
    cache : bool
        Whether results are read from the cache and written to it.
    progress : callable, optional
        It is called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    DataFrame
        A row for each exclusion. `exclusion` is its name, and `pixels` and `channels` count what it bars.
        `devices_lost` is its cost, and `share_lost` is that as a share of the devices admitted without it. `at_least`
        and `at_most` are what the solver's bounds prove of the cost, or NaN where they prove nothing.

    Examples
    --------
    >>> zone = {"name": "Observatory", "x_km": 29, "y_km": 29, "radius_km": 12}
    >>> scenario = tvws.Scenario().replace({"layout.pixel_km": 15, "exclusions.1": zone})
    >>> tvws.exclusion_costs(scenario)[["exclusion", "pixels", "channels"]]
         exclusion  pixels  channels
    0  Observatory       4        40
    """
    if not isinstance(scenario, Scenario):
        raise InputError("exclusion_costs needs a Scenario, such as tvws.Scenario.load(path).")
    rows = []
    with listening(progress):
        kept, layout = solve(scenario, constraint, cache=cache), build_layout(scenario)
        for number, barred in enumerate(permitting.barred_by_each(scenario, layout), 1):
            cost = 0.0, 0.0, 0.0, 0.0
            if barred.any():
                cost = _cost(kept, solve(removed(scenario, number), constraint, cache=cache), barred)
            name = scenario.exclusions[number - 1].name
            rows.append((name, barred.any(axis=0).sum(), barred.any(axis=1).sum(), *cost))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _cost(kept: Solution, lifted: Solution, barred: Bools) -> tuple[float, float, float, float]:
    """A solver's gap can be far more than a small exclusion costs, so each solution is also tried in the other's place.

    What is admitted with the exclusion may be admitted without it, and the reverse but for the devices that it bars.
    """
    devices, lost = kept.scenario.devices, lifted.admitted - kept.admitted
    least, most, weight = np.nan, np.nan, devices[0].weight
    if kept.status == "rule":
        least = most = lost
    elif weight and all(device.weight == weight and not device.least_share for device in devices):
        displaced = float(arrays(lifted)[1][:, barred].sum())
        lost = min(max(lost, 0.0), displaced)
        if kept.upper_bound is not None and lifted.upper_bound is not None:
            least = max(lifted.admitted - kept.upper_bound / weight, 0.0)
            most = lifted.upper_bound / weight - max(kept.admitted, lifted.admitted - displaced)
    return lost, lost / lifted.admitted if lifted.admitted else 0.0, least, most
