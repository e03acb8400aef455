"""Notes on the FCC's rule and on exclusions.

They tell the user how a device class was treated under the rule, and warn of an exclusion that cannot be what was
meant. The names and fields of the classes are stored in results, so they do not change.
"""

from tvws.base.notes.files import OnFile
from tvws.base.notes.lists import Few, listed
from tvws.base.notes.note import Note


class FccEdition(Note, severity="info"):
    edition: str

    def __str__(self) -> str:
        return (
            f"The FCC rule here is {self.edition}. It leaves out later amendments, the channels that are closed to "
            "portable devices, the limits on antenna height and spectral density, the uncertainty of a device's "
            "position, and protected users other than TV unless you add them as exclusions."
        )


class CountsAsFixed(Note):
    device: str
    power_dbm: float
    height_m: float

    def __str__(self) -> str:
        return (
            f'The FCC rule allows portable devices 20 dBm at most. At {self.power_dbm:g} dBm the class "{self.device}" '
            f"counts as a fixed device, and its height of {self.height_m:g} m as its height above average terrain."
        )


class LessCongestedOnly(Note, severity="info"):
    device: str
    power_dbm: float

    def __str__(self) -> str:
        return (
            f"The FCC rule permits more than 4 W only in less congested areas. At {self.power_dbm:g} dBm the class "
            f'"{self.device}" gets channels only where at least half of the TV channels in their band are open to it.'
        )


class HeldTo4W(Note, severity="info"):
    device: str
    channels: Few[str]

    def __str__(self) -> str:
        return (
            f'The FCC rule permits at most 4 W from 602 to 620 MHz, so the class "{self.device}" may not use these '
            f"channels: {listed(self.channels)}."
        )


class TooLoudForTheFcc(Note, severity="warning"):
    device: str
    power_dbm: float

    def __str__(self) -> str:
        return (
            f'The FCC rule permits no power above 40 dBm, so the class "{self.device}", at {self.power_dbm:g} dBm, '
            "gets no channel."
        )


class ContoursWithoutGround(Note):
    stations: int

    def __str__(self) -> str:
        return (
            f"The elevation grid does not reach all around {self.stations:,} of the stations. On the bearings "
            "where terrain is missing, their FCC contours use the effective height from the station file."
        )


class BarsNothing(Note):
    exclusion: str

    def __str__(self) -> str:
        return (
            f"The exclusion {self.exclusion} bars no usable channel in any pixel. If it should, check its channels, "
            "and the sign and order of its coordinates."
        )


class ShapelessFeatures(OnFile):
    features: Few[int]

    def __str__(self) -> str:
        return f"{self.file}: these features have no shape, so they bar no channel: {listed(self.features)}."


class EveryChannelBarred(OnFile, severity="info"):
    def __str__(self) -> str:
        return f"{self.file}: no column lists the channels to bar, so every channel is barred."
