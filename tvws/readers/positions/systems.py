"""Accept coordinate systems, and tell how well their positions convert to WGS84.

A definition of a system can name grid files for PROJ to load. Users' files must not lead to other files, so only EPSG
codes and self-contained well-known text are accepted.
"""

import math
import re
from functools import lru_cache

import numpy as np
import pyproj

from tvws.core.errors import InputError
from tvws.core.notes import Note
from tvws.core.notes.files import RoughDatumShift
from tvws.core.units import Floats
from tvws.readers.tables.mapping import ColumnMapping

_NAMES_FILES = re.compile(r"PARAMETERFILE|grids ?=|init ?=|file ?=|PROJ-based", re.I)
_ROUGH_M = 30


def stated_crs(mapping: ColumnMapping) -> pyproj.CRS | None:
    """Return the system that a mapping's `crs` names by its EPSG code, or None if it names none."""
    stated = mapping.option("crs")
    if stated is None:
        return None
    code = re.fullmatch(r"(?:epsg:? ?)?([0-9]{4,6})", stated.strip(), re.I)
    if code and (crs := declared_crs(f"EPSG:{code[1]}")):
        return crs
    raise InputError(f'{mapping.section}.crs = "{stated}" is not the EPSG code of a map, such as "EPSG:27700".')


def declared_crs(text: str) -> pyproj.CRS | None:
    """Return the system that a file declares by a code or in WKT, or None if it is no map or names other files."""
    text = text.strip()
    code = re.fullmatch(r"(?:urn:\S*:|https?://\S*/)?(EPSG|ESRI)[:/](?:[\d.]*[:/])?([0-9]{4,6})", text, re.I)
    try:
        if re.fullmatch(r"(\S*[:/])?CRS:?(8[34])|WGS ?84", text, re.I):
            return pyproj.CRS.from_epsg(4326)  # CRS83 lies within 2 m of it
        if not code and (names_files(text) or not re.match(r"[A-Za-z_]+ ?[\[(]", text) or not text.isprintable()):
            return declared_crs(" ".join(text.split())) if "\n" in text else None
        crs = pyproj.CRS.from_authority(code[1].upper(), code[2]) if code else pyproj.CRS.from_wkt(text)
        return crs if crs.is_projected or crs.is_geographic else None
    except (pyproj.exceptions.CRSError, UnicodeError):
        return None


def names_files(definition: str) -> bool:
    """Tell whether a system's definition would make PROJ load another file."""
    return _NAMES_FILES.search(definition) is not None


@lru_cache(maxsize=32)
def transformer_to_degrees(crs: pyproj.CRS) -> pyproj.Transformer:
    """Return the transformer from x and y, in the system's own unit, to WGS84 longitude and latitude."""
    try:
        return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"Positions in {crs.name} cannot be turned into WGS84 degrees. Give another crs.") from None


def unit_m(crs: pyproj.CRS) -> float:
    """Return the length in metres of one unit of a system. An angle is measured along a meridian."""
    return crs.axis_info[0].unit_conversion_factor * (6_371_000 if crs.is_geographic else 1)


def full_turn(crs: pyproj.CRS) -> float:
    """Return 360 for a system in degrees, and 400 for one in grads."""
    return round(math.tau / crs.axis_info[0].unit_conversion_factor, 9)


def shift_notes(name: str, crs: pyproj.CRS, latitude: Floats, longitude: Floats) -> tuple[Note, ...]:
    """Return a note if PROJ knows no shift from the system's datum to WGS84 that is good to 30 m at these places."""
    placed = np.flatnonzero(np.isfinite(latitude + longitude))
    # A datum on the WGS84 or GRS 1980 ellipsoid is centred on the Earth, and within metres of WGS84 with no shift.
    if not len(placed) or crs.ellipsoid is None or abs(crs.ellipsoid.semi_major_metre - 6_378_137) < 0.5:
        return ()
    transformer, worst_m = transformer_to_degrees(crs), 0.0
    for place in placed[:: len(placed) // 20 + 1]:
        transformer.transform(*transformer.transform(longitude[place], latitude[place], direction="INVERSE"))
        try:
            used = transformer.get_last_used_operation()
        except pyproj.exceptions.ProjError:  # there was only one to choose from
            used = transformer
        known = "ballpark" not in used.description.lower() and _holds(used, latitude[place], longitude[place])
        worst_m = max(worst_m, used.accuracy if known else math.inf)
    if worst_m <= _ROUGH_M:
        return ()
    return (RoughDatumShift(name, crs.name, None if math.isinf(worst_m) else worst_m),)


def _holds(shift: pyproj.Transformer, latitude: float, longitude: float) -> bool:
    """PROJ also applies a shift outside the area for which it was measured. One degree beyond is let pass."""
    west, south, east, north = shift.area_of_use.bounds if shift.area_of_use else (-180, -90, 180, 90)
    return south - 1 <= latitude <= north + 1 and (longitude - west + 1) % 360 <= ((east - west) % 360 or 360) + 2
