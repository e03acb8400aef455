"""The check at homes in plain words, for the page and the report alike."""

import pandas as pd

from tvws.answers.analysis.audience_losses import AudienceLosses
from tvws.answers.analysis.loss_sources import LossCauses
from tvws.answers.analysis.summaries import by_station
from tvws.answers.results.homes import FEWEST_HOMES, HomesCheck
from tvws.answers.wording.results import chance
from tvws.core.notes.phrases import about, count, fine, percent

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
    """Return the caption of the map of the checked homes."""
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


def multiplexes(losses: AudienceLosses) -> str:
    """Return one sentence on the multiplex that loses the greatest share at homes, of those with enough of them."""
    known = losses.multiplexes[losses.multiplexes.homes >= FEWEST_HOMES]
    if known.empty:
        return "No multiplex has enough sampled homes to tell what it loses."
    worst = known.loc[known.lost_share.idxmax()]
    return (
        f"Of the {len(known):,} with at least {FEWEST_HOMES} sampled homes, {worst.multiplex} loses the greatest share "
        f"of its audience, {share(worst.lost_share, worst.lost_share_error)}."
    )


def basis(losses: AudienceLosses) -> str:
    """Return the sentences that say where a table of losses comes from, and which of its figures rest on few homes."""
    table = losses.stations
    said = ["The audiences are counted over everybody, as in the coverage tables."] * ("audience" in table)
    if "evidence" not in table:
        return " ".join([*said, "The losses are those of the pixels that each station covers."])
    reached = table[table.audience > 0] if "audience" in table else table[table.homes > 0]
    few, none = ((reached.evidence == words).sum() for words in ("few homes", "no home"))
    if "audience" in table:
        said.append("Viewers lost are the audience times the share that its sampled homes lose.")
    if few:
        said.append(f"For {count(few, 'station')} the share rests on under {FEWEST_HOMES} homes, and is a rough guide.")
    if none:
        said.append(f"No sampled home falls in the audience of {count(none, 'station')}, whose loss is not known.")
    said += ["A check with more homes would settle more of them."] * bool(few or none)
    return " ".join(said)


def share(lost_share: float, error: float | None) -> str:
    """Return a share lost with its sampling error, if it has one. A share that is not known is a dash."""
    if pd.isna(lost_share):
        return "–"
    return f"{lost_share:.2%}" + ("" if pd.isna(error) else f" ± {error:.2%}")


def home(pair: pd.Series, required_q2: float) -> str:
    """Return one sentence on what a row of the check's homes loses."""
    return (
        f"At {pair.latitude:.4f}°, {pair.longitude:.4f}°, the chance of a picture on channel {pair.channel} "
        f"({pair.station}) falls from {percent(pair.q1)} to {chance(pair.q2, required_q2)}."
    )


def causes(found: LossCauses) -> list[str]:
    """Return the causes of one home's loss, the greatest first. They are estimated from its sample of links."""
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
