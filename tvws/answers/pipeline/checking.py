"""From any result for a region to its check at homes that no solve saw.

Two fresh samples are drawn. One has homes drawn by people, each with many links, and gives the viewing that is lost.
The other has some hundreds of homes in each of some communities, and tests the scenario's constraints themselves.
"""

import hashlib
import math

import numpy as np
import pandas as pd

from tvws.answers.pipeline import exposures, layouts, radios
from tvws.answers.pipeline.solution import Solution, counts_of
from tvws.answers.pipeline.validating import whole_number
from tvws.answers.results.homes import MOST_OVERRUN_SHARE, OVERRUN, RUINED_Q2, Z_95, HomesCheck, against, wilson
from tvws.answers.storage import cache as store
from tvws.answers.storage.packing import Fields
from tvws.base.errors import InputError
from tvws.base.runtime import limits, threads
from tvws.base.runtime.progress import Progress, listening
from tvws.base.units import Floats, Ints
from tvws.model.interference.exposure import Exposure
from tvws.model.layout import addresses
from tvws.model.layout.addresses import Purpose
from tvws.model.probability import exact
from tvws.model.probability.at_homes import q1_of, true_losses
from tvws.scenario import Scenario

HOMES, SEED = 2000, 1
_LINKS_OF_A_VIEWER = 1200
"""Its own q2 is reported, so it has more links than a home that only adds to its community's sum."""
_LINKS_IN_A_COMMUNITY = 120
_HOMES_IN_A_COMMUNITY, _HOMES_IN_A_PIXEL = 300, 100
_HOMES_FOR_A_COMMUNITY = 50
"""One community is checked for every so many homes that are asked for, and a small check gets more."""
_MOST_COMMUNITIES = 1000
_MOST_BATCHES = 4
"""While the test of the communities is undecided, as many again are drawn, up to this many times the first number."""
_FEWEST_FOR_A_VARIANCE = 5


def check_homes(
    solution: Solution, homes: int = HOMES, seed: int = SEED, *, cache: bool = True, progress: Progress | None = None
) -> HomesCheck:
    """Find what an allocation costs TV viewers, at homes that no solve saw.

    The true q2 is found at each home, with co-channel interference over the terrain where there is any. Any result
    for a region can be checked, whatever its scope, constraint or rule. The homes depend on the region, `homes` and
    `seed` alone, so different answers are judged at the same ones.

    Parameters
    ----------
    solution : Solution
        A result for a region.
    homes : int
        How many homes to draw by people, from 1 to 200,000. The number of communities that are tested grows with it.
        Under 100 are too few to clear a result.
    seed : int
        Another seed draws other homes.
    cache : bool
        Whether to read and write the cache.
    progress : callable, optional
        Called with a stage and a fraction from 0 to 1. It may raise to stop the work.

    Returns
    -------
    HomesCheck
        The share of viewing lost, the share of homes that lose a channel, and the tests behind the verdict.

    Raises
    ------
    InputError
        If the layout is not a region, or the sample would not fit in the memory.

    Examples
    --------
    >>> scenario = tvws.Scenario.load("examples/region.toml").replace({"layout.pixel_km": 20})
    >>> check = tvws.check_homes(tvws.solve(scenario, "fcc"), homes=100)
    >>> 0 < check.viewing_lost_share < 1
    True
    """
    if not isinstance(solution, Solution):
        raise InputError("check_homes needs a Solution, from tvws.solve or tvws.Solution.load.")
    scenario = solution.scenario
    if scenario.layout.kind != "region":
        raise InputError(
            'A check at homes needs a real region: kind = "region" under [layout]. The square has no homes.'
        )
    homes, seed = whole_number("homes", homes, 1, limits.CHECKED_HOMES), whole_number("seed", seed, 0, 2**63 - 1)
    exact.require(scenario.propagation.tv_sigma_db, "A check at homes has no other method.")
    with listening(progress), store.used(cache):
        setting = f"The check's number of homes (--homes) is {homes:,}"
        layouts.check_sample(scenario, homes, _LINKS_OF_A_VIEWER, setting, "Check fewer homes.")
        counts = counts_of(solution)
        key = store.key("homes", scenario.digest, hashlib.sha256(counts.data).hexdigest(), homes, seed)
        return HomesCheck(**store.get(key, lambda: _check(scenario, counts, homes, seed)))


