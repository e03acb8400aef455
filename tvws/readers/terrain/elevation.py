"""From a scenario's elevation tiles to one grid of heights around the region, and the copy of it that a
result keeps.
"""

import json
import math
import re
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
import shapely
from rasterio.features import rasterize
from rasterio.transform import Affine
from rasterio.windows import Window
from scipy import ndimage
from scipy.spatial import KDTree

from tvws.core import atlas, limits
from tvws.core.elevation import COASTAL, INLAND, KM_PER_DEGREE, SEA, Box, DegreeGrid, ElevationGrid, outline_deg
from tvws.core.errors import InputError
from tvws.core.geography import Area, wrap_deg
from tvws.core.notes import Note, grids
from tvws.core.notes.files import RoughDatumShift
from tvws.core.notes.grids import (
    GroundCoarsened,
    HolesFilled,
    LakesLevelled,
    LayersDisagree,
    LayersLeftOut,
    LikeAPicture,
    SpikesRemoved,
    UndeclaredNoData,
    ZerosAreMissing,
)
from tvws.core.notes.phrases import few
from tvws.core.runtime import progress
from tvws.core.units import Bools, Floats
from tvws.readers.files import ElevationSource
from tvws.readers.positions.systems import shift_notes
from tvws.readers.rasters import SURE_MARKERS, between
from tvws.readers.tables.mapping import Choice, Question
from tvws.readers.terrain import repairs
from tvws.readers.terrain.repairs import Heights, is_picture_of_relief, level_spikes
from tvws.readers.terrain.tiles import GROUND_TAG, Finder, Reader, Tile

# ----------------------------------------------------------------------------------------------------------------------
# Resampling an elevation tile onto the study's terrain grid.
#
# A tile is read a small window at a time, so the memory does not depend on its size. On the way its values are
# converted to metres, and spikes and impossible heights are taken out.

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


def sample(tile: Tile, lattice: DegreeGrid, height_m: Heights, findings: Findings) -> None:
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


# ----------------------------------------------------------------------------------------------------------------------
# Choosing among elevation tiles that cover the same ground.
#
# A download often holds masks and error layers beside the heights, with the same footprint. Tiles that agree are all
# kept. Among those that disagree, the file names and the user's order decide, with a note; where nothing decides, the
# input is refused.

_NAMED_AS_GROUND = re.compile(
    r"(?<![a-z])(d[est]m|dgm|mnt|elev|elevation|heights?|ground)\.tiff?$|\.hgt$|\.dt\d$", re.I
)
_SAME_SHARE = 0.02
"""Of a footprint's shorter side: edges that are no further apart are the same."""
_PROBES = 24
_AGREE_M = 5
_NO_SURVEY_M = 100
"""Two surveys of one ground differ by less on nine tenths of it, but in the steepest mountains."""


def choose(found: list[list[Tile]], wanted: Box, left_out: list[str]) -> tuple[list[Tile], list[Note]]:
    """Choose the tiles to read.

    Parameters
    ----------
    found
        The tiles of each source. The order of the sources is the user's own choice, and is kept.
    wanted
        The bounds that are to be read.
    left_out
        The names of layers that were already left out, for the note.

    Returns
    -------
    tuple[list[Tile], list[Note]]
        The tiles in the order in which to read them, and notes on the choice.
    """
    tiles = [(source, tile) for source, own in enumerate(found) for tile in own]
    dropped: set[int] = set()
    doubts: list[LayersDisagree] = []
    for group in _by_footprint([tile for _, tile in tiles]):
        lattice = _probes(tiles[group[0]][1].placement.box.overlaps(wanted)[0][1])
        ranks = {n: (tiles[n][0], not _NAMED_AS_GROUND.search(tiles[n][1].name)) for n in group}
        first, *others = sorted(group, key=ranks.__getitem__)
        best, heights_m = tiles[first][1], _heights_m(tiles[first][1], lattice)
        for n in others:
            source, tile = tiles[n]
            if (apart_m := _apart_m(heights_m, tile, lattice)) <= _AGREE_M:
                continue
            is_alike = apart_m <= _NO_SURVEY_M
            if source != tiles[first][0] or (is_alike and ranks[n] == ranks[first]):
                doubts.append(LayersDisagree(best.name, tile.name, round(apart_m)))
            elif ranks[n] != ranks[first]:
                dropped.add(n)
            else:
                raise InputError(
                    f"{best.name} and {tile.name} cover the same ground and disagree, so one may be a mask, an error "
                    "layer or in another unit. Give the one with the heights as terrain.elevation, or a folder or zip "
                    "without the other."
                )
    names = left_out + [tiles[n][1].name for n in sorted(dropped)]
    notes: list[Note] = [
        *sorted(doubts, key=lambda note: -note.apart_m)[:3],
        *[LayersLeftOut(few(names, 5))] * any(names),
    ]
    return [tile for n, (_, tile) in enumerate(tiles) if n not in dropped], notes


