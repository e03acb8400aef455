"""Opens a raster file safely, and places its cells on the globe. The readers of elevation, population and signal grids
share this.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
import pyproj
import rasterio
from numpy.typing import NDArray
from rasterio._err import CPLE_BaseError
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.transform import Affine
from rasterio.windows import Window

from tvws.core import limits
from tvws.core.elevation import SAME_PLACE_CELLS, Box
from tvws.core.errors import InputError
from tvws.core.geography import WGS84, wrap_deg
from tvws.core.units import Floats, Ints
from tvws.readers.positions.systems import declared_crs, full_turn, transformer_to_degrees

# ----------------------------------------------------------------------------------------------------------------------
# Open a user's raster file.
#
# GDAL can follow a file's references to other files and to web addresses. Here it is limited to one driver and to the
# file itself. Any fault in the file becomes an InputError that names it.

_TAGS = (
    *("block_shapes", "colorinterp", "crs", "descriptions", "mask_flag_enums"),
    *("nodatavals", "offsets", "scales", "transform", "units"),
)

TYPE_ENDS = (2**15 - 1, 2**16 - 1, 2**31 - 1, 2**32 - 1)
MARKERS = (
    *(-(2**31), 1 - 2**31, -99999, -(2**15), 1 - 2**15, -9999, -8888, -999, -200, -99, -9, -1),
    *sorted((255, 999, 9999, 99999, 999999, 9999999, *TYPE_ENDS)),
)
"""What tools write for no data, whether or not they declare it. Many are true values in some grids."""
SURE_MARKERS = tuple(marker for marker in MARKERS if marker <= -999 or marker in TYPE_ENDS)
"""Those that stand for no height and no signal, whatever the scale."""


@contextmanager
def opened(name: str, content: Path | bytes, driver: str = "GTiff") -> Iterator[rasterio.DatasetReader]:
    """Open a raster for the length of a `with` block.

    Parameters
    ----------
    name
        The file's name, for messages.
    content
        Its path, or its bytes.
    driver
        The one GDAL driver that may read it. No side files are read.

    Yields
    ------
    rasterio.DatasetReader
        The dataset, whose tags have all been read once without fault.

    Raises
    ------
    InputError
        If the file is damaged. A failure to read its cells within the block becomes one too.
    """
    settings = rasterio.Env(
        GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR",
        GDAL_PAM_ENABLED="NO",
        GDAL_GEOREF_SOURCES="INTERNAL",
        GDAL_CACHEMAX=64 * limits.MIB,
        GTIFF_REPORT_COMPD_CS="YES",
    )
    try:
        with settings, _dataset(content, driver) as dataset:
            _check(name, dataset)
            yield dataset
    except (_DamagedError, RasterioError, CPLE_BaseError, CRSError, pyproj.exceptions.ProjError, UnicodeError):
        kind = "GeoTIFF" if driver == "GTiff" else f"{driver} file"
        raise InputError(
            f"{name} is damaged or cut short, or is not a {kind} that can be read. Download or export it again."
        ) from None


class _DamagedError(Exception):
    """The file's tags cannot be made sense of."""


@contextmanager
def _dataset(content: Path | bytes, driver: str) -> Iterator[rasterio.DatasetReader]:
    """Open the file and read every tag that tvws uses. On a damaged tag, rasterio raises errors of any type."""
    with rasterio.MemoryFile(content if isinstance(content, bytes) else None) as memory, ExitStack() as stack:
        try:
            with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                source = memory.name if isinstance(content, bytes) else content
                dataset = stack.enter_context(rasterio.open(source, driver=driver))
            for tag in _TAGS:
                getattr(dataset, tag)
            for band in (0, *dataset.indexes[:100]):
                dataset.tags(band)
            np.dtype(dataset.dtypes[0].replace("complex_int16", "complex64"))
            is_sound = np.isfinite([*dataset.scales, *dataset.offsets]).all()
        except Exception as error:
            raise _DamagedError from error
        if not is_sound:
            raise _DamagedError
        yield dataset


def _check(name: str, dataset: rasterio.DatasetReader) -> None:
    if any(key.upper() == "OVERVIEW_FILE" for key in dataset.tags(ns="OVERVIEWS")):
        raise InputError(f"{name} points to another file for its overviews. Save it again as a plain GeoTIFF.")
    if "complex" in dataset.dtypes[0]:
        raise InputError(f"{name} holds complex numbers.")
    size = math.prod(dataset.block_shapes[0]) * np.dtype(dataset.dtypes[0]).itemsize * dataset.count
    if size > limits.RASTER_BLOCK_BYTES:
        raise InputError(
            f"{name} is stored in blocks that unpack to {size / limits.MIB:,.0f} MiB; the limit is "
            f"{limits.RASTER_BLOCK_BYTES // limits.MIB} MiB. Save it as a tiled GeoTIFF."
        )


