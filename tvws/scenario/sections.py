"""The parameters that every study has, each with its default, range, unit and help text."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag, model_validator

from tvws.base.scope import Scope
from tvws.scenario.fields import Real, Section, Whole, Word, form, number, option

ANTENNA_DEFAULTS = {"rooftop": {"height_m": 10.0, "gain_dbi": 9.15}, "settop": {"height_m": 1.5, "gain_dbi": 2.15}}
RATIO_RANGE_DB = (-120.0, 20.0)
Ratio = Annotated[float, Field(strict=True, ge=RATIO_RANGE_DB[0], le=RATIO_RANGE_DB[1])]
RatioChoice = Annotated[
    Annotated[Ratio, Tag("<number>")] | Annotated[dict[str, Ratio], Tag("<table>")] | Annotated[str, Tag("<text>")],
    Discriminator(form),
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
    max_drop: Real | None = number(
        None, 1e-4, 1, "", "Greatest drop", "The most that the share may fall in any place. By default, no limit."
    )
    margin_db: Real = number(
        0, -10, 40, "dB", "Safety margin", "Taken off every linear interference budget. The exact constraint has none."
    )
    scope: Annotated[Scope, Word] = option(
        "centre",
        "Scope",
        "Protect the centre of each pixel, as the paper does, every covered point in it, or in a region its homes.",
    )
    service: Annotated[Literal["received", "contour"], Word] = option(
        "received", "Who is protected", "Whoever can receive a station, or only those within its FCC contour."
    )
    other_stations: bool = option(
        False, "Count other stations", "At homes, stations of other networks on the same channel add to the noise."
    )
    community_people: Whole = number(
        20_000,
        0,
        100_000_000,
        "people",
        "People in a community",
        "At homes, neighbouring pixels with at least this many people share one allowance on each channel. With 0, "
        "each pixel is protected by itself, and the total depends heavily on the sample of homes.",
    )
    max_station_loss: Real | None = number(
        None,
        1e-4,
        1,
        "",
        "Greatest loss of a station",
        "At homes, the share of its audience within the region that any one station may lose. By default there is no "
        "such limit.",
    )
    subdivisions: Whole | None = number(
        None,
        1,
        10,
        "",
        "Parts across a pixel",
        "Without terrain, whole pixels are protected in this many parts a side: more is slower, and admits more. By "
        "default as many as are quick, up to 4.",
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
        500,
        10,
        3000,
        "m",
        "ACI radius",
        "Devices on other channels count up to this far from a receiver. It has no effect on co-channel interference.",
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
        "square (0.001 with a table of ratios, 0.01 with an exclusion that breaks its symmetry).",
    )
    time_limit_s: Real | None = number(
        None, 0.001, 1e6, "s", "Time limit", "Stop optimising then, and return the best safe answer with its gap."
    )


class Calibration(Section):
    """How far the predictions are off. `tvws readings` fits these to your own measurements."""

    tv_offset_db: Real = number(0, -60, 60, "dB", "TV offset", "Added to every predicted TV signal.")
    cci_offset_db: Real = number(0, -60, 60, "dB", "CCI offset", "Added to every predicted co-channel link.")
    tv_error_db: Real = number(
        0, 0, 20, "dB", "TV error", "Standard deviation. Each home draws one error for each transmitter site."
    )
    cci_error_db: Real = number(0, 0, 20, "dB", "CCI error", "Standard deviation. At homes, each link draws its own.")


class Sampling(Section):
    """The homes and links from which an answer at homes is worked out."""

    seed: Whole = number(1, 0, 2**31 - 1, "", "Seed", "Another seed draws other homes and links.")
    homes: Whole = number(
        8,
        1,
        1000,
        "",
        "Size of the sample of homes",
        "Each community is first sampled with 25 times this many homes. To narrow the total's range, the solve may add "
        "the work of 12,500 times this many. Where each pixel is protected by itself, it is the number of homes in a "
        "pixel, and a pixel of over 400 people gets more.",
    )
    links: Whole = number(300, 10, 5000, "", "Links of a home", "Co-channel links that are drawn for each home.")


SECTIONS: dict[str, type[Section]] = {
    "receiver": Receiver,
    "protection": Protection,
    "propagation": Propagation,
    "solver": Solver,
}
