"""Suggest column mappings for a table that cannot be read as it is.

The suggestions come from headers that resemble the quantity that is wanted. They are only candidates: `advice` tries
each on the file, and offers those that work.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, product

from tvws.base.errors import InputError
from tvws.base.notes.lists import listing
from tvws.inputs.tables.columns import Column
from tvws.inputs.tables.headers import Meaning, meaning_of_key, words
from tvws.inputs.tables.mapping import TO_FILL_IN, Columns, quote
from tvws.inputs.tables.questions import Choice
from tvws.inputs.tables.table import Table

_LIKE = {
    "latitude": r"lat|\by\b",
    "longitude": r"lon|lng|\bx\b",
    "position": "coord|koord|pos|loc|geo|point|wkt|gps",
    "grid_reference": r"gr\b|grid|ref",
    "channel": r"\bch|ch\b|[ck]anal|\brf\b|mux",
    "frequency": "fre[qck]|hz",
    "erp": r"erp|power|pwr|\bk?w\b|\bdbw\b|poten|puiss|leist|\bmoc\b",
    "eirp": "eirp|pire",
    "height": r"height|hgt|\bht?\b|agl|mast|ho(?:e?h|ogt)e|hauteur|altura|altezza|wysok",
    "effective_height": "haat|eff",
    "height_above_sea": r"sl\b|sea",
    "population": "pop|pob|habit|einw|people|person|resid|bev|ludn",
}
_UNITS = {"erp": ("kw", "w", "dbw", "dbm"), "eirp": ("kw", "w", "dbw", "dbm"), "height": ("m", "ft")}
_OPTIONAL = ("frequency", "channel", "effective_height", "height", "datum", "height_datum", "zone", "attenuation")


def alike(table: Table, quantity: str, places: Sequence[int]) -> list[int]:
    """Return those of the columns whose headers resemble a quantity."""
    return [place for place in places if re.search(_LIKE.get(quantity, "(?!)"), words(table.headers[place]))]


def ask_for(table: Table, what: str, *choices: Sequence[str], last: Sequence[Choice] = ()) -> InputError:
    """Return the question to raise when no column was found for something that is needed.

    Parameters
    ----------
    table
        The table.
    what
        The thing that is needed, in words.
    choices
        For each way to give it, the keys of the mapping that would name its columns.
    last
        Further answers, to be listed at the end.
    """
    if any(table.headers):
        found = f"Its headers are {listing([quote(header) for header in table.own_headers() if header], 40)}."
    else:
        found = "It has no header, so give each column's number, from 1."
    lines = [dict.fromkeys(keys, TO_FILL_IN) for keys in choices]
    hunches = [hunch for keys in choices for hunch in _for_missing(table, keys)]
    return table.ask(f"no column was recognised as {what}. {found}", *lines, *last, hunches=hunches)


def _for_missing(table: Table, keys: Sequence[str]) -> Iterator[Columns]:
    """Yield the unread columns whose headers resemble these keys: each alone, and all together."""
    values = []
    for key in keys:
        places = alike(table, meaning_of_key(key).quantity, table.spare())
        together = [table.reference(*places)] if len(places) > 1 and len(keys) == 1 else []
        values.append([*together, *map(table.reference, places[:3])])
    return (dict(zip(keys, chosen, strict=True)) for chosen in islice(product(*values), 6))


def for_unreadable(table: Table, column: Column, mostly: bool) -> Iterator[Columns]:
    """Yield candidates for a column with unreadable cells: another column, or if most rows fail, another unit or
    none.
    """
    key, quantity = column.meaning.key, column.meaning.quantity
    if not column.meaning.unit:
        key = next((each for each in table.understood if each.rpartition("_")[0] == quantity in _UNITS), key)
    unread = [place for other in table.columns if other.meaning.quantity == quantity for place in other.places]
    others = [place for place in (*unread, *alike(table, quantity, table.spare())) if place not in column.places]
    for place in others[:3]:
        if quantity == "grid_reference":
            yield {key: table.reference(*sorted((*column.places, place)))}
        if mostly:
            yield {key: table.reference(place)}
    if mostly:
        units = (unit for unit in _UNITS.get(quantity, ()) if unit != column.meaning.unit)
        yield from ({Meaning(quantity, unit).key: table.reference(*column.places)} for unit in units)
        yield from ({"decimal": mark} for mark in ".,")
        if quantity in _OPTIONAL:
            yield {key: ""}
