"""Sentences that compare two propagation models.

One kind sets the answer over terrain beside the answer for flat ground. The other tells what the devices of one answer
do to TV reception when they are judged under another model.
"""

from tvws.answers.analysis.outcome import Outcome
from tvws.answers.analysis.worlds import Trial, agreement, free_channels
from tvws.answers.pipeline.solution import arrays
from tvws.answers.wording import claims, losses
from tvws.base.notes.numbers import fine, percent


def ground(flat: Outcome, terrain: Outcome) -> str:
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
    return f"{said} Over terrain: {losses.lost(terrain)}".removesuffix(" Over terrain: ")


def verdict(trial: Trial, own: Outcome, judged: Outcome) -> str:
    """Return what the same devices do to TV under the model that admitted them, and under the other one."""
    each = (
        f"{name} {_harm(outcome)}. {losses.lost(outcome)}"
        for name, outcome in zip(trial.names, (own, judged), strict=True)
    )
    return " ".join([f"The same {claims.devices(own.solution)} devices are judged twice.", *each])


def _harm(outcome: Outcome) -> str:
    found = outcome.claim
    violate = f"violate {percent(outcome.validation.violated_share)} of TV reception {claims.where(found)}"
    if found.homes is None:
        return f"they {violate}"
    take = f"they take a channel from {fine(found.homes.ruined_share)} of homes"
    return take if found.scope == "homes" else f"{take}, and {violate}"
