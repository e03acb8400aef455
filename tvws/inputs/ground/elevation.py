"""From a scenario's elevation files to the terrain around a region.

`read_ground` takes the files through all the steps of this package. It then sets the sea and large lakes level, marks
the radio-climatic zones of ITU-R P.1812, and refuses a grid that leaves ground unknown under the region.
"""

import math
import tempfile
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from rasterio.features import rasterize
from rasterio.transform import Affine
from scipy import ndimage

from tvws.base.errors import InputError
from tvws.base.notes import Note
from tvws.base.notes.ground import (
    GroundCoarsened,
    HolesFilled,
    LakesLevelled,
    LikeAPicture,
    SpikesRemoved,
    UndeclaredNoData,
    ZerosAreMissing,
)
from tvws.base.runtime import limits
from tvws.base.units import Bools
from tvws.base.world import coast
from tvws.base.world.geography import Area, wrap_deg
from tvws.base.world.ground import COASTAL, INLAND, SEA, Ground
from tvws.base.world.lattice import KM_PER_DEGREE, Box, Lattice, outline_deg
from tvws.inputs.containers.disk import Source
from tvws.inputs.ground import doubts, mending
from tvws.inputs.ground.layers import choose
from tvws.inputs.ground.portable import carried_notes
from tvws.inputs.ground.sampling import Findings, Heights, sample
from tvws.inputs.ground.tiles import Finder, Tile
from tvws.inputs.positions.systems import shift_notes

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


def read_ground(
    sources: Sequence[Source], area: Area, reach_km: float, step_km: float, unit: str = "unstated"
) -> Ground:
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
    Ground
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
    return Ground(height_m, zone, lattice.west_deg, lattice.south_deg, *steps, tuple(dict.fromkeys(notes)))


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


def _lattice(tiles: list[Tile], wanted: Box, needed: Box, step_km: float) -> tuple[Lattice, list[Note]]:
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


def _spaced(tile: Tile, wanted: Box, cell_km: float) -> Lattice:
    """Return one cell of the grid on which the terrain is held, which fixes its spacing and its alignment."""
    placement = tile.placement
    latitude, longitude = (wanted.south + wanted.north) / 2, (wanted.west + wanted.east) / 2
    if not placement.in_degrees:
        cell_km = max(cell_km, placement.cell_km / 2)  # a second interpolation at the file's own size would blur it
    north_deg = cell_km / KM_PER_DEGREE
    east_deg = north_deg / math.cos(math.radians(latitude))
    if not placement.in_degrees:
        return Lattice(longitude, latitude, east_deg, north_deg)
    centres = _centres(tile)
    turn = placement.box.overlaps(wanted)[0][0]
    west, east_deg = _every_nth(centres.west + turn, abs(placement.transform.a), east_deg)
    south, north_deg = _every_nth(centres.south, abs(placement.transform.e), north_deg)
    return Lattice(west, south, east_deg, north_deg)


def _every_nth(centre_deg: float, own_deg: float, most_deg: float) -> tuple[float, float]:
    """Return a centre and the step of every n-th cell. They are counted from 0°, so the tiling makes no difference."""
    nth = max(math.floor(most_deg / own_deg), 1)
    return centre_deg - math.floor(centre_deg / own_deg + 0.25) % nth * own_deg, nth * own_deg


class _Lake(NamedTuple):
    """A lake that counts as sea, within a window of the grid that holds its coastal land too."""

    window: tuple[slice, slice]
    water: Bools
    shore: coast.Shore


def _large_lakes(lattice: Lattice) -> Iterator[_Lake]:
    for rings in coast.large_lakes(lattice.box.padded(_COASTAL_KM)):
        window = lattice.window(Box(*rings[0].min(axis=0), *rings[0].max(axis=0)).padded(_COASTAL_KM))
        if all((part := lattice.part(*window)).shape):
            yield _Lake(window, coast.on_lake(rings, part), coast.Shore(part, list(map(shapely.LineString, rings))))