def viewers(scenario: Scenario, count: int, seed: int) -> Exposure:
    """Return the homes that a check of `count` homes lists, in its order, with their links."""
    drawn = addresses.by_people(layouts.site(scenario), layouts.patches(scenario), count, seed)
    return exposures.exposure(scenario, layouts.homes(scenario, drawn), _LINKS_OF_A_VIEWER)


@threads.repeatable()
def _check(scenario: Scenario, counts: Floats, asked: int, seed: int) -> Fields:
    of_communities = _communities(scenario, counts, asked, seed)
    reception, requirement = radios.reception(scenario), radios.requirement(scenario)
    exposed = viewers(scenario, asked, seed)
    site, at, heard = exposed.site, exposed.homes.addresses, exposed.homes.heard
    q1, count = q1_of(reception, heard), len(at)
    q2 = q1 - true_losses(exposed, reception, counts).total
    viewing, lost, allowed = (np.bincount(heard.home, own, count) for own in (q1, q1 - q2, q1 - requirement.q2(q1)))
    # A home that does not receive a channel still adds the allowance of the coverage edge to its community's.
    others = len(np.unique(heard.channel)) - np.bincount(heard.home, minlength=count)
    edge = requirement.covered_from - float(requirement.q2(requirement.covered_from))
    allowed = np.add(allowed, edge * others)
    each = None if site.people is None else float(site.people.sum()) / max(count, 1)
    figures, all_viewing = lost.sum() + np.array([0, -1, 1]) * _error(lost), viewing.sum() or 1.0
    assert site.area
    latitude, longitude = site.area.unproject(at.x_km, at.y_km)
    table = {
        "home": heard.home.astype(int),
        "latitude": latitude[heard.home],
        "longitude": longitude[heard.home],
        "pixel": at.pixel[heard.home].astype(int),
        "channel": site.channels.labels[heard.channel],
        "signal_dbm": heard.signal_dbm.astype(float),
        "q1": q1,
        "q2": q2,
        "station": site.stations.name.array.take(heard.station),
        "x_km": at.x_km[heard.home],
        "y_km": at.y_km[heard.home],
    }
    return {
        "count": count,
        "seed": seed,
        "people_each": each,
        **{
            f"viewers_lost{end}": None if each is None else max(each * float(figure), 0.0)
            for end, figure in zip(("", "_low", "_high"), figures, strict=True)
        },
        "lost_share": float(lost.sum() / all_viewing),
        "lost_share_error": _error(lost - viewing * lost.sum() / all_viewing) / float(all_viewing),
        "allowed_share": float(allowed.sum() / all_viewing),
        "over_allowance": bool((lost - allowed).sum() > _error(lost - allowed) + exact.TOLERANCE * len(q1)),
        "ruined_share": len(np.unique(heard.home[q2 < RUINED_Q2])) / max(count, 1),
        **of_communities,
        "station_limit": requirement.max_station_loss,
        "homes": pd.DataFrame(table),
        "stations": _stations(exposed, q1, q2, np.nan if each is None else each),
    }


def _error(by_home: Floats) -> float:
    """Return the 95 % error of their sum, as if they were drawn independently. Stratification can only lessen it."""
    return Z_95 * float(np.std(by_home, ddof=1) * np.sqrt(len(by_home))) if len(by_home) > 1 else 0.0


