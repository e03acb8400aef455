"""What may be claimed of a result: whether it is optimal, whether it protects TV, where, and under which model.

The command, the pages, the report and the exports all ask `claim`, so they never disagree. It weighs the constraint,
the scope, and whichever checks the result has.
"""

from dataclasses import dataclass
from typing import Literal, assert_never

from tvws.answers.results.homes import Criterion, HomesCheck
from tvws.answers.results.result import Result, Validation
from tvws.core.scope import Scope
from tvws.scenario import Scenario

Protection = Literal["guaranteed", "protected", "holds", "no tv", "undecided", "violated", "unchecked"]
Where = Literal["centre", "pixel", "sampled", "refined", "homes"]
TvModel = Literal["square", "flat", "p1546", "p1812"]

_NOT_SOLVED = ("rule", "judged", "edited")


@dataclass(frozen=True)
class Claim:
    """What is known of one result.

    Attributes
    ----------
    constraint, status
        The result's. The status is "edited" if its allocation or scenario is not the one that was solved.
    gap
        The optimality gap, or None where no bound is proved.
    protection
        The verdict. "guaranteed" is for every covered point, "protected" for the scope's receivers, and "holds" for the
        homes that were checked. "undecided" means that no violation was found, but too roughly to rule one out. The
        others are "violated", "no tv" and "unchecked".
    scope
        Where the solve or its validation holds: at centres, at every point, at points `sample_km` apart, at finer
        centres, or at homes.
    tv_model
        What the TV signals travel over: the paper's square, a real region taken as flat, or terrain by the model named.
    own_signals
        Whether some of those signals are the user's own predictions.
    cci_over_terrain
        Whether its validation follows CCI over the terrain.
    sample_km
        The spacing of the points at which signals are predicted over terrain.
    validation, homes
        The checks that describe this allocation, if it has any.
    needs_homes
        Whether only a check at homes can show it to be safe, and measure the viewing lost.
    cci_time_percent
        The time percentage for which CCI was taken.
    at_permitted_power, eirp_gap_db
        Whether the devices send at the powers of a table, and by how much its mean EIRP may fall short of the best.
    """

    constraint: str
    status: str
    gap: float | None
    protection: Protection
    scope: Where
    tv_model: TvModel
    own_signals: bool
    cci_over_terrain: bool
    sample_km: float | None
    validation: Validation | None
    homes: HomesCheck | None
    needs_homes: bool
    cci_time_percent: float
    at_permitted_power: bool
    eirp_gap_db: float | None

    @property
    def deciding(self) -> tuple[Criterion, ...]:
        """The tests of the check at homes from which the verdict follows; none if it follows from something else."""
        wanted = {"violated": "failed", "undecided": "undecided", "holds": "passed"}.get(self.protection)
        if self.homes is None or (self.protection == "undecided" and not self.needs_homes):
            return ()
        return tuple(each for each in self.homes.criteria if each.finding == wanted)

    @property
    def viewing_lost_share(self) -> float | None:
        """The share of all viewing that is lost; None without the check that can tell."""
        check = self.homes or (None if self.needs_homes else self.validation)
        return None if check is None else max(check.viewing_lost_share, 0.0)

    @property
    def viewers_lost(self) -> float | None:
        """In person-channels, for files. None without a population, or without the check that can tell."""
        check = self.homes or (None if self.needs_homes else self.validation)
        return None if check is None or check.viewers_lost is None else max(check.viewers_lost, 0.0)

    @property
    def optimal(self) -> bool:
        return self.status == "optimal"

    @property
    def as_made(self) -> bool:
        """Whether this is the allocation that its constraint or rule gave for this scenario."""
        return self.status not in ("judged", "edited")

    @property
    def protective(self) -> bool:
        """Whether TV reception is protected, within the scope and the model."""
        return self.protection in ("guaranteed", "protected", "holds", "no tv")

    @property
    def guaranteed(self) -> bool:
        """Whether every covered point is protected, within the model."""
        return self.protection == "guaranteed"