def _by_footprint(tiles: list[Tile]) -> Iterator[list[int]]:
    """Yield the indices of each group of two or more tiles with the same footprint."""
    boxes = np.array([tile.placement.box for tile in tiles])
    tree, seen = KDTree(boxes), set[int]()
    for n, box in enumerate(boxes):
        if n not in seen:
            group = set(tree.query_ball_point(box, _SAME_SHARE * min(box[2:] - box[:2]), np.inf)) - seen
            seen |= group
            if len(group) > 1:
                yield sorted(group)


def _probes(box: Box) -> DegreeGrid:
    east, north = (box.east - box.west) / _PROBES, (box.north - box.south) / _PROBES
    return DegreeGrid(box.west + east / 2, box.south + north / 2, east, north, _PROBES, _PROBES)


def _heights_m(tile: Tile, lattice: DegreeGrid) -> Heights:
    heights_m = np.full(lattice.shape, np.nan, np.float32)
    sample(tile, lattice, heights_m, Findings())
    return heights_m


def _apart_m(heights_m: Heights, tile: Tile, lattice: DegreeGrid) -> float:
    """Return the difference that a tenth of the common places exceed. It is large for a layer that cannot be
    heights.
    """
    try:
        apart_m = np.abs(heights_m - _heights_m(tile, lattice))
    except InputError:
        return 9000
    return float(np.nanpercentile(apart_m, 90)) if np.isfinite(apart_m).any() else 0


# ----------------------------------------------------------------------------------------------------------------------
# The terrain that an answer used, as a GeoTIFF that is stored with the result.
#
# The user's own elevation files may be far too large to copy. This file holds only the cells that were used, already
# repaired, with their notes in a tag. So the result can be solved again anywhere, with the same figures.

_NO_DATA = -32768


def portable(used: ElevationGrid) -> bytes:
    """Write terrain as a GeoTIFF.

    Parameters
    ----------
    used
        The terrain.

    Returns
    -------
    bytes
        The file's content. `read_ground` of it, with the same other arguments, gives the same digest and notes.
    """
    heights = np.nan_to_num(used.height_m[::-1], nan=_NO_DATA)
    whole = heights.astype(np.int16)
    stored = whole if (whole == heights).all() else heights
    rows, columns = stored.shape
    east, north = used.step_east_deg, used.step_north_deg
    transform = Affine(east, 0, used.west_deg - east / 2, 0, -north, used.south_deg + (rows - 0.5) * north)
    packing = {"tiled": True, "compress": "deflate", "zlevel": 1, "predictor": 2 if stored is whole else 3}
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", columns, rows, 1, "EPSG:4326", transform, stored.dtype, _NO_DATA, **packing) as file:
            file.units = ["m"]
            file.update_tags(**{GROUND_TAG: json.dumps([note.to_dict() for note in used.notes])})
            file.write(stored, 1)
        return memory.read()


def carried_notes(tile: Tile) -> tuple[Note, ...] | None:
    """Return the notes from when the terrain was first read, or None for a file that `portable` did not write."""
    if tile.ground_tag is None:
        return None
    try:
        notes = tuple(Note.from_dict(stored) for stored in json.loads(tile.ground_tag))
        hash(notes)
        own = (note for note in notes if type(note).__module__ == grids.__name__ or type(note) is RoughDatumShift)
        return tuple(filter(str, own))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return ()


# ----------------------------------------------------------------------------------------------------------------------
# From a scenario's elevation files to the terrain around a region.
#
# `read_terrain` takes the files through all the steps of this package. It then sets the sea and large lakes level,
# marks the radio-climatic zones of ITU-R P.1812, and refuses a grid that leaves ground unknown under the region.

