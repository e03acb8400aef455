"""Dotted keys, such as devices.power_dbm, applied to a scenario's plain dictionary."""

from collections.abc import Mapping
from typing import Any

from tvws.base.errors import InputError
from tvws.base.scope import Scope
from tvws.scenario.parsing import plain, unknown_key
from tvws.scenario.sections import ANTENNA_DEFAULTS
from tvws.scenario.tables import NAMES, OPTIONAL, REPEATED

Place = tuple[Any, Any]
"""A table and a key in it, or a list and an index."""

_TIED_TO_THE_LAYOUT = ("terrain", "signals", "exclusions")


def apply(data: dict[str, Any], changes: Mapping[str, Any]) -> None:
    """Change `data` in place. A value of None restores a default, and removes a table or an entry of a list."""
    _drop_what_no_longer_applies(data, changes)
    shortened = []
    for key, value in changes.items():
        # A command line has no None.
        removed = value is None or (key in _TIED_TO_THE_LAYOUT and str(value).lower() == "none")
        for holder, name in locate(data, str(key)):
            holder[name] = None if removed else plain(value)
            if removed and isinstance(holder, list):
                shortened.append(holder)
    for entries in shortened:  # Last, so that every number counts in the list as it was.
        entries[:] = [entry for entry in entries if entry is not None]
    terrain = data.get("terrain")
    if isinstance(terrain, dict) and (changes.get("terrain.elevation", "") is None or not plain(terrain)):
        del data["terrain"]


def value(data: dict[str, Any], key: str) -> Any:
    """That of the first place that a key points to, or None."""
    holder, name = locate(data, key)[0]
    return holder[name] if isinstance(holder, list) else holder.get(name)


def locate(data: dict[str, Any], key: str) -> list[Place]:
    """Where a key points. Tables on the way are made, as is the entry after the last of a list."""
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
    """`rest` is a name or number, or a key, or both. A name may hold dots."""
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
