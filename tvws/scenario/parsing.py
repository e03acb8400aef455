"""Reads a scenario's tables from TOML or a dictionary, and changes them by dotted keys."""

import difflib
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from tvws.core import limits
from tvws.core.errors import InputError
from tvws.core.scope import Scope
from tvws.readers.files import InputFile
from tvws.scenario import checks, sections
from tvws.scenario.fields import Section, parameters
from tvws.scenario.sections import ANTENNA_DEFAULTS, Device
from tvws.scenario.tables import LAYOUTS, MODELS, NAMES, OPTIONAL, REPEATED, OwnPlan, Region, Wraparound

# ----------------------------------------------------------------------------------------------------------------------
# Reads a scenario from TOML text or a plain dictionary into checked tables.
#
# Most of this module words the errors. Each one names the dotted key, says what it may hold, and where possible
# suggests the key or the spelling that was probably meant.

S = TypeVar("S", bound=Section)

_ALL_SECTIONS: list[tuple[str, type[Section]]] = [
    *(("layout", model) for model in LAYOUTS.values()),
    *MODELS.items(),
]
_DOTTED_KEYS = [f"{name}.{key}" for name, model in _ALL_SECTIONS for key in model.model_fields]


def read_toml(file: InputFile) -> dict[str, Any]:
    """Return the content of a scenario file, in whatever encoding it was saved, as a dictionary."""
    from tvws.readers.text import decode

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
    if last in sections.ABOUT_KEYS or (prefix and last == "devices"):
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


# ----------------------------------------------------------------------------------------------------------------------
# Changes a scenario by dotted keys, such as `devices.power_dbm`, as `--set`, sweeps, links and sliders do.
#
# The changes are made to the scenario's plain dictionary. `Scenario.replace` then checks the whole of it again, so a
# changed scenario is held to the same rules as one that is read from a file.

Place = tuple[Any, Any]
"""Where a value is held: a table and a key in it, or a list and an index."""

_TIED_TO_THE_LAYOUT = ("terrain", "signals", "exclusions")
_FREE_TEXT = ("name", "station")