FREE_SOURCES = (
    "Copernicus DEM GLO-90 or GLO-30 (the whole world), NASA's SRTM (60° N to 56° S) and USGS 3DEP (the United "
    "States), all of which opentopography.org offers as GeoTIFF"
)

_COASTAL_KM, _COASTAL_M = 50, 100
_LOWEST_POLDER_M = -10
_STEPS_PER_METRE = 32
"""Heights are rounded to this, which no file's accuracy comes near, so that they pack well."""


def what_to_fetch(area: Area, reach_km: float) -> str:
    """Tell a user which elevation data to download.

    Parameters
    ----------
    area, reach_km
        The region, and how far beyond it the terrain is wanted.

    Returns
    -------
    str
        Sentences with the bounds, and where the data are free.
    """
    return f"Fetch elevation for {Box.around(area, reach_km)}. Free sources are {FREE_SOURCES}."


def read_terrain(
    sources: Sequence[ElevationSource], area: Area, reach_km: float, step_km: float, unit: str = "unstated"
) -> ElevationGrid:
    """Read the terrain within reach of a region, as far as the files go.

    Parameters
    ----------
    sources
        The elevation files, archives or folders. The first that has a place gives its height.
    area
        The region, under which all ground must be known.
    reach_km
        How far beyond it to read.
    step_km
        The cells are the finest file's own, or every n-th of them so as to be at most this far apart.
    unit
        "m", "ft" or "unstated": the unit of heights in files that state none.

    Returns
    -------
    ElevationGrid
        The heights and zones, with notes on all that was repaired or looks implausible.

    Raises
    ------
    InputError
        If a file cannot be read, or ground is missing under the region.
    """
    wanted, needed = Box.around(area, reach_km), Box.around(area, 0)
    names = ", ".join(source.name for source in sources[:3]) + ", …" * (len(sources) > 3)
    findings = Findings()
    try:
        with tempfile.TemporaryDirectory(prefix="tvws-") as scratch:
            finder = Finder(wanted, Path(scratch), None if unit == "unstated" else unit)
            found = [finder.tiles(source) for source in sources]
            if not any(found):
                lies = f"lies at {Box.holding(finder.elsewhere)}, away from" if finder.elsewhere else "does not cover"
                raise InputError(f"terrain.elevation ({names}) {lies} the region. {what_to_fetch(area, reach_km)}")
            _check_work(names, list(chain(*found)), wanted)
            tiles, chosen = choose(found, wanted, finder.left_out)
            lattice, notes = _lattice(tiles, wanted, needed, step_km)
            height_m = np.full(lattice.shape, np.nan, np.float32)
            for tile in tiles:
                sample(tile, lattice, height_m, findings)
    except OSError as error:
        raise InputError(f"terrain.elevation ({names}) cannot be read: {error.strerror or error}.") from None
    carried = [carried_notes(tile) for tile in tiles]
    zone, mended = _finish(height_m, lattice, needed, is_mended=None not in carried)
    if gap := _gap(height_m, lattice, area):
        why = "".join(f" {note}" for note in mended if isinstance(note, ZerosAreMissing))
        raise InputError(
            f"terrain.elevation ({names}) has no heights for part of the region, within {gap}.{why} "
            + what_to_fetch(area, reach_km)
        )
    notes += {type(note): note for tile in reversed(tiles) for note in tile.notes + _shift(tile, wanted)}.values()
    notes += [UndeclaredNoData(name, value) for value, name in list(findings.undeclared.items())[:3]]
    notes += [*chosen, *map(LikeAPicture, findings.pictures)]
    notes += [SpikesRemoved(len(findings.spikes))] * bool(findings.spikes)
    notes += [*mended, *(note for some in carried for note in some or ())]
    steps = lattice.step_east_deg, lattice.step_north_deg
    return ElevationGrid(height_m, zone, lattice.west_deg, lattice.south_deg, *steps, tuple(dict.fromkeys(notes)))


def _shift(tile: Tile, wanted: Box) -> tuple[Note, ...]:
    west, south, east, north = tile.placement.box.overlaps(wanted)[0][1]
    return shift_notes(tile.name, tile.placement.crs, np.array([(south + north) / 2]), wrap_deg([(west + east) / 2]))


