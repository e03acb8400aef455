"""Today's rules in plain words, for the page, the command and the report alike."""

import pandas as pd

from tvws.answers.analysis.margin import MOST_DEVICE_MARGIN_DB, DeviceMargin
from tvws.answers.analysis.outcome import Outcome
from tvws.answers.analysis.rule_comparison import RuleComparison, other_service
from tvws.answers.wording import claims
from tvws.answers.wording.results import chance
from tvws.core.notes.phrases import about, count, fine, percent
from tvws.rules.fcc import EDITION
from tvws.scenario import Scenario
from tvws.scenario.tables import Exclusion

NAMES = claims.LABELS
ABOUT = (
    "A rule opens or closes each channel at each place, and does not count how many devices use it. The FCC rule keeps "
    "devices at a distance from each station's protected contour. The one-device rule, Europe's principle, permits "
    "the power at which one device alone does no harm. Combined and Exact are the constraints of tvws: they count "
    "every device."
)
LIMITS = (
    f"The FCC rule is {EDITION}, and the one-device rule is our reading of ECC Report 159. "
    "tvws is a planning tool, and no certified database."
)
FRONTIER = (
    "Higher and further left is better. The line is the optimum as the loss allowed in any one place is tightened. "
    "A rule below the line turns away devices that would cost no more viewing. A rule to the right of its end loses "
    "more viewing than the optimum ever does. The optimum limits the loss in each place and not its total, so a point "
    "can lie above the line."
)
EXCLUSIONS = (
    "An exclusion keeps channels for another user of the band: wireless microphones, land mobile radio, radio "
    "astronomy, or a neighbour across a border. It holds on every page, under every rule and constraint."
)
COSTS = (
    "A cost is what lifting that exclusion alone would admit under the combined constraint. Where exclusions overlap, "
    "costs do not add up."
)

_IN_A_SENTENCE = {"fcc": "the FCC rule", "single": "the one-device rule"}
_WHOM = {"received": "all who receive", "contour": "within contours"}
_SAME = 0.005


def finding(comparison: RuleComparison) -> str:
    """Return one sentence on what the comparison shows, whichever way it falls, and for whom."""
    optimum = comparison.optimum
    solution, validation = optimum.solution, optimum.validation
    if not solution.demand:
        return "No device asks to transmit, so the rules and the optimum all admit none."
    admits = f"{claims.devices(solution)} devices" if solution.admitted else "no device"
    if not solution.admitted:
        kept = ""
    elif optimum.claim.homes and optimum.claim.protection != "no tv":
        kept = f" and {_at_homes(optimum)}"
    elif validation.violated_share:
        kept = f" but violates {percent(validation.violated_share)} of TV reception"
    elif validation.min_q2 is None:
        kept = ", with no TV reception to protect"
    else:
        kept = f" with no {'' if optimum.claim.protective else 'clear '}violation {claims.where(optimum.claim)}"
    rules = [
        f"{_IN_A_SENTENCE[name]} admits {_against(rule, optimum)}{_harm(rule, optimum)}"
        for name, rule in comparison.rules.items()
    ]
    whom = claims.SERVICES[solution.scenario.protection.service]
    return f"For {whom}, the optimum admits {admits}{kept}; {', while '.join(rules)}."


def otherwise(comparison: RuleComparison) -> str:
    """Return the same devices' harm under the other definition of who is protected, or empty text until it is known."""
    names = {comparison.optimum.constraint: "the optimum"} | {name: _IN_A_SENTENCE[name] for name in comparison.rules}
    if not all(name in comparison.otherwise for name in names):
        return ""
    each = [
        f"{claims.loss_share(harm.viewing_lost_share)} under {words}"
        for words, harm in zip(names.values(), map(comparison.otherwise.__getitem__, names), strict=True)
    ]
    whom = claims.SERVICES[other_service(comparison.scenario)]
    return f"Counting {'only ' * ('FCC' in whom)}{whom}, the viewing lost is {', '.join(each[:-1])} and {each[-1]}."


