"""The tables that every study has: the TV receiver, its protection, propagation, the devices and the solver.

Each setting is declared once here, with its default, range, unit, label and help text. The file reader, the dashboard's
forms and docs/scenario.md are all made from these declarations.
"""

import datetime
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag, model_validator

from tvws.core.errors import InputError
from tvws.core.scope import Scope
from tvws.scenario.fields import Real, Section, Whole, Word, form, number, option

# ----------------------------------------------------------------------------------------------------------------------
# The tables that every study has: the TV receiver, its protection, propagation, the devices and the solver.

ANTENNA_DEFAULTS = {"rooftop": {"height_m": 10.0, "gain_dbi": 9.15}, "settop": {"height_m": 1.5, "gain_dbi": 2.15}}
RATIO_RANGE_DB = (-120.0, 20.0)
Ratio = Annotated[float, Field(strict=True, ge=RATIO_RANGE_DB[0], le=RATIO_RANGE_DB[1])]
RatioChoice = Annotated[
    Annotated[Ratio, Tag("<number>")] | Annotated[dict[str, Ratio], Tag("<table>")] | Annotated[str, Tag("<text>")],
    Discriminator(form),
]

ACLR_RANGE_DB = (0.0, 150.0)
Aclr = Annotated[float, Field(strict=True, ge=ACLR_RANGE_DB[0], le=ACLR_RANGE_DB[1])]
AclrChoice = Annotated[
    Annotated[Aclr, Tag("<number>")] | Annotated[dict[str, Aclr], Tag("<table>")],
    Discriminator(lambda value: "<table>" if isinstance(value, dict) else "<number>"),
]


