"""Statistics of the errors of predicted TV signals against field measurements.

A drive test takes many measurements at one spot, and neighbouring spots have similar errors. Counting each measurement
as independent would give confidence intervals that are far too narrow. So measurements are first merged into places,
and the intervals treat compact patches of places as the independent observations. A measurement beyond the meter's
range is censored: it enters the maximum-likelihood fit of a normal distribution as a bound.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from tvws.base.units import Floats, Ints
from tvws.base.world.frames import position_km
from tvws.model.probability.censored import Sample, fit, margins

SPOT_M = 50
PATCHES = 20
"""The number of patches of neighbouring places that a confidence interval counts as independent."""
PARTS = 5
"""The number of parts of the map that are left out in turn, to test the fit."""


class Errors(NamedTuple):
    """The mean and standard deviation of predicted minus measured levels, with their 95% confidence intervals.

    `count` is the number of places, and `censored` that of the places beyond the meter's range. A figure is NaN if
    there are too few places to give it.
    """

    count: int  # type: ignore[assignment]
    readings: int
    censored: int
    mean_db: float
    mean_low_db: float
    mean_high_db: float
    sd_db: float
    sd_low_db: float
    sd_high_db: float


class HeldOut(NamedTuple):
    """The root mean square error when each part of the map in turn is left out of the fit."""

    parts: int
    rms_before_db: float
    rms_after_db: float


def place_numbers(latitude: Floats, longitude: Floats) -> Ints:
    """Group measurements into places, and return the number of each measurement's place.

    Going from south to north, a measurement that has no place yet starts one, which takes in all those within `SPOT_M`
    of it. So no edge of a grid cuts a spot in two, and no chain of measurements makes one place of a whole road. The
    arguments are in degrees, and all three arrays have the shape [measurement].
    """
    distinct, which = np.unique(latitude + 1j * longitude, return_inverse=True)
    points_m = 1000 * position_km(distinct.real, distinct.imag).T
    tree, first = KDTree(points_m), np.full(len(distinct), -1)
    alone = np.isinf(tree.query(points_m, [2], distance_upper_bound=SPOT_M)[0][:, 0])
    first[alone] = np.flatnonzero(alone)
    for point in np.flatnonzero(~alone).tolist():
        if first[point] < 0:
            near = np.array(tree.query_ball_point(points_m[point], SPOT_M))
            first[near[first[near] < 0]] = point
    return np.unique(first, return_inverse=True)[1][which]


def by_place(readings: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each place and station, with the medians of its measurements.

    A row is censored if at least half of its measurements are. Its `side` is then 1 if the true error is greater than
    the one given, and −1 if it is less.
    """
    keys, sides = ["place", "sender"], {"above": readings.side > 0, "below": readings.side < 0}
    groups = readings.assign(**sides).groupby(keys)
    shares = groups[list(sides)].mean()
    found = groups[["x_km", "y_km", "distance_km", "predicted_dbm", "error_db"]].median()
    side = (shares.above >= 0.5).astype(int) - (shares.below >= 0.5)
    return found.assign(side=side, readings=groups.size()).reset_index()


def errors(places: pd.DataFrame) -> Errors:
    """Fit the errors in rows of `by_place`. A place counts once, however many stations were measured there."""
    sample, place = _sample(places)
    count, found = place.max(initial=-1) + 1, fit(sample)
    of_mean, of_log_sd = margins(sample, found, _patches(places, place, PATCHES)) if count else (math.nan, math.nan)
    sd_db = _unbiased(found.sd, count)
    mean_db, factor = found.mean, math.exp(min(of_log_sd, 10))
    counts = int(count), int(places.readings.sum()), round(sample.weight[sample.side != 0].sum())
    return Errors(*counts, mean_db, mean_db - of_mean, mean_db + of_mean, sd_db, sd_db / factor, sd_db * factor)


def by_row(readings: pd.DataFrame) -> dict[str, float]:
    """Fit the errors with every measurement counted once, as most published comparisons do."""
    found = fit(Sample(readings.error_db.to_numpy(), readings.side.to_numpy(), np.ones(len(readings))))
    return {"row_mean_db": found.mean, "row_sd_db": _unbiased(found.sd, len(readings))}


def held_out(places: pd.DataFrame) -> HeldOut | None:
    """Test the fitted offset by spatial cross-validation. Return None if there are too few places for that."""
    sample, place = _sample(places)
    part = _patches(places, place, PARTS)
    if part.max(initial=0) + 1 < PARTS:
        return None
    offsets_db = np.array([fit(sample[part != number]).mean for number in range(PARTS)])
    if np.isnan(offsets_db).any():
        return None
    return HeldOut(PARTS, fit(sample).rms, fit(Sample(sample.value - offsets_db[part], sample.side, sample.weight)).rms)


def _unbiased(sd: float, count: int) -> float:
    """Apply Bessel's correction, which a maximum-likelihood estimate lacks."""
    return sd * math.sqrt(count / (count - 1)) if count > 1 else math.nan


def _sample(places: pd.DataFrame) -> tuple[Sample, Ints]:
    _, place, senders = np.unique(places.place, return_inverse=True, return_counts=True)
    return Sample(places.error_db.to_numpy(), places.side.to_numpy(), 1 / senders[place]), place


def _patches(places: pd.DataFrame, place: Ints, most: int) -> Ints:
    """Give each row a patch. The map is cut across its longer side until it has `most` patches of equal count."""
    points_km = np.zeros((place.max(initial=-1) + 1, 2))
    points_km[place] = np.column_stack([places.x_km, places.y_km])
    patch = np.zeros(len(points_km), int)

    def cut(members: Ints, first: int, parts: int) -> None:
        if parts < 2:
            patch[members] = first
            return
        along_km = points_km[members, np.ptp(points_km[members], axis=0).argmax()]
        lower, upper = np.split(members[np.argsort(along_km, kind="stable")], [len(members) * (parts // 2) // parts])
        cut(lower, first, parts // 2)
        cut(upper, first + parts // 2, parts - parts // 2)

    cut(np.arange(len(patch)), 0, min(most, len(patch)))
    return patch[place]
