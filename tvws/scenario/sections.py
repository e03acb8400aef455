"""Every parameter of a scenario, with its default, range, unit and help text."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag, model_validator

from tvws import limits

ANTENNA_DEFAULTS = {"rooftop": {"height_m": 10.0, "gain_dbi": 9.15}, "settop": {"height_m": 1.5, "gain_dbi": 2.15}}
RATIO_RANGE_DB = (-120.0, 20.0)


def number(default: float | None, low: float, high: float, unit: str, title: str, text: str) -> Any:
    return Field(default, ge=low, le=high, title=title, description=text, json_schema_extra={"unit": unit})


def option(default: Any, title: str, text: str) -> Any:
    return Field(default, title=title, description=text)


Word = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
Real = Annotated[float, Field(strict=True)]
Whole = Annotated[
    int, Field(strict=True), BeforeValidator(lambda v: int(v) if isinstance(v, float) and v.is_integer() else v)
]
Columns = dict[str, str | Annotated[int, Field(strict=True)]]
Ratio = Annotated[float, Field(strict=True, ge=RATIO_RANGE_DB[0], le=RATIO_RANGE_DB[1])]


def _form(value: Any) -> str:
    if isinstance(value, str):
        return "<text>"
    return "<table>" if isinstance(value, dict | BaseModel) else "<number>"


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True)


class Wraparound(Section):
    """The paper's four towers in a square that repeats for ever."""

    kind: Literal["wraparound"] = option("wraparound", "Layout", "The paper's four-tower square.")
    tower_spacing_km: Real = number(58, 2, 1000, "km", "Tower spacing", "Distance between neighbouring towers.")
    pixel_km: Real = number(
        2, 0.01, 200, "km", "Pixel size", "Shrunk a little, so that an even number of pixels fits between two towers."
    )
    channels_per_tower: Whole = number(
        10, 1, limits.CHANNELS // 4, "", "Channels per tower", "Each tower sends its own channels."
    )
    eirp_dbw: Real = number(43, -60, 120, "dBW", "TV power", "Radiated power (EIRP) of each TV channel.")
    mast_height_m: Real = number(200, 1, 3000, "m", "Mast height", "Height of the TV transmitting antenna.")
    frequency_mhz: Real = number(600, 30, 3000, "MHz", "Frequency", "Path losses of all channels are taken here.")


class OwnPlan(Section):
    """A channel plan given in the scenario."""

    width_mhz: Real = number(8, 0.1, 50, "MHz", "Channel width", "The width of every channel.")
    centres_mhz: dict[str, Annotated[float, Field(strict=True, ge=30, le=3000)]] = Field(
        min_length=1,
        max_length=limits.CHANNELS,
        title="Channel centres",
        description=f'1 to {limits.CHANNELS} centres of 30 to 3000 MHz, by channel, as in {{ "21" = 474 }}.',
    )


PlanName = Annotated[Literal["us", "europe", "australia"], Word]
PlanChoice = Annotated[
    Annotated[PlanName, Tag("<text>")] | Annotated[OwnPlan, Tag("<table>")],
    Discriminator(lambda value: "<table>" if _form(value) == "<table>" else "<text>"),
]


class Region(Section):
    """A real region, from a list of TV stations."""

    kind: Literal["region"] = option("region", "Layout", "A real region, from a list of TV stations.")
    stations: str = option(..., "Station file", "A CSV, TSV or XLSX list of TV stations.")
    population: str | None = option(
        None, "Population file", "A table of places or a GeoTIFF grid. Without it, demand is the same everywhere."
    )
    outline: str | None = option(None, "Outline file", "A GeoJSON polygon that bounds the region.")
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
        '"us", "europe", "australia", or a table of width_mhz and centres_mhz. By default, the one that fits the file.',
    )
    channels: tuple[Whole | str, ...] | None = option(
        None, "Usable channels", "A list of the channels devices may use. By default, the plan's UHF TV channels."
    )
    skip_unreadable: bool = option(
        False, "Skip unreadable stations", "Go on without them. Their viewers are then left unprotected."
    )
    station_columns: Columns = option(
        {}, "Station columns", "A header, pattern or column number for each column whose header does not say."
    )
    population_columns: Columns = option({}, "Population columns", "The same for the population file.")


RatioChoice = Annotated[
    Annotated[Ratio, Tag("<number>")] | Annotated[dict[str, Ratio], Tag("<table>")] | Annotated[str, Tag("<text>")],
    Discriminator(_form),
]


