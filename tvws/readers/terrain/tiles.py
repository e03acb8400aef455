"""Finding the elevation tiles that touch a region, in files, folders and archives.

A tile is a GeoTIFF, a DTED file or an SRTM .hgt file. The first two are recognised by their content, and the last by
its name. Only its header is read here: where it lies, and in which unit its heights are.
"""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
import pyproj
from rasterio.transform import Affine
from rasterio.windows import Window

from tvws.core import limits
from tvws.core.elevation import Box
from tvws.core.errors import InputError
from tvws.core.notes import Note
from tvws.core.notes.grids import HeightsAboveEllipsoid, HeightsInFeet, HeightUnitAssumed
from tvws.core.runtime import progress
from tvws.readers import archives
from tvws.readers.files import ElevationSource, InputFile, is_tile
from tvws.readers.rasters import Placement, is_picture, opened, stored_values

T = TypeVar("T")
Reader = Callable[[Window], tuple[np.ndarray, np.ndarray]]
"""A function that returns a window's stored values, and which of them are declared to have no data."""

GROUND_TAG = "TVWS_GROUND_NOTES"
"""The tag of a GeoTIFF that tvws wrote from terrain that it had already repaired. It holds the notes."""

_DTED_STARTS = (b"UHL1", b"VOL1", b"HDR1")
_HGT_NAME = re.compile(r"([NS])(\d\d)[_ -]?([EW])(\d{3}).*\.hgt(\.gz|\.zip)?$", re.I)
_HGT_SHAPES = {2 * rows * columns: (rows, columns) for rows, columns in ((1201, 1201), (3601, 3601), (3601, 1801))}
_HGT_VOID = -32768
# The masks, error layers and previews that ASTER, ALOS, Copernicus, TanDEM-X and others ship beside their heights.
_COMPANION = re.compile(
    r"(^|[_.-])(num|msk|stk|edm|flm|hem|wbm|acm|amp|am2|wam|cov|com|lsm|ipm|ql|ql_\w*|hillshade|(water|count|mat)?_?mask"
    r"|err|error|uncertainty|matchtag|browse|preview)\.tiff?$",
    re.I,
)
_ELLIPSOID_NAME = re.compile(r"TDM1_DEM_|TDM1_EDEM.*_W84|SRTM_?GL1_E\b|SETSM_|ellips", re.I)
_ELLIPSOID_TAG = re.compile(
    r"ellipsoid(al|ic)?[ _]*(height|elev)|above[^.]{0,20}ellipsoid|^vert[^=]*=.*ellipsoid", re.I
)
_FEET = re.compile(r"ft|f(oo|ee)t|(us|international|intl)[ _-]*(survey[ _-]*)?(ft|f(oo|ee)t)|f(oo|ee)?t[ _-]*us")
_METRIC = {"m": 1, "metre": 1, "meter": 1, "dm": 0.1, "decimetre": 0.1, "decimeter": 0.1, "cm": 0.01}
_METRIC |= {"centimetre": 0.01, "centimeter": 0.01, "mm": 1e-3, "km": 1e3}
_NO_UNIT = ("", "unknown", "none", "unspecified", "other", "1")
_MOST_NESTING = 2


