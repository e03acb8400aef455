"""The points of a sweep: every combination of the varied values, checked before any is solved."""

import itertools
import json
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from tvws.base.errors import InputError
from tvws.base.runtime import limits
from tvws.scenario import Scenario, edits
from tvws.scenario.parsing import plain, unknown_key
from tvws.scenario.tables import MODELS, REPEATED


class Point(NamedTuple):
    """One combination of values, with its scenario, or else with the reason why those values are refused."""

    values: dict[str, Any]
    """As they stand in the table: a list or a table of ratios is one cell of JSON."""
    scenario: Scenario | None
    error: str = ""


def points(scenario: Scenario, vary: Mapping[str, Sequence[Any]]) -> list[Point]:
    """Return the scenario at every combination of the values in `vary`, which lists them by dotted key.

    The last key changes fastest. A value that the scenario refuses spoils only its own points. An unknown key, or too
    many points, raises `InputError`.
    """
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('A sweep needs keys with their values, as in {"devices.power_dbm": [20, 30, 40]}.')
    for key, values in vary.items():
        _check_key(scenario, str(key))
        if isinstance(values, str | bytes | Mapping) or not isinstance(values, Collection) or not len(values):
            raise InputError(f"{key} needs a list of one or more values to take.")
    if (count := math.prod(map(len, vary.values()))) > limits.SWEEP_POINTS:
        raise InputError(f"The sweep has {count:,} points; the limit is {limits.SWEEP_POINTS:,}.")
    combinations = itertools.product(*(plain(list(values)) for values in vary.values()))
    return [_point(scenario, dict(zip(vary, values, strict=True))) for values in combinations]


def _point(scenario: Scenario, changes: dict[str, Any]) -> Point:
    cells = {key: json.dumps(v, default=str) if isinstance(v, dict | list) else v for key, v in changes.items()}
    try:
        return Point(cells, scenario.replace(changes))
    except InputError as error:
        return Point(cells, None, str(error))


def _check_key(scenario: Scenario, key: str) -> None:
    edits.locate(scenario.to_dict(), key)
    section, *rest = key.strip().split(".")
    fields = MODELS.get(section, type(scenario.layout)).model_fields
    if not rest:
        raise InputError(f"{key} is a whole section. Vary one of its keys: {', '.join(fields)}.")
    name = rest[-1] if section in REPEATED else rest[0]
    if name not in fields:
        raise InputError(unknown_key(f"{section}.{name}", fields))
