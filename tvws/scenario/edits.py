"""Dotted keys, such as devices.power_dbm, applied to a scenario's plain dictionary."""

from collections.abc import Mapping
from typing import Any

from tvws.errors import InputError
from tvws.scenario.parsing import plain, unknown_key
from tvws.scenario.sections import ANTENNA_DEFAULTS


def apply(data: dict[str, Any], changes: Mapping[str, Any]) -> None:
    """Change `data` in place. A value of None restores the default."""
    _drop_what_no_longer_applies(data, changes)
    for key, value in changes.items():
        for table, name in locate(data, str(key)):
            table[name] = plain(value)


def locate(data: dict[str, Any], key: str) -> list[tuple[dict[str, Any], str]]:
    """The tables that a key points into, each with the name it has there."""
    first, *rest = key.strip().split(".")
    if first not in data:
        raise InputError(unknown_key(first, data))
    if not rest:
        return [(data, first)]
    if first == "devices" and isinstance(data[first], list):
        return [(table, rest[-1]) for table in _classes(data[first], ".".join(rest[:-1]), key)]
    table = data
    for name in (first, *rest[:-1]):
        table = table.setdefault(name, {})
        if not isinstance(table, dict):
            raise InputError(f"{key} cannot be set, because {name} is not a table.")
    return [(table, rest[-1])]


def _classes(tables: list[dict[str, Any]], which: str, key: str) -> list[dict[str, Any]]:
    if not all(isinstance(table, dict) for table in tables):
        raise InputError("devices must be a list of tables, as in [[devices]].")
    if not which:
        return tables
    chosen = [table for table in tables if table.get("name") == which]
    chosen = chosen or [table for number, table in enumerate(tables, 1) if str(number) == which]
    if not chosen:
        names = ", ".join(str(table.get("name")) for table in tables)
        raise InputError(f"{key}: there is no device class {which!r}. Give its number from 1, or one of: {names}.")
    return chosen


def _drop_what_no_longer_applies(data: dict[str, Any], changes: Mapping[str, Any]) -> None:
    if str(changes.get("layout.kind", data["layout"]["kind"])).lower() != data["layout"]["kind"]:
        data["layout"] = {}
    if "receiver.antenna" in changes:
        receiver = data["receiver"]
        for name, default in ANTENNA_DEFAULTS[receiver["antenna"]].items():
            if receiver[name] == default:
                del receiver[name]
