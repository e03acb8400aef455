"""Whose devices cause a loss: at one checked home, and over the audience of one station."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tvws.answers.analysis.audience_losses import audience_of
from tvws.answers.analysis.outcome import Outcome
from tvws.answers.pipeline import radios
from tvws.answers.pipeline.checking import viewers
from tvws.answers.pipeline.solution import Solution, arrays, backoff_of, counts_of
from tvws.answers.results.homes import HomesCheck
from tvws.core.errors import InputError
from tvws.core.geography import destination
from tvws.core.runtime import progress
from tvws.core.units import Floats, db, lin
from tvws.households.links import BEARING, DISTANCE, UNIT, WEIGHT, ClassLinks, LinkedHomes, medians_dbm
from tvws.households.sample import WantedSignals
from tvws.interference.cci import Cochannel
from tvws.interference.exact import ExactModel
from tvws.interference.reception import Radio
from tvws.propagation.path_profile import Profile, profile
from tvws.propagation.terrain_paths import HeightGrid, places
from tvws.scenario import Scenario
from tvws.tv_coverage.layout import Layout

# ----------------------------------------------------------------------------------------------------------------------
# Whose devices take a channel from a checked home, and over which paths.
#
# Interference adds up, so a loss belongs to no single device. This module works out how far each device would lower the
# home's location probability if it were alone, and divides the loss in proportion to that. The distant devices are
# represented by the home's sample of interference links, so the shares are estimates.

_MOST_PIXELS, _LEAST_SHARE = 5, 0.01
_NORMAL = np.linspace(-6, 8, 141)


@dataclass(frozen=True, eq=False)
class LossCauses:
    """The causes of one home's loss on one channel. The three shares sum to 1, unless nothing is lost."""

    pair: pd.Series
    """The row of the check's homes."""
    aci_share: float
    """Of the devices around the home that use other channels."""
    near_share: float
    """Of those around it that use its own."""
    far_share: float
    pixels: pd.DataFrame
    """Those that do most of the far share: pixel, devices (on the channel), share, and of the place in it whose link
    does most, latitude, longitude, distance_km, x_km and y_km."""
    profile: Profile | None
    """From that place in the first pixel, over terrain."""


def loss_causes(solution: Solution, check: HomesCheck, home: int) -> LossCauses:
    """Trace the loss of the channel that loses most at one home.

    Parameters
    ----------
    solution : Solution
        The result that was checked.
    check : HomesCheck
        Its check at homes.
    home : int
        The home's number in `check.homes`.

    Returns
    -------
    LossCauses
        The shares of nearby and distant devices, the pixels that do most harm, and the terrain profile from the worst.
    """
    scenario, own = solution.scenario, check.homes[check.homes.home == home]
    pair, counts = own.iloc[int((own.q1 - own.q2).argmax())], counts_of(solution)
    linked, backoff_db = viewers(scenario, check.count, check.seed), backoff_of(solution)
    radio = Radio(radios.reception(scenario), linked.cci, linked.aci)
    wanted = _wanted_signal(linked, home, pair.channel)
    links = _links(radio, linked.links_at(backoff_db), wanted, counts)
    harms = np.array([*_around(radio, linked, wanted, counts, backoff_db), links.share.sum()]).clip(0)
    links["share"] /= (total := harms.sum() or 1.0)
    pixels = links.sort_values("share", ascending=False, kind="stable").drop_duplicates("pixel").set_index("pixel")
    pixels = pixels.assign(share=links.groupby("pixel").share.sum()).nlargest(_MOST_PIXELS, "share").reset_index()
    pixels = pixels[pixels.share >= _LEAST_SHARE]
    pixels = pixels.assign(**_ends(linked.layout, pair, pixels.bearing_deg.to_numpy(), pixels.distance_km.to_numpy()))
    pixels["devices"] = counts[:, wanted.channel[0], pixels.pixel.to_numpy()].sum(axis=0)
    frequency_mhz = linked.layout.channels.frequency_mhz[wanted.channel[0]]
    path = _profile(scenario, linked.layout, pixels.iloc[0], pair, frequency_mhz) if len(pixels) else None
    columns = ["pixel", "devices", "share", "distance_km", "latitude", "longitude", "x_km", "y_km"]
    near, aci, far = (harms / total).tolist()
    return LossCauses(pair, aci, near, far, pixels[columns], path)


