"""The tables of solutions and validations, made from the arrays of the model.

The model works with indices. Here channels get their numbers in the channel plan, and classes and stations their names.
docs/results.md lists the columns.
"""

from typing import Any

import numpy as np
import pandas as pd

from tvws.allocate.optimise.problem import Allocation, Problem, Sampled
from tvws.allocate.optimise.reasons import LIMITS
from tvws.base.units import Bools, Floats
from tvws.model.layout import Layout

INPUT_ROW_COLUMNS = ["file", "row", "name", "status", "detail"]


def _places(layout: Layout) -> dict[str, Any]:
    x_km, y_km = layout.grid.centres_km(layout.cells)
    return {
        "pixel": np.arange(len(x_km)),
        "x_km": x_km,
        "y_km": y_km,
        "latitude": layout.latitude,
        "longitude": layout.longitude,
        "area_km2": layout.grid.area_km2,
    }


def covered_pairs(problem: Problem) -> pd.DataFrame:
    """Tabulate a problem's TV coverage.

    Parameters
    ----------
    problem
        The problem.

    Returns
    -------
    pd.DataFrame
        A row for each covered pair, with pixel, channel, signal_dbm, q1 and any columns that the scope adds.
    """
    layout, pairs = problem.layout, problem.layout.pairs
    return pd.DataFrame(
        {
            "pixel": pairs.pixel.astype(int),
            "channel": layout.channels.labels[pairs.channel],
            "signal_dbm": pairs.signal_dbm.copy(),
        }
        | problem.constraints.coverage(problem),
        copy=False,
    )


def of_solution(problem: Problem, made: Allocation) -> dict[str, Any]:
    """Return the tables of a `Result`, and its range where it has one, by the names of its fields."""
    layout, counts, demand, labels = problem.layout, made.counts, problem.classes.demand, problem.layout.channels.labels
    admitted, names = counts.sum(axis=1), pd.array(problem.classes.name, dtype="str")
    pixel, channel, kind = np.nonzero(counts.T)
    pixels = _places(layout) | {
        "tower_distance_km": layout.tower_distance_km,
        "demand": demand.sum(axis=0),
        "admitted": admitted.sum(axis=0),
        "free_channels": (problem.allowed & layout.available).sum(axis=0),
        "people": np.nan if layout.people is None else layout.people,
        **problem.constraints.by_pixel(),
    }
    allocation = {
        "pixel": pixel,
        "channel": labels[channel],
        "device": names.take(kind),
        "admitted": counts[kind, channel, pixel],
    }
    every_kind, every_pixel = np.divmod(np.arange(demand.size), demand.shape[1])
    classes = {
        "pixel": every_pixel,
        "device": names.take(every_kind),
        "demand": demand.ravel(),
        "admitted": admitted.ravel(),
        "limit": pd.array(LIMITS, dtype="str").take(made.reasons.limit.ravel()),
        "limit_channel": pd.array([*map(str, labels), ""], dtype="str").take(made.reasons.channel.ravel()),
    }
    rows = [table.assign(file=file).reindex(columns=INPUT_ROW_COLUMNS) for file, table in layout.input_rows.items()]
    return {
        "pixels": pd.DataFrame(pixels),
        "allocation": pd.DataFrame(allocation),
        "protection": covered_pairs(problem),
        "classes": pd.DataFrame(classes),
        "input_rows": pd.concat(rows, ignore_index=True) if rows else pd.DataFrame(columns=INPUT_ROW_COLUMNS),
        "permitted": None if made.permitted_dbm is None else _permitted(labels, made.permitted_dbm),
    } | ({} if made.sampled is None else _of_the_sample(layout, made.sampled))


def _of_the_sample(layout: Layout, sampled: Sampled) -> dict[str, Any]:
    """Return the range and the tables of an optimum at homes, with channels and stations by their names."""
    labels, names = layout.channels.labels, pd.array([*layout.stations.name, ""], dtype="str")
    constraints, added = sampled.constraints, sampled.added_homes
    return {
        "admitted_low": sampled.low,
        "admitted_high": sampled.high,
        "constraints": constraints.assign(station=names.take(constraints.station), channel=labels[constraints.channel]),
        "added_homes": added.assign(channel=labels[added.channel]) if len(added) else None,
    }


def _permitted(labels: np.ndarray, power_dbm: Floats) -> pd.DataFrame:
    pixel, channel = np.nonzero(-np.inf < power_dbm.T)
    return pd.DataFrame({"pixel": pixel, "channel": labels[channel], "power_dbm": power_dbm[channel, pixel]})


def reception_by_pixel(layout: Layout, q2: Floats, violated: Bools) -> pd.DataFrame:
    """Sum up a validation by pixel.

    Parameters
    ----------
    layout
        The layout that was validated.
    q2, violated : shape (pair,)
        Each covered pair's location probability, and whether that is too low.

    Returns
    -------
    pd.DataFrame
        The table `Validation.pixels`.
    """
    pixel, count = layout.pairs.pixel, len(layout.cells)
    least = np.full(count, np.nan)
    np.fmin.at(least, pixel, q2)
    figures = {
        "people": np.nan if layout.people is None else layout.people,
        "covered": np.bincount(pixel, minlength=count),
        "violated": np.bincount(pixel[violated], minlength=count),
        "min_q2": least,
    }
    return pd.DataFrame(_places(layout) | figures)


def reception_by_station(layout: Layout, q1: Floats, q2: Floats, violated: Bools) -> pd.DataFrame:
    """Sum up a validation by serving station.

    Parameters
    ----------
    layout
        The layout that was validated.
    q1, q2, violated : shape (pair,)
        Each covered pair's location probabilities, and whether q2 is too low.

    Returns
    -------
    pd.DataFrame
        The table `Validation.stations`, with the greatest loss first.
    """
    station, count = layout.pairs.station, len(layout.stations)
    people = np.full(len(q2), np.nan) if layout.people is None else layout.people[layout.pairs.pixel] * layout.receiving
    least = np.ones(count)
    np.minimum.at(least, station, q2)
    table = pd.DataFrame(
        {
            "station": layout.stations.name.to_numpy(),
            "channel": layout.stations.channel.to_numpy(),
            "number": np.arange(count) + 1,
            "pairs": np.bincount(station, minlength=count),
            "violated": np.bincount(station[violated], minlength=count),
            "min_q2": least,
            "people": np.bincount(station, people, count),
            "people_violated": np.bincount(station, people * violated, count),
            "viewers_lost": np.bincount(station, people * (q1 - q2), count),
        }
    )
    return table[table.pairs > 0].sort_values("viewers_lost", ascending=False, kind="stable", ignore_index=True)
