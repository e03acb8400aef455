"""Notes on a study as a whole: its settings and equipment, where its TV signals came from, and how it was solved."""

from tvws.core.notes.note import Note
from tvws.core.notes.phrases import Few, about, listed

# ----------------------------------------------------------------------------------------------------------------------
# Notes on a study's settings: those that have no effect, lie outside a model's range, or leave some TV unprotected.
#
# The names and fields of the classes are stored in results, so they do not change.


class NarrowAllowance(Note):
    allowance: float

    def __str__(self) -> str:
        return (
            f"protection.protected_probability is within {self.allowance:g} of protection.coverage_probability, "
            "so receivers at the edge of coverage can take almost no interference, and the answer depends heavily on "
            "the grid's pixel size."
        )


class UnusedDemand(Note):
    unused: str
    used: str
    has_population: bool

    def __str__(self) -> str:
        return (
            f"devices.{self.unused} has no effect, since there is {'a' if self.has_population else 'no'} population "
            f"file: devices.{self.used} gives the demand."
        )


class RoofsLowered(Note, severity="info"):
    roof_m: float

    def __str__(self) -> str:
        return (
            f"Roofs are taken as {self.roof_m:g} m high, since the short-range model (ITU-R P.1411) needs them "
            "to be at least 1 m below the TV antenna."
        )


class StreetOutOfRange(Note):
    def __str__(self) -> str:
        return (
            "propagation.street_width_m is outside the range of 10 to 25 m for which the short-range model (ITU-R "
            "P.1411) is valid, so adjacent-channel interference is extrapolated."
        )


class DevicesAboveRoofs(Note):
    device: str

    def __str__(self) -> str:
        return (
            f"Devices of class {self.device} are at or above the roofs, which is higher than ITU-R P.1411 allows. "
            "Their paths to nearby TV antennas are taken as free space."
        )


class DevicesOutOfRange(Note):
    device: str

    def __str__(self) -> str:
        return (
            f"The short-range model (ITU-R P.1411) is valid for devices 4 to 10 m below the roofs. The class "
            f'"{self.device}" is outside that range, so its adjacent-channel interference is extrapolated.'
        )


class OnlyAtHomes(Note, severity="warning"):
    keys: tuple[str, ...]

    def __str__(self) -> str:
        return (
            f"This solve leaves out {' and '.join(self.keys)}, which can only be counted when the scope is homes, in "
            "a region. A check of the result at homes does count that."
        )


class ErrorMayAdmitMore(Note, severity="info"):
    def __str__(self) -> str:
        return (
            "A larger prediction error can raise the total as well as lower it. An error in the TV signals takes some "
            "homes at the edge of coverage out of it, so that they are no longer protected, and gives others a "
            "stronger signal and a larger allowance. An error in the interference gathers the harm on fewer homes, "
            "and a home can lose a channel only once."
        )


class DevicesAboveStreetLevel(Note):
    device: str

    def __str__(self) -> str:
        return (
            f"Devices of class {self.device} are higher than the 3 m up to which ITU-R P.1411 gives the loss along a "
            "street to a set-top antenna. Their interference nearby is probably understated."
        )


class CountriesWithoutStations(Note, severity="warning"):
    countries: Few[str]
    channels_without_stations: int
    usable_channels: int

    def __str__(self) -> str:
        unused = (
            f" Of the {self.usable_channels} usable channels, {self.channels_without_stations} have no station in the "
            "file, and are taken as free everywhere."
        )
        return (
            f"The region or its guard ring reaches into {listed(self.countries)}, and the station file has no station "
            f"there within reach. TV from there is not protected, so the answer may be too high."
            f"{unused if self.channels_without_stations else ''} Add those stations to the file, or keep their "
            "channels free with exclusions."
        )


# ----------------------------------------------------------------------------------------------------------------------
# Notes on equipment that a real region is unlikely to have: another standard's TV receivers, or ideal devices.


class ForeignReceiver(Note, severity="warning"):
    """The scenario has one standard's receivers, and its channel plan is used with another."""

    plan: str
    given: str
    usual: str
    noise_dbm: float
    required_snr_db: float
    gain_dbi: float

    def __str__(self) -> str:
        return (
            f"The TV receivers have the figures of {self.given}, but the {self.plan} channel plan goes with "
            f"{self.usual}, and the answer depends strongly on them. For {self.usual} set receiver.noise_dbm = "
            f"{self.noise_dbm:g}, receiver.required_snr_db = {self.required_snr_db:g} and, on a roof, "
            f"receiver.gain_dbi = {self.gain_dbi:g}."
        )