def _at_homes(outcome: Outcome) -> str:
    found = outcome.claim
    assert found.homes
    return f"loses {claims.loss_share(found.viewing_lost_share)} of viewing"


def _against(rule: Outcome, optimum: Outcome) -> str:
    admitted, best = rule.solution.admitted, optimum.solution.admitted
    if not admitted or not best:
        return about(admitted) if admitted else "none"
    ratio = admitted / best
    if abs(ratio - 1) < _SAME:
        return "as many"
    if ratio >= 2:
        return f"{ratio:,.{int(ratio < 10)}f} times as many"
    return f"{ratio - 1:.0%} more" if ratio > 1 else "over 99% fewer" if ratio < 0.01 else f"{1 - ratio:.0%} fewer"


def _harm(rule: Outcome, optimum: Outcome) -> str:
    validation, more = rule.validation, rule.solution.admitted > (1 - _SAME) * optimum.solution.admitted
    if not rule.solution.admitted or validation.min_q2 is None:
        return ""
    if rule.claim.homes:
        return f" and {_at_homes(rule)}"
    if not validation.violated_share:
        return f" and {'violates nothing' if rule.claim.protective else 'does no clear harm'}"
    people = validation.people_in_violated_pixels
    harm = (
        f"TV reception where {about(people)} people live"
        if people
        else f"{percent(validation.violated_share)} of TV reception"
    )
    return f" {'but' if more else 'and still'} violates {harm}"


def second_check(outcome: Outcome) -> str:
    """Return whether a margin that was fitted to one sample of homes also passes the check at another."""
    if outcome.claim.protective:
        return "It also passes at a second sample."
    return "At a second sample it does not pass, so it is on the edge and cannot be called safe."


def margin(found: DeviceMargin) -> str:
    """Return the multiple-device margin that makes the one-device rule safe, and what the rule then admits."""
    if found.margin_db is None:
        return f"Not even a multiple-device margin of {MOST_DEVICE_MARGIN_DB} dB makes the one-device rule safe here."
    safe = (
        f"No harm is found under the one-device rule with a multiple-device margin of {found.margin_db:g} dB."
        if found.margin_db
        else "No harm is found under the one-device rule, even without a multiple-device margin."
    )
    if found.outcome and found.outcome.claim.needs_homes:
        safe += f" That was found at one sample of homes. {second_check(found.outcome)}"
    if not found.admitted:
        return (
            f"{safe} It then admits no device at all, where Combined admits {percent(found.combined_ratio)} of demand."
        )
    side = "fewer" if found.cost > 0 else "more"
    against = (
        "as many as"
        if abs(found.cost) < _SAME
        else f"{percent(found.cost) if found.cost > 0 else f'{-found.cost:.1%}'} {side} than"
    )
    against = f", {against} Combined" if found.combined_ratio else ""
    return (
        f"{safe} It then admits {about(found.admitted)} devices ({percent(found.admission_ratio)} of demand){against}."
    )


def table(comparison: RuleComparison) -> pd.DataFrame:
    """Return the comparison as a table of text, with a row for each rule and constraint.

    Reception can be violated where nobody lives, so the violated share stands beside the number of people.
    """
    rows, scenario = [], comparison.scenario
    for row, outcome in zip(comparison.table.to_dict("records"), comparison.outcomes.values(), strict=True):
        homes, peopled = outcome.claim.homes, outcome.claim.viewers_lost is not None
        if homes:
            harm = {"Homes that lose a channel": fine(homes.ruined_share)}
            harm["Channels over twice their allowance"] = fine(homes.overrun_share)
        else:
            harm = {"Reception violated": percent(row["violated_share"])}
            harm |= {"People in violated pixels": about(row["people_in_violated_pixels"])} if peopled else {}
            harm["Lowest q2"] = chance(row["min_q2"], outcome.validation.required_q2)
        for service, whom in _WHOM.items():
            value = row.get("viewing_lost_share" + f"_{service}" * (service != scenario.protection.service))
            if value is not None:
                harm[f"Viewing lost, {whom}"] = claims.loss_share(value)
        rows.append(
            {
                "Approach": NAMES[row["constraint"]],
                "Devices admitted": f"{claims.devices(outcome.solution)} ({claims.ratio(outcome.solution)})",
                "Channels per person": f"{row['channels_per_person']:.1f}",
                **harm,
                "Verdict": claims.verdict(outcome.claim),
            }
        )
    return pd.DataFrame(rows)