def _check_work(names: str, tiles: list[Tile], wanted: Box) -> None:
    def size(box: Box) -> float:
        return (box.east - box.west) * (box.north - box.south)

    grids = [tile.placement for tile in tiles]
    cells = sum(
        one.rows * one.columns * size(part) / size(one.box) for one in grids for _, part in one.box.overlaps(wanted)
    )
    if cells > limits.ELEVATION_CELLS:
        raise InputError(
            f"terrain.elevation ({names}) has {cells / 1e9:,.0f} billion cells around the region; the limit is "
            f"{limits.ELEVATION_CELLS / 1e9:,.0f} billion. Give a coarser grid: cells of 30 to 90 m are ample."
        )


def _lattice(tiles: list[Tile], wanted: Box, needed: Box, step_km: float) -> tuple[DegreeGrid, list[Note]]:
    parts = [part for tile in tiles for _, part in _centres(tile).overlaps(wanted)]
    box = Box.holding([needed, *parts])
    finest = min(tiles, key=lambda tile: (float(f"{tile.placement.cell_km:.1g}"), not tile.placement.in_degrees))
    cell_km = step_km
    while math.prod((lattice := _spaced(finest, wanted, cell_km).covering(box)).shape) > limits.GROUND_CELLS:
        cell_km *= 1.1
    return lattice, [GroundCoarsened(round(max(lattice.cell_km), 3), step_km)] if cell_km > step_km else []


def _centres(tile: Tile) -> Box:
    placement = tile.placement
    if not placement.in_degrees:
        return placement.box
    west, south, east, north = placement.box
    across, down = abs(placement.transform.a) / 2, abs(placement.transform.e) / 2
    return Box(west + across, south + down, east - across, north - down)


def _spaced(tile: Tile, wanted: Box, cell_km: float) -> DegreeGrid:
    """Return one cell of the grid on which the terrain is held, which fixes its spacing and its alignment."""
    placement = tile.placement
    latitude, longitude = (wanted.south + wanted.north) / 2, (wanted.west + wanted.east) / 2
    if not placement.in_degrees:
        cell_km = max(cell_km, placement.cell_km / 2)  # a second interpolation at the file's own size would blur it
    north_deg = cell_km / KM_PER_DEGREE
    east_deg = north_deg / math.cos(math.radians(latitude))
    if not placement.in_degrees:
        return DegreeGrid(longitude, latitude, east_deg, north_deg)
    centres = _centres(tile)
    turn = placement.box.overlaps(wanted)[0][0]
    west, east_deg = _every_nth(centres.west + turn, abs(placement.transform.a), east_deg)
    south, north_deg = _every_nth(centres.south, abs(placement.transform.e), north_deg)
    return DegreeGrid(west, south, east_deg, north_deg)


def _every_nth(centre_deg: float, own_deg: float, most_deg: float) -> tuple[float, float]:
    """Return a centre and the step of every n-th cell. They are counted from 0°, so the tiling makes no difference."""
    nth = max(math.floor(most_deg / own_deg), 1)
    return centre_deg - math.floor(centre_deg / own_deg + 0.25) % nth * own_deg, nth * own_deg


class _Lake(NamedTuple):
    """A lake that counts as sea, within a window of the grid that holds its coastal land too."""

    window: tuple[slice, slice]
    water: Bools
    shore: atlas.Shore


def _large_lakes(lattice: DegreeGrid) -> Iterator[_Lake]:
    for rings in atlas.large_lakes(lattice.box.padded(_COASTAL_KM)):
        window = lattice.window(Box(*rings[0].min(axis=0), *rings[0].max(axis=0)).padded(_COASTAL_KM))
        if all((part := lattice.part(*window)).shape):
            yield _Lake(window, atlas.on_lake(rings, part), atlas.Shore(part, list(map(shapely.LineString, rings))))