def claim(result: Result, validation: Validation | None = None) -> Claim:
    """Decide what may be claimed of a result.

    Parameters
    ----------
    result
        The result, with any checks that it holds.
    validation
        A validation of this same allocation. By default it is the result's own.

    Returns
    -------
    Claim
        The verdict, and all that qualifies it.
    """
    result = result.as_it_stands()
    scenario, validation = result.scenario, validation or result.validation
    terrain, own_signals = scenario.terrain, bool(scenario.signals)
    scope = scope_of(scenario)
    by_construction = result.constraint == "exact" and result.status not in _NOT_SOLVED
    protection = _found(validation)
    if by_construction and scope == "pixel" and protection != "violated":
        protection = "no tv" if protection == "no tv" else "guaranteed"
    elif validation is not None and validation.refine > 1:
        scope = "refined"
    elif by_construction and protection in ("unchecked", "undecided"):
        protection = "protected"
    if (homes := result.homes) is not None:
        at_homes = _found_at_homes(homes)
        clears = at_homes == "holds" and protection not in ("violated", "guaranteed")
        if needs_homes(scenario) or at_homes == "violated" or clears:
            protection = at_homes
    elif needs_homes(scenario) and protection != "violated":
        protection = "unchecked"
    mean_dbm, bound_dbm = result.mean_eirp_dbm, result.mean_eirp_bound_dbm
    return Claim(
        constraint=result.constraint,
        status=result.status,
        gap=None if result.status in _NOT_SOLVED else result.gap,
        protection=protection,
        scope=scope,
        tv_model=terrain.model if terrain else "flat" if scenario.layout.kind == "region" else "square",
        own_signals=own_signals,
        cci_over_terrain=cci_over_terrain(scenario),
        sample_km=terrain.sample_km if terrain else None,
        validation=validation,
        homes=homes,
        needs_homes=needs_homes(scenario),
        cci_time_percent=scenario.propagation.cci_time_percent,
        at_permitted_power=result.at_permitted_power,
        eirp_gap_db=None if mean_dbm is None or bound_dbm is None else bound_dbm - mean_dbm,
    )


def scope_of(scenario: Scenario) -> Where:
    """Say where a study's constraints hold.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    Where
        "centre", "pixel" or "homes"; or "sampled" for whole pixels whose signals are known only at some points.
    """
    match scope := scenario.protection.scope:
        case Scope.CENTRE:
            return "centre"
        case Scope.PIXEL:  # Only on flat ground does a signal fall steadily enough for a pixel's corners to bound it.
            return "sampled" if scenario.terrain or scenario.signals else "pixel"
        case Scope.HOMES:
            return "homes"
        case _:
            assert_never(scope)


def needs_homes(scenario: Scenario) -> bool:
    """Say whether only a check at homes can show an answer to be safe.

    Over terrain a pixel says little of its homes, and a solve at homes makes use of whatever its sample missed.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    bool
        True over terrain, and at homes.
    """
    return scenario.terrain is not None or scenario.protection.scope is Scope.HOMES


def cci_over_terrain(scenario: Scenario) -> bool:
    """Say whether validation follows CCI over the terrain. A check at homes always does.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    bool
        True for a study with terrain that is at homes, or sets `terrain.cci_model` to "p1812".
    """
    terrain = scenario.terrain
    return terrain is not None and (terrain.cci_model == "p1812" or scenario.protection.scope is Scope.HOMES)


def _found_at_homes(homes: HomesCheck) -> Protection:
    if not homes.criteria:
        return "no tv"
    return "violated" if homes.finding == "failed" else "undecided" if homes.finding == "undecided" else "holds"


def _found(validation: Validation | None) -> Protection:
    if validation is None:
        return "unchecked"
    if validation.violated_share:
        return "violated"
    if validation.min_q2 is None:
        return "no tv"
    return "undecided" if validation.undecided_share or validation.method == "fenton-wilkinson" else "protected"