def verdicts(comparison: RuleComparison) -> list[str]:
    """Return, for each approach, its verdict with the test that decided it, and the range of a total at homes."""
    said = []
    for name, outcome in comparison.outcomes.items():
        ends = claims.total_range(outcome.solution)
        total = f" Another sample of homes would admit {ends} devices." * bool(ends)
        said.append(f"{NAMES[name]}: {claims.verdict(outcome.claim)}. {claims.cause(outcome.claim)}".strip() + total)
    return said


def cautions(comparison: RuleComparison) -> list[str]:
    """Return the cautions that hold for a rule and not for the optimum."""
    others = [outcome for name, outcome in comparison.outcomes.items() if name not in comparison.rules]
    common = {said for outcome in others for said in claims.cautions(outcome.claim)}
    own = ((name, said) for name, rule in comparison.rules.items() for said in claims.cautions(rule.claim))
    return [f"{NAMES[name]}: {said}" for name, said in own if said not in common]


def columns(comparison: RuleComparison) -> str:
    """Return what the figures of `table` mean."""
    found = next(iter(comparison.outcomes.values())).claim
    said = ["Channels per person are those that carry devices where a person lives. q2 is the chance of a picture."]
    said.append("Viewing lost is the fall in q2, summed over all viewers and channels, as a share of today's viewing.")
    if found.homes:
        said.append(
            f"The rules are applied at pixel centres, and all are judged at the same {found.homes.count:,} homes, "
            "which no solve saw. A home loses a channel when its chance of a picture there falls under 50%."
        )
    whom = claims.SERVICES[comparison.scenario.protection.service]
    return " ".join([*said, f"The optimum, the verdicts and the other figures are for {whom}."])


def places(comparison: RuleComparison, rule: str) -> str:
    """Return the shares of the pixels in which one rule is too strict and too lax, for the title of its map."""
    rows = comparison.differences[comparison.differences.rule == rule]
    shares = rows.finding[rows.finding != ""].value_counts(normalize=True)
    forbids, allows = (
        shares.get(name, 0) + shares.get("both", 0) for name in ("forbids what is safe", "allows what is not")
    )
    found = comparison.outcomes[rule].claim
    sample = f", {claims.where(found)}" * (found.scope == "homes")
    return f"too strict in {percent(forbids)} of pixels, too lax in {percent(allows)}{sample}"


def exclusion(scenario: Scenario, given: Exclusion) -> str:
    """Return an exclusion's name with where it lies."""
    if given.file is not None:
        where = f"from {scenario.file(given.file).name}"
    elif given.latitude is not None:
        where = f"{given.radius_km:g} km around {given.latitude:g}°, {given.longitude:g}°"
    else:
        where = f"{given.radius_km:g} km around {given.x_km:g} km east, {given.y_km:g} km north"
    return f"{given.name} ({where})"


def cost(row: "pd.Series") -> str:
    """Return what an exclusion bars and what it costs, from a row of `tvws.exclusion_costs`."""
    if not row.pixels:
        return "Bars nothing in this study."
    bars = f"Bars {count(row.channels, 'channel')} in {count(row.pixels, 'pixel')}"
    lost = max(row.devices_lost, 0)
    costs = f"{about(lost)} devices ({percent(max(row.share_lost, 0))})" if lost >= 0.005 else "no device"
    if row.at_most - row.at_least > max(0.1 * lost, 0.5):
        return (
            f"{bars}, and costs {costs}. That is the difference of two totals which are each only near their optimum, "
            f"so the true cost may be anywhere from {about(row.at_least)} to {about(row.at_most)} devices."
        )
    return f"{bars}, and costs {costs}."
