"""Changes a scenario by dotted keys, such as `devices.power_dbm`, as `--set`, sweeps, links and sliders do.

The changes are made to the scenario's plain dictionary. `Scenario.replace` then checks the whole of it again, so a
changed scenario is held to the same rules as one that is read from a file.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from tvws.base.errors import InputError
from tvws.base.scope import Scope
from tvws.scenario import checks
from tvws.scenario.parsing import plain, unknown_key
from tvws.scenario.sections import ANTENNA_DEFAULTS, Device
from tvws.scenario.tables import NAMES, OPTIONAL, REPEATED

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


def apply(data: dict[str, Any], changes: Mapping[str, Any]) -> None:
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


def value(data: dict[str, Any], key: str) -> Any:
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
