"""Notes on how a station list was read: what became of its rows, its channel plan, and its antenna patterns."""

from tvws.base.notes.files import OnFile
from tvws.base.notes.lists import Few, count, listed, numbered
from tvws.base.notes.note import Note


class Tally(OnFile, severity="info"):
    """How many rows have each status."""

    statuses: tuple[tuple[str, int], ...]

    def __str__(self) -> str:
        tally = ", ".join(f"{number:,} {status}" for status, number in self.statuses)
        return f"{self.file}: {count(sum(number for _, number in self.statuses), 'row')}: {tally}."


class NoStationNear(OnFile, severity="warning"):
    """No station lies near the region."""

    reach_km: float

    def __str__(self) -> str:
        return (
            f"{self.file}: no usable station lies within {self.reach_km:g} km of the region, so every channel is free."
        )


class OffTheAir(OnFile):
    """Stations were left out because their status says that they have closed."""

    column: str
    cells: Few[str]
    rows: Few[int]
    reference: str

    def __str__(self) -> str:
        return (
            f"{self.file}: stations were left out because {self.column} has {listed(self.cells)} "
            f"({numbered(self.rows)}). "
            f"To protect them too, set ignore = {self.reference}."
        )


class UnreadableButFar(OnFile, severity="info"):
    """Some rows cannot be read, but lie too far away to matter."""

    rows: Few[int]

    def __str__(self) -> str:
        return f"{self.file}: {numbered(self.rows)} cannot be read, but would lie too far from the region to matter."


class SignPerhapsLost(OnFile):
    """Some far rows would be near if a coordinate had the other sign."""

    rows: Few[int]

    def __str__(self) -> str:
        return (
            f"{self.file}: some stations were left out as too far away, but would be near the region if their latitude "
            f"or longitude has the wrong sign. Check {numbered(self.rows)}."
        )


class PlanChosen(OnFile, severity="info"):
    """The channel plan was chosen from the file and the place."""

    plan: str

    def __str__(self) -> str:
        return f"{self.file}: the {self.plan} channel plan was chosen, as the one that fits the file and place."


class OutsideThePlan(OnFile):
    """Some stations are on channels that the plan lacks."""

    plan: str
    rows: Few[int]

    def __str__(self) -> str:
        return f"{self.file}: stations outside the {self.plan} plan are not protected ({numbered(self.rows)})."


class ForeignPlan(Note, severity="warning"):
    """The stations' channel numbers stand for other frequencies in the plan that is usual where the region lies."""

    given: str
    usual: str

    def __str__(self) -> str:
        return (
            f'The channels were read by the {self.given} plan, but the region seems to lie where "{self.usual}" is '
            "used, in which the same numbers are other frequencies. Check layout.channel_plan."
        )


class PowerChosen(OnFile, severity="info"):
    """Of several columns of power, one was read."""

    column: str

    def __str__(self) -> str:
        return f"{self.file}: of the columns that give a power, only {self.column} was read."


class StrongerPolarisation(OnFile, severity="info"):
    """Of two polarisations, the stronger was taken."""

    def __str__(self) -> str:
        return f"{self.file}: where a station sends in both polarisations, the stronger was taken."


class PatternAsField(OnFile):
    """A pattern was read as relative field."""

    columns: str

    def __str__(self) -> str:
        return f"{self.file}: the pattern in {self.columns} was read as the field relative to its peak."


class PatternAsAttenuation(OnFile):
    """A pattern was read as attenuation."""

    columns: str

    def __str__(self) -> str:
        return f"{self.file}: the pattern in {self.columns} was read in dB below its peak."


class PatternAsGain(OnFile):
    """A pattern was read as gains, and scaled so that its peak has the station's stated power."""

    columns: str

    def __str__(self) -> str:
        return (
            f"{self.file}: the antenna pattern in {self.columns} was read as gains in dB. The station's power was "
            "taken to be that on the bearing of the greatest gain."
        )


class PatternAsPower(OnFile):
    """A pattern was read as the power relative to its peak."""

    columns: str

    def __str__(self) -> str:
        return f"{self.file}: the antenna pattern in {self.columns} was read as the power relative to its peak."


class PatternInPairs(OnFile, severity="info"):
    """A pattern was read as pairs of a bearing and a value."""

    columns: str

    def __str__(self) -> str:
        return f"{self.file}: the antenna pattern in {self.columns} was read as pairs of a bearing and its value."


class PatternRepeatsNorth(OnFile):
    """A list of values was read as running from 0° to 360° inclusive."""

    columns: str

    def __str__(self) -> str:
        return (
            f"{self.file}: the values in {self.columns} were read in equal steps clockwise from 0° to 360°, since the "
            "last value repeats the first."
        )


class VerticalPatternUnread(OnFile, severity="info"):
    """Columns were recognised as a vertical pattern, which the models do not use."""

    columns: str

    def __str__(self) -> str:
        return (
            f"{self.file}: the pattern in {self.columns} was taken to be a vertical one, by the angle from the "
            "horizon, and was not used. tvws applies only the horizontal pattern, by bearing."
        )


class PatternFromBeamwidth(OnFile):
    """Patterns were made from a bearing and a beamwidth. `assumed` of the `stations` give no front-to-back ratio."""

    columns: str
    stations: int
    assumed: int
    front_to_back_db: float

    def __str__(self) -> str:
        ratio = f" For {self.assumed:,} of them a front-to-back ratio of {self.front_to_back_db:g} dB was assumed."
        return (
            f"{self.file}: the antenna patterns of {count(self.stations, 'station')} were made from the bearing and "
            f"the half-power beamwidth in {self.columns}.{ratio * bool(self.assumed)}"
        )


class PolarisationUnknown(OnFile, severity="info"):
    """Some cells of the column of polarisations were not understood."""

    column: str
    cells: Few[str]

    def __str__(self) -> str:
        return (
            f"{self.file}: {self.column} has {listed(self.cells)}, which tvws does not know as a polarisation. Those "
            "stations are treated as having none stated. Write H or V."
        )


class CellsFromAbove(OnFile):
    """Some rows leave out what they share with their station's earlier rows, and took it from those."""

    rows: Few[int]

    def __str__(self) -> str:
        return (
            f"{self.file}: {numbered(self.rows)} took the channel, position or other cells that were left out from an "
            "earlier row of the same station, as a further site or channel of it."
        )


class ReadAsTvStudy(OnFile, severity="info"):
    """The file was recognised as the parameters file of the FCC's TVStudy program."""

    def __str__(self) -> str:
        return (
            f"{self.file} was read as the output of the FCC's TVStudy: longitudes are positive to the west, ERP is in "
            "kW and heights are in metres, unless the scenario says otherwise."
        )


class ValuesInEvenSteps(OnFile):
    """The values in one cell were spread evenly around the compass."""

    column: str

    def __str__(self) -> str:
        return f"{self.file}: the values in {self.column} were read in even steps clockwise from north."


class ColumnsInEvenSteps(OnFile):
    """Columns with no header were spread evenly around the compass."""

    columns: str

    def __str__(self) -> str:
        return f"{self.file}: {self.columns} were read as bearings in even steps clockwise from north."


class NetworksNotNamed(Note, severity="warning"):
    """Stations share channels, but the list names no single-frequency network."""

    channels: int

    def __str__(self) -> str:
        return (
            "Do any stations send together as a single-frequency network? That is usual under this channel plan, and "
            f"stations share {count(self.channels, 'channel')}, but the station file names no network. So "
            "protection.other_stations counts them all as interfering, and leaves homes between them unprotected. Add "
            "a column network, with the same name for the stations of one network and another name for any other."
        )
