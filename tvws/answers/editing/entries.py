"""A scenario in the words of a form: its keys and values as labels, and numbers and lists as people type them."""

import math
import re
from collections.abc import Callable, Sequence
from functools import cache

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.readers.tables.headers import meaning_of_key
from tvws.readers.tables.mapping import OPTIONS
from tvws.scenario.fields import Parameter, parameters
from tvws.scenario.tables import LAYOUTS, MODELS, NAMES, REPEATED

# ----------------------------------------------------------------------------------------------------------------------
# Numbers and lists as people type them into a form.
#
# People write 7,5 for 7.5, put the unit after a number, and give channels as 21-48. Each function here reads such text
# in the one way that it can be meant. Where it could be meant in two ways, the function raises `InputError` with a
# sentence that says how to write it, and never guesses.

_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?", re.I)
_IN_THOUSANDS = r"[+-]?[1-9][0-9]{{0,2}}({0}[0-9]{{3}})+({1}[0-9]+)?"
_DASHES = str.maketrans("−–—", "---")


def number(text: str, unit: str = "", whole: bool = False) -> float:
    """Read one number.

    Parameters
    ----------
    text : str
        What was typed. The decimal mark may be a point or a comma, and thousands may be grouped.
    unit : str
        The unit that may follow the number, such as "dBm". With the unit "share", "94%" is read as 0.94.
    whole : bool
        Whether only a whole number makes sense. "20,000" can then mean nothing but 20000.

    Returns
    -------
    float
        The number, which is finite. One typed as a whole number is an int, so that messages quote it as typed.

    Raises
    ------
    InputError
        If the text is no number, has another unit, or is ambiguous, as "1,500" is.
    """
    typed = _tidied(text)
    if unit == "share" and typed.endswith("%"):
        return round(number(typed[:-1]) / 100, 12)
    digits = _without_unit(typed, unit)
    if not whole and re.fullmatch(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}", digits):
        decimal, grouped = float(digits.replace(",", ".")), digits.replace(",", "")
        raise InputError(f"“{digits}” could mean {decimal:g} or {grouped}. Type it in one of those two ways.")
    for group, mark in ((",", r"\."), ("[ ']", "[.,]")):
        if re.fullmatch(_IN_THOUSANDS.format(group, mark), digits):
            digits = re.sub(group, "", digits)
    digits = digits.replace(",", ".")
    if not _PLAIN.fullmatch(digits) or not math.isfinite(float(digits)):
        in_unit = f" in {unit}" if unit and unit != "share" else ""
        raise InputError(f"“{typed:.40}” is not a number{in_unit}. Type one number, such as 7.5.")
    return int(digits) if re.fullmatch("[+-]?[0-9]{1,15}", digits) else float(digits)


def numbers(text: str, unit: str = "") -> list[float]:
    """Read a list of numbers, such as "20 30 40", "20, 30, 40 dBm" or "0,5; 1,5".

    Parameters
    ----------
    text : str
        What was typed, with spaces, commas or semicolons between the numbers.
    unit : str
        The unit that may follow each number, as for `number`.

    Returns
    -------
    list of float
        The numbers in the order typed. The list is empty if the text is.

    Raises
    ------
    InputError
        If a part is no number, or if a comma could be either a decimal mark or a separator.
    """
    typed = _without_unit(_tidied(text).strip("[](),; "), unit).replace(" %", "%")
    typed = re.sub(r" (and|to) ", lambda word: ", " if word[1] == "and" else "-", typed)
    has_commas_between = bool(re.search(", | ,", typed))
    parts = [part for part in re.split(r" ?[;,] | ,|[; ]", typed) if part]
    if any("," in part for part in parts):
        if "." in typed or (len(parts) == 1 and typed.count(",") > 1):
            parts = [piece for part in parts for piece in part.split(",") if piece]
        elif has_commas_between or (len(parts) == 1 and not re.match("[+-]?0,", typed)):
            raise InputError(
                f"In “{typed:.40}”, a comma could be a decimal mark or could separate two numbers. Write decimals "
                "with a point, and put a space between the numbers."
            )
    if padded := [part for part in parts if re.fullmatch("0[0-9]{2}", part)]:
        raise InputError(
            f"“{padded[0]}” looks like part of a larger number. Write thousands without a gap, as in 4000."
        )
    if ranges := [part for part in parts if re.search("[0-9]-", part)]:
        raise InputError(f"“{ranges[0]:.40}” is a range. Type each of the values, as in 20, 30, 40.")
    return [number(part, unit) for part in parts]


def bounds(text: str) -> list[float] | None:
    """Read a region's bounds as west, south, east and north in degrees. Empty text gives None."""
    edges = numbers(text, "°")
    if len(edges) not in (0, 4):
        raise InputError("The bounds are four numbers: west, south, east and north, as in 20.9, 53.9, 26.9, 56.5.")
    return edges or None


def channels(text: str) -> list[int | str]:
    """Read a list of TV channels, such as "21-48" or "14, 16 to 18, 9A".

    Parameters
    ----------
    text : str
        What was typed. Nothing, or "all", gives an empty list.

    Returns
    -------
    list of int or str
        Every channel, with ranges written out. A label that is not a whole number stays text. Whether the channel
        plan has these channels is judged later.
    """
    typed = re.sub(r"(?i)\b(channels?|ch|and)\b\.?|[\[\]\"']", " ", _tidied(text))
    found: list[int | str] = []
    for part in re.split(r"[ ,;]+", re.sub(r" *(-|\.\.|\bto\b) *", "-", typed)):
        if ends := re.fullmatch("([0-9]{1,9})-([0-9]{1,9})", part):
            first, last = map(int, ends.groups())
            if not 0 <= last - first < limits.CHANNELS:
                raise InputError(
                    f"“{part}” is not a range of channels. Put the lower channel first, and span at most "
                    f"{limits.CHANNELS} channels."
                )
            found += range(first, last + 1)
        elif part:
            found.append(int(part) if re.fullmatch("[0-9]{1,9}", part) else part)
    return [] if typed.strip().lower() == "all" else list(dict.fromkeys(found))


def channels_text(given: Sequence[int | str]) -> str:
    """Write a list of channels with its runs as ranges, such as "21-32, 40", so that `channels` reads it back."""
    runs: list[list[int | str]] = []
    for channel in given:
        if runs and isinstance(before := runs[-1][-1], int) and channel == before + 1:
            runs[-1].append(channel)
        else:
            runs.append([channel])
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def unit_of(about: Parameter) -> str:
    """Return the unit that may be typed after a parameter's value. A probability's is "share", which allows 94%."""
    return about.unit or ("share" if about.high is not None and about.high <= 1 else "")


def number_text(value: float | None) -> str:
    """Write a number for a form, with all its digits and no needless ".0". None gives empty text."""
    return "" if value is None else f"{value:.15g}"


def _tidied(text: str) -> str:
    return " ".join(text.translate(_DASHES).split())


def _without_unit(text: str, unit: str) -> str:
    """Remove the unit wherever it follows a digit."""
    if not unit:
        return text.strip()
    written = re.escape(unit).replace("²", "[²2]")
    return re.sub(rf"(?<=[0-9.]) ?{written}(?![^ ,;])", "", text, flags=re.I).strip()


# ----------------------------------------------------------------------------------------------------------------------
# A scenario's keys and values in the words of a form.
#
# Errors and notes name a parameter by its dotted key, such as `layout.pixel_km`, because that is what the author of a
# scenario file must edit. Someone who fills in a form has never seen that key. `in_words` rewrites any such message so
# that it names the form's label instead. The other functions give the label of one key, value or column.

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
