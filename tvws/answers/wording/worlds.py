"""Flat ground against terrain, and one world's answer in another, in plain words."""

from tvws.answers.analysis.outcome import Outcome
from tvws.answers.analysis.worlds import Trial, agreement, free_channels
from tvws.answers.pipeline.solution import arrays
from tvws.answers.wording import claims, losses
from tvws.base.notes.numbers import about, fine, percent


def ground(flat: Outcome, terrain: Outcome) -> str:
    plain, hilly = (arrays(each.solution)[0] for each in (flat, terrain))
    who = "a place" if hilly.people is None else "a person"
    said = (
        f"Over terrain {who} has {free_channels(hilly):.1f} free channels on average, and "
        f"{percent(terrain.solution.admission_ratio)} of demand is admitted. With the ground taken as flat, it would "
        f"seem to be {free_channels(plain):.1f} and {percent(flat.solution.admission_ratio)}."
    )
    if (share := agreement(plain, hilly)) is not None:
        said += f" The two agree on {percent(share)} of the TV coverage that either finds."
    return f"{said} Over terrain: {losses.lost(terrain)}".removesuffix(" Over terrain: ")


def verdict(trial: Trial, own: Outcome, judged: Outcome) -> str:
    each = (
        f"{name} {_harm(outcome)}. {losses.lost(outcome)}"
        for name, outcome in zip(trial.names, (own, judged), strict=True)
    )
    return " ".join([f"The same {about(own.solution.admitted)} devices are judged twice.", *each])


def _harm(outcome: Outcome) -> str:
    found = outcome.claim
    violate = f"violate {percent(outcome.validation.violated_share)} of TV reception {claims.where(found)}"
    if found.homes is None:
        return f"they {violate}"
    ruin = f"they take a channel from {fine(found.homes.ruined_share)} of homes"
    return ruin if found.scope == "homes" else f"{ruin}, and {violate}"