class NothingLeaks(Note):
    """A real region's devices are taken to be cleaner than any emission class guarantees."""

    devices: tuple[str, ...]

    def __str__(self) -> str:
        names = ", ".join(f'"{name}"' for name in self.devices)
        return (
            f"Devices of the class{'es' * (len(self.devices) > 1)} {names} are taken to leak nothing into other "
            "channels. With these protection ratios, that assumes a cleaner device than any emission class of ETSI "
            "EN 301 598 guarantees. Set devices.emission_class, from 1 to 5, or devices.aclr_db."
        )


# ----------------------------------------------------------------------------------------------------------------------
# Notes on where the TV signals came from, and on judging an allocation under another scenario than its own.
#
# Each class is one kind of note, and its `__str__` says what it means.


class StationsOffGrid(Note):
    count: int
    stations: int

    def __str__(self) -> str:
        return (
            f"{self.count:,} of {self.stations:,} stations stand where the elevation grid has no data. "
            "Their signals are predicted with P.1546 over flat ground."
        )


class PixelsOffGrid(Note):
    count: int
    pixels: int

    def __str__(self) -> str:
        return (
            f"{self.count:,} of {self.pixels:,} pixels, at the region's edge or in its guard ring, reach beyond the "
            "elevation grid. Their signals are predicted with P.1546 over flat ground."
        )


class PlacesOffGrid(Note):
    count: int
    places: int

    def __str__(self) -> str:
        return (
            f"{self.count:,} of the {self.places:,} places at which people and land are counted lie outside the "
            "elevation grid. Their signals are predicted with P.1546 over flat ground."
        )


class MultiplexesByChannel(Note, severity="info"):
    def __str__(self) -> str:
        return (
            "The station file names no multiplex or network, so the stations on each channel are counted as one "
            "multiplex. To count by your own multiplexes, add a column headed multiplex to the file."
        )


class PathsBridged(Note):
    count: int
    stations: int

    def __str__(self) -> str:
        return (
            f"Paths from {self.count:,} of {self.stations:,} stations cross gaps in the elevation grid. "
            "The terrain in each gap is taken as a straight slope between the known heights on each side."
        )


class OwnSignals(Note, severity="info"):
    grids: int
    stations: int

    def __str__(self) -> str:
        return (
            f"Your own signal grids ({self.grids}) replace the predictions of tvws for {self.stations:,} "
            f"station{'s' * (self.stations != 1)}. Where a grid has no data, its stations are taken to give no signal."
        )


class SignalsLowered(Note):
    def __str__(self) -> str:
        return (
            "Your signal grids are for rooftop height. For the set-top antenna, P.1546's height loss and the loss of "
            "one wall were subtracted from them."
        )


class JudgedElsewhere(Note, severity="warning"):
    constraint: str
    made_under: str
    judged_under: str

    def __str__(self) -> str:
        models = f" It was made with {self.made_under}, and is judged with {self.judged_under}."
        return (
            f"This allocation was made by {self.constraint} for another scenario, and was not solved again for this "
            "one. So it is not this scenario's optimum, and may harm reception."
            f"{models * (self.made_under != self.judged_under)}"
        )


# ----------------------------------------------------------------------------------------------------------------------
# Notes on the problem that was posed, on the sample of homes, and on how far the solver got.
#
# Each class is one kind of note, and its `__str__` says what it means.


class NoCoverage(Note, severity="warning"):
    def __str__(self) -> str:
        return "No pixel has TV coverage, so nothing is protected: only demand and the channel cap limit the devices."


class NoFreeChannel(Note):
    def __str__(self) -> str:
        return "No usable channel is free in any pixel, so no device can be admitted."


class NoDemand(Note):
    def __str__(self) -> str:
        return "There is no demand, so no device is admitted; the admission ratio is given as 0."


