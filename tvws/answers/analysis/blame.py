"""Whose devices take a channel from a checked home, and over which paths.

Interference adds up, so a loss belongs to no single device. This module works out how far each device would lower the
home's location probability if it were alone, and divides the loss in proportion to that. The distant devices are
represented by the home's sample of interference links, so the shares are estimates.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tvws.answers.pipeline import radios, sources
from tvws.answers.pipeline.checking import viewers
from tvws.answers.pipeline.solution import Solution, counts_of
from tvws.answers.results.homes import HomesCheck
from tvws.base.errors import InputError
from tvws.base.runtime import progress
from tvws.base.units import Floats, db, lin
from tvws.base.world.frames import destination
from tvws.model.interference.drawing import BEARING, DISTANCE, UNIT, WEIGHT
from tvws.model.interference.exposure import Exposure, medians_dbm
from tvws.model.layout import Layout
from tvws.model.layout.homes import Heard
from tvws.model.probability.exact import ExactModel
from tvws.model.probability.reception import Radio
from tvws.model.terrain.paths import Lattice, places
from tvws.model.terrain.profile import Profile, profile
from tvws.scenario import Scenario

_MOST_PIXELS, _LEAST_SHARE = 5, 0.01
_NORMAL = np.linspace(-6, 8, 141)


@dataclass(frozen=True, eq=False)
class Blame:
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


def blame(solution: Solution, check: HomesCheck, home: int) -> Blame:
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
    Blame
        The shares of nearby and distant devices, the pixels that do most harm, and the terrain profile from the worst.
    """
    scenario, own = solution.scenario, check.homes[check.homes.home == home]
    pair, counts = own.iloc[int((own.q1 - own.q2).argmax())], counts_of(solution)
    exposed = viewers(scenario, check.count, check.seed)
    radio = Radio(radios.reception(scenario), exposed.cci, exposed.aci)
    heard = _wanted_signal(exposed, home, pair.channel)
    links = pd.concat([_links(radio, exposed, heard, counts, kind) for kind in range(len(counts))], ignore_index=True)
    harms = np.array([*_around(radio, exposed, heard, counts), links.share.sum()]).clip(0)
    links["share"] /= (total := harms.sum() or 1.0)
    pixels = links.sort_values("share", ascending=False, kind="stable").drop_duplicates("pixel").set_index("pixel")
    pixels = pixels.assign(share=links.groupby("pixel").share.sum()).nlargest(_MOST_PIXELS, "share").reset_index()
    pixels = pixels[pixels.share >= _LEAST_SHARE]
    pixels = pixels.assign(**_ends(exposed.site, pair, pixels.bearing_deg.to_numpy(), pixels.distance_km.to_numpy()))
    pixels["devices"] = counts[:, heard.channel[0], pixels.pixel.to_numpy()].sum(axis=0)
    frequency_mhz = exposed.site.channels.frequency_mhz[heard.channel[0]]
    path = _profile(scenario, exposed.site, pixels.iloc[0], pair, frequency_mhz) if len(pixels) else None
    columns = ["pixel", "devices", "share", "distance_km", "latitude", "longitude", "x_km", "y_km"]
    near, aci, far = (harms / total).tolist()
    return Blame(pair, aci, near, far, pixels[columns], path)


def _wanted_signal(exposed: Exposure, home: int, label: int | str) -> Heard:
    heard = exposed.homes.heard.take(exposed.homes.of(slice(home, home + 1)))
    heard = heard.take(np.flatnonzero(exposed.site.channels.labels[heard.channel].astype(str) == str(label)))
    if not len(heard.home):
        raise InputError("The stored check used other homes than this release draws. Check the result at homes again.")
    return heard


def _around(radio: Radio, exposed: Exposure, heard: Heard, counts: Floats) -> Floats:
    """The harm from the devices around one home: those on its own channel, and those on other channels."""
    model, at = ExactModel(radio, exposed.site), exposed.homes.addresses
    wanted_dbm = heard.signal_dbm.astype(float) - radio.reception.required_snr_db
    density = np.ascontiguousarray((counts[:, :, at.pixel[heard.home]] * at.density[heard.home]).transpose(2, 0, 1))
    exponents = model.fields(heard.channel.astype(np.int32), lin(wanted_dbm), density, np.zeros(1, int))[:, 0]
    return exponents @ (model.fit.weights * np.exp(-lin(heard.noise_dbm - wanted_dbm) * model.fit.rates))