def _wanted_signal(linked: LinkedHomes, home: int, label: int | str) -> WantedSignals:
    wanted = linked.homes.wanted.take(linked.homes.of(slice(home, home + 1)))
    wanted = wanted.take(np.flatnonzero(linked.layout.channels.labels[wanted.channel].astype(str) == str(label)))
    if not len(wanted.home):
        raise InputError("The stored check used other homes than this release draws. Check the result at homes again.")
    return wanted


def _around(
    radio: Radio, linked: LinkedHomes, wanted: WantedSignals, counts: Floats, backoff_db: Floats | None
) -> Floats:
    """The harm from the devices around one home: those on its own channel, and those on other channels."""
    model, (density, power) = ExactModel(radio, linked.layout), linked.devices_around(wanted.home, counts, backoff_db)
    wanted_dbm = wanted.signal_dbm.astype(float) - radio.reception.required_snr_db
    exponents = model.fields(wanted.channel.astype(np.int32), lin(wanted_dbm), density, np.zeros(1, int), power)[:, 0]
    return exponents @ (model.fit.weights * np.exp(-lin(wanted.noise_dbm - wanted_dbm) * model.fit.rates))


def _links(radio: Radio, class_links: list[ClassLinks], wanted: WantedSignals, counts: Floats) -> pd.DataFrame:
    """A row for each co-channel link to one home, with the harm that its devices would do alone as `share`."""
    each = [_links_of_class(radio, links, wanted, counts, number) for number, links in enumerate(class_links)]
    return pd.concat(each, ignore_index=True)


def _links_of_class(
    radio: Radio, links: ClassLinks, wanted: WantedSignals, counts: Floats, device_class: int
) -> pd.DataFrame:
    home, channel, reception = int(wanted.home[0]), int(wanted.channel[0]), radio.reception
    own = slice(*links.starts[home : home + 2])
    median_dbm = np.empty(own.stop - own.start, np.float32)
    medians_dbm(links, home, channel, float(wanted.aim_deg[0]), median_dbm)
    signal_dbm = float(wanted.signal_dbm[0] - wanted.noise_dbm[0]) + reception.noise_dbm
    raised_db = db(1 + lin(median_dbm[:, None] + radio.cci.sigma_db * _NORMAL - wanted.noise_dbm[0]))
    drops = reception.q1(np.array(signal_dbm)) - reception.q1(signal_dbm - raised_db)
    table = UNIT * links.table[:, own].T
    devices = counts[device_class, channel, links.source[own]] * lin(table[:, WEIGHT])
    return pd.DataFrame(
        {
            "pixel": links.source[own].astype(int),
            "device_class": device_class,
            "share": devices * np.average(drops, axis=1, weights=np.exp(-(_NORMAL**2) / 2)),
            "bearing_deg": table[:, BEARING],
            "distance_km": lin(table[:, DISTANCE] / 2),
        }
    )


def _ends(layout: Layout, home: pd.Series, bearing_deg: Floats, distance_km: Floats) -> dict[str, Floats]:
    """Where links start, from their bearings on the map and their lengths."""
    assert layout.area
    if not layout.area.is_flat:
        true_deg = bearing_deg - layout.area.north_deg(home.latitude, home.longitude)
        latitude, longitude = destination(home.latitude, home.longitude, true_deg, distance_km)
        x_km, y_km = layout.area.project(latitude, longitude)
    else:
        turn = np.radians(bearing_deg)
        x_km, y_km = home.x_km + distance_km * np.sin(turn), home.y_km + distance_km * np.cos(turn)
    latitude, longitude = layout.area.unproject(x_km, y_km)
    return {"latitude": latitude, "longitude": longitude, "x_km": x_km, "y_km": y_km}


