"""A value for each pixel, and how pixels are joined into blocks when a map has room for fewer.

A country has more pixels than a browser can give tooltips to. How a block gets its value depends on the quantity: a
share is averaged, but a violation must never be averaged away.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from tvws.base.units import Floats, Ints
from tvws.model.layout.grid import Grid

Merge = Literal["mean", "worst", "strongest", "commonest"]


class Blocks(NamedTuple):
    """Square blocks of pixels. The arrays are [row from the south, column from the west]."""

    side: int
    """In pixels."""
    values: Floats
    """NaN where no pixel of the block has a figure."""
    present: np.ndarray
    """Whether the block holds any pixel."""


@dataclass(frozen=True, eq=False)
class Raster:
    """Values on a grid. `cells` gives each pixel's cell, and both it and `values` have the shape (pixels,)."""

    grid: Grid
    cells: Ints
    values: Floats
    """NaN where there is no figure."""
    merge: Merge = "mean"
    """How pixels become a block. The worst is the highest, so that no violation is averaged away."""
    weights: Floats | None = None
    """For the mean. With demand as the weight, the mean of admitted shares is the block's admitted share."""

    def side(self, most: int) -> int:
        """Return the least number of pixels along a block's side that leaves no more than `most` blocks."""
        side = max(1, math.isqrt(self.grid.size // most))
        while math.ceil(self.grid.rows / side) * math.ceil(self.grid.columns / side) > most:
            side += 1
        return side

    def blocks(self, most: int) -> Blocks:
        """Join the pixels into at most `most` blocks."""
        side = self.side(most)
        shape = math.ceil(self.grid.rows / side), math.ceil(self.grid.columns / side)
        row, column = np.divmod(self.cells, self.grid.columns)
        block, count = row // side * shape[1] + column // side, shape[0] * shape[1]
        known = ~np.isnan(self.values)
        merged = np.full(count, np.nan)
        if side == 1 or self.merge in ("worst", "strongest"):
            np.fmax.at(merged, block, self.values)
        elif self.merge == "mean":
            weights = np.ones(len(block)) if self.weights is None else self.weights
            total = np.bincount(block[known], weights[known], count)
            sums = np.bincount(block[known], (weights * self.values)[known], count)
            np.divide(sums, total, out=merged, where=total > 0)
        else:
            votes = pd.DataFrame({"block": block[known], "value": self.values[known]}).value_counts().reset_index()
            winners = votes.drop_duplicates("block")
            merged[winners.block] = winners.value
        return Blocks(side, merged.reshape(shape), np.bincount(block, minlength=count).reshape(shape) > 0)
