"""Reading a user's own signal predictions, from a GeoTIFF, as field strength at any places.

The grid may be in any coordinate system, and only the blocks that hold the wanted places are read. See "Your own signal
grids" in docs/elevation.md.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import rasterio
from numpy.typing import ArrayLike
from rasterio.windows import Window

from tvws.base.errors import InputError
from tvws.base.notes import Note
from tvws.base.notes.ground import BeyondSignalGrid, SignalGridElsewhere, UndeclaredNoData
from tvws.base.runtime import progress
from tvws.base.units import Floats, Ints
from tvws.inputs.containers.archives import TIFF_STARTS
from tvws.inputs.containers.file import InputFile
from tvws.inputs.positions.systems import shift_notes
from tvws.inputs.rasters.opening import SURE_MARKERS, is_picture, opened, stored_values
from tvws.inputs.rasters.placement import Placement, between
from tvws.inputs.signal_meaning import Meaning, dbuv_per_dbm

_LEAST_DBUV, _MOST_DBUV = -150, 200
_CHUNK = 256
_MOST_MARKERS = 3
_PROBES_ACROSS = 20
_AS_FIELD = Meaning()


def received_dbm(field_dbuv: ArrayLike, frequency_mhz: ArrayLike, gain_dbi: float) -> Floats:
    """Convert field strength to the power at a receiver's input: E − 20 log f − 77.2 + G.

    Parameters
    ----------
    field_dbuv
        The field strength E in dB(µV/m), of any shape.
    frequency_mhz
        The frequency f, which broadcasts against it.
    gain_dbi
        The antenna's gain G, less the cable's loss.

    Returns
    -------
    ndarray
        The power in dBm.
    """
    return np.asarray(field_dbuv, float) - dbuv_per_dbm(frequency_mhz) + gain_dbi


def field_strength_dbuv(
    file: InputFile, band: int | None, latitude: ArrayLike, longitude: ArrayLike, meaning: Meaning = _AS_FIELD
) -> tuple[Floats, tuple[Note, ...]]:
    """Read a signal grid at some places.

    Values are interpolated bilinearly between the cells that have data, so a gap never weakens the signal beside it.

    Parameters
    ----------
    file, band
        The GeoTIFF, and which of its bands to read, from 1. None will do for a file with one band.
    latitude, longitude
        The places in degrees. They broadcast.
    meaning
        What the grid's values are.

    Returns
    -------
    tuple[Floats, tuple[Note, ...]]
        The field strength in dB(µV/m), and notes. It is minus infinity off the grid, and where a place's own cell has
        no data.
    """
    latitude, longitude = np.broadcast_arrays(np.asarray(latitude, float), np.asarray(longitude, float))
    with _grid(file, band, meaning) as grid:
        row, column = grid.placement.cells(latitude.ravel(), longitude.ravel())
        field, on_grid = grid.at(row, column), np.flatnonzero(grid.placement.holds(row, column))
    notes: list[Note] = [UndeclaredNoData(file.name, value) for value in sorted(grid.undeclared)]
    notes += shift_notes(file.name, grid.placement.crs, latitude.ravel()[on_grid], longitude.ravel()[on_grid])
    if field.size and np.isinf(field).all():
        notes.append(SignalGridElsewhere(file.name, str(grid.placement.box)))
    elif len(on_grid) < field.size:
        notes.append(BeyondSignalGrid(file.name, 1 - len(on_grid) / field.size))
    return field.reshape(latitude.shape), tuple(notes)


class Probed(NamedTuple):
    """A grid's raw values at the tested places that have data.

    Attributes
    ----------
    latitude, longitude, values : shape (place,)
        The cells' centres in degrees, and their values.
    unit
        The unit that the file states, or empty.
    cell_km
        The longer side of a cell.
    """

    latitude: Floats
    longitude: Floats
    values: Floats
    unit: str
    cell_km: float


def probe(file: InputFile, band: int | None, latitude: Floats, longitude: Floats) -> Probed:
    """Read the raw values at some places, and at others all over the grid, for the plausibility checks."""
    with _grid(file, band, None) as grid:
        placement = grid.placement
        spread = np.meshgrid(
            *(np.linspace(0, count - 1, _PROBES_ACROSS) for count in (placement.rows, placement.columns))
        )
        row, column = np.rint(np.hstack([placement.cells(latitude, longitude), np.reshape(spread, (2, -1))]))
        values, unit = grid.at(row, column), grid.dataset.units[grid.band - 1] or ""
    for beyond in (values > _MOST_DBUV, values < _LEAST_DBUV):
        values[beyond & (len(np.unique(values[beyond])) <= _MOST_MARKERS)] = np.nan
    row, column, values = np.array([row, column, values])[:, np.isfinite(values)]
    found = np.array([*placement.degrees(row, column), values])
    cell_km = np.fmax.reduce(placement.sides_km(row[:1], column[:1]), axis=None, initial=placement.cell_km)
    latitude, longitude, values = found[:, np.isfinite(found).all(axis=0)]
    return Probed(latitude, longitude, values, unit, float(cell_km))


@contextmanager
def _grid(file: InputFile, band: int | None, meaning: Meaning | None) -> Iterator["_Grid"]:
    if file.data[:4] not in TIFF_STARTS:
        raise InputError(f"{file.name} is not a GeoTIFF. Convert it, as with gdal_translate FILE signal.tif.")
    with opened(file.name, file.data) as dataset:
        yield _Grid(file.name, dataset, band, meaning)


def _by_chunk(places: Ints, row: Floats, column: Floats) -> Iterator[Ints]:
    chunk = row[places].astype(np.int64) // _CHUNK * 2**31 + column[places].astype(np.int64) // _CHUNK
    order = np.argsort(chunk, kind="stable")
    yield from filter(len, np.split(places[order], np.flatnonzero(np.diff(chunk[order])) + 1))


class _Grid:
    def __init__(self, name: str, dataset: rasterio.DatasetReader, band: int | None, meaning: Meaning | None) -> None:
        """Take an open grid. Without a `meaning`, its values are not converted."""
        if is_picture(dataset):
            raise InputError(f"{name} is a picture in colours. Export the field strengths themselves, in dB(µV/m).")
        bands = sum(colour.name != "alpha" for colour in dataset.colorinterp)
        if (band is None and bands > 1) or (band or 1) > bands:
            raise InputError(f"{name} has {bands} band{'s' * (bands > 1)}. Set band to a number from 1 to {bands}.")
        self.name, self.dataset, self.band, self.meaning = name, dataset, band or 1, meaning
        self.placement = Placement.of(name, dataset)
        self.undeclared: set[float] = set()

    def at(self, row: Floats, column: Floats) -> Floats:
        found = np.full(len(row), -np.inf)
        for chosen in _by_chunk(np.flatnonzero(self.placement.holds(row, column)), row, column):
            progress.checkpoint()
            found[chosen] = self._within_chunk(row[chosen], column[chosen])
        return found

    def _within_chunk(self, row: Floats, column: Floats) -> Floats:
        (i0, i1, down), (j0, j1, across) = between(row, self.placement.rows), between(column, self.placement.columns)
        top, left = int(i0.min()), int(j0.min())
        cells = self._cells(Window(left, top, int(j1.max()) + 1 - left, int(i1.max()) + 1 - top))
        corners = cells[np.array([i0, i0, i1, i1]) - top, np.array([j0, j1, j0, j1]) - left]
        weights = np.array([1 - down, 1 - down, down, down], float) * [1 - across, across, 1 - across, across]
        known = ~np.isnan(corners)
        has_data = (known & (weights == weights.max(axis=0))).any(axis=0)
        total = np.nansum(weights * corners, axis=0)
        return np.divide(total, (weights * known).sum(axis=0), out=np.full(len(row), -np.inf), where=has_data)

    def _cells(self, window: Window) -> Floats:
        stored, absent = stored_values(self.dataset, self.band, window)
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.astype(float) * self.dataset.scales[self.band - 1] + self.dataset.offsets[self.band - 1]
        odd = ~(np.abs(values) < 1e30) | np.isin(stored, SURE_MARKERS) | ((stored == 255) & (stored.dtype == np.uint8))
        # Planning tools write 0 where they computed nothing, and a true 0 dB(µV/m) covers nobody either.
        values[absent | odd | (values == 0)] = np.nan
        if self.meaning is None:
            return values
        cells = self.meaning.field_dbuv(values)
        self.undeclared.update(np.unique(stored[~absent & (odd | (cells > _MOST_DBUV))])[:9].tolist())
        if len(self.undeclared) > _MOST_MARKERS:
            raise InputError(
                f"{self.name} holds values such as {max(self.undeclared):g}, which cannot be {self.meaning}. "
                "If they are scaled, state the scale in the file: gdal_edit -scale 0.1 FILE."
            )
        cells[(cells > _MOST_DBUV) | (cells < _LEAST_DBUV)] = np.nan
        return cells