def _profile(scenario: Scenario, layout: Layout, source: pd.Series, home: pd.Series, mhz: float) -> Profile | None:
    terrain = layout.terrain
    if not (terrain and scenario.terrain) or np.isnan(ground_m := terrain.height_at(source.latitude, source.longitude)):
        return None
    link = radios.path_settings(scenario, scenario.terrain, scenario.propagation.cci_time_percent)
    start, end = (places(terrain, each.latitude, each.longitude)[0] for each in (source, home))
    antenna_m = float(ground_m) + scenario.devices[int(source.device_class)].height_m
    return profile(HeightGrid.of(terrain, link), start, antenna_m, mhz, end, link)


def loss_by_source(solution: Solution, check: HomesCheck, pairs: pd.DataFrame) -> tuple[Floats, Floats]:
    """Divide the loss at some of the checked homes among the pixels whose devices cause it.

    Parameters
    ----------
    solution : Solution
        The result that was checked.
    check : HomesCheck
        Its check at homes.
    pairs : pandas.DataFrame
        Rows of `check.homes`. Those that lose least, and together under 1 % of the loss, are not traced.

    Returns
    -------
    by_aci, by_cci : ndarray, shape (pixels,)
        The sum of q1 - q2 that each pixel's devices cause from other channels, and from the homes' own channel.
    """
    scenario, counts = solution.scenario, counts_of(solution)
    linked = viewers(scenario, check.count, check.seed)
    radio = Radio(radios.reception(scenario), linked.cci, linked.aci)
    by_aci, by_cci = np.zeros((2, counts.shape[2]))
    class_links = linked.links_at(backoff_db := backoff_of(solution))
    pairs = pairs.assign(lost=pairs.q1 - pairs.q2).sort_values("lost", ascending=False, kind="stable")
    traced = pairs[pairs.lost.cumsum() - pairs.lost < (1 - _LEAST_SHARE) * pairs.lost.sum()]
    for number, pair in enumerate(traced.itertuples()):
        progress.report("Tracing the loss", number / len(traced))
        wanted = _wanted_signal(linked, pair.home, pair.channel)
        links = _links(radio, class_links, wanted, counts)
        near, aci = _around(radio, linked, wanted, counts, backoff_db).clip(0)
        scale = pair.lost / ((near + aci + links.share.sum()) or np.inf)
        by_aci[pair.pixel] += scale * aci
        by_cci[pair.pixel] += scale * near
        np.add.at(by_cci, links.pixel.to_numpy(), scale * links.share.to_numpy())
    return by_aci, by_cci


# ----------------------------------------------------------------------------------------------------------------------
# What one TV station loses to the admitted devices, and which pixels' devices cause that.
#
# The loss comes from the same check as the answer's own figures, so that the stations add up to the study: from the
# check at homes where the result has one, and otherwise from its validation by pixel. Interference adds up, so no
# viewer's loss belongs to one device. It is divided among the devices in proportion to what each would do alone.


@dataclass(frozen=True, eq=False)
class StationLoss:
    """One station's audience and loss, with the loss divided by its cause."""

    name: str
    channel: int | str
    audience: float | None
    """The people who receive it, as `coverage` counts them. None without a population file."""
    people_lost: float | None
    """The expected number of them who lose it."""
    lost_share: float
    """Of the audience. Without a population, of the covered ground."""
    lost_share_error: float | None
    """The 95 % sampling error of that share. None where it is not from a sample, and NaN where that is one home."""
    homes: int | None
    """How many of the checked homes receive it. None where the figures are by pixel."""
    aci_shares: Floats
    """[pixel]: the share of the loss that each pixel's devices cause from other channels."""
    cci_shares: Floats
    """[pixel]: the same for devices on the station's own channel. The two sum to 1, or to 0 if nothing is lost."""


def stations(outcome: Outcome) -> dict[str, tuple[str, int | str]]:
    """Return the name and channel of each station that is received, by a label, the one that loses most first."""
    table = outcome.solution.homes.stations if outcome.solution.homes else outcome.validation.stations
    return {f"{row.station}, channel {row.channel}": (row.station, row.channel) for row in table.itertuples()}