def _communities(scenario: Scenario, counts: Floats, asked: int, seed: int) -> Fields:
    """Test the constraints of communities that are drawn at random, those of the guard ring among them."""
    communities = layouts.communities(scenario)
    order = np.random.default_rng([seed, Purpose.COMMUNITIES, 1]).permutation(len(communities))
    size = min(max(math.ceil(asked / _HOMES_FOR_A_COMMUNITY), min(math.ceil(asked / 8), 16)), _MOST_COMMUNITIES)
    size, homes_each = (2 * size, _HOMES_IN_A_PIXEL) if communities.single_pixels else (size, _HOMES_IN_A_COMMUNITY)
    overrun, rows, checked = np.zeros((3, len(order)), int)
    worst, low, high = 0.0, 0.0, 0.0
    for batch, part in enumerate(threads.slices(len(order), size)[:_MOST_BATCHES]):
        checked[order[part]] = 1
        homes = communities.homes_by_pixel(homes_each * np.bincount(order[part], minlength=len(order)), 1)
        drawn = layouts.homes_in_pixels(scenario, homes, (seed, Purpose.COMMUNITIES, batch))
        sample = exposures.sample(scenario, drawn, _LINKS_IN_A_COMMUNITY)
        groups, own = sample.groups, sample.groups.community >= 0
        lost = sample.lost(sample.true_losses(counts).total)
        rows += np.bincount(groups.community[own], minlength=len(order))
        overrun += np.bincount(groups.community[own & (lost > OVERRUN * groups.allowance)], minlength=len(order))
        worst = max(worst, float((lost / groups.people)[own].max(initial=0)))
        low, high = _interval(overrun[checked > 0], rows[checked > 0], len(order))
        if against(low, high, MOST_OVERRUN_SHARE) != "undecided":
            break
    return {
        "overrun_share": float(overrun.sum() / max(rows.sum(), 1)),
        "overrun_low": low,
        "overrun_high": high,
        "rows": int(rows.sum()),
        "communities": int(checked.sum()),
        "row_pixels": int(np.append(checked, 0)[communities.of_pixel].sum()),
        "worst_row_loss": worst,
    }


def _interval(overrun: Ints, rows: Ints, communities: int) -> tuple[float, float]:
    """Return the 95 % interval of the share of constraints overrun, from their numbers in some of the communities.

    A community's channels fail together, so this is Wilson's interval for the number of independent constraints that
    would vary as much. It closes on the share itself as the sample comes to hold every community.
    """
    share, unseen = float(overrun.sum() / max(rows.sum(), 1)), 1 - len(rows) / communities
    if unseen <= 0:
        return share, share
    independent = float(rows.sum())
    if len(rows) < _FEWEST_FOR_A_VARIANCE:
        independent = min(independent, len(rows))
    elif 0 < share < 1:
        variance = len(rows) * np.var(overrun - share * rows, ddof=1) / rows.sum() ** 2
        independent = min(independent, share * (1 - share) / max(float(variance), 1e-300))
    return wilson(share, independent / unseen)


def _stations(exposed: Exposure, q1: Floats, q2: Floats, people_each: float) -> pd.DataFrame:
    served, station, homes = np.unique(exposed.homes.heard.station, return_inverse=True, return_counts=True)
    audience, lost = (np.bincount(station, values, len(served)) for values in (q1, q1 - q2))
    residual = q1 - q2 - (lost / audience)[station] * q1
    spread = np.sqrt(np.bincount(station, residual**2, len(served)) * homes / np.where(homes > 1, homes - 1, np.nan))
    table = exposed.site.stations.iloc[served][["name", "channel"]].rename(columns={"name": "station"})
    return (
        table.assign(
            number=served + 1,
            homes=homes,
            audience=people_each * audience,
            viewers_lost=people_each * lost,
            lost_share=lost / audience,
            lost_share_error=Z_95 * spread / audience,
        )
        .iloc[np.argsort(-lost, kind="stable")]
        .reset_index(drop=True)
    )
