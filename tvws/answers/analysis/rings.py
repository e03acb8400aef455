"""The share of the demand that is admitted, against the distance from the nearest tower: the paper's Fig. 5."""

import numpy as np
import pandas as pd

from tvws.answers.pipeline.solution import Solution


def admission_by_distance(solution: Solution, ring_km: float | None = None) -> pd.DataFrame:
    """Sum the demand and the admitted devices in rings around the towers.

    Parameters
    ----------
    solution
        The result.
    ring_km
        The rings' width. By default it is a whole number of km, and at least a pixel.

    Returns
    -------
    pd.DataFrame
        A row for each ring that has demand, with distance_km (its middle), demand, admitted and admission_ratio.
    """
    pixels = solution.pixels[(solution.pixels.demand > 0) & solution.pixels.tower_distance_km.notna()]
    ring_km = ring_km or float(np.ceil(np.sqrt(solution.pixels.area_km2.iloc[0]) - 1e-9))
    middle_km = ((pixels.tower_distance_km // ring_km + 0.5) * ring_km).rename("distance_km")
    rings = pixels.groupby(middle_km)[["demand", "admitted"]].sum().reset_index()
    return rings.assign(admission_ratio=rings.admitted / rings.demand)
