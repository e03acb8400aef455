"""Reads a scenario from TOML text or a plain dictionary into checked tables.

Most of this module words the errors. Each one names the dotted key, says what it may hold, and where possible suggests
the key or the spelling that was probably meant.
"""

import difflib
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from tvws.base.errors import InputError
from tvws.base.runtime import limits
from tvws.inputs.containers.file import InputFile
from tvws.scenario import about
from tvws.scenario.fields import Section
from tvws.scenario.layouts import LAYOUTS, OwnPlan, Region, Wraparound
from tvws.scenario.parameters import parameters
from tvws.scenario.tables import MODELS, REPEATED

S = TypeVar("S", bound=Section)

_ALL_SECTIONS: list[tuple[str, type[Section]]] = [
    *(("layout", model) for model in LAYOUTS.values()),
    *MODELS.items(),
]
_DOTTED_KEYS = [f"{name}.{key}" for name, model in _ALL_SECTIONS for key in model.model_fields]


def read_toml(file: InputFile) -> dict[str, Any]:
    """Return the content of a scenario file, in whatever encoding it was saved, as a dictionary."""
    from tvws.inputs.containers.text import decode

    if len(file.data) > limits.SCENARIO_BYTES:
        raise InputError(f"{file.name} is over the limit of {limits.SCENARIO_BYTES // limits.MIB} MiB.")
    return parse_toml(decode(file) if file.data else "", file.name)


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """Parse TOML text. An error names the file `name`, quotes the line, and points out a common slip if it sees one."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Text copied from a web page or a document has no-break spaces, which look right and are not TOML.
    text = re.sub(r"(?m)^[^\"'\n]*", lambda unquoted: unquoted[0].replace("\xa0", " "), text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:100] if place else ""
        hint = f" The line reads: {line}" if line else ""
        if re.search(r"=\s*-?\d+,\d+", line):
            hint += " (Write decimals with a point, as in 2.5.)"
        elif re.search("[“”‘’]", line):
            hint += ' (Use straight quotes: ".)'
        elif "\\" in line:
            hint += " (Write paths with /, or put them in single quotes.)"
        raise InputError(f"{name} is not valid TOML: {error}.{hint}") from None


def parse_value(text: str) -> Any:
    """Read a value as it is typed on a command line or in a link: as TOML if it is valid as that, and else as text."""
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text.strip()
    return value


def plain(value: Any, depth: int = 0) -> Any:
    """Copy a value into built-in types, so that NumPy numbers and paths can be given. Keys set to None are left out."""
    if depth > 8:
        raise InputError("The scenario has tables or lists nested more than 8 deep.")
    if isinstance(value, Section):
        value = value.model_dump(exclude_unset=True)
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if isinstance(value, np.generic) else value


def unknown_key(key: str, siblings: Iterable[str]) -> str:
    """Return the message for an unknown dotted key. It suggests the nearest of `siblings`, or another table's key."""
    siblings = list(siblings)
    prefix, _, last = key.rpartition(".")
    elsewhere = [dotted for dotted in _DOTTED_KEYS if dotted.endswith("." + last)]
    if last in about.KEYS:
        return f"{last} belongs at the top of the scenario file, before any [table]."
    if prefix == "layout" and key in elsewhere:
        kind = "region" if last in Region.model_fields else "wraparound"
        return f'{key} belongs to the other layout: it needs kind = "{kind}" under [layout].'
    close = [f"{prefix}.{match}".lstrip(".") for match in difflib.get_close_matches(last.lower(), siblings, 1, 0.5)]
    if nearest := (close or elsewhere) if len(elsewhere) > 2 else (elsewhere or close):
        return f"Unknown key {key[:100]}. Did you mean {nearest[0]}?"
    return f"Unknown key {key[:100]}. The keys there are: {', '.join(siblings)}."


def section(model: type[S], given: Any, prefix: str) -> S:
    """Check one table of a scenario.

    Parameters
    ----------
    model : type
        The class of the table.
    given : object
        What the user gave for it, which should be a dictionary.
    prefix : str
        The table's dotted key, for error messages.

    Returns
    -------
    Section
        The table, with its defaults filled in. `InputError` is raised with up to ten of its faults.
    """
    if not isinstance(given, dict):
        raise InputError(f"{prefix} must be a table of keys, as in [{prefix}].")
    try:
        return model.model_validate(given)
    except ValidationError as error:
        messages = {_place(problem): _explain(model, prefix, problem) for problem in error.errors()[:20]}
        raise InputError("\n".join(list(dict.fromkeys(messages.values()))[:10])) from None


def layout(given: Any) -> Wraparound | Region:
    """Check the table [layout], as whichever of the two kinds it says that it is."""
    if not isinstance(given, dict):
        return section(Wraparound, given, "layout")
    kind = str(given.get("kind", "wraparound")).strip().lower()
    if kind not in LAYOUTS:
        raise InputError(f'layout.kind is {given["kind"]!r:.60}; it must be "wraparound" or "region".')
    given = given | {"kind": kind}
    return section(Region, given, "layout") if kind == "region" else section(Wraparound, given, "layout")


def repeated(name: str, given: Any) -> tuple[Any, ...]:
    """Check a list of tables, such as [[devices]]. One table counts as a list of one, and missing names are made up."""
    model, noun, least, most = REPEATED[name]
    tables = given if isinstance(given, list) else [given]
    if not least <= len(tables) <= most:
        raise InputError(f"There are {len(tables)} [[{name}]] tables; {least} to {most} are allowed.")
    if len(tables) == least == 1:
        return (section(model, tables[0], name),)
    if "name" in model.model_fields:
        tables = [{"name": f"{noun} {n}"} | t if isinstance(t, dict) else t for n, t in enumerate(tables, 1)]
    return tuple(section(model, table, f"{name}.{n}") for n, table in enumerate(tables, 1))


def _place(problem: ErrorDetails) -> tuple[str, ...]:
    """Return the keys that lead to a fault, without list positions and pydantic's names for the forms of a key."""
    forms = re.compile(r"<\w+>|str|int|function-.*|constrained-.*|tuple\[.*")
    first, *rest = problem["loc"]
    return (str(first), *(part for part in rest if isinstance(part, str) and not forms.fullmatch(part)))


def _explain(model: type[Section], prefix: str, problem: ErrorDetails) -> str:
    place = _place(problem)
    if place[0] == "channel_plan" and len(place) > 1:
        model, prefix, place = OwnPlan, f"{prefix}.channel_plan", place[1:]
    key = ".".join((prefix, *place))
    if problem["type"] == "extra_forbidden":
        return unknown_key(key, model.model_fields)
    parameter = parameters(model)[place[0]]
    if problem["type"] == "missing" and parameter.required:
        return f"{key} is missing. {parameter.help}"
    if parameter.allowed:
        quoted = isinstance(problem["input"], str) and parameter.kind != "choice"
        return f"{key} is {problem['input']!r:.60}; it must be {parameter.allowed}{', without quotes' * quoted}."
    return f"{key} cannot take {problem['input']!r:.60}. {parameter.help}"