def stored_values(dataset: rasterio.DatasetReader, band: int, window: Window) -> tuple[np.ndarray, np.ndarray]:
    """Return a window of a band before its scale and offset, and which cells have no data. Both are [row, column]."""
    stored = dataset.read(band, window=window)
    absent = np.zeros(stored.shape, bool) if stored.dtype.kind in "iu" else ~np.isfinite(stored)
    stored[absent] = 0  # a signalling NaN would warn at every later step
    if (marker := dataset.nodatavals[band - 1]) is not None:
        with np.errstate(over="ignore"):
            absent |= stored == marker
    if rasterio.enums.MaskFlags.per_dataset in dataset.mask_flag_enums[band - 1]:
        absent |= dataset.read_masks(band, window=window) == 0
    return stored, absent


def is_picture(dataset: rasterio.DatasetReader) -> bool:
    """Tell whether a raster holds colours, and not measured values."""
    return any(colour.name in ("red", "palette") for colour in dataset.colorinterp)


# ----------------------------------------------------------------------------------------------------------------------
# Convert between a raster's rows and columns and WGS84 degrees.
#
# The raster may be on any projection, rotated, or run across the 180th meridian. A raster that is already in WGS84
# degrees takes a quicker path that needs no projection.

_SAME_DEGREES = 5e-5  # about 5 m: NAD83 and ETRS89 are WGS84 to within this
_PROBES = 33
_declared = lru_cache(64)(declared_crs)


class NoSystem(InputError):
    """The file states no coordinate system that can be used."""


def between(place: Floats, count: int) -> tuple[Ints, Ints, NDArray[np.float32]]:
    """Return, for fractional indices, the cell on either side and the weight of the second, for linear interpolation.

    On a cell's centre both are that cell, so that an unknown neighbour does not enter.
    """
    place = np.nan_to_num(place).clip(0, count - 1)
    nearest = np.rint(place)
    place = np.where(np.abs(place - nearest) < SAME_PLACE_CELLS, nearest, place)
    first = place.astype(int)
    return first, np.ceil(place).astype(int), (place - first).astype(np.float32)


