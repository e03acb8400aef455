"""Notes on a station list: what became of its rows, its channel plan, its antennas and heights, and the rules that use
it.
"""

from tvws.core.notes.files import OnFile
from tvws.core.notes.note import Note
from tvws.core.notes.phrases import Few, count, either, listed, numbered

# ----------------------------------------------------------------------------------------------------------------------
# Notes on how a station list was read: what became of its rows, its channel plan, and its antenna patterns.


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


# ----------------------------------------------------------------------------------------------------------------------
# Notes on how the stations' heights were read, and on what was used for those that a list leaves out.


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


# ----------------------------------------------------------------------------------------------------------------------
# Notes on the FCC's rule and on exclusions.
#
# They tell the user how a device class was treated under the rule, and warn of an exclusion that cannot be what was
# meant. The names and fields of the classes are stored in results, so they do not change.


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
