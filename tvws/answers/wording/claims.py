"""What may be claimed of a result, in plain words.

`results/claim.py` decides what holds, and this module words it. Nothing else in tvws calls a result optimal, protective
or guaranteed, so the command, the pages, the report and the exports cannot disagree.
"""

import math
from typing import assert_never

from tvws.answers.analysis.outcome import Outcome
from tvws.answers.results.claim import Claim, Where, scope_of
from tvws.answers.results.homes import FEWEST_FOR_A_VERDICT, Criterion, HomesCheck
from tvws.answers.results.result import Result
from tvws.core.notes.phrases import about, amount, fine, percent, to_suit
from tvws.scenario import Scenario

# ----------------------------------------------------------------------------------------------------------------------
# What may be claimed of a result, in plain words.

LABELS = {
    "cci": "CCI only",
    "aci": "ACI only",
    "combined": "Combined",
    "exact": "Exact",
    "fcc": "FCC rule",
    "single": "One-device rule",
    "table": "Power table",
}
"""What a reader is shown for each constraint and rule."""
METHODS = {"exact": "Exact", "montecarlo": "Monte Carlo", "fenton-wilkinson": "Fenton-Wilkinson"}
SERVICES = {"received": "everyone who receives a station", "contour": "viewers within the FCC's contours"}
_UNCHECKED = {
    "cci": "The constraint ignores adjacent-channel interference, so it cannot be relied on to protect TV",
    "aci": "The constraint ignores co-channel interference, so it cannot be relied on to protect TV",
    "combined": "The constraint protects TV only approximately",
}


def status(claim: Claim) -> str:
    """Return how the allocation stands to the optimum, without a full stop."""
    gap = "" if claim.gap is None else f"{max(claim.gap, 1e-4):.2%}"
    sample = " for its sample of homes" * (claim.scope == "homes")
    if claim.eirp_gap_db is not None:
        stopped = "Stopped at the time limit. " * (claim.status == "time_limit")
        gap_db = math.ceil(10 * claim.eirp_gap_db) / 10
        return f"{stopped}Its mean EIRP is proved within {gap_db:g} dB of the best table{sample}"
    return {
        "optimal": f"Proved optimal{sample}",
        "within_gap": f"Proved within {gap} of the optimum{sample}",
        "local": "Local optimum, " + (f"within {gap} of an upper bound{sample}" if gap else "no upper bound"),
        "time_limit": "Stopped at the time limit" + (f", within {gap} of the optimum{sample}" if gap else ""),
        "rule": "Follows a rule, and is no optimum",
        "judged": "Made for another scenario, and no optimum of this one",
        "edited": "Edited since it was solved, so no optimum",
    }.get(claim.status, "Not proved optimal")


def verdict(claim: Claim) -> str:
    """Return the verdict on TV reception in a few words, for a card or a table."""
    return {
        "guaranteed": "Guaranteed, within the model",
        "protected": "No violation found" if claim.validation else "Protected by its constraint",
        "holds": "Holds at the homes checked",
        "no tv": "No homes to protect" if claim.homes and not claim.homes.count else "No TV to protect",
        "undecided": "Too few homes checked to tell" if claim.deciding else "No clear harm found",
        "violated": "Harms TV reception",
        "unchecked": "Not checked at homes" if claim.needs_homes else "Not checked",
    }[claim.protection]


def devices(result: Result) -> str:
    """Return the devices admitted, as in "1.2 million", rounded to suit any range that the total has."""
    if result.admitted_low is None or result.admitted_high is None:
        return about(result.admitted)
    return amount(to_suit(result.admitted, result.admitted_low, result.admitted_high)[0])


def ratio(result: Result) -> str:
    """Return the share of the demand that is admitted, as in "42%", rounded to suit any range that the total has."""
    if result.admitted_low is None or result.admitted_high is None or not 0.001 < result.admission_ratio < 0.99:
        return percent(result.admission_ratio)
    ends = (100 * each / result.demand for each in (result.admitted, result.admitted_low, result.admitted_high))
    return f"{to_suit(*ends)[0]:.3g}%"


def total_range(result: Result) -> str:
    """Return the range of a total at homes, as in "1.15 million to 1.25 million"; empty if the result has none."""
    if result.admitted_low is None or result.admitted_high is None:
        return ""
    _, low, high = to_suit(result.admitted, result.admitted_low, result.admitted_high)
    return f"{amount(low)} to {amount(min(high, max(float(f'{result.demand:.3g}'), low)))}"


def admitted(result: Result) -> str:
    """Return the total with its range and its share, as in "71,000 devices (69,000 to 74,000; 2.6% of demand)"."""
    ends = total_range(result)
    return f"{devices(result)} devices ({ends}{'; ' * bool(ends)}{ratio(result)} of demand)"


