"""The layouts of a scenario, the tables that a study may add to them, and the list of all its tables."""

from typing import Annotated, Literal, NamedTuple

from pydantic import BeforeValidator, Discriminator, Field, Tag

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.readers.signal_grids import Holds
from tvws.scenario.fields import Columns, Real, Section, Whole, Word, form, number, option
from tvws.scenario.sections import SECTIONS, Calibration, Device, Sampling

# ----------------------------------------------------------------------------------------------------------------------
# The two kinds of `[layout]` in a scenario: the paper's wrap-around square, and a real region.
#
# Each parameter's default, range, unit and help text is stated here once. The scenario reader, the command, the
# dashboard's controls and the reference page all take them from here.


class Wraparound(Section):
    """The paper's four towers in a square that repeats for ever."""

    kind: Literal["wraparound"] = option(
        "wraparound", "Layout", "Four towers in a square that repeats in every direction."
    )
    tower_spacing_km: Real = number(58, 2, 1000, "km", "Tower spacing", "Distance between neighbouring towers.")
    pixel_km: Real = number(
        2, 0.01, 200, "km", "Pixel size", "Shrunk a little, so that an even number of pixels fits between two towers."
    )
    channels_per_tower: Whole = number(
        10, 1, limits.CHANNELS // 4, "", "Channels per tower", "Each tower sends its own channels."
    )
    eirp_dbw: Real = number(43, -60, 120, "dBW", "TV power", "Radiated power (EIRP) of each TV channel.")
    mast_height_m: Real = number(200, 1, 3000, "m", "Mast height", "Height of the TV transmitting antenna.")
    frequency_mhz: Real = number(
        600, 30, 3000, "MHz", "Frequency", "The path losses of all channels are computed at this frequency."
    )


class OwnPlan(Section):
    """A channel plan given in the scenario."""

    width_mhz: Real = number(8, 0.1, 50, "MHz", "Channel width", "The width of every channel.")
    centres_mhz: dict[str, Annotated[float, Field(strict=True, ge=30, le=3000)]] = Field(
        min_length=1,
        max_length=limits.CHANNELS,
        title="Channel centres",
        description=f'1 to {limits.CHANNELS} centres of 30 to 3000 MHz, by channel, as in {{ "21" = 474 }}.',
    )


PlanName = Annotated[Literal["us", "europe", "australia", "americas", "japan", "china", "europe-uhf"], Word]
PlanChoice = Annotated[
    Annotated[PlanName, Tag("<text>")] | Annotated[OwnPlan, Tag("<table>")],
    Discriminator(lambda value: "<table>" if form(value) == "<table>" else "<text>"),
]


class Region(Section):
    """A real region, from a list of TV stations."""

    kind: Literal["region"] = option("region", "Layout", "A real region, from a list of TV stations.")
    stations: str = option(..., "Station file", "A list of TV stations: a table, workbook or GIS file.")
    population: str | None = option(
        None,
        "Population file",
        "A table of places or areas, or a GeoTIFF grid. Without it, demand is the same everywhere.",
    )
    outline: str | None = option(None, "Outline file", "A GIS file whose polygons bound the region.")
    bounds: tuple[Real, Real, Real, Real] | None = option(
        None, "Bounds", "[west, south, east, north] in degrees. By default, the outline or a box around the population."
    )
    pixel_km: Real = number(5, 0.01, 200, "km", "Pixel size", "Side of the squares that the region is cut into.")
    guard_km: Real = number(30, 0, 300, "km", "Guard ring", "Receivers this far outside the region are protected too.")
    population_spread_km: Real = number(
        10, 0, 200, "km", "Population spread", "People live up to this far from their point; 0 keeps the points."
    )
    channel_plan: PlanChoice | None = option(
        None,
        "Channel plan",
        '"us", "europe", "australia", "americas", "japan", "china", "europe-uhf", or a table of width_mhz and '
        "centres_mhz. By default, the one that fits the file and the place.",
    )
    channels: tuple[Whole | str, ...] | None = option(
        None, "Usable channels", "A list of the channels devices may use. By default, the plan's UHF TV channels."
    )
    skip_unreadable: bool = option(
        False,
        "Skip unreadable stations",
        "Leave out rows that cannot be read. The viewers of those stations are then unprotected.",
    )
    station_columns: Columns = option(
        {}, "Station columns", "A header, pattern or column number for each column whose header does not say."
    )
    population_columns: Columns = option(
        {}, "Population columns", "A header, pattern or column number for each such column of the population file."
    )


LAYOUTS: dict[str, type[Wraparound | Region]] = {"wraparound": Wraparound, "region": Region}


# ----------------------------------------------------------------------------------------------------------------------
# The tables that a study may add: terrain, users' own signals, today's rules and exclusions.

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
        "horizontal", "Polarisation", "That of the TV signals, for P.1812, where the station file gives none."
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
    """The settings of the rules: the one-device rule, the FCC's, and the power table."""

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
    table_channels: Whole = number(
        4,
        1,
        20,
        "",
        "Channels in a power table",
        "A power table opens at most this many channels to a class in a pixel.",
    )
    table_step_db: Real = number(
        3,
        1,
        100,
        "dB",
        "Step of a power table",
        "Its powers go down from each class's own power in steps of this size.",
    )
    table_least_dbm: Real = number(
        0, -30, 60, "dBm", "Least power in a power table", "A channel that cannot carry this EIRP is closed."
    )
    as_table: bool = option(
        False,
        "Use the rules as power tables",
        "The FCC rule and the one-device rule then open each pixel's best channels, as many as a power table has, and "
        "every device sends at its permitted power. Otherwise they admit devices at their class's own power.",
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


def check_optional_tables(
    in_region: bool, terrain: Terrain | None, signals: tuple[Signal, ...], zones: tuple[Exclusion, ...]
) -> None:
    """Check a study's terrain, signal grids and exclusions against its layout."""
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


# ----------------------------------------------------------------------------------------------------------------------
# The list of a scenario's tables: which are optional, which may be repeated, and which of their keys name files.
#
# A new table is named here, and is then read, saved, changed by dotted keys and documented like the others.


class Repeated(NamedTuple):
    """A table that can be repeated, such as [[devices]]: its class, what one is called, and how many are allowed."""

    model: type[Section]
    noun: str
    least: int
    most: int


DEFAULTED: dict[str, type[Section]] = {"calibration": Calibration, "sampling": Sampling, "rules": Rules}
"""Every scenario has these, but they are written only where they differ from their defaults."""
OPTIONAL: dict[str, type[Section]] = {"terrain": Terrain, **DEFAULTED}
REPEATED = {
    "devices": Repeated(Device, "class", 1, limits.DEVICE_CLASSES),
    "signals": Repeated(Signal, "signal grid", 0, 2000),
    "exclusions": Repeated(Exclusion, "exclusion", 0, 2000),
}
MODELS = SECTIONS | OPTIONAL | {name: repeated.model for name, repeated in REPEATED.items()}
"""The class of every table but the layout, which has one class for each kind."""
NAMES = ("layout", *MODELS)

FILE_KEYS = {
    "layout": ("stations", "population", "outline"),
    "receiver": ("protection_ratio_db",),
    "terrain": ("elevation",),
    "signals": ("file",),
    "exclusions": ("file",),
}
LEFT_ON_DISK = ("terrain.elevation",)
"""These files may be too large for memory, so a scenario holds only their paths and digests."""
