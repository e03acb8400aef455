"""The tables that a study may add: terrain, users' own signals, today's rules and exclusions."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from tvws.base.errors import InputError
from tvws.base.runtime import limits
from tvws.inputs.signal_meaning import Holds
from tvws.scenario.fields import Columns, Real, Section, Whole, Word, number, option

Name = Annotated[
    str, Field(min_length=1, max_length=80), BeforeValidator(lambda value: str(value) if type(value) is int else value)
]
FileName = Annotated[str, Field(min_length=1)]
Model = Annotated[Literal["p1812", "p1546"], Word]


class Terrain(Section):
    """The ground that TV signals cross, in a region. Without this table the earth is smooth."""

    elevation: FileName | Annotated[tuple[FileName, ...], Field(min_length=1, max_length=limits.TILES)] = option(
        ..., "Elevation", "A GeoTIFF, SRTM or DTED file, a zip or folder of them, or a list of these, the best first."
    )
    elevation_unit: Annotated[Literal["unstated", "m", "ft"], Word] = option(
        "unstated", "Elevation unit", "Of the heights in files that state none. Unstated is metres, with more checks."
    )
    model: Model = option(
        "p1812", "TV model", "P.1812 follows each path over the ground; P.1546 takes only effective heights from it."
    )
    cci_model: Model = option(
        "p1546",
        "CCI model",
        "How validation takes co-channel interference. The solve takes P.1546. At homes both follow the ground.",
    )
    step_km: Real = number(0.5, 0.03, 5, "km", "Profile step", "The ground is sampled at most this far apart.")
    sample_km: Real = number(
        1, 0.05, 50, "km", "Sample spacing", "Whole pixels are protected at points at most this far apart."
    )
    time_percent: Real = number(
        50, 1, 50, "%", "TV time percentage", "The TV signal exceeds its level for this share of the time."
    )
    polarisation: Annotated[Literal["horizontal", "vertical"], Word] = option(
        "horizontal", "Polarisation", "Of the TV signals, for P.1812."
    )
    delta_n: Real = number(
        45, 10, 100, "N-units/km", "Refractivity lapse (ΔN)", "The fall of refractivity over the lowest kilometre."
    )
    n0: Real = number(325, 200, 450, "N-units", "Surface refractivity (N0)", "Refractivity at sea level.")


class Signal(Section):
    """A prediction of your own, in a region. It replaces that of tvws for a channel or a station."""

    file: FileName = option(..., "Signal grid", "A GeoTIFF of field strength, power or loss, at rooftop height.")
    channel: Whole | str | None = option(None, "Channel", "The channel that the grid is for.")
    station: Name | None = option(None, "Station", "The station that it is for, by its name in the station file.")
    band: Whole | None = number(None, 1, 65535, "", "Band", "Which band to read, where the file has several.")
    holds: Annotated[Holds, Word] = option(
        "unstated",
        "Grid holds",
        "Field strength in dB(µV/m), power in dBm in an isotropic antenna, or one station's path loss in dB. "
        "Unstated is field strength, and is refused where it cannot be.",
    )
    offset_db: Real = number(0, -300, 300, "dB", "Offset", "Added to each of the grid's values.")


class Rules(Section):
    """The settings of today's rules: the one-device rule, and the FCC's."""

    reference_distance_m: Real = number(
        22, 1, 1000, "m", "Reference distance", "How far along the ground a lone device stands from a TV antenna."
    )
    multiple_device_margin_db: Real = number(
        0, 0, 100, "dB", "Multiple-device margin", "Taken off the power that one device alone may use."
    )
    serves_mode_i: bool = option(
        False,
        "Serves Mode I devices",
        "Under the FCC rule, portable devices that serve others which do not know their own position (Mode I) keep "
        "twice the distance from the contours. It has no effect on classes above 20 dBm.",
    )


class Exclusion(Section):
    """Channels that devices may not use around a point, or in and around the shapes of a file."""

    name: Name = option("exclusion", "Name", "1 to 80 characters.")
    latitude: Real | None = number(None, -90, 90, "°", "Latitude", "Of the point, in a region.")
    longitude: Real | None = number(None, -180, 180, "°", "Longitude", "Of the point; west is negative.")
    x_km: Real | None = number(None, -5000, 5000, "km", "x", "Of the point on the map, as in pixels.csv.")
    y_km: Real | None = number(None, -5000, 5000, "km", "y", "Of the point on the map, as in pixels.csv.")
    file: FileName | None = option(None, "Exclusion file", "Shapes, or a table of points, in place of one point.")
    radius_km: Real | None = number(
        None, 0, 2000, "km", "Radius", "How far around the point or the shapes. A point must have one."
    )
    channels: Annotated[tuple[Whole | str, ...], Field(min_length=1, max_length=limits.CHANNELS)] | None = option(
        None, "Barred channels", "A list of one or more channels. By default, all."
    )
    columns: Columns | None = option(
        None, "Columns", "A header, pattern or column number for each column of the file whose header does not say."
    )


def check(in_region: bool, terrain: Terrain | None, signals: tuple[Signal, ...], zones: tuple[Exclusion, ...]) -> None:
    if not in_region and (terrain or signals):
        table = "[terrain]" if terrain else "[[signals]]"
        raise InputError(f'{table} needs a real region: kind = "region" under [layout].')
    seen: dict[tuple[str, str], int] = {}
    for n, signal in enumerate(signals, 1):
        if signal.channel is None and signal.station is None:
            raise InputError(f"signals.{n} must say what its grid is for: give channel or station.")
        first = seen.setdefault((str(signal.channel), str(signal.station).casefold()), n)
        if first != n:
            raise InputError(f"signals.{first} and signals.{n} are for the same channel and station; keep one.")
    for n, zone in enumerate(zones, 1):
        _check_place(zone, f"exclusions.{n}", in_region)


def _check_place(zone: Exclusion, key: str, in_region: bool) -> None:
    given = [name for name in ("latitude", "longitude", "x_km", "y_km", "file") if getattr(zone, name) is not None]
    if given not in (["latitude", "longitude"], ["x_km", "y_km"], ["file"]):
        raise InputError(
            f"{key} has {' and '.join(given) or 'no place'}; give latitude and longitude, or x_km and y_km, or file."
        )
    if zone.latitude is not None and not in_region:
        raise InputError(f"{key} has a latitude, but the square lies nowhere on the globe: give x_km and y_km.")
    if zone.file is None and zone.radius_km is None:
        raise InputError(f"{key}.radius_km is missing: a point bars its channels within a radius.")
    if zone.file is None and zone.columns:
        raise InputError(f"{key}.columns describes a file, and {key}.file is missing.")
