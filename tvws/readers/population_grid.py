"""A population GeoTIFF, turned into points with its total conserved.

Small cells are merged and large ones are split, so that the points are finer than the study's pixels but not needlessly
many. Only the part within the region is held, and it is read a piece at a time.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import rasterio
import shapely
from rasterio.windows import Window

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.geography import WGS84, Area, wrap_deg
from tvws.core.notes import Note
from tvws.core.notes.files import TooLargeToTotal
from tvws.core.notes.grids import UndeclaredNoData
from tvws.core.units import Bools, Floats
from tvws.readers.files import InputFile
from tvws.readers.positions.systems import shift_notes, stated_crs
from tvws.readers.rasters import MARKERS, TYPE_ENDS, NoSystem, Placement, opened, stored_values
from tvws.readers.tables.mapping import ColumnMapping

# ----------------------------------------------------------------------------------------------------------------------
# From the stored values of a population grid to numbers of people.
#
# Grids mark empty cells with values such as -9999 or 65535, and often do not declare them. A value that cannot be
# people is read as empty, with a note. One that could be either is put to the user as a question.

_MOST_PEOPLE = 1e10
_NONE = "none"
_USUAL = [marker for marker in MARKERS if marker < 0 or marker in TYPE_ENDS]
_SUSPECTS = [marker for marker in MARKERS if marker > 0]  # markers in some grids, people in others


@dataclass
class GridValues:
    """The conversion of one grid's values. It sees the grid a piece at a time, and counts the suspect values on the
    way.
    """

    name: str
    mapping: ColumnMapping
    scale: float
    offset: float
    dropped: set[float] = field(default_factory=set)
    at: Counter[int] = field(default_factory=Counter)  # how many cells hold each suspect
    about: Counter[int] = field(default_factory=Counter)  # and how many hold a tenth less, or anything more

    def people(self, stored: np.ndarray, absent: Bools) -> Floats:
        """Convert a piece of the grid.

        Parameters
        ----------
        stored, absent : shape (row, column)
            The values in the file, and which of them it declares to have no data.

        Returns
        -------
        ndarray
            The values after the file's scale and offset, with 0 for empty cells.
        """
        valid = ~absent
        stated = self.mapping.option("no_data")
        if stated and stated.lower() != _NONE:
            valid &= ~np.isclose(stored.astype(float), self._number(stated), rtol=1e-7, atol=0)
        values = np.where(valid, stored, 0).astype(float)
        with np.errstate(over="ignore", invalid="ignore"):
            people = np.where(valid, values * self.scale + self.offset, 0)
        if self.offset:  # packing rounds an empty cell to just under 0
            people[(people < 0) & (people >= -abs(self.scale) / 2)] = 0
        odd = ~((people >= 0) & (people <= _MOST_PEOPLE))
        # A grid that is packed with an offset uses its type's whole range.
        if not (stated or self.offset) and stored.dtype.kind in "iu" and np.iinfo(stored.dtype).max in TYPE_ENDS:
            odd |= values == np.iinfo(stored.dtype).max
        if odd.any():
            self._drop(values[odd])
            people[odd] = 0
        if not stated:
            self._count(values[(values > 200) & ~odd])
        return people

    def check(self) -> None:
        """Ask about a value that is far commoner than all those near or above it, since that is unlikely to be a
        count.
        """
        for value, cells in self.at.items():
            if cells > (self.about[value] * 3 + 2 if value < 2**31 - 1 else 0):
                raise self.mapping.ask(
                    f"{self.name} has {cells:,} cells of {value}, which often stands for no data.",
                    self.mapping.choice(f"Cells of {value} are empty", {"no_data": value}),
                    self.mapping.choice("They count people", {"no_data": _NONE}),
                )

    def notes(self) -> list[Note]:
        """Return a note for each undeclared value that was read as no data."""
        return [UndeclaredNoData(self.name, value) for value in sorted(self.dropped)]

    def _count(self, values: Floats) -> None:
        for value in _SUSPECTS:
            values = values[values >= 0.9 * value]
            cells = int((values == value).sum())
            self.at[value] += cells
            self.about[value] += len(values) - cells

    def _drop(self, values: Floats) -> None:
        self.dropped.update(np.unique(values)[: len(_USUAL)].tolist())
        if len(self.dropped) > 1 and any(value not in _USUAL and abs(value) < 1e30 for value in self.dropped):
            listed = " and ".join(f"{value:.10g}" for value in sorted(self.dropped)[:3])
            scaled = "" if (self.scale, self.offset) == (1, 0) else " with its scale and offset"
            raise InputError(f"{self.name} has cells of {listed}, which are not numbers of people{scaled}.")

    def _number(self, stated: str) -> float:
        try:
            return float(stated)
        except ValueError:
            raise InputError(f'{self.mapping.section}.no_data must be a number or "{_NONE}".') from None


# ----------------------------------------------------------------------------------------------------------------------
# A population GeoTIFF, turned into points with its total conserved.

_COUNTS, _DENSITY, _THOUSANDS = "people", "people per km2", "thousands of people"
_SAYS_THOUSANDS = re.compile(r"thousand|\b1,?000s?\b(?! ?m)|'000", re.I)
_SAYS_DENSITY = re.compile(r"dens|_pd_|(per|/) ?(sq|km)", re.I)
_CHUNK_CELLS = 2**20
_QUICK_POINTS = 400_000


@dataclass(frozen=True)
class GridPoints:
    """The people of a grid.

    Attributes
    ----------
    latitude, longitude, people : shape (point,)
        The points inside the region, in degrees, and the people at each.
    outside
        The people of the grid who live outside the region.
    notes
        What was assumed in reading it.
    """

    latitude: Floats
    longitude: Floats
    people: Floats
    outside: float
    notes: tuple[Note, ...]


def read_grid(file: InputFile, mapping: ColumnMapping, area: Area | None, cell_km: float) -> GridPoints:
    """Read a population grid.

    Parameters
    ----------
    file
        The GeoTIFF.
    mapping
        The user's options: `band`, `crs`, `values` and `no_data`.
    area
        The region, or None to read the whole grid.
    cell_km
        The greatest spacing of the points.

    Returns
    -------
    GridPoints
        The points.
    """
    with opened(file.name, file.data) as dataset:
        return _Grid(file.name, dataset, mapping).points(area, cell_km)


class _Grid:
    """An open population grid. Places on it are (column, row), in cells from its top left corner."""

    def __init__(self, name: str, dataset: rasterio.DatasetReader, mapping: ColumnMapping) -> None:
        self.name, self.dataset = name, dataset
        self.band = _band(name, dataset, mapping)
        self.placement = _placement(name, dataset, mapping)
        self.values = _values(name, dataset, self.band, mapping)
        self.whole = Window(0, 0, dataset.width, dataset.height)
        self.stored = GridValues(name, mapping, dataset.scales[self.band - 1], dataset.offsets[self.band - 1])

    def points(self, area: Area | None, cell_km: float) -> GridPoints:
        windows = list(self._windows(area)) if area else [self.whole]
        if (size := sum(map(self._bytes, windows))) > limits.UNPACKED_BYTES:
            raise InputError(
                f"{self.name} unpacks to {size / limits.MIB:,.0f} MiB within the region; the limit is "
                f"{limits.UNPACKED_BYTES // limits.MIB} MiB. Give smaller layout.bounds, or a coarser grid."
            )
        kept: list[Floats] = [np.empty((3, 0))]
        points, seen = 0, 0.0
        for chunk in (chunk for window in windows for chunk in self._window_points(window, cell_km)):
            inside = area.contains(chunk[0], chunk[1]) if area else np.isfinite(chunk[0])
            kept.append(chunk[:, inside])
            points, seen = points + int(inside.sum()), seen + chunk[2].sum()
            if points > limits.POPULATION_POINTS:
                raise self._too_many_points()
        latitude, longitude, people = np.concatenate(kept, axis=1)
        self.stored.check()
        notes = list(shift_notes(self.name, self.placement.crs, latitude, longitude))
        if self._bytes(self.whole) > limits.UNPACKED_BYTES:
            notes.append(TooLargeToTotal(self.name))
        elif windows != [self.whole]:
            seen = sum(self._people(chunk).sum() for chunk in self._chunks(self.whole, 1, 1))
        notes += self.stored.notes()
        outside = float(seen - people.sum())
        return GridPoints(latitude, longitude, people, outside if outside > 1e-9 * seen else 0.0, tuple(notes))

    def _bytes(self, window: Window) -> int:
        return window.width * window.height * _cell_bytes(self.dataset)

    def _too_many_points(self) -> InputError:
        return InputError(
            f"{self.name} would make more than {limits.POPULATION_POINTS:,} population points. Give smaller "
            "layout.bounds, or a larger layout.pixel_km."
        )

    def _degrees(self, column: Floats, row: Floats) -> tuple[Floats, Floats]:
        latitude, longitude = self.placement.degrees(row - 0.5, column - 0.5)
        return latitude, wrap_deg(longitude)

    def _windows(self, area: Area) -> Iterator[Window]:
        """Yield the cells that the region touches. There are two windows where it crosses the edge of a grid in
        degrees.
        """
        row, column = self.placement.cells(*area.unproject(*shapely.get_coordinates(area.shape_km).T))
        row, column = np.array([row, column])[:, np.isfinite(row + column)] + 0.5
        if not len(row):
            return
        turns, boxes = [column], []
        if turn := self.placement.turn_columns:
            turns = [column - turn * (np.round((column - column[0]) / turn) + times) for times in (-1, 0, 1)]
        for turned in turns:
            corners = [np.floor([turned.min(), row.min()]) - 1, np.ceil([turned.max(), row.max()]) + 1]
            boxes.append(np.clip(corners, 0, [self.dataset.width, self.dataset.height]).astype(int).ravel().tolist())
        done = 0
        for left, top, right, bottom in sorted(boxes):
            if (left := max(left, done)) < right and top < bottom:
                yield Window(left, top, right - left, bottom - top)
                done = right

    def _chunks(self, window: Window, across: int, down: int) -> Iterator[Window]:
        """Cut a window into pieces that need little memory, with sides that are multiples of `across` and `down`."""
        block_rows = min(self.dataset.block_shapes[0][0], 1024)
        width = min(window.width + across - 1, max(_CHUNK_CELLS // max(down, block_rows), across)) // across * across
        height = max(_CHUNK_CELLS // width // down, 1) * down
        for top in range(window.row_off, window.row_off + window.height, height):
            for left in range(window.col_off, window.col_off + window.width, width):
                yield Window(left, top, width, height).intersection(window)

    def _people(self, window: Window) -> Floats:
        people = self.stored.people(*stored_values(self.dataset, self.band, window))
        if self.values == _DENSITY:
            return people * self._areas_km2(window)
        return people * 1000 if self.values == _THOUSANDS else people

    def _areas_km2(self, window: Window) -> Floats:
        """Return each cell's area. It is measured on up to 16 cells of each row, and interpolated along the row."""
        columns = np.linspace(0, window.width - 1, min(window.width, 16))
        column, row = np.meshgrid(window.col_off + columns + 0.5, window.row_off + np.arange(window.height) + 0.5)
        corners = [
            self._degrees(column.ravel() + x, row.ravel() + y) for x, y in ((-0.5, 0), (0.5, 0), (0, -0.5), (0, 0.5))
        ]
        (lat0, lon0), (lat1, lon1), (lat2, lon2), (lat3, lon3) = corners
        square_degrees = np.abs(wrap_deg(lon1 - lon0) * (lat3 - lat2) - wrap_deg(lon3 - lon2) * (lat1 - lat0))
        phi = np.radians((lat2 + lat3) / 2)
        km2_each = (math.radians(1) * WGS84.b / 1e3 / (1 - WGS84.es * np.sin(phi) ** 2)) ** 2 * np.cos(phi)
        measured = np.nan_to_num(square_degrees * km2_each).reshape(row.shape)
        return np.array([np.interp(np.arange(window.width), columns, areas) for areas in measured])

    def _steps(self, window: Window, cell_km: float) -> tuple[Floats, Floats]:
        """Return how many cells merge into a point, and into how many points a cell splits, each across and down."""
        column, row = np.meshgrid(*(start + np.linspace(0.5, n - 0.5, 9) for start, n in _extents(window)))
        sides_km = self.placement.sides_km(row.ravel() - 0.5, column.ravel() - 0.5)
        sides_km = sides_km[:, (sides_km > 0).all(axis=0)]
        if not sides_km.size:
            raise InputError(f"{self.name} does not lie on the globe in {self.placement.crs.name}. Check its crs.")
        side_km = sides_km.max(axis=1) * 1.001
        # Points closer than was asked keep the grid from beating against the pixels, where their number allows it.
        step_km = np.clip(
            math.sqrt(side_km.prod() * window.width * window.height / _QUICK_POINTS), cell_km / 4, cell_km
        )
        merge = np.clip(step_km // side_km, 1, np.minimum([window.width, window.height], 1024))
        return merge.astype(int), np.ceil(side_km / step_km)

    def _window_points(self, window: Window, cell_km: float) -> Iterator[Floats]:
        """Yield the points of the cells that have people, as [(latitude, longitude, people), point]."""
        merge, split = self._steps(window, cell_km)
        if split.prod() > limits.POPULATION_POINTS:
            raise self._too_many_points()
        across, down = (offsets.ravel() for offsets in np.meshgrid(*((np.arange(n) + 0.5) / n - 0.5 for n in split)))
        made = 0
        for chunk in self._chunks(window, *merge.tolist()):
            cells = _merged(self._people(chunk), chunk, *merge.tolist())
            if (made := made + cells.shape[1] * len(down)) > 3 * limits.POPULATION_POINTS:
                raise self._too_many_points()
            for column, row, people in np.array_split(cells, cells.shape[1] * len(down) // _CHUNK_CELLS + 1, axis=1):
                places = self._degrees(np.add.outer(column, across).ravel(), np.add.outer(row, down).ravel())
                yield np.array([*places, np.repeat(people / len(down), len(down))])


def _extents(window: Window) -> tuple[tuple[int, int], tuple[int, int]]:
    return (window.col_off, window.width), (window.row_off, window.height)


def _merged(people: Floats, window: Window, across: int, down: int) -> Floats:
    """Return a point at the centre of mass of each block of cells that has people, as [(column, row, people),
    point].
    """
    padded = np.pad(people, ((0, -window.height % down), (0, -window.width % across)))
    blocks = padded.reshape(-1, down, padded.shape[1] // across, across)
    totals = blocks.sum(axis=(1, 3))
    rows, columns = np.nonzero(totals)
    totals = totals[rows, columns]
    within_x = blocks.sum(axis=1)[rows, columns] @ (np.arange(across) + 0.5) / totals
    within_y = blocks.sum(axis=3)[rows, :, columns] @ (np.arange(down) + 0.5) / totals
    return np.array([window.col_off + columns * across + within_x, window.row_off + rows * down + within_y, totals])


def _cell_bytes(dataset: rasterio.DatasetReader) -> int:
    return np.dtype(dataset.dtypes[0]).itemsize * dataset.count


def _band(name: str, dataset: rasterio.DatasetReader, mapping: ColumnMapping) -> int:
    band = mapping.whole_number("band", 1, dataset.count)
    if band is None and dataset.count > 1:
        choices = ({"band": number} for number in dataset.indexes[:5])
        raise mapping.ask(f"{name} has {dataset.count} bands, and any could be the population.", *choices)
    return band or 1


def _placement(name: str, dataset: rasterio.DatasetReader, mapping: ColumnMapping) -> Placement:
    try:
        return Placement.of(name, dataset, stated_crs(mapping))
    except NoSystem:
        problem = f"{name} does not state a coordinate system that can be used. Give its EPSG code (4326 is degrees)."
        other = mapping.choice("It is in another system", {"crs": "EPSG:CODE"}, complete=False)
        raise mapping.ask(problem, mapping.choice("It is in WGS84 degrees", {"crs": "EPSG:4326"}), other) from None


def _values(name: str, dataset: rasterio.DatasetReader, band: int, mapping: ColumnMapping) -> str:
    if stated := mapping.option("values", (_COUNTS, _DENSITY, _THOUSANDS)):
        return stated
    said = f"{dataset.units[band - 1]} {dataset.descriptions[band - 1]}"
    if _SAYS_DENSITY.search(f"{name} {said}"):
        problem = f"{name} may hold densities rather than people by cell, going by its name or its band's."
        raise mapping.ask(problem, {"values": _DENSITY}, {"values": _COUNTS})
    if _SAYS_THOUSANDS.search(said) or "thousand" in name.lower():
        problem = f"{name} may count people in thousands, going by its name or its band's."
        raise mapping.ask(problem, {"values": _THOUSANDS}, {"values": _COUNTS})
    return _COUNTS