@dataclass(frozen=True)
class Placement:
    """Where a grid's cells lie. Rows and columns are whole at cell centres."""

    crs: pyproj.CRS
    transform: Affine
    rows: int
    columns: int

    @classmethod
    def of(cls, name: str, dataset: rasterio.DatasetReader, stated: pyproj.CRS | None = None) -> "Placement":
        """Return the placement of an open raster. A system that the user `stated` goes before the file's."""
        transform = dataset.transform
        if transform.is_identity or not (1e-20 < abs(transform.determinant) < 1e20 and np.isfinite(transform).all()):
            raise InputError(
                f"{name} is a TIFF with no position on the map. Side files such as .tfw are not read: export it as "
                "a GeoTIFF."
            )
        crs = stated or (_declared(dataset.crs.to_wkt(version="WKT2_2019")) if dataset.crs else None)
        if crs is None:
            raise NoSystem(
                f"{name} does not state a coordinate system that can be used. Give it one, as with "
                "gdal_edit -a_srs EPSG:4326 FILE."
            )
        placement = cls(crs, transform, dataset.height, dataset.width)
        if not placement.cell_km > 0:
            raise InputError(f"{name} does not lie on the globe in {crs.name}. Check its coordinate system.")
        return placement

    @cached_property
    def _to_degrees(self) -> pyproj.Transformer:
        return transformer_to_degrees(self.crs.to_2d() if len(self.crs.axis_info) > 2 else self.crs)

    @property
    def turn_columns(self) -> float | None:
        """How many columns go round the globe, where they are meridians."""
        is_upright = self.crs.is_geographic and not (self.transform.b or self.transform.d)
        return full_turn(self.crs) / abs(self.transform.a) if is_upright else None

    @cached_property
    def in_degrees(self) -> bool:
        """Whether rows are parallels and columns meridians, in degrees of WGS84."""
        if self.turn_columns is None:
            return False
        x, y = self._coordinates(*self._middle)
        longitude, latitude = self._to_degrees.transform(x, y)
        return bool(np.isfinite(longitude) and np.hypot(wrap_deg(longitude - x), latitude - y) < _SAME_DEGREES)

    @cached_property
    def cell_km(self) -> float:
        """The shorter side of a cell in the middle, or of most if that is off the globe; NaN if all are."""
        for shares in ([0.5], np.linspace(0.05, 0.95, 9)):
            row, column = np.meshgrid(*(np.multiply(shares, count) - 0.5 for count in (self.rows, self.columns)))
            sides_km = self.sides_km(row.ravel(), column.ravel()).min(axis=0)
            if (sides_km > 0).any():
                return float(np.median(sides_km[sides_km > 0]))
        return np.nan

    def sides_km(self, row: Floats, column: Floats) -> Floats:
        """Return the width and the height on the ground of some cells, with shape [2, cells]."""
        sides = []
        for down, across in ((0, 0.25), (0.25, 0)):
            (lat0, lon0), (lat1, lon1) = (self.degrees(row + way * down, column + way * across) for way in (-1, 1))
            sides.append(2e-3 * WGS84.inv(_padded(lon0), _padded(lat0), _padded(lon1), _padded(lat1))[2][:-1])
        return np.array(sides)

    @cached_property
    def box(self) -> Box:
        """The bounds in degrees that hold the whole raster."""
        count = 2 if self.in_degrees else _PROBES
        row, column = np.meshgrid(*(np.linspace(-0.5, n - 0.5, count) for n in (self.rows, self.columns)))
        if self.in_degrees:
            x, y = self._coordinates(row, column)
            return Box(x.min(), y.min(), x.max(), y.max())
        latitude, longitude = self.degrees(row.ravel(), column.ravel())
        poles = self.holds(*self.cells(np.array([-90.0, 90.0]), np.zeros(2)))
        if not np.isfinite(latitude + longitude).all():
            return Box(-180, -90, 180, 90)
        longitude = wrap_deg(longitude, longitude[len(longitude) // 2])
        if poles.any() or np.ptp(longitude) > 300:
            return Box(-180, -90 if poles[0] else latitude.min(), 180, 90 if poles[1] else latitude.max())
        pad = 1e-3 * max(np.ptp(latitude), np.ptp(longitude))  # an edge bulges between probes
        return Box(longitude.min() - pad, latitude.min() - pad, longitude.max() + pad, latitude.max() + pad)

    def cells(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        """Return the fractional row and column of positions. For a raster in degrees, each keeps its argument's
        shape.
        """
        a, _, c, _, e, f = self.transform[:6]
        middle_x = float(self._coordinates(*self._middle)[0])
        if self.in_degrees:
            return (latitude - f) / e - 0.5, (wrap_deg(longitude, middle_x) - c) / a - 0.5
        latitude, longitude = np.broadcast_arrays(latitude, longitude)
        places = self._to_degrees.transform(_padded(longitude), _padded(latitude), direction="INVERSE")
        x, y = (np.where(np.isfinite(values), values, np.nan)[:-1].reshape(latitude.shape) for values in places)
        if self.crs.is_geographic:
            x -= (turn := full_turn(self.crs)) * np.round((x - middle_x) / turn)
        a, b, c, d, e, f = (~self.transform)[:6]
        return d * x + e * y + f - 0.5, a * x + b * y + c - 0.5

    def holds(self, row: Floats, column: Floats) -> np.ndarray:
        """Tell whether each fractional row and column lies in a cell, or on its edge."""
        return (np.abs(row - self._middle[0]) <= self.rows / 2 + 1e-6) & (
            np.abs(column - self._middle[1]) <= self.columns / 2 + 1e-6
        )

    @property
    def _middle(self) -> tuple[float, float]:
        return (self.rows - 1) / 2, (self.columns - 1) / 2

    def _coordinates(self, row: Floats | float, column: Floats | float) -> tuple[Floats, Floats]:
        a, b, c, d, e, f = self.transform[:6]
        return a * (column + 0.5) + b * (row + 0.5) + c, d * (column + 0.5) + e * (row + 0.5) + f

    def degrees(self, row: Floats, column: Floats) -> tuple[Floats, Floats]:
        """Return the latitude and the longitude of a list of rows and columns. NaN is off the globe."""
        x, y = self._coordinates(row, column)
        longitude, latitude = np.array(self._to_degrees.transform(_padded(x), _padded(y)))[:, :-1]
        on_globe = np.isfinite(longitude) & (np.abs(latitude) <= 91)
        return np.where(on_globe, np.clip(latitude, -90, 90), np.nan), np.where(on_globe, longitude, np.nan)


def _padded(values: Floats) -> Floats:
    """With one more point, since pyproj mistakes an array of one element for a scalar."""
    return np.append(values, 0)
