"""Two results set against each other in plain words, for the comparison with a pinned scenario."""

from tvws.answers.analysis.outcome import Outcome
from tvws.answers.wording import claims, losses
from tvws.base.notes.numbers import fine, percent


def change(before: Outcome, after: Outcome) -> str:
    """Return how the total and the harm change from a pinned outcome to the current one.

    The harm is said to stay, rise or fall only if both are held to the same standard. Otherwise the text ends with the
    sentence from `bar`.
    """
    old, new = before.solution, after.solution
    was, now = map(_harm, (before, after))
    warning = bar(before, after)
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
        said.append("The TV viewing that is lost goes from {} to {}.".format(*map(losses.share, shares)))
    return " ".join([*said, warning]).strip()


def _harm(outcome: Outcome) -> str:
    if homes := outcome.claim.homes:
        return f"{fine(homes.ruined_share)} of homes losing a channel"
    return f"{percent(outcome.validation.violated_share)} {claims.where(outcome.claim)}"


def bar(before: Outcome, after: Outcome) -> str:
    """Return how the two outcomes' standards of protection differ, or empty text if their harm can be compared."""
    old, new = _bar(before), _bar(after)
    moved = [f"{what} {old[what]} before and {new[what]} now" for what in old if old[what] != new[what]]
    return f"The two are not held to the same bar: {'; '.join(moved)}." if moved else ""


def _bar(outcome: Outcome) -> dict[str, str]:
    scenario, found = outcome.solution.scenario, outcome.claim
    protection = scenario.protection
    over_ground = found.homes and scenario.terrain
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
        "TV signals follow": signals[found.ground] + (" and your own predictions" if found.own_signals else ""),
        "co-channel interference follows": "the terrain" if found.cci_over_ground or over_ground else "flat ground",
    }


def _homes(share: float) -> str:
    return f"{100 * share:.8g} in 100 homes"