def _links(radio: Radio, exposed: Exposure, heard: Heard, counts: Floats, kind: int) -> pd.DataFrame:
    home, channel, reception = int(heard.home[0]), int(heard.channel[0]), radio.reception
    links = exposed.reaching[kind]
    own = slice(*links.starts[home : home + 2])
    median_dbm = np.empty(own.stop - own.start, np.float32)
    medians_dbm(links, home, channel, float(heard.aim_deg[0]), median_dbm)
    signal_dbm = float(heard.signal_dbm[0] - heard.noise_dbm[0]) + reception.noise_dbm
    raised_db = db(1 + lin(median_dbm[:, None] + radio.cci.sigma_db * _NORMAL - heard.noise_dbm[0]))
    drops = reception.q1(np.array(signal_dbm)) - reception.q1(signal_dbm - raised_db)
    table = UNIT * links.table[:, own].T
    devices = counts[kind, channel, links.source[own]] * lin(table[:, WEIGHT])
    return pd.DataFrame(
        {
            "pixel": links.source[own].astype(int),
            "kind": kind,
            "share": devices * np.average(drops, axis=1, weights=np.exp(-(_NORMAL**2) / 2)),
            "bearing_deg": table[:, BEARING],
            "distance_km": lin(table[:, DISTANCE] / 2),
        }
    )


def _ends(site: Layout, home: pd.Series, bearing_deg: Floats, distance_km: Floats) -> dict[str, Floats]:
    """Where links start, from their bearings on the map and their lengths."""
    assert site.area
    if not site.area.is_flat:
        true_deg = bearing_deg - site.area.north_deg(home.latitude, home.longitude)
        latitude, longitude = destination(home.latitude, home.longitude, true_deg, distance_km)
        x_km, y_km = site.area.project(latitude, longitude)
    else:
        turn = np.radians(bearing_deg)
        x_km, y_km = home.x_km + distance_km * np.sin(turn), home.y_km + distance_km * np.cos(turn)
    latitude, longitude = site.area.unproject(x_km, y_km)
    return {"latitude": latitude, "longitude": longitude, "x_km": x_km, "y_km": y_km}


def _profile(scenario: Scenario, site: Layout, source: pd.Series, home: pd.Series, mhz: float) -> Profile | None:
    ground = site.ground
    if not (ground and scenario.terrain) or np.isnan(ground_m := ground.height_at(source.latitude, source.longitude)):
        return None
    link = sources.link(scenario, scenario.terrain, scenario.propagation.cci_time_percent)
    start, end = (places(ground, each.latitude, each.longitude)[0] for each in (source, home))
    antenna_m = float(ground_m) + scenario.devices[int(source.kind)].height_m
    return profile(Lattice.of(ground, link), start, antenna_m, mhz, end, link)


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
    exposed = viewers(scenario, check.count, check.seed)
    radio = Radio(radios.reception(scenario), exposed.cci, exposed.aci)
    by_aci, by_cci = np.zeros((2, counts.shape[2]))
    pairs = pairs.assign(lost=pairs.q1 - pairs.q2).sort_values("lost", ascending=False, kind="stable")
    traced = pairs[pairs.lost.cumsum() - pairs.lost < (1 - _LEAST_SHARE) * pairs.lost.sum()]
    for number, pair in enumerate(traced.itertuples()):
        progress.report("Tracing the loss", number / len(traced))
        heard = _wanted_signal(exposed, pair.home, pair.channel)
        links = pd.concat([_links(radio, exposed, heard, counts, kind) for kind in range(len(counts))])
        near, aci = _around(radio, exposed, heard, counts).clip(0)
        scale = pair.lost / ((near + aci + links.share.sum()) or np.inf)
        by_aci[pair.pixel] += scale * aci
        by_cci[pair.pixel] += scale * near
        np.add.at(by_cci, links.pixel.to_numpy(), scale * links.share.to_numpy())
    return by_aci, by_cci
