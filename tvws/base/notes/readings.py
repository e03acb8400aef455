"""Notes on measured signals, and on what may be made of a fit to them."""

from tvws.base.notes.files import OnFile
from tvws.base.notes.lists import Few, count, listed, numbered
from tvws.base.notes.note import Note


class ReadingsLeftOut(OnFile):
    """`first` says why the first of the rows was."""

    rows: Few[int]
    first: str

    def __str__(self) -> str:
        return f"{self.file}: {numbered(self.rows)} left out. In row {self.rows.first[0]}, {self.first}."


class NamesUnknown(OnFile):
    column: str
    names: Few[str]

    def __str__(self) -> str:
        return (
            f"{self.file}: {self.column} names no station of the scenario ({listed(self.names)}), so each reading is "
            "taken to be of the strongest station on its channel."
        )


class FloorSuspected(OnFile, severity="warning"):
    level: float
    readings: int

    def __str__(self) -> str:
        return (
            f"{self.file}: {self.readings:,} readings are exactly {self.level:g}, and none is weaker. They were "
            f"believed. If that is all that the meter can tell, name {self.level:g} as its floor."
        )


class PlaceholderSuspected(OnFile, severity="warning"):
    """One level stands at far more places than any other, though it is not the weakest."""

    level: float
    readings: int

    def __str__(self) -> str:
        return (
            f"{self.file}: {self.readings:,} readings at different places are exactly {self.level:g}. They were used "
            "as they stand. If the meter writes that value when it has no lock or is overloaded, replace it with a "
            f"bound such as <{self.level:g}, or remove those rows."
        )


class ScaledToChannel(OnFile):
    """Levels in a narrow bandwidth were raised to those of the whole channel. The figures are of the narrowest."""

    column: str
    bandwidth_khz: float
    correction_db: float

    def __str__(self) -> str:
        return (
            f"{self.file}: {self.column} was read as the level in a bandwidth of {self.bandwidth_khz:g} kHz, and "
            f"{self.correction_db:.1f} dB was added to give that of the whole channel. This holds for the mean level "
            "of a digital signal, and not for a peak detector's or a pilot's."
        )


class ReadingsOffGround(Note):
    readings: int
    total: int

    def __str__(self) -> str:
        return (
            f"The elevation grid has no height under {self.readings:,} of {count(self.total, 'reading')}, or under "
            "their stations. P.1546 on flat ground stands in for them, as it does in the solve."
        )


class ReadingsOffSignalGrid(Note):
    readings: int

    def __str__(self) -> str:
        return f"Your signal grids have no value at {count(self.readings, 'reading')}, which their figures leave out."


class FewPlaces(Note, severity="warning"):
    places: int
    wanted: int

    def __str__(self) -> str:
        return (
            f"Too few places: a fit to {self.places} does not carry to the region. Measure at {self.wanted} or more, "
            "well apart."
        )


class OneMast(Note, severity="warning"):
    station: str

    def __str__(self) -> str:
        return (
            f"All or nearly all readings are of one mast ({self.station}). The fit holds the errors of its "
            "power and antenna, and does not carry to the region."
        )


class NearMasts(Note, severity="warning"):
    within_km: float

    def __str__(self) -> str:
        return (
            f"Nine places in ten lie within {self.within_km:.0f} km of their mast. The fit does not carry to the "
            "region, where the edge of coverage decides the answer."
        )


class MostlyCensored(Note, severity="warning"):
    share: float

    def __str__(self) -> str:
        return (
            f"{self.share:.0%} of the places are beyond the meter's range, so the fit rests on the errors being "
            "normally distributed."
        )


class OffsetSuspect(Note, severity="warning"):
    offset_db: float

    def __str__(self) -> str:
        return (
            f"An offset of {self.offset_db:+.0f} dB is more than the ground usually explains. Check the readings' "
            "unit and height, and the stations' powers and patterns, before you use it."
        )
