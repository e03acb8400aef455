"""Two results set against each other, in plain words."""

from tvws.answers.analysis.outcome import Outcome
from tvws.answers.wording import claims, losses
from tvws.base.notes.numbers import about, percent


def change(before: Outcome, after: Outcome) -> str:
    """From a pinned outcome to the current one. Violations "stay" only if both are held to the same bar."""
    old, new = before.solution, after.solution
    was, now = map(_harm, (before, after))
    warning = bar(before, after)
    harm = f"was {was} and is {now}" if warning else f"stays at {now}" if was == now else f"goes from {was} to {now}"
    subject = "Harm" if before.claim.homes or after.claim.homes else "Violated reception"
    said = [
        f"Admission goes from {percent(old.admission_ratio)} to {percent(new.admission_ratio)} of demand "
        f"({about(old.admitted)} to {about(new.admitted)} devices). {subject} {harm}."
    ]
    held = before.claim, after.claim
    if all(each.viewers_lost is not None for each in held):
        lost = (losses.figure(each.viewers_lost, bool(each.homes)) for each in held)
        said.append("Viewers lost go from {} to {}.".format(*lost))
    return " ".join([*said, warning]).strip()


def _harm(outcome: Outcome) -> str:
    if homes := outcome.claim.homes:
        return f"{percent(homes.ruined_share)} of homes with a ruined channel"
    return f"{percent(outcome.validation.violated_share)} {claims.where(outcome.claim)}"


def bar(before: Outcome, after: Outcome) -> str:
    """Why their violated shares cannot be compared; empty if they can."""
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
        "TV is owed to": claims.SERVICES[protection.service],
        "predictions are taken to be off by": claims.errors(scenario),
        "it is checked by": claims.METHODS[outcome.validation.method],
        "TV signals follow": signals[found.ground] + (" and your own predictions" if found.own_signals else ""),
        "co-channel interference follows": "the terrain" if found.cci_over_ground or over_ground else "flat ground",
    }


def _homes(share: float) -> str:
    return f"{100 * share:.8g} in 100 homes"