def _finish(height_m: Heights, lattice: Lattice, needed: Box, is_mended: bool) -> tuple[np.ndarray, list[Note]]:
    """Level the sea and large lakes, and fill small holes, in place. Return the radio-climatic zones, and notes."""
    land, lakes = coast.within("coasts", lattice), list(_large_lakes(lattice))
    shore = coast.Shore(lattice, coast.shores("coasts", lattice.box.padded(_COASTAL_KM)))
    notes = [] if is_mended else doubts.of_shape(height_m, lattice, land, shore)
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
            land[window] |= coast.above_water(height_m[window], water, own_shore, float(np.median(surface_m)))
    land |= coast.above_water(height_m, sea, shore)
    zone = np.where(land, np.uint8(INLAND), np.uint8(SEA))
    zone[shore.near(land & (height_m < _COASTAL_M), _COASTAL_KM)] = COASTAL
    for window, water, own_shore in lakes:
        if len(surface_m := height_m[window][water & ~np.isnan(height_m[window])]):
            low = land[window] & (height_m[window] < np.median(surface_m) + _COASTAL_M)
            zone[window][own_shore.near(low, _COASTAL_KM)] = COASTAL
    return zone, notes


def _mend(
    height_m: Heights, lattice: Lattice, needed: Box, land: Bools, shore: coast.Shore, lakes: list[_Lake]
) -> list[Note]:
    notes: list[Note] = []
    cell_km2 = math.prod(lattice.cell_km)
    lake_cells = sum(mending.flood(height_m[lake.window], lake.water, lattice.cell_km) for lake in lakes)
    height_m[shore.near(height_m < _LOWEST_POLDER_M, coast.SHORE_KM)] = 0
    zeros = land & (height_m == 0)
    zeros &= ~shore.near(zeros, coast.SHORE_KM)
    false = mending.false_zeros(height_m, zeros, shore.near(zeros, _COASTAL_KM), cell_km2)
    if false.any():
        notes.append(ZerosAreMissing(round(np.count_nonzero(false) * cell_km2, 1)))
        # The cells at the rim may have been interpolated from the zeros.
        height_m[ndimage.binary_dilation(false, np.ones((3, 3), bool)) & land] = np.nan
    filled: list[Note] = []
    if (missing := np.isnan(height_m)).any():
        lake_cells += mending.level_lakes(height_m, coast.within("lakes", lattice), lattice.cell_km)
        filled = _fill(height_m, missing, lattice, needed, land, shore)
    return notes + [LakesLevelled(round(lake_cells * cell_km2, 1))] * bool(lake_cells) + filled


def _fill(
    height_m: Heights, missing: Bools, lattice: Lattice, needed: Box, land: Bools, shore: coast.Shore
) -> list[Note]:
    holes = mending.small_holes(np.isnan(height_m), lattice.cell_km, lattice.window(needed))
    mending.fill(height_m, holes)
    # Sea that the file masks where the coastline has land. It is no small hole if it runs on into the next country.
    height_m[shore.near(np.isnan(height_m) & mending.beside(land & ~missing, lattice.cell_km), coast.SHORE_KM)] = 0
    cells = int(np.count_nonzero(holes))
    return [HolesFilled(cells, round(cells * math.prod(lattice.cell_km), 3))] if cells else []


def _gap(height_m: Heights, lattice: Lattice, area: Area) -> Box | None:
    """Return the bounds of the unknown cells from which a height under the region would be interpolated, if any.

    The region's very edge is excused, since a grid is often clipped to another drawing of the same border.
    """
    missing = np.isnan(height_m)
    if not missing.any():
        return None
    missing = missing[1:] | missing[:-1]
    missing = missing[:, 1:] | missing[:, :-1]
    between = Affine(lattice.step_east_deg, 0, lattice.west_deg, 0, lattice.step_north_deg, lattice.south_deg)
    outline = outline_deg(area, max(mending.SMALL_HOLE_KM, 1.5 * max(lattice.cell_km)))
    missing &= rasterize([outline], missing.shape, transform=between, all_touched=True, dtype="uint8").view(bool)
    rows, columns = np.flatnonzero(missing.any(axis=1)), np.flatnonzero(missing.any(axis=0))
    if not len(rows):
        return None
    longitudes, latitudes = lattice.longitudes, lattice.latitudes
    return Box(longitudes[columns[0]], latitudes[rows[0]], longitudes[columns[-1] + 1], latitudes[rows[-1] + 1])
