"""Plain answers to a visitor's questions.

Which channels may I use here? What does my station lose? Do the areas add up? Does Monte Carlo agree? Each function
turns figures from `tvws.answers.analysis` into sentences. All of it is plain text, not markup.
"""

from typing import Any

import numpy as np
import pandas as pd

from tvws.answers.analysis.areas import Totals
from tvws.answers.analysis.loss_sources import StationLoss
from tvws.answers.analysis.outcome import Agreement
from tvws.answers.analysis.place import Place
from tvws.answers.results.homes import FEWEST_HOMES
from tvws.answers.results.result import Validation
from tvws.core.notes.phrases import about, count, listing, percent, points

_MOST_NAMES = 8


def usable_channels(place: Place, reasons: pd.DataFrame) -> str:
    """Return the one sentence that lists the channels which devices may use, from the table of `channel_reasons`."""
    at = f"{'At' if place.name[0] in '-0123456789' else 'In'} {place.name}"
    usable = reasons[reasons.reason == "usable"]
    free, watched = usable.channel[usable.status != "tv"].tolist(), usable[usable.status == "tv"]
    if len(watched):
        share = percent(watched.devices.sum() / usable.devices.sum())
        shared = f"{channel_list(watched.channel.tolist())}, on which TV is received here"
        if free:
            return f"{at}, devices may use {channel_list(free)}; {share} of them are instead on {shared}."
        return f"{at}, devices may use only {shared}, as far as the viewers' allowance lets them."
    if free:
        return f"{at}, devices may use {channel_list(free)}."
    if unasked := reasons.channel[reasons.reason == "no demand"].tolist():
        if "receiving_share" in reasons and reasons.receiving_share.isna().all():
            return f"{at}, the study has no homes and no demand, so it neither predicts TV nor assigns a channel."
        return f"{at}, the study has no demand, so it assigns no channel; no TV is received on {channel_list(unasked)}."
    return f"{at}, devices may use no channel."


def other_channels(reasons: pd.DataFrame) -> list[str]:
    """Return why each of the other channels is not used. Channels with the same reason share a sentence."""
    groups: dict[str, list[Any]] = {}
    others = reasons[reasons.reason != "usable"]
    for row in others.sort_values("reason", key=lambda reason: reason == "closed", kind="stable").itertuples():
        groups.setdefault(_reason(row), []).append(row.channel)
    return [f"C{channel_list(channels)[1:]}: {reason}" for reason, channels in groups.items()]


def _reason(row: Any) -> str:
    nearest = f"{row.nearest_station}, {row.nearest_km:,.0f} km away"
    match row.reason:
        case "closed":
            return "not open to devices in this study."
        case "excluded":
            return f"barred by the exclusion {row.exclusion}."
        case "tv" if hasattr(row, "receiving_share"):
            return f"{row.station} is received here, by {percent(row.receiving_share)} of the homes."
        case "tv":
            return f"{row.station} is received here."
        case "no demand":
            return "no device asks to transmit here."
        case "demand":
            return "free of TV here, but not needed, because other channels meet all the demand."
        case "aci":
            return "free of TV here, but more devices would disturb nearby TV sets that watch other channels (ACI)."
        case "cci" if row.nearest_station:
            return (
                "free of TV here, but devices would disturb viewers of this channel elsewhere (CCI). Its nearest "
                f"station is {nearest}."
            )
    return "free of TV here, but the answer has no room for more devices in this pixel."


def channel_list(labels: list[Any]) -> str:
    """Return some channels in words, such as "channels 21–24, 30". Numbers that follow each other become a range."""
    runs: list[list[Any]] = []
    for label in labels:
        if runs and isinstance(label, int) and runs[-1][-1] == label - 1:
            runs[-1].append(label)
        else:
            runs.append([label])
    written = ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"channel{'s' * (len(labels) > 1)} {written}"