class Receiver(Section):
    """The TV receiver and its antenna."""

    antenna: Annotated[Literal["rooftop", "settop"], Word] = option(
        "rooftop",
        "TV antenna",
        "A rooftop antenna is directional. A set-top antenna is omnidirectional and indoors, and by default has a "
        "height of 1.5 m and a gain of 2.15 dBi.",
    )
    pointing: Annotated[Literal["serving", "closest"], Word] = option(
        "serving",
        "Antenna pointing",
        "The antenna points either at the station that serves each channel, or at the closest station on any channel.",
    )
    pattern: Annotated[Literal["azimuth", "3d"], Word] = option(
        "azimuth",
        "Antenna pattern",
        "With azimuth, the antenna discriminates only by bearing, which is cautious. With 3d, it also rejects devices"
        " that are far below it.",
    )
    height_m: Real = number(10, 1, 100, "m", "Antenna height", "The height of the TV antenna above the ground.")
    gain_dbi: Real = number(
        9.15, -20, 30, "dBi", "Antenna gain", "The antenna's gain towards the station, less the loss in its cable."
    )
    noise_dbm: Real = number(
        -90.5,
        -130,
        -40,
        "dBm",
        "Noise",
        "The receiver's noise in one channel, plus any allowance for interference from other TV stations.",
    )
    required_snr_db: Real = number(
        17.4,
        0,
        50,
        "dB",
        "Required SNR",
        "The least signal-to-noise ratio that gives a picture. It is also the co-channel protection ratio.",
    )
    protection_ratio_db: RatioChoice = Field(
        default=-45.0,
        title="Protection ratio",
        description="The least ratio of the TV signal to a device's signal on another channel. The more negative it "
        "is, the better the TV. "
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
    """How well TV reception must be protected, and where."""

    coverage_probability: Real = number(
        0.95,
        0.5,
        0.999,
        "",
        "Coverage probability (q1*)",
        "A place counts as covered if its location probability without devices, q1, is at least this.",
    )
    protected_probability: Real = number(
        0.94,
        0.1,
        0.999,
        "",
        "Protected probability (q2*)",
        "Where there is coverage, the location probability with devices on the air, q2, must stay at least this high.",
    )
    max_drop: Real | None = number(
        None,
        1e-4,
        1,
        "",
        "Greatest drop",
        "The most that devices may lower the location probability in any place, q1 − q2. By default there is no such "
        "limit.",
    )
    margin_db: Real = number(
        0,
        -10,
        40,
        "dB",
        "Safety margin",
        "This is taken off the interference budget under the constraints cci, aci and combined. The exact constraint "
        "has no margin.",
    )
    scope: Annotated[Scope, Word] = option(
        "centre",
        "Scope",
        "Protect the centre of each pixel, as the paper does, every covered point in it, or in a region its homes.",
    )
    service: Annotated[Literal["received", "contour"], Word] = option(
        "received",
        "Who is protected",
        "Protect everyone who can receive a station, or only those within its FCC contour.",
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
        "When whole pixels are protected without terrain, each is cut into this many parts a side. More parts are "
        "slower, and admit more devices. The default is as many as can be solved quickly, up to 4.",
    )


class Propagation(Section):
    """The surroundings through which the signals travel."""

    clutter_height_m: Real = number(
        10, 1, 50, "m", "Clutter height", "The height of the buildings and trees around a receiver, for ITU-R P.1546."
    )
    roof_height_m: Real = number(
        9,
        2,
        50,
        "m",
        "Roof height",
        "The height of the roofs, for short paths by ITU-R P.1411. It is lowered if it is not at least 1 m below the "
        "TV antenna.",
    )
    street_width_m: Real = number(
        20, 2, 100, "m", "Street width", "The width of the streets, for short paths over rooftops by ITU-R P.1411."
    )
    environment: Annotated[Literal["suburban", "urban", "dense-urban"], Word] = option(
        "suburban",
        "Environment",
        "The kind of built-up area, for the street-level paths of ITU-R P.1411 that reach set-top antennas.",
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
        5,
        0,
        50,
        "m",
        "Room radius",
        "An indoor device within this distance of a set-top antenna is in the same room, with no wall between them.",
    )
    tv_sigma_db: Real = number(
        4.65, 0.1, 15, "dB", "TV shadowing", "The standard deviation of the TV signal from one home to the next."
    )
    cci_sigma_db: Real = number(
        6, 0, 15, "dB", "CCI shadowing", "The standard deviation of the loss on each path of co-channel interference."
    )
    aci_sigma_db: Real = number(
        6,
        0,
        15,
        "dB",
        "ACI shadowing",
        "The standard deviation of the loss on each path of adjacent-channel interference.",
    )
    cci_time_percent: Real = number(
        50,
        1,
        50,
        "%",
        "CCI time percentage",
        "Co-channel interference is predicted at the level that is exceeded for this share of the time.",
    )
    wall_loss_db: Real | None = number(
        None,
        0,
        60,
        "dB",
        "Wall loss",
        "The loss through any outside wall. By default it is the building entry loss of ITU-R P.2109.",
    )


class Device(Section):
    """One class of secondary devices."""

    name: Annotated[str, Field(min_length=1, max_length=80)] = option(
        "portable", "Name", "The name has 1 to 80 characters, and must be different for each class."
    )
    power_dbm: Real = number(
        30, -30, 70, "dBm", "Device power", "The radiated power (EIRP) of one device. 30 dBm is 1 W."
    )
    height_m: Real = number(1.5, 1, 100, "m", "Device height", "The height of a device's antenna above the ground.")
    indoor: bool = option(
        False, "Indoors", "Whether the devices are indoors, so that their signals pass through a wall."
    )
    density_per_km2: Real = number(
        4000,
        0,
        1e6,
        "per km²",
        "Demand",
        "The number of devices that want to transmit. This applies only to a study without a population file.",
    )
    per_person: Real = number(
        0.5,
        0,
        1000,
        "per person",
        "Demand",
        "The number of devices that want to transmit. This applies only to a study with a population file.",
    )
    channel_density_per_km2: Real = number(
        150, 0, 1e6, "per km²", "Channel cap", "The most devices of this class that can share one channel."
    )
    weight: Real = number(
        1, 0, 1e6, "", "Weight", "The value of one admitted device of this class, relative to those of other classes."
    )
    least_share: Real = number(0, 0, 1, "", "Least share", "The share of this class's demand that must be admitted.")
    emission_class: Whole | None = number(
        None,
        1,
        5,
        "",
        "Emission class",
        "The device emission class of ETSI EN 301 598, which limits what a device leaks into other channels. Class 1 "
        "is the cleanest. By default nothing leaks, as in the paper.",
    )
    aclr_db: AclrChoice | None = Field(
        default=None,
        title="Leakage ratio (ACLR)",
        description="In place of an emission class, the ratio of a device's power to what it leaks into a whole TV "
        f"channel. It is a number from {ACLR_RANGE_DB[0]:g} to {ACLR_RANGE_DB[1]:g}, or a table of them by channel "
        'offset, such as { "1" = 45, "2" = 55 }.',
        json_schema_extra={"unit": "dB"},
    )


class Solver(Section):
    """When the solver may stop."""

    gap: Real | None = number(
        None,
        1e-6,
        0.2,
        "",
        "Allowed gap",
        "On a large problem, the solver stops once its answer is proved to be within this share of the optimum. By "
        "default that is 0.005 in a region, and 0.0001 on the square (0.001 with a table of protection ratios, and "
        "0.01 with an exclusion that breaks its symmetry).",
    )
    time_limit_s: Real | None = number(
        None,
        0.001,
        1e6,
        "s",
        "Time limit",
        "After this time the solver stops, and returns the best answer so far that meets the constraints, with its "
        "gap.",
    )


class Calibration(Section):
    """How far the predictions are off. `tvws readings` fits these to your own measurements."""

    tv_offset_db: Real = number(0, -60, 60, "dB", "TV offset", "This is added to every predicted TV signal.")
    cci_offset_db: Real = number(
        0, -60, 60, "dB", "CCI offset", "This is added to all predicted co-channel interference."
    )
    tv_error_db: Real = number(
        0,
        0,
        20,
        "dB",
        "TV error",
        "The standard deviation of the prediction error of TV signals. Each home draws one error for each transmitter"
        " site.",
    )
    cci_error_db: Real = number(
        0,
        0,
        20,
        "dB",
        "CCI error",
        "The standard deviation of the prediction error of co-channel interference. At homes, each link draws its own"
        " error.",
    )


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
    links: Whole = number(
        300, 10, 5000, "", "Links of a home", "The number of co-channel interference links drawn for each home."
    )


SECTIONS: dict[str, type[Section]] = {
    "receiver": Receiver,
    "protection": Protection,
    "propagation": Propagation,
    "solver": Solver,
}


# ----------------------------------------------------------------------------------------------------------------------
# What a scenario says about itself: its title, its description and its date.
#
# These keys stand at the top of the file. No figure depends on them, so they are no part of a scenario's digest, and
# changing them solves nothing again.

MOST_CHARACTERS = {"title": 120, "description": 2000}
"""The greatest length of each text."""
ABOUT_KEYS = (*MOST_CHARACTERS, "date")
UNDATED = datetime.date(2026, 1, 1)
"""The date of a study that was saved without one. The first release saved none, and judged licences as of this day."""


@dataclass(frozen=True)
class About:
    """The keys at the top of a scenario file.

    Attributes
    ----------
    title, description : str
        What the dashboard shows of the study.
    origin : str
        The published study from which the scenario was made. It is not saved.
    date : datetime.date
        The day that the study describes, by default the day on which the scenario is made. If a station's licence
        ended before it, the user is asked whether to protect that station. It is saved with the study of a region, so
        that a study which opens today always will.
    """

    title: str = ""
    description: str = ""
    origin: str = ""
    date: datetime.date = field(default_factory=lambda: date_from(None))

    @classmethod
    def taken_from(cls, data: dict[str, Any], was_saved: bool) -> "About":
        """Check these keys, and remove them from a scenario's dictionary. `was_saved` says that tvws wrote it."""
        texts = {key: data.pop(key) for key in MOST_CHARACTERS if key in data}
        for key, text in texts.items():
            if not isinstance(text, str) or len(text) > MOST_CHARACTERS[key]:
                most = MOST_CHARACTERS[key]
                raise InputError(f"{key} is {text!r:.60}; it must be text in quotes, of at most {most:,} characters.")
        date = date_from(data.pop("date", UNDATED if was_saved else None))
        return cls(**{key: text.strip() for key, text in texts.items()}, date=date)

    def to_dict(self, with_date: bool) -> dict[str, Any]:
        """Return the keys that are saved."""
        texts = {key: getattr(self, key) for key in MOST_CHARACTERS if getattr(self, key)}
        return texts | ({"date": self.date} if with_date else {})


def date_from(given: Any) -> datetime.date:
    """Return the date that a value gives: a TOML date, or text such as "2027-03-31". None gives today."""
    if given is None:
        return datetime.date.today()
    with suppress(ValueError):
        return datetime.datetime.fromisoformat(str(given).strip()).date()
    raise InputError(f"date is {given!r:.60}; it must be a day, written as in 2027-03-31.")
