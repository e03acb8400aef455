"""The two kinds of `[layout]` in a scenario: the paper's wrap-around square, and a real region.

Each parameter's default, range, unit and help text is stated here once. The scenario reader, the command, the
dashboard's controls and the reference page all take them from here.
"""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from tvws.base.runtime import limits
from tvws.scenario.fields import Columns, Real, Section, Whole, Word, form, number, option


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
