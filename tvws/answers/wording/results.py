"""Results in plain words, for someone who has not read the paper.

The dashboard, the report and the command share these sentences. Whatever calls a result optimal or protective is in
`claims.py` instead. Everything here is plain text, not markup.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from tvws.answers.analysis.margin import SafeMargin
from tvws.answers.analysis.outcome import Outcome
from tvws.answers.analysis.place import aci_part_of_full_budgets
from tvws.answers.editing.presets import is_invented
from tvws.answers.pipeline.solution import Solution
from tvws.answers.results.claim import needs_homes
from tvws.answers.results.result import Validation
from tvws.answers.wording import claims
from tvws.answers.wording.claims import METHODS
from tvws.core.notes.phrases import about, fine, listing, percent, points
from tvws.core.scope import Scope
from tvws.interference.exact import TOLERANCE
from tvws.scenario import Scenario
from tvws.scenario.tables import Wraparound

_AT_THE_CAP = 0.98
MEANINGS = {
    "cci": "Counts only distant devices on the TV's own channel.",
    "aci": "Counts only nearby devices on other channels.",
    "combined": "Counts both distant and nearby devices, and keeps their sum within what each TV channel can bear.",
    "exact": "Counts both distant and nearby devices, and works out the true chance of a picture.",
    "fcc": "Keeps devices a set distance outside each station's contour, however many they are.",
    "single": "Permits a channel where one device alone would do no harm, however many there are.",
    "table": "Gives each pixel its channels and powers, so that the whole demand together does no harm.",
}
ABOUT_METHODS = (
    "Exact computes each chance from its formula. Monte Carlo simulates homes and devices, and shares no formula with "
    "it. Fenton-Wilkinson is the paper's approximation, and only a rough guide."
)
LIMITS = "This is a planning tool, not a certified database."


def study(scenario: Scenario) -> str:
    """Return one line that identifies a study: its place, devices, antennas and pixel size."""
    layout, devices = scenario.layout, scenario.devices
    if isinstance(layout, Wraparound):
        place = f"Four TV towers {layout.tower_spacing_km:g} km apart, on a square that repeats"
        place = "The paper's sample study: four TV towers on a square that repeats" if scenario == Scenario() else place
    else:
        place = (
            "An invented region" if is_invented(scenario) else f"Stations from {scenario.files[layout.stations].name}"
        )
    kinds = f"{len(devices)} device classes"
    if len(devices) == 1:
        kinds = f"{'indoor' if devices[0].indoor else 'outdoor'} devices at {devices[0].power_dbm:g} dBm"
    antenna = "rooftop" if scenario.receiver.antenna == "rooftop" else "set-top"
    place += ", over terrain" if scenario.terrain else ""
    return f"{place} · {kinds} · {antenna} antennas · {layout.pixel_km:g} km pixels"


def receiver(scenario: Scenario) -> str:
    """Return the TV sets that a study assumes. A station file says nothing of them, and they differ by country."""
    given = scenario.receiver
    return (
        f"TV sets are taken to have {given.noise_dbm:g} dBm of noise and {given.gain_dbi:g} dBi of gain, and to need "
        f"{given.required_snr_db:g} dB. The answer depends on these: check them under TV receiver."
    )


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table as it is shown to a reader. Files keep every column and every digit.

    A station's viewers are rounded to what is known: three digits, or two from a sample of homes. In any other table
    `viewers_lost` counts a person once for each channel and can exceed the population, so it is left out.
    """
    if "station" not in table:
        table = table.drop(columns=[name for name in table if str(name).startswith("viewers_lost")])
    digits = 2 if "homes" in table else 3
    people = [name for name in table.select_dtypes("number") if str(name).startswith(("viewers_lost", "audience"))]
    return table.assign(**{name: table[name].map(lambda n: float(f"{n:.{digits}g}")) for name in people})


def chance(q2: float | None, required: float) -> str:
    """Word a location probability q2, never rounding it across its requirement.

    A value within the exact method's tolerance of the requirement is shown as meeting it.
    """
    if q2 is None or np.isnan(q2):
        return "–"
    meets = q2 >= required - TOLERANCE
    q2 = max(q2, required) if meets else q2
    decimals = next((n for n in range(3, 8) if (round(q2, n) >= required) == meets), 8)
    return percent(q2) if decimals == 3 else f"{q2:.{decimals - 2}%}"


def harm(validation: Validation) -> str:
    """Return how low reception falls in the worst pixel, and how far violated pixels fall short."""
    if validation.min_q2 is None:
        return "No place has TV reception to protect."
    worst = f"In the worst pixel {chance(validation.min_q2, validation.required_q2)} of homes keep the picture"
    if validation.violated_share:
        worst += f"; violations fall short by {points(validation.mean_shortfall)} on average"
    undecided = f" Another {percent(validation.undecided_share)} is too close to call."
    return f"{worst}.{undecided if validation.undecided_share else ''}"


def margin(found: SafeMargin, scenario: Scenario) -> str:
    """Return the finding of `tvws.safe_margin`, with what the margin costs in devices."""
    where = claims.where_in(scenario)
    safe = f"violates no reception {where}"
    without = f"With no margin, {percent(found.violated_share_without_margin)} of reception is violated {where}."
    if needs_homes(scenario):
        safe = "holds at the homes checked"
        without = "With no margin it harms TV. Each margin is judged at one sample of homes, so the result is rough."
    if found.margin_db == 0:
        return f"The combined constraint {safe} here, so it needs no margin."
    if found.margin_db is None:
        return f"{without} Even the largest margin allowed does not make it safe."
    return (
        f"{without} The smallest safe margin is {found.margin_db:g} dB. It turns away {percent(found.cost)} of the "
        f"devices: admission falls from {percent(found.ratio_without_margin)} to {percent(found.admission_ratio)}."
    )