@dataclass(frozen=True)
class Tile:
    """One elevation file, ready to be read.

    Attributes
    ----------
    name, path
        Its name for messages, and where it is on the disk.
    kind, placement
        Its format, and where its cells lie on the globe.
    scale_m, offset_m
        A height in m is the stored value times the scale, plus the offset.
    in_strips
        Whether it is stored in whole rows, and not in square blocks.
    notes
        What its header gave cause to say.
    ground_tag
        The value of `GROUND_TAG`, if it has one.
    has_unit
        False if neither the file, its format nor the user says what its values are.
    """

    name: str
    path: Path
    kind: Literal["GTiff", "DTED", "hgt"]
    placement: Placement
    scale_m: float = 1.0
    offset_m: float = 0.0
    in_strips: bool = True
    notes: tuple[Note, ...] = ()
    ground_tag: str | None = None
    has_unit: bool = True

    @contextmanager
    def reader(self) -> Iterator[Reader]:
        """Open the file, and give the function that reads windows of it."""
        if self.kind == "hgt":
            yield self._hgt_values
        else:
            with opened(self.name, self.path, self.kind) as dataset:
                yield partial(stored_values, dataset, 1)

    def _hgt_values(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        columns = self.placement.columns
        rows = np.fromfile(self.path, ">i2", window.height * columns, offset=2 * window.row_off * columns)
        stored = rows.reshape(-1, columns)[:, window.col_off : window.col_off + window.width].astype(np.int16)
        return stored, stored == _HGT_VOID


class Finder:
    """A search for tiles, which holds all the sources of one scenario to the limits together.

    Parameters
    ----------
    box
        The bounds that a tile must touch.
    scratch
        An empty folder. Archives are unpacked into it under numbers, never under their own names.
    unit
        The unit of the heights in GeoTIFFs that state none.
    """

    def __init__(self, box: Box, scratch: Path, unit: str | None) -> None:
        """`unit` is that of the GeoTIFFs that state none."""
        self._box, self._scratch, self._unit = box, scratch, unit
        self.left_out: list[str] = []
        """The names of companion layers."""
        self._numbers = itertools.count()
        self._unpacked_bytes = self._members = 0
        self.elsewhere: list[Box] = []
        """Where the tiles lie that do not touch the box."""

    def tiles(self, source: ElevationSource) -> list[Tile]:
        """Return the tiles of one file, archive or folder that touch the bounds, the finest first."""
        if isinstance(source, InputFile):
            found = list(self._unpacked(source.name, [source.data], 0))
        else:
            found = []
            for stamp in self._without_companions({one: one.path.name for one in source.stamps}):
                progress.report("Reading the terrain")
                name = stamp.path.name
                if len(source.stamps) == 1 or not self._named_elsewhere(name):
                    stamp.check()
                    found += self._in_file(name, stamp.path, 0)
        return sorted(found, key=lambda tile: float(f"{tile.placement.cell_km:.1g}"))

    def _without_companions(self, names: dict[T, str]) -> list[T]:
        """Leave out the masks, error layers and previews, by their names, unless they are all that there is."""
        companions = {one: name for one, name in names.items() if _COMPANION.search(name)}
        if len(companions) == len(names):
            return list(names)
        self.left_out += companions.values()
        return [one for one in names if one not in companions]

    def _named_elsewhere(self, name: str) -> bool:
        box = _named_box(name)
        return box is not None and not self._touches(box)

    def _touches(self, box: Box) -> bool:
        if not box.overlaps(self._box):
            self.elsewhere.append(box)
            return False
        return True

    def _in_file(self, name: str, path: Path, depth: int) -> Iterator[Tile]:
        with path.open("rb") as file:
            start = file.read(4)
        if start.startswith(archives.STARTS):
            yield from self._in_archive(name, path, start[:2] == b"PK", depth + 1)
            return
        if start in archives.TIFF_STARTS or start in _DTED_STARTS:
            tile = _described(name, path, "DTED" if start in _DTED_STARTS else "GTiff", self._unit)
        elif name.lower().endswith(".hgt"):
            tile = _hgt(name, path)
        else:
            raise InputError(
                f"{name} is {'not' if start else 'empty, not'} a GeoTIFF, an SRTM .hgt or a DTED file, or a zip of "
                "those. Other grids are not opened, since they can point to other files: convert it, as with "
                "gdal_translate FILE ground.tif."
            )
        if self._touches(tile.placement.box):
            yield tile

    def _in_archive(self, name: str, path: Path, is_zip: bool, depth: int) -> Iterator[Tile]:
        if depth > _MOST_NESTING:
            raise InputError(f"{name} is an archive within an archive within another. Unpack it first.")
        with path.open("rb") as file:
            members = archives.entries(name, file, limits.TILE_ENTRIES)
            for member in self._tiles_among(name, members) if is_zip else members:
                yield from self._unpacked(f"{name}/" * is_zip + member.path, member.pieces(), depth)

    def _tiles_among(self, name: str, members: list[archives.Member]) -> list[archives.Member]:
        members = self._without_companions({one: one.name for one in members if is_tile(one.path)})
        if not members:
            raise InputError(f"{name} holds no GeoTIFF, SRTM .hgt or DTED file.")
        self._members += len(members)
        if self._members > limits.TILES:
            raise InputError(f"{name} holds too many files; the limit is {limits.TILES:,} tiles.")
        members = [member for member in members if not self._named_elsewhere(member.path)]
        self._check_room(name, sum(member.size for member in members))
        return members

    def _check_room(self, name: str, more_bytes: int) -> None:
        if self._unpacked_bytes + more_bytes > limits.TILES_UNPACKED_BYTES:
            raise InputError(
                f"{name} brings the elevation to be unpacked to more than "
                f"{limits.TILES_UNPACKED_BYTES // limits.MIB:,} MiB. Unpack it, and name the folder."
            )

    def _unpacked(self, name: str, pieces: Iterable[bytes], depth: int) -> Iterator[Tile]:
        path = self._scratch / str(next(self._numbers))
        with path.open("wb") as file:
            for piece in pieces:
                progress.report("Reading the terrain")
                self._check_room(name, len(piece))
                self._unpacked_bytes += file.write(piece)
        tiles = list(self._in_file(name, path, depth))
        if not any(tile.path == path for tile in tiles):
            path.unlink()
        yield from tiles


def _named_box(name: str) -> Box | None:
    """Return the bounds of an SRTM tile, which is named after its south-western corner, or None for another name."""
    named = _HGT_NAME.search(re.split(r"[/\\]", name)[-1])
    if not named:
        return None
    south = int(named[2]) * (1 if named[1] in "Nn" else -1)
    west = int(named[4]) * (1 if named[3] in "Ee" else -1)
    return Box(west, south, west + 1, south + 1)


def _hgt(name: str, path: Path) -> Tile:
    box, size = _named_box(name), path.stat().st_size
    if box is None:
        raise InputError(f"{name}: only its name tells where an SRTM tile lies. Name it as it came, like N39W106.hgt.")
    if size not in _HGT_SHAPES:
        raise InputError(f"{name} has {size:,} bytes: it is cut short, or not an SRTM tile of 1201 or 3601 rows.")
    rows, columns = _HGT_SHAPES[size]
    east, north = 1 / (columns - 1), 1 / (rows - 1)
    transform = Affine(east, 0, box.west - east / 2, 0, -north, box.north + north / 2)
    return Tile(name, path, "hgt", Placement(pyproj.CRS.from_epsg(4326), transform, rows, columns))


def _described(name: str, path: Path, kind: Literal["GTiff", "DTED"], unit: str | None) -> Tile:
    with opened(name, path, kind) as dataset:
        if is_picture(dataset):
            raise InputError(f"{name} is a picture in colours, not a grid of heights.")
        if sum(colour.name != "alpha" for colour in dataset.colorinterp) > 1:
            raise InputError(
                f"{name} has {dataset.count} bands. Keep the one with the heights: gdal_translate -b 1 FILE ground.tif."
            )
        placement = Placement.of(name, dataset)
        tags = {key.lower(): value for key, value in (dataset.tags() | dataset.tags(1)).items()}
        unit = _stated_unit(dataset, tags, placement.crs) or unit
        unit_m, notes = _in_metres(name, unit, placement.crs)
        notes += (HeightsAboveEllipsoid(name),) * _is_above_ellipsoid(name, tags, placement.crs)
        scale, offset = dataset.scales[0], dataset.offsets[0]
        if not (scale and math.isfinite(scale + offset)):
            raise InputError(f"{name} has a scale of {scale:g} and an offset of {offset:g}, which give no heights.")
        in_strips = dataset.block_shapes[0][1] == dataset.width
        tag = dataset.tags().get(GROUND_TAG)
        return Tile(
            name, path, kind, placement, scale * unit_m, offset * unit_m, in_strips, notes, tag, unit is not None
        )


def _is_above_ellipsoid(name: str, tags: dict[str, str], crs: pyproj.CRS) -> bool:
    """Return whether the heights are above the ellipsoid. A stated vertical system goes before the file's name."""
    if up := [axis.name for axis in crs.axis_info if axis.direction == "up"]:
        return "ellipsoid" in f"{up[0]} {crs.name}".lower()
    said = (f"{key:.80}={value:.1000}" for key, value in tags.items() if key != GROUND_TAG.lower())
    own_name = name.rpartition("/")[2]
    is_converted = re.search("egm|geoid|msl|ortho", own_name, re.I)
    return any(map(_ELLIPSOID_TAG.search, said)) or bool(_ELLIPSOID_NAME.search(own_name) and not is_converted)


def _stated_unit(dataset: Any, tags: dict[str, str], crs: pyproj.CRS) -> str | None:
    """Return the unit of the heights, as the band, its tags or the vertical coordinate system states it."""
    stated = [dataset.units[0], *(tags.get(key) for key in ("units", "unit", "unittype", "vertical_units", "z_units"))]
    stated += [axis.unit_name for axis in crs.axis_info if axis.direction == "up"]
    return next((text.strip().lower() for text in stated if text and text.strip().lower() not in _NO_UNIT), None)


def _in_metres(name: str, word: str | None, crs: pyproj.CRS) -> tuple[float, tuple[Note, ...]]:
    if word is None:
        return 1.0, (HeightUnitAssumed(name),) if "foot" in crs.axis_info[0].unit_name.lower() else ()
    if _FEET.fullmatch(word):
        return 1200 / 3937 if "us" in word else 0.3048, (HeightsInFeet(name),)
    if (first := re.split(r"[^a-z]", word)[0].removesuffix("s")) in _METRIC:
        return _METRIC[first], ()
    raise InputError(f"{name} says that its values are in {word!r:.40}. Heights must be in metres or feet.")
