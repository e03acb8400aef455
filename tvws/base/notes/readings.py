"""Notes on a file of field measurements, and on how far a calibration that is fitted to them can be trusted."""

from tvws.base.notes.files import OnFile
from tvws.base.notes.lists import Few, count, listed, numbered
from tvws.base.notes.note import Note


class ReadingsLeftOut(OnFile):
    """Rows were left out. `first` gives the reason for the first of them."""

    rows: Few[int]
    first: str

    def __str__(self) -> str:
        return f"{self.file}: {numbered(self.rows)} left out. In row {self.rows.first[0]}, {self.first}."


class NamesUnknown(OnFile):
    """The column of stations names none of the scenario's."""

    column: str
    names: Few[str]

    def __str__(self) -> str:
        return (
            f"{self.file}: {self.column} names no station of the scenario ({listed(self.names)}), so each reading is "
            "taken to be of the strongest station on its channel."
        )


class FloorSuspected(OnFile, severity="warning"):
    """Many readings share the weakest level, which may be the meter's floor."""

    level: float
    readings: int

    def __str__(self) -> str:
        return (
            f"{self.file}: {self.readings:,} readings are exactly {self.level:g}, and none is weaker. They were "
            f"used as true levels. If the meter cannot measure anything weaker, name {self.level:g} as its floor."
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
    """Some readings lie outside the elevation grid."""

    readings: int
    total: int

    def __str__(self) -> str:
        return (
            f"The elevation grid has no height under {self.readings:,} of {count(self.total, 'reading')}, or under "
            "their stations. Those are predicted by P.1546 over a smooth earth, as they would be in a solve."
        )


class ReadingsOffSignalGrid(Note):
    """Some readings lie outside the user's signal grids."""

    readings: int

    def __str__(self) -> str:
        return f"Your signal grids have no value at {count(self.readings, 'reading')}, which their figures leave out."


class FewPlaces(Note, severity="warning"):
    """There are too few places for a calibration."""

    places: int
    wanted: int

    def __str__(self) -> str:
        return (
            f"Too few places were measured: a calibration from {self.places} may not hold for the whole region. "
            f"Measure at {self.wanted} or more places, well apart."
        )


class OneMast(Note, severity="warning"):
    """Nearly all readings are of one mast."""

    station: str

    def __str__(self) -> str:
        return (
            f"All or nearly all readings are of one mast ({self.station}). Any error in its listed power or "
            "antenna pattern is part of the calibration, which may therefore not hold for the other stations."
        )


class NearMasts(Note, severity="warning"):
    """Nearly all readings are close to their masts."""

    within_km: float

    def __str__(self) -> str:
        return (
            f"Nine places in ten lie within {self.within_km:.0f} km of their mast. The calibration may not hold "
            "at the edge of coverage, which is where the number of devices is decided."
        )


class MostlyCensored(Note, severity="warning"):
    """Most readings are only bounds."""

    share: float

    def __str__(self) -> str:
        return (
            f"{self.share:.0%} of the places are beyond the meter's range, so the fit rests on the errors being "
            "normally distributed."
        )


class OffsetSuspect(Note, severity="warning"):
    """The fitted offset is implausibly large."""

    offset_db: float

    def __str__(self) -> str:
        return (
            f"An offset of {self.offset_db:+.0f} dB is more than the terrain usually explains. Check the readings' "
            "unit and height, and the stations' powers and patterns, before you use it."
        )