class Receiver(Section):
    """The TV receiver and its antenna."""

    antenna: Annotated[Literal["rooftop", "settop"], Word] = option(
        "rooftop", "TV antenna", "Directional on the roof, or omnidirectional indoors (1.5 m, 2.15 dBi by default)."
    )
    pointing: Annotated[Literal["serving", "closest"], Word] = option(
        "serving", "Antenna pointing", "At the station that sends each channel, or at the closest station of any."
    )
    pattern: Annotated[Literal["azimuth", "3d"], Word] = option(
        "azimuth", "Antenna pattern", "azimuth is cautious; 3d also rejects devices far below the antenna."
    )
    height_m: Real = number(10, 1, 100, "m", "Antenna height", "Height of the TV antenna above the ground.")
    gain_dbi: Real = number(9.15, -20, 30, "dBi", "Antenna gain", "Gain towards the station, less the cable's loss.")
    noise_dbm: Real = number(-90.5, -130, -40, "dBm", "Noise", "Receiver noise plus interference from other TV.")
    required_snr_db: Real = number(
        17.4, 0, 50, "dB", "Required SNR", "Signal to noise ratio for a picture; also the co-channel protection ratio."
    )
    protection_ratio_db: RatioChoice = Field(
        default=-45.0,
        title="Protection ratio",
        description="How well a TV rejects devices on other channels; more negative is a better TV. "
        f"A number from {RATIO_RANGE_DB[0]:g} to {RATIO_RANGE_DB[1]:g}, a table of them by channel offset, or a file.",
        json_schema_extra={"unit": "dB"},
    )

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_antenna(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return ANTENNA_DEFAULTS.get(str(given.get("antenna")).strip().lower(), {}) | given


class Protection(Section):
    """What TV reception is owed."""

    coverage_probability: Real = number(
        0.95, 0.5, 0.999, "", "Coverage probability (q1*)", "A place is covered when this share of homes get a picture."
    )
    protected_probability: Real = number(
        0.94, 0.1, 0.999, "", "Protected probability (q2*)", "The share that must keep it once devices transmit."
    )
    margin_db: Real = number(
        0, -10, 40, "dB", "Safety margin", "Taken off every linear interference budget. The exact constraint has none."
    )
    scope: Annotated[Literal["centre", "pixel"], Word] = option(
        "centre", "Scope", "Protect the centre of each pixel, as the paper does, or every covered point in it."
    )


class Propagation(Section):
    """The surroundings that signals cross."""

    clutter_height_m: Real = number(10, 1, 50, "m", "Clutter height", "Height of buildings and trees, for P.1546.")
    roof_height_m: Real = number(9, 2, 50, "m", "Roof height", "For P.1411; held at least 1 m under the TV antenna.")
    street_width_m: Real = number(20, 2, 100, "m", "Street width", "For P.1411 paths over rooftops.")
    environment: Annotated[Literal["suburban", "urban", "dense-urban"], Word] = option(
        "suburban", "Environment", "For P.1411 street-level paths, which reach set-top antennas."
    )
    aci_radius_m: Real = number(
        500, 10, 3000, "m", "ACI radius", "Devices on other channels count up to this far from a receiver."
    )
    min_separation_m: Real = number(
        2, 0.1, 1000, "m", "Least separation", "No device comes closer than this to a TV antenna."
    )
    room_radius_m: Real = number(
        5, 0, 50, "m", "Room radius", "Indoor devices this near a set-top antenna have no wall between."
    )
    tv_sigma_db: Real = number(4.65, 0.1, 15, "dB", "TV shadowing", "Spread of the TV signal from home to home.")
    cci_sigma_db: Real = number(6, 0, 15, "dB", "CCI shadowing", "Spread of each co-channel link.")
    aci_sigma_db: Real = number(6, 0, 15, "dB", "ACI shadowing", "Spread of each adjacent-channel link.")
    cci_time_percent: Real = number(
        50, 1, 50, "%", "CCI time percentage", "Co-channel interference exceeds its level for this share of the time."
    )
    wall_loss_db: Real | None = number(
        None, 0, 60, "dB", "Wall loss", "One figure for every wall. By default, ITU-R P.2109 gives it."
    )


class Device(Section):
    """One class of secondary devices."""

    name: Annotated[str, Field(min_length=1, max_length=80)] = option(
        "portable", "Name", "1 to 80 characters, different for each class."
    )
    power_dbm: Real = number(30, -30, 70, "dBm", "Device power", "Radiated power (EIRP); 30 dBm is 1 W.")
    height_m: Real = number(1.5, 1, 100, "m", "Device height", "Height of its antenna above the ground.")
    indoor: bool = option(False, "Indoors", "Whether the devices are behind a wall.")
    density_per_km2: Real = number(
        4000, 0, 1e6, "per km²", "Demand", "Devices that want to transmit, where there is no population file."
    )
    per_person: Real = number(
        0.5, 0, 1000, "per person", "Demand", "Devices that want to transmit, where there is a population file."
    )
    channel_density_per_km2: Real = number(
        150, 0, 1e6, "per km²", "Channel cap", "The most devices of this class that can share one channel."
    )
    weight: Real = number(1, 0, 1e6, "", "Weight", "The worth of one admitted device.")
    least_share: Real = number(0, 0, 1, "", "Least share", "The share of this class's demand that must be admitted.")


class Solver(Section):
    """When the solver may stop."""

    gap: Real | None = number(
        None,
        1e-6,
        0.2,
        "",
        "Allowed gap",
        "Large problems stop when proved this close to the optimum. By default 0.005 in a region, and 0.0001 on the "
        "square (0.001 with a table of ratios).",
    )
    time_limit_s: Real | None = number(
        None, 0.001, 1e6, "s", "Time limit", "Stop optimising then, and return the best safe answer with its gap."
    )


LAYOUTS: dict[str, type[Wraparound | Region]] = {"wraparound": Wraparound, "region": Region}
SECTIONS: dict[str, type[Section]] = {
    "receiver": Receiver,
    "protection": Protection,
    "propagation": Propagation,
    "solver": Solver,
}