def station_loss(outcome: Outcome, name: str, channel: int | str) -> StationLoss:
    """Find what a station loses, and to the devices of which pixels.

    Parameters
    ----------
    outcome : Outcome
        The checked result.
    name, channel
        One of `stations`. Transmitters that share both count as one station.

    Returns
    -------
    StationLoss
        The station's figures, and the causes of its loss by pixel.
    """
    if (check := outcome.solution.homes) is None:
        return _by_pixel(outcome, name, channel)
    pairs = check.homes[(check.homes.station == name) & (check.homes.channel.astype(str) == str(channel))]
    rows = check.stations[(check.stations.station == name) & (check.stations.channel.astype(str) == str(channel))]
    receiving, lost = pairs.q1.sum(), (pairs.q1 - pairs.q2).clip(lower=0).sum()
    error = np.sqrt(np.sum((rows.lost_share_error.to_numpy() * rows.homes.to_numpy() / rows.homes.sum()) ** 2))
    audience, share = audience_of(outcome.solution, name, channel), lost / receiving
    causes = _as_shares(*loss_by_source(outcome.solution, check, pairs))
    people_lost = None if audience is None else audience * share
    return StationLoss(name, channel, audience, people_lost, share, float(error), len(pairs), *causes)


def _by_pixel(outcome: Outcome, name: str, channel: int | str) -> StationLoss:
    """Each pair's loss is divided in proportion to the mean interference power."""
    (layout, counts), radio = arrays(outcome.solution), radios.radio(outcome.solution.scenario)
    own = (layout.stations.name == name) & (layout.stations.channel.astype(str) == str(channel))
    chosen = own.to_numpy()[layout.pairs.station]
    pairs, reception = layout.pairs.take(chosen), outcome.validation.protection[chosen]
    weight = np.ones(len(reception)) if layout.people is None else layout.people[pairs.pixel]
    receiving, lost = weight @ reception.q1.to_numpy(), weight * (reception.q1 - reception.q2).clip(lower=0).to_numpy()
    cci_mw, aci_mw = radio.interference(layout, counts, pairs)
    per_mw = np.divide(lost, cci_mw + aci_mw, out=np.zeros(len(lost)), where=cci_mw + aci_mw > 0)
    by_aci, by_cci = np.bincount(pairs.pixel, per_mw * aci_mw, len(layout.cells)), np.zeros(len(layout.cells))
    slots = np.where(counts > 0, np.arange(counts.size).reshape(counts.shape), -1)
    typical, no_slack = np.ones_like(counts[:, 0]), np.zeros(len(lost))
    for slot, per_device in Cochannel(radio.cci, layout).transposed(per_mw, pairs, slots, typical, no_slack):
        np.add.at(by_cci, slot % len(layout.cells), per_device * counts.flat[slot])
    audience, people_lost = audience_of(outcome.solution, name, channel), float(lost.sum())
    share = float(lost.sum() / receiving) if receiving else 0.0
    return StationLoss(
        name,
        channel,
        audience,
        None if audience is None else people_lost,
        share,
        None,
        None,
        *_as_shares(by_aci, by_cci),
    )


def _as_shares(by_aci: Floats, by_cci: Floats) -> tuple[Floats, Floats]:
    total = (by_aci.sum() + by_cci.sum()) or 1.0
    return by_aci / total, by_cci / total


def causes_table(outcome: Outcome, found: StationLoss) -> pd.DataFrame:
    """Return the pixels whose devices cause a station's loss, the greatest cause first.

    The columns are the pixel, its position, its admitted devices, and its `share_of_loss`, which is the sum of
    `share_by_aci` and `share_by_cci`.
    """
    place = ["x_km", "y_km"] if outcome.solution.scenario.layout.kind == "wraparound" else ["latitude", "longitude"]
    table = outcome.solution.pixels[["pixel", *place, "admitted"]].assign(
        share_of_loss=found.aci_shares + found.cci_shares, share_by_aci=found.aci_shares, share_by_cci=found.cci_shares
    )
    return table[table.share_of_loss > 0].sort_values("share_of_loss", ascending=False, kind="stable")