def why(solution: Solution, pixel: int) -> list[str]:
    """Return, for each device class, how many devices a pixel admits and what stops more."""
    sentences, area_km2 = [], solution.pixels.area_km2.iloc[0]
    watching = "here or elsewhere" if solution.scenario.protection.scope is Scope.HOMES else "elsewhere"
    for row in solution.classes[solution.classes.pixel == pixel].itertuples():
        cheapest = f" One more device would do least harm on channel {row.limit_channel}." * bool(row.limit_channel)
        device = next(each for each in solution.scenario.devices if each.name == row.device)
        own = solution.allocation[(solution.allocation.pixel == pixel) & (solution.allocation.device == row.device)]
        full = own.channel[own.admitted >= _AT_THE_CAP * device.channel_density_per_km2 * area_km2].tolist()
        capped = f"The channel cap is reached on {'channels' if len(full) > 1 else 'channel'} {listing(full)}. "
        reason = {
            "no demand": "No device asks to transmit here.",
            "demand": "All demand is met.",
            "no free channel": "Every usable channel carries TV here.",
            "channel cap": "Every free channel is full to its cap.",
            "aci": "More would disturb TV sets in this pixel that watch other channels (ACI).",
            "cci": f"More would disturb TV sets {watching} that watch the same channel (CCI).{cheapest}",
        }[row.limit]
        counts = f"{about(row.admitted)} of {about(row.demand)} devices are admitted. " if row.demand else ""
        counts += capped * (bool(full) and row.limit in ("aci", "cci"))
        sentences.append(f"{row.device}: {counts}{reason}" if len(solution.scenario.devices) > 1 else counts + reason)
    return sentences


def budgets(shares: pd.DataFrame, pixel: int) -> list[str]:
    """Return what uses the interference budget, in one pixel and wherever it is used up.

    `shares` is the table from `tvws.budget_shares`.
    """
    sentences, here = [], shares[shares.pixel == pixel]
    if len(here):
        fullest = (here.cci_share + here.aci_share).idxmax()
        sentences.append(
            f"The TV channel with the least room here is {here.channel[fullest]}: ACI takes "
            f"{here.aci_share[fullest]:.0%} of its interference budget, and CCI {here.cci_share[fullest]:.0%}."
        )
    if (part := aci_part_of_full_budgets(shares)) is not None:
        sentences.append(f"Over the whole map, ACI causes {part:.0%} of the interference where budgets are used up.")
    return sentences


def brief(outcome: Outcome) -> str:
    """Return the admitted share and the harm in a few words, for the title of a map."""
    admitted, found = f"{claims.ratio(outcome.solution)} admitted", outcome.claim
    if found.homes:
        return f"{admitted}, {' '.join(claims.harmed(outcome))}"
    unchecked = f", {claims.checked(found)}" * found.needs_homes
    return f"{admitted}, {percent(outcome.validation.violated_share)} violated {claims.where(found)}{unchecked}"


def reading_of_curves(validation: Validation) -> str:
    """Return how to read the chart of the distribution of q2."""
    if validation.scope == "homes":
        return (
            "For each TV channel in each pixel, the mean q2 of the sampled homes that receive it. A community's homes "
            "share one allowance, so a channel that few of them receive may lie left of the line. The solve was "
            "fitted to these very homes: only the check at other homes shows whether it holds."
        )
    return (
        f"Each TV channel in each pixel must reach {100 * validation.required_q2:g}% of homes. "
        "Whatever part of a curve lies left of that line is violated."
    )


def people(validation: Validation) -> str:
    """Return the people in violated pixels and the viewing lost, for a result that needs no check at homes."""
    return (
        f"{about(validation.people_in_violated_pixels or 0)} people live in violated pixels. "
        f"{fine(validation.viewing_lost_share)} of TV viewing is lost."
    )


def agreement(differences: pd.DataFrame) -> str:
    """Return how far each validation method lies from the first, from the table of `method_differences`."""
    reference, *others = differences.itertuples()
    each = (
        f"{METHODS[row.method]} by {points(row.mean_difference)} on average "
        f"and {points(row.largest_difference)} at most"
        for row in others
    )
    return f"Against {METHODS[reference.method]}, q2 differs under {'; under '.join(each)}."


def notes(solutions: Iterable[Solution]) -> list[str]:
    """Return each note of several solutions once. One that does not hold for all of them names its constraints."""
    solutions = list(solutions)
    holders: dict[str, list[str]] = {}
    for solution in solutions:
        for note in dict.fromkeys(solution.notes):
            holders.setdefault(note, []).append(claims.LABELS[solution.constraint])
    return [
        note if len(names) == len(solutions) else f"{', '.join(dict.fromkeys(names))}: {note}"
        for note, names in holders.items()
    ]


def duration(seconds: float) -> str:
    """Word an estimate of time, as roughly as it is known."""
    if seconds < 45:
        return "some seconds" if seconds < 15 else "about half a minute"
    if seconds < 90:
        return "about a minute"
    return f"about {seconds / 60:.0f} minutes" if seconds < 5400 else f"about {seconds / 3600:.0f} hours"
