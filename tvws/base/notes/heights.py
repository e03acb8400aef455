"""Notes on how the stations' heights were read, and what stood in for those not given."""

from tvws.base.notes.files import OnFile
from tvws.base.notes.lists import count, either


class HeightsUnreadable(OnFile):
    column: str
    rows: int

    def __str__(self) -> str:
        return f"{self.file}: {self.column} holds no height in {count(self.rows, 'row')}."


class HeightPerhapsUnread(OnFile):
    columns: str

    def __str__(self) -> str:
        return f"{self.file}: {self.columns} went unread. If it is a height_m or an effective_height_m, map it."


class MastFromSeaLevel(OnFile, severity="info"):
    antenna: str
    ground: str

    def __str__(self) -> str:
        return f"{self.file}: the mast height is {self.antenna} less {self.ground}."


class HeightsNotKnown(OnFile):
    markers: tuple[float, ...]
    column: str

    def __str__(self) -> str:
        return f'{self.file}: {either(self.markers)} in {self.column} was read as "not known".'


class EffectiveHeightAveraged(OnFile, severity="info"):
    columns: str

    def __str__(self) -> str:
        return f"{self.file}: the effective height is the mean of {self.columns}."


class MetresByCustom(OnFile):
    column: str
    quantity: str

    def __str__(self) -> str:
        return (
            f"{self.file}: {self.column} was read in metres, as is usual for it. If it is in feet, map it as "
            f"{self.quantity}_ft."
        )


class OnSomeStations(OnFile):
    stations: int
    used: int

    def __str__(self) -> str:
        return f"{self.file}: for {self.stations:,} of {count(self.used, 'station')} used, the file gives"


class MastForEffectiveHeight(OnSomeStations):
    def __str__(self) -> str:
        return f"{super().__str__()} no effective height, so the mast height was used."


class EffectiveHeightForMast(OnSomeStations):
    def __str__(self) -> str:
        return f"{super().__str__()} no mast height, so the effective height was used."


class MastAssumed(OnSomeStations):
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
    tallest_m: int

    def __str__(self) -> str:
        return f"{super().__str__()} a mast above {self.tallest_m} m: check that it is not in feet or above sea."
