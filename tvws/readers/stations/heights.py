"""Read the height of each station's antenna.

Lists give it above the ground (the mast height), above average terrain (the effective height, or HAAT), above sea
level, or in a mixture of these. One taken for another is wrong by the height of the hill, so a column whose kind is in
doubt is asked about. Heights that are left out are filled in from the others, with a note.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tvws.core.errors import InputError
from tvws.core.notes import Note
from tvws.core.notes.phrases import count
from tvws.core.notes.stations import (
    EffectiveHeightAveraged,
    EffectiveHeightForMast,
    HeightPerhapsUnread,
    HeightsNotKnown,
    HeightsUnreadable,
    MastAssumed,
    MastForEffectiveHeight,
    MastFromSeaLevel,
    MastTooTall,
    MetresByCustom,
    PlacedAboveSea,
)
from tvws.core.units import Bools, Floats
from tvws.readers.tables.advice import ask_for
from tvws.readers.tables.cells import are_markers, distinct
from tvws.readers.tables.headers import ABOVE_SEA, LENGTH_UNITS, bearing_deg, polarisation, says, squash
from tvws.readers.tables.mapping import TO_FILL_IN, Choice, quote
from tvws.readers.tables.table import Column, Faults, Table

HEIGHT_KEYS = tuple(
    f"{quantity}_{unit}"
    for quantity in ("height", "effective_height", "height_above_sea", "ground_elevation")
    for unit in LENGTH_UNITS
)

_FOOT_M = 0.3048
_DEFAULT_MAST_M = 10
_TALLEST_MAST_M = 700
_RANGES_M = {"height": (0, 3000), "effective_height": (-3000, 5000)}
_ALTITUDE_RANGE_M = (-500, 9000)
_DATUMS = {
    "ground": "m?(?:agl|ag|aboveground(?:level)?|ground|gnd|g|mast|sol)",
    "sea": f"m?(?:{ABOVE_SEA}|sea(?:level)?|s)",
    "terrain": "m?(?:e?haat|aat|heff|eff|effective|aboveaverageterrain)",
}
_SEA_IN_TITLE = f"heights?( [a-z]+){{0,5}} m?({ABOVE_SEA}|sea level)"
_LIKE_A_HEIGHT = re.compile("height|haat|agl|hgt|eff.*h|h.*eff|^h_", re.I)
_METRIC_BY_CUSTOM = re.compile("haat|heff|^rc|magl|masl|^hgtagl|^effhgt")  # the FCC's and the ITU's field names


@dataclass(frozen=True)
class Heights:
    """The heights of every row of a station list, in metres. Each array has shape [rows].

    Attributes
    ----------
    given_mast_m, given_effective_m
        The antenna's height above the ground and above average terrain, as the file gives them. 0 is not known.
    above_sea_m
        The antenna's height above sea level. NaN is not known.
    default_mast_m
        The mast height of a station for which nothing better is known.
    faults
        Why the heights of some rows cannot be read.
    terrain
        Whether the study has an elevation grid.
    """

    given_mast_m: Floats
    given_effective_m: Floats
    above_sea_m: Floats
    default_mast_m: float
    faults: Faults
    terrain: bool

    @property
    def mast_m(self) -> Floats:
        """The height above the ground that the study uses."""
        fallback_m = np.where(self._effective_as_mast, self.given_effective_m, self.default_mast_m)
        return np.where(self.given_mast_m == 0, fallback_m, self.given_mast_m)

    @property
    def effective_m(self) -> Floats:
        """The height above average terrain that the study uses."""
        return np.where(self.given_effective_m == 0, self.mast_m, self.given_effective_m)

    @property
    def _placed_above_sea(self) -> Bools:
        return np.isfinite(self.above_sea_m) & self.terrain

    @property
    def _effective_as_mast(self) -> Bools:
        """Over terrain, a mast as tall as the effective height would lift an antenna whose true height is known."""
        return (self.given_effective_m > 0) & ~self._placed_above_sea

    def notes(self, file: str, used: Bools) -> list[Note]:
        """Return notes on the heights that were filled in, for the rows that are marked in `used`."""
        no_mast = self.given_mast_m == 0
        cases: dict[Callable[[str, int, int], Note], Bools] = {
            MastForEffectiveHeight: (self.given_effective_m == 0) & (not self.terrain),
            EffectiveHeightForMast: no_mast & self._effective_as_mast,
            partial(MastAssumed, height_m=self.default_mast_m): no_mast
            & ~self._effective_as_mast
            & ~self._placed_above_sea,
            partial(PlacedAboveSea, least_m=self.default_mast_m): no_mast & self._placed_above_sea,
            partial(MastTooTall, tallest_m=_TALLEST_MAST_M): self.given_mast_m > _TALLEST_MAST_M,
        }
        return [kind(file, int(rows[used].sum()), int(used.sum())) for kind, rows in cases.items() if rows[used].any()]


def read_heights(table: Table, terrain: bool) -> Heights:
    """Read every row's heights, from whichever kinds the list gives.

    Parameters
    ----------
    table
        The station list. The columns that are read are recorded in it, with notes on how.
    terrain
        Whether the study has an elevation grid. If so, a height above sea level is enough by itself.

    Returns
    -------
    Heights
        The heights in metres.
    """
    assumed_m = table.mapping.whole_number("assumed_height_m", 1, 3000)
    mast, effective = table.find("height"), table.find("effective_height", several=True)
    unknown_m = np.zeros(len(table))
    effective_m, faults = _lengths_m(table, effective) if effective else (unknown_m, {})
    datum = _datum_column(table) if mast else None
    if mast:
        mast_m, mast_faults = _lengths_m(table, mast)
    elif table.candidates("height_above_sea") and table.candidates("ground_elevation"):
        mast_m, mast_faults = _above_ground_m(table)
    elif effective or assumed_m:
        mast_m, mast_faults = unknown_m, {}
    elif terrain and (antenna := table.find("height_above_sea")):
        mast_m, mast_faults = unknown_m, _lengths_m(table, antenna)[1]
    elif above_sea := table.candidates("height_above_sea"):
        raise table.ask(
            f"{table.title(above_sea[0].place)} is a height above sea level, and not above the ground. Name the "
            "column of the height above ground or of the ground's elevation, or state one mast height for all.",
            {"height_m": TO_FILL_IN},
            {"ground_elevation_m": TO_FILL_IN},
            _one_for_all(table),
        )
    else:
        what = "the antenna's height above ground" + (", sea" if terrain else "") + " or average terrain"
        keys = ["height_m", "height_ft", "effective_height_m", *["height_above_sea_m"] * terrain]
        has_numbers = any(np.isfinite(table.glance(place)).any() for place in table.spare())
        raise ask_for(table, what, *([key] for key in keys if has_numbers), last=[_one_for_all(table)])
    if not (mast and effective):
        _note_unread_heights(table)
    mast_m, effective_m = np.nan_to_num(mast_m), np.nan_to_num(effective_m)
    heights = Heights(mast_m, effective_m, unknown_m, assumed_m or _DEFAULT_MAST_M, faults | mast_faults, terrain)
    if mast and datum is not None:
        return _by_datum(table, heights, mast.place, datum, bool(terrain or assumed_m), terrain)
    if mast and not mast.mapped:
        _check_above_ground(table, mast, mast_m)
    return replace(heights, above_sea_m=_above_sea_m(table, mast_m, terrain))


def _one_for_all(table: Table) -> Choice:
    return table.mapping.choice("One mast height for all", {"assumed_height_m": 100}, complete=False)


def _datum_column(table: Table) -> int | None:
    """The column that says, row by row, what each height is measured from."""
    for place in {*table.spare(), *(column.place for column in table.candidates("height_above_sea"))}:
        if says(table.headers[place], f"{ABOVE_SEA}|agl|sea") and table.is_flag(place):
            raise table.doubt([place], "may say what each height is measured from. Write AGL, AMSL or HAAT in it.")
    for place in table.spare():
        found, is_titled = table.words(place), says(table.headers[place], "height|hgt|ht|vertical")
        known = [word for word in found if _datum(word) and (is_titled or len(word) > 2)]
        if 2 * len(known) > len(found) and not says(table.headers[place], "site|ground|elevation|altitude"):
            table.adopt("height_datum", place)
            break
        if is_titled and len(found) > 1 and says(table.headers[place], "type|datum|ref|reference|basis|kind|above"):
            raise table.doubt([place], "may say what each height is measured from. Write AGL, AMSL or HAAT in it.")
    column = table.find("height_datum")
    return column.place if column else None


def _datum(word: str) -> str:
    return next((datum for datum, names in _DATUMS.items() if re.fullmatch(names, word)), "")


def _by_datum(table: Table, read: Heights, mast: int, place: int, may_lack_mast: bool, terrain: bool) -> Heights:
    """Sorts what was read as the mast height into the three kinds of height."""
    kinds = {cell: _datum(squash(cell)) for cell in set(table.cells[place])}
    datums, given_m = np.array([kinds[cell] for cell in table.cells[place]]), read.given_mast_m
    from_sea = (datums == "sea") & (given_m != 0)
    effective_m = np.where(datums == "terrain", given_m, read.given_effective_m)
    mast_m = np.where(datums == "ground", given_m, 0)
    faults = table.blame((datums == "") & (given_m != 0), place, "which is none of AGL, AMSL and HAAT") | read.faults
    if from_sea.any() and (ground := table.find("ground_elevation")):
        ground_m = _lengths_m(table, ground)[0]
        mast_m = np.where(from_sea, np.nan_to_num(given_m - ground_m), mast_m)
        faults |= table.blame(from_sea & ~(given_m >= ground_m), mast, "which is not known to be above the ground")
    elif (from_sea & (effective_m == 0)).any() and not may_lack_mast:
        raise table.ask(
            f"{table.title(place)} has {quote(table.cells[place][from_sea.argmax()].strip())} for "
            f"{count(from_sea.sum(), 'row')}, so {table.title(mast)} is not above the ground there. Name the column of "
            "the ground's elevation, state one mast height for those rows, or give terrain.elevation.",
            {"ground_elevation_m": TO_FILL_IN},
            table.mapping.choice("One mast height for those rows", {"assumed_height_m": 100}, complete=False),
        )
    above_sea_m = np.where(from_sea, given_m, _above_sea_m(table, mast_m, terrain))
    return Heights(mast_m, effective_m, above_sea_m, read.default_mast_m, faults, terrain)


def _check_above_ground(table: Table, mast: Column, mast_m: Floats) -> None:
    """A mast does not grow with the hill that it stands on; a height above sea does."""
    if says(table.headers[mast.place], r"\w*agl|ground") or table.candidates("height_above_sea"):
        return
    reason = next(
        (f"may be above sea level, going by {quote(text)}" for text in table.above if says(text, _SEA_IN_TITLE)), None
    )
    if (found := table.candidates("ground_elevation")) and found[0].meaning.unit == mast.meaning.unit:
        given, ground = table.glance(mast.place), table.glance(found[0].place)
        both = (given > 0) & (ground > 0)
        follows = both.sum() >= 3 and (given > ground)[both].all() and np.median(ground[both] / given[both]) > 0.5
        is_above_sea = follows and mast_m.max() > 350
        reason = f"exceeds {table.title(found[0].place)} in every row, as if above sea" if is_above_sea else None
    if reason:
        unit, reference = mast.meaning.unit or "m", table.reference(mast.place)
        choices = {f"height_above_sea_{unit}": reference}, {f"height_{unit}": reference}
        raise table.ask(f"{table.title(mast.place)} {reason}.", *choices)


def _above_sea_m(table: Table, mast_m: Floats, terrain: bool) -> Floats:
    """It counts only with terrain, so without it nothing in these columns is remarked on. 0 is not known."""
    read_m = {}
    for quantity in ("height_above_sea", "ground_elevation"):
        read_m[quantity], notes = np.full(len(table), np.nan), len(table.notes)
        try:
            if column := table.find(quantity):
                read_m[quantity], faults = _lengths_m(table, column)
                if faults:
                    table.note(HeightsUnreadable, table.title(column.place), len(faults))
        except InputError:
            if terrain:
                raise
        if not terrain:
            del table.notes[notes:]
    antenna_m, ground_m = (np.where(values == 0, np.nan, values) for values in read_m.values())
    return np.where(np.isnan(antenna_m) & (mast_m > 0), ground_m + mast_m, antenna_m)


def _note_unread_heights(table: Table) -> None:
    likely = [place for place in table.spare() if _LIKE_A_HEIGHT.search(table.headers[place])]
    if likely:
        table.note(HeightPerhapsUnread, table.title(*likely))


def _above_ground_m(table: Table) -> tuple[Floats, Faults]:
    antenna, ground = table.find("height_above_sea"), table.find("ground_elevation")
    assert antenna and ground
    (antenna_m, faults), (ground_m, ground_faults) = _lengths_m(table, antenna), _lengths_m(table, ground)
    table.note(MastFromSeaLevel, table.title(antenna.place), table.title(ground.place))
    below = table.blame(antenna_m < ground_m, antenna.place, "which is below the ground")
    return antenna_m - ground_m, below | ground_faults | faults


def _lengths_m(table: Table, column: Column) -> tuple[Floats, Faults]:
    """NaN where the cell is empty. Effective heights by bearing are averaged, as a height above average terrain is."""
    low_m, high_m = _RANGES_M.get(column.meaning.quantity, _ALTITUDE_RANGE_M)
    places = [place for place in column.places if bearing_deg(table.headers[place]) is not None]
    is_polarised = {polarisation(table.headers[place]) for place in column.places} == {"h", "v"} and not places
    if is_polarised:
        places = list(column.places)
    elif len(places) < 4:
        table.find(column.meaning.quantity)  # refuses two columns that are not by bearing
        places = [column.place]
    read = [table.numbers(place, LENGTH_UNITS) for place in places]
    column_unit = column.meaning.unit or _unstated_unit(table, column, *read[0])
    lengths = []
    faults: Faults = {}
    for place, (values, units) in zip(places, read, strict=True):
        length_m = np.where(np.where(units == "", column_unit, units) == "ft", values * _FOOT_M, values)
        unknown = are_markers(values) & (column.meaning.quantity != "ground_elevation" or np.abs(values) >= 999)
        if unknown.any():
            table.note(HeightsNotKnown, distinct(values[unknown]), table.title(place))
        wrong = ~unknown & ~((length_m >= low_m) & (length_m <= high_m) | table.missing(place, values))
        faults |= table.blame(wrong, place, f"which is not a height from {low_m} to {high_m} m")
        lengths.append(np.where(wrong | unknown, np.nan, length_m))
    if is_polarised:
        return np.fmax.reduce([np.where(each == 0, np.nan, each) for each in lengths]), faults
    if len(places) > 1:
        table.note(EffectiveHeightAveraged, table.title(*places))
    return np.ma.masked_invalid(lengths).mean(axis=0).filled(np.nan), faults


def _unstated_unit(table: Table, column: Column, values: Floats, cell_units: np.ndarray) -> str:
    quantity, title = column.meaning.quantity, table.title(*column.places)
    reference = table.understood.pop(quantity)
    if (cell_units[~np.isnan(values) & (values != 0)] == "").any():
        in_feet = any(says(text, "feet|ft") for text in table.above)
        if in_feet or not _METRIC_BY_CUSTOM.search(squash(table.headers[column.place])):
            what = "no unit, and must be the height above ground" if quantity == "height" else "no unit"
            raise table.ask(f"{title} has {what}.", *({f"{quantity}_{unit}": reference} for unit in LENGTH_UNITS))
        table.note(MetresByCustom, title, quantity)
    table.understood[f"{quantity}_m"] = reference
    return "m"
