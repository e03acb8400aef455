"""Read what a station list says of each station's service.

That is whether it is analogue, its polarisation, and the groups to which it belongs: its licence, its multiplex and
its single-frequency network. All are optional, and none makes a row unreadable.
"""

import re

import numpy as np

from tvws.base.notes.lists import few
from tvws.base.notes.stations import PolarisationUnknown
from tvws.base.units import Bools
from tvws.inputs.tables.framing import clean
from tvws.inputs.tables.headers import squash
from tvws.inputs.tables.mapping import quote
from tvws.inputs.tables.numerals import is_missing, tidy
from tvws.inputs.tables.table import NO, YES, Table

_ANALOGUE = re.compile(r"analog\w*|atv|ntsc\w?|\w?pal\w{0,3}|secam\w{0,3}|аналог\w*")
_FCC_ANALOGUE = {"tx", "ca", "tv"}
_FCC_TYPES = _FCC_ANALOGUE | {"dt", "ld", "dc", "dd", "ds", "dx", "dts", "dtv", "dca", "lpd", "lpt"}
_FCC_LOW_POWER = {"tx", "ca", "ld", "dc", "dca", "lpd", "lpt"}
_MULTIPLEX = re.compile("(?:multiplex|multipleks|multiplexe|mux|bouquet)(?:id|name|no|nr|number|code)?")
_POLARISATION = re.compile(
    r"(?:antenna|ant|tx|aerial)?(?:pol|polar|polari[sz]\w*|polarity|polaryzacja|поляризация)(?:hv)?"
)
_POLARISATIONS = {
    "horizontal": r"h|hp|hpol|hor|hori[sz]\w*|orizzontale|pozioma|г|гор\w*",
    "vertical": r"v|vp|vpol|ver|vert\w*|pionowa|в|вер\w*",
    "mixed": r"[cemx]|[cer]p|[lr]h?cp|hv|vh|circ\w*|ellip\w*|mix\w*|dual|both|slant\w*|cross\w*",
}


def read_analogue(table: Table) -> Bools:
    """Tell which rows are analogue stations. A station is digital unless some column says otherwise."""
    analogue = np.zeros(len(table), dtype=bool)
    for column in table.candidates("analogue"):
        for place in column.places:
            words = {cell: squash(cell) for cell in set(table.cells[place])}
            codes = _codes(squash(table.headers[place]), set(words.values()) - {""}, column.mapped)
            says = {cell: word in codes or bool(_ANALOGUE.fullmatch(word)) for cell, word in words.items()}
            if any(says.values()):
                analogue |= [says[cell] for cell in table.cells[place]]
                if place not in table.aliases:
                    table.understood["analogue"] = table.reference(place)
    return analogue


def read_low_power(table: Table) -> Bools:
    """Tell which rows are Class A, low-power or translator stations, by the FCC's codes for the type of service."""
    low_power = np.zeros(len(table), dtype=bool)
    for place in (place for column in table.candidates("analogue") for place in column.places):
        if 2 * len(table.words(place) & _FCC_TYPES) > len(table.words(place)):
            low_power |= [squash(cell) in _FCC_LOW_POWER for cell in table.cells[place]]
    return low_power


def _codes(header: str, words: set[str], mapped: bool) -> set[str]:
    """The short words that stand for analogue in a column with these words. "TV" alone may be as against radio."""
    if 2 * len(words & _FCC_TYPES) > len(words) and (mapped or words - {"tv"} or header == "txtype"):
        return _FCC_ANALOGUE
    if words == {"a", "d"} or (mapped and words == {"a"}):
        return {"a"}
    return YES if mapped or "analog" in header else set()


def read_networks(table: Table) -> list[str]:
    """Return the name of each row's single-frequency network, which is empty for a station in none."""
    return _group_names(table, "network", (*NO, "mfn"))


def read_multiplexes(table: Table) -> list[str]:
    """Return the name of each row's multiplex, which is empty where the list gives none."""
    _adopt_by_header(table, "multiplex", _MULTIPLEX)
    return _group_names(table, "multiplex")


def read_licences(table: Table) -> list[str]:
    """Return the number of each row's licence or facility, which is empty where the list gives none."""
    return _group_names(table, "licence")


def read_polarisations(table: Table, stronger: np.ndarray) -> list[str]:
    """Return each row's polarisation: "horizontal", "vertical", "mixed", or empty where it is not known.

    Parameters
    ----------
    table
        The station list.
    stronger
        "h", "v" or "" for each row, as in `Power.polarisation`. It counts where no column names the polarisation.
    """
    _adopt_by_header(table, "polarisation", _POLARISATION)
    cells = [""] * len(table)
    if found := table.candidates("polarisation"):
        table.understood["polarisation"] = table.reference(found[0].place)
        cells = table.cells[found[0].place]
    named = {
        cell: next((name for name, words in _POLARISATIONS.items() if re.fullmatch(words, squash(cell))), "")
        for cell in {*cells, *stronger.tolist()}
    }
    if unknown := sorted(cell.strip() for cell in set(cells) if not named[cell] and not is_missing(cell)):
        table.note(PolarisationUnknown, table.title(found[0].place), few([quote(cell) for cell in unknown], 5))
    return [named[cell] or named[side] for cell, side in zip(cells, stronger.tolist(), strict=True)]


def _adopt_by_header(table: Table, key: str, header: re.Pattern[str]) -> None:
    places = [place for place in table.spare() if header.fullmatch(squash(table.headers[place]))]
    if places and not table.candidates(key):
        table.adopt(key, places[0])


def _group_names(table: Table, quantity: str, for_none: tuple[str, ...] = ()) -> list[str]:
    """Names that differ only in how they are typed take the first spelling."""
    found = table.candidates(quantity)
    if not found:
        return [""] * len(table)
    place = max(table.likeliest(found[0]).places, key=lambda place: len(table.values(place)))
    if found[0].mapped or place not in table.aliases or found[0].by_multiplex:
        table.understood[quantity] = table.reference(place)
    spellings = dict.fromkeys(for_none, "")
    names = ["" if is_missing(cell) else clean(cell[:200]) for cell in table.cells[place]]
    return [spellings.setdefault(tidy(name).casefold().rstrip("."), name) for name in names]
