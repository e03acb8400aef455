"""A power table in plain words, the same for the command, the pages and the report."""

from typing import Any

import numpy as np
import pandas as pd

from tvws.answers.analysis.power_tables import QUOTED_DBM, WITH_MARGIN, TableComparison, class_mean_dbm, shares_served
from tvws.answers.pipeline.solution import Solution
from tvws.answers.results.result import TABLE
from tvws.answers.wording import claims
from tvws.answers.wording.questions import channel_list
from tvws.answers.wording.rules import second_check
from tvws.core.notes.phrases import about, fine, listing, percent

NAMES = claims.LABELS | {WITH_MARGIN: "One-device rule with a margin"}
ABOUT = (
    "A database tells a device which channels it may use, and at what power. Today's rules work that out for one "
    "device alone. The power table works it out for the whole demand at once. Here each is used in the same way: a "
    "pixel's devices share its best channels evenly, and all send at the greatest power that they are permitted. "
    "So a rule's harm, verdict and margin here differ from those where devices send at full power or not at all."
)
LAND = "The power table opens channels only where the study has demand, so it covers no land where nobody lives."
LIMITS = (
    "Device antennas are taken as omnidirectional, and devices as scattered where the people are, not at named sites. "
    "This is a planning tool, not a certified database."
)


def dbm(power_dbm: float) -> str:
    """Return a power to a tenth of a decibel, as in "19.3 dBm"."""
    return f"{round(power_dbm, 1) + 0.0:g} dBm".replace("-", "−")


def mean(solution: Solution) -> str:
    """Return a table's mean EIRP with what it is the mean of; empty for a table that was edited or is only judged."""
    if solution.mean_eirp_dbm is None:
        return ""
    given, weights = solution.scenario.rules, {device.weight for device in solution.scenario.devices}
    weighted = ", with each class counted by its weight" * (len(weights) > 1)
    return (
        f"The mean permitted EIRP is {dbm(solution.mean_eirp_dbm)}, over all devices and their {given.table_channels} "
        f"best channels{weighted}. Where fewer are open, each missing channel counts as "
        f"{dbm(given.table_least_dbm - given.table_step_db)}."
    )


def served(solution: Solution) -> list[str]:
    """Return for each device class a sentence on the people and the land that have a channel, at some powers."""
    scenario, said = solution.scenario, []
    for device in scenario.devices:
        powers_dbm = sorted({min(power, device.power_dbm) for power in QUOTED_DBM})
        rows = shares_served(solution, np.array(powers_dbm), device.name).itertuples()
        shares = [
            f"at {dbm(row.power_dbm)} or more for "
            + f"{percent(row.people_share)} of the people and " * scenario.has_population
            + f"{percent(row.land_share)} of the land"
            for row in rows
        ]
        own = f" a mean of {dbm(class_mean_dbm(solution, device.name))}, and" * (len(scenario.devices) > 1)
        said.append(f'The class "{device.name}" has{own} a channel {", and ".join(shares)}.')
    return said


def twice_the_demand(solution: Solution) -> str:
    """Return what twice the demand would do under the same table; empty without the check at homes that tells."""
    check = solution.homes
    if check is None or check.doubled_finding is None or check.homes.empty:
        return ""
    verdict = {
        "passed": "That still passes the check.",
        "failed": "That fails the check, so work the table out again if the demand grows.",
        "undecided": "The check is too small to tell whether that is safe.",
    }[check.doubled_finding]
    return (
        f"The table is worked out for {about(solution.demand)} devices. If twice as many used it, "
        f"{fine(check.doubled_lost_share or 0)} of TV viewing would be lost in place of {fine(check.lost_share)}, and "
        f"{fine(check.doubled_ruined_share or 0)} of homes would lose a channel in place of "
        f"{fine(check.ruined_share)}. {verdict}"
    )


