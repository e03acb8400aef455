"""Notes on where the TV signals came from, and on judging an allocation under another scenario than its own.

Each class is one kind of note, and its `__str__` says what it means.
"""

from tvws.base.notes.note import Note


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
