"""Pixels cut into smaller parts, over which their devices are spread evenly.

Protecting a whole pixel means taking the worst case within it, which is very cautious for a large pixel. So the
constraints are set on its parts, while the devices are still counted by pixel. `validate --refine` uses the same
mapping. See "Scope" in docs/model.md.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvws.base.units import Floats, Ints
from tvws.model.layout.model import Layout, Symmetry


@dataclass(frozen=True, eq=False)
class Subdivision:
    """One study laid out twice: `coarse` has its pixels, and `fine` their parts."""

    coarse: Layout
    fine: Layout

    @property
    def across(self) -> int:
        """The number of parts along a pixel's side."""
        return self.fine.grid.columns // self.coarse.grid.columns

    @cached_property
    def parent(self) -> Ints:
        """The pixel that holds each part, as [part]."""
        return self.coarse.pixel_of_cell[self.coarse.grid.cell_at(*self.fine.grid.centres_km(self.fine.cells))]

    @cached_property
    def first_part(self) -> Ints:
        """The first part of each pixel, as [pixel]."""
        return np.unique(self.parent, return_index=True)[1]

    def spread(self, by_pixel: Floats) -> Floats:
        """Share amounts equally among the parts of each pixel.

        Parameters
        ----------
        by_pixel : shape (..., pixel)
            The amounts, such as numbers of devices.

        Returns
        -------
        ndarray
            The amounts as [..., part].
        """
        return np.ascontiguousarray(by_pixel[..., self.parent] / self.across**2)

    def tied(self, symmetry: Symmetry) -> Symmetry:
        """Carry a symmetry of the pixels over to their parts, and make the parts of each pixel equivalent too."""
        channel, pixel = np.divmod(symmetry.slot, len(self.coarse.cells))
        slot = channel * len(self.fine.cells) + self.first_part[pixel]
        return Symmetry(self.first_part[symmetry.pixel[self.parent]], slot[:, self.parent])

    def least(self, values: Floats) -> Ints:
        """Find the worst part of each covered pair.

        Parameters
        ----------
        values : shape (pair of the fine layout,)
            Values such as q2.

        Returns
        -------
        ndarray of int
            For each pair of the coarse layout, the index of the pair of its parts with the least value; -1 if it has
            none.
        """
        size, coarse, fine = len(self.coarse.cells), self.coarse.pairs, self.fine.pairs
        order, found = np.argsort(values, kind="stable"), np.full(self.coarse.available.size, -1)
        slots, first = np.unique((fine.channel * size + self.parent[fine.pixel])[order], return_index=True)
        found[slots] = order[first]
        return found[coarse.channel * size + coarse.pixel]
