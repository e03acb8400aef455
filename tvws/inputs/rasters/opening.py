"""Open a user's raster file.

GDAL can follow a file's references to other files and to web addresses. Here it is limited to one driver and to the
file itself. Any fault in the file becomes an InputError that names it.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pyproj
import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from tvws.base.errors import InputError
from tvws.base.runtime import limits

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