def cause(claim: Claim) -> str:
    """Return the tests that decided the verdict, each with its figure and its limit; empty if nothing was tested."""
    if claim.homes and claim.deciding:
        return " ".join(criterion(each, claim.homes) for each in claim.deciding)
    if claim.protection != "violated" or claim.validation is None:
        return ""
    rough = ", by a method that is only a rough guide" * (claim.validation.method == "fenton-wilkinson")
    violated = percent(claim.validation.violated_share)
    return f"{violated} of TV reception is violated {where(claim)}{rough}, and none may be."


def criterion(test: Criterion, check: HomesCheck) -> str:
    """Return one test of a check at homes as a sentence, with its figure, its 95 % interval and its limit."""
    figure = fine(test.figure) + f" ({fine(test.low)} to {fine(test.high)})" * (fine(test.low) != fine(test.high))
    unsure = " The sample is too small to tell which side of that it lies." * (test.finding == "undecided")
    limit = fine(test.limit or 0)
    match test.name:
        case "communities":
            places = check.communities or check.row_pixels
            where = f"{places:,} {'community' if places == 1 else 'communities'}"
            if test.low == test.high:  # No community was left out, so the share has no interval.
                where, figure = f"every community ({places:,})", f"{test.figure:.2%}" if figure == limit else figure
            return (
                f"Each community is allowed to lose a set share of its viewers on each TV channel. Of the TV channels "
                f"checked in {where}, {figure} lose more than double their allowance. The limit is {limit}.{unsure}"
            )
        case "together" if check.count < FEWEST_FOR_A_VERDICT:
            return f"A verdict needs at least {FEWEST_FOR_A_VERDICT} homes, and this check has {check.count}."
        case "together":
            allowed = f"all the allowances together come to {limit}"
            if test.limit is None:
                allowed = f"that is {'more than' if test.finding == 'failed' else 'within what'} the study allows"
            return f"All homes together lose {figure} of their viewing, and {allowed}.{unsure}"
        case "station":
            return (
                f"The worst-hit station, {test.station}, loses {figure} of its audience, and the limit is {limit}, "
                f"twice what the study allows.{unsure}"
            )
        case _:
            assert_never(test.name)


def where(claim: Claim) -> str:
    """Return where reception was judged, in words that follow a verb, such as "at pixel centres"."""
    if claim.scope == "refined" and claim.validation:
        return f"at the centres of pixels {claim.validation.refine} times smaller"
    return _where(claim.scope, claim.sample_km)


def checked(claim: Claim) -> str:
    """Return what the verdict rests on, such as "checked at 2,000 homes"."""
    if claim.homes:
        return f"checked at {claim.homes.count:,} homes"
    return "not checked at homes" if claim.needs_homes else f"checked {where(claim)}"


def where_in(scenario: Scenario) -> str:
    """Return the words of `where` for a scenario that has no result yet."""
    return _where(scope_of(scenario), scenario.terrain.sample_km if scenario.terrain else None)


def _where(scope: Where, sample_km: float | None) -> str:
    match scope:
        case "centre" | "refined":
            return "at pixel centres"
        case "pixel":
            return "at the worst point of each pixel"
        case "sampled":
            return "at sampled points" + (f" at most {sample_km:g} km apart" if sample_km else " of each pixel")
        case "homes":
            return "at the solve's sample of homes"
        case _:
            assert_never(scope)


def promise(claim: Claim) -> str:
    """Return a sentence or two on what the result does for TV reception, and where."""
    if claim.guaranteed:
        return "Every covered point is protected exactly: a guarantee, but only within the model."
    if claim.protection == "no tv":
        return "No home has TV reception to protect." if claim.homes else "No place has TV reception to protect."
    if claim.deciding:
        return f"{cause(claim)} This is evidence from homes that the solve did not see, and no guarantee."
    if claim.needs_homes and claim.protection == "unchecked":
        if claim.scope == "homes":
            return "It rests on a sample of homes, and has not been checked at others."
        return f"Over terrain, what holds {where(claim)} says little of real homes, and it has not been checked at any."
    if claim.protection == "protected":
        if claim.scope == "pixel":
            return "The validation finds no violation at any covered point, within the model."
        return f"TV is protected {where(claim)}. Between them reception can be worse, so this is no guarantee."
    if claim.validation is None:
        unknown = "Nothing shows that this allocation protects TV"
        reason = _UNCHECKED.get(claim.constraint, unknown) if claim.as_made else unknown
        return f"{reason}, and it has not been validated."
    rough = ", by a method that is only a rough guide" if claim.validation.method == "fenton-wilkinson" else ""
    if claim.protection == "violated":
        return cause(claim)
    close = f", but {percent(claim.validation.undecided_share)} of reception is too close to call"
    return f"No clear violation is found {where(claim)}{rough or close}."


def at_homes(check: HomesCheck) -> str:
    """Return every test of a check at homes, whichever of them decided."""
    return " ".join(criterion(each, check) for each in check.criteria) or "No home has TV reception to protect."


