"""Notes on reading a grid of elevation, signals or people: what was repaired in it, and what looks implausible.

Each class is one kind of note, and its `__str__` says what it means. docs/elevation.md lists the checks and repairs.
"""

from tvws.core.notes.note import Note
from tvws.core.notes.phrases import Few, count, listed, percent


class HolesFilled(Note):
    cells: int
    area_km2: float

    def __str__(self) -> str:
        return (
            "The elevation grid has small holes on land, which were filled from their edges: "
            f"{count(self.cells, 'cell')}, {self.area_km2:,.1f} km² in all."
        )


class LakesLevelled(Note, severity="info"):
    area_km2: float

    def __str__(self) -> str:
        return (
            f"The elevation grid has no data on {self.area_km2:,.1f} km² of lakes. They were given the height of their "
            "shores."
        )


class SpikesRemoved(Note):
    cells: int

    def __str__(self) -> str:
        cells = count(self.cells, "cell")
        return f"Lone spikes or pits in the elevation grid were levelled with the ground around them: {cells}."


class UndeclaredNoData(Note):
    file: str
    value: float

    def __str__(self) -> str:
        return f"{self.file}: cells of {self.value:.10g} were read as having no data, though the file does not say so."


class ZerosAreMissing(Note):
    area_km2: float

    def __str__(self) -> str:
        return (
            f"The elevation grid holds exactly 0 on {self.area_km2:,.0f} km² of land amid high ground. That was read "
            "as missing ground, not as sea level."
        )


class HeightsInFeet(Note, severity="info"):
    file: str

    def __str__(self) -> str:
        return f"The heights of {self.file} are stated to be in feet. They were converted to metres."


class HeightUnitAssumed(Note, severity="warning"):
    file: str

    def __str__(self) -> str:
        return (
            f"{self.file} gives positions in feet and no unit for its heights, which were read as metres. To state "
            'their unit, set terrain.elevation_unit = "ft" or "m".'
        )


class GroundInFeet(Note, severity="warning"):
    count: int
    sites: int
    station: str
    grid_m: float
    ground_m: float

    def __str__(self) -> str:
        return (
            f"The elevation grid seems to be in feet, and was read as metres. At {self.count:,} of "
            f"{count(self.sites, 'site')} its height is about 3.28 times the ground height in the station file. At "
            f"{self.station} the grid has {self.grid_m:,.0f} and the station file {self.ground_m:,.0f} m. "
            'If the grid is in feet, set terrain.elevation_unit = "ft".'
        )


class GroundDisagrees(Note, severity="warning"):
    count: int
    sites: int
    station: str
    grid_m: float
    antenna_m: float

    def __str__(self) -> str:
        return (
            f"The elevation grid disagrees with the station file at {self.count:,} of {count(self.sites, 'site')}: "
            f"{self.station} has its antenna {self.antenna_m:,.0f} m above sea level, and the grid has "
            f"{self.grid_m:,.0f} m there. Check that the grid holds heights, that terrain.elevation_unit is right, "
            "and that the stations' positions and units are right."
        )


class LikeAPicture(Note, severity="warning"):
    file: str

    def __str__(self) -> str:
        return (
            f"{self.file} looks like a picture of relief, in shades from 0 to 255, and was read as heights in metres. "
            'Give the grid that it was drawn from. If these are heights, set terrain.elevation_unit = "m".'
        )


class GroundTooSteep(Note, severity="warning"):
    share: float

    def __str__(self) -> str:
        return (
            f"{percent(self.share)} of the elevation grid's land is steeper than 45°, which is implausible. If "
            'its heights are in feet, set terrain.elevation_unit = "ft".'
        )


class SeaAboveZero(Note, severity="warning"):
    height_m: float

    def __str__(self) -> str:
        return (
            f"The elevation grid has the open sea at {self.height_m:,.0f} m, so it does not hold heights above sea "
            "level. It may hold heights above the ellipsoid, or be a picture."
        )


class HeightsAboveEllipsoid(Note):
    file: str

    def __str__(self) -> str:
        return (
            f"{self.file} holds heights above the ellipsoid, going by its name or its tags. They were read as above "
            "sea level, which may be 100 m higher or lower. That misplaces coasts, and antennas that are given above "
            "sea level: convert the grid to a geoid such as EGM2008."
        )


class LayersLeftOut(Note, severity="info"):
    files: Few[str]

    def __str__(self) -> str:
        return f"Going by their names, these files are masks or other layers and were not read: {listed(self.files)}."


class LayersDisagree(Note, severity="warning"):
    file: str
    other: str
    apart_m: float

    def __str__(self) -> str:
        return (
            f"{self.file} and {self.other} cover the same ground, and differ by {self.apart_m:,.0f} m or more on a "
            "tenth of it. The first was taken. If the other is meant, give it alone as terrain.elevation."
        )


class GroundCoarsened(Note):
    cell_km: float
    step_km: float

    def __str__(self) -> str:
        return (
            f"To fit in memory, the terrain was read every {self.cell_km:.2g} km, not every {self.step_km:g} km as "
            "terrain.step_km asks. A smaller region is read more finely."
        )


class BeyondSignalGrid(Note):
    file: str
    share: float

    def __str__(self) -> str:
        return f"{percent(self.share)} of the study's places lie beyond {self.file}, and get no signal from it."


class SignalGridElsewhere(Note, severity="warning"):
    file: str
    bounds: str

    def __str__(self) -> str:
        return f"{self.file} gives no signal anywhere in the region, so it protects nobody. It lies at {self.bounds}."


class SignalGridDoubted(Note, severity="warning"):
    file: str
    key: str
    read_as: str
    rises: bool
    beyond_free_space_db: float
    """By how much the strongest of the places that were tested exceed free space; negative where they are weaker."""

    def __str__(self) -> str:
        return (
            f"{self.problem} Check {self.key}.holds and {self.key}.offset_db, and the stations' positions and powers."
        )

    @property
    def problem(self) -> str:
        if self.rises:
            fault = "gives a signal that rises with the distance from its station"
        elif self.beyond_free_space_db > 0:
            fault = f"gives {self.beyond_free_space_db:,.0f} dB more signal than its stations could in free space"
        else:
            fault = f"stays some {-self.beyond_free_space_db:,.0f} dB under free space, even beside its station"
        return f"{self.file}, read as {self.read_as}, {fault}."
