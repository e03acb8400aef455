"""Notes on how the stations' heights were read, and on what was used for those that a list leaves out."""

from tvws.base.notes.files import OnFile
from tvws.base.notes.lists import count, either


class HeightsUnreadable(OnFile):
    """An optional column of heights has cells that cannot be read."""

    column: str
    rows: int

    def __str__(self) -> str:
        return f"{self.file}: {self.column} holds no height in {count(self.rows, 'row')}."


class HeightPerhapsUnread(OnFile):
    """A column that looks like a height was not read."""

    columns: str

    def __str__(self) -> str:
        return (
            f"{self.file}: {self.columns} may hold a height, but went unread. If it is the antenna's height above the "
            "ground or above average terrain, name it as height_m or effective_height_m in the column mapping."
        )


class MastFromSeaLevel(OnFile, severity="info"):
    """Mast heights were worked out from two heights above sea level."""

    antenna: str
    ground: str

    def __str__(self) -> str:
        return f"{self.file}: the mast height is {self.antenna} less {self.ground}."


class HeightsNotKnown(OnFile):
    """Some heights are markers for "not known"."""

    markers: tuple[float, ...]
    column: str

    def __str__(self) -> str:
        return f'{self.file}: {either(self.markers)} in {self.column} was read as "not known".'


class EffectiveHeightAveraged(OnFile, severity="info"):
    """Effective heights by bearing were averaged."""

    columns: str

    def __str__(self) -> str:
        return f"{self.file}: the effective height is the mean of {self.columns}."


class MetresByCustom(OnFile):
    """A height with no unit was read in metres."""

    column: str
    quantity: str

    def __str__(self) -> str:
        return (
            f"{self.file}: {self.column} was read in metres, as is usual for it. If it is in feet, map it as "
            f"{self.quantity}_ft."
        )


class OnSomeStations(OnFile):
    """A note about `stations` of the `used` stations. A subclass completes its sentence."""

    stations: int
    used: int

    def __str__(self) -> str:
        return f"{self.file}: for {self.stations:,} of {count(self.used, 'station')} used, the file gives"


class MastForEffectiveHeight(OnSomeStations):
    """The mast height was used as the effective height."""

    def __str__(self) -> str:
        return f"{super().__str__()} no effective height, so the mast height was used."


class EffectiveHeightForMast(OnSomeStations):
    """The effective height was used as the mast height."""

    def __str__(self) -> str:
        return f"{super().__str__()} no mast height, so the effective height was used."


class MastAssumed(OnSomeStations):
    """A mast height was assumed."""

    height_m: float

    def __str__(self) -> str:
        return f"{super().__str__()} no mast height, so {self.height_m:g} m was used."


class PlacedAboveSea(OnSomeStations, severity="info"):
    """Over terrain, antennas with no mast height were placed by their height above sea level."""

    least_m: float

    def __str__(self) -> str:
        return (
            f"{super().__str__()} no mast height, so the antenna was placed at its height above sea level, and at "
            f"least {self.least_m:g} m above the ground."
        )


class MastTooTall(OnSomeStations):
    """Some masts are taller than any that exists."""

    tallest_m: int

    def __str__(self) -> str:
        return f"{super().__str__()} a mast above {self.tallest_m} m: check that it is not in feet or above sea."