class CoarsePixels(Note):
    pixel_km: float
    small: int
    stations: int
    least_pixels: int
    median_radius_km: float
    whole_pixels: bool

    def __str__(self) -> str:
        effect = (
            "The worst case of each whole pixel is taken, so the answer may be lower than it need be."
            if self.whole_pixels
            else "Coverage between the pixel centres is not protected, so the answer may be too high."
        )
        return (
            f"Pixels of {self.pixel_km:.3g} km are coarse for {self.small} of {self.stations} stations, whose "
            f"coverage radius is under {self.least_pixels} pixels (the median radius is {self.median_radius_km:.3g} "
            f"km). {effect}"
        )


class Subdivided(Note, severity="info"):
    across: int

    def __str__(self) -> str:
        return (
            f"Each pixel is protected as {self.across} by {self.across} parts, each at its worst point, with the "
            "pixel's devices spread evenly over them."
        )


class SampledTotal(Note):
    """Only results that an earlier release stored have this note."""

    homes: int

    def __str__(self) -> str:
        return (
            f"This total rests on a sample of {self.homes:,} homes, with a constraint for each pixel. Another sample "
            "can move such a total by a quarter or more. For one that can be quoted, solve again with "
            "protection.community_people = 20000."
        )


class RangeOfTheTotal(Note, severity="info"):
    homes: int
    width: float

    def __str__(self) -> str:
        return (
            f"The total is worked out from a sample of {self.homes:,} homes. Another sample would give a total within "
            f"{max(self.width, 0.001):.1%} of it, 19 times in 20. That range leaves out the error of the propagation "
            "models, which is larger."
        )


class TableForThisDemand(Note, severity="info"):
    """The load for which a power table was worked out."""

    demand: float

    def __str__(self) -> str:
        return (
            f"This table is worked out for a demand of {about(self.demand, 3)} devices, spread as the study spreads "
            "them and all sending at once at their permitted power. It is not shown to be safe for more, or for "
            "devices that gather in other places. It permits nothing where the study expects no devices."
        )


class TableIgnoresShares(Note, severity="warning"):
    """A class has a `least_share`, which only an optimum keeps."""

    def __str__(self) -> str:
        return (
            "A power table sets powers and not numbers of devices, so it does not keep a class's least share of its "
            "demand. Give that class a greater weight instead."
        )


class WideRange(Note, severity="warning"):
    homes: int
    width: float

    def __str__(self) -> str:
        apart = f"{self.width:.0%}" if self.width < 1 else f"a factor of {1 + self.width:.2g}"
        return (
            f"The total is uncertain, so quote its range. With {self.homes:,} homes the solve has used the work or the "
            f"time that it is allowed, and another sample could still give a total that differs by {apart}."
        )


class PixelsAlone(Note):
    def __str__(self) -> str:
        return (
            "Each pixel is protected by itself, because protection.community_people is 0, as it is in scenarios that "
            "were saved before there were communities. A few homes on high ground can then close a channel to a city, "
            "and a larger sample finds more of them, so the total can be lower than its range suggests."
        )


class TimeLimit(Note, severity="warning"):
    gap: float

    def __str__(self) -> str:
        short = f", and may be up to {self.gap:.1%} below it" if self.gap else ""
        return f"The time limit stopped the solver. The allocation keeps its constraint, but is not the optimum{short}."


class WideGap(Note):
    gap: float
    asked: float

    def __str__(self) -> str:
        return f"The solver stopped with a proved gap of {self.gap:.2%}, short of the {self.asked:.2%} asked for."


class SharesNotMet(Note, severity="warning"):
    met: float
    short: tuple[tuple[str, float, float], ...]
    """A class's name, the share that it gets, and its least share."""

    def __str__(self) -> str:
        each = "; ".join(f"{name} gets {share:.1%} of its demand, not {least:.1%}" for name, share, least in self.short)
        return (
            f"The least shares cannot all be met. The most that was found is {self.met:.1%} of each, and "
            f"this allocation gives that: {each}."
        )


class SimplexFailed(Note, severity="info"):
    status: str

    def __str__(self) -> str:
        return f"The simplex solver HiGHS could not finish ({self.status}), so the slower first-order method was used."


# ----------------------------------------------------------------------------------------------------------------------
# The note on a result whose files were edited after tvws saved them.
#
# Its sentence must stay as it is, because the first release stored only the sentence, and is recognised by it.


class Changed(Note, severity="warning"):
    file: str

    def __str__(self) -> str:
        return (
            f"{self.file} was changed after it was saved, so the stored figures and status may no longer describe it."
        )
