"""Notes on how positions were read, and on the map projection that they are drawn on."""

from tvws.base.notes.files import OnFile
from tvws.base.notes.lists import Few, listed
from tvws.base.notes.note import Note


class ZeroCoordinate(OnFile):
    """A latitude or longitude is exactly 0."""

    column: str
    rows: Few[int]

    def __str__(self) -> str:
        return f"{self.file}: {self.column} has exactly 0 in row {listed(self.rows)}: check that it is a true value."


class ReadInGrads(OnFile):
    """Angles were read in grads."""

    columns: str

    def __str__(self) -> str:
        return f'{self.file}: {self.columns} were read in grads. If they are degrees, set angles = "degrees".'


class ReadAsPacked(OnFile):
    """Angles were read as packed degrees, minutes and seconds."""

    columns: str

    def __str__(self) -> str:
        return (
            f"{self.file}: {self.columns} were read as packed degrees, minutes and seconds (DDMMSS). If they are "
            "degrees without their decimal point, set implied_decimals."
        )


class ForeignGridUnit(OnFile):
    """Eastings and northings are in another unit than their grid's."""

    stated: str
    own: str

    def __str__(self) -> str:
        return (
            f"{self.file}: the positions were read in {self.stated}, as stated; the grid's own unit is the {self.own}."
        )


class RoughDatumShift(OnFile):
    """A datum cannot be shifted accurately to WGS84."""

    system: str
    error_m: float | None

    def __str__(self) -> str:
        shift = "no datum shift is known" if self.error_m is None else "only a rough datum shift is known"
        error = "several hundred metres" if self.error_m is None else f"{self.error_m:g} m"
        return f"{self.file}: {shift} from {self.system} to WGS84 here, so positions may be off by {error}."


class AcrossTheAntimeridian(OnFile, severity="info"):
    """A shape was taken to cross the 180th meridian."""

    def __str__(self) -> str:
        return f"{self.file}: edges between the far east and the far west were taken to cross the 180th meridian."


class EdgePixelsSmaller(Note):
    """A region is so large that its projection shrinks the pixels at its edge."""

    radius_km: float
    share: float

    def __str__(self) -> str:
        return (
            f"The region reaches {self.radius_km:,.0f} km from its centre, so pixels at its edge cover up to "
            f"{100 * self.share:.2f} % less ground than their stated area. Distances are true."
        )
