"""The smallest fixed margin that makes the linear budget, or the single-device rule, safe; and what it costs in
devices.

Both are found by solving and checking the study again and again, with the margin doubled until it is safe and then
bisected.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from tvws.answers.analysis.outcome import Outcome, judge
from tvws.answers.pipeline.checking import check_homes
from tvws.answers.pipeline.solution import with_check
from tvws.answers.pipeline.solving import solve
from tvws.answers.results.claim import Claim, claim, needs_homes
from tvws.core.runtime.progress import Progress
from tvws.interference import exact
from tvws.scenario import Scenario

STEPS_PER_DB = 20
_MOST_DB = 40
MOST_DEVICE_MARGIN_DB = 100
_DEVICE_STEPS_PER_DB = 2
TRIALS = 9
"""About how many margins a search tries."""
_SEARCH_SEED = 2
"""Of the homes at which a multiple-device margin is searched for. Every other check has the seed 1."""


@dataclass(frozen=True)
class SafeMargin:
    """The result of `safe_margin`.

    Attributes
    ----------
    margin_db : float or None
        The least safe value of `protection.margin_db`. It is 0 if no margin is needed, and `None` if 40 dB is not
        enough.
    admission_ratio : float
        The share of the demand that `combined` admits with that margin.
    ratio_without_margin, violated_share_without_margin : float
        With no margin, the share of the demand that is admitted, and the share of the covered pairs that are violated.
    cost : float
        The share of the devices admitted without a margin that the margin turns away.
    """

    margin_db: float | None
    admission_ratio: float
    ratio_without_margin: float
    violated_share_without_margin: float

    @property
    def cost(self) -> float:
        """The share of the devices admitted without a margin that the margin turns away."""
        return max(0.0, 1 - self.admission_ratio / self.ratio_without_margin) if self.ratio_without_margin else 0.0


def safe_margin(scenario: Scenario, *, cache: bool = True, progress: Progress | None = None) -> SafeMargin:
    """Find the least safety margin with which the constraint `combined` protects TV reception.

    The margin is found to 0.05 dB, with the exact method as the judge: it is safe, and one step less is not. Over
    terrain and at homes, it must pass the check at homes.

    Parameters
    ----------
    scenario : Scenario
        The study. Its own `protection.margin_db` is ignored.
    cache : bool
        Whether results are read from the cache and written to it.
    progress : callable, optional
        It is called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    SafeMargin
        The margin, and what it costs.

    Raises
    ------
    MethodError
        If the TV shadowing is under about 1.5 dB.

    Examples
    --------
    >>> scenario = tvws.Scenario().replace({"receiver.pointing": "closest", "layout.pixel_km": 4})
    >>> found = tvws.safe_margin(scenario)
    >>> print(f"{found.margin_db:.2f} dB costs {found.cost:.0%} of the devices")
    0.15 dB costs 1% of the devices
    """
    exact.require(scenario.propagation.tv_sigma_db)
    tried: dict[int, tuple[float, float]] = {}

    def violates(steps: int) -> bool:
        outcome = judge(scenario.replace({"protection.margin_db": steps / STEPS_PER_DB}), "combined", progress, cache)
        tried[steps] = outcome.solution.admission_ratio, outcome.validation.violated_share
        return _unsafe(outcome.claim)

    safe, steps = _least_safe(violates, 8, _MOST_DB * STEPS_PER_DB)
    return SafeMargin(steps / STEPS_PER_DB if safe else None, tried[steps][0], *tried[0])


@dataclass(frozen=True)
class DeviceMargin:
    """The result of `device_margin`."""

    margin_db: float | None
    """The multiple-device margin. 0 if none is needed; None if 100 dB is not enough."""
    admitted: float
    """Devices under `single` with that margin."""
    admission_ratio: float
    combined_ratio: float
    outcome: Outcome | None = field(default=None, repr=False, compare=False)
    """`single` with that margin. At homes it is judged at others than those at which the margin was found."""

    @property
    def cost(self) -> float:
        """By what share the safe rule admits fewer devices than `combined`; below 0 if it admits more."""
        return 1 - self.admission_ratio / self.combined_ratio if self.combined_ratio else 0.0


def device_margin(scenario: Scenario, *, cache: bool = True, progress: Progress | None = None) -> DeviceMargin:
    """Find the least multiple-device margin, to 0.5 dB, with which `single` is not found to harm TV reception.

    Where the verdict rests on a sample of homes, the margin is fitted to one sample, and its outcome is judged at
    another.
    """

    def with_margin(steps: int) -> Scenario:
        return scenario.replace({"rules.multiple_device_margin_db": steps / _DEVICE_STEPS_PER_DB})

    def violates(steps: int) -> bool:
        if not needs_homes(scenario):
            return _unsafe(judge(with_margin(steps), "single", progress, cache).claim)
        solution = solve(with_margin(steps), "single", cache=cache, progress=progress)
        check = check_homes(solution, seed=_SEARCH_SEED, cache=cache, progress=progress)
        return _unsafe(claim(with_check(solution, check)))

    safe, steps = _least_safe(violates, 32, MOST_DEVICE_MARGIN_DB * _DEVICE_STEPS_PER_DB)
    outcome = judge(with_margin(steps), "single", progress, cache)
    # Devices at their permitted powers are not to be compared with an optimum at full power.
    combined = 0.0 if scenario.rules.as_table else solve(scenario, cache=cache, progress=progress).admission_ratio
    found = outcome.solution.admitted, outcome.solution.admission_ratio, combined
    return DeviceMargin(steps / _DEVICE_STEPS_PER_DB, *found, outcome) if safe else DeviceMargin(None, *found)


def _unsafe(claim: Claim) -> bool:
    """A check at homes must clear a margin: one that cannot tell is not enough."""
    return claim.protection == "violated" or bool(claim.homes and not claim.protective)


def _least_safe(violates: Callable[[int], bool], first: int, most: int) -> tuple[bool, int]:
    """Whether any number of steps up to `most` is safe, and the least that is, by doubling and bisection."""
    unsafe, safe = -1, 0
    while violates(safe):
        if safe == most:
            return False, most
        unsafe, safe = safe, min(max(2 * safe, first), most)
    while safe - unsafe > 1:
        middle = (safe + unsafe) // 2
        unsafe, safe = (middle, safe) if violates(middle) else (unsafe, middle)
    return True, safe
