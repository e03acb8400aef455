"""Notes on a study's settings: those that have no effect, lie outside a model's range, or leave some TV unprotected.

The names and fields of the classes are stored in results, so they do not change.
"""

from tvws.base.notes.lists import Few, listed
from tvws.base.notes.note import Note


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
