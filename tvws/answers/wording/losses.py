"""What an allocation costs TV viewers, in the words that stand beside its total."""

import math

from tvws.answers.analysis.outcome import Outcome
from tvws.answers.wording import claims
from tvws.base.notes.numbers import about, fine, percent

BY_AREA = (
    "The viewing lost is from the check at homes, with its 95% sampling error. An area with few of those homes has "
    "a rough figure, and one with none has no figure."
)


def lost(outcome: Outcome) -> str:
    """Return a sentence on the share of viewing that is lost. It is empty if there is no TV reception to lose."""
    claim = outcome.claim
    if viewing := claims.viewing(claim):
        whole = claim.scope in ("pixel", "sampled") and not claim.homes
        return f"{viewing}{', counting each pixel at its worst point' * whole}."
    unknown = claim.needs_homes and not claim.homes
    return "The viewing that is lost is not known without a check at homes." * unknown


def share(viewing_lost_share: float | None) -> str:
    """Return a share of viewing lost for a table, or a dash where it is not known."""
    unknown = viewing_lost_share is None or math.isnan(viewing_lost_share)
    return "–" if unknown else fine(max(viewing_lost_share or 0, 0))


def figure(viewers: float | None, sampled: bool) -> str:
    """Return one station's viewers lost for a table. A sample of homes gives two digits at best."""
    return "–" if viewers is None or math.isnan(viewers) else about(max(viewers, 0), 2 if sampled else 3)


def harmed(outcome: Outcome) -> tuple[str, str]:
    """Return the share that is harmed, and the words that say what it is a share of."""
    if homes := outcome.claim.homes:
        return fine(homes.ruined_share), "of homes lose a channel"
    unchecked = f" {claims.where(outcome.claim)}" * outcome.claim.needs_homes
    return percent(outcome.validation.violated_share), f"of TV reception violated{unchecked}"
