"""The sentences that introduce a study and state its answer, for the dashboard and the report alike."""

from tvws.answers.analysis.outcome import Outcome
from tvws.answers.editing.presets import is_invented
from tvws.answers.pipeline.solution import Solution
from tvws.answers.results.claim import Claim
from tvws.answers.wording import claims, losses
from tvws.base.notes.lists import count
from tvws.base.scope import Scope
from tvws.scenario import Scenario
from tvws.scenario.sections import Calibration

PROTECTING = {
    Scope.CENTRE: "Protecting pixel centres only",
    Scope.PIXEL: "Protecting whole pixels",
    Scope.HOMES: "Protecting TV at homes",
}
CONSTRAINT_NAMES = {"cci": "CCI only", "aci": "ACI only", "combined": "Combined", "exact": "Exact"}


def introduction(scenario: Scenario) -> str:
    """Return two plain sentences: what the study asks, and how much loss of TV reception "no harm" allows."""
    layout, protection, devices = scenario.layout, scenario.protection, scenario.devices
    kinds = f"devices of {len(devices)} classes"
    if len(devices) == 1:
        kinds = f"{'indoor' if devices[0].indoor else 'outdoor'} devices of {devices[0].power_dbm:g} dBm"
    place = "a model network of four TV towers"
    if layout.kind == "region":
        place = "an invented region" if is_invented(scenario) else "this region"
        place += ", over its terrain," if scenario.terrain else ", taken as flat,"
    covered, kept = (
        f"{100 * share:g} in 100" for share in (protection.coverage_probability, protection.protected_probability)
    )
    if protection.scope is Scope.HOMES:
        group = f"community of about {protection.community_people:,} people" if protection.community_people else "pixel"
        edge = 100 * min(protection.coverage_probability - protection.protected_probability, protection.max_drop or 1)
        strong = 100 * min(1 - protection.protected_probability, protection.max_drop or 1)
        allowed = f"in each {group}, at most {edge:g} in 100 homes lose any one channel"
        allowed += f", or up to {strong:g} in 100 where its signal is strong" * (round(strong - edge, 6) > 0)
        if protection.max_station_loss:
            allowed += f", and no station loses over {100 * protection.max_station_loss:g}% of its audience"
    else:
        where = "at the centre" if protection.scope is Scope.CENTRE else "at every point"
        allowed = (
            f"wherever {covered} homes or more receive a channel today, at least {kept} still do, {where} of each "
            f"{layout.pixel_km:.3g} km square (pixel) of the map"
        )
        if protection.max_drop is not None:
            allowed += f", and no more than {100 * protection.max_drop:g} in 100 lose it"
    return (
        f"This study asks how many {kinds} can transmit at once on the TV channels of {place} without harming TV "
        f"reception. “No harm” means that {allowed}."
    )


def title(scenario: Scenario, claim: Claim | None) -> str:
    """Return the heading of an answer. It is fit to quote unless it harms TV, or protects pixels among hills."""
    scope, harms = scenario.protection.scope, claim is not None and claim.protection == "violated"
    quotable = (scope is Scope.HOMES or not scenario.terrain) and not harms
    return f"{'The figure to quote' if quotable else 'The answer'}: p{PROTECTING[scope][1:]}"


def in_one_line(outcome: Outcome) -> str:
    """Return the study's answer as it stands at the top of every page: total, scope, constraint and verdict."""
    protecting = PROTECTING[outcome.solution.scenario.protection.scope]
    name = CONSTRAINT_NAMES.get(outcome.constraint)
    how = f"under the {name} constraint" if name else "under the stored result's rule"
    if outcome.solution.scenario.calibration != Calibration():
        how += ", with a calibration of the predictions"
    return (
        f"The study's answer: {claims.admitted(outcome.solution)}, p{protecting[1:]}, {how}. {_verdict(outcome.claim)}"
    )


def _verdict(claim: Claim) -> str:
    """In a single line there is room for the deciding test only where that finds fault."""
    return f"{claims.verdict(claim)}. {'' if claim.protective else claims.cause(claim)}".strip()


def beside(outcome: Outcome) -> str:
    """Return the total and the verdict of a result that is given for comparison.

    Its loss of viewing is left out unless it was counted at homes, because each other scope counts it in its own way.
    """
    found = outcome.claim
    lost = f", with {losses.share(found.viewing_lost_share)} of TV viewing lost" if found.homes else ""
    return f"{claims.admitted(outcome.solution)}{lost}. {_verdict(found)}"


def communities(solution: Solution) -> str:
    """Return what the map of the communities shows, for an optimum at homes."""
    assert solution.constraints is not None
    table = solution.constraints
    own, stations = table[table.community >= 0], table[(table.community < 0) & table.binds]
    said = (
        f"The homes are grouped into {own.community.nunique():,} communities, each with an allowance on each TV "
        "channel. A constraint binds where that allowance is used up, and so turns devices away. "
    )
    if not table.binds.any():
        return f"{said}Here none binds, so TV reception is not what limits the devices."
    said += (
        f"Of the {len(own):,} constraints, {own.binds.sum():,} bind, in {own.community[own.binds].nunique():,} of the "
        "communities."
    )
    return said + f" So does the limit on the loss of {count(len(stations), 'station')}." * bool(len(stations))


def if_off(scenario: Scenario) -> str:
    """Return the words that introduce the figure for a scenario from `other_error`."""
    if scenario.calibration.tv_error_db:
        return f"If predictions are off by {claims.errors(scenario)}, as is usual against measurements"
    return "If predictions were exact"


def counted(scenario: Scenario) -> str:
    """Return what must be said beside an answer about its calibration and any other unusual setting."""
    given, said = scenario.calibration, []
    offsets = {"TV signals": given.tv_offset_db, "co-channel interference": given.cci_offset_db}
    if shifted := [
        f"{what} by {offset_db:+g} dB".replace(" -", " −") for what, offset_db in offsets.items() if offset_db
    ]:
        said.append(f"A calibration shifts the predicted {' and the predicted '.join(shifted)}.")
    if scenario.protection.scope is Scope.HOMES and (given.tv_error_db or given.cci_error_db):
        said.append(f"It allows for predictions that are off by {claims.errors(scenario)}.")
    if scenario.protection.service == "contour":
        said.append(f"Only {claims.SERVICES['contour']} are protected and counted.")
    return " ".join(said)