def model(claim: Claim) -> str:
    """Return the propagation models under which the claim holds."""
    signals = {
        "square": "TV signals by ITU-R P.1546 over flat ground",
        "flat": "TV signals by ITU-R P.1546 over flat ground",
        "p1546": "TV signals by ITU-R P.1546, with effective heights from the terrain",
        "p1812": "TV signals by ITU-R P.1812 over the terrain",
    }[claim.tv_model]
    own = ", but for the predictions supplied" if claim.own_signals else ""
    cci = "by P.1812 over the terrain" if claim.cci_over_terrain else "by P.1546 over flat ground"
    if claim.homes and claim.tv_model in ("p1546", "p1812") and not claim.cci_over_terrain:
        cci += " in the solve, and by P.1812 over the terrain in the check at homes"
    return f"{signals}{own}; co-channel interference {cci}. {time_percentage(claim)}"


def time_percentage(claim: Claim) -> str:
    """Return a sentence on the share of the time for which co-channel interference is taken."""
    fcc = "as the FCC takes it" if claim.cci_time_percent == 10 else "where the FCC takes 10%"
    return f"Co-channel interference is taken at the level exceeded {claim.cci_time_percent:g}% of the time, {fcc}."


def errors(scenario: Scenario) -> str:
    """Return the prediction errors that a scenario allows for, such as "10 dB"."""
    tv_db, cci_db = scenario.calibration.tv_error_db, scenario.calibration.cci_error_db
    return f"{tv_db:g} dB" if tv_db == cci_db else f"{tv_db:g} dB for TV and {cci_db:g} dB for interference"


def cautions(claim: Claim) -> list[str]:
    """Return the sentences without which the result's total must not be quoted."""
    said = []
    if claim.tv_model == "flat":
        said.append("This answer takes the ground as flat. Where there are hills, it is not true of the place.")
    if claim.needs_homes and claim.scope != "homes" and claim.status != "rule":
        said.append("Over terrain, the answer to quote is the one that protects homes, which is another scope.")
    if claim.at_permitted_power:
        said.append("These devices send at the powers that a table permits, which can be far under their class's own.")
    if not claim.as_made:
        said.append(f"{status(claim)}.")
    if claim.scope != "homes" and (share := getattr(claim.validation, "covered_channel_share", None)):
        said.append(f"{percent(share)} of the admitted devices are on a channel that carries TV where they stand.")
    return said


def viewing_sentence(claim: Claim) -> str:
    """Return the viewing that is lost, to stand beside the headline; empty where it is not known.

    At homes the sentence also gives the share of homes that lose a channel. It has no full stop.
    """
    if claim.viewing_lost_share is None or claim.protection == "no tv":
        return ""
    lost = f"{fine(claim.viewing_lost_share)} of TV viewing is lost"
    if (homes := claim.homes) is None:
        return lost
    low, high = map(fine, homes.lost_share_range)
    ends = f" ({low} to {high})" * (low != high)
    return f"{lost}{ends}, and {fine(homes.ruined_share)} of homes lose a channel that they can watch today"


# ----------------------------------------------------------------------------------------------------------------------
# What an allocation costs TV viewers, in the words that stand beside its total.

BY_AREA = (
    "The viewing lost is from the check at homes, with its 95% sampling error. An area with few of those homes has "
    "a rough figure, and one with none has no figure."
)


def viewing_lost(outcome: Outcome) -> str:
    """Return a sentence on the share of viewing that is lost. It is empty if there is no TV reception to lose."""
    claim = outcome.claim
    if viewing := viewing_sentence(claim):
        whole = claim.scope in ("pixel", "sampled") and not claim.homes
        return f"{viewing}{', counting each pixel at its worst point' * whole}."
    unknown = claim.needs_homes and not claim.homes
    return "The viewing that is lost is not known without a check at homes." * unknown


def loss_share(viewing_lost_share: float | None) -> str:
    """Return a share of viewing lost for a table, or a dash where it is not known."""
    unknown = viewing_lost_share is None or math.isnan(viewing_lost_share)
    return "–" if unknown else fine(max(viewing_lost_share or 0, 0))


def loss_figure(viewers: float | None, sampled: bool) -> str:
    """Return one station's viewers lost for a table. A sample of homes gives two digits at best."""
    return "–" if viewers is None or math.isnan(viewers) else about(max(viewers, 0), 2 if sampled else 3)


def harmed(outcome: Outcome) -> tuple[str, str]:
    """Return the share that is harmed, and the words that say what it is a share of."""
    if homes := outcome.claim.homes:
        return fine(homes.ruined_share), "of homes lose a channel"
    unchecked = f" {where(outcome.claim)}" * outcome.claim.needs_homes
    return percent(outcome.validation.violated_share), f"of TV reception violated{unchecked}"
