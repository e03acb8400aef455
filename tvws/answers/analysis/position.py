"""What a result says about one pixel, channel by channel, for the page on which a place is chosen."""

from contextlib import suppress

import numpy as np
import pandas as pd

from tvws.answers.analysis.lookup import channels_of, pixel_at
from tvws.answers.analysis.outcome import Outcome
from tvws.answers.pipeline.solution import Solution
from tvws.base.errors import InputError

_FULL = 0.99


def chosen_pixel(solution: Solution, position_km: tuple[float, float] | None) -> int:
    """Choose the pixel to show.

    Parameters
    ----------
    solution
        The result.
    position_km
        The position on the map that the user chose, if any.

    Returns
    -------
    int
        The pixel there. Without a position in the study, it is the one that admits most, though not all of its demand.
    """
    if position_km:
        with suppress(InputError):
            return pixel_at(solution, None, None, *position_km)
    pixels = solution.pixels
    return int((pixels.admitted * np.where(pixels.admitted < 0.9 * pixels.demand, 1, 1e-6)).argmax())


def channel_table(outcome: Outcome, budgets: pd.DataFrame, pixel: int) -> pd.DataFrame:
    """Tabulate one pixel's channels.

    Parameters
    ----------
    outcome
        The solution with its validation.
    budgets
        Its `budget_shares`.
    pixel
        The pixel.

    Returns
    -------
    pd.DataFrame
        The table of `channels_at`, with q1, q2 and the budget shares of the channels that carry TV.
    """
    pairs = outcome.validation.protection
    reception = pairs.loc[pairs.pixel == pixel, ["channel", "q1", "q2"]]
    shares = budgets.loc[budgets.pixel == pixel, ["channel", "cci_share", "aci_share"]]
    table = channels_of(outcome.solution, pixel).merge(reception, "left", "channel").merge(shares, "left", "channel")
    devices = [name for name in table if name.startswith("devices: ")]
    first = ["channel", "status", *["receiving_share"] * ("receiving_share" in table), *devices, "station"]
    return table[[*first, *(name for name in table if name not in first and name != "pixel")]]


def aci_part_of_full_budgets(budgets: pd.DataFrame) -> float | None:
    """Find which kind of interference limits an answer.

    Parameters
    ----------
    budgets
        Its `budget_shares`.

    Returns
    -------
    float | None
        ACI's mean share of the interference in the pairs whose budget is used up, or None if there are none.
    """
    used = budgets.cci_share + budgets.aci_share
    full = used >= _FULL
    return float((budgets.aci_share / used)[full].mean()) if full.any() else None