def _finish(height_m: Heights, lattice: DegreeGrid, needed: Box, is_mended: bool) -> tuple[np.ndarray, list[Note]]:
    """Level the sea and large lakes, and fill small holes, in place. Return the radio-climatic zones, and notes."""
    land, lakes = atlas.cells_within("coasts", lattice), list(_large_lakes(lattice))
    shore = atlas.Shore(lattice, atlas.shores("coasts", lattice.box.padded(_COASTAL_KM)))
    notes = [] if is_mended else repairs.of_shape(height_m, lattice, land, shore)
    np.fmax(height_m, 0, out=height_m, where=~land)
    for lake in lakes:
        land[lake.window] &= ~lake.water
    notes += [] if is_mended else _mend(height_m, lattice, needed, land, shore, lakes)
    height_m *= _STEPS_PER_METRE
    np.rint(height_m, out=height_m)
    height_m /= _STEPS_PER_METRE
    height_m += 0  # -0 would change the digest
    sea = ~land
    for window, water, own_shore in lakes:
        sea[window] &= ~water
        if len(surface_m := height_m[window][water & ~np.isnan(height_m[window])]):
            land[window] |= atlas.above_water(height_m[window], water, own_shore, float(np.median(surface_m)))
    land |= atlas.above_water(height_m, sea, shore)
    zone = np.where(land, np.uint8(INLAND), np.uint8(SEA))
    zone[shore.near(land & (height_m < _COASTAL_M), _COASTAL_KM)] = COASTAL
    for window, water, own_shore in lakes:
        if len(surface_m := height_m[window][water & ~np.isnan(height_m[window])]):
            low = land[window] & (height_m[window] < np.median(surface_m) + _COASTAL_M)
            zone[window][own_shore.near(low, _COASTAL_KM)] = COASTAL
    return zone, notes


def _mend(
    height_m: Heights, lattice: DegreeGrid, needed: Box, land: Bools, shore: atlas.Shore, lakes: list[_Lake]
) -> list[Note]:
    notes: list[Note] = []
    cell_km2 = math.prod(lattice.cell_km)
    lake_cells = sum(repairs.flood(height_m[lake.window], lake.water, lattice.cell_km) for lake in lakes)
    height_m[shore.near(height_m < _LOWEST_POLDER_M, atlas.SHORE_KM)] = 0
    zeros = land & (height_m == 0)
    zeros &= ~shore.near(zeros, atlas.SHORE_KM)
    false = repairs.false_zeros(height_m, zeros, shore.near(zeros, _COASTAL_KM), cell_km2)
    if false.any():
        notes.append(ZerosAreMissing(round(np.count_nonzero(false) * cell_km2, 1)))
        # The cells at the rim may have been interpolated from the zeros.
        height_m[ndimage.binary_dilation(false, np.ones((3, 3), bool)) & land] = np.nan
    filled: list[Note] = []
    if (missing := np.isnan(height_m)).any():
        lake_cells += repairs.level_lakes(height_m, atlas.cells_within("lakes", lattice), lattice.cell_km)
        filled = _fill(height_m, missing, lattice, needed, land, shore)
    return notes + [LakesLevelled(round(lake_cells * cell_km2, 1))] * bool(lake_cells) + filled


def _fill(
    height_m: Heights, missing: Bools, lattice: DegreeGrid, needed: Box, land: Bools, shore: atlas.Shore
) -> list[Note]:
    holes = repairs.small_holes(np.isnan(height_m), lattice.cell_km, lattice.window(needed))
    repairs.fill(height_m, holes)
    # Sea that the file masks where the coastline has land. It is no small hole if it runs on into the next country.
    height_m[shore.near(np.isnan(height_m) & repairs.beside(land & ~missing, lattice.cell_km), atlas.SHORE_KM)] = 0
    cells = int(np.count_nonzero(holes))
    return [HolesFilled(cells, round(cells * math.prod(lattice.cell_km), 3))] if cells else []


def _gap(height_m: Heights, lattice: DegreeGrid, area: Area) -> Box | None:
    """Return the bounds of the unknown cells from which a height under the region would be interpolated, if any.

    The region's very edge is excused, since a grid is often clipped to another drawing of the same border.
    """
    missing = np.isnan(height_m)
    if not missing.any():
        return None
    missing = missing[1:] | missing[:-1]
    missing = missing[:, 1:] | missing[:, :-1]
    between = Affine(lattice.step_east_deg, 0, lattice.west_deg, 0, lattice.step_north_deg, lattice.south_deg)
    outline = outline_deg(area, max(repairs.SMALL_HOLE_KM, 1.5 * max(lattice.cell_km)))
    missing &= rasterize([outline], missing.shape, transform=between, all_touched=True, dtype="uint8").view(bool)
    rows, columns = np.flatnonzero(missing.any(axis=1)), np.flatnonzero(missing.any(axis=0))
    if not len(rows):
        return None
    longitudes, latitudes = lattice.longitudes, lattice.latitudes
    return Box(longitudes[columns[0]], latitudes[rows[0]], longitudes[columns[-1] + 1], latitudes[rows[-1] + 1])