def permitted(rows: pd.DataFrame) -> str:
    """Return the one sentence that lists a class's channels and powers, from its rows of `permitted_at`."""
    opened, name = rows[rows.power_dbm.notna()], rows.device.iloc[0]
    if opened.empty:
        return f'The class "{name}" may use no channel.'
    channels = [f"channel {row.channel} at {dbm(row.power_dbm)}" for row in opened.itertuples()]
    return f'The class "{name}" may use {listing(channels, len(channels))}.'


def why_no_more(rows: pd.DataFrame) -> list[str]:
    """Return why each of a class's channels has no more power, or none. Channels with one reason share a sentence."""
    groups: dict[str, list[Any]] = {}
    for row in rows.sort_values("reason", key=lambda reason: reason == "closed", kind="stable").itertuples():
        shared = " TV is received on it here." * (row.carries_tv and not np.isnan(row.power_dbm))
        groups.setdefault(_reason(row) + shared, []).append(row.channel)
    return [f"C{channel_list(channels)[1:]}: {reason}" for reason, channels in groups.items()]


def _reason(row: Any) -> str:
    match row.reason:
        case "class":
            return "open at the full power of the class."
        case "cci" | "aci":
            kind = "on the same channel (CCI)" if row.reason == "cci" else f"on channel {row.limit_channel} (ACI)"
            if np.isnan(row.limit_km):
                return f"more power would take too much of the whole audience of {row.station}, {kind}."
            where = f"about {row.limit_km:,.0f} km away" if row.limit_km else "in this community"
            return f"more power would take too many viewers {where} from {row.station}, {kind}."
        case "rule":
            return "open at the most that is permitted here."
        case "closed":
            return "not open to devices in this study."
        case "excluded":
            return f"barred by the exclusion {row.exclusion}."
        case "no demand":
            return "the study expects no such devices here, so the table was not worked out for this place."
        case "tv":
            return "closed, and received here as TV."
        case "full":
            return "free of TV here, but the table already has its full number of channels."
    return "free of TV here, but even the table's least power would do too much harm."


def finding(comparison: TableComparison) -> str:
    """Return how the table stands against the one-device rule with its least margin; empty until both are known."""
    outcomes, margin = comparison.outcomes, comparison.margin
    if TABLE not in outcomes or margin is None:
        return ""
    if margin.outcome is None:
        return "No multiple-device margin was found with which the one-device rule holds."
    needs = f"needs a multiple-device margin of {margin.margin_db:g} dB" if margin.margin_db else "needs no margin"
    own_dbm, rival_dbm = (each.solution.mean_eirp_dbm or 0.0 for each in (outcomes[TABLE], margin.outcome))
    standing = (
        "under the table's."
        if rival_dbm <= own_dbm
        else "over the table's. The check tolerates more harm than the table allows itself, so compare their harm too."
    )
    return (
        f"At one sample of homes, the one-device rule {needs} to pass the check. {second_check(margin.outcome)} Its "
        f"mean EIRP is then {dbm(rival_dbm)}, which is {abs(own_dbm - rival_dbm):.1f} dB {standing}"
    )


def table(comparison: TableComparison) -> pd.DataFrame:
    """Return the comparison as text, with a row for each table and class. The harm is that of all classes together."""
    rows = []
    for row in comparison.table.to_dict("records"):
        outcome = comparison.outcomes[row["constraint"]]
        scenario = outcome.solution.scenario
        kind = "people" if scenario.has_population else "land"
        rows.append(
            {
                "rule": NAMES[outcome.constraint] + f", {row['margin_db']:g} dB of margin" * (row["margin_db"] > 0),
                **({"class": row["device"]} if len(scenario.devices) > 1 else {}),
                "verdict": claims.verdict(outcome.claim),
                "mean power": dbm(row["mean_eirp_dbm"]),
                **{f"{kind} with {power} dBm": percent(row[f"{kind}_share_at_{power}_dbm"]) for power in QUOTED_DBM},
                "viewing lost": claims.loss_share(row["viewing_lost_share"]),
                "homes that lose a channel": fine(row["ruined_share"]),
                "channels over twice their allowance": fine(row["overrun_share"]),
            }
        )
    return pd.DataFrame(rows)
