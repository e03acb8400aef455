"""A scenario's keys and values in the words of a form.

Errors and notes name a parameter by its dotted key, such as `layout.pixel_km`, because that is what the author of a
scenario file must edit. Someone who fills in a form has never seen that key. `in_words` rewrites any such message so
that it names the form's label instead. The other functions give the label of one key, value or column.
"""

import re
from collections.abc import Callable, Sequence
from functools import cache

from tvws.inputs.tables.headers import meaning_of_key
from tvws.inputs.tables.mapping import OPTIONS
from tvws.scenario.layouts import LAYOUTS
from tvws.scenario.parameters import Parameter, parameters
from tvws.scenario.tables import MODELS, NAMES, REPEATED

_VALUES = {
    "settop": "Set-top",
    "serving": "At the serving station",
    "closest": "At the closest station",
    "azimuth": "Azimuth only",
    "3d": "Azimuth and elevation",
    "centre": "Pixel centres",
    "pixel": "Every point",
    "received": "All who receive",
    "contour": "Within the FCC contour",
    "dense-urban": "Dense urban",
    "p1812": "ITU-R P.1812",
    "p1546": "ITU-R P.1546",
    "unstated": "Not stated",
    "m": "Metres",
    "ft": "Feet",
    "us": "United States",
    "europe-uhf": "Europe, UHF only",
    "true": "On",
    "false": "Off",
}
_COLUMN_OPTIONS = {
    "crs": "Coordinate system (EPSG code)",
    "angles": "Notation of the angles",
    "ignore": "Columns or sheets to ignore",
    "only": "Rows to keep",
    "decimal": "Decimal mark",
    "assumed_height_m": "Assumed mast height (m)",
    "implied_decimals": "Digits after an implied decimal point",
    "long_rows": "Cells past the header",
    "empty_cells": "Empty cells",
    "no_data": "Value that marks missing data",
}
_WRITTEN_VALUE = r'"[^"]*"|\[[^\]]*\]|-?[0-9.]*[0-9]|true|false'
_FIELDS = sorted({name for model in (*LAYOUTS.values(), *MODELS.values()) for name in model.model_fields})
_KEY = re.compile(
    rf"(?<![\w./-])(?P<table>{'|'.join(NAMES)})(?:\.(?P<which>\w[\w -]{{0,79}}))??\.(?P<name>{'|'.join(_FIELDS)})"
    rf"(?:(?<=columns)\.(?P<inner>[a-z0-9_]+)|\.[0-9]+)?(?![\w/]|\.\w)(?: = (?P<value>{_WRITTEN_VALUE}))?"
)
_FILE_SYNTAX = (
    (r"(?s)(?<=[.?!]) [^.?!]*:\n\n\[\w.*", ""),  # the lines of a scenario file that answer a reader's question
    (r': kind = "region" under \[layout\]', ", made from a station file"),
    (rf"\[\[({'|'.join(REPEATED)})\]\] tables", lambda found: re.sub("(?<=ss)s$", "es", f"{_noun(found[1])}s")),
    (rf"\[\[({'|'.join(REPEATED)})\]\]", lambda found: f"the {_noun(found[1])}"),
    (rf"\[({'|'.join(NAMES)})\]", r"\1"),
    (rf"(?<![\w./-])({'|'.join(REPEATED)})\.([0-9]+)(?!\.?\w)", lambda found: f"{_noun(found[1])} {found[2]}"),
    (rf"\bset ({'|'.join(OPTIONS)}) = ", lambda found: f"set “{column_label(found[1])}” to "),
    (rf"(?<![\w./-])columns\.({'|'.join(OPTIONS)}|\w+_\w+)(?!\.?\w)", lambda found: f"“{column_label(found[1])}”"),
    (r"\[west, south, east, north\]", "west, south, east, north"),
    (r", without quotes", ""),
    (r"leave the key out", "leave the field empty"),
)


def in_words(message: str, classes: Sequence[str] = (), place: Callable[[str, str], str] | None = None) -> str:
    """Rewrite a message so that it names labels of the forms, and no key or other syntax of a scenario file.

    Parameters
    ----------
    message : str
        An error, a note or a help text. Text with no key in it comes back unchanged.
    classes : sequence of str
        The names of the scenario's device classes, by which `devices.2.least_share` is told apart.
    place : callable, optional
        Given a table's name and a parameter's, it says where that control is found. The place is added in brackets
        the first time that it comes up.

    Returns
    -------
    str
        The message, in which "Raise layout.pixel_km." has become "Raise “Pixel size”."
    """
    places_said: set[str] = set()

    def reworded(found: re.Match[str]) -> str:
        about = _parameter(found["table"], found["name"])
        if about is None or (found["which"] and found["table"] not in REPEATED):
            return found[0]
        words = f"“{about.title}”{_owner(found['table'], found['which'], classes)}"
        if found["inner"]:
            words = f"“{column_label(found['inner'])}” in {words}"
        if place and (where := place(found["table"], found["name"])) and where not in places_said:
            places_said.add(where)
            words += f" ({where})"
        if found["value"]:
            sentence = found.string[: found.start()].rpartition(". ")[2]
            value = found["value"].strip('"[]')
            value = f"“{value_label(value)}”" if about.kind in ("choice", "boolean") else value
            words += f" to {value}" if re.search(r"(?i)\bset ", sentence) else f" set to {value}"
        return words

    said = message
    for pattern, replacement in _FILE_SYNTAX:
        said = re.sub(pattern, replacement, said)
    said = _KEY.sub(reworded, said)
    return said if said.split()[:1] == message.split()[:1] else said[:1].upper() + said[1:]


def key_label(key: str) -> str:
    """Return the label of a dotted key with its unit, such as "Device power (dBm)", or the key if it has none."""
    table, _, rest = key.partition(".")
    which, _, name = rest.rpartition(".")
    about = _parameter(table, name) if table in NAMES and (table in REPEATED or not which) else None
    if about is None:
        return key
    return parameter_label(about, _owner(table, which, ()))


def parameter_label(about: Parameter, owner: str = "") -> str:
    """Return a parameter's title, then `owner`, then its unit in brackets unless the title already says it."""
    return about.title + owner + (f" ({about.unit})" if about.unit not in ("", *about.title.lower().split()) else "")


def value_label(value: object) -> str:
    """Return the words for one of a parameter's choices, such as "Set-top" for "settop"."""
    return _VALUES.get(str(value).lower(), str(value).replace("-", " ").capitalize())


def column_label(key: str) -> str:
    """Return the words for a key of a column mapping, such as "ERP in kW" for `erp_kw`."""
    if key in _COLUMN_OPTIONS:
        return _COLUMN_OPTIONS[key]
    words = key.replace("_", " ") if key in OPTIONS or "_" not in key else str(meaning_of_key(key))
    return words[:1].upper() + words[1:]


@cache
def _parameter(table: str, name: str) -> Parameter | None:
    models = LAYOUTS.values() if table == "layout" else [MODELS[table]]
    return next((parameters(model)[name] for model in models if name in model.model_fields), None)


def _noun(table: str) -> str:
    return "device class" if table == "devices" else REPEATED[table].noun


def _owner(table: str, which: str | None, classes: Sequence[str]) -> str:
    """Say whose parameter it is, where a scenario may have several tables of a kind."""
    if not which or table not in REPEATED:
        return ""
    if table == "devices" and which.isdecimal() and 0 < int(which) <= len(classes):
        which = classes[int(which) - 1]
    return f" of {_noun(table)} {which if which.isdecimal() else f'“{which}”'}"
