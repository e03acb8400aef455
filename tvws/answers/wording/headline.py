"""The sentences that introduce a study, state its answer, and set it against another scenario or model."""

from tvws.answers.analysis.model_comparison import Trial, agreement, free_channels
from tvws.answers.analysis.outcome import Outcome
from tvws.answers.editing.presets import is_invented
from tvws.answers.pipeline.solution import Solution, arrays
from tvws.answers.results.claim import Claim
from tvws.answers.wording import claims
from tvws.core.notes.phrases import count, fine, percent
from tvws.core.scope import Scope
from tvws.scenario import Scenario
from tvws.scenario.sections import Calibration
from tvws.solver.allocation import CONSTRAINTS

# ----------------------------------------------------------------------------------------------------------------------
# The sentences that introduce a study and state its answer, for the dashboard and the report alike.

PROTECTING = {
    Scope.CENTRE: "Protecting pixel centres only",
    Scope.PIXEL: "Protecting whole pixels",
    Scope.HOMES: "Protecting TV at homes",
}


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
    how = f"under the {claims.LABELS[outcome.constraint]}" + " constraint" * (outcome.constraint in CONSTRAINTS)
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
    lost = f", with {claims.loss_share(found.viewing_lost_share)} of TV viewing lost" if found.homes else ""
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
        return f"{said}Here none is full. The demand and the channel cap set the total, to within the solver's gap."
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


# ----------------------------------------------------------------------------------------------------------------------
# Two results set against each other in plain words, for the comparison with a pinned scenario.


def change_from_pinned(before: Outcome, after: Outcome) -> str:
    """Return how the total and the harm change from a pinned outcome to the current one.

    The harm is said to stay, rise or fall only if both are held to the same standard. Otherwise the text ends with the
    sentence from `pinned_bar`.
    """
    old, new = before.solution, after.solution
    was, now = map(_harm, (before, after))
    warning = pinned_bar(before, after)
    harm = f"was {was} and is {now}" if warning else f"stays at {now}" if was == now else f"goes from {was} to {now}"
    subject = "Harm" if before.claim.homes or after.claim.homes else "Violated reception"
    said = [
        f"Admission goes from {claims.ratio(old)} to {claims.ratio(new)} of demand "
        f"({claims.devices(old)} to {claims.devices(new)} devices)."
    ]
    if old.admitted_low is not None and new.admitted_low is not None:
        said.append(f"Other samples of homes would give {claims.total_range(old)}, and {claims.total_range(new)}.")
    said.append(f"{subject} {harm}.")
    shares = before.claim.viewing_lost_share, after.claim.viewing_lost_share
    if None not in shares:
        said.append("The TV viewing that is lost goes from {} to {}.".format(*map(claims.loss_share, shares)))
    return " ".join([*said, warning]).strip()


def _harm(outcome: Outcome) -> str:
    if homes := outcome.claim.homes:
        return f"{fine(homes.ruined_share)} of homes losing a channel"
    return f"{percent(outcome.validation.violated_share)} {claims.where(outcome.claim)}"


def pinned_bar(before: Outcome, after: Outcome) -> str:
    """Return how the two outcomes' standards of protection differ, or empty text if their harm can be compared."""
    old, new = _bar(before), _bar(after)
    moved = [f"{what} {old[what]} before and {new[what]} now" for what in old if old[what] != new[what]]
    return f"The two are not held to the same bar: {'; '.join(moved)}." if moved else ""


def _bar(outcome: Outcome) -> dict[str, str]:
    scenario, found = outcome.solution.scenario, outcome.claim
    protection = scenario.protection
    over_terrain = found.homes and scenario.terrain
    signals = {"square": "flat ground", "flat": "flat ground", "p1546": "effective heights", "p1812": "the terrain"}
    return {
        "a picture must reach": _homes(protection.protected_probability),
        "a place counts as covered with": _homes(protection.coverage_probability),
        "the loss allowed anywhere is": "unlimited" if protection.max_drop is None else _homes(protection.max_drop),
        "reception is judged": "at homes that no solve saw" if found.homes else claims.where(found),
        "an allowance is shared by": f"{protection.community_people:,} people"
        if protection.community_people
        else "each pixel",
        "a station may lose": "any share" if protection.max_station_loss is None else fine(protection.max_station_loss),
        "TV is owed to": claims.SERVICES[protection.service],
        "predictions are taken to be off by": claims.errors(scenario),
        "it is checked by": claims.METHODS[outcome.validation.method],
        "TV signals follow": signals[found.tv_model] + (" and your own predictions" if found.own_signals else ""),
        "co-channel interference follows": "the terrain" if found.cci_over_terrain or over_terrain else "flat ground",
    }


def _homes(share: float) -> str:
    return f"{100 * share:.8g} in 100 homes"


# ----------------------------------------------------------------------------------------------------------------------
# Sentences that compare two propagation models.
#
# One kind sets the answer over terrain beside the answer for flat ground. The other tells what the devices of one
# answer do to TV reception when they are judged under another model.


def terrain_effect(flat: Outcome, terrain: Outcome) -> str:
    """Return how the free channels and the admitted share over terrain differ from those on flat ground."""
    plain, hilly = (arrays(each.solution)[0] for each in (flat, terrain))
    who = "a place" if hilly.people is None else "a person"
    said = (
        f"Over terrain {who} has {free_channels(hilly):.1f} free channels on average, and "
        f"{claims.ratio(terrain.solution)} of demand is admitted. With the ground taken as flat, it would "
        f"seem to be {free_channels(plain):.1f} and {claims.ratio(flat.solution)}."
    )
    if (share := agreement(plain, hilly)) is not None:
        said += f" The two agree on {percent(share)} of the TV coverage that either finds."
    return f"{said} Over terrain: {claims.viewing_lost(terrain)}".removesuffix(" Over terrain: ")


def other_model_verdict(trial: Trial, own: Outcome, judged: Outcome) -> str:
    """Return what the same devices do to TV under the model that admitted them, and under the other one."""
    each = (
        f"{name} {_harm_under(outcome)}. {claims.viewing_lost(outcome)}"
        for name, outcome in zip(trial.names, (own, judged), strict=True)
    )
    return " ".join([f"The same {claims.devices(own.solution)} devices are judged twice.", *each])


def _harm_under(outcome: Outcome) -> str:
    found = outcome.claim
    violate = f"violate {percent(outcome.validation.violated_share)} of TV reception {claims.where(found)}"
    if found.homes is None:
        return f"they {violate}"
    take = f"they take a channel from {fine(found.homes.ruined_share)} of homes"
    return take if found.scope == "homes" else f"{take}, and {violate}"