def station_loses(found: StationLoss) -> str:
    """Return a station's audience and loss, with the sampling error where they come from a sample of homes."""
    station, digits = f"{found.name} (channel {found.channel})", 3 if found.homes is None else 2
    share = f"{found.lost_share:.2%}" if found.lost_share >= 1e-4 else "under 0.01%"
    if found.lost_share_error is not None and found.lost_share_error >= 5e-5:
        share += f" ± {found.lost_share_error:.2%}"
    if found.audience is None or found.people_lost is None:
        said = f"Where {station} is received, the devices take it from {share} of the homes."
    else:
        lost = about(found.people_lost, digits) if found.people_lost >= 1 else "none"
        said = f"{station} is received by {about(found.audience, digits)} people. "
        said += f"The devices take it from {lost} of them ({share})."
    if found.homes is None:
        return said
    rough = ", which is too few to rely on" * (found.homes < FEWEST_HOMES)
    return f"{said} This rests on the {found.homes:,} checked homes that receive it{rough}."


def station_loses_to(found: StationLoss) -> str:
    """Return how a station's loss divides between the two kinds of interference, and over how many pixels."""
    shares = np.sort(found.aci_shares + found.cci_shares)[::-1]
    if not shares.any():
        return "No device does it measurable harm."
    pixels = int(np.searchsorted(np.cumsum(shares), 0.5)) + 1
    return (
        f"Devices on its own channel (CCI) cause {found.cci_shares.sum():.0%} of that loss, and devices near its "
        f"viewers on other channels (ACI) cause {found.aci_shares.sum():.0%}. At least half of the loss comes from the "
        f"devices of {count(pixels, 'pixel')}."
    )


def area_totals(totals: Totals) -> list[str]:
    """Return a sentence that adds the areas up to the study's total, and then one for each thing that is amiss."""
    total = f"The areas add up to {totals.in_areas:,.0f} devices"
    if round(totals.counted_again):
        total += f", of which {totals.counted_again:,.0f} are counted more than once"
    if round(totals.elsewhere):
        total += f". Another {totals.elsewhere:,.0f} are in none of the areas"
    said = [f"{total}. Before rounding, the study's total is {totals.study:,.0f}."]
    if totals.overlapping:
        pairs = listing([f"{one} with {other}" for one, other in totals.overlapping], _MOST_NAMES)
        said.append(f"Some areas overlap, and the ground that they share counts in each: {pairs}.")
    if totals.outside:
        said.append(f"These areas lie outside the region, and have no row: {listing(totals.outside, _MOST_NAMES)}.")
    if totals.partly_outside:
        names = listing(totals.partly_outside, _MOST_NAMES)
        said.append(f"These areas reach beyond the region, and only their part within it is counted: {names}.")
    return said


def agreement(found: Agreement) -> str:
    """Return whether Monte Carlo agrees with the exact method, with the figures that decide it."""
    within = (
        f"the exact q2 lies within Monte Carlo's confidence interval for {percent(1 - found.outside_share)} of the "
        f"channels and pixels. The two differ by {points(found.largest_difference)} at most, and Monte Carlo's own "
        f"error is up to {points(found.error_bound)}"
    )
    if not found.agrees:
        return f"Monte Carlo does not agree with the exact method: {within}."
    if not found.enough_trials:
        return f"There are too few trials to tell whether Monte Carlo agrees with the exact method: {within}."
    return f"Monte Carlo agrees with the exact method, as closely as chance allows: {within}."


def too_few_trials(validation: Validation, needed: int) -> str:
    """Return the warning for a Monte Carlo validation with fewer trials than `needed`."""
    return (
        f"With {validation.trials:,} trial{'s' * (validation.trials != 1)}, Monte Carlo cannot show that TV reception "
        f"is protected. Its q2 may be wrong by {points(validation.error_bound or 0)}, and only clear violations are "
        f"counted, so a low violated share means nothing. Use at least {about(needed, 2)} trials."
    )
