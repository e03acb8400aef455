"""Resampling an elevation tile onto the study's terrain grid.

A tile is read a small window at a time, so the memory does not depend on its size. On the way its values are converted
to metres, and spikes and impossible heights are taken out.
"""

from dataclasses import dataclass, field

import numpy as np
from rasterio.windows import Window

from tvws.base.errors import InputError
from tvws.base.runtime import progress
from tvws.base.units import Floats
from tvws.base.world.lattice import Lattice
from tvws.inputs.ground.doubts import is_picture_of_relief
from tvws.inputs.ground.mending import Heights, level_spikes
from tvws.inputs.ground.tiles import Reader, Tile
from tvws.inputs.rasters.opening import SURE_MARKERS
from tvws.inputs.rasters.placement import between
from tvws.inputs.tables.questions import Choice, Question

LOWEST_LAND_M, HIGHEST_LAND_M = -500, 9000
_DEEPEST_SEA_M = -11_100
_FOOT_M = 0.3048
_WINDOW_CELLS = 2**21
_BAND_CELLS = 2**20


@dataclass
class Findings:
    """What was noticed in the tiles, for the notes.

    Attributes
    ----------
    spikes
        The file, row and column of each spike that was levelled.
    undeclared
        The first file in which each undeclared marker of no data was met.
    pictures
        The files that look like pictures of relief.
    """

    spikes: set[tuple[str, int, int]] = field(default_factory=set)
    undeclared: dict[float, str] = field(default_factory=dict)
    pictures: list[str] = field(default_factory=list)


def sample(tile: Tile, lattice: Lattice, height_m: Heights, findings: Findings) -> None:
    """Fill the unknown cells of a grid from one tile, by bilinear interpolation.

    A cell next to missing data stays unknown, and so does one over a deep sea floor.

    Parameters
    ----------
    tile
        The tile.
    lattice
        The grid.
    height_m : shape (row, column)
        Its heights, with NaN for unknown cells. It is changed in place.
    findings
        What is noticed is added to this.
    """
    latitudes, longitudes = lattice.latitudes[:, None], lattice.longitudes[None, :]
    with tile.reader() as read:
        sampler = _Sampler(tile, read, findings)
        for _, part in tile.placement.box.overlaps(lattice.box):
            rows, columns = lattice.window(part)
            count = max(_BAND_CELLS // (columns.stop - columns.start), 1)
            for first in range(rows.start, rows.stop, count):
                band = slice(first, min(first + count, rows.stop))
                if np.isnan(height_m[band, columns]).any():
                    places = tile.placement.cells(latitudes[band], longitudes[:, columns])
                    sampler.fill(height_m[band, columns], *places)


@dataclass(frozen=True)
class _Sampler:
    tile: Tile
    read: Reader
    findings: Findings

    def fill(self, out: Heights, row: Floats, column: Floats) -> None:
        """Fill the NaN in `out` from these fractional rows and columns of the tile, which broadcast to its shape."""
        placement = self.tile.placement
        wanted = placement.holds(row, column) & np.isnan(out)
        if not wanted.any():
            return
        top, bottom = _span(row, wanted, placement.rows)
        left, right = _span(column, wanted, placement.columns)
        if (bottom - top) * (right - left) > _WINDOW_CELLS:
            # A strip is unpacked whole, so it is better not cut.
            axis = int(out.shape[0] == 1 or (out.shape[1] > out.shape[0] and not self.tile.in_strips))
            middle = out.shape[axis] // 2
            for half in (slice(middle), slice(middle, None)):
                cut = (slice(None),) * axis + (half,)
                self.fill(out[cut], *(one[cut] if one.shape[axis] > 1 else one for one in (row, column)))
            return
        progress.report("Reading the terrain")
        cells = self._heights(Window(left, top, right - left, bottom - top))
        np.copyto(out, _bilinear(cells, row - top, column - left), where=wanted)

    def _heights(self, window: Window) -> Heights:
        tile = self.tile
        stored, absent = self.read(window)
        with np.errstate(over="ignore", invalid="ignore"):
            plain = (tile.scale_m, tile.offset_m) == (1, 0)
            cells = (stored if plain else stored.astype(float) * tile.scale_m + tile.offset_m).astype(np.float32)
        cells[absent] = np.nan
        if tile.ground_tag is not None:
            cells[(cells < LOWEST_LAND_M) | (cells > HIGHEST_LAND_M)] = np.nan
            return cells
        if not (tile.has_unit or self.findings.pictures) and is_picture_of_relief(tile.name, cells, stored.dtype):
            self.findings.pictures.append(tile.name)
        odd = (cells < LOWEST_LAND_M) | (cells > HIGHEST_LAND_M)
        if not plain:
            odd |= np.isin(stored, SURE_MARKERS) & ~absent
        if odd.any():
            self._explain(stored[odd], cells[odd])
            cells[odd] = np.nan
        last = tile.placement.rows - 1, tile.placement.columns - 1
        for row, column in level_spikes(cells, 1000 * tile.placement.cell_km):
            place = int(row + window.row_off), int(column + window.col_off)
            # The rim of a window serves only as neighbours, unless it is the tile's own.
            if (0 < row < window.height - 1 or place[0] in (0, last[0])) and (
                0 < column < window.width - 1 or place[1] in (0, last[1])
            ):
                self.findings.spikes.add((tile.name, *place))
        return cells

    def _explain(self, stored: np.ndarray, heights_m: Heights) -> None:
        """Tell whether impossible heights are markers of no data, a sea floor, or in another unit, which is refused."""
        if len(np.unique(too_high := heights_m[heights_m > HIGHEST_LAND_M])) > 20:
            problem = f"{self.tile.name} has heights of up to {too_high.max():,.0f} m, above any mountain."
            if self.tile.has_unit or too_high.max() * _FOOT_M > HIGHEST_LAND_M:
                raise InputError(f"{problem} If its values are scaled, state that: gdal_edit -scale 0.1 FILE.")
            in_feet = Choice("The heights are in feet", {"terrain.elevation_unit": "ft"})
            raise Question(f"{problem} If they are in feet, say so.", [in_feet])
        floor = (heights_m >= _DEEPEST_SEA_M) & (heights_m < LOWEST_LAND_M)
        if len(np.unique(heights_m[floor][:1000])) > 3:
            stored = stored[~floor]
        for value in np.unique(stored)[:3]:
            self.findings.undeclared.setdefault(float(value), self.tile.name)


def _span(place: Floats, wanted: np.ndarray, count: int) -> tuple[int, int]:
    """Return the range of cells that the wanted places lie between, with one more each way by which to tell a spike."""
    used = place[wanted.any(axis=tuple(np.flatnonzero(np.array(place.shape) == 1)), keepdims=True)]
    return max(int(np.floor(used.min())) - 1, 0), min(int(np.ceil(used.max())) + 2, count)


def _bilinear(cells: Heights, row: Floats, column: Floats) -> Heights:
    (i0, i1, down), (j0, j1, across) = between(row, cells.shape[0]), between(column, cells.shape[1])
    if row.shape[1] == column.shape[0] == 1 and not (down.any() or across.any()):
        return cells.take(i0[:, 0], axis=0).take(j0[0], axis=1)
    upper, lower = cells[i0, j0], cells[i1, j0]
    upper += across * (cells[i0, j1] - upper)
    lower += across * (cells[i1, j1] - lower)
    return upper + down * (lower - upper)