def with_none(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the changes with None in place of the word "none", which is how a command line or a link has to say it.

    The word stays as it is where it could be meant as text: in a name, and in the header of a column.
    """

    def means_none(key: str, value: Any) -> bool:
        *tables, last = str(key).strip().split(".")
        is_text = last in _FREE_TEXT or (bool(tables) and tables[-1].endswith("columns"))
        return isinstance(value, str) and value.strip().lower() == "none" and not is_text

    return {key: None if means_none(key, value) else value for key, value in changes.items()}


@contextmanager
def carrying_demand(data: dict[str, Any]) -> Iterator[None]:
    """Carry each class's demand over the changes that are made within this block, unless they state a new one.

    `data` has every default filled in. Left as it is, the old demand would pass for one that the user has just stated,
    and would hide a new one that cannot be used.
    """
    key = demand_keys(data)[0]
    held = [(device, device.pop(key)) for device in data["devices"]]
    yield
    used, unused = demand_keys(data)
    for device, demand in held:
        if key not in device and device.get(used) is None and device.get(unused) is None:
            device[key] = demand
            if key == unused and demand == Device.model_fields[key].default:
                device[used] = Device.model_fields[used].default


def demand_keys(data: Mapping[str, Any]) -> tuple[str, str]:
    """Return `checks.demand_keys` for a scenario's dictionary, which has not been checked yet."""
    layout = data.get("layout")
    return checks.demand_keys(isinstance(layout, dict) and layout.get("population") is not None)


def apply_changes(data: dict[str, Any], changes: Mapping[str, Any]) -> None:
    """Make changes to a scenario's dictionary, in place.

    Parameters
    ----------
    data : dict
        The dictionary, as `Scenario.to_dict` gives it.
    changes : mapping
        The new value of each dotted key. None restores a default, or removes a table or an entry of a list.
    """
    _drop_what_no_longer_applies(data, changes)
    shortened = []
    for key, value in changes.items():
        removed = value is None
        for holder, name in locate(data, str(key)):
            holder[name] = None if removed else plain(value)
            if removed and isinstance(holder, list):
                shortened.append(holder)
    for entries in shortened:  # Last, so that every number counts in the list as it was.
        entries[:] = [entry for entry in entries if entry is not None]
    terrain = data.get("terrain")
    if isinstance(terrain, dict) and (changes.get("terrain.elevation", "") is None or not plain(terrain)):
        del data["terrain"]


def value_at(data: dict[str, Any], key: str) -> Any:
    """Return the value of a dotted key, or None. If the key points to several device classes, it is the first one's."""
    holder, name = locate(data, key)[0]
    return holder[name] if isinstance(holder, list) else holder.get(name)


def locate(data: dict[str, Any], key: str) -> list[Place]:
    """Find the places to which a dotted key points. Missing tables on the way are made, as is a list's next entry.

    Parameters
    ----------
    data : dict
        A scenario's dictionary.
    key : str
        The dotted key.

    Returns
    -------
    list of tuple
        Each place, as a table with a key or a list with an index. `devices.power_dbm` has one for each class.
    """
    first, *rest = key.strip().split(".")
    if first not in NAMES:
        raise InputError(unknown_key(first, NAMES))
    if not rest:
        return [(data, first)]
    if first in (*OPTIONAL, *REPEATED) and data.get(first) is None:
        data[first] = [] if first in REPEATED else {}
    if first in REPEATED and isinstance(data[first], list):
        return _in_repeated(data[first], first, rest, key)
    return [_within(data, [first, *rest], key)]


def _within(table: Any, path: list[str], key: str) -> Place:
    *parents, last = path
    for depth, name in enumerate(parents, 1):
        table = table.setdefault(name, {})
        if isinstance(table, list) and depth == len(parents) and last in _numbers(len(table)):
            return table, int(last) - 1
        if not isinstance(table, dict):
            raise InputError(f"{key} cannot be set, because {name} is not a table.")
    return table, last


def _in_repeated(tables: list[Any], name: str, rest: list[str], key: str) -> list[Place]:
    """Find a key in a list of tables. `rest` is an entry's name or number, a key, or both. A name may hold dots."""
    if not all(table is None or isinstance(table, dict) for table in tables):
        raise InputError(f"{name} must be a list of tables, as in [[{name}]].")
    repeated = REPEATED[name]
    fields = repeated.model.model_fields
    for cut in range(len(rest) - (rest[-1] in fields), 0, -1):
        which, path = ".".join(rest[:cut]), rest[cut:]
        chosen = [n for n, table in enumerate(tables) if table and table.get("name") == which]
        if not chosen and which in _numbers(len(tables) + (not (path and repeated.least))):
            chosen = [int(which) - 1]
            tables += [None] * (chosen[0] == len(tables))
        if chosen and not path:
            return [(tables, n) for n in chosen]
        if chosen:
            for n in chosen:
                tables[n] = tables[n] or {}
            return [_within(tables[n], path, key) for n in chosen]
    present = [table for table in tables if table is not None]
    if not present:
        raise InputError(f"{key}: there are no [[{name}]] yet. Start the first as {name}.1.{rest[-1]}.")
    if len(rest) == 1 or rest[0] in fields:
        return [_within(table, rest, key) for table in present]
    names = ", ".join(str(table["name"]) for table in present[:40] if "name" in table)
    raise InputError(
        f"{key}: there is no {'device ' * (name == 'devices')}{repeated.noun} {'.'.join(rest[:-1])!r}. "
        f"Give its number from 1{f', or one of: {names}' * bool(names)}."
    )


def _numbers(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def _drop_what_no_longer_applies(data: dict[str, Any], changes: Mapping[str, Any]) -> None:
    """Remove the settings that belong to the old kind of layout or of antenna, if the changes choose another."""
    kind = data["layout"]["kind"]
    whole = plain(changes.get("layout", data["layout"])) or {}
    new_kind = whole.get("kind", "wraparound") if isinstance(whole, dict) else kind
    if str(changes.get("layout.kind", new_kind)).lower() != kind:
        data["layout"] = {}
        for name in _TIED_TO_THE_LAYOUT:
            data.pop(name, None)
        if data["protection"]["scope"] == Scope.HOMES:
            del data["protection"]["scope"]
    if "receiver.antenna" in changes:
        receiver = data["receiver"]
        for name, default in ANTENNA_DEFAULTS[receiver["antenna"]].items():
            if receiver[name] == default:
                del receiver[name]
