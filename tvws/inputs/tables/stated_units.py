"""Check the units that a scenario gives to columns against those that the file states.

A scenario is often reused with a newer file, whose units may differ. A header, a title or a column of units that
contradicts the mapping therefore gives a note or a question.
"""

import re
from dataclasses import replace

import numpy as np

from tvws.base.errors import InputError
from tvws.base.notes.files import AgainstHeader
from tvws.inputs.tables.columns import Column
from tvws.inputs.tables.headers import (
    ABOVE_SEA,
    FREQUENCY_UNITS,
    LENGTH_UNITS,
    POWER_UNITS,
    Meaning,
    recognise,
    says,
    unit_of,
    written_unit,
)
from tvws.inputs.tables.table import UNIT_WORDS, Table

# A scenario may have the nearest key for these by oversight, even where the header needs no mapping.
_EASILY_MISSED = {"dbk", "megawatts", "milliwatts", "thousands", "millions"}
_TITLE_WORDS = {"erp": "erp|powers?", "eirp": "eirp|powers?", "height": "heights?", "effective_height": "heights?|haat"}
_MULTIPLE = r"(?i)(?<![a-z])(?:[x×*] ?10+(?!\d)|hundreds?|tens|tenths|lakhs?|crores?)(?![a-z])|['(]00s?\)|万"
_OTHER_QUANTITY = {
    "height": (f"m?(?:{ABOVE_SEA})|sea|sealevel", "a height above sea level"),
    "population": ("density|densite|densidad|dichte|km 2|sqkm|sq km|percent|share", "a density or a share"),
    "channel": ("virtual|psip|lcn|display", "the number that viewers dial"),
    "erp": ("eirp|pire", "EIRP"),
    "eirp": ("erp", "ERP"),
}


def check_mapped(table: Table) -> None:
    """Check each mapped column against its header, and against any title above the table.

    A key with no unit takes the header's. A header that would be understood without a mapping is taken to be overruled
    on purpose, and gets a note. Any other header that contradicts its key raises a question.
    """
    insists = table.mapping.option("units", ("as mapped",))
    for i, column in enumerate(table.columns):
        if not (column.mapped and column.places):
            continue
        quantity, title = column.meaning.quantity, table.title(*column.places)
        headers = [table.headers[place] for place in column.places]
        units = {written_unit(header, quantity) for header in headers} - {"", column.meaning.unit}
        said = recognise(headers[0])
        if column.meaning.unit and not written_unit(headers[0], quantity):
            units |= _units_in_title(table, quantity) - {column.meaning.unit}
        if quantity in ("erp", "eirp") and not insists:
            _check_gain(table, column)
        if len(units) == 1 and not column.meaning.unit and not insists:
            table.columns[i] = replace(column, meaning=Meaning(quantity, *units))
        elif said and said.contradicts(column.meaning) and not units & _EASILY_MISSED:
            table.note(AgainstHeader, title, column.meaning.key)
        elif units or any(_otherwise(header, column.meaning) for header in headers):
            if not insists:
                raise _ask(table, column, units)
            table.note(AgainstHeader, title, column.meaning.key)


def _check_gain(table: Table, column: Column) -> None:
    header = table.headers[column.place]
    if says(header, "tpo|output|input|transmitter|tx") and not says(header, r"\w*rp|radiated"):
        for place in table.spare():
            if says(table.headers[place], "gain|gewinn|ganancia|ganho"):
                raise table.doubt(
                    [place],
                    f"is not applied, and {table.title(column.place)} seems to be the power before the antenna. Add "
                    "a column with the radiated power.",
                )


def _units_in_title(table: Table, quantity: str) -> set[str]:
    """Such as "ERP in kW; heights in feet". It counts only where the title names one unit for the quantity."""
    parts = [part for text in table.above for part in re.split(r"[;,.] | and ", text)]
    named = [
        part for part in parts if says(part, f"{_TITLE_WORDS.get(quantity, '(?!)')}") and not re.search(r"\d", part)
    ]
    units = {written_unit(part, quantity) for part in named} - {""}
    return units if len(units) == 1 else set()


def _otherwise(header: str, meaning: Meaning) -> str:
    """What a header says its column is, where no key reads that. Empty if it says nothing against the meaning."""
    if (
        meaning.quantity in (*_TITLE_WORDS, "population")
        and re.search(_MULTIPLE, header)
        and not written_unit(header, "population")
    ):
        return "that it counts in a multiple, which must be converted in the file"
    if meaning.unit in ("w", "kw") and says(header, "db"):
        return "decibels"
    marks, what = _OTHER_QUANTITY.get(meaning.quantity, ("(?!)", ""))
    return what if says(header, marks) else ""


def _ask(table: Table, column: Column, units: set[str]) -> InputError:
    meanings = [Meaning(column.meaning.quantity, unit) for unit in sorted(units)]
    others = (_otherwise(table.headers[place], column.meaning) for place in column.places)
    stated = f"the {meanings[0]}" if meanings else max(others)
    return table.ask(
        f"the scenario takes {table.title(*column.places)} for the {column.meaning}, but the file says {stated}.",
        *({meaning.key: table.reference(*column.places)} for meaning in meanings if meaning.unit != "km"),
        {"units": "as mapped"},
    )


def check_unit_columns(table: Table) -> None:
    """Once all is read, ask about a column of units that belongs to no other and differs from what was assumed."""
    assumed = {key.rpartition("_")[2] for key in table.understood}
    for place in table.spare():
        if not says(table.headers[place], UNIT_WORDS):
            continue
        if place - 1 in table.spare() and np.isfinite(table.glance(place - 1)).any():
            continue  # it serves a column that is not read either
        for units in (POWER_UNITS, LENGTH_UNITS, FREQUENCY_UNITS):
            stated = {unit_of(word, units) for word in table.words(place)}
            if table.holds_units(place, units) and len(stated | (assumed & units.keys())) > 1:
                raise table.doubt([place], "gives units, but not for which column. Put it right after that column.")
