"""The check at homes in plain words, for the page and the report alike."""

import pandas as pd

from tvws.answers.analysis.blame import Blame
from tvws.answers.analysis.households import by_station
from tvws.answers.results.homes import FEWEST_HOMES, HomesCheck
from tvws.answers.wording.results import chance
from tvws.base.notes.lists import count
from tvws.base.notes.numbers import about, fine, percent

STATION_ERRORS = (
    f"The errors are 95% intervals from the sample of homes, and with under {FEWEST_HOMES} homes even they are rough. "
    "This loss is a fall in the chance of a picture. It is not the FCC's test between TV stations (47 CFR 73.616), "
    "which counts the people in whole cells that receive new interference."
)
CURVE = (
    "q2 is a home's chance of a picture once the devices transmit. The homes of a community share one allowance, so "
    "some of them may lie left of the line. A home is said to lose a channel where q2 is under 50%."
)


def drawn(check: HomesCheck) -> str:
    how = "evenly over the land"
    if check.people_each is not None:
        how = f"where the people are, each for {about(check.people_each)} of them"
    return (
        f"The {check.count:,} homes are drawn {how}. The {check.homes.home.nunique():,} that receive TV are the dots, "
        "coloured by the channel that loses most there."
    )


def stations(check: HomesCheck) -> str:
    """Return one sentence on the stations' losses, the same for the command, the pages and the report."""
    table, limit = by_station(check), check.station_limit
    said, known = f"These homes watch {count(len(table), 'station')}.", table[table.homes >= FEWEST_HOMES]
    if limit is not None:
        found = table.against_limit.value_counts()
        over, under, close, few = (
            found.get(name, 0) for name in ("over", "under", "too close to call", "too few homes")
        )
        return (
            f"{said} A station may lose {fine(limit)} of its audience: {over} clearly lose more, {under} clearly less, "
            f"{close} are too close to call, and {few} have too few sampled homes to tell."
        )
    if known.empty:
        return f"{said} None has enough sampled homes to tell what it loses."
    worst = known.loc[known.lost_share.idxmax()]
    return (
        f"{said} Of the {len(known):,} with at least {FEWEST_HOMES} sampled homes, {worst.station} loses the greatest "
        f"share of its audience, {share(worst.lost_share, worst.lost_share_error)}. The study sets no limit on that."
    )


def share(lost_share: float, error: float) -> str:
    return f"{lost_share:.2%}" + ("" if pd.isna(error) else f" ± {error:.2%}")


def home(pair: pd.Series, required_q2: float) -> str:
    """A row of the check's homes."""
    return (
        f"At {pair.latitude:.4f}°, {pair.longitude:.4f}°, the chance of a picture on channel {pair.channel} "
        f"({pair.station}) falls from {percent(pair.q1)} to {chance(pair.q2, required_q2)}."
    )


def causes(found: Blame) -> list[str]:
    """The greatest first. They are estimated from the home's sample of links."""
    if found.pair.q1 - found.pair.q2 < 1e-4:
        return ["The devices do no measurable harm at this home."]
    own = f"in its own pixel, {found.pair.pixel}"
    shares = {
        f"Devices around the home on other channels (ACI), {own}": found.aci_share,
        f"Devices around the home on this channel, {own}": found.near_share,
    }
    for row in found.pixels.itertuples():
        where = f"{row.distance_km:,.1f} km away at {row.latitude:.3f}°, {row.longitude:.3f}°"
        shares[f"Pixel {row.pixel}, with {about(row.devices)} devices on this channel, {where}"] = row.share
    said = sorted(shares.items(), key=lambda each: -each[1])
    said.append(("All other pixels' devices on this channel", found.far_share - found.pixels.share.sum()))
    return [f"{who}: {part:.0%} of the harm." for who, part in said if part >= 0.005]
